/* The runs as a fit sees them, and a scheme's errors on them with exact derivatives. The mesh does
 * not depend on the constants, so the errors are smooth functions of them. */
#ifndef CF_KINETICS_MESH_H
#define CF_KINETICS_MESH_H

#include "kinetics/curve.h"
#include "kinetics/scheme.h"

/* A product's measured share of the initial mass, at the end of each run. */
typedef struct cf_yield {
    size_t step;
    const double *shares;
} cf_yield;

typedef struct cf_kinetic_data {
    const cf_curve *curves;
    size_t count;
    cf_yield yields[CF_MOST_STEPS];
    size_t yield_count;
} cf_kinetic_data;

/* A point is a sample, or the mean of a bin of samples. The yields follow all the points, run by
 * run. The weights of a run's points add up to one over the number of runs. */
typedef struct cf_mesh {
    const cf_kinetic_data *data;
    size_t runs;

    size_t *run_start; /* runs + 1 positions among the points */
    size_t points;
    size_t rows; /* points and yields */
    double *target;
    double *weight;
    size_t *sample_end;     /* where in its run each point's samples end */
    size_t *interval_start; /* points + 1: the intervals that lead to each point */
    cf_interval *intervals;
} cf_mesh;

/* About `bins` points for each run, or every sample when that is 0. The run `left_out` is skipped;
 * SIZE_MAX skips none. */
cf_status cf_mesh_build(const cf_kinetic_data *data, size_t bins, size_t left_out, cf_arena *arena,
                        cf_mesh *mesh, cf_error *error);

/* A step's constants. Its rate is ln k at a pivot temperature, which E hardly moves. */
typedef enum cf_slot { CF_RATE, CF_ENERGY, CF_N, CF_M, CF_WEIGHT, CF_SLOTS } cf_slot;

enum { CF_MOST_CONSTANTS = CF_MOST_STEPS * CF_SLOTS, CF_NOT_FITTED = -1 };

/* Which constants are fitted. Competing paths keep their shared exponents with the first. */
typedef struct cf_layout {
    size_t count;
    int column[CF_MOST_STEPS][CF_SLOTS];
    double pivot[CF_MOST_STEPS]; /* 1/T; 0 makes the rate ln A */
    double lower[CF_MOST_CONSTANTS];
    double upper[CF_MOST_CONSTANTS];
} cf_layout;

/* Fills the errors, predicted less measured, and unless `jacobian` is NULL the derivative of error
 * i by column j at jacobian[j * stride + i]. Only that needs a `layout`. */
void cf_mesh_errors(const cf_mesh *mesh, const cf_scheme *scheme, const cf_layout *layout,
                    double *errors, double *jacobian, size_t stride);

/* Moves each point's target so that the scheme's error there is the mean of its errors at the
 * point's samples, as cf_scheme_simulate gives them. Near that scheme, a fit on the mesh is then
 * free of the bias of binning and of its long intervals. The mesh must hold every run. */
cf_status cf_mesh_correct(cf_mesh *mesh, const cf_scheme *scheme, cf_error *error);

/* A run's errors are of two kinds. Its level is off: the initial mass by one share and the loss by
 * another, as when samples differ in ash. What is left is the error of shape. */
typedef struct cf_error_structure {
    double shape;            /* the mean square of the errors of shape */
    double effective_points; /* how many independent ones they are worth */
    double level[2][2];      /* the mean over runs of the products of those two shares */
} cf_error_structure;

cf_status cf_mesh_error_structure(const cf_mesh *mesh, const cf_scheme *scheme,
                                  cf_error_structure *structure, cf_error *error);

#endif
