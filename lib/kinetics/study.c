/* The course of a study: runs, isoconversional analysis, search, final fit, errors, replay. */
#include "kinetics/study.h"

#include "core/number.h"

#include <math.h>
#include <string.h>

static cf_status examine_runs(cf_study *study, cf_tga_runs runs, cf_curve *curves, cf_error *error)
{
    for (size_t i = 0; i < runs.count; i++) {
        CF_TRY(cf_tga_restrict(&runs.items[i], study->range.low, study->range.high, error));
        CF_TRY(cf_curve_examine(&runs.items[i], study->arena, &curves[i], error));
    }
    cf_curves_compare(curves, runs.count);
    return CF_OK;
}

/* For --range auto: starts again, from the last of the lulls after drying. */
static cf_status skip_drying(cf_study *study, cf_tga_runs runs, cf_curve *curves, cf_error *error)
{
    for (size_t i = 0; i < runs.count; i++) {
        double temperature = 0;
        double loss = 0;
        if (cf_curve_drying(&curves[i], &temperature, &loss))
            study->range.low = fmax(study->range.low, temperature);
    }
    return isfinite(study->range.low) ? examine_runs(study, runs, curves, error) : CF_OK;
}

static cf_status read_runs(cf_study *study, const cf_job *job, cf_error *error)
{
    const char *range = cf_args_text(study->args, "range");
    bool is_auto = range && strcmp(range, "auto") == 0;
    study->range = (cf_span){-INFINITY, INFINITY};
    if (range && !is_auto)
        CF_TRY(cf_tga_parse_range(range, &study->range.low, &study->range.high, error));
    cf_tga_reader reader = {study->args, true, study->arena, cf_units_new(study->arena),
                            study->warnings};
    CF_TRY(cf_arena_check(study->arena, error));
    cf_tga_runs runs;
    CF_TRY(cf_tga_read(&reader, job->tables, job->table_count, &runs, error));
    cf_curve *curves = CF_NEW(study->arena, cf_curve, runs.count);
    CF_TRY(cf_arena_check(study->arena, error));
    study->data = (cf_kinetic_data){.curves = curves, .count = runs.count};
    CF_TRY(examine_runs(study, runs, curves, error));
    return is_auto ? skip_drying(study, runs, curves, error) : CF_OK;
}

/* What the curves decide about the fit: its pivot, whether mass is gained, whether E can be had. */
static void suit_request_to_runs(cf_study *study)
{
    cf_kinetic_request *request = &study->request;
    cf_span reacting = {INFINITY, -INFINITY};
    request->allows_gain = true;
    for (size_t i = 0; i < study->data.count; i++) {
        const cf_curve *curve = &study->data.curves[i];
        request->pivot += 1 / cf_curve_temperature_at(curve, 0.5) / (double)study->data.count;
        /* Buoyancy stays under about half a percent of a sample; oxidation need not. */
        bool gains = curve->loss < 0 || curve->gain > fmax(0.01, 0.03 * curve->swing);
        request->allows_gain = request->allows_gain && gains;
        for (int tenth = 1; tenth < 10; tenth++) {
            reacting.low = fmin(reacting.low, cf_curve_temperature_at(curve, tenth / 10.0));
            reacting.high = fmax(reacting.high, cf_curve_temperature_at(curve, tenth / 10.0));
        }
    }
    study->pace_ratio = cf_curves_pace_ratio(study->data.curves, study->data.count);
    study->one_temperature = reacting.high - reacting.low < 2;
    for (size_t i = 0; i < study->data.count; i++)
        study->one_temperature &= study->data.curves[i].programme == CF_HOLD;
    for (size_t i = 0; i < request->limit_count; i++)
        study->one_temperature &= request->limits[i].slot > CF_ENERGY;
    if (study->one_temperature)
        request->limits[request->limit_count++] = (cf_limit){CF_ENERGY, 0, 0, 0};
}

static cf_status need_convergence(const cf_candidate *candidate, const char *which, cf_error *error)
{
    if (candidate->converged && isfinite(candidate->fit.sse))
        return CF_OK;
    cf_error_set(error, CF_NO_SOLUTION, "the %s fit of %zu step%s did not converge", which,
                 candidate->scheme.count, cf_plural(candidate->scheme.count));
    cf_error_advise(error, "try fewer --steps, or hold a constant with --fix, as in --fix n=1");
    return CF_NO_SOLUTION;
}

/* Where constants can trade off almost freely, the optimum lies along a flat valley, and a looser
 * test accepts any point on its floor. */
