/* A Volterra model of degree 1 or 2 given lag by lag. With x the inputs less their operating point,
 *
 *     y[t] = y0 + sum K_a[p] x_a[t-p] + sum over a <= b of K_ab[p][q] x_a[t-p] x_b[t-q]
 *
 * K_aa is symmetric; a cross kernel is not. */
#ifndef CF_DYNAMICS_KERNELS_H
#define CF_DYNAMICS_KERNELS_H

#include "dynamics/plant.h"

enum { CF_MAX_LAGS = 1000 };

typedef struct cf_kernels {
    const cf_plant *plant; /* for the operating point, the inputs and the memory */
    double *linear[CF_MAX_INPUTS];
    double *quadratic[CF_MAX_INPUTS][CF_MAX_INPUTS]; /* row by row; NULL where there is none */
} cf_kernels;

/* As cf_plant's `run`. */
void cf_kernels_run(const void *kernels, const cf_record *record, double *output);

json_t *cf_kernels_json(const cf_kernels *kernels);

/* Reads the key `kernels` of a model file. */
cf_status cf_kernels_load(const json_t *root, const cf_plant *plant, cf_arena *arena,
                          cf_kernels *kernels, cf_error *error);

#endif
