/* The nearest point of a polyhedron, by the dual active-set method of Goldfarb and Idnani (1983).
 * It starts at the target and takes in the most violated plane, letting go of others as their
 * multipliers reach 0, until none is violated. */
#include "solve/simplex.h"

#include <string.h>

/* A unit normal that leaves less than this outside the span of the active ones lies in it. */
#define IN_SPAN 1e-12

typedef struct search {
    cf_program *program;
    const signed char *sense;
    size_t unknowns;
    size_t freedom;   /* the number of movable coordinates */
    double *position; /* in the frame, from `point` */
    double *rotation; /* orthonormal columns; the first `count` span the active normals */
    double *triangle; /* the active normals in those columns */
    double *multipliers;
    size_t *active;
    size_t count;
    double *normal;  /* of the entering plane, pointing into the region */
    double *rotated; /* the same in the columns of `rotation` */
    double *shares;  /* its part along each active normal */
    double rounding;
    double slack; /* each plane but a bound may be missed by this many times its rounding */
} search;

typedef struct plane_rotation {
    double cosine;
    double sine;
} plane_rotation;

static void rotate(plane_rotation by, double *a, double *b, size_t count, size_t stride)
{
    for (size_t k = 0; k < count * stride; k += stride) {
        double first = by.cosine * a[k] + by.sine * b[k];
        b[k] = by.cosine * b[k] - by.sine * a[k];
        a[k] = first;
    }
}

/* The Givens rotation that clears pair[1]; it is applied to two columns of `rotation` as well. */
static plane_rotation clear_second(search *state, const double *pair, size_t column)
{
    double length = cf_length(pair, 2);
    if (length == 0)
        return (plane_rotation){1, 0};
    plane_rotation by = {pair[0] / length, pair[1] / length};
    double *first = state->rotation + column * state->unknowns;
    rotate(by, first, first + state->unknowns, state->unknowns, 1);
    return by;
}

static void activate(search *state, size_t row, double multiplier)
{
    for (size_t k = state->freedom - 1; k > state->count; k--) {
        double *pair = state->rotated + k - 1;
        rotate(clear_second(state, pair, k - 1), pair, pair + 1, 1, 1);
    }
    memcpy(state->triangle + state->count * state->unknowns, state->rotated,
           (state->count + 1) * sizeof(double));
    state->multipliers[state->count] = multiplier;
    state->active[state->count++] = row;
}

static void release(search *state, size_t place)
{
    size_t stride = state->unknowns;
    state->count--;
    for (size_t k = place; k < state->count; k++) {
        memcpy(state->triangle + k * stride, state->triangle + (k + 1) * stride,
               (k + 2) * sizeof(double));
        state->multipliers[k] = state->multipliers[k + 1];
        state->active[k] = state->active[k + 1];
    }
    for (size_t k = place; k < state->count; k++) {
        double *pair = state->triangle + k * stride + k;
        rotate(clear_second(state, pair, k), pair, pair + 1, state->count - k, stride);
    }
}

/* Splits the entering normal, and returns the length of its part outside the active span. */
static double split_normal(search *state)
{
    for (size_t k = 0; k < state->freedom; k++)
        state->rotated[k] =
            cf_dot(state->rotation + k * state->unknowns, state->normal, state->unknowns);
    memcpy(state->shares, state->rotated, state->count * sizeof(double));
    cf_solve_upper(state->triangle, state->unknowns, state->count, state->shares);
    double outside = cf_length(state->rotated + state->count, state->freedom - state->count);
    return outside > IN_SPAN ? outside : 0;
}

/* The violation that rounding can explain, in a plane that the active ones imply. */
static double explained(const search *state, size_t row)
{
    const double *noise = state->program->noise;
    double sum = noise[row] + state->rounding;
    for (size_t k = 0; k < state->count; k++)
        sum += fabs(state->shares[k]) * (noise[state->active[k]] + state->rounding);
    /* A plane that is parallel to the movable coordinates is only so to rounding. */
    if (state->freedom < state->unknowns)
        sum += 1e-13 * (cf_program_magnitude(state->program, state->program->point) +
                        cf_largest(state->position, state->unknowns));
    return 4 * sum;
}

/* Moves onto the plane of `row`. Returns false when the active planes forbid that. */
static bool enter(search *state, size_t row, double violation)
{
    double multiplier = 0;
    for (;;) {
        double outside = split_normal(state);
        if (outside == 0 && multiplier == 0 && violation <= explained(state, row)) {
            state->program->noise[row] += 2 * violation;
            return true;
        }
        double step = outside > 0 ? violation / outside / outside : INFINITY;
        size_t leaving = CF_NO_ROW;
        double least = IN_SPAN * cf_largest(state->shares, state->count);
        for (size_t k = 0; k < state->count; k++) {
            if (state->shares[k] > least && state->multipliers[k] / state->shares[k] < step) {
                step = cf_larger(state->multipliers[k], 0) / state->shares[k];
                leaving = k;
            }
        }
        if (!isfinite(step))
            return false;
        for (size_t k = state->count; outside > 0 && k < state->freedom; k++)
            cf_add_multiple(state->position, step * state->rotated[k],
                            state->rotation + k * state->unknowns, state->unknowns);
        cf_add_multiple(state->multipliers, -step, state->shares, state->count);
        multiplier += step;
        violation -= step * outside * outside;
        if (leaving == CF_NO_ROW) {
            activate(state, row, multiplier);
            return true;
        }
        release(state, leaving);
    }
}

