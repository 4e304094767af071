/* The L1 step for several outputs, which no ordinary fit can stand for:
 *
 *     minimise sum of weight * (plus + minus)
 *     where effect * (plus - minus) = misfit + J step in each experiment,
 *     0 <= plus, minus <= cap, and C step >= b.
 *
 * Mehrotra's predictor-corrector method solves it. Each Newton system is reduced, experiment by
 * experiment, to one in the step alone, so an iteration is linear in the experiments. */
#include "solve/reconcile_experiment.h"

#include <math.h>
#include <string.h>

enum { MOST_ITERATIONS = 100 };

/* Near the optimum an experiment's system spans more decades than a double has. These two keep it
 * within 13, and since each step corrects what the last one left, they do not change the answer. */
static const double most_mobility = 1e4;
static const double least_variance = 1e-9;

/* A slack and its multiplier, whose product goes to 0; their Newton steps; and the product aimed
 * at. */
typedef struct pair {
    double slack, dual, slack_step, dual_step, aim;
} pair;

typedef struct program {
    const cf_reconciliation *problem;
    const cf_linear_problem *linearised;
    size_t terms, parts; /* parts: each plus and each minus of one experiment */
    bool capped;
    pair *pairs; /* every part; then every part's room under the cap; then each inequality */
    size_t pair_count;
    pair *rooms, *inequalities;
    double *rows; /* of C, each followed by its b */
    size_t row_count;
    double *factors;     /* of each experiment's reduced system */
    double *multipliers; /* of each experiment's equations */
    double *moves;       /* their Newton steps */
    double typical;      /* size of a correction */
    double *normal;      /* the factor of the system in the step */
    double *step, *change;
    double infeasibility; /* the share of the first one that is left */
} program;

static void add_inequality(program *lp, const double *entries, size_t stride, size_t only,
                           double sign, double limit)
{
    double *row = lp->rows + lp->row_count * (lp->terms + 1);
    double size = 0;
    for (size_t j = 0; j < lp->terms; j++) {
        row[j] = sign * (entries ? entries[j * stride] : j == only);
        size += fabs(row[j]);
    }
    row[lp->terms] = sign * limit;
    lp->row_count += isfinite(limit) && size > 0;
}

static double row_excess(const program *lp, size_t index, const double *step)
{
    const double *row = lp->rows + index * (lp->terms + 1);
    double excess = -row[lp->terms];
    for (size_t j = 0; j < lp->terms; j++)
        excess += row[j] * step[j];
    return excess;
}

static double slope_at(const program *lp, size_t experiment, size_t output, size_t term)
{
    return lp->linearised->columns[term][output * lp->problem->experiments + experiment];
}

/* Scales each inequality so that a unit of it moves the misfits by about a sigma. */
static void normalise_rows(program *lp)
{
    size_t count = lp->problem->experiments * lp->problem->outputs;
    for (size_t j = 0; j < lp->terms; j++) {
        double sum = 0;
        for (size_t i = 0; i < count; i++)
            sum += fabs(lp->linearised->columns[j][i]);
        lp->change[j] = sum > 0 ? (double)count / sum : 1;
    }
    for (size_t index = 0; index < lp->row_count; index++) {
        double *row = lp->rows + index * (lp->terms + 1);
        double size = 0;
        for (size_t j = 0; j < lp->terms; j++)
            size += fabs(row[j]) * lp->change[j];
        for (size_t j = 0; j <= lp->terms; j++)
            row[j] /= size;
    }
}

