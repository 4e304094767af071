#include "table/shape.h"

#include "formula/formula.h"
#include "table/units.h"

#include <math.h>
#include <string.h>

const cf_option cf_shape_options[] = {
    {"let", "'NAME = FORMULA'", CF_OPTION_REPEAT,
     "a derived quantity; 'p (Pa) = 110e3' also gives its unit"},
    {"where", "CONDITION", CF_OPTION_REPEAT,
     "keep the rows where this holds, as in 'P > 1 and metal == \"V\"'"},
    {"rename", "OLD=NEW", CF_OPTION_REPEAT,
     "rename a column; OLD may be #3, and NEW may bring a unit: 'T (K)'"},
    {"unit", "NAME=UNIT", CF_OPTION_REPEAT,
     "convert a column, or declare the unit of one that has none"},
    {"si", NULL, 0, "convert every column that has a unit to SI"},
    {0},
};

static cf_status at_option(cf_status status, const char *option, cf_error *error)
{
    if (status == CF_BAD_INPUT)
        cf_error_place(error, "--%s", option);
    return status;
}

static cf_status need_column(cf_table *table, const char *name, const char *option,
                             cf_column **column, cf_error *error)
{
    const cf_column *found;
    CF_TRY(at_option(cf_table_need(table, name, &found, error), option, error));
    *column = (cf_column *)found; /* the table is ours to change */
    return CF_OK;
}

static void rename_column(cf_table *table, cf_column *column, const char *header)
{
    const char *unit;
    cf_header_split(&table->arena, header, &column->name, &unit);
    if (strcmp(column->name, header) != 0)
        column->unit = unit;
}

/* All the old names are looked up first, so that two columns can swap theirs. */
cf_status cf_table_rename(cf_table *table, const cf_args *args, bool *used, cf_error *error)
{
    size_t count = cf_args_count(args, "rename");
    cf_column **columns = CF_NEW(&table->arena, cf_column *, count);
    const char **headers = CF_NEW(&table->arena, const char *, count);
    CF_TRY(cf_arena_check(&table->arena, error));
    for (size_t i = 0; i < count; i++) {
        const char *old;
        CF_TRY(cf_parse_pair("rename", cf_args_at(args, "rename", i), &table->arena, &old,
                             &headers[i], error));
        if (!used || cf_table_match(table, old))
            CF_TRY(need_column(table, old, "rename", &columns[i], error));
        if (used && columns[i])
            used[i] = true;
    }
    for (size_t i = 0; i < count; i++)
        if (columns[i])
            rename_column(table, columns[i], headers[i]);
    for (size_t i = 0; i < count; i++)
        for (size_t c = 0; columns[i] && c < table->column_count; c++)
            if (table->columns[c] != columns[i] &&
                strcmp(table->columns[c]->name, columns[i]->name) == 0)
                return cf_refuse(error, "--rename",
                                 "choose another name, or rename that column too",
                                 "there is already a column '%s'", columns[i]->name);
    return cf_arena_check(&table->arena, error);
}

typedef struct shaping {
    cf_table *table;
    const cf_args *args;
    cf_arena *arena;
    cf_units *units;
    cf_pool *pool;
    const char **unit_names; /* the pairs of --unit; a name is NULL once it is used */
    const char **unit_values;
    size_t unit_count;
    const char **pending; /* lets that hold parameters */
    size_t pending_count;
} shaping;

static cf_status convert_column(shaping *shape, cf_column *column, const char *unit,
                                cf_error *error)
{
    cf_table *table = shape->table;
    if (*column->unit) {
        cf_conversion conversion;
        CF_TRY(cf_units_conversion(shape->units, column->name, column->unit, unit, &conversion,
                                   error));
        cf_conversion_apply(conversion, column->values, column->values, table->rows);
    }
    column->unit = cf_arena_string(&table->arena, unit);
    return CF_OK;
}

static cf_status apply_unit(shaping *shape, size_t index, cf_error *error)
{
    cf_column *column;
    CF_TRY(need_column(shape->table, shape->unit_names[index], "unit", &column, error));
    shape->unit_names[index] = NULL;
    if (column->type == CF_COLUMN_TEXT)
        return cf_refuse(error, "--unit", NULL, "column '%s' holds text, which has no unit",
                         column->name);
    const char *unit = cf_header_unit(shape->arena, shape->unit_values[index]);
    return at_option(convert_column(shape, column, unit, error), "unit", error);
}

