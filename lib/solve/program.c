#include "solve/program.h"

#include <string.h>

static double *row_in(double *tiles, size_t width, size_t row)
{
    return tiles + row / CF_TILE * CF_TILE * width + row % CF_TILE;
}

static void regrow(cf_program *program, double **values, size_t width, size_t capacity)
{
    double *grown = cf_new_aligned(program->arena, capacity * width);
    if (grown && program->count)
        memcpy(grown, *values, cf_program_padded(program) * width * sizeof *grown);
    *values = grown;
}

cf_status cf_program_reserve(cf_program *program, size_t more, cf_error *error)
{
    size_t needed = program->count + more;
    if (needed <= program->capacity)
        return CF_OK;
    size_t capacity = needed + needed / 8 + program->capacity / 2 + 4 * program->unknowns;
    capacity = (capacity / CF_TILE + 1) * CF_TILE;
    double **lists[] = {&program->length,   &program->up,    &program->down,   &program->side,
                        &program->distance, &program->noise, &program->jitter, &program->moved,
                        &program->rate,     &program->ratio, &program->give};
    for (size_t k = 0; k < CF_COUNT(lists); k++)
        regrow(program, lists[k], 1, capacity);
    regrow(program, &program->raw, program->unknowns + 1, capacity);
    regrow(program, &program->normal, program->unknowns, capacity);
    cf_row *rows = CF_NEW(program->arena, cf_row, capacity);
    program->crossings = CF_NEW(program->arena, cf_crossing, capacity);
    CF_TRY(cf_arena_check(program->arena, error));
    if (program->count)
        memcpy(rows, program->rows, program->count * sizeof *rows);
    program->rows = rows;
    program->capacity = capacity;
    return CF_OK;
}

/* The lower and the upper limit of a bound or a constraint. */
static void limits_of(const cf_program *program, cf_row row, double *limits)
{
    const cf_linear_problem *problem = &program->linear->problem;
    if (row.kind == CF_ROW_CONSTRAINT) {
        limits[0] = problem->constraints.lower[row.index];
        limits[1] = problem->constraints.upper[row.index];
    } else if (row.index < problem->terms) {
        limits[0] = problem->lower[row.index];
        limits[1] = problem->upper[row.index];
    } else {
        memcpy(limits, program->level_limits, sizeof program->level_limits);
    }
}

cf_status cf_program_add_wall(cf_program *program, cf_row row, cf_error *error)
{
    CF_TRY(cf_program_reserve(program, 1, error));
    const cf_linear_problem *problem = &program->linear->problem;
    const cf_linear_constraints *constraints = &problem->constraints;
    size_t at = program->count++, unknowns = program->unknowns;
    double *raw = row_in(program->raw, unknowns + 1, at);
    if (row.kind == CF_ROW_CAP) {
        for (size_t j = 0; j < problem->terms; j++)
            raw[j * CF_TILE] = row.sign * cf_entry(problem->columns[j], row.index);
        raw[problem->terms * CF_TILE] = -1 / cf_entry(problem->scale, row.index);
        raw[unknowns * CF_TILE] = row.sign * problem->target[row.index];
    } else {
        double limits[2];
        limits_of(program, row, limits);
        row.two_sided = row.kind == CF_ROW_BOUND && limits[0] == limits[1];
        for (size_t j = 0; row.kind == CF_ROW_CONSTRAINT && j < problem->terms; j++)
            raw[j * CF_TILE] = row.sign * constraints->matrix[j * constraints->count + row.index];
        if (row.kind == CF_ROW_BOUND)
            raw[row.index * CF_TILE] = row.sign;
        raw[unknowns * CF_TILE] = row.sign * limits[row.sign > 0];
    }
    program->rows[at] = row;
    program->side[at] = -1;
    /* Walls only ever give way, so the jitter cannot make a problem infeasible. */
    program->jitter[at] = row.two_sided ? 0 : -0.5 - cf_scatter(at, 1);
    /* The level's floor gives way most, so that even an exact fit ends on a vertex of the data. */
    if (row.kind == CF_ROW_BOUND && row.index == problem->terms)
        program->jitter[at] *= 100;
    return CF_OK;
}

