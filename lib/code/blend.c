/* Smooth changes between regimes. Outside a band around each switch the formula is untouched, and
 * across the band its value and its slope are continuous. */
#include "code/graph.h"

#include "core/number.h"

#include <math.h>

enum { BLEND_SAMPLE = 4096 };

typedef struct blending {
    const cf_graph *graph;
    const cf_steps *steps;
    const cf_bounded *bounds;
} blending;

static bool is_fixed(const cf_graph *graph, const cf_expr *expr)
{
    return !cf_expr_uses_any(expr, graph->names, graph->input_count);
}

static const cf_expr *times(cf_pool *pool, double factor, const cf_expr *expr)
{
    return cf_expr_multiply(pool, cf_expr_number(pool, factor), expr);
}

static const cf_expr *equals(cf_pool *pool, const cf_expr *expr, double number)
{
    return cf_expr_binary(pool, CF_OP_EQUAL, expr, cf_expr_number(pool, number));
}

/* Half the width of the band in which two quantities count as near: a share of the threshold, or
 * of their mean when both vary. The number 0 when the threshold is 0. */
static const cf_expr *half_width(const cf_graph *graph, const cf_expr *left, const cf_expr *right)
{
    cf_pool *pool = graph->pool;
    const cf_expr *level = is_fixed(graph, right) ? right
                           : is_fixed(graph, left)
                               ? left
                               : times(pool, 0.5, cf_expr_add(pool, left, right));
    return times(pool, graph->code->options.blend, cf_expr_unary(pool, CF_OP_ABS, level));
}

/* A threshold of 0 has no size, so the band is a share of the other side's span over the range. */
static const cf_expr *half_width_at_zero(const blending *work, const cf_expr *comparison)
{
    const cf_graph *graph = work->graph;
    size_t step = cf_walk_find(&work->steps->walk, comparison);
    double span = 0;
    for (size_t k = 0; step != SIZE_MAX && cf_graph_is_bounded(graph) && k < 2; k++) {
        cf_interval range = work->bounds[work->steps->items[step].args[k]].bounds;
        span += range.high - range.low;
    }
    double width = 0;
    if (span < cf_code_magnitudes(graph->code).input)
        cf_number_parse(cf_rounded(graph->code->options.blend * span / 2, 6).text, &width);
    return cf_expr_number(graph->pool, width);
}

/* 1/2 + s (3 - s^2)/4 for s from -1 to 1: it goes from 0 to 1, and is level at both ends. */
static const cf_expr *comparison_weight(const blending *work, const cf_expr *comparison)
{
    cf_pool *pool = work->graph->pool;
    const cf_expr *width = half_width(work->graph, comparison->args[0], comparison->args[1]);
    if (cf_expr_is(width, 0))
        width = half_width_at_zero(work, comparison);
    if (cf_expr_is(width, 0) || is_fixed(work->graph, comparison))
        return NULL;
    bool wants_less = comparison->op == CF_OP_LESS || comparison->op == CF_OP_LESS_EQUAL;
    const cf_expr *excess =
        cf_expr_subtract(pool, comparison->args[wants_less], comparison->args[!wants_less]);
    const cf_expr *share = cf_expr_divide(pool, excess, width);
    const cf_expr *square = cf_expr_power(pool, share, cf_expr_number(pool, 2));
    const cf_expr *rise =
        cf_expr_subtract(pool, cf_expr_number(pool, 0.75), times(pool, 0.25, square));
    const cf_expr *weight =
        cf_expr_add(pool, cf_expr_number(pool, 0.5), cf_expr_multiply(pool, share, rise));
    weight = cf_expr_if(pool, cf_expr_binary(pool, CF_OP_GREATER_EQUAL, excess, width),
                        cf_expr_number(pool, 1), weight);
    return cf_expr_if(pool, cf_expr_binary(pool, CF_OP_LESS_EQUAL, excess, times(pool, -1, width)),
                      cf_expr_number(pool, 0), weight);
}

/* Each side is computed only where it has weight, since it may be undefined elsewhere. */
static const cf_expr *mixture(cf_pool *pool, const cf_expr *weight, const cf_expr *then,
                              const cf_expr *otherwise)
{
    const cf_expr *change = cf_expr_multiply(pool, weight, cf_expr_subtract(pool, then, otherwise));
    const cf_expr *between = cf_expr_add(pool, otherwise, change);
    return cf_expr_if(pool, equals(pool, weight, 1), then,
                      cf_expr_if(pool, equals(pool, weight, 0), otherwise, between));
}

/* How true a condition is, from 0 to 1. NULL when nothing in it can be blended. */
static const cf_expr *weight_of(const blending *work, const cf_expr *condition, int levels_left)
{
    cf_pool *pool = work->graph->pool;
    const cf_expr *one = cf_expr_number(pool, 1);
    if (condition->op >= CF_OP_LESS && condition->op <= CF_OP_GREATER_EQUAL)
        return comparison_weight(work, condition);
    if (cf_operations[condition->op].precedence > CF_BINDS_NOT || levels_left == 0)
        return NULL;
    const cf_expr *weights[2] = {NULL, NULL};
    bool any = false;
    for (size_t k = 0; k < condition->arg_count; k++) {
        weights[k] = weight_of(work, condition->args[k], levels_left - 1);
        any |= weights[k] != NULL;
        if (!weights[k])
            weights[k] = cf_expr_if(pool, condition->args[k], one, cf_expr_number(pool, 0));
    }
    if (!any || condition->op == CF_OP_NOT)
        return any ? cf_expr_subtract(pool, one, weights[0]) : NULL;
    return condition->op == CF_OP_AND
               ? mixture(pool, weights[0], weights[1], cf_expr_number(pool, 0))
               : mixture(pool, weights[0], one, weights[1]);
}