/* Applies each --unit whose column is there. A let's name counts only as it is spelt. */
static cf_status apply_units(shaping *shape, const char *const *let_names, size_t let_count,
                             cf_error *error)
{
    for (size_t i = 0; i < shape->unit_count; i++) {
        const char *name = shape->unit_names[i];
        bool awaits_let = false;
        for (size_t j = 0; name && j < let_count; j++)
            awaits_let |= strcmp(name, let_names[j]) == 0;
        if (name && !awaits_let)
            CF_TRY(apply_unit(shape, i, error));
    }
    return CF_OK;
}

static cf_status convert_to_si(shaping *shape, cf_error *error)
{
    cf_table *table = shape->table;
    for (size_t c = 0; c < table->column_count; c++) {
        cf_column *column = table->columns[c];
        const char *si;
        if (!*column->unit || column->type == CF_COLUMN_TEXT)
            continue;
        cf_status status = cf_units_si(shape->units, column->unit, &si, error);
        if (status == CF_BAD_INPUT)
            cf_warning_add(&table->warnings, "unit-unknown", "--si left column '%s' as it is: %s",
                           column->name, error->cause);
        else
            CF_TRY(status == CF_OK ? convert_column(shape, column, si, error) : status);
    }
    return CF_OK;
}

/* A formula, bound to the columns that it reads. */
typedef struct binding {
    const cf_expr *expr;
    const char **names;
    const cf_column **columns;
    size_t count;
} binding;

static bool is_pending(const shaping *shape, const char *name)
{
    for (size_t i = 0; i < shape->pending_count; i++)
        if (strcmp(shape->pending[i], name) == 0)
            return true;
    return false;
}

static const cf_column *text_column(const shaping *shape, const cf_expr *node)
{
    const cf_column *column =
        node->op == CF_OP_NAME ? cf_table_match(shape->table, node->name) : NULL;
    return column && column->type == CF_COLUMN_TEXT ? column : NULL;
}

/* The number that stands for a string in a column. A label that no row has equals nothing. */
static cf_status code_of(shaping *shape, const cf_expr *name, const char *text, double *code,
                         cf_error *error)
{
    const cf_column *column;
    if (name->op != CF_OP_NAME)
        return cf_fail(error, CF_BAD_INPUT, "the text \"%s\" can only be compared with a column",
                       text);
    CF_TRY(cf_table_need(shape->table, name->name, &column, error));
    if (column->type == CF_COLUMN_NUMBER) {
        if (cf_number_parse(text, code))
            return CF_OK;
        return cf_refuse(error, NULL, "--text reads a column as labels",
                         "column '%s' holds numbers, and \"%s\" is not one", column->name, text);
    }
    for (size_t i = 0; i < column->label_count; i++) {
        *code = (double)i;
        if (strcmp(column->labels[i], text) == 0)
            return CF_OK;
    }
    *code = -1;
    const char *close =
        cf_closest(text, column->labels, column->label_count < 1000 ? column->label_count : 1000);
    cf_warning_add(&shape->table->warnings, "label-absent",
                   "no row has \"%s\" in column '%s'%s%s%s", text, column->name,
                   close ? "; did you mean \"" : "", close ? close : "", close ? "\"?" : "");
    return CF_OK;
}

/* Rewrites one node that has a string or a column of text among its arguments. */
static cf_status compare_text(shaping *shape, const cf_expr *node, const cf_expr **rewritten,
                              cf_error *error)
{
    bool equality = node->op == CF_OP_EQUAL || node->op == CF_OP_NOT_EQUAL;
    for (size_t i = 0; i < node->arg_count; i++) {
        const cf_expr *argument = node->args[i];
        if (argument->op == CF_OP_TEXT && !equality)
            return cf_fail(error, CF_BAD_INPUT,
                           "the text \"%s\" can only be compared with == or !=", argument->name);
        if (argument->op == CF_OP_TEXT) {
            double code;
            CF_TRY(code_of(shape, node->args[1 - i], argument->name, &code, error));
            *rewritten = cf_expr_binary(shape->pool, node->op, node->args[1 - i],
                                        cf_expr_number(shape->pool, code));
            return CF_OK;
        }
    }
    for (size_t i = 0; i < node->arg_count; i++) {
        const cf_column *column = text_column(shape, node->args[i]);
        if (column && equality)
            return cf_refuse(error, NULL,
                             cf_arena_printf(shape->arena,
                                             "put the label in double quotes: %s == \"%.40s\"",
                                             node->args[i]->name,
                                             column->label_count ? column->labels[0] : "label"),
                             "column '%s' holds text", column->name);
        if (column)
            return cf_table_need_numbers(shape->table, column->name, &column, error);
    }
    return CF_OK;
}

