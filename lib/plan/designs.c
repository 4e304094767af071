/* The points of each design. */
#include "plan/grid.h"

#include "core/number.h"
#include "core/random.h"

#include <gsl/gsl_qrng.h>
#include <gsl/gsl_randist.h>
#include <math.h>

/* Values are rounded at the 14th digit of the range, so that a level reads 0.3 and not
 * 0.30000000000000004. */
static double value_at(const cf_grid_axis *axis, double share)
{
    if (share <= 0 || share >= 1)
        return share <= 0 ? axis->low : axis->high;
    double value = axis->logarithmic ? exp((1 - share) * log(axis->low) + share * log(axis->high))
                                     : (1 - share) * axis->low + share * axis->high;
    double size = axis->logarithmic ? value : fmax(fabs(axis->low), fabs(axis->high));
    int digits = value == 0 ? 0 : 14 - (int)(floor(log10(size)) - floor(log10(fabs(value))));
    double rounded = 0;
    if (digits > 0 && !cf_number_parse(cf_rounded(value, digits).text, &rounded))
        rounded = value;
    return fmin(fmax(rounded, axis->low), axis->high);
}

double cf_grid_share(const cf_grid_axis *axis, double value)
{
    if (axis->low == axis->high)
        return 0.5;
    if (axis->logarithmic)
        return (log(value) - log(axis->low)) / (log(axis->high) - log(axis->low));
    return (value / 2 - axis->low / 2) / (axis->high / 2 - axis->low / 2);
}

/* The Chebyshev levels are the extrema of the polynomial, which include both ends: a model fitted
 * to them is then valid over the whole range. */
static double level_of(const cf_grid *grid, const cf_grid_axis *axis, size_t level)
{
    if (axis->listed)
        return axis->listed[level];
    double share = axis->levels == 1 ? 0.5 : (double)level / (double)(axis->levels - 1);
    return value_at(axis,
                    grid->design == CF_DESIGN_CHEBYSHEV ? (1 - cos(M_PI * share)) / 2 : share);
}

/* The last input changes fastest. */
static void fill_product(const cf_grid *grid)
{
    size_t run = grid->points;
    for (const cf_grid_axis *axis = grid->axes; axis < grid->axes + grid->axis_count; axis++) {
        size_t period = run;
        run /= axis->levels;
        for (size_t i = 0; i < grid->points; i++)
            axis->values[i] = i >= period ? axis->values[i - period]
                              : i % run   ? axis->values[i - 1]
                                          : level_of(grid, axis, i / run);
    }
}

static cf_status fill_sobol(const cf_grid *grid, cf_arena *arena, cf_error *error)
{
    const gsl_qrng_type *type = gsl_qrng_sobol;
    if (grid->axis_count > type->max_dimension)
        return cf_refuse(error, "--design", "use --design latin",
                         "a Sobol design has at most %u inputs", type->max_dimension);
    /* gsl_qrng_alloc would call GSL's error handler when memory fails. */
    unsigned dimension = (unsigned)grid->axis_count;
    gsl_qrng sequence = {type, dimension, type->state_size(dimension),
                         cf_arena_alloc(arena, 1, type->state_size(dimension))};
    double *point = CF_NEW(arena, double, dimension);
    CF_TRY(cf_arena_check(arena, error));
    gsl_qrng_init(&sequence);
    /* GSL leaves out the first point, the origin, without which the strata are not evenly filled.
     */
    for (size_t i = 0; i < grid->points; i++) {
        if (i > 0)
            gsl_qrng_get(&sequence, point);
        for (size_t k = 0; k < dimension; k++)
            grid->axes[k].values[i] = value_at(&grid->axes[k], point[k]);
    }
    return CF_OK;
}

static cf_status fill_latin(const cf_grid *grid, cf_arena *arena, cf_error *error)
{
    gsl_rng *random = cf_random_new(arena, grid->seed, 0);
    CF_TRY(cf_arena_check(arena, error));
    for (const cf_grid_axis *axis = grid->axes; axis < grid->axes + grid->axis_count; axis++) {
        for (size_t i = 0; i < grid->points; i++)
            axis->values[i] =
                value_at(axis, ((double)i + gsl_rng_uniform_pos(random)) / (double)grid->points);
        gsl_ran_shuffle(random, axis->values, grid->points, sizeof *axis->values);
    }
    return CF_OK;
}

cf_status cf_grid_fill(const cf_grid *grid, cf_arena *arena, cf_error *error)
{
    if (grid->design == CF_DESIGN_SOBOL)
        return fill_sobol(grid, arena, error);
    if (grid->design == CF_DESIGN_LATIN)
        return fill_latin(grid, arena, error);
    fill_product(grid);
    return CF_OK;
}
