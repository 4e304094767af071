/* Exact derivatives.
 *
 * The textbook rules give 0 times infinity at points where the function is perfectly smooth, and
 * data is full of them: a row with x = 0. Each rule that can do so is wrapped in an `if` that gives
 * the limit there.
 */
#include "formula/tree.h"

#include <math.h>
#include <string.h>

typedef struct derivative {
    const cf_expr *slope;
    bool steep;      /* the slope may be infinite where the value is finite, as for sqrt */
    bool has_pole;   /* the value may be infinite */
    bool pole_moves; /* and may become finite when the variable changes */
    bool zero_moves; /* a value of 0 may change with the variable */
} derivative;

static bool varies(const derivative *part)
{
    return !cf_expr_is(part->slope, 0);
}

static const cf_expr *is_zero(cf_pool *pool, const cf_expr *expr)
{
    return cf_expr_binary(pool, CF_OP_EQUAL, expr, cf_expr_number(pool, 0));
}

static const cf_expr *reciprocal(cf_pool *pool, const cf_expr *expr)
{
    return cf_expr_divide(pool, cf_expr_number(pool, 1), expr);
}

static const cf_expr *zero_where(cf_pool *pool, const cf_expr *condition, const cf_expr *otherwise)
{
    return cf_expr_if(pool, condition, cf_expr_number(pool, 0), otherwise);
}

static const cf_expr *square(cf_pool *pool, const cf_expr *expr)
{
    return cf_expr_power(pool, expr, cf_expr_number(pool, 2));
}

static const cf_expr *scaled(cf_pool *pool, double factor, const cf_expr *expr)
{
    return cf_expr_multiply(pool, cf_expr_number(pool, factor), expr);
}

/* Keeps a number in front, where it reads best. */
static const cf_expr *times(cf_pool *pool, const cf_expr *left, const cf_expr *right)
{
    bool swap = right->op == CF_OP_NUMBER;
    return cf_expr_multiply(pool, swap ? right : left, swap ? left : right);
}

/* Where a function's slope is infinite because `edge` is 0, but its argument does not move. */
static const cf_expr *zero_at_rest(cf_pool *pool, const cf_expr *edge, const cf_expr *inner_slope,
                                   const cf_expr *slope)
{
    const cf_expr *at_rest =
        cf_expr_binary(pool, CF_OP_AND, is_zero(pool, inner_slope), is_zero(pool, edge));
    return zero_where(pool, at_rest, slope);
}

/* Where the argument is infinite and stays so, a function that levels off has no slope. */
static const cf_expr *zero_at_pole(cf_pool *pool, const cf_expr *argument, const derivative *inner,
                                   const cf_expr *slope)
{
    if (!inner->has_pole || inner->pole_moves || !varies(inner))
        return slope;
    return zero_where(pool, is_zero(pool, reciprocal(pool, argument)), slope);
}

/* One half of the product rule. Where a smooth factor is 0, the other's slope does not matter. */
static const cf_expr *product_term(cf_pool *pool, const cf_expr *factor, const derivative *own,
                                   const derivative *other, const cf_expr *term)
{
    return other->steep && !own->steep ? zero_where(pool, is_zero(pool, factor), term) : term;
}

static const cf_expr *product_slope(cf_pool *pool, const cf_expr *left, const cf_expr *right,
                                    const derivative *inner)
{
    const cf_expr *by_left = times(pool, inner[0].slope, right);
    const cf_expr *by_right = times(pool, left, inner[1].slope);
    return cf_expr_add(pool, product_term(pool, right, &inner[1], &inner[0], by_left),
                       product_term(pool, left, &inner[0], &inner[1], by_right));
}

static bool is_steep_power(const cf_expr *node)
{
    return node->args[1]->op != CF_OP_NUMBER || node->args[1]->number < 1;
}

/* (u^v)' = v u^(v-1) u' + u^v ln(u) v' */
static const cf_expr *power_slope(cf_pool *pool, const cf_expr *node, const derivative *inner)
{
    const cf_expr *base = node->args[0];
    const cf_expr *exponent = node->args[1];
    const cf_expr *lowered = cf_expr_subtract(pool, exponent, cf_expr_number(pool, 1));
    const cf_expr *by_base = cf_expr_multiply(pool, exponent, cf_expr_power(pool, base, lowered));
    by_base = times(pool, zero_where(pool, is_zero(pool, exponent), by_base), inner[0].slope);
    if (is_steep_power(node))
        by_base = zero_at_rest(pool, base, inner[0].slope, by_base);
    if (exponent->op == CF_OP_NUMBER && exponent->number < 0)
        by_base = zero_at_pole(pool, base, &inner[0], by_base);
    if (!varies(&inner[1]))
        return by_base;

    const cf_expr *by_exponent = times(pool, node, cf_expr_unary(pool, CF_OP_LN, base));
    by_exponent = zero_where(pool, is_zero(pool, node), times(pool, by_exponent, inner[1].slope));
    return cf_expr_add(pool, by_base, by_exponent);
}

