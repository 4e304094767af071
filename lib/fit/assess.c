/* What the data can and cannot tell about each parameter. */
#include "core/number.h"
#include "fit/study.h"

#include <math.h>

enum { MOST_NAMED = 12 };

typedef enum settling { AT_START, AT_ZERO, AT_ONE, SETTLING_COUNT } settling;

static bool is_as_good(const cf_fit_study *study, const cf_fit_point *point)
{
    const cf_fit_point *before = &study->solution.best;
    cf_norm norm = study->settings->goal.norm;
    double noise =
        cf_fit_rounding_noise(&study->problem, &study->sample) * sqrt((double)study->sample.rows);
    return cf_fit_objective(point, norm) <= cf_fit_objective(before, norm) * (1 + 1e-7) + noise &&
           (norm != CF_TWO_STEP || point->max <= study->solution.cap * (1 + 1e-7) + noise);
}

static cf_status try_settling(cf_fit_study *study, settling way, bool *settled, cf_error *error)
{
    const cf_fit_problem *problem = &study->problem;
    cf_fit_task task = study->task;
    double *lower = NULL;
    double *upper = NULL;
    CF_TRY(cf_fit_task_unshare(&task, study->arena, &lower, &upper, error));
    for (size_t u = 0; u < problem->unknown_count; u++) {
        double value =
            way == AT_START && !isnan(problem->start[u]) ? problem->start[u] : way == AT_ONE;
        if (study->uncertainty.dependent[u])
            lower[u] = upper[u] = fmin(upper[u], fmax(lower[u], value));
    }
    task.start = study->solution.best.values;
    task.effort = CF_FIT_BRIEF_SEARCH;
    cf_fit_goal goal = cf_fit_plain_goal(problem);
    cf_fit_solution solution;
    cf_status status = cf_fit_solve(&task, goal, study->arena, &solution, error);
    *settled = status == CF_OK && is_as_good(study, &solution.best);
    if (*settled) {
        study->solution.best = solution.best;
        study->solution.best.left_start = false;
        study->task.lower = study->lower = lower;
        study->task.upper = study->upper = upper;
    }
    return status == CF_NO_SOLUTION ? CF_OK : status;
}

/* A direction in which the fit does not change must not be left wherever the solver stopped. Each
 * dependent unknown is held at its start, or else at 0, or else at 1, if the fit is then as good.
 * The linear engine has already put them at 0. */
static cf_status settle(cf_fit_study *study, bool *settled, cf_error *error)
{
    bool any = false;
    bool started = false;
    for (size_t u = 0; u < study->problem.unknown_count; u++) {
        any |= study->uncertainty.dependent[u];
        started |= study->uncertainty.dependent[u] && !isnan(study->problem.start[u]);
    }
    *settled = !any || (study->solution.engine->linear && !started);
    for (settling way = started ? AT_START : AT_ZERO; !*settled && way < SETTLING_COUNT; way++)
        CF_TRY(try_settling(study, way, settled, error));
    return CF_OK;
}

static bool is_member(const cf_fit_uncertainty *uncertainty, size_t u, size_t group, bool dependent)
{
    return uncertainty->group[u] == group && (!dependent || uncertainty->dependent[u]);
}

/* "a, b and c": the members of a group, or its dependent ones with their values. A parameter that
 * is in it for many sources is named once. */
static const char *list_group(const cf_fit_study *study, size_t group, bool dependent,
                              size_t *count)
{
    const size_t many_sources = 4;
    const cf_fit_problem *problem = &study->problem;
    const char **names = CF_NEW(study->arena, const char *, problem->unknown_count);
    size_t named = 0;
    *count = 0;
    for (size_t j = 0; names && j < problem->parameter_count; j++) {
        size_t before = named;
        for (size_t s = 0, u = problem->parameters[j].first; s < cf_fit_width(problem, j); s++, u++)
            if (is_member(&study->uncertainty, u, group, dependent))
                names[named++] = cf_arena_printf(
                    study->arena, "%s%s%s", cf_fit_unknown_name(problem, u, study->arena),
                    dependent ? " = " : "",
                    dependent ? cf_rounded(study->solution.best.values[u], 6).text : "");
        *count += named - before;
        if (!dependent && named - before >= many_sources) {
            names[before] = cf_arena_printf(study->arena, "%s (of %zu sources)",
                                            problem->parameters[j].name, named - before);
            named = before + 1;
        }
    }
    cf_text text = {0};
    for (size_t i = 0; i < named && i < MOST_NAMED; i++)
        cf_text_printf(&text, "%s%s", i == 0 ? "" : i + 1 == named ? " and " : ", ", names[i]);
    if (named > MOST_NAMED)
        cf_text_printf(&text, " and %zu more", named - MOST_NAMED);
    return cf_text_finish(&text, study->arena);
}

