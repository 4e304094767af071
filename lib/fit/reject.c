/* --reject. While the minimax error is too large, one of the rows that hold it is gross. There are
 * two ways to tell which: by its error under the free L1 fit, which is quick and sees through
 * outliers that mask one another; and by trying each removal, which sees through rows that pull
 * even that fit their way. Both are followed where that is affordable, and the one that drops fewer
 * rows is kept. */
#include "core/number.h"
#include "fit/study.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* The rows that the trial fits of one stage may visit in all. */
static const double affordable_rows = 2e7;

/* A set of dropped rows, and the minimax fit of the rest. */
typedef struct cleaning {
    bool *dropped;
    size_t count;
    size_t taken_back;
    cf_fit_point fit;
    bool converged;
} cleaning;

typedef struct ranked {
    size_t row;
    double size;
} ranked;

typedef struct rejector {
    cf_fit_study *study;
    const cf_fit_sample *all;
    double level;
    double *errors;       /* of every row under the latest fit */
    const double *robust; /* the free L1 fit */
    double *robust_errors;
    bool linear;
    ranked *order;
    cleaning base; /* for trials: each leaves out one more of `order` */
    cf_fit_point *trials;
} rejector;

static int larger_first(const void *left, const void *right)
{
    const ranked *one = left;
    const ranked *other = right;
    if (one->size != other->size)
        return one->size > other->size ? -1 : 1;
    return one->row < other->row ? -1 : 1;
}

static double size_of(double value)
{
    return isnan(value) ? INFINITY : fabs(value);
}

static double *new_values(const rejector *state, const double *from)
{
    return cf_arena_copy(state->study->arena, from, state->study->problem.unknown_count,
                         sizeof(double));
}

/* The minimax fit of the rows that are kept, with one row's state changed unless it is SIZE_MAX. */
static cf_status refit(const rejector *state, const cleaning *from, size_t toggled,
                       cf_fit_point *fit, cf_error *error)
{
    cf_arena work = {0};
    cf_fit_sample sample;
    bool *dropped = cf_arena_copy(&work, from->dropped, state->all->rows, sizeof(bool));
    if (dropped && toggled != SIZE_MAX)
        dropped[toggled] = !dropped[toggled];
    cf_status status = dropped ? cf_fit_sample_without(&state->study->problem, state->all, dropped,
                                                       &work, &sample, error)
                               : cf_no_memory(error);
    cf_fit_task task = cf_fit_task_on(&state->study->task, &sample, from->fit.values);
    task.hasty = true;
    if (status == CF_OK)
        status = cf_fit_refit(&task, cf_fit_goal_of(CF_MINIMAX), fit, error);
    cf_arena_release(&work);
    return status;
}

/* Gross rows can keep a nonlinear fit from converging. Then the old values stay, with the largest
 * error that they leave, which is still an upper bound. */
static cf_status refit_kept(rejector *state, cleaning *clean, cf_error *error)
{
    cf_status status = refit(state, clean, SIZE_MAX, &clean->fit, error);
    clean->converged = status == CF_OK;
    if (status != CF_NO_SOLUTION)
        return status;
    CF_TRY(cf_fit_row_errors(&state->study->problem, state->all, clean->fit.values, state->errors,
                             error));
    clean->fit.max = 0;
    for (size_t row = 0; row < state->all->rows; row++)
        clean->fit.max =
            fmax(clean->fit.max, clean->dropped[row] ? 0 : size_of(state->errors[row]));
    return CF_OK;
}

static cf_status try_removal(void *context, size_t index, cf_error *error)
{
    const rejector *state = context;
    state->trials[index].max = INFINITY;
    cf_status status =
        refit(state, &state->base, state->order[index].row, &state->trials[index], error);
    return status == CF_NO_SOLUTION ? CF_OK : status;
}

/* Lists the rows that hold the largest error, the one farthest from the L1 fit first. */
static cf_status find_holders(rejector *state, const cleaning *clean, size_t *count,
                              cf_error *error)
{
    CF_TRY(cf_fit_row_errors(&state->study->problem, state->all, clean->fit.values, state->errors,
                             error));
    double largest = 0;
    for (size_t row = 0; row < state->all->rows; row++)
        largest = clean->dropped[row] ? largest : fmax(largest, size_of(state->errors[row]));
    *count = 0;
    for (size_t row = 0; row < state->all->rows; row++)
        if (!clean->dropped[row] && size_of(state->errors[row]) >= largest * (1 - 1e-5))
            state->order[(*count)++] = (ranked){row, size_of(state->robust_errors[row])};
    qsort(state->order, *count, sizeof(ranked), larger_first);
    return CF_OK;
}

