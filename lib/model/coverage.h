/* Where a model's data lay. The box of validity ranges says too little: data often fill only a
 * diagonal of it. A model file therefore carries, under `coverage`, a few dozen of the fitted
 * points, spread so that every fitted point is within `radius` of one of them:
 *
 *     {"inputs": [NAME...], "logarithmic": [BOOL...], "min": [...], "max": [...],
 *      "radius": R, "points": [[...], ...]}
 *
 * Each input, or its logarithm, is scaled so that min is 0 and max is 1. Points are in those
 * coordinates, and distances are Euclidean.
 */
#ifndef CF_MODEL_COVERAGE_H
#define CF_MODEL_COVERAGE_H

#include "model/model.h"

/* For methods: sets `coverage` in a model's JSON, as cf_json_set does, from the fitted rows (all of
 * the first `count` when `rows` is NULL). `values` has one array for each input, in its unit: a
 * prediction's `inputs` will do. Rows with a missing value are passed over. */
void cf_coverage_add(json_t **model, const cf_variable *inputs, size_t input_count,
                     const double *const *values, const size_t *rows, size_t count);

typedef struct cf_coverage {
    size_t dimensions; /* 0 when the model has no coverage */
    size_t *input;     /* each dimension's place among the model's inputs */
    bool *logarithmic;
    double *low, *span; /* of the input or its logarithm */
    double *points;     /* point by point */
    size_t point_count;
    double radius;
} cf_coverage;

/* Checks and reads a model's coverage, if it has any. */
cf_status cf_coverage_read(const cf_model *model, cf_arena *arena, cf_coverage *coverage,
                           cf_error *error);

/* One coordinate of a stored point, as a value of its input. */
double cf_coverage_value(const cf_coverage *coverage, size_t point, size_t dimension);

/* A distance that no fitted point is nearer than, for one row of a prediction's `inputs`. */
double cf_coverage_gap(const cf_coverage *coverage, const double *const *inputs, size_t row);

/* Mixes one more value into the hash of a row, which starts from 0. Equal values mix alike, and so
 * do missing ones. */
uint64_t cf_hash_number(uint64_t hash, double value);

#endif
