/* Fitting a candidate's coefficients, and its priors by the evidence for them. */
#include "dynamics/candidate.h"

#include "solve/dense.h"

#include <math.h>
#include <string.h>

/* Sums of products hold about 14 digits. No prior is weaker than this against its term's sum of
 * squares, and no misfit counts as smaller than this share of the output's. */
static const double RESOLUTION = 1e-12;

/* A round that gains less than this in the logarithm of the evidence is the last. */
static const double ENOUGH = 0.1;

/* A term is dropped when the data settles less than this share of its prior variance. */
static const double IDLE = 2e-3;

enum { NEWTON_STEPS = 4 };

bool cf_ridge_solve(const double *gram, const double *variances, size_t count, double *work,
                    double *standard)
{
    const size_t size = count + 1;
    for (size_t j = 0; j < count; j++)
        standard[j] = sqrt(variances[j]);
    for (size_t j = 0; j < count; j++) {
        const double *from = gram + j * size;
        double *to = work + j * count;
        const double deviation = standard[j];
#pragma omp simd
        for (size_t i = j; i < count; i++)
            to[i] = deviation * standard[i] * from[i];
        to[j] += fmax(1, RESOLUTION * to[j]);
        standard[j] *= from[count];
    }
    if (!cf_cholesky(work, count))
        return false;
    cf_cholesky_solve(work, count, standard);
    return true;
}

/* The sums of products of the terms and the target, with the transients integrated out. */
typedef struct moments {
    const cf_candidate *candidate;
    size_t transient_count;
    size_t size; /* the terms and the target */
    double row_weight;
    double *gram;
    double *squares;     /* its diagonal, had there been no transients */
    double *record_gram; /* of one record, transients first */
    double *factor;
    double log_determinant;
    size_t rows;
    bool broken;
} moments;

static void eliminate_transients(moments *sums)
{
    const size_t count = sums->transient_count;
    const size_t width = count + sums->size;
    double *record = sums->record_gram;
    double deviations[CF_MAX_BASIS];
    for (size_t k = 0; k < count; k++)
        deviations[k] = sqrt(cf_transient_variance(sums->candidate, k));
    for (size_t k = 0; k < count; k++) {
        double *column = sums->factor + k * count;
        for (size_t i = k; i < count; i++)
            column[i] = deviations[i] * deviations[k] * record[k * width + i];
        column[k] += fmax(1, RESOLUTION * column[k]);
    }
    sums->broken |= !cf_cholesky(sums->factor, count);
    sums->log_determinant += cf_cholesky_log_determinant(sums->factor, count);

    /* The unused upper right block takes the products of transients and terms. */
    double *cross = record + count * width;
    for (size_t j = 0; j < sums->size; j++) {
        const double *from = record + (count + j) * width + count;
        for (size_t k = 0; k < count; k++)
            cross[j * width + k] = deviations[k] * record[k * width + count + j];
        cf_add_scaled(sums->gram + j * sums->size + j, 1, from + j, sums->size - j);
        sums->squares[j] += from[j];
    }
    cf_cholesky_forward(sums->factor, count, cross, sums->size, width);
    cf_gram_add(sums->gram, -1, cross, count, sums->size, width);
    memset(record, 0, width * width * sizeof *record);
}

static void visit_moments(void *context, cf_design_block *block)
{
    moments *sums = context;
    const size_t count = sums->transient_count;
    cf_gram_add(count ? sums->record_gram : sums->gram, sums->row_weight, block->matrix,
                block->rows, count + sums->size, CF_DESIGN_BLOCK);
    sums->rows += block->rows;
    if (count > 0 && block->ends_record)
        eliminate_transients(sums);
}

static cf_status gather_moments(const cf_training *training, const cf_design *design,
                                const cf_candidate *candidate, cf_arena *arena, moments *sums,
                                cf_error *error)
{
    const size_t count = design->transient_count;
    const size_t size = candidate->model.term_count + 1;
    *sums = (moments){.candidate = candidate, .transient_count = count, .size = size};
    sums->row_weight = cf_thinning_ratio(design->thinning) / training->correlation;
    sums->gram = CF_NEW(arena, double, size *size);
    sums->squares = CF_NEW(arena, double, size);
    sums->record_gram = CF_NEW(arena, double, count ? (count + size) * (count + size) : 0);
    sums->factor = CF_NEW(arena, double, count *count);
    CF_TRY(cf_arena_check(arena, error));
    CF_TRY(cf_design_scan(design, visit_moments, sums, error));
    for (size_t j = 0; j < size && count == 0; j++)
        sums->squares[j] = sums->gram[j * size + j];
    sums->broken |= sums->rows == 0;
    return CF_OK;
}

typedef struct posterior {
    cf_candidate *candidate;
    moments sums;
    size_t count;
    double longest;     /* record */
    double independent; /* samples */
    double explained;   /* those not left out for a delay; the others keep the output's variance */
    double means[CF_TRAITS];
    double deviations[CF_TRAITS];
    double *traits;  /* of each term */
    double *offsets; /* of each term's log variance, for the sizes of its signals */
    double *work;
    double *standard; /* coefficients over their prior deviations */
    double *settled;  /* the share of each term's prior variance that the data removes */
    double misfit;    /* the weighted sum of squared errors, plus the priors' penalty */
} posterior;

