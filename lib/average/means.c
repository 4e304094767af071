#include "average/means.h"

#include <math.h>
#include <strings.h>

const cf_mean cf_means[CF_MEAN_COUNT] = {
    {"arithmetic", "weighted", "arithmetic mean", CF_MEAN_MOMENTS, 1, 0, CF_ANY_VALUES},
    {"median", NULL, "median", CF_MEAN_MEDIAN, 0, 0, CF_ANY_VALUES},
    {"trimmed", NULL, "trimmed mean", CF_MEAN_TRIMMED, 0, 0, CF_ANY_VALUES},
    {"geometric", NULL, "geometric mean", CF_MEAN_GEOMETRIC, 0, 0, CF_POSITIVES},
    {"harmonic", NULL, "harmonic mean", CF_MEAN_MOMENTS, 0, -1, CF_POSITIVES},
    {"d20", NULL, "mean d20", CF_MEAN_MOMENTS, 2, 0, CF_NO_NEGATIVES},
    {"d30", NULL, "mean d30", CF_MEAN_MOMENTS, 3, 0, CF_NO_NEGATIVES},
    {"area", "d32", "area (Sauter) mean", CF_MEAN_MOMENTS, 3, 2, CF_NO_NEGATIVES},
    {"volume", "d43", "volume mean", CF_MEAN_MOMENTS, 4, 3, CF_NO_NEGATIVES},
    {"max", NULL, "maximum", CF_MEAN_MAX, 0, 0, CF_ANY_VALUES},
};

const cf_mean *cf_mean_find(const char *name)
{
    name = strcasecmp(name, "sauter") == 0 ? "area" : name;
    for (const cf_mean *mean = cf_means; mean < cf_means + CF_MEAN_COUNT; mean++)
        if (strcasecmp(name, mean->name) == 0 || (mean->alias && !strcasecmp(name, mean->alias)))
            return mean;
    return NULL;
}

bool cf_mean_accepts(const cf_mean *mean, double value)
{
    return mean->domain == CF_ANY_VALUES || value > 0 ||
           (value == 0 && mean->domain == CF_NO_NEGATIVES);
}

bool cf_mean_is_ratio(const cf_mean *mean)
{
    return mean->form == CF_MEAN_MOMENTS || mean->form == CF_MEAN_GEOMETRIC;
}

static double weight_at(const cf_sample *sample, size_t index)
{
    return sample->weights ? sample->weights[index] : 1;
}

/* A power of two, so that dividing by it changes no digit. */
double cf_sample_scale(const cf_sample *sample)
{
    double largest = fmax(fabs(sample->values[0]), fabs(sample->values[sample->count - 1]));
    return largest > 0 ? ldexp(1, ilogb(largest)) : 1;
}

static double whole_power(double base, int exponent)
{
    double power = exponent < 0 ? 1 / base : 1;
    for (int i = 0; i < exponent; i++)
        power *= base;
    return power;
}

cf_mean_terms cf_mean_terms_at(const cf_mean *mean, const cf_sample *sample, size_t index,
                               double scale)
{
    double value = sample->values[index] / scale;
    double weight = weight_at(sample, index);
    if (mean->form == CF_MEAN_GEOMETRIC)
        return (cf_mean_terms){weight * log(value), weight};
    return (cf_mean_terms){weight * whole_power(value, mean->upper),
                           weight * whole_power(value, mean->lower)};
}

double cf_mean_from_ratio(const cf_mean *mean, double ratio, double scale)
{
    if (mean->form == CF_MEAN_GEOMETRIC)
        return scale * exp(ratio);
    int order = mean->upper - mean->lower;
    return scale * (order == 1 ? ratio : order == 2 ? sqrt(ratio) : cbrt(ratio));
}

static double ratio_mean(const cf_mean *mean, const cf_sample *sample)
{
    double scale = cf_sample_scale(sample);
    long double above = 0;
    long double below = 0;
    for (size_t i = 0; i < sample->count; i++) {
        cf_mean_terms terms = cf_mean_terms_at(mean, sample, i, scale);
        above += terms.above;
        below += terms.below;
    }
    return cf_mean_from_ratio(mean, (double)(above / below), scale);
}

static long double total_weight(const cf_sample *sample)
{
    long double total = 0;
    for (size_t i = 0; i < sample->count; i++)
        total += weight_at(sample, i);
    return total;
}

/* Where exactly half the weight lies on each side of a gap, it is the middle of the gap. A
 * resample has weights of 0. */
static double median(const cf_sample *sample)
{
    long double half = total_weight(sample) / 2;
    long double rounding = half * 1e-14L;
    long double passed = 0;
    double lower = NAN;
    for (size_t i = 0; i < sample->count; i++) {
        passed += weight_at(sample, i);
        if (isnan(lower) && passed >= half - rounding)
            lower = sample->values[i];
        if (passed > half + rounding)
            return lower / 2 + sample->values[i] / 2;
    }
    return lower;
}

/* Drops floor(trim n) values' worth of weight at each end. */
static double trimmed_mean(const cf_sample *sample)
{
    long double total = total_weight(sample);
    double dropped = floor(sample->trim * (double)sample->count * (1 + 1e-12));
    long double first = total * dropped / (long double)sample->count;
    long double last = total - first;
    long double passed = 0;
    long double sum = 0;
    for (size_t i = 0; i < sample->count; i++) {
        long double from = passed > first ? passed : first;
        passed += weight_at(sample, i);
        long double to = passed < last ? passed : last;
        if (to > from)
            sum += (to - from) * sample->values[i];
    }
    return (double)(sum / (last - first));
}

double cf_mean_of(const cf_mean *mean, const cf_sample *sample)
{
    if (sample->count == 0)
        return NAN;
    double largest = sample->values[sample->count - 1];
    /* Equal values give themselves exactly, and zeros do not give 0/0. */
    if (mean->form == CF_MEAN_MAX || largest == sample->values[0])
        return largest;
    if (cf_mean_is_ratio(mean))
        return ratio_mean(mean, sample);
    return mean->form == CF_MEAN_MEDIAN ? median(sample) : trimmed_mean(sample);
}

double cf_effective_count(const cf_mean *mean, const cf_sample *sample)
{
    if (sample->count == 0)
        return 0;
    double scale = cf_sample_scale(sample);
    long double sum = 0;
    long double squares = 0;
    for (size_t i = 0; i < sample->count; i++) {
        long double weight =
            mean->lower > 0 ? cf_mean_terms_at(mean, sample, i, scale).below : weight_at(sample, i);
        sum += weight;
        squares += weight * weight;
    }
    return sum > 0 ? (double)(sum * sum / squares) : (double)sample->count;
}

double cf_standard_deviation(const cf_sample *sample)
{
    if (sample->count < 2)
        return NAN;
    const cf_mean *arithmetic = &cf_means[0];
    double scale = cf_sample_scale(sample);
    double centre = cf_mean_of(arithmetic, sample) / scale;
    long double sum = 0;
    long double squares = 0;
    for (size_t i = 0; i < sample->count; i++) {
        long double deviation = (long double)sample->values[i] / scale - centre;
        sum += weight_at(sample, i) * deviation;
        squares += weight_at(sample, i) * deviation * deviation;
    }
    /* The second term takes out the rounding error of the centre. */
    long double total = total_weight(sample);
    long double variance = (squares - sum * sum / total) / total;
    double effective = cf_effective_count(arithmetic, sample);
    return scale * sqrt(fmax(0, (double)(variance * effective / (effective - 1))));
}
