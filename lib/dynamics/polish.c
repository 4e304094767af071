/* Local searches of a candidate's structure that need no choices: poles and a first delay. */
#include "dynamics/search.h"

#include <gsl/gsl_multimin.h>
#include <math.h>

/* The simplex works on atanh of the sections' coefficients, which for slow poles is half the
 * logarithm of their time constant. */
static const double FIRST_STEP = 0.15;
static const double LAST_STEP = 1e-8;

/* GSL treats a value that is not finite as an error. */
static const double WALL = 1e300;

/* The search ends once a few steps for each coefficient have gained less than this. */
static const double ENOUGH = 0.15;
static const double FLAT = 1;

typedef struct polishing {
    const cf_training *training;
    cf_candidate *best;
    cf_candidate *trial;
    size_t evaluations;
    cf_status status;
    cf_error *error;
} polishing;

static double score_at(const gsl_vector *point, void *context)
{
    polishing *polish = context;
    cf_candidate *trial = polish->trial;
    polish->evaluations++;
    for (size_t s = 0, at = 0; s < trial->cycle.section_count; s++)
        for (size_t k = 0; k < trial->cycle.sections[s].order; k++)
            trial->cycle.sections[s].k[k] = tanh(gsl_vector_get(point, at++));
    if (polish->status != CF_OK ||
        !(cf_basis_time_constant(&trial->cycle) <= polish->training->slowest))
        return WALL;
    trial->model.basis = cf_basis_repeat(&trial->cycle, trial->model.basis.size);
    polish->status = cf_candidate_fit(polish->training, NULL, trial, 0, polish->error);
    if (polish->status == CF_OK && trial->score < polish->best->score)
        cf_candidate_copy(polish->best, trial);
    return fmin(trial->score, WALL);
}

static void descend(gsl_multimin_fminimizer *simplex, polishing *polish, size_t evaluations)
{
    const size_t patience = 3 * simplex->x->size + 2;
    double reference = INFINITY;
    size_t idle = 0;
    while (polish->status == CF_OK && polish->evaluations < evaluations && idle < patience &&
           gsl_multimin_fminimizer_iterate(simplex) == GSL_SUCCESS &&
           gsl_multimin_fminimizer_size(simplex) > LAST_STEP) {
        /* A simplex that is still too wide makes no headway while it shrinks. */
        const bool is_flat = polish->trial->score < reference + FLAT;
        idle = polish->best->score > reference - ENOUGH ? idle + is_flat : 0;
        if (idle == 0)
            reference = polish->best->score;
    }
}

/* The frequency of a resonance is known to about its damping ratio. */
static double first_step(const cf_section *section, size_t k)
{
    const double period = cf_section_period(section);
    if (k > 0 || period == 0)
        return FIRST_STEP;
    return fmin(FIRST_STEP, period / (2 * M_PI * cf_section_time_constant(section)));
}

cf_status cf_polish_poles(const cf_training *training, cf_candidate *candidate, cf_candidate *trial,
                          size_t evaluations, cf_error *error)
{
    const size_t size = candidate->cycle.size;
    if (size > CF_MAX_ORDER || !isfinite(candidate->score))
        return CF_OK;
    double start[CF_MAX_ORDER];
    double steps[CF_MAX_ORDER];
    for (size_t s = 0, at = 0; s < candidate->cycle.section_count; s++)
        for (size_t k = 0; k < candidate->cycle.sections[s].order; k++, at++) {
            start[at] = atanh(candidate->cycle.sections[s].k[k]);
            steps[at] = -first_step(&candidate->cycle.sections[s], k);
        }
    gsl_multimin_fminimizer *simplex =
        gsl_multimin_fminimizer_alloc(gsl_multimin_fminimizer_nmsimplex2, size);
    if (!simplex)
        return cf_no_memory(error);
    cf_candidate_copy(trial, candidate);
    polishing polish = {training, candidate, trial, 0, CF_OK, error};
    gsl_multimin_function function = {score_at, size, &polish};
    gsl_vector_view start_view = gsl_vector_view_array(start, size);
    gsl_vector_view steps_view = gsl_vector_view_array(steps, size);
    if (gsl_multimin_fminimizer_set(simplex, &function, &start_view.vector, &steps_view.vector) ==
        GSL_SUCCESS)
        descend(simplex, &polish, evaluations);
    gsl_multimin_fminimizer_free(simplex);
    return polish.status;
}

size_t cf_strongest_lag(const cf_records *records, size_t input, size_t longest)
{
    size_t strongest = 0;
    double largest = 0;
    for (size_t lag = 0; lag <= longest; lag++) {
        double sum = 0;
        for (size_t r = 0; r < records->count; r++) {
            const double *drive = records->items[r].inputs[input];
            const double *output = records->items[r].output + lag;
            for (size_t t = 1; t + lag < records->items[r].length; t++) {
                const double product = (drive[t] - drive[t - 1]) * (output[t] - output[t - 1]);
                sum += isnan(product) ? 0 : product;
            }
        }
        if (fabs(sum) > largest) {
            largest = fabs(sum);
            strongest = lag;
        }
    }
    return strongest;
}
