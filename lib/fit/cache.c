/* A water property costs a hundred times what the rest of a formula does, and a nonlinear fit would
 * compute it again at every trial. So those that hold no parameter become variables. Where the
 * argument is uncertain and has to move by a few sigmas, each row gets a quartic through five
 * values of the property, provided that this is as good as exact. */
#include "fit/problem.h"

#include <math.h>
#include <string.h>

enum { NODES = 5, MOST_CACHED = 32, NEW_VARIABLES = MOST_CACHED * (NODES + 2) };

/* In units of `reach`, which is two sigmas of the argument. */
static const double node_places[NODES] = {0, 1, -1, 2, -2};
static const double check_places[] = {3, -3};
static const double tolerance = 2e-9;

typedef struct cache {
    cf_fit_problem *problem;
    cf_arena *arena;
    cf_pool *pool;
    const char *names[NEW_VARIABLES];
    const double *columns[NEW_VARIABLES];
    size_t count;
} cache;

static const cf_expr *add_variable(cache *state, const double *column)
{
    state->names[state->count] = cf_arena_printf(state->arena, "`cached %zu", state->count);
    state->columns[state->count] = column;
    return cf_expr_name(state->pool, state->names[state->count++]);
}

static cf_status compute(const cache *state, const cf_expr *expr, double **values, cf_error *error)
{
    const cf_fit_problem *problem = state->problem;
    const cf_program *program = NULL;
    *values = CF_NEW(state->arena, double, problem->all.rows);
    CF_TRY(cf_arena_check(state->arena, error));
    CF_TRY(cf_program_compile(state->arena, &expr, 1, problem->names, problem->variable_count,
                              &program, error));
    return cf_fit_run(problem, program, &problem->all, NULL, values, error);
}

static cf_status find_reach(const cache *state, const cf_expr *argument, double *reach,
                            cf_error *error)
{
    const cf_fit_problem *problem = state->problem;
    for (size_t i = 0; i < problem->uncertain_count; i++) {
        size_t v = problem->uncertain[i];
        double *slope = NULL;
        CF_TRY(compute(state, cf_expr_derive(state->pool, argument, problem->names[v]), &slope,
                       error));
        for (size_t row = 0; row < problem->all.rows; row++)
            reach[row] += 2 * fabs(slope[row]) * problem->all.sigmas[v][row];
    }
    return CF_OK;
}

static double property_at(const cf_expr *function, double argument)
{
    const char *const name = function->args[0]->name;
    return cf_expr_value(function, &name, &argument, 1);
}

/* Newton's divided differences. Gives whether they hold beyond their nodes, too. */
static bool interpolate(const cf_expr *function, double centre, double reach, double *differences)
{
    for (size_t i = 0; i < NODES; i++)
        differences[i] = property_at(function, centre + reach * node_places[i]);
    for (size_t order = 1; order < NODES; order++)
        for (size_t i = NODES; i-- > order;)
            differences[i] =
                (differences[i] - differences[i - 1]) / (node_places[i] - node_places[i - order]);
    for (size_t check = 0; check < CF_COUNT(check_places); check++) {
        double exact = property_at(function, centre + reach * check_places[check]);
        double value = 0;
        for (size_t i = NODES; i-- > 0;)
            value = differences[i] + (check_places[check] - node_places[i]) * value;
        if (!(fabs(value - exact) <= tolerance * fabs(exact)))
            return false;
    }
    return true;
}