static cf_status encode_texts(shaping *shape, const cf_expr **expr, cf_error *error)
{
    const cf_expr **nodes;
    size_t count = cf_expr_nodes(expr, 1, shape->arena, &nodes);
    const cf_expr **from = CF_NEW(shape->arena, const cf_expr *, count);
    const cf_expr **to = CF_NEW(shape->arena, const cf_expr *, count);
    CF_TRY(cf_arena_check(shape->arena, error));
    size_t changes = 0;
    for (size_t i = 0; i < count; i++) {
        from[changes] = nodes[i];
        CF_TRY(compare_text(shape, nodes[i], &to[changes], error));
        changes += to[changes] != NULL;
    }
    const cf_column *column = text_column(shape, *expr);
    if (column)
        return cf_table_need_numbers(shape->table, column->name, &column, error);
    *expr = cf_expr_replace(shape->pool, *expr, from, to, changes);
    return CF_OK;
}

static cf_status bind(shaping *shape, const cf_expr *expr, binding *bound, cf_error *error)
{
    CF_TRY(encode_texts(shape, &expr, error));
    bound->expr = expr;
    bound->count = cf_expr_names(expr, shape->arena, &bound->names);
    bound->columns = CF_NEW(shape->arena, const cf_column *, bound->count);
    CF_TRY(cf_arena_check(shape->arena, error));
    for (size_t i = 0; i < bound->count; i++) {
        if (is_pending(shape, bound->names[i]))
            return cf_refuse(error, NULL, "use only columns, and lets made of columns",
                             "'%s' depends on a name that is no column, so it has no value yet",
                             bound->names[i]);
        CF_TRY(cf_table_need(shape->table, bound->names[i], &bound->columns[i], error));
    }
    return CF_OK;
}

static cf_status evaluate(shaping *shape, const binding *bound, double *values, cf_error *error)
{
    const cf_program *program;
    CF_TRY(cf_program_compile(shape->arena, &bound->expr, 1, bound->names, bound->count, &program,
                              error));
    cf_operand *operands = CF_NEW(shape->arena, cf_operand, bound->count);
    CF_TRY(cf_arena_check(shape->arena, error));
    for (size_t i = 0; i < bound->count; i++)
        operands[i].column = bound->columns[i]->values;
    return cf_program_run(program, operands, shape->table->rows, &values, error);
}

/* Why a formula has no finite value on a row. False when the reason is only a missing value. */
static bool find_fault(shaping *shape, const binding *bound, size_t row, double *inputs,
                       bool explain, cf_damage *fault)
{
    cf_arena *arena = &shape->table->arena;
    bool missing = false;
    for (size_t i = 0; i < bound->count; i++) {
        const cf_column *column = bound->columns[i];
        const cf_damage *damage = cf_column_damage_at(column, row);
        if (damage) {
            *fault = *damage;
            fault->cause =
                cf_arena_printf(arena, "which needs '%s', %s", column->name, damage->cause);
            fault->advice =
                damage->advice ? damage->advice : "correct the cell, or name it with --missing";
            return true;
        }
        inputs[i] = column->values[row];
        missing |= isnan(inputs[i]);
    }
    if (missing)
        return false;
    const char *cause =
        explain ? cf_expr_explain(arena, bound->expr, bound->names, inputs, bound->count) : NULL;
    *fault = (cf_damage){row, "", cause ? cause : "the value is not finite",
                         "leave such rows out with --where, or change the formula"};
    return true;
}

