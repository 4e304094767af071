/* The spelling and the value of each operation. */
#include "formula/tree.h"
#include "water/water.h"

#include <math.h>

const cf_operation cf_operations[CF_OP_COUNT] = {
    [CF_OP_NUMBER] = {"", 0, CF_BINDS_ATOM},
    [CF_OP_NAME] = {"", 0, CF_BINDS_ATOM},
    [CF_OP_TEXT] = {"", 0, CF_BINDS_ATOM},
    [CF_OP_ADD] = {"+", 2, CF_BINDS_SUM},
    [CF_OP_SUBTRACT] = {"-", 2, CF_BINDS_SUM},
    [CF_OP_MULTIPLY] = {"*", 2, CF_BINDS_PRODUCT},
    [CF_OP_DIVIDE] = {"/", 2, CF_BINDS_PRODUCT},
    [CF_OP_POWER] = {"^", 2, CF_BINDS_POWER},
    [CF_OP_LESS] = {"<", 2, CF_BINDS_COMPARISON},
    [CF_OP_LESS_EQUAL] = {"<=", 2, CF_BINDS_COMPARISON},
    [CF_OP_GREATER] = {">", 2, CF_BINDS_COMPARISON},
    [CF_OP_GREATER_EQUAL] = {">=", 2, CF_BINDS_COMPARISON},
    [CF_OP_EQUAL] = {"==", 2, CF_BINDS_COMPARISON},
    [CF_OP_NOT_EQUAL] = {"!=", 2, CF_BINDS_COMPARISON},
    [CF_OP_AND] = {"and", 2, CF_BINDS_AND},
    [CF_OP_OR] = {"or", 2, CF_BINDS_OR},
    [CF_OP_MIN] = {"min", 2, CF_BINDS_ATOM},
    [CF_OP_MAX] = {"max", 2, CF_BINDS_ATOM},
    [CF_OP_DERIV] = {"deriv", 2, CF_BINDS_ATOM},
    [CF_OP_NEGATE] = {"-", 1, CF_BINDS_SIGN},
    [CF_OP_NOT] = {"not", 1, CF_BINDS_NOT},
    [CF_OP_EXP] = {"exp", 1, CF_BINDS_ATOM},
    [CF_OP_LN] = {"ln", 1, CF_BINDS_ATOM},
    [CF_OP_LOG10] = {"log10", 1, CF_BINDS_ATOM},
    [CF_OP_SQRT] = {"sqrt", 1, CF_BINDS_ATOM},
    [CF_OP_CBRT] = {"cbrt", 1, CF_BINDS_ATOM},
    [CF_OP_ABS] = {"abs", 1, CF_BINDS_ATOM},
    [CF_OP_SIN] = {"sin", 1, CF_BINDS_ATOM},
    [CF_OP_COS] = {"cos", 1, CF_BINDS_ATOM},
    [CF_OP_TAN] = {"tan", 1, CF_BINDS_ATOM},
    [CF_OP_ASIN] = {"asin", 1, CF_BINDS_ATOM},
    [CF_OP_ACOS] = {"acos", 1, CF_BINDS_ATOM},
    [CF_OP_ATAN] = {"atan", 1, CF_BINDS_ATOM},
    [CF_OP_SINH] = {"sinh", 1, CF_BINDS_ATOM},
    [CF_OP_COSH] = {"cosh", 1, CF_BINDS_ATOM},
    [CF_OP_TANH] = {"tanh", 1, CF_BINDS_ATOM},
    [CF_OP_ERF] = {"erf", 1, CF_BINDS_ATOM},
    [CF_OP_IF] = {"if", 3, CF_BINDS_ATOM},
    [CF_OP_WATER] = {"", 0, CF_BINDS_ATOM},
};

bool cf_op_is_comparison(cf_op op)
{
    return cf_operations[op].precedence == CF_BINDS_COMPARISON;
}

void cf_water_node_name(cf_text *text, const cf_expr *node)
{
    cf_text_add(text, node->water->name);
    for (size_t i = 0; i < node->arg_count; i++)
        for (unsigned k = 0; k < node->order[i]; k++)
            cf_text_printf(text, "_d%s", node->water->domain->arguments[i]);
}

/* The library has exact first derivatives. Higher ones are differences of those: central, or
 * one-sided at the edge of the range. */
