/* The figures of `average`: distributions, and the means by window or by group. */
#include "average/averaging.h"

#include "doc/figure.h"

#include <math.h>

enum { MOST_GROUPS_NAMED = 8, MOST_GROUPS_DRAWN = 40, MOST_MEASURES = 4, CURVE_POINTS = 60 };

static const char *label_of(const cf_averaging *work, const char *name, const cf_column *column)
{
    return cf_doc_label(&work->result->doc, name, column->unit);
}

static void draw_distribution(const cf_averaging *work, size_t value)
{
    const cf_column *column = work->values[value];
    double *values = CF_NEW(work->arena, double, work->table->rows);
    double *weights = CF_NEW(work->arena, double, work->table->rows);
    double *volumes = CF_NEW(work->arena, double, work->table->rows);
    size_t count = 0;
    bool by_volume = false;
    for (size_t c = 0; !work->arena->failed && c < work->cell_count; c++) {
        const cf_sample *sample = &work->cells[c].samples[value];
        for (size_t i = 0; i < sample->count; i++, count++) {
            values[count] = sample->values[i];
            weights[count] = sample->weights ? sample->weights[i] : 1;
            volumes[count] = weights[count] * pow(values[count], 3);
        }
    }
    cf_figure *figure =
        cf_doc_figure(&work->result->doc, "distribution", label_of(work, column->name, column),
                      "share (%)", work->cell_count == 1 ? CF_FIGURE_WIDE : 0);
    for (size_t m = 0; m < work->measure_count; m++)
        by_volume |= work->measures[m].value == value && work->measures[m].mean->upper > 2;
    cf_figure_histogram(figure, by_volume ? "by count" : NULL, 0, values, weights, count);
    if (by_volume)
        cf_figure_histogram(figure, "by volume", 1, values, volumes, count);
    for (size_t m = 0; work->cell_count == 1 && m < work->measure_count; m++)
        if (work->measures[m].value == value)
            cf_figure_mark(figure, work->measures[m].name, (m + 2) | CF_STYLE_DASHED,
                           work->cells[0].estimates[m].value);
    cf_figure_caption(figure, "All %zu values of %s.%s", count, column->name,
                      by_volume ? " The further apart the two distributions lie, the more the "
                                  "choice of mean matters."
                                : "");
}

static void draw_estimates(const cf_averaging *work, cf_figure *figure, const char *label,
                           size_t style, const cf_cell *cells, size_t count, size_t measure)
{
    double *numbers = CF_NEW(work->arena, double, 4 * count);
    if (!numbers)
        return;
    double *places = numbers;
    double *means = places + count;
    double *lows = means + count;
    double *highs = lows + count;
    for (size_t i = 0; i < count; i++) {
        places[i] = work->time ? cells[i].centre : (double)i;
        means[i] = cells[i].estimates[measure].value;
        lows[i] = cells[i].estimates[measure].low;
        highs[i] = cells[i].estimates[measure].high;
    }
    cf_figure_error_bars(figure, label, style, places, means, lows, highs, count);
}

static void draw_trend(const cf_averaging *work, cf_figure *figure, size_t style,
                       const cf_trend *trend)
{
    double times[CURVE_POINTS];
    double values[CURVE_POINTS];
    for (size_t i = 0; i < CURVE_POINTS; i++) {
        times[i] = trend->first + (trend->last - trend->first) * (double)i / (CURVE_POINTS - 1);
        values[i] = cf_trend_at(work, trend, times[i]).value;
    }
    cf_figure_line(figure, NULL, style, times, values, CURVE_POINTS);
}

static void draw_windows(const cf_averaging *work, cf_figure *figure, size_t measure)
{
    for (size_t i = 0; i < work->group_count && i < MOST_GROUPS_DRAWN; i++) {
        const cf_group *group = &work->groups[i];
        bool named = work->by_count > 0 && work->group_count <= MOST_GROUPS_NAMED;
        draw_estimates(work, figure, named ? cf_cell_label(work, group->cells, false) : NULL, i,
                       group->cells, group->cell_count, measure);
        if (group->trends && group->trends[measure].coefficients)
            draw_trend(work, figure, i, &group->trends[measure]);
    }
}

static void draw_groups(const cf_averaging *work, cf_figure *figure, size_t measure)
{
    const char *names[MOST_GROUPS_DRAWN];
    if (work->cell_count <= MOST_GROUPS_DRAWN) {
        for (size_t i = 0; i < work->cell_count; i++) {
            cf_digits digits;
            const cf_cell *cell = &work->cells[i];
            names[i] = work->by_count > 1
                           ? cf_cell_label(work, cell, false)
                           : cf_arena_string(work->arena,
                                             cf_column_text(work->by[0], cell->rows[0], &digits));
        }
        cf_figure_categories(figure, names, work->cell_count);
    }
    draw_estimates(work, figure, NULL, 0, work->cells, work->cell_count, measure);
}

static void draw_measure(const cf_averaging *work, size_t index)
{
    const cf_measure *measure = &work->measures[index];
    const cf_column *across = work->time ? work->time : work->by[0];
    bool named = work->time || (work->by_count == 1 && work->cell_count <= MOST_GROUPS_DRAWN);
    cf_figure *figure = cf_doc_figure(
        &work->result->doc, measure->name, named ? label_of(work, across->name, across) : "group",
        label_of(work, measure->name, work->values[measure->value]), 0);
    (work->time ? draw_windows : draw_groups)(work, figure, index);

    cf_text caption = {0};
    cf_text_printf(&caption, "The %s in each %s", measure->mean->title,
                   work->time ? "window" : "group");
    if (work->time && work->group_count > MOST_GROUPS_DRAWN)
        cf_text_printf(&caption, " of the first %d groups", MOST_GROUPS_DRAWN);
    if (work->bootstrap.resamples > 0 && measure->mean->form != CF_MEAN_MAX)
        cf_text_printf(&caption, ", with its %s%% interval",
                       cf_rounded(100 * work->bootstrap.confidence, 6).text);
    if (work->has_trend)
        cf_text_printf(&caption, ". Lines are the trends of degree %zu", work->degree);
    cf_figure_caption(figure, "%s.", cf_text_finish(&caption, work->arena));
}

void cf_average_draw(const cf_averaging *work)
{
    for (size_t value = 0; value < work->value_count; value++) {
        draw_distribution(work, value);
        size_t drawn = 0;
        for (size_t m = 0; work->cell_count > 1 && m < work->measure_count; m++)
            if (work->measures[m].value == value && drawn++ < MOST_MEASURES)
                draw_measure(work, m);
    }
}