/* A row where a let fails is damaged, so that it is an error only if it is kept and used. */
static cf_status mark_faults(shaping *shape, const binding *bound, cf_column *column,
                             cf_error *error)
{
    const size_t most_explained = 10000;
    double *inputs = CF_NEW(shape->arena, double, bound->count);
    CF_TRY(cf_arena_check(shape->arena, error));
    for (size_t row = 0; row < shape->table->rows; row++) {
        if (isfinite(column->values[row]))
            continue;
        cf_damage fault;
        if (find_fault(shape, bound, row, inputs, column->damage_count < most_explained, &fault))
            cf_column_add_damage(shape->table, column, fault);
        else
            column->values[row] = NAN;
    }
    return cf_arena_check(&shape->table->arena, error);
}

static bool holds_parameters(shaping *shape, const cf_expr *expr)
{
    const char **names;
    size_t count = cf_expr_names(expr, shape->arena, &names);
    for (size_t i = 0; i < count && !shape->arena->failed; i++)
        if (!cf_table_find(shape->table, names[i]))
            return true;
    return false;
}

static cf_status apply_let(shaping *shape, const cf_equation *let, bool may_hold_parameters,
                           cf_error *error)
{
    cf_table *table = shape->table;
    if (cf_table_find(table, let->name) || is_pending(shape, let->name))
        return cf_refuse(error, NULL, "choose another name, or move the column aside with --rename",
                         "there is already a column or let '%s'", let->name);
    if (may_hold_parameters && holds_parameters(shape, let->expr)) {
        shape->pending[shape->pending_count++] = let->name;
        return CF_OK;
    }
    binding bound;
    CF_TRY(bind(shape, let->expr, &bound, error));
    cf_column *column = cf_table_add_blank(table, let->name, let->unit);
    if (!column)
        return cf_no_memory(error);
    column->derived = true;
    CF_TRY(evaluate(shape, &bound, column->values, error));
    return mark_faults(shape, &bound, column, error);
}

/* --unit on a let declares its unit; the let's text then carries it into the model. */
static cf_status declare_let_unit(shaping *shape, cf_equation *let, const char **text,
                                  cf_error *error)
{
    for (size_t i = 0; i < shape->unit_count; i++) {
        if (!shape->unit_names[i] || strcmp(shape->unit_names[i], let->name) != 0)
            continue;
        if (*let->unit && strcmp(let->unit, shape->unit_values[i]) != 0)
            return cf_refuse(error, "--unit", "put the factor in its formula",
                             "the let '%s' is declared in %s, and a let is not converted",
                             let->name, let->unit);
        let->unit = shape->unit_values[i];
        *text = cf_equation_text(shape->arena, let, 0);
    }
    return CF_OK;
}

static cf_status placed(cf_status status, const char *option, cf_error *error)
{
    bool names_line = status != CF_OK && strpbrk(error->place, ":,");
    return names_line ? status : at_option(status, option, error);
}

static cf_status apply_condition(shaping *shape, const char *text, cf_error *error)
{
    cf_table *table = shape->table;
    const cf_expr *expr;
    binding bound;
    CF_TRY(cf_expr_parse(shape->pool, text, CF_PARSE_TEXT, "--where", &expr, error));
    CF_TRY(placed(bind(shape, expr, &bound, error), "where", error));
    double *values = CF_NEW(shape->arena, double, table->rows);
    double *inputs = CF_NEW(shape->arena, double, bound.count);
    bool *keep = CF_NEW(shape->arena, bool, table->rows);
    CF_TRY(cf_arena_check(shape->arena, error));
    CF_TRY(placed(evaluate(shape, &bound, values, error), "where", error));
    size_t undecided = 0;
    size_t first_undecided = 0;
    for (size_t row = 0; row < table->rows; row++) {
        cf_damage fault;
        if (isnan(values[row]) && find_fault(shape, &bound, row, inputs, true, &fault))
            return cf_refuse(error, cf_table_place(table, row).text, fault.advice,
                             "in --where '%s', %s", text, fault.cause);
        if (isnan(values[row]) && undecided++ == 0)
            first_undecided = row;
        keep[row] = !isnan(values[row]) && values[row] != 0;
    }
    if (undecided > 0)
        cf_warning_add(&table->warnings, "rows-skipped",
                       "%zu row%s skipped for missing values in --where '%s'; the first is %s",
                       undecided, cf_plural(undecided), text,
                       cf_table_place(table, first_undecided).text);
    if (!memchr(keep, true, table->rows)) {
        const json_t *last = json_array_get(table->warnings, json_array_size(table->warnings) - 1);
        const char *code = cf_json_string_at(last, "code");
        return cf_refuse(error, "--where",
                         code && strcmp(code, "label-absent") == 0
                             ? cf_json_string_at(last, "message")
                             : "`corrfit table` shows the range and unit of each column",
                         "no row of %zu satisfies '%s'", table->rows, text);
    }
    cf_table_keep(table, keep);
    return CF_OK;
}

