/* `plan grid`: the points at which to run a rig or a simulator. */
#ifndef CF_PLAN_GRID_H
#define CF_PLAN_GRID_H

#include "model/method.h"

extern const cf_method cf_plan_grid_method;

/* In the order of the words of --design. */
typedef enum cf_design {
    CF_DESIGN_FACTORIAL,
    CF_DESIGN_CHEBYSHEV,
    CF_DESIGN_SOBOL,
    CF_DESIGN_LATIN
} cf_design;

typedef struct cf_grid_axis {
    const char *name;
    const char *unit;
    double low, high;
    bool logarithmic;
    size_t levels;        /* in a grid design */
    const double *listed; /* the levels, where the user listed them; else NULL */
    double *values;       /* at every point */
} cf_grid_axis;

typedef struct cf_grid {
    cf_design design;
    cf_grid_axis *axes;
    size_t axis_count;
    size_t points;
    size_t seed;
} cf_grid;

/* Fills each axis's `values`, which has room for `points`. */
cf_status cf_grid_fill(const cf_grid *grid, cf_arena *arena, cf_error *error);

/* Where a value lies between the axis's ends, from 0 to 1. */
double cf_grid_share(const cf_grid_axis *axis, double value);

/* What the points can fix of the full polynomial of a total degree. */
typedef struct cf_grid_support {
    size_t rank;
    double condition; /* in the Chebyshev basis, where a good design has a value near 1 */
} cf_grid_support;

/* A double, because the count soon outgrows any integer. */
double cf_grid_terms(size_t inputs, size_t degree);
cf_status cf_grid_check(const cf_grid *grid, size_t degree, cf_arena *arena,
                        cf_grid_support *support, cf_error *error);

#endif
