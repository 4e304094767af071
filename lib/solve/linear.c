/* Checks a linear problem and prepares it for the solvers. */
#include "solve/prepared.h"

static bool is_empty_range(double lower, double upper)
{
    return lower > upper || lower == INFINITY || upper == -INFINITY;
}

static cf_status check_limits(const double *lower, const double *upper, size_t count,
                              const char *what, cf_error *error)
{
    for (size_t k = 0; k < count; k++) {
        if (isnan(lower[k]) || isnan(upper[k]))
            return cf_fail(error, CF_BAD_INPUT, "a limit of %s %zu is not a number", what, k + 1);
        if (is_empty_range(lower[k], upper[k]))
            return cf_fail(error, CF_NO_SOLUTION, "no value lies within the limits of %s %zu", what,
                           k + 1);
    }
    return CF_OK;
}

static cf_status check_constraints(const cf_linear_problem *problem, cf_error *error)
{
    const cf_linear_constraints *constraints = &problem->constraints;
    for (size_t k = 0; k < constraints->count * problem->terms; k++)
        if (!isfinite(constraints->matrix[k]))
            return cf_fail(error, CF_BAD_INPUT, "constraint %zu is not finite in term %zu",
                           k % constraints->count + 1, k / constraints->count + 1);
    return check_limits(constraints->lower, constraints->upper, constraints->count, "constraint",
                        error);
}

static double *copy_limits(cf_arena *arena, const double *limits, size_t count, double absent)
{
    double *copy = CF_NEW(arena, double, count);
    for (size_t j = 0; copy && j < count; j++)
        copy[j] = limits ? limits[j] : absent;
    return copy;
}

static bool is_limited(const cf_linear_problem *problem, size_t term)
{
    size_t count = problem->constraints.count;
    return isfinite(problem->lower[term]) || isfinite(problem->upper[term]) ||
           (count && cf_largest(problem->constraints.matrix + term * count, count) > 0);
}

/* Where nothing limits the terms of a group, its dependent ones are simply held at 0. */
static void hold_idle_terms(const cf_linear *linear, double *lower, double *upper)
{
    const cf_rank *rank = &linear->rank;
    size_t terms = linear->problem.terms;
    for (size_t group = 1; group <= terms - rank->rank; group++) {
        bool limited = false;
        for (size_t j = 0; j < terms; j++)
            limited |= rank->group[j] == group && is_limited(&linear->problem, j);
        for (size_t j = 0; j < terms && !limited; j++)
            if (rank->group[j] == group && rank->dependent[j])
                lower[j] = upper[j] = 0;
    }
}

static cf_status prepare(cf_linear *linear, cf_arena *scratch, cf_error *error)
{
    cf_linear_problem *problem = &linear->problem;
    double *lower = copy_limits(linear->arena, problem->lower, problem->terms, -INFINITY);
    double *upper = copy_limits(linear->arena, problem->upper, problem->terms, INFINITY);
    if (!lower || !upper)
        return cf_no_memory(error);
    problem->lower = lower;
    problem->upper = upper;
    CF_TRY(check_limits(lower, upper, problem->terms, "coefficient", error));
    CF_TRY(check_constraints(problem, error));
    CF_TRY(cf_solve_progress(problem, "checking the rank", 0, error));
    CF_TRY(cf_factorise(linear, scratch, error));
    hold_idle_terms(linear, lower, upper);
    return cf_frame_build(linear, scratch, error);
}

cf_status cf_linear_prepare(const cf_linear_problem *problem, cf_arena *arena, cf_linear **linear,
                            cf_error *error)
{
    *linear = CF_NEW(arena, cf_linear, 1);
    if (!*linear)
        return cf_no_memory(error);
    **linear = (cf_linear){.problem = *problem, .arena = arena};
    cf_arena scratch = {0};
    cf_status status = prepare(*linear, &scratch, error);
    cf_arena_release(&scratch);
    return status;
}
