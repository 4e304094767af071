/* A formula on its way to code: one graph of shared nodes, in which the user's definitions are
 * written out and survive as labels.
 *
 *     cut.c       --inputs                  graph.c     builds the graph, with horner.c and blend.c
 *     gradient.c  gradient and --outside    sample.c    points in the range, and values there
 *     interval.c  bounds on every node      body.c      statements, with expression.c and guard.c
 *     closure.c   the C functions           python.c    the Python functions
 *     examples.c  values for the self-test, and the loss from --float
 */
#ifndef CF_CODE_GRAPH_H
#define CF_CODE_GRAPH_H

#include "code/closure.h"
#include "formula/tree.h"

typedef struct cf_interval {
    double low, high;
} cf_interval;

/* A node that becomes a local with this name. */
typedef struct cf_label {
    const char *name;
    const char *unit;
    const cf_expr *expr;
} cf_label;

/* The leaves are the closure's inputs, in the host's units, and then the named constants. */
typedef struct cf_graph {
    cf_code *code;
    cf_arena *arena;
    cf_pool *pool;
    const char **names;
    const char **identifiers; /* of the leaves in C */
    cf_interval *bounds;      /* an input's range, which may be infinite; a constant's value */
    size_t input_count;
    size_t name_count;
    cf_label *labels;
    size_t label_count;
    const cf_expr **limited; /* the quantity of each limit */
    const cf_code_limit *limits;
    size_t limit_count;
    const cf_expr *inside;    /* the output within the range */
    const cf_expr *value;     /* the output anywhere, as --outside asks */
    const cf_expr **gradient; /* of `value` */
    size_t blended;           /* the number of switches that --blend smoothed */
    bool keeps_order;         /* of the formula's own operations, because its terms cancel */
} cf_graph;

/* ---- Building ---- */

/* Gives the formula that is left when the host supplies the quantities of --inputs, and sets the
 * closure's inputs to match. */
cf_status cf_formula_cut(cf_code *code, const cf_code_formula *whole, cf_code_formula *rest,
                         cf_error *error);

/* Sets all but `value` and `gradient`. `rearranged` asks for Horner forms. */
cf_status cf_graph_build(cf_graph *graph, cf_code *code, const cf_code_formula *formula,
                         bool rearranged, cf_error *error);
cf_status cf_graph_blend(cf_graph *graph, cf_error *error);
void cf_graph_derive(cf_graph *graph); /* sets `value` and `gradient` */

const cf_expr *cf_graph_horner(const cf_graph *graph, const cf_expr *expr);
void cf_graph_label(cf_graph *graph, const char *name, const char *unit, const cf_expr *expr);
bool cf_graph_is_bounded(const cf_graph *graph); /* every input has both limits */

/* True for a power that is written as x * x or 1 / (x * x * x). */
bool cf_expr_is_multiplied_out(const cf_expr *node);

/* ---- Analysis ---- */

/* The nodes under some roots, in order of evaluation, with positions in place of pointers. */
typedef struct cf_graph_step {
    const cf_expr *node;
    size_t args[3];
    size_t leaf; /* for a name: its place in the graph's names */
} cf_graph_step;

typedef struct cf_steps {
    cf_walk walk;
    cf_graph_step *items;
    size_t count; /* 0 when memory failed */
} cf_steps;

cf_steps cf_graph_steps(const cf_graph *graph, const cf_expr *const *roots, size_t root_count);

/* NAME_checked holds inputs without a stated limit to `input`, and every result to `result`, which
 * leaves room below overflow. */
typedef struct cf_magnitudes {
    double input, result;
} cf_magnitudes;
cf_magnitudes cf_code_magnitudes(const cf_code *code);

/* What an operation must test, beyond what the bounds on its arguments prove. */
typedef struct cf_bounded {
    cf_interval bounds; /* of the result, once the tests are passed */
    bool outside_domain;
    bool may_overflow;
} cf_bounded;

/* For each step, over the validity range. NULL when memory fails. */
const cf_bounded *cf_graph_bounds(const cf_graph *graph, const cf_steps *steps);

/* Points of the validity range, one after another, with an input's value in each place. The corners
 * come first. The same graph gives the same points. */
typedef struct cf_sample {
    double *points;
    size_t count;
} cf_sample;
cf_sample cf_graph_sample(const cf_graph *graph, size_t count);

enum {
    CF_AS_DOUBLE = 0,
    CF_AS_FLOAT = 1,  /* every operation is rounded to float */
    CF_AS_CHECKED = 2 /* NaN where any operation comes near overflow */
};

/* An expression at each point, as generated code computes it. NULL when memory fails. */
double *cf_graph_evaluate(const cf_graph *graph, const cf_expr *expr, cf_sample sample,
                          unsigned manner);

/* How far `other` is from `exact`, as a share of the value, where that is finite. It is the largest
 * over a stated range; without one it is what 19 points in 20 stay within. */
double cf_graph_difference(const cf_graph *graph, const double *exact, const double *other,
                           size_t count);

/* Whether each point meets the limits on defined quantities. NULL when memory fails. */
bool *cf_graph_within_limits(const cf_graph *graph, cf_sample sample);

/* ---- Functions ---- */

typedef struct cf_formula_functions {
    const cf_code_function *value, *in_range, *checked, *gradient, *batch;
} cf_formula_functions;

cf_status cf_graph_measure_float(const cf_graph *graph, cf_error *error);
void cf_graph_add_examples(const cf_graph *graph, const cf_formula_functions *functions);
cf_status cf_graph_write_python(const cf_graph *graph, const cf_formula_functions *functions,
                                cf_error *error);

#endif
