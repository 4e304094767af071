#include "kinetics/isoconversional.h"

#include "kinetics/scheme.h"

#include <math.h>

/* Differential methods look at least this far to either side of a conversion. */
#define NARROWEST 0.025

static const cf_energy unknown = {NAN, NAN};

/* One point for each run that takes part. */
typedef struct plot {
    double *x;
    double *y;
    size_t count;
    double half_window; /* of conversion */
    cf_span pace;       /* of the logarithms of the runs' rates */
} plot;

double cf_level_conversion(size_t level)
{
    return (double)(level + 1) / 20;
}

static void plot_clear(plot *points)
{
    points->count = 0;
    points->pace = (cf_span){INFINITY, -INFINITY};
}

static void plot_add(plot *points, double coldness, double ordinate, double log_pace)
{
    if (!isfinite(coldness) || !isfinite(ordinate) || !isfinite(log_pace))
        return;
    points->x[points->count] = coldness;
    points->y[points->count++] = ordinate;
    points->pace.low = fmin(points->pace.low, log_pace);
    points->pace.high = fmax(points->pace.high, log_pace);
}

/* E from a line whose slope against 1/T is -factor E/R. Repeats of one run would give only the
 * ratio of two noises. */
static cf_energy plot_energy(const plot *points, double factor)
{
    if (!(points->pace.high - points->pace.low > log(CF_SAME_PACE)))
        return unknown;
    cf_trend trend = cf_trend_of(points->x, points->y, points->count);
    return (cf_energy){-trend.slope * CF_GAS_CONSTANT / factor,
                       trend.error * CF_GAS_CONSTANT / factor};
}

/* ln(beta/T^power) against 1/T. Kissinger, Akahira and Sunose: 2 and 1; Ozawa, Flynn and Wall, with
 * Doyle's approximation: 0 and 1.052; Starink: 1.92 and 1.0008. */
static cf_energy integral_method(const cf_curve *curves, size_t count, double alpha, double power,
                                 double factor, plot *points)
{
    plot_clear(points);
    for (const cf_curve *curve = curves; curve < curves + count; curve++) {
        if (curve->programme != CF_RAMP || alpha >= curve->reach)
            continue;
        double temperature = cf_curve_temperature_at(curve, alpha / curve->reach);
        double log_rate = log(curve->heating_rate);
        plot_add(points, 1 / temperature, log_rate - power * log(temperature), log_rate);
    }
    return plot_energy(points, factor);
}

/* The times between which a run passes through the window around a conversion. */
static bool window_of(const cf_curve *curve, double alpha, double half_window, cf_span *window)
{
    if (alpha + half_window >= curve->reach)
        return false;
    window->low = cf_curve_time_at(curve, (alpha - half_window) / curve->reach);
    window->high = cf_curve_time_at(curve, (alpha + half_window) / curve->reach);
    return window->high > window->low;
}

/* ln of the integral of exp(-activation/T) over a window of time, and the mean of 1/T under it. */
static void integrate(const cf_tga_run *run, cf_span window, double activation,
                      double *log_integral, double *coldness)
{
    double time = window.low;
    double temperature = cf_interpolate(run->time, run->temperature, run->count, time);
    /* Taken relative to the start, the exponentials stay in range. */
    cf_reaction_step step = {activation / temperature, activation * CF_GAS_CONSTANT, 0, {0}};
    cf_exposure sum = {0};
    for (size_t i = cf_first_reaching(run->time, run->count, time); time < window.high; i++) {
        double next = fmin(run->time[i], window.high);
        double reached = run->temperature[i];
        if (next < run->time[i])
            reached += (temperature - reached) * (run->time[i] - next) / (run->time[i] - time);
        cf_interval interval = cf_interval_of(temperature, reached, next - time);
        cf_exposure part = cf_step_exposure(&step, &interval);
        sum.theta += part.theta;
        sum.moment += part.moment;
        time = next;
        temperature = reached;
    }
    *log_integral = log(sum.theta) - step.log_factor;
    *coldness = sum.moment / sum.theta;
}

/* ln(d alpha/dt) against 1/T. The window covers the same conversions in every run, so what the
 * smoothing does to the rate is common to them and leaves the slope alone. */
static cf_energy friedman(const cf_curve *curves, size_t count, double alpha, plot *points)
{
    plot_clear(points);
    for (const cf_curve *curve = curves; curve < curves + count; curve++) {
        cf_span window;
        if (!window_of(curve, alpha, 1.5 * points->half_window, &window))
            continue;
        double half_width = (window.high - window.low) / 2;
        double rate = curve->reach *
                      cf_curve_slope(curve, curve->progress, window.low + half_width, half_width);
        double log_duration = 0;
        double coldness = 0;
        cf_span middle = {window.low + half_width / 3, window.high - half_width / 3};
        integrate(&curve->run, middle, 0, &log_duration, &coldness);
        plot_add(points, coldness, log(rate), log_duration);
    }
    return plot_energy(points, 1);
}

static void plot_integrals(const cf_curve *curves, size_t count, double alpha, double activation,
                           plot *points)
{
    plot_clear(points);
    for (const cf_curve *curve = curves; curve < curves + count; curve++) {
        cf_span window;
        double log_integral = 0;
        double coldness = 0;
        if (!window_of(curve, alpha, points->half_window, &window))
            continue;
        integrate(&curve->run, window, activation, &log_integral, &coldness);
        plot_add(points, coldness, log_integral, log(window.high - window.low));
    }
}

