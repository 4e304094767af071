/* Warnings about the fit as a whole. Those about single parameters are in assess.c. */
#include "core/number.h"
#include "fit/study.h"

#include <gsl/gsl_statistics_double.h>
#include <math.h>
#include <string.h>

enum { MOST_LISTED = 5 };

static const char *list_rows(const cf_fit_study *study, const cf_fit_sample *sample,
                             const size_t *rows, size_t count)
{
    cf_text text = {0};
    cf_place previous = {""};
    for (size_t i = 0; i < count && i < MOST_LISTED; i++) {
        /* Further lines of one file go without its name. */
        cf_place place = cf_table_place(study->table, cf_fit_table_row(sample, rows[i]));
        const char *colon = strrchr(place.text, ':');
        size_t file = colon ? (size_t)(colon - place.text) + 1 : 0;
        cf_text_printf(&text, "%s%s", i ? ", " : "",
                       place.text + (strncmp(place.text, previous.text, file) == 0 ? file : 0));
        previous = place;
    }
    if (count > MOST_LISTED)
        cf_text_printf(&text, " and %zu more", count - MOST_LISTED);
    return cf_text_finish(&text, study->arena);
}

static const char *error_text(const cf_fit_study *study, double value)
{
    return cf_fit_error_text(&study->problem, value, study->arena);
}

/* The rows that hold the maximum are named in the order of their distance from the free fit. */
static cf_status name_outliers(const cf_fit_study *study, cf_arena *work, cf_error *error)
{
    const cf_fit_solution *solution = &study->solution;
    size_t rows = study->sample.rows;
    double *free_errors = CF_NEW(work, double, rows);
    double *holding = CF_NEW(work, double, rows);
    CF_TRY(cf_arena_check(work, error));
    CF_TRY(cf_fit_row_errors(&study->problem, &study->sample, solution->l1.values, free_errors,
                             error));
    size_t holders = 0;
    for (size_t row = 0; row < rows; row++) {
        bool holds = fabs(study->errors[row]) >= study->best.max * (1 - 1e-6);
        free_errors[row] = fabs(free_errors[row]);
        holding[row] = holds ? free_errors[row] : 0;
        holders += holds;
    }
    size_t worst[MOST_LISTED];
    size_t named =
        cf_fit_largest(holding, rows, worst, holders < MOST_LISTED ? holders : MOST_LISTED);
    double level = gsl_stats_select(free_errors, 1, rows, rows - 1 - (rows + 49) / 50);
    cf_warning_add(
        study->warnings, "outliers",
        "a few rows make this fit much worse than the free L1 fit, with a mean error of %s "
        "against %s. The largest error is held by %s. If those are gross measurements, try "
        "--reject %s; otherwise more --slack, or --norm l1",
        error_text(study, study->best.mean), error_text(study, solution->l1.mean),
        list_rows(study, &study->sample, worst, named),
        cf_rounded(fmin(0.85 * solution->minimax.max, fmax(1.1 * level, solution->l1.mean)), 2)
            .text);
    return CF_OK;
}

static cf_status warn_outliers(const cf_fit_study *study, cf_error *error)
{
    const double much_worse = study->sample.rows < 200 ? 1.3 : 1.15;
    const cf_fit_solution *solution = &study->solution;
    cf_norm norm = study->settings->goal.norm;
    /* With few rows for each parameter, the L1 fit looks good by passing through many of them. */
    if (norm == CF_L1 || norm == CF_L2 ||
        (norm == CF_MINIMAX && study->problem.uncertain_count > 0) || !solution->l1.values ||
        study->sample.rows < 4 * study->uncertainty.rank + 1)
        return CF_OK;
    /* Any minimax fit gives up some mean error; outliers show in a free fit's long tail. */
    const double long_tail = 5;
    if (solution->best.mean <= much_worse * solution->l1.mean +
                                   100 * cf_fit_rounding_noise(&study->problem, &study->sample) ||
        solution->l1.max < long_tail * solution->l1.mean)
        return CF_OK;
    cf_arena work = {0};
    cf_status status = name_outliers(study, &work, error);
    cf_arena_release(&work);
    return status;
}

