/* The rate of mass loss, its peaks, and the drying stage. */
#include "kinetics/curve.h"

#include <math.h>

enum { RATE_POINTS = 300 };

/* The integral of the biweight kernel from -1 to u. */
static double kernel_integral(double u)
{
    if (fabs(u) >= 1)
        return u > 0;
    return 0.5 + u * (15 - u * u * (10 - 3 * u * u)) / 16;
}

/* The kernel is integrated exactly against the straight lines between samples, so coarse, uneven
 * and repeated times all give a smooth result. */
double cf_curve_slope(const cf_curve *curve, const double *values, double centre, double half_width)
{
    const double *time = curve->run.time;
    size_t count = curve->run.count;
    size_t first = cf_first_reaching(time, count, centre - half_width);
    first -= first > 0;
    double start = kernel_integral((time[first] - centre) / half_width);
    double before = start;
    double sum = 0;
    size_t from = first;
    for (size_t i = first + 1; i < count && before < 1; i++) {
        if (time[i] == time[from])
            continue;
        double after = kernel_integral((time[i] - centre) / half_width);
        sum += (after - before) * (values[i] - values[from]) / (time[i] - time[from]);
        before = after;
        from = i;
    }
    return before > start ? sum / (before - start) : 0;
}

size_t cf_curve_landmarks(const cf_curve *curve, size_t most, double *times)
{
    const cf_tga_run *run = &curve->run;
    double duration = run->time[run->count - 1] - run->time[0];
    size_t count = 0;
    for (size_t i = 0; i < run->count && count < most; i++) {
        double way = ((run->time[i] - run->time[0]) / duration + curve->progress[i]) / 2;
        if (way * (double)(most - 1) >= (double)count &&
            (count == 0 || run->time[i] > times[count - 1]))
            times[count++] = run->time[i];
    }
    return count;
}

/* The standard deviation of cf_curve_slope under white noise; 15/7 integrates the square of the
 * kernel's derivative. */
static double rate_noise(const cf_curve *curve, double half_width)
{
    const cf_tga_run *run = &curve->run;
    double spacing = (run->time[run->count - 1] - run->time[0]) / (double)(run->count - 1);
    return curve->noise * sqrt(15.0 / 7 * spacing / pow(half_width, 3));
}

/* The window is set by the shortest time in which a quarter of the loss occurs. It is as narrow as
 * the noise allows, since a wide one shifts a skewed peak. */
static double choose_smoothing(const cf_curve *curve)
{
    const cf_tga_run *run = &curve->run;
    double quickest = INFINITY;
    for (int i = 0; i <= 15; i++)
        quickest = fmin(quickest, cf_curve_time_at(curve, 0.25 + 0.05 * i) -
                                      cf_curve_time_at(curve, 0.05 * i));
    double duration = run->time[run->count - 1] - run->time[0];
    quickest = fmax(quickest, 1e-6 * duration);
    size_t middle = cf_first_reaching(curve->progress, run->count, 0.5);
    double half_width = fmax(0.5 * quickest, 2 * (run->time[middle] - run->time[middle - 1]));
    double peak_rate = 0.25 * fabs(curve->loss) / quickest;
    while (half_width < 2.5 * quickest && rate_noise(curve, half_width) > 0.004 * peak_rate)
        half_width *= 1.2;
    return half_width;
}

static double loss_rate(const cf_curve *curve, double time)
{
    return -copysign(1, curve->loss) *
           cf_curve_slope(curve, curve->run.mass, time, curve->smoothing);
}

/* How far a maximum stands above the higher of the valleys that part it from higher ground. */
static double prominence(const double *rates, size_t count, size_t peak)
{
    double left = rates[peak];
    double right = rates[peak];
    for (size_t i = peak; i-- > 0 && rates[i] < rates[peak];)
        left = fmin(left, rates[i]);
    for (size_t i = peak + 1; i < count && rates[i] <= rates[peak]; i++)
        right = fmin(right, rates[i]);
    return rates[peak] - fmax(left, right);
}

