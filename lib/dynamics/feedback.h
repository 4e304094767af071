/* Feeding a model's own output back into it, which sums the Volterra series of a plant whose
 * nonlinearity sits in a loop. */
#ifndef CF_DYNAMICS_FEEDBACK_H
#define CF_DYNAMICS_FEEDBACK_H

#include "dynamics/candidate.h"

/* Adds feedback terms to a fitted candidate, and fits all of it to the error of its free run;
 * one that has them already is taken a few steps further.
 * `held_out` gets its cross-validation. `ignored` is the training's own array, or NULL. */
cf_status cf_feedback_fit(cf_training *training, const double *measured, bool *ignored,
                          cf_candidate *candidate, double *held_out, cf_error *error);

/* Whether the model comes to rest after steps between the extremes of its inputs. */
cf_status cf_feedback_is_stable(const cf_expansion *model, const cf_interval *ranges, bool *stable,
                                cf_error *error);

/* Marks the samples at which both the plant and the model are saturated. Those have no error, and
 * say nothing about the coefficients. `unlimited` may be NULL, for the plant alone. */
void cf_mark_saturated(const cf_expansion *model, const double *measured, const double *unlimited,
                       size_t count, bool *ignored);

#endif
