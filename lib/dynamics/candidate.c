#include "dynamics/candidate.h"

#include "solve/dense.h"

#include <math.h>
#include <string.h>

cf_candidate *cf_candidate_new(cf_arena *arena, size_t record_count)
{
    cf_candidate *candidate = CF_NEW(arena, cf_candidate, 1);
    cf_term *terms = CF_NEW(arena, cf_term, CF_MAX_TERMS);
    double *variances = CF_NEW(arena, double, CF_MAX_TERMS);
    double *transients = CF_NEW(arena, double, record_count *CF_MAX_BASIS);
    if (arena->failed)
        return NULL;
    *candidate = (cf_candidate){.model.terms = terms,
                                .score = INFINITY,
                                .variances = variances,
                                .transients = transients,
                                .record_count = record_count};
    return candidate;
}

void cf_candidate_copy(cf_candidate *to, const cf_candidate *from)
{
    const size_t count = from->model.term_count;
    cf_candidate copy = *from;
    copy.model.terms = memcpy(to->model.terms, from->model.terms, count * sizeof(cf_term));
    copy.variances = memcpy(to->variances, from->variances, count * sizeof(double));
    copy.transients = memcpy(to->transients, from->transients,
                             from->record_count * CF_MAX_BASIS * sizeof(double));
    *to = copy;
}

cf_design cf_candidate_design(const cf_training *training, const cf_candidate *candidate)
{
    const cf_expansion *model = &candidate->model;
    cf_design design = {.model = model,
                        .records = training->records,
                        .before = candidate->start.level,
                        .thinning = training->thinning,
                        .ignored = training->ignored,
                        .transients = candidate->transients};
    if (candidate->start.freedom > 0) {
        design.transient_count = model->basis.size;
        /* Until the delay is over, the output answers to inputs that were not recorded. */
        for (size_t i = 0; i < model->input_count; i++)
            design.from = model->delays[i] > design.from ? model->delays[i] : design.from;
    }
    return design;
}

double cf_transient_variance(const cf_candidate *candidate, size_t k)
{
    /* A response of height 1 and time constant T has the energy T / 2. Beyond the plant's own
     * poles, states only mend what those miss. */
    const double energy = 1 + cf_basis_time_constant(&candidate->cycle) / 2;
    const double beyond = k < candidate->cycle.size ? 0 : (double)(k + 1 - candidate->cycle.size);
    return candidate->start.freedom * energy * pow(0.3, beyond) / candidate->noise;
}

void cf_candidate_run(const cf_training *training, const cf_candidate *candidate, double *output,
                      double *unlimited, double *slopes, size_t slope_count)
{
    const cf_design design = cf_candidate_design(training, candidate);
    for (size_t r = 0, at = 0; r < training->records->count; r++) {
        const cf_expansion_extras extras = {
            .before = design.before,
            .transient = design.transient_count ? candidate->transients + r * CF_MAX_BASIS : NULL,
            .from = design.from,
            .unlimited = unlimited ? unlimited + at : NULL,
            .slopes = slopes ? slopes + at * slope_count : NULL,
            .slope_count = slope_count};
        cf_expansion_run(&candidate->model, &training->records->items[r], &extras, output + at);
        at += training->records->items[r].length;
    }
}

static double *column_of(const cf_design_block *block, size_t column)
{
    return block->matrix + column * CF_DESIGN_BLOCK;
}

/* Fitting each record's transient to what the terms leave of its output. */
typedef struct transient_fit {
    cf_candidate *candidate;
    size_t count;
    double row_weight;
    double variances[CF_MAX_BASIS];
    double *gram;
    double *work;
} transient_fit;

static void visit_transients(void *context, cf_design_block *block)
{
    transient_fit *fit = context;
    const cf_expansion *model = &fit->candidate->model;
    double *residual = column_of(block, fit->count + model->term_count);
    for (size_t j = 0; j < model->term_count; j++)
        cf_add_scaled(residual, -model->terms[j].coefficient, column_of(block, fit->count + j),
                      block->rows);
    memcpy(column_of(block, fit->count), residual, block->rows * sizeof *residual);
    cf_gram_add(fit->gram, fit->row_weight, block->matrix, block->rows, fit->count + 1,
                CF_DESIGN_BLOCK);
    if (!block->ends_record)
        return;
    double *transient = fit->candidate->transients + block->record * CF_MAX_BASIS;
    const bool solved = cf_ridge_solve(fit->gram, fit->variances, fit->count, fit->work, transient);
    for (size_t k = 0; k < fit->count; k++)
        transient[k] = solved ? transient[k] * sqrt(fit->variances[k]) : 0;
    memset(fit->gram, 0, (fit->count + 1) * (fit->count + 1) * sizeof(double));
}

cf_status cf_candidate_transients(const cf_training *training, const cf_design *design,
                                  cf_candidate *candidate, cf_error *error)
{
    const cf_design own = cf_candidate_design(training, candidate);
    design = design ? design : &own;
    if (design->transient_count == 0)
        return CF_OK;
    cf_arena arena = {0};
    const size_t size = design->transient_count + 1;
    transient_fit fit = {.candidate = candidate,
                         .count = design->transient_count,
                         .row_weight = cf_thinning_ratio(design->thinning) / training->correlation,
                         .gram = CF_NEW(&arena, double, size *size),
                         .work = CF_NEW(&arena, double, size *size)};
    for (size_t k = 0; k < fit.count; k++)
        fit.variances[k] = cf_transient_variance(candidate, k);
    cf_status status = cf_arena_check(&arena, error);
    if (status == CF_OK)
        status = cf_design_scan(design, visit_transients, &fit, error);
    cf_arena_release(&arena);
    return status;
}

