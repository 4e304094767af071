/* Local fits of a nonlinear model under every norm, and a seeded search over many starts. */
#ifndef CF_SOLVE_NONLINEAR_H
#define CF_SOLVE_NONLINEAR_H

#include "solve/linear.h"

typedef struct cf_nonlinear_fit {
    double max;  /* of |r| */
    double mean; /* of |r|, weighted */
    double sse;  /* weighted */
    size_t steps;
} cf_nonlinear_fit;

/* The model gives `rows` errors r(c), and after them `constraint_count` values g(c) that must stay
 * between `constraint_lower` and `constraint_upper`. Norms and weights are as in a linear problem.
 */
typedef struct cf_nonlinear_problem {
    size_t rows;
    size_t parameters;
    /* Fills the n = rows + constraint_count values and, unless `jacobian` is NULL, the derivative
     * of value i by parameter j at jacobian[j * n + i]. Where the model is undefined it writes NaN,
     * and the solver retreats; a failure ends the solve. cf_nonlinear_search calls it from several
     * threads at once. */
    cf_status (*evaluate)(const void *context, const double *c, double *values, double *jacobian,
                          cf_error *error);
    const void *context;
    const double *weight; /* NULL for 1 */
    const double *lower;  /* bounds on c, which may be infinite; NULL for none */
    const double *upper;
    size_t constraint_count;
    const double *constraint_lower;
    const double *constraint_upper;
    size_t max_steps; /* 0 for the default */
    double
        tolerance; /* relative change of the objective that counts as none; 0 for rounding level */
    const cf_progress *progress;

    /* Both or neither, and not for least squares. With them the rows are not the errors themselves,
     * but data from which the errors follow, as when the inputs have errors too. `measure` gives
     * the figures of finite values, and `step` solves the linearised problem in place of cf_linear.
     */
    void (*measure)(const void *context, const double *values, cf_nonlinear_fit *fit);
    cf_status (*step)(const void *context, const cf_linear_problem *linearised, double cap,
                      double *step, cf_error *error);
} cf_nonlinear_problem;

/* Each starts from `c`, moved inside the bounds, and leaves the optimum there. Not converging is
 * CF_NO_SOLUTION, and then `c` and `fit` hold the best point that was reached. No stopping test
 * depends on the scale of the errors or of the parameters. */
cf_status cf_nonlinear_least_squares(const cf_nonlinear_problem *problem, double *c,
                                     cf_nonlinear_fit *fit, cf_error *error);
cf_status cf_nonlinear_minimax(const cf_nonlinear_problem *problem, double *c,
                               cf_nonlinear_fit *fit, cf_error *error);
/* Least mean error with every |r| <= cap; INFINITY gives the free L1 fit. With a cap, start from
 * the minimax solution. */
cf_status cf_nonlinear_l1(const cf_nonlinear_problem *problem, double cap, double *c,
                          cf_nonlinear_fit *fit, cf_error *error);

/* The rank of the Jacobian at `c`, and the inverse of J'WJ as cf_linear_covariance gives it.
 * `covariance` may be NULL. The rank's arrays live in `arena`. */
cf_status cf_nonlinear_covariance(const cf_nonlinear_problem *problem, const double *c,
                                  cf_arena *arena, cf_rank *rank, double *covariance,
                                  cf_error *error);

/* Solves from each of `count` starts, which lie one after another in `c`, in parallel, under
 * CF_MINIMAX, CF_L1 or CF_L2. Each start is replaced by where it ended, `fits` has its figures
 * (infinite where the model was undefined), and `converged` says whether it is an optimum. The
 * outcome is the same for any number of threads. */
cf_status cf_nonlinear_search(const cf_nonlinear_problem *problem, cf_norm norm, double *c,
                              size_t count, cf_nonlinear_fit *fits, bool *converged,
                              cf_error *error);

#endif
