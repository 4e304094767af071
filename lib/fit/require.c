#include "fit/require.h"

#include <math.h>
#include <string.h>

static const char advice[] =
    "write comparisons such as 'b + c == 1', 'y > 0' or 'deriv(y, x) >= 0', joined by 'and'";

typedef struct reader {
    cf_fit_relation *relation;
    cf_fit_clause shared; /* the text and the `at` of the option being read */
    cf_fit_clause *clauses;
    size_t count;
} reader;

const char *cf_fit_measured_name(cf_arena *arena, size_t equation)
{
    /* No formula can spell a name that holds a backtick. */
    return cf_arena_printf(arena, "`measured %zu", equation + 1);
}

static size_t equation_named(const cf_fit_relation *relation, const char *name)
{
    const cf_column *column = cf_table_find(relation->table, name);
    size_t k = 0;
    while (k < relation->equation_count && relation->outputs[k] != column)
        k++;
    return k;
}

static bool is_keyword(const cf_fit_relation *relation, const char *name, const char *keyword)
{
    for (size_t i = 0; i < relation->input_count; i++)
        if (strcmp(relation->inputs[i].name, name) == 0)
            return false;
    return strcmp(name, keyword) == 0 && equation_named(relation, name) == relation->equation_count;
}

/* Any name but an output's: a parameter, a column or a --let. */
static cf_status resolve_other(cf_fit_relation *relation, const char *name, const cf_expr **meaning,
                               cf_error *error)
{
    size_t parameters = relation->parameter_count;
    CF_TRY(cf_fit_relation_resolve(relation, cf_expr_name(relation->pool, name), meaning, error));
    if (relation->parameter_count == parameters)
        return CF_OK;
    cf_error_set(error, CF_BAD_INPUT, "%s is neither a parameter of the formula nor a column",
                 relation->parameters[parameters]);
    cf_error_place(error, "--require");
    cf_error_suggest(error, relation->parameters[parameters], relation->parameters, parameters);
    return CF_BAD_INPUT;
}

/* An output's name means the model, unless `predicted` stands beside it for that. */
static cf_status resolve_names(cf_fit_relation *relation, const cf_expr **comparison, bool *at_data,
                               cf_error *error)
{
    cf_pool *pool = relation->pool;
    const char **names = NULL;
    size_t count = cf_expr_names(*comparison, relation->arena, &names);
    const cf_expr **meanings = CF_NEW(relation->arena, const cf_expr *, count);
    CF_TRY(cf_arena_check(relation->arena, error));
    size_t subject = relation->equation_count == 1 ? 0 : relation->equation_count;
    bool has_predicted = false;
    for (size_t i = 0; i < count; i++) {
        has_predicted |= is_keyword(relation, names[i], "predicted");
        if (equation_named(relation, names[i]) < relation->equation_count)
            subject = equation_named(relation, names[i]);
    }
    for (size_t i = 0; i < count; i++) {
        bool predicted = is_keyword(relation, names[i], "predicted");
        bool measured = is_keyword(relation, names[i], "measured");
        size_t k = predicted || measured ? subject : equation_named(relation, names[i]);
        if (k == relation->equation_count && (predicted || measured))
            return cf_refuse(error, "--require", "name the output, as in 'y <= measured'",
                             "with several equations, '%s' alone is ambiguous", names[i]);
        if (k == relation->equation_count) {
            CF_TRY(resolve_other(relation, names[i], &meanings[i], error));
            continue;
        }
        measured |= has_predicted && !predicted;
        *at_data |= measured;
        meanings[i] = cf_expr_name(pool, measured ? cf_fit_measured_name(relation->arena, k)
                                                  : relation->equations[k].name);
    }
    *comparison = cf_expr_substitute(pool, *comparison, names, meanings, count);
    return CF_OK;
}

static cf_status add_comparisons(reader *state, const cf_expr *expr, cf_error *error)
{
    cf_fit_relation *relation = state->relation;
    if (expr->op == CF_OP_AND) {
        CF_TRY(add_comparisons(state, expr->args[0], error));
        return add_comparisons(state, expr->args[1], error);
    }
    cf_fit_clause clause = state->shared;
    cf_op op = expr->op;
    if (!cf_op_is_comparison(op) || op == CF_OP_NOT_EQUAL ||
        cf_op_is_comparison(expr->args[0]->op) || cf_op_is_comparison(expr->args[1]->op))
        return cf_refuse(error, "--require", advice, "'%s' is not a condition that a fit can keep",
                         clause.text);
    CF_TRY(resolve_names(relation, &expr, &clause.at_data, error));
    if (clause.at_data && clause.placed_count > 0)
        return cf_refuse(error, "--require", "leave out the part from 'at' on",
                         "'%s' compares with the measurements, so it holds at the data's points",
                         clause.text);
    state->clauses = cf_arena_grow(relation->arena, state->clauses, state->count, sizeof clause);
    CF_TRY(cf_arena_check(relation->arena, error));
    bool less = op == CF_OP_LESS || op == CF_OP_LESS_EQUAL;
    clause.greater = expr->args[less ? 1 : 0];
    clause.lesser = expr->args[less ? 0 : 1];
    clause.equality = op == CF_OP_EQUAL;
    clause.strict = op == CF_OP_LESS || op == CF_OP_GREATER;
    state->clauses[state->count++] = clause;
    return CF_OK;
}

