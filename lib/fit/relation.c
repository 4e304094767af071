#include "fit/relation.h"

#include <ctype.h>
#include <math.h>
#include <string.h>

size_t cf_fit_name_index(const char *const *names, size_t count, const char *name)
{
    size_t index = 0;
    while (index < count && strcmp(names[index], name) != 0)
        index++;
    return index;
}

void cf_fit_relation_define(cf_fit_relation *relation, cf_equation definition,
                            const cf_column *column)
{
    size_t count = relation->definition_count;
    cf_equation *definitions =
        cf_arena_grow(relation->arena, relation->definitions, count, sizeof definition);
    const cf_column **columns =
        cf_arena_grow(relation->arena, relation->let_columns, count, sizeof(const cf_column *));
    if (!definitions || !columns)
        return;
    definitions[count] = definition;
    columns[count] = column;
    relation->definitions = definitions;
    relation->let_columns = columns;
    relation->definition_count++;
}

void cf_fit_relation_add_input(cf_fit_relation *relation, cf_fit_input input)
{
    cf_fit_input *inputs =
        cf_arena_grow(relation->arena, relation->inputs, relation->input_count, sizeof input);
    if (!inputs)
        return;
    inputs[relation->input_count++] = input;
    relation->inputs = inputs;
}

void cf_fit_relation_add_parameter(cf_fit_relation *relation, const char *name, double published)
{
    size_t count = relation->parameter_count;
    const char **names = cf_arena_grow(relation->arena, relation->parameters, count, sizeof name);
    double *values = cf_arena_grow(relation->arena, relation->published, count, sizeof published);
    if (!names || !values)
        return;
    names[count] = name;
    values[count] = published;
    relation->parameters = names;
    relation->published = values;
    relation->parameter_count++;
}

/* The spelling under which the relation already has this name or its column, or NULL. */
static const char *known_spelling(const cf_fit_relation *relation, const char *name,
                                  const cf_column *column)
{
    if (cf_fit_name_index(relation->parameters, relation->parameter_count, name) <
        relation->parameter_count)
        return name;
    for (size_t i = 0; i < relation->definition_count; i++)
        if (strcmp(relation->definitions[i].name, name) == 0 ||
            (column && relation->let_columns[i] == column))
            return relation->definitions[i].name;
    for (size_t i = 0; i < relation->input_count; i++)
        if (strcmp(relation->inputs[i].name, name) == 0 || relation->inputs[i].column == column)
            return relation->inputs[i].name;
    return NULL;
}

static bool reads_text(const cf_fit_relation *relation, const cf_expr *expr)
{
    const cf_expr **nodes = NULL;
    size_t count = cf_expr_nodes(&expr, 1, relation->arena, &nodes);
    for (size_t i = 0; i < count; i++) {
        const cf_column *column =
            nodes[i]->op == CF_OP_NAME ? cf_table_find(relation->table, nodes[i]->name) : NULL;
        if (nodes[i]->op == CF_OP_TEXT || (column && column->type == CF_COLUMN_TEXT))
            return true;
    }
    return false;
}

/* Finds the --let of this name among the first `*position`, and leaves its position there. The
 * equation's name stays NULL when there is none. */
static cf_status find_let(const cf_fit_relation *relation, const char *name,
                          const cf_column *column, size_t *position, cf_equation *let,
                          cf_error *error)
{
    *let = (cf_equation){0};
    if (column && !column->derived)
        return CF_OK;
    for (size_t i = *position; i-- > 0;) {
        cf_equation candidate;
        CF_TRY(cf_equation_parse(relation->pool, relation->table->lets[i], CF_PARSE_TEXT, "--let",
                                 &candidate, error));
        if (strcmp(candidate.name, column ? column->name : name) == 0) {
            *let = candidate;
            *position = i;
            break;
        }
    }
    return CF_OK;
}

static cf_status resolve(cf_fit_relation *relation, const cf_expr *expr, size_t lets,
                         const cf_expr **resolved, cf_error *error);

static cf_status resolve_name(cf_fit_relation *relation, const char *name, size_t lets,
                              const char **spelling, cf_error *error)
{
    const cf_column *column = cf_table_find(relation->table, name);
    *spelling = known_spelling(relation, name, column);
    if (*spelling)
        return CF_OK;
    *spelling = name;

    /* A closure takes numbers, so a --let that reads text is one of its inputs. So is a column
     * that has changed since its --let computed it. */
    cf_equation let;
    CF_TRY(find_let(relation, name, column, &lets, &let, error));
    if (let.name && !column && reads_text(relation, let.expr))
        return cf_refuse(error, "--let", "put the comparison in a --let of its own",
                         "%s holds parameters and compares text", name);
    bool converted = let.name && column && let.unit[0] && strcmp(let.unit, column->unit) != 0;
    if (let.name && !converted && !reads_text(relation, let.expr) &&
        !cf_expr_uses(let.expr, let.name)) {
        CF_TRY(resolve(relation, let.expr, lets, &let.expr, error));
        let.name = name;
        cf_fit_relation_define(relation, let, column);
    } else if (column) {
        CF_TRY(cf_table_need_numbers(relation->table, column->name, &column, error));
        cf_fit_relation_add_input(relation, (cf_fit_input){name, column->unit, column, {1, 0}});
    } else {
        cf_fit_relation_add_parameter(relation, name, NAN);
    }
    return cf_arena_check(relation->arena, error);
}

