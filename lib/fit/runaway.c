/* Some formulas fit best in a limit: a*(1 - exp(-b*x)) becomes a straight line as a grows and b
 * shrinks. A solver follows that until rounding stops it, and the place where it stops looks like
 * an optimum. It shows in a parameter far beyond its natural size, together with terms that cancel
 * or slopes that can no longer be told apart. */
#include "core/number.h"
#include "fit/engine.h"
#include "fit/guess.h"

#include <math.h>

/* How far a tiny change of each unknown misses what its slope predicts, in rounding errors. */
static cf_status measure_roughness(const cf_fit_engine *engine, const cf_fit_sample *sample,
                                   const double *values, cf_arena *work, double *roughness,
                                   cf_error *error)
{
    const double change = 1e-6;
    const cf_fit_problem *problem = engine->task.problem;
    size_t count = sample->rows * problem->equation_count;
    double *moved = cf_arena_copy(work, values, problem->unknown_count, sizeof(double));
    double *above = CF_NEW(work, double, count);
    double *below = CF_NEW(work, double, count);
    double *slopes = CF_NEW(work, double, count * engine->free.count);
    CF_TRY(cf_arena_check(work, error));
    CF_TRY(cf_fit_errors(problem, sample, values,
                         (cf_fit_output){above, slopes, count, &engine->free}, error));
    for (size_t i = 0; i < engine->free.count; i++) {
        size_t u = engine->free.unknowns[i];
        double step = problem->plain.switches[problem->owner[u]] ||
                              problem->parameters[problem->owner[u]].threshold
                          ? 0
                          : change * values[u];
        moved[u] = values[u] + step;
        CF_TRY(cf_fit_errors(problem, sample, moved, (cf_fit_output){.values = above}, error));
        moved[u] = values[u] - step;
        CF_TRY(cf_fit_errors(problem, sample, moved, (cf_fit_output){.values = below}, error));
        moved[u] = values[u];
        for (size_t row = 0; row < count; row++) {
            double miss = fabs(above[row] - below[row] - 2 * step * slopes[i * count + row]);
            *roughness += isfinite(miss) ? miss / (double)count : 0;
        }
    }
    *roughness /= cf_fit_rounding_noise(problem, sample);
    return CF_OK;
}

static cf_status check(const cf_fit_engine *engine, const double *values, bool degenerate,
                       cf_arena *work, cf_error *error)
{
    const size_t checked_rows = 200;
    const double far_beyond = 1e5;
    const double rough = 1e3;
    const cf_fit_task *task = &engine->task;
    const cf_fit_problem *problem = task->problem;
    cf_fit_sample sample;
    cf_fit_guess *guesses = NULL;
    CF_TRY(cf_fit_sample_thin(problem, task->sample, checked_rows, work, &sample, error));
    CF_TRY(cf_fit_guesses(problem, &sample, task->lower, task->upper, work, &guesses, error));
    size_t u = 0;
    while (u < problem->unknown_count &&
           (values[u] <= task->lower[u] || values[u] >= task->upper[u] ||
            fabs(values[u]) < far_beyond * guesses[problem->owner[u]].size))
        u++;
    if (u == problem->unknown_count)
        return CF_OK;
    double roughness = 0;
    CF_TRY(measure_roughness(engine, &sample, values, work, &roughness, error));
    if (!degenerate && !(roughness > rough))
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

cf_status cf_fit_check_runaway(const cf_fit_engine *engine, const double *values, bool degenerate,
                               cf_error *error)
{
    const cf_fit_problem *problem = engine->task.problem;
    if (engine->exact || cf_fit_form_is_linear(problem, &problem->plain, &engine->free) ||
        cf_fit_form_is_linear(problem, &problem->logarithm, &engine->free))
        return CF_OK;
    cf_arena work = {0};
    cf_status status = check(engine, values, degenerate, &work, error);
    cf_arena_release(&work);
    return status;
}
