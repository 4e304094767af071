#include "fit/projection.h"

#include <math.h>
#include <string.h>

/* One evaluation. The basis becomes Q, and `triangle` R, of its QR factors. */
typedef struct workspace {
    cf_arena arena;
    double *unknowns; /* in the form's terms */
    double *basis;
    double *triangle;
    double *residuals;
} workspace;

static double dot(const double *one, const double *other, size_t count)
{
    double sums[4] = {0};
    size_t i = 0;
    for (; i + 4 <= count; i += 4)
        for (size_t lane = 0; lane < 4; lane++)
            sums[lane] += one[i + lane] * other[i + lane];
    for (; i < count; i++)
        sums[0] += one[i] * other[i];
    return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

/* Takes from `vector` its parts along the first `count` columns of Q, and notes them in `parts`. */
static void orthogonalise(const double *basis, size_t count, size_t rows, double *vector,
                          double *parts)
{
    for (size_t j = 0; j < count; j++) {
        const double *column = basis + j * rows;
        double part = dot(column, vector, rows);
        for (size_t row = 0; row < rows; row++)
            vector[row] -= part * column[row];
        if (parts)
            parts[j] = part;
    }
}

/* Modified Gram-Schmidt. A column that adds nothing to the earlier ones becomes 0. */
static void factorise(workspace *work, size_t count, size_t rows)
{
    const double dependent = 1e-11;
    for (size_t j = 0; j < count; j++) {
        double *column = work->basis + j * rows;
        double before = sqrt(dot(column, column, rows));
        orthogonalise(work->basis, j, rows, column, work->triangle + j * count);
        double length = sqrt(dot(column, column, rows));
        bool idle = isfinite(before) && length <= dependent * before;
        work->triangle[j * count + j] = idle ? 0 : length;
        for (size_t row = 0; row < rows; row++)
            column[row] = !isfinite(before) ? NAN : idle ? 0 : column[row] / length;
    }
}

static void scale_rows(const cf_fit_projection *projection, double *columns, size_t count)
{
    for (size_t j = 0; j < count; j++)
        for (size_t row = 0; row < projection->rows; row++)
            columns[j * projection->rows + row] *= projection->scale[row];
}

static cf_status solve_linear(const cf_fit_projection *projection, const double *searched,
                              workspace *work, cf_error *error)
{
    const cf_fit_problem *problem = projection->problem;
    size_t rows = projection->rows;
    size_t count = projection->linear.count;
    work->unknowns =
        CF_NEW(&work->arena, double, problem->unknown_count + (count + 1) * (rows + count));
    CF_TRY(cf_arena_check(&work->arena, error));
    work->residuals = work->unknowns + problem->unknown_count;
    work->basis = work->residuals + rows;
    work->triangle = work->basis + rows * count;
    memcpy(work->unknowns, projection->held, problem->unknown_count * sizeof(double));
    for (size_t i = 0; i < projection->searched.count; i++) {
        size_t u = projection->searched.unknowns[i];
        work->unknowns[u] = cf_fit_to_form(problem, projection->form, u, searched[i]);
    }

    cf_fit_output output = {work->residuals, count ? work->basis : NULL, rows, &projection->linear};
    CF_TRY(cf_fit_evaluate(problem, projection->form, projection->sample, work->unknowns, output,
                           error));
    for (size_t row = 0; row < rows; row++)
        work->residuals[row] -= projection->target[row];
    scale_rows(projection, work->residuals, count + 1);
    factorise(work, count, rows);

    double *parts = work->triangle + count * count;
    orthogonalise(work->basis, count, rows, work->residuals, parts);
    for (size_t j = count; j-- > 0;) {
        const double *column = work->triangle + j * count;
        double value = column[j] == 0 ? 0 : parts[j] / column[j];
        for (size_t i = 0; i < j; i++)
            parts[i] -= column[i] * value;
        work->unknowns[projection->linear.unknowns[j]] = -value;
    }
    return CF_OK;
}

/* Kaufman's Jacobian: the slopes at the solved point, less their parts in the span of the basis. */
static cf_status fill_jacobian(const cf_fit_projection *projection, const double *searched,
                               const workspace *work, double *jacobian, cf_error *error)
{
    const cf_fit_problem *problem = projection->problem;
    size_t rows = projection->rows;
    cf_fit_output output = {NULL, jacobian, rows, &projection->searched};
    CF_TRY(cf_fit_evaluate(problem, projection->form, projection->sample, work->unknowns, output,
                           error));
    scale_rows(projection, jacobian, projection->searched.count);
    for (size_t i = 0; i < projection->searched.count; i++) {
        double *column = jacobian + i * rows;
        if (projection->form->logged[problem->owner[projection->searched.unknowns[i]]])
            for (size_t row = 0; row < rows; row++)
                column[row] /= searched[i];
        orthogonalise(work->basis, projection->linear.count, rows, column, NULL);
    }
    return CF_OK;
}

static cf_status evaluate(const void *context, const double *searched, double *values,
                          double *jacobian, cf_error *error)
{
    const cf_fit_projection *projection = context;
    workspace work = {0};
    cf_status status = solve_linear(projection, searched, &work, error);
    if (status == CF_OK)
        memcpy(values, work.residuals, projection->rows * sizeof(double));
    if (status == CF_OK && jacobian)
        status = fill_jacobian(projection, searched, &work, jacobian, error);
    cf_arena_release(&work.arena);
    return status;
}

cf_status cf_fit_project(const cf_fit_projection *projection, const double *searched, double *sse,
                         double *unknowns, cf_error *error)
{
    workspace work = {0};
    cf_status status = solve_linear(projection, searched, &work, error);
    if (status == CF_OK) {
        *sse = dot(work.residuals, work.residuals, projection->rows);
        *sse = isnan(*sse) ? INFINITY : *sse;
    }
    for (size_t i = 0; status == CF_OK && unknowns && i < projection->linear.count; i++) {
        size_t u = projection->linear.unknowns[i];
        unknowns[u] = cf_fit_from_form(projection->problem, projection->form, u, work.unknowns[u]);
    }
    for (size_t i = 0; unknowns && i < projection->searched.count; i++)
        unknowns[projection->searched.unknowns[i]] = searched[i];
    cf_arena_release(&work.arena);
    return status;
}

static void fill_target(cf_fit_projection *projection)
{
    const cf_fit_problem *problem = projection->problem;
    const cf_fit_sample *sample = projection->sample;
    bool log_form = projection->form == &problem->logarithm;
    bool log_measure = problem->settings->measure == CF_FIT_LOG;
    for (size_t i = 0; i < projection->rows; i++) {
        size_t k = i / sample->rows;
        size_t row = i % sample->rows;
        double measured = sample->variables[k][row];
        double scale = sample->scale[k] ? sample->scale[k][row] : 1;
        if (log_form != log_measure)
            scale *= log_form ? measured : 1 / measured;
        projection->scale[i] = sample->weight ? scale * sqrt(sample->weight[i]) : scale;
        projection->target[i] = log_form ? log(measured) : measured;
        projection->target_size =
            hypot(projection->target_size, projection->scale[i] * (log_form ? 1 : measured));
    }
}

cf_status cf_fit_projection_open(const cf_fit_engine *engine, const cf_fit_form *form,
                                 const cf_fit_sample *sample, cf_arena *arena,
                                 cf_fit_projection *projection, cf_error *error)
{
    const cf_fit_task *task = &engine->task;
    const cf_fit_problem *problem = task->problem;
    size_t rows = sample->rows * problem->equation_count;
    *projection =
        (cf_fit_projection){.problem = problem,
                            .form = form,
                            .sample = sample,
                            .linear.unknowns = CF_NEW(arena, size_t, engine->free.count),
                            .searched.unknowns = CF_NEW(arena, size_t, engine->free.count),
                            .rows = rows,
                            .held = CF_NEW(arena, double, problem->unknown_count),
                            .target = CF_NEW(arena, double, rows),
                            .scale = CF_NEW(arena, double, rows)};
    CF_TRY(cf_arena_check(arena, error));
    for (size_t u = 0; u < problem->unknown_count; u++) {
        if (task->lower[u] == task->upper[u]) {
            projection->held[u] = cf_fit_to_form(problem, form, u, task->lower[u]);
            continue;
        }
        projection->linear.unknowns[projection->linear.count++] = u;
        if (!cf_fit_form_is_linear(problem, form, &projection->linear)) {
            projection->linear.count--;
            projection->searched.unknowns[projection->searched.count++] = u;
        }
    }
    fill_target(projection);
    projection->reduced =
        (cf_nonlinear_problem){.rows = rows,
                               .parameters = projection->searched.count,
                               .evaluate = evaluate,
                               .context = projection,
                               .lower = cf_fit_gather(&projection->searched, task->lower, arena),
                               .upper = cf_fit_gather(&projection->searched, task->upper, arena),
                               .max_steps = 60,
                               .tolerance = 1e-10};
    return cf_arena_check(arena, error);
}