static cf_status drop_by_trial(rejector *state, cleaning *clean, size_t holders, cf_error *error)
{
    size_t most = 2 * state->study->problem.unknown_count + 2; /* more only through ties */
    size_t count = holders < most ? holders : most;
    state->base = *clean;
    state->trials = CF_NEW(state->study->arena, cf_fit_point, count);
    for (size_t i = 0; state->trials && i < count; i++)
        state->trials[i].values = new_values(state, clean->fit.values);
    CF_TRY(cf_arena_check(state->study->arena, error));
    CF_TRY(cf_fit_in_parallel(try_removal, state, count, NULL, "", error));
    size_t best = 0;
    for (size_t i = 1; i < count; i++)
        best = state->trials[i].max < state->trials[best].max * (1 - 1e-7) ? i : best;
    clean->dropped[state->order[best].row] = true;
    clean->count++;
    if (isinf(state->trials[best].max))
        return refit_kept(state, clean, error);
    clean->fit = state->trials[best];
    return CF_OK;
}

static cf_status drop_by_robust_error(rejector *state, cleaning *clean, size_t holders,
                                      cf_error *error)
{
    for (size_t i = 0; i < holders && (i == 0 || state->order[i].size > state->level); i++) {
        clean->dropped[state->order[i].row] = true;
        clean->count++;
    }
    return refit_kept(state, clean, error);
}

static bool is_clean(const rejector *state, const cf_fit_point *fit)
{
    return fit->max <= state->level * (1 + 1e-9);
}

/* Rows far from the L1 fit go at once, since there may be thousands. Any that fit come back. */
static cf_status drop_far_rows(rejector *state, cleaning *clean, size_t most, cf_error *error)
{
    size_t count = 0;
    for (size_t row = 0; row < state->all->rows; row++)
        count += size_of(state->robust_errors[row]) > 2 * state->level;
    if (count == 0 || count > most)
        return CF_OK;
    for (size_t row = 0; row < state->all->rows; row++)
        clean->dropped[row] = size_of(state->robust_errors[row]) > 2 * state->level;
    clean->count = count;
    memcpy(clean->fit.values, state->robust, state->study->problem.unknown_count * sizeof(double));
    return refit_kept(state, clean, error);
}

static cf_status take_back(rejector *state, cleaning *clean, cf_error *error)
{
    CF_TRY(cf_fit_row_errors(&state->study->problem, state->all, clean->fit.values, state->errors,
                             error));
    size_t before = clean->count;
    size_t count = 0;
    for (size_t row = 0; row < state->all->rows; row++) {
        if (clean->dropped[row] && size_of(state->errors[row]) <= state->level) {
            clean->dropped[row] = false;
            clean->count--;
        }
        if (clean->dropped[row])
            state->order[count++] = (ranked){row, size_of(state->errors[row])};
    }
    if (clean->count < before)
        CF_TRY(refit_kept(state, clean, error));

    /* The others may fit once the formula bends their way; the nearest are tried first. */
    qsort(state->order, count, sizeof(ranked), larger_first);
    size_t trials = 20 + (size_t)(affordable_rows / (double)state->all->rows);
    cf_fit_point trial = {.values = new_values(state, clean->fit.values)};
    CF_TRY(cf_arena_check(state->study->arena, error));
    /* Many rows hold a formula too firmly for it to bend far, and nonlinear trials are slow. */
    bool firm = !state->linear && state->all->rows > 40 * state->study->problem.unknown_count;
    for (size_t i = count;
         i-- > 0 && trials-- > 0 && !(firm && state->order[i].size > 2 * state->level);) {
        cf_status status = refit(state, clean, state->order[i].row, &trial, error);
        if (status != CF_NO_SOLUTION)
            CF_TRY(status);
        if (status != CF_OK || !is_clean(state, &trial))
            continue;
        cf_fit_point spare = clean->fit;
        clean->fit = trial;
        trial = spare;
        clean->dropped[state->order[i].row] = false;
        clean->count--;
    }
    clean->taken_back = before - clean->count;
    return CF_OK;
}

/* Gives up once more than `most` rows are gone. */
static cf_status clean_up(rejector *state, const cf_fit_point *first, bool by_trial, size_t most,
                          cleaning *clean, cf_error *error)
{
    const cf_fit_study *study = state->study;
    *clean = (cleaning){.dropped = CF_NEW(study->arena, bool, state->all->rows), .fit = *first};
    clean->fit.values = new_values(state, first->values);
    CF_TRY(cf_arena_check(study->arena, error));
    size_t needed = (study->problem.unknown_count + study->problem.equation_count - 1) /
                    study->problem.equation_count;
    size_t spare = state->all->rows > needed ? state->all->rows - needed : 0;
    most = most < spare ? most : spare;
    if (!by_trial)
        CF_TRY(drop_far_rows(state, clean, most, error));
    while (!is_clean(state, &clean->fit) && clean->count < most) {
        size_t holders = 0;
        CF_TRY(cf_progress_report(study->task.progress, "finding gross measurements",
                                  (double)clean->count / (double)most, error));
        CF_TRY(find_holders(state, clean, &holders, error));
        size_t room = most - clean->count;
        CF_TRY(by_trial
                   ? drop_by_trial(state, clean, holders, error)
                   : drop_by_robust_error(state, clean, holders < room ? holders : room, error));
    }
    return is_clean(state, &clean->fit) ? take_back(state, clean, error) : CF_OK;
}

