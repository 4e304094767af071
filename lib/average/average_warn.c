/* What the samples behind the means cannot support. */
#include "average/averaging.h"

#include <math.h>
#include <string.h>
#include <strings.h>

/* Counts the cells that have some fault, and remembers the worst of them. */
typedef struct tally {
    size_t count;
    const cf_cell *worst;
    double lowest;
} tally;

static void note(tally *faults, const cf_cell *cell, double score)
{
    if (faults->count++ == 0 || score < faults->lowest) {
        faults->worst = cell;
        faults->lowest = score;
    }
}

/* "3 of 40 windows, such as run = 1, t = 0.125", or the label of the only cell. */
static const char *where(const cf_averaging *work, const tally *faults)
{
    const char *label = cf_cell_label(work, faults->worst, true);
    if (faults->count == 1)
        return label;
    return cf_arena_printf(work->arena, "%zu of %zu %s, such as %s", faults->count,
                           work->cell_count, work->time ? "windows" : "groups", label);
}

static void warn_of_counts(const cf_averaging *work, size_t value)
{
    const char *name = work->values[value]->name;
    tally empty = {0};
    tally few = {0};
    for (const cf_cell *cell = work->cells; cell < work->cells + work->cell_count; cell++) {
        size_t units = cell->samples[value].unit_count;
        if (units < work->enough || units == 0)
            note(units ? &few : &empty, cell, (double)units);
    }
    if (empty.count)
        cf_warning_add(&work->result->warnings, "empty-group",
                       "there is no value of %s%s for %s; n is 0 and the means are left empty",
                       name, work->weight ? " with a weight above 0" : "", where(work, &empty));
    if (few.count)
        cf_warning_add(&work->result->warnings, "few-values",
                       "too few %s of %s (under %zu) for %s (%.0f); about 300 are advised for a "
                       "mean of bubble sizes",
                       work->cluster ? "clusters" : "values", name, work->enough, where(work, &few),
                       few.lowest);
}

static void warn_of_heavy_values(const cf_averaging *work, const cf_measure *measure)
{
    tally heavy = {0};
    for (const cf_cell *cell = work->cells; cell < work->cells + work->cell_count; cell++) {
        const cf_sample *sample = &cell->samples[measure->value];
        double effective = cf_effective_count(measure->mean, sample);
        if (sample->unit_count >= work->enough && effective < (double)work->enough / 10)
            note(&heavy, cell, effective);
    }
    if (heavy.count && measure->mean->form != CF_MEAN_MAX)
        cf_warning_add(&work->result->warnings, "few-values",
                       "a few heavy values carry %s for %s (worth %s equal ones), and its interval "
                       "is too narrow; check the largest values",
                       measure->name, where(work, &heavy), cf_rounded(heavy.lowest, 2).text);
}

static bool names_a_size(const char *name)
{
    return strcasecmp(name, "d") == 0 || strcasestr(name, "diam") || strcasestr(name, "radius");
}

static void warn_of_negative_sizes(const cf_averaging *work, const cf_column *column)
{
    size_t count = 0;
    size_t first = 0;
    bool is_size = names_a_size(column->name);
    for (size_t row = 0; is_size && row < work->table->rows; row++)
        if (column->values[row] < 0 && count++ == 0)
            first = row;
    if (count)
        cf_warning_add(
            &work->result->warnings, "negative-values",
            "%s is negative in %zu row%s, first at %s, and the means include that; if it "
            "is a size, correct it or use --where",
            column->name, count, cf_plural(count), cf_table_place(work->table, first).text);
}

/* The correlation of each value with the next in its cell, about the cells' means. */
static double serial_correlation(const cf_averaging *work, const cf_column *column, size_t *pairs)
{
    long double products = 0;
    long double squares = 0;
    *pairs = 0;
    for (const cf_cell *cell = work->cells; cell < work->cells + work->cell_count; cell++) {
        double centre = cf_cell_mean(cell, column);
        long double previous = NAN;
        for (size_t i = 0; i < cell->row_count; i++) {
            long double deviation = (long double)column->values[cell->rows[i]] - centre;
            if (isnan(deviation))
                continue;
            squares += deviation * deviation;
            if (!isnan(previous)) {
                products += deviation * previous;
                ++*pairs;
            }
            previous = deviation;
        }
    }
    return squares > 0 ? (double)(products / squares) : 0;
}

static void warn_of_dependence(const cf_averaging *work, const cf_column *column)
{
    size_t pairs;
    double correlation = serial_correlation(work, column, &pairs);
    /* At 0.5 an interval is too narrow by a factor of 1.7; over 30 pairs that is hardly chance. */
    if (pairs >= 30 && correlation > 0.5)
        cf_warning_add(
            &work->result->warnings, "dependent-rows",
            "each value of %s follows the one before (correlation %.2f). If it drifts, use "
            "--window. If rows repeat one thing, such as a track, the intervals are too "
            "narrow: name it with --cluster",
            column->name, correlation);
}

void cf_average_warn(const cf_averaging *work)
{
    for (size_t value = 0; value < work->value_count; value++) {
        warn_of_counts(work, value);
        warn_of_negative_sizes(work, work->values[value]);
        if (work->bootstrap.resamples > 0 && !work->cluster)
            warn_of_dependence(work, work->values[value]);
    }
    for (size_t i = 0; i < work->measure_count; i++)
        warn_of_heavy_values(work, &work->measures[i]);
}
