/* --bootstrap: the whole fit again on rows, or groups of rows, drawn with replacement. */
#include "core/random.h"
#include "fit/study.h"

#include <gsl/gsl_sort_double.h>
#include <gsl/gsl_statistics_double.h>
#include <math.h>

enum { FIRST_STREAM = 1000, FEWEST_FITS = 10 };

typedef struct resampler {
    const cf_fit_study *study;
    const size_t *group; /* for each row; NULL when rows are drawn singly */
    size_t group_count;
    double *values; /* the unknowns of each sample; NaN where it says nothing about one */
} resampler;

static cf_status draw_sample(const resampler *state, size_t index, cf_arena *work,
                             cf_fit_sample *sample, cf_error *error)
{
    const cf_fit_study *study = state->study;
    gsl_rng *random = cf_random_new(work, study->settings->seed, FIRST_STREAM + index);
    size_t *copies = CF_NEW(work, size_t, state->group_count);
    CF_TRY(cf_arena_check(work, error));
    for (size_t i = 0; i < state->group_count; i++)
        copies[(size_t)(gsl_rng_uniform(random) * (double)state->group_count)]++;
    size_t count = 0;
    for (size_t row = 0; row < study->sample.rows; row++)
        count += copies[state->group ? state->group[row] : row];
    size_t *rows = CF_NEW(work, size_t, count);
    CF_TRY(cf_arena_check(work, error));
    for (size_t row = 0, next = 0; row < study->sample.rows; row++)
        for (size_t copy = copies[state->group ? state->group[row] : row]; copy > 0; copy--)
            rows[next++] = row;
    return cf_fit_sample_take(&study->problem, &study->sample, rows, count, work, sample, error);
}

static cf_status fit_sample(const resampler *state, size_t index, cf_arena *work, cf_error *error)
{
    const cf_fit_study *study = state->study;
    const cf_fit_problem *problem = &study->problem;
    cf_fit_sample sample;
    cf_fit_point fit = {.values = state->values + index * problem->unknown_count};
    bool *present = CF_NEW(work, bool, problem->source_count);
    CF_TRY(draw_sample(state, index, work, &sample, error));
    cf_fit_task task = cf_fit_task_on(&study->task, &sample, study->best.values);
    CF_TRY(cf_fit_refit(&task, cf_fit_plain_goal(problem), &fit, error));
    for (size_t row = 0; sample.source && row < sample.rows; row++)
        present[sample.source[row]] = true;
    for (size_t u = 0; u < problem->unknown_count; u++) {
        const cf_fit_parameter *parameter = &problem->parameters[problem->owner[u]];
        if (parameter->per_source && !present[u - parameter->first])
            fit.values[u] = NAN;
    }
    return CF_OK;
}

static cf_status resample(void *context, size_t index, cf_error *error)
{
    cf_arena work = {0};
    cf_status status = fit_sample(context, index, &work, error);
    cf_arena_release(&work);
    return status == CF_NO_SOLUTION || status == CF_BAD_INPUT ? CF_OK : status;
}

static cf_status find_groups(resampler *state, cf_error *error)
{
    const cf_fit_study *study = state->study;
    const char *name = cf_args_text(study->settings->args, "bootstrap-by");
    const cf_column *column = NULL;
    cf_groups groups;
    if (!name)
        return CF_OK;
    CF_TRY(cf_table_need(study->table, name, &column, error));
    CF_TRY(cf_column_groups(column, study->sample.origin, study->sample.rows, study->arena, &groups,
                            error));
    if (groups.count < 3)
        return cf_refuse(error, "--bootstrap-by", "resample rows, or name a finer grouping",
                         "%s has only %zu distinct value%s", column->name, groups.count,
                         cf_plural(groups.count));
    state->group = groups.group;
    state->group_count = groups.count;
    return CF_OK;
}

/* Gives the number of samples that have a value for the unknown. */
static size_t summarise(cf_fit_study *study, const double *values, size_t unknown, double *own)
{
    cf_fit_uncertainty *uncertainty = &study->uncertainty;
    size_t count = 0;
    for (size_t i = 0; i < study->settings->bootstrap; i++)
        if (isfinite(values[i * study->problem.unknown_count + unknown]))
            own[count++] = values[i * study->problem.unknown_count + unknown];
    if (count < FEWEST_FITS || uncertainty->group[unknown] ||
        study->lower[unknown] == study->upper[unknown])
        return count;
    gsl_sort(own, 1, count);
    /* For a jump the interval takes in the whole gap between the data, as well. */
    uncertainty->low[unknown] =
        fmin(uncertainty->low[unknown], gsl_stats_quantile_from_sorted_data(own, 1, count, 0.025));
    uncertainty->high[unknown] =
        fmax(uncertainty->high[unknown], gsl_stats_quantile_from_sorted_data(own, 1, count, 0.975));
    if (own[0] < own[count - 1] && !study->problem.parameters[study->problem.owner[unknown]].jumps)
        uncertainty->stderr_of[unknown] = gsl_stats_sd(own, 1, count);
    return count;
}

cf_status cf_fit_bootstrap(cf_fit_study *study, cf_error *error)
{
    size_t samples = study->settings->bootstrap;
    size_t unknowns = study->problem.unknown_count;
    resampler state = {study, NULL, study->sample.rows,
                       CF_NEW(study->arena, double, samples *unknowns)};
    double *own = CF_NEW(study->arena, double, samples);
    CF_TRY(cf_arena_check(study->arena, error));
    CF_TRY(find_groups(&state, error));
    for (size_t i = 0; i < samples * unknowns; i++)
        state.values[i] = NAN;
    CF_TRY(cf_fit_in_parallel(resample, &state, samples, study->task.progress, "bootstrapping",
                              error));

    size_t fitted = 0;
    for (size_t u = 0; u < unknowns; u++) {
        size_t count = summarise(study, state.values, u, own);
        fitted = count > fitted ? count : fitted;
    }
    study->uncertainty.bootstrapped = fitted;
    if (fitted < samples)
        cf_warning_add(study->warnings, "bootstrap-incomplete",
                       "%zu of the %zu bootstrap samples have no fit, so %s", samples - fitted,
                       samples,
                       fitted < FEWEST_FITS ? "there are no intervals"
                                            : "the intervals are likely too narrow");
    return CF_OK;
}
