#include "solve/band.h"

#include <gsl/gsl_statistics_double.h>

enum { MOST_PROBES = 2048, PROBE_STREAM = 2, SAMPLE_STREAM = 3 };

double cf_band_share(size_t terms, size_t sample_size)
{
    /* The sample's fit errs by sqrt(terms / size) / (2 f) at a row, where f is the density of the
     * errors at 0, so this share of the rows lies within 3 standard errors whatever f is. */
    return 3 * sqrt((double)terms / (double)sample_size);
}

size_t cf_sample_size(const cf_linear_problem *rows)
{
    /* This size makes the sample about as large as the band. */
    double size = pow(cf_band_share(rows->terms, 1) * (double)rows->rows, 2.0 / 3);
    size = cf_smaller(size, (double)rows->rows / 4);
    return rows->rows > 2000 && size > 16 * (double)rows->terms ? (size_t)size : 0;
}

CF_VECTORISED static void measure_reach(const cf_linear *linear, cf_span block, float *reach)
{
    const cf_linear_problem *problem = &linear->problem;
    const double *scale = cf_block_of(problem->scale, block);
    _Alignas(64) double squares[CF_BLOCK] = {0}, along[CF_BLOCK];
    for (size_t j = 0; j < problem->terms; j++) {
        cf_block_prefetch(problem, j, block);
        cf_block_values(problem->columns, linear->frame.axes + j * problem->terms, j + 1, block,
                        along, NULL);
#pragma omp simd
        for (size_t i = 0; i < block.count; i++)
            squares[i] += (along[i] * scale[i]) * (along[i] * scale[i]);
    }
#pragma omp simd
    for (size_t i = 0; i < block.count; i++)
        reach[i] = (float)(sqrt(squares[i]) + 1e-30);
}

static void reach_block(void *context, size_t part, cf_span block)
{
    (void)part;
    const cf_linear *linear = context;
    measure_reach(linear, block, linear->reach + block.first);
}

cf_status cf_sample_whole(cf_linear *linear, cf_sample *whole, cf_error *error)
{
    if (!linear->reach && cf_sample_size(&linear->problem)) {
        linear->reach = CF_NEW(linear->arena, float, linear->problem.rows);
        CF_TRY(cf_arena_check(linear->arena, error));
        size_t effort = linear->problem.terms * linear->problem.terms / 4;
        cf_each_block(cf_parts_of(linear->problem.rows, CF_BLOCK, effort), reach_block, linear);
    }
    *whole = (cf_sample){linear->problem, linear->reach, 0};
    return CF_OK;
}

/* Lists the rows whose mark is 0. */
static size_t *list_unmarked(const signed char *marks, size_t rows, cf_arena *arena, size_t *count)
{
    size_t found = 0;
    for (size_t i = 0; i < rows; i++)
        found += marks[i] == 0;
    size_t *indices = CF_NEW(arena, size_t, found + 1);
    *count = 0;
    for (size_t i = 0; indices && i < rows; i++) {
        indices[*count] = i;
        *count += marks[i] == 0;
    }
    return indices;
}

static double influence(const cf_sample *sample, size_t row)
{
    return cf_entry(sample->rows.weight, row) * sample->reach[row];
}

static const double *gather(const double *column, const size_t *indices, size_t count,
                            cf_arena *arena)
{
    double *values = column ? CF_NEW(arena, double, count) : NULL;
    for (size_t k = 0; values && k < count; k++)
        values[k] = column[indices[k]];
    return values;
}

cf_status cf_sample_draw(const cf_sample *from, size_t size, cf_arena *arena, cf_sample *sample,
                         cf_error *error)
{
    const cf_linear_problem *rows = &from->rows;
    signed char *left_out = CF_NEW(arena, signed char, rows->rows);
    CF_TRY(cf_arena_check(arena, error));
    double total = 0;
    for (size_t i = 0; i < rows->rows; i++)
        total += influence(from, i);
    double rate = (double)size / total;
    for (size_t i = 0; i < rows->rows; i++)
        left_out[i] =
            (signed char)(cf_scatter(i, SAMPLE_STREAM + from->depth) >= rate * influence(from, i));
    size_t count = 0;
    const size_t *indices = list_unmarked(left_out, rows->rows, arena, &count);
    const double **columns = CF_NEW(arena, const double *, rows->terms);
    double *weight = CF_NEW(arena, double, count);
    float *reach = CF_NEW(arena, float, count);
    CF_TRY(cf_arena_check(arena, error));
    for (size_t j = 0; j < rows->terms; j++)
        columns[j] = gather(rows->columns[j], indices, count, arena);
    for (size_t k = 0; k < count; k++) {
        double chance = cf_smaller(rate * influence(from, indices[k]), 1);
        weight[k] = cf_entry(rows->weight, indices[k]) / chance;
        reach[k] = from->reach[indices[k]];
    }
    *sample = (cf_sample){.rows = {.rows = count,
                                   .terms = rows->terms,
                                   .columns = columns,
                                   .target = gather(rows->target, indices, count, arena),
                                   .scale = gather(rows->scale, indices, count, arena),
                                   .weight = weight},
                          .reach = reach,
                          .depth = from->depth + 1};
    return cf_arena_check(arena, error);
}

