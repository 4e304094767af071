/* The constructors that fold numbers and drop what does nothing. */
#include "formula/tree.h"

#include <math.h>

bool cf_expr_is(const cf_expr *expr, double number)
{
    return expr->op == CF_OP_NUMBER && expr->number == number;
}

static const cf_expr *negative(cf_pool *pool, const cf_expr *expr)
{
    return cf_expr_unary(pool, CF_OP_NEGATE, expr);
}

/* What is not finite stays as written, so that it can be printed and explained. */
static const cf_expr *fold_numbers(cf_pool *pool, const cf_expr *node)
{
    double values[3] = {0};
    for (size_t i = 0; i < node->arg_count; i++) {
        if (node->args[i]->op != CF_OP_NUMBER)
            return NULL;
        values[i] = node->args[i]->number;
    }
    double value = cf_expr_apply(node, values);
    return isfinite(value) ? cf_expr_number(pool, value + 0.0) : NULL; /* -0 becomes 0 */
}

static const cf_expr *fold_product(cf_pool *pool, const cf_expr *left, const cf_expr *right)
{
    if (cf_expr_is(left, 0) || cf_expr_is(right, 1))
        return left;
    if (cf_expr_is(right, 0) || cf_expr_is(left, 1))
        return right;
    if (cf_expr_is(left, -1))
        return negative(pool, right);
    return cf_expr_is(right, -1) ? negative(pool, left) : NULL;
}

/* A simpler expression with the same value, or NULL. */
static const cf_expr *fold_identity(cf_pool *pool, const cf_expr *node)
{
    const cf_expr *left = node->args[0];
    const cf_expr *right = node->args[node->arg_count > 1 ? 1 : 0];
    switch (node->op) {
    case CF_OP_ADD:
    case CF_OP_SUBTRACT:
        if (cf_expr_is(left, 0))
            return node->op == CF_OP_ADD ? right : negative(pool, right);
        return cf_expr_is(right, 0) ? left : NULL;
    case CF_OP_MULTIPLY:
        return fold_product(pool, left, right);
    case CF_OP_DIVIDE:
        return cf_expr_is(right, 1) || (cf_expr_is(left, 0) && !cf_expr_is(right, 0)) ? left : NULL;
    case CF_OP_POWER:
        if (cf_expr_is(right, 0))
            return cf_expr_number(pool, 1);
        return cf_expr_is(right, 1) ? left : NULL;
    case CF_OP_AND:
        return cf_expr_is(left, 0) || cf_expr_is(right, 0) ? cf_expr_number(pool, 0) : NULL;
    case CF_OP_NEGATE:
        return left->op == CF_OP_NEGATE ? left->args[0] : NULL;
    case CF_OP_IF:
        if (left->op == CF_OP_NUMBER && !isnan(left->number))
            return node->args[left->number != 0 ? 1 : 2];
        return node->args[1] == node->args[2] ? node->args[1] : NULL;
    default:
        return NULL;
    }
}

const cf_expr *cf_expr_with(cf_pool *pool, const cf_expr *node, const cf_expr *const *args)
{
    cf_expr shape = *node;
    if (shape.arg_count == 0)
        return cf_pool_intern(pool, shape);
    for (size_t i = 0; i < shape.arg_count; i++)
        shape.args[i] = cf_pool_import(pool, args[i]);
    const cf_expr *folded = fold_numbers(pool, &shape);
    if (!folded)
        folded = fold_identity(pool, &shape);
    return folded ? folded : cf_pool_tidy(pool, &shape, shape.args);
}

const cf_expr *cf_expr_unary(cf_pool *pool, cf_op op, const cf_expr *argument)
{
    cf_expr shape = {.op = op, .arg_count = 1, .args = {argument}};
    return cf_expr_with(pool, &shape, shape.args);
}

const cf_expr *cf_expr_binary(cf_pool *pool, cf_op op, const cf_expr *left, const cf_expr *right)
{
    cf_expr shape = {.op = op, .arg_count = 2, .args = {left, right}};
    return cf_expr_with(pool, &shape, shape.args);
}

const cf_expr *cf_expr_if(cf_pool *pool, const cf_expr *condition, const cf_expr *then,
                          const cf_expr *otherwise)
{
    cf_expr shape = {.op = CF_OP_IF, .arg_count = 3, .args = {condition, then, otherwise}};
    return cf_expr_with(pool, &shape, shape.args);
}

const cf_expr *cf_expr_add(cf_pool *pool, const cf_expr *left, const cf_expr *right)
{
    return cf_expr_binary(pool, CF_OP_ADD, left, right);
}

const cf_expr *cf_expr_subtract(cf_pool *pool, const cf_expr *left, const cf_expr *right)
{
    return cf_expr_binary(pool, CF_OP_SUBTRACT, left, right);
}

const cf_expr *cf_expr_multiply(cf_pool *pool, const cf_expr *left, const cf_expr *right)
{
    return cf_expr_binary(pool, CF_OP_MULTIPLY, left, right);
}

const cf_expr *cf_expr_divide(cf_pool *pool, const cf_expr *left, const cf_expr *right)
{
    return cf_expr_binary(pool, CF_OP_DIVIDE, left, right);
}

const cf_expr *cf_expr_power(cf_pool *pool, const cf_expr *base, const cf_expr *exponent)
{
    return cf_expr_binary(pool, CF_OP_POWER, base, exponent);
}