static cf_status set_up(program *lp, double cap, cf_arena *arena, cf_error *error)
{
    const cf_linear_constraints *given = &lp->linearised->constraints;
    size_t experiments = lp->problem->experiments;
    size_t outputs = lp->problem->outputs;
    size_t locals = experiments * lp->parts;
    size_t most_rows = 2 * (lp->terms + given->count);
    lp->pairs = CF_NEW(arena, pair, (lp->capped ? 2 : 1) * locals + most_rows);
    lp->rows = CF_NEW(arena, double, (most_rows + 1) * (lp->terms + 1));
    lp->factors = CF_NEW(arena, double, experiments *outputs *outputs);
    lp->multipliers = CF_NEW(arena, double, experiments *outputs);
    lp->moves = CF_NEW(arena, double, experiments *outputs);
    lp->normal = CF_NEW(arena, double, lp->terms * lp->terms);
    lp->change = CF_NEW(arena, double, lp->terms);
    CF_TRY(cf_arena_check(arena, error));
    for (size_t j = 0; j < lp->terms; j++) {
        lp->step[j] = 0;
        add_inequality(lp, NULL, 0, j, 1, lp->linearised->lower[j]);
        add_inequality(lp, NULL, 0, j, -1, lp->linearised->upper[j]);
    }
    for (size_t i = 0; i < given->count; i++) {
        add_inequality(lp, given->matrix + i, given->count, 0, 1, given->lower[i]);
        add_inequality(lp, given->matrix + i, given->count, 0, -1, given->upper[i]);
    }
    normalise_rows(lp);

    double typical = 0;
    for (size_t i = 0; i < experiments * outputs; i++)
        typical += fabs(lp->linearised->target[i]) / (double)(experiments * outputs);
    typical = lp->capped ? cap / 2 : typical > 0 ? typical : 1;
    lp->typical = typical;
    lp->rooms = lp->pairs + locals;
    lp->inequalities = lp->rooms + (lp->capped ? locals : 0);
    lp->pair_count = (size_t)(lp->inequalities - lp->pairs) + lp->row_count;
    for (pair *own = lp->pairs; own < lp->inequalities; own++)
        *own = (pair){.slack = typical, .dual = 1};
    for (size_t i = 0; i < lp->row_count; i++) {
        double slack = fmax(row_excess(lp, i, lp->step), typical);
        lp->inequalities[i] = (pair){.slack = slack, .dual = typical / slack};
    }
    return CF_OK;
}

/* A part moves by mobility * (its effect on the multipliers' moves - pull). */
static double mobility(const program *lp, size_t part)
{
    const pair *own = &lp->pairs[part];
    return 1 / (1 / (most_mobility * lp->typical) + own->dual / own->slack +
                (lp->capped ? lp->rooms[part].dual / lp->rooms[part].slack : 0));
}

static double effect_on(const cf_experiment *experiment, size_t part, const double *vector)
{
    double sum = 0;
    for (size_t k = 0; k < experiment->outputs; k++)
        sum += experiment->effect[k][part / 2] * vector[k];
    return part % 2 ? -sum : sum;
}

static double pull(const program *lp, size_t i, const cf_experiment *experiment, size_t part)
{
    size_t at = i * lp->parts + part;
    double weight = lp->problem->weight ? lp->problem->weight[i] : 1;
    return weight - effect_on(experiment, part, lp->multipliers + i * experiment->outputs) -
           lp->pairs[at].aim / lp->pairs[at].slack +
           (lp->capped ? lp->rooms[at].aim / lp->rooms[at].slack : 0);
}

static void add_outer(program *lp, const double *vector, size_t stride, double factor)
{
    for (size_t i = 0; i < lp->terms; i++)
        for (size_t j = 0; j <= i; j++)
            lp->normal[i * lp->terms + j] += factor * vector[i * stride] * vector[j * stride];
}

