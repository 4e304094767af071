/* The linearised problem at a solution: its rank, and the covariance of least squares. */
#include "fit/require.h"
#include "fit/study.h"

#include <math.h>
#include <string.h>

typedef struct linearisation {
    const cf_fit_task *task;
    const double *values;
    cf_arena *arena;
    cf_fit_subset smooth; /* the free unknowns, but for jumps */
    size_t rows;          /* of errors; equalities follow them */
    size_t stride;
    double *slopes;  /* NULL when the linear engine's own problem serves */
    double *normals; /* of the constraints that bind, one after another */
    size_t normal_count;
    size_t equalities; /* the first normals */
    double
        *factors; /* for each smooth unknown: its change for a unit change in the linear problem */
} linearisation;

static double *add_normal(linearisation *state)
{
    size_t width = state->smooth.count;
    double *normals = cf_arena_grow(state->arena, state->normals, state->normal_count,
                                    (width + 1) * sizeof(double));
    if (!normals)
        return NULL;
    state->normals = normals;
    return normals + (width + 1) * state->normal_count++;
}

static const double *normal_at(const linearisation *state, size_t index)
{
    return state->normals + (state->smooth.count + 1) * index;
}

static cf_status add_binding(linearisation *state, size_t index, cf_fit_sensitivity *sensitivity,
                             cf_error *error)
{
    const double binds = 1e-6;
    const cf_fit_problem *problem = state->task->problem;
    const cf_fit_condition *condition = &problem->conditions[index];
    const cf_fit_sample *points = &state->task->points[index];
    size_t rows = points->rows;
    bool usable = condition->equality || condition->scope == CF_FIT_ON_PARAMETERS;
    double *values = CF_NEW(state->arena, double, 2 * rows);
    double *slopes = usable ? CF_NEW(state->arena, double, rows * state->smooth.count) : NULL;
    CF_TRY(cf_arena_check(state->arena, error));
    CF_TRY(cf_fit_condition_sizes(problem, &condition->plain, points, state->values, values,
                                  values + rows, error));
    if (usable)
        CF_TRY(cf_fit_evaluate(problem, &condition->plain, points, state->values,
                               (cf_fit_output){NULL, slopes, rows, &state->smooth}, error));
    for (size_t row = 0; row < rows; row++) {
        if (!condition->equality && values[row] > binds * values[rows + row])
            continue;
        if (!condition->equality)
            *(usable ? &sensitivity->limited : &sensitivity->restrained) = condition->text;
        double *normal = usable ? add_normal(state) : NULL;
        for (size_t i = 0; normal && i < state->smooth.count; i++)
            normal[i] = slopes[i * rows + row];
    }
    return cf_arena_check(state->arena, error);
}

static cf_status find_binding(linearisation *state, cf_fit_sensitivity *sensitivity,
                              cf_error *error)
{
    const cf_fit_task *task = state->task;
    for (int pass = 0; pass < 2; pass++) {
        state->equalities = state->normal_count;
        for (size_t i = 0; i < task->problem->condition_count; i++)
            if (task->problem->conditions[i].equality == (pass == 0))
                CF_TRY(add_binding(state, i, sensitivity, error));
    }
    for (size_t i = 0; i < state->smooth.count; i++) {
        size_t u = state->smooth.unknowns[i];
        bool bound = state->values[u] <= task->lower[u] || state->values[u] >= task->upper[u];
        double *normal = bound ? add_normal(state) : NULL;
        if (normal)
            normal[i] = 1;
    }
    return cf_arena_check(state->arena, error);
}

/* An equality tells parameters apart as a row of data would, so it joins them, at their scale. */
static void append_equalities(linearisation *state)
{
    for (size_t e = 0; e < state->equalities; e++) {
        const double *normal = normal_at(state, e);
        double scale = INFINITY;
        for (size_t i = 0; i < state->smooth.count; i++) {
            double size =
                cf_fit_figures(state->slopes + i * state->stride, state->rows, NULL, 1).max;
            scale = normal[i] != 0 && size > 0 ? fmin(scale, size / fabs(normal[i])) : scale;
        }
        for (size_t i = 0; i < state->smooth.count; i++)
            state->slopes[i * state->stride + state->rows + e] =
                normal[i] * (isinf(scale) ? 1 : scale);
    }
}

