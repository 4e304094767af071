/* The least-squares polynomial through the windows of each group. Every window counts the same. */
#include "average/averaging.h"

#include "solve/linear.h"

#include <gsl/gsl_cdf.h>
#include <gsl/gsl_poly.h>
#include <math.h>
#include <string.h>

static double scaled_time(const cf_trend *trend, double time)
{
    double half_span = (trend->last - trend->first) / 2;
    return half_span > 0 ? (time - trend->first) / half_span - 1 : 0;
}

cf_estimate cf_trend_at(const cf_averaging *work, const cf_trend *trend, double time)
{
    if (!trend->coefficients)
        return (cf_estimate){NAN, NAN, NAN};
    size_t terms = work->degree + 1;
    double scaled = scaled_time(trend, time);
    double value = gsl_poly_eval(trend->coefficients, (int)terms, scaled);
    if (isnan(trend->scatter))
        return (cf_estimate){value, NAN, NAN};
    double variance = 0;
    for (size_t i = terms; i-- > 0;)
        variance =
            variance * scaled + gsl_poly_eval(trend->covariance + i * terms, (int)terms, scaled);
    double margin =
        trend->scatter * sqrt(fmax(variance, 0)) *
        gsl_cdf_tdist_Qinv((1 - work->bootstrap.confidence) / 2, (double)(trend->windows - terms));
    return (cf_estimate){value, value - margin, value + margin};
}

static cf_status solve_trend(const cf_averaging *work, const double *times, const double *means,
                             cf_arena *scratch, cf_trend *trend, cf_error *error)
{
    size_t terms = work->degree + 1;
    size_t rows = trend->windows;
    const double **columns = CF_NEW(scratch, const double *, terms);
    double *powers = CF_NEW(scratch, double, rows *terms);
    CF_TRY(cf_arena_check(scratch, error));
    for (size_t term = 0; term < terms; term++) {
        columns[term] = powers + term * rows;
        for (size_t row = 0; row < rows; row++)
            powers[term * rows + row] = pow(scaled_time(trend, times[row]), (double)term);
    }
    cf_linear_problem problem = {.rows = rows, .terms = terms, .columns = columns, .target = means};
    cf_linear *linear;
    cf_linear_fit fit;
    CF_TRY(cf_linear_prepare(&problem, scratch, &linear, error));
    if (cf_linear_rank(linear)->rank < terms)
        return CF_OK;
    CF_TRY(cf_linear_least_squares(linear, &fit, error));
    trend->coefficients = cf_arena_copy(work->arena, fit.coefficients, terms, sizeof(double));
    trend->covariance = CF_NEW(work->arena, double, terms *terms);
    trend->scatter = rows > terms ? sqrt(fit.sse / (double)(rows - terms)) : NAN;
    CF_TRY(cf_arena_check(work->arena, error));
    return cf_linear_covariance(linear, trend->covariance, error);
}

static cf_status fit_trend(const cf_averaging *work, const cf_group *group, size_t measure,
                           cf_arena *scratch, cf_error *error)
{
    cf_trend *trend = &group->trends[measure];
    double *times = CF_NEW(scratch, double, group->cell_count);
    double *means = CF_NEW(scratch, double, group->cell_count);
    CF_TRY(cf_arena_check(scratch, error));
    for (size_t i = 0; i < group->cell_count; i++) {
        times[trend->windows] = group->cells[i].centre;
        means[trend->windows] = group->cells[i].estimates[measure].value;
        if (!isnan(means[trend->windows]))
            trend->windows++;
    }
    if (trend->windows <= work->degree)
        return CF_OK;
    trend->first = times[0];
    trend->last = times[trend->windows - 1];
    return solve_trend(work, times, means, scratch, trend, error);
}

cf_status cf_average_fit_trends(cf_averaging *work, cf_error *error)
{
    size_t failed = 0;
    size_t fitted = 0;
    const cf_group *first_failed = NULL;
    for (cf_group *group = work->groups; group < work->groups + work->group_count; group++) {
        group->trends = CF_NEW(work->arena, cf_trend, work->measure_count);
        CF_TRY(cf_arena_check(work->arena, error));
        bool complete = true;
        for (size_t measure = 0; measure < work->measure_count; measure++) {
            cf_arena scratch = {0};
            cf_status status = fit_trend(work, group, measure, &scratch, error);
            cf_arena_release(&scratch);
            CF_TRY(status);
            complete = complete && group->trends[measure].coefficients;
        }
        fitted += group->trends[0].coefficients != NULL;
        if (!complete && failed++ == 0)
            first_failed = group;
    }
    if (fitted == 0)
        return cf_refuse(error, "--trend", "use narrower windows, or a lower degree",
                         "a trend of degree %zu needs values in %zu windows, and no group has that",
                         work->degree, work->degree + 1);
    if (first_failed)
        cf_warning_add(&work->result->warnings, "groups-skipped",
                       "no trend for %zu group%s with values in fewer than %zu windows; the first "
                       "is %s",
                       failed, cf_plural(failed), work->degree + 1,
                       cf_cell_label(work, first_failed->cells, false));
    return CF_OK;
}
