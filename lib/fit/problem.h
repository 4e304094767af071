/* One description of a fit, which can be solved on any sample of its rows.
 *
 * A relation's names become *variables*, which have a value on every row, and *parameters*. A
 * parameter is one *unknown*, or one for each source. Once built, a problem is only read, so any
 * number of threads may solve it at once.
 */
#ifndef CF_FIT_PROBLEM_H
#define CF_FIT_PROBLEM_H

#include "fit/relation.h"

/* Rows to fit, or points at which to check a condition. */
typedef struct cf_fit_sample {
    size_t rows;
    const double **variables;
    const double **sigmas; /* for each variable: its standard uncertainty, or NULL if it is exact */
    const double **target; /* for each equation: the measurement, or its logarithm */
    const double **scale;  /* for each equation: what multiplies its difference, or NULL for 1 */
    const size_t *source;  /* NULL when there are no sources */
    const double *weight;  /* for each equation and row in turn; NULL for 1 */
    const size_t *origin;  /* each row's place in the table; NULL when they are the same */
} cf_fit_sample;

/* Expressions in the variables and parameters, with their derivatives, ready to evaluate. */
typedef struct cf_fit_form {
    size_t count;
    const cf_expr **exprs;
    const cf_expr **slopes; /* of expression k by parameter j, at [k * parameters + j] */
    const bool *logged;     /* for each parameter: its name stands for its logarithm here */
    bool *used;             /* for each parameter */
    bool *switches;         /* for each parameter: it decides a comparison */
    bool *coupled;          /* at [j * parameters + k]: the slope by j depends on k */
    bool vanishes;          /* every expression is 0 when every parameter is */
    const cf_program *values;
    const cf_program *values_and_slopes;
} cf_fit_form;

typedef enum cf_fit_scope {
    CF_FIT_ON_PARAMETERS,
    CF_FIT_OVER_RANGE, /* everywhere in a box of the variables */
    CF_FIT_AT_DATA     /* on every fitted row */
} cf_fit_scope;

/* One comparison of --require, as an expression that must be at least 0, or exactly 0. */
typedef struct cf_fit_condition {
    const char *text;
    cf_fit_scope scope;
    bool equality;
    bool strict;
    bool per_source; /* it involves a parameter that has a value for each source */
    cf_fit_form plain;
    cf_fit_form logarithm; /* the same in the terms of the problem's logarithm; count 0 if none */
    bool *spans;           /* for each variable: the condition depends on it */
    double *low, *high;    /* for each variable: the range to check */
} cf_fit_condition;

typedef struct cf_fit_parameter {
    const char *name;
    size_t first; /* its first unknown */
    bool per_source;
    const cf_expr *threshold; /* for a breakpoint: the quantity that it is compared with */
    const cf_program *threshold_values;
    bool jumps; /* a breakpoint that enters through comparisons alone */
} cf_fit_parameter;

typedef struct cf_fit_problem {
    const cf_fit_settings *settings;
    cf_fit_relation relation;
    size_t equation_count;

    /* The measured outputs are the first variables. Cached values are the last, and have no entry
     * in `variables`. `names` has the variables, then the parameters. */
    cf_fit_input *variables;
    size_t variable_count;
    const char **names;
    const cf_expr **costly, **cheap; /* water properties, and what stands for them on the rows */
    size_t cached_count;
    size_t *uncertain; /* the variables that are inputs with a sigma */
    size_t uncertain_count;
    bool in_sigmas; /* errors are divided by the outputs' sigmas */

    cf_fit_parameter *parameters;
    size_t parameter_count;
    size_t unknown_count;
    size_t *owner;         /* for each unknown: its parameter */
    double *lower, *upper; /* for each unknown; equal for one that is held */
    double *start;         /* NaN where none is given */

    const cf_column *source_column; /* NULL when there are no sources */
    const char **source_labels;
    size_t source_count;

    cf_fit_form plain;              /* the right sides */
    cf_fit_form logarithm;          /* their logarithms, with products made sums */
    const cf_program *input_slopes; /* the right sides, then their slopes by uncertain inputs */
    cf_fit_condition *conditions;
    size_t condition_count;

    cf_fit_sample all; /* every complete row */
} cf_fit_problem;

/* `degree` is that of --poly. */
cf_status cf_fit_problem_build(const cf_fit_settings *settings, const cf_table *table,
                               size_t degree, cf_arena *arena, cf_fit_problem *problem,
                               json_t **warnings, cf_error *error);

/* How many unknowns a parameter has; and an unknown's name, with its source: "A[rig 2]". */
size_t cf_fit_width(const cf_fit_problem *problem, size_t parameter);
const char *cf_fit_unknown_name(const cf_fit_problem *problem, size_t unknown, cf_arena *arena);

