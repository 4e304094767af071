/* The stages of `fit`, in their order: degree, rejection, selection, the fit itself, what it can
 * and cannot tell, rounding, and the result. */
#include "fit/fit.h"

#include "core/number.h"
#include "fit/study.h"

#include <math.h>

cf_status cf_fit_solve_study(const cf_fit_study *study, cf_fit_goal goal, cf_arena *arena,
                             cf_fit_solution *solution, cf_error *error)
{
    cf_status status = cf_fit_solve(&study->task, goal, arena, solution, error);
    cf_error fault;
    if ((status == CF_NO_SOLUTION || status == CF_BAD_INPUT) &&
        cf_fit_check_domain(&study->problem, &fault) == CF_BAD_INPUT) {
        *error = fault;
        return CF_BAD_INPUT;
    }
    return status;
}

/* The other norms are always shown beside a two-step fit, and beside any where they cost nothing.
 */
static cf_fit_goal final_goal(const cf_fit_study *study, bool wants_figures)
{
    const size_t small_problem = 100000;
    const cf_fit_problem *problem = &study->problem;
    cf_fit_goal goal = study->settings->goal;
    bool small = study->sample.rows * problem->unknown_count <= small_problem &&
                 problem->uncertain_count == 0 && problem->condition_count == 0;
    const cf_fit_form *form =
        study->settings->measure == CF_FIT_LOG ? &problem->logarithm : &problem->plain;
    cf_fit_engine base;
    cf_error ignored;
    goal.compare =
        goal.norm == CF_TWO_STEP ||
        (small && cf_fit_engine_base(&study->task, study->arena, &base, &ignored) == CF_OK &&
         cf_fit_form_is_linear(problem, form, &base.free));
    /* Under conditions each further fit adds points, and a report must not change the model. */
    goal.trade = cf_args_has(study->settings->args, "trade") ||
                 (wants_figures && goal.norm == CF_TWO_STEP && problem->condition_count == 0);
    return goal;
}

static cf_status set_up(cf_fit_study *study, cf_error *error)
{
    const cf_fit_settings *settings = study->settings;
    study->degree = settings->highest_degree;
    if (settings->lowest_degree < settings->highest_degree)
        CF_TRY(cf_fit_climb_ladder(study, error));
    CF_TRY(cf_fit_problem_build(settings, study->table, study->degree, study->arena,
                                &study->problem, study->warnings, error));
    study->sample = study->problem.all;
    study->task = cf_fit_task_of(&study->problem, &study->sample);
    study->dropped = CF_NEW(study->arena, bool, study->problem.parameter_count);
    return cf_fit_task_unshare(&study->task, study->arena, &study->lower, &study->upper, error);
}

static cf_status check_tolerance(const cf_fit_study *study, cf_error *error)
{
    double tolerance = study->settings->goal.tolerance;
    if (study->best.max <= tolerance * (1 + 1e-9))
        return CF_OK;
    cf_error_set(error, CF_NO_SOLUTION, "the largest error, %s, is not within the tolerance of %s",
                 cf_rounded(study->best.max, 7).text, cf_rounded(tolerance, 7).text);
    cf_error_complete(error, "--tolerance",
                      study->settings->select || study->settings->round
                          ? "--select and --round can raise the largest error; try without them"
                          : "give a ladder of degrees, such as --degree 2:7");
    return CF_NO_SOLUTION;
}

static cf_status find(cf_fit_study *study, bool wants_figures, cf_error *error)
{
    const cf_fit_settings *settings = study->settings;
    bool validates = cf_args_has(settings->args, "cv") || settings->select;
    CF_TRY(set_up(study, error));
    if (!isnan(settings->reject))
        CF_TRY(cf_fit_reject(study, error));
    if (validates)
        CF_TRY(
            cf_fit_make_folds(&study->problem, &study->sample, study->arena, &study->folds, error));
    if (settings->select)
        CF_TRY(cf_fit_select(study, error));

    CF_TRY(cf_fit_solve_study(study, final_goal(study, wants_figures), study->arena,
                              &study->solution, error));
    CF_TRY(cf_fit_assess(study, error));
    study->best = study->solution.best;
    if (validates)
        CF_TRY(cf_fit_cross_validate(&study->task, study->best.values, &study->folds, study->arena,
                                     &study->validation, error));
    if (settings->bootstrap > 0)
        CF_TRY(cf_fit_bootstrap(study, error));
    if (settings->round > 0)
        CF_TRY(cf_fit_round(study, error));
    return check_tolerance(study, error);
}

static cf_status run(const cf_job *job, cf_result *result, cf_error *error)
{
    cf_fit_settings settings;
    if (job->table_count != 1)
        return cf_fail(error, CF_BAD_INPUT, "fit takes one table, not %zu", job->table_count);
    CF_TRY(cf_fit_settings_read(job->args, &settings, error));
    cf_fit_study study = {.settings = &settings,
                          .table = job->tables[0],
                          .arena = job->arena,
                          .warnings = &result->warnings};
    CF_TRY(find(&study, result->doc.wants_figures, error));
    CF_TRY(cf_fit_store(&study, error));
    CF_TRY(cf_fit_warn(&study, error));
    cf_fit_write_json(&study, result);
    CF_TRY(cf_fit_write_tables(&study, result, error));
    CF_TRY(cf_fit_describe(&study, &result->doc, error));
    return cf_arena_check(job->arena, error);
}

const cf_method cf_fit_method = {
    .name = "fit", .options = cf_fit_options, .run = run, .lets_may_hold_parameters = true};
