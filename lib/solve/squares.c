/* Least squares. The solution from the QR factors is refined with residuals and gradients in twice
 * the working precision, which leaves only the error that rounding the data has caused. */
#include "solve/constrained.h"
#include "solve/survey.h"

#include <string.h>

enum { MOST_REFINEMENTS = 6, LANES = 16 };

typedef struct gradient_pass {
    const cf_linear *linear;
    const double *c;
    double unit;  /* a power of two that brings the weighted residuals near 1 */
    double *sums; /* for each part and term: LANES high parts, then LANES low parts */
    cf_parts parts;
} gradient_pass;

static size_t part_room(const cf_linear *linear)
{
    return cf_part_room(linear->problem.terms * 2 * LANES);
}

/* weight * scale^2 * (target - fitted) * unit, as high + low. */
CF_VECTORISED static void weigh_residuals(const gradient_pass *work, cf_span block,
                                          double *restrict high, double *restrict low)
{
    const cf_linear_problem *problem = &work->linear->problem;
    const double *scale = cf_block_of(problem->scale, block);
    const double *weight = cf_block_of(problem->weight, block);
    double unit = work->unit;
    memcpy(high, problem->target + block.first, block.count * sizeof *high);
    memset(low, 0, block.count * sizeof *low);
    for (size_t j = 0; j < problem->terms; j++) {
        const double *column = cf_block_of(problem->columns[j], block);
        double coefficient = -work->c[j];
#pragma omp simd
        for (size_t i = 0; i < block.count; i++)
            cf_add_product(&high[i], &low[i], coefficient, column[i]);
    }
#pragma omp simd
    for (size_t i = 0; i < block.count; i++) {
        double factor = unit * scale[i] * weight[i] * scale[i], product = factor * high[i];
        low[i] = factor * low[i] + fma(factor, high[i], -product);
        high[i] = product;
    }
}

CF_VECTORISED static void add_to_lanes(double *restrict sums, const double *column,
                                       const double *high, const double *low, size_t count)
{
    for (size_t first = 0; first < count; first += LANES) {
        size_t width = cf_fewer(LANES, count - first);
#pragma omp simd
        for (size_t lane = 0; lane < width; lane++) {
            size_t i = first + lane;
            cf_add_product(&sums[lane], &sums[LANES + lane], column[i], high[i]);
            sums[LANES + lane] += column[i] * low[i];
        }
    }
}

static void gradient_block(void *context, size_t part, cf_span block)
{
    const gradient_pass *work = context;
    const cf_linear_problem *problem = &work->linear->problem;
    double *sums = work->sums + part * part_room(work->linear);
    _Alignas(64) double high[CF_BLOCK], low[CF_BLOCK];
    weigh_residuals(work, block, high, low);
    for (size_t j = 0; j < problem->terms; j++)
        add_to_lanes(sums + j * 2 * LANES, cf_block_of(problem->columns[j], block), high, low,
                     block.count);
}

/* What cf_factor_shortfall gives, but from the data: the solution of R'x = A'W(y - Ac). */
static void exact_shortfall(gradient_pass *work, const double *c, double *projection)
{
    const cf_linear *linear = work->linear;
    size_t rank = linear->rank.rank, room = part_room(linear);
    work->c = c;
    memset(work->sums, 0, work->parts.count * room * sizeof *work->sums);
    cf_each_block(work->parts, gradient_block, work);
    for (size_t k = 0; k < rank; k++) {
        size_t term = linear->factor.independent[k];
        double high = 0, low = 0;
        for (size_t part = 0; part < work->parts.count; part++)
            cf_add_lanes(&high, &low, work->sums + part * room + term * 2 * LANES, LANES);
        projection[k] = (high + low) / linear->factor.length[term] / work->unit;
    }
    cf_solve_transposed(linear->factor.triangle, rank, rank, projection);
}

typedef struct solver {
    cf_linear *linear;
    cf_arena arena;
    gradient_pass pass;
    double *c;
    double *shortfall;
    cf_program program;
    cf_walls walls;
} solver;