static double water_value(const cf_expr *node, const double *args)
{
    unsigned order = node->order[0] + node->order[1];
    size_t by = node->order[0] > 0 ? 0 : 1;
    if (order <= 1) {
        double partials[CF_WATER_MAX_ARITY] = {NAN, NAN};
        double value = cf_water_evaluate(node->water, args, order == 1 ? partials : NULL);
        return order == 1 ? partials[by] : value;
    }
    cf_expr lower = *node;
    lower.order[by]--;
    double moved[CF_WATER_MAX_ARITY] = {args[0], node->arg_count > 1 ? args[1] : 0};
    double step = 1e-5 * moved[by]; /* about the cube root of the rounding error */
    double centre = moved[by];
    double here = water_value(&lower, moved);
    moved[by] = centre + step;
    double above = water_value(&lower, moved);
    moved[by] = centre - step;
    double below = water_value(&lower, moved);
    if (isnan(above) || isnan(below))
        return (isnan(above) ? here - below : above - here) / step;
    return (above - below) / (2 * step);
}

/* By squaring. Generated code does the same, operation for operation. */
static double whole_power(double base, unsigned exponent)
{
    if (exponent <= 3)
        return exponent == 1 ? base : exponent == 2 ? base * base : base * base * base;
    double even = whole_power(base * base, exponent / 2);
    return exponent % 2 == 0 ? even : even * base;
}

bool cf_power_avoids_pow(double exponent)
{
    enum { LARGEST_WHOLE = 16 };
    double size = fabs(exponent);
    return size == 0.25 || size == 0.5 ||
           (size >= 1 && size <= LARGEST_WHOLE && size == (unsigned)size);
}

static double power(double base, double exponent)
{
    if (isnan(base) || isnan(exponent))
        return NAN;
    if (!cf_power_avoids_pow(exponent))
        return pow(base, exponent);
    double size = fabs(exponent);
    double value = size >= 1     ? whole_power(base, (unsigned)size)
                   : size == 0.5 ? sqrt(base)
                                 : sqrt(sqrt(base));
    return exponent < 0 ? 1 / value : value;
}

static double compare(cf_op op, double left, double right)
{
    if (isnan(left) || isnan(right))
        return NAN;
    switch (op) {
    case CF_OP_LESS:
        return left < right;
    case CF_OP_LESS_EQUAL:
        return left <= right;
    case CF_OP_GREATER:
        return left > right;
    case CF_OP_GREATER_EQUAL:
        return left >= right;
    case CF_OP_EQUAL:
        return left == right;
    case CF_OP_NOT_EQUAL:
        return left != right;
    case CF_OP_MIN:
        return left < right ? left : right;
    default:
        return left > right ? left : right;
    }
}

static double apply_binary(cf_op op, double left, double right)
{
    bool unknown = isnan(left) || isnan(right);
    switch (op) {
    case CF_OP_ADD:
        return left + right;
    case CF_OP_SUBTRACT:
        return left - right;
    case CF_OP_MULTIPLY:
        return left * right;
    case CF_OP_DIVIDE:
        return left / right;
    case CF_OP_POWER:
        return power(left, right);
    case CF_OP_AND:
        if (left == 0 || right == 0)
            return 0;
        return unknown ? (double)NAN : 1;
    case CF_OP_OR:
        if (fabs(left) > 0 || fabs(right) > 0)
            return 1;
        return unknown ? (double)NAN : 0;
    case CF_OP_DERIV:
        return NAN;
    default:
        return compare(op, left, right);
    }
}

static double negate(double value)
{
    return -value;
}

static double logical_not(double value)
{
    return compare(CF_OP_EQUAL, value, 0);
}

static double (*const unary_functions[CF_OP_COUNT])(double) = {
    [CF_OP_NEGATE] = negate, [CF_OP_NOT] = logical_not, [CF_OP_EXP] = exp,   [CF_OP_LN] = log,
    [CF_OP_LOG10] = log10,   [CF_OP_SQRT] = sqrt,       [CF_OP_CBRT] = cbrt, [CF_OP_ABS] = fabs,
    [CF_OP_SIN] = sin,       [CF_OP_COS] = cos,         [CF_OP_TAN] = tan,   [CF_OP_ASIN] = asin,
    [CF_OP_ACOS] = acos,     [CF_OP_ATAN] = atan,       [CF_OP_SINH] = sinh, [CF_OP_COSH] = cosh,
    [CF_OP_TANH] = tanh,     [CF_OP_ERF] = erf,
};

double cf_expr_apply(const cf_expr *node, const double *args)
{
    if (node->op == CF_OP_WATER)
        return water_value(node, args);
    switch (node->arg_count) {
    case 0:
        return node->op == CF_OP_NUMBER ? node->number : (double)NAN;
    case 1:
        return unary_functions[node->op](args[0]);
    case 2:
        return apply_binary(node->op, args[0], args[1]);
    default:
        return isnan(args[0]) ? (double)NAN : args[args[0] != 0 ? 1 : 2];
    }
}
