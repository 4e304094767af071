/* Reconciling experiments with a nonlinear model: linearise, correct, and linearise again there. An
 * experiment's steps are halved whenever they turn back, as they do around an optimum that shares
 * the misfit between two inputs, or that lies on a crest of the model. */
#include "solve/reconcile_experiment.h"

#include <math.h>
#include <string.h>

enum { BLOCK = 256, MOST_ROUNDS = 60 };

typedef struct seeker {
    size_t experiment;
    double damping;
    bool started;
    double at[CF_RECONCILE_MOST_INPUTS];   /* where the model was last defined */
    double step[CF_RECONCILE_MOST_INPUTS]; /* from there, undamped */
} seeker;

typedef struct block {
    const cf_reconciliation *problem;
    double *corrections, *linearisation;
    seeker *seekers; /* those that have not settled */
    size_t count;
    size_t *experiments;
    double *shifts, *errors;
} block;

static size_t linearisation_width(const cf_reconciliation *problem)
{
    return problem->outputs * (1 + problem->inputs);
}

static void record(const block *work, size_t slot, const seeker *own)
{
    const cf_reconciliation *problem = work->problem;
    size_t all = problem->experiments;
    const double *errors = work->errors + slot;
    double *linearisation = work->linearisation + own->experiment;
    for (size_t i = 0; i < linearisation_width(problem); i++)
        linearisation[i * all] = errors[i * work->count];
    for (size_t j = 0; j < problem->inputs; j++)
        work->corrections[j * all + own->experiment] = own->at[j];
    for (size_t k = 0; k < problem->outputs; k++) {
        const double *slopes = errors + (problem->outputs + k * problem->inputs) * work->count;
        work->corrections[(problem->inputs + k) * all + own->experiment] = errors[k * work->count];
        for (size_t j = 0; j < problem->inputs; j++)
            linearisation[k * all] -= slopes[j * work->count] * own->at[j];
    }
}

/* Takes in the model's answer for one experiment, and gives whether it has to go on. */
static bool advance(const block *work, size_t slot, seeker *own)
{
    const cf_reconciliation *problem = work->problem;
    bool defined = true;
    for (size_t i = 0; i < linearisation_width(problem); i++)
        defined &= isfinite(work->errors[i * work->count + slot]) != 0;
    if (!defined && own->started) {
        own->damping /= 2;
        return own->damping > problem->accuracy;
    }
    for (size_t j = 0; j < problem->inputs; j++)
        own->at[j] = defined ? work->shifts[j * work->count + slot] : NAN;
    record(work, slot, own);
    if (!defined)
        return false;

    cf_experiment experiment;
    double wanted[CF_MOST_QUANTITIES];
    cf_experiment_read(problem, work->linearisation, 1, own->experiment, &experiment);
    cf_experiment_solve(&experiment, problem->norm, problem->cap, wanted);
    double along = 0;
    double previous = 0;
    double length = 0;
    for (size_t j = 0; j < problem->inputs; j++) {
        double step = wanted[j] - own->at[j];
        along += step * own->step[j];
        previous += own->step[j] * own->step[j];
        length = isnan(step) ? INFINITY : fmax(length, fabs(step));
        own->step[j] = step;
    }
    if (along < -0.25 * previous)
        own->damping /= 2;
    own->started = true;
    return own->damping * length > problem->accuracy;
}

