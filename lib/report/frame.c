/* Axis ranges and ticks. gnuplot's own fail on constant data, and leave a short logarithmic axis
 * with one label or none. */
#include "report/plot.h"

#include <float.h>
#include <math.h>
#include <string.h>

/* gnuplot takes anything near the largest double for "undefined". */
static const double largest = 1e300;

static void include(cf_scale *scale, double value)
{
    if (fabs(value) < largest && (!scale->logarithmic || value > 0)) {
        scale->min = fmin(scale->min, value);
        scale->max = fmax(scale->max, value);
    }
}

static void include_all(cf_scale *scale, const double *values, size_t count, double reach)
{
    for (size_t i = 0; values && i < count; i++) {
        include(scale, values[i] - reach);
        include(scale, values[i] + reach);
    }
}

static void include_series(cf_frame *frame, const cf_series *series)
{
    double x_reach = series->width / 2;
    double y_reach = 0;
    if (series->type == CF_SERIES_HEAT_MAP) {
        size_t columns = series->columns;
        x_reach = columns > 1 ? fabs(series->x[1] - series->x[0]) / 2 : 0.5;
        y_reach = series->count > columns ? fabs(series->y[columns] - series->y[0]) / 2 : 0.5;
    }
    if (series->type != CF_SERIES_LEVEL)
        include_all(&frame->x, series->x, series->count, x_reach);
    if (series->type == CF_SERIES_BARS)
        include(&frame->y, 0);
    include_all(&frame->y, series->y, series->count, y_reach);
    include_all(&frame->y, series->low, series->count, 0);
    include_all(&frame->y, series->high, series->count, 0);
    include_all(&frame->value, series->value, series->count, 0);
}

static void widen(cf_scale *scale, double margin)
{
    if (scale->min > scale->max)
        scale->min = scale->max = scale->logarithmic ? 1 : 0;
    double size = fmax(fabs(scale->min), fabs(scale->max));
    bool constant = scale->max - scale->min <= fmax(1e-12 * size, 1 / largest);
    if (scale->logarithmic) {
        double factor = constant ? 2 : exp(margin * (log(scale->max) - log(scale->min)));
        scale->min = fmax(scale->min / factor, DBL_MIN);
        scale->max = fmin(scale->max * factor, largest);
        return;
    }
    double room = !constant            ? margin * (scale->max - scale->min)
                  : size > 1 / largest ? size / 10
                                       : 1;
    scale->min -= room;
    scale->max += room;
}

static void apply_limits(cf_scale *scale, const cf_axis *axis)
{
    cf_scale fixed = *scale;
    fixed.min = isfinite(axis->min) ? axis->min : scale->min;
    fixed.max = isfinite(axis->max) ? axis->max : scale->max;
    if (fixed.min < fixed.max && (!scale->logarithmic || fixed.min > 0))
        *scale = fixed;
}

static bool has_series(const cf_figure *figure, cf_series_type type)
{
    for (size_t i = 0; i < figure->series_count; i++)
        if (figure->series[i].type == type)
            return true;
    return false;
}

cf_frame cf_frame_of(const cf_figure *figure)
{
    cf_frame frame = {{INFINITY, -INFINITY, figure->flags & CF_FIGURE_LOG_X},
                      {INFINITY, -INFINITY, figure->flags & CF_FIGURE_LOG_Y},
                      {INFINITY, -INFINITY, false}};
    for (size_t i = 0; i < figure->series_count; i++)
        include_series(&frame, &figure->series[i]);
    bool stands_on_zero = has_series(figure, CF_SERIES_BARS) && frame.y.min == 0;
    bool filled = has_series(figure, CF_SERIES_HEAT_MAP);
    widen(&frame.x, filled ? 0 : 0.03);
    widen(&frame.y, filled ? 0 : 0.05);
    widen(&frame.value, 0);
    if (stands_on_zero)
        frame.y.min = 0;
    if (figure->category_count > 0)
        frame.x = (cf_scale){-0.6, (double)figure->category_count - 0.4, false};
    if (frame.value.min < 0 && frame.value.max > 0) {
        frame.value.max = fmax(frame.value.max, -frame.value.min);
        frame.value.min = -frame.value.max;
    }
    apply_limits(&frame.x, &figure->x);
    apply_limits(&frame.y, &figure->y);
    return frame;
}

