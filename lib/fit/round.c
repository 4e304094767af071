/* --round. The parameter whose last digit weighs most is rounded first, up or down as fits better,
 * and the others are refitted to make up for it; then the next. */
#include "core/number.h"
#include "fit/study.h"

#include <math.h>
#include <string.h>

typedef struct rounder {
    const cf_fit_study *study;
    cf_fit_task task;
    double *lower, *upper;
    double *effects; /* of a unit change in each unknown, on the errors */
    cf_fit_point current;
} rounder;

double cf_fit_rounded(double value, size_t digits)
{
    double rounded = value;
    return cf_number_parse(cf_rounded(value, (int)digits).text, &rounded) ? rounded : value;
}

static double last_digit(double value, size_t digits)
{
    return value == 0 ? 0 : pow(10, floor(log10(fabs(value))) + 1 - (double)digits);
}

/* Lower is better. A two-step fit cares for its largest error and its mean alike. */
static double badness(const cf_fit_study *study, const cf_fit_point *point)
{
    const cf_fit_point *exact = &study->solution.best;
    cf_norm norm = study->settings->goal.norm;
    if (norm != CF_TWO_STEP)
        return cf_fit_objective(point, norm);
    return point->mean + point->max * (exact->max > 0 ? exact->mean / exact->max : 1);
}

static cf_status measure_effects(rounder *state, cf_error *error)
{
    const size_t measured_rows = 500;
    const cf_fit_study *study = state->study;
    cf_fit_engine base;
    cf_fit_sample sample;
    CF_TRY(cf_fit_engine_base(&state->task, study->arena, &base, error));
    CF_TRY(cf_fit_sample_thin(&study->problem, &study->sample, measured_rows, study->arena, &sample,
                              error));
    size_t rows = sample.rows * study->problem.equation_count;
    cf_fit_output output = {CF_NEW(study->arena, double, rows),
                            CF_NEW(study->arena, double, rows *base.free.count), rows, &base.free};
    state->effects = CF_NEW(study->arena, double, study->problem.unknown_count);
    CF_TRY(cf_arena_check(study->arena, error));
    CF_TRY(cf_fit_errors(&study->problem, &sample, state->current.values, output, error));
    for (size_t i = 0; i < base.free.count; i++) {
        size_t u = base.free.unknowns[i];
        bool jumps = study->problem.parameters[study->problem.owner[u]].jumps;
        state->effects[u] =
            jumps ? INFINITY : cf_fit_figures(output.slopes + i * rows, rows, NULL, 1).mean;
    }
    return CF_OK;
}

/* The free unknown to round next, or SIZE_MAX. */
static size_t next_unknown(const rounder *state)
{
    size_t next = SIZE_MAX;
    double largest = 0;
    for (size_t u = 0; u < state->study->problem.unknown_count; u++) {
        double effect =
            state->effects[u] * last_digit(state->current.values[u], state->study->settings->round);
        if (state->lower[u] < state->upper[u] && (next == SIZE_MAX || effect > largest)) {
            next = u;
            largest = effect;
        }
    }
    return next;
}

/* Fits the unknowns that are still free, and replaces `best` if that is better. */
static cf_status try_held(rounder *state, cf_fit_point *best, cf_error *error)
{
    const cf_fit_study *study = state->study;
    cf_fit_point fit = {.values = CF_NEW(study->arena, double, study->problem.unknown_count)};
    CF_TRY(cf_arena_check(study->arena, error));
    state->task.start = state->current.values;
    cf_status status = cf_fit_refit(&state->task, cf_fit_plain_goal(&study->problem), &fit, error);
    if (status == CF_OK &&
        (!best->values || badness(study, &fit) < badness(study, best) * (1 - 1e-9)))
        *best = fit;
    return status == CF_NO_SOLUTION ? CF_OK : status;
}

static cf_status round_one(rounder *state, size_t u, cf_fit_point *best, cf_error *error)
{
    size_t digits = state->study->settings->round;
    double value = state->current.values[u];
    double nearest = cf_fit_rounded(value, digits);
    double other =
        cf_fit_rounded(nearest + copysign(last_digit(value, digits), value - nearest), digits);
    const double choices[] = {nearest, other};
    *best = (cf_fit_point){0};
    for (size_t i = 0; i < CF_COUNT(choices) && !(best->values && nearest == value); i++) {
        if (choices[i] < state->study->lower[u] || choices[i] > state->study->upper[u])
            continue;
        state->lower[u] = state->upper[u] = choices[i];
        CF_TRY(try_held(state, best, error));
    }
    if (best->values)
        state->lower[u] = state->upper[u] = best->values[u];
    return CF_OK;
}

/* Plain rounding is now and then the better, by luck. */
static cf_status round_plainly(rounder *state, cf_fit_point *best, cf_error *error)
{
    const cf_fit_study *study = state->study;
    for (size_t u = 0; u < study->problem.unknown_count; u++) {
        double value = study->solution.best.values[u];
        if (study->lower[u] < study->upper[u])
            value = cf_fit_rounded(value, study->settings->round);
        if (value < study->lower[u] || value > study->upper[u])
            return CF_OK;
        state->lower[u] = state->upper[u] = value;
    }
    return try_held(state, best, error);
}

cf_status cf_fit_round(cf_fit_study *study, cf_error *error)
{
    rounder state = {.study = study,
                     .task = cf_fit_task_on(&study->task, &study->sample, NULL),
                     .current = study->best};
    cf_fit_point best = study->best;
    CF_TRY(cf_fit_task_unshare(&state.task, study->arena, &state.lower, &state.upper, error));
    for (size_t u = 0; u < study->problem.unknown_count; u++)
        if (study->uncertainty.dependent[u] && best.values[u] == 0)
            state.lower[u] = state.upper[u] = 0;
    CF_TRY(measure_effects(&state, error));
    for (size_t u = next_unknown(&state), done = 0; best.values && u != SIZE_MAX;
         u = next_unknown(&state)) {
        CF_TRY(cf_progress_report(study->task.progress, "rounding",
                                  (double)done++ / (double)study->problem.unknown_count, error));
        CF_TRY(round_one(&state, u, &best, error));
        state.current = best.values ? best : state.current;
    }
    CF_TRY(round_plainly(&state, &best, error));
    if (!best.values) {
        cf_error_set(error, CF_NO_SOLUTION,
                     "no values of %zu digit%s were found that keep the bounds, conditions and cap",
                     study->settings->round, cf_plural(study->settings->round));
        cf_error_complete(error, "--round", "allow more digits");
        return CF_NO_SOLUTION;
    }
    study->best = best;
    return CF_OK;
}
