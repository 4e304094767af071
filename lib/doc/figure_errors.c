/* The figures of a model against measurements. */
#include "core/number.h"
#include "doc/figure.h"

#include <gsl/gsl_statistics_double.h>
#include <math.h>

enum { MOST_COLOURS = 8, MOST_GROUPS = 80, BAND_POINTS = 60, MEDIAN_BINS = 20, FEWEST_IN_BIN = 8 };
enum { TRIANGLE = 2 }; /* the style whose marker that is */

/* The state shared by the steps of one figure. */
typedef struct drawing {
    cf_doc *doc;
    const cf_comparison *comparison;
    cf_arena work;
    double *errors; /* in percent or in the output's unit; NaN where there is none */
    double *spare;  /* room for one value of each point */
    const char *error_label;
    const char *subject; /* starts a caption */
} drawing;

static bool begin(drawing *self, cf_doc *doc, const cf_comparison *comparison)
{
    *self = (drawing){.doc = doc, .comparison = comparison};
    if (!doc->wants_figures)
        return false;
    self->errors = CF_NEW(&self->work, double, comparison->count);
    self->spare = CF_NEW(&self->work, double, comparison->count);
    self->error_label =
        cf_doc_label(doc, cf_arena_printf(&self->work, "error in %s", comparison->name),
                     comparison->relative ? "%" : comparison->unit);
    self->subject =
        comparison->model ? cf_arena_printf(&self->work, "%s: ", comparison->model) : "";
    size_t finite = 0;
    for (size_t i = 0; !self->work.failed && i < comparison->count; i++) {
        double error = comparison->predicted[i] - comparison->measured[i];
        error = comparison->relative ? 100 * error / comparison->measured[i] : error;
        self->errors[i] = isfinite(error) ? error : NAN;
        finite += isfinite(error) ? 1 : 0;
    }
    return finite > 0;
}

static void end(drawing *self)
{
    self->doc->arena.failed |= self->work.failed;
    cf_arena_release(&self->work);
}

static const char *beyond_words(drawing *self, size_t count)
{
    return count ? cf_arena_printf(&self->work, " Beyond the axis: %zu point%s.", count,
                                   cf_plural(count))
                 : "";
}

/* Reorders the values. */
static double order_statistic(double *values, size_t count, double share)
{
    return gsl_stats_select(values, 1, count, (size_t)lround(share * (double)(count - 1)));
}

/* Puts the errors that exist into `spare`, and returns their number. */
static size_t gather_errors(drawing *self, bool magnitudes)
{
    size_t count = 0;
    for (size_t i = 0; i < self->comparison->count; i++)
        if (!isnan(self->errors[i]))
            self->spare[count++] = magnitudes ? fabs(self->errors[i]) : self->errors[i];
    return count;
}

static void add_points(drawing *self, cf_figure *figure, const double *x, const double *y)
{
    const cf_comparison *comparison = self->comparison;
    bool coloured = comparison->group && comparison->group_count <= MOST_COLOURS;
    for (size_t group = 0; group < (coloured ? comparison->group_count : 1); group++) {
        for (size_t i = 0; i < comparison->count; i++)
            self->spare[i] = !coloured || comparison->group[i] == group ? y[i] : NAN;
        cf_figure_points(figure, coloured ? comparison->group_labels[group] : NULL, group, x,
                         self->spare, comparison->count);
    }
}

/* The next round number. */
static double round_up(double value)
{
    static const double steps[] = {1, 1.5, 2, 2.5, 3, 4, 5, 7.5};
    if (!isnormal(value))
        return 0;
    double decade = pow(10, floor(log10(value)));
    for (size_t i = 0; i < CF_COUNT(steps); i++)
        if (value <= steps[i] * decade)
            return steps[i] * decade;
    return 10 * decade;
}

static void add_bands(drawing *self, cf_figure *figure, const char *label, double band)
{
    bool logarithmic = figure->flags & CF_FIGURE_LOG_X;
    double x[BAND_POINTS];
    double edge[BAND_POINTS];
    for (size_t i = 0; i < BAND_POINTS; i++) {
        double share = (double)i / (BAND_POINTS - 1);
        x[i] = logarithmic ? figure->x.min * pow(figure->x.max / figure->x.min, share)
                           : figure->x.min + (figure->x.max - figure->x.min) * share;
    }
    cf_figure_line(figure, NULL, CF_STYLE_INK, x, x, BAND_POINTS);
    for (int side = -1; band > 0 && side <= 1; side += 2) {
        for (size_t i = 0; i < BAND_POINTS; i++)
            edge[i] = x[i] + side * (self->comparison->relative ? x[i] * band / 100 : band);
        cf_figure_line(figure, side > 0 ? label : NULL, CF_STYLE_INK | CF_STYLE_DASHED, x, edge,
                       BAND_POINTS);
    }
}