static void warn_inseparable(const cf_fit_study *study)
{
    const cf_fit_uncertainty *uncertainty = &study->uncertainty;
    for (size_t u = 0; u < study->problem.unknown_count; u++) {
        bool first = uncertainty->group[u] != 0;
        for (size_t earlier = 0; earlier < u; earlier++)
            first &= uncertainty->group[earlier] != uncertainty->group[u];
        if (!first)
            continue;
        size_t members = 0;
        size_t chosen = 0;
        const char *names = list_group(study, uncertainty->group[u], false, &members);
        const char *choice = list_group(study, uncertainty->group[u], true, &chosen);
        cf_warning_add(
            study->warnings, "not-identifiable",
            "the data cannot %s %s (rank %zu of %zu): %s is a choice, and other values fit "
            "as well but predict otherwise away from these rows",
            members > 1 ? "separate" : "determine", names, uncertainty->rank,
            study->solution.engine->free.count, choice);
    }
}

static void find_bounds_met(cf_fit_study *study, const cf_fit_sensitivity *sensitivity)
{
    const cf_fit_problem *problem = &study->problem;
    for (size_t u = 0; u < problem->unknown_count; u++) {
        double value = study->solution.best.values[u];
        bool low = value <= problem->lower[u];
        study->uncertainty.at_bound[u] = study->lower[u] < study->upper[u] &&
                                         !study->uncertainty.dependent[u] &&
                                         (low || value >= problem->upper[u]);
        if (study->uncertainty.at_bound[u])
            cf_warning_add(
                study->warnings, "at-bound",
                "%s is at its %s bound, %s: the bound sets it, not the data, so it has no "
                "standard error",
                cf_fit_unknown_name(problem, u, study->arena), low ? "lower" : "upper",
                cf_exact(value).text);
    }
    if (sensitivity->limited)
        cf_warning_add(study->warnings, "at-bound",
                       "the fit lies on the limit '%s': the data alone would go beyond it",
                       sensitivity->limited);
}

static cf_status bracket_jumps(cf_fit_study *study, cf_error *error)
{
    const cf_fit_problem *problem = &study->problem;
    for (size_t u = 0; u < problem->unknown_count; u++) {
        double bracket[2];
        if (!problem->parameters[problem->owner[u]].jumps || study->lower[u] == study->upper[u])
            continue;
        CF_TRY(cf_fit_bracket(problem, &study->sample, u, study->solution.best.values[u], bracket,
                              error));
        study->uncertainty.low[u] = fmax(bracket[0], study->lower[u]);
        study->uncertainty.high[u] = fmin(bracket[1], study->upper[u]);
        cf_warning_add(
            study->warnings, "jump-bracketed",
            "the data places the jump %s anywhere from %s to %s; its value is the middle, "
            "and it has no standard error",
            cf_fit_unknown_name(problem, u, study->arena),
            cf_rounded(study->uncertainty.low[u], 8).text,
            cf_rounded(study->uncertainty.high[u], 8).text);
    }
    return CF_OK;
}

