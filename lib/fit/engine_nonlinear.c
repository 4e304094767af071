/* The engine for any formula: local solves from the starts of a search, and the best of them. */
#include "core/number.h"
#include "fit/guess.h"
#include "fit/search.h"

#include <math.h>
#include <string.h>

/* Where solves from several starts ended. */
typedef struct outcomes {
    cf_fit_starts ends;
    cf_nonlinear_fit *fits;
    bool *converged;
} outcomes;

typedef struct nonlinear_engine {
    cf_fit_engine base;
    cf_reconciliation reconciliation; /* holds the norm that `problem` is posed for */
    cf_nonlinear_problem problem;
    cf_fit_starts starts;
    outcomes squares;      /* least squares from each start, once it is known */
    double *lower, *upper; /* the problem's */
    double *fences;        /* sizes that the unknowns may not reach, or NULL */
    double noise;          /* an error that is no more than rounding */
} nonlinear_engine;

static cf_status evaluate(const void *context, const double *own, double *values, double *jacobian,
                          cf_error *error)
{
    const nonlinear_engine *engine = context;
    const cf_fit_task *task = &engine->base.task;
    size_t rows = engine->problem.rows;
    cf_fit_output output = {values, jacobian, rows + engine->problem.constraint_count,
                            &engine->base.free};
    cf_arena work = {0};
    const double *unknowns = cf_fit_scatter(task->problem, output.subset, own, task->lower, &work);
    cf_status status = unknowns
                           ? cf_fit_solver_values(task->problem, task->sample,
                                                  &engine->reconciliation, unknowns, output, error)
                           : cf_no_memory(error);
    output.values += rows;
    output.slopes = jacobian ? jacobian + rows : NULL;
    if (status == CF_OK)
        status = cf_fit_constraint_values(task, false, unknowns, output, error);
    cf_arena_release(&work);
    return status;
}

static void measure_reconciled(const void *context, const double *values, cf_nonlinear_fit *fit)
{
    *fit = cf_reconcile_measure(&((const nonlinear_engine *)context)->reconciliation, values);
}

static cf_status step_reconciled(const void *context, const cf_linear_problem *linearised,
                                 double cap, double *step, cf_error *error)
{
    return cf_reconcile_step(&((const nonlinear_engine *)context)->reconciliation, linearised, cap,
                             step, error);
}

/* With uncertain inputs the solver's rows depend on the norm. */
static void pose(nonlinear_engine *engine, cf_norm norm, double cap)
{
    const double reconciled_accuracy = 1e-10;

    const cf_fit_task *task = &engine->base.task;
    bool reconciles = task->problem->uncertain_count > 0 && norm != CF_L2;
    engine->reconciliation = cf_fit_reconciliation(task->problem, task->sample, norm, cap);
    engine->problem.rows = cf_fit_solver_rows(&engine->reconciliation);
    engine->problem.weight = reconciles ? NULL : task->sample->weight;
    engine->problem.measure = reconciles ? measure_reconciled : NULL;
    engine->problem.step = reconciles ? step_reconciled : NULL;
    engine->problem.max_steps =
        task->problem->uncertain_count > 0 ? (task->hasty ? 50 : 400) : (task->hasty ? 400 : 0);
    engine->problem.tolerance = reconciles ? reconciled_accuracy : 0;
}

static cf_status set_up(nonlinear_engine *engine, cf_error *error)
{
    const cf_fit_engine *base = &engine->base;
    const cf_fit_task *task = &base->task;
    double *lower = NULL;
    double *upper = NULL;
    CF_TRY(cf_fit_constraint_limits(task, false, base->arena, &lower, &upper, error));
    engine->lower = cf_fit_gather(&base->free, task->lower, base->arena);
    engine->upper = cf_fit_gather(&base->free, task->upper, base->arena);
    engine->problem = (cf_nonlinear_problem){.parameters = base->free.count,
                                             .evaluate = evaluate,
                                             .context = engine,
                                             .lower = engine->lower,
                                             .upper = engine->upper,
                                             .constraint_count = cf_fit_constraint_count(task),
                                             .constraint_lower = lower,
                                             .constraint_upper = upper,
                                             .progress = task->progress};
    return cf_arena_check(base->arena, error);
}

