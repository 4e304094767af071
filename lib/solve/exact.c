/* Minimax and L1 fits: solve a working set, check the answer on all the data, add the rows that it
 * gets wrong, and repeat from the same basis. */
#include "core/number.h"
#include "solve/band.h"
#include "solve/certify.h"
#include "solve/simplex.h"

#include <string.h>

typedef struct cf_minimax {
    cf_linear_fit fit;
    double level;    /* the exact optimum, rounded up */
    double rounding; /* of an error */
    cf_row *walls;
    size_t wall_count;
} cf_minimax;

typedef struct solver {
    cf_linear *linear;
    const double *level_limits;
    const char *task;
    cf_arena arena;
    cf_arena program_arena; /* holds only the present working set */
    cf_program program;
    cf_walls walls;
    signed char *sides; /* of the merged rows; NULL when none are */
    double *c;
    cf_survey survey; /* of `c` */
    size_t rounds;
} solver;

/* Starts a new working set at `point`, with the walls among `rows`. Those may be the old set's. */
static cf_status restart(solver *state, const double *point, const cf_row *rows, size_t count,
                         cf_error *error)
{
    cf_arena old = state->program_arena;
    state->program_arena = (cf_arena){0};
    cf_status status = cf_program_start(&state->program, state->linear, state->level_limits, point,
                                        &state->program_arena, error);
    for (size_t i = 0; i < count && status == CF_OK; i++)
        if (rows[i].kind == CF_ROW_CAP || rows[i].kind == CF_ROW_CONSTRAINT)
            status = cf_walls_add(&state->walls, &state->program, rows[i], error);
    cf_arena_release(&old);
    return status;
}

static cf_status release(solver *state, cf_status status)
{
    cf_arena_release(&state->program_arena);
    cf_arena_release(&state->arena);
    return status;
}

/* Starts at the frame's centre, once the constraints are known to leave a solution. */
static cf_status start(solver *state, cf_error *error)
{
    const cf_linear *linear = state->linear;
    state->c = CF_NEW(&state->arena, double, linear->problem.terms);
    CF_TRY(cf_walls_start(&state->walls, &linear->problem, state->level_limits != NULL,
                          &state->arena, error));
    if (linear->minimax && state->level_limits)
        return restart(state, linear->minimax->fit.coefficients, linear->minimax->walls,
                       linear->minimax->wall_count, error);
    CF_TRY(restart(state, linear->frame.centre, NULL, 0, error));
    cf_region region;
    if (linear->problem.constraints.count)
        CF_TRY(cf_find_feasible(&state->program, &state->walls, &region, error));
    cf_program_coefficients(&state->program, state->program.point);
    return CF_OK;
}

/* Surveys the present point, and says whether it crossed any wall outside the working set. */
static cf_status check_point(solver *state, bool data, bool *crossed, cf_error *error)
{
    cf_program *program = &state->program;
    size_t count = program->count;
    double rounds = (double)++state->rounds;
    CF_TRY(cf_solve_progress(&state->linear->problem, state->task, rounds / (rounds + 4), error));
    cf_program_coefficients(program, state->c);
    CF_TRY(cf_survey_constraints(program, &state->walls, state->c, error));
    if (program->count > count)
        cf_program_measure(program);
    /* Those that are broken by no more than the solver can resolve would be added for ever. */
    for (*crossed = false; count < program->count; count++)
        *crossed |= program->distance[count] > program->noise[count];
    if (data)
        CF_TRY(
            cf_survey_data(program, &state->walls, state->c, state->sides, &state->survey, error));
    *crossed |= program->count > count;
    return CF_OK;
}

/* Solves the working set; should the simplex method stall, GLPK takes over all of it. */
static cf_status optimise(solver *state, double tolerance, bool *bounded, cf_error *error)
{
    cf_outcome outcome = CF_OPTIMAL;
    bool pivoted = false;
    CF_TRY(cf_simplex_solve(&state->program, tolerance, &outcome, error));
    if (outcome == CF_STALLED) {
        cf_simplex_adopt(&state->program);
        if (cf_glpk_finish(&state->program, state->program.count, &pivoted))
            cf_simplex_adopt(&state->program);
    }
    *bounded = outcome != CF_UNBOUNDED;
    return CF_OK;
}

/* Adds rows until the working set's optimum holds for all the data. `*solved` is false when the
 * band turns out too narrow for that to be quick. */
