/* Sorting rows into groups and windows, and their values into samples. */
#include "average/averaging.h"

#include "formula/formula.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>

/* ---- The rows. ---- */

static cf_status refuse_value(const cf_averaging *work, const cf_measure *measure, size_t row,
                              cf_error *error)
{
    const cf_column *column = work->values[measure->value];
    bool positive = measure->mean->domain == CF_POSITIVES;
    cf_status status =
        cf_refuse(error, cf_table_place(work->table, row).text, NULL,
                  "%s is %s, and the %s takes %s", column->name, cf_exact(column->values[row]).text,
                  measure->mean->title, positive ? "only positive values" : "no negative values");
    cf_error_advise(error, "correct the row, or leave such rows out with --where '%s %s 0'",
                    cf_name_text(work->arena, column->name), positive ? ">" : ">=");
    return status;
}

static cf_status check_rows(const cf_averaging *work, const size_t *rows, size_t count,
                            cf_error *error)
{
    for (size_t i = 0; i < count; i++) {
        size_t row = rows[i];
        if (work->weight && work->weight->values[row] < 0)
            return cf_refuse(error, cf_table_place(work->table, row).text,
                             "correct the row, or leave it out with --where",
                             "the weight %s is negative (%s)", work->weight->name,
                             cf_exact(work->weight->values[row]).text);
        for (size_t m = 0; m < work->measure_count; m++) {
            const cf_measure *measure = &work->measures[m];
            double value = work->values[measure->value]->values[row];
            if (!isnan(value) && !cf_mean_accepts(measure->mean, value))
                return refuse_value(work, measure, row, error);
        }
    }
    return CF_OK;
}

/* A row that lacks only a value still marks its group, which may then turn out to be empty. */
static cf_status usable_rows(const cf_averaging *work, size_t **rows, size_t *count,
                             cf_error *error)
{
    const cf_table *table = work->table;
    json_t **warnings = &work->result->warnings;
    bool several = work->value_count > 1;
    for (size_t i = 0; i < work->value_count; i++) {
        CF_TRY(cf_table_complete_rows(table, &work->values[i], 1, work->arena, rows, count,
                                      several ? NULL : warnings, error));
        if (several && *count < table->rows)
            cf_warning_add(
                warnings, "rows-skipped",
                "%s is missing in %zu of %zu rows, which count only for the other columns",
                work->values[i]->name, table->rows - *count, table->rows);
    }
    for (size_t i = 0; i < work->kept_count; i++)
        CF_TRY(cf_table_complete_rows(table, &work->kept[i], 1, work->arena, rows, count, NULL,
                                      error));

    const cf_column *others[] = {work->time, work->weight, work->cluster};
    const cf_column **needed =
        CF_NEW(work->arena, const cf_column *, work->by_count + CF_COUNT(others));
    CF_TRY(cf_arena_check(work->arena, error));
    size_t needed_count = 0;
    for (size_t i = 0; i < work->by_count; i++)
        needed[needed_count++] = work->by[i];
    for (size_t i = 0; i < CF_COUNT(others); i++)
        if (others[i])
            needed[needed_count++] = others[i];
    CF_TRY(cf_table_complete_rows(table, needed, needed_count, work->arena, rows, count, warnings,
                                  error));
    return check_rows(work, *rows, *count, error);
}

/* ---- Cells. ---- */

/* The keys of the --by columns, then the number of the window if there are windows. */
typedef struct sorting {
    const double **keys;
    size_t count;
} sorting;

static int compare_keys(const double **keys, size_t count, size_t a, size_t b)
{
    for (size_t i = 0; i < count; i++)
        if (keys[i][a] != keys[i][b])
            return cf_compare(keys[i][a], keys[i][b]);
    return 0;
}

static int by_keys(const void *a, const void *b, void *context)
{
    const sorting *order = context;
    size_t first = *(const size_t *)a;
    size_t second = *(const size_t *)b;
    int difference = compare_keys(order->keys, order->count, first, second);
    return difference ? difference : (first > second) - (first < second);
}

/* A window holds its start and not its end. 0.3/0.1 is just under 3 in doubles, so a time within
 * rounding of a start belongs to that window. */
static double window_number(const cf_averaging *work, double time)
{
    double rounding = 4 * DBL_EPSILON * (fabs(time) + fabs(work->origin)) / work->width;
    return floor((time - work->origin) / work->width + rounding);
}

