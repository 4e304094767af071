#include "solve/blocks.h"

#include <stdint.h>

enum { SHORTEST_PART = 4096, MOST_PARTS = 64, VALUES_WORTH_REPORTING = 200000 };

#define FOUR(x) x, x, x, x
static const double ones[CF_BLOCK] = {FOUR(FOUR(FOUR(FOUR(1))))};

cf_parts cf_parts_of(size_t rows, size_t unit)
{
    size_t length = rows / MOST_PARTS < SHORTEST_PART ? SHORTEST_PART : rows / MOST_PARTS;
    length = (length + unit - 1) / unit * unit;
    return (cf_parts){rows, length, (rows + length - 1) / length};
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
    if (!cf_parts_are_shared(parts)) {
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

CF_VECTORISED static void sum_terms(const cf_linear_problem *problem, const double *c,
                                    cf_span block, double *restrict errors, double *restrict size)
{
    const double *target = cf_block_of(problem->target, block);
    const double *scale = cf_block_of(problem->scale, block);
    double target_share = problem->target ? 1 : 0;
#pragma omp simd
    for (size_t i = 0; i < block.count; i++)
        errors[i] = size[i] = 0;
    for (size_t j = 0; j < problem->terms; j++) {
        const double *column = cf_block_of(problem->columns[j], block);
        double coefficient = c[j];
#pragma omp simd
        for (size_t i = 0; i < block.count; i++) {
            errors[i] += coefficient * column[i];
            size[i] += fabs(coefficient * column[i]);
        }
    }
#pragma omp simd
    for (size_t i = 0; i < block.count; i++) {
        errors[i] = scale[i] * (errors[i] - target_share * target[i]);
        size[i] *= scale[i];
    }
}

void cf_block_errors(const cf_linear_problem *problem, const double *c, cf_span block,
                     double *errors, double *size)
{
    double unused[CF_BLOCK];
    sum_terms(problem, c, block, errors, size ? size : unused);
}

cf_status cf_solve_progress(const cf_linear_problem *problem, const char *task, double share,
                            cf_error *error)
{
    if (problem->rows * problem->terms < VALUES_WORTH_REPORTING)
        return CF_OK;
    return cf_progress_report(problem->progress, task, share, error);
}
