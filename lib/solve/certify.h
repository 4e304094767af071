/* The end of a linear program: one answer among equal ones, and the proof that it is optimal. */
#ifndef CF_SOLVE_CERTIFY_H
#define CF_SOLVE_CERTIFY_H

#include "solve/survey.h"

/* Has GLPK finish an optimal working set. Where the optimum is then not a single point, moves to
 * the optimal point that is nearest to the frame's centre. */
cf_status cf_conclude(cf_program *program, cf_error *error);

/* The relative gap between the objective in `survey` and the lower bound that the multipliers give.
 * Fails when that gap, or a breach of a wall, is more than rounding explains. */
cf_status cf_certify(cf_program *program, const cf_survey *survey, bool minimax, double *gap,
                     cf_error *error);

cf_status cf_fail_unproven(double gap, cf_error *error);

#endif
