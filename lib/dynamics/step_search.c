/* Finding the step model without starting values, and choosing its order. */
#include "dynamics/step_fit.h"

#include <math.h>

enum { STARTS = 3 };

/* Errors under this share of the output's deviation are rounding, and cannot be improved on. */
static const double ROUNDING = 1e-8;

/* The best few points of a scan. */
typedef struct scan {
    const cf_step_data *data;
    cf_step_fit best[STARTS];
    size_t count;
} scan;

static cf_status consider(scan *found, cf_lags lags, cf_error *error)
{
    cf_step_fit fit = {.lags = lags, .free = lags.product > 0 ? CF_LAG_PARAMETERS : CF_LOG_SHAPE};
    CF_TRY(cf_step_profile(found->data, &fit, error));
    size_t place = found->count;
    found->count += found->count < STARTS;
    for (; place > 0 && fit.sse < found->best[place - 1].sse; place--)
        if (place < STARTS)
            found->best[place] = found->best[place - 1];
    if (place < STARTS)
        found->best[place] = fit;
    return cf_progress_report(found->data->progress, "fitting steps", 0, error);
}

static cf_status descend_into(const cf_step_data *data, cf_step_fit start, cf_step_fit *best,
                              cf_error *error)
{
    CF_TRY(cf_step_descend(data, &start, error));
    if (best->free == 0 || start.sse < best->sse)
        *best = start;
    return CF_OK;
}

static cf_status descend_from(const scan *found, cf_step_fit *best, cf_error *error)
{
    for (size_t k = 0; k < found->count; k++)
        CF_TRY(descend_into(found->data, found->best[k], best, error));
    return CF_OK;
}

/* The errors have a kink wherever the delay passes a sample, and may have a minimum on each side.
 */
static cf_status hop_delay(const cf_step_data *data, cf_step_fit *best, cf_error *error)
{
    const cf_step_fit centre = *best;
    for (int side = -1; side <= 1; side += 2) {
        cf_step_fit start = centre;
        start.lags.delay = fmax(centre.lags.delay + side * 0.7 * data->step, 0);
        CF_TRY(descend_into(data, start, best, error));
    }
    return CF_OK;
}

static cf_status search_one_lag(const cf_step_data *data, cf_step_fit *best, cf_error *error)
{
    const double duration = cf_step_duration(data);
    scan found = {.data = data};
    double delay = 0;
    while (delay < 0.9 * duration) {
        double sum = fmax(data->step / 2, delay / 10);
        while (sum < 4 * duration) {
            CF_TRY(consider(&found, (cf_lags){.sum = sum, .delay = delay}, error));
            sum *= 2.5;
        }
        delay = fmax(1.3 * delay, delay + data->step);
    }
    CF_TRY(descend_from(&found, best, error));
    return hop_delay(data, best, error);
}

static cf_status search_two_lags(const cf_step_data *data, const cf_lags *one, cf_step_fit *best,
                                 cf_error *error)
{
    static const double dampings[] = {0.03, 0.15, 0.5};
    /* A single lag imitates a second one by a longer delay. */
    scan lagging = {.data = data};
    for (int quarters = 0; quarters <= 4; quarters++) {
        const double second = fmax(quarters * one->delay / 4, fmin(data->step, one->sum) / 4);
        const double delay = fmax(one->delay - second, 0);
        CF_TRY(consider(&lagging, (cf_lags){0, one->sum + second, one->sum * second, delay, false},
                        error));
    }
    scan ringing = {.data = data};
    double radian = data->step / 2; /* the time of one, in the oscillation */
    while (radian < cf_step_duration(data) / 3) {
        for (size_t k = 0; k < CF_COUNT(dampings); k++)
            CF_TRY(consider(&ringing,
                            (cf_lags){0, 2 * dampings[k] * radian, radian * radian,
                                      fmax(one->delay - 0.7 * radian, 0), false},
                            error));
        radian *= 1.2;
    }
    lagging.count = 2;
    ringing.count = ringing.count < 2 ? ringing.count : 2;
    CF_TRY(descend_from(&lagging, best, error));
    CF_TRY(descend_from(&ringing, best, error));
    return hop_delay(data, best, error);
}

/* Schwarz's criterion for one more parameter, with a margin, on the independent samples. */
static bool is_clearly_better(const cf_step_fit *richer, const cf_step_fit *simpler,
                              double rounding)
{
    return richer->independent * log((simpler->sse + rounding) / (richer->sse + rounding)) >
           log(richer->independent) + 4;
}

/* Where the output has already moved in the row of the step, the input must have acted before. */
static cf_status choose_timing(const cf_step_data *data, double rounding, cf_arena *arena,
                               cf_step_fit *best, cf_error *error)
{
    CF_TRY(cf_step_assess(data, arena, best, error));
    if (best->lags.delay > data->step / 100)
        return CF_OK;
    cf_step_fit early = {0};
    for (int halves = 0; halves <= 1; halves++) {
        cf_step_fit start = *best;
        start.lags.early = true;
        start.lags.delay = halves * data->step / 2;
        CF_TRY(descend_into(data, start, &early, error));
    }
    CF_TRY(cf_step_assess(data, arena, &early, error));
    if (is_clearly_better(&early, best, rounding))
        *best = early;
    return CF_OK;
}

cf_status cf_step_search(const cf_step_data *data, size_t order, cf_arena *arena, cf_step_fit *fit,
                         cf_error *error)
{
    const double *measured = cf_records_series(data->records, CF_OUTPUT, arena);
    CF_TRY(cf_arena_check(arena, error));
    const cf_summary output = cf_summary_of(measured, cf_records_samples(data->records));
    const double rounding = (double)output.count * pow(ROUNDING * output.deviation, 2);
    *fit = (cf_step_fit){0};
    CF_TRY(search_one_lag(data, fit, error));
    CF_TRY(choose_timing(data, rounding, arena, fit, error));
    if (order == 1 || (order == 0 && output.count < 2 * (CF_LAG_PARAMETERS + data->records->count)))
        return CF_OK;
    cf_step_fit second = {0};
    CF_TRY(search_two_lags(data, &fit->lags, &second, error));
    CF_TRY(choose_timing(data, rounding, arena, &second, error));
    if (order == 2 || is_clearly_better(&second, fit, rounding))
        *fit = second;
    return CF_OK;
}
