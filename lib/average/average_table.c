/* The tables of `average`: one row for each cell, or for each point of a trend. Both have the group
 * columns, the time, n, the means, the kept columns, and then the spreads and intervals. */
#include "average/averaging.h"

#include <math.h>

/* A row of either table. */
typedef struct table_row {
    const cf_group *group;
    const cf_cell *cell; /* NULL for a point of a trend */
    double time;
} table_row;

static double count_in(const table_row *row, size_t value)
{
    if (row->cell)
        return (double)row->cell->samples[value].count;
    size_t count = 0;
    for (size_t i = 0; i < row->group->cell_count; i++)
        count += row->group->cells[i].samples[value].count;
    return (double)count;
}

static cf_estimate estimate_in(const cf_averaging *work, const table_row *row, size_t measure)
{
    if (row->cell)
        return row->cell->estimates[measure];
    const cf_trend *trend = &row->group->trends[measure];
    bool inside = row->time >= trend->first && row->time <= trend->last;
    return inside ? cf_trend_at(work, trend, row->time) : (cf_estimate){NAN, NAN, NAN};
}

/* At a point of a trend, a kept column is interpolated between the two nearest windows. Each stands
 * at the mean time of its rows, which makes a steady ramp exact. */
static double kept_in(const cf_averaging *work, const table_row *row, const cf_column *column)
{
    const cf_group *group = row->group;
    if (row->cell || group->cell_count == 1)
        return cf_cell_mean(row->cell ? row->cell : group->cells, column);
    size_t next = 1;
    while (next + 1 < group->cell_count && group->cells[next].centre < row->time)
        next++;
    const cf_cell *after = &group->cells[next];
    const cf_cell *before = after - 1;
    double start = cf_cell_mean(before, work->time);
    double share = (row->time - start) / (cf_cell_mean(after, work->time) - start);
    double from = cf_cell_mean(before, column);
    return from + share * (cf_cell_mean(after, column) - from);
}

static cf_status add_keys(const cf_averaging *work, const table_row *rows, cf_table *table,
                          cf_error *error)
{
    size_t *examples = CF_NEW(work->arena, size_t, table->rows);
    CF_TRY(cf_arena_check(work->arena, error));
    for (size_t i = 0; i < table->rows; i++)
        examples[i] = rows[i].group->cells[0].rows[0];
    for (size_t i = 0; i < work->by_count; i++)
        CF_TRY(cf_add_column_from(table, work->by[i], examples, error));
    if (!work->time)
        return CF_OK;
    double *times;
    CF_TRY(cf_add_column(table, work->time->name, work->time->unit, &times, error));
    for (size_t i = 0; i < table->rows; i++)
        times[i] = rows[i].time;
    return CF_OK;
}

static cf_status add_counts(const cf_averaging *work, const table_row *rows, cf_table *table,
                            cf_error *error)
{
    for (size_t value = 0; value < work->value_count; value++) {
        const char *name =
            value ? cf_arena_printf(work->arena, "%s_n", work->values[value]->name) : "n";
        double *counts;
        CF_TRY(cf_add_column(table, name, "", &counts, error));
        for (size_t i = 0; i < table->rows; i++)
            counts[i] = count_in(&rows[i], value);
    }
    return CF_OK;
}

static cf_status add_means(const cf_averaging *work, const table_row *rows, cf_table *table,
                           cf_error *error)
{
    for (size_t m = 0; m < work->measure_count; m++) {
        const cf_measure *measure = &work->measures[m];
        const cf_column *column = work->values[measure->value];
        double *means;
        CF_TRY(cf_add_column(table, measure->name, column->unit, &means, error));
        for (size_t i = 0; i < table->rows; i++) {
            means[i] = estimate_in(work, &rows[i], m).value;
            if (means[i] < 0 && measure->mean->domain != CF_ANY_VALUES)
                cf_warning_add(&work->result->warnings, "trend-negative",
                               "a trend of %s falls below zero; try a lower degree", measure->name);
        }
    }
    for (size_t k = 0; k < work->kept_count; k++) {
        const cf_column *column = work->kept[k];
        double *values;
        CF_TRY(cf_add_column(table, column->name, column->unit, &values, error));
        for (size_t i = 0; i < table->rows; i++)
            values[i] = kept_in(work, &rows[i], column);
    }
    return CF_OK;
}

static cf_status add_spreads(const cf_averaging *work, const table_row *rows, cf_table *table,
                             cf_error *error)
{
    for (size_t value = 0; value < work->value_count; value++) {
        const cf_column *column = work->values[value];
        double *spreads;
        CF_TRY(cf_add_column(table, cf_arena_printf(work->arena, "%s_std", column->name),
                             column->unit, &spreads, error));
        for (size_t i = 0; i < table->rows; i++)
            spreads[i] = cf_standard_deviation(&rows[i].cell->samples[value]);
    }
    return CF_OK;
}

