/* Smoothing the responses to a series of pulses.
 *
 * A response has a kink where its pulse ends, so what follows the pulses is laid out by width and
 * by time since the end, in which it is smooth. Each direction in turn gets Whittaker's smoother,
 * whose strength minimises Stein's unbiased estimate of the error for the known noise. */
#include "dynamics/family.h"

#include "core/random.h"
#include "dynamics/kernels.h"
#include "solve/dense.h"

#include <math.h>
#include <string.h>

enum { BAND = 3, PROBE_POINTS = 3000, MOST_PROBES = 60, STRENGTHS = 11 };

/* Third differences are penalised. */
static const double STENCIL[BAND + 1] = {-1, 3, -3, 1};

/* Lines of falling length: line k has `length` - k points. */
typedef struct layout {
    size_t lines;
    size_t length;
    size_t line_stride;
    size_t point_stride;
    const double *weights; /* of the points of a line; NULL for 1 */
} layout;

/* Responses die away, so the penalty may grow with the distance from the start, by this power. */
typedef struct strength {
    double penalty;
    double growth;
} strength;

typedef struct smoother {
    size_t cells;
    double variance;
    size_t probe_count;
    double *raw; /* the data, then each probe: random signs, which measure the smoother's trace */
    double *smooth; /* the same after the passes so far */
    double *trial;
    double *band;
    double *line;
} smoother;

static double weight_at(const layout *lay, size_t point)
{
    return lay->weights ? lay->weights[point] : 1;
}

static void smooth_line(const smoother *work, const layout *lay, size_t index, strength how,
                        double *values)
{
    const size_t length = lay->length - index;
    memset(work->band, 0, length * (BAND + 1) * sizeof(double));
    for (size_t k = 0; k < length; k++) {
        work->band[k * (BAND + 1)] += weight_at(lay, k);
        work->line[k] = weight_at(lay, k) * values[k * lay->point_stride];
        const double distance = (double)(1 + k + index) / (double)lay->length;
        const double penalty = how.penalty * pow(distance, how.growth);
        for (size_t a = 0; a <= BAND && k + BAND < length; a++)
            for (size_t b = a; b <= BAND; b++)
                work->band[(k + a) * (BAND + 1) + b - a] += penalty * STENCIL[a] * STENCIL[b];
    }
    if (!cf_band_solve(work->band, length, BAND, work->line))
        return;
    for (size_t k = 0; k < length; k++)
        values[k * lay->point_stride] = work->line[k];
}

/* Smooths the data and the probes into `trial`, and estimates the squared error that is left. */
static double try_strength(const smoother *work, const layout *lay, strength how)
{
    memcpy(work->trial, work->smooth, (1 + work->probe_count) * work->cells * sizeof(double));
    double misfit = 0;
    double trace = 0;
    for (size_t set = 0; set <= work->probe_count; set++)
        for (size_t index = 0; index < lay->lines; index++) {
            const size_t start = set * work->cells + index * lay->line_stride;
            if (how.penalty > 0)
                smooth_line(work, lay, index, how, work->trial + start);
            for (size_t k = 0, at = start; k < lay->length - index; k++, at += lay->point_stride) {
                if (set == 0)
                    misfit += weight_at(lay, k) * pow(work->trial[at] - work->raw[at], 2);
                else
                    trace += work->trial[at] * work->raw[at] / (double)work->probe_count;
            }
        }
    return misfit + 2 * work->variance * trace;
}

static void smooth_pass(const smoother *work, const layout *lay)
{
    strength best = {0, 0};
    double lowest = try_strength(work, lay, best);
    for (int growth = 0; growth <= 4; growth += 4)
        for (int decade = 0; decade < STRENGTHS; decade++) {
            const strength how = {pow(10, decade - 1), growth};
            const double risk = try_strength(work, lay, how);
            if (risk < lowest) {
                lowest = risk;
                best = how;
            }
        }
    try_strength(work, lay, best);
    memcpy(work->smooth, work->trial, (1 + work->probe_count) * work->cells * sizeof(double));
}