cf_status cf_program_add_errors(cf_program *program, const cf_linear_problem *data,
                                const size_t *indices, size_t count, cf_error *error)
{
    CF_TRY(cf_program_reserve(program, count, error));
    size_t unknowns = program->unknowns, first = program->count;
    for (size_t k = 0; k < count; k++) {
        size_t index = indices ? indices[k] : k, at = first + k;
        double *raw = row_in(program->raw, unknowns + 1, at);
        for (size_t j = 0; j < data->terms; j++)
            raw[j * CF_TILE] = cf_entry(data->columns[j], index);
        raw[unknowns * CF_TILE] = data->target[index];
        program->rows[at] = (cf_row){index, CF_ROW_ERROR, 1, true};
        program->up[at] = cf_entry(data->scale, index) * cf_entry(data->weight, index);
        program->side[at] = -1;
        program->jitter[at] = cf_error_jitter(index);
    }
    program->count += count;
    return CF_OK;
}

cf_status cf_program_start(cf_program *program, const cf_linear *linear, const double *level_limits,
                           const double *point, cf_arena *arena, cf_error *error)
{
    size_t terms = linear->problem.terms, unknowns = terms + (level_limits != NULL);
    *program = (cf_program){.linear = linear, .arena = arena, .unknowns = unknowns};
    program->point = CF_NEW(arena, double, unknowns *(unknowns + 8));
    program->basis = CF_NEW(arena, size_t, 2 * unknowns);
    CF_TRY(cf_arena_check(arena, error));
    program->pull = program->point + unknowns;
    program->multipliers = program->pull + unknowns;
    program->gradient = program->multipliers + unknowns;
    program->work = program->gradient + unknowns;
    program->edges = program->work + 4 * unknowns;
    memcpy(program->point, point, terms * sizeof *point);
    if (level_limits) {
        memcpy(program->level_limits, level_limits, sizeof program->level_limits);
        program->point[terms] = level_limits[0];
    }
    CF_TRY(cf_program_reserve(program, 16 * unknowns + 1, error));
    for (size_t j = 0; j < unknowns; j++) {
        double limits[2];
        limits_of(program, (cf_row){.index = j, .kind = CF_ROW_BOUND}, limits);
        program->basis[j] = CF_NO_ROW;
        if (isfinite(limits[0]) && limits[0] != limits[1])
            CF_TRY(cf_program_add_wall(program, (cf_row){j, CF_ROW_BOUND, -1, false}, error));
        if (isfinite(limits[1]))
            CF_TRY(cf_program_add_wall(program, (cf_row){j, CF_ROW_BOUND, 1, false}, error));
    }
    return CF_OK;
}

/* out = the first `width` columns of a tile times `vector`. */
static inline void tile_product(const double *tile, const double *vector, size_t width,
                                double *restrict out)
{
    enum { HALF = CF_TILE / 2 };
    double front[HALF] = {0}, back[HALF] = {0};
    for (size_t j = 0; j < width; j++) {
#pragma omp simd
        for (size_t lane = 0; lane < HALF; lane++) {
            front[lane] += vector[j] * tile[j * CF_TILE + lane];
            back[lane] += vector[j] * tile[j * CF_TILE + HALF + lane];
        }
    }
    memcpy(out, front, sizeof front);
    memcpy(out + HALF, back, sizeof back);
}

/* Along the axis of a dependent term, what a row changes by is rounding unless it is a limit on
 * that term. Left in, it would draw the fit to enormous coefficients. */
static void clear_dependent_axes(cf_program *program, size_t first, const double *largest)
{
    const cf_linear *linear = program->linear;
    double *normal = program->normal + first * program->unknowns;
    for (size_t j = 0; j < linear->problem.terms; j++) {
        for (size_t lane = 0; linear->rank.dependent[j] && lane < CF_TILE; lane++) {
            cf_row_kind kind = program->rows[first + lane].kind;
            double *value = &normal[j * CF_TILE + lane];
            if (kind == CF_ROW_ERROR || kind == CF_ROW_CAP || fabs(*value) < 1e-12 * largest[lane])
                *value = 0;
        }
    }
}

