/* Recognising breakpoints: a parameter p in `x < p`, `max(x - p, 0)`, `min(x, p)` or `abs(x - p)`,
 * where x is any expression of the data. */
#include "fit/problem.h"

/* What changes sign where a node changes its branch, or NULL. */
static const cf_expr *switching_difference(cf_pool *pool, const cf_expr *node)
{
    bool ordering =
        cf_op_is_comparison(node->op) && node->op != CF_OP_EQUAL && node->op != CF_OP_NOT_EQUAL;
    if (ordering || node->op == CF_OP_MIN || node->op == CF_OP_MAX)
        return cf_expr_subtract(pool, node->args[0], node->args[1]);
    return node->op == CF_OP_ABS ? node->args[0] : NULL;
}

/* The value of the parameter at which the difference is 0, in terms of the variables; or NULL. */
static const cf_expr *threshold_of(const cf_fit_problem *problem, const cf_expr *difference,
                                   const char *name)
{
    cf_pool *pool = problem->relation.pool;
    const double zero = 0;
    if (!cf_expr_uses(difference, name))
        return NULL;
    const cf_expr *slope = cf_expr_derive(pool, difference, name);
    const cf_expr *rest = cf_expr_substitute_numbers(pool, difference, &name, &zero, 1);
    const cf_expr *threshold = cf_expr_simplify(
        pool, cf_expr_divide(pool, cf_expr_unary(pool, CF_OP_NEGATE, rest), slope));
    const char *const *parameters = problem->names + problem->variable_count;
    if (cf_expr_is(slope, 0) || cf_expr_uses_any(threshold, parameters, problem->parameter_count) ||
        cf_expr_uses_any(slope, parameters, problem->parameter_count))
        return NULL;
    return cf_expr_uses_any(threshold, problem->names, problem->variable_count) ? threshold : NULL;
}

static bool has_slope(const cf_fit_problem *problem, const cf_fit_form *form, size_t j)
{
    for (size_t k = 0; k < form->count; k++)
        if (!cf_expr_is(form->slopes[k * problem->parameter_count + j], 0))
            return true;
    return false;
}

static cf_status classify(cf_fit_problem *problem, size_t j, cf_error *error)
{
    cf_fit_parameter *parameter = &problem->parameters[j];
    bool smooth = has_slope(problem, &problem->plain, j);
    for (size_t i = 0; i < problem->condition_count; i++)
        smooth |= has_slope(problem, &problem->conditions[i].plain, j);
    parameter->jumps = !smooth && parameter->threshold;
    if (parameter->threshold)
        return cf_program_compile(problem->relation.arena, &parameter->threshold, 1, problem->names,
                                  problem->variable_count + problem->parameter_count,
                                  &parameter->threshold_values, error);
    if (!smooth && problem->plain.switches[j] &&
        problem->lower[parameter->first] < problem->upper[parameter->first])
        return cf_refuse(
            error, "--model",
            "let the breakpoint stand alone, as in if(Re*Pr < b, ...), or hold it with "
            "--fix",
            "%s only decides a comparison, in a way that cannot be fitted", parameter->name);
    return CF_OK;
}

cf_status cf_fit_find_breakpoints(cf_fit_problem *problem, cf_error *error)
{
    const cf_expr **nodes = NULL;
    size_t count = cf_expr_nodes(problem->plain.exprs, problem->equation_count,
                                 problem->relation.arena, &nodes);
    for (size_t i = 0; i < count; i++) {
        const cf_expr *difference = switching_difference(problem->relation.pool, nodes[i]);
        for (size_t j = 0; difference && j < problem->parameter_count; j++) {
            cf_fit_parameter *parameter = &problem->parameters[j];
            if (!parameter->threshold)
                parameter->threshold = threshold_of(problem, difference, parameter->name);
        }
    }
    CF_TRY(cf_arena_check(problem->relation.arena, error));
    for (size_t j = 0; j < problem->parameter_count; j++)
        CF_TRY(classify(problem, j, error));
    return CF_OK;
}
