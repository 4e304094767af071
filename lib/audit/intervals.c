/* A model's statistics with their bootstrap intervals, and the quantiles of its errors. */
#include "audit/score.h"
#include "core/random.h"

#include <gsl/gsl_cdf.h>
#include <gsl/gsl_sort_double.h>
#include <gsl/gsl_statistics_double.h>
#include <math.h>
#include <string.h>

/* More batches than this are merged at random, which leaves their variance as it was and makes the
 * cost independent of the number of rows. */
enum { RESAMPLES = 2000, MOST_BATCHES = 2000 };

/* The weighted sums that the statistics follow from. Errors are in units of the RMSE. */
enum {
    WEIGHT,
    ERROR,
    ABS_ERROR,
    SQUARED_ERROR,
    MEASURED,
    SQUARED_MEASURED,
    RATIO_WEIGHT,
    ABS_RELATIVE,
    SQUARED_RELATIVE,
    RATIO,
    SQUARED_RATIO,
    WITHIN,
    SUM_COUNT = WITHIN + CF_WITHIN_COUNT
};
typedef struct sums {
    double of[SUM_COUNT];
} sums;

static double error_scale(const cf_score *score)
{
    return score->statistics.rmse > 0 ? score->statistics.rmse : 1;
}

/* Measurements and ratios are taken about a typical value, so that spreads keep their digits. */
static void add_row(sums *sum, const cf_score *score, size_t i)
{
    double weight = score->weights ? score->weights[i] : 1;
    double difference = score->predicted[i] - score->measured[i];
    double error = difference / error_scale(score);
    double measured = (score->measured[i] - score->measured[0]) / error_scale(score);
    double relative = difference / score->measured[i];
    double ratio = relative + 1 - score->statistics.ratio_mean;
    const double terms[WITHIN] = {
        1, error,          fabs(error),         error * error, measured,     measured * measured,
        1, fabs(relative), relative * relative, ratio,         ratio * ratio};
    bool has_ratio = score->measured[i] != 0;
    for (size_t k = 0; k < (has_ratio ? WITHIN : RATIO_WEIGHT); k++)
        sum->of[k] += weight * terms[k];
    for (size_t k = 0; has_ratio && k < CF_WITHIN_COUNT; k++)
        sum->of[WITHIN + k] += fabs(relative) <= cf_within_percent[k] * (0.01 + 1e-14) ? weight : 0;
}

static cf_statistics statistics_from(const sums *sum, const cf_score *score)
{
    const double *of = sum->of;
    double scale = error_scale(score);
    double shift = of[RATIO] / of[RATIO_WEIGHT];
    double ratio_variance = of[SQUARED_RATIO] / of[RATIO_WEIGHT] - shift * shift;
    double spread = of[SQUARED_MEASURED] - of[MEASURED] * of[MEASURED] / of[WEIGHT];
    cf_statistics statistics = {
        .mae = scale * of[ABS_ERROR] / of[WEIGHT],
        .rmse = scale * sqrt(of[SQUARED_ERROR] / of[WEIGHT]),
        .bias = scale * of[ERROR] / of[WEIGHT],
        .mape = of[ABS_RELATIVE] / of[RATIO_WEIGHT],
        .rmspe = sqrt(of[SQUARED_RELATIVE] / of[RATIO_WEIGHT]),
        .ratio_mean = score->statistics.ratio_mean + shift,
        .ratio_std = ratio_variance < 0 ? 0 : sqrt(ratio_variance),
        .r2 = spread > 1e-12 * of[SQUARED_MEASURED] ? 1 - of[SQUARED_ERROR] / spread : NAN};
    for (size_t k = 0; k < CF_WITHIN_COUNT; k++)
        statistics.within[k] = of[WITHIN + k] / of[RATIO_WEIGHT];
    return statistics;
}

/* The figures that have an interval. A largest error has none: no resample can exceed it. */
enum { PLAIN_FIGURES = 8, FIGURES = PLAIN_FIGURES + CF_WITHIN_COUNT };
static const char *const figure_keys[PLAIN_FIGURES] = {"mae",   "rmse",       "bias",      "mape",
                                                       "rmspe", "ratio_mean", "ratio_std", "r2"};

