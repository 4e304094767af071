/* The public functions for tables. */
#include "core/locale.h"
#include "io/io.h"
#include "table/shape.h"

#include <math.h>

static size_t length_of(cf_list list)
{
    size_t count = 0;
    while (list && list[count])
        count++;
    return count;
}

cf_status cf_table_read(cf_list paths, cf_list options, cf_table **table, cf_error *error)
{
    static const cf_option *const accepted[] = {cf_shape_options, cf_read_options, NULL};
    *table = NULL;
    if (length_of(paths) == 0)
        return cf_fail(error, CF_BAD_INPUT, "there is no file to read");
    cf_locale locale = cf_locale_enter();
    cf_arena arena = {0};
    cf_args args = {0};
    cf_status status = cf_args_parse(&args, &arena, accepted, options, error);
    if (status == CF_OK)
        status = cf_table_load(paths, length_of(paths), &args, false, table, error);
    cf_arena_release(&arena);
    cf_locale_leave(locale);
    return status;
}

static cf_status add_column(cf_table *table, const char *header, const double *values,
                            cf_error *error)
{
    const char *name;
    const char *unit;
    cf_header_split(&table->arena, header, &name, &unit);
    CF_TRY(cf_arena_check(&table->arena, error));
    if (!*name || cf_table_find(table, name))
        return cf_fail(error, CF_BAD_INPUT, "the header '%s' is empty or given twice", header);
    if (!values)
        return cf_fail(error, CF_BAD_INPUT, "the column '%s' has no values", name);
    for (size_t row = 0; row < table->rows; row++)
        if (isinf(values[row]))
            return cf_refuse(error, cf_table_place(table, row).text, "NaN marks a missing value",
                             "'%s' is infinite", name);
    cf_table_add_numbers(table, name, unit, values);
    return cf_arena_check(&table->arena, error);
}

cf_status cf_table_from(cf_list headers, const double *const *columns, size_t rows,
                        cf_table **table, cf_error *error)
{
    *table = cf_table_create(rows);
    cf_status status = *table ? CF_OK : cf_no_memory(error);
    for (size_t i = 0; status == CF_OK && i < length_of(headers); i++)
        status = add_column(*table, headers[i], columns[i], error);
    if (status != CF_OK) {
        cf_table_free(*table);
        *table = NULL;
    }
    return status;
}

size_t cf_table_rows(const cf_table *table)
{
    return table->rows;
}

const double *cf_table_numbers(const cf_table *table, const char *name)
{
    const cf_column *column = cf_table_match(table, name);
    return column && column->type == CF_COLUMN_NUMBER ? column->values : NULL;
}

const char *cf_table_label(const cf_table *table, const char *name, size_t row)
{
    const cf_column *column = cf_table_match(table, name);
    if (!column || column->type != CF_COLUMN_TEXT || row >= table->rows ||
        isnan(column->values[row]))
        return NULL;
    return column->labels[(size_t)column->values[row]];
}

cf_status cf_table_write(const cf_table *table, const char *path, cf_error *error)
{
    cf_locale locale = cf_locale_enter();
    cf_outputs outputs = {0};
    cf_status status = cf_table_stage(table, path, &outputs, error);
    if (status == CF_OK)
        status = cf_outputs_commit(&outputs, error);
    cf_outputs_release(&outputs);
    cf_locale_leave(locale);
    return status;
}
