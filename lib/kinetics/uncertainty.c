/* Two estimates are made, and each constant gets the larger.
 *
 * The first is the usual covariance, but for the effective number of errors of shape, with what the
 * runs' errors of level add to it. Among those is the noise of each run's first sample, which
 * scales the whole run. It sees what is left in the errors. The second is the jackknife over whole
 * runs. It also sees what differs from run to run and was absorbed by the fit, such as thermal lag
 * or an offset in temperature. */
#include "kinetics/uncertainty.h"

#include "kinetics/isoconversional.h"
#include "kinetics/search.h"

#include <gsl/gsl_cdf.h>
#include <math.h>
#include <string.h>

static const cf_effort refit_effort = {100, 1e-5};

static double student(double freedom)
{
    return gsl_cdf_tdist_Pinv(0.975, fmax(freedom, 2));
}

static bool is_at_bound(const cf_kinetic_problem *problem, int column)
{
    double low = problem->layout.lower[column];
    double high = problem->layout.upper[column];
    double value = problem->constants[column];
    return fmin(value - low, high - value) <= 1e-9 * (high - low);
}

void cf_kinetic_standings(const cf_kinetic_request *request, const cf_mesh *mesh,
                          const cf_candidate *best, cf_kinetic_errors *errors)
{
    cf_kinetic_problem problem;
    cf_kinetic_problem_set(&problem, request, mesh, best);
    for (size_t step = 0; step < best->scheme.count; step++)
        for (cf_slot slot = 0; slot < CF_SLOTS; slot++) {
            int column = problem.layout.column[step][slot];
            cf_standing standing = column == CF_NOT_FITTED         ? CF_HELD
                                   : is_at_bound(&problem, column) ? CF_AT_BOUND
                                                                   : CF_ESTIMATED;
            errors->of[step][slot] = (cf_uncertainty){standing, NAN, NAN};
        }
}

/* What can be off in one run: its initial mass and its loss, each by a share, and its temperature.
 */
enum { INITIAL_MASS, LOSS, TEMPERATURE, CAUSES };

/* Fewer than three runs cannot show how well the temperature repeats, so this is assumed. */
#define ASSUMED_OFFSET 1.0 /* K */

/* The derivatives of the errors at the optimum, with the inverse of J'WJ. */
typedef struct linearised {
    cf_kinetic_problem problem;
    cf_error_structure structure;
    double *jacobian;
    double inverse[CF_MOST_CONSTANTS * CF_MOST_CONSTANTS];
    double (*effects)[CAUSES]; /* for each run and column */
} linearised;

/* A kelvin more raises each ln k by about E/(R T^2). */
static double change_per_kelvin(const linearised *fit, double coldness, size_t row)
{
    const cf_kinetic_problem *problem = &fit->problem;
    double change = 0;
    for (size_t step = 0; step < problem->scheme.count; step++) {
        int column = problem->layout.column[step][CF_RATE];
        if (column != CF_NOT_FITTED)
            change += fit->jacobian[(size_t)column * problem->mesh->rows + row] *
                      problem->scheme.steps[step].energy * coldness * coldness / CF_GAS_CONSTANT;
    }
    return change;
}

static void find_effects(linearised *fit, double coldness)
{
    const cf_mesh *mesh = fit->problem.mesh;
    size_t count = fit->problem.layout.count;
    for (size_t run = 0; run < mesh->runs; run++)
        for (size_t j = 0; j < count; j++) {
            double pull[CAUSES] = {0};
            for (size_t i = mesh->run_start[run]; i < mesh->run_start[run + 1]; i++) {
                double leverage = mesh->weight[i] * fit->jacobian[j * mesh->rows + i];
                pull[INITIAL_MASS] += leverage * mesh->target[i];
                pull[LOSS] += leverage * (1 - mesh->target[i]);
                pull[TEMPERATURE] += leverage * change_per_kelvin(fit, coldness, i);
            }
            for (size_t k = 0; k < count && !isnan(fit->inverse[j * count + j]); k++)
                for (size_t cause = 0; cause < CAUSES; cause++)
                    fit->effects[run * count + k][cause] +=
                        fit->inverse[k * count + j] * pull[cause];
        }
}

