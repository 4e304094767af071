/* An Arrhenius fit as a formula model and as a document. */
#include "kinetics/arrhenius.h"

#include "doc/figure.h"
#include "formula/formula.h"
#include "kinetics/constant.h"
#include "kinetics/scheme.h"
#include "model/statistics.h"

#include <math.h>
#include <string.h>

/* A parameter cannot share its name with a column of the formula. */
static const char *parameter_name(const cf_arrhenius_fit *fit, const char *name)
{
    while (strcmp(name, fit->rate_column->name) == 0 ||
           strcmp(name, fit->temperature_column->name) == 0)
        name = cf_arena_printf(fit->arena, "%s0", name);
    return name;
}

static size_t list_constants(const cf_arrhenius_fit *fit, cf_constant *constants)
{
    static const char *const names[] = {"A", "E", "b"};
    const char *rate_unit = fit->rate_column->unit;
    if (fit->has_exponent && *rate_unit)
        rate_unit = cf_arena_printf(fit->arena, "%s per K^b", rate_unit);
    const char *const units[] = {rate_unit, "J/mol", ""};
    size_t count = fit->has_exponent ? 3 : 2;
    for (size_t j = 0; j < count; j++) {
        bool is_fitted = j < fit->terms;
        constants[j] = cf_constant_of(
            parameter_name(fit, names[j]), units[j], is_fitted ? CF_ESTIMATED : CF_HELD,
            is_fitted ? fit->solution.coefficients[j] : fit->held_exponent, fit->error[j],
            fit->margin[j]);
    }
    constants[CF_TERM_FACTOR] = cf_constant_exp(constants[CF_TERM_FACTOR]);
    return count;
}

/* The formula with these texts for A, E and b. */
static const char *formula_with(const cf_arrhenius_fit *fit, const char *factor, const char *energy,
                                const char *exponent)
{
    cf_arena *arena = fit->arena;
    const char *temperature = cf_name_text(arena, fit->temperature_column->name);
    const char *power =
        fit->has_exponent ? cf_arena_printf(arena, "*%s^%s", temperature, exponent) : "";
    return cf_arena_printf(arena, "%s = %s%s*exp(%s%s/(%s*%s))",
                           cf_name_text(arena, fit->rate_column->name), factor, power,
                           *energy == '-' ? "" : "-", energy + (*energy == '-'),
                           cf_exact(CF_GAS_CONSTANT).text, temperature);
}

static double rate_at(const cf_arrhenius_fit *fit, double temperature)
{
    const double *value = fit->solution.coefficients;
    double exponent = fit->terms > CF_TERM_EXPONENT ? value[CF_TERM_EXPONENT] : fit->held_exponent;
    return exp(value[CF_TERM_FACTOR] + exponent * log(temperature) -
               value[CF_TERM_ENERGY] / (CF_GAS_CONSTANT * temperature));
}

static json_t *model_json(const cf_arrhenius_fit *fit, const cf_constant *constants, size_t count)
{
    cf_span span = cf_span_of(fit->temperature, fit->count);
    cf_variable input = {fit->temperature_column->name, "K", span.low, span.high};
    cf_variable output = {fit->rate_column->name, fit->rate_column->unit, -INFINITY, INFINITY};
    json_t *json = cf_model_json("formula", fit->name, "optimal", &input, 1, &output, fit->table);
    cf_json_set(&json, "formula",
                cf_json_string(formula_with(fit, constants[0].name, constants[1].name,
                                            constants[count - 1].name)));
    cf_json_set(&json, "parameters", cf_constants_json(constants, count));

    json_t *figures = cf_norm_json(fit->norm, "log", fit->minimax, fit->cap, fit->solution.max,
                                   fit->solution.mean, fit->solution.sse);
    cf_json_set(&figures, "gap", cf_json_number(fit->solution.gap));
    cf_json_set(&figures, "correlation", cf_json_number(fit->correlation));
    cf_json_set(&json, "fit", figures);
    return json;
}

