/* Substitution, and other ways of rebuilding an expression. */
#include "formula/tree.h"

const cf_expr *cf_expr_rewrite(cf_pool *pool, const cf_expr *expr, cf_rewrite_rule *rule,
                               const void *context)
{
    cf_arena arena = {0};
    cf_walk walk;
    const cf_expr **results = NULL;
    if (cf_walk_build(&walk, &arena, &expr, 1))
        results = CF_NEW(&arena, const cf_expr *, walk.count);
    for (size_t i = 0; results && i < walk.count; i++) {
        const cf_expr *node = walk.nodes[i];
        const cf_expr *args[3] = {NULL};
        for (size_t k = 0; k < node->arg_count; k++)
            args[k] = results[cf_walk_find(&walk, node->args[k])];
        if (node->op == CF_OP_DERIV)
            args[1] = cf_pool_rebuild(pool, node->args[1], args);
        results[i] = rule(pool, node, args, context);
    }
    const cf_expr *result = results ? results[walk.count - 1] : cf_pool_fail(pool);
    cf_arena_release(&arena);
    return result;
}

static const cf_expr *copy_rule(cf_pool *pool, const cf_expr *node, const cf_expr *const *args,
                                const void *context)
{
    (void)context;
    return cf_pool_rebuild(pool, node, args);
}

const cf_expr *cf_pool_import(cf_pool *pool, const cf_expr *expr)
{
    return expr->pool == pool ? expr : cf_expr_rewrite(pool, expr, copy_rule, NULL);
}

static const cf_expr *simplify_rule(cf_pool *pool, const cf_expr *node, const cf_expr *const *args,
                                    const void *context)
{
    (void)context;
    return cf_expr_with(pool, node, args);
}

const cf_expr *cf_expr_simplify(cf_pool *pool, const cf_expr *expr)
{
    return cf_expr_rewrite(pool, expr, simplify_rule, NULL);
}

typedef struct substitution {
    const char *const *names;
    const cf_expr *const *values; /* or NULL, and then `numbers` */
    const double *numbers;
    size_t count;
} substitution;

static const cf_expr *substitute_rule(cf_pool *pool, const cf_expr *node,
                                      const cf_expr *const *args, const void *context)
{
    const substitution *list = context;
    if (node->op == CF_OP_NAME) {
        size_t index = cf_name_index(list->names, list->count, node->name);
        if (index < list->count)
            return list->values ? cf_pool_import(pool, list->values[index])
                                : cf_expr_number(pool, list->numbers[index]);
    }
    return cf_pool_tidy(pool, node, args);
}

const cf_expr *cf_expr_substitute(cf_pool *pool, const cf_expr *expr, const char *const *names,
                                  const cf_expr *const *values, size_t count)
{
    substitution list = {.names = names, .values = values, .count = count};
    return cf_expr_rewrite(pool, expr, substitute_rule, &list);
}

const cf_expr *cf_expr_substitute_numbers(cf_pool *pool, const cf_expr *expr,
                                          const char *const *names, const double *values,
                                          size_t count)
{
    substitution list = {.names = names, .numbers = values, .count = count};
    return cf_expr_rewrite(pool, expr, substitute_rule, &list);
}

const cf_expr *cf_expr_inline(cf_pool *pool, const cf_expr *expr, const cf_equation *definitions,
                              size_t count)
{
    cf_arena arena = {0};
    const char **names = CF_NEW(&arena, const char *, count);
    const cf_expr **values = CF_NEW(&arena, const cf_expr *, count);
    if (names && values) {
        /* Filled from the end, so that a later definition hides an earlier one of its name. */
        for (size_t known = 0; known < count; known++) {
            size_t first = count - known;
            names[first - 1] = definitions[known].name;
            values[first - 1] = cf_expr_substitute(pool, definitions[known].expr, names + first,
                                                   values + first, known);
        }
        expr = cf_expr_substitute(pool, expr, names, values, count);
    } else {
        expr = cf_pool_fail(pool);
    }
    cf_arena_release(&arena);
    return expr;
}

typedef struct replacement {
    const cf_expr *const *from;
    const cf_expr *const *to;
    size_t count;
} replacement;

static const cf_expr *replace_rule(cf_pool *pool, const cf_expr *node, const cf_expr *const *args,
                                   const void *context)
{
    const replacement *list = context;
    for (size_t i = 0; i < list->count; i++)
        if (cf_pool_import(pool, list->from[i]) == node)
            return cf_pool_import(pool, list->to[i]);
    return cf_pool_rebuild(pool, node, args);
}

const cf_expr *cf_expr_replace(cf_pool *pool, const cf_expr *expr, const cf_expr *const *from,
                               const cf_expr *const *to, size_t count)
{
    replacement list = {from, to, count};
    return cf_expr_rewrite(pool, cf_pool_import(pool, expr), replace_rule, &list);
}