/* Leaves `*cheap` alone when the quartics are not good enough. */
static cf_status cache_moving(cache *state, const cf_expr *node, const cf_expr **cheap,
                              cf_error *error)
{
    cf_pool *pool = state->pool;
    size_t rows = state->problem->all.rows;
    double *reach = CF_NEW(state->arena, double, (NODES + 1) * rows);
    double *centre = NULL;
    const cf_expr *argument = cf_expr_name(pool, "argument");
    const cf_expr *function = cf_expr_with(pool, node, &argument);
    CF_TRY(compute(state, node->args[0], &centre, error));
    CF_TRY(find_reach(state, node->args[0], reach, error));
    double *columns = reach + rows;
    bool good = true;
#pragma omp parallel for reduction(&& : good) if (rows > 1000)
    for (size_t row = 0; row < rows; row++) {
        double differences[NODES];
        reach[row] = fmax(reach[row], 1e-4 * fabs(centre[row]));
        good = interpolate(function, centre[row], reach[row], differences) && good;
        for (size_t i = 0; i < NODES; i++)
            columns[i * rows + row] = differences[i];
    }
    if (!good)
        return CF_OK;
    const cf_expr *offset = cf_expr_subtract(pool, node->args[0], add_variable(state, centre));
    const cf_expr *place = cf_expr_divide(pool, offset, add_variable(state, reach));
    *cheap = cf_expr_number(pool, 0);
    for (size_t i = NODES; i-- > 0;) {
        const cf_expr *factor = cf_expr_subtract(pool, place, cf_expr_number(pool, node_places[i]));
        *cheap = cf_expr_add(pool, add_variable(state, columns + i * rows),
                             cf_expr_multiply(pool, factor, *cheap));
    }
    return CF_OK;
}

static cf_status cache_node(cache *state, const cf_expr *node, const cf_expr **cheap,
                            cf_error *error)
{
    const cf_fit_problem *problem = state->problem;
    bool moves = false;
    for (size_t i = 0; i < problem->uncertain_count; i++)
        moves |= cf_expr_uses(node, problem->names[problem->uncertain[i]]);
    if (moves)
        return node->arg_count == 1 ? cache_moving(state, node, cheap, error) : CF_OK;
    double *values = NULL;
    CF_TRY(compute(state, node, &values, error));
    *cheap = add_variable(state, values);
    return CF_OK;
}

static cf_status append_variables(const cache *state, cf_error *error)
{
    cf_fit_problem *problem = state->problem;
    size_t old = problem->variable_count;
    size_t count = old + state->count;
    const char **names = CF_NEW(state->arena, const char *, count + problem->parameter_count);
    const double **columns = CF_NEW(state->arena, const double *, 2 * count);
    CF_TRY(cf_arena_check(state->arena, error));
    for (size_t v = 0; v < count; v++) {
        names[v] = v < old ? problem->names[v] : state->names[v - old];
        columns[v] = v < old ? problem->all.variables[v] : state->columns[v - old];
        columns[count + v] = v < old ? problem->all.sigmas[v] : NULL;
    }
    memcpy(names + count, problem->names + old, problem->parameter_count * sizeof(const char *));
    problem->names = names;
    problem->all.variables = columns;
    problem->all.sigmas = columns + count;
    problem->variable_count = count;
    return CF_OK;
}

cf_status cf_fit_cache_properties(cf_fit_problem *problem, const cf_expr *const *right_sides,
                                  cf_error *error)
{
    cache state = {
        .problem = problem, .arena = problem->relation.arena, .pool = problem->relation.pool};
    const cf_expr **nodes = NULL;
    size_t count = cf_expr_nodes(right_sides, problem->equation_count, state.arena, &nodes);
    problem->costly = CF_NEW(state.arena, const cf_expr *, MOST_CACHED);
    problem->cheap = CF_NEW(state.arena, const cf_expr *, MOST_CACHED);
    CF_TRY(cf_arena_check(state.arena, error));
    for (size_t i = 0; i < count && problem->cached_count < MOST_CACHED; i++) {
        const cf_expr **cheap = &problem->cheap[problem->cached_count];
        if (nodes[i]->op != CF_OP_WATER ||
            cf_expr_uses_any(nodes[i], problem->names + problem->variable_count,
                             problem->parameter_count))
            continue;
        CF_TRY(cache_node(&state, nodes[i], cheap, error));
        if (*cheap)
            problem->costly[problem->cached_count++] = nodes[i];
    }
    return append_variables(&state, error);
}

const cf_expr *cf_fit_cheapened(const cf_fit_problem *problem, const cf_expr *expr)
{
    if (problem->cached_count == 0)
        return expr;
    return cf_expr_replace(problem->relation.pool, expr, problem->costly, problem->cheap,
                           problem->cached_count);
}
