/* Loading and describing a formula model. */
#include "model/formula_model.h"

#include "core/number.h"

#include <math.h>
#include <string.h>

const cf_formula_model *cf_formula_of(const cf_model *model)
{
    return model->kind == &cf_formula_kind ? model->state : NULL;
}

static bool is_listed(const char *const *names, size_t count, const char *name)
{
    for (size_t i = 0; i < count; i++)
        if (strcmp(names[i], name) == 0)
            return true;
    return false;
}

static cf_status load_parameters(cf_model *model, cf_formula_model *formula, cf_error *error)
{
    json_t *parameters = json_object_get(model->json, "parameters");
    if (parameters && !json_is_object(parameters))
        return cf_fail(error, CF_BAD_INPUT, "the key 'parameters' must hold an object");
    size_t count = json_object_size(parameters);
    formula->names = CF_NEW(&model->arena, const char *, model->input_count + count);
    formula->parameter_values = CF_NEW(&model->arena, double, count);
    CF_TRY(cf_arena_check(&model->arena, error));
    for (size_t i = 0; i < model->input_count; i++)
        formula->names[formula->name_count++] = model->inputs[i].name;
    formula->parameter_names = formula->names + model->input_count;

    const char *name;
    json_t *parameter;
    json_object_foreach (parameters, name, parameter) {
        double value = cf_json_number_at(parameter, "value");
        if (isnan(value))
            return cf_fail(error, CF_BAD_INPUT, "the parameter '%s' has no number as its value",
                           name);
        if (is_listed(formula->names, model->input_count, name))
            return cf_fail(error, CF_BAD_INPUT, "'%s' is both an input and a parameter", name);
        formula->names[formula->name_count++] = name;
        formula->parameter_values[formula->parameter_count++] = value;
    }
    return CF_OK;
}

static json_t *sources_of(const cf_model *model, const char *parameter)
{
    return json_object_get(json_object_get(json_object_get(model->json, "parameters"), parameter),
                           "sources");
}

static cf_status load_source_labels(cf_model *model, cf_formula_model *formula, cf_error *error)
{
    for (size_t j = 0; j < formula->parameter_count; j++) {
        const char *label;
        json_t *entry;
        json_object_foreach (sources_of(model, formula->parameter_names[j]), label, entry) {
            if (isnan(cf_json_number_at(entry, "value")))
                return cf_fail(error, CF_BAD_INPUT,
                               "the parameter '%s' has no value for source '%s'",
                               formula->parameter_names[j], label);
            if (is_listed(formula->source_labels, formula->source_count, label))
                continue;
            formula->source_labels = cf_arena_grow(&model->arena, formula->source_labels,
                                                   formula->source_count, sizeof label);
            CF_TRY(cf_arena_check(&model->arena, error));
            formula->source_labels[formula->source_count++] = label;
        }
    }
    return CF_OK;
}

static cf_status load_sources(cf_model *model, cf_formula_model *formula, cf_error *error)
{
    CF_TRY(load_source_labels(model, formula, error));
    if (formula->source_count == 0)
        return CF_OK;
    CF_TRY(cf_json_need_string(model->json, "source", &formula->source, error));
    size_t count = formula->parameter_count;
    formula->source_values = CF_NEW(&model->arena, double, formula->source_count *count);
    CF_TRY(cf_arena_check(&model->arena, error));
    for (size_t j = 0; j < count; j++) {
        json_t *sources = sources_of(model, formula->parameter_names[j]);
        for (size_t s = 0; s < formula->source_count; s++) {
            json_t *entry = json_object_get(sources, formula->source_labels[s]);
            formula->source_values[s * count + j] =
                entry ? cf_json_number_at(entry, "value") : formula->parameter_values[j];
        }
    }
    return CF_OK;
}

static bool is_known(const cf_formula_model *formula, const char *name)
{
    for (size_t i = 0; i < formula->definition_count; i++)
        if (strcmp(formula->definitions[i].name, name) == 0)
            return true;
    return is_listed(formula->names, formula->name_count, name);
}

/* Parses an equation that may use the inputs, the parameters and the definitions read so far. */
static cf_status load_equation(cf_model *model, const cf_formula_model *formula, cf_pool *pool,
                               const char *text, cf_equation *equation, cf_error *error)
{
    const char **names;
    CF_TRY(cf_equation_parse(pool, text, 0, model->label, equation, error));
    size_t count = cf_expr_names(equation->expr, &model->arena, &names);
    CF_TRY(cf_arena_check(&model->arena, error));
    for (size_t i = 0; i < count; i++)
        if (!is_known(formula, names[i]))
            return cf_fail(
                error, CF_BAD_INPUT,
                "'%s' in the formula for '%s' is no input, parameter or earlier definition",
                names[i], equation->name);
    return CF_OK;
}

