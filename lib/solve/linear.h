/* Exact fits of a linear model: matrices in, numbers out. Safe to call from several threads. */
#ifndef CF_SOLVE_LINEAR_H
#define CF_SOLVE_LINEAR_H

#include "core/arena.h"

/* In the order of the words of --norm. */
typedef enum cf_norm { CF_TWO_STEP, CF_MINIMAX, CF_L1, CF_L2 } cf_norm;
#define CF_NORM_WORDS "two-step|minimax|l1|l2"

/* lower[k] <= sum over j of matrix[j * count + k] * c[j] <= upper[k]; either side may be infinite.
 * There may be as many as there are data rows, since they are added only when they are violated. */
typedef struct cf_linear_constraints {
    size_t count;
    const double *matrix;
    const double *lower;
    const double *upper;
} cf_linear_constraints;

/* The error of row i is r = scale[i] * (sum over j of columns[j][i] * c[j] - target[i]).
 * Minimax minimises the largest |r|; L1 and least squares the sum of weight * |r| or weight * r^2.
 * Nothing is copied unless it has to be, so columns can point into a table. */
typedef struct cf_linear_problem {
    size_t rows;
    size_t terms;
    const double *const *columns; /* a NULL column is all ones */
    const double *target;
    const double *scale;  /* positive; NULL for 1 */
    const double *weight; /* positive; NULL for 1; it does not enter the largest error or the cap */
    const double *lower;  /* bounds on c, which may be infinite; NULL for none */
    const double *upper;
    cf_linear_constraints constraints;
    const cf_progress *progress;
} cf_linear_problem;

/* Every figure is recomputed from the data. */
typedef struct cf_linear_fit {
    double *coefficients;
    double max;  /* of |r| */
    double mean; /* of |r|, weighted */
    double sse;  /* weighted */
    double gap;  /* the relative duality gap of a linear program; NaN for least squares */
} cf_linear_fit;

/* A problem that has been scaled and checked for rank, and can be solved under several norms. */
typedef struct cf_linear cf_linear;

/* What the data cannot tell. Where the rank falls short, each fit prefers earlier columns: a column
 * that depends on earlier ones gets 0, or the value nearest to it that bounds allow. */
typedef struct cf_rank {
    size_t rank;
    const bool *dependent; /* for each term: it is a combination of earlier ones */
    const size_t *group;   /* for each term: 0, or a number shared by terms that are inseparable */
    double condition;      /* of the independent columns, each scaled to length 1 */
} cf_rank;

/* The handle and the fits' coefficients live in `arena`; the problem's arrays must outlive them. */
cf_status cf_linear_prepare(const cf_linear_problem *problem, cf_arena *arena, cf_linear **linear,
                            cf_error *error);
const cf_rank *cf_linear_rank(const cf_linear *linear);

/* Each fails with CF_NO_SOLUTION when the bounds, the constraints and the cap leave no solution. */
cf_status cf_linear_minimax(cf_linear *linear, cf_linear_fit *fit, cf_error *error);
/* Least mean error with every |r| <= cap; INFINITY gives the free L1 fit. */
cf_status cf_linear_l1(cf_linear *linear, double cap, cf_linear_fit *fit, cf_error *error);
cf_status cf_linear_least_squares(cf_linear *linear, cf_linear_fit *fit, cf_error *error);

/* Fills terms x terms values with the inverse of A'WA, which times the variance of r is the
 * covariance of an unconstrained least-squares fit. Rows and columns of inseparable terms are NaN.
 */
cf_status cf_linear_covariance(const cf_linear *linear, double *covariance, cf_error *error);

#endif