/* Gives both axes the range that holds every point, with a margin. */
static void set_parity_range(const drawing *self, cf_figure *figure)
{
    const cf_comparison *comparison = self->comparison;
    double low = INFINITY;
    double high = -INFINITY;
    for (size_t i = 0; i < comparison->count; i++) {
        if (isfinite(comparison->measured[i] - comparison->predicted[i])) {
            low = fmin(low, fmin(comparison->measured[i], comparison->predicted[i]));
            high = fmax(high, fmax(comparison->measured[i], comparison->predicted[i]));
        }
    }
    if (low > 0 && cf_suits_log_axis(comparison->measured, comparison->count)) {
        figure->flags |= CF_FIGURE_LOG_X | CF_FIGURE_LOG_Y;
        double factor = pow(high / low, 0.04);
        low /= factor;
        high *= factor;
    } else {
        double margin = high > low ? 0.04 * (high - low) : high != 0 ? fabs(high) / 10 : 1;
        low -= margin;
        high += margin;
    }
    cf_figure_x_range(figure, low, high);
    cf_figure_y_range(figure, low, high);
}

static void draw_parity(drawing *self)
{
    const cf_comparison *comparison = self->comparison;
    const char *label = cf_doc_label(self->doc, comparison->name, comparison->unit);
    cf_figure *figure =
        cf_doc_figure(self->doc, "parity", cf_arena_printf(&self->work, "measured %s", label),
                      cf_arena_printf(&self->work, "predicted %s", label), 0);
    if (!figure)
        return;
    size_t count = gather_errors(self, true);
    double band = round_up(order_statistic(self->spare, count, 0.9));
    size_t inside = 0;
    for (size_t i = 0; i < count; i++)
        inside += self->spare[i] <= band ? 1 : 0;
    const char *width = cf_arena_printf(&self->work, "±%s%s%s", cf_rounded(band, 3).text,
                                        comparison->relative || !*comparison->unit ? "" : " ",
                                        comparison->relative ? "%" : comparison->unit);
    set_parity_range(self, figure);
    add_points(self, figure, comparison->measured, comparison->predicted);
    add_bands(self, figure, width, band);
    cf_figure_caption(figure, "%sPredicted against measured. %s of the %zu points lie within %s.",
                      self->subject, cf_percent((double)inside / (double)count).text, count, width);
}

void cf_doc_parity(cf_doc *doc, const cf_comparison *comparison)
{
    drawing self;
    if (begin(&self, doc, comparison))
        draw_parity(&self);
    end(&self);
}

/* The median error in each of up to MEDIAN_BINS stretches that hold equal numbers of points. */
static bool add_running_median(drawing *self, cf_figure *figure, const double *values)
{
    size_t total = self->comparison->count;
    size_t count = 0;
    for (size_t i = 0; i < total; i++)
        if (isfinite(values[i] + self->errors[i]))
            self->spare[count++] = values[i];
    size_t bins = (size_t)fmin(MEDIAN_BINS, sqrt((double)count / 2));
    if (bins < 3 || count < bins * FEWEST_IN_BIN)
        return false;
    double edges[MEDIAN_BINS + 1] = {-INFINITY};
    double x[MEDIAN_BINS];
    double y[MEDIAN_BINS];
    for (size_t bin = 1; bin <= bins; bin++)
        edges[bin] = order_statistic(self->spare, count, (double)bin / (double)bins);
    size_t filled = 0;
    for (size_t bin = 0; bin < bins; bin++) {
        size_t members = 0;
        double sum = 0;
        for (size_t i = 0; i < total; i++) {
            if (values[i] > edges[bin] && values[i] <= edges[bin + 1] && !isnan(self->errors[i])) {
                self->spare[members++] = self->errors[i];
                sum += values[i];
            }
        }
        if (members > 0) {
            x[filled] = sum / (double)members;
            y[filled++] = gsl_stats_median(self->spare, 1, members);
        }
    }
    if (filled > 1)
        cf_figure_line(figure, NULL, CF_STYLE_INK | CF_STYLE_BOLD, x, y, filled);
    return filled > 1;
}

/* A few wild errors would flatten all the others. The axis then ends short of them, and they are
 * drawn at its edge. Returns their number, and takes them out of `errors`. */
static size_t pin_wild_errors(drawing *self, cf_figure *figure, const double *values)
{
    enum { FEWEST_POINTS = 200 };
    size_t count = gather_errors(self, false);
    double lower = order_statistic(self->spare, count, 0.005);
    double upper = order_statistic(self->spare, count, 0.995);
    double spread = upper - lower;
    double least = gsl_stats_min(self->spare, 1, count);
    double greatest = gsl_stats_max(self->spare, 1, count);
    if (count < FEWEST_POINTS || !(spread > 0) || greatest - least < 3 * spread)
        return 0;
    double low = fmax(least, lower - spread / 2);
    double high = fmin(greatest, upper + spread / 2);
    cf_figure_y_range(figure, fmin(low, 0) - spread / 20, fmax(high, 0) + spread / 20);
    size_t pinned = 0;
    for (size_t i = 0; i < self->comparison->count; i++) {
        double error = self->errors[i];
        self->spare[i] = error < low ? low : error > high ? high : NAN;
        if (!isnan(self->spare[i])) {
            self->errors[i] = NAN;
            pinned++;
        }
    }
    cf_figure_points(figure, "beyond the axis", CF_STYLE_INK | TRIANGLE, values, self->spare,
                     self->comparison->count);
    return pinned;
}

