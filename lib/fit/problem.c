#include "fit/problem.h"

#include "core/number.h"
#include "fit/require.h"

#include <math.h>
#include <string.h>

/* What building needs and solving does not. */
typedef struct builder {
    cf_fit_problem *problem;
    cf_fit_relation *relation;
    cf_arena *arena;
    cf_fit_clause *clauses;
    size_t clause_count;
    cf_equation *inlined; /* the definitions that are written out */
    size_t inlined_count;
    const cf_expr **right_sides;
} builder;

size_t cf_fit_width(const cf_fit_problem *problem, size_t parameter)
{
    return problem->parameters[parameter].per_source ? problem->source_count : 1;
}

const char *cf_fit_unknown_name(const cf_fit_problem *problem, size_t unknown, cf_arena *arena)
{
    const cf_fit_parameter *parameter = &problem->parameters[problem->owner[unknown]];
    if (!parameter->per_source)
        return parameter->name;
    return cf_arena_printf(arena, "%s[%s]", parameter->name,
                           problem->source_labels[unknown - parameter->first]);
}

double cf_fit_typical(const cf_fit_problem *problem, size_t parameter, const double *values,
                      const bool *present)
{
    const double *own = values + problem->parameters[parameter].first;
    size_t width = cf_fit_width(problem, parameter);
    bool geometric =
        problem->settings->measure == CF_FIT_LOG && problem->logarithm.logged[parameter];
    double sum = 0;
    double logarithms = 0;
    double count = 0;
    double low = INFINITY;
    double high = -INFINITY;
    for (size_t s = 0; s < width; s++) {
        if (present && width > 1 && !present[s])
            continue;
        sum += own[s];
        logarithms += own[s] > 0 ? log(own[s]) : 0;
        count++;
        low = fmin(low, own[s]);
        high = fmax(high, own[s]);
    }
    double mean = geometric && low > 0 ? exp(logarithms / count) : sum / count;
    return fmin(high, fmax(low, mean));
}

static bool has_sigma(const builder *state, const cf_column *column)
{
    const char **items = NULL;
    size_t count = cf_args_list(state->problem->settings->args, "sigma", state->arena, &items);
    for (size_t i = 0; i < count; i++) {
        const char *name = NULL;
        const char *value = NULL;
        cf_error ignored; /* it is met again when the sigmas are read */
        if (cf_parse_pair("sigma", items[i], state->arena, &name, &value, &ignored) == CF_OK &&
            cf_table_match(state->relation->table, name) == column)
            return true;
    }
    return false;
}

static bool clause_moves(const builder *state, const cf_fit_clause *clause, const char *name)
{
    const cf_expr *sides[] = {clause->greater, clause->lesser};
    const cf_expr **nodes = NULL;
    size_t count = cf_expr_nodes(sides, 2, state->arena, &nodes);
    for (size_t i = 0; i < count; i++)
        if (nodes[i]->op == CF_OP_DERIV && strcmp(nodes[i]->args[1]->name, name) == 0)
            return true;
    return cf_fit_name_index(clause->placed, clause->placed_count, name) < clause->placed_count;
}

/* A --let without parameters already has its column, and serves as a variable. It is written out
 * only where the quantities in it have to move: for their sigmas, or over a condition's range. */
static bool stays_a_variable(const builder *state, size_t definition)
{
    const cf_fit_relation *relation = state->relation;
    const cf_column *column = relation->let_columns[definition];
    if (!column || has_sigma(state, column))
        return column != NULL;
    bool ranges = false;
    for (size_t i = 0; i < state->clause_count; i++) {
        if (clause_moves(state, &state->clauses[i], relation->definitions[definition].name))
            return true;
        ranges |= !state->clauses[i].at_data;
    }
    const cf_expr *expr = cf_expr_inline(relation->pool, relation->definitions[definition].expr,
                                         state->inlined, state->inlined_count);
    bool uncertain = false;
    const char **names = NULL;
    size_t count = cf_expr_names(expr, state->arena, &names);
    for (size_t i = 0; i < count; i++)
        uncertain |= has_sigma(state, cf_table_find(relation->table, names[i]));
    return !ranges && !uncertain;
}