/* Vyazovkin's advanced method: the E that minimises the sum over pairs of runs of J_i/J_j, where J
 * is the integral of exp(-E/RT) over the window. The error is that of the line of ln J against 1/T,
 * which would be level for perfect data. */
static cf_energy vyazovkin(const cf_curve *curves, size_t count, double alpha, plot *points)
{
    plot_integrals(curves, count, alpha, 0, points);
    double activation = -plot_energy(points, 1).value / CF_GAS_CONSTANT;
    for (int iteration = 0; iteration < 50 && fabs(activation) < 1e6; iteration++) {
        plot_integrals(curves, count, alpha, activation, points);
        double slope = 0;
        double curvature = 0;
        for (size_t i = 0; i < points->count; i++)
            for (size_t j = 0; j < i; j++) {
                double apart = points->x[j] - points->x[i];
                slope += apart * sinh(points->y[i] - points->y[j]);
                curvature += apart * apart * cosh(points->y[i] - points->y[j]);
            }
        double step = slope / curvature;
        activation -= step;
        if (fabs(step) < 1e-3)
            return (cf_energy){activation * CF_GAS_CONSTANT, plot_energy(points, 1).error};
    }
    return unknown;
}

/* ln(beta/T^2) against 1/T at the main peak; the intercept is ln(A R/E). */
static void kissinger(const cf_curve *curves, size_t count, plot *points,
                      cf_isoconversional *result)
{
    plot_clear(points);
    for (const cf_curve *curve = curves; curve < curves + count; curve++) {
        if (curve->programme != CF_RAMP || curve->peak_count == 0)
            continue;
        double temperature = curve->peaks[curve->main_peak].temperature;
        double log_rate = log(curve->heating_rate);
        plot_add(points, 1 / temperature, log_rate - 2 * log(temperature), log_rate);
    }
    result->kissinger = plot_energy(points, 1);
    cf_trend trend = cf_trend_of(points->x, points->y, points->count);
    result->kissinger_factor =
        result->kissinger.value / CF_GAS_CONSTANT * exp(trend.mean_y - trend.slope * trend.mean_x);
}

cf_status cf_isoconversional_analyse(const cf_curve *curves, size_t count, cf_arena *arena,
                                     cf_isoconversional *result, cf_error *error)
{
    plot points = {.x = CF_NEW(arena, double, count), .y = CF_NEW(arena, double, count)};
    CF_TRY(cf_arena_check(arena, error));
    double wanted = NARROWEST;
    for (size_t i = 0; i < count; i++)
        wanted = fmax(wanted, fmin(25 * curves[i].noise / fabs(curves[i].loss), 0.1));
    for (size_t level = 0; level < CF_LEVELS; level++) {
        double alpha = cf_level_conversion(level);
        points.half_window = fmin(wanted, fmin(alpha, 1 - alpha) / 2);
        result->energy[CF_FRIEDMAN][level] = friedman(curves, count, alpha, &points);
        result->energy[CF_KAS][level] = integral_method(curves, count, alpha, 2, 1, &points);
        result->energy[CF_OFW][level] = integral_method(curves, count, alpha, 0, 1.052, &points);
        result->energy[CF_STARINK][level] =
            integral_method(curves, count, alpha, 1.92, 1.0008, &points);
        result->energy[CF_VYAZOVKIN][level] = vyazovkin(curves, count, alpha, &points);
    }
    kissinger(curves, count, &points, result);
    return CF_OK;
}

cf_energy_summary cf_isoconversional_summary(const cf_isoconversional *result)
{
    double values[CF_LEVELS];
    double errors[CF_LEVELS];
    size_t count = 0;
    size_t error_count = 0;
    for (size_t level = 1; level + 1 < CF_LEVELS; level++) {
        cf_energy energy = result->energy[CF_VYAZOVKIN][level];
        if (isfinite(energy.value))
            values[count++] = energy.value;
        if (isfinite(energy.error))
            errors[error_count++] = energy.error;
    }
    if (count < 3)
        return (cf_energy_summary){NAN, NAN, NAN, NAN};
    double median = cf_sort_for_median(values, count);
    return (cf_energy_summary){median, values[0], values[count - 1],
                               cf_sort_for_median(errors, error_count)};
}

double cf_curves_pace_ratio(const cf_curve *curves, size_t count)
{
    double common = 1;
    bool all_ramps = true;
    cf_span rates = {INFINITY, 0};
    for (const cf_curve *curve = curves; curve < curves + count; curve++) {
        common = fmin(common, curve->reach);
        all_ramps = all_ramps && curve->programme == CF_RAMP;
        if (curve->heating_rate > 0)
            rates = (cf_span){fmin(rates.low, curve->heating_rate),
                              fmax(rates.high, curve->heating_rate)};
    }
    cf_span times = {INFINITY, 0};
    for (const cf_curve *curve = curves; curve < curves + count && !all_ramps; curve++) {
        double share = common / curve->reach;
        double time = cf_curve_time_at(curve, 0.75 * share) - cf_curve_time_at(curve, 0.25 * share);
        times = (cf_span){fmin(times.low, time), fmax(times.high, time)};
    }
    return fmax(rates.high / rates.low, times.high / times.low);
}