static cf_status find_standard_errors(cf_fit_study *study, const cf_fit_sensitivity *sensitivity,
                                      cf_error *error)
{
    cf_fit_uncertainty *uncertainty = &study->uncertainty;
    size_t count = study->problem.unknown_count;
    const double *covariance = sensitivity->covariance;
    uncertainty->variance = study->solution.best.sse / (double)uncertainty->freedom;
    uncertainty->correlation = CF_NEW(study->arena, double, count *count);
    CF_TRY(cf_arena_check(study->arena, error));
    for (size_t u = 0; u < count; u++) {
        double own = sqrt(covariance[u * count + u]);
        uncertainty->stderr_of[u] = own * sqrt(uncertainty->variance);
        for (size_t v = 0; v < count; v++) {
            double ratio = covariance[u * count + v] / own / sqrt(covariance[v * count + v]);
            uncertainty->correlation[u * count + v] = isnan(ratio) ? NAN
                                                      : u == v     ? 1
                                                                   : fmin(1, fmax(-1, ratio));
        }
    }
    return CF_OK;
}

/* Why there are no standard errors, or NULL when there are. */
static const char *lack_of_errors(const cf_fit_study *study, const cf_fit_sensitivity *sensitivity)
{
    if (study->uncertainty.freedom == 0)
        return "there are no more rows than parameters, so the formula passes through them all and "
               "its errors say nothing";
    if (study->settings->goal.norm != CF_L2)
        return "only least squares has a formula for standard errors; --bootstrap 1000 estimates "
               "them";
    if (sensitivity->restrained)
        return cf_arena_printf(
            study->arena,
            "'%s' restrains the fit, so the formula for standard errors does not "
            "hold; --bootstrap 1000 estimates them",
            sensitivity->restrained);
    return NULL;
}

cf_status cf_fit_assess(cf_fit_study *study, cf_error *error)
{
    const double ill_conditioned = 1e8;
    size_t count = study->problem.unknown_count;
    cf_fit_sensitivity sensitivity;
    CF_TRY(cf_fit_sense(&study->solution, study->settings->goal.norm == CF_L2, study->arena,
                        &sensitivity, error));
    size_t known = study->sample.rows * study->problem.equation_count + sensitivity.binding;
    cf_fit_uncertainty *uncertainty = &study->uncertainty;
    *uncertainty =
        (cf_fit_uncertainty){.stderr_of = CF_NEW(study->arena, double, count),
                             .low = CF_NEW(study->arena, double, count),
                             .high = CF_NEW(study->arena, double, count),
                             .group = sensitivity.group,
                             .dependent = sensitivity.dependent,
                             .at_bound = CF_NEW(study->arena, bool, count),
                             .rank = sensitivity.rank,
                             .freedom = known > sensitivity.rank ? known - sensitivity.rank : 0,
                             .variance = NAN};
    CF_TRY(cf_arena_check(study->arena, error));
    for (size_t u = 0; u < count; u++)
        uncertainty->stderr_of[u] = uncertainty->low[u] = uncertainty->high[u] = NAN;

    if (sensitivity.rank == 0 && study->solution.engine->free.count > 0 &&
        !study->solution.engine->linear) {
        cf_error_set(error, CF_NO_SOLUTION,
                     "the fit did not converge: it ended where no parameter has any effect");
        cf_error_complete(error, "--model", "give --start or --bound");
        return CF_NO_SOLUTION;
    }
    bool settled = false;
    CF_TRY(settle(study, &settled, error));
    CF_TRY(cf_fit_check_runaway(study->solution.engine, study->solution.best.values,
                                !settled || sensitivity.condition > 100 * ill_conditioned, error));
    warn_inseparable(study);
    if (sensitivity.condition > ill_conditioned &&
        uncertainty->rank == study->solution.engine->free.count)
        cf_warning_add(
            study->warnings, "ill-conditioned",
            "the data barely separates the parameters (condition number %s): they offset "
            "one another, so keep every digit and do not read them singly",
            cf_rounded(sensitivity.condition, 2).text);
    find_bounds_met(study, &sensitivity);
    CF_TRY(bracket_jumps(study, error));
    const char *lack = lack_of_errors(study, &sensitivity);
    if (lack && uncertainty->rank > 0 &&
        (study->settings->bootstrap == 0 || uncertainty->freedom == 0))
        cf_warning_add(study->warnings, "no-stderr", "%s", lack);
    return lack ? CF_OK : find_standard_errors(study, &sensitivity, error);
}
