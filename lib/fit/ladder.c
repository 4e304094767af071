/* --degree LOW:HIGH. */
#include "core/number.h"
#include "fit/study.h"

#include <math.h>

/* Leaves `rung->max` NaN when the degree has more terms than there are rows. */
static cf_status fit_rung(const cf_fit_study *study, cf_arena *work, cf_fit_rung *rung,
                          cf_error *error)
{
    cf_fit_study own = {.settings = study->settings};
    CF_TRY(cf_fit_problem_build(study->settings, study->table, rung->degree, work, &own.problem,
                                study->warnings, error));
    rung->terms = own.problem.parameter_count;
    if (own.problem.unknown_count > own.problem.all.rows && study->rung_count > 0)
        return CF_OK;
    own.task = cf_fit_task_of(&own.problem, &own.problem.all);
    CF_TRY(cf_fit_solve_study(&own, cf_fit_plain_goal(&own.problem), work, &own.solution, error));
    rung->minimax = own.solution.minimax.values ? own.solution.minimax.max : NAN;
    rung->max = own.solution.best.max;
    rung->mean = own.solution.best.mean;
    if (!cf_args_has(study->settings->args, "cv"))
        return CF_OK;
    CF_TRY(cf_fit_make_folds(&own.problem, &own.problem.all, work, &own.folds, error));
    cf_status status = cf_fit_cross_validate(&own.task, own.solution.best.values, &own.folds, work,
                                             &own.validation, error);
    rung->held_out = status == CF_OK ? own.validation.score : NAN;
    return status == CF_BAD_INPUT || status == CF_NO_SOLUTION ? CF_OK : status;
}

static cf_status refuse_tolerance(const cf_fit_study *study, cf_error *error)
{
    cf_text errors = {0};
    for (size_t i = 0; i < study->rung_count; i++) {
        const cf_fit_rung *rung = &study->ladder[i];
        cf_text_printf(&errors, "%s%s at degree %zu", i ? ", " : "",
                       cf_rounded(fmin(rung->minimax, rung->max), 6).text, rung->degree);
    }
    cf_error_set(error, CF_NO_SOLUTION, "no degree keeps the largest error within %s: it is %s",
                 cf_rounded(study->settings->goal.tolerance, 7).text,
                 cf_text_finish(&errors, study->arena));
    cf_error_complete(error, "--tolerance", "allow higher degrees or a larger error");
    return CF_NO_SOLUTION;
}

cf_status cf_fit_climb_ladder(cf_fit_study *study, cf_error *error)
{
    const cf_fit_settings *settings = study->settings;
    study->ladder =
        CF_NEW(study->arena, cf_fit_rung, settings->highest_degree - settings->lowest_degree + 1);
    CF_TRY(cf_arena_check(study->arena, error));
    for (size_t tried = settings->lowest_degree; tried <= settings->highest_degree; tried++) {
        cf_fit_rung *rung = &study->ladder[study->rung_count];
        cf_arena work = {0};
        *rung = (cf_fit_rung){tried, 0, NAN, NAN, NAN, NAN};
        cf_status status = fit_rung(study, &work, rung, error);
        cf_arena_release(&work);
        bool out_of_reach = status == CF_NO_SOLUTION && tried < settings->highest_degree;
        if (!out_of_reach) /* of a cap or a condition, which a higher degree may keep */
            CF_TRY(status);
        if (status == CF_OK && isnan(rung->max)) {
            cf_warning_add(study->warnings, "ladder-cut",
                           "the ladder ends at degree %zu, because degree %zu has %zu terms and "
                           "there are fewer rows",
                           tried - 1, tried, rung->terms);
            break;
        }
        study->rung_count++;
    }
    study->degree = study->ladder[study->rung_count - 1].degree;
    if (isinf(settings->goal.tolerance))
        return CF_OK;
    for (size_t i = 0; i < study->rung_count; i++)
        if (study->ladder[i].max <= settings->goal.tolerance * (1 + 1e-9)) {
            study->degree = study->ladder[i].degree;
            return CF_OK;
        }
    return refuse_tolerance(study, error);
}