static cf_peak refine_peak(const cf_curve *curve, double early, double late)
{
    for (int i = 0; i < 20; i++) {
        double third = (late - early) / 3;
        if (loss_rate(curve, early + third) < loss_rate(curve, late - third))
            early += third;
        else
            late -= third;
    }
    const cf_tga_run *run = &curve->run;
    double time = (early + late) / 2;
    return (cf_peak){cf_interpolate(run->time, run->temperature, run->count, time),
                     cf_interpolate(run->time, curve->progress, run->count, time),
                     copysign(loss_rate(curve, time), curve->loss)};
}

void cf_curve_find_peaks(cf_curve *curve)
{
    double times[RATE_POINTS];
    double rates[RATE_POINTS];
    curve->smoothing = choose_smoothing(curve);
    size_t count = cf_curve_landmarks(curve, RATE_POINTS, times);
    for (size_t i = 0; i < count; i++)
        rates[i] = loss_rate(curve, times[i]);
    double highest = cf_span_of(rates, count).high;
    double noise = rate_noise(curve, curve->smoothing);

    /* Half a window from the end, noise is averaged as well as anywhere. */
    double last = curve->run.time[curve->run.count - 1];
    double final_rate = loss_rate(curve, last - curve->smoothing / 2);
    curve->unfinished = final_rate > 0.2 * highest + 5 * noise;

    curve->under_way = loss_rate(curve, curve->run.time[0]) > 0.1 * highest + 10 * noise;

    double least = fmax(0.02 * highest, 8 * noise);
    for (size_t i = 1; i + 1 < count; i++) {
        bool is_main = rates[i] == highest;
        if (!(rates[i] > 0) || prominence(rates, count, i) <= (is_main ? 4 * noise : least))
            continue;
        if (curve->peak_count == CF_MOST_PEAKS && !is_main)
            continue;
        curve->peak_count -= curve->peak_count == CF_MOST_PEAKS;
        cf_peak peak = refine_peak(curve, times[i - 1], times[i + 1]);
        if (fabs(peak.rate) > fabs(curve->peaks[curve->main_peak].rate))
            curve->main_peak = curve->peak_count;
        curve->peaks[curve->peak_count++] = peak;
    }
}

/* Free water is gone by about 450 K, and decomposition of most solids starts later. */
#define DRY_FROM 370.0 /* K */
#define DRY_BY 480.0
#define LEAST_MOISTURE 0.005

bool cf_curve_drying(const cf_curve *curve, double *temperature, double *loss)
{
    const cf_tga_run *run = &curve->run;
    if (run->temperature[0] > DRY_FROM - 10 || curve->loss < 0)
        return false;
    /* The share of the loss that is reached at every 10 K. */
    enum { RUNGS = 12 };
    double reached[RUNGS];
    size_t sample = 0;
    for (size_t rung = 0; rung < RUNGS; rung++) {
        double level = DRY_FROM + (DRY_BY - DRY_FROM) * (double)rung / (RUNGS - 1);
        while (sample < run->count && run->temperature[sample] < level)
            sample++;
        if (sample == run->count)
            return false;
        reached[rung] = curve->progress[sample];
    }
    size_t lull = 1;
    for (size_t rung = 2; rung + 1 < RUNGS; rung++)
        if (reached[rung + 1] - reached[rung - 1] < reached[lull + 1] - reached[lull - 1])
            lull = rung;
    *temperature = DRY_FROM + (DRY_BY - DRY_FROM) * (double)lull / (RUNGS - 1);
    *loss = reached[lull] * curve->loss;
    double rate_before = reached[lull] / (*temperature - run->temperature[0]);
    double rate_in_lull = (reached[lull + 1] - reached[lull - 1]) / 20;
    return *loss > LEAST_MOISTURE && reached[lull] < 0.6 && rate_in_lull < 0.6 * rate_before;
}
