/* Variable projection (Golub and Pereyra): the unknowns that enter linearly are solved for at every
 * value of the others, which leaves a smaller and much tamer least-squares problem to search. */
#ifndef CF_FIT_PROJECTION_H
#define CF_FIT_PROJECTION_H

#include "fit/engine.h"

typedef struct cf_fit_projection {
    const cf_fit_problem *problem;
    const cf_fit_form *form;
    const cf_fit_sample *sample;
    cf_fit_subset linear, searched;
    size_t rows;                  /* of all equations together */
    double *held;                 /* every unknown in the form's terms, with 0 for the free ones */
    double *target, *scale;       /* these stand in for the fitted error measure, to first order */
    double target_size;           /* the length of scale * target */
    cf_nonlinear_problem reduced; /* in the searched unknowns; its context is the projection */
} cf_fit_projection;

/* `form` is the problem's plain one, or its logarithm when every measurement is positive. */
cf_status cf_fit_projection_open(const cf_fit_engine *engine, const cf_fit_form *form,
                                 const cf_fit_sample *sample, cf_arena *arena,
                                 cf_fit_projection *projection, cf_error *error);

/* The least sum of squares at these values of the searched unknowns: infinite where the formula is
 * undefined. Unless `unknowns` is NULL, it receives the free ones in their places. */
cf_status cf_fit_project(const cf_fit_projection *projection, const double *searched, double *sse,
                         double *unknowns, cf_error *error);

#endif
