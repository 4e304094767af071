/* k = A T^b exp(-E/(R T)) from a table of rate constants. Its logarithm is linear in ln A, E and b,
 * so the fit is exact under every norm. */
#include "kinetics/kinetics.h"

#include "core/number.h"
#include "kinetics/arrhenius.h"
#include "kinetics/columns.h"
#include "kinetics/constant.h"
#include "kinetics/scheme.h"

#include <gsl/gsl_cdf.h>
#include <math.h>
#include <string.h>

static const cf_option options[] = {
    {"temperature", "COLUMN", 0, "the temperature (default: found by name)"},
    {"rate", "COLUMN", 0, "the rate constant (default: k, or the only other column of numbers)"},
    {"exponent", "fit|B", 0, "the b of a factor T^b: fit it, or hold it at B (default: no factor)"},
    {"sigma", "SHARE|COLUMN", 0,
     "the standard uncertainty of k: a share such as 5%, or a column in k's unit or in percent"},
    {"norm", CF_NORM_WORDS, CF_OPTION_CHOICE,
     "what to minimise of the errors in ln k (default: l2)"},
    {"slack", "SHARE", 0, "two-step: the share by which the minimax error may grow (default: 5%)"},
    {"name", "NAME", 0, "the closure's name in generated code (default: as k, with _closure)"},
    {0}};

static cf_status find_rate(const cf_args *args, cf_arrhenius_fit *fit, cf_error *error)
{
    const cf_table *table = fit->table;
    if (cf_args_has(args, "rate"))
        return cf_table_need_numbers(table, cf_args_text(args, "rate"), &fit->rate_column, error);
    size_t others = 0;
    size_t named = 0;
    const cf_column *other = NULL;
    for (size_t i = 0; i < table->column_count; i++) {
        const cf_column *column = table->columns[i];
        if (column->type != CF_COLUMN_NUMBER || column == fit->temperature_column ||
            column == fit->sigma_column || cf_column_is_called(column, "ln log lnk logk lg"))
            continue;
        other = column;
        others++;
        if (cf_column_is_called(column, "k rate") &&
            !cf_column_is_called(column, "sigma error err sd std uncertainty u") && named++ == 0)
            fit->rate_column = column;
    }
    if (cf_table_find(table, "k") && cf_table_find(table, "k") != fit->temperature_column)
        return cf_table_need_numbers(table, "k", &fit->rate_column, error);
    if (named == 0 && others == 1)
        fit->rate_column = other;
    else if (named != 1)
        return cf_refuse(error, fit->place,
                         "name it with --rate COLUMN; for a logarithm use --let 'k = exp(ln_k)'",
                         "it is not clear which column holds the rate constant");
    return CF_OK;
}

/* --sigma takes SHARE or COLUMN, with or without the k= that `fit` wants before it. */
static cf_status find_columns(const cf_args *args, cf_arrhenius_fit *fit, double *share,
                              cf_error *error)
{
    const cf_table *table = fit->table;
    const char *sigma = cf_args_text(args, "sigma");
    if (sigma && strchr(sigma, '='))
        sigma = strchr(sigma, '=') + 1;
    if (sigma && strchr("0123456789.+-", *sigma))
        CF_TRY(cf_parse_share("sigma", sigma, share, error));
    else if (sigma)
        CF_TRY(cf_table_need_numbers(table, sigma, &fit->sigma_column, error));
    fit->has_sigma = sigma != NULL;
    CF_TRY(
        cf_tga_find_column(table, NULL, args, CF_TGA_TEMPERATURE, &fit->temperature_column, error));
    if (!fit->temperature_column)
        return cf_tga_missing_column(table, CF_TGA_TEMPERATURE, fit->place, error);
    CF_TRY(find_rate(args, fit, error));
    if (fit->rate_column == fit->temperature_column)
        return cf_refuse(error, fit->place, NULL, "k and T need two different columns");
    return CF_OK;
}

