#include "kinetics/candidate.h"

#include <math.h>
#include <string.h>

/* Limits that hold unless --bound replaces them. They are wider than anything that is reported for
 * the decomposition of solids; a step that needs more is imitating something else. */
#define LOWEST_ENERGY 10e3
#define HIGHEST_ENERGY 800e3
#define HIGHEST_EXPONENT 8.0
#define LOG_RATE_REACH 150.0
#define HIGHEST_ACTIVATION 400.0 /* E/RT: with the rate's reach, A stays a finite double */

double *cf_step_constant(cf_reaction_step *step, cf_slot slot)
{
    double *const constants[CF_SLOTS] = {&step->log_factor, &step->energy, &step->reaction.n,
                                         &step->reaction.m, &step->weight};
    return constants[slot];
}

static cf_span default_limits(const cf_kinetic_request *request, const cf_candidate *candidate,
                              size_t step, cf_slot slot)
{
    const cf_reaction_model *model = candidate->models[step];
    size_t count = candidate->scheme.count;
    double volatile_share = step + 1 < count;
    switch (slot) {
    case CF_RATE:
        return (cf_span){-LOG_RATE_REACH, LOG_RATE_REACH};
    case CF_ENERGY:
        return (cf_span){
            LOWEST_ENERGY,
            fmax(fmin(HIGHEST_ENERGY, HIGHEST_ACTIVATION * CF_GAS_CONSTANT / request->pivot),
                 LOWEST_ENERGY)};
    case CF_N:
        if (model->fitted < 1)
            return (cf_span){model->reaction.n, model->reaction.n};
        return (cf_span){cf_reaction_families[model->reaction.family].lowest_n, HIGHEST_EXPONENT};
    case CF_M:
        return (cf_span){0, model->fitted < 2 ? 0 : CF_HIGHEST_M};
    default:
        if (request->type == CF_COMPETING && count > 1)
            return (cf_span){volatile_share, volatile_share};
        return (cf_span){request->allows_gain ? -100 : 0, 1};
    }
}

/* Applies the user's limits, later ones over earlier ones. Those for one step wait until the
 * candidate has the number of steps that was asked for. Returns whether there were any. */
static bool apply_limits(const cf_kinetic_request *request, const cf_candidate *candidate,
                         size_t step, cf_slot slot, cf_span *span)
{
    const cf_reaction_model *model = candidate->models[step];
    if ((slot == CF_N && model->fitted < 1) || (slot == CF_M && model->fitted < 2))
        return false;
    bool any = false;
    for (size_t i = 0; i < request->limit_count; i++) {
        const cf_limit *limit = &request->limits[i];
        bool is_own = limit->step == step + 1 && candidate->scheme.count == request->steps;
        if (limit->slot != slot || (limit->step != 0 && !is_own))
            continue;
        if (slot == CF_RATE && !any)
            *span = (cf_span){-LOG_RATE_REACH, LOG_RATE_REACH + HIGHEST_ACTIVATION};
        if (slot == CF_WEIGHT && !any)
            *span = (cf_span){fmin(span->low, 0), 1};
        span->low = isfinite(limit->low) ? limit->low : fmin(span->low, limit->high);
        span->high = isfinite(limit->high) ? limit->high : fmax(span->high, limit->low);
        any = true;
    }
    if (slot == CF_N) {
        double lowest = cf_reaction_families[model->reaction.family].lowest_n;
        *span = (cf_span){fmax(span->low, lowest), fmax(span->high, lowest)};
    }
    return any;
}

static void lay_out_step(cf_kinetic_problem *problem, const cf_kinetic_request *request,
                         const cf_candidate *candidate, size_t index)
{
    cf_layout *layout = &problem->layout;
    cf_reaction_step *step = &problem->scheme.steps[index];
    double log_rate = step->log_factor - step->energy * request->pivot / CF_GAS_CONSTANT;
    for (cf_slot slot = CF_SLOTS; slot-- > 0;) {
        layout->column[index][slot] = CF_NOT_FITTED;
        if (request->type == CF_COMPETING && index > 0 && (slot == CF_N || slot == CF_M))
            continue;
        cf_span span = default_limits(request, candidate, index, slot);
        bool limited = apply_limits(request, candidate, index, slot, &span);
        double *constant = cf_step_constant(step, slot);
        if (slot == CF_RATE) {
            /* E is inside its limits by now; the step keeps its pace whatever that did to it. */
            layout->pivot[index] = limited ? 0 : request->pivot;
            *constant =
                log_rate + step->energy * (request->pivot - layout->pivot[index]) / CF_GAS_CONSTANT;
        }
        *constant = fmin(fmax(*constant, span.low), span.high);
        if (span.low < span.high) {
            layout->lower[layout->count] = span.low;
            layout->upper[layout->count] = span.high;
            problem->constants[layout->count] = *constant;
            layout->column[index][slot] = (int)layout->count++;
        }
    }
}