/* Reads "x=0, z=1:5". */
static cf_status read_places(cf_fit_relation *relation, const char *text, cf_fit_clause *clause,
                             cf_error *error)
{
    cf_arena *arena = relation->arena;
    clause->placed_count = cf_split(arena, text, ',', &clause->placed);
    clause->low = CF_NEW(arena, double, clause->placed_count);
    clause->high = CF_NEW(arena, double, clause->placed_count);
    CF_TRY(cf_arena_check(arena, error));
    for (size_t i = 0; i < clause->placed_count; i++) {
        const char *name = NULL;
        const char *value = NULL;
        const cf_expr *meaning = NULL;
        CF_TRY(cf_parse_pair("require", clause->placed[i], arena, &name, &value, error));
        CF_TRY(resolve_other(relation, name, &meaning, error));
        clause->placed[i] = meaning->name;
        if (strchr(value, ':')) {
            CF_TRY(cf_parse_range("require", value, &clause->low[i], &clause->high[i], error));
        } else {
            CF_TRY(cf_parse_number("require", value, &clause->low[i], error));
            clause->high[i] = clause->low[i];
        }
    }
    return CF_OK;
}

/* The word `at` outside backticks, or NULL. */
static const char *find_at(const char *text)
{
    bool quoted = false;
    for (; *text; text++) {
        quoted ^= *text == '`';
        if (!quoted && strncmp(text, " at ", 4) == 0)
            return text;
    }
    return NULL;
}

cf_status cf_fit_clauses_read(const cf_args *args, cf_fit_relation *relation,
                              cf_fit_clause **clauses, size_t *count, cf_error *error)
{
    reader state = {.relation = relation};
    for (size_t i = 0; i < cf_args_count(args, "require"); i++) {
        const char *text = cf_args_at(args, "require", i);
        const char *at = find_at(text);
        const cf_expr *expr = NULL;
        state.shared = (cf_fit_clause){.text = text};
        if (at) {
            CF_TRY(read_places(relation, at + strlen(" at "), &state.shared, error));
            text = cf_arena_slice(relation->arena, text, (size_t)(at - text));
        }
        CF_TRY(cf_expr_parse(relation->pool, text, CF_PARSE_TEXT | CF_PARSE_DERIV, "--require",
                             &expr, error));
        CF_TRY(add_comparisons(&state, expr, error));
    }
    *clauses = state.clauses;
    *count = state.count;
    return CF_OK;
}

/* Writes the given expressions for the outputs, and carries out the derivatives. */
static const cf_expr *with_outputs(const cf_fit_problem *problem, const cf_expr *expr,
                                   const cf_expr *const *outputs)
{
    const cf_fit_relation *relation = &problem->relation;
    for (size_t k = relation->equation_count; k-- > 0;)
        expr =
            cf_expr_substitute(relation->pool, expr, &relation->equations[k].name, &outputs[k], 1);
    return cf_expr_expand_derivs(relation->pool, expr);
}

static bool is_output(const cf_fit_problem *problem, const cf_expr *expr)
{
    return expr->op == CF_OP_NAME &&
           equation_named(&problem->relation, expr->name) < problem->equation_count;
}

/* The condition in terms that may be linear where the formula's logarithm is, or NULL. A model that
 * has a logarithm is positive, and its slope has the sign of its logarithm's. */