static const cf_expr *written_out(const builder *state, const cf_expr *expr)
{
    return cf_expr_inline(state->relation->pool, expr, state->inlined, state->inlined_count);
}

static void add_variable_if_used(builder *state, cf_fit_input variable)
{
    bool used = false;
    for (size_t k = 0; k < state->relation->equation_count; k++)
        used |= cf_expr_uses(state->right_sides[k], variable.name);
    for (size_t i = 0; i < state->clause_count; i++)
        used |= cf_expr_uses(state->clauses[i].greater, variable.name) ||
                cf_expr_uses(state->clauses[i].lesser, variable.name);
    if (used)
        state->problem->variables[state->problem->variable_count++] = variable;
}

static cf_status list_names(builder *state, cf_error *error)
{
    cf_fit_problem *problem = state->problem;
    const cf_fit_relation *relation = state->relation;
    size_t most = relation->equation_count + relation->input_count + relation->definition_count;
    state->inlined = CF_NEW(state->arena, cf_equation, relation->definition_count);
    state->right_sides = CF_NEW(state->arena, const cf_expr *, relation->equation_count);
    problem->variables = CF_NEW(state->arena, cf_fit_input, most);
    problem->names = CF_NEW(state->arena, const char *, most + relation->parameter_count);
    CF_TRY(cf_arena_check(state->arena, error));

    for (size_t i = 0; i < relation->definition_count; i++)
        if (!stays_a_variable(state, i))
            state->inlined[state->inlined_count++] = relation->definitions[i];
    for (size_t i = 0; i < state->clause_count; i++) {
        state->clauses[i].greater = written_out(state, state->clauses[i].greater);
        state->clauses[i].lesser = written_out(state, state->clauses[i].lesser);
    }
    for (size_t k = 0; k < relation->equation_count; k++) {
        const cf_column *output = relation->outputs[k];
        state->right_sides[k] = written_out(state, relation->equations[k].expr);
        problem->variables[problem->variable_count++] =
            (cf_fit_input){cf_fit_measured_name(state->arena, k), output->unit, output, {1, 0}};
    }
    for (size_t i = 0; i < relation->input_count; i++)
        add_variable_if_used(state, relation->inputs[i]);
    for (size_t i = 0; i < relation->definition_count; i++) {
        const cf_column *column = relation->let_columns[i];
        if (column)
            add_variable_if_used(
                state, (cf_fit_input){relation->definitions[i].name, column->unit, column, {1, 0}});
    }
    for (size_t v = 0; v < problem->variable_count; v++)
        problem->names[v] = problem->variables[v].name;
    for (size_t j = 0; j < relation->parameter_count; j++)
        problem->names[problem->variable_count + j] = relation->parameters[j];
    return cf_arena_check(state->arena, error);
}

static cf_status find_parameter(const cf_fit_problem *problem, const char *option, const char *name,
                                size_t *parameter, cf_error *error)
{
    const cf_fit_relation *relation = &problem->relation;
    *parameter = cf_fit_name_index(relation->parameters, relation->parameter_count, name);
    if (*parameter < relation->parameter_count)
        return CF_OK;
    cf_error_set(error, CF_BAD_INPUT, "%s is %s", name,
                 cf_table_find(relation->table, name) ? "a column of the data, not a parameter"
                                                      : "not a parameter of the formula");
    cf_error_place(error, "--%s", option);
    cf_error_suggest(error, name, relation->parameters, relation->parameter_count);
    return CF_BAD_INPUT;
}