static cf_fit_point figures_of(const cf_nonlinear_fit *fit)
{
    return (cf_fit_point){.max = fit->max, .mean = fit->mean, .sse = fit->sse, .gap = NAN};
}

/* The figures at one point, which are infinite where the formula is undefined. */
static cf_status measure_at(const nonlinear_engine *engine, const double *own, cf_fit_point *point,
                            cf_error *error)
{
    const cf_fit_task *task = &engine->base.task;
    const cf_reconciliation *posed = &engine->reconciliation;
    size_t count = posed->experiments * (posed->inputs + posed->outputs);
    cf_arena work = {0};
    double *corrections = CF_NEW(&work, double, count);
    const double *unknowns =
        cf_fit_scatter(task->problem, &engine->base.free, own, task->lower, &work);
    cf_status status = cf_arena_check(&work, error);
    if (status == CF_OK)
        status = cf_fit_corrections(task->problem, task->sample, unknowns, posed->norm, posed->cap,
                                    corrections, error);
    if (status == CF_OK)
        *point = cf_fit_figures(corrections, count, posed->weight, posed->experiments);
    cf_arena_release(&work);
    return status;
}

static double objective_at(const outcomes *solves, size_t index, cf_norm norm)
{
    cf_fit_point point = figures_of(&solves->fits[index]);
    return cf_fit_objective(&point, norm);
}

static double noise_of(const nonlinear_engine *engine, cf_norm norm)
{
    return engine->noise * (norm == CF_L2 ? sqrt((double)engine->problem.rows) : 1);
}

static cf_status check_runaway(const nonlinear_engine *engine, const double *own, cf_error *error)
{
    const cf_fit_engine *base = &engine->base;
    const double *values =
        cf_fit_scatter(base->task.problem, &base->free, own, base->task.lower, base->arena);
    return values ? cf_fit_check_runaway(base, values, false, error) : cf_no_memory(error);
}

/* An end at a fence, or on the way to infinity, is no optimum. */
static cf_status discount_runaways(const nonlinear_engine *engine, outcomes *solves,
                                   cf_error *error)
{
    const cf_fit_engine *base = &engine->base;
    for (size_t i = 0; i < solves->ends.count; i++) {
        const double *own = solves->ends.values + i * base->free.count;
        for (size_t j = 0; engine->fences && j < base->free.count; j++)
            solves->converged[i] &= fabs(own[j]) < engine->fences[j];
        if (!solves->converged[i] || base->task.effort == CF_FIT_FROM_START)
            continue;
        cf_status status = check_runaway(engine, own, error);
        solves->converged[i] = status == CF_OK;
        if (status != CF_NO_SOLUTION)
            CF_TRY(status);
    }
    return CF_OK;
}

static cf_status solve_from(nonlinear_engine *engine, cf_norm norm, cf_fit_starts starts,
                            outcomes *solves, cf_error *error)
{
    cf_arena *arena = engine->base.arena;
    *solves = (outcomes){starts, CF_NEW(arena, cf_nonlinear_fit, starts.count),
                         CF_NEW(arena, bool, starts.count)};
    solves->ends.values = cf_arena_copy(arena, starts.values,
                                        starts.count * engine->problem.parameters, sizeof(double));
    CF_TRY(cf_arena_check(arena, error));
    pose(engine, norm, INFINITY);
    if (starts.count == 0)
        return CF_OK;
    CF_TRY(cf_nonlinear_search(&engine->problem, norm, solves->ends.values, starts.count,
                               solves->fits, solves->converged, error));
    return discount_runaways(engine, solves, error);
}

