#include "model/statistics.h"

#include "core/number.h"

#include <math.h>
#include <string.h>

const int cf_within_percent[CF_WITHIN_COUNT] = {5, 10, 20, 30, 50};

/* Weighted sums. Errors and measurements are divided by `scale`, a power of two near the largest
 * value, so that their squares neither overflow nor vanish. */
typedef struct sums {
    double weight, measured, error, abs_error, squared_error, max_abs;
    double ratio_weight, relative, abs_relative, squared_relative, max_rel;
    double within[CF_WITHIN_COUNT];
} sums;

static double weight_of(const double *predicted, const double *measured, const double *weights,
                        size_t i)
{
    return !isfinite(predicted[i]) || !isfinite(measured[i]) ? 0 : weights ? weights[i] : 1;
}

static double larger(double a, double b)
{
    return a > b ? a : b;
}

static void add_pair(sums *sum, double error, double measured, double weight)
{
    sum->weight += weight;
    sum->measured += weight * measured;
    sum->error += weight * error;
    sum->abs_error += weight * fabs(error);
    sum->squared_error += weight * error * error;
    sum->max_abs = larger(sum->max_abs, fabs(error));
}

static void add_relative(sums *sum, double relative, double weight)
{
    sum->ratio_weight += weight;
    sum->relative += weight * relative;
    sum->abs_relative += weight * fabs(relative);
    sum->squared_relative += weight * relative * relative;
    sum->max_rel = larger(sum->max_rel, fabs(relative));
    /* 1.1 against 1 is within 10%, whichever way it was rounded. */
    for (size_t k = 0; k < CF_WITHIN_COUNT; k++)
        sum->within[k] += weight * (fabs(relative) <= cf_within_percent[k] * (0.01 + 1e-14));
}

static double inverse_scale(const double *predicted, const double *measured, const double *weights,
                            size_t count)
{
    double largest = 0;
    for (size_t i = 0; i < count; i++)
        if (weight_of(predicted, measured, weights, i) > 0)
            largest = larger(largest, larger(fabs(measured[i]), fabs(predicted[i])));
    return largest > 0x1p-1000 ? ldexp(1, -ilogb(largest)) : 1;
}

cf_statistics cf_statistics_of(const double *predicted, const double *measured,
                               const double *weights, size_t count)
{
    cf_statistics out = {0};
    sums sum = {0};
    double shrink = inverse_scale(predicted, measured, weights, count);
    double first = NAN;
    bool varies = false;
    for (size_t i = 0; i < count; i++) {
        double weight = weight_of(predicted, measured, weights, i);
        if (!(weight > 0))
            continue;
        first = out.n++ == 0 ? measured[i] : first;
        varies |= measured[i] != first;
        add_pair(&sum, shrink * predicted[i] - shrink * measured[i], shrink * measured[i], weight);
        if (measured[i] == 0)
            out.zeros++;
        else
            add_relative(&sum, (predicted[i] - measured[i]) / measured[i], weight);
    }
    /* Spreads are summed about their means, in a second pass, to avoid cancellation. */
    double mean = sum.measured / sum.weight;
    double mean_relative = sum.relative / sum.ratio_weight;
    double spread = 0;
    double ratio_spread = 0;
    for (size_t i = 0; i < count; i++) {
        double weight = weight_of(predicted, measured, weights, i);
        if (!(weight > 0))
            continue;
        double deviation = shrink * measured[i] - mean;
        spread += weight * deviation * deviation;
        deviation =
            measured[i] == 0 ? 0 : (predicted[i] - measured[i]) / measured[i] - mean_relative;
        ratio_spread += weight * deviation * deviation;
    }
    out.mae = sum.abs_error / sum.weight / shrink;
    out.rmse = sqrt(sum.squared_error / sum.weight) / shrink;
    out.max_abs = out.n > 0 ? sum.max_abs / shrink : NAN;
    out.bias = sum.error / sum.weight / shrink;
    out.mape = sum.abs_relative / sum.ratio_weight;
    out.rmspe = sqrt(sum.squared_relative / sum.ratio_weight);
    out.max_rel = out.n > out.zeros ? sum.max_rel : NAN;
    out.ratio_mean = 1 + mean_relative;
    out.ratio_std = sqrt(ratio_spread / sum.ratio_weight);
    out.r2 = varies ? 1 - sum.squared_error / spread : NAN;
    for (size_t k = 0; k < CF_WITHIN_COUNT; k++)
        out.within[k] = sum.within[k] / sum.ratio_weight;
    return out;
}

