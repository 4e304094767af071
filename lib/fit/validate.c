/* Cross-validation. */
#include "core/number.h"
#include "core/random.h"
#include "fit/study.h"

#include <gsl/gsl_randist.h>
#include <math.h>

enum { DEFAULT_FOLDS = 10, MOST_FOLDS = 10000, FOLD_STREAM = 100 };

typedef struct validator {
    const cf_fit_task *task;
    const double *start;
    const cf_fit_folds *folds;
    cf_fit_validation *validation;
    bool *failed; /* for each fold */
} validator;

static cf_status folds_by_column(const cf_fit_problem *problem, const cf_fit_sample *sample,
                                 const char *name, cf_arena *arena, cf_fit_folds *folds,
                                 cf_error *error)
{
    const cf_column *column = NULL;
    cf_groups groups;
    CF_TRY(cf_table_need(problem->relation.table, name, &column, error));
    CF_TRY(cf_column_groups(column, sample->origin, sample->rows, arena, &groups, error));
    if (groups.count < 2 || groups.count > MOST_FOLDS)
        return cf_refuse(error, "--cv",
                         "name a column of runs or sources, or give a number of folds",
                         "%s has %zu distinct value%s, and from 2 to %d can be left out in turn",
                         column->name, groups.count, cf_plural(groups.count), MOST_FOLDS);
    *folds = (cf_fit_folds){groups.count, groups.group, column->name, groups.labels};
    return CF_OK;
}

cf_status cf_fit_make_folds(const cf_fit_problem *problem, const cf_fit_sample *sample,
                            cf_arena *arena, cf_fit_folds *folds, cf_error *error)
{
    const cf_args *args = problem->settings->args;
    const char *text = cf_args_text(args, "cv");
    double number = 0;
    if (text && !cf_number_parse(text, &number))
        return folds_by_column(problem, sample, text, arena, folds, error);
    *folds = (cf_fit_folds){.count = sample->rows < DEFAULT_FOLDS ? sample->rows : DEFAULT_FOLDS,
                            .fold = CF_NEW(arena, size_t, sample->rows)};
    gsl_rng *random = cf_random_new(arena, problem->settings->seed, FOLD_STREAM);
    CF_TRY(cf_arena_check(arena, error));
    if (sample->rows < 2)
        return cf_refuse(error, "--cv", NULL, "one row cannot be split into folds");
    CF_TRY(cf_args_whole(args, "cv", 2, sample->rows, &folds->count, error));
    for (size_t row = 0; row < sample->rows; row++)
        folds->fold[row] = row % folds->count;
    gsl_ran_shuffle(random, folds->fold, sample->rows, sizeof(size_t));
    return CF_OK;
}

static cf_status predict_fold(const validator *state, size_t fold, cf_arena *work, cf_error *error)
{
    const cf_fit_problem *problem = state->task->problem;
    const cf_fit_sample *all = state->task->sample;
    bool *held_out = CF_NEW(work, bool, all->rows);
    size_t *rows = CF_NEW(work, size_t, all->rows);
    cf_fit_point fit = {.values = CF_NEW(work, double, problem->unknown_count)};
    CF_TRY(cf_arena_check(work, error));
    size_t count = 0;
    for (size_t row = 0; row < all->rows; row++) {
        held_out[row] = state->folds->fold[row] == fold;
        if (held_out[row])
            rows[count++] = row;
    }
    cf_fit_sample training;
    cf_fit_sample test;
    double *predicted = CF_NEW(work, double, count * problem->equation_count);
    double *errors = CF_NEW(work, double, count);
    CF_TRY(cf_fit_sample_without(problem, all, held_out, work, &training, error));
    CF_TRY(cf_fit_sample_take(problem, all, rows, count, work, &test, error));

    cf_fit_task task = cf_fit_task_on(state->task, &training, state->start);
    CF_TRY(cf_fit_refit(&task, cf_fit_plain_goal(problem), &fit, error));
    CF_TRY(cf_fit_evaluate(problem, &problem->plain, &test, fit.values,
                           (cf_fit_output){.values = predicted}, error));
    CF_TRY(cf_fit_row_errors(problem, &test, fit.values, errors, error));
    for (size_t i = 0; i < count; i++) {
        state->validation->errors[rows[i]] = errors[i];
        for (size_t k = 0; k < problem->equation_count; k++)
            state->validation->predicted[k * all->rows + rows[i]] = predicted[k * count + i];
    }
    return CF_OK;
}

