/* The gradient, and the closure outside its range.
 *
 * With c the nearest point of the range, `clamp` gives f(c), and `linear` gives
 * f(c) + sum g_i(c) (x_i - c_i), where g is the gradient of f. The gradient that is written is that
 * of the function as continued, so an implicit solver sees one consistent pair. */
#include "code/graph.h"

#include <math.h>

typedef struct bounded_steps {
    cf_steps steps;
    const cf_bounded *bounds;
} bounded_steps;

static bounded_steps bound(const cf_graph *graph, const cf_expr *expr)
{
    bounded_steps result = {.steps = cf_graph_steps(graph, &expr, 1)};
    result.bounds = cf_graph_bounds(graph, &result.steps);
    return result;
}

static bool is_never_zero(const bounded_steps *known, const cf_expr *node)
{
    size_t step = cf_walk_find(&known->steps.walk, node);
    return step != SIZE_MAX &&
           (known->bounds[step].bounds.low > 0 || known->bounds[step].bounds.high < 0);
}

static bool is_regular(const cf_expr *node, const void *context)
{
    if (node->arg_count == 0 || node->op == CF_OP_ASIN || node->op == CF_OP_ACOS)
        return false;
    return is_never_zero(context, node->args[node->op == CF_OP_DIVIDE ? 1 : 0]);
}

typedef struct pruning {
    bounded_steps function, slope;
} pruning;

/* Differentiation adds tests of the form u == 0, for limits. Those that cannot hold in the range
 * only clutter the code. The user's own tests stay. */
static const cf_expr *prune_rule(cf_pool *pool, const cf_expr *node, const cf_expr *const *args,
                                 const void *context)
{
    const pruning *work = context;
    if (node->op == CF_OP_EQUAL && cf_expr_is(node->args[1], 0) &&
        cf_walk_find(&work->function.steps.walk, node) == SIZE_MAX &&
        is_never_zero(&work->slope, node->args[0]))
        return cf_expr_number(pool, 0);
    return cf_expr_with(pool, node, args);
}

static const cf_expr *slope_by(const cf_graph *graph, const cf_expr *expr, size_t input)
{
    pruning work = {.function = bound(graph, expr)};
    if (graph->arena->failed)
        return expr;
    const cf_expr *slope =
        cf_expr_derive_knowing(graph->pool, expr, graph->names[input], is_regular, &work.function);
    work.slope = bound(graph, slope);
    return graph->arena->failed ? slope : cf_expr_rewrite(graph->pool, slope, prune_rule, &work);
}

/* Generated water functions have first derivatives. A higher one is a central difference. */
static const cf_expr *water_difference(cf_pool *pool, cf_expr node, double step)
{
    if (node.order[0] + node.order[1] <= 1)
        return cf_pool_intern(pool, node);
    size_t by = node.order[0] > 0 ? 0 : 1;
    const cf_expr *centre = node.args[by];
    const cf_expr *sides[2];
    node.order[by]--;
    for (size_t side = 0; side < 2; side++) {
        node.args[by] =
            cf_expr_multiply(pool, cf_expr_number(pool, side ? 1 - step : 1 + step), centre);
        sides[side] = water_difference(pool, node, step);
    }
    return cf_expr_divide(pool, cf_expr_subtract(pool, sides[0], sides[1]),
                          cf_expr_multiply(pool, cf_expr_number(pool, 2 * step), centre));
}

static const cf_expr *water_rule(cf_pool *pool, const cf_expr *node, const cf_expr *const *args,
                                 const void *context)
{
    const cf_code *code = context;
    const cf_expr *rebuilt = cf_pool_rebuild(pool, node, args);
    double step = code->options.single ? 5e-3 : 1e-5; /* the cube root of the rounding error */
    return rebuilt->op == CF_OP_WATER ? water_difference(pool, *rebuilt, step) : rebuilt;
}

static const cf_expr *with_first_derivatives(const cf_graph *graph, const cf_expr *expr)
{
    return cf_expr_rewrite(graph->pool, expr, water_rule, graph->code);
}

/* Gives a local the input's name with a word that says what it is. */
static const cf_expr *named(cf_graph *graph, size_t input, const char *role, const cf_expr *expr)
{
    cf_graph_label(graph, cf_arena_printf(graph->arena, "%s_%s", graph->names[input], role), "",
                   expr);
    return expr;
}

static const cf_expr *held_input(cf_graph *graph, size_t input)
{
    cf_pool *pool = graph->pool;
    const cf_expr *name = cf_expr_name(pool, graph->names[input]);
    const cf_expr *held = name;
    const double limits[] = {graph->bounds[input].high, graph->bounds[input].low};
    for (size_t side = 0; side < 2; side++) {
        const cf_expr *limit = cf_expr_number(pool, limits[side]);
        const cf_expr *beyond =
            cf_expr_binary(pool, side ? CF_OP_LESS : CF_OP_GREATER, name, limit);
        held = isfinite(limits[side]) ? cf_expr_if(pool, beyond, limit, held) : held;
    }
    return named(graph, input, "held", held);
}

