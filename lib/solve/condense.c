/* Reduces a tall matrix to the triangle of its QR factorisation. LAPACK needs a copy of the whole
 * matrix, so each part of a long table is first folded, block by block, into a triangle of its own,
 * and LAPACK factorises the stack of those. */
#include "solve/prepared.h"

#include <float.h>
#include <lapacke.h>
#include <omp.h>
#include <string.h>

typedef struct folding {
    const cf_linear_problem *problem;
    size_t order;      /* terms + 1 */
    double *triangles; /* for each part, stored by row */
    double *units;     /* for each part and column: a power of two that no value exceeds */
    double *weights;   /* the sum for each part; NaN where a scale or weight is not positive */
    double *blocks;    /* for each thread */
    bool shared;
} folding;

static const double *column_or_target(const cf_linear_problem *problem, size_t j)
{
    return j < problem->terms ? problem->columns[j] : problem->target;
}

/* Gives scale * sqrt(weight), and returns the sum of the weights or NaN. */
static double row_factors(const cf_linear_problem *problem, cf_span block, double *factors)
{
    memcpy(factors, cf_block_of(problem->scale, block), block.count * sizeof *factors);
    if (!problem->scale && !problem->weight)
        return (double)block.count;
    const double *weight = cf_block_of(problem->weight, block);
    bool positive = true;
    for (size_t i = 0; i < block.count; i++) {
        if (problem->weight)
            factors[i] *= sqrt(weight[i]);
        positive &= factors[i] > 0;
    }
    return positive ? cf_sum(weight, block.count) : NAN;
}

/* Householder reflections that move all of `block` into the triangle above it. */
static void fold(const cf_linear_problem *problem, cf_span rows, double *triangle, double *block)
{
    size_t order = problem->terms + 1, count = rows.count;
    for (size_t k = 0; k < order; k++) {
        cf_block_prefetch(problem, k, rows);
        const double *pivot = block + k * CF_BLOCK;
        double *row = triangle + k * order;
        double squares = cf_dot(pivot, pivot, count);
        if (squares < 1e-200) /* nothing, beside a column whose largest value is near 1 */
            continue;
        double diagonal = -copysign(sqrt(row[k] * row[k] + squares), row[k]);
        double head = row[k] - diagonal;
        double inverse = 1 / (diagonal * head);
        for (size_t j = k + 1; j < order; j++) {
            double *column = block + j * CF_BLOCK;
            double share = (head * row[j] + cf_dot(pivot, column, count)) * inverse;
            row[j] += share * head;
            cf_add_multiple(column, share, pivot, count);
        }
        row[k] = diagonal;
    }
}

static void fold_block(void *context, size_t part, cf_span block)
{
    const folding *work = context;
    size_t order = work->order;
    size_t thread = work->shared ? (size_t)omp_get_thread_num() : 0;
    double *values = work->blocks + thread * order * CF_BLOCK;
    double *triangle = work->triangles + part * cf_part_room(order * order);
    double *units = work->units + part * order;
    double factors[CF_BLOCK];
    work->weights[part * cf_part_room(1)] += row_factors(work->problem, block, factors);
    for (size_t j = 0; j < order; j++) {
        const double *column = cf_block_of(column_or_target(work->problem, j), block);
        double *weighed = values + j * CF_BLOCK;
        cf_multiply(weighed, column, factors, 1 / units[j], block.count);
        if (cf_largest(weighed, block.count) <= 1)
            continue;
        cf_multiply(weighed, column, factors, 1, block.count);
        double largest = cf_smaller(cf_largest(weighed, block.count), DBL_MAX / 8);
        double unit = ldexp(4, ilogb(largest));
        for (size_t k = 0; k <= j; k++)
            triangle[k * order + j] *= units[j] / unit;
        units[j] = unit;
        cf_multiply(weighed, column, factors, 1 / unit, block.count);
    }
    fold(work->problem, block, triangle, values);
}

typedef struct stack {
    double *values;
    size_t rows;
    double total_weight;
} stack;

