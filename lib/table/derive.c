#include "table/derive.h"

#include <math.h>
#include <string.h>

/* An error that names no row is placed at the option. */
static cf_status placed(cf_status status, const char *option, cf_error *error)
{
    if (status == CF_BAD_INPUT && !strpbrk(error->place, ":,"))
        cf_error_place(error, "--%s", option);
    return status;
}

/* A formula, bound to the columns that it reads. */
typedef struct binding {
    const cf_expr *expr;
    const char **names;
    const cf_column **columns;
    size_t count;
} binding;

static bool is_pending(const cf_deriving *work, const char *name)
{
    for (size_t i = 0; i < work->pending_count; i++)
        if (strcmp(work->pending[i], name) == 0)
            return true;
    return false;
}

static const cf_column *text_column(const cf_deriving *work, const cf_expr *node)
{
    const cf_column *column =
        node->op == CF_OP_NAME ? cf_table_match(work->table, node->name) : NULL;
    return column && column->type == CF_COLUMN_TEXT ? column : NULL;
}

/* The number that stands for a string in a column. A label that no row has equals nothing. */
static cf_status code_of(cf_deriving *work, const cf_expr *name, const char *text, double *code,
                         cf_error *error)
{
    const cf_column *column;
    if (name->op != CF_OP_NAME)
        return cf_fail(error, CF_BAD_INPUT, "the text \"%s\" can only be compared with a column",
                       text);
    CF_TRY(cf_table_need(work->table, name->name, &column, error));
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
    cf_warning_add(&work->table->warnings, "label-absent", "no row has \"%s\" in column '%s'%s%s%s",
                   text, column->name, close ? "; did you mean \"" : "", close ? close : "",
                   close ? "\"?" : "");
    return CF_OK;
}

/* Rewrites one node that has a string or a column of text among its arguments. */
static cf_status compare_text(cf_deriving *work, const cf_expr *node, const cf_expr **rewritten,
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
            CF_TRY(code_of(work, node->args[1 - i], argument->name, &code, error));
            *rewritten = cf_expr_binary(work->pool, node->op, node->args[1 - i],
                                        cf_expr_number(work->pool, code));
            return CF_OK;
        }
    }
    for (size_t i = 0; i < node->arg_count; i++) {
        const cf_column *column = text_column(work, node->args[i]);
        if (column && equality)
            return cf_refuse(error, NULL,
                             cf_arena_printf(work->arena,
                                             "put the label in double quotes: %s == \"%.40s\"",
                                             node->args[i]->name,
                                             column->label_count ? column->labels[0] : "label"),
                             "column '%s' holds text", column->name);
        if (column)
            return cf_table_need_numbers(work->table, column->name, &column, error);
    }
    return CF_OK;
}

static cf_status encode_texts(cf_deriving *work, const cf_expr **expr, cf_error *error)
{
    const cf_expr **nodes;
    size_t count = cf_expr_nodes(expr, 1, work->arena, &nodes);
    const cf_expr **from = CF_NEW(work->arena, const cf_expr *, count);
    const cf_expr **to = CF_NEW(work->arena, const cf_expr *, count);
    CF_TRY(cf_arena_check(work->arena, error));
    size_t changes = 0;
    for (size_t i = 0; i < count; i++) {
        from[changes] = nodes[i];
        CF_TRY(compare_text(work, nodes[i], &to[changes], error));
        changes += to[changes] != NULL;
    }
    const cf_column *column = text_column(work, *expr);
    if (column)
        return cf_table_need_numbers(work->table, column->name, &column, error);
    *expr = cf_expr_replace(work->pool, *expr, from, to, changes);
    return CF_OK;
}

static cf_status bind(cf_deriving *work, const cf_expr *expr, binding *bound, cf_error *error)
{
    CF_TRY(encode_texts(work, &expr, error));
    bound->expr = expr;
    bound->count = cf_expr_names(expr, work->arena, &bound->names);
    bound->columns = CF_NEW(work->arena, const cf_column *, bound->count);
    CF_TRY(cf_arena_check(work->arena, error));
    for (size_t i = 0; i < bound->count; i++) {
        if (is_pending(work, bound->names[i]))
            return cf_refuse(error, NULL, "use only columns, and lets made of columns",
                             "'%s' depends on a name that is no column, so it has no value yet",
                             bound->names[i]);
        CF_TRY(cf_table_need(work->table, bound->names[i], &bound->columns[i], error));
    }
    return CF_OK;
}