/* A slow filter enlarges a slow input. Priors allow for that, so that the same weights serve as the
 * poles move. */
static void measure_spreads(const posterior *fit)
{
    cf_candidate *candidate = fit->candidate;
    const cf_expansion *model = &candidate->model;
    const double weight = fit->sums.row_weight * (double)fit->sums.rows;
    for (size_t i = 0; i < model->input_count; i++)
        candidate->spreads[i] = 1;
    for (size_t j = 0; j < fit->count; j++) {
        const cf_term *term = &model->terms[j];
        if (term->degree == 1 && term->filter == 0) {
            double *spread = &candidate->spreads[term->signals[0] / (model->basis.size + 1)];
            *spread = fmax(*spread, fit->sums.squares[j] / weight);
        }
    }
}

static double offset_of(const cf_candidate *candidate, const cf_term *term)
{
    const size_t per_input = candidate->model.basis.size + 1;
    double size = 1;
    for (size_t i = 0; i < candidate->model.input_count && term->filter > 0; i++)
        size = fmax(size, candidate->spreads[i]);
    for (size_t f = 0; f < term->degree; f++)
        if (term->signals[f] % per_input != 0)
            size *= candidate->spreads[term->signals[f] / per_input];
    return -log(size);
}

static double log_variance(const posterior *fit, const double *weights, size_t term)
{
    const double *traits = fit->traits + term * CF_TRAITS;
    double sum = fit->offsets[term];
    for (size_t trait = 0; trait < CF_TRAITS; trait++)
        sum += traits[trait] * weights[trait];
    return fmin(fmax(sum, -100), 50);
}

static double weights_penalty(const posterior *fit, const double *weights)
{
    double sum = 0;
    for (size_t trait = 0; trait < CF_TRAITS; trait++)
        sum += pow((weights[trait] - fit->means[trait]) / fit->deviations[trait], 2);
    return sum / 2;
}

/* Schwarz's price for each pole, and priors that prefer short delays, and plants that settle within
 * their records. */
static double structure_cost(const posterior *fit)
{
    const cf_candidate *candidate = fit->candidate;
    double cost = (double)candidate->cycle.size * log(fit->independent + 1) / 2;
    for (size_t i = 0; i < candidate->model.input_count; i++)
        cost += 2 * log(1 + (double)candidate->model.delays[i]);
    return cost + 2.5 * log(fmax(12 * cf_basis_time_constant(&candidate->cycle) / fit->longest, 1));
}

/* Sets the coefficients and the score for the present priors. */
static void solve(posterior *fit)
{
    cf_candidate *candidate = fit->candidate;
    const moments *sums = &fit->sums;
    const size_t count = fit->count;
    for (size_t j = 0; j < count; j++)
        candidate->variances[j] =
            fmin(exp(log_variance(fit, candidate->weights, j)) / candidate->noise,
                 1 / (RESOLUTION * fmax(sums->squares[j], RESOLUTION)));
    candidate->score = INFINITY;
    if (sums->broken ||
        !cf_ridge_solve(sums->gram, candidate->variances, count, fit->work, fit->standard))
        return;
    fit->misfit = sums->gram[sums->size * sums->size - 1];
    for (size_t j = 0; j < count; j++) {
        const double coefficient = fit->standard[j] * sqrt(candidate->variances[j]);
        candidate->model.terms[j].coefficient = coefficient;
        fit->misfit -= coefficient * sums->gram[j * sums->size + count];
    }
    const double weight = sums->row_weight * (double)sums->rows;
    fit->misfit = fmax(fit->misfit, 0) + RESOLUTION * fmax(sums->squares[count], weight * 1e-3);
    const double log_determinant =
        sums->log_determinant + cf_cholesky_log_determinant(fit->work, count);
    const double score = (fit->explained * log(fit->misfit / weight) + log_determinant) / 2 +
                         structure_cost(fit) + weights_penalty(fit, candidate->weights);
    candidate->score = isfinite(score) ? score : INFINITY;
}

static void measure_settled(posterior *fit)
{
    cf_cholesky_inverse_diagonal(fit->work, fit->count, fit->settled);
    fit->candidate->parameters = 0;
    for (size_t j = 0; j < fit->count; j++) {
        fit->settled[j] = fmax(1 - fit->settled[j], 0);
        fit->candidate->parameters += fit->settled[j];
    }
}

/* MacKay's rule, variance = coefficient^2 / settled, for variances that share their weights: a
 * Newton step on the sum of coefficient^2 / variance + settled * ln(variance). */
