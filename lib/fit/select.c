/* --select. A term is a parameter whose being 0 takes a summand or a factor out of the formula.
 * With few terms every subset is cross-validated. With more, least squares proposes subsets of each
 * size, by backward elimination and by forward selection, and those are. */
#include "fit/study.h"

#include <math.h>
#include <string.h>

enum { MOST_FOR_ALL_SUBSETS = 6 };

typedef struct selector {
    cf_fit_study *study;
    const double *start; /* the fit with every term */
    size_t *terms;       /* their parameters */
    size_t count;
    bool *dropped; /* for each parameter: the subset in hand */
} selector;

static const cf_expr *without(const cf_fit_problem *problem, const cf_expr *expr,
                              const bool *dropped)
{
    cf_pool *pool = problem->relation.pool;
    const cf_expr *zero = cf_expr_number(pool, 0);
    const cf_expr *pruned = expr;
    for (size_t j = 0; j < problem->parameter_count; j++)
        if (dropped[j])
            pruned = cf_expr_substitute(pool, pruned, &problem->parameters[j].name, &zero, 1);
    return pruned == expr ? expr : cf_expr_simplify(pool, pruned);
}

const cf_expr *cf_fit_pruned(const cf_fit_study *study, const cf_expr *expr)
{
    return without(&study->problem, expr, study->dropped);
}

static bool is_coefficient(const cf_fit_problem *problem, const cf_fit_form *form, size_t j)
{
    if (form->count == 0 || form->logged[j] || form->switches[j] ||
        form->coupled[j * problem->parameter_count + j])
        return false;
    for (size_t k = 0; k < form->count; k++)
        if (cf_expr_uses_any(form->slopes[k * problem->parameter_count + j], problem->names,
                             problem->variable_count))
            return true;
    return false;
}

static bool is_exponent(const cf_fit_problem *problem, size_t j)
{
    const cf_expr *name = cf_expr_name(problem->relation.pool, problem->parameters[j].name);
    const cf_expr **nodes = NULL;
    size_t count = cf_expr_nodes(problem->plain.exprs, problem->equation_count,
                                 problem->relation.arena, &nodes);
    for (size_t i = 0; i < count; i++)
        if (nodes[i]->op == CF_OP_POWER && nodes[i]->args[1] == name)
            return true;
    return false;
}

static bool leaves_a_formula(const selector *state)
{
    const cf_fit_problem *problem = &state->study->problem;
    for (size_t k = 0; k < problem->equation_count; k++)
        if (without(problem, problem->plain.exprs[k], state->dropped)->op == CF_OP_NUMBER)
            return false;
    return true;
}

/* The constant term and the leading factor always stay. */
static void find_terms(selector *state)
{
    const cf_fit_study *study = state->study;
    const cf_fit_problem *problem = &study->problem;
    for (size_t j = 0; j < problem->parameter_count; j++) {
        bool optional = is_coefficient(problem, &problem->plain, j) ||
                        is_coefficient(problem, &problem->logarithm, j) || is_exponent(problem, j);
        for (size_t s = 0; s < cf_fit_width(problem, j); s++) {
            size_t u = problem->parameters[j].first + s;
            optional &=
                study->lower[u] < study->upper[u] && study->lower[u] <= 0 && study->upper[u] >= 0;
        }
        state->dropped[j] = optional;
        if (optional && leaves_a_formula(state)) {
            state->terms[state->count++] = j;
            study->selection.optional[j] = true;
        }
        state->dropped[j] = false;
    }
}

/* Holds the dropped terms at 0, and with them any parameter that then has no part to play, such as
 * b in a*x^b without a. Marks all of those in `gone`, unless it is NULL. */
static void hold_dropped(const selector *state, double *lower, double *upper, bool *gone)
{
    const cf_fit_problem *problem = &state->study->problem;
    bool any_coupled = false;
    for (size_t i = 0; i < problem->parameter_count * problem->parameter_count; i++)
        any_coupled |= problem->plain.coupled[i];
    for (size_t j = 0; j < problem->parameter_count; j++) {
        bool orphan = !state->dropped[j] && (any_coupled || problem->plain.switches[j]);
        for (size_t k = 0; orphan && k < problem->equation_count; k++)
            orphan = !cf_expr_uses(without(problem, problem->plain.exprs[k], state->dropped),
                                   problem->parameters[j].name);
        for (size_t s = 0; (state->dropped[j] || orphan) && s < cf_fit_width(problem, j); s++) {
            size_t u = problem->parameters[j].first + s;
            lower[u] = upper[u] = orphan ? state->start[u] : 0;
        }
        if (gone)
            gone[j] = state->dropped[j] || orphan;
    }
}

