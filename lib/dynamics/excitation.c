#include "dynamics/excitation.h"

#include "dynamics/design.h"

#include <math.h>

enum { FEWEST_AT_LIMIT = 8 };

/* The number of levels that an input takes, up to 4. Noise on a measured level does not count. */
static size_t levels_of(const double *values, size_t count, const double *before, double range)
{
    double levels[CF_MAX_DEGREE + 1];
    size_t found = 0;
    for (size_t k = 0; k < count + (before != NULL) && found < CF_COUNT(levels); k++) {
        const double value = k < count ? values[k] : *before;
        bool known = false;
        for (size_t level = 0; level < found; level++)
            known |= fabs(value - levels[level]) <= 0.02 * range;
        if (!known)
            levels[found++] = value;
    }
    return found;
}

static bool are_tied(const double *first, cf_summary of_first, const double *second,
                     cf_summary of_second)
{
    double covariance = 0;
    for (size_t k = 0; k < of_first.count; k++)
        covariance +=
            (first[k] - of_first.mean) * (second[k] - of_second.mean) / (double)of_first.count;
    return fabs(covariance) > 0.999 * of_first.deviation * of_second.deviation;
}

/* A sine obeys x[t - lag] + x[t + lag] = 2 c x[t] for every lag. That is tested at a lag long
 * enough for the signal to have changed. */
static bool is_one_sine(const double *values, size_t count, double mean)
{
    for (size_t lag = 1; 4 * lag < count; lag += 1 + lag / 2) {
        double sums[5] = {0}; /* of x, y, xx, xy and yy */
        const double rows = (double)(count - 2 * lag);
        for (size_t t = lag; t + lag < count; t++) {
            const double x = values[t] - mean;
            const double y = (values[t - lag] + values[t + lag]) / 2 - mean;
            const double terms[] = {x, y, x * x, x * y, y * y};
            cf_add_scaled(sums, 1 / rows, terms, CF_COUNT(terms));
        }
        const double variance = sums[2] - sums[0] * sums[0];
        const double cosine = (sums[3] - sums[0] * sums[1]) / variance;
        if (cosine < 0.3)
            return sums[4] - sums[1] * sums[1] - cosine * cosine * variance < 2e-3 * variance;
    }
    return false;
}

cf_status cf_survey_inputs(const cf_study *study, const cf_identification *found,
                           cf_summary *summaries, size_t *powers, cf_error *error)
{
    json_t **warnings = &study->result->warnings;
    const double *series[CF_MAX_INPUTS];
    for (size_t i = 0; i < study->plant.input_count; i++) {
        const cf_variable *input = &study->inputs[i];
        const double *before = study->before_given ? &study->plant.operating_inputs[i] : NULL;
        series[i] = cf_records_series(&found->records, i, study->arena);
        CF_TRY(cf_arena_check(study->arena, error));
        summaries[i] = cf_summary_of(series[i], found->samples);
        powers[i] = levels_of(series[i], found->samples, before, input->max - input->min) - 1;
        if (!before && is_one_sine(series[i], found->samples, summaries[i].mean))
            cf_warning_add(warnings, "not-identifiable",
                           "the input %s is a single sine, which shows the plant at one frequency "
                           "only; at others, and for steps, the model is a guess",
                           input->name);
        for (size_t earlier = 0; earlier < i; earlier++)
            if (are_tied(series[earlier], summaries[earlier], series[i], summaries[i]))
                cf_warning_add(
                    warnings, "not-identifiable",
                    "the inputs %s and %s always move together, so their effects cannot be told "
                    "apart; the model holds only while they stay in step",
                    study->inputs[earlier].name, input->name);
    }
    return CF_OK;
}

void cf_warn_of_levels(const cf_study *study, const size_t *powers, size_t degree)
{
    static const char *const counts[] = {"", "two", "three"};
    static const char *const names[] = {"", "square", "cube"};
    for (size_t i = 0; i < study->plant.input_count; i++) {
        const size_t power = powers[i];
        if (power > 0 && power < degree)
            cf_warning_add(&study->result->warnings, "not-identifiable",
                           "the input %s takes only %s levels, which cannot show the effect of its "
                           "%s; the model holds at those levels, and between them it is a guess. "
                           "Degree %zu needs %zu levels",
                           study->inputs[i].name, counts[power], names[power], degree, degree + 1);
    }
}

/* The samples that lie just short of an extreme: within a hundredth of the range, or on the next
 * value that a coarse sensor can give. */
static size_t count_near(const cf_identification *found, double extreme, double margin,
                         double range)
{
    const double *measured = found->measured;
    double gap = INFINITY;
    for (size_t k = 0; k < found->samples; k++)
        if (fabs(measured[k] - extreme) > margin)
            gap = fmin(gap, fabs(measured[k] - extreme));
    size_t count = 0;
    for (size_t k = 0; k < found->samples; k++)
        count += fabs(measured[k] - extreme) > margin &&
                 fabs(measured[k] - extreme) <= fmax(range / 100, 1.5 * gap);
    return count;
}

/* An extreme is a limit when the output piles up on it although the inputs move. */
static double limit_at(const cf_identification *found, double extreme, double range, double absent)
{
    const cf_records *records = &found->records;
    const double margin = 1e-5 * range;
    size_t on_it = 0;
    size_t pinned = 0;
    for (size_t r = 0; r < records->count; r++) {
        const cf_record *record = &records->items[r];
        size_t k = 1;
        /* A plant that has yet to respond is at rest, not at a limit. */
        while (k < record->length && fabs(record->output[k - 1] - extreme) <= margin)
            k++;
        for (; k < record->length; k++) {
            bool moved = false;
            for (size_t i = 0; i < records->input_count; i++)
                moved |= record->inputs[i][k] != record->inputs[i][k - 1];
            const bool stays = fabs(record->output[k] - extreme) <= margin &&
                               fabs(record->output[k - 1] - extreme) <= margin;
            on_it += stays;
            pinned += stays && moved;
        }
    }
    const bool piles_up =
        on_it >= FEWEST_AT_LIMIT && on_it > 2 * count_near(found, extreme, margin, range);
    return piles_up && pinned >= 3 ? extreme : absent;
}

cf_interval cf_find_limits(const cf_identification *found)
{
    const cf_summary output = cf_summary_of(found->measured, found->samples);
    const double range = output.max - output.min;
    return (cf_interval){limit_at(found, output.min, range, -INFINITY),
                         limit_at(found, output.max, range, INFINITY)};
}
