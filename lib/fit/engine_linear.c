/* The exact engine, for formulas that are linear in the free unknowns, or whose logarithm is. */
#include "fit/engine.h"

#include <math.h>

typedef struct linear_engine {
    cf_fit_engine base;
    cf_linear_problem problem;
    double *origin; /* every unknown in the form's terms, with 0 for the free ones */
    bool logarithmic;
    bool defined; /* everything computed so far is finite */
} linear_engine;

static bool all_finite(const double *values, size_t count)
{
    if (!values)
        return true;
    double zero = 0; /* stays 0 unless it meets an infinity or a NaN */
#pragma omp simd reduction(+ : zero)
    for (size_t i = 0; i < count; i++)
        zero += values[i] - values[i];
    return zero == 0;
}

static bool is_linear(const cf_fit_engine *base, bool logarithmic)
{
    const cf_fit_problem *problem = base->task.problem;
    for (size_t i = 0; i < problem->condition_count; i++) {
        const cf_fit_condition *condition = &problem->conditions[i];
        if (base->task.points[i].rows > 0 &&
            !cf_fit_form_is_linear(problem, logarithmic ? &condition->logarithm : &condition->plain,
                                   &base->free))
            return false;
    }
    return base->free.count > 0 && problem->uncertain_count == 0 &&
           cf_fit_form_is_linear(problem, logarithmic ? &problem->logarithm : &problem->plain,
                                 &base->free);
}

/* True when an unknown's column is all ones (NULL) or one of the sample's, and needs no memory. */
static bool borrow_column(const linear_engine *engine, size_t unknown, const double **column)
{
    const cf_fit_problem *problem = engine->base.task.problem;
    size_t j = problem->owner[unknown];
    const cf_expr *slope = engine->base.form->slopes[j];
    if (problem->equation_count > 1 || problem->parameters[j].per_source)
        return false;
    if (slope->op != CF_OP_NAME)
        return cf_expr_is(slope, 1);
    size_t v = cf_fit_name_index(problem->names, problem->variable_count, slope->name);
    if (v < problem->variable_count)
        *column = engine->base.task.sample->variables[v];
    return v < problem->variable_count;
}

static cf_status fill_target(linear_engine *engine, double *offset, cf_error *error)
{
    const cf_fit_sample *sample = engine->base.task.sample;
    size_t equations = engine->base.form->count;
    size_t rows = sample->rows;
    engine->problem.target = offset ? offset : sample->target[0];
    engine->problem.scale = sample->scale[0];
    for (size_t k = 0; offset && k < equations; k++)
        for (size_t row = 0; row < rows; row++)
            offset[k * rows + row] = sample->target[k][row] - offset[k * rows + row];
    if (equations == 1 || !sample->scale[0])
        return CF_OK;
    double *scale = CF_NEW(engine->base.arena, double, equations *rows);
    CF_TRY(cf_arena_check(engine->base.arena, error));
    for (size_t i = 0; i < equations * rows; i++)
        scale[i] = sample->scale[i / rows][i % rows];
    engine->problem.scale = scale;
    return CF_OK;
}

static cf_status fill_columns(linear_engine *engine, cf_error *error)
{
    const cf_fit_engine *base = &engine->base;
    const cf_fit_problem *problem = base->task.problem;
    size_t rows = engine->problem.rows;
    const double **columns = CF_NEW(base->arena, const double *, base->free.count);
    cf_fit_subset computed = {CF_NEW(base->arena, size_t, base->free.count), 0};
    CF_TRY(cf_arena_check(base->arena, error));
    for (size_t i = 0; i < base->free.count; i++)
        if (!borrow_column(engine, base->free.unknowns[i], &columns[i]))
            computed.unknowns[computed.count++] = base->free.unknowns[i];

    bool has_offset = !base->form->vanishes || problem->equation_count > 1;
    for (size_t u = 0; u < problem->unknown_count; u++)
        has_offset |= engine->origin[u] != 0;
    cf_fit_output output = {
        .values = has_offset ? CF_NEW(base->arena, double, rows) : NULL,
        .slopes = computed.count ? CF_NEW(base->arena, double, rows *computed.count) : NULL,
        .stride = rows,
        .subset = &computed};
    CF_TRY(cf_arena_check(base->arena, error));
    if (output.values || output.slopes)
        CF_TRY(
            cf_fit_evaluate(problem, base->form, base->task.sample, engine->origin, output, error));
    for (size_t i = 0, next = 0; i < base->free.count && next < computed.count; i++)
        if (base->free.unknowns[i] == computed.unknowns[next])
            columns[i] = output.slopes + rows * next++;
    engine->problem.columns = columns;
    engine->defined =
        all_finite(output.slopes, rows * computed.count) && all_finite(output.values, rows);
    return fill_target(engine, output.values, error);
}

