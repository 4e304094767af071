/* Errors in all measured quantities: the problem's rows as experiments to reconcile. */
#ifndef CF_FIT_CORRECTIONS_H
#define CF_FIT_CORRECTIONS_H

#include "fit/problem.h"
#include "solve/reconcile.h"

/* `norm` is CF_MINIMAX, CF_L2, or CF_L1 with a cap. */
cf_reconciliation cf_fit_reconciliation(const cf_fit_problem *problem, const cf_fit_sample *sample,
                                        cf_norm norm, double cap);

/* Each row's least corrections in sigmas: rows for each uncertain input, then for each output.
 * Without uncertain inputs these are the plain errors. */
cf_status cf_fit_corrections(const cf_fit_problem *problem, const cf_fit_sample *sample,
                             const double *unknowns, cf_norm norm, double cap, double *corrections,
                             cf_error *error);

/* The rows that a nonlinear solver works on, and their slopes: the plain errors when no input is
 * uncertain; otherwise whitened misfits for least squares, and the linearisation for other norms.
 */
size_t cf_fit_solver_rows(const cf_reconciliation *reconciliation);
cf_status cf_fit_solver_values(const cf_fit_problem *problem, const cf_fit_sample *sample,
                               const cf_reconciliation *reconciliation, const double *unknowns,
                               cf_fit_output output, cf_error *error);

#endif
