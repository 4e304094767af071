#include "fit/solve.h"

#include "core/number.h"
#include "fit/require.h"

#include <float.h>
#include <math.h>
#include <string.h>

const double cf_fit_trade_slacks[CF_FIT_TRADE_COUNT] = {0, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5};

enum { MOST_ROUNDS = 120 };

/* Violations, as shares of the size of a condition's terms, that count as rounding. */
static const double rounding_violation = 1e-8;

/* The largest relative duality gap that counts as proof of an optimum. */
static const double proof_gap = 1e-6;

typedef struct solver {
    cf_fit_task task;
    cf_fit_goal goal;
    cf_arena *arena;
    bool *present; /* for each source */
    cf_fit_sample *points;
    bool lenient; /* there is no room for a margin, so rounding may break an inequality */
} solver;

cf_fit_task cf_fit_task_of(const cf_fit_problem *problem, const cf_fit_sample *sample)
{
    return (cf_fit_task){.problem = problem,
                         .sample = sample,
                         .lower = problem->lower,
                         .upper = problem->upper,
                         .start = problem->start,
                         .progress = problem->settings->args->progress};
}

cf_fit_task cf_fit_task_on(const cf_fit_task *task, const cf_fit_sample *sample,
                           const double *start)
{
    return (cf_fit_task){.problem = task->problem,
                         .sample = sample,
                         .lower = task->lower,
                         .upper = task->upper,
                         .start = start,
                         .effort = CF_FIT_FROM_START};
}

cf_status cf_fit_task_unshare(cf_fit_task *task, cf_arena *arena, double **lower, double **upper,
                              cf_error *error)
{
    size_t count = task->problem->unknown_count;
    *lower = cf_arena_copy(arena, task->lower, count, sizeof(double));
    *upper = cf_arena_copy(arena, task->upper, count, sizeof(double));
    CF_TRY(cf_arena_check(arena, error));
    task->lower = *lower;
    task->upper = *upper;
    return CF_OK;
}

cf_fit_goal cf_fit_goal_of(cf_norm norm)
{
    return (cf_fit_goal){.norm = norm, .cap = NAN, .tolerance = INFINITY};
}

cf_fit_goal cf_fit_plain_goal(const cf_fit_problem *problem)
{
    cf_fit_goal goal = problem->settings->goal;
    goal.compare = goal.trade = false;
    return goal;
}

static cf_status hold_absent_sources(solver *state, cf_error *error)
{
    cf_fit_task *task = &state->task;
    const cf_fit_problem *problem = task->problem;
    double *lower = NULL;
    double *upper = NULL;
    state->present = CF_NEW(state->arena, bool, problem->source_count);
    CF_TRY(cf_fit_task_unshare(task, state->arena, &lower, &upper, error));
    for (size_t row = 0; task->sample->source && row < task->sample->rows; row++)
        state->present[task->sample->source[row]] = true;
    for (size_t u = 0; u < problem->unknown_count; u++) {
        const cf_fit_parameter *parameter = &problem->parameters[problem->owner[u]];
        if (parameter->per_source && !state->present[u - parameter->first])
            lower[u] = upper[u] = fmin(upper[u], fmax(lower[u], 1));
    }
    return CF_OK;
}

static void fill_absent_sources(const solver *state, double *values)
{
    const cf_fit_problem *problem = state->task.problem;
    for (size_t u = 0; u < problem->unknown_count; u++) {
        const cf_fit_parameter *parameter = &problem->parameters[problem->owner[u]];
        if (parameter->per_source && !state->present[u - parameter->first])
            values[u] = cf_fit_typical(problem, problem->owner[u], values, state->present);
    }
}

static cf_status check_row_count(const cf_fit_task *task, cf_error *error)
{
    const cf_fit_problem *problem = task->problem;
    size_t rows = task->sample->rows;
    size_t known = rows * problem->equation_count;
    size_t unknown = 0;
    for (size_t u = 0; u < problem->unknown_count; u++)
        unknown += task->lower[u] < task->upper[u];
    for (size_t i = 0; i < problem->condition_count; i++)
        known += problem->conditions[i].equality ? task->points[i].rows : 0;
    if (known >= unknown)
        return CF_OK;
    const cf_table *table = problem->relation.table;
    return cf_refuse(
        error, table->source_count == 1 ? table->sources[0].path : NULL,
        problem->relation.polynomial ? "lower the degree, or add data"
                                     : "add data, or hold some parameters with --fix NAME=VALUE",
        "there are fewer rows than parameters: %zu row%s for %zu", rows, cf_plural(rows), unknown);
}