/* A parameter's value for a source that was not fitted: the mean over the sources, or over those
 * `present` unless that is NULL. It is the geometric mean for a positive factor under log error. */
double cf_fit_typical(const cf_fit_problem *problem, size_t parameter, const double *values,
                      const bool *present);

/* ---- Samples. ---- */

/* Chooses the complete rows and fills `all`, the sources and `in_sigmas`. */
cf_status cf_fit_sample_load(cf_fit_problem *problem, cf_arena *arena, json_t **warnings,
                             cf_error *error);

/* Copies the given rows, which may repeat. */
cf_status cf_fit_sample_take(const cf_fit_problem *problem, const cf_fit_sample *from,
                             const size_t *rows, size_t count, cf_arena *arena,
                             cf_fit_sample *sample, cf_error *error);
/* Copies the rows that are not marked. */
cf_status cf_fit_sample_without(const cf_fit_problem *problem, const cf_fit_sample *from,
                                const bool *dropped, cf_arena *arena, cf_fit_sample *sample,
                                cf_error *error);
/* About `count` rows from all over the sample, with each input's extremes and each source; or the
 * sample itself when it has no more. */
cf_status cf_fit_sample_thin(const cf_fit_problem *problem, const cf_fit_sample *from, size_t count,
                             cf_arena *arena, cf_fit_sample *sample, cf_error *error);

static inline size_t cf_fit_table_row(const cf_fit_sample *sample, size_t row)
{
    return sample->origin ? sample->origin[row] : row;
}

/* ---- Forms. ---- */

/* The unknowns that a solver may move. */
typedef struct cf_fit_subset {
    size_t *unknowns;
    size_t count;
} cf_fit_subset;

/* Adds variables that hold the right sides' water properties; and rewrites an expression to use
 * them, which makes it fit for the data's rows only. */
cf_status cf_fit_cache_properties(cf_fit_problem *problem, const cf_expr *const *right_sides,
                                  cf_error *error);
const cf_expr *cf_fit_cheapened(const cf_fit_problem *problem, const cf_expr *expr);

/* `logged` may be NULL. A form that is one of the problem's own two uses the cached properties. */
cf_status cf_fit_form_build(const cf_fit_problem *problem, const cf_expr *const *exprs,
                            size_t count, const bool *logged, cf_fit_form *form, cf_error *error);

/* The logarithm of `expr`, with products and powers written as sums. A `logged` parameter that is a
 * factor comes out as its own name. NULL when one of them occurs in any other way. */
const cf_expr *cf_fit_logarithm(const cf_fit_problem *problem, const cf_expr *expr,
                                const bool *logged);
/* Marks the parameters that occur in the right sides only as factors. */
void cf_fit_find_factors(const cf_fit_problem *problem, bool *logged);

bool cf_fit_form_is_linear(const cf_fit_problem *problem, const cf_fit_form *form,
                           const cf_fit_subset *subset);

/* Unknowns to a form's own terms, in which some are logarithms, and back. */
double cf_fit_to_form(const cf_fit_problem *problem, const cf_fit_form *form, size_t unknown,
                      double value);
double cf_fit_from_form(const cf_fit_problem *problem, const cf_fit_form *form, size_t unknown,
                        double value);

/* Where evaluation writes: expression k on row i goes to values[k * rows + i], and its slope by the
 * j-th unknown of `subset` to the same place from slopes + j * stride. Either may be NULL. */
typedef struct cf_fit_output {
    double *values;
    double *slopes;
    size_t stride;
    const cf_fit_subset *subset;
} cf_fit_output;

cf_status cf_fit_evaluate(const cf_fit_problem *problem, const cf_fit_form *form,
                          const cf_fit_sample *sample, const double *unknowns, cf_fit_output output,
                          cf_error *error);

/* Runs any program in the problem's names. */
cf_status cf_fit_run(const cf_fit_problem *problem, const cf_program *program,
                     const cf_fit_sample *sample, const double *unknowns, double *const *outputs,
                     cf_error *error);

/* The errors in the fitted measure at the measured inputs, and their slopes. */
cf_status cf_fit_errors(const cf_fit_problem *problem, const cf_fit_sample *sample,
                        const double *unknowns, cf_fit_output output, cf_error *error);

/* Turns predictions and their slopes into errors and theirs, in place. */
void cf_fit_to_errors(const cf_fit_problem *problem, const cf_fit_sample *sample,
                      cf_fit_output output);

/* Sets `threshold` and `jumps` for the parameters at which the formula changes its piece. */
cf_status cf_fit_find_breakpoints(cf_fit_problem *problem, cf_error *error);

/* Fails, naming the row, when the data leaves the formula undefined whatever the parameters. */
cf_status cf_fit_check_domain(const cf_fit_problem *problem, cf_error *error);

#endif
