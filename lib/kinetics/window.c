/* The part of a run that is fitted: its passage through the range, less the blank. */
#include "kinetics/run.h"

#include "core/number.h"
#include "kinetics/curve.h"

#include <math.h>

/* A hold at the top of the range may stray this far above it without ending the passage. */
#define OVERSHOOT 2.0 /* K */
/* A blank whose temperature stays this close to the run's has followed the same programme. */
#define SAME_PROGRAMME 10.0 /* K */

cf_status cf_tga_parse_range(const char *text, double *low, double *high, cf_error *error)
{
    CF_TRY(cf_parse_range("range", text, low, high, error));
    if (!(*low < *high))
        return cf_refuse(error, "--range", "write it as LOW:HIGH in kelvin, as in 420:800",
                         "'%s' holds no temperatures", text);
    return CF_OK;
}

static cf_status refuse_range(const cf_tga_run *run, double low, double high, cf_error *error)
{
    cf_span span = cf_span_of(run->temperature, run->count);
    cf_error_set(error, CF_BAD_INPUT, "no samples lie in the range %s:%s K",
                 isfinite(low) ? cf_rounded(low, 6).text : "",
                 isfinite(high) ? cf_rounded(high, 6).text : "");
    cf_error_place(error, "%s", run->place);
    cf_error_advise(error, "this run covers %s to %s K; --range is in kelvin",
                    cf_rounded(span.low, 5).text, cf_rounded(span.high, 5).text);
    return CF_BAD_INPUT;
}

cf_status cf_tga_restrict(cf_tga_run *run, double low, double high, cf_error *error)
{
    const double *temperature = run->temperature;
    size_t first = 0;
    while (first < run->count && (temperature[first] < low || temperature[first] > high ||
                                  (run->mass && isnan(run->mass[first]))))
        first++;
    if (first == run->count)
        return refuse_range(run, low, high, error);
    run->first = first;
    for (size_t i = first; i < run->count && temperature[i] <= high + OVERSHOOT; i++)
        if (temperature[i] >= low && temperature[i] <= high)
            run->end = i + 1;
    if (!run->mass)
        return CF_OK;
    double initial = run->mass[first];
    run->initial_mass *= initial;
    if (!(initial > 0))
        return cf_refuse(
            error, run->place, "start --range where there is still a sample, or check --mass",
            "the mass at the start of the range, at %s K, is %s",
            cf_rounded(temperature[first], 5).text, cf_rounded(run->initial_mass, 5).text);
    for (size_t i = 0; i < run->count; i++)
        run->mass[i] /= initial;
    return CF_OK;
}

cf_tga_run cf_tga_in_range(const cf_tga_run *run)
{
    cf_tga_run part = *run;
    part.rows += run->first;
    part.time += run->first;
    part.temperature += run->first;
    if (part.mass)
        part.mass += run->first;
    part.count = part.end = run->end - run->first;
    part.first = 0;
    return part;
}

static double blank_time(const cf_tga_run *run, const cf_tga_run *blank, size_t sample)
{
    return run->time[sample] - run->time[0] + blank->time[0];
}

static bool follows_same_programme(const cf_tga_run *run, const cf_tga_run *blank)
{
    for (size_t i = 0; i < run->count; i++) {
        double temperature = cf_interpolate(blank->time, blank->temperature, blank->count,
                                            blank_time(run, blank, i));
        if (fabs(temperature - run->temperature[i]) > SAME_PROGRAMME)
            return false;
    }
    return blank->time_column != NULL;
}

/* Buoyancy follows the temperature and drift the time, so time is matched where the programmes
 * agree, and the temperature reached so far otherwise. */
cf_status cf_tga_subtract_blank(cf_tga_run *run, const cf_tga_run *blank, double scale,
                                const cf_tga_reader *reader, cf_error *error)
{
    bool by_time = follows_same_programme(run, blank);
    double *reached = CF_NEW(reader->arena, double, blank->count);
    CF_TRY(cf_arena_check(reader->arena, error));
    for (size_t i = 0; i < blank->count; i++)
        reached[i] = fmax(blank->temperature[i], i > 0 ? reached[i - 1] : 0);
    for (size_t i = 0; i < run->count; i++) {
        double reading =
            by_time
                ? cf_interpolate(blank->time, blank->mass, blank->count, blank_time(run, blank, i))
                : cf_interpolate(reached, blank->mass, blank->count, run->temperature[i]);
        run->mass[i] -= scale * (reading - blank->mass[0]);
    }
    double top = reached[blank->count - 1];
    if (cf_span_of(run->temperature, run->count).high > top + SAME_PROGRAMME)
        cf_warning_add(reader->warnings, "blank-short",
                       "the blank %s ends at %s K; above that, %s gets its last correction",
                       blank->place, cf_rounded(top, 4).text, run->place);
    return CF_OK;
}