static cf_status choose_cap(const cf_fit_goal *goal, double minimax, double *cap, cf_error *error)
{
    *cap = isnan(goal->cap) ? minimax * (1 + goal->slack) : goal->cap;
    if (minimax <= goal->tolerance)
        *cap = fmin(*cap, goal->tolerance);
    if (*cap >= minimax * (1 - 4 * DBL_EPSILON))
        return CF_OK;
    cf_error_set(error, CF_NO_SOLUTION,
                 "the cap %s is below the minimax error %s, the least that this formula can reach",
                 cf_exact(*cap).text, cf_rounded(minimax, 9).text);
    cf_error_complete(
        error, "--cap",
        "raise the cap, change the formula, or drop gross measurements with --reject");
    return CF_NO_SOLUTION;
}

/* A fit for comparison is left out when it does not converge. */
static cf_status step_beside(cf_fit_engine *engine, cf_norm norm, double cap,
                             const cf_fit_point *minimax, cf_fit_point *point, cf_error *error)
{
    if (point->values)
        return CF_OK;
    cf_status status = engine->step(engine, norm, cap, minimax, point, error);
    if (status == CF_NO_SOLUTION)
        *point = (cf_fit_point){0};
    return status == CF_NO_SOLUTION ? CF_OK : status;
}

static cf_status solve_beside(const cf_fit_goal *goal, cf_fit_solution *solution, cf_error *error)
{
    cf_fit_engine *engine = solution->engine;
    const cf_fit_point *minimax = &solution->minimax;
    if (!goal->compare && !goal->trade)
        return CF_OK;
    CF_TRY(step_beside(engine, CF_MINIMAX, INFINITY, NULL, &solution->minimax, error));
    CF_TRY(step_beside(engine, CF_L1, INFINITY, NULL, &solution->l1, error));
    CF_TRY(step_beside(engine, CF_L2, INFINITY, NULL, &solution->l2, error));
    for (size_t i = 0; goal->trade && minimax->values && i < CF_FIT_TRADE_COUNT; i++) {
        double cap = minimax->max * (1 + cf_fit_trade_slacks[i]);
        if (cap == solution->cap)
            solution->trade[i] = solution->best;
        else if (solution->l1.values && solution->l1.max <= cap)
            solution->trade[i] = solution->l1;
        CF_TRY(step_beside(engine, CF_L1, cap, minimax, &solution->trade[i], error));
    }
    return CF_OK;
}

static cf_status solve_at_points(const solver *state, cf_fit_solution *solution, cf_error *error)
{
    const cf_fit_goal *goal = &state->goal;
    *solution = (cf_fit_solution){.cap = NAN};
    CF_TRY(cf_fit_engine_open(&state->task, state->arena, &solution->engine, error));
    cf_fit_engine *engine = solution->engine;
    cf_norm first = goal->norm == CF_TWO_STEP ? CF_MINIMAX : goal->norm;
    cf_fit_point *point = first == CF_MINIMAX ? &solution->minimax
                          : first == CF_L1    ? &solution->l1
                                              : &solution->l2;
    CF_TRY(engine->step(engine, first, INFINITY, NULL, point, error));
    solution->best = *point;
    if (goal->norm == CF_TWO_STEP) {
        CF_TRY(choose_cap(goal, point->max, &solution->cap, error));
        CF_TRY(engine->step(engine, CF_L1, fmax(solution->cap, point->max), point, &solution->best,
                            error));
    }
    /* The gap of least squares is NaN: it needs no proof beyond its linearity. */
    solution->proved = engine->exact && !(fmax(point->gap, solution->best.gap) > proof_gap);
    return solve_beside(goal, solution, error);
}

/* Raises `*worst` to the largest violation at the condition's points, as a share of the size of its
 * terms. It stays negative while there is none. */
