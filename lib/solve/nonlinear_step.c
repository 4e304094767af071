/* One step of the descent, as a linear fit. */
#include "solve/nonlinear_descent.h"

#include <lapacke.h>
#include <math.h>

static double root_weight(const cf_descent *descent, size_t row)
{
    const double *weight = descent->problem->weight;
    return sqrt((weight ? weight[row] : 1) / descent->total_weight);
}

/* Fewer rows than parameters are padded with zeros, so that R is always square. */
static size_t factor_rows(const cf_nonlinear_problem *problem)
{
    return problem->rows > problem->parameters ? problem->rows : problem->parameters;
}

static void weigh(const cf_descent *descent, const double *values, double *weighted)
{
    size_t rows = descent->problem->rows;
    double common = root_weight(descent, 0);
    for (size_t i = 0; i < rows; i++)
        weighted[i] = values[i] * (descent->problem->weight ? root_weight(descent, i) : common);
    for (size_t i = rows; i < factor_rows(descent->problem); i++)
        weighted[i] = 0;
}

void cf_step_prepare(cf_descent *descent, double *work)
{
    size_t rows = factor_rows(descent->problem);
    size_t terms = descent->problem->parameters;
    if (descent->norm != CF_L2)
        return;
    for (size_t j = 0; j < terms; j++)
        weigh(descent, descent->jacobian + j * descent->count, descent->factors + j * rows);
    LAPACKE_dgeqr2_work(LAPACK_COL_MAJOR, (lapack_int)rows, (lapack_int)terms, descent->factors,
                        (lapack_int)rows, descent->reflectors, work);
}

/* Multiplies by Q', one Householder reflection at a time. */
static void rotate(const cf_descent *descent, double *vector)
{
    size_t rows = factor_rows(descent->problem);
    for (size_t j = 0; j < descent->problem->parameters; j++) {
        const double *below = descent->factors + j * rows;
        double product = vector[j];
        for (size_t i = j + 1; i < rows; i++)
            product += below[i] * vector[i];
        product *= descent->reflectors[j];
        vector[j] -= product;
        for (size_t i = j + 1; i < rows; i++)
            vector[i] -= product * below[i];
    }
}

/* Levenberg and Marquardt's step, from the rows of R and one damping row for each parameter. A
 * damping of |r| / (2 radius) keeps the scaled step within the radius. */
static void pose_damped(const cf_descent *descent, const double *values, cf_arena *arena,
                        const double **columns, cf_linear_problem *linear)
{
    size_t rows = factor_rows(descent->problem);
    size_t terms = linear->terms;
    double *rotated = CF_NEW(arena, double, rows);
    double *matrix = CF_NEW(arena, double, 2 * terms * (terms + 1));
    if (arena->failed)
        return;
    weigh(descent, values, rotated);
    rotate(descent, rotated);
    double *target = matrix + 2 * terms * terms;
    double damping = (descent->at.objective + descent->at.violation) / (2 * descent->radius);
    for (size_t j = 0; j < terms; j++) {
        double *column = matrix + 2 * terms * j;
        for (size_t i = 0; i <= j; i++)
            column[i] = descent->factors[j * rows + i];
        column[terms + j] = damping * descent->scale[j];
        columns[j] = column;
        target[j] = -rotated[j];
    }
    linear->rows = 2 * terms;
    linear->target = target;
}

static void pose_rows(const cf_descent *descent, const double *values, cf_arena *arena,
                      const double **columns, cf_linear_problem *linear)
{
    double *target = CF_NEW(arena, double, descent->problem->rows);
    if (!target)
        return;
    for (size_t i = 0; i < descent->problem->rows; i++)
        target[i] = -values[i];
    for (size_t j = 0; j < linear->terms; j++)
        columns[j] = descent->jacobian + j * descent->count;
    linear->rows = descent->problem->rows;
    linear->target = target;
    linear->weight = descent->problem->weight;
}

static void pose_bounds(const cf_descent *descent, cf_arena *arena, cf_linear_problem *linear)
{
    double *lower = CF_NEW(arena, double, linear->terms);
    double *upper = CF_NEW(arena, double, linear->terms);
    if (arena->failed)
        return;
    /* Damping alone limits a least-squares step, unless constraints pull on it. */
    bool boxed = descent->norm != CF_L2 || descent->problem->constraint_count > 0;
    for (size_t j = 0; j < linear->terms; j++) {
        double reach = descent->scale[j] == 0 ? 0
                       : boxed                ? descent->radius / descent->scale[j]
                                              : INFINITY;
        lower[j] = fmax(descent->lower[j] - descent->at.c[j], -reach);
        upper[j] = fmin(descent->upper[j] - descent->at.c[j], reach);
    }
    linear->lower = lower;
    linear->upper = upper;
}

static void pose_constraints(const cf_descent *descent, const double *values, double allowance,
                             cf_arena *arena, cf_linear_problem *linear)
{
    const cf_nonlinear_problem *problem = descent->problem;
    size_t count = problem->constraint_count;
    if (count == 0)
        return;
    double *matrix = CF_NEW(arena, double, count * linear->terms);
    double *lower = CF_NEW(arena, double, count);
    double *upper = CF_NEW(arena, double, count);
    if (arena->failed)
        return;
    for (size_t k = 0; k < count; k++) {
        size_t row = problem->rows + k;
        for (size_t j = 0; j < linear->terms; j++)
            matrix[j * count + k] = descent->jacobian[j * descent->count + row];
        lower[k] = problem->constraint_lower[k] - values[row] - allowance * descent->leverage[k];
        upper[k] = problem->constraint_upper[k] - values[row] + allowance * descent->leverage[k];
    }
    linear->constraints = (cf_linear_constraints){count, matrix, lower, upper};
}

static cf_status solve(const cf_descent *descent, const double *values, double allowance,
                       cf_arena *arena, double *step, cf_error *error)
{
    size_t terms = descent->problem->parameters;
    const double **columns = CF_NEW(arena, const double *, terms);
    CF_TRY(cf_arena_check(arena, error));
    cf_linear_problem problem = {.terms = terms, .columns = columns};
    (descent->norm == CF_L2 ? pose_damped : pose_rows)(descent, values, arena, columns, &problem);
    pose_bounds(descent, arena, &problem);
    pose_constraints(descent, values, allowance, arena, &problem);
    CF_TRY(cf_arena_check(arena, error));

    if (descent->problem->step)
        return descent->problem->step(descent->problem->context, &problem, descent->cap + allowance,
                                      step, error);
    cf_linear *linear;
    cf_linear_fit fit;
    CF_TRY(cf_linear_prepare(&problem, arena, &linear, error));
    CF_TRY(descent->norm == CF_L2   ? cf_linear_least_squares(linear, &fit, error)
           : descent->norm == CF_L1 ? cf_linear_l1(linear, descent->cap + allowance, &fit, error)
                                    : cf_linear_minimax(linear, &fit, error));
    for (size_t j = 0; j < terms; j++)
        step[j] = fit.coefficients[j];
    return CF_OK;
}

cf_status cf_step_solve(const cf_descent *descent, const double *values, double allowance,
                        double *step, cf_error *error)
{
    cf_arena arena = {0};
    cf_status status = solve(descent, values, allowance, &arena, step, error);
    cf_arena_release(&arena);
    /* The linear solver refuses numbers that have overflowed; to the descent that is no step. */
    return status == CF_BAD_INPUT ? CF_NO_SOLUTION : status;
}