/* Takes a tile's rows into the frame and scales each to length 1. A row of zeros stays so. */
CF_VECTORISED static void frame_tile(cf_program *program, size_t first)
{
    size_t unknowns = program->unknowns, terms = program->linear->problem.terms;
    const double *raw = program->raw + first * (unknowns + 1);
    double *normal = program->normal + first * unknowns;
    double largest[CF_TILE] = {0}, squares[CF_TILE] = {0}, inverse[CF_TILE];
    for (size_t j = 0; j < terms; j++)
        tile_product(raw, program->linear->frame.axes + j * terms, j + 1, normal + j * CF_TILE);
    if (unknowns > terms)
        memcpy(normal + terms * CF_TILE, raw + terms * CF_TILE, CF_TILE * sizeof *raw);
    for (size_t j = 0; j < unknowns; j++) {
#pragma omp simd
        for (size_t lane = 0; lane < CF_TILE; lane++)
            largest[lane] = cf_larger(fabs(normal[j * CF_TILE + lane]), largest[lane]);
    }
    if (program->linear->rank.rank < terms)
        clear_dependent_axes(program, first, largest);
#pragma omp simd
    for (size_t lane = 0; lane < CF_TILE; lane++)
        inverse[lane] = 1 / cf_larger(largest[lane], 1e-300);
    for (size_t j = 0; j < unknowns; j++) {
#pragma omp simd
        for (size_t lane = 0; lane < CF_TILE; lane++) {
            double share = normal[j * CF_TILE + lane] * inverse[lane];
            squares[lane] += share * share;
        }
    }
#pragma omp simd
    for (size_t lane = 0; lane < CF_TILE; lane++) {
        program->length[first + lane] = cf_larger(largest[lane] * sqrt(squares[lane]), 1e-150);
        inverse[lane] = 1 / program->length[first + lane];
    }
    for (size_t j = 0; j < unknowns; j++)
#pragma omp simd
        for (size_t lane = 0; lane < CF_TILE; lane++)
            normal[j * CF_TILE + lane] *= inverse[lane];
}

CF_VECTORISED static void measure_tile(cf_program *program, size_t first, double least_noise)
{
    size_t unknowns = program->unknowns;
    const double *raw = program->raw + first * (unknowns + 1);
    double high[CF_TILE], low[CF_TILE] = {0}, size[CF_TILE] = {0};
#pragma omp simd
    for (size_t lane = 0; lane < CF_TILE; lane++)
        high[lane] = -raw[unknowns * CF_TILE + lane];
    for (size_t j = 0; j < unknowns; j++) {
        double value = program->point[j];
#pragma omp simd
        for (size_t lane = 0; lane < CF_TILE; lane++) {
            cf_add_product(&high[lane], &low[lane], raw[j * CF_TILE + lane], value);
            size[lane] += fabs(raw[j * CF_TILE + lane] * value);
        }
    }
#pragma omp simd
    for (size_t lane = 0; lane < CF_TILE; lane++) {
        double inverse = 1 / program->length[first + lane];
        program->distance[first + lane] =
            cf_clamp((high[lane] + low[lane]) * inverse - program->give[first + lane], -DBL_MAX / 4,
                     DBL_MAX / 4);
        program->noise[first + lane] = CF_ROUNDING * size[lane] * inverse + least_noise;
    }
}

static double term_magnitude(const cf_program *program, const double *point, size_t j)
{
    const cf_linear *linear = program->linear;
    double root_mean_square = linear->factor.length[j] / sqrt(linear->factor.total_weight);
    if (linear->rank.dependent[j]) /* its column may be all zeros */
        root_mean_square = 1 / linear->frame.axes[j * linear->problem.terms + j];
    return fabs(point[j]) * root_mean_square;
}

double cf_program_magnitude(const cf_program *program, const double *point)
{
    size_t terms = program->linear->problem.terms;
    double sum = program->unknowns > terms ? fabs(point[terms]) : 0;
    for (size_t j = 0; j < terms; j++)
        sum += term_magnitude(program, point, j);
    return sum;
}