typedef struct sorting {
    const cf_sample *sample;
    const double *centre;
    double perturbation;
    double width;
    signed char *sides;
    double *pulls; /* for each part: the pull on each term, then its mass */
} sorting;

/* The distances of a block's planes from the centre, shifted as the simplex method shifts them. */
CF_VECTORISED static void block_distances(const sorting *work, cf_span block, double *distances)
{
    const float *reach = work->sample->reach + block.first;
    double perturbation = work->perturbation;
    uint32_t first = (uint32_t)block.first, count = (uint32_t)block.count;
    cf_block_errors(&work->sample->rows, work->centre, block, distances, NULL);
#pragma omp simd
    for (uint32_t i = 0; i < count; i++)
        distances[i] = distances[i] / reach[i] + perturbation * cf_error_jitter(first + i);
}

/* Turns distances into sides and the merged rows' slopes, and gives each slope's mass. */
CF_VECTORISED static void block_sides(const sorting *work, cf_span block, double *restrict values,
                                      double *restrict mass)
{
    const double *scale = cf_block_of(work->sample->rows.scale, block);
    const double *weight = cf_block_of(work->sample->rows.weight, block);
    const float *reach = work->sample->reach + block.first;
    signed char *restrict sides = work->sides + block.first;
    double width = work->width;
#pragma omp simd
    for (size_t i = 0; i < block.count; i++) {
        int side = (values[i] > width) - (values[i] < -width);
        sides[i] = (signed char)side;
        values[i] = side * weight[i] * scale[i];
        mass[i] = side * side * weight[i] * reach[i];
    }
}

static void sort_block(void *context, size_t part, cf_span block)
{
    const sorting *work = context;
    const cf_linear_problem *rows = &work->sample->rows;
    double *pull = work->pulls + part * cf_part_room(rows->terms + 1);
    _Alignas(64) double values[CF_BLOCK], mass[CF_BLOCK];
    block_distances(work, block, values);
    block_sides(work, block, values, mass);
    for (size_t j = 0; j < rows->terms; j++)
        pull[j] += cf_dot(values, cf_block_of(rows->columns[j], block), block.count);
    pull[rows->terms] += cf_sum(mass, block.count);
}

/* The distance within which `share` of the rows lie, estimated from a few. */
static double band_width(const sorting *work, double share)
{
    size_t rows = work->sample->rows.rows;
    size_t count = cf_fewer((size_t)(64 / share), MOST_PROBES);
    double distances[MOST_PROBES];
    for (size_t k = 0; k < count; k++) {
        size_t row = (size_t)(cf_scatter(k, PROBE_STREAM) * (double)rows);
        block_distances(work, (cf_span){row, 1}, &distances[k]);
        distances[k] = fabs(distances[k]);
    }
    return gsl_stats_select(distances, 1, count, (size_t)(share * (double)count));
}

cf_status cf_band_select(cf_program *program, const cf_sample *sample, const double *centre,
                         double share, signed char *sides, cf_error *error)
{
    const cf_linear_problem *rows = &sample->rows;
    size_t room = cf_part_room(rows->terms + 1), count = 0;
    cf_parts parts = cf_parts_of(rows->rows, CF_BLOCK, 2 * rows->terms);
    sorting work = {sample, centre, program->perturbation, 0, sides, NULL};
    work.pulls = CF_NEW(program->arena, double, parts.count *room);
    CF_TRY(cf_arena_check(program->arena, error));
    work.width = band_width(&work, share);
    cf_each_block(parts, sort_block, &work);
    for (size_t part = 0; part < parts.count; part++) {
        cf_add_multiple(program->pull, 1, work.pulls + part * room, rows->terms);
        program->pull_mass += work.pulls[part * room + rows->terms];
    }
    const size_t *indices = list_unmarked(sides, rows->rows, program->arena, &count);
    CF_TRY(cf_arena_check(program->arena, error));
    return cf_program_add_errors(program, rows, indices, count, error);
}

cf_status cf_band_admit(cf_program *program, signed char *sides, cf_error *error)
{
    const cf_linear_problem *rows = &program->linear->problem;
    for (size_t i = 0; i < rows->rows; i++) {
        if (sides[i] != 2 && sides[i] != -2)
            continue;
        double slope = 0.5 * sides[i] * cf_entry(rows->weight, i) * cf_entry(rows->scale, i);
        for (size_t j = 0; j < rows->terms; j++)
            program->pull[j] -= slope * cf_entry(rows->columns[j], i);
        CF_TRY(cf_program_add_errors(program, rows, &i, 1, error));
        program->side[program->count - 1] = 0.5 * sides[i];
        sides[i] = 0;
    }
    return CF_OK;
}
