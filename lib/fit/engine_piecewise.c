/* Breakpoints. The errors do not change smoothly as a breakpoint passes a row, so it is tried in
 * each gap between the data's values with the rest of the formula fitted anew. For a jump the place
 * within the gap makes no difference; a kink is then let free within its gap. */
#include "fit/solve.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

typedef struct breakpoint {
    size_t unknown;
    double *edges; /* gap g lies between edges g and g + 1 */
    size_t gaps;
    bool jumps;
} breakpoint;

typedef struct piecewise_engine {
    cf_fit_engine base;
    breakpoint *breaks;
    size_t count;
    size_t budget; /* places that one scan may try */
    bool kinked;
} piecewise_engine;

/* A gap for each breakpoint, and the fit there; its max is infinite when there is none. */
typedef struct trial {
    size_t *gaps;
    cf_fit_point point;
    bool exact;
} trial;

typedef struct scan {
    const piecewise_engine *engine;
    cf_norm norm;
    double cap;
    bool loose; /* kinks are free within their gaps */
    trial *trials;
    size_t count;
    trial best;
    bool exact; /* so was every trial */
} scan;

static int rising(const void *left, const void *right)
{
    double one = *(const double *)left;
    double other = *(const double *)right;
    return (one > other) - (one < other);
}

/* The distinct values of a breakpoint's quantity, in order, with room for two more. */
static cf_status sorted_values(const cf_fit_problem *problem, const cf_fit_sample *sample,
                               size_t unknown, cf_arena *arena, double **sorted, size_t *count,
                               cf_error *error)
{
    const cf_fit_parameter *parameter = &problem->parameters[problem->owner[unknown]];
    double *values = *sorted = CF_NEW(arena, double, sample->rows + 2);
    CF_TRY(cf_arena_check(arena, error));
    CF_TRY(cf_fit_run(problem, parameter->threshold_values, sample, NULL, &values, error));
    size_t own = 0;
    for (size_t row = 0; row < sample->rows; row++)
        if (isfinite(values[row]) &&
            (!parameter->per_source || sample->source[row] == unknown - parameter->first))
            values[own++] = values[row];
    qsort(values, own, sizeof(double), rising);
    *count = 0;
    for (size_t i = 0; i < own; i++)
        if (i == 0 || values[i] > values[*count - 1])
            values[(*count)++] = values[i];
    return CF_OK;
}

cf_status cf_fit_bracket(const cf_fit_problem *problem, const cf_fit_sample *sample, size_t unknown,
                         double value, double bracket[2], cf_error *error)
{
    cf_arena work = {0};
    double *values = NULL;
    size_t count = 0;
    cf_status status = sorted_values(problem, sample, unknown, &work, &values, &count, error);
    bracket[0] = -INFINITY;
    bracket[1] = INFINITY;
    for (size_t i = 0; status == CF_OK && i < count && isinf(bracket[1]); i++)
        bracket[values[i] > value] = values[i];
    cf_arena_release(&work);
    return status;
}

static cf_status find_gaps(const cf_fit_engine *base, size_t unknown, breakpoint *found,
                           cf_error *error)
{
    const cf_fit_task *task = &base->task;
    const cf_fit_parameter *parameter = &task->problem->parameters[task->problem->owner[unknown]];
    double *edges = NULL;
    size_t count = 0;
    CF_TRY(sorted_values(task->problem, task->sample, unknown, base->arena, &edges, &count, error));
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        double edge = fmin(task->upper[unknown], fmax(task->lower[unknown], edges[i]));
        if (kept == 0 || edge > edges[kept - 1])
            edges[kept++] = edge;
    }
    if (kept < 2)
        return cf_refuse(error, "--model", "widen its bounds, or hold it with --fix",
                         "there is no place for the breakpoint %s that has data on both sides",
                         cf_fit_unknown_name(task->problem, unknown, base->arena));
    *found = (breakpoint){unknown, edges, kept - 1, parameter->jumps};
    return CF_OK;
}

/* Keeps each breakpoint at the middle of its gap, or a kink anywhere strictly inside it. */
static void confine(const piecewise_engine *engine, const size_t *gaps, bool loose, double *lower,
                    double *upper)
{
    for (size_t b = 0; b < engine->count; b++) {
        const breakpoint *own = &engine->breaks[b];
        double left = own->edges[gaps[b]];
        double right = own->edges[gaps[b] + 1];
        double middle = left / 2 + right / 2;
        double inset = 1e-10 * (right - left);
        bool held = own->jumps || !loose;
        lower[own->unknown] = held ? middle : fmin(middle, nextafter(left + inset, right));
        upper[own->unknown] = held ? middle : fmax(middle, nextafter(right - inset, left));
    }
}

