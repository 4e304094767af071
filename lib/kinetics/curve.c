#include "kinetics/curve.h"

#include "core/number.h"

#include <math.h>
#include <stdlib.h>

enum { FEWEST_SAMPLES = 8 };

/* A balance drifts by about this share of a sample's mass with no reaction at all. */
#define LEAST_CHANGE 5e-4
/* In a hold, the temperature stays this close to one value. */
#define HOLD_BAND 3.0 /* K */

cf_span cf_span_of(const double *values, size_t count)
{
    cf_span span = {INFINITY, -INFINITY};
    for (size_t i = 0; i < count; i++) {
        span.low = values[i] < span.low ? values[i] : span.low;
        span.high = values[i] > span.high ? values[i] : span.high;
    }
    return span;
}

size_t cf_first_reaching(const double *x, size_t count, double at)
{
    size_t low = 0;
    while (low < count) {
        size_t middle = low + (count - low) / 2;
        if (x[middle] < at)
            low = middle + 1;
        else
            count = middle;
    }
    return low;
}

double cf_interpolate(const double *x, const double *y, size_t count, double at)
{
    size_t next = cf_first_reaching(x, count, at);
    if (next == 0 || next == count)
        return y[next == 0 ? 0 : count - 1];
    return y[next] - (y[next] - y[next - 1]) * (x[next] - at) / (x[next] - x[next - 1]);
}

cf_trend cf_trend_of(const double *x, const double *y, size_t count)
{
    cf_trend trend = {0};
    double points = (double)count;
    for (size_t i = 0; i < count; i++) {
        trend.mean_x += (x[i] - x[0]) / points;
        trend.mean_y += y[i] / points;
    }
    trend.mean_x += count > 0 ? x[0] : 0;
    double spread = 0;
    double product = 0;
    for (size_t i = 0; i < count; i++) {
        spread += (x[i] - trend.mean_x) * (x[i] - trend.mean_x);
        product += (x[i] - trend.mean_x) * (y[i] - trend.mean_y);
    }
    trend.slope = spread > 0 ? product / spread : NAN;
    double squares = 0;
    for (size_t i = 0; i < count; i++) {
        double residual = y[i] - trend.mean_y - trend.slope * (x[i] - trend.mean_x);
        squares += residual * residual;
    }
    trend.deviation = sqrt(squares / points);
    trend.error = count > 2 ? sqrt(squares / (points - 2) / spread) : NAN;
    return trend;
}

static int ascending(const void *left, const void *right)
{
    double a = *(const double *)left;
    double b = *(const double *)right;
    return (a > b) - (a < b);
}

double cf_sort_for_median(double *values, size_t count)
{
    qsort(values, count, sizeof *values, ascending);
    return count > 0 ? (values[(count - 1) / 2] + values[count / 2]) / 2 : NAN;
}

static double time_of_change(const double *time, const double *mass, size_t count, double share)
{
    double change = mass[count - 1] - mass[0];
    double level = mass[0] + share * change;
    size_t i = 1;
    while (i + 1 < count && (mass[i] - level) * change < 0)
        i++;
    return time[i] - (time[i] - time[i - 1]) * (mass[i] - level) / (mass[i] - mass[i - 1]);
}

double cf_reaction_duration(const double *time, const double *mass, size_t count)
{
    if (!(fabs(mass[count - 1] - mass[0]) > 1e-3))
        return NAN;
    return time_of_change(time, mass, count, 0.75) - time_of_change(time, mass, count, 0.25);
}

/* Third differences remove the curve itself. For white noise their variance is 20 sigma^2, and the
 * median size of a normal deviate is 0.6745 sigma. */
static double noise_of(const double *mass, size_t count)
{
    double sizes[512];
    size_t stride = 1 + count / CF_COUNT(sizes);
    size_t found = 0;
    for (size_t i = 3; i < count; i += stride)
        sizes[found++] = fabs(mass[i] - 3 * mass[i - 1] + 3 * mass[i - 2] - mass[i - 3]);
    return cf_sort_for_median(sizes, found) / (0.6745 * sqrt(20));
}

/* A running median of five, which removes spikes and leaves a monotone curve as it is. */
static void remove_spikes(const double *mass, size_t count, double *clean)
{
    for (size_t i = 0; i < count; i++) {
        clean[i] = mass[i];
        if (i < 2 || i + 2 >= count)
            continue;
        const double *near = mass + i - 2;
        double low = fmax(fmin(near[0], near[1]), fmin(near[3], near[4]));
        double high = fmin(fmax(near[0], near[1]), fmax(near[3], near[4]));
        clean[i] = fmax(fmin(low, high), fmin(fmax(low, high), near[2]));
    }
}