/* The scheme at the solver's constants. `problem->scheme` holds rates at the pivot, not ln A. */
static cf_scheme scheme_at(const cf_kinetic_problem *problem, const double *constants)
{
    cf_scheme scheme = problem->scheme;
    for (size_t i = 0; i < scheme.count; i++) {
        cf_reaction_step *step = &scheme.steps[i];
        for (cf_slot slot = 0; slot < CF_SLOTS; slot++)
            if (problem->layout.column[i][slot] != CF_NOT_FITTED)
                *cf_step_constant(step, slot) = constants[problem->layout.column[i][slot]];
        step->log_factor += step->energy * problem->layout.pivot[i] / CF_GAS_CONSTANT;
        if (scheme.type == CF_COMPETING)
            step->reaction = scheme.steps[0].reaction;
    }
    return scheme;
}

static double total_weight(const cf_scheme *scheme)
{
    double total = 0;
    for (size_t i = 0; i < scheme->count; i++)
        total += scheme->steps[i].weight;
    return total;
}

static cf_status evaluate(const void *context, const double *constants, double *values,
                          double *jacobian, cf_error *error)
{
    (void)error;
    const cf_kinetic_problem *problem = context;
    const cf_layout *layout = &problem->layout;
    size_t rows = problem->mesh->rows;
    size_t stride = rows + problem->solver.constraint_count;
    cf_scheme scheme = scheme_at(problem, constants);
    cf_mesh_errors(problem->mesh, &scheme, layout, values, jacobian, stride);
    if (stride == rows)
        return CF_OK;
    values[rows] = total_weight(&scheme);
    for (size_t j = 0; jacobian && j < layout->count; j++)
        jacobian[j * stride + rows] = 0;
    for (size_t i = 0; jacobian && i < scheme.count; i++)
        if (layout->column[i][CF_WEIGHT] != CF_NOT_FITTED)
            jacobian[(size_t)layout->column[i][CF_WEIGHT] * stride + rows] = 1;
    return CF_OK;
}

void cf_kinetic_problem_set(cf_kinetic_problem *problem, const cf_kinetic_request *request,
                            const cf_mesh *mesh, const cf_candidate *candidate)
{
    static const double least_total = -INFINITY;
    static const double whole_sample = 1;
    *problem = (cf_kinetic_problem){.mesh = mesh, .scheme = candidate->scheme};
    for (size_t i = 0; i < candidate->scheme.count; i++)
        lay_out_step(problem, request, candidate, i);
    problem->solver = (cf_nonlinear_problem){.rows = mesh->rows,
                                             .parameters = problem->layout.count,
                                             .evaluate = evaluate,
                                             .context = problem,
                                             .weight = mesh->weight,
                                             .lower = problem->layout.lower,
                                             .upper = problem->layout.upper,
                                             .constraint_lower = &least_total,
                                             .constraint_upper = &whole_sample};
}

static cf_status run_solver(cf_kinetic_problem *problem, cf_norm norm, double cap,
                            cf_candidate *candidate, cf_error *error)
{
    const cf_nonlinear_problem *solver = &problem->solver;
    cf_nonlinear_fit *fit = &candidate->fit;
    *fit = (cf_nonlinear_fit){INFINITY, INFINITY, INFINITY, 0};
    cf_status status =
        norm == CF_L2        ? cf_nonlinear_least_squares(solver, problem->constants, fit, error)
        : norm == CF_MINIMAX ? cf_nonlinear_minimax(solver, problem->constants, fit, error)
                             : cf_nonlinear_l1(solver, cap, problem->constants, fit, error);
    candidate->converged = status == CF_OK;
    candidate->scheme = scheme_at(problem, problem->constants);
    if (!isfinite(fit->sse))
        fit->sse = INFINITY;
    return status == CF_NO_SOLUTION ? CF_OK : status;
}

