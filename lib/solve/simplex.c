/* The simplex method with long steps (Barrodale and Roberts, 1973), which is the dual simplex with
 * bound flipping on the dual program. It leaves a vertex along the steepest edge, and passes planes
 * for as long as the objective falls. Ties are broken by shifting each plane a little; the shift is
 * then removed, and the solve repeated with a smaller one if that changes any side. */
#include "solve/simplex.h"

#include <string.h>

/* A slope below this share of the gradient's mass is rounding. */
#define FLAT 2e-13
/* Long edges can all be flat though their differences are not. So a multiplier that is beyond its
 * limit by this share of the mass is acted on down to the very last digit of the slope. */
#define LARGE_EXCESS 1e-10
#define LAST_DIGIT 1e-16
/* Penalties, as multiples of the objective's whole slope. */
#define FIRST_PENALTY 1e2
#define LAST_PENALTY 1e14

enum { MOST_REFINEMENTS = 16 };

typedef struct walk {
    cf_program *program;
    double *position; /* in the frame, from `point` */
    double *direction;
    double *normal;
    double *column;
    double horizon;
    double least_shift; /* of the planes, as a share of the way travelled, whose rounding it must
                           outweigh */
    double mendings;    /* each is more generous than the last, so that they end */
} walk;

static walk start_walk(cf_program *program)
{
    size_t unknowns = program->unknowns;
    double *work = program->work;
    memset(work, 0, unknowns * sizeof *work);
    return (walk){.program = program,
                  .position = work,
                  .direction = work + unknowns,
                  .normal = work + 2 * unknowns,
                  .column = work + 3 * unknowns,
                  .horizon = INFINITY};
}

static double *edge(const cf_program *program, size_t slot)
{
    return program->edges + slot * program->unknowns;
}

/* The rate at which each edge leaves the plane of `row`. */
static void load_column(walk *state, size_t row)
{
    const cf_program *program = state->program;
    cf_program_normal(program, row, state->normal);
    for (size_t k = 0; k < program->unknowns; k++)
        state->column[k] = cf_dot(state->normal, edge(program, k), program->unknowns);
}

static void exchange(walk *state, size_t slot, size_t row)
{
    cf_program *program = state->program;
    double *pivot = edge(program, slot);
    double inverse = 1 / state->column[slot];
    for (size_t j = 0; j < program->unknowns; j++)
        pivot[j] *= inverse;
    for (size_t k = 0; k < program->unknowns; k++)
        if (k != slot)
            cf_add_multiple(edge(program, k), -state->column[k], pivot, program->unknowns);
    program->basis[slot] = row;
    program->side[row] = 0;
}

/* Gauss-Jordan elimination with partial pivoting. A row that depends on the others is let go. */
static void invert_basis(walk *state)
{
    cf_program *program = state->program;
    size_t unknowns = program->unknowns, *rows = program->basis + unknowns;
    memcpy(rows, program->basis, unknowns * sizeof *rows);
    memset(program->edges, 0, unknowns * unknowns * sizeof *program->edges);
    for (size_t k = 0; k < unknowns; k++) {
        edge(program, k)[k] = 1;
        program->basis[k] = CF_NO_ROW;
    }
    for (size_t r = 0; r < unknowns; r++) {
        if (rows[r] == CF_NO_ROW)
            continue;
        load_column(state, rows[r]);
        size_t best = CF_NO_ROW;
        double largest = 1e-2 * CF_SMALLEST_PIVOT;
        for (size_t k = 0; k < unknowns; k++) {
            if (program->basis[k] == CF_NO_ROW && fabs(state->column[k]) > largest) {
                largest = fabs(state->column[k]);
                best = k;
            }
        }
        if (best == CF_NO_ROW)
            program->side[rows[r]] = -1;
        else
            exchange(state, best, rows[r]);
    }
}

/* Moves `position` onto the planes of the basis, shifted by `perturbation`. */
static void return_to_vertex(walk *state, double perturbation)
{
    const cf_program *program = state->program;
    size_t unknowns = program->unknowns;
    for (size_t k = 0; k < unknowns; k++) {
        size_t row = program->basis[k];
        if (row == CF_NO_ROW)
            continue;
        cf_program_normal(program, row, state->normal);
        double off = program->distance[row] + cf_dot(state->normal, state->position, unknowns) +
                     perturbation * program->jitter[row];
        cf_add_multiple(state->position, -off, edge(program, k), unknowns);
    }
}