static cf_status reconcile_block(block *work, size_t first, cf_reconcile_model model,
                                 const void *context, cf_arena *arena, cf_error *error)
{
    const cf_reconciliation *problem = work->problem;
    work->count = problem->experiments - first < BLOCK ? problem->experiments - first : BLOCK;
    work->seekers = CF_NEW(arena, seeker, work->count);
    work->experiments = CF_NEW(arena, size_t, work->count);
    work->shifts = CF_NEW(arena, double, work->count * problem->inputs);
    work->errors = CF_NEW(arena, double, work->count *linearisation_width(problem));
    CF_TRY(cf_arena_check(arena, error));
    for (size_t slot = 0; slot < work->count; slot++) {
        work->seekers[slot].experiment = first + slot;
        work->seekers[slot].damping = 1;
    }
    for (int round = 0; round < MOST_ROUNDS && work->count > 0; round++) {
        for (size_t slot = 0; slot < work->count; slot++) {
            const seeker *own = &work->seekers[slot];
            work->experiments[slot] = own->experiment;
            for (size_t j = 0; j < problem->inputs; j++)
                work->shifts[j * work->count + slot] = own->at[j] + own->damping * own->step[j];
        }
        CF_TRY(model(context, work->experiments, work->count, work->shifts, work->errors, error));
        size_t going = 0;
        for (size_t slot = 0; slot < work->count; slot++)
            if (advance(work, slot, &work->seekers[slot]) && going++ != slot)
                work->seekers[going - 1] = work->seekers[slot];
        work->count = going;
    }
    return CF_OK;
}

cf_status cf_reconcile(const cf_reconciliation *problem, cf_reconcile_model model,
                       const void *context, double *corrections, double *linearisation,
                       cf_error *error)
{
    if (problem->inputs > CF_RECONCILE_MOST_INPUTS || problem->outputs > CF_MOST_OUTPUTS)
        return cf_refuse(error, "--sigma", "leave out the sigmas of the inputs that matter least",
                         "at most %d inputs and %d outputs can be reconciled together",
                         CF_RECONCILE_MOST_INPUTS, CF_MOST_OUTPUTS);
    cf_status status = CF_OK;
#pragma omp parallel for schedule(dynamic) if (problem->experiments > 4 * (size_t)BLOCK)
    for (size_t first = 0; first < problem->experiments; first += BLOCK) {
        block work = {
            .problem = problem, .corrections = corrections, .linearisation = linearisation};
        cf_arena arena = {0};
        cf_error own;
        cf_status outcome = reconcile_block(&work, first, model, context, &arena, &own);
        cf_arena_release(&arena);
        if (outcome != CF_OK) {
#pragma omp critical(cf_reconcile)
            {
                status = outcome;
                *error = own;
            }
        }
    }
    return status;
}

cf_nonlinear_fit cf_reconcile_measure(const cf_reconciliation *problem, const double *linearisation)
{
    cf_nonlinear_fit fit = {0};
    double total = 0;
    for (size_t i = 0; i < problem->experiments; i++) {
        cf_experiment experiment;
        double corrections[CF_MOST_QUANTITIES] = {0};
        double weight = problem->weight ? problem->weight[i] : 1;
        cf_experiment_read(problem, linearisation, 1, i, &experiment);
        cf_experiment_solve(&experiment, problem->norm, problem->cap, corrections);
        for (size_t j = 0; j < experiment.quantities; j++) {
            double size = isnan(corrections[j]) ? INFINITY : fabs(corrections[j]);
            fit.max = size > fit.max ? size : fit.max;
            fit.mean += weight * size;
            fit.sse += weight * size * size;
        }
        total += weight * (double)experiment.quantities;
    }
    fit.mean /= total;
    return fit;
}

void cf_reconcile_whiten(const cf_reconciliation *problem, const double *linearisation,
                         double *columns, size_t stride, size_t count)
{
    for (size_t i = 0; i < problem->experiments; i++) {
        cf_experiment experiment;
        double factor[CF_MOST_OUTPUTS * CF_MOST_OUTPUTS];
        double own[CF_MOST_OUTPUTS];
        cf_experiment_read(problem, linearisation, 1, i, &experiment);
        cf_experiment_factor(&experiment, NULL, CF_MOST_OUTPUTS, factor);
        for (size_t column = 0; column < count; column++) {
            double *cells = columns + column * stride + i;
            for (size_t k = 0; k < problem->outputs; k++)
                own[k] = cells[k * problem->experiments];
            cf_small_forward(factor, problem->outputs, CF_MOST_OUTPUTS, own);
            for (size_t k = 0; k < problem->outputs; k++)
                cells[k * problem->experiments] = own[k];
        }
    }
}
