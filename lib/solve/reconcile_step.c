/* A step of the coefficients as an ordinary linear fit, from which the inputs have dropped out.
 *
 * Minimax: an experiment's largest correction is the largest of a few linear functions of its
 * misfits; for one output just misfit / (1 + sum |slope|). Each is a row.
 * L1, one output: the sum of an experiment's corrections is convex and piecewise linear in its
 * misfit, with a bend at each level b where one more quantity reaches the cap. Since
 * max(|r|, b) = (|r - b| + |r + b|) / 2, each bend is two rows.
 * In both, rows are added as they turn out to matter. */
#include "solve/reconcile_experiment.h"

#include <math.h>
#include <string.h>

enum { MOST_ROUNDS = 50 };

/* The error direction' * misfits - level. */
typedef struct row {
    size_t experiment;
    double level, weight;
    double direction[]; /* for each output */
} row;

typedef struct stepper {
    const cf_reconciliation *problem;
    const cf_linear_problem *linearised;
    cf_arena arena;
    char *rows;
    size_t row_size;
    size_t count;
    unsigned char *bends; /* for each experiment: how many of its bends have rows */
    cf_linear_constraints constraints;
    double largest; /* of the rows so far, at the latest step */
} stepper;

static row *row_at(const stepper *state, size_t index)
{
    return (row *)(void *)(state->rows + index * state->row_size);
}

static void add_row(stepper *state, size_t experiment, const double *direction, double level,
                    double weight)
{
    char *rows = cf_arena_grow(&state->arena, state->rows, state->count, state->row_size);
    if (!rows)
        return;
    state->rows = rows;
    row *added = row_at(state, state->count++);
    *added = (row){experiment, level, weight};
    memcpy(added->direction, direction, state->problem->outputs * sizeof(double));
}

static void read_after_step(const stepper *state, size_t index, const double *step,
                            cf_experiment *experiment)
{
    const cf_linear_problem *linearised = state->linearised;
    cf_experiment_read(state->problem, linearised->target, -1, index, experiment);
    for (size_t k = 0; step && k < experiment->outputs; k++)
        for (size_t j = 0; j < linearised->terms; j++)
            experiment->misfit[k] +=
                linearised->columns[j][k * state->problem->experiments + index] * step[j];
}

static void add_bounds(stepper *state, const double *step)
{
    for (size_t i = 0; i < state->problem->experiments; i++) {
        cf_experiment experiment;
        double direction[CF_MOST_OUTPUTS];
        read_after_step(state, i, step, &experiment);
        if (cf_experiment_bound(&experiment, direction) > state->largest * (1 + 1e-11) || !step)
            add_row(state, i, direction, 0, 1);
    }
}

static void add_bends(stepper *state, const double *step)
{
    const cf_reconciliation *problem = state->problem;
    const double one = 1;
    const double near = 0.7; /* a bend this close is likely to be passed */
    for (size_t i = 0; i < problem->experiments; i++) {
        cf_experiment experiment;
        size_t order[CF_MOST_QUANTITIES] = {0};
        double weight = problem->weight ? problem->weight[i] : 1;
        read_after_step(state, i, step, &experiment);
        cf_experiment_rank(&experiment, order);
        const double *effect = experiment.effect[0];
        if (!step)
            add_row(state, i, &one, 0, weight / fabs(effect[order[0]]));
        double level = 0;
        for (size_t bend = 1; bend < experiment.quantities; bend++) {
            double stronger = fabs(effect[order[bend - 1]]);
            double weaker = fabs(effect[order[bend]]);
            level += problem->cap * stronger;
            if (fabs(experiment.misfit[0]) <= (step ? 1 : near) * level || weaker < 1e-9 * stronger)
                break;
            if (bend <= state->bends[i] || weaker == stronger)
                continue;
            state->bends[i] = (unsigned char)bend;
            add_row(state, i, &one, level, weight * (1 / weaker - 1 / stronger) / 2);
            add_row(state, i, &one, -level, weight * (1 / weaker - 1 / stronger) / 2);
        }
    }
}