/* Sets the distances from their changes in `moved`, the sides from those, and the slopes in `rate`.
 */
CF_VECTORISED static void take_sides(cf_program *program, double rounding)
{
    double *restrict moved = program->moved, *restrict side = program->side;
    double *restrict slope = program->rate, *restrict size = program->ratio;
    const double *distance = program->distance, *jitter = program->jitter;
    const double *up = program->up, *down = program->down;
    double perturbation = program->perturbation;
    size_t count = cf_program_padded(program);
#pragma omp simd
    for (size_t i = 0; i < count; i++) {
        moved[i] = (moved[i] + distance[i]) + perturbation * jitter[i];
        side[i] *= side[i] * moved[i] < -rounding ? -1 : 1;
        slope[i] = 0.5 * ((fabs(side[i]) + side[i]) * up[i] - (fabs(side[i]) - side[i]) * down[i]);
        size[i] = fabs(slope[i]);
    }
}

/* Recomputes everything that pivots only update. */
static void refresh(walk *state)
{
    cf_program *program = state->program;
    invert_basis(state);
    return_to_vertex(state, 0);
    double travel = cf_largest(state->position, program->unknowns);
    if (program->perturbation < 1e-2 * state->least_shift * travel)
        program->perturbation = state->least_shift * travel;
    return_to_vertex(state, program->perturbation);
    cf_program_rates(program, state->position, program->moved);
    take_sides(program, 1e-14 * cf_largest(state->position, program->unknowns));
    cf_program_frame_pull(program, program->gradient);
    cf_program_sum_normals(program, program->rate, program->gradient);
    program->mass = program->pull_mass + cf_sum(program->ratio, program->count);
}

double cf_simplex_tolerance(const cf_program *program, size_t slot)
{
    return program->mass *
           cf_smaller(FLAT * cf_length(edge(program, slot), program->unknowns), LARGE_EXCESS);
}

typedef struct departure {
    size_t slot;
    double sign;    /* the side to which the slot's plane is left */
    double descent; /* the fall of the objective along the edge, less rounding */
} departure;

/* By how much a multiplier is beyond its limits. */
static double excess_of(const cf_program *program, size_t slot)
{
    size_t row = program->basis[slot];
    double multiplier = program->multipliers[slot];
    if (row == CF_NO_ROW)
        return fabs(multiplier);
    return fabs(multiplier) - (multiplier > 0 ? program->up[row] : program->down[row]);
}

/* Sets the multipliers, and finds the edge along which the objective falls most steeply. */
static departure choose_edge(cf_program *program, bool strict)
{
    departure best = {CF_NO_ROW, 0, 0};
    for (size_t k = 0; k < program->unknowns; k++) {
        program->multipliers[k] = -cf_dot(program->gradient, edge(program, k), program->unknowns);
        double excess = excess_of(program, k);
        if (!(excess > 0))
            continue;
        double flat =
            program->mass * (strict && excess > LARGE_EXCESS * program->mass ? LAST_DIGIT : FLAT);
        double slope = excess / cf_length(edge(program, k), program->unknowns);
        double descent = slope - cf_smaller(slope, FLAT * program->mass) / 2;
        if (slope > flat && descent > best.descent)
            best = (departure){k, copysign(1, program->multipliers[k]), descent};
    }
    return best;
}

static void change_side(cf_program *program, size_t row, double side)
{
    double before = cf_simplex_slope(program, row);
    program->side[row] = side;
    cf_program_add_normal(program, row, cf_simplex_slope(program, row) - before, program->gradient);
}

/* Goes along an edge to its lowest point. Returns false when there is none. */
static bool pivot(walk *state, departure leaving)
{
    cf_program *program = state->program;
    size_t unknowns = program->unknowns;
    double unit = leaving.sign / cf_length(edge(program, leaving.slot), unknowns);
    for (size_t j = 0; j < unknowns; j++)
        state->direction[j] = unit * edge(program, leaving.slot)[j];
    cf_program_rates(program, state->direction, program->rate);
    size_t stop = cf_choose_crossing(program, leaving.descent, &state->horizon);
    if (stop == CF_NO_ROW)
        return false;
    cf_crossing entering = program->crossings[stop];
    for (size_t k = 0; k < stop; k++)
        change_side(program, program->crossings[k].row, -program->side[program->crossings[k].row]);
    change_side(program, entering.row, 0);
    if (program->basis[leaving.slot] != CF_NO_ROW)
        change_side(program, program->basis[leaving.slot], leaving.sign);
    cf_add_multiple(program->moved, entering.step, program->rate, program->count);
    cf_add_multiple(state->position, entering.step, state->direction, unknowns);
    load_column(state, entering.row);
    exchange(state, leaving.slot, entering.row);
    return true;
}