static cf_status stack_triangles(const cf_linear_problem *problem, cf_arena *scratch, stack *out,
                                 cf_error *error)
{
    size_t order = problem->terms + 1;
    cf_parts parts = cf_parts_of(problem->rows, CF_BLOCK * (1 + order / 16), order * order / 4);
    folding work = {.problem = problem, .order = order, .shared = parts.shared};
    size_t threads = parts.shared ? (size_t)omp_get_max_threads() : 1;
    work.triangles = CF_NEW(scratch, double, parts.count *cf_part_room(order * order));
    work.units = CF_NEW(scratch, double, parts.count *order);
    work.weights = CF_NEW(scratch, double, parts.count *cf_part_room(1));
    work.blocks = cf_new_aligned(scratch, threads * order * CF_BLOCK);
    out->rows = parts.count * order;
    out->values = CF_NEW(scratch, double, out->rows *order);
    CF_TRY(cf_arena_check(scratch, error));
    for (size_t k = 0; k < out->rows; k++)
        work.units[k] = DBL_MIN;
    cf_each_block(parts, fold_block, &work);
    for (size_t part = 0; part < parts.count; part++) {
        const double *triangle = work.triangles + part * cf_part_room(order * order);
        for (size_t j = 0; j < order; j++)
            for (size_t k = 0; k <= j; k++)
                out->values[j * out->rows + part * order + k] =
                    triangle[k * order + j] * work.units[part * order + j];
        out->total_weight += work.weights[part * cf_part_room(1)];
    }
    return CF_OK;
}

static cf_status stack_rows(const cf_linear_problem *problem, cf_arena *scratch, stack *out,
                            cf_error *error)
{
    size_t order = problem->terms + 1;
    out->rows = problem->rows > order ? problem->rows : order;
    out->values = cf_new_aligned(scratch, out->rows * order);
    CF_TRY(cf_arena_check(scratch, error));
    for (size_t first = 0; first < problem->rows; first += CF_BLOCK) {
        cf_span block = {first, cf_fewer(CF_BLOCK, problem->rows - first)};
        double factors[CF_BLOCK];
        out->total_weight += row_factors(problem, block, factors);
        for (size_t j = 0; j < order; j++)
            cf_multiply(out->values + j * out->rows + first,
                        cf_block_of(column_or_target(problem, j), block), factors, 1, block.count);
    }
    return CF_OK;
}

static cf_status refuse_values(const cf_linear_problem *problem, cf_error *error)
{
    for (size_t i = 0; i < problem->rows; i++) {
        double factor = cf_entry(problem->scale, i) * sqrt(cf_entry(problem->weight, i));
        if (!(factor > 0 && isfinite(factor)))
            return cf_fail(error, CF_BAD_INPUT,
                           "the weight of fitted row %zu is not a positive finite number", i + 1);
        for (size_t j = 0; j < problem->terms; j++)
            if (!isfinite(cf_entry(problem->columns[j], i)))
                return cf_fail(error, CF_BAD_INPUT, "term %zu is not finite in fitted row %zu",
                               j + 1, i + 1);
        if (!isfinite(problem->target[i]))
            return cf_fail(error, CF_BAD_INPUT, "the output is not finite in fitted row %zu",
                           i + 1);
    }
    return cf_refuse(error, NULL, "use units that bring the values nearer to 1",
                     "the values are too large to be summed");
}

cf_status cf_triangulate(double *matrix, size_t rows, size_t columns, cf_arena *scratch,
                         cf_error *error)
{
    size_t room = 32 * (columns + 1); /* LAPACK works on panels of 32 columns */
    double *work = CF_NEW(scratch, double, room + columns);
    CF_TRY(cf_arena_check(scratch, error));
    LAPACKE_dgeqrf_work(LAPACK_COL_MAJOR, (lapack_int)rows, (lapack_int)columns, matrix,
                        (lapack_int)rows, work + room, work, (lapack_int)room);
    return CF_OK;
}

cf_status cf_condense(const cf_linear_problem *problem, cf_arena *scratch, double *triangle,
                      double *total_weight, cf_error *error)
{
    size_t order = problem->terms + 1;
    stack rows = {0};
    if (problem->rows <= CF_BLOCK + 16 * order)
        CF_TRY(stack_rows(problem, scratch, &rows, error));
    else
        CF_TRY(stack_triangles(problem, scratch, &rows, error));
    for (size_t j = 0; j < order; j++)
        if (!(cf_length(rows.values + j * rows.rows, rows.rows) < DBL_MAX / 8))
            return refuse_values(problem, error);
    if (!isfinite(rows.total_weight))
        return refuse_values(problem, error);
    CF_TRY(cf_triangulate(rows.values, rows.rows, order, scratch, error));
    for (size_t j = 0; j < order; j++)
        memcpy(triangle + j * order, rows.values + j * rows.rows, (j + 1) * sizeof *triangle);
    *total_weight = problem->rows ? rows.total_weight : 1;
    return CF_OK;
}
