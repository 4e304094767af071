#include "average/columns.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static int by_label(const void *a, const void *b, void *labels)
{
    const char *const *texts = labels;
    return strverscmp(texts[*(const size_t *)a], texts[*(const size_t *)b]);
}

const double *cf_sort_keys(const cf_table *table, const cf_column *column, cf_arena *arena)
{
    if (column->type == CF_COLUMN_NUMBER)
        return column->values;
    size_t *order = CF_NEW(arena, size_t, column->label_count);
    double *places = CF_NEW(arena, double, column->label_count);
    double *keys = CF_NEW(arena, double, table->rows);
    if (arena->failed)
        return NULL;
    for (size_t i = 0; i < column->label_count; i++)
        order[i] = i;
    qsort_r(order, column->label_count, sizeof *order, by_label, column->labels);
    for (size_t i = 0; i < column->label_count; i++)
        places[order[i]] = (double)i;
    for (size_t row = 0; row < table->rows; row++)
        keys[row] = isnan(column->values[row]) ? NAN : places[(size_t)column->values[row]];
    return keys;
}

static cf_status need_column(const cf_job *job, const char *name, bool numbers_only,
                             const cf_column **column, cf_error *error)
{
    return (numbers_only ? cf_table_need_numbers : cf_table_need)(job->tables[0], name, column,
                                                                  error);
}

cf_status cf_listed_columns(const cf_job *job, const char *option, bool numbers_only,
                            const cf_column ***columns, size_t *count, cf_error *error)
{
    const char **names;
    *count = cf_args_list(job->args, option, job->arena, &names);
    *columns = CF_NEW(job->arena, const cf_column *, *count);
    CF_TRY(cf_arena_check(job->arena, error));
    for (size_t i = 0; i < *count; i++)
        CF_TRY(need_column(job, names[i], numbers_only, &(*columns)[i], error));
    return CF_OK;
}

cf_status cf_named_column(const cf_job *job, const char *option, bool numbers_only,
                          const cf_column **column, cf_error *error)
{
    const char *name = cf_args_text(job->args, option);
    *column = NULL;
    return name ? need_column(job, name, numbers_only, column, error) : CF_OK;
}

cf_status cf_new_result_table(cf_result *result, const char *name, size_t rows, cf_table **table,
                              cf_error *error)
{
    *table = cf_result_add_table(result, name, cf_table_create(rows));
    return *table ? CF_OK : cf_no_memory(error);
}

static cf_status check_new_name(const cf_table *table, const char *name, cf_error *error)
{
    if (!cf_table_find(table, name))
        return CF_OK;
    return cf_refuse(error, NULL, "name it only once, or give it another name with --rename",
                     "the output would have two columns named '%s'", name);
}

cf_status cf_add_column(cf_table *table, const char *name, const char *unit, double **values,
                        cf_error *error)
{
    CF_TRY(check_new_name(table, name, error));
    cf_column *column = cf_table_add_numbers(table, name, unit, NULL);
    if (!column)
        return cf_no_memory(error);
    *values = column->values;
    return CF_OK;
}

cf_status cf_add_column_from(cf_table *table, const cf_column *from, const size_t *rows,
                             cf_error *error)
{
    if (from->type == CF_COLUMN_NUMBER) {
        double *values;
        CF_TRY(cf_add_column(table, from->name, from->unit, &values, error));
        for (size_t i = 0; i < table->rows; i++)
            values[i] = from->values[rows[i]];
        return CF_OK;
    }
    CF_TRY(check_new_name(table, from->name, error));
    const char **texts = CF_NEW(&table->arena, const char *, table->rows);
    for (size_t i = 0; texts && i < table->rows; i++)
        if (!isnan(from->values[rows[i]]))
            texts[i] = from->labels[(size_t)from->values[rows[i]]];
    return texts && cf_table_add_texts(table, from->name, texts) ? CF_OK : cf_no_memory(error);
}

static json_t *cell_json(const cf_column *column, size_t row)
{
    double value = column->values[row];
    if (column->type == CF_COLUMN_TEXT && !isnan(value))
        return cf_json_string(column->labels[(size_t)value]);
    bool whole = value == floor(value) && fabs(value) < 1e15;
    return whole ? json_integer((json_int_t)value) : cf_json_number(value);
}

json_t *cf_rows_json(const cf_table *table)
{
    json_t *rows = json_array();
    for (size_t row = 0; rows && row < table->rows; row++) {
        json_t *cells = json_object();
        for (size_t i = 0; i < table->column_count; i++)
            cf_json_set(&cells, table->columns[i]->name, cell_json(table->columns[i], row));
        cf_json_push(&rows, cells);
    }
    return rows;
}

json_t *cf_units_json(const cf_table *table)
{
    json_t *units = json_object();
    for (size_t i = 0; i < table->column_count; i++)
        cf_json_set(&units, table->columns[i]->name, cf_json_string(table->columns[i]->unit));
    return units;
}
