/* The keys that all kinds of model share: reading them, and writing them. */
#include "model/model.h"

#include "core/number.h"
#include "model/derived.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

cf_status cf_variable_read(const json_t *json, const char *what, cf_variable *variable,
                           cf_error *error)
{
    const json_t *unit = json_object_get(json, "unit");
    const json_t *min = json_object_get(json, "min");
    const json_t *max = json_object_get(json, "max");
    *variable = (cf_variable){cf_json_string_at(json, "name"),
                              json_is_string(unit) ? json_string_value(unit) : "",
                              json_is_number(min) ? json_number_value(min) : -INFINITY,
                              json_is_number(max) ? json_number_value(max) : INFINITY};
    if (!variable->name || !*variable->name)
        return cf_fail(error, CF_BAD_INPUT, "%s has no name", what);
    if (unit && !json_is_string(unit) && !json_is_null(unit))
        return cf_fail(error, CF_BAD_INPUT, "the unit of '%s' is not a string", variable->name);
    if ((min && !json_is_number(min) && !json_is_null(min)) ||
        (max && !json_is_number(max) && !json_is_null(max)) || variable->min > variable->max)
        return cf_fail(error, CF_BAD_INPUT, "the min and max of '%s' do not form a range",
                       variable->name);
    return CF_OK;
}

static cf_status read_variables(cf_model *model, cf_error *error)
{
    const json_t *inputs = json_object_get(model->json, "inputs");
    if (!json_is_array(inputs))
        return cf_fail(error, CF_BAD_INPUT, "the key 'inputs' must hold a list");
    model->input_count = json_array_size(inputs);
    model->inputs = CF_NEW(&model->arena, cf_variable, model->input_count);
    CF_TRY(cf_arena_check(&model->arena, error));
    for (size_t i = 0; i < model->input_count; i++) {
        CF_TRY(cf_variable_read(json_array_get(inputs, i), "an input", &model->inputs[i], error));
        for (size_t j = 0; j < i; j++)
            if (strcmp(model->inputs[j].name, model->inputs[i].name) == 0)
                return cf_fail(error, CF_BAD_INPUT, "the input '%s' is listed twice",
                               model->inputs[i].name);
    }
    return cf_variable_read(json_object_get(model->json, "output"), "the output", &model->output,
                            error);
}

static cf_status read_kind(cf_model *model, cf_error *error)
{
    double format = cf_json_number_at(model->json, "format");
    const char *kind = cf_json_string_at(model->json, "kind");
    if (format > CF_MODEL_FORMAT)
        return cf_refuse(error, NULL, "open it with a newer corrfit",
                         "this model file has format %s, and this version reads up to format %d",
                         cf_exact(format).text, CF_MODEL_FORMAT);
    if (format != CF_MODEL_FORMAT || !kind)
        return cf_refuse(
            error, NULL, "model files come from -o of fit, kinetics, step and the like",
            "this is not a model: it has no 'format' of %d, or no 'kind'", CF_MODEL_FORMAT);
    for (const cf_model_kind *const *known = cf_model_kinds; *known; known++)
        if (strcmp((*known)->name, kind) == 0)
            model->kind = *known;
    return model->kind ? CF_OK : cf_fail(error, CF_BAD_INPUT, "'%s' is no kind of model", kind);
}

static cf_status read_model(cf_model *model, json_t *json, const char *label, cf_error *error)
{
    model->json = cf_json_own(&model->arena, json_incref(json));
    CF_TRY(cf_arena_check(&model->arena, error));
    CF_TRY(read_kind(model, error));
    CF_TRY(cf_json_need_string(json, "name", &model->name, error));
    model->label = label ? cf_arena_string(&model->arena, label) : model->name;
    CF_TRY(read_variables(model, error));
    CF_TRY(cf_derived_load(model, error));
    return model->kind->load(model, error);
}

cf_status cf_model_from_json(json_t *json, const char *label, cf_model **model, cf_error *error)
{
    *model = calloc(1, sizeof **model);
    if (!*model)
        return cf_no_memory(error);
    cf_status status = read_model(*model, json, label, error);
    if (status != CF_OK) {
        if (label)
            cf_error_place(error, "%s", label);
        cf_model_free(*model);
        *model = NULL;
    }
    return status;
}

void cf_model_free(cf_model *model)
{
    if (model)
        cf_arena_release(&model->arena);
    free(model);
}

static void release_model(void *model)
{
    cf_model_free(model);
}

cf_model *cf_model_own(cf_arena *arena, cf_model *model)
{
    return cf_arena_own(arena, model, release_model);
}

json_t *cf_variable_json(const cf_variable *variable, bool with_range)
{
    json_t *json = json_object();
    cf_json_set(&json, "name", cf_json_string(variable->name));
    cf_json_set(&json, "unit", cf_json_string(variable->unit));
    if (with_range) {
        cf_json_set(&json, "min", cf_json_number(variable->min));
        cf_json_set(&json, "max", cf_json_number(variable->max));
    }
    return json;
}

json_t *cf_model_json(const char *kind, const char *name, const char *status,
                      const cf_variable *inputs, size_t input_count, const cf_variable *output,
                      const cf_table *table)
{
    cf_text closure = {0};
    cf_text_printf(&closure, "%s%s", name ? name : output->name, name ? "" : "_closure");
    json_t *json = json_pack("{sissso}", "format", CF_MODEL_FORMAT, "kind", kind, "name",
                             closure.failed ? NULL : cf_json_string(cf_text_string(&closure)));
    cf_text_free(&closure);
    if (status)
        cf_json_set(&json, "status", json_string(status));
    json_t *list = json_array();
    for (size_t i = 0; i < input_count; i++)
        cf_json_push(&list, cf_variable_json(&inputs[i], true));
    cf_json_set(&json, "inputs", list);
    cf_json_set(&json, "output", cf_variable_json(output, false));
    if (table)
        cf_derived_record(&json, table, inputs, input_count, output);
    return json;
}

cf_variable cf_variable_of(const cf_table *table, const cf_column *column, const size_t *rows,
                           size_t count)
{
    double min = INFINITY;
    double max = -INFINITY;
    size_t total = rows ? count : table->rows;
    for (size_t i = 0; i < total; i++) {
        double value = column->values[rows ? rows[i] : i];
        min = value < min ? value : min;
        max = value > max ? value : max;
    }
    bool any = min <= max;
    return (cf_variable){column->name, column->unit, any ? min : -INFINITY, any ? max : INFINITY};
}

void cf_model_describe_range(const cf_model *model, cf_doc *doc)
{
    enum { DIGITS = 6 };
    if (model->input_count > 0)
        CF_DOC_TABLE(doc, "input", "unit", "from", "to");
    for (size_t i = 0; i < model->input_count; i++) {
        const cf_variable *input = &model->inputs[i];
        cf_doc_cell(doc, "%s", input->name);
        cf_doc_cell(doc, "%s", input->unit);
        cf_doc_number(doc, isfinite(input->min) ? input->min : NAN, DIGITS);
        cf_doc_number(doc, isfinite(input->max) ? input->max : NAN, DIGITS);
    }
}
