/* The search for starting points of a nonlinear fit. */
#ifndef CF_FIT_SEARCH_H
#define CF_FIT_SEARCH_H

#include "fit/engine.h"

typedef struct cf_fit_starts {
    double *values; /* the free unknowns of one start after another */
    size_t count;
    size_t given; /* the first ones, which come from the task's own start */
} cf_fit_starts;

/* A few distinct starts, each near an optimum of least squares. There may be none. */
cf_status cf_fit_search(const cf_fit_engine *engine, cf_fit_starts *starts, cf_error *error);

/* True when two points agree to about a percent in every unknown. */
bool cf_fit_are_alike(const double *one, const double *other, size_t count);

#endif