/* "A" stands for all of a parameter's unknowns, and "A[rig 2]" for that of one source. */
static cf_status find_unknowns(const cf_fit_problem *problem, const char *option, const char *name,
                               size_t *first, size_t *count, cf_error *error)
{
    cf_arena *arena = problem->relation.arena;
    const char *bracket = strchr(name, '[');
    size_t j = 0;
    CF_TRY(find_parameter(problem, option,
                          bracket ? cf_trim(arena, name, (size_t)(bracket - name)) : name, &j,
                          error));
    *first = problem->parameters[j].first;
    *count = bracket ? 1 : cf_fit_width(problem, j);
    if (!bracket)
        return CF_OK;
    const char *label = cf_trim(arena, bracket + 1, strcspn(bracket + 1, "]"));
    size_t source = cf_fit_name_index(problem->source_labels, problem->source_count, label);
    *first += source;
    if (problem->parameters[j].per_source && source < problem->source_count)
        return CF_OK;
    cf_error_set(error, CF_BAD_INPUT, "%s has no value of its own for a source '%s'",
                 problem->parameters[j].name, label);
    cf_error_place(error, "--%s", option);
    if (problem->parameters[j].per_source)
        cf_error_suggest(error, label, problem->source_labels, problem->source_count);
    return CF_BAD_INPUT;
}

/* Applies one item of --bound, --start or --fix. */
static cf_status set_unknowns(cf_fit_problem *problem, const char *option, const char *item,
                              cf_error *error)
{
    const char *name = NULL;
    const char *text = NULL;
    size_t first = 0;
    size_t count = 0;
    double low = NAN;
    double high = NAN;
    CF_TRY(cf_parse_pair(option, item, problem->relation.arena, &name, &text, error));
    CF_TRY(find_unknowns(problem, option, name, &first, &count, error));
    bool bound = strcmp(option, "bound") == 0;
    CF_TRY(bound ? cf_parse_range(option, text, &low, &high, error)
                 : cf_parse_number(option, text, &low, error));
    high = bound ? high : low;
    for (size_t u = first; u < first + count; u++) {
        if (low > problem->upper[u] || high < problem->lower[u])
            return cf_refuse(error, NULL, "change one of them",
                             "--%s %s lies outside the bounds of %s, %s to %s", option, item, name,
                             cf_exact(problem->lower[u]).text, cf_exact(problem->upper[u]).text);
        if (strcmp(option, "start") == 0) {
            problem->start[u] = low;
        } else {
            problem->lower[u] = fmax(problem->lower[u], low);
            problem->upper[u] = fmin(problem->upper[u], high);
        }
    }
    return CF_OK;
}

static cf_status list_unknowns(cf_fit_problem *problem, cf_arena *arena, cf_error *error)
{
    const char **items = NULL;
    size_t count = cf_args_list(problem->settings->args, "per-source", arena, &items);
    problem->parameters = CF_NEW(arena, cf_fit_parameter, problem->parameter_count);
    CF_TRY(cf_arena_check(arena, error));
    for (size_t i = 0, j = 0; i < count; i++) {
        CF_TRY(find_parameter(problem, "per-source", items[i], &j, error));
        problem->parameters[j].per_source = true;
    }
    for (size_t j = 0; j < problem->parameter_count; j++) {
        problem->parameters[j].name = problem->relation.parameters[j];
        problem->parameters[j].first = problem->unknown_count;
        problem->unknown_count += cf_fit_width(problem, j);
    }
    problem->owner = CF_NEW(arena, size_t, problem->unknown_count);
    problem->lower = CF_NEW(arena, double, problem->unknown_count);
    problem->upper = CF_NEW(arena, double, problem->unknown_count);
    problem->start = CF_NEW(arena, double, problem->unknown_count);
    CF_TRY(cf_arena_check(arena, error));
    for (size_t j = 0, u = 0; j < problem->parameter_count; j++)
        for (size_t s = 0; s < cf_fit_width(problem, j); s++, u++) {
            problem->owner[u] = j;
            problem->lower[u] = -INFINITY;
            problem->upper[u] = INFINITY;
            problem->start[u] = problem->relation.published[j];
        }
    return CF_OK;
}