/* Sets `swing` and `gain` from means over blocks of samples, and returns the noise of one mean. */
static double measure_swing(cf_curve *curve, const double *mass)
{
    size_t block = 1 + curve->run.count / 100;
    cf_span span = {INFINITY, -INFINITY};
    for (size_t start = 0; start + block <= curve->run.count; start += block) {
        double mean = 0;
        for (size_t i = start; i < start + block; i++)
            mean += mass[i] / (double)block;
        span.low = fmin(span.low, mean);
        span.high = fmax(span.high, mean);
        curve->gain = fmax(curve->gain, mean - span.low);
    }
    curve->swing = span.high - span.low;
    double noise = curve->noise / sqrt((double)block);
    if (curve->gain < 8 * noise)
        curve->gain = 0;
    return noise;
}

/* The mass at one end, from a line through as many samples as its noise calls for. */
static double mass_at_end(const cf_curve *curve, const double *mass, bool last)
{
    const cf_tga_run *run = &curve->run;
    size_t end = last ? run->count - 1 : 0;
    double wanted = pow(2 * curve->noise / (2e-4 * curve->swing), 2);
    size_t count = (size_t)fmin(wanted, (double)run->count / 25);
    if (count < 4)
        return mass[end];
    size_t start = last ? run->count - count : 0;
    cf_trend trend = cf_trend_of(run->time + start, mass + start, count);
    return trend.mean_y + (isnan(trend.slope) ? 0 : trend.slope * (run->time[end] - trend.mean_x));
}

/* The closest sequence that never falls, by pooling adjacent violators. `ends` is work space. */
static void make_monotone(double *values, size_t count, size_t *ends)
{
    size_t pools = 0;
    for (size_t i = 0; i < count; i++) {
        double mean = values[i];
        size_t start = i;
        while (pools > 0 && values[pools - 1] > mean) {
            pools--;
            size_t earlier = pools > 0 ? ends[pools - 1] : 0;
            mean += (values[pools] - mean) * (double)(start - earlier) / (double)(i + 1 - earlier);
            start = earlier;
        }
        values[pools] = mean;
        ends[pools++] = i + 1;
    }
    while (pools-- > 0) {
        double mean = values[pools];
        for (size_t i = pools > 0 ? ends[pools - 1] : 0; i < ends[pools]; i++)
            values[i] = mean;
    }
}

/* Turns the cleaned mass in `progress` into the share of the loss. */
static void measure_progress(cf_curve *curve, size_t *work)
{
    double *values = curve->progress;
    size_t count = curve->run.count;
    double start = mass_at_end(curve, values, false);
    curve->loss = start - mass_at_end(curve, values, true);
    /* A curve that returns to where it began is followed as far as its first extreme. */
    if (fabs(curve->loss) < 0.1 * curve->swing) {
        cf_span span = cf_span_of(values, count);
        curve->loss = start - (start - span.low > span.high - start ? span.low : span.high);
        for (size_t i = 1; i < count; i++)
            values[i] = (curve->loss > 0 ? fmin : fmax)(values[i], values[i - 1]);
    }
    for (size_t i = 0; i < count; i++)
        values[i] = (start - values[i]) / curve->loss;
    make_monotone(values, count, work);
    for (size_t i = 0; i < count; i++)
        values[i] = fmin(fmax(values[i], 0), 1);
    values[0] = 0;
    values[count - 1] = 1;
}

double cf_curve_time_at(const cf_curve *curve, double progress)
{
    return cf_interpolate(curve->progress, curve->run.time, curve->run.count, progress);
}

double cf_curve_temperature_at(const cf_curve *curve, double progress)
{
    return cf_interpolate(curve->progress, curve->run.temperature, curve->run.count, progress);
}

/* The trend of the temperature between two shares of the loss, over at least four samples. */
static cf_trend heating_between(const cf_curve *curve, double from, double to, double *rise)
{
    const cf_tga_run *run = &curve->run;
    size_t first = cf_first_reaching(curve->progress, run->count, from);
    size_t last = cf_first_reaching(curve->progress, run->count, to);
    while (last - first < 3) {
        first -= first > 0;
        last += last + 1 < run->count;
    }
    cf_trend trend = cf_trend_of(run->time + first, run->temperature + first, last - first + 1);
    *rise = trend.slope * (run->time[last] - run->time[first]);
    return trend;
}

/* The median heating rate over the temperatures that the run climbs through. */
static double typical_heating_rate(const cf_tga_run *run)
{
    enum { RUNGS = 32 };
    double rates[RUNGS];
    size_t found = 0;
    double rung = cf_span_of(run->temperature, run->count).high - run->temperature[0];
    rung /= RUNGS;
    size_t from = 0;
    for (size_t i = 1; i < run->count && found < RUNGS; i++) {
        double rise = run->temperature[i] - run->temperature[from];
        if (rise > rung && run->time[i] > run->time[from]) {
            rates[found++] = rise / (run->time[i] - run->time[from]);
            from = i;
        }
    }
    return found > 0 ? cf_sort_for_median(rates, found) : 0;
}