/* Only the first `lets` of the table's definitions are in sight. */
static cf_status resolve(cf_fit_relation *relation, const cf_expr *expr, size_t lets,
                         const cf_expr **resolved, cf_error *error)
{
    const char **names = NULL;
    size_t count = cf_expr_names(expr, relation->arena, &names);
    const cf_expr **spellings = CF_NEW(relation->arena, const cf_expr *, count);
    CF_TRY(cf_arena_check(relation->arena, error));
    for (size_t i = 0; i < count; i++) {
        const char *spelling = NULL;
        CF_TRY(resolve_name(relation, names[i], lets, &spelling, error));
        spellings[i] = cf_expr_name(relation->pool, spelling);
    }
    *resolved = cf_expr_substitute(relation->pool, expr, names, spellings, count);
    return cf_arena_check(relation->arena, error);
}

cf_status cf_fit_relation_resolve(cf_fit_relation *relation, const cf_expr *expr,
                                  const cf_expr **resolved, cf_error *error)
{
    return resolve(relation, expr, relation->table->let_count, resolved, error);
}

static cf_status check_explicit(const cf_fit_relation *relation, const cf_expr *expr,
                                const cf_column *output, const char *place, cf_error *error)
{
    const cf_expr *whole =
        cf_expr_inline(relation->pool, expr, relation->definitions, relation->definition_count);
    bool implicit = output->derived && cf_expr_uses(expr, output->name);
    for (size_t i = 0; i < relation->input_count; i++)
        implicit |=
            relation->inputs[i].column == output && cf_expr_uses(whole, relation->inputs[i].name);
    if (implicit)
        return cf_refuse(error, place, "solve the relation for its output, or rename the parameter",
                         "the output %s is on the right side too", output->name);
    for (size_t i = 0; i < relation->equation_count; i++)
        if (relation->outputs[i] == output)
            return cf_refuse(error, place, "to compare formulas, fit each and audit them together",
                             "two equations have the output %s", output->name);
    return CF_OK;
}

cf_status cf_fit_relation_add(cf_fit_relation *relation, const char *output, const cf_expr *expr,
                              const char *place, cf_error *error)
{
    const cf_column *column = NULL;
    CF_TRY(cf_table_need_numbers(relation->table, output, &column, error));
    CF_TRY(cf_fit_relation_resolve(relation, expr, &expr, error));
    CF_TRY(check_explicit(relation, expr, column, place, error));

    size_t count = relation->equation_count;
    relation->equations =
        cf_arena_grow(relation->arena, relation->equations, count, sizeof(cf_equation));
    relation->outputs =
        cf_arena_grow(relation->arena, relation->outputs, count, sizeof(const cf_column *));
    CF_TRY(cf_arena_check(relation->arena, error));
    const char *name = cf_table_find(relation->table, output) ? output : column->name;
    relation->equations[count] = (cf_equation){name, "", expr};
    relation->outputs[count] = column;
    relation->equation_count++;
    return CF_OK;
}

static cf_status read_formula(cf_fit_relation *relation, const char *text, cf_error *error)
{
    cf_equation equation;
    CF_TRY(cf_equation_parse(relation->pool, text, CF_PARSE_TEXT, "--model", &equation, error));
    if (reads_text(relation, equation.expr) && strpbrk(text, "\"'"))
        return cf_refuse(error, "--model",
                         "name the comparison first, as in --let 'liquid = phase == \"liquid\"', "
                         "or use --per-source",
                         "a closure takes numbers, so its formula cannot compare text");
    CF_TRY(cf_fit_relation_add(relation, equation.name, equation.expr, "--model", error));
    const cf_column *output = relation->outputs[relation->equation_count - 1];
    if (equation.unit[0] && strcmp(equation.unit, output->unit) != 0)
        return cf_refuse(error, "--model", "convert or declare the column with --unit NAME=UNIT",
                         "the formula gives %s in '%s', and the data %s%s", equation.name,
                         equation.unit, output->unit[0] ? "in " : "has no unit", output->unit);
    return CF_OK;
}