static void draw(const cf_arrhenius_fit *fit, const double *predicted, cf_doc *doc)
{
    enum { LINE_POINTS = 50 };
    const cf_column *rate = fit->rate_column;
    cf_figure *figure = cf_doc_figure(doc, "arrhenius", "1000/T (1/K)",
                                      cf_doc_label(doc, rate->name, rate->unit), CF_FIGURE_LOG_Y);
    double *coldness = figure ? CF_NEW(&doc->arena, double, fit->count) : NULL;
    if (!coldness)
        return;
    for (size_t i = 0; i < fit->count; i++)
        coldness[i] = 1000 / fit->temperature[i];
    cf_span span = cf_span_of(coldness, fit->count);
    double x[LINE_POINTS];
    double y[LINE_POINTS];
    for (size_t i = 0; i < LINE_POINTS; i++) {
        x[i] = span.low + (span.high - span.low) * (double)i / (LINE_POINTS - 1);
        y[i] = rate_at(fit, 1000 / x[i]);
    }
    cf_figure_caption(figure, "The Arrhenius plot. A bend or a break means a change of mechanism.");
    cf_figure_points(figure, "measured", 0, coldness, fit->rate, fit->count);
    cf_figure_line(figure, "fitted", CF_STYLE_INK, x, y, LINE_POINTS);
    cf_comparison comparison = {.name = rate->name,
                                .unit = rate->unit,
                                .predicted = predicted,
                                .measured = fit->rate,
                                .count = fit->count,
                                .relative = true};
    cf_doc_errors_against(doc, &comparison, fit->temperature_column->name, "K", fit->temperature);
}

static void describe(const cf_arrhenius_fit *fit, const cf_constant *constants, size_t count,
                     const cf_statistics *statistics, cf_doc *doc)
{
    cf_span span = cf_span_of(fit->temperature, fit->count);
    const cf_constant *energy = &constants[CF_TERM_ENERGY];
    const char *margin = "";
    if (!isnan(energy->error))
        margin = cf_arena_printf(fit->arena, " ± %s",
                                 cf_rounded(fit->margin[CF_TERM_ENERGY] / 1000, 2).text);
    cf_doc_title(doc, "Arrhenius fit of %s", fit->rate_column->name);
    cf_doc_verdict(doc,
                   "E is %s%s kJ/mol%s. The fit is within %s of all %zu points, from %s to %s K.",
                   cf_rounded(energy->value / 1000, 4).text, margin, *margin ? " at 95%" : "",
                   cf_percent(statistics->max_rel).text, fit->count, cf_rounded(span.low, 5).text,
                   cf_rounded(span.high, 5).text);
    cf_doc_verbatim(doc, "%s",
                    formula_with(fit, cf_rounded(constants[0].value, 7).text,
                                 cf_rounded(energy->value, 8).text,
                                 cf_rounded(constants[count - 1].value, 8).text));
    cf_constants_describe(constants, count, doc);
    cf_doc_paragraph(
        doc, "In the formula, %s is in K and E in J/mol.%s", fit->temperature_column->name,
        isnan(energy->error) ? "" : " A and E move together: use them only as a pair.");
    cf_doc_field(doc, "mean error", "%s", cf_percent(statistics->mape).text);
    cf_doc_field(doc, "largest error", "%s", cf_percent(statistics->max_rel).text);
}

cf_status cf_arrhenius_report(const cf_arrhenius_fit *fit, cf_result *result, cf_error *error)
{
    double *predicted = CF_NEW(fit->arena, double, fit->count);
    CF_TRY(cf_arena_check(fit->arena, error));
    for (size_t i = 0; i < fit->count; i++)
        predicted[i] = rate_at(fit, fit->temperature[i]);
    cf_statistics statistics = cf_statistics_of(predicted, fit->rate, NULL, fit->count);
    cf_constant constants[CF_ARRHENIUS_TERMS];
    size_t count = list_constants(fit, constants);
    cf_result_merge(result, model_json(fit, constants, count));
    cf_json_set(&result->json, "statistics", cf_statistics_json(&statistics));
    describe(fit, constants, count, &statistics, &result->doc);
    draw(fit, predicted, &result->doc);
    return cf_arena_check(fit->arena, error);
}