static void classify_programme(cf_curve *curve)
{
    double rise = 0;
    cf_trend trend = heating_between(curve, 0.05, 0.95, &rise);
    curve->hold_temperature = NAN;
    if (rise > HOLD_BAND && trend.deviation < 0.025 * rise) {
        curve->programme = CF_RAMP;
        curve->heating_rate = trend.slope;
        return;
    }
    trend = heating_between(curve, 0.5, 0.95, &rise);
    if (fabs(rise) < HOLD_BAND && trend.deviation < HOLD_BAND) {
        curve->programme = CF_HOLD;
        curve->hold_temperature = trend.mean_y;
        curve->heating_rate = 0;
        return;
    }
    /* A drying hold before the ramp, or a hold after it, leaves the ramp a ramp. */
    trend = heating_between(curve, 0.25, 0.75, &rise);
    bool is_ramp = rise > HOLD_BAND && trend.deviation < 0.025 * rise;
    curve->programme = is_ramp ? CF_RAMP : CF_MIXED;
    curve->heating_rate = is_ramp ? trend.slope : typical_heating_rate(&curve->run);
}

cf_status cf_curve_examine(const cf_tga_run *whole, cf_arena *arena, cf_curve *curve,
                           cf_error *error)
{
    *curve = (cf_curve){.run = cf_tga_in_range(whole), .reach = 1};
    const cf_tga_run *run = &curve->run;
    if (run->count < FEWEST_SAMPLES)
        return cf_refuse(error, run->place, "widen --range, which is in kelvin",
                         "only %zu sample%s in the range; a run needs at least %d", run->count,
                         run->count == 1 ? " lies" : "s lie", FEWEST_SAMPLES);
    if (!(run->time[run->count - 1] > run->time[0]))
        return cf_refuse(error, run->place, "name the right column with --time",
                         "the time does not advance in the range");
    curve->progress = CF_NEW(arena, double, run->count);
    size_t *work = CF_NEW(arena, size_t, run->count);
    CF_TRY(cf_arena_check(arena, error));

    curve->noise = noise_of(run->mass, run->count);
    remove_spikes(run->mass, run->count, curve->progress);
    double noise = measure_swing(curve, curve->progress);
    if (!(curve->swing > fmax(LEAST_CHANGE, 8 * noise)))
        return cf_refuse(
            error, run->place, "check --range and --mass; an empty-crucible run goes after --blank",
            "no mass change to fit: '%s' does not change by more than %s in the range, "
            "which is noise or drift",
            run->mass_column, cf_percent(curve->swing).text);
    if (cf_span_of(curve->progress, run->count).high > 100)
        return cf_refuse(error, run->place, "check --range and --mass",
                         "'%s' grows to over 100 times its value at the start of the range",
                         run->mass_column);
    measure_progress(curve, work);
    classify_programme(curve);
    cf_curve_find_peaks(curve);
    return CF_OK;
}

/* Of two peaks of like height, either may be the higher in any one run. The main peak is that at
 * the conversion which is nearest, in sum, to where the runs have their highest. */
static void agree_on_main_peak(cf_curve *curves, size_t count)
{
    double common = NAN;
    double least = INFINITY;
    for (const cf_curve *curve = curves; curve < curves + count; curve++) {
        double own = curve->peaks[curve->main_peak].progress;
        double distance = 0;
        for (const cf_curve *other = curves; other < curves + count; other++)
            if (other->programme == CF_RAMP && other->peak_count > 0)
                distance += fabs(other->peaks[other->main_peak].progress - own);
        if (curve->programme == CF_RAMP && curve->peak_count > 0 && distance < least) {
            least = distance;
            common = own;
        }
    }
    for (cf_curve *curve = curves; curve < curves + count; curve++)
        for (size_t i = 0; curve->programme == CF_RAMP && i < curve->peak_count; i++)
            if (fabs(curve->peaks[i].progress - common) <
                fabs(curve->peaks[curve->main_peak].progress - common))
                curve->main_peak = i;
}

void cf_curves_compare(cf_curve *curves, size_t count)
{
    agree_on_main_peak(curves, count);
    double finished_loss = 0;
    double finished = 0;
    double largest = 0;
    for (size_t i = 0; i < count; i++) {
        largest = fmax(largest, fabs(curves[i].loss));
        if (curves[i].programme != CF_HOLD && !curves[i].unfinished) {
            finished_loss += fabs(curves[i].loss);
            finished++;
        }
    }
    double full = finished > 0 ? finished_loss / finished : largest;
    for (size_t i = 0; i < count; i++)
        if (curves[i].programme == CF_HOLD || curves[i].unfinished)
            curves[i].reach = fabs(curves[i].loss) / full;
}
