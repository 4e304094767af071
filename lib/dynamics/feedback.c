#include "dynamics/feedback.h"

#include "dynamics/series.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_STEPS = 25, FURTHER_STEPS = 3, HALVINGS = 6, PRUNE_EVERY = 4 };

/* A step that gains less than this in the logarithm of the posterior is the last. */
static const double ENOUGH = 0.05;

/* A measurement this close to a limit, as a share of the output's deviation, is at it. */
static const double AT_LIMIT = 1e-3;

void cf_mark_saturated(const cf_expansion *model, const double *measured, const double *unlimited,
                       size_t count, bool *ignored)
{
    const cf_interval limits = model->limits;
    const double margin = AT_LIMIT * model->output.scale;
    for (size_t k = 0; k < count; k++)
        ignored[k] =
            (measured[k] >= limits.high - margin && (!unlimited || unlimited[k] >= limits.high)) ||
            (measured[k] <= limits.low + margin && (!unlimited || unlimited[k] <= limits.low));
}

typedef struct descent {
    const cf_training *training;
    const double *measured;
    bool *ignored;
    cf_candidate *current;
    cf_candidate *next;
    double *output;
    double *unlimited;
    double *slopes;
    size_t slope_count;
} descent;

/* The states that feedback reaches: whole sections, up to its deepest filter. */
static size_t states_in_loop(const cf_expansion *model)
{
    size_t deepest = 0;
    for (size_t j = 0; j < model->term_count; j++)
        if (cf_term_feedback(model, &model->terms[j]) > 0 && model->terms[j].filter > deepest)
            deepest = model->terms[j].filter;
    size_t count = 0;
    for (size_t s = 0; count < deepest; s++)
        count += model->basis.sections[s].order;
    return count;
}

/* Runs the current model, and gives the regression of a Gauss-Newton step from it. */
static cf_design linearise(const descent *fit)
{
    const cf_training *training = fit->training;
    cf_candidate_run(training, fit->current, fit->output, fit->unlimited, fit->slopes,
                     fit->slope_count);
    if (fit->ignored)
        cf_mark_saturated(&fit->current->model, fit->measured, fit->unlimited, training->samples,
                          fit->ignored);
    cf_design design = cf_candidate_design(training, fit->current);
    design.unlimited = fit->unlimited;
    design.slopes = fit->slopes;
    design.slope_count = fit->slope_count;
    return design;
}

/* The errors of a run, with the penalty that the priors of the next model put on `point`. */
static double misfit_of(const descent *fit, const cf_candidate *point, const double *unlimited)
{
    const cf_training *training = fit->training;
    const cf_expansion *model = &point->model;
    const size_t from = cf_candidate_design(training, point).from;
    double sum = 0;
    for (size_t r = 0, at = 0; r < point->record_count;
         at += training->records->items[r++].length) {
        for (size_t k = at + from; k < at + training->records->items[r].length; k++) {
            bool saturated = false;
            cf_mark_saturated(model, fit->measured + k, unlimited + k, 1, &saturated);
            if (!saturated && isfinite(fit->measured[k]))
                sum += pow((unlimited[k] - fit->measured[k]) / model->output.scale, 2) /
                       training->correlation;
        }
        for (size_t k = 0; k < model->basis.size && point->start.freedom > 0; k++)
            sum += pow(point->transients[r * CF_MAX_BASIS + k], 2) /
                   cf_transient_variance(fit->current, k);
    }
    for (size_t j = 0; j < model->term_count; j++)
        sum += pow(model->terms[j].coefficient, 2) / fit->next->variances[j];
    return sum;
}

static void halve_step(const descent *fit)
{
    cf_term *terms = fit->next->model.terms;
    for (size_t j = 0; j < fit->next->model.term_count; j++)
        terms[j].coefficient =
            (terms[j].coefficient + fit->current->model.terms[j].coefficient) / 2;
    for (size_t k = 0; k < fit->next->record_count * CF_MAX_BASIS; k++)
        fit->next->transients[k] = (fit->next->transients[k] + fit->current->transients[k]) / 2;
}