static void solve_free(solver *state)
{
    const cf_linear *linear = state->linear;
    size_t rank = linear->rank.rank;
    double last = INFINITY;
    cf_factor_shortfall(linear, state->c, state->shortfall);
    double fitted = cf_length(state->shortfall, rank);
    cf_factor_step(linear, state->shortfall, state->c);
    for (int pass = 0; pass < MOST_REFINEMENTS; pass++) {
        exact_shortfall(&state->pass, state->c, state->shortfall);
        double size = cf_length(state->shortfall, rank);
        if (!(size < last))
            break;
        cf_factor_step(linear, state->shortfall, state->c);
        /* Each pass shrinks the error by about the condition number times the precision. */
        if (size * linear->rank.condition * linear->rank.condition <= 1e-3 * fitted ||
            size > last / 2)
            break;
        last = size;
    }
}

static cf_status is_feasible(solver *state, bool *feasible, cf_error *error)
{
    const cf_linear_problem *problem = &state->linear->problem;
    size_t count = state->program.count;
    CF_TRY(cf_survey_constraints(&state->program, &state->walls, state->c, error));
    *feasible = state->program.count == count;
    for (size_t j = 0; j < problem->terms; j++)
        *feasible &= state->c[j] >= problem->lower[j] && state->c[j] <= problem->upper[j];
    return CF_OK;
}

/* The optimum within the walls of the working set: from the factors, and then from the data. */
static cf_status solve_within_walls(solver *state, cf_error *error)
{
    cf_program *program = &state->program;
    cf_region region;
    CF_TRY(cf_find_feasible(program, &state->walls, &region, error));
    for (int pass = 0; pass < 3; pass++) {
        if (pass < 1)
            cf_factor_shortfall(state->linear, program->point, state->shortfall);
        else
            exact_shortfall(&state->pass, program->point, state->shortfall);
        CF_TRY(cf_constrained_squares(program, &region, state->shortfall, error));
    }
    bool found = false;
    CF_TRY(cf_nearest(program, &region, false, &found, error));
    region.movable = state->linear->rank.dependent;
    if (state->linear->rank.rank < program->unknowns)
        CF_TRY(cf_nearest(program, &region, true, &found, error));
    if (cf_program_breaches(program, 0))
        return cf_fail_unsettled(error);
    cf_program_coefficients(program, state->c);
    return CF_OK;
}

static cf_status solve(solver *state, cf_linear_fit *fit, cf_error *error)
{
    cf_linear *linear = state->linear;
    const cf_linear_problem *problem = &linear->problem;
    double target = cf_factor_target(linear);
    state->pass =
        (gradient_pass){.linear = linear,
                        .unit = target > DBL_MIN ? ldexp(1, -ilogb(target)) : 1,
                        .parts = cf_parts_of(problem->rows, CF_BLOCK, 2 * problem->terms)};
    state->pass.sums = cf_new_aligned(&state->arena, state->pass.parts.count * part_room(linear));
    state->c = CF_NEW(&state->arena, double, problem->terms);
    state->shortfall = CF_NEW(&state->arena, double, problem->terms);
    CF_TRY(cf_walls_start(&state->walls, problem, false, &state->arena, error));
    CF_TRY(cf_program_start(&state->program, linear, NULL, linear->frame.centre, &state->arena,
                            error));
    CF_TRY(cf_solve_progress(problem, "least-squares fit", 0, error));
    solve_free(state);
    cf_program_tidy(&state->program, state->c);
    for (;;) {
        bool feasible = false;
        CF_TRY(is_feasible(state, &feasible, error));
        if (feasible)
            break;
        CF_TRY(cf_solve_progress(problem, "least-squares fit", 0.5, error));
        CF_TRY(solve_within_walls(state, error));
    }
    cf_survey survey;
    CF_TRY(cf_survey_data(&state->program, &state->walls, state->c, NULL, &survey, error));
    return cf_fit_from_survey(linear, state->c, &survey, fit, error);
}

cf_status cf_linear_least_squares(cf_linear *linear, cf_linear_fit *fit, cf_error *error)
{
    solver state = {.linear = linear};
    cf_status status = solve(&state, fit, error);
    cf_arena_release(&state.arena);
    return status;
}