static cf_status read_temperatures(cf_arrhenius_fit *fit, json_t **warnings, cf_error *error)
{
    const cf_column *column = fit->temperature_column;
    const char *unit = cf_tga_unit(column, CF_TGA_TEMPERATURE);
    /* The model takes a column that has no unit as kelvin, so a name such as T_C is not enough. */
    bool is_doubtful =
        *unit ? strcmp(unit, "K") != 0 : cf_span_of(fit->temperature, fit->count).low < 200;
    if (!*column->unit && is_doubtful) {
        cf_error_set(error, CF_BAD_INPUT, "'%s' has no unit, and does not look like kelvin",
                     column->name);
        cf_error_place(error, "%s", fit->place);
        cf_error_advise(error, "declare it with --unit '%s=K' or --unit '%s=degC'", column->name,
                        column->name);
        return CF_BAD_INPUT;
    }
    if (!*unit)
        cf_warning_add(warnings, "unit-assumed",
                       "'%s' has no unit and is taken as kelvin; if not, give --unit '%s=degC'",
                       column->name, column->name);
    cf_units *units = cf_units_new(fit->arena);
    CF_TRY(cf_arena_check(fit->arena, error));
    return cf_tga_convert(column, *unit ? unit : "K", CF_TGA_TEMPERATURE, units, fit->temperature,
                          fit->count, error);
}

/* The factor that turns --sigma's column into the unit of k; NaN when it is in percent. */
static cf_status sigma_scale(const cf_arrhenius_fit *fit, double *scale, cf_error *error)
{
    const char *from = fit->sigma_column ? fit->sigma_column->unit : "";
    const char *to = fit->rate_column->unit;
    cf_conversion conversion = {strcmp(from, "%") == 0 ? NAN : 1, 0};
    if (*from && *to && !isnan(conversion.scale)) {
        cf_units *units = cf_units_new(fit->arena);
        CF_TRY(cf_arena_check(fit->arena, error));
        CF_TRY(cf_units_conversion(units, fit->sigma_column->name, from, to, &conversion, error));
    }
    *scale = conversion.scale;
    return CF_OK;
}

static cf_status read_rows(const cf_args *args, cf_arrhenius_fit *fit, json_t **warnings,
                           cf_error *error)
{
    double share = 1;
    double scale = 1;
    CF_TRY(find_columns(args, fit, &share, error));
    const cf_column *columns[] = {fit->temperature_column, fit->rate_column, fit->sigma_column};
    size_t *rows = NULL;
    CF_TRY(cf_table_complete_rows(fit->table, columns, fit->sigma_column ? 3 : 2, fit->arena, &rows,
                                  &fit->count, warnings, error));
    fit->temperature = cf_column_gather(fit->temperature_column, rows, fit->count, fit->arena);
    fit->rate = cf_column_gather(fit->rate_column, rows, fit->count, fit->arena);
    fit->precision = CF_NEW(fit->arena, double, fit->count);
    CF_TRY(cf_arena_check(fit->arena, error));
    CF_TRY(read_temperatures(fit, warnings, error));
    CF_TRY(sigma_scale(fit, &scale, error));
    for (size_t i = 0; i < fit->count; i++) {
        if (fit->sigma_column)
            share =
                fit->sigma_column->values[rows[i]] * (isnan(scale) ? 0.01 : scale / fit->rate[i]);
        fit->precision[i] = 1 / share;
        const char *wrong = !(fit->temperature[i] > 0) ? "the temperature in K"
                            : !(fit->rate[i] > 0)      ? "the rate constant"
                            : !(share > 0)             ? "the uncertainty of k"
                                                       : NULL;
        if (wrong)
            return cf_refuse(error, cf_table_place(fit->table, rows[i]).text,
                             "mend the cell, or leave the row out with --where",
                             "%s must be positive", wrong);
    }
    return CF_OK;
}