/* (u/v)' = (u' - (u/v) v')/v, which does not overflow as v^2 may. */
static const cf_expr *quotient_slope(cf_pool *pool, const cf_expr *node, const derivative *inner)
{
    const cf_expr *correction =
        product_term(pool, node, &inner[0], &inner[1], times(pool, node, inner[1].slope));
    const cf_expr *slope =
        cf_expr_divide(pool, cf_expr_subtract(pool, inner[0].slope, correction), node->args[1]);
    return zero_at_pole(pool, node->args[1], &inner[1], slope);
}

static const cf_expr *water_slope(cf_pool *pool, const cf_expr *node, const derivative *inner)
{
    const cf_expr *slope = cf_expr_number(pool, 0);
    for (size_t i = 0; i < node->arg_count; i++) {
        cf_expr partial = *node;
        partial.order[i]++;
        const cf_expr *term = times(pool, cf_pool_intern(pool, partial), inner[i].slope);
        slope = cf_expr_add(pool, slope, term);
    }
    return slope;
}

/* Functions whose slope is the argument's slope over something. NULL for the others. */
static const cf_expr *slope_divisor(cf_pool *pool, const cf_expr *node)
{
    const cf_expr *argument = node->args[0];
    const cf_expr *one = cf_expr_number(pool, 1);
    switch (node->op) {
    case CF_OP_LN:
        return argument;
    case CF_OP_LOG10:
        return scaled(pool, M_LN10, argument);
    case CF_OP_SQRT:
        return scaled(pool, 2, node);
    case CF_OP_CBRT:
        return scaled(pool, 3, square(pool, node));
    case CF_OP_TAN:
        return square(pool, cf_expr_unary(pool, CF_OP_COS, argument));
    case CF_OP_ATAN:
        return cf_expr_add(pool, one, square(pool, argument));
    case CF_OP_ASIN:
    case CF_OP_ACOS: {
        const cf_expr *rest = cf_expr_multiply(pool, cf_expr_subtract(pool, one, argument),
                                               cf_expr_add(pool, one, argument));
        return scaled(pool, node->op == CF_OP_ASIN ? 1 : -1, cf_expr_unary(pool, CF_OP_SQRT, rest));
    }
    default:
        return NULL;
    }
}

/* The slope of each remaining function of one argument. */
static const cf_expr *slope_factor(cf_pool *pool, const cf_expr *node)
{
    const cf_expr *argument = node->args[0];
    const cf_expr *zero = cf_expr_number(pool, 0);
    switch (node->op) {
    case CF_OP_NEGATE:
        return cf_expr_number(pool, -1);
    case CF_OP_EXP:
        return node;
    case CF_OP_ABS:
        return cf_expr_subtract(pool, cf_expr_binary(pool, CF_OP_GREATER, argument, zero),
                                cf_expr_binary(pool, CF_OP_LESS, argument, zero));
    case CF_OP_SIN:
        return cf_expr_unary(pool, CF_OP_COS, argument);
    case CF_OP_COS:
        return scaled(pool, -1, cf_expr_unary(pool, CF_OP_SIN, argument));
    case CF_OP_SINH:
        return cf_expr_unary(pool, CF_OP_COSH, argument);
    case CF_OP_COSH:
        return cf_expr_unary(pool, CF_OP_SINH, argument);
    case CF_OP_TANH: {
        /* 4w/(1 + w)^2 with w = exp(-2|u|): 1 - tanh^2 cancels, and cosh overflows. */
        const cf_expr *size = cf_expr_unary(pool, CF_OP_ABS, argument);
        const cf_expr *decay = cf_expr_unary(pool, CF_OP_EXP, scaled(pool, -2, size));
        const cf_expr *sum = cf_expr_add(pool, cf_expr_number(pool, 1), decay);
        return cf_expr_divide(pool, scaled(pool, 4, decay), square(pool, sum));
    }
    case CF_OP_ERF:
        return scaled(pool, M_2_SQRTPI,
                      cf_expr_unary(pool, CF_OP_EXP, scaled(pool, -1, square(pool, argument))));
    default:
        return zero;
    }
}

static bool is_steep_function(cf_op op)
{
    return op == CF_OP_SQRT || op == CF_OP_CBRT || op == CF_OP_ASIN || op == CF_OP_ACOS;
}

static bool levels_off(cf_op op)
{
    return op == CF_OP_TANH || op == CF_OP_ATAN || op == CF_OP_ERF;
}

static const cf_expr *function_slope(cf_pool *pool, const cf_expr *node, const derivative *inner)
{
    const cf_expr *divisor = slope_divisor(pool, node);
    const cf_expr *slope = divisor ? cf_expr_divide(pool, inner->slope, divisor)
                                   : times(pool, slope_factor(pool, node), inner->slope);
    if (divisor && is_steep_function(node->op))
        return zero_at_rest(pool, divisor, inner->slope, slope);
    if (node->op == CF_OP_EXP && inner->has_pole)
        return zero_where(pool, is_zero(pool, node), slope);
    return levels_off(node->op) ? zero_at_pole(pool, node->args[0], inner, slope) : slope;
}