static cf_status linearise(linearisation *state, cf_linear **linear, cf_error *error)
{
    const cf_fit_problem *problem = state->task->problem;
    const cf_fit_sample *sample = state->task->sample;
    size_t width = state->smooth.count;
    state->stride = state->rows + state->equalities;
    state->slopes = CF_NEW(state->arena, double, state->stride *width);
    double *errors = CF_NEW(state->arena, double, state->stride);
    const double **columns = CF_NEW(state->arena, const double *, width);
    cf_linear_problem *linearised = CF_NEW(state->arena, cf_linear_problem, 1);
    CF_TRY(cf_arena_check(state->arena, error));
    cf_fit_output output = {errors, state->slopes, state->stride, &state->smooth};
    cf_reconciliation squares = cf_fit_reconciliation(problem, sample, CF_L2, INFINITY);
    CF_TRY(cf_fit_solver_values(problem, sample, &squares, state->values, output, error));
    for (size_t i = 0; i < width; i++) {
        double *column = state->slopes + i * state->stride;
        for (size_t row = 0; row < state->rows; row++)
            column[row] = !isfinite(column[row]) ? 0
                          : sample->weight       ? column[row] * sqrt(sample->weight[row])
                                                 : column[row];
        columns[i] = column;
    }
    append_equalities(state);
    memset(errors, 0, state->stride * sizeof(double));
    *linearised = (cf_linear_problem){
        .rows = state->stride, .terms = width, .columns = columns, .target = errors};
    return cf_linear_prepare(linearised, state->arena, linear, error);
}

/* product = matrix * vector, passing over zeros so that NaN rows stay apart. Gives vector' product.
 */
static double multiply(const double *matrix, const double *vector, size_t width, double *product)
{
    double form = 0;
    for (size_t i = 0; i < width; i++) {
        product[i] = 0;
        for (size_t j = 0; j < width; j++)
            product[i] += vector[j] == 0 || isnan(matrix[j * width + j])
                              ? 0
                              : matrix[i * width + j] * vector[j];
        form += isnan(product[i]) ? 0 : vector[i] * product[i];
    }
    return form;
}

/* Under a'c = constant the covariance becomes C - C a a'C / (a'C a). Gives how many constraints
 * took a freedom away. An unknown that they fix entirely has no variance to state. */
static size_t constrain(const linearisation *state, double *covariance, double *work)
{
    const double vanished = 1e-10;
    size_t width = state->smooth.count;
    size_t count = 0;
    double *before = work + width;
    for (size_t i = 0; i < width; i++)
        before[i] = covariance[i * width + i];
    for (size_t n = 0; n < state->normal_count; n++) {
        const double *normal = normal_at(state, n);
        double spread = multiply(covariance, normal, width, work);
        double size = 0;
        for (size_t i = 0; i < width; i++)
            size += isnan(before[i]) ? 0 : normal[i] * normal[i] * before[i];
        if (!(spread > vanished * vanished * size))
            continue;
        for (size_t i = 0; i < width * width; i++)
            covariance[i] -= work[i / width] * work[i % width] / spread;
        count++;
    }
    for (size_t i = 0; count > 0 && i < width; i++)
        if (covariance[i * width + i] <= vanished * before[i])
            covariance[i * width + i] = NAN;
    return count;
}

/* Weights that only balance the sources say nothing of the rows' variances, which makes the
 * covariance C (J'W W J) C in place of C. */