/* Writes 2e-05 as 2×10⁻⁵ and 1e+06 as 10⁶. */
static void add_tick_label(cf_text *script, double value, int digits, bool as_power)
{
    static const char *const raised[] = {"⁰", "¹", "²", "³", "⁴", "⁵", "⁶", "⁷", "⁸", "⁹"};
    char text[48];
    if (value == 0 || !as_power) {
        cf_text_printf(script, "%.*g", digits < 6 ? 6 : digits, value + 0.0);
        return;
    }
    cf_format(text, sizeof text, "%.*e", digits, value);
    const char *exponent = strchr(text, 'e');
    size_t length = (size_t)(exponent - text);
    while (text[length - 1] == '0')
        length--;
    length -= text[length - 1] == '.' ? 1 : 0;
    if (length != 1 || text[0] != '1') {
        cf_text_add_bytes(script, text, length);
        cf_text_add(script, "×");
    }
    cf_text_add(script, exponent[1] == '-' ? "10⁻" : "10");
    for (const char *digit = exponent + (exponent[2] == '0' ? 3 : 2); *digit; digit++)
        cf_text_add(script, raised[*digit - '0']);
}

static void add_tick(cf_text *script, double value, int digits, bool as_power, size_t *count)
{
    cf_text_add(script, (*count)++ ? ", '" : "'");
    add_tick_label(script, value, digits, as_power);
    cf_text_printf(script, "' %.*e", digits, value);
}

static void add_linear_ticks(const cf_scale *scale, double wanted, cf_text *script)
{
    double size = fmax(fabs(scale->min), fabs(scale->max));
    bool as_power = size >= 1e6 || size < 2e-3;
    double rough = (scale->max - scale->min) / (as_power ? wanted * 0.7 : wanted);
    double decade = pow(10, floor(log10(rough)));
    double ratio = rough / decade;
    double step = decade * (ratio < 1.4 ? 1 : ratio < 3 ? 2 : ratio < 7 ? 5 : 10);
    int digits = (int)fmin(log10(size / decade) + 2, 16);
    double first = ceil(scale->min / step - 1e-9);
    size_t count = 0;
    for (int i = 0; i < 30 && (first + i) * step <= scale->max + 1e-9 * step; i++)
        add_tick(script, (first + i) * step, digits, as_power, &count);
    if (count == 0)
        add_tick(script, scale->min, digits, as_power, &count);
}

static void add_logarithmic_ticks(const cf_scale *scale, double wanted, cf_text *script)
{
    static const double multiples[] = {1, 2, 5};
    double decades = log10(scale->max) - log10(scale->min);
    bool as_power = scale->max >= 1e6 || scale->min < 1e-4;
    size_t in_decade = 3 * decades <= wanted * (as_power ? 1 : 1.5) ? 3 : 1;
    in_decade = decades < 2 ? 3 : in_decade;
    int stride = (int)ceil(decades / (wanted + 2));
    size_t count = 0;
    for (int power = (int)floor(log10(scale->min)); power <= (int)ceil(log10(scale->max));
         power++) {
        for (size_t i = 0; power % stride == 0 && i < in_decade; i++) {
            double value = multiples[i] * pow(10, power);
            if (value >= scale->min && value <= scale->max)
                add_tick(script, value, 1, as_power, &count);
        }
    }
}

void cf_scale_ticks(const cf_scale *scale, double wanted, cf_text *script)
{
    cf_text_add(script, "(");
    if (scale->logarithmic && scale->max > 10 * scale->min)
        add_logarithmic_ticks(scale, wanted, script);
    else
        add_linear_ticks(scale, wanted, script);
    cf_text_add(script, ")");
}