static const cf_expr *logarithmic_condition(const cf_fit_problem *problem,
                                            const cf_fit_clause *clause, const cf_expr *plain)
{
    cf_pool *pool = problem->relation.pool;
    const bool *logged = problem->logarithm.logged;
    const cf_expr *greater = clause->greater;
    const cf_expr *lesser = clause->lesser;
    const cf_expr *slope = cf_expr_is(lesser, 0) ? greater : lesser;
    bool against_zero = cf_expr_is(lesser, 0) || cf_expr_is(greater, 0);
    if (against_zero && slope->op == CF_OP_DERIV && is_output(problem, slope->args[0]))
        return with_outputs(problem, cf_expr_subtract(pool, greater, lesser),
                            problem->logarithm.exprs);

    bool positive = is_output(problem, greater);
    bool has_logged = false;
    for (size_t j = 0; j < problem->parameter_count; j++) {
        const char *name = problem->parameters[j].name;
        has_logged |= logged[j] && cf_expr_uses(plain, name);
        positive |= logged[j] && greater == cf_expr_name(pool, name);
    }
    if (positive && !clause->equality && lesser->op == CF_OP_NUMBER && lesser->number <= 0)
        return cf_expr_number(pool, 1);
    if (!has_logged && !is_output(problem, greater) && !is_output(problem, lesser))
        return plain;
    greater =
        cf_fit_logarithm(problem, with_outputs(problem, greater, problem->plain.exprs), logged);
    lesser = cf_fit_logarithm(problem, with_outputs(problem, lesser, problem->plain.exprs), logged);
    return greater && lesser ? cf_expr_subtract(pool, greater, lesser) : NULL;
}

static cf_status check_derivatives(const cf_fit_problem *problem, const cf_fit_clause *clause,
                                   const cf_expr *difference, cf_error *error)
{
    const cf_expr **nodes = NULL;
    size_t count = cf_expr_nodes(&difference, 1, problem->relation.arena, &nodes);
    for (size_t i = 0; i < count; i++) {
        if (nodes[i]->op != CF_OP_DERIV)
            continue;
        const char *name = nodes[i]->args[1]->name;
        bool used = false;
        for (size_t k = 0; k < problem->equation_count; k++)
            used |= cf_expr_uses(problem->plain.exprs[k], name);
        if (!used)
            return cf_refuse(error, "--require", "spell the input as the formula does",
                             "'%s' differentiates by %s, which is no input of the formula",
                             clause->text, name);
    }
    return CF_OK;
}

static cf_status place_range(const cf_fit_problem *problem, const cf_fit_clause *clause,
                             cf_fit_condition *condition, cf_error *error)
{
    for (size_t v = 0; v < problem->variable_count; v++) {
        condition->spans[v] = cf_expr_uses(condition->plain.exprs[0], problem->names[v]);
        condition->low[v] = -INFINITY;
        condition->high[v] = INFINITY;
        if (condition->spans[v] && condition->scope == CF_FIT_ON_PARAMETERS)
            condition->scope = CF_FIT_OVER_RANGE;
    }
    for (size_t i = 0; i < clause->placed_count; i++) {
        size_t v = cf_fit_name_index(problem->names, problem->variable_count, clause->placed[i]);
        if (v == problem->variable_count)
            return cf_refuse(error, "--require", "after 'at', give values of the formula's inputs",
                             "in '%s', %s is no input of the formula", clause->text,
                             clause->placed[i]);
        condition->low[v] = clause->low[i];
        condition->high[v] = clause->high[i];
    }
    return CF_OK;
}

cf_status cf_fit_condition_build(const cf_fit_problem *problem, const cf_fit_clause *clause,
                                 cf_fit_condition *condition, cf_error *error)
{
    cf_arena *arena = problem->relation.arena;
    *condition = (cf_fit_condition){
        .text = clause->text,
        .scope = clause->at_data ? CF_FIT_AT_DATA : CF_FIT_ON_PARAMETERS,
        .equality = clause->equality,
        .strict = clause->strict,
        .spans = CF_NEW(arena, bool, problem->variable_count),
        .low = CF_NEW(arena, double, problem->variable_count),
        .high = CF_NEW(arena, double, problem->variable_count),
    };
    const cf_expr *written =
        cf_expr_subtract(problem->relation.pool, clause->greater, clause->lesser);
    const cf_expr *plain = with_outputs(problem, written, problem->plain.exprs);
    CF_TRY(cf_arena_check(arena, error));
    CF_TRY(check_derivatives(problem, clause, written, error));
    if (!cf_expr_uses_any(plain, problem->names + problem->variable_count,
                          problem->parameter_count) &&
        plain->op != CF_OP_NUMBER)
        return cf_refuse(error, "--require", "to choose rows, use --where",
                         "'%s' does not depend on any parameter", clause->text);
    CF_TRY(cf_fit_form_build(problem, &plain, 1, NULL, &condition->plain, error));
    CF_TRY(place_range(problem, clause, condition, error));
    for (size_t j = 0; j < problem->parameter_count; j++)
        condition->per_source |= condition->plain.used[j] && problem->parameters[j].per_source;

    bool logarithmic = problem->settings->measure == CF_FIT_LOG;
    const cf_expr *logarithm = logarithmic ? logarithmic_condition(problem, clause, plain) : NULL;
    if (!logarithm)
        return CF_OK;
    return cf_fit_form_build(problem, &logarithm, 1, problem->logarithm.logged,
                             &condition->logarithm, error);
}
