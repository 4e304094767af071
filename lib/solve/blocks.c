#include "solve/blocks.h"

#include <stdint.h>
#include <string.h>

enum { SHORTEST_PART = 4096, MOST_PARTS = 64, VALUES_WORTH_REPORTING = 200000 };

/* About a millisecond. On a busy machine, waiting for another thread can take far longer. */
enum { EFFORT_WORTH_SHARING = 4000000 };

#define FOUR(x) x, x, x, x
static const double ones[CF_BLOCK] = {FOUR(FOUR(FOUR(FOUR(1))))};

cf_parts cf_parts_of(size_t rows, size_t unit, size_t effort)
{
    size_t length = rows / MOST_PARTS < SHORTEST_PART ? SHORTEST_PART : rows / MOST_PARTS;
    length = (length + unit - 1) / unit * unit;
    bool shared = rows > length && rows * (effort + 4) >= EFFORT_WORTH_SHARING;
    return (cf_parts){rows, length, (rows + length - 1) / length, shared};
}

static void visit_part(cf_parts parts, size_t part, void (*visit)(void *, size_t, cf_span),
                       void *context)
{
    size_t end = cf_fewer((part + 1) * parts.length, parts.rows);
    for (size_t first = part * parts.length; first < end; first += CF_BLOCK)
        visit(context, part, (cf_span){first, cf_fewer(CF_BLOCK, end - first)});
}

void cf_each_block(cf_parts parts, void (*visit)(void *context, size_t part, cf_span block),
                   void *context)
{
    if (!parts.shared) {
        for (size_t part = 0; part < parts.count; part++)
            visit_part(parts, part, visit, context);
        return;
    }
#pragma omp parallel for schedule(dynamic)
    for (size_t part = 0; part < parts.count; part++)
        visit_part(parts, part, visit, context);
}

double *cf_new_aligned(cf_arena *arena, size_t count)
{
    double *values = CF_NEW(arena, double, count + 8);
    return values ? values + (8 - (uintptr_t)values / sizeof *values % 8) % 8 : NULL;
}

const double *cf_block_of(const double *column, cf_span block)
{
    return column ? column + block.first : ones;
}

/* Four columns at a time, which keeps several streams from memory going and saves stores. */
CF_VECTORISED static void sum_terms(const double *const *columns, const double *c, size_t terms,
                                    cf_span block, double *restrict sum, double *restrict size)
{
    for (size_t j = 0; j < terms; j += 4) {
        const double *x[4];
        double factor[4];
        for (size_t k = 0; k < 4; k++) {
            x[k] = cf_block_of(j + k < terms ? columns[j + k] : NULL, block);
            factor[k] = j + k < terms ? c[j + k] : 0;
        }
        if (!size) {
#pragma omp simd
            for (size_t i = 0; i < block.count; i++)
                sum[i] = sum[i] + factor[0] * x[0][i] + factor[1] * x[1][i] + factor[2] * x[2][i] +
                         factor[3] * x[3][i];
            continue;
        }
#pragma omp simd
        for (size_t i = 0; i < block.count; i++) {
            double first = factor[0] * x[0][i], second = factor[1] * x[1][i];
            double third = factor[2] * x[2][i], fourth = factor[3] * x[3][i];
            sum[i] = sum[i] + first + second + third + fourth;
            size[i] += (fabs(first) + fabs(second)) + (fabs(third) + fabs(fourth));
        }
    }
}

void cf_block_values(const double *const *columns, const double *c, size_t terms, cf_span block,
                     double *values, double *size)
{
    memset(values, 0, block.count * sizeof *values);
    if (size)
        memset(size, 0, block.count * sizeof *size);
    sum_terms(columns, c, terms, block, values, size);
}

void cf_block_errors(const cf_linear_problem *problem, const double *c, cf_span block,
                     double *errors, double *size)
{
    cf_block_values(problem->columns, c, problem->terms, block, errors, size);
    cf_add_multiple(errors, -1, problem->target + block.first, block.count);
    if (!problem->scale)
        return;
    cf_multiply(errors, errors, problem->scale + block.first, 1, block.count);
    if (size)
        cf_multiply(size, size, problem->scale + block.first, 1, block.count);
}

void cf_block_prefetch(const cf_linear_problem *problem, size_t column, cf_span block)
{
    const double *values = column < problem->terms ? problem->columns[column] : problem->target;
    size_t end = cf_fewer(block.first + 2 * block.count, problem->rows);
    for (size_t i = block.first + block.count; values && i < end; i += 8)
        __builtin_prefetch(values + i, 0, 2);
}

cf_status cf_solve_progress(const cf_linear_problem *problem, const char *task, double share,
                            cf_error *error)
{
    if (problem->rows * problem->terms < VALUES_WORTH_REPORTING)
        return CF_OK;
    return cf_progress_report(problem->progress, task, share, error);
}
