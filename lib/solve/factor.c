/* The rank of a problem, the terms that cannot be separated, and the covariance. */
#include "solve/prepared.h"

#include <lapacke.h>
#include <string.h>

/* A term is dependent when a combination of unit columns that includes it, with coefficients of
 * length 1, is shorter than this. Rounding leaves about 1e-15; NIST's Filip, the hardest problem
 * that is meant to be solved, has 6e-10. */
#define DEPENDENCE 1e-13

void cf_solve_upper(const double *triangle, size_t stride, size_t order, double *b)
{
    for (size_t k = order; k-- > 0;) {
        b[k] /= triangle[k * stride + k];
        cf_add_multiple(b, -b[k], triangle + k * stride, k);
    }
}

void cf_solve_transposed(const double *triangle, size_t stride, size_t order, double *b)
{
    for (size_t k = 0; k < order; k++)
        b[k] = (b[k] - cf_dot(triangle + k * stride, b, k)) / triangle[k * stride + k];
}

/* Once a column has been passed over, later ones reach below the diagonal. This reflection clears
 * column j below row `rank`, and is applied to the columns after it. */
static void reflect(double *matrix, size_t order, size_t rank, size_t j, double *work)
{
    double *head = matrix + j * order + rank;
    lapack_int height = (lapack_int)(j - rank + 1);
    double tau = 0;
    LAPACKE_dlarfg_work(height, head, head + 1, 1, &tau);
    double diagonal = *head;
    *head = 1;
    LAPACKE_dlarfx_work(LAPACK_COL_MAJOR, 'L', height, (lapack_int)(order - j - 1), head, tau,
                        head + order, (lapack_int)order, work);
    *head = diagonal;
}

/* Takes the columns in order, and packs the triangle of those that add to the rank into `packed`.
 */
static size_t choose_columns(cf_linear *linear, double *matrix, double *packed, bool *dependent,
                             double *work)
{
    cf_factor *factor = &linear->factor;
    size_t terms = linear->problem.terms, order = terms + 1, rank = 0;
    for (size_t j = 0; j < terms; j++) {
        double *column = matrix + j * order;
        memcpy(work, column, rank * sizeof *work);
        cf_solve_upper(packed, terms, rank, work);
        double left = cf_length(column + rank, j - rank + 1);
        dependent[j] = left <= DEPENDENCE * sqrt(1 + cf_dot(work, work, rank));
        if (dependent[j]) {
            memcpy(factor->combination + j * terms, work, rank * sizeof *work);
            continue;
        }
        if (rank < j)
            reflect(matrix, order, rank, j, work);
        memcpy(packed + rank * terms, column, (rank + 1) * sizeof *packed);
        factor->independent[rank++] = j;
    }
    return rank;
}

static cf_status measure_condition(cf_linear *linear, cf_arena *scratch, cf_error *error)
{
    size_t rank = linear->rank.rank, room = 70 * rank;
    linear->rank.condition = 1;
    if (rank < 2)
        return CF_OK;
    double *copy = cf_arena_copy(scratch, linear->factor.triangle, rank * rank, sizeof *copy);
    double *singular = CF_NEW(scratch, double, rank + room);
    CF_TRY(cf_arena_check(scratch, error));
    lapack_int order = (lapack_int)rank;
    lapack_int failed =
        LAPACKE_dgesvd_work(LAPACK_COL_MAJOR, 'N', 'N', order, order, copy, order, singular, NULL,
                            1, NULL, 1, singular + rank, (lapack_int)room);
    linear->rank.condition = failed ? NAN : singular[0] / singular[rank - 1];
    return CF_OK;
}

static void merge_groups(size_t *group, size_t terms, size_t from, size_t into)
{
    for (size_t j = 0; j < terms; j++)
        if (group[j] == from)
            group[j] = into;
}

/* A dependent term shares a group with each term whose part in it is more than rounding. */
static void find_groups(cf_linear *linear, size_t *group)
{
    size_t terms = linear->problem.terms, rank = linear->rank.rank;
    double rounding = cf_clamp(1e-14 * linear->rank.condition, 1e-11, 1e-4);
    for (size_t j = 0; j < terms; j++) {
        if (!linear->rank.dependent[j])
            continue;
        const double *combination = linear->factor.combination + j * terms;
        double least = rounding * cf_largest(combination, rank);
        group[j] = terms + 1 + j;
        for (size_t k = 0; k < rank; k++) {
            size_t partner = linear->factor.independent[k];
            if (fabs(combination[k]) <= least)
                continue;
            if (group[partner])
                merge_groups(group, terms, group[partner], group[j]);
            group[partner] = group[j];
        }
    }
    for (size_t j = 0, count = 0; j < terms; j++)
        if (group[j] > terms)
            merge_groups(group, terms, group[j], ++count);
}

