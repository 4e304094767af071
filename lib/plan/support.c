/* Whether a design can fix a polynomial: the rank of the fit that it would lead to. */
#include "plan/grid.h"

#include "solve/linear.h"

#include <math.h>

double cf_grid_terms(size_t inputs, size_t degree)
{
    double terms = 1;
    for (size_t k = 1; k <= degree; k++)
        terms = terms * (double)(inputs + k) / (double)k;
    return terms;
}

typedef struct basis {
    const cf_grid *grid;
    cf_arena *arena;
    const double **columns;
    size_t count;
} basis;

/* Adds `product` times every product of Chebyshev polynomials in the axes from `first` on, whose
 * degrees add up to at most `degree`. A NULL product is 1. */
static void add_products(basis *b, const double *product, size_t first, size_t degree)
{
    b->columns[b->count++] = product;
    for (size_t k = first; k < b->grid->axis_count; k++) {
        const cf_grid_axis *axis = &b->grid->axes[k];
        for (size_t power = 1; power <= degree; power++) {
            double *column = CF_NEW(b->arena, double, b->grid->points);
            if (!column)
                return;
            for (size_t i = 0; i < b->grid->points; i++) {
                double u = fmin(fmax(2 * cf_grid_share(axis, axis->values[i]) - 1, -1), 1);
                /* The Chebyshev recurrence, which is exact at the centre and the ends. */
                double before = 1;
                double value = u;
                for (size_t n = 1; n < power; n++) {
                    double next = 2 * u * value - before;
                    before = value;
                    value = next;
                }
                column[i] = (product ? product[i] : 1) * value;
            }
            add_products(b, column, k + 1, degree - power);
        }
    }
}

cf_status cf_grid_check(const cf_grid *grid, size_t degree, cf_arena *arena,
                        cf_grid_support *support, cf_error *error)
{
    size_t terms = (size_t)cf_grid_terms(grid->axis_count, degree);
    basis b = {grid, arena, CF_NEW(arena, const double *, terms), 0};
    double *target = CF_NEW(arena, double, grid->points);
    CF_TRY(cf_arena_check(arena, error));
    add_products(&b, NULL, 0, degree);
    CF_TRY(cf_arena_check(arena, error));
    cf_linear_problem problem = {
        .rows = grid->points, .terms = terms, .columns = b.columns, .target = target};
    cf_linear *linear;
    CF_TRY(cf_linear_prepare(&problem, arena, &linear, error));
    *support = (cf_grid_support){cf_linear_rank(linear)->rank, cf_linear_rank(linear)->condition};
    return CF_OK;
}