/* Stretches are unbroken, so that a held-out sample is not simply copied from its neighbours. */
enum { FOLDS = 8 };

typedef struct folds {
    const cf_training *training;
    const cf_design *design;
    const cf_candidate *candidate;
    double *grams;        /* of each fold */
    double *coefficients; /* fitted without each fold */
    double *predicted;
} folds;

static size_t fold_of(const folds *split, size_t sample)
{
    return sample * FOLDS / split->training->samples;
}

/* The end of the run of rows from `first` on that lie in the same fold. */
static size_t end_of_fold(const folds *split, const cf_design_block *block, size_t first)
{
    size_t end = first;
    while (end < block->rows &&
           fold_of(split, block->samples[end]) == fold_of(split, block->samples[first]))
        end++;
    return end;
}

static void add_transient(const folds *split, const cf_design_block *block, double sign,
                          double *values)
{
    const double *transient = split->candidate->transients + block->record * CF_MAX_BASIS;
    for (size_t k = 0; k < split->design->transient_count; k++)
        cf_add_scaled(values, sign * transient[k], column_of(block, k), block->rows);
}

static void visit_folds(void *context, cf_design_block *block)
{
    const folds *split = context;
    const size_t size = split->candidate->model.term_count + 1;
    const double *terms = column_of(block, split->design->transient_count);
    add_transient(split, block, -1, column_of(block, split->design->transient_count + size - 1));
    for (size_t first = 0, end = 0; first < block->rows; first = end) {
        end = end_of_fold(split, block, first);
        cf_gram_add(split->grams + fold_of(split, block->samples[first]) * size * size,
                    cf_thinning_ratio(split->design->thinning) / split->training->correlation,
                    terms + first, end - first, size, CF_DESIGN_BLOCK);
    }
}

static void visit_held_out(void *context, cf_design_block *block)
{
    const folds *split = context;
    const cf_design *design = split->design;
    const cf_expansion *model = &split->candidate->model;
    const double *terms = column_of(block, design->transient_count);
    double scaled[CF_DESIGN_BLOCK] = {0};
    /* With feedback the matrix gives changes from the model's own run, transient included. */
    if (!design->slopes)
        add_transient(split, block, 1, scaled);
    for (size_t first = 0, end = 0; first < block->rows; first = end) {
        end = end_of_fold(split, block, first);
        const double *coefficients =
            split->coefficients + fold_of(split, block->samples[first]) * model->term_count;
        for (size_t j = 0; j < model->term_count; j++)
            cf_add_scaled(scaled + first,
                          coefficients[j] - (design->slopes ? model->terms[j].coefficient : 0),
                          terms + j * CF_DESIGN_BLOCK + first, end - first);
    }
    for (size_t row = 0; row < block->rows; row++) {
        const size_t sample = block->samples[row];
        const double base = design->slopes ? design->unlimited[sample] : model->output.centre;
        split->predicted[sample] =
            cf_clamped(model->limits, base + model->output.scale * scaled[row]);
    }
}

static void fit_without(const folds *split, size_t fold, double *others, double *work)
{
    const cf_candidate *candidate = split->candidate;
    const size_t count = candidate->model.term_count;
    const size_t cells = (count + 1) * (count + 1);
    memset(others, 0, cells * sizeof *others);
    for (size_t other = 0; other < FOLDS; other++)
        if (other != fold)
            cf_add_scaled(others, 1, split->grams + other * cells, cells);
    double *coefficients = split->coefficients + fold * count;
    const bool solved = cf_ridge_solve(others, candidate->variances, count, work, coefficients);
    for (size_t j = 0; j < count; j++)
        coefficients[j] = solved ? coefficients[j] * sqrt(candidate->variances[j]) : 0;
}

static cf_status validate(folds *split, cf_arena *arena, cf_error *error)
{
    const size_t size = split->candidate->model.term_count + 1;
    split->grams = CF_NEW(arena, double, FOLDS *size *size);
    split->coefficients = CF_NEW(arena, double, FOLDS *size);
    double *others = CF_NEW(arena, double, size *size);
    double *work = CF_NEW(arena, double, size *size);
    CF_TRY(cf_arena_check(arena, error));
    CF_TRY(cf_design_scan(split->design, visit_folds, split, error));
    for (size_t fold = 0; fold < FOLDS; fold++)
        fit_without(split, fold, others, work);
    cf_design every_row = *split->design;
    every_row.ignored = NULL;
    every_row.thinning = CF_EVERY_ROW;
    for (size_t sample = 0; sample < split->training->samples; sample++)
        split->predicted[sample] = NAN;
    return cf_design_scan(&every_row, visit_held_out, split, error);
}

cf_status cf_candidate_validate(const cf_training *training, const cf_design *design,
                                const cf_candidate *candidate, double *predicted, cf_error *error)
{
    const cf_design own = cf_candidate_design(training, candidate);
    folds split = {.training = training,
                   .design = design ? design : &own,
                   .candidate = candidate,
                   .predicted = predicted};
    cf_arena arena = {0};
    const cf_status status = validate(&split, &arena, error);
    cf_arena_release(&arena);
    return status;
}
