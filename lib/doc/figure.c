#include "doc/figure.h"

#include <gsl/gsl_statistics_double.h>
#include <math.h>

enum { SERIES_LIMIT = 5000, FEWEST_BINS = 5, MOST_BINS = 60, MOST_CELLS_A_SIDE = 160 };

static const char *optional_copy(cf_arena *arena, const char *text)
{
    return text && *text ? cf_arena_string(arena, text) : NULL;
}

cf_figure *cf_doc_figure(cf_doc *doc, const char *name, const char *x_label, const char *y_label,
                         unsigned flags)
{
    if (!doc->wants_figures)
        return NULL;
    cf_arena *arena = &doc->arena;
    cf_figure *figure = CF_NEW(arena, cf_figure, 1);
    cf_block *block = figure ? cf_doc_add_block(doc, CF_BLOCK_FIGURE) : NULL;
    if (!block)
        return NULL;
    *figure = (cf_figure){.arena = arena,
                          .name = cf_arena_string(arena, name),
                          .caption = "",
                          .flags = flags,
                          .x = {cf_arena_string(arena, x_label ? x_label : ""), NAN, NAN},
                          .y = {cf_arena_string(arena, y_label ? y_label : ""), NAN, NAN}};
    block->figure = figure;
    return figure;
}

void cf_figure_caption(cf_figure *figure, const char *format, ...)
{
    if (!figure)
        return;
    cf_text text = {0};
    va_list arguments;
    va_start(arguments, format);
    cf_text_vprintf(&text, format, arguments);
    va_end(arguments);
    figure->caption = cf_text_finish(&text, figure->arena);
}

void cf_figure_x_range(cf_figure *figure, double min, double max)
{
    if (figure)
        figure->x = (cf_axis){figure->x.label, min, max};
}

void cf_figure_y_range(cf_figure *figure, double min, double max)
{
    if (figure)
        figure->y = (cf_axis){figure->y.label, min, max};
}

void cf_figure_categories(cf_figure *figure, const char *const *names, size_t count)
{
    const char **copies = figure ? CF_NEW(figure->arena, const char *, count) : NULL;
    if (!copies)
        return;
    for (size_t i = 0; i < count; i++)
        copies[i] = cf_arena_string(figure->arena, names[i]);
    figure->categories = copies;
    figure->category_count = count;
}

static void add_series(cf_figure *figure, cf_series series)
{
    if (!figure)
        return;
    cf_arena *arena = figure->arena;
    cf_series copy = cf_series_thin(figure, &series, SERIES_LIMIT, arena);
    copy.label = optional_copy(arena, series.label);
    cf_series *all = cf_arena_grow(arena, figure->series, figure->series_count, sizeof *all);
    if (!all || arena->failed)
        return;
    figure->series = all;
    if (copy.count > 0)
        all[figure->series_count++] = copy;
}

void cf_figure_points(cf_figure *figure, const char *label, size_t style, const double *x,
                      const double *y, size_t count)
{
    add_series(figure, (cf_series){CF_SERIES_POINTS, label, style, x, y, .count = count});
}

void cf_figure_line(cf_figure *figure, const char *label, size_t style, const double *x,
                    const double *y, size_t count)
{
    add_series(figure, (cf_series){CF_SERIES_LINE, label, style, x, y, .count = count});
}

void cf_figure_band(cf_figure *figure, const char *label, size_t style, const double *x,
                    const double *low, const double *high, size_t count)
{
    add_series(figure,
               (cf_series){CF_SERIES_BAND, label, style, x, NULL, low, high, .count = count});
}

void cf_figure_error_bars(cf_figure *figure, const char *label, size_t style, const double *x,
                          const double *y, const double *low, const double *high, size_t count)
{
    add_series(figure,
               (cf_series){CF_SERIES_ERROR_BARS, label, style, x, y, low, high, .count = count});
}

void cf_figure_bars(cf_figure *figure, const char *label, size_t style, const double *x,
                    const double *height, size_t count, double width)
{
    add_series(figure, (cf_series){CF_SERIES_BARS, label, style, x, height, .count = count,
                                   .width = width});
}

void cf_figure_level(cf_figure *figure, const char *label, size_t style, double y)
{
    add_series(figure, (cf_series){CF_SERIES_LEVEL, label, style, .y = &y, .count = 1});
}

void cf_figure_mark(cf_figure *figure, const char *label, size_t style, double x)
{
    add_series(figure, (cf_series){CF_SERIES_MARK, label, style, .x = &x, .count = 1});
}

void cf_figure_shaded_points(cf_figure *figure, const char *value_label, const double *x,
                             const double *y, const double *values, size_t count)
{
    if (figure)
        figure->value_label = optional_copy(figure->arena, value_label);
    add_series(figure, (cf_series){CF_SERIES_SHADED_POINTS, .x = x, .y = y, .value = values,
                                   .count = count});
}

static void release_work(cf_figure *figure, cf_arena *work)
{
    figure->arena->failed |= work->failed;
    cf_arena_release(work);
}