static cf_status linearise(const cf_kinetic_request *request, const cf_mesh *mesh,
                           const cf_candidate *best, cf_arena *arena, linearised *fit,
                           cf_error *error)
{
    cf_kinetic_problem *problem = &fit->problem;
    cf_kinetic_problem_set(problem, request, mesh, best);
    size_t count = problem->layout.count;
    double *errors = CF_NEW(arena, double, mesh->rows);
    fit->jacobian = cf_arena_alloc(arena, mesh->rows, count * sizeof(double));
    fit->effects = cf_arena_alloc(arena, mesh->runs * count, sizeof *fit->effects);
    CF_TRY(cf_arena_check(arena, error));
    cf_mesh_errors(mesh, &best->scheme, &problem->layout, errors, fit->jacobian, mesh->rows);
    CF_TRY(cf_mesh_error_structure(mesh, &best->scheme, &fit->structure, error));
    if (count == 0)
        return CF_OK;
    cf_rank rank;
    CF_TRY(cf_nonlinear_covariance(&problem->solver, problem->constants, arena, &rank, fit->inverse,
                                   error));
    find_effects(fit, request->pivot);
    return CF_OK;
}

/* The variance of column `own` plus `share` of column `other`. */
static double variance_of(const linearised *fit, double per_point, size_t own, size_t other,
                          double share)
{
    const cf_mesh *mesh = fit->problem.mesh;
    size_t count = fit->problem.layout.count;
    const double *inverse = fit->inverse;
    double variance =
        per_point * (inverse[own * count + own] + 2 * share * inverse[own * count + other] +
                     share * share * inverse[other * count + other]);
    /* The fit has absorbed what the runs' levels have in common, which is one run's worth. */
    double absorbed = (double)mesh->runs / fmax((double)mesh->runs - 1, 1);
    for (size_t run = 0; run < mesh->runs; run++) {
        double effect[CAUSES];
        for (size_t cause = 0; cause < CAUSES; cause++)
            effect[cause] = fit->effects[run * count + own][cause] +
                            share * fit->effects[run * count + other][cause];
        double seen = 0;
        for (size_t i = 0; i < 2; i++)
            for (size_t j = 0; j < 2; j++)
                seen += absorbed * effect[i] * fit->structure.level[i][j] * effect[j];
        variance += fmax(seen, pow(mesh->data->curves[run].noise * effect[INITIAL_MASS], 2));
        if (mesh->runs < 3)
            variance += pow(ASSUMED_OFFSET * effect[TEMPERATURE], 2);
    }
    return variance;
}

static void estimate_from_errors(const linearised *fit, cf_kinetic_errors *errors)
{
    const cf_layout *layout = &fit->problem.layout;
    double points = errors->effective_points = fit->structure.effective_points;
    double freedom = fmax(points - (double)layout->count, points / 4);
    for (size_t step = 0; step < fit->problem.scheme.count; step++)
        for (cf_slot slot = 0; slot < CF_SLOTS; slot++) {
            cf_uncertainty *own = &errors->of[step][slot];
            if (own->standing != CF_ESTIMATED)
                continue;
            int column = layout->column[step][slot];
            int energy = layout->column[step][CF_ENERGY];
            bool with_energy = slot == CF_RATE && energy != CF_NOT_FITTED;
            own->error = sqrt(variance_of(fit, fit->structure.shape / freedom, (size_t)column,
                                          (size_t)(with_energy ? energy : column),
                                          with_energy ? layout->pivot[step] / CF_GAS_CONSTANT : 0));
            own->margin = student(freedom) * own->error;
            if (!isfinite(own->error))
                *own = (cf_uncertainty){CF_INSEPARABLE, NAN, NAN};
        }
}

