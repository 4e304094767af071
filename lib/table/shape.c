#include "table/shape.h"

#include "table/derive.h"
#include "table/units.h"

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
    const char **unit_names; /* the pairs of --unit; a name is NULL once it is used */
    const char **unit_values;
    size_t unit_count;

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
    cf_deriving work = {.table = shape->table,
                        .arena = shape->arena,
                        .pool = cf_pool_new(shape->arena),
                        .pending = CF_NEW(shape->arena, const char *, let_count)};
    CF_TRY(cf_arena_check(shape->arena, error));
    for (size_t i = 0; i < let_count; i++)
        CF_TRY(cf_equation_parse(work.pool, cf_args_at(shape->args, "let", i), CF_PARSE_TEXT,
                                 "--let", &lets[i], error));
    CF_TRY(apply_all_units(shape, lets, let_count, error));
    for (size_t i = 0; i < let_count; i++) {
        const char *text = cf_args_at(shape->args, "let", i);
        CF_TRY(declare_let_unit(shape, &lets[i], &text, error));
        CF_TRY(cf_derive_let(&work, &lets[i], lets_may_hold_parameters, error));
        cf_table_add_let(shape->table, text);
    }
    for (size_t i = 0; i < cf_args_count(shape->args, "where"); i++)
        CF_TRY(cf_derive_condition(&work, cf_args_at(shape->args, "where", i), error));
    CF_TRY(cf_arena_check(shape->arena, error));
    return shape->table->warnings ? cf_arena_check(&shape->table->arena, error)
                                  : cf_no_memory(error);
}

cf_status cf_table_derive(cf_table *table, const cf_args *args, bool lets_may_hold_parameters,
                          cf_error *error)
{
    cf_arena arena = {0};
    shaping shape = {.table = table, .args = args, .arena = &arena, .units = cf_units_new(&arena)};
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
