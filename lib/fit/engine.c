#include "fit/engine.h"

#include "fit/require.h"

#include <math.h>

double cf_fit_objective(const cf_fit_point *point, cf_norm norm)
{
    return norm == CF_MINIMAX ? point->max : norm == CF_L2 ? sqrt(point->sse) : point->mean;
}

cf_fit_point cf_fit_figures(const double *errors, size_t count, const double *weight, size_t period)
{
    cf_fit_point point = {.gap = NAN};
    double total = 0;
    for (size_t i = 0; i < count; i++) {
        double size = isnan(errors[i]) ? INFINITY : fabs(errors[i]);
        double share = weight ? weight[i % period] : 1;
        point.max = size > point.max ? size : point.max;
        point.mean += share * size;
        point.sse += share * size * size;
        total += share;
    }
    point.mean /= total;
    return point;
}

double cf_fit_rounding_noise(const cf_fit_problem *problem, const cf_fit_sample *sample)
{
    bool logarithmic = problem->settings->measure == CF_FIT_LOG;
    double sum = 0;
    for (size_t k = 0; k < problem->equation_count; k++)
        for (size_t row = 0; row < sample->rows; row++)
            sum += (sample->scale[k] ? sample->scale[k][row] : 1) *
                   (logarithmic ? 1 : fabs(sample->target[k][row]));
    return 1e-13 * sum / (double)(sample->rows * problem->equation_count);
}

double *cf_fit_gather(const cf_fit_subset *subset, const double *all, cf_arena *arena)
{
    double *own = CF_NEW(arena, double, subset->count);
    for (size_t i = 0; own && i < subset->count; i++)
        own[i] = all[subset->unknowns[i]];
    return own;
}

double *cf_fit_scatter(const cf_fit_problem *problem, const cf_fit_subset *subset,
                       const double *own, const double *others, cf_arena *arena)
{
    double *all = cf_arena_copy(arena, others, problem->unknown_count, sizeof(double));
    for (size_t i = 0; all && i < subset->count; i++)
        all[subset->unknowns[i]] = own ? own[i] : 0;
    return all;
}

size_t cf_fit_constraint_count(const cf_fit_task *task)
{
    size_t count = 0;
    for (size_t i = 0; i < task->problem->condition_count; i++)
        count += task->points[i].rows;
    return count;
}

cf_status cf_fit_constraint_values(const cf_fit_task *task, bool logarithmic,
                                   const double *unknowns, cf_fit_output output, cf_error *error)
{
    for (size_t i = 0; i < task->problem->condition_count; i++) {
        const cf_fit_condition *condition = &task->problem->conditions[i];
        const cf_fit_sample *points = &task->points[i];
        if (points->rows == 0)
            continue;
        CF_TRY(cf_fit_evaluate(task->problem,
                               logarithmic ? &condition->logarithm : &condition->plain, points,
                               unknowns, output, error));
        output.values += points->rows;
        if (output.slopes)
            output.slopes += points->rows;
    }
    return CF_OK;
}

cf_status cf_fit_constraint_limits(const cf_fit_task *task, bool logarithmic, cf_arena *arena,
                                   double **lower, double **upper, cf_error *error)
{
    const cf_fit_problem *problem = task->problem;
    size_t count = cf_fit_constraint_count(task);
    double *low = *lower = CF_NEW(arena, double, count);
    double *high = *upper = CF_NEW(arena, double, count);
    double *reference = CF_NEW(arena, double, problem->unknown_count);
    CF_TRY(cf_arena_check(arena, error));
    for (size_t u = 0; task->reference && u < problem->unknown_count; u++)
        reference[u] = logarithmic
                           ? cf_fit_to_form(problem, &problem->logarithm, u, task->reference[u])
                           : task->reference[u];

    for (size_t i = 0; i < problem->condition_count; i++) {
        const cf_fit_condition *condition = &problem->conditions[i];
        size_t rows = task->points[i].rows;
        bool spare = task->reference && !condition->equality && rows > 0 &&
                     (condition->scope != CF_FIT_ON_PARAMETERS || condition->strict);
        if (spare)
            CF_TRY(cf_fit_condition_sizes(problem,
                                          logarithmic ? &condition->logarithm : &condition->plain,
                                          &task->points[i], reference, high, low, error));
        for (size_t row = 0; row < rows; row++) {
            /* A logarithm is rounded like a number of size 1, however small it is. */
            double size = logarithmic && spare ? fmax(low[row], 1) : low[row];
            low[row] = isfinite(size) ? size * task->margin : 0;
            high[row] = condition->equality ? 0 : INFINITY;
        }
        low += rows;
        high += rows;
    }
    return CF_OK;
}

cf_status cf_fit_check_held(const cf_fit_task *task, bool limits_only, cf_error *error)
{
    const double rounding = 1e-12;
    cf_status status = CF_OK;
    for (size_t i = 0; status == CF_OK && i < task->problem->condition_count; i++) {
        const cf_fit_condition *condition = &task->problem->conditions[i];
        size_t rows = task->points[i].rows;
        if (limits_only && (condition->equality || condition->scope == CF_FIT_ON_PARAMETERS))
            continue;
        cf_arena work = {0};
        double *values = CF_NEW(&work, double, 2 * rows);
        status = values ? cf_fit_condition_sizes(task->problem, &condition->plain, &task->points[i],
                                                 task->lower, values, values + rows, error)
                        : cf_no_memory(error);
        for (size_t row = 0; status == CF_OK && row < rows; row++)
            if ((condition->equality ? fabs(values[row]) : -values[row]) >
                rounding * values[rows + row])
                status = cf_fail(error, CF_NO_SOLUTION,
                                 "the values at which the parameters are held break '%s'",
                                 condition->text);
        cf_arena_release(&work);
    }
    return status;
}

cf_status cf_fit_engine_base(const cf_fit_task *task, cf_arena *arena, cf_fit_engine *base,
                             cf_error *error)
{
    size_t count = task->problem->unknown_count;
    *base = (cf_fit_engine){.task = *task, .arena = arena};
    base->free.unknowns = CF_NEW(arena, size_t, count);
    CF_TRY(cf_arena_check(arena, error));
    for (size_t u = 0; u < count; u++)
        if (task->lower[u] < task->upper[u])
            base->free.unknowns[base->free.count++] = u;
    return CF_OK;
}

cf_status cf_fit_smooth_open(const cf_fit_task *task, cf_arena *arena, cf_fit_engine **engine,
                             cf_error *error)
{
    cf_fit_engine base;
    CF_TRY(cf_fit_engine_base(task, arena, &base, error));
    CF_TRY(cf_fit_linear_open(&base, engine, error));
    return *engine ? CF_OK : cf_fit_nonlinear_open(&base, engine, error);
}

cf_status cf_fit_engine_open(const cf_fit_task *task, cf_arena *arena, cf_fit_engine **engine,
                             cf_error *error)
{
    const cf_fit_problem *problem = task->problem;
    for (size_t u = 0; u < problem->unknown_count; u++) {
        if (task->lower[u] == task->upper[u] || !problem->parameters[problem->owner[u]].threshold)
            continue;
        cf_fit_engine base;
        CF_TRY(cf_fit_engine_base(task, arena, &base, error));
        return cf_fit_piecewise_open(&base, engine, error);
    }
    return cf_fit_smooth_open(task, arena, engine, error);
}