static cf_status fill_constraints(linear_engine *engine, cf_error *error)
{
    const cf_fit_engine *base = &engine->base;
    size_t count = cf_fit_constraint_count(&base->task);
    double *lower = NULL;
    double *upper = NULL;
    cf_fit_output output = {CF_NEW(base->arena, double, count),
                            CF_NEW(base->arena, double, count * base->free.count), count,
                            &base->free};
    CF_TRY(cf_fit_constraint_limits(&base->task, engine->logarithmic, base->arena, &lower, &upper,
                                    error));
    CF_TRY(
        cf_fit_constraint_values(&base->task, engine->logarithmic, engine->origin, output, error));
    engine->defined &=
        all_finite(output.values, count) && all_finite(output.slopes, count * base->free.count);
    for (size_t i = 0; i < count; i++) {
        lower[i] -= output.values[i];
        upper[i] -= output.values[i];
    }
    engine->problem.constraints = (cf_linear_constraints){count, output.slopes, lower, upper};
    return CF_OK;
}

static cf_status fill_bounds(linear_engine *engine, cf_error *error)
{
    const cf_fit_engine *base = &engine->base;
    const cf_fit_task *task = &base->task;
    double *lower = cf_fit_gather(&base->free, task->lower, base->arena);
    double *upper = cf_fit_gather(&base->free, task->upper, base->arena);
    engine->origin = cf_fit_scatter(task->problem, &base->free, NULL, task->lower, base->arena);
    CF_TRY(cf_arena_check(base->arena, error));
    for (size_t u = 0; u < task->problem->unknown_count; u++)
        if (task->lower[u] == task->upper[u])
            engine->origin[u] = cf_fit_to_form(task->problem, base->form, u, task->lower[u]);
    for (size_t i = 0; i < base->free.count; i++) {
        lower[i] = cf_fit_to_form(task->problem, base->form, base->free.unknowns[i], lower[i]);
        upper[i] = cf_fit_to_form(task->problem, base->form, base->free.unknowns[i], upper[i]);
    }
    engine->problem.lower = lower;
    engine->problem.upper = upper;
    return CF_OK;
}

static cf_status step(cf_fit_engine *base, cf_norm norm, double cap, const cf_fit_point *minimax,
                      cf_fit_point *point, cf_error *error)
{
    const linear_engine *engine = (const linear_engine *)base;
    const cf_fit_task *task = &base->task;
    cf_linear_fit fit;
    (void)minimax;
    if (norm == CF_L2)
        CF_TRY(cf_linear_least_squares(base->linear, &fit, error));
    else if (norm == CF_MINIMAX)
        CF_TRY(cf_linear_minimax(base->linear, &fit, error));
    else
        CF_TRY(cf_linear_l1(base->linear, cap, &fit, error));

    double *values = cf_fit_scatter(task->problem, &base->free, NULL, task->lower, base->arena);
    CF_TRY(cf_arena_check(base->arena, error));
    for (size_t i = 0; i < base->free.count; i++) {
        /* A bound is met exactly, although exp(ln(x)) is not always x. */
        size_t u = base->free.unknowns[i];
        double own = fit.coefficients[i];
        values[u] = own <= engine->problem.lower[i] ? task->lower[u]
                    : own >= engine->problem.upper[i]
                        ? task->upper[u]
                        : cf_fit_from_form(task->problem, base->form, u, own);
    }
    *point = (cf_fit_point){
        .values = values, .max = fit.max, .mean = fit.mean, .sse = fit.sse, .gap = fit.gap};
    return CF_OK;
}

cf_status cf_fit_linear_open(const cf_fit_engine *base, cf_fit_engine **opened, cf_error *error)
{
    const cf_fit_task *task = &base->task;
    const cf_fit_problem *problem = task->problem;
    bool logarithmic = problem->settings->measure == CF_FIT_LOG;
    *opened = NULL;
    if (!is_linear(base, logarithmic))
        return CF_OK;
    linear_engine *engine = CF_NEW(base->arena, linear_engine, 1);
    CF_TRY(cf_arena_check(base->arena, error));
    *engine = (linear_engine){.base = *base,
                              .logarithmic = logarithmic,
                              .problem = {.rows = task->sample->rows * problem->equation_count,
                                          .terms = base->free.count,
                                          .weight = task->sample->weight,
                                          .progress = task->progress}};
    engine->base.step = step;
    engine->base.exact = true;
    engine->base.form = logarithmic ? &problem->logarithm : &problem->plain;
    CF_TRY(fill_bounds(engine, error));
    CF_TRY(fill_columns(engine, error));
    CF_TRY(fill_constraints(engine, error));
    /* Two negative factors have a logarithm only together, which the nonlinear engine can take. */
    if (!engine->defined)
        return CF_OK;
    *opened = &engine->base;
    return cf_linear_prepare(&engine->problem, base->arena, &engine->base.linear, error);
}