static cf_status measure_violation(const solver *state, size_t index, const double *unknowns,
                                   double *worst, cf_error *error)
{
    const cf_fit_condition *condition = &state->task.problem->conditions[index];
    const cf_fit_sample *points = &state->points[index];
    cf_arena work = {0};
    double *values = CF_NEW(&work, double, 2 * points->rows);
    cf_status status = values
                           ? cf_fit_condition_sizes(state->task.problem, &condition->plain, points,
                                                    unknowns, values, values + points->rows, error)
                           : cf_no_memory(error);
    bool exact = !condition->equality && !state->lenient &&
                 (condition->scope != CF_FIT_ON_PARAMETERS || condition->strict);
    for (size_t row = 0; status == CF_OK && row < points->rows; row++) {
        double size = values[points->rows + row];
        double shortfall = condition->equality ? fabs(values[row]) : -values[row];
        bool fails = exact ? shortfall > 0 || (shortfall == 0 && condition->strict && size > 0)
                           : shortfall > rounding_violation * size;
        /* The solver vouches for conditions on parameters and for equalities at given points. */
        if (fails && (exact || (condition->scope == CF_FIT_OVER_RANGE && points->rows > 1)))
            *worst = fmax(*worst, shortfall / size);
    }
    cf_arena_release(&work);
    return status;
}

static cf_status check_conditions(solver *state, const cf_fit_solution *solution, double *worst,
                                  cf_error *error)
{
    const cf_fit_problem *problem = state->task.problem;
    const cf_fit_point *fits[4 + CF_FIT_TRADE_COUNT] = {&solution->best, &solution->minimax,
                                                        &solution->l1, &solution->l2};
    for (size_t i = 0; i < CF_FIT_TRADE_COUNT; i++)
        fits[4 + i] = &solution->trade[i];
    *worst = -1;
    for (size_t f = 0; f < CF_COUNT(fits); f++) {
        const double *values = fits[f]->values;
        if (!values || (f > 0 && values == solution->best.values))
            continue;
        for (size_t i = 0; i < problem->condition_count; i++) {
            double violation = -1;
            CF_TRY(cf_fit_scan_range(problem, &problem->conditions[i], state->task.sample,
                                     state->present, values, state->arena, &state->points[i],
                                     error));
            CF_TRY(measure_violation(state, i, values, &violation, error));
            /* The fits that are only shown need not keep a condition to the last digit. */
            if (f == 0 || violation > 100 * rounding_violation)
                *worst = fmax(*worst, violation);
        }
    }
    return CF_OK;
}

/* A formula may have no optimum until its conditions hold it. Gives whether any point was added. */
static cf_status seed_ranges(solver *state, bool *seeded, cf_error *error)
{
    const cf_fit_problem *problem = state->task.problem;
    size_t before = cf_fit_constraint_count(&state->task);
    for (size_t i = 0; i < problem->condition_count; i++)
        CF_TRY(cf_fit_scan_range(problem, &problem->conditions[i], state->task.sample,
                                 state->present, NULL, state->arena, &state->points[i], error));
    *seeded = cf_fit_constraint_count(&state->task) > before;
    return CF_OK;
}

/* Solves, finds where the conditions fail, adds those points, and solves again. */
static cf_status solve_under_conditions(solver *state, cf_fit_solution *solution, cf_error *error)
{
    cf_fit_task *task = &state->task;
    for (int round = 0; round < MOST_ROUNDS; round++) {
        cf_status status = solve_at_points(state, solution, error);
        bool seeded = false;
        if (status == CF_NO_SOLUTION && round == 0)
            CF_TRY(seed_ranges(state, &seeded, error));
        if (seeded)
            continue;
        if (status == CF_NO_SOLUTION && task->margin > 0) {
            task->margin = 0;
            state->lenient = true;
            continue;
        }
        if (status == CF_NO_SOLUTION && task->problem->condition_count > 0 && !error->place[0])
            cf_error_complete(error, "--require",
                              "the conditions and bounds may contradict one another; loosen one");
        double worst = -1;
        CF_TRY(status);
        CF_TRY(check_conditions(state, solution, &worst, error));
        if (worst < 0)
            return CF_OK;
        /* What is left in the end is taken up by the margin, which may grow as rounds go by. */
        if (!state->lenient && worst < rounding_violation * pow(10, round / 15.0))
            task->margin = fmax(fmax(4 * task->margin, 2 * worst), 1e-13);
        task->reference = solution->best.values;
        if (round > 0) {
            task->start = solution->best.values;
            task->effort = CF_FIT_FROM_START;
        }
    }
    cf_error_set(error, CF_NO_SOLUTION, "the fit still breaks a condition after %d rounds",
                 MOST_ROUNDS);
    cf_error_complete(error, "--require",
                      "look for a pole in the range, or narrow the range with 'at x=LOW:HIGH'");
    return CF_NO_SOLUTION;
}

