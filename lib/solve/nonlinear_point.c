/* Setting up a descent, and judging a point. */
#include "solve/nonlinear_descent.h"

#include <math.h>

cf_status cf_descent_begin(cf_descent *descent, const cf_nonlinear_problem *problem, cf_norm norm,
                           double cap, const double *start, cf_arena *arena, cf_error *error)
{
    size_t terms = problem->parameters;
    size_t count = problem->rows + problem->constraint_count;
    size_t factor_rows = norm != CF_L2 ? 0 : problem->rows > terms ? problem->rows : terms;
    *descent = (cf_descent){
        .problem = problem,
        .norm = norm,
        .cap = cap,
        .count = count,
        .lower = CF_NEW(arena, double, terms),
        .upper = CF_NEW(arena, double, terms),
        .at = {CF_NEW(arena, double, terms), CF_NEW(arena, double, count), INFINITY, 0},
        .jacobian = CF_NEW(arena, double, terms *count),
        .scale = CF_NEW(arena, double, terms),
        .leverage = CF_NEW(arena, double, problem->constraint_count),
        .factors = CF_NEW(arena, double, terms *factor_rows),
        .reflectors = CF_NEW(arena, double, terms)};
    CF_TRY(cf_arena_check(arena, error));
    if (problem->rows == 0)
        return cf_fail(error, CF_BAD_INPUT, "there are no rows to fit");
    for (size_t i = 0; i < problem->rows; i++)
        descent->total_weight += problem->weight ? problem->weight[i] : 1;
    for (size_t j = 0; j < terms; j++) {
        descent->lower[j] = problem->lower ? problem->lower[j] : -INFINITY;
        descent->upper[j] = problem->upper ? problem->upper[j] : INFINITY;
        descent->at.c[j] = fmin(fmax(start[j], descent->lower[j]), descent->upper[j]);
    }
    for (size_t k = 0; k < problem->constraint_count; k++)
        descent->leverage[k] = 1;
    return CF_OK;
}

static double objective_of(const cf_descent *descent, const double *errors, double largest)
{
    const double *weight = descent->problem->weight;
    if (descent->norm == CF_MINIMAX || largest < 0x1p-1000)
        return largest;
    /* Dividing by a power of two near the largest error keeps the squares in range, exactly. */
    double shrink = ldexp(1, -ilogb(largest));
    double sum = 0;
    for (size_t i = 0; i < descent->problem->rows; i++) {
        double size = shrink * fabs(errors[i]);
        sum += (weight ? weight[i] : 1) * (descent->norm == CF_L2 ? size * size : size);
    }
    double mean = sum / descent->total_weight;
    return (descent->norm == CF_L2 ? sqrt(mean) : mean) / shrink;
}

static bool all_finite(const double *values, size_t count)
{
    bool finite = true;
    for (size_t i = 0; i < count; i++)
        finite &= isfinite(values[i]) != 0;
    return finite;
}

void cf_descent_measure(const cf_descent *descent, cf_point *point)
{
    const cf_nonlinear_problem *problem = descent->problem;
    point->objective = INFINITY;
    point->violation = 0;
    if (!all_finite(point->values, descent->count))
        return;
    double largest = 0;
    if (problem->measure) {
        cf_nonlinear_fit fit = {0};
        problem->measure(problem->context, point->values, &fit);
        if (!isfinite(fit.max))
            return;
        largest = fit.max;
        point->objective = descent->norm == CF_MINIMAX ? fit.max : fit.mean;
    } else {
        for (size_t i = 0; i < problem->rows; i++)
            largest = fabs(point->values[i]) > largest ? fabs(point->values[i]) : largest;
        point->objective = objective_of(descent, point->values, largest);
    }
    point->violation = fmax(0, largest - descent->cap);
    for (size_t k = 0; k < problem->constraint_count; k++) {
        double value = point->values[problem->rows + k];
        double excess =
            fmax(problem->constraint_lower[k] - value, value - problem->constraint_upper[k]);
        point->violation = fmax(point->violation, excess / descent->leverage[k]);
    }
}

cf_status cf_descent_evaluate(const cf_descent *descent, cf_point *point, double *jacobian,
                              cf_error *error)
{
    const cf_nonlinear_problem *problem = descent->problem;
    point->objective = INFINITY;
    if (!all_finite(point->c, problem->parameters))
        return CF_OK;
    CF_TRY(problem->evaluate(problem->context, point->c, point->values, jacobian, error));
    cf_descent_measure(descent, point);
    if (jacobian && !all_finite(jacobian, problem->parameters * descent->count))
        point->objective = INFINITY;
    return CF_OK;
}