static cf_status read_limits(cf_fit_problem *problem, cf_arena *arena, cf_error *error)
{
    static const char *const options[] = {"bound", "start", "fix"};
    for (size_t option = 0; option < CF_COUNT(options); option++) {
        const char **items = NULL;
        size_t count = cf_args_list(problem->settings->args, options[option], arena, &items);
        CF_TRY(cf_arena_check(arena, error));
        for (size_t i = 0; i < count; i++)
            CF_TRY(set_unknowns(problem, options[option], items[i], error));
    }
    return CF_OK;
}

static cf_status build_logarithm(cf_fit_problem *problem, cf_arena *arena, cf_error *error)
{
    bool *logged = CF_NEW(arena, bool, problem->parameter_count);
    const cf_expr **exprs = CF_NEW(arena, const cf_expr *, problem->equation_count);
    CF_TRY(cf_arena_check(arena, error));
    problem->logarithm.logged = logged;
    if (problem->relation.polynomial)
        return CF_OK; /* its logarithm is of no use, and has many large derivatives */
    cf_fit_find_factors(problem, logged);
    for (size_t k = 0; k < problem->equation_count; k++) {
        exprs[k] = cf_fit_logarithm(problem, problem->plain.exprs[k], logged);
        if (!exprs[k])
            return cf_arena_check(arena, error);
    }
    return cf_fit_form_build(problem, exprs, problem->equation_count, logged, &problem->logarithm,
                             error);
}

static cf_status build_input_slopes(cf_fit_problem *problem, cf_arena *arena, cf_error *error)
{
    size_t equations = problem->equation_count;
    size_t inputs = problem->uncertain_count;
    const cf_expr **exprs = CF_NEW(arena, const cf_expr *, equations *(1 + inputs));
    CF_TRY(cf_arena_check(arena, error));
    for (size_t k = 0; k < equations; k++) {
        exprs[k] = cf_fit_cheapened(problem, problem->plain.exprs[k]);
        for (size_t i = 0; i < inputs; i++)
            exprs[equations + k * inputs + i] = cf_expr_derive(
                problem->relation.pool, exprs[k], problem->names[problem->uncertain[i]]);
    }
    return cf_program_compile(arena, exprs, equations * (1 + inputs), problem->names,
                              problem->variable_count + problem->parameter_count,
                              &problem->input_slopes, error);
}

static cf_status build_forms(builder *state, cf_error *error)
{
    cf_fit_problem *problem = state->problem;
    CF_TRY(cf_fit_cache_properties(problem, state->right_sides, error));
    CF_TRY(cf_fit_form_build(problem, state->right_sides, problem->equation_count, NULL,
                             &problem->plain, error));
    CF_TRY(build_logarithm(problem, state->arena, error));
    if (problem->uncertain_count > 0)
        CF_TRY(build_input_slopes(problem, state->arena, error));
    problem->conditions = CF_NEW(state->arena, cf_fit_condition, state->clause_count);
    CF_TRY(cf_arena_check(state->arena, error));
    for (size_t i = 0; i < state->clause_count; i++)
        CF_TRY(cf_fit_condition_build(problem, &state->clauses[i], &problem->conditions[i], error));
    problem->condition_count = state->clause_count;
    return cf_fit_find_breakpoints(problem, error);
}

cf_status cf_fit_problem_build(const cf_fit_settings *settings, const cf_table *table,
                               size_t degree, cf_arena *arena, cf_fit_problem *problem,
                               json_t **warnings, cf_error *error)
{
    *problem = (cf_fit_problem){.settings = settings};
    builder state = {.problem = problem, .relation = &problem->relation, .arena = arena};
    CF_TRY(cf_fit_relation_read(settings, table, degree, arena, state.relation, warnings, error));
    CF_TRY(cf_fit_clauses_read(settings->args, state.relation, &state.clauses, &state.clause_count,
                               error));
    problem->equation_count = state.relation->equation_count;
    problem->parameter_count = state.relation->parameter_count;
    CF_TRY(list_names(&state, error));
    CF_TRY(cf_fit_sample_load(problem, arena, warnings, error));
    CF_TRY(list_unknowns(problem, arena, error));
    CF_TRY(read_limits(problem, arena, error));
    return build_forms(&state, error);
}