static cf_status add_intervals(const cf_averaging *work, const table_row *rows, cf_table *table,
                               cf_error *error)
{
    for (size_t m = 0; m < work->measure_count; m++) {
        const cf_measure *measure = &work->measures[m];
        const char *unit = work->values[measure->value]->unit;
        if (measure->mean->form == CF_MEAN_MAX)
            continue;
        double *lows;
        double *highs;
        CF_TRY(cf_add_column(table, cf_arena_printf(work->arena, "%s_low", measure->name), unit,
                             &lows, error));
        CF_TRY(cf_add_column(table, cf_arena_printf(work->arena, "%s_high", measure->name), unit,
                             &highs, error));
        for (size_t i = 0; i < table->rows; i++) {
            cf_estimate estimate = estimate_in(work, &rows[i], m);
            lows[i] = estimate.low;
            highs[i] = estimate.high;
        }
    }
    return CF_OK;
}

/* Adds a table to the result, and its rows to the JSON under `key`. */
static cf_status add_table(const cf_averaging *work, const char *name, const char *key,
                           const table_row *rows, size_t count, cf_error *error)
{
    cf_table *table;
    CF_TRY(cf_new_result_table(work->result, name, count, &table, error));
    CF_TRY(add_keys(work, rows, table, error));
    CF_TRY(add_counts(work, rows, table, error));
    CF_TRY(add_means(work, rows, table, error));
    if (rows[0].cell)
        CF_TRY(add_spreads(work, rows, table, error));
    if (work->bootstrap.resamples > 0)
        CF_TRY(add_intervals(work, rows, table, error));
    if (rows[0].cell)
        cf_json_set(&work->result->json, "units", cf_units_json(table));
    cf_json_set(&work->result->json, key, cf_rows_json(table));
    return CF_OK;
}

static json_t *trends_json(const cf_averaging *work)
{
    json_t *list = json_array();
    for (const cf_group *group = work->groups; group < work->groups + work->group_count; group++) {
        for (size_t m = 0; m < work->measure_count; m++) {
            const cf_trend *trend = &group->trends[m];
            if (!trend->coefficients)
                continue;
            json_t *json = json_object();
            cf_json_set(&json, "group", cf_json_string(cf_cell_label(work, group->cells, false)));
            cf_json_set(&json, "mean", cf_json_string(work->measures[m].name));
            cf_json_set(&json, "windows", json_integer((json_int_t)trend->windows));
            cf_json_set(&json, "first", cf_json_number(trend->first));
            cf_json_set(&json, "last", cf_json_number(trend->last));
            cf_json_set(&json, "coefficients",
                        cf_json_numbers(trend->coefficients, work->degree + 1));
            cf_json_set(&json, "scatter", cf_json_number(trend->scatter));
            cf_json_push(&list, json);
        }
    }
    return list;
}

static cf_status add_trend_table(const cf_averaging *work, cf_error *error)
{
    table_row *rows = CF_NEW(work->arena, table_row, work->group_count * work->points);
    CF_TRY(cf_arena_check(work->arena, error));
    size_t count = 0;
    for (const cf_group *group = work->groups; group < work->groups + work->group_count; group++) {
        const cf_trend *trend = &group->trends[0];
        for (size_t point = 0; trend->coefficients && point < work->points; point++) {
            double share = work->points > 1 ? (double)point / (double)(work->points - 1) : 0.5;
            double time = trend->first + share * (trend->last - trend->first);
            rows[count++] = (table_row){group, NULL, share < 1 ? time : trend->last};
        }
    }
    cf_json_set(&work->result->json, "trends", trends_json(work));
    return add_table(work, CF_MAIN_TABLE, "points", rows, count, error);
}

cf_status cf_average_tabulate(const cf_averaging *work, cf_error *error)
{
    table_row *rows = CF_NEW(work->arena, table_row, work->cell_count);
    CF_TRY(cf_arena_check(work->arena, error));
    size_t count = 0;
    for (const cf_group *group = work->groups; group < work->groups + work->group_count; group++)
        for (size_t i = 0; i < group->cell_count; i++)
            rows[count++] = (table_row){group, &group->cells[i], group->cells[i].centre};
    const cf_bootstrap *bootstrap = &work->bootstrap;
    cf_json_set(&work->result->json, "bootstrap",
                json_pack("{s:f,s:I,s:I}", "confidence", bootstrap->confidence, "resamples",
                          (json_int_t)bootstrap->resamples, "seed", (json_int_t)bootstrap->seed));
    CF_TRY(
        add_table(work, work->has_trend ? "windows" : CF_MAIN_TABLE, "groups", rows, count, error));
    return work->has_trend ? add_trend_table(work, error) : CF_OK;
}
