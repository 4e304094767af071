/* Choosing which points of a long series to draw. */
#include "doc/figure.h"

#include <math.h>
#include <string.h>

/* Patches a side at the first try: about two pixels each. */
enum { FINEST_GRID = 256 };

static double x_at(const cf_series *series, size_t i)
{
    return series->x ? series->x[i] : (double)i;
}

static double y_at(const cf_series *series, size_t i)
{
    return series->y ? series->y[i] : series->high[i];
}

static bool fits_axis(double value, bool logarithmic)
{
    return isfinite(value) && (!logarithmic || value > 0);
}

static bool is_drawable(const cf_figure *figure, const cf_series *series, size_t i)
{
    bool log_y = figure->flags & CF_FIGURE_LOG_Y;
    if (series->type == CF_SERIES_LEVEL)
        return fits_axis(series->y[i], log_y);
    if (!fits_axis(x_at(series, i), figure->flags & CF_FIGURE_LOG_X))
        return false;
    if (series->type == CF_SERIES_BAND && !fits_axis(series->low[i], log_y))
        return false;
    if (series->type == CF_SERIES_SHADED_POINTS && !isfinite(series->value[i]))
        return false;
    return series->type == CF_SERIES_MARK || fits_axis(y_at(series, i), log_y);
}

/* Rescales positions to [0, 1] along the axis, and keeps the two extremes. */
static void place_on_axis(double *positions, size_t count, const cf_axis *axis, bool logarithmic,
                          bool *keep)
{
    size_t lowest = 0;
    size_t highest = 0;
    for (size_t i = 0; i < count; i++) {
        positions[i] = logarithmic ? log(positions[i]) : positions[i];
        lowest = positions[i] < positions[lowest] ? i : lowest;
        highest = positions[i] > positions[highest] ? i : highest;
    }
    keep[lowest] = keep[highest] = true;
    double low = fmax(positions[lowest], logarithmic ? log(axis->min) : axis->min);
    double high = fmin(positions[highest], logarithmic ? log(axis->max) : axis->max);
    for (size_t i = 0; i < count; i++) {
        double share = (positions[i] - low) / (high - low);
        positions[i] = share > 1 ? 1 : share > 0 ? share : 0;
    }
}

/* Leaves in `chosen` the first point of each occupied patch, and returns their number. */
static size_t one_for_each_patch(size_t *chosen, size_t count, const double *x, const double *y,
                                 size_t grid, bool *occupied)
{
    memset(occupied, 0, grid * grid * sizeof *occupied);
    double scale = (double)grid - 0.5;
    size_t left = 0;
    for (size_t i = 0; i < count; i++) {
        size_t patch = (size_t)(y[chosen[i]] * scale) * grid + (size_t)(x[chosen[i]] * scale);
        if (!occupied[patch])
            chosen[left++] = chosen[i];
        occupied[patch] = true;
    }
    return left;
}

static void thin_scatter(const cf_figure *figure, const cf_series *series, const size_t *points,
                         size_t count, size_t limit, bool *keep, cf_arena *work)
{
    double *x = CF_NEW(work, double, count);
    double *y = CF_NEW(work, double, count);
    size_t *chosen = CF_NEW(work, size_t, count);
    bool *occupied = CF_NEW(work, bool, (size_t)FINEST_GRID *FINEST_GRID);
    if (work->failed)
        return;
    for (size_t i = 0; i < count; i++) {
        x[i] = x_at(series, points[i]);
        y[i] = y_at(series, points[i]);
        chosen[i] = i;
    }
    place_on_axis(x, count, &figure->x, figure->flags & CF_FIGURE_LOG_X, keep);
    place_on_axis(y, count, &figure->y, figure->flags & CF_FIGURE_LOG_Y, keep);
    size_t left = count;
    for (size_t grid = FINEST_GRID; grid > 1 && left > limit * 2 / 3; grid = grid * 4 / 5)
        left = one_for_each_patch(chosen, left, x, y, grid, occupied);
    for (size_t i = 0; i < left; i++)
        keep[chosen[i]] = true;
    /* Patches show where points are; the sample shows where most of them are. Steps of the golden
     * ratio do not fall in with the period of gridded data. */
    for (size_t i = left; i + 4 < limit; i++)
        keep[(size_t)(fmod((double)i * 0.6180339887498949, 1) * (double)count)] = true;
}

/* Keeps the ends, and the lowest and highest point of each stretch. */
static void thin_line(const cf_series *series, const size_t *points, size_t count, size_t limit,
                      bool *keep)
{
    const double *lower = series->y ? series->y : series->low;
    size_t stretches = limit > 4 ? limit / 2 - 1 : 1;
    for (size_t stretch = 0; stretch < stretches; stretch++) {
        size_t lowest = stretch * count / stretches;
        size_t highest = lowest;
        for (size_t i = lowest; i < (stretch + 1) * count / stretches; i++) {
            lowest = lower[points[i]] < lower[points[lowest]] ? i : lowest;
            highest = y_at(series, points[i]) > y_at(series, points[highest]) ? i : highest;
        }
        keep[lowest] = keep[highest] = true;
    }
    keep[0] = keep[count - 1] = true;
}

/* An entry of `kept` that stands for a break in a line. */
#define GAP ((size_t)-1)

static const double *gather(const double *values, const size_t *kept, size_t count, cf_arena *arena)
{
    double *copy = CF_NEW(arena, double, count);
    for (size_t i = 0; copy && i < count; i++)
        copy[i] = kept[i] == GAP ? NAN : values ? values[kept[i]] : (double)kept[i];
    return copy;
}

static cf_series copy_points(const cf_series *series, const size_t *kept, size_t count,
                             cf_arena *arena)
{
    cf_series copy = *series;
    copy.x = gather(series->x, kept, count, arena);
    copy.y = series->y ? gather(series->y, kept, count, arena) : NULL;
    copy.low = series->low ? gather(series->low, kept, count, arena) : NULL;
    copy.high = series->high ? gather(series->high, kept, count, arena) : NULL;
    copy.value = series->value ? gather(series->value, kept, count, arena) : NULL;
    copy.count = arena->failed ? 0 : count;
    return copy;
}

cf_series cf_series_thin(const cf_figure *figure, const cf_series *series, size_t limit,
                         cf_arena *arena)
{
    cf_arena work = {0};
    size_t *points = CF_NEW(&work, size_t, series->count);
    bool *keep = CF_NEW(&work, bool, series->count);
    size_t count = 0;
    for (size_t i = 0; !work.failed && i < series->count; i++)
        if (is_drawable(figure, series, i))
            points[count++] = i;
    bool joined = series->type == CF_SERIES_LINE || series->type == CF_SERIES_BAND;
    bool whole = count <= limit || series->type == CF_SERIES_HEAT_MAP;
    if (!whole && (joined || series->type == CF_SERIES_BARS))
        thin_line(series, points, count, limit, keep);
    else if (!whole)
        thin_scatter(figure, series, points, count, limit, keep, &work);

    size_t *kept = CF_NEW(&work, size_t, 2 * (whole ? count : limit + 8));
    size_t kept_count = 0;
    size_t omitted = 0;
    for (size_t i = 0, last = 0; !work.failed && i < count; i++) {
        if (!whole && !keep[i]) {
            omitted++;
            continue;
        }
        if (joined && kept_count > 0 && points[i] - points[last] != i - last)
            kept[kept_count++] = GAP;
        kept[kept_count++] = points[i];
        last = i;
    }
    arena->failed |= work.failed;
    cf_series copy = copy_points(series, kept, kept_count, arena);
    copy.omitted += omitted;
    cf_arena_release(&work);
    return copy;
}