/* A parabola across the corner: (a + b)/2 -+ (w + d^2/w)/4, where the difference d is within w. */
static const cf_expr *rounded_corner(const cf_graph *graph, const cf_expr *corner)
{
    cf_pool *pool = graph->pool;
    const cf_expr *width = half_width(graph, corner->args[0], corner->args[1]);
    if (cf_expr_is(width, 0) || is_fixed(graph, corner))
        return NULL;
    const cf_expr *gap = cf_expr_subtract(pool, corner->args[0], corner->args[1]);
    const cf_expr *square = cf_expr_power(pool, gap, cf_expr_number(pool, 2));
    const cf_expr *bend = cf_expr_add(pool, width, cf_expr_divide(pool, square, width));
    const cf_expr *mean = times(pool, 0.5, cf_expr_add(pool, corner->args[0], corner->args[1]));
    const cf_expr *near =
        cf_expr_binary(pool, CF_OP_LESS, cf_expr_unary(pool, CF_OP_ABS, gap), width);
    return cf_expr_if(
        pool, near,
        cf_expr_add(pool, mean, times(pool, corner->op == CF_OP_MIN ? -0.25 : 0.25, bend)), corner);
}

static bool is_switch(const cf_expr *node)
{
    return node->op == CF_OP_IF || node->op == CF_OP_MIN || node->op == CF_OP_MAX;
}

/* The smooth form of a switch, or NULL. */
static const cf_expr *blended(cf_graph *graph, const blending *work, const cf_expr *node)
{
    enum { DEEPEST_CONDITION = 12 };
    if (node->op != CF_OP_IF)
        return rounded_corner(graph, node);
    const cf_expr *weight = weight_of(work, node->args[0], DEEPEST_CONDITION);
    if (!weight)
        return NULL;
    cf_graph_label(graph, "weight", "", weight);
    return mixture(graph->pool, weight, node->args[1], node->args[2]);
}

/* A band reaches into the other regime, where one side may have no value. */
static cf_status check_defined(const cf_graph *graph, const cf_expr *sharp, cf_error *error)
{
    cf_sample sample = cf_graph_sample(graph, BLEND_SAMPLE);
    const double *before = cf_graph_evaluate(graph, sharp, sample, CF_AS_DOUBLE);
    const double *after = cf_graph_evaluate(graph, graph->inside, sample, CF_AS_DOUBLE);
    for (size_t row = 0; before && after && row < sample.count; row++) {
        if (!isfinite(before[row]) || isfinite(after[row]))
            continue;
        cf_text place = {0};
        for (size_t i = 0; i < graph->input_count; i++)
            cf_text_printf(&place, "%s%s = %s", i > 0 ? ", " : "", graph->names[i],
                           cf_rounded(sample.points[row * graph->input_count + i], 6).text);
        return cf_refuse(error, "--blend",
                         "blend over a narrower band, or make both sides hold near the switch",
                         "one side of a switch in %s has no value within the band, at %s",
                         graph->code->closure->name, cf_text_finish(&place, graph->arena));
    }
    return cf_arena_check(graph->arena, error);
}

cf_status cf_graph_blend(cf_graph *graph, cf_error *error)
{
    const cf_expr *sharp = graph->inside;
    cf_steps steps = cf_graph_steps(graph, &sharp, 1);
    blending work = {graph, &steps, cf_graph_bounds(graph, &steps)};
    const cf_expr **results = CF_NEW(graph->arena, const cf_expr *, steps.count);
    CF_TRY(cf_arena_check(graph->arena, error));

    size_t old_labels = graph->label_count;
    size_t left_sharp = 0;
    for (size_t i = 0; i < steps.count; i++) {
        const cf_graph_step *step = &steps.items[i];
        const cf_expr *args[3] = {results[step->args[0]], results[step->args[1]],
                                  results[step->args[2]]};
        const cf_expr *node = cf_expr_with(graph->pool, step->node, args);
        bool switches = is_switch(step->node) && is_switch(node);
        const cf_expr *smooth = switches ? blended(graph, &work, node) : NULL;
        graph->blended += smooth != NULL;
        left_sharp += switches && !smooth;
        graph->inside = results[i] = smooth ? smooth : node;
    }
    for (size_t k = 0; k < old_labels; k++) {
        cf_label label = graph->labels[k];
        size_t step = cf_walk_find(&steps.walk, label.expr);
        if (step != SIZE_MAX && results[step] != label.expr)
            cf_graph_label(graph, label.name, label.unit, results[step]);
    }
    if (left_sharp > 0)
        cf_warning_add(graph->code->warnings, "not-blended",
                       "%s keeps %zu sharp switch%s: a test of equality, a limit at 0, or a "
                       "threshold of 0 with no stated range gives a band no width",
                       graph->code->closure->name, left_sharp, left_sharp == 1 ? "" : "es");
    else if (graph->blended == 0)
        cf_warning_add(graph->code->warnings, "not-blended", "%s has no if, min or max to blend",
                       graph->code->closure->name);
    return check_defined(graph, sharp, error);
}