typedef enum figure_form { IN_UNIT, SHARE, PLAIN } figure_form;

static const struct figure {
    const char *key;
    const char *words;
    size_t offset;
    figure_form form;
    int digits;
} figures[] = {
    {"mae", "mean absolute error", offsetof(cf_statistics, mae), IN_UNIT, 4},
    {"rmse", "root mean square error", offsetof(cf_statistics, rmse), IN_UNIT, 4},
    {"max_abs", "largest error", offsetof(cf_statistics, max_abs), IN_UNIT, 4},
    {"bias", "bias", offsetof(cf_statistics, bias), IN_UNIT, 4},
    {"mape", "mean relative error", offsetof(cf_statistics, mape), SHARE, 0},
    {"rmspe", "root mean square relative error", offsetof(cf_statistics, rmspe), SHARE, 0},
    {"max_rel", "largest relative error", offsetof(cf_statistics, max_rel), SHARE, 0},
    {"ratio_mean", "predicted/measured, mean", offsetof(cf_statistics, ratio_mean), PLAIN, 5},
    {"ratio_std", "predicted/measured, deviation", offsetof(cf_statistics, ratio_std), PLAIN, 4},
    {"r2", "R^2", offsetof(cf_statistics, r2), PLAIN, 6},
};

static double value_of(const cf_statistics *statistics, const struct figure *figure)
{
    double value;
    memcpy(&value, (const char *)statistics + figure->offset, sizeof value);
    return value;
}

json_t *cf_statistics_json(const cf_statistics *statistics)
{
    json_t *json = json_pack("{sI}", "n", (json_int_t)statistics->n);
    for (size_t i = 0; i < CF_COUNT(figures); i++)
        cf_json_set(&json, figures[i].key, cf_json_number(value_of(statistics, &figures[i])));
    json_t *within = json_object();
    for (size_t k = 0; k < CF_WITHIN_COUNT; k++)
        cf_json_set(&within, cf_exact(cf_within_percent[k]).text,
                    cf_json_number(statistics->within[k]));
    cf_json_set(&json, "within", within);
    return json;
}

void cf_statistics_warn(const cf_statistics *statistics, json_t **warnings)
{
    if (statistics->zeros > 0)
        cf_warning_add(warnings, "zero-measurements",
                       "%zu of %zu measured values %s zero; the relative figures leave %s out",
                       statistics->zeros, statistics->n, statistics->zeros == 1 ? "is" : "are",
                       statistics->zeros == 1 ? "it" : "them");
}

void cf_statistics_describe(cf_doc *doc, const cf_statistics *sets, const char *const *labels,
                            size_t count, const char *unit)
{
    cf_doc_table(doc, count + 1);
    cf_doc_cell(doc, "statistic");
    for (size_t s = 0; s < count; s++)
        cf_doc_cell(doc, "%s", labels[s]);
    cf_doc_cell(doc, "rows");
    for (size_t s = 0; s < count; s++)
        cf_doc_cell(doc, "%zu", sets[s].n);
    for (const struct figure *figure = figures; figure < figures + CF_COUNT(figures); figure++) {
        cf_doc_cell(doc, "%s",
                    cf_doc_label(doc, figure->words, figure->form == IN_UNIT ? unit : ""));
        for (size_t s = 0; s < count; s++) {
            if (figure->form == SHARE)
                cf_doc_percent(doc, value_of(&sets[s], figure));
            else
                cf_doc_number(doc, value_of(&sets[s], figure), figure->digits);
        }
    }
    for (size_t k = 0; k < CF_WITHIN_COUNT; k++) {
        cf_doc_cell(doc, "rows within %d%%", cf_within_percent[k]);
        for (size_t s = 0; s < count; s++)
            cf_doc_percent(doc, sets[s].within[k]);
    }
}