static cf_status fit_in_gaps(const scan *state, const size_t *gaps, cf_arena *work,
                             cf_fit_point *point, bool *exact, cf_error *error)
{
    const piecewise_engine *engine = state->engine;
    cf_norm first = isfinite(state->cap) ? CF_MINIMAX : state->norm;
    cf_fit_task task = engine->base.task;
    cf_fit_engine *inner = NULL;
    double *lower = NULL;
    double *upper = NULL;
    task.progress = NULL;
    task.effort = CF_FIT_BRIEF_SEARCH;
    for (int pass = 0; pass <= state->loose; pass++) {
        CF_TRY(cf_fit_task_unshare(&task, work, &lower, &upper, error));
        confine(engine, gaps, pass > 0, lower, upper);
        CF_TRY(cf_fit_smooth_open(&task, work, &inner, error));
        CF_TRY(inner->step(inner, first, INFINITY, NULL, point, error));
        task.start = point->values;
        task.effort = CF_FIT_FROM_START;
    }
    *exact = inner->exact;
    if (!isfinite(state->cap))
        return CF_OK;
    cf_fit_point minimax = *point;
    if (minimax.max > state->cap * (1 + 1e-9))
        return cf_fail(error, CF_NO_SOLUTION, "the cap cannot be kept with the breakpoint there");
    return inner->step(inner, CF_L1, fmax(state->cap, minimax.max), &minimax, point, error);
}

static cf_status try_one(void *context, size_t index, cf_error *error)
{
    const scan *state = context;
    trial *own = &state->trials[index];
    cf_arena work = {0};
    cf_fit_point point = {0};
    own->exact = true;
    cf_status status = fit_in_gaps(state, own->gaps, &work, &point, &own->exact, error);
    if (status == CF_OK) {
        memcpy(own->point.values, point.values,
               state->engine->base.task.problem->unknown_count * sizeof(double));
        own->point = (cf_fit_point){.values = own->point.values,
                                    .max = point.max,
                                    .mean = point.mean,
                                    .sse = point.sse,
                                    .gap = point.gap};
    }
    cf_arena_release(&work);
    return status == CF_NO_SOLUTION ? CF_OK : status;
}

/* The largest error is often held by one piece, so ties in it go to the lower mean. */
static bool is_better(const scan *state, const cf_fit_point *one, const cf_fit_point *other)
{
    const double same = 1e-9;
    if (isinf(one->max) || isinf(other->max))
        return isfinite(one->max);
    double own = cf_fit_objective(one, state->norm);
    double rival = cf_fit_objective(other, state->norm);
    if (fabs(own - rival) > same * rival)
        return own < rival;
    return one->mean < other->mean * (1 - same);
}

/* Adds a trial at the best gaps so far, and gives them to be changed; NULL when memory fails. */
static size_t *add_trial(scan *state)
{
    const cf_fit_engine *base = &state->engine->base;
    trial *trials = cf_arena_grow(base->arena, state->trials, state->count, sizeof(trial));
    size_t *gaps =
        cf_arena_copy(base->arena, state->best.gaps, state->engine->count, sizeof(size_t));
    double *values = CF_NEW(base->arena, double, base->task.problem->unknown_count);
    if (base->arena->failed)
        return NULL;
    state->trials = trials;
    trials[state->count++] = (trial){gaps, {.values = values, .max = INFINITY}, false};
    return gaps;
}

static cf_status run_trials(scan *state, bool *improved, cf_error *error)
{
    const cf_fit_engine *base = &state->engine->base;
    CF_TRY(cf_arena_check(base->arena, error));
    CF_TRY(cf_fit_in_parallel(try_one, state, state->count, base->task.progress,
                              "placing the breakpoint", error));
    for (size_t i = 0; i < state->count; i++) {
        state->exact &= state->trials[i].exact;
        if (is_better(state, &state->trials[i].point, &state->best.point)) {
            state->best = state->trials[i];
            *improved = true;
        }
    }
    state->count = 0;
    return CF_OK;
}

/* Moves one breakpoint over the gaps within `reach` of its own. Where they are too many, it takes
 * every so many and then looks closer around the best. */
static cf_status scan_one(scan *state, size_t b, size_t reach, bool *improved, cf_error *error)
{
    size_t gaps = state->engine->breaks[b].gaps;
    for (size_t stride = 0; stride != 1; reach = stride) {
        size_t centre = state->best.gaps[b];
        size_t first = centre > reach ? centre - reach : 0;
        size_t last = gaps - centre > reach ? centre + reach : gaps - 1;
        stride = (last - first) / state->engine->budget + 1;
        for (size_t gap = first; gap <= last; gap += stride) {
            size_t *tried = add_trial(state);
            if (tried)
                tried[b] = gap;
        }
        CF_TRY(run_trials(state, improved, error));
    }
    return CF_OK;
}

static cf_status scan_in_turn(scan *state, size_t reach, cf_error *error)
{
    const int most_sweeps = 30;
    bool improved = true;
    for (int sweep = 0; improved && sweep < most_sweeps; sweep++) {
        improved = false;
        for (size_t b = 0; b < state->engine->count; b++)
            CF_TRY(scan_one(state, b, reach, &improved, error));
        improved &= state->engine->count > 1 || state->loose;
    }
    return CF_OK;
}