static double cell_centre(double first, double last, size_t index, size_t count)
{
    return count > 1 ? first + (last - first) * (double)index / (double)(count - 1) : first;
}

void cf_figure_heat_map(cf_figure *figure, const char *value_label, const double *values,
                        size_t columns, size_t rows, double first_x, double last_x, double first_y,
                        double last_y)
{
    if (!figure || columns == 0 || rows == 0)
        return;
    figure->value_label = optional_copy(figure->arena, value_label);
    size_t x_step = (columns - 1) / MOST_CELLS_A_SIDE + 1;
    size_t y_step = (rows - 1) / MOST_CELLS_A_SIDE + 1;
    size_t kept_columns = (columns - 1) / x_step + 1;
    size_t count = kept_columns * ((rows - 1) / y_step + 1);
    cf_arena work = {0};
    double *x = CF_NEW(&work, double, count);
    double *y = CF_NEW(&work, double, count);
    double *kept = CF_NEW(&work, double, count);
    if (!work.failed) {
        for (size_t i = 0; i < count; i++) {
            size_t column = i % kept_columns * x_step;
            size_t row = i / kept_columns * y_step;
            x[i] = cell_centre(first_x, last_x, column, columns);
            y[i] = cell_centre(first_y, last_y, row, rows);
            kept[i] = values[row * columns + column];
        }
        add_series(figure, (cf_series){CF_SERIES_HEAT_MAP, .x = x, .y = y, .value = kept,
                                       .count = count, .columns = kept_columns});
    }
    release_work(figure, &work);
}

typedef struct bins {
    double start, width;
    size_t count;
} bins;

/* Freedman and Diaconis's width, raised to 1, 2 or 5 times a power of ten. */
static bins choose_bins(double *values, size_t count)
{
    double low = 0;
    double high = 0;
    gsl_stats_minmax(&low, &high, values, 1, count);
    double span = high - low;
    if (!(span > 1e-12 * fabs(high)) || !isnormal(span)) {
        double width = low != 0 ? fabs(low) / 10 : 1;
        return (bins){low - width / 2, width, 1};
    }
    double spread = gsl_stats_select(values, 1, count, count * 3 / 4) -
                    gsl_stats_select(values, 1, count, count / 4);
    double wanted =
        fmin(fmax(2 * spread / cbrt((double)count), span / MOST_BINS), span / FEWEST_BINS) / 1.4;
    double decade = pow(10, floor(log10(wanted)));
    double ratio = wanted / decade;
    double width = decade * (ratio <= 1 ? 1 : ratio <= 2 ? 2 : ratio <= 5 ? 5 : 10);
    double start = floor(low / width) * width;
    return (bins){start, width, (size_t)((high - start) / width) + 1};
}

static bool is_shown(const cf_axis *axis, double value)
{
    return isfinite(value) && !(value < axis->min) && !(value > axis->max);
}

void cf_figure_histogram(cf_figure *figure, const char *label, size_t style, const double *values,
                         const double *weights, size_t count)
{
    if (!figure)
        return;
    cf_arena work = {0};
    double *shown = CF_NEW(&work, double, count);
    size_t shown_count = 0;
    double total = 0;
    for (size_t i = 0; shown && i < count; i++) {
        if (isfinite(values[i]))
            total += weights ? weights[i] : 1;
        if (is_shown(&figure->x, values[i]))
            shown[shown_count++] = values[i];
    }
    bins grid = shown_count > 0 ? choose_bins(shown, shown_count) : (bins){0};
    double *centres = CF_NEW(&work, double, grid.count);
    double *shares = CF_NEW(&work, double, grid.count);
    if (!work.failed && grid.count > 0) {
        for (size_t bin = 0; bin < grid.count; bin++)
            centres[bin] = grid.start + ((double)bin + 0.5) * grid.width;
        for (size_t i = 0; i < count; i++) {
            if (!is_shown(&figure->x, values[i]))
                continue;
            double at =
                fmin(fmax((values[i] - grid.start) / grid.width, 0), (double)grid.count - 1);
            shares[(size_t)at] += 100 * (weights ? weights[i] : 1) / total;
        }
        cf_figure_bars(figure, label, style, centres, shares, grid.count, grid.width);
    }
    release_work(figure, &work);
}

bool cf_suits_log_axis(const double *values, size_t count)
{
    double low = INFINITY;
    double high = 0;
    for (size_t i = 0; i < count; i++) {
        if (isfinite(values[i])) {
            low = values[i] < low ? values[i] : low;
            high = values[i] > high ? values[i] : high;
        }
    }
    if (!(low > 0 && high > 30 * low))
        return false;
    /* Evenly spread values that start near zero also span decades, but do not crowd the low end. */
    size_t crowded = 0;
    size_t finite = 0;
    for (size_t i = 0; i < count; i++) {
        finite += isfinite(values[i]) ? 1 : 0;
        crowded += values[i] < low + (high - low) / 5 ? 1 : 0;
    }
    return 2 * crowded >= finite;
}