void cf_program_measure(cf_program *program)
{
    if (program->ready < program->count)
        for (size_t first = program->ready / CF_TILE * CF_TILE; first < program->count;
             first += CF_TILE)
            frame_tile(program, first);
    for (; program->ready < program->count; program->ready++) {
        size_t row = program->ready;
        if (program->rows[row].kind == CF_ROW_ERROR)
            program->down[row] = program->up[row] *= program->length[row];
    }
    /* Even a row whose own terms are 0 is blurred by the rounding of the others and of the last
     * move. */
    double least_noise = 1e-26 * cf_program_magnitude(program, program->point) +
                         DBL_EPSILON * program->travel + 1e-290;
    for (size_t first = 0; first < program->count; first += CF_TILE)
        measure_tile(program, first, least_noise);
    /* Within a box, constraints that differ only beyond the last digit of its size are the same. */
    const cf_linear *linear = program->linear;
    for (size_t i = 0;
         linear->frame.boxed && linear->problem.constraints.count && i < program->count; i++)
        if (program->rows[i].kind == CF_ROW_CONSTRAINT)
            program->noise[i] += CF_ROUNDING * linear->frame.move;
}

double cf_program_distance(cf_program *program, size_t row)
{
    measure_tile(program, row / CF_TILE * CF_TILE, 0);
    return program->distance[row];
}

double cf_program_limit(const cf_program *program, size_t row)
{
    return row_in(program->raw, program->unknowns + 1, row)[program->unknowns * CF_TILE];
}

void cf_program_normal(const cf_program *program, size_t row, double *normal)
{
    const double *stored = row_in(program->normal, program->unknowns, row);
    for (size_t j = 0; j < program->unknowns; j++)
        normal[j] = stored[j * CF_TILE];
}

void cf_program_add_normal(const cf_program *program, size_t row, double factor, double *sum)
{
    const double *stored = row_in(program->normal, program->unknowns, row);
    for (size_t j = 0; j < program->unknowns; j++)
        sum[j] += factor * stored[j * CF_TILE];
}

CF_VECTORISED static void multiply_tiles(const double *tiles, size_t width, size_t count,
                                         const double *vector, double *out)
{
    for (size_t first = 0; first < count; first += CF_TILE)
        tile_product(tiles + first * width, vector, width, out + first);
}

void cf_program_rates(const cf_program *program, const double *direction, double *rates)
{
    multiply_tiles(program->normal, program->unknowns, program->count, direction, rates);
}

/* sum[j] += column j of the tiles . factors */
CF_VECTORISED static void sum_tiles(const double *tiles, size_t width, size_t count,
                                    const double *factors, double *sum)
{
    enum { HALF = CF_TILE / 2 };
    for (size_t start = 0; start < count; start += CF_BLOCK) {
        size_t end = cf_fewer(start + CF_BLOCK, count);
        for (size_t j = 0; j < width; j++) {
            double lanes[HALF] = {0};
            for (size_t first = start; first < end; first += CF_TILE) {
                const double *values = tiles + first * width + j * CF_TILE;
#pragma omp simd
                for (size_t lane = 0; lane < HALF; lane++)
                    lanes[lane] += values[lane] * factors[first + lane] +
                                   values[HALF + lane] * factors[first + HALF + lane];
            }
            sum[j] += ((lanes[0] + lanes[4]) + (lanes[2] + lanes[6])) +
                      ((lanes[1] + lanes[5]) + (lanes[3] + lanes[7]));
        }
    }
}

void cf_program_sum_normals(const cf_program *program, const double *factors, double *sum)
{
    sum_tiles(program->normal, program->unknowns, program->count, factors, sum);
}

/* lanes += each column of the tiles times `factors`, as CF_TILE high and CF_TILE low parts. */
CF_VECTORISED static void sum_tiles_exactly(const double *tiles, size_t width, size_t count,
                                            const double *factors, double *restrict lanes)
{
    for (size_t first = 0; first < count; first += CF_TILE) {
        for (size_t j = 0; j + 1 < width; j++) {
            const double *values = tiles + first * width + j * CF_TILE;
            double *high = lanes + 2 * j * CF_TILE, *low = high + CF_TILE;
#pragma omp simd
            for (size_t lane = 0; lane < CF_TILE; lane++)
                cf_add_product(&high[lane], &low[lane], values[lane], factors[first + lane]);
        }
    }
}

