/* Linear problems for the solvers' tests, and independent ways to solve them. */
#ifndef TESTS_SOLVE_CASES_H
#define TESTS_SOLVE_CASES_H

#include "solve/linear.h"
#include "support/support.h"

/* A problem whose arrays can be written. It starts with zeros, unit weights and no limits. */
typedef struct linear_case {
    cf_arena arena;
    cf_linear_problem problem;
    double **columns;
    double *target;
    double *scale;
    double *weight;
    double *lower;
    double *upper;
    double *matrix; /* of the constraints */
    double *least;
    double *most;
} linear_case;

linear_case *new_case(size_t rows, size_t terms, size_t constraints);
void free_case(linear_case *test);

/* The same problem with its rows in another order, its target times `factor`, and so its
 * coefficients too. */
linear_case *shuffled_case(const linear_case *test, double factor, uint64_t *seed);

/* `cap` counts only for CF_L1; for CF_TWO_STEP it is the cap as a multiple of the minimax error. */
cf_status try_case(linear_case *test, cf_norm norm, double cap, cf_linear_fit *fit,
                   cf_error *error);
cf_linear_fit solve_case(linear_case *test, cf_norm norm, double cap);

/* The largest error, the mean error or the sum of squares of `c`, by plain loops; infinite when `c`
 * breaks a limit or the cap by more than 1e-9. */
double objective_of(const linear_case *test, cf_norm norm, double cap, const double *c);

/* The optimum by trying every vertex, or for least squares every face; infinite when none is
 * feasible. The data and the bounds together must fix every term. */
double optimum_by_enumeration(const linear_case *test, cf_norm norm, double cap);

/* The optimum of the whole dual program, from GLPK alone. The data must be of order 1. */
double optimum_by_glpk(const linear_case *test, cf_norm norm, double cap);

/* The rows of a file that have numbers in their first `width` fields, one after another. */
double *numbers_in(const char *path, size_t width, cf_arena *arena, size_t *rows);

/* A whole number from `low` to `high`. */
double random_whole(uint64_t *seed, int low, int high);

#endif