static void factorise(program *lp, double *whitened)
{
    size_t outputs = lp->problem->outputs;
    memset(lp->normal, 0, lp->terms * lp->terms * sizeof(double));
    for (size_t i = 0; i < lp->problem->experiments; i++) {
        cf_experiment experiment;
        double variance[CF_MOST_QUANTITIES] = {0};
        double *factor = lp->factors + i * outputs * outputs;
        cf_experiment_read(lp->problem, lp->linearised->target, -1, i, &experiment);
        for (size_t part = 0; part < lp->parts; part++)
            variance[part / 2] += mobility(lp, i * lp->parts + part);
        for (size_t k = 0; k < outputs; k++)
            variance[experiment.inputs + k] += least_variance * lp->typical;
        cf_experiment_factor(&experiment, variance, outputs, factor);
        for (size_t j = 0; j < lp->terms; j++) {
            for (size_t k = 0; k < outputs; k++)
                whitened[j * outputs + k] = slope_at(lp, i, k, j);
            cf_small_forward(factor, outputs, outputs, whitened + j * outputs);
        }
        for (size_t k = 0; k < outputs; k++)
            add_outer(lp, whitened + k, outputs, 1);
    }
    for (size_t i = 0; i < lp->row_count; i++)
        add_outer(lp, lp->rows + i * (lp->terms + 1), 1,
                  lp->inequalities[i].dual / lp->inequalities[i].slack);
    cf_small_cholesky(lp->normal, lp->terms, lp->terms);
}

/* The moves of an experiment's multipliers, if the step changes by `change`, or not at all. */
static void find_moves(const program *lp, size_t i, const cf_experiment *experiment,
                       const double *change)
{
    size_t outputs = experiment->outputs;
    double *moves = lp->moves + i * outputs;
    for (size_t k = 0; k < outputs; k++) {
        moves[k] = experiment->misfit[k];
        for (size_t j = 0; j < lp->terms; j++)
            moves[k] += slope_at(lp, i, k, j) * (lp->step[j] + (change ? change[j] : 0));
    }
    for (size_t part = 0; part < lp->parts; part++) {
        size_t at = i * lp->parts + part;
        double drift = (part % 2 ? -1 : 1) *
                       (mobility(lp, at) * pull(lp, i, experiment, part) - lp->pairs[at].slack);
        for (size_t k = 0; k < outputs; k++)
            moves[k] += experiment->effect[k][part / 2] * drift;
    }
    cf_small_solve(lp->factors + i * outputs * outputs, outputs, outputs, moves);
}

static void find_change(program *lp)
{
    size_t outputs = lp->problem->outputs;
    memset(lp->change, 0, lp->terms * sizeof(double));
    for (size_t i = 0; i < lp->problem->experiments; i++) {
        cf_experiment experiment;
        cf_experiment_read(lp->problem, lp->linearised->target, -1, i, &experiment);
        find_moves(lp, i, &experiment, NULL);
        for (size_t j = 0; j < lp->terms; j++)
            for (size_t k = 0; k < outputs; k++)
                lp->change[j] -= slope_at(lp, i, k, j) *
                                 (lp->multipliers[i * outputs + k] + lp->moves[i * outputs + k]);
    }
    for (size_t i = 0; i < lp->row_count; i++) {
        pair *own = &lp->inequalities[i];
        own->slack_step = row_excess(lp, i, lp->step) - own->slack;
        for (size_t j = 0; j < lp->terms; j++)
            lp->change[j] += lp->rows[i * (lp->terms + 1) + j] *
                             (own->aim - own->dual * own->slack_step) / own->slack;
    }
    cf_small_solve(lp->normal, lp->terms, lp->terms, lp->change);
}

/* Newton's direction towards the aims, and how far the slacks and the duals can go along it. */
static void find_direction(program *lp, double lengths[2])
{
    find_change(lp);
    for (size_t i = 0; i < lp->problem->experiments; i++) {
        cf_experiment experiment;
        cf_experiment_read(lp->problem, lp->linearised->target, -1, i, &experiment);
        find_moves(lp, i, &experiment, lp->change);
        for (size_t part = 0; part < lp->parts; part++) {
            size_t at = i * lp->parts + part;
            double push = effect_on(&experiment, part, lp->moves + i * experiment.outputs);
            lp->pairs[at].slack_step = mobility(lp, at) * (push - pull(lp, i, &experiment, part));
            if (lp->capped)
                lp->rooms[at].slack_step = -lp->pairs[at].slack_step;
        }
    }
    for (size_t i = 0; i < lp->row_count; i++)
        for (size_t j = 0; j < lp->terms; j++)
            lp->inequalities[i].slack_step += lp->rows[i * (lp->terms + 1) + j] * lp->change[j];
    lengths[0] = lengths[1] = 1;
    for (pair *own = lp->pairs; own < lp->pairs + lp->pair_count; own++) {
        const double inside = 0.995;
        own->dual_step = (own->aim - own->dual * own->slack_step) / own->slack - own->dual;
        if (lengths[0] * own->slack_step < -inside * own->slack)
            lengths[0] = -inside * own->slack / own->slack_step;
        if (lengths[1] * own->dual_step < -inside * own->dual)
            lengths[1] = -inside * own->dual / own->dual_step;
    }
}