static cf_status allow_for_weights(const linearisation *state, double *covariance, cf_error *error)
{
    size_t width = state->smooth.count;
    double *inverse = cf_arena_copy(state->arena, covariance, width * width, sizeof(double));
    double *slopes = CF_NEW(state->arena, double, 2 * width);
    CF_TRY(cf_arena_check(state->arena, error));
    double *influence = slopes + width;
    memset(covariance, 0, width * width * sizeof(double));
    for (size_t row = 0; row < state->rows; row++) {
        for (size_t i = 0; i < width; i++)
            slopes[i] = state->slopes[i * state->stride + row];
        multiply(inverse, slopes, width, influence);
        for (size_t i = 0; i < width * width; i++)
            covariance[i] +=
                state->task->sample->weight[row] * influence[i / width] * influence[i % width];
    }
    return CF_OK;
}

static cf_status find_covariance(const linearisation *state, const cf_linear *linear,
                                 cf_fit_sensitivity *sensitivity, cf_error *error)
{
    size_t width = state->smooth.count;
    size_t unknowns = state->task->problem->unknown_count;
    double *own = CF_NEW(state->arena, double, width *width);
    double *work = CF_NEW(state->arena, double, 2 * width);
    CF_TRY(cf_arena_check(state->arena, error));
    CF_TRY(cf_linear_covariance(linear, own, error));
    for (size_t i = 0; i < width * width; i++)
        own[i] *= state->factors[i / width] * state->factors[i % width];
    sensitivity->binding = constrain(state, own, work);
    if (state->task->sample->weight)
        CF_TRY(allow_for_weights(state, own, error));
    for (size_t i = 0; i < width * width; i++)
        sensitivity->covariance[state->smooth.unknowns[i / width] * unknowns +
                                state->smooth.unknowns[i % width]] = own[i];
    return CF_OK;
}

cf_status cf_fit_sense(const cf_fit_solution *solution, bool with_covariance, cf_arena *arena,
                       cf_fit_sensitivity *sensitivity, cf_error *error)
{
    const cf_fit_engine *engine = solution->engine;
    const cf_fit_problem *problem = engine->task.problem;
    size_t unknowns = problem->unknown_count;
    linearisation state = {.task = &engine->task,
                           .values = solution->best.values,
                           .arena = arena,
                           .smooth.unknowns = CF_NEW(arena, size_t, unknowns),
                           .rows = engine->task.sample->rows * problem->equation_count,
                           .factors = CF_NEW(arena, double, unknowns)};
    *sensitivity = (cf_fit_sensitivity){
        .group = CF_NEW(arena, size_t, unknowns),
        .dependent = CF_NEW(arena, bool, unknowns),
        .covariance = with_covariance ? CF_NEW(arena, double, unknowns *unknowns) : NULL};
    CF_TRY(cf_arena_check(arena, error));
    for (size_t i = 0; with_covariance && i < unknowns * unknowns; i++)
        sensitivity->covariance[i] = NAN;
    for (size_t i = 0; i < engine->free.count; i++)
        if (!problem->parameters[problem->owner[engine->free.unknowns[i]]].jumps)
            state.smooth.unknowns[state.smooth.count++] = engine->free.unknowns[i];
    sensitivity->rank = engine->free.count - state.smooth.count;
    if (state.smooth.count == 0)
        return CF_OK;

    CF_TRY(find_binding(&state, sensitivity, error));
    cf_linear *linear = engine->linear;
    if (!linear || state.equalities > 0 || (with_covariance && engine->task.sample->weight))
        CF_TRY(linearise(&state, &linear, error));
    const cf_rank *rank = cf_linear_rank(linear);
    sensitivity->rank += rank->rank;
    sensitivity->condition = rank->condition;
    for (size_t i = 0; i < state.smooth.count; i++) {
        size_t u = state.smooth.unknowns[i];
        sensitivity->group[u] = rank->group[i];
        sensitivity->dependent[u] = rank->dependent[i];
        state.factors[i] =
            !state.slopes && engine->form->logged[problem->owner[u]] ? state.values[u] : 1;
    }
    return with_covariance ? find_covariance(&state, linear, sensitivity, error) : CF_OK;
}