typedef struct continuation {
    cf_graph *graph;
    const cf_expr **held; /* each input, within its range */
} continuation;

static const cf_expr *at_held(const continuation *work, const cf_expr *expr)
{
    const cf_graph *graph = work->graph;
    return cf_expr_substitute(graph->pool, expr, graph->names, work->held, graph->input_count);
}

/* `inside` while the input is within its range, and `outside` beyond it. */
static const cf_expr *by_side(const continuation *work, size_t input, const cf_expr *inside,
                              const cf_expr *outside)
{
    cf_pool *pool = work->graph->pool;
    const cf_expr *name = cf_expr_name(pool, work->graph->names[input]);
    if (work->held[input] == name)
        return inside;
    const cf_expr *is_outside = cf_expr_binary(pool, CF_OP_NOT_EQUAL, name, work->held[input]);
    return cf_expr_if(pool, named(work->graph, input, "outside", is_outside), outside, inside);
}

/* slope (x - c), which is not computed at all within the range. */
static const cf_expr *tangent_rise(const continuation *work, size_t input, const cf_expr *slope)
{
    cf_pool *pool = work->graph->pool;
    const cf_expr *excess =
        cf_expr_subtract(pool, cf_expr_name(pool, work->graph->names[input]), work->held[input]);
    return by_side(work, input, cf_expr_number(pool, 0),
                   cf_expr_multiply(pool, slope, named(work->graph, input, "excess", excess)));
}

/* The slope by input j changes as the others move along their tangents. */
static const cf_expr *linear_slope(const continuation *work, const cf_expr *const *slopes, size_t j)
{
    cf_graph *graph = work->graph;
    const cf_expr *zero = cf_expr_number(graph->pool, 0);
    const cf_expr *twist = zero;
    for (size_t i = 0; i < graph->input_count; i++) {
        if (i == j)
            continue;
        const cf_expr *mixed = at_held(work, slope_by(graph, slopes[i < j ? i : j], i < j ? j : i));
        named(graph, i, cf_arena_printf(graph->arena, "%s_slope", graph->names[j]), mixed);
        twist = cf_expr_add(graph->pool, twist, tangent_rise(work, i, mixed));
    }
    return cf_expr_add(graph->pool, at_held(work, slopes[j]),
                       named(graph, j, "twist", by_side(work, j, twist, zero)));
}

static void continue_outside(cf_graph *graph, const cf_expr *const *slopes)
{
    cf_pool *pool = graph->pool;
    const cf_expr *zero = cf_expr_number(pool, 0);
    size_t old_labels = graph->label_count;
    continuation work = {graph, CF_NEW(graph->arena, const cf_expr *, graph->input_count)};
    if (!work.held)
        return;
    for (size_t i = 0; i < graph->input_count; i++)
        work.held[i] = held_input(graph, i);
    for (size_t k = 0; k < old_labels; k++) {
        cf_label label = graph->labels[k];
        cf_graph_label(graph, label.name, label.unit, at_held(&work, label.expr));
    }

    graph->value = at_held(&work, graph->inside);
    bool clamps = graph->code->options.outside == CF_OUTSIDE_CLAMP;
    if (!clamps)
        cf_graph_label(graph, "value_held", "", graph->value);
    for (size_t j = 0; j < graph->input_count; j++) {
        const cf_expr *slope = named(graph, j, "slope", at_held(&work, slopes[j]));
        graph->gradient[j] =
            clamps ? by_side(&work, j, slope, zero) : linear_slope(&work, slopes, j);
        if (!clamps)
            graph->value = cf_expr_add(pool, graph->value,
                                       named(graph, j, "rise", tangent_rise(&work, j, slope)));
    }
}

void cf_graph_derive(cf_graph *graph)
{
    const cf_expr **slopes = CF_NEW(graph->arena, const cf_expr *, graph->input_count);
    graph->gradient = CF_NEW(graph->arena, const cf_expr *, graph->input_count);
    graph->value = graph->inside;
    if (!slopes || !graph->gradient)
        return;
    for (size_t i = 0; i < graph->input_count; i++)
        graph->gradient[i] = slopes[i] = slope_by(graph, graph->inside, i);
    if (graph->code->options.outside != CF_OUTSIDE_EXTRAPOLATE)
        continue_outside(graph, slopes);
    graph->inside = with_first_derivatives(graph, graph->inside);
    graph->value = with_first_derivatives(graph, graph->value);
    for (size_t i = 0; i < graph->input_count; i++)
        graph->gradient[i] = with_first_derivatives(graph, graph->gradient[i]);
    for (size_t k = 0; k < graph->limit_count; k++)
        graph->limited[k] = with_first_derivatives(graph, graph->limited[k]);
}