/* The first `exact` values have no noise. */
static cf_status smooth_values(double *values, size_t cells, size_t exact, double variance,
                               const layout *passes, size_t pass_count, cf_arena *arena,
                               cf_error *error)
{
    const size_t probes =
        cells > PROBE_POINTS / MOST_PROBES ? 1 + PROBE_POINTS / cells : MOST_PROBES;
    const size_t all = (1 + probes) * cells;
    const smoother work = {.cells = cells,
                           .variance = variance,
                           .probe_count = probes,
                           .raw = CF_NEW(arena, double, all),
                           .smooth = CF_NEW(arena, double, all),
                           .trial = CF_NEW(arena, double, all),
                           .band = CF_NEW(arena, double, (BAND + 1) * passes[0].length),
                           .line = CF_NEW(arena, double, passes[0].length)};
    gsl_rng *random = cf_random_new(arena, 1, 0);
    CF_TRY(cf_arena_check(arena, error));
    memcpy(work.raw, values, cells * sizeof *values);
    for (size_t k = cells; k < all; k++)
        if (k % cells >= exact)
            work.raw[k] = gsl_rng_uniform(random) < 0.5 ? -1 : 1;
    memcpy(work.smooth, work.raw, all * sizeof *values);
    for (size_t pass = 0; pass < pass_count; pass++)
        smooth_pass(&work, &passes[pass]);
    memcpy(values, work.smooth, cells * sizeof *values);
    return CF_OK;
}

/* Averages the repeats of the step into `step`, and returns their variance. */
static double average_repeats(const double *table, size_t memory, double *step, double *counts)
{
    double squares = 0;
    double freedom = 0;
    for (size_t i = 0; i < memory; i++) {
        double repeats[CF_MAX_LAGS];
        for (size_t row = i; row < memory; row++)
            repeats[row - i] = table[row * memory + i];
        const cf_summary summary = cf_summary_of(repeats, memory - i);
        step[i] = summary.mean;
        counts[i] = (double)summary.count;
        squares += counts[i] * summary.deviation * summary.deviation;
        freedom += counts[i] - 1;
    }
    return freedom > 0 ? squares / freedom : 0;
}

/* Row w of `after` is what follows the pulse of width w. Row 0, for no pulse, is known to be zero,
 * which steadies the narrow pulses and so the kernel's diagonal. */
static cf_status smooth_table(double *table, size_t memory, double *noise, cf_arena *arena,
                              cf_error *error)
{
    double *step = CF_NEW(arena, double, memory);
    double *counts = CF_NEW(arena, double, memory);
    double *anchored = CF_NEW(arena, double, memory);
    double *after = CF_NEW(arena, double, memory *memory);
    CF_TRY(cf_arena_check(arena, error));
    const double variance = average_repeats(table, memory, step, counts);
    *noise = sqrt(variance);
    if (variance == 0)
        return CF_OK;
    for (size_t width = 0; width < memory; width++) {
        anchored[width] = width == 0 ? 1e6 : 1;
        for (size_t i = width; i < memory && width > 0; i++)
            after[width * memory + i - width] = table[(width - 1) * memory + i];
    }
    const layout in_time = {1, memory, 0, 1, counts};
    const layout both_ways[] = {{memory, memory, 1, memory, anchored},
                                {memory, memory, memory, 1, NULL}};
    CF_TRY(smooth_values(step, memory, 0, variance, &in_time, 1, arena, error));
    CF_TRY(smooth_values(after, memory * memory, memory, variance, both_ways, 2, arena, error));
    for (size_t width = 1; width <= memory; width++)
        for (size_t i = 0; i < memory; i++)
            table[(width - 1) * memory + i] =
                i < width ? step[i] : after[width * memory + i - width];
    return CF_OK;
}

cf_status cf_smooth_series(double *table, size_t memory, double *noise, cf_error *error)
{
    cf_arena arena = {0};
    const cf_status status = smooth_table(table, memory, noise, &arena, error);
    cf_arena_release(&arena);
    return status;
}