void cf_doc_errors_against(cf_doc *doc, const cf_comparison *comparison, const char *name,
                           const char *unit, const double *values)
{
    drawing self;
    if (begin(&self, doc, comparison)) {
        cf_figure *figure =
            cf_doc_figure(doc, cf_arena_printf(&self.work, "error against %s", name),
                          cf_doc_label(doc, name, unit), self.error_label,
                          cf_suits_log_axis(values, comparison->count) ? CF_FIGURE_LOG_X : 0);
        cf_figure_level(figure, NULL, CF_STYLE_GREY, 0);
        size_t pinned = pin_wild_errors(&self, figure, values);
        add_points(&self, figure, values, self.errors);
        bool has_median = add_running_median(&self, figure, values);
        cf_figure_caption(figure, "%sError against %s; above zero the model is too high.%s%s",
                          self.subject, name,
                          has_median ? " The black line is the running median." : "",
                          beyond_words(&self, pinned));
    }
    end(&self);
}

static void draw_distribution(drawing *self)
{
    cf_figure *figure =
        cf_doc_figure(self->doc, "error distribution", self->error_label, "share of points (%)", 0);
    size_t count = gather_errors(self, false);
    double lower = order_statistic(self->spare, count, 0.05);
    double upper = order_statistic(self->spare, count, 0.95);
    double median = gsl_stats_median(self->spare, 1, count);
    /* A few wild points would squeeze all the others into one bar. */
    double reach = upper > lower ? 1.5 * (upper - lower) : INFINITY;
    size_t below = 0;
    size_t above = 0;
    for (size_t i = 0; i < count; i++) {
        below += self->spare[i] < lower - reach ? 1 : 0;
        above += self->spare[i] > upper + reach ? 1 : 0;
    }
    cf_figure_x_range(figure, below ? lower - reach : NAN, above ? upper + reach : NAN);
    cf_figure_histogram(figure, NULL, 0, self->errors, NULL, self->comparison->count);
    cf_figure_mark(figure, NULL, CF_STYLE_INK | CF_STYLE_DASHED, median);

    cf_figure_caption(figure, "%sDistribution of the errors. The dashed line is their median.%s",
                      self->subject, beyond_words(self, below + above));
}

void cf_doc_error_distribution(cf_doc *doc, const cf_comparison *comparison)
{
    drawing self;
    if (begin(&self, doc, comparison))
        draw_distribution(&self);
    end(&self);
}

static void draw_groups(drawing *self, const char *group_name)
{
    const cf_comparison *comparison = self->comparison;
    size_t shown = comparison->group_count < MOST_GROUPS ? comparison->group_count : MOST_GROUPS;
    double median[MOST_GROUPS];
    double low[MOST_GROUPS];
    double high[MOST_GROUPS];
    for (size_t group = 0; group < shown; group++) {
        size_t count = 0;
        for (size_t i = 0; i < comparison->count; i++)
            if (comparison->group[i] == group && !isnan(self->errors[i]))
                self->spare[count++] = self->errors[i];
        low[group] = count ? order_statistic(self->spare, count, 0.05) : NAN;
        high[group] = count ? order_statistic(self->spare, count, 0.95) : NAN;
        median[group] = count ? gsl_stats_median(self->spare, 1, count) : NAN;
    }
    cf_figure *figure =
        cf_doc_figure(self->doc, cf_arena_printf(&self->work, "error by %s", group_name),
                      group_name, self->error_label, shown > 12 ? CF_FIGURE_WIDE : 0);
    cf_figure_categories(figure, comparison->group_labels, shown);
    cf_figure_level(figure, NULL, CF_STYLE_GREY, 0);
    cf_figure_error_bars(figure, NULL, 0, NULL, median, low, high, shown);
    const char *rest = cf_arena_printf(&self->work, " These are the first %zu of %zu groups.",
                                       shown, comparison->group_count);
    cf_figure_caption(figure, "%sError by %s: the median, and a bar over the middle 90%%.%s",
                      self->subject, group_name, shown < comparison->group_count ? rest : "");
}

void cf_doc_errors_by_group(cf_doc *doc, const cf_comparison *comparison, const char *group_name)
{
    if (!comparison->group || comparison->group_count < 2)
        return;
    drawing self;
    if (begin(&self, doc, comparison))
        draw_groups(&self, group_name);
    end(&self);
}