/* Finds the most violated plane and loads its normal. */
static size_t most_violated(search *state, double *violation)
{
    cf_program *program = state->program;
    size_t worst = CF_NO_ROW;
    state->rounding =
        cf_larger(state->rounding, 8 * DBL_EPSILON * cf_length(state->position, state->unknowns));
    cf_program_rates(program, state->position, program->moved);
    for (size_t k = 0; k < state->count; k++)
        program->moved[state->active[k]] = -program->distance[state->active[k]];
    *violation = 0;
    for (size_t i = 0; i < program->count; i++) {
        double distance = program->moved[i] += program->distance[i];
        double amount = state->sense[i] ? -state->sense[i] * distance : fabs(distance);
        double rounding = program->noise[i] + state->rounding;
        if (program->rows[i].kind != CF_ROW_BOUND)
            amount -= state->slack * rounding;
        if (amount > *violation && amount > rounding) {
            *violation = amount;
            worst = i;
        }
    }
    if (worst != CF_NO_ROW) {
        memset(state->normal, 0, state->unknowns * sizeof(double));
        cf_program_add_normal(program, worst, -copysign(1, program->moved[worst]), state->normal);
    }
    return worst;
}

/* Projects `position` on the region. */
static bool project(search *state, const bool *movable)
{
    size_t unknowns = state->unknowns;
    memset(state->rotation, 0, unknowns * unknowns * sizeof(double));
    state->freedom = state->count = 0;
    state->rounding = 0;
    for (size_t j = 0; j < unknowns; j++) {
        if (!movable || movable[j])
            state->rotation[state->freedom++ * unknowns + j] = 1;
        else
            state->position[j] = 0;
    }
    for (size_t round = 0; round < 1000 + 200 * unknowns; round++) {
        double violation = 0;
        size_t row = most_violated(state, &violation);
        if (row == CF_NO_ROW)
            return true;
        if (!enter(state, row, violation))
            return false;
    }
    return false;
}

/* Planes through the origin would be approached for ever, and never met. */
static void snap_to_origin(search *state)
{
    cf_program *program = state->program;
    size_t terms = program->linear->problem.terms;
    memset(state->normal, 0, state->unknowns * sizeof(double));
    memcpy(state->normal, program->point, terms * sizeof(double));
    if (state->freedom >= terms &&
        cf_program_magnitude(program, state->normal) < 1e-12 * program->travel)
        memset(program->point, 0, terms * sizeof(double));
}

/* A projection is exact only to a share of the distance that it covers. So it is repeated from
 * where it ended, with distances measured afresh, until the point stays put. */
static bool project_and_refine(search *state, cf_region *region, bool to_centre)
{
    cf_program *program = state->program;
    memset(state->position, 0, state->unknowns * sizeof(double));
    if (to_centre)
        cf_program_step_to_centre(program, state->position);
    for (int pass = 0; pass < 8; pass++) {
        if (!project(state, region->movable))
            return false;
        if (pass == 0) {
            region->active_count = state->count;
            memcpy(region->active, state->active, state->count * sizeof *state->active);
        } else if (state->count == 0) {
            break;
        }
        cf_program_move(program, state->position, program->point);
        snap_to_origin(state);
        cf_program_touch_bounds(program, state->active, state->count);
        if (pass < 2) /* the next pass removes the trace that a long move leaves */
            program->travel = 0;
        cf_program_measure(program);
        memset(state->position, 0, state->unknowns * sizeof(double));
    }
    return true;
}

cf_status cf_nearest(cf_program *program, cf_region *region, bool to_centre, bool *found,
                     cf_error *error)
{
    size_t unknowns = program->unknowns;
    search state = {.program = program, .sense = region->sense, .unknowns = unknowns};
    state.position = CF_NEW(program->arena, double, unknowns *(2 * unknowns + 6));
    state.active = CF_NEW(program->arena, size_t, unknowns);
    CF_TRY(cf_arena_check(program->arena, error));
    state.multipliers = state.position + unknowns;
    state.normal = state.multipliers + unknowns;
    state.rotated = state.normal + unknowns;
    state.shares = state.rotated + unknowns;
    state.rotation = state.shares + unknowns;
    state.triangle = state.rotation + unknowns * unknowns;
    double *start =
        memcpy(state.triangle + unknowns * unknowns, program->point, unknowns * sizeof *start);
    size_t terms = program->linear->problem.terms;
    double level = unknowns > terms ? program->point[terms] : 0;
    cf_program_measure(program);
    /* Planes that are meant to meet may miss each other by rounding. */
    const double slacks[] = {0, 2, 200};
    *found = false;
    for (size_t k = 0; k < CF_COUNT(slacks) && !*found; k++) {
        state.slack = slacks[k];
        *found = project_and_refine(&state, region, to_centre) &&
                 !(region->movable && cf_program_breaches(program, level));
        if (!*found) {
            memcpy(program->point, start, unknowns * sizeof *start);
            cf_program_measure(program);
        }
    }
    return CF_OK;
}

cf_status cf_region_of_walls(const cf_program *program, cf_region *region, cf_error *error)
{
    *region = (cf_region){.sense = CF_NEW(program->arena, signed char, program->count),
                          .active = CF_NEW(program->arena, size_t, program->unknowns)};
    CF_TRY(cf_arena_check(program->arena, error));
    for (size_t i = 0; i < program->count; i++)
        region->sense[i] = program->rows[i].two_sided ? 0 : -1;
    return CF_OK;
}