static bool differ_in_case_or_underscores(const char *one, const char *other)
{
    for (;; one++, other++) {
        one += strspn(one, "_ ");
        other += strspn(other, "_ ");
        bool ascii = (unsigned char)*one < 128 && (unsigned char)*other < 128;
        if (*one != *other && !(ascii && isalpha(*one) && (*one ^ *other) == ('a' ^ 'A')))
            return false;
        if (!*one)
            return true;
    }
}

/* Whether one of these options has `name` before its equals sign or, for a column, after it. */
static bool option_names(const cf_args *args, const char *const *options, const char *name,
                         cf_arena *arena)
{
    for (; *options; options++) {
        const char **items = NULL;
        size_t count = cf_args_list(args, *options, arena, &items);
        for (size_t i = 0; i < count; i++) {
            const char **sides = NULL;
            size_t side_count = cf_split(arena, items[i], '=', &sides);
            if (cf_fit_name_index(sides, side_count, name) < side_count)
                return true;
        }
    }
    return false;
}

static bool is_used(const cf_fit_relation *relation, const cf_args *args, const cf_column *column)
{
    static const char *const options[] = {"sigma", "source", "cv", "bootstrap-by", NULL};
    for (size_t i = 0; i < relation->equation_count; i++)
        if (relation->outputs[i] == column)
            return true;
    for (size_t i = 0; i < relation->input_count; i++)
        if (relation->inputs[i].column == column)
            return true;
    for (size_t i = 0; i < relation->definition_count; i++)
        if (relation->let_columns[i] == column)
            return true;
    for (size_t i = 0; i < relation->table->let_count; i++) {
        cf_equation let;
        cf_error ignored;
        if (cf_equation_parse(relation->pool, relation->table->lets[i], CF_PARSE_TEXT, "", &let,
                              &ignored) == CF_OK &&
            cf_expr_uses(let.expr, column->name))
            return true;
    }
    return option_names(args, options, column->name, relation->arena);
}

/* A mistyped column would silently become a parameter. */
static cf_status check_parameter_name(const cf_fit_relation *relation, const cf_args *args,
                                      const char *name, json_t **warnings, cf_error *error)
{
    static const char *const declaring[] = {"start", "bound", "fix", "per-source", NULL};
    const size_t shortest_typo = 4; /* shorter names are close to one another by chance */
    if (option_names(args, declaring, name, relation->arena))
        return CF_OK;
    for (size_t i = 0; i < relation->table->column_count; i++) {
        const cf_column *column = relation->table->columns[i];
        bool ambiguous = differ_in_case_or_underscores(name, column->name);
        bool close = strlen(name) >= shortest_typo && cf_closest(name, &column->name, 1);
        if (!(ambiguous || close) || is_used(relation, args, column))
            continue;
        if (!ambiguous) {
            cf_warning_add(warnings, "possible-typo",
                           "%s is no column, so it was fitted as a parameter; did you mean %s?",
                           name, column->name);
            continue;
        }
        cf_error_set(error, CF_BAD_INPUT,
                     "%s is ambiguous: it would be a parameter, and the data has a column %s", name,
                     column->name);
        cf_error_place(error, "--model");
        cf_error_advise(error, "did you mean %s? To keep it a parameter, give --start %s=1",
                        cf_name_text(relation->arena, column->name), name);
        return CF_BAD_INPUT;
    }
    return CF_OK;
}

cf_status cf_fit_relation_read(const cf_fit_settings *settings, const cf_table *table,
                               size_t degree, cf_arena *arena, cf_fit_relation *relation,
                               json_t **warnings, cf_error *error)
{
    const cf_args *args = settings->args;
    *relation = (cf_fit_relation){.arena = arena, .pool = cf_pool_new(arena), .table = table};
    CF_TRY(cf_arena_check(arena, error));
    if (cf_args_has(args, "poly"))
        return cf_fit_polynomial_read(relation, cf_args_text(args, "poly"), degree, error);

    size_t count = cf_args_count(args, "model");
    for (size_t i = 0; i < count; i++) {
        const char *text = cf_args_at(args, "model", i);
        bool stored = !strchr(text, '=') && cf_names_model(text);
        if (stored && count > 1)
            return cf_refuse(error, "--model", "write each equation out as a formula",
                             "%s cannot be one of several equations", text);
        if (stored)
            return cf_fit_refit_read(relation, text, args, warnings, error);
        CF_TRY(read_formula(relation, text, error));
    }
    if (relation->parameter_count == 0)
        return cf_refuse(error, "--model",
                         "to judge a formula as it stands, use corrfit audit; a parameter needs a "
                         "name that no column has",
                         "the formula has no parameters: every name in it is a column or a --let");
    for (size_t i = 0; i < relation->parameter_count; i++)
        CF_TRY(check_parameter_name(relation, args, relation->parameters[i], warnings, error));
    return cf_arena_check(arena, error);
}
