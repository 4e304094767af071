/* The parts of the reconciliation solver. */
#ifndef CF_SOLVE_RECONCILE_EXPERIMENT_H
#define CF_SOLVE_RECONCILE_EXPERIMENT_H

#include "solve/reconcile.h"

enum {
    CF_MOST_OUTPUTS = CF_RECONCILE_MOST_OUTPUTS,
    CF_MOST_QUANTITIES = CF_RECONCILE_MOST_INPUTS + CF_RECONCILE_MOST_OUTPUTS
};

/* One linearised experiment: its corrections z, inputs first, must meet effect * z = misfit. */
typedef struct cf_experiment {
    size_t inputs, outputs, quantities;
    double misfit[CF_MOST_OUTPUTS];
    double effect[CF_MOST_OUTPUTS][CF_MOST_QUANTITIES];
} cf_experiment;

/* `sign` is 1 for a linearisation, and -1 for one that is negated. */
void cf_experiment_read(const cf_reconciliation *problem, const double *linearisation, double sign,
                        size_t index, cf_experiment *experiment);

/* The least corrections. Of several with the same largest, minimax takes those of least sum. */
void cf_experiment_solve(const cf_experiment *experiment, cf_norm norm, double cap,
                         double *corrections);

/* Gives the largest of the minimax corrections, and a vector whose product with the misfit equals
 * it, and with any other misfit is no more than that misfit's largest correction. */
double cf_experiment_bound(const cf_experiment *experiment, double *direction);

/* For one output: the quantities in falling order of their effect's size. */
void cf_experiment_rank(const cf_experiment *experiment, size_t *order);

/* Factorises a symmetric matrix in place as L L', with `stride` values to a row. A pivot that has
 * vanished in rounding becomes huge, so that solves leave its unknown at 0. */
void cf_small_cholesky(double *matrix, size_t size, size_t stride);
/* Multiplies by the inverse of L; or by that of L L'. */
void cf_small_forward(const double *factor, size_t size, size_t stride, double *vector);
void cf_small_solve(const double *factor, size_t size, size_t stride, double *vector);

/* The factor of effect * diag(variance) * effect', with CF_MOST_OUTPUTS values to a row or, where
 * memory matters, `stride`. A NULL `variance` stands for ones. */
void cf_experiment_factor(const cf_experiment *experiment, const double *variance, size_t stride,
                          double *factor);

/* cf_reconcile_step under CF_L1 for several outputs. */
cf_status cf_reconcile_interior(const cf_reconciliation *problem,
                                const cf_linear_problem *linearised, double cap, double *step,
                                cf_error *error);

#endif
