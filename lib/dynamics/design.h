/* The regression matrix of an expansion, produced block by block so that memory does not grow with
 * the records. Samples are numbered through all the records in turn. */
#ifndef CF_DYNAMICS_DESIGN_H
#define CF_DYNAMICS_DESIGN_H

#include "dynamics/expansion.h"

enum { CF_DESIGN_BLOCK = 256, CF_STRETCH = 2 * CF_DESIGN_BLOCK };

/* A share of the rows: one stretch of CF_STRETCH samples in so many, and one row in so many of
 * those. */
typedef struct cf_thinning {
    size_t stretches;
    size_t rows;
} cf_thinning;

#define CF_EVERY_ROW ((cf_thinning){1, 1})

/* The samples that each row stands for. */
static inline double cf_thinning_ratio(cf_thinning thinning)
{
    return (double)(thinning.stretches * thinning.rows);
}

typedef struct cf_design {
    const cf_expansion *model;
    const cf_records *records;
    const double *before;   /* the inputs before each record; NULL for its own first row */
    size_t transient_count; /* free responses that stand for an unknown initial state */
    size_t from;            /* samples before this one are left out, and transients start here */
    cf_thinning thinning;
    const bool *ignored; /* for each sample; may be NULL */
    /* With feedback, `unlimited` is the output that is fed back. With `slopes` too, the matrix is
     * the Jacobian along a run of the model, and the target is that of a Gauss-Newton step. */
    const double *unlimited;
    const double *slopes;
    size_t slope_count;
    const double *transients; /* CF_MAX_BASIS for each record */
} cf_design;

/* Columns lie CF_DESIGN_BLOCK apart: the transients, the terms, then the scaled output. */
typedef struct cf_design_block {
    size_t record;
    size_t rows;
    size_t samples[CF_DESIGN_BLOCK];
    double *matrix;
    bool ends_record;
} cf_design_block;

/* Hands each block to `visit`, which may overwrite it. No block spans two records. */
cf_status cf_design_scan(const cf_design *design, void (*visit)(void *context, cf_design_block *),
                         void *context, cf_error *error);

/* values += weight * column, over the first `rows` rows. */
static inline void cf_add_scaled(double *values, double weight, const double *column, size_t rows)
{
#pragma omp simd
    for (size_t t = 0; t < rows; t++)
        values[t] += weight * column[t];
}

#endif