static cf_status refit_without_each_run(const cf_kinetic_request *request,
                                        const cf_kinetic_data *data, const cf_candidate *best,
                                        cf_arena *arena, cf_kinetic_errors *errors, cf_error *error)
{
    size_t runs = data->count;
    cf_mesh *meshes = CF_NEW(arena, cf_mesh, runs);
    cf_curve *others = CF_NEW(arena, cf_curve, runs);
    errors->refits = CF_NEW(arena, cf_candidate, runs);
    errors->needed = CF_NEW(arena, bool, runs);
    CF_TRY(cf_arena_check(arena, error));
    bool paces_differ = cf_curves_pace_ratio(data->curves, runs) > CF_SAME_PACE;
    for (size_t run = 0; run < runs; run++) {
        memcpy(others, data->curves, runs * sizeof *others);
        others[run] = others[runs - 1];
        errors->needed[run] =
            paces_differ && cf_curves_pace_ratio(others, runs - 1) <= CF_SAME_PACE;
        errors->refits[run] = *best;
        CF_TRY(cf_mesh_build(data, CF_COARSE_BINS, run, arena, &meshes[run], error));
    }
    return cf_candidates_solve(request, meshes, true, refit_effort, errors->refits, runs, error);
}

static void widen_by_jackknife(cf_kinetic_errors *errors, size_t runs, size_t step, cf_slot slot)
{
    double mean = 0;
    double squares = 0;
    double count = 0;
    for (size_t run = 0; run < runs; run++) {
        if (errors->needed[run] || !isfinite(errors->refits[run].fit.sse))
            continue;
        double value = *cf_step_constant(&errors->refits[run].scheme.steps[step], slot);
        double offset = value - mean;
        mean += offset / ++count;
        squares += offset * (value - mean);
    }
    cf_uncertainty *own = &errors->of[step][slot];
    if (count < 2 || own->standing != CF_ESTIMATED)
        return;
    double jackknife = sqrt(squares * (count - 1) / count);
    own->error = fmax(own->error, jackknife);
    own->margin = fmax(own->margin, student(count - 1) * jackknife);
}

static cf_status estimate(const cf_kinetic_request *request, const cf_mesh *mesh,
                          const cf_candidate *candidate, cf_kinetic_errors *errors, cf_error *error)
{
    *errors = (cf_kinetic_errors){0};
    cf_kinetic_standings(request, mesh, candidate, errors);
    cf_arena arena = {0};
    linearised fit;
    cf_status status = linearise(request, mesh, candidate, &arena, &fit, error);
    if (status == CF_OK)
        estimate_from_errors(&fit, errors);
    cf_arena_release(&arena);
    return status;
}

cf_status cf_kinetic_is_determined(const cf_kinetic_request *request, const cf_mesh *mesh,
                                   const cf_candidate *candidate, bool *determined, cf_error *error)
{
    cf_kinetic_errors errors;
    CF_TRY(estimate(request, mesh, candidate, &errors, error));
    *determined = true;
    for (size_t step = 0; step < candidate->scheme.count; step++) {
        const cf_uncertainty *energy = &errors.of[step][CF_ENERGY];
        if (energy->standing != CF_HELD && !(energy->margin < candidate->scheme.steps[step].energy))
            *determined = false;
    }
    return CF_OK;
}

cf_status cf_kinetic_uncertainty(const cf_kinetic_request *request, const cf_mesh *mesh,
                                 const cf_candidate *best, cf_arena *arena,
                                 cf_kinetic_errors *errors, cf_error *error)
{
    CF_TRY(estimate(request, mesh, best, errors, error));
    if (mesh->runs < 3)
        return CF_OK;
    CF_TRY(refit_without_each_run(request, mesh->data, best, arena, errors, error));
    for (size_t step = 0; step < best->scheme.count; step++)
        for (cf_slot slot = 0; slot < CF_SLOTS; slot++)
            widen_by_jackknife(errors, mesh->runs, step, slot);
    return CF_OK;
}