static double *figure_in(cf_statistics *statistics, size_t figure)
{
    double *plain[PLAIN_FIGURES] = {
        &statistics->mae,   &statistics->rmse,       &statistics->bias,      &statistics->mape,
        &statistics->rmspe, &statistics->ratio_mean, &statistics->ratio_std, &statistics->r2};
    return figure < PLAIN_FIGURES ? plain[figure] : &statistics->within[figure - PLAIN_FIGURES];
}

static void resample(const cf_score *score, const sums *parts, size_t count, gsl_rng *random,
                     cf_statistics *samples)
{
    for (size_t sample = 0; sample < RESAMPLES; sample++) {
        sums total = {{0}};
        for (size_t i = 0; i < count; i++) {
            /* The generator gives 32 bits. */
            const sums *part = &parts[(uint64_t)gsl_rng_get(random) * count >> 32];
            for (size_t k = 0; k < SUM_COUNT; k++)
                total.of[k] += part->of[k];
        }
        samples[sample] = statistics_from(&total, score);
    }
}

/* Hesterberg's expanded percentiles: plain ones are too narrow when there are few batches. */
static void take_percentiles(cf_score *score, cf_statistics *samples, size_t batches,
                             double *values)
{
    double freedom = (double)batches - 1;
    double tail =
        gsl_cdf_ugaussian_Q(sqrt((double)batches / freedom) * gsl_cdf_tdist_Qinv(0.025, freedom));
    for (size_t figure = 0; figure < FIGURES; figure++) {
        size_t count = 0;
        for (size_t sample = 0; sample < RESAMPLES; sample++)
            if (isfinite(*figure_in(&samples[sample], figure)))
                values[count++] = *figure_in(&samples[sample], figure);
        if (count < RESAMPLES / 2)
            continue;
        gsl_sort(values, 1, count);
        *figure_in(&score->low, figure) =
            gsl_stats_quantile_from_sorted_data(values, 1, count, tail);
        *figure_in(&score->high, figure) =
            gsl_stats_quantile_from_sorted_data(values, 1, count, 1 - tail);
    }
}

static void bootstrap(cf_score *score, const cf_batches *batches, cf_arena *work)
{
    size_t count = batches->count < MOST_BATCHES ? batches->count : MOST_BATCHES;
    sums *parts = CF_NEW(work, sums, count);
    size_t *merged = CF_NEW(work, size_t, batches->count);
    cf_statistics *samples = CF_NEW(work, cf_statistics, RESAMPLES);
    double *values = CF_NEW(work, double, RESAMPLES);
    gsl_rng *random = cf_random_new(work, 1, 0);
    if (work->failed)
        return;
    for (size_t i = 0; i < batches->count; i++) {
        size_t other = gsl_rng_uniform_int(random, i + 1);
        merged[i] = merged[other];
        merged[other] = i % count;
    }
    for (size_t i = 0; i < score->count; i++)
        add_row(&parts[merged[batches->batch[i]]], score, i);
    resample(score, parts, count, random, samples);
    take_percentiles(score, samples, count, values);
}

static json_t *intervals_json(cf_score *score, const cf_batches *batches)
{
    json_t *json = json_pack("{sf ss so}", "level", 0.95, "basis", batches->basis, "batches",
                             cf_json_count(batches->count));
    json_t *within = json_object();
    for (size_t figure = 0; figure < FIGURES; figure++) {
        double ends[] = {*figure_in(&score->low, figure), *figure_in(&score->high, figure)};
        json_t *interval = isnan(ends[0]) ? json_null() : cf_json_numbers(ends, 2);
        if (figure < PLAIN_FIGURES)
            cf_json_set(&json, figure_keys[figure], interval);
        else
            cf_json_set(&within, cf_exact(cf_within_percent[figure - PLAIN_FIGURES]).text,
                        interval);
    }
    cf_json_set(&json, "within", within);
    return json;
}