static cf_status evaluate(cf_deriving *work, const binding *bound, double *values, cf_error *error)
{
    const cf_program *program;
    CF_TRY(cf_program_compile(work->arena, &bound->expr, 1, bound->names, bound->count, &program,
                              error));
    cf_operand *operands = CF_NEW(work->arena, cf_operand, bound->count);
    CF_TRY(cf_arena_check(work->arena, error));
    for (size_t i = 0; i < bound->count; i++)
        operands[i].column = bound->columns[i]->values;
    return cf_program_run(program, operands, work->table->rows, &values, error);
}

/* Why a formula has no finite value on a row. False when the reason is only a missing value. */
static bool find_fault(cf_deriving *work, const binding *bound, size_t row, double *inputs,
                       bool explain, cf_damage *fault)
{
    cf_arena *arena = &work->table->arena;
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
static cf_status mark_faults(cf_deriving *work, const binding *bound, cf_column *column,
                             cf_error *error)
{
    const size_t most_explained = 10000;
    double *inputs = CF_NEW(work->arena, double, bound->count);
    CF_TRY(cf_arena_check(work->arena, error));
    for (size_t row = 0; row < work->table->rows; row++) {
        if (isfinite(column->values[row]))
            continue;
        cf_damage fault;
        if (find_fault(work, bound, row, inputs, column->damage_count < most_explained, &fault))
            cf_column_add_damage(work->table, column, fault);
        else
            column->values[row] = NAN;
    }
    return cf_arena_check(&work->table->arena, error);
}

static bool holds_parameters(cf_deriving *work, const cf_expr *expr)
{
    const char **names;
    size_t count = cf_expr_names(expr, work->arena, &names);
    for (size_t i = 0; i < count && !work->arena->failed; i++)
        if (!cf_table_find(work->table, names[i]))
            return true;
    return false;
}

static cf_status add_let(cf_deriving *work, const cf_equation *let, bool may_hold_parameters,
                         cf_error *error)
{
    cf_table *table = work->table;
    if (cf_table_find(table, let->name) || is_pending(work, let->name))
        return cf_refuse(error, NULL, "choose another name, or move the column aside with --rename",
                         "there is already a column or let '%s'", let->name);
    if (may_hold_parameters && holds_parameters(work, let->expr)) {
        work->pending[work->pending_count++] = let->name;
        return CF_OK;
    }
    binding bound;
    CF_TRY(bind(work, let->expr, &bound, error));
    cf_column *column = cf_table_add_blank(table, let->name, let->unit);
    if (!column)
        return cf_no_memory(error);
    column->derived = true;
    CF_TRY(evaluate(work, &bound, column->values, error));
    return mark_faults(work, &bound, column, error);
}

cf_status cf_derive_let(cf_deriving *work, const cf_equation *let, bool may_hold_parameters,
                        cf_error *error)
{
    return placed(add_let(work, let, may_hold_parameters, error), "let", error);
}

cf_status cf_derive_condition(cf_deriving *work, const char *text, cf_error *error)
{
    cf_table *table = work->table;
    const cf_expr *expr;
    binding bound;
    CF_TRY(cf_expr_parse(work->pool, text, CF_PARSE_TEXT, "--where", &expr, error));
    CF_TRY(placed(bind(work, expr, &bound, error), "where", error));
    double *values = CF_NEW(work->arena, double, table->rows);
    double *inputs = CF_NEW(work->arena, double, bound.count);
    bool *keep = CF_NEW(work->arena, bool, table->rows);
    CF_TRY(cf_arena_check(work->arena, error));
    CF_TRY(placed(evaluate(work, &bound, values, error), "where", error));
    size_t undecided = 0;
    size_t first_undecided = 0;
    for (size_t row = 0; row < table->rows; row++) {
        cf_damage fault;
        if (isnan(values[row]) && find_fault(work, &bound, row, inputs, true, &fault))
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
