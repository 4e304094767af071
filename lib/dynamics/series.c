#include "dynamics/series.h"

#include <math.h>
#include <string.h>

cf_summary cf_summary_of(const double *values, size_t count)
{
    cf_summary summary = {.min = INFINITY, .max = -INFINITY};
    double squares = 0;
    for (size_t k = 0; k < count; k++) {
        if (!isfinite(values[k]))
            continue;
        const double change = values[k] - summary.mean;
        summary.mean += change / (double)++summary.count;
        squares += change * (values[k] - summary.mean);
        summary.min = fmin(summary.min, values[k]);
        summary.max = fmax(summary.max, values[k]);
    }
    summary.deviation = sqrt(squares / (double)summary.count);
    return summary;
}

double *cf_records_series(const cf_records *records, size_t input, cf_arena *arena)
{
    double *series = CF_NEW(arena, double, cf_records_samples(records));
    for (size_t r = 0, at = 0; series && r < records->count; at += records->items[r++].length) {
        const cf_record *record = &records->items[r];
        memcpy(series + at, input == CF_OUTPUT ? record->output : record->inputs[input],
               record->length * sizeof *series);
    }
    return series;
}

double cf_rms_error(const double *predicted, const double *measured, size_t count)
{
    double squares = 0;
    size_t pairs = 0;
    for (size_t k = 0; k < count; k++) {
        const double error = predicted[k] - measured[k];
        if (!isnan(error)) {
            squares += error * error;
            pairs++;
        }
    }
    return pairs > 0 ? sqrt(squares / (double)pairs) : NAN;
}

static double mean_product(const double *errors, size_t count, size_t lag)
{
    double sum = 0;
    size_t pairs = 0;
    for (size_t k = lag; k < count; k++) {
        const double product = errors[k] * errors[k - lag];
        if (!isnan(product)) {
            sum += product;
            pairs++;
        }
    }
    return pairs > 0 ? sum / (double)pairs : NAN;
}

double cf_correlation_time(const double *errors, size_t count)
{
    const double variance = mean_product(errors, count, 0);
    if (!(variance > 0) || !isfinite(variance))
        return 1;
    /* The autocorrelation is smooth at long lags, so they are sampled ever more widely. */
    double time = 1;
    for (size_t lag = 1, width = 1; lag < count / 4; lag += width, width = 1 + lag / 8) {
        const double correlation = mean_product(errors, count, lag) / variance;
        if (correlation <= 0)
            break;
        if (!isnan(correlation))
            time += 2 * correlation * (double)width;
    }
    return time;
}
