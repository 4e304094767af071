/* Some formulas fit best in a limit: a*(1 - exp(-b*x)) becomes a straight line as a grows and b
 * shrinks. A solver follows that until rounding stops it, and the place where it stops looks like
 * an optimum. It shows in a parameter far beyond its natural size, together with terms that cancel
 * or slopes that can no longer be told apart. */
#include "core/number.h"
#include "fit/guess.h"
#include "fit/study.h"

#include <math.h>

/* The fourth difference over tiny changes of the unknowns is nothing but rounding. */
static cf_status measure_roughness(const cf_fit_study *study, const cf_fit_sample *sample,
                                   cf_arena *work, double *roughness, cf_error *error)
{
    static const double weights[] = {1, -4, 6, -4, 1};
    const double change = 1e-5;
    const cf_fit_problem *problem = &study->problem;
    size_t count = sample->rows * problem->equation_count;
    double *values = CF_NEW(work, double, problem->unknown_count);
    double *errors = CF_NEW(work, double, count);
    double *difference = CF_NEW(work, double, count);
    CF_TRY(cf_arena_check(work, error));
    for (size_t step = 0; step < CF_COUNT(weights); step++) {
        for (size_t u = 0; u < problem->unknown_count; u++)
            values[u] =
                study->solution.best.values[u] *
                (problem->parameters[problem->owner[u]].threshold ? 1 : 1 + change * (double)step);
        CF_TRY(cf_fit_errors(problem, sample, values, (cf_fit_output){.values = errors}, error));
        for (size_t i = 0; i < count; i++)
            difference[i] += isfinite(errors[i]) ? weights[step] * errors[i] : 0;
    }
    *roughness =
        cf_fit_figures(difference, count, NULL, 1).mean / cf_fit_rounding_noise(problem, sample);
    return CF_OK;
}

static cf_status check(const cf_fit_study *study, bool degenerate, cf_arena *work, cf_error *error)
{
    const size_t checked_rows = 200;
    const double far_beyond = 1e5;
    const double rough = 1e3;
    const cf_fit_problem *problem = &study->problem;
    const double *values = study->solution.best.values;
    cf_fit_sample sample;
    cf_fit_guess *guesses = NULL;
    CF_TRY(cf_fit_sample_thin(problem, &study->sample, checked_rows, work, &sample, error));
    CF_TRY(cf_fit_guesses(problem, &sample, study->lower, study->upper, work, &guesses, error));
    size_t u = 0;
    while (u < problem->unknown_count &&
           (values[u] <= study->lower[u] || values[u] >= study->upper[u] ||
            fabs(values[u]) < far_beyond * guesses[problem->owner[u]].size))
        u++;
    if (u == problem->unknown_count)
        return CF_OK;
    double roughness = 0;
    CF_TRY(measure_roughness(study, &sample, work, &roughness, error));
    if (!degenerate && roughness < rough)
        return CF_OK;
    const char *name = cf_fit_unknown_name(problem, u, work);
    cf_error_set(error, CF_NO_SOLUTION,
                 "the fit did not converge: it keeps improving as %s grows without limit (it had "
                 "reached %s)",
                 name, cf_rounded(values[u], 3).text);
    cf_error_place(error, "--model");
    cf_error_advise(
        error,
        "the data asks for the simpler formula that this one becomes in that limit; fit "
        "that, or give --bound %s=LOW:HIGH",
        name);
    return CF_NO_SOLUTION;
}

cf_status cf_fit_check_runaway(const cf_fit_study *study, bool degenerate, cf_error *error)
{
    const cf_fit_problem *problem = &study->problem;
    const cf_fit_engine *engine = study->solution.engine;
    if (engine->exact || cf_fit_form_is_linear(problem, &problem->plain, &engine->free) ||
        cf_fit_form_is_linear(problem, &problem->logarithm, &engine->free))
        return CF_OK;
    cf_arena work = {0};
    cf_status status = check(study, degenerate, &work, error);
    cf_arena_release(&work);
    return status;
}
