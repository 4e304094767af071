/* The value at one point, and the reason when it is not finite. */
#include "core/number.h"
#include "formula/tree.h"
#include "water/water.h"

#include <math.h>

enum { DIGITS_SHOWN = 6, HEIGHT_SHOWN = 7 };

typedef struct evaluation {
    cf_arena arena;
    cf_walk walk;
    double *values; /* of each node of the walk; NULL when memory failed */
} evaluation;

static void gather_arguments(const evaluation *point, const cf_expr *node, double args[3])
{
    for (size_t k = 0; k < node->arg_count; k++)
        args[k] = point->values[cf_walk_find(&point->walk, node->args[k])];
}

static evaluation evaluate(const cf_expr *expr, const char *const *names, const double *values,
                           size_t count)
{
    evaluation point = {0};
    if (cf_walk_build(&point.walk, &point.arena, &expr, 1))
        point.values = CF_NEW(&point.arena, double, point.walk.count);
    for (size_t i = 0; point.values && i < point.walk.count; i++) {
        const cf_expr *node = point.walk.nodes[i];
        size_t index = node->op == CF_OP_NAME ? cf_name_index(names, count, node->name) : count;
        double args[3] = {0};
        gather_arguments(&point, node, args);
        point.values[i] = index < count ? values[index] : cf_expr_apply(node, args);
    }
    return point;
}

static double result_of(const evaluation *point)
{
    return point->values ? point->values[point->walk.count - 1] : (double)NAN;
}

double cf_expr_value(const cf_expr *expr, const char *const *names, const double *values,
                     size_t count)
{
    evaluation point = evaluate(expr, names, values, count);
    double value = result_of(&point);
    cf_arena_release(&point.arena);
    return value;
}

/* The argument that made a node's value not finite, or their number when the node did so itself. */
static size_t culprit_among(const cf_expr *node, const double *args)
{
    if (node->op == CF_OP_IF)
        return isnan(args[0]) ? 0 : args[0] != 0 ? 1 : 2;
    for (size_t k = 0; k < node->arg_count; k++)
        if (isnan(args[k]))
            return k;
    size_t index = 0;
    while (index < node->arg_count && !isinf(args[index]))
        index++;
    return index;
}

static void describe_fault(cf_text *text, const cf_expr *node, const double *args)
{
    cf_digits first = cf_rounded(args[0], DIGITS_SHOWN);
    cf_digits second = cf_rounded(args[1], DIGITS_SHOWN);
    cf_error outside;
    if (node->op == CF_OP_WATER && cf_water_check(node->water, args, &outside) != CF_OK)
        cf_text_add(text, outside.cause);
    else if (node->op == CF_OP_LN || node->op == CF_OP_LOG10)
        cf_text_printf(text, "the logarithm of %s", first.text);
    else if (node->op == CF_OP_SQRT)
        cf_text_printf(text, "the square root of %s", first.text);
    else if (node->op == CF_OP_ASIN || node->op == CF_OP_ACOS)
        cf_text_printf(text, "the arc %s of %s", node->op == CF_OP_ASIN ? "sine" : "cosine",
                       cf_exact(args[0]).text);
    else if (node->op == CF_OP_DIVIDE && args[1] == 0)
        cf_text_add(text, "a division by zero");
    else if (node->op == CF_OP_POWER && args[0] == 0)
        cf_text_printf(text, "0 to the negative power %s", second.text);
    else if (node->op == CF_OP_POWER && args[0] < 0 && args[1] != floor(args[1]))
        cf_text_printf(text, "the negative number %s to the fractional power %s", first.text,
                       second.text);
    else if (node->op == CF_OP_POWER)
        cf_text_printf(text, "an overflow of %s to the power %s", first.text, second.text);
    else if (node->arg_count == 1)
        cf_text_printf(text, "an overflow at the argument %s", first.text);
    else
        cf_text_add(text, node->arg_count > 0 ? "an overflow" : "a value that is no number");
}

/* Shows the top levels of a node, with a placeholder for what lies deeper. */
static const cf_expr *abridged(cf_pool *pool, const cf_expr *node, size_t levels)
{
    if (levels <= 1 && node->arg_count > 0)
        return cf_pool_intern(pool, (cf_expr){.op = CF_OP_NUMBER, .name = "..."});
    const cf_expr *args[3] = {NULL};
    for (size_t k = 0; k < node->arg_count; k++)
        args[k] = abridged(pool, node->args[k], levels - 1);
    return cf_pool_rebuild(pool, node, args);
}

static void describe(cf_text *text, evaluation *point, const cf_expr *node)
{
    double args[3] = {0};
    for (;;) {
        gather_arguments(point, node, args);
        size_t culprit = culprit_among(node, args);
        if (culprit == node->arg_count)
            break;
        node = node->args[culprit];
    }
    if (node->op == CF_OP_NAME) {
        bool missing = isnan(point->values[cf_walk_find(&point->walk, node)]);
        cf_text_printf(text, "%s is %s", node->name, missing ? "missing" : "infinite");
        return;
    }
    describe_fault(text, node, args);
    cf_text_add(text, ", in ");
    cf_expr_print(text, abridged(cf_pool_new(&point->arena), node, HEIGHT_SHOWN), DIGITS_SHOWN);
}

const char *cf_expr_explain(cf_arena *arena, const cf_expr *expr, const char *const *names,
                            const double *values, size_t count)
{
    evaluation point = evaluate(expr, names, values, count);
    bool finite = isfinite(result_of(&point));
    cf_text text = {0};
    if (point.values && !finite)
        describe(&text, &point, expr);
    text.failed |= point.arena.failed;
    cf_arena_release(&point.arena);
    return finite ? NULL : cf_text_finish(&text, arena);
}