/* The other norms start from each distinct end of least squares; and from the starts themselves
 * where least squares found no optimum, since gross errors may have led it away. */
static cf_status distinct_ends(const nonlinear_engine *engine, cf_fit_starts *starts,
                               cf_error *error)
{
    const outcomes *squares = &engine->squares;
    size_t width = engine->problem.parameters;
    *starts = (cf_fit_starts){CF_NEW(engine->base.arena, double, squares->ends.count *width), 0, 0};
    CF_TRY(cf_arena_check(engine->base.arena, error));
    for (size_t i = 0; i < squares->ends.count; i++) {
        const cf_fit_starts *from = squares->converged[i] ? &squares->ends : &engine->starts;
        const double *own = from->values + i * width;
        bool repeated = false;
        for (size_t earlier = 0; earlier < starts->count; earlier++)
            repeated |= cf_fit_are_alike(own, starts->values + earlier * width, width);
        if (repeated)
            continue;
        memcpy(starts->values + starts->count++ * width, own, width * sizeof(double));
        starts->given += i < squares->ends.given;
    }
    return CF_OK;
}

static cf_status explain_failure(const nonlinear_engine *engine, cf_norm norm,
                                 const outcomes *solves, size_t lowest, cf_error *error)
{
    const cf_fit_engine *base = &engine->base;
    if (lowest == solves->ends.count) {
        cf_error_set(error, CF_NO_SOLUTION,
                     "no starting values were found at which the formula is defined on every row");
        cf_error_complete(error, "--model", "give --start NAME=VALUE for the parameters");
        return CF_NO_SOLUTION;
    }
    double *own = solves->ends.values + lowest * base->free.count;
    CF_TRY(check_runaway(engine, own, error));
    cf_text reached = {0};
    for (size_t i = 0; i < base->free.count && i < 12; i++)
        cf_text_printf(&reached, "%s%s = %s", i ? ", " : "",
                       cf_fit_unknown_name(base->task.problem, base->free.unknowns[i], base->arena),
                       cf_rounded(own[i], 5).text);
    cf_error_set(error, CF_NO_SOLUTION, "the %s fit did not converge%s; it stopped at %s",
                 cf_fit_norm_word(norm),
                 engine->problem.constraint_count ? " to a point that keeps every condition" : "",
                 cf_text_finish(&reached, base->arena));
    cf_error_complete(
        error, "--model",
        "a parameter that runs towards 0 or infinity means that a simpler formula fits "
        "better; otherwise give --start or --bound");
    return CF_NO_SOLUTION;
}

/* Two optima are distinct when the fit is worse halfway between them. */
static cf_status find_rival(const nonlinear_engine *engine, cf_norm norm, const outcomes *solves,
                            size_t best, cf_fit_point *point, cf_error *error)
{
    const double about_as_good = 1.05;
    const cf_fit_engine *base = &engine->base;
    size_t width = base->free.count;
    double least = objective_at(solves, best, norm) + noise_of(engine, norm);
    double *halfway = CF_NEW(base->arena, double, width);
    CF_TRY(cf_arena_check(base->arena, error));
    for (size_t i = 0; i < solves->ends.count && !point->rival; i++) {
        const double *own = solves->ends.values + i * width;
        const double *chosen = solves->ends.values + best * width;
        double objective = objective_at(solves, i, norm) + noise_of(engine, norm);
        if (!solves->converged[i] || objective > about_as_good * least ||
            cf_fit_are_alike(own, chosen, width))
            continue;
        for (size_t j = 0; j < width; j++)
            halfway[j] = (own[j] + chosen[j]) / 2;
        cf_fit_point between;
        CF_TRY(measure_at(engine, halfway, &between, error));
        if (cf_fit_objective(&between, norm) > 1.001 * objective) {
            point->rival =
                cf_fit_scatter(base->task.problem, &base->free, own, base->task.lower, base->arena);
            point->rival_ratio = objective / least;
        }
    }
    return cf_arena_check(base->arena, error);
}