/* One step, cut back until it helps. `gain` is 0 when none did. */
static cf_status take_step(descent *fit, double *gain, cf_error *error)
{
    const cf_training *training = fit->training;
    const cf_design design = linearise(fit);
    *gain = 0;
    cf_candidate_copy(fit->next, fit->current);
    CF_TRY(cf_candidate_fit(training, &design, fit->next, 2, error));
    if (!isfinite(fit->next->score))
        return CF_OK;
    CF_TRY(cf_candidate_transients(training, &design, fit->next, error));
    const double before = misfit_of(fit, fit->current, fit->unlimited);
    for (size_t cut = 0; cut <= HALVINGS; cut++) {
        cf_candidate_run(training, fit->next, fit->output, fit->unlimited, NULL, 0);
        const double after = misfit_of(fit, fit->next, fit->unlimited);
        if (after < before) {
            *gain = log(before / after) * (double)training->measured / training->correlation / 2;
            cf_candidate_copy(fit->current, fit->next);
            break;
        }
        halve_step(fit);
    }
    memcpy(fit->current->variances, fit->next->variances,
           fit->next->model.term_count * sizeof(double));
    return CF_OK;
}

static cf_status prune(descent *fit, cf_error *error)
{
    const cf_design design = linearise(fit);
    cf_candidate_copy(fit->next, fit->current);
    CF_TRY(cf_candidate_prune(fit->training, &design, fit->next, error));
    /* Pruning also solves for a step, which is not wanted here. */
    const cf_term *old = fit->current->model.terms;
    for (size_t j = 0; j < fit->next->model.term_count; j++) {
        cf_term *term = &fit->next->model.terms[j];
        while (cf_term_compare(old, term) != 0)
            old++;
        term->coefficient = old->coefficient;
    }
    cf_candidate_copy(fit->current, fit->next);
    return CF_OK;
}

/* Gives the current model the terms of a plan with feedback. Those that it had keep their values.
 */
static cf_status add_terms(descent *fit, cf_error *error)
{
    cf_candidate *grown = fit->next;
    const cf_expansion *old = &fit->current->model;
    cf_candidate_copy(grown, fit->current);
    grown->plan.feedback = true;
    CF_TRY(cf_terms_list(&grown->model, &grown->plan, error));
    size_t count = 0;
    for (size_t j = 0; j < grown->model.term_count; j++) {
        const cf_term *term = &grown->model.terms[j];
        const cf_term *had =
            bsearch(term, old->terms, old->term_count, sizeof *term, cf_term_compare);
        if (had || cf_term_feedback(old, term) > 0)
            grown->model.terms[count++] = had ? *had : *term;
    }
    grown->model.term_count = count;
    cf_candidate_copy(fit->current, grown);
    return CF_OK;
}

/* A strong loop puts the plant too far from any model without one for a descent to get there.
 * Feeding back the measured output makes the fit linear; that is the start if it runs better. */
static cf_status start_from_measurements(descent *fit, cf_error *error)
{
    const cf_training *training = fit->training;
    cf_candidate_run(training, fit->current, fit->output, NULL, NULL, 0);
    const double without = cf_rms_error(fit->output, fit->measured, training->samples);
    for (size_t k = 0; k < training->samples; k++)
        fit->unlimited[k] = isnan(fit->measured[k]) ? fit->output[k] : fit->measured[k];
    cf_candidate_copy(fit->next, fit->current);
    cf_design design = cf_candidate_design(training, fit->next);
    design.unlimited = fit->unlimited;
    CF_TRY(cf_candidate_fit(training, &design, fit->next, 15, error));
    CF_TRY(cf_candidate_transients(training, &design, fit->next, error));
    cf_candidate_run(training, fit->next, fit->output, NULL, NULL, 0);
    if (isfinite(fit->next->score) &&
        cf_rms_error(fit->output, fit->measured, training->samples) < without)
        cf_candidate_copy(fit->current, fit->next);
    return CF_OK;
}