static cf_status make_sorting(const cf_averaging *work, sorting *order, cf_error *error)
{
    size_t rows = work->table->rows;
    *order = (sorting){CF_NEW(work->arena, const double *, work->by_count + 1), 0};
    double *windows = CF_NEW(work->arena, double, work->time ? rows : 0);
    CF_TRY(cf_arena_check(work->arena, error));
    for (size_t i = 0; i < work->by_count; i++)
        order->keys[order->count++] = cf_sort_keys(work->table, work->by[i], work->arena);
    for (size_t row = 0; work->time && row < rows; row++) {
        windows[row] = window_number(work, work->time->values[row]);
        if (fabs(windows[row]) > 1e13)
            return cf_refuse(error, cf_table_place(work->table, row).text,
                             "use a wider window, or an --origin near the data",
                             "windows of %s are too narrow to tell apart at %s = %s",
                             cf_exact(work->width).text, work->time->name,
                             cf_exact(work->time->values[row]).text);
    }
    if (work->time)
        order->keys[order->count++] = windows;
    return cf_arena_check(work->arena, error);
}

static bool counts(const cf_averaging *work, size_t value, size_t row)
{
    return !isnan(work->values[value]->values[row]) &&
           (!work->weight || work->weight->values[row] > 0);
}

/* Keeps 0.35 from being printed as 0.35000000000000003. */
static double without_rounding_noise(double value)
{
    double tidy = value;
    cf_number_parse(cf_rounded(value, 15).text, &tidy);
    return tidy;
}

static cf_status make_cells(cf_averaging *work, const sorting *order, const size_t *rows,
                            size_t count, cf_error *error)
{
    size_t dropped = 0;
    for (size_t first = 0, end = 0; first < count; first = end) {
        size_t values = 0;
        while (end < count && !compare_keys(order->keys, order->count, rows[first], rows[end]))
            values += counts(work, 0, rows[end++]);
        if (values < work->min_count) {
            dropped++;
            continue;
        }
        work->cells = cf_arena_grow(work->arena, work->cells, work->cell_count, sizeof(cf_cell));
        if (!work->cells)
            return cf_no_memory(error);
        cf_cell *cell = &work->cells[work->cell_count++];
        *cell = (cf_cell){.rows = rows + first, .row_count = end - first};
        if (work->time)
            cell->centre = without_rounding_noise(
                work->origin + (order->keys[work->by_count][rows[first]] + 0.5) * work->width);
    }
    const char *kind = work->time ? "window" : "group";
    if (work->cell_count == 0)
        return cf_refuse(error, "--min-count", "lower it, or average over more rows at a time",
                         "no %s has %zu values", kind, work->min_count);
    if (dropped > 0)
        cf_warning_add(&work->result->warnings, "groups-skipped",
                       "%zu %s%s with fewer than %zu values left out, as --min-count asks", dropped,
                       kind, cf_plural(dropped), work->min_count);
    return CF_OK;
}

static void make_groups(cf_averaging *work, const sorting *order)
{
    work->groups = CF_NEW(work->arena, cf_group, work->cell_count);
    for (size_t i = 0; work->groups && i < work->cell_count; i++) {
        cf_cell *cell = &work->cells[i];
        if (i == 0 || compare_keys(order->keys, work->by_count, cell[-1].rows[0], cell->rows[0]))
            work->groups[work->group_count++].cells = cell;
        work->groups[work->group_count - 1].cell_count++;
    }
}

/* ---- Samples. ---- */

typedef struct observation {
    double value, weight, cluster;
    size_t unit;
} observation;

static int by_cluster(const void *a, const void *b)
{
    return cf_compare(((const observation *)a)->cluster, ((const observation *)b)->cluster);
}

/* A full order, so that a sample does not depend on the order of the rows. */
static int by_value(const void *a, const void *b)
{
    const observation *first = a;
    const observation *second = b;
    if (first->value != second->value)
        return cf_compare(first->value, second->value);
    return first->weight != second->weight ? cf_compare(first->weight, second->weight)
                                           : by_cluster(a, b);
}

static size_t number_units(observation *seen, size_t count)
{
    size_t units = 0;
    qsort(seen, count, sizeof *seen, by_cluster);
    for (size_t i = 0; i < count; i++) {
        units += i == 0 || seen[i].cluster != seen[i - 1].cluster;
        seen[i].unit = units - 1;
    }
    return units;
}

