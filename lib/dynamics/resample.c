/* The sampling step of records, and moving them to and from an even grid. */
#include "dynamics/records.h"

#include "core/number.h"

#include <gsl/gsl_sort_double.h>
#include <math.h>
#include <stdlib.h>

/* Shares of a step. A logger's clock wobbles by a few percent and printed times are rounded; below
 * JITTER, interpolating would only blur the edges of the inputs. */
static const double JITTER = 0.05;
static const double NOTICEABLE = 1e-4;
static const double ROUNDING = 1e-6;

/* Outputs are not made up across a gap of more than this many steps. */
static const double LONGEST_GAP = 4;

/* A grid may be this many times longer than the record that it is made from, or this long. */
enum { MAX_GROWTH = 200, ALWAYS_ALLOWED = 1000000 };

/* The shortest decimal that stays within JITTER of `step` over `count` steps. */
static double rounded_step(double step, size_t count)
{
    const double tolerance = step * fmin(1e-3, JITTER / (double)count);
    for (int digits = 1; digits <= 4; digits++) {
        double rounded = step;
        if (cf_number_parse(cf_rounded(step, digits).text, &rounded) &&
            fabs(rounded - step) <= tolerance)
            return rounded;
    }
    return step;
}

cf_status cf_record_step(const cf_record *record, double *step, cf_error *error)
{
    *step = 0;
    if (record->length < 2)
        return CF_OK;
    const size_t count = record->length - 1;
    double *intervals = malloc(count * sizeof *intervals);
    if (!intervals)
        return cf_no_memory(error);
    for (size_t k = 0; k < count; k++)
        intervals[k] = record->time[k + 1] - record->time[k];
    gsl_sort(intervals, 1, count);
    const double median = intervals[(count - 1) / 2];
    double sum = 0;
    size_t near = 0;
    for (size_t k = 0; k < count; k++) {
        if (fabs(intervals[k] - median) < 0.5 * median) {
            sum += intervals[k];
            near++;
        }
    }
    free(intervals);
    if (near == 0)
        return cf_refuse(error, record->label, "check the time column", "the times are too large");
    *step = rounded_step(sum / (double)near, near);
    return CF_OK;
}

static double duration_of(const cf_record *record)
{
    return record->time[record->length - 1] - record->time[0];
}

cf_status cf_records_step(const cf_records *records, double *step, cf_error *error)
{
    double *steps = calloc(2 * records->count, sizeof *steps);
    if (!steps)
        return cf_no_memory(error);
    double *durations = steps + records->count;
    double total = 0;
    cf_status status = CF_OK;
    for (size_t r = 0; r < records->count && status == CF_OK; r++) {
        status = cf_record_step(&records->items[r], &steps[r], error);
        durations[r] = duration_of(&records->items[r]);
        total += durations[r];
    }
    gsl_sort2(steps, 1, durations, 1, records->count);
    double covered = 0;
    *step = 0;
    for (size_t r = 0; r < records->count && 2 * covered < total; r++) {
        *step = steps[r];
        covered += durations[r];
    }
    free(steps);
    return status;
}

/* The largest departure of an interval from `step`, as a share of it. A steady difference counts in
 * full, since it adds up along the record. */
static double unevenness(const cf_record *record, double step)
{
    if (record->length < 2)
        return 0;
    double largest = 0;
    for (size_t k = 1; k < record->length; k++)
        largest = fmax(largest, fabs(record->time[k] - record->time[k - 1] - step));
    const double drift = fabs(duration_of(record) - step * (double)(record->length - 1));
    const bool drifts = drift > fmax(JITTER * step, 1e-3 * duration_of(record));
    return drifts ? INFINITY : largest / step;
}

bool cf_record_is_even(const cf_record *record, double step)
{
    return unevenness(record, step) <= JITTER;
}

/* True for a signal made of steps, which has to be held where a smooth one is interpolated. */
static bool is_stepped(const double *values, size_t length)
{
    size_t changes = 0;
    for (size_t k = 1; k < length; k++)
        changes += values[k] != values[k - 1];
    return 2 * changes <= length;
}