/* The given constraints, and after them one for each experiment that keeps it within the cap. */
static cf_status constrain_to_cap(stepper *state, double cap, cf_error *error)
{
    const cf_linear_problem *linearised = state->linearised;
    const cf_linear_constraints *given = &linearised->constraints;
    size_t experiments = state->problem->experiments;
    size_t count = given->count + experiments;
    double *matrix = CF_NEW(&state->arena, double, count * linearised->terms);
    double *lower = CF_NEW(&state->arena, double, count);
    double *upper = CF_NEW(&state->arena, double, count);
    CF_TRY(cf_arena_check(&state->arena, error));
    for (size_t i = 0; i < given->count; i++) {
        lower[i] = given->lower[i];
        upper[i] = given->upper[i];
        for (size_t j = 0; j < linearised->terms; j++)
            matrix[j * count + i] = given->matrix[j * given->count + i];
    }
    for (size_t i = 0; i < experiments; i++) {
        cf_experiment experiment;
        double scale = 0;
        read_after_step(state, i, NULL, &experiment);
        cf_experiment_bound(&experiment, &scale);
        lower[given->count + i] = -cap - scale * experiment.misfit[0];
        upper[given->count + i] = cap - scale * experiment.misfit[0];
        for (size_t j = 0; j < linearised->terms; j++)
            matrix[j * count + given->count + i] = scale * linearised->columns[j][i];
    }
    state->constraints = (cf_linear_constraints){count, matrix, lower, upper};
    return CF_OK;
}

static cf_status fit_rows(stepper *state, cf_arena *work, double *step, cf_error *error)
{
    const cf_linear_problem *linearised = state->linearised;
    size_t terms = linearised->terms;
    size_t count = state->count;
    double *cells = CF_NEW(work, double, count *(terms + 2));
    const double **columns = CF_NEW(work, const double *, terms);
    CF_TRY(cf_arena_check(work, error));
    double *target = cells + count * terms;
    double *weight = target + count;
    for (size_t i = 0; i < count; i++) {
        const row *own = row_at(state, i);
        target[i] = own->level;
        weight[i] = own->weight;
        for (size_t k = 0; k < state->problem->outputs; k++) {
            size_t at = k * state->problem->experiments + own->experiment;
            target[i] += own->direction[k] * linearised->target[at];
            for (size_t j = 0; j < terms; j++)
                cells[j * count + i] += own->direction[k] * linearised->columns[j][at];
        }
    }
    for (size_t j = 0; j < terms; j++)
        columns[j] = cells + j * count;
    bool minimax = state->problem->norm == CF_MINIMAX;
    cf_linear_problem problem = {.rows = count,
                                 .terms = terms,
                                 .columns = columns,
                                 .target = target,
                                 .weight = minimax ? NULL : weight,
                                 .lower = linearised->lower,
                                 .upper = linearised->upper,
                                 .constraints = state->constraints};
    cf_linear *linear = NULL;
    cf_linear_fit fit;
    CF_TRY(cf_linear_prepare(&problem, work, &linear, error));
    CF_TRY(minimax ? cf_linear_minimax(linear, &fit, error)
                   : cf_linear_l1(linear, INFINITY, &fit, error));
    memcpy(step, fit.coefficients, terms * sizeof(double));
    state->largest = fit.max;
    return CF_OK;
}

static cf_status find_step(stepper *state, double cap, double *step, cf_error *error)
{
    const cf_reconciliation *problem = state->problem;
    bool minimax = problem->norm == CF_MINIMAX;
    bool complete = minimax ? problem->outputs == 1 : isinf(cap); /* with its first rows */
    state->bends = CF_NEW(&state->arena, unsigned char, problem->experiments);
    CF_TRY(cf_arena_check(&state->arena, error));
    if (!minimax && isfinite(cap))
        CF_TRY(constrain_to_cap(state, cap, error));
    for (int round = 0; round < (complete ? 1 : MOST_ROUNDS); round++) {
        size_t before = state->count;
        (minimax ? add_bounds : add_bends)(state, round > 0 ? step : NULL);
        CF_TRY(cf_arena_check(&state->arena, error));
        if (state->count == before)
            break;
        cf_arena work = {0};
        cf_status status = fit_rows(state, &work, step, error);
        cf_arena_release(&work);
        CF_TRY(status);
    }
    return CF_OK;
}

cf_status cf_reconcile_step(const cf_reconciliation *problem, const cf_linear_problem *linearised,
                            double cap, double *step, cf_error *error)
{
    if (problem->norm == CF_L1 && problem->outputs > 1)
        return cf_reconcile_interior(problem, linearised, cap, step, error);
    stepper state = {.problem = problem,
                     .linearised = linearised,
                     .row_size = sizeof(row) + problem->outputs * sizeof(double),
                     .constraints = linearised->constraints};
    cf_status status = find_step(&state, cap, step, error);
    cf_arena_release(&state.arena);
    return status;
}
