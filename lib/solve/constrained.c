/* A primal active-set method: minimise along the active planes, stop at the first wall on the way,
 * and let go of a plane whose multiplier has the wrong sign. It works on the triangular factor,
 * never on its square, and the matrix may be singular. */
#include "solve/constrained.h"

#include <lapacke.h>
#include <string.h>

/* Singular values, and rates along a unit direction, below these are rounding. */
#define SINGULAR 1e-14
#define PARALLEL 1e-12

typedef struct descent {
    cf_program *program;
    cf_region *region;
    size_t unknowns;
    size_t rank;
    double *matrix;   /* rank x unknowns: how a step in the frame changes the residual */
    double *residual; /* rank */
    double *position; /* in the frame, from `point` */
    double *direction;
    double *triangle; /* the QR factorisation of the active normals */
    double *rotation; /* its Q: first their span, then the directions along them all */
    double *reduced;  /* `matrix` times those directions */
    double *values;
    double *work;
    lapack_int *pivots;
    lapack_int room;
    bool *held; /* for each row: letting go of it has led nowhere from this point */
} descent;

static cf_status allocate(descent *state, cf_arena *scratch, cf_error *error)
{
    size_t order = state->unknowns + 1, square = order * order;
    double **matrices[] = {&state->matrix, &state->triangle, &state->rotation, &state->reduced};
    double **vectors[] = {&state->residual, &state->position, &state->direction, &state->values};
    for (size_t k = 0; k < CF_COUNT(matrices); k++) {
        *matrices[k] = CF_NEW(scratch, double, square);
        *vectors[k] = CF_NEW(scratch, double, order);
    }
    state->room = (lapack_int)(40 * order);
    state->work = CF_NEW(scratch, double, 40 * order);
    state->pivots = CF_NEW(scratch, lapack_int, order);
    state->held = CF_NEW(scratch, bool, state->program->count);
    return cf_arena_check(scratch, error);
}

static void load_objective(descent *state, const double *shortfall)
{
    const cf_linear *linear = state->program->linear;
    const cf_factor *factor = &linear->factor;
    size_t rank = state->rank;
    double unit = 1 / sqrt(factor->total_weight);
    for (size_t k = 0; k < rank; k++) {
        const double *axis = linear->frame.axes + factor->independent[k] * state->unknowns;
        for (size_t l = 0; l <= k; l++) {
            size_t term = factor->independent[l];
            cf_add_multiple(state->matrix + factor->independent[k] * rank,
                            unit * axis[term] * factor->length[term], factor->triangle + l * rank,
                            l + 1);
        }
        state->residual[k] = unit * shortfall[k];
    }
}

static void factorise_active(descent *state)
{
    size_t unknowns = state->unknowns, count = state->region->active_count;
    lapack_int order = (lapack_int)unknowns;
    for (size_t k = 0; k < count; k++)
        cf_program_normal(state->program, state->region->active[k], state->triangle + k * unknowns);
    LAPACKE_dgeqrf_work(LAPACK_COL_MAJOR, order, (lapack_int)count, state->triangle, order,
                        state->values, state->work, state->room);
    memcpy(state->rotation, state->triangle, count * unknowns * sizeof(double));
    LAPACKE_dorgqr_work(LAPACK_COL_MAJOR, order, order, (lapack_int)count, state->rotation, order,
                        state->values, state->work, state->room);
}

/* out += factor * a matrix of `rows` rows times `vector`. */
static void add_product(double *out, double factor, const double *matrix, size_t rows,
                        const double *vector, size_t columns)
{
    for (size_t j = 0; j < columns; j++)
        cf_add_multiple(out, factor * vector[j], matrix + j * rows, rows);
}

static void advance(descent *state, double step)
{
    cf_add_multiple(state->position, step, state->direction, state->unknowns);
    add_product(state->residual, -step, state->matrix, state->rank, state->direction,
                state->unknowns);
}

/* Removes the rounding error by which the point is off its active planes. */
static void return_to_planes(descent *state)
{
    size_t count = state->region->active_count;
    for (size_t k = 0; k < count; k++)
        state->values[k] = -state->program->distance[state->region->active[k]];
    cf_solve_transposed(state->triangle, state->unknowns, count, state->values);
    add_product(state->direction, 1, state->rotation, state->unknowns, state->values, count);
    advance(state, 1);
}

/* The shortest step along the active planes to their least residual. LAPACK judges rank against the
 * largest singular value, so a lone 1 is added to the matrix to make that judgement absolute. */