/* Leaves `solution->best.values` NULL when the subset in hand has no fit. */
static cf_status fit_subset(const selector *state, cf_fit_goal goal, cf_arena *work,
                            cf_fit_task *task, cf_fit_solution *solution, cf_error *error)
{
    double *lower = NULL;
    double *upper = NULL;
    *task = cf_fit_task_on(&state->study->task, &state->study->sample, state->start);
    task->effort = CF_FIT_BRIEF_SEARCH;
    *solution = (cf_fit_solution){0};
    CF_TRY(cf_fit_task_unshare(task, work, &lower, &upper, error));
    hold_dropped(state, lower, upper, NULL);
    if (!leaves_a_formula(state))
        return CF_OK;
    cf_status status = cf_fit_solve(task, goal, work, solution, error);
    if (status == CF_NO_SOLUTION)
        solution->best.values = NULL;
    return status == CF_NO_SOLUTION ? CF_OK : status;
}

static cf_status validate_subset(const selector *state, cf_arena *work, cf_fit_choice *choice,
                                 cf_error *error)
{
    const cf_fit_study *study = state->study;
    cf_fit_task task;
    cf_fit_solution solution;
    cf_fit_validation validation;
    CF_TRY(fit_subset(state, cf_fit_plain_goal(&study->problem), work, &task, &solution, error));
    /* Held-out errors are seldom below the fitted ones, so a subset that fits worse than the best
     * of its size predicts is spared the folds. */
    size_t count =
        study->sample.rows * (study->problem.equation_count + study->problem.uncertain_count);
    double fitted = study->settings->goal.norm == CF_L2 ? sqrt(solution.best.sse / (double)count)
                                                        : solution.best.mean;
    if (!solution.best.values || fitted > 1.05 * choice->score)
        return CF_OK;
    cf_status status =
        cf_fit_cross_validate(&task, solution.best.values, &study->folds, work, &validation, error);
    if (status == CF_OK && validation.failed + validation.undefined == 0 &&
        validation.score < choice->score) {
        choice->score = validation.score;
        choice->score_stderr = validation.score_stderr;
        memcpy(choice->dropped, state->dropped, study->problem.parameter_count * sizeof(bool));
    }
    /* A subset that is too large for the folds is no candidate. */
    return status == CF_NO_SOLUTION || status == CF_BAD_INPUT ? CF_OK : status;
}

/* Keeps the subset in hand if it is the best of its size. */
static cf_status consider(const selector *state, cf_error *error)
{
    const cf_fit_study *study = state->study;
    size_t size = 0;
    for (size_t i = 0; i < state->count; i++)
        size += !state->dropped[state->terms[i]];
    cf_fit_choice *choice = &study->selection.choices[size];
    if (isfinite(choice->score) &&
        memcmp(choice->dropped, state->dropped, study->problem.parameter_count * sizeof(bool)) == 0)
        return CF_OK;
    CF_TRY(cf_progress_report(study->task.progress, "selecting terms",
                              1 - (double)size / (double)(state->count + 1), error));
    cf_arena work = {0};
    cf_status status = validate_subset(state, &work, choice, error);
    cf_arena_release(&work);
    return status;
}

static cf_status try_all_subsets(selector *state, cf_error *error)
{
    for (size_t subset = 0; subset < (size_t)1 << state->count; subset++) {
        for (size_t i = 0; i < state->count; i++)
            state->dropped[state->terms[i]] = subset >> i & 1;
        CF_TRY(consider(state, error));
    }
    return CF_OK;
}

/* Dropping a term raises the sum of squares by its value squared over its variance factor. A term
 * that depends on others goes first, and of equals the later one. */
static cf_status find_weakest(const selector *state, cf_arena *work, size_t *weakest,
                              cf_error *error)
{
    const cf_fit_problem *problem = &state->study->problem;
    cf_fit_task task;
    cf_fit_solution solution;
    cf_fit_sensitivity sensitivity = {0};
    CF_TRY(fit_subset(state, cf_fit_goal_of(CF_L2), work, &task, &solution, error));
    if (solution.best.values)
        CF_TRY(cf_fit_sense(&solution, true, work, &sensitivity, error));
    double least = INFINITY;
    for (size_t i = 0; i < state->count; i++) {
        size_t j = state->terms[i];
        double loss = 0;
        for (size_t s = 0; sensitivity.covariance && s < cf_fit_width(problem, j); s++) {
            size_t u = problem->parameters[j].first + s;
            double value = solution.best.values[u];
            double own = value * value / sensitivity.covariance[u * problem->unknown_count + u];
            loss += sensitivity.dependent[u] || value == 0 ? 0 : own >= 0 ? own : INFINITY;
        }
        if (!state->dropped[j] && loss <= least) {
            least = loss;
            *weakest = j;
        }
    }
    return CF_OK;
}