static cf_status validate_fold(void *context, size_t fold, cf_error *error)
{
    const validator *state = context;
    const cf_fit_folds *folds = state->folds;
    cf_arena work = {0};
    cf_status status = predict_fold(state, fold, &work, error);
    cf_arena_release(&work);
    state->failed[fold] = status == CF_NO_SOLUTION;
    if (status == CF_BAD_INPUT && folds->column)
        cf_error_place(error, "--cv, without %s %s", folds->column, folds->labels[fold]);
    else if (status == CF_BAD_INPUT)
        cf_error_place(error, "--cv, without fold %zu of %zu", fold + 1, folds->count);
    return status == CF_NO_SOLUTION ? CF_OK : status;
}

/* The standard error treats folds, not rows, as independent. */
static cf_status score(const validator *state, cf_arena *arena, cf_error *error)
{
    const cf_fit_sample *sample = state->task->sample;
    cf_fit_validation *validation = state->validation;
    bool squared = state->task->problem->settings->goal.norm == CF_L2;
    size_t folds = state->folds->count;
    double *losses = CF_NEW(arena, double, folds);
    double *weights = CF_NEW(arena, double, folds);
    CF_TRY(cf_arena_check(arena, error));
    double loss = 0;
    double weight = 0;
    for (size_t row = 0; row < sample->rows; row++) {
        size_t fold = state->folds->fold[row];
        double size = fabs(validation->errors[row]);
        double share = sample->weight ? sample->weight[row] : 1;
        validation->undefined += !isfinite(size) && !state->failed[fold];
        if (!isfinite(size))
            continue;
        losses[fold] += share * (squared ? size * size : size);
        weights[fold] += share;
    }
    for (size_t fold = 0; fold < folds; fold++) {
        validation->failed += state->failed[fold];
        loss += losses[fold];
        weight += weights[fold];
    }
    if (weight == 0)
        return cf_fail(error, CF_NO_SOLUTION, "no fold of the cross-validation could be fitted");
    double mean = loss / weight;
    double variance = 0;
    for (size_t fold = 0; fold < folds; fold++)
        variance += pow((losses[fold] - mean * weights[fold]) / weight, 2);
    double spread = sqrt(variance * (double)folds / (double)(folds - 1));
    validation->score = squared ? sqrt(mean) : mean;
    validation->score_stderr = squared && mean > 0 ? spread / (2 * sqrt(mean)) : spread;
    return CF_OK;
}

cf_status cf_fit_cross_validate(const cf_fit_task *task, const double *start,
                                const cf_fit_folds *folds, cf_arena *arena,
                                cf_fit_validation *validation, cf_error *error)
{
    size_t rows = task->sample->rows;
    size_t count = rows * task->problem->equation_count;
    validator state = {task, start, folds, validation, CF_NEW(arena, bool, folds->count)};
    *validation = (cf_fit_validation){.predicted = CF_NEW(arena, double, count),
                                      .errors = CF_NEW(arena, double, rows)};
    CF_TRY(cf_arena_check(arena, error));
    for (size_t i = 0; i < count; i++)
        validation->predicted[i] = validation->errors[i % rows] = NAN;
    CF_TRY(cf_fit_in_parallel(validate_fold, &state, folds->count, task->progress,
                              "cross-validating", error));
    return score(&state, arena, error);
}