/* Of optima that are equally low the earliest wins, which is the given start's if it has one. */
static cf_status choose(const nonlinear_engine *engine, cf_norm norm, const outcomes *solves,
                        cf_fit_point *point, cf_error *error)
{
    const cf_fit_engine *base = &engine->base;
    size_t count = solves->ends.count;
    size_t best = count;
    size_t lowest = count;
    double noise = noise_of(engine, norm);
    for (size_t i = 0; i < count; i++) {
        double objective = objective_at(solves, i, norm);
        if (objective < (lowest < count ? objective_at(solves, lowest, norm) : INFINITY))
            lowest = i;
        if (solves->converged[i] &&
            (best == count || objective * (1 + 1e-7) + noise < objective_at(solves, best, norm)))
            best = i;
    }
    /* An optimum far above a slope that never ends is no answer, unless the user's start led there.
     * Under conditions, lower points that did not converge have mostly just broken them. */
    double excess =
        best < count && engine->problem.constraint_count == 0
            ? objective_at(solves, best, norm) / (objective_at(solves, lowest, norm) + noise)
            : 1;
    if (best == count || (excess > 1.25 && best >= solves->ends.given))
        return explain_failure(engine, norm, solves, lowest, error);

    *point = figures_of(&solves->fits[best]);
    point->values = cf_fit_scatter(base->task.problem, &base->free,
                                   solves->ends.values + best * base->free.count, base->task.lower,
                                   base->arena);
    if (norm == CF_L2 && base->task.problem->uncertain_count > 0) {
        /* The solver's rows give the sum of squares, but not the single corrections. */
        cf_fit_point corrected;
        CF_TRY(
            measure_at(engine, solves->ends.values + best * base->free.count, &corrected, error));
        point->max = corrected.max;
        point->mean = corrected.mean;
    }
    point->runaway = excess > 1.01;
    point->left_start = solves->ends.given > 0 && best >= solves->ends.given;
    return find_rival(engine, norm, solves, best, point, error);
}

static cf_status step_capped(nonlinear_engine *engine, double cap, const cf_fit_point *minimax,
                             cf_fit_point *point, cf_error *error)
{
    const cf_fit_engine *base = &engine->base;
    double *own = cf_fit_gather(&base->free, minimax->values, base->arena);
    cf_nonlinear_fit fit;
    CF_TRY(cf_arena_check(base->arena, error));
    /* With no slack the minimax point is mostly the only one within the cap, and no step exists. */
    bool exact_fit = minimax->max <= engine->noise;
    if (base->task.problem->uncertain_count > 0) { /* reconciling is not exact to the last digit */
        cap = fmax(cap, minimax->max * (1 + 1e-8));
        pose(engine, CF_L1, cap);
    }
    cf_status status = exact_fit ? CF_OK : cf_nonlinear_l1(&engine->problem, cap, own, &fit, error);
    if (exact_fit || (status == CF_NO_SOLUTION && cap <= minimax->max * (1 + 1e-6))) {
        own = cf_fit_gather(&base->free, minimax->values, base->arena);
        CF_TRY(own ? measure_at(engine, own, point, error) : cf_no_memory(error));
        point->values = minimax->values;
        return CF_OK;
    }
    if (status == CF_NO_SOLUTION)
        cf_error_complete(error, "step 2", "try --norm minimax, another --slack, or --bound");
    CF_TRY(status);
    *point = figures_of(&fit);
    point->values =
        cf_fit_scatter(base->task.problem, &base->free, own, base->task.lower, base->arena);
    return cf_arena_check(base->arena, error);
}