static void explain_intervals(cf_score *score, const cf_batches *batches, const double *series)
{
    if (batches->count < CF_FEWEST_BATCHES) {
        cf_doc_paragraph(score->doc,
                         "There are no intervals: resampling needs %d independent %s or more, and "
                         "there are %zu.",
                         CF_FEWEST_BATCHES, batches->basis, batches->count);
        return;
    }
    bool by_row = strcmp(batches->basis, "rows") == 0;
    cf_doc_paragraph(score->doc,
                     "Errors are predicted minus measured. The 95%% intervals come from resampling "
                     "%s, which are taken to be independent.",
                     batches->words);
    if (fabs(score->statistics.max_abs) <= score->round_off)
        return;
    double serial = cf_serial_correlation(series, score->count);
    if (by_row && serial > fmax(0.5, 4 / sqrt((double)score->count)))
        cf_doc_paragraph(
            score->doc,
            "Neighbouring rows have much the same error (correlation %.2f). If they come in runs "
            "or "
            "from several rigs, these intervals are too narrow: name that column with --cluster.",
            serial);
    if (batches->correlated)
        cf_warning_add(
            &score->warnings, "correlated-errors",
            "the errors drift as slowly as the record is long, so the intervals and tests are too "
            "confident; audit on longer records, or on %d or more",
            CF_FEWEST_BATCHES);
}

static void add_intervals(const cf_review *audit, cf_score *score, cf_arena *work)
{
    score->low = cf_statistics_of(NULL, NULL, NULL, 0);
    score->low.n = score->statistics.n;
    score->high = score->low;
    double *series = CF_NEW(work, double, score->count);
    if (!series)
        return;
    for (size_t i = 0; i < score->count; i++)
        series[i] = isnan(score->errors[i]) ? 0 : score->errors[i];
    cf_batches batches = cf_batches_of(audit, score, score->rows, series, score->count, work);
    bool has_intervals = batches.count >= CF_FEWEST_BATCHES;
    if (has_intervals && !work->failed)
        bootstrap(score, &batches, work);
    cf_json_set(&score->json, "intervals", intervals_json(score, &batches));
    const cf_statistics sets[] = {score->statistics, score->low, score->high};
    const char *const labels[] = {"value", "95% from", "to"};
    cf_statistics_describe(score->doc, sets, labels, has_intervals ? 3 : 1, score->prediction.unit);
    explain_intervals(score, &batches, series);
}

/* Interpolates between order statistics, as R and NumPy do. The values are reordered. */
static double quantile_of(double *values, size_t count, double share)
{
    double position = share * (double)(count - 1);
    size_t below = (size_t)position;
    double lower = gsl_stats_select(values, 1, count, below);
    double upper =
        below + 1 < count ? gsl_stats_min(values + below + 1, 1, count - below - 1) : lower;
    return lower + (upper - lower) * (position - (double)below);
}

static json_t *add_quantile_row(const cf_score *score, const char *label, bool magnitudes,
                                double *values)
{
    static const int percents[] = {1, 5, 25, 50, 75, 90, 95, 99};
    size_t count = 0;
    for (size_t i = 0; i < score->count; i++)
        if (!isnan(score->errors[i]))
            values[count++] = magnitudes ? fabs(score->errors[i]) : score->errors[i];
    if (!magnitudes) {
        cf_doc_table(score->doc, CF_COUNT(percents) + 1);
        cf_doc_cell(score->doc, "quantile");
        for (size_t k = 0; k < CF_COUNT(percents); k++)
            cf_doc_cell(score->doc, "%d%%", percents[k]);
    }
    json_t *json = json_object();
    cf_doc_cell(score->doc, "%s", cf_error_header(score, label));
    for (size_t k = 0; k < CF_COUNT(percents); k++) {
        double value = count > 0 ? quantile_of(values, count, percents[k] / 100.0) : NAN;
        cf_doc_cell(score->doc, "%s", cf_error_digits(score, value).text);
        cf_json_set(&json, cf_exact(percents[k]).text, cf_json_number(value));
    }
    return json;
}

void cf_audit_statistics(const cf_review *audit, cf_score *score)
{
    cf_arena work = {0};
    add_intervals(audit, score, &work);
    double *values = CF_NEW(&work, double, score->count);
    if (values) {
        json_t *quantiles = json_object();
        cf_json_set(&quantiles, "error", add_quantile_row(score, "error", false, values));
        cf_json_set(&quantiles, "magnitude", add_quantile_row(score, "magnitude", true, values));
        cf_json_set(&score->json, "quantiles", quantiles);
    }
    audit->arena->failed |= work.failed;
    cf_arena_release(&work);
}