/* ln k less any fixed b ln T, against -1/(R T) and ln T. */
static cf_status prepare(const cf_arrhenius_fit *fit, size_t terms, cf_linear **linear,
                         cf_error *error)
{
    cf_linear_problem *problem = CF_NEW(fit->arena, cf_linear_problem, 1);
    const double **columns = CF_NEW(fit->arena, const double *, CF_ARRHENIUS_TERMS);
    double *coldness = CF_NEW(fit->arena, double, fit->count);
    double *log_temperature = CF_NEW(fit->arena, double, fit->count);
    double *target = CF_NEW(fit->arena, double, fit->count);
    CF_TRY(cf_arena_check(fit->arena, error));
    for (size_t i = 0; i < fit->count; i++) {
        coldness[i] = -1 / (CF_GAS_CONSTANT * fit->temperature[i]);
        log_temperature[i] = log(fit->temperature[i]);
        target[i] = log(fit->rate[i]) - fit->held_exponent * log_temperature[i];
    }
    columns[CF_TERM_ENERGY] = coldness;
    columns[CF_TERM_EXPONENT] = log_temperature;
    *problem = (cf_linear_problem){.rows = fit->count,
                                   .terms = terms,
                                   .columns = columns,
                                   .target = target,
                                   .scale = fit->precision};
    return cf_linear_prepare(problem, fit->arena, linear, error);
}

/* Stated uncertainties are believed unless the scatter is larger than they allow. */
static cf_status estimate_errors(cf_arrhenius_fit *fit, const cf_linear *linear, cf_error *error)
{
    double inverse[CF_ARRHENIUS_TERMS * CF_ARRHENIUS_TERMS];
    CF_TRY(cf_linear_covariance(linear, inverse, error));
    double freedom = (double)(fit->count - fit->terms);
    double scatter = freedom > 0 ? fit->solution.sse / freedom : NAN;
    bool from_sigma = fit->has_sigma && !(scatter > 1);
    double variance = from_sigma ? 1 : scatter;
    double quantile = from_sigma    ? gsl_cdf_ugaussian_Pinv(0.975)
                      : freedom > 0 ? gsl_cdf_tdist_Pinv(0.975, freedom)
                                    : NAN;
    for (size_t j = 0; j < fit->terms; j++) {
        fit->error[j] = sqrt(variance * inverse[j * fit->terms + j]);
        fit->margin[j] = quantile * fit->error[j];
    }
    fit->correlation = inverse[1] / sqrt(inverse[0] * inverse[fit->terms + 1]);
    return CF_OK;
}

static cf_status solve(const cf_args *args, cf_arrhenius_fit *fit, cf_error *error)
{
    cf_linear *linear = NULL;
    double slack = 0.05;
    CF_TRY(cf_args_share(args, "slack", &slack, error));
    if (fit->count >= fit->terms)
        CF_TRY(prepare(fit, fit->terms, &linear, error));
    if (!linear || cf_linear_rank(linear)->rank < fit->terms)
        return cf_refuse(error, fit->place, "add rate constants at other temperatures",
                         "%s need at least %zu clearly different temperatures",
                         fit->terms == 2 ? "A and E" : "A, E and b", fit->terms);
    fit->minimax = fit->cap = fit->correlation = NAN;
    for (size_t j = 0; j < CF_ARRHENIUS_TERMS; j++)
        fit->error[j] = fit->margin[j] = NAN;
    if (fit->norm == CF_L2) {
        CF_TRY(cf_linear_least_squares(linear, &fit->solution, error));
        return estimate_errors(fit, linear, error);
    }
    if (fit->norm == CF_L1)
        return cf_linear_l1(linear, INFINITY, &fit->solution, error);
    CF_TRY(cf_linear_minimax(linear, &fit->solution, error));
    fit->minimax = fit->solution.max;
    if (fit->norm == CF_MINIMAX)
        return CF_OK;
    fit->cap = (1 + slack) * fit->minimax;
    return cf_linear_l1(linear, fit->cap, &fit->solution, error);
}

/* An F test of whether a free T^b would fit better, which is whether the Arrhenius plot bends. */
static cf_status test_curvature(const cf_arrhenius_fit *fit, json_t **warnings, cf_error *error)
{
    if (fit->terms == CF_ARRHENIUS_TERMS || fit->count < 5 || fit->norm != CF_L2)
        return CF_OK;
    cf_linear *linear = NULL;
    cf_linear_fit bent;
    CF_TRY(prepare(fit, CF_ARRHENIUS_TERMS, &linear, error));
    CF_TRY(cf_linear_least_squares(linear, &bent, error));
    double freedom = (double)(fit->count - CF_ARRHENIUS_TERMS);
    double gain = (fit->solution.sse - bent.sse) * freedom;
    if (fit->solution.max > 1e-4 * fit->precision[0] &&
        gain > bent.sse * pow(gsl_cdf_tdist_Pinv(0.995, freedom), 2))
        cf_warning_add(warnings, "curvature",
                       "ln k is not straight against 1/T, so E changes over the range; try "
                       "--exponent fit, or fit each mechanism's range with --where");
    return CF_OK;
}