/* Where the samples of one value column are stored, one after another. */
typedef struct store {
    double *values, *weights;
    size_t *units;
    size_t used;
} store;

static cf_sample make_sample(observation *seen, size_t count, store *room)
{
    cf_sample sample = {
        .values = room->values + room->used,
        .weights = room->weights ? room->weights + room->used : NULL,
        .units = room->units ? room->units + room->used : NULL,
        .count = count,
        .unit_count = room->units ? number_units(seen, count) : count,
    };
    qsort(seen, count, sizeof *seen, by_value);
    for (size_t i = 0; i < count; i++, room->used++) {
        room->values[room->used] = seen[i].value;
        if (room->weights)
            room->weights[room->used] = seen[i].weight;
        if (room->units)
            room->units[room->used] = seen[i].unit;
    }
    return sample;
}

static void make_samples(const cf_averaging *work, size_t value, observation *seen)
{
    size_t rows = work->table->rows;
    const double *clusters =
        work->cluster ? cf_sort_keys(work->table, work->cluster, work->arena) : NULL;
    store room = {.values = CF_NEW(work->arena, double, rows),
                  .weights = work->weight ? CF_NEW(work->arena, double, rows) : NULL,
                  .units = work->cluster ? CF_NEW(work->arena, size_t, rows) : NULL};
    for (size_t c = 0; !work->arena->failed && c < work->cell_count; c++) {
        const cf_cell *cell = &work->cells[c];
        size_t count = 0;
        for (size_t i = 0; i < cell->row_count; i++) {
            size_t row = cell->rows[i];
            if (counts(work, value, row))
                seen[count++] = (observation){work->values[value]->values[row],
                                              work->weight ? work->weight->values[row] : 1,
                                              clusters ? clusters[row] : 0, 0};
        }
        cell->samples[value] = make_sample(seen, count, &room);
        cell->samples[value].trim = work->trim;
    }
}

cf_status cf_average_gather(cf_averaging *work, cf_error *error)
{
    size_t *rows;
    size_t count;
    sorting order;
    CF_TRY(usable_rows(work, &rows, &count, error));
    CF_TRY(make_sorting(work, &order, error));
    if (order.count > 0)
        qsort_r(rows, count, sizeof *rows, by_keys, &order);
    CF_TRY(make_cells(work, &order, rows, count, error));
    make_groups(work, &order);

    cf_sample *samples = CF_NEW(work->arena, cf_sample, work->cell_count * work->value_count);
    cf_estimate *estimates =
        CF_NEW(work->arena, cf_estimate, work->cell_count * work->measure_count);
    observation *seen = CF_NEW(work->arena, observation, count);
    CF_TRY(cf_arena_check(work->arena, error));
    for (size_t i = 0; i < work->cell_count; i++) {
        work->cells[i].samples = samples + i * work->value_count;
        work->cells[i].estimates = estimates + i * work->measure_count;
    }
    for (size_t value = 0; value < work->value_count; value++)
        make_samples(work, value, seen);
    return cf_arena_check(work->arena, error);
}

const char *cf_cell_label(const cf_averaging *work, const cf_cell *cell, bool with_time)
{
    cf_text label = {0};
    for (size_t i = 0; i < work->by_count; i++) {
        cf_digits digits;
        cf_text_printf(&label, "%s%s = %s", i ? ", " : "", work->by[i]->name,
                       cf_column_text(work->by[i], cell->rows[0], &digits));
    }
    if (with_time && work->time)
        cf_text_printf(&label, "%s%s = %s", label.length ? ", " : "", work->time->name,
                       cf_exact(cell->centre).text);
    if (label.length == 0)
        cf_text_add(&label, "all rows");
    return cf_text_finish(&label, work->arena);
}

double cf_cell_mean(const cf_cell *cell, const cf_column *column)
{
    /* Summing differences from one value keeps a constant exact. */
    double base = NAN;
    long double sum = 0;
    size_t count = 0;
    for (size_t i = 0; i < cell->row_count; i++) {
        double value = column->values[cell->rows[i]];
        if (isnan(value))
            continue;
        base = count++ ? base : value;
        sum += (long double)value - base;
    }
    return count ? (double)(base + sum / (long double)count) : NAN;
}
