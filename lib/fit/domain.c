/* After a failed solve: was it the data's fault? */
#include "core/number.h"
#include "fit/problem.h"

#include <math.h>

typedef struct inspection {
    const cf_fit_problem *problem;
    double *values; /* of each name, on the row in question */
    cf_arena *arena;
    size_t visits;
} inspection;

static bool is_given(const inspection *state, const cf_expr *expr)
{
    const cf_fit_problem *problem = state->problem;
    for (size_t j = 0; j < problem->parameter_count; j++) {
        size_t first = problem->parameters[j].first;
        if (problem->lower[first] < problem->upper[first] &&
            cf_expr_uses(expr, problem->parameters[j].name))
            return false;
    }
    return true;
}

static double value_of(const inspection *state, const cf_expr *expr)
{
    const cf_fit_problem *problem = state->problem;
    return cf_expr_value(expr, problem->names, state->values,
                         problem->variable_count + problem->parameter_count);
}

static const char *has_value(const inspection *state, const cf_expr *expr, const char *consequence)
{
    return cf_arena_printf(state->arena, "%s is %s, %s", cf_expr_text(state->arena, expr, 6),
                           cf_rounded(value_of(state, expr), 6).text, consequence);
}

/* A part that no choice of the parameters can mend, in words, or NULL. Under log error a `factor`
 * of the whole formula may not be 0 either. */
static const char *find_fault(inspection *state, const cf_expr *expr, bool factor)
{
    const cf_fit_problem *problem = state->problem;
    const size_t most_visits = 100000;
    const cf_expr *const *args = expr->args;
    if (++state->visits > most_visits)
        return NULL;
    if (is_given(state, expr)) {
        if (factor && value_of(state, expr) == 0)
            return has_value(state, expr, "and --error log takes its logarithm");
        return cf_expr_explain(state->arena, expr, problem->names, state->values,
                               problem->variable_count + problem->parameter_count);
    }
    if (expr->op == CF_OP_IF)
        return is_given(state, args[0])
                   ? find_fault(state, args[value_of(state, args[0]) != 0 ? 1 : 2], factor)
                   : NULL;
    if (expr->op == CF_OP_POWER && is_given(state, args[0]) && value_of(state, args[0]) < 0)
        return has_value(state, args[0],
                         "and a negative value has no logarithm and no fitted power");
    if (expr->op == CF_OP_DIVIDE && is_given(state, args[1]) && value_of(state, args[1]) == 0)
        return has_value(state, args[1], "and the formula divides by it");
    for (size_t i = 0; i < expr->arg_count; i++) {
        bool multiplies = expr->op == CF_OP_MULTIPLY ||
                          (i == 0 && (expr->op == CF_OP_DIVIDE || expr->op == CF_OP_POWER));
        const char *fault = find_fault(state, args[i], factor && multiplies);
        if (fault)
            return fault;
    }
    return NULL;
}

static cf_status inspect(inspection *state, cf_error *error)
{
    const size_t most_inspected = 200;
    const cf_fit_problem *problem = state->problem;
    const cf_fit_sample *all = &problem->all;
    double *unknowns = CF_NEW(state->arena, double, problem->unknown_count);
    double *errors = CF_NEW(state->arena, double, all->rows * problem->equation_count);
    state->values =
        CF_NEW(state->arena, double, problem->variable_count + problem->parameter_count);
    CF_TRY(cf_arena_check(state->arena, error));

    /* Small and not whole, so that nothing overflows and a negative base shows. */
    for (size_t u = 0; u < problem->unknown_count; u++) {
        unknowns[u] = problem->lower[u] == problem->upper[u] ? problem->lower[u] : 1e-3;
        state->values[problem->variable_count + problem->owner[u]] = unknowns[u];
    }
    CF_TRY(cf_fit_errors(problem, all, unknowns, (cf_fit_output){.values = errors}, error));
    size_t inspected = 0;
    for (size_t i = 0; i < all->rows * problem->equation_count && inspected < most_inspected; i++) {
        if (isfinite(errors[i]))
            continue;
        inspected++;
        size_t row = i % all->rows;
        for (size_t v = 0; v < problem->variable_count; v++)
            state->values[v] = all->variables[v][row];
        const char *fault = find_fault(state, problem->plain.exprs[i / all->rows],
                                       problem->settings->measure == CF_FIT_LOG);
        if (fault)
            return cf_refuse(
                error, cf_table_place(problem->relation.table, cf_fit_table_row(all, row)).text,
                "change the formula, or leave such rows out with --where",
                "the formula is undefined on this row: %s", fault);
    }
    return CF_OK;
}

cf_status cf_fit_check_domain(const cf_fit_problem *problem, cf_error *error)
{
    cf_arena work = {0};
    inspection state = {.problem = problem, .arena = &work};
    cf_status status = inspect(&state, error);
    cf_arena_release(&work);
    return status;
}
