/* What cf_linear_prepare works out, for the solvers in this folder. Matrices are stored by column.
 */
#ifndef CF_SOLVE_PREPARED_H
#define CF_SOLVE_PREPARED_H

#include "solve/blocks.h"

/* The QR factorisation of the weighted columns, each scaled to length 1. */
typedef struct cf_factor {
    double total_weight;
    double *length;      /* of each weighted column; 1 for a column of zeros */
    size_t *independent; /* the terms that make up the rank, in order */
    double *triangle;    /* R of the independent terms: rank x rank */
    double *projection;  /* Q' times the weighted target: rank values */
    double remainder;    /* the length of the least-squares residual */
    double *combination; /* column j gives dependent term j from the independent: terms x terms */
} cf_factor;

/* Coordinates x with c = centre + axes x, in which the problem is well conditioned: a unit step in
 * any direction changes the errors by about 1 in root mean square, unless the bounds leave less
 * room than that. The axis of a dependent term changes no error. */
typedef struct cf_frame {
    double *axes;   /* terms x terms, upper triangular */
    double *centre; /* the least-squares solution, drawn towards the bounds that it breaks */
    double move;    /* how far a solve is likely to go */
    bool boxed;     /* every term has both bounds */
} cf_frame;

struct cf_linear {
    cf_linear_problem problem; /* `lower` and `upper` are never NULL here */
    cf_arena *arena;
    cf_rank rank;
    cf_factor factor;
    cf_frame frame;
    struct cf_minimax *minimax; /* kept for the capped fits; NULL until it is solved */
    float *reach;               /* each row's length in the frame; NULL until it is needed */
};

/* Fills the upper triangle, of order terms + 1, of the QR factorisation of the weighted columns
 * with the target beside them. Refuses values that are not finite. */
cf_status cf_condense(const cf_linear_problem *problem, cf_arena *scratch, double *triangle,
                      double *total_weight, cf_error *error);

/* Overwrites a matrix that has at least as many rows as columns with its QR factorisation. */
cf_status cf_triangulate(double *matrix, size_t rows, size_t columns, cf_arena *scratch,
                         cf_error *error);

/* Solve R x = b and R'x = b in place, for an upper triangle whose columns lie `stride` apart. */
void cf_solve_upper(const double *triangle, size_t stride, size_t order, double *b);
void cf_solve_transposed(const double *triangle, size_t stride, size_t order, double *b);

cf_status cf_factorise(cf_linear *linear, cf_arena *scratch, cf_error *error);
cf_status cf_frame_build(cf_linear *linear, cf_arena *scratch, cf_error *error);

/* The length of the weighted target. */
double cf_factor_target(const cf_linear *linear);
/* Adds to `c` the change that moves the fitted values by Q `projection`, which is overwritten. */
void cf_factor_step(const cf_linear *linear, double *projection, double *c);
/* Q' times the weighted target less the fitted values of `c`, from the factors alone. */
void cf_factor_shortfall(const cf_linear *linear, const double *c, double *projection);

#endif