static void warn(const cf_arrhenius_fit *fit, json_t **warnings)
{
    const double *value = fit->solution.coefficients;
    cf_norm_warn(fit->norm, warnings);
    if (fit->norm == CF_L2 && isnan(fit->error[CF_TERM_ENERGY]))
        cf_warning_add(warnings, "no-stderr",
                       "the curve passes through all %zu points, so their scatter is unknown and "
                       "there are no errors; add points, or give --sigma",
                       fit->count);
    if (fit->margin[CF_TERM_EXPONENT] > fmax(1, fabs(value[fit->terms - 1])))
        cf_warning_add(warnings, "not-identifiable",
                       "over this range T^b and the exponential look alike, so b is known only to "
                       "within %s, and A and E move with it; hold it with --exponent B",
                       cf_rounded(fit->margin[CF_TERM_EXPONENT], 2).text);
    else if (fit->margin[CF_TERM_ENERGY] > 0.5 * fabs(value[CF_TERM_ENERGY]))
        cf_warning_add(warnings, "not-identifiable",
                       "the temperatures span too little for the scatter, so E is known only to "
                       "within %s kJ/mol",
                       cf_rounded(fit->margin[CF_TERM_ENERGY] / 1000, 2).text);
    if (value[CF_TERM_ENERGY] < 0)
        cf_warning_add(warnings, "negative-energy",
                       "E is negative; check that '%s' is a rate, and not a time or a half-life",
                       fit->rate_column->name);
    double freedom = (double)(fit->count - fit->terms);
    if (fit->has_sigma && fit->norm == CF_L2 && freedom > 0 &&
        fit->solution.sse > freedom + 3 * sqrt(2 * freedom))
        cf_warning_add(warnings, "excess-scatter",
                       "the points scatter %s times as much as --sigma says, so the errors are "
                       "taken from the scatter",
                       cf_rounded(sqrt(fit->solution.sse / freedom), 2).text);
}

static cf_status run(const cf_job *job, cf_result *result, cf_error *error)
{
    const cf_table *table = job->tables[0];
    const char *exponent = cf_args_text(job->args, "exponent");
    cf_arrhenius_fit fit = {.arena = job->arena,
                            .table = table,
                            .place = table->source_count == 1 ? table->sources[0].path : NULL,
                            .name = cf_args_text(job->args, "name"),
                            .norm = (cf_norm)cf_args_choice(job->args, "norm", CF_L2),
                            .has_exponent = exponent != NULL,
                            .terms = exponent && strcmp(exponent, "fit") == 0 ? 3 : 2};
    fit.place = fit.place ? fit.place : "";
    if (exponent && fit.terms == 2)
        CF_TRY(cf_parse_number("exponent", exponent, &fit.held_exponent, error));
    CF_TRY(read_rows(job->args, &fit, &result->warnings, error));
    CF_TRY(solve(job->args, &fit, error));
    if (!(fabs(fit.solution.coefficients[CF_TERM_FACTOR]) < 600)) {
        cf_error_set(error, CF_NO_SOLUTION, "ln A comes to %s, and A to more than a double holds",
                     cf_rounded(fit.solution.coefficients[CF_TERM_FACTOR], 4).text);
        cf_error_complete(error, fit.place,
                          "the temperatures span too little for these constants; check their unit, "
                          "and leave out --exponent fit");
        return CF_NO_SOLUTION;
    }
    CF_TRY(test_curvature(&fit, &result->warnings, error));
    warn(&fit, &result->warnings);
    return cf_arrhenius_report(&fit, result, error);
}

const cf_method cf_arrhenius_method = {.name = "arrhenius", .options = options, .run = run};