static const cf_expr *slope_of(cf_pool *pool, const cf_expr *node, const derivative *inner)
{
    switch (node->op) {
    case CF_OP_ADD:
    case CF_OP_SUBTRACT:
        return cf_expr_binary(pool, node->op, inner[0].slope, inner[1].slope);
    case CF_OP_MULTIPLY:
        return product_slope(pool, node->args[0], node->args[1], inner);
    case CF_OP_DIVIDE:
        return quotient_slope(pool, node, inner);
    case CF_OP_POWER:
        return power_slope(pool, node, inner);
    case CF_OP_MIN:
    case CF_OP_MAX: {
        cf_op first_wins = node->op == CF_OP_MIN ? CF_OP_LESS_EQUAL : CF_OP_GREATER_EQUAL;
        return cf_expr_if(pool, cf_expr_binary(pool, first_wins, node->args[0], node->args[1]),
                          inner[0].slope, inner[1].slope);
    }
    case CF_OP_IF:
        return cf_expr_if(pool, node->args[0], inner[1].slope, inner[2].slope);
    case CF_OP_WATER:
        return water_slope(pool, node, inner);
    case CF_OP_DERIV:
        return cf_expr_binary(pool, CF_OP_DERIV, inner[0].slope, node->args[1]);
    default:
        return node->arg_count == 1 ? function_slope(pool, node, inner) : cf_expr_number(pool, 0);
    }
}

/* The argument whose zero makes the node infinite, or the number of arguments when none does. */
static size_t pole_argument(const cf_expr *node)
{
    if (node->op == CF_OP_DIVIDE)
        return 1;
    bool at_zero = node->op == CF_OP_LN || node->op == CF_OP_LOG10 ||
                   (node->op == CF_OP_POWER &&
                    (node->args[1]->op != CF_OP_NUMBER || node->args[1]->number < 0));
    return at_zero ? 0 : node->arg_count;
}

static derivative derive_node(cf_pool *pool, const cf_expr *node, const derivative *inner,
                              const char *name, bool is_regular)
{
    bool is_variable = node->op == CF_OP_NAME && strcmp(node->name, name) == 0;
    derivative result = {.slope = cf_expr_number(pool, is_variable)};
    bool any_varies = false;
    for (size_t i = 0; i < node->arg_count; i++) {
        any_varies |= varies(&inner[i]);
        result.steep |= inner[i].steep;
        result.has_pole |= inner[i].has_pole;
        result.pole_moves |= inner[i].pole_moves;
        if (!is_regular && i == pole_argument(node) && node->args[i]->op != CF_OP_NUMBER) {
            result.has_pole = true;
            result.pole_moves |= inner[i].zero_moves;
        }
    }
    bool may_overflow = node->op == CF_OP_EXP || node->op == CF_OP_COSH;
    result.has_pole |= may_overflow;
    if (any_varies) {
        result.slope = slope_of(pool, node, inner);
        bool is_root = node->op == CF_OP_POWER && varies(&inner[0]) && is_steep_power(node);
        result.steep |= !is_regular && (is_root || is_steep_function(node->op));
    }
    result.zero_moves = node->op == CF_OP_DIVIDE ? inner[0].zero_moves : varies(&result);
    return result;
}

const cf_expr *cf_expr_derive(cf_pool *pool, const cf_expr *expr, const char *name)
{
    return cf_expr_derive_knowing(pool, expr, name, NULL, NULL);
}

const cf_expr *cf_expr_derive_knowing(cf_pool *pool, const cf_expr *expr, const char *name,
                                      cf_node_test *is_regular, const void *context)
{
    expr = cf_expr_simplify(pool, expr);
    cf_arena arena = {0};
    cf_walk walk;
    derivative *parts = NULL;
    if (cf_walk_build(&walk, &arena, &expr, 1))
        parts = CF_NEW(&arena, derivative, walk.count);
    derivative constant = {.slope = cf_expr_number(pool, 0)};
    for (size_t i = 0; parts && i < walk.count; i++) {
        const cf_expr *node = walk.nodes[i];
        derivative inner[3] = {constant, constant, constant};
        for (size_t k = 0; k < node->arg_count; k++)
            inner[k] = parts[cf_walk_find(&walk, node->args[k])];
        parts[i] = derive_node(pool, node, inner, name, is_regular && is_regular(node, context));
    }
    const cf_expr *slope = parts ? parts[walk.count - 1].slope : cf_pool_fail(pool);
    cf_arena_release(&arena);
    return slope;
}

static const cf_expr *expand_rule(cf_pool *pool, const cf_expr *node, const cf_expr *const *args,
                                  const void *context)
{
    (void)context;
    if (node->op == CF_OP_DERIV)
        return cf_expr_derive(pool, args[0], node->args[1]->name);
    return cf_pool_rebuild(pool, node, args);
}

const cf_expr *cf_expr_expand_derivs(cf_pool *pool, const cf_expr *expr)
{
    return cf_expr_rewrite(pool, expr, expand_rule, NULL);
}