static cf_status converge(solver *state, bool *solved, cf_error *error)
{
    cf_program *program = &state->program;
    size_t most_misplaced = program->count;
    bool concluding = !state->level_limits && !state->linear->problem.constraints.count;
    double *checked = CF_NEW(&state->arena, double, program->unknowns);
    CF_TRY(cf_arena_check(&state->arena, error));
    for (;;) {
        bool crossed = false;
        CF_TRY(optimise(state, 1, solved, error));
        if (!*solved)
            return CF_OK;
        if (concluding)
            CF_TRY(cf_conclude(program, error));
        CF_TRY(check_point(state, true, &crossed, error));
        if (!crossed && !state->survey.misplaced && !concluding) {
            concluding = true;
            memcpy(checked, program->point, program->unknowns * sizeof *checked);
            CF_TRY(cf_conclude(program, error));
            if (memcmp(checked, program->point, program->unknowns * sizeof *checked) != 0)
                CF_TRY(check_point(state, true, &crossed, error));
        }
        *solved = state->survey.misplaced <= most_misplaced;
        if (!*solved || (!crossed && !state->survey.misplaced))
            return CF_OK;
        if (state->survey.misplaced)
            CF_TRY(cf_band_admit(program, state->sides, error));
    }
}

/* A sample's fit only guides the next band, so its sides are not checked. The largest sample is
 * held to all the caps, since they can move the fit far. */
static cf_status converge_roughly(solver *state, const cf_sample *sample, bool *solved,
                                  cf_error *error)
{
    for (bool crossed = true; crossed;) {
        CF_TRY(optimise(state, CF_TIE, solved, error));
        if (!*solved)
            return CF_OK;
        CF_TRY(check_point(state, state->level_limits && sample->depth == 1, &crossed, error));
    }
    return CF_OK;
}

/* The vertex of the shifted planes. Rows that tie at the true vertex have their sides there. */
static double *shifted_vertex(solver *state)
{
    cf_program *program = &state->program;
    size_t unknowns = program->unknowns;
    double *vertex = cf_arena_copy(&state->arena, program->point, unknowns, sizeof *vertex);
    memset(program->work, 0, unknowns * sizeof *program->work);
    for (size_t k = 0; k < unknowns; k++)
        if (program->basis[k] != CF_NO_ROW)
            cf_add_multiple(program->work,
                            -program->perturbation * program->jitter[program->basis[k]],
                            program->edges + k * unknowns, unknowns);
    if (vertex)
        cf_program_move(program, program->work, vertex);
    return vertex;
}

static cf_status solve_sample(solver *state, const cf_sample *sample, bool *solved, cf_error *error)
{
    return sample->depth ? converge_roughly(state, sample, solved, error)
                         : converge(state, solved, error);
}

/* Solves bands around the fit of a smaller sample, each wider than the last, until one holds. */
static cf_status solve_bands(solver *state, const cf_sample *sample, double share, bool *solved,
                             cf_error *error)
{
    cf_program *program = &state->program;
    double perturbation = program->perturbation;
    const double *centre = shifted_vertex(state);
    signed char *sides = CF_NEW(&state->arena, signed char, sample->rows.rows);
    CF_TRY(cf_arena_check(&state->arena, error));
    for (;; share *= 3) {
        CF_TRY(restart(state, centre, program->rows, program->count, error));
        program->perturbation = perturbation;
        if (share > 0.7)
            return CF_OK;
        CF_TRY(cf_band_select(program, sample, centre, share, sides, error));
        state->sides = sample->depth ? NULL : sides;
        CF_TRY(solve_sample(state, sample, solved, error));
        state->sides = NULL;
        if (*solved)
            return CF_OK;
    }
}

static cf_status minimise_sum(solver *state, const cf_sample *sample, cf_error *error)
{
    size_t size = cf_sample_size(&sample->rows);
    bool solved = false;
    if (size) {
        cf_sample smaller;
        CF_TRY(cf_sample_draw(sample, size, &state->arena, &smaller, error));
        CF_TRY(minimise_sum(state, &smaller, error));
        CF_TRY(solve_bands(state, sample, cf_band_share(sample->rows.terms, size), &solved, error));
    }
    if (!solved) {
        CF_TRY(
            cf_program_add_errors(&state->program, &sample->rows, NULL, sample->rows.rows, error));
        CF_TRY(solve_sample(state, sample, &solved, error));
    }
    return solved || sample->depth ? CF_OK : cf_fail_unproven(NAN, error);
}