static void warn_optima(const cf_fit_study *study)
{
    const cf_fit_problem *problem = &study->problem;
    const cf_fit_solution *solution = &study->solution;
    const cf_fit_point *searched =
        study->settings->goal.norm == CF_TWO_STEP ? &solution->minimax : &solution->best;
    bool started = study->task.start == problem->start && !problem->relation.refitted;
    if (searched->left_start && started)
        cf_warning_add(
            study->warnings, "start-left",
            "the given start leads to a worse optimum or to none, so this is the best that "
            "the search found; --starts 0 keeps to the start");
    if (searched->runaway)
        cf_warning_add(study->warnings, "local-optimum",
                       "this optimum is local: the search came lower elsewhere without converging, "
                       "which means that a limiting form of the formula fits better");
    if (!searched->rival || study->uncertainty.rank < solution->engine->free.count)
        return;
    cf_text values = {0};
    for (size_t i = 0; i < solution->engine->free.count && i < (size_t)3 * MOST_LISTED; i++) {
        size_t u = solution->engine->free.unknowns[i];
        cf_text_printf(&values, "%s%s = %s", i ? ", " : "",
                       cf_fit_unknown_name(problem, u, study->arena),
                       cf_rounded(searched->rival[u], 5).text);
    }
    double excess = searched->rival_ratio - 1;
    cf_warning_add(study->warnings, "several-optima",
                   "another optimum fits %s: %s; --bound or --start chooses between them",
                   excess < 1e-6
                       ? "equally well, and may be a mirror image of this one"
                       : cf_arena_printf(study->arena, "only %s worse", cf_percent(excess).text),
                   cf_text_finish(&values, study->arena));
}

static cf_status warn_validation(const cf_fit_study *study, cf_error *error)
{
    const double much_larger = 1.5;
    const cf_fit_validation *validation = &study->validation;
    size_t rows = study->sample.rows;
    if (!validation->errors)
        return CF_OK;
    if (validation->failed > 0 || validation->undefined > 0)
        cf_warning_add(
            study->warnings, "validation-incomplete",
            "%zu of the %zu folds could not be fitted, and on %zu more held-out row%s the "
            "formula has no value; the held-out figures leave those out and look too good",
            validation->failed, study->folds.count, validation->undefined,
            cf_plural(validation->undefined));
    double *errors = CF_NEW(study->arena, double, rows);
    CF_TRY(cf_arena_check(study->arena, error));
    CF_TRY(cf_fit_row_errors(&study->problem, &study->sample, study->solution.best.values, errors,
                             error));
    cf_fit_point fitted = cf_fit_figures(errors, rows, study->sample.weight, rows);
    bool squared = study->settings->goal.norm == CF_L2;
    double own = squared ? sqrt(fitted.sse / (double)rows) : fitted.mean;
    if (validation->score >
        much_larger * own + 1e3 * cf_fit_rounding_noise(&study->problem, &study->sample))
        cf_warning_add(
            study->warnings, "overfit",
            "the %s error is %s on held-out rows and %s on fitted ones: expect the larger "
            "on new data%s",
            squared ? "root mean square" : "mean", error_text(study, validation->score),
            error_text(study, own), study->settings->select ? "" : ", and try --select");
    return CF_OK;
}

static void warn_units(const cf_fit_study *study)
{
    const cf_fit_problem *problem = &study->problem;
    if (problem->in_sigmas || study->settings->measure != CF_FIT_ABSOLUTE)
        return;
    for (size_t k = 1; k < problem->equation_count; k++)
        if (strcmp(problem->variables[k].unit, problem->variables[0].unit) != 0)
            cf_warning_add(study->warnings, "mixed-units",
                           "the errors of %s and %s are compared as plain numbers, although their "
                           "units differ; give each a --sigma, or use --error relative",
                           problem->variables[0].column->name, problem->variables[k].column->name);
}

static void warn_sigmas(const cf_fit_study *study)
{
    const size_t enough_freedom = 5;
    double scatter = sqrt(study->uncertainty.variance);
    if (study->problem.in_sigmas && study->uncertainty.freedom >= enough_freedom &&
        (scatter > 3 || scatter < 1.0 / 3))
        cf_warning_add(study->warnings, "sigma-mismatch",
                       "the rows scatter %s times as much as their sigmas say; the standard errors "
                       "follow the scatter",
                       cf_rounded(scatter, 3).text);
}

cf_status cf_fit_warn(const cf_fit_study *study, cf_error *error)
{
    const cf_fit_rejection *rejection = &study->rejection;
    if (rejection->count > 0)
        cf_warning_add(study->warnings, "rows-rejected",
                       "%zu of the %zu rows %s rejected as gross, and no figure includes %s: %s",
                       rejection->count, study->problem.all.rows,
                       rejection->count == 1 ? "was" : "were",
                       rejection->count == 1 ? "it" : "them",
                       list_rows(study, &study->problem.all, rejection->rows, rejection->count));
    if (study->problem.source_column &&
        study->problem.unknown_count == study->problem.parameter_count &&
        !study->settings->equal_sources && !cf_args_has(study->settings->args, "per-source"))
        cf_warning_add(study->warnings, "sources-pooled",
                       "--source alone only reports each source's errors; add --per-source or "
                       "--equal-sources to change the fit");
    for (size_t k = 0; k < study->problem.equation_count; k++)
        cf_statistics_warn(&study->stored[k].statistics, study->warnings);
    warn_optima(study);
    warn_units(study);
    warn_sigmas(study);
    CF_TRY(warn_outliers(study, error));
    return warn_validation(study, error);
}