static cf_status step(cf_fit_engine *base, cf_norm norm, double cap, const cf_fit_point *minimax,
                      cf_fit_point *point, cf_error *error)
{
    nonlinear_engine *engine = (nonlinear_engine *)base;
    cf_fit_starts starts = engine->starts;
    outcomes solves;
    pose(engine, norm, cap);
    if (isfinite(cap))
        return step_capped(engine, cap, minimax, point, error);
    if (norm == CF_L2 || base->task.effort != CF_FIT_FROM_START) {
        if (!engine->squares.fits)
            CF_TRY(solve_from(engine, CF_L2, starts, &engine->squares, error));
        if (norm == CF_L2)
            return choose(engine, norm, &engine->squares, point, error);
        CF_TRY(distinct_ends(engine, &starts, error));
    }
    CF_TRY(solve_from(engine, norm, starts, &solves, error));
    return choose(engine, norm, &solves, point, error);
}

/* With every unknown held, a fit only measures. */
static cf_status step_held(cf_fit_engine *base, cf_norm norm, double cap,
                           const cf_fit_point *minimax, cf_fit_point *point, cf_error *error)
{
    nonlinear_engine *engine = (nonlinear_engine *)base;
    (void)minimax;
    pose(engine, norm, cap);
    CF_TRY(measure_at(engine, NULL, point, error));
    if (!isfinite(point->max))
        return cf_fail(error, CF_NO_SOLUTION,
                       "with its parameters held, the formula is undefined on some rows");
    CF_TRY(cf_fit_check_held(&base->task, false, error));
    point->values =
        cf_fit_scatter(base->task.problem, &base->free, NULL, base->task.lower, base->arena);
    return cf_arena_check(base->arena, error);
}

/* Reconciling crawls where rounding has taken over, so it is fenced in far from its starts, which
 * already have the right sizes. */
static cf_status put_up_fences(nonlinear_engine *engine, cf_error *error)
{
    const double far = 1e5;
    const cf_fit_engine *base = &engine->base;
    const cf_fit_task *task = &base->task;
    cf_fit_guess *guesses = NULL;
    engine->fences = CF_NEW(base->arena, double, base->free.count);
    CF_TRY(cf_fit_guesses(task->problem, task->sample, task->lower, task->upper, base->arena,
                          &guesses, error));
    for (size_t j = 0; j < base->free.count; j++) {
        size_t parameter = task->problem->owner[base->free.unknowns[j]];
        double size = guesses[parameter].size;
        for (size_t i = 0; i < engine->starts.count; i++)
            size = fmax(size, fabs(engine->starts.values[i * base->free.count + j]));
        /* A factor may have to follow an exponent over many decades. */
        bool fenced =
            task->problem->plain.coupled[parameter * (task->problem->parameter_count + 1)] &&
            !task->problem->logarithm.logged[parameter] &&
            fmax(engine->lower[j], -engine->upper[j]) < size;
        engine->fences[j] = fenced ? far * size : INFINITY;
        engine->lower[j] = fmax(engine->lower[j], -engine->fences[j]);
        engine->upper[j] = fmin(engine->upper[j], engine->fences[j]);
    }
    return CF_OK;
}

cf_status cf_fit_nonlinear_open(const cf_fit_engine *base, cf_fit_engine **opened, cf_error *error)
{
    nonlinear_engine *engine = CF_NEW(base->arena, nonlinear_engine, 1);
    CF_TRY(cf_arena_check(base->arena, error));
    engine->base = *base;
    engine->base.step = base->free.count > 0 ? step : step_held;
    engine->base.exact = base->free.count == 0 && base->task.problem->uncertain_count == 0;
    engine->noise = cf_fit_rounding_noise(base->task.problem, base->task.sample);
    *opened = &engine->base;
    CF_TRY(set_up(engine, error));
    if (base->free.count == 0)
        return CF_OK;
    CF_TRY(cf_fit_search(&engine->base, &engine->starts, error));
    return base->task.problem->uncertain_count > 0 ? put_up_fences(engine, error) : CF_OK;
}
