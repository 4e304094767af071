/* Interval arithmetic over the validity range. It proves most operations safe, so that the checked
 * form tests only the rest. Bounds may be too wide, and are never too narrow. */
#include "code/graph.h"

#include <float.h>
#include <math.h>

static const cf_interval anything = {-INFINITY, INFINITY};

cf_magnitudes cf_code_magnitudes(const cf_code *code)
{
    return code->options.single ? (cf_magnitudes){1e18, 1e35} : (cf_magnitudes){1e30, 1e300};
}

static bool holds(cf_interval range, double value)
{
    return range.low <= value && value <= range.high;
}

static cf_interval hull(cf_interval first, cf_interval second)
{
    return (cf_interval){fmin(first.low, second.low), fmax(first.high, second.high)};
}

static cf_interval clipped(cf_interval range, double low, double high)
{
    return (cf_interval){fmin(fmax(range.low, low), high), fmax(fmin(range.high, high), low)};
}

static cf_interval magnitude(cf_interval range)
{
    double nearest = holds(range, 0) ? 0 : fmin(fabs(range.low), fabs(range.high));
    return (cf_interval){nearest, fmax(fabs(range.low), fabs(range.high))};
}

/* Exact for an operation that is monotonic in each argument while the other is fixed. */
static cf_interval at_corners(const cf_expr *node, cf_interval first, cf_interval second)
{
    cf_interval result = {INFINITY, -INFINITY};
    for (unsigned corner = 0; corner < 4; corner++) {
        double args[3] = {corner & 1 ? first.high : first.low,
                          corner & 2 ? second.high : second.low};
        double value = cf_expr_apply(node, args);
        if (isnan(value))
            return anything;
        result = hull(result, (cf_interval){value, value});
    }
    return result;
}

static cf_bounded power_bounds(const cf_expr *node, cf_interval base, cf_interval exponent)
{
    bool is_whole = exponent.low == exponent.high && exponent.low == floor(exponent.low);
    cf_bounded result = {.bounds = at_corners(node, magnitude(base), exponent),
                         .outside_domain =
                             (base.low < 0 && !is_whole) || (holds(base, 0) && exponent.low < 0)};
    bool is_even = is_whole && fmod(exponent.low, 2) == 0;
    if (base.low < 0 && !is_even && (is_whole || exponent.low != exponent.high))
        result.bounds.low = -result.bounds.high;
    return result;
}

/* Wide enough for every property in SI; all but enthalpies and slopes are positive. */
static cf_interval water_bounds(const cf_expr *node)
{
    bool is_signed = node->order[0] + node->order[1] > 0 || node->water == cf_water_find("water_h");
    bool may_vanish =
        node->water == cf_water_find("water_h_lv") || node->water == cf_water_find("water_sigma");
    return (cf_interval){is_signed ? -1e18 : may_vanish ? 0 : 1e-18, 1e18};
}

static cf_bounded operation_bounds(const cf_expr *node, const cf_interval *args)
{
    cf_interval first = args[0];
    switch (node->op) {
    case CF_OP_DIVIDE:
        if (holds(args[1], 0))
            return (cf_bounded){.bounds = anything, .outside_domain = true};
        break;
    case CF_OP_POWER:
        return power_bounds(node, first, args[1]);
    case CF_OP_LN:
    case CF_OP_LOG10:
        return (cf_bounded){at_corners(node, clipped(first, DBL_TRUE_MIN, INFINITY), first),
                            first.low <= 0, false};
    case CF_OP_SQRT:
        return (cf_bounded){at_corners(node, clipped(first, 0, INFINITY), first), first.low < 0,
                            false};
    case CF_OP_ASIN:
    case CF_OP_ACOS:
        return (cf_bounded){at_corners(node, clipped(first, -1, 1), first),
                            first.low < -1 || first.high > 1, false};
    case CF_OP_ABS:
    case CF_OP_COSH:
        first = magnitude(first);
        break;
    case CF_OP_SIN:
    case CF_OP_COS:
        return (cf_bounded){.bounds = {-1, 1}};
    case CF_OP_TAN: /* no double is nearer to a pole than this allows */
        return (cf_bounded){.bounds = {-1e19, 1e19}};
    case CF_OP_IF:
        return (cf_bounded){.bounds = hull(args[1], args[2])};
    case CF_OP_WATER:
        return (cf_bounded){.bounds = water_bounds(node), .outside_domain = true};
    default:
        if (cf_operations[node->op].precedence <= CF_BINDS_COMPARISON)
            return (cf_bounded){.bounds = {0, 1}};
    }
    return (cf_bounded){.bounds = at_corners(node, first, args[1])};
}

/* Allows for the host's library, for fused operations, and for results that underflow to 0. */
static cf_interval widened(cf_interval range, bool single)
{
    double margin = 64 * (single ? FLT_EPSILON : DBL_EPSILON);
    double smallest = single ? FLT_MIN : DBL_MIN;
    double low = range.low * (range.low > 0 ? 1 - margin : 1 + margin);
    double high = range.high * (range.high > 0 ? 1 + margin : 1 - margin);
    return (cf_interval){low > 0 && low < smallest ? 0 : low,
                         high < 0 && high > -smallest ? 0 : high};
}

static cf_interval leaf_bounds(const cf_graph *graph, const cf_graph_step *step)
{
    cf_interval range = {step->node->number, step->node->number};
    if (step->node->op == CF_OP_NAME)
        range = graph->bounds[step->leaf];
    double largest = cf_code_magnitudes(graph->code).input;
    range.low = isinf(range.low) ? -largest : range.low;
    range.high = isinf(range.high) ? largest : range.high;
    if (graph->code->options.single) {
        range = clipped(range, -FLT_MAX, FLT_MAX);
        range = (cf_interval){(float)range.low, (float)range.high};
    }
    return range;
}

static bool can_overflow(cf_op op)
{
    return (op >= CF_OP_ADD && op <= CF_OP_POWER) || op == CF_OP_EXP || op == CF_OP_SINH ||
           op == CF_OP_COSH;
}

const cf_bounded *cf_graph_bounds(const cf_graph *graph, const cf_steps *steps)
{
    double largest = cf_code_magnitudes(graph->code).result;
    cf_bounded *all = CF_NEW(graph->arena, cf_bounded, steps->count);
    for (size_t i = 0; all && i < steps->count; i++) {
        const cf_graph_step *step = &steps->items[i];
        cf_op op = step->node->op;
        if (step->node->arg_count == 0) {
            all[i].bounds = leaf_bounds(graph, step);
            continue;
        }
        cf_interval args[3];
        for (size_t k = 0; k < CF_COUNT(args); k++)
            args[k] = all[step->args[k]].bounds;
        all[i] = operation_bounds(step->node, args);
        if (op != CF_OP_NEGATE && op != CF_OP_ABS && op != CF_OP_MIN && op != CF_OP_MAX &&
            op != CF_OP_IF)
            all[i].bounds = widened(all[i].bounds, graph->code->options.single);
        /* Sums of tested values may grow a hundredfold before they need a test of their own. */
        all[i].may_overflow = can_overflow(op) && magnitude(all[i].bounds).high > 100 * largest;
        if (all[i].may_overflow)
            all[i].bounds = clipped(all[i].bounds, -2 * largest, 2 * largest);
    }
    return all;
}