cf_status cf_fit_solve(const cf_fit_task *task, cf_fit_goal goal, cf_arena *arena,
                       cf_fit_solution *solution, cf_error *error)
{
    const cf_fit_problem *problem = task->problem;
    solver state = {.task = *task, .goal = goal, .arena = arena};
    state.task.points = state.points = CF_NEW(arena, cf_fit_sample, problem->condition_count);
    state.task.reference = NULL;
    state.task.margin = 0;
    CF_TRY(hold_absent_sources(&state, error));
    for (size_t i = 0; i < problem->condition_count; i++)
        CF_TRY(cf_fit_first_points(problem, &problem->conditions[i], task->sample, state.present,
                                   arena, &state.points[i], error));
    CF_TRY(check_row_count(&state.task, error));
    CF_TRY(solve_under_conditions(&state, solution, error));
    fill_absent_sources(&state, solution->best.values);

    /* A scan is no proof that a condition holds everywhere. */
    for (size_t i = 0; i < problem->condition_count; i++)
        for (size_t v = 0; v < problem->variable_count; v++) {
            const cf_fit_condition *condition = &problem->conditions[i];
            if (condition->scope == CF_FIT_OVER_RANGE && condition->spans[v] &&
                condition->low[v] < condition->high[v])
                solution->proved = false;
        }
    return CF_OK;
}

cf_status cf_fit_refit(const cf_fit_task *task, cf_fit_goal goal, cf_fit_point *point,
                       cf_error *error)
{
    cf_arena work = {0};
    cf_fit_solution solution = {0};
    cf_status status = cf_fit_solve(task, goal, &work, &solution, error);
    if (status == CF_NO_SOLUTION && task->effort == CF_FIT_FROM_START && !task->hasty &&
        !(solution.engine && solution.engine->exact)) {
        cf_fit_task searching = *task;
        searching.effort = CF_FIT_BRIEF_SEARCH;
        status = cf_fit_solve(&searching, goal, &work, &solution, error);
    }
    if (status == CF_OK) {
        const cf_fit_point *best = &solution.best;
        memcpy(point->values, best->values, task->problem->unknown_count * sizeof(double));
        *point = (cf_fit_point){.values = point->values,
                                .max = best->max,
                                .mean = best->mean,
                                .sse = best->sse,
                                .gap = NAN};
    }
    cf_arena_release(&work);
    return status;
}

cf_status cf_fit_row_errors(const cf_fit_problem *problem, const cf_fit_sample *sample,
                            const double *unknowns, double *errors, cf_error *error)
{
    size_t rows = sample->rows;
    size_t columns = problem->equation_count + problem->uncertain_count;
    if (columns == 1)
        return cf_fit_errors(problem, sample, unknowns, (cf_fit_output){.values = errors}, error);
    cf_arena work = {0};
    double *each = CF_NEW(&work, double, rows *columns);
    cf_status status =
        each ? cf_fit_corrections(problem, sample, unknowns, CF_MINIMAX, INFINITY, each, error)
             : cf_no_memory(error);
    for (size_t row = 0; status == CF_OK && row < rows; row++) {
        double largest = 0;
        for (size_t column = problem->uncertain_count; column < columns; column++) {
            double value = each[column * rows + row];
            largest = isnan(value) || fabs(value) > fabs(largest) ? value : largest;
        }
        for (size_t column = 0; column < problem->uncertain_count; column++)
            if (fabs(each[column * rows + row]) > fabs(largest))
                largest = copysign(each[column * rows + row], largest);
        errors[row] = largest;
    }
    cf_arena_release(&work);
    return status;
}

cf_status cf_fit_in_parallel(cf_fit_work work, void *context, size_t count,
                             const cf_progress *progress, const char *label, cf_error *error)
{
    size_t failed_at = count;
    size_t done = 0;
#pragma omp parallel for schedule(dynamic) if (count > 1)
    for (size_t index = 0; index < count; index++) {
        cf_error own;
        size_t limit = 0;
#pragma omp atomic read
        limit = failed_at;
        if (index > limit)
            continue;
        cf_status status = work(context, index, &own);
#pragma omp critical(cf_fit_in_parallel)
        {
            if (status == CF_OK)
                status = cf_progress_report(progress, label, (double)++done / (double)count, &own);
            if (status != CF_OK && index < failed_at) {
                *error = own;
#pragma omp atomic write
                failed_at = index;
            }
        }
    }
    return failed_at < count ? error->status : CF_OK;
}