static cf_status polish(cf_study *study, const cf_mesh *mesh, cf_norm norm, double cap,
                        const char *which, cf_error *error)
{
    static const cf_effort efforts[] = {{200, 1e-8}, {500, 1e-6}, {500, 1e-4}};
    CF_TRY(cf_progress_report(study->request.progress, "final fit", 0, error));
    study->best.converged = false;
    for (size_t i = 0; i < CF_COUNT(efforts) && !study->best.converged; i++)
        CF_TRY(
            cf_candidate_solve(&study->request, mesh, norm, cap, efforts[i], &study->best, error));
    return need_convergence(&study->best, which, error);
}

static cf_status fit_other_norm(cf_study *study, cf_error *error)
{
    const cf_kinetic_request *request = &study->request;
    cf_mesh every_sample;
    CF_TRY(cf_mesh_build(&study->data, 0, SIZE_MAX, study->arena, &every_sample, error));
    if (request->norm == CF_L1)
        return polish(study, &every_sample, CF_L1, INFINITY, "L1", error);
    CF_TRY(polish(study, &every_sample, CF_MINIMAX, INFINITY, "minimax", error));
    study->minimax = study->best.fit.max;
    if (request->norm == CF_MINIMAX)
        return CF_OK;
    study->cap = isnan(request->cap) ? (1 + request->slack) * study->minimax : request->cap;
    if (study->cap < study->minimax) {
        cf_error_set(error, CF_NO_SOLUTION, "the cap of %s is below the minimax error, %s",
                     cf_rounded(study->cap, 6).text, cf_rounded(study->minimax, 6).text);
        cf_error_complete(error, "--cap", "raise the cap, or allow more --steps");
        return CF_NO_SOLUTION;
    }
    return polish(study, &every_sample, CF_L1, study->cap, "capped L1", error);
}

static void forget_errors(cf_kinetic_errors *errors)
{
    for (size_t step = 0; step < CF_MOST_STEPS; step++)
        for (cf_slot slot = 0; slot < CF_SLOTS; slot++)
            errors->of[step][slot].error = errors->of[step][slot].margin = NAN;
}

static cf_status fit(cf_study *study, cf_error *error)
{
    const cf_kinetic_request *request = &study->request;
    cf_mesh coarse;
    cf_mesh medium;

    CF_TRY(cf_mesh_build(&study->data, CF_COARSE_BINS, SIZE_MAX, study->arena, &coarse, error));
    CF_TRY(cf_mesh_build(&study->data, CF_MEDIUM_BINS, SIZE_MAX, study->arena, &medium, error));

    cf_guide_set(&study->guide, request, &study->data, &study->isoconversional);
    CF_TRY(
        cf_kinetic_search(&study->guide, &coarse, &medium, study->arena, &study->ranking, error));
    study->best = study->ranking.items[study->ranking.chosen].candidate;
    CF_TRY(cf_mesh_correct(&medium, &study->best.scheme, error));
    CF_TRY(polish(study, &medium, CF_L2, INFINITY, "least-squares", error));
    study->least_squares = study->best;
    CF_TRY(cf_kinetic_uncertainty(request, &medium, &study->best, study->arena, &study->errors,
                                  error));
    /* At one pace, an error would hold only for a reaction model that nobody has vouched for. */
    if (study->pace_ratio <= CF_SAME_PACE && !request->reaction_given && request->limit_count == 0)
        forget_errors(&study->errors);
    study->minimax = study->cap = NAN;
    if (request->norm == CF_L2)
        return CF_OK;
    CF_TRY(fit_other_norm(study, error));
    cf_kinetic_standings(request, &medium, &study->best, &study->errors);
    return CF_OK;
}

/* All runs end to end, each weighing the same. */
typedef struct pooled {
    size_t count;
    size_t *start; /* of each run */
    double *measured, *weights, *predicted, *held_out;
} pooled;

static cf_status pool_runs(const cf_study *study, pooled *all, cf_error *error)
{
    *all = (pooled){.start = CF_NEW(study->arena, size_t, study->data.count)};
    for (size_t i = 0; i < study->data.count; i++)
        all->count += study->data.curves[i].run.count;
    all->measured = CF_NEW(study->arena, double, all->count);
    all->weights = CF_NEW(study->arena, double, all->count);
    all->predicted = CF_NEW(study->arena, double, all->count);
    all->held_out = CF_NEW(study->arena, double, all->count);
    CF_TRY(cf_arena_check(study->arena, error));
    for (size_t i = 0, row = 0; i < study->data.count; i++) {
        const cf_tga_run *run = &study->data.curves[i].run;
        all->start[i] = row;
        for (size_t sample = 0; sample < run->count; sample++, row++) {
            all->measured[row] = run->mass[sample];
            all->weights[row] = 1 / (double)run->count;
        }
    }
    return CF_OK;
}