/* A share or a number of rows. By default 5%, and at least one. */
static cf_status read_limit(const cf_args *args, size_t rows, size_t *limit, cf_error *error)
{
    const char *text = cf_args_text(args, "max-rejected");
    double share = 0.05;
    CF_TRY(cf_args_share(args, "max-rejected", &share, error));
    bool counted = text && share >= 1 && !strchr(text, '%');
    *limit = (size_t)fmin((double)rows, counted ? share : share * (double)rows * (1 + 1e-12));
    if (!text && *limit == 0)
        *limit = 1;
    return CF_OK;
}

static cf_status refuse_too_many(const rejector *state, const cleaning *clean, size_t limit,
                                 cf_error *error)
{
    size_t rows = state->all->rows;
    if (is_clean(state, &clean->fit))
        cf_error_set(error, CF_NO_SOLUTION,
                     "%zu of the %zu rows would have to go for a minimax error of %s, and "
                     "--max-rejected allows %zu",
                     clean->count, rows, cf_rounded(state->level, 6).text, limit);
    else
        cf_error_set(error, CF_NO_SOLUTION,
                     "the minimax error is still %s, not %s, without %zu of the %zu rows, and "
                     "--max-rejected allows %zu",
                     cf_rounded(clean->fit.max, 6).text, cf_rounded(state->level, 6).text,
                     clean->count, rows, limit);
    cf_error_complete(error, "--reject",
                      "so many misfits speak against the formula or the sigmas; otherwise raise "
                      "--reject or --max-rejected");
    return CF_NO_SOLUTION;
}

static cf_status find_gross_rows(rejector *state, const cf_fit_point *first, cleaning *clean,
                                 cf_error *error)
{
    cf_fit_study *study = state->study;
    size_t rows = state->all->rows;
    size_t unknowns = study->problem.unknown_count;
    size_t limit = 0;
    CF_TRY(read_limit(study->settings->args, rows, &limit, error));
    CF_TRY(
        cf_fit_row_errors(&study->problem, state->all, state->robust, state->robust_errors, error));

    size_t most = limit + limit / 2 + unknowns + 1; /* some will be taken back */
    CF_TRY(clean_up(state, first, false, most, clean, error));
    bool found = is_clean(state, &clean->fit);
    most = found ? clean->count + 2 : most;
    const double nonlinear_cost = 500; /* of a fit, in linear ones */
    double cost = (double)most * (double)(unknowns + 1) * (double)(rows * unknowns);
    if (cost * (state->linear ? 1
                : found       ? nonlinear_cost
                              : nonlinear_cost / 20) <=
        affordable_rows) {
        cleaning other;
        CF_TRY(clean_up(state, first, true, most, &other, error));
        if (is_clean(state, &other.fit) &&
            (!found || other.count < clean->count ||
             (other.count == clean->count && other.fit.max < clean->fit.max)))
            *clean = other;
    }
    if (!is_clean(state, &clean->fit) || clean->count > limit)
        return refuse_too_many(state, clean, limit, error);
    return CF_OK;
}

cf_status cf_fit_reject(cf_fit_study *study, cf_error *error)
{
    const cf_fit_sample *all = &study->problem.all;
    cf_fit_rejection *rejection = &study->rejection;
    rejector state = {.study = study,
                      .all = all,
                      .level = study->settings->reject,
                      .errors = CF_NEW(study->arena, double, all->rows),
                      .robust_errors = CF_NEW(study->arena, double, all->rows),
                      .order = CF_NEW(study->arena, ranked, all->rows)};
    cf_fit_solution robust;
    cleaning first = {.dropped = CF_NEW(study->arena, bool, all->rows)};
    cleaning clean;
    CF_TRY(cf_arena_check(study->arena, error));
    cf_status status =
        cf_fit_solve_study(study, cf_fit_goal_of(CF_L1), study->arena, &robust, error);
    if (status == CF_NO_SOLUTION) /* then the minimax fit stands in for it */
        status =
            cf_fit_solve_study(study, cf_fit_goal_of(CF_MINIMAX), study->arena, &robust, error);
    CF_TRY(status);
    state.robust = robust.best.values;
    state.linear = robust.engine->linear != NULL;
    first.fit.values = new_values(&state, state.robust);
    CF_TRY(cf_arena_check(study->arena, error));
    CF_TRY(refit_kept(&state, &first, error));
    rejection->minimax_before = rejection->minimax_after = first.converged ? first.fit.max : NAN;
    study->task.start = first.fit.values;
    if (is_clean(&state, &first.fit))
        return CF_OK;
    CF_TRY(find_gross_rows(&state, &first.fit, &clean, error));

    rejection->rows = CF_NEW(study->arena, size_t, clean.count);
    CF_TRY(cf_arena_check(study->arena, error));
    for (size_t row = 0; row < all->rows; row++)
        if (clean.dropped[row])
            rejection->rows[rejection->count++] = row;
    rejection->taken_back = clean.taken_back;
    rejection->minimax_after = clean.fit.max;
    study->task.start = clean.fit.values;
    return cf_fit_sample_without(&study->problem, all, clean.dropped, study->arena, &study->sample,
                                 error);
}
