/* The logarithm of a formula, written so that power laws and Arrhenius forms come out linear:
 * ln(A*x^b*exp(-E/T)) = [ln A] + b*ln(x) - E/T. */
#include "fit/problem.h"

#include <math.h>

/* Products nested deeper than this are left whole. Definitions share their parts, and without a
 * limit a chain of them could be written out exponentially often. */
enum { MOST_FACTORS = 10000 };

typedef struct expansion {
    const cf_fit_problem *problem;
    cf_pool *pool;
    const bool *logged;
    bool *factor;    /* for each parameter: it was met as a factor; may be NULL */
    bool *elsewhere; /* for each parameter: it was met in any other way; may be NULL */
    bool spoilt;     /* a logged parameter was met in another way */
    size_t factors;
} expansion;

/* Notes the parameters of a part that is taken over as it is. */
static const cf_expr *keep(expansion *state, const cf_expr *expr)
{
    for (size_t j = 0; j < state->problem->parameter_count; j++) {
        if (!(state->elsewhere || state->logged[j]) ||
            !cf_expr_uses(expr, state->problem->parameters[j].name))
            continue;
        state->spoilt |= state->logged[j];
        if (state->elsewhere)
            state->elsewhere[j] = true;
    }
    return expr;
}

static const cf_expr *expand(expansion *state, const cf_expr *expr)
{
    const cf_fit_problem *problem = state->problem;
    const char *const *parameters = problem->names + problem->variable_count;
    cf_pool *pool = state->pool;
    const cf_expr *const *args = expr->args;
    bool whole = ++state->factors > MOST_FACTORS ||
                 !cf_expr_uses_any(expr, parameters, problem->parameter_count);

    switch (whole ? CF_OP_NUMBER : expr->op) {
    case CF_OP_NAME: {
        size_t j = cf_fit_name_index(parameters, problem->parameter_count, expr->name);
        if (state->factor)
            state->factor[j] = true;
        return state->logged[j] ? expr : cf_expr_unary(pool, CF_OP_LN, expr);
    }
    case CF_OP_MULTIPLY:
    case CF_OP_DIVIDE: {
        const cf_expr *left = expand(state, args[0]);
        const cf_expr *right = expand(state, args[1]);
        return cf_expr_binary(pool, expr->op == CF_OP_DIVIDE ? CF_OP_SUBTRACT : CF_OP_ADD, left,
                              right);
    }
    case CF_OP_POWER:
        return cf_expr_multiply(pool, keep(state, args[1]), expand(state, args[0]));
    case CF_OP_SQRT:
    case CF_OP_CBRT:
        return cf_expr_divide(pool, expand(state, args[0]),
                              cf_expr_number(pool, expr->op == CF_OP_SQRT ? 2 : 3));
    case CF_OP_EXP:
        return keep(state, args[0]);
    case CF_OP_IF: {
        const cf_expr *then = expand(state, args[1]);
        return cf_expr_if(pool, keep(state, args[0]), then, expand(state, args[2]));
    }
    default:
        return cf_expr_unary(pool, CF_OP_LN, keep(state, expr));
    }
}

const cf_expr *cf_fit_logarithm(const cf_fit_problem *problem, const cf_expr *expr,
                                const bool *logged)
{
    expansion state = {.problem = problem, .pool = problem->relation.pool, .logged = logged};
    const cf_expr *logarithm = expand(&state, expr);
    return state.spoilt ? NULL : logarithm;
}

void cf_fit_find_factors(const cf_fit_problem *problem, bool *logged)
{
    cf_arena *arena = problem->relation.arena;
    expansion state = {.problem = problem,
                       .pool = problem->relation.pool,
                       .logged = logged,
                       .factor = CF_NEW(arena, bool, problem->parameter_count),
                       .elsewhere = CF_NEW(arena, bool, problem->parameter_count)};
    if (arena->failed)
        return;
    for (size_t k = 0; k < problem->equation_count; k++) {
        state.factors = 0;
        expand(&state, problem->plain.exprs[k]);
    }
    for (size_t j = 0; j < problem->parameter_count; j++)
        logged[j] = state.factor[j] && !state.elsewhere[j] &&
                    problem->upper[problem->parameters[j].first] > 0;
}