/* Every combination of gaps, or an even grid of them. Gives whether it was every one. */
static cf_status scan_together(scan *state, bool *complete, cf_error *error)
{
    const piecewise_engine *engine = state->engine;
    double allowed = (double)engine->budget * (engine->count > 1 ? 4 : 1);
    size_t each = (size_t)pow(allowed + 0.5, 1 / (double)engine->count);
    size_t combinations = 1;
    *complete = true;
    for (size_t b = 0; b < engine->count; b++) {
        *complete &= engine->breaks[b].gaps <= each;
        combinations *= engine->breaks[b].gaps < each ? engine->breaks[b].gaps : each;
    }
    for (size_t combination = 0; combination < combinations; combination++) {
        size_t *tried = add_trial(state);
        for (size_t b = 0, rest = combination; tried && b < engine->count; b++) {
            size_t gaps = engine->breaks[b].gaps;
            size_t places = gaps < each ? gaps : each;
            tried[b] = (2 * (rest % places) + 1) * gaps / (2 * places);
            rest /= places;
        }
    }
    bool improved = false;
    return run_trials(state, &improved, error);
}

static void start_from(scan *state, const cf_fit_point *point)
{
    for (size_t b = 0; b < state->engine->count; b++) {
        const breakpoint *own = &state->engine->breaks[b];
        size_t gap = 0;
        while (gap + 1 < own->gaps && own->edges[gap + 1] < point->values[own->unknown])
            gap++;
        state->best.gaps[b] = gap;
    }
}

static cf_status step(cf_fit_engine *base, cf_norm norm, double cap, const cf_fit_point *minimax,
                      cf_fit_point *point, cf_error *error)
{
    const piecewise_engine *engine = (const piecewise_engine *)base;
    const size_t neighbours = 3;
    scan state = {.engine = engine, .norm = norm, .cap = cap, .exact = true};
    state.best = (trial){CF_NEW(base->arena, size_t, engine->count), {.max = INFINITY}, false};
    CF_TRY(cf_arena_check(base->arena, error));
    if (minimax && isfinite(cap)) {
        state.best.point = *minimax;
        start_from(&state, minimax);
    }
    bool complete = false;
    CF_TRY(scan_together(&state, &complete, error));
    if (!complete && norm == CF_MINIMAX && engine->count > 1) {
        /* The largest error seldom falls when one breakpoint moves alone, and the sum does. */
        cf_fit_point squares;
        bool improved = false;
        CF_TRY(step(base, CF_L2, INFINITY, NULL, &squares, error));
        trial so_far = state.best;
        state.best.gaps = add_trial(&state);
        CF_TRY(cf_arena_check(base->arena, error));
        start_from(&state, &squares);
        state.best = so_far;
        CF_TRY(run_trials(&state, &improved, error));
    }
    if (!complete)
        CF_TRY(scan_in_turn(
            &state, engine->count > 1 ? SIZE_MAX / 2 : engine->breaks[0].gaps / engine->budget + 1,
            error));
    state.loose = engine->kinked;
    if (state.loose)
        CF_TRY(scan_in_turn(&state, neighbours, error));
    if (isinf(state.best.point.max)) {
        cf_error_set(error, CF_NO_SOLUTION,
                     "the fit has no solution at any place of the breakpoint");
        cf_error_complete(error, "--model", "check the bounds and conditions, or give --start");
        return CF_NO_SOLUTION;
    }
    base->exact &= complete && state.exact && !engine->kinked;
    *point = state.best.point;
    return CF_OK;
}

cf_status cf_fit_piecewise_open(const cf_fit_engine *base, cf_fit_engine **opened, cf_error *error)
{
    const size_t rows_for_a_scan = 2000000;
    const cf_fit_problem *problem = base->task.problem;
    piecewise_engine *engine = CF_NEW(base->arena, piecewise_engine, 1);
    breakpoint *breaks = CF_NEW(base->arena, breakpoint, base->free.count);
    cf_fit_subset rest = {CF_NEW(base->arena, size_t, base->free.count), 0};
    CF_TRY(cf_arena_check(base->arena, error));
    *engine = (piecewise_engine){.base = *base, .breaks = breaks};
    engine->base.step = step;
    engine->base.exact = true;
    for (size_t i = 0; i < base->free.count; i++) {
        size_t u = base->free.unknowns[i];
        if (!problem->parameters[problem->owner[u]].threshold) {
            rest.unknowns[rest.count++] = u;
            continue;
        }
        CF_TRY(find_gaps(base, u, &breaks[engine->count], error));
        engine->kinked |= !breaks[engine->count++].jumps;
    }
    bool logarithmic = problem->settings->measure == CF_FIT_LOG;
    bool quick =
        problem->uncertain_count == 0 &&
        cf_fit_form_is_linear(problem, logarithmic ? &problem->logarithm : &problem->plain, &rest);
    size_t affordable = rows_for_a_scan / base->task.sample->rows;
    engine->budget = !quick || affordable < 40 ? 40 : affordable > 1000 ? 1000 : affordable;
    *opened = &engine->base;
    return CF_OK;
}
