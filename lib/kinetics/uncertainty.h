/* How well the runs fix the constants of a least-squares fit. */
#ifndef CF_KINETICS_UNCERTAINTY_H
#define CF_KINETICS_UNCERTAINTY_H

#include "kinetics/candidate.h"
#include "kinetics/constant.h"

/* For CF_RATE these are of ln A. Both figures are NaN unless the constant is estimated. */
typedef struct cf_uncertainty {
    cf_standing standing;
    double error;  /* the standard error */
    double margin; /* half the 95% interval */
} cf_uncertainty;

typedef struct cf_kinetic_errors {
    cf_uncertainty of[CF_MOST_STEPS][CF_SLOTS];
    double effective_points;
    /* For each run, the fit without it; NULL for fewer than three runs. `needed` marks a run
     * without which the others have only one pace, and its refit means nothing. */
    cf_candidate *refits;
    bool *needed;
} cf_kinetic_errors;

/* Sets only `standing`, and only as far as the limits decide it. */
void cf_kinetic_standings(const cf_kinetic_request *request, const cf_mesh *mesh,
                          const cf_candidate *best, cf_kinetic_errors *errors);

/* Whether the errors of the fit alone, with no refits, keep every fitted E off its limits
 * and its interval above zero. */
cf_status cf_kinetic_is_determined(const cf_kinetic_request *request, const cf_mesh *mesh,
                                   const cf_candidate *candidate, bool *determined,
                                   cf_error *error);

cf_status cf_kinetic_uncertainty(const cf_kinetic_request *request, const cf_mesh *mesh,
                                 const cf_candidate *best, cf_arena *arena,
                                 cf_kinetic_errors *errors, cf_error *error);

#endif