static void normalise_columns(double *matrix, size_t terms, double *length)
{
    for (size_t j = 0; j < terms; j++) {
        double *column = matrix + j * (terms + 1);
        length[j] = cf_length(column, j + 1);
        if (length[j] < 1e-290) /* its coefficient could overflow */
            length[j] = 1;
        for (size_t k = 0; k <= j; k++)
            column[k] /= length[j];
    }
}

cf_status cf_factorise(cf_linear *linear, cf_arena *scratch, cf_error *error)
{
    size_t terms = linear->problem.terms, order = terms + 1, square = terms * terms;
    cf_factor *factor = &linear->factor;
    double *matrix = CF_NEW(scratch, double, order *order);
    double *work = CF_NEW(scratch, double, order);
    bool *dependent = CF_NEW(linear->arena, bool, terms);
    size_t *group = CF_NEW(linear->arena, size_t, terms);
    factor->length = CF_NEW(linear->arena, double, terms);
    factor->independent = CF_NEW(linear->arena, size_t, terms);
    factor->triangle = CF_NEW(linear->arena, double, square);
    factor->projection = CF_NEW(linear->arena, double, terms);
    factor->combination = CF_NEW(linear->arena, double, square);
    CF_TRY(cf_arena_check(scratch, error));
    CF_TRY(cf_arena_check(linear->arena, error));

    CF_TRY(cf_condense(&linear->problem, scratch, matrix, &factor->total_weight, error));
    normalise_columns(matrix, terms, factor->length);
    size_t rank = choose_columns(linear, matrix, factor->triangle, dependent, work);
    for (size_t k = 0; k < rank; k++)
        memmove(factor->triangle + k * rank, factor->triangle + k * terms, rank * sizeof(double));
    memcpy(factor->projection, matrix + terms * order, rank * sizeof(double));
    factor->remainder = cf_length(matrix + terms * order + rank, order - rank);
    linear->rank = (cf_rank){.rank = rank, .dependent = dependent, .group = group};
    CF_TRY(measure_condition(linear, scratch, error));
    find_groups(linear, group);
    return CF_OK;
}

double cf_factor_target(const cf_linear *linear)
{
    return hypot(linear->factor.remainder, cf_length(linear->factor.projection, linear->rank.rank));
}

void cf_factor_step(const cf_linear *linear, double *projection, double *c)
{
    const cf_factor *factor = &linear->factor;
    size_t rank = linear->rank.rank;
    cf_solve_upper(factor->triangle, rank, rank, projection);
    for (size_t k = 0; k < rank; k++)
        c[factor->independent[k]] += projection[k] / factor->length[factor->independent[k]];
}

void cf_factor_shortfall(const cf_linear *linear, const double *c, double *projection)
{
    const cf_factor *factor = &linear->factor;
    size_t terms = linear->problem.terms, rank = linear->rank.rank;
    memcpy(projection, factor->projection, rank * sizeof *projection);
    for (size_t k = 0; k < rank; k++) {
        size_t term = factor->independent[k];
        double amount = c[term] * factor->length[term];
        for (size_t j = term + 1; rank < terms && j < terms; j++)
            amount += factor->combination[j * terms + k] * c[j] * factor->length[j];
        cf_add_multiple(projection, -amount, factor->triangle + k * rank, k + 1);
    }
}

const cf_rank *cf_linear_rank(const cf_linear *linear)
{
    return &linear->rank;
}

cf_status cf_linear_covariance(const cf_linear *linear, double *covariance, cf_error *error)
{
    const cf_factor *factor = &linear->factor;
    size_t terms = linear->problem.terms, rank = linear->rank.rank;
    cf_arena scratch = {0};
    double *inverse = cf_arena_copy(&scratch, factor->triangle, rank * rank, sizeof *inverse);
    if (!inverse)
        return cf_no_memory(error);
    if (rank) /* R is the Cholesky factor of A'WA, but for signs, and has no zero on its diagonal */
        LAPACKE_dpotri_work(LAPACK_COL_MAJOR, 'U', (lapack_int)rank, inverse, (lapack_int)rank);
    for (size_t k = 0; k < terms * terms; k++)
        covariance[k] = NAN;
    for (size_t k = 0; k < rank; k++) {
        for (size_t l = 0; l <= k; l++) {
            size_t i = factor->independent[k], j = factor->independent[l];
            if (!linear->rank.group[i] && !linear->rank.group[j])
                covariance[i * terms + j] = covariance[j * terms + i] =
                    inverse[k * rank + l] / factor->length[i] / factor->length[j];
        }
    }
    cf_arena_release(&scratch);
    return CF_OK;
}