/* The mean of a held signal over each step of the grid, which keeps its integral. */
static void resample_held(const cf_record *from, const double *values, const cf_record *to,
                          double step, double *resampled)
{
    size_t at = 0;
    for (size_t k = 0; k < to->length; k++) {
        const double start = to->time[k];
        while (at + 1 < from->length && from->time[at + 1] <= start + JITTER * step)
            at++;
        double mean = values[at];
        for (size_t next = at + 1; next < from->length; next++) {
            const double share = 1 - (from->time[next] - start) / step;
            if (share <= JITTER)
                break;
            mean += share * (values[next] - values[next - 1]);
        }
        resampled[k] = mean;
    }
}

/* Straight lines between samples; NaN inside a gap longer than `longest_gap`. */
static void resample_smooth(const cf_record *from, const double *values, const cf_record *to,
                            double longest_gap, double *resampled)
{
    size_t at = 0;
    for (size_t k = 0; k < to->length; k++) {
        while (at + 1 < from->length && from->time[at + 1] <= to->time[k])
            at++;
        if (at + 1 == from->length) {
            resampled[k] = values[at];
            continue;
        }
        const double gap = from->time[at + 1] - from->time[at];
        const double share = (to->time[k] - from->time[at]) / gap;
        if (share <= ROUNDING || share >= 1 - ROUNDING)
            resampled[k] = values[share < 0.5 ? at : at + 1];
        else if (gap > longest_gap)
            resampled[k] = NAN;
        else
            resampled[k] = values[at] + share * (values[at + 1] - values[at]);
    }
}

static cf_status resample_record(const cf_record *record, size_t input_count, double step,
                                 cf_arena *arena, cf_record *even, cf_error *error)
{
    const double steps = ceil(duration_of(record) / step - JITTER);
    if (!(steps <= fmax(ALWAYS_ALLOWED, MAX_GROWTH * (double)record->length)))
        return cf_refuse(error, record->label, "check the time column, its unit and its gaps",
                         "%zu rows would become %s samples at a step of %s", record->length,
                         cf_rounded(steps, 3).text, cf_rounded(step, 6).text);
    double own_step = 0;
    CF_TRY(cf_record_step(record, &own_step, error));
    *even = cf_record_new(arena, (size_t)steps + 1, input_count);
    CF_TRY(cf_arena_check(arena, error));
    even->label = record->label;
    for (size_t k = 0; k < even->length; k++)
        even->time[k] = record->time[0] + (double)k * step;
    for (size_t i = 0; i < input_count; i++) {
        /* Samples much finer than the grid are averaged too, so that they do not alias. */
        if (is_stepped(record->inputs[i], record->length) || own_step < 0.75 * step)
            resample_held(record, record->inputs[i], even, step, even->inputs[i]);
        else
            resample_smooth(record, record->inputs[i], even, INFINITY, even->inputs[i]);
    }
    resample_smooth(record, record->output, even, LONGEST_GAP * fmax(step, own_step), even->output);
    /* The grid covers the record, so its last sample may lie beyond the measurements. */
    if (steps * step > duration_of(record) + JITTER * step)
        even->output[even->length - 1] = NAN;
    return CF_OK;
}

cf_status cf_records_resample(const cf_records *records, double step, cf_arena *arena,
                              cf_records *even, json_t **warnings, cf_error *error)
{
    *even = *records;
    even->items = cf_arena_copy(arena, records->items, records->count, sizeof(cf_record));
    CF_TRY(cf_arena_check(arena, error));
    const cf_record *first = NULL;
    size_t count = 0;
    double jitter = 0;
    for (size_t r = 0; r < records->count; r++) {
        const cf_record *record = &records->items[r];
        if (cf_record_is_even(record, step)) {
            jitter = fmax(jitter, unevenness(record, step));
            continue;
        }
        CF_TRY(resample_record(record, records->input_count, step, arena, &even->items[r], error));
        if (count++ == 0)
            first = record;
    }
    if (first)
        cf_warning_add(warnings, "resampled",
                       "the sampling of %s%s is uneven or has another step, so it was resampled at "
                       "a step of %s",
                       first->label,
                       count > 1 ? cf_arena_printf(arena, " and %zu more", count - 1) : "",
                       cf_rounded(step, 6).text);
    else if (jitter > NOTICEABLE)
        cf_warning_add(warnings, "resampled",
                       "the sampling is uneven by up to %s of a step, so it was resampled by "
                       "taking the rows as %s apart",
                       cf_percent(jitter).text, cf_rounded(step, 6).text);
    return CF_OK;
}

void cf_record_interpolate(const cf_record *even, const double *values, const cf_record *record,
                           double *interpolated)
{
    resample_smooth(even, values, record, INFINITY, interpolated);
}