static cf_status finish(solver *state, bool minimax, cf_linear_fit *fit, cf_error *error)
{
    CF_TRY(cf_fit_from_survey(state->linear, state->c, &state->survey, fit, error));
    return cf_certify(&state->program, &state->survey, minimax, &fit->gap, error);
}

static cf_status keep_minimax(solver *state, cf_error *error)
{
    cf_linear *linear = state->linear;
    const cf_program *program = &state->program;
    cf_minimax *minimax = CF_NEW(linear->arena, cf_minimax, 1);
    cf_row *walls = cf_arena_copy(linear->arena, program->rows, program->count, sizeof *walls);
    CF_TRY(cf_arena_check(linear->arena, error));
    CF_TRY(finish(state, true, &minimax->fit, error));
    minimax->level = cf_larger(program->point[linear->problem.terms], 0) * (1 + CF_ROUNDING);
    minimax->rounding = 2 * CF_ROUNDING * state->survey.largest_size;
    minimax->walls = walls;
    minimax->wall_count = program->count;
    linear->minimax = minimax;
    return CF_OK;
}

static cf_status minimise_level(solver *state, cf_error *error)
{
    bool solved = false, crossed = false;
    CF_TRY(start(state, error));
    cf_program *program = &state->program;
    size_t level = state->linear->problem.terms;
    program->pull[level] = program->pull_mass = 1;
    /* Below 0, so that the first working set has rows even if the start fits them all. */
    program->point[level] = -1e-12 * cf_program_magnitude(program, program->point);
    CF_TRY(check_point(state, true, &crossed, error));
    program->point[level] = state->survey.max;
    CF_TRY(converge(state, &solved, error));
    return solved ? keep_minimax(state, error) : cf_fail_unproven(NAN, error);
}

static cf_status need_minimax(cf_linear *linear, cf_error *error)
{
    if (linear->minimax)
        return CF_OK;
    const double level_limits[] = {0, INFINITY};
    solver state = {.linear = linear, .level_limits = level_limits, .task = "minimax fit"};
    return release(&state, minimise_level(&state, error));
}

cf_status cf_linear_minimax(cf_linear *linear, cf_linear_fit *fit, cf_error *error)
{
    CF_TRY(need_minimax(linear, error));
    *fit = linear->minimax->fit;
    fit->coefficients =
        cf_arena_copy(linear->arena, fit->coefficients, linear->problem.terms, sizeof(double));
    return cf_arena_check(linear->arena, error);
}

static cf_status fit_l1(solver *state, cf_linear_fit *fit, cf_error *error)
{
    cf_sample whole;
    CF_TRY(start(state, error));
    CF_TRY(cf_sample_whole(state->linear, &whole, error));
    CF_TRY(minimise_sum(state, &whole, error));
    return finish(state, false, fit, error);
}

/* A cap that is short of the minimax error by no more than rounding is taken to mean that error. */
static cf_status check_cap(cf_linear *linear, double *cap, cf_error *error)
{
    if (isnan(*cap))
        return cf_fail(error, CF_BAD_INPUT, "the cap is not a number");
    CF_TRY(need_minimax(linear, error));
    const cf_minimax *minimax = linear->minimax;
    if (*cap < cf_smaller(minimax->level, minimax->fit.max) * (1 - 1e-12) - minimax->rounding) {
        cf_error_set(error, CF_NO_SOLUTION,
                     "no fit keeps every error within the cap of %s: the least possible is %s",
                     cf_rounded(*cap, 9).text, cf_rounded(minimax->fit.max, 9).text);
        cf_error_advise(error, "raise the cap, or add terms to the formula");
        return CF_NO_SOLUTION;
    }
    *cap = cf_larger(*cap, minimax->level);
    return CF_OK;
}

cf_status cf_linear_l1(cf_linear *linear, double cap, cf_linear_fit *fit, cf_error *error)
{
    bool capped = cap != INFINITY;
    if (capped)
        CF_TRY(check_cap(linear, &cap, error));
    const double level_limits[] = {cap, cap};
    solver state = {.linear = linear,
                    .level_limits = capped ? level_limits : NULL,
                    .task = capped ? "capped L1 fit" : "L1 fit"};
    return release(&state, fit_l1(&state, fit, error));
}
