/* Engines minimise one norm at a time. Which one serves a task depends on the unknowns that are
 * free in it: a formula may be linear once a breakpoint or an exponent is held. */
#ifndef CF_FIT_ENGINE_H
#define CF_FIT_ENGINE_H

#include "fit/corrections.h"

typedef enum cf_fit_effort {
    CF_FIT_FULL_SEARCH,
    CF_FIT_BRIEF_SEARCH,
    CF_FIT_FROM_START /* the start is the optimum of a similar task */
} cf_fit_effort;

typedef struct cf_fit_task {
    const cf_fit_problem *problem;
    const cf_fit_sample *sample;
    const double *lower, *upper; /* for each unknown; equal for one that is held */
    const double *start;         /* NaN where there is none */
    cf_fit_effort effort;
    bool hasty; /* a solve that does not converge soon is given up */
    const cf_progress *progress;

    /* Set by cf_fit_solve. Inequalities on the model are imposed with some room to spare, so that
     * rounding cannot break them: `margin` times the size of their terms at `reference`. */
    const cf_fit_sample *points; /* for each condition */
    const double *reference;
    double margin;
} cf_fit_task;

/* Unknowns, and their errors' figures in the fitted measure. */
typedef struct cf_fit_point {
    double *values; /* NULL when this fit was not made */
    double max, mean, sse;
    double gap;          /* NaN unless a linear program was solved */
    const double *rival; /* another optimum that is about as good, or NULL */
    double rival_ratio;  /* its objective over this one's */
    bool runaway;        /* the search came lower where it did not converge */
    bool left_start;     /* the given start led to a worse optimum, or to none */
} cf_fit_point;

typedef struct cf_fit_engine cf_fit_engine;
struct cf_fit_engine {
    /* CF_MINIMAX, CF_L2, or CF_L1 with every error within `cap`. With a finite cap, `minimax` is
     * this engine's minimax fit, which is within it. */
    cf_status (*step)(cf_fit_engine *engine, cf_norm norm, double cap, const cf_fit_point *minimax,
                      cf_fit_point *point, cf_error *error);
    cf_fit_task task;
    cf_fit_subset free;
    cf_arena *arena;
    bool exact;              /* what it has returned is the global optimum */
    cf_linear *linear;       /* the prepared problem of the linear engine, or NULL */
    const cf_fit_form *form; /* the form that that problem is in */
};

/* The engine and its points live in `arena`. */
cf_status cf_fit_engine_open(const cf_fit_task *task, cf_arena *arena, cf_fit_engine **engine,
                             cf_error *error);

/* The figure that a norm minimises. */
double cf_fit_objective(const cf_fit_point *point, cf_norm norm);

/* A point with no values that has the figures of these errors, which are infinite if one of them is
 * undefined. `weight` may be NULL, and repeats after `period` errors. */
cf_fit_point cf_fit_figures(const double *errors, size_t count, const double *weight,
                            size_t period);

/* An error in the fitted measure that is no more than rounding. */
double cf_fit_rounding_noise(const cf_fit_problem *problem, const cf_fit_sample *sample);

/* Fails when `values` are no optimum but a stop on the way to infinity. `degenerate` says that the
 * slopes there are all but dependent. */
cf_status cf_fit_check_runaway(const cf_fit_engine *engine, const double *values, bool degenerate,
                               cf_error *error);

/* The rest serves the engines. Each opener copies `base`. */

/* Leaves `*opened` NULL when the task is not linear. */
cf_status cf_fit_linear_open(const cf_fit_engine *base, cf_fit_engine **opened, cf_error *error);
cf_status cf_fit_nonlinear_open(const cf_fit_engine *base, cf_fit_engine **opened, cf_error *error);
cf_status cf_fit_piecewise_open(const cf_fit_engine *base, cf_fit_engine **opened, cf_error *error);
/* Any engine but the piecewise one. */
cf_status cf_fit_smooth_open(const cf_fit_task *task, cf_arena *arena, cf_fit_engine **engine,
                             cf_error *error);

cf_status cf_fit_engine_base(const cf_fit_task *task, cf_arena *arena, cf_fit_engine *base,
                             cf_error *error);

/* The entries of `all` for the unknowns of a subset. Check the arena afterwards. */
double *cf_fit_gather(const cf_fit_subset *subset, const double *all, cf_arena *arena);
/* Every unknown: those of the subset from `own`, which may be NULL for zeros, and the rest from
 * `others`. Check the arena afterwards. */
double *cf_fit_scatter(const cf_fit_problem *problem, const cf_fit_subset *subset,
                       const double *own, const double *others, cf_arena *arena);

/* The conditions at their points, one after another, in the plain form or the logarithmic one. */
size_t cf_fit_constraint_count(const cf_fit_task *task);
cf_status cf_fit_constraint_values(const cf_fit_task *task, bool logarithmic,
                                   const double *unknowns, cf_fit_output output, cf_error *error);
cf_status cf_fit_constraint_limits(const cf_fit_task *task, bool logarithmic, cf_arena *arena,
                                   double **lower, double **upper, cf_error *error);

/* Fails unless the task's lower bounds, taken as values, keep every condition; or with
 * `limits_only` every inequality on the model. */
cf_status cf_fit_check_held(const cf_fit_task *task, bool limits_only, cf_error *error);

/* The values that a breakpoint lies between: its quantity's nearest in the sample. */
cf_status cf_fit_bracket(const cf_fit_problem *problem, const cf_fit_sample *sample, size_t unknown,
                         double value, double bracket[2], cf_error *error);

#endif