static cf_status eliminate_backward(selector *state, cf_error *error)
{
    for (size_t left = state->count; left > 0; left--) {
        cf_arena work = {0};
        size_t weakest = 0;
        CF_TRY(consider(state, error));
        cf_status status = find_weakest(state, &work, &weakest, error);
        cf_arena_release(&work);
        CF_TRY(status);
        state->dropped[weakest] = true;
    }
    return consider(state, error);
}

static cf_status add_strongest(selector *state, cf_error *error)
{
    double least = INFINITY;
    size_t strongest = SIZE_MAX;
    for (size_t i = 0; i < state->count; i++) {
        size_t j = state->terms[i];
        if (!state->dropped[j])
            continue;
        cf_arena work = {0};
        cf_fit_task task;
        cf_fit_solution solution;
        state->dropped[j] = false;
        cf_status status = fit_subset(state, cf_fit_goal_of(CF_L2), &work, &task, &solution, error);
        state->dropped[j] = true;
        double sse = solution.best.values ? solution.best.sse : INFINITY;
        cf_arena_release(&work);
        CF_TRY(status);
        if (strongest == SIZE_MAX || sse < least * (1 - 1e-9)) {
            least = sse;
            strongest = j;
        }
    }
    state->dropped[strongest] = false;
    return CF_OK;
}

/* The smallest subset whose error is within one standard error of the least. */
static size_t simplest_good(const cf_fit_selection *selection, double noise)
{
    size_t best = 0;
    for (size_t size = 1; size < selection->count; size++)
        best = selection->choices[size].score < selection->choices[best].score ? size : best;
    double allowed = selection->choices[best].score + selection->choices[best].score_stderr + noise;
    size_t size = 0;
    while (selection->choices[size].score > allowed)
        size++;
    return size;
}

/* Forward selection can only matter up to the size that backward elimination found enough. */
static cf_status search_stepwise(selector *state, double noise, cf_error *error)
{
    const double affordable_cells = 3e8;
    CF_TRY(eliminate_backward(state, error));
    size_t enough = simplest_good(&state->study->selection, noise);
    double cells = 0;
    for (size_t size = 1; size <= enough && cells < affordable_cells; size++) {
        CF_TRY(add_strongest(state, error));
        CF_TRY(consider(state, error));
        cells += (double)state->study->sample.rows * (double)(size * state->count);
    }
    return CF_OK;
}

cf_status cf_fit_select(cf_fit_study *study, cf_error *error)
{
    const cf_fit_problem *problem = &study->problem;
    cf_fit_selection *selection = &study->selection;
    size_t parameters = problem->parameter_count;
    selector state = {.study = study,
                      .terms = CF_NEW(study->arena, size_t, parameters),
                      .dropped = CF_NEW(study->arena, bool, parameters)};
    selection->optional = CF_NEW(study->arena, bool, parameters);
    selection->choices = CF_NEW(study->arena, cf_fit_choice, parameters + 1);
    CF_TRY(cf_arena_check(study->arena, error));
    find_terms(&state);
    if (state.count == 0)
        return cf_refuse(
            error, "--select",
            "it chooses among the coefficients of summands and the exponents of factors",
            "the formula has no term that could be left out");
    selection->count = state.count + 1;
    for (size_t size = 0; size < selection->count; size++)
        selection->choices[size] =
            (cf_fit_choice){CF_NEW(study->arena, bool, parameters), size, INFINITY, 0};

    cf_fit_solution whole;
    CF_TRY(cf_arena_check(study->arena, error));
    CF_TRY(cf_fit_solve_study(study, cf_fit_goal_of(CF_L2), study->arena, &whole, error));
    state.start = whole.best.values;
    double noise = 100 * cf_fit_rounding_noise(problem, &study->sample);
    CF_TRY(state.count <= MOST_FOR_ALL_SUBSETS ? try_all_subsets(&state, error)
                                               : search_stepwise(&state, noise, error));
    selection->chosen = simplest_good(selection, noise);
    if (isinf(selection->choices[selection->chosen].score))
        return cf_fail(error, CF_NO_SOLUTION,
                       "no subset of the terms could be fitted in every fold");
    state.dropped = selection->choices[selection->chosen].dropped;
    hold_dropped(&state, study->lower, study->upper, study->dropped);
    return cf_arena_check(study->arena, error);
}
