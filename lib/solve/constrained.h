/* Least squares within the walls of a working set. */
#ifndef CF_SOLVE_CONSTRAINED_H
#define CF_SOLVE_CONSTRAINED_H

#include "solve/simplex.h"

/* Moves the program's point, which is feasible and on the region's active planes, to the optimum,
 * and updates those planes. `shortfall` is cf_factor_shortfall of that point. */
cf_status cf_constrained_squares(cf_program *program, cf_region *region, const double *shortfall,
                                 cf_error *error);

cf_status cf_fail_unsettled(cf_error *error);

#endif