static cf_status load_definitions(cf_model *model, cf_formula_model *formula, cf_pool *pool,
                                  cf_error *error)
{
    json_t *texts = json_object_get(model->json, "definitions");
    formula->definitions = CF_NEW(&model->arena, cf_equation, json_array_size(texts));
    CF_TRY(cf_arena_check(&model->arena, error));
    if (texts && !json_is_array(texts))
        return cf_fail(error, CF_BAD_INPUT, "the key 'definitions' must hold a list");
    for (size_t i = 0; i < json_array_size(texts); i++) {
        const char *text = json_string_value(json_array_get(texts, i));
        cf_equation *definition = &formula->definitions[i];
        if (!text)
            return cf_fail(error, CF_BAD_INPUT, "the key 'definitions' must hold strings");
        CF_TRY(load_equation(model, formula, pool, text, definition, error));
        if (is_known(formula, definition->name))
            return cf_fail(error, CF_BAD_INPUT, "'%s' is defined twice", definition->name);
        formula->definition_count++;
    }
    return CF_OK;
}

static cf_status write_out(const cf_formula_model *formula, cf_pool *pool, const cf_expr *expr,
                           const cf_expr **inlined, cf_error *error)
{
    *inlined = cf_expr_inline(pool, expr, formula->definitions, formula->definition_count);
    if ((*inlined)->height <= CF_EXPR_MAX_HEIGHT)
        return CF_OK;
    return cf_fail(error, CF_BAD_INPUT, "with its definitions the formula is more than %d deep",
                   CF_EXPR_MAX_HEIGHT);
}

static cf_status load_limits(cf_model *model, cf_formula_model *formula, cf_pool *pool,
                             cf_error *error)
{
    json_t *ranges = json_object_get(model->json, "defined_ranges");
    formula->limit_count = json_array_size(ranges);
    formula->limits = CF_NEW(&model->arena, cf_variable, formula->limit_count);
    formula->limited = CF_NEW(&model->arena, const cf_expr *, formula->limit_count);
    CF_TRY(cf_arena_check(&model->arena, error));
    for (size_t i = 0; i < formula->limit_count; i++) {
        cf_variable *limit = &formula->limits[i];
        CF_TRY(cf_variable_read(json_array_get(ranges, i), "a defined range", limit, error));
        if (!is_known(formula, limit->name))
            return cf_fail(error, CF_BAD_INPUT, "'%s' has a range but no definition", limit->name);
        CF_TRY(
            write_out(formula, pool, cf_expr_name(pool, limit->name), &formula->limited[i], error));
    }
    return CF_OK;
}

static cf_status load(cf_model *model, cf_error *error)
{
    cf_formula_model *formula = CF_NEW(&model->arena, cf_formula_model, 1);
    cf_pool *pool = cf_pool_new(&model->arena);
    const char *text;
    CF_TRY(cf_arena_check(&model->arena, error));
    CF_TRY(cf_json_need_string(model->json, "formula", &text, error));
    CF_TRY(load_parameters(model, formula, error));
    CF_TRY(load_sources(model, formula, error));
    CF_TRY(load_definitions(model, formula, pool, error));
    CF_TRY(load_equation(model, formula, pool, text, &formula->equation, error));
    CF_TRY(write_out(formula, pool, formula->equation.expr, &formula->inlined, error));
    CF_TRY(load_limits(model, formula, pool, error));
    CF_TRY(cf_arena_check(&model->arena, error));
    model->state = formula;
    return cf_program_compile(&model->arena, &formula->inlined, 1, formula->names,
                              formula->name_count, &formula->program, error);
}

static void describe(const cf_model *model, cf_doc *doc)
{
    const cf_formula_model *formula = model->state;
    cf_text lines = {0};
    cf_text_add(&lines, cf_equation_text(&doc->arena, &formula->equation, 0));
    for (size_t i = 0; i < formula->definition_count; i++)
        cf_text_printf(&lines, "\n%s", cf_equation_text(&doc->arena, &formula->definitions[i], 0));
    cf_doc_verbatim(doc, "%s", cf_text_finish(&lines, &doc->arena));
    if (formula->parameter_count > 0)
        CF_DOC_TABLE(doc, "parameter", "value");
    for (size_t j = 0; j < formula->parameter_count; j++) {
        cf_doc_cell(doc, "%s", formula->parameter_names[j]);
        cf_doc_cell(doc, "%s", cf_exact(formula->parameter_values[j]).text);
    }
    if (formula->source)
        cf_doc_paragraph(doc,
                         "%zu values of '%s' have coefficients of their own; those above serve any "
                         "other.",
                         formula->source_count, formula->source);
}

cf_status cf_formula_json(const char *text, cf_arena *arena, json_t **json, cf_error *error)
{
    cf_equation equation;
    const char **names;
    CF_TRY(cf_equation_parse(cf_pool_new(arena), text, 0, "MODEL", &equation, error));
    size_t count = cf_expr_names(equation.expr, arena, &names);
    cf_variable *inputs = CF_NEW(arena, cf_variable, count);
    CF_TRY(cf_arena_check(arena, error));
    for (size_t i = 0; i < count; i++)
        inputs[i] = (cf_variable){names[i], "", -INFINITY, INFINITY};
    cf_variable output = {equation.name, equation.unit, -INFINITY, INFINITY};
    *json = cf_model_json(cf_formula_kind.name, NULL, NULL, inputs, count, &output, NULL);
    cf_json_set(json, "formula", cf_json_string(text));
    *json = cf_json_own(arena, *json);
    return cf_arena_check(arena, error);
}

const cf_model_kind cf_formula_kind = {.name = "formula",
                                       .load = load,
                                       .predict = cf_formula_predict,
                                       .describe = describe,
                                       .emit = cf_formula_emit};
