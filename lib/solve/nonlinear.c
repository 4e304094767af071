#include "solve/nonlinear.h"

#include "solve/nonlinear_descent.h"

#include <math.h>
#include <string.h>

static const cf_nonlinear_fit undefined_fit = {INFINITY, INFINITY, INFINITY, 0};

static cf_nonlinear_fit figures_of(const cf_descent *descent)
{
    const cf_nonlinear_problem *problem = descent->problem;
    cf_nonlinear_fit fit = {.steps = descent->steps};
    if (isinf(descent->at.objective))
        return undefined_fit;
    if (problem->measure) {
        problem->measure(problem->context, descent->at.values, &fit);
        fit.steps = descent->steps;
        return fit;
    }
    for (size_t i = 0; i < problem->rows; i++) {
        double size = fabs(descent->at.values[i]);
        double weight = problem->weight ? problem->weight[i] : 1;
        fit.max = fmax(fit.max, size);
        fit.mean += weight * size;
        fit.sse += weight * size * size;
    }
    fit.mean /= descent->total_weight;
    return fit;
}

/* GSL takes no bounds or constraints, and holds several copies of the Jacobian. */
static bool suits_gsl(const cf_descent *descent)
{
    const cf_nonlinear_problem *problem = descent->problem;
    const size_t largest_jacobian = 1000000;
    for (size_t j = 0; j < problem->parameters; j++)
        if (isfinite(descent->lower[j]) || isfinite(descent->upper[j]))
            return false;
    return descent->norm == CF_L2 && problem->constraint_count == 0 && problem->parameters > 0 &&
           problem->rows >= problem->parameters &&
           problem->rows <= largest_jacobian / problem->parameters;
}

/* A parameter that no longer moves any error was thrown onto a plateau, as b in exp(-b x). */
static bool is_on_plateau(const cf_descent *descent)
{
    for (size_t j = 0; j < descent->problem->parameters; j++) {
        double effect = 0;
        for (size_t i = 0; i < descent->problem->rows; i++)
            effect =
                fmax(effect, fabs(descent->jacobian[j * descent->count + i] * descent->at.c[j]));
        if (effect <= 1e-6 * descent->at.objective)
            return true;
    }
    return false;
}

static cf_status descend(cf_descent *descent, const cf_nonlinear_problem *problem, cf_norm norm,
                         double cap, const double *start, cf_arena *arena, cf_error *error)
{
    CF_TRY(cf_descent_begin(descent, problem, norm, cap, start, arena, error));
    if (!suits_gsl(descent))
        return cf_descent_run(descent, arena, error);
    CF_TRY(cf_descent_approach(descent, arena, error));
    cf_status status = cf_descent_run(descent, arena, error);
    if (status == CF_OK ? !is_on_plateau(descent)
                        : status != CF_NO_SOLUTION || isinf(descent->at.objective))
        return status;

    /* The descent's first steps are warier than GSL's, and may avoid the trouble. */
    cf_descent again;
    cf_error second_error;
    CF_TRY(cf_descent_begin(&again, problem, norm, cap, start, arena, error));
    cf_status second = cf_descent_run(&again, arena, &second_error);
    bool failed_otherwise = second != CF_OK && second != CF_NO_SOLUTION;
    double margin = second == CF_OK ? 1 + 1e-9 : 1 - 1e-9;
    if (!failed_otherwise && again.at.objective > margin * descent->at.objective)
        return status;
    again.steps += descent->steps;
    *descent = again;
    if (second != CF_OK)
        *error = second_error;
    return second;
}

static cf_status solve(const cf_nonlinear_problem *problem, cf_norm norm, double cap, double *c,
                       cf_nonlinear_fit *fit, cf_error *error)
{
    cf_arena arena = {0};
    cf_descent descent;
    cf_status status = descend(&descent, problem, norm, cap, c, &arena, error);
    *fit = undefined_fit;
    if (status == CF_OK || status == CF_NO_SOLUTION) {
        memcpy(c, descent.at.c, problem->parameters * sizeof *c);
        *fit = figures_of(&descent);
    }
    cf_arena_release(&arena);
    return status;
}