static void set_penalty(cf_program *program, double penalty)
{
    program->penalty = penalty;
    for (size_t i = 0; i < program->count; i++) {
        if (program->rows[i].kind == CF_ROW_ERROR)
            continue;
        program->up[i] = penalty;
        program->down[i] = program->rows[i].two_sided ? penalty : 0;
    }
}

/* How far a row lies where it should not: on the other side than it is counted on, or, for a wall,
 * beyond it. */
static double trespass(const cf_program *program, size_t i, double distance)
{
    if (program->rows[i].kind == CF_ROW_ERROR)
        return -program->side[i] * distance;
    return program->rows[i].two_sided || program->side[i] > 0 ? fabs(distance) : distance;
}

static bool may_give(const cf_program *program, size_t row)
{
    if (row == CF_NO_ROW)
        return false;
    return program->rows[row].kind == CF_ROW_CAP || program->rows[row].kind == CF_ROW_CONSTRAINT;
}

static void give(cf_program *program, size_t row, double share)
{
    double amount = share * program->noise[row];
    program->give[row] += amount;
    program->distance[row] -= amount;
}

/* Walls that meet in one point, such as caps at the minimax error, may miss it by rounding. When a
 * few times their noise is enough, a crossed wall and those of the basis that press against it all
 * give way. Bounds never do. */
static bool gives_way(walk *state, size_t row, double most)
{
    cf_program *program = state->program;
    double room = may_give(program, row) ? program->noise[row] : 0;
    load_column(state, row);
    for (size_t k = 0; k < program->unknowns; k++) {
        state->column[k] *= may_give(program, program->basis[k]) ? -program->side[row] : 0;
        if (state->column[k] > 0)
            room += state->column[k] * program->noise[program->basis[k]];
    }
    if (!(fabs(program->moved[row]) < most * room))
        return false;
    double share = cf_larger(1.5 * fabs(program->moved[row]) / room, 0.25 * ++state->mendings);
    if (may_give(program, row))
        give(program, row, share);
    for (size_t k = 0; k < program->unknowns; k++)
        if (state->column[k] > 1e-9 * cf_largest(state->column, program->unknowns))
            give(program, program->basis[k], share);
    return true;
}

typedef enum breach { NO_BREACH, MENDED, BREACHED } breach;

static breach check_walls(walk *state, double most)
{
    const cf_program *program = state->program;
    breach found = NO_BREACH;
    for (size_t i = 0; i < program->count; i++) {
        if (program->rows[i].kind == CF_ROW_ERROR || cf_simplex_slope(program, i) == 0)
            continue;
        if (gives_way(state, i, most))
            return MENDED;
        found = BREACHED;
    }
    return found;
}

static double whole_slope(const cf_program *program)
{
    double slope = program->pull_mass;
    for (size_t i = 0; i < program->count; i++)
        if (program->rows[i].kind == CF_ROW_ERROR)
            slope += program->up[i];
    return slope > 0 ? slope : 1;
}

/* Pivots to the optimum of the shifted planes, raising the penalty as far as the walls need. */
static cf_status descend(walk *state, cf_outcome *outcome, cf_error *error)
{
    cf_program *program = state->program;
    double slope = whole_slope(program);
    size_t interval = 30 + 2 * program->unknowns;
    set_penalty(program, cf_larger(program->penalty, FIRST_PENALTY * slope));
    *outcome = CF_STALLED;
    for (size_t round = 0; round < 200 + program->unknowns; round++) {
        refresh(state);
        size_t pivots = 0;
        bool strict = round < 20 + program->unknowns;
        departure leaving = choose_edge(program, strict);
        for (; leaving.slot != CF_NO_ROW && pivots < interval && pivot(state, leaving); pivots++)
            leaving = choose_edge(program, strict);
        if (pivots == interval)
            CF_TRY(cf_solve_progress(&program->linear->problem, "solving the linear program",
                                     (double)round / ((double)round + 4), error));
        if (pivots > 0)
            continue;
        if (leaving.descent > FLAT / 2 * program->mass) {
            *outcome = CF_UNBOUNDED;
            break;
        }
        breach walls = check_walls(state, program->penalty < 1e8 * slope ? 4 : 400);
        if (walls == NO_BREACH || (walls == BREACHED && program->penalty >= LAST_PENALTY * slope)) {
            *outcome = CF_OPTIMAL;
            break;
        }
        if (walls == BREACHED)
            set_penalty(program, 1e2 * program->penalty);
    }
    return CF_OK;
}

