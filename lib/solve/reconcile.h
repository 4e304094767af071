/* Errors in all measured quantities. Each experiment's inputs are corrected along with its outputs,
 * and every correction is counted in sigmas.
 *
 * For given coefficients the experiments are independent, so each is reconciled on its own. What
 * then remains of it is its linearisation at the corrected inputs: with input corrections d, the
 * correction of output k is misfit[k] + sum over j of slope[k][j] * d[j]. A nonlinear solver takes
 * those numbers as its rows, and the functions here give it their cost and its steps. The work is
 * linear in the number of experiments.
 *
 * Arrays hold one quantity after another, each for all experiments. A linearisation has each
 * output's misfit, and then each output's slopes. Corrections have the inputs, and then the
 * outputs.
 */
#ifndef CF_SOLVE_RECONCILE_H
#define CF_SOLVE_RECONCILE_H

#include "solve/nonlinear.h"

enum { CF_RECONCILE_MOST_INPUTS = 24, CF_RECONCILE_MOST_OUTPUTS = 8 };

typedef struct cf_reconciliation {
    size_t experiments, inputs, outputs;
    const double *weight; /* of each experiment; NULL for 1 */
    cf_norm norm;         /* CF_MINIMAX, CF_L1 or CF_L2 */
    double cap;           /* for CF_L1; an experiment that cannot keep it exceeds it least */
    double
        accuracy; /* of the corrections, in sigmas; a linearisation's cost is off by its square */
} cf_reconciliation;

/* For `count` chosen experiments, whose inputs are moved by `shifts` sigmas: fills `errors` like a
 * linearisation, with the outputs' errors in sigmas and their slopes by the shifts. NaN where the
 * model is undefined. It is called from several threads at once. */
typedef cf_status (*cf_reconcile_model)(const void *context, const size_t *experiments,
                                        size_t count, const double *shifts, double *errors,
                                        cf_error *error);

/* Finds each experiment's least corrections, which fit the model exactly, and its linearisation
 * there. Both are NaN for one at whose measured inputs the model is undefined. */
cf_status cf_reconcile(const cf_reconciliation *problem, cf_reconcile_model model,
                       const void *context, double *corrections, double *linearisation,
                       cf_error *error);

/* The figures of all the corrections that a linearisation calls for. */
cf_nonlinear_fit cf_reconcile_measure(const cf_reconciliation *problem,
                                      const double *linearisation);

/* The change of the coefficients that is best under CF_MINIMAX or CF_L1. The target of `linearised`
 * is the negated linearisation, and its columns begin with the misfits' slopes. No correction may
 * exceed `cap`. */
cf_status cf_reconcile_step(const cf_reconciliation *problem, const cf_linear_problem *linearised,
                            double cap, double *step, cf_error *error);

/* For least squares: scales `count` columns of misfits, or of their slopes, so that the squares of
 * an experiment's misfits sum to those of all its corrections. */
void cf_reconcile_whiten(const cf_reconciliation *problem, const double *linearisation,
                         double *columns, size_t stride, size_t count);

#endif