/* Columns are converted first, so that formulas see them in the units that were asked for. */
static cf_status apply_all_units(shaping *shape, const cf_equation *lets, size_t let_count,
                                 cf_error *error)
{
    const char **let_names = CF_NEW(shape->arena, const char *, let_count);
    shape->unit_count = cf_args_count(shape->args, "unit");
    shape->unit_names = CF_NEW(shape->arena, const char *, shape->unit_count);
    shape->unit_values = CF_NEW(shape->arena, const char *, shape->unit_count);
    CF_TRY(cf_arena_check(shape->arena, error));
    for (size_t i = 0; i < let_count; i++)
        let_names[i] = lets[i].name;
    for (size_t i = 0; i < shape->unit_count; i++)
        CF_TRY(cf_parse_pair("unit", cf_args_at(shape->args, "unit", i), shape->arena,
                             &shape->unit_names[i], &shape->unit_values[i], error));
    if (!cf_args_has(shape->args, "si"))
        return apply_units(shape, let_names, let_count, error);
    /* With --si, a declared unit is converted too, while a column that --unit converts stays so. */
    for (size_t i = 0; i < shape->unit_count; i++) {
        const cf_column *column = cf_table_match(shape->table, shape->unit_names[i]);
        if (column && !*column->unit)
            CF_TRY(apply_unit(shape, i, error));
    }
    CF_TRY(convert_to_si(shape, error));
    return apply_units(shape, let_names, let_count, error);
}

static cf_status apply_options(shaping *shape, bool lets_may_hold_parameters, cf_error *error)
{
    size_t let_count = cf_args_count(shape->args, "let");
    cf_equation *lets = CF_NEW(shape->arena, cf_equation, let_count);
    shape->pending = CF_NEW(shape->arena, const char *, let_count);
    CF_TRY(cf_arena_check(shape->arena, error));
    for (size_t i = 0; i < let_count; i++)
        CF_TRY(cf_equation_parse(shape->pool, cf_args_at(shape->args, "let", i), CF_PARSE_TEXT,
                                 "--let", &lets[i], error));
    CF_TRY(apply_all_units(shape, lets, let_count, error));
    for (size_t i = 0; i < let_count; i++) {
        const char *text = cf_args_at(shape->args, "let", i);
        CF_TRY(declare_let_unit(shape, &lets[i], &text, error));
        CF_TRY(placed(apply_let(shape, &lets[i], lets_may_hold_parameters, error), "let", error));
        cf_table_add_let(shape->table, text);
    }
    for (size_t i = 0; i < cf_args_count(shape->args, "where"); i++)
        CF_TRY(apply_condition(shape, cf_args_at(shape->args, "where", i), error));
    CF_TRY(cf_arena_check(shape->arena, error));
    return shape->table->warnings ? cf_arena_check(&shape->table->arena, error)
                                  : cf_no_memory(error);
}

cf_status cf_table_derive(cf_table *table, const cf_args *args, bool lets_may_hold_parameters,
                          cf_error *error)
{
    cf_arena arena = {0};
    shaping shape = {.table = table,
                     .args = args,
                     .arena = &arena,
                     .units = cf_units_new(&arena),
                     .pool = cf_pool_new(&arena)};
    cf_status status = apply_options(&shape, lets_may_hold_parameters, error);
    cf_arena_release(&arena);
    return status;
}

cf_status cf_table_shape(cf_table *table, const cf_args *args, bool lets_may_hold_parameters,
                         cf_error *error)
{
    CF_TRY(cf_table_rename(table, args, NULL, error));
    return cf_table_derive(table, args, lets_may_hold_parameters, error);
}