static cf_status descend(descent *fit, cf_arena *arena, double *held_out, cf_error *error)
{
    const cf_training *training = fit->training;
    fit->next = cf_candidate_new(arena, training->records->count);
    fit->output = CF_NEW(arena, double, training->samples);
    fit->unlimited = CF_NEW(arena, double, training->samples);
    CF_TRY(cf_arena_check(arena, error));
    const bool is_new = !fit->current->plan.feedback;
    if (is_new)
        CF_TRY(add_terms(fit, error));
    fit->slope_count = states_in_loop(&fit->current->model);
    fit->slopes = CF_NEW(arena, double, training->samples * fit->slope_count);
    CF_TRY(cf_arena_check(arena, error));
    if (is_new)
        CF_TRY(start_from_measurements(fit, error));
    double gain = INFINITY;
    for (size_t step = 1; step <= (is_new ? MAX_STEPS : FURTHER_STEPS) && gain > ENOUGH; step++) {
        if (step % PRUNE_EVERY == 0)
            CF_TRY(prune(fit, error));
        CF_TRY(take_step(fit, &gain, error));
    }
    const cf_design design = linearise(fit);
    return cf_candidate_validate(training, &design, fit->current, held_out, error);
}

cf_status cf_feedback_fit(cf_training *training, const double *measured, bool *ignored,
                          cf_candidate *candidate, double *held_out, cf_error *error)
{
    const cf_summary output = cf_summary_of(measured, training->samples);
    const double margin = 0.3 * (output.max - output.min);
    cf_expansion *model = &candidate->model;
    model->feedback = (cf_interval){cf_clamped(model->limits, output.min - margin),
                                    cf_clamped(model->limits, output.max + margin)};
    descent fit = {training, measured, ignored, candidate, NULL, NULL, NULL, NULL, 0};
    cf_arena arena = {0};
    const cf_status status = descend(&fit, &arena, held_out, error);
    cf_arena_release(&arena);
    return status;
}

/* After a step, what is left of the swing in the last quarter must be small, or dying fast. */
static bool comes_to_rest(const cf_expansion *model, const double *output, size_t length)
{
    const size_t quarter = length / 4;
    const cf_summary early = cf_summary_of(output + quarter, quarter);
    const cf_summary late = cf_summary_of(output + 3 * quarter, quarter);
    return late.count == quarter &&
           late.max - late.min <= fmax(1e-3 * model->output.scale, (early.max - early.min) / 2);
}

cf_status cf_feedback_is_stable(const cf_expansion *model, const cf_interval *ranges, bool *stable,
                                cf_error *error)
{
    static const double shares[] = {0, 0.25, 0.5, 0.75, 1};
    cf_arena arena = {0};
    const cf_record record =
        cf_record_new(&arena, 4 * cf_expansion_memory(model), model->input_count);
    const cf_status status = cf_arena_check(&arena, error);
    *stable = true;
    for (size_t test = 0; test < CF_COUNT(shares) * model->input_count && status == CF_OK; test++) {
        const size_t moved = test / CF_COUNT(shares);
        const double share = shares[test % CF_COUNT(shares)];
        double before[CF_MAX_INPUTS];
        for (size_t i = 0; i < model->input_count; i++) {
            const double level = ranges[i].low + share * (ranges[i].high - ranges[i].low);
            for (size_t t = 0; t < record.length; t++)
                record.inputs[i][t] = i == moved ? level : model->inputs[i].centre;
            before[i] = i != moved    ? model->inputs[i].centre
                        : share < 0.5 ? ranges[i].high
                                      : ranges[i].low;
        }
        cf_expansion_run(model, &record, &(cf_expansion_extras){.before = before}, record.output);
        *stable &= comes_to_rest(model, record.output, record.length);
    }
    cf_arena_release(&arena);
    return status;
}