static cf_statistics replay_run(const cf_scheme *scheme, const cf_tga_run *run, double *predicted,
                                double *alpha)
{
    cf_scheme_simulate(scheme, run->time, run->temperature, run->count, predicted, alpha);
    return cf_statistics_of(predicted, run->mass, NULL, run->count);
}

/* Simulates the scheme as a model file gives it back, with the integrator of eval and emit. */
static cf_status replay(cf_study *study, cf_error *error)
{
    json_t *json = json_pack("{ssso}", "scheme", cf_scheme_names[study->best.scheme.type], "steps",
                             cf_scheme_steps_json(&study->best.scheme, NULL));
    cf_json_own(study->arena, json);
    study->replays = CF_NEW(study->arena, cf_replay, study->data.count);
    pooled all;
    cf_scheme stored;
    CF_TRY(pool_runs(study, &all, error));
    CF_TRY(cf_scheme_from_json(json, &stored, error));
    const cf_candidate *refits = study->errors.refits;
#pragma omp parallel for schedule(dynamic)
    for (size_t i = 0; i < study->data.count; i++) {
        const cf_tga_run *run = &study->data.curves[i].run;
        cf_replay *own = &study->replays[i];
        double alpha[CF_MOST_STEPS];
        own->predicted = all.predicted + all.start[i];
        own->statistics = replay_run(&stored, run, own->predicted, own->alpha);
        own->held_out_rmse =
            refits ? replay_run(&refits[i].scheme, run, all.held_out + all.start[i], alpha).rmse
                   : NAN;
    }
    study->statistics = cf_statistics_of(all.predicted, all.measured, all.weights, all.count);
    if (refits && study->request.norm == CF_L2)
        study->validation = cf_statistics_of(all.held_out, all.measured, all.weights, all.count);
    return CF_OK;
}

static const char *const *product_names(const cf_study *study)
{
    static const char *const measured[] = {"gas", "tar", "char"};
    static const char *const unmeasured[CF_MOST_STEPS][CF_MOST_STEPS] = {
        {"volatiles and char"},
        {"volatiles", "char"},
        {"volatiles 1", "volatiles 2", "char"},
        {"volatiles 1", "volatiles 2", "volatiles 3", "char"},
        {"volatiles 1", "volatiles 2", "volatiles 3", "volatiles 4", "char"}};
    if (study->request.type != CF_COMPETING)
        return NULL;
    return study->data.yield_count > 0 ? measured : unmeasured[study->best.scheme.count - 1];
}

cf_status cf_study_run(cf_study *study, const cf_job *job, cf_error *error)
{
    CF_TRY(cf_study_read_request(study, error));
    CF_TRY(read_runs(study, job, error));
    CF_TRY(cf_study_read_yields(study, error));
    suit_request_to_runs(study);
    CF_TRY(cf_isoconversional_analyse(study->data.curves, study->data.count, study->arena,
                                      &study->isoconversional, error));
    CF_TRY(fit(study, error));
    study->products = product_names(study);
    return replay(study, error);
}

static cf_constant constant_of(const cf_study *study, size_t index, cf_slot slot)
{
    static const char *const units[CF_SLOTS] = {"1/s", "J/mol", "", "", ""};
    cf_reaction_step step = study->best.scheme.steps[index];
    bool is_shared = study->request.type == CF_COMPETING && (slot == CF_N || slot == CF_M);
    cf_uncertainty own = study->errors.of[index][slot];
    char name[16];
    cf_format(name, sizeof name, is_shared ? "%c" : "%c%zu", CF_SLOT_LETTERS[slot], index + 1);
    cf_constant constant = cf_constant_of(name, units[slot], own.standing,
                                          *cf_step_constant(&step, slot), own.error, own.margin);
    /* An interval that is symmetric can reach values that the constant cannot take. */
    if (slot != CF_RATE && constant.low < 0 && (slot != CF_WEIGHT || !study->request.allows_gain))
        constant.low = 0;
    if ((slot == CF_WEIGHT || slot == CF_M) && constant.high > 1)
        constant.high = 1;
    return slot == CF_RATE ? cf_constant_exp(constant) : constant;
}

size_t cf_study_constants(const cf_study *study, cf_constant constants[CF_MOST_CONSTANTS])
{
    const cf_scheme *scheme = &study->best.scheme;
    size_t count = 0;
    for (size_t step = 0; step < scheme->count; step++) {
        unsigned exponents = cf_reaction_families[scheme->steps[step].reaction.family].exponents;
        if (scheme->type == CF_COMPETING && step > 0)
            exponents = 0;
        for (cf_slot slot = 0; slot < CF_SLOTS; slot++)
            if ((slot != CF_N || exponents > 0) && (slot != CF_M || exponents > 1))
                constants[count++] = constant_of(study, step, slot);
    }
    return count;
}