static bool meets_at_origin(const cf_program *program)
{
    for (size_t k = 0; k < program->unknowns; k++)
        if (program->basis[k] == CF_NO_ROW || cf_program_limit(program, program->basis[k]) != 0)
            return false;
    return true;
}

/* Iterative refinement of `point` on the planes of the basis as they were given. */
static void polish(walk *state)
{
    cf_program *program = state->program;
    size_t unknowns = program->unknowns;
    double last = INFINITY;
    if (meets_at_origin(program)) /* which refinement would only approach */
        memset(program->point, 0, unknowns * sizeof *program->point);
    for (int pass = 0; pass < 8; pass++) {
        memset(state->direction, 0, unknowns * sizeof *state->direction);
        for (size_t k = 0; k < unknowns; k++)
            if (program->basis[k] != CF_NO_ROW)
                cf_add_multiple(state->direction, -cf_program_distance(program, program->basis[k]),
                                edge(program, k), unknowns);
        cf_program_move(program, state->direction, program->point);
        double size = cf_largest(state->direction, unknowns);
        if (size <= DBL_EPSILON * cf_program_magnitude(program, program->point) || size > last / 2)
            break;
        last = size;
    }
    cf_program_touch_bounds(program, program->basis, unknowns);
    cf_program_measure(program);
}

static double worst_trespass(const cf_program *program, double tolerance)
{
    double worst = 0;
    for (size_t i = 0; i < program->count; i++) {
        double amount = trespass(program, i, program->distance[i]);
        if (amount > tolerance * program->noise[i] && program->side[i] != 0)
            worst = cf_larger(worst, amount);
    }
    return worst;
}

static void find_multipliers(walk *state)
{
    cf_program *program = state->program;
    invert_basis(state);
    cf_program_frame_pull(program, program->gradient);
    for (size_t i = 0; i < program->count; i++)
        cf_program_add_normal(program, i, cf_simplex_slope(program, i), program->gradient);
    choose_edge(program, false);
}

void cf_simplex_adopt(cf_program *program)
{
    walk state = start_walk(program);
    find_multipliers(&state);
    polish(&state);
}

/* The sum of the multipliers' excesses, and the slot of the plane that has the largest. */
static double total_excess(const cf_program *program, size_t *worst)
{
    double total = 0, largest = 1e2 * FLAT * program->mass;
    *worst = CF_NO_ROW;
    for (size_t k = 0; k < program->unknowns; k++) {
        double excess = excess_of(program, k);
        total += cf_larger(excess, 0);
        if (program->basis[k] != CF_NO_ROW && excess > largest) {
            largest = excess;
            *worst = k;
        }
    }
    return total;
}

void cf_simplex_loosen(cf_program *program)
{
    walk state = start_walk(program);
    size_t worst = CF_NO_ROW;
    for (double before = total_excess(program, &worst); worst != CF_NO_ROW;) {
        size_t row = program->basis[worst];
        program->side[row] = copysign(1, program->multipliers[worst]);
        program->basis[worst] = CF_NO_ROW;
        find_multipliers(&state);
        double after = total_excess(program, &worst);
        if (after >= before) { /* it was needed after all */
            size_t slot = 0;
            while (program->basis[slot] != CF_NO_ROW)
                slot++;
            program->basis[slot] = row;
            find_multipliers(&state);
            return;
        }
        before = after;
    }
}

cf_status cf_simplex_solve(cf_program *program, double tolerance, cf_outcome *outcome,
                           cf_error *error)
{
    cf_program_measure(program);
    if (program->perturbation == 0)
        program->perturbation = 1e-12 * cf_program_magnitude(program, program->point) + 1e-250;
    for (int round = 0; round < MOST_REFINEMENTS; round++) {
        walk state = start_walk(program);
        state.least_shift = 1e-10 * pow(1e-3, round);
        CF_TRY(descend(&state, outcome, error));
        if (*outcome != CF_OPTIMAL)
            break;
        cf_program_move(program, state.position, program->point);
        polish(&state);
        double worst = worst_trespass(program, tolerance);
        if (worst == 0)
            break;
        program->perturbation = 1e-6 * cf_smaller(worst, program->perturbation) + 1e-290;
    }
    return CF_OK;
}
