/* --inputs: the host supplies some of the formula's defined quantities itself. */
#include "code/graph.h"

#include "core/number.h"

#include <math.h>
#include <string.h>

enum { RANGE_SAMPLE = 4096 };

static size_t definition_index(const cf_code_formula *formula, const char *name)
{
    size_t index = 0;
    while (index < formula->definition_count && strcmp(formula->definitions[index].name, name) != 0)
        index++;
    return index;
}

static bool is_supplied(const cf_code *code, const char *name)
{
    size_t count = code->options.input_count;
    return cf_name_index(code->options.inputs, count, name) < count;
}

static bool is_used(const cf_code_formula *formula, size_t first_definition, const char *name)
{
    for (size_t i = first_definition; i < formula->definition_count; i++)
        if (cf_expr_uses(formula->definitions[i].expr, name))
            return true;
    return cf_expr_uses(formula->equation.expr, name);
}

/* Keeps the definitions that the output still needs, and the limits on those. */
static cf_status keep_needed(cf_code *code, const cf_code_formula *whole, cf_code_formula *rest,
                             cf_error *error)
{
    cf_equation *definitions = CF_NEW(&code->arena, cf_equation, whole->definition_count);
    cf_code_limit *limits = CF_NEW(&code->arena, cf_code_limit, whole->limit_count);
    CF_TRY(cf_arena_check(&code->arena, error));
    *rest = *whole;
    rest->definitions = definitions;
    size_t first = whole->definition_count;
    for (size_t i = whole->definition_count; i-- > 0;) {
        const char *name = whole->definitions[i].name;
        if (!is_supplied(code, name) && is_used(rest, first, name))
            definitions[--first] = whole->definitions[i];
    }
    rest->definitions += first;
    rest->definition_count -= first;
    rest->limits = limits;
    rest->limit_count = 0;
    for (size_t k = 0; k < whole->limit_count; k++)
        if (definition_index(rest, whole->limits[k].name) < rest->definition_count)
            limits[rest->limit_count++] = whole->limits[k];
    return CF_OK;
}

/* To six digits, away from the middle. */
static double rounded_outward(double value, double direction)
{
    double rounded = value;
    cf_number_parse(cf_rounded(value + direction * 5e-6 * fabs(value), 6).text, &rounded);
    return rounded;
}

/* Its published limits, or else the values that it takes over the range of the model's inputs. */
static cf_interval range_of(const cf_graph *graph, const char *name)
{
    for (size_t k = 0; k < graph->limit_count; k++)
        if (strcmp(graph->limits[k].name, name) == 0)
            return (cf_interval){graph->limits[k].min, graph->limits[k].max};
    const cf_expr *expr = NULL;
    for (size_t k = 0; k < graph->label_count; k++)
        expr = strcmp(graph->labels[k].name, name) == 0 ? graph->labels[k].expr : expr;
    cf_interval unknown = {-INFINITY, INFINITY};
    for (size_t i = 0; expr && i < graph->input_count; i++)
        if (!isfinite(graph->bounds[i].high - graph->bounds[i].low) &&
            cf_expr_uses(expr, graph->names[i]))
            return unknown;
    cf_sample sample = cf_graph_sample(graph, RANGE_SAMPLE);
    const double *values = expr ? cf_graph_evaluate(graph, expr, sample, CF_AS_DOUBLE) : NULL;
    cf_interval range = {INFINITY, -INFINITY};
    for (size_t row = 0; values && row < sample.count; row++)
        if (isfinite(values[row]))
            range = (cf_interval){fmin(range.low, values[row]), fmax(range.high, values[row])};
    if (range.low > range.high)
        return unknown;
    cf_warning_add(
        graph->code->warnings, "derived-range",
        "the range of %s in %s is what the ranges of the model's inputs allow, which may "
        "be wider than the data",
        name, graph->code->closure->name);
    return (cf_interval){rounded_outward(range.low, -1), rounded_outward(range.high, 1)};
}

static const char *unit_of(const cf_equation *definition)
{
    const cf_expr *expr = definition->expr;
    bool is_property = expr->op == CF_OP_WATER && expr->order[0] + expr->order[1] == 0;
    return *definition->unit == '\0' && is_property ? expr->water->unit : definition->unit;
}

static cf_status restore_input(cf_code *code, const cf_code_variable *input, cf_error *error)
{
    CF_TRY(cf_code_add_input(code, input->name, input->model_unit, -INFINITY, INFINITY, error));
    cf_code_variable *added = &code->closure->inputs[code->closure->input_count - 1];
    added->min = input->min;
    added->max = input->max;
    return CF_OK;
}

/* The supplied quantities come first, in the order given, and then the inputs still needed. */
cf_status cf_formula_cut(cf_code *code, const cf_code_formula *whole, cf_code_formula *rest,
                         cf_error *error)
{
    cf_graph graph;
    CF_TRY(cf_graph_build(&graph, code, whole, false, error));
    CF_TRY(keep_needed(code, whole, rest, error));
    const cf_code_variable *old_inputs = code->closure->inputs;
    cf_code_drop_inputs(code);

    for (size_t k = 0; k < code->options.input_count; k++) {
        const char *name = code->options.inputs[k];
        size_t input = cf_name_index(graph.names, graph.input_count, name);
        size_t definition = definition_index(whole, name);
        if (!is_used(rest, 0, name))
            continue;
        if (definition < whole->definition_count) {
            cf_interval range = range_of(&graph, name);
            CF_TRY(cf_code_add_input(code, name, unit_of(&whole->definitions[definition]),
                                     range.low, range.high, error));
        } else if (input < graph.input_count) {
            CF_TRY(restore_input(code, &old_inputs[input], error));
        }
    }
    for (size_t i = 0; i < graph.input_count; i++)
        if (!is_supplied(code, graph.names[i]) && is_used(rest, 0, graph.names[i]))
            CF_TRY(restore_input(code, &old_inputs[i], error));
    return cf_code_check(code, error);
}