static double gap_after(const program *lp, const double lengths[2])
{
    double gap = 0;
    for (const pair *own = lp->pairs; own < lp->pairs + lp->pair_count; own++)
        gap +=
            (own->slack + lengths[0] * own->slack_step) * (own->dual + lengths[1] * own->dual_step);
    return gap;
}

/* Gives the duality gap that is left, or NaN when rounding has taken over. */
static double iterate(program *lp, double *work)
{
    double lengths[2] = {0, 0};
    double gap = gap_after(lp, lengths);
    factorise(lp, work);
    for (size_t i = 0; i < lp->pair_count; i++)
        lp->pairs[i].aim = 0;
    find_direction(lp, lengths);
    double centre = pow(fmin(1, gap_after(lp, lengths) / gap), 3) * gap / (double)lp->pair_count;
    for (pair *own = lp->pairs; own < lp->pairs + lp->pair_count; own++)
        own->aim = centre - lengths[0] * lengths[1] * own->slack_step * own->dual_step;
    find_direction(lp, lengths);
    gap = gap_after(lp, lengths);
    if (!isfinite(gap))
        return NAN;
    for (pair *own = lp->pairs; own < lp->pairs + lp->pair_count; own++) {
        own->slack += lengths[0] * own->slack_step;
        own->dual += lengths[1] * own->dual_step;
    }
    for (size_t j = 0; j < lp->terms; j++)
        lp->step[j] += lengths[0] * lp->change[j];
    for (size_t i = 0; i < lp->problem->experiments * lp->problem->outputs; i++)
        lp->multipliers[i] += lengths[1] * lp->moves[i];
    lp->infeasibility *= 1 - lengths[0];
    return gap;
}

static cf_status solve(program *lp, double cap, cf_arena *arena, cf_error *error)
{
    const double no_lengths[2] = {0, 0};
    double *work = CF_NEW(arena, double, lp->terms * lp->problem->outputs);
    CF_TRY(set_up(lp, cap, arena, error));
    double first = gap_after(lp, no_lengths);
    double least = first;
    for (int iteration = 0; iteration < MOST_ITERATIONS; iteration++) {
        double gap = iterate(lp, work);
        least = fmin(least, gap);
        if (!(gap < 1e6 * first) || (gap < 1e-12 * first && lp->infeasibility < 1e-11) ||
            gap < 1e-16 * first)
            break;
    }
    if (least > 1e-7 * first || lp->infeasibility > 1e-7)
        return cf_fail(error, CF_NO_SOLUTION, "no step keeps the cap and the conditions");
    return CF_OK;
}

cf_status cf_reconcile_interior(const cf_reconciliation *problem,
                                const cf_linear_problem *linearised, double cap, double *step,
                                cf_error *error)
{
    cf_arena arena = {0};
    program lp = {.problem = problem,
                  .linearised = linearised,
                  .terms = linearised->terms,
                  .parts = 2 * (problem->inputs + problem->outputs),
                  .capped = isfinite(cap),
                  .step = step,
                  .infeasibility = 1};
    cf_status status = solve(&lp, cap, &arena, error);
    cf_arena_release(&arena);
    return status;
}