/* Takes any excess over the whole sample from the weights that are free to give it. */
static void shed_excess(cf_kinetic_problem *problem)
{
    const cf_layout *layout = &problem->layout;
    cf_scheme scheme = scheme_at(problem, problem->constants);
    double excess = total_weight(&scheme) - 1;
    double room[CF_MOST_STEPS] = {0};
    double all_room = 0;
    for (size_t i = 0; i < scheme.count; i++) {
        int column = layout->column[i][CF_WEIGHT];
        if (column != CF_NOT_FITTED)
            room[i] = fmax(problem->constants[column] - fmax(layout->lower[column], 0), 0);
        all_room += room[i];
    }
    for (size_t i = 0; excess > 0 && i < scheme.count; i++)
        if (room[i] > 0)
            problem->constants[layout->column[i][CF_WEIGHT]] -=
                room[i] * fmin(excess / all_room, 1);
}

cf_status cf_candidate_solve(const cf_kinetic_request *request, const cf_mesh *mesh, cf_norm norm,
                             double cap, cf_effort effort, cf_candidate *candidate, cf_error *error)
{
    cf_kinetic_problem problem;
    cf_kinetic_problem_set(&problem, request, mesh, candidate);
    problem.solver.max_steps = effort.max_steps;
    problem.solver.tolerance = effort.tolerance;
    problem.solver.progress = norm == CF_L2 ? NULL : request->progress;
    candidate->parameters = problem.layout.count;
    if (request->type == CF_COMPETING || candidate->scheme.count == 1)
        return run_solver(&problem, norm, cap, candidate, error);

    /* The steps cannot remove more than the whole sample. That is left out, which is quicker,
     * unless it is likely to bind. */
    if (total_weight(&candidate->scheme) < 0.97) {
        CF_TRY(run_solver(&problem, norm, cap, candidate, error));
        if (total_weight(&candidate->scheme) <= 1)
            return CF_OK;
    }
    problem.solver.constraint_count = 1;
    shed_excess(&problem);
    CF_TRY(run_solver(&problem, norm, cap, candidate, error));
    if (total_weight(&candidate->scheme) > 1 + 1e-6)
        candidate->fit.sse = INFINITY;
    shed_excess(&problem);
    candidate->scheme = scheme_at(&problem, problem.constants);
    return CF_OK;
}

cf_status cf_candidates_solve(const cf_kinetic_request *request, const cf_mesh *meshes,
                              bool own_meshes, cf_effort effort, cf_candidate *candidates,
                              size_t count, cf_error *error)
{
    size_t first_failure = count;
#pragma omp parallel for schedule(dynamic) if (count > 1)
    for (size_t i = 0; i < count; i++) {
        cf_error own_error;
        const cf_mesh *mesh = own_meshes ? &meshes[i] : meshes;
        if (cf_candidate_solve(request, mesh, CF_L2, INFINITY, effort, &candidates[i],
                               &own_error) == CF_OK)
            continue;
#pragma omp critical(cf_candidate_failure)
        if (i < first_failure) {
            first_failure = i;
            *error = own_error;
        }
    }
    return first_failure < count ? error->status : CF_OK;
}

const char *cf_candidate_reactions(const cf_candidate *candidate, cf_arena *arena)
{
    bool shared = true;
    cf_text text = {0};
    for (size_t i = 0; i < candidate->scheme.count; i++) {
        shared = shared && candidate->models[i] == candidate->models[0];
        cf_text_printf(&text, "%s%s", i > 0 ? "," : "", candidate->models[i]->name);
    }
    const char *list = cf_text_finish(&text, arena);
    return shared ? candidate->models[0]->name : list;
}

bool cf_candidates_match(const cf_candidate *one, const cf_candidate *other)
{
    bool same = one->scheme.count == other->scheme.count;
    for (size_t i = 0; same && i < one->scheme.count; i++)
        same = one->models[i] == other->models[i];
    return same;
}