static void find_direction(descent *state)
{
    size_t unknowns = state->unknowns, rank = state->rank, stride = unknowns + 1;
    size_t freedom = unknowns - state->region->active_count;
    const double *along = state->rotation + state->region->active_count * unknowns;
    memset(state->direction, 0, unknowns * sizeof(double));
    memset(state->reduced, 0, stride * (freedom + 1) * sizeof(double));
    memset(state->pivots, 0, stride * sizeof *state->pivots);
    memset(state->values, 0, stride * sizeof(double));
    memcpy(state->values, state->residual, rank * sizeof(double));
    for (size_t k = 0; k < freedom; k++)
        add_product(state->reduced + k * stride, 1, state->matrix, rank, along + k * unknowns,
                    unknowns);
    state->reduced[freedom * stride + rank] = 1;
    lapack_int found_rank = 0;
    LAPACKE_dgelsy_work(LAPACK_COL_MAJOR, (lapack_int)rank + 1, (lapack_int)freedom + 1, 1,
                        state->reduced, (lapack_int)stride, state->values, (lapack_int)stride,
                        state->pivots, SINGULAR, &found_rank, state->work, state->room);
    add_product(state->direction, 1, along, unknowns, state->values, freedom);
}

/* The first wall on the way, if any, and the share of the way that is free. */
static size_t first_wall(const descent *state, double *step)
{
    cf_program *program = state->program;
    double least = PARALLEL * cf_length(state->direction, state->unknowns), steepest = 0;
    size_t wall = CF_NO_ROW;
    cf_program_rates(program, state->position, program->moved);
    cf_program_rates(program, state->direction, program->rate);
    for (size_t k = 0; k < state->region->active_count; k++)
        program->rate[state->region->active[k]] = 0;
    *step = 1;
    for (size_t i = 0; i < program->count; i++) {
        bool equality = program->rows[i].two_sided;
        double rate = equality ? fabs(program->rate[i]) : program->rate[i];
        double room = -(program->distance[i] + program->moved[i]);
        if (rate <= least)
            continue;
        double reach = equality || room <= program->noise[i] ? 0 : room / rate;
        if (reach < *step || (reach == *step && rate > steepest)) {
            *step = reach;
            steepest = rate;
            wall = i;
        }
    }
    return wall;
}

/* The place of the active plane that holds the point back from inside the region, if any. */
static size_t plane_to_release(descent *state)
{
    const cf_region *region = state->region;
    size_t unknowns = state->unknowns, worst = CF_NO_ROW;
    for (size_t j = 0; j < unknowns; j++)
        state->direction[j] = cf_dot(state->matrix + j * state->rank, state->residual, state->rank);
    for (size_t k = 0; k < region->active_count; k++)
        state->values[k] = cf_dot(state->rotation + k * unknowns, state->direction, unknowns);
    cf_solve_upper(state->triangle, unknowns, region->active_count, state->values);
    double lowest = -SINGULAR * cf_length(state->residual, state->rank);
    for (size_t k = 0; k < region->active_count; k++) {
        size_t row = region->active[k];
        if (state->values[k] < lowest && !state->program->rows[row].two_sided &&
            !state->held[row]) {
            lowest = state->values[k];
            worst = k;
        }
    }
    return worst;
}

static bool descend(descent *state)
{
    cf_region *region = state->region;
    size_t released = CF_NO_ROW;
    double record = INFINITY;
    factorise_active(state);
    return_to_planes(state);
    double rounding = 4 * DBL_EPSILON * cf_length(state->residual, state->rank);
    for (size_t round = 0; round < 1000 + 50 * state->unknowns + 4 * state->program->count;
         round++) {
        double step = 1;
        find_direction(state);
        size_t wall = first_wall(state, &step);
        advance(state, step);
        double length = cf_length(state->residual, state->rank);
        if (length < record - rounding) {
            record = length;
            memset(state->held, 0, state->program->count * sizeof *state->held);
        }
        if (wall != CF_NO_ROW) {
            state->held[wall] |= wall == released;
            region->active[region->active_count++] = wall;
        } else {
            size_t place = length > rounding ? plane_to_release(state) : CF_NO_ROW;
            if (place == CF_NO_ROW)
                return true;
            released = region->active[place];
            region->active[place] = region->active[--region->active_count];
        }
        factorise_active(state);
    }
    return false;
}

cf_status cf_fail_unsettled(cf_error *error)
{
    cf_error_set(error, CF_NO_SOLUTION,
                 "the least-squares fit did not settle within its constraints");
    cf_error_advise(error, "remove terms or constraints that nearly repeat others");
    return CF_NO_SOLUTION;
}

cf_status cf_constrained_squares(cf_program *program, cf_region *region, const double *shortfall,
                                 cf_error *error)
{
    descent state = {.program = program,
                     .region = region,
                     .unknowns = program->unknowns,
                     .rank = program->linear->rank.rank};
    cf_arena scratch = {0};
    cf_status status = allocate(&state, &scratch, error);
    if (status == CF_OK && state.unknowns) {
        cf_program_measure(program);
        load_objective(&state, shortfall);
        if (!descend(&state))

            status = cf_fail_unsettled(error);
        cf_program_move(program, state.position, program->point);
        cf_program_touch_bounds(program, region->active, region->active_count);
    }
    cf_arena_release(&scratch);
    return status;
}