static void step_weights(const posterior *fit)
{
    double *weights = fit->candidate->weights;
    double hessian[CF_TRAITS * CF_TRAITS] = {0};
    double step[CF_TRAITS];
    for (size_t a = 0; a < CF_TRAITS; a++) {
        const double precision = 1 / (fit->deviations[a] * fit->deviations[a]);
        hessian[a * CF_TRAITS + a] = precision;
        step[a] = (fit->means[a] - weights[a]) * precision;
    }
    for (size_t j = 0; j < fit->count; j++) {
        const double *traits = fit->traits + j * CF_TRAITS;
        const double coefficient = fit->candidate->model.terms[j].coefficient;
        const double ratio = coefficient * coefficient / exp(log_variance(fit, weights, j));
        /* The larger of the two curvatures keeps each step from overshooting. */
        const double curvature = fmax(ratio, (ratio + fit->settled[j]) / 2) / 2;
        cf_add_scaled(step, (ratio - fit->settled[j]) / 2, traits, CF_TRAITS);
        for (size_t a = 0; a < CF_TRAITS; a++)
            if (traits[a] != 0)
                cf_add_scaled(hessian + a * CF_TRAITS, curvature * traits[a], traits, CF_TRAITS);
    }
    if (!cf_cholesky(hessian, CF_TRAITS))
        return;
    cf_cholesky_solve(hessian, CF_TRAITS, step);
    cf_add_scaled(weights, 1, step, CF_TRAITS);
}

static void update_priors(posterior *fit)
{
    cf_candidate *candidate = fit->candidate;
    measure_settled(fit);
    double errors = fit->misfit;
    for (size_t j = 0; j < fit->count; j++)
        errors -= fit->standard[j] * fit->standard[j];
    const double weight = fit->sums.row_weight * (double)fit->sums.rows;
    const double left = fmax(1 - candidate->parameters / fit->independent, 0.1);
    candidate->noise = fmax(errors, 1e-3 * fit->misfit) / (weight * left);
    for (size_t step = 0; step < NEWTON_STEPS; step++)
        step_weights(fit);
}

static void tune(posterior *fit, size_t rounds)
{
    cf_candidate *candidate = fit->candidate;
    solve(fit);
    for (size_t round = 0; round < rounds && isfinite(candidate->score); round++) {
        const cf_candidate before = *candidate;
        update_priors(fit);
        solve(fit);
        if (!isfinite(candidate->score)) {
            *candidate = before;
            solve(fit);
            return;
        }
        if (fabs(before.score - candidate->score) < ENOUGH)
            return;
    }
}

static cf_status prepare(const cf_training *training, const cf_design *design,
                         cf_candidate *candidate, cf_arena *arena, posterior *fit, cf_error *error)
{
    const cf_design own = cf_candidate_design(training, candidate);
    const cf_expansion *model = &candidate->model;
    const size_t count = model->term_count;
    CF_TRY(cf_progress_report(training->progress, training->task, training->share, error));
    *fit = (posterior){.candidate = candidate,
                       .count = count,
                       .longest = (double)cf_records_longest(training->records),
                       .independent = (double)training->measured / training->correlation};
    size_t left_out = 0;
    for (size_t r = 0; r < training->records->count; r++) {
        const size_t length = training->records->items[r].length;
        left_out += own.from < length ? own.from : length;
    }
    fit->explained = fit->independent * (1 - (double)left_out / (double)training->samples);
    CF_TRY(gather_moments(training, design ? design : &own, candidate, arena, &fit->sums, error));
    fit->traits = CF_NEW(arena, double, count *CF_TRAITS);
    fit->offsets = CF_NEW(arena, double, count);
    fit->work = CF_NEW(arena, double, count *count);
    fit->standard = CF_NEW(arena, double, count);
    fit->settled = CF_NEW(arena, double, count);
    CF_TRY(cf_arena_check(arena, error));
    cf_trait_expectations(fit->means, fit->deviations);
    if (!design || !design->slopes)
        measure_spreads(fit);
    for (size_t j = 0; j < count; j++) {
        cf_term_traits(model, &model->terms[j], candidate->cycle.size, fit->traits + j * CF_TRAITS);
        fit->offsets[j] = offset_of(candidate, &model->terms[j]);
    }
    return CF_OK;
}

cf_status cf_candidate_fit(const cf_training *training, const cf_design *design,
                           cf_candidate *candidate, size_t rounds, cf_error *error)
{
    cf_arena arena = {0};
    posterior fit;
    const cf_status status = prepare(training, design, candidate, &arena, &fit, error);
    if (status == CF_OK)
        tune(&fit, rounds);
    cf_arena_release(&arena);
    return status;
}

static void drop_idle_terms(posterior *fit)
{
    cf_candidate *candidate = fit->candidate;
    cf_expansion *model = &candidate->model;
    solve(fit);
    if (!isfinite(candidate->score))
        return;
    measure_settled(fit);
    model->term_count = 0;
    for (size_t j = 0; j < fit->count; j++) {
        if (model->terms[j].degree > 1 && fit->settled[j] < IDLE)
            continue;
        candidate->variances[model->term_count] = candidate->variances[j];
        model->terms[model->term_count++] = model->terms[j];
    }
}

cf_status cf_candidate_prune(const cf_training *training, const cf_design *design,
                             cf_candidate *candidate, cf_error *error)
{
    cf_arena arena = {0};
    posterior fit;
    const cf_status status = prepare(training, design, candidate, &arena, &fit, error);
    if (status == CF_OK)
        drop_idle_terms(&fit);
    cf_arena_release(&arena);
    return status;
}
