/* The parts of the nonlinear solvers. One trust-region descent serves every norm: each step is an
 * exact fit of the linearised model, with the bounds, the cap and the linearised constraints. */
#ifndef CF_SOLVE_NONLINEAR_DESCENT_H
#define CF_SOLVE_NONLINEAR_DESCENT_H

#include "solve/nonlinear.h"

typedef struct cf_point {
    double *c;
    double *values;   /* the errors, then the constraints */
    double objective; /* the largest, mean or root mean square error; infinite where undefined */
    double violation; /* the worst excess over the cap or a constraint, in the errors' unit */
} cf_point;

typedef struct cf_descent {
    const cf_nonlinear_problem *problem;
    cf_norm norm; /* CF_MINIMAX, CF_L1 or CF_L2 */
    double cap;
    size_t count; /* of values */
    double total_weight;
    double *lower; /* the bounds, infinite where there are none */
    double *upper;

    cf_point at;
    double *jacobian; /* at `at` */
    double *scale; /* of each parameter: a step d_j counts as scale[j] * d_j against the radius */
    double *leverage; /* of each constraint: its change for a step of unit length */
    double radius;
    size_t steps;

    double *factors; /* least squares: the QR factors of the weighted Jacobian */
    double *reflectors;
} cf_descent;

/* Allocates the arrays, and sets `at.c` to the start moved inside the bounds. */
cf_status cf_descent_begin(cf_descent *descent, const cf_nonlinear_problem *problem, cf_norm norm,
                           double cap, const double *start, cf_arena *arena, cf_error *error);

/* Descends from `at.c`. Whatever the outcome, `at` is the best point reached. */
cf_status cf_descent_run(cf_descent *descent, cf_arena *arena, cf_error *error);

/* Sets the point's objective and violation from its values. */
void cf_descent_measure(const cf_descent *descent, cf_point *point);

/* Evaluates and measures a point. With a `jacobian`, one that is not finite makes it undefined. */
cf_status cf_descent_evaluate(const cf_descent *descent, cf_point *point, double *jacobian,
                              cf_error *error);

/* To be called when the Jacobian has changed, before the next step. */
void cf_step_prepare(cf_descent *descent, double *work);

/* The best step within the radius for the model `values + jacobian * step`, with the cap and the
 * constraints widened by `allowance`. CF_NO_SOLUTION means that there is no such step. */
cf_status cf_step_solve(const cf_descent *descent, const double *values, double allowance,
                        double *step, cf_error *error);

/* Least squares with no bounds or constraints: moves `at.c` downhill with GSL's Levenberg-Marquardt
 * method, until it stalls. It does not judge convergence. */
cf_status cf_descent_approach(cf_descent *descent, cf_arena *arena, cf_error *error);

#endif