void cf_program_sum_raw(const cf_program *program, const double *factors, double *lanes,
                        double *sum)
{
    memset(lanes, 0, program->unknowns * 2 * CF_TILE * sizeof *lanes);
    sum_tiles_exactly(program->raw, program->unknowns + 1, program->count, factors, lanes);
    for (size_t j = 0; j < program->unknowns; j++) {
        double low = 0;
        cf_add_lanes(&sum[j], &low, lanes + 2 * j * CF_TILE, CF_TILE);
        sum[j] += low;
    }
}

void cf_program_move(cf_program *program, const double *step, double *point)
{
    size_t terms = program->linear->problem.terms;
    const double *axes = program->linear->frame.axes;
    for (size_t j = 0; j < terms; j++) {
        double change = 0;
        for (size_t k = j; k < terms; k++)
            change += axes[k * terms + j] * step[k];
        point[j] += change;
    }
    if (program->unknowns > terms)
        point[terms] += step[terms];
    program->travel = cf_largest(step, program->unknowns);
}

void cf_program_step_to_centre(const cf_program *program, double *step)
{
    size_t terms = program->linear->problem.terms;
    for (size_t j = 0; j < program->unknowns; j++)
        step[j] = j < terms ? program->linear->frame.centre[j] - program->point[j] : 0;
    cf_solve_upper(program->linear->frame.axes, terms, terms, step);
}

void cf_program_frame_gradient(const cf_program *program, const double *gradient, double *framed)
{
    size_t terms = program->linear->problem.terms;
    const double *axes = program->linear->frame.axes;
    for (size_t j = 0; j < program->unknowns; j++)
        framed[j] = j < terms ? cf_dot(axes + j * terms, gradient, j + 1) : gradient[j];
}

void cf_program_frame_pull(const cf_program *program, double *framed)
{
    cf_program_frame_gradient(program, program->pull, framed);
    for (size_t j = 0; j < program->linear->problem.terms; j++)
        if (program->linear->rank.dependent[j])
            framed[j] = 0;
}

void cf_program_touch_bounds(cf_program *program, const size_t *rows, size_t count)
{
    for (size_t k = 0; k < count; k++) {
        if (rows[k] == CF_NO_ROW || program->rows[rows[k]].kind != CF_ROW_BOUND)
            continue;
        cf_row row = program->rows[rows[k]];
        double limits[2];
        limits_of(program, row, limits);
        program->point[row.index] = limits[row.sign > 0];
    }
}

bool cf_program_breaches(const cf_program *program, double spread)
{
    for (size_t i = 0; i < program->count; i++) {
        cf_row row = program->rows[i];
        double distance = program->distance[i] + program->give[i];
        double allowed = row.kind == CF_ROW_CAP ? 1e-9 * spread + 1e4 * program->noise[i]
                                                : 1e-9 / CF_ROUNDING * program->noise[i];
        if (row.kind == CF_ROW_BOUND) /* the coefficient is put on it in the end */
            allowed += 1e-12 * cf_program_magnitude(program, program->point);
        allowed += 1e-22 * program->linear->frame.move; /* a point at the origin has no noise */
        if (row.kind != CF_ROW_ERROR && !((row.two_sided ? fabs(distance) : distance) <= allowed))
            return true;
    }
    return false;
}

void cf_program_tidy(const cf_program *program, double *c)
{
    const cf_linear_problem *problem = &program->linear->problem;
    double trace = 0;
    /* A constraint can matter to a term that the data hardly feel. */
    for (size_t j = 0; j < problem->terms && !problem->constraints.count; j++)
        trace += 1e-27 * term_magnitude(program, c, j);
    for (size_t j = 0; j < problem->terms; j++)
        if (term_magnitude(program, c, j) <= trace)
            c[j] = 0;
}

void cf_program_coefficients(const cf_program *program, double *c)
{
    const cf_linear_problem *problem = &program->linear->problem;
    memmove(c, program->point, problem->terms * sizeof *c);
    cf_program_tidy(program, c);
    for (size_t j = 0; j < problem->terms; j++)
        c[j] = cf_clamp(c[j], problem->lower[j], problem->upper[j]);
}