cf_status cf_nonlinear_least_squares(const cf_nonlinear_problem *problem, double *c,
                                     cf_nonlinear_fit *fit, cf_error *error)
{
    return solve(problem, CF_L2, INFINITY, c, fit, error);
}

cf_status cf_nonlinear_minimax(const cf_nonlinear_problem *problem, double *c,
                               cf_nonlinear_fit *fit, cf_error *error)
{
    return solve(problem, CF_MINIMAX, INFINITY, c, fit, error);
}

cf_status cf_nonlinear_l1(const cf_nonlinear_problem *problem, double cap, double *c,
                          cf_nonlinear_fit *fit, cf_error *error)
{
    return solve(problem, CF_L1, cap, c, fit, error);
}

static cf_status analyse(const cf_nonlinear_problem *problem, const double *c, cf_arena *work,
                         cf_arena *arena, cf_rank *rank, double *covariance, cf_error *error)
{
    size_t terms = problem->parameters;
    cf_descent descent;
    const double **columns = CF_NEW(work, const double *, terms);
    CF_TRY(cf_descent_begin(&descent, problem, CF_L1, INFINITY, c, work, error));
    CF_TRY(cf_descent_evaluate(&descent, &descent.at, descent.jacobian, error));
    if (isinf(descent.at.objective))
        return cf_fail(error, CF_NO_SOLUTION,
                       "the formula or its slope is undefined at the solution");
    for (size_t j = 0; j < terms; j++)
        columns[j] = descent.jacobian + j * descent.count;
    cf_linear_problem linearised = {.rows = problem->rows,
                                    .terms = terms,
                                    .columns = columns,
                                    .target = descent.at.values,
                                    .weight = problem->weight};
    cf_linear *linear;
    CF_TRY(cf_linear_prepare(&linearised, work, &linear, error));
    *rank = *cf_linear_rank(linear);
    rank->dependent = cf_arena_copy(arena, rank->dependent, terms, sizeof *rank->dependent);
    rank->group = cf_arena_copy(arena, rank->group, terms, sizeof *rank->group);
    CF_TRY(cf_arena_check(arena, error));
    return covariance ? cf_linear_covariance(linear, covariance, error) : CF_OK;
}

cf_status cf_nonlinear_covariance(const cf_nonlinear_problem *problem, const double *c,
                                  cf_arena *arena, cf_rank *rank, double *covariance,
                                  cf_error *error)
{
    cf_arena work = {0};
    cf_status status = analyse(problem, c, &work, arena, rank, covariance, error);
    cf_arena_release(&work);
    return status;
}

cf_status cf_nonlinear_search(const cf_nonlinear_problem *problem, cf_norm norm, double *c,
                              size_t count, cf_nonlinear_fit *fits, bool *converged,
                              cf_error *error)
{
    cf_nonlinear_problem quiet = *problem;
    quiet.progress = NULL;
    cf_status status = CF_OK;
    size_t done = 0;
#pragma omp parallel for schedule(dynamic) if (count > 1)
    for (size_t s = 0; s < count; s++) {
        cf_error own;
        cf_status outcome;
#pragma omp critical(cf_nonlinear_search)
        outcome = status;
        if (outcome != CF_OK)
            continue;
        outcome = solve(&quiet, norm, INFINITY, c + s * problem->parameters, &fits[s], &own);
        converged[s] = outcome == CF_OK;
#pragma omp critical(cf_nonlinear_search)
        {
            if (outcome == CF_OK || outcome == CF_NO_SOLUTION)
                outcome = cf_progress_report(problem->progress, "trying starting values",
                                             (double)++done / (double)count, &own);
            if (outcome != CF_OK && status == CF_OK) {
                status = outcome;
                *error = own;
            }
        }
    }
    return status;
}
