/* The public functions for results and models. */
#include "core/locale.h"
#include "model/catalog.h"
#include "model/formula_model.h"
#include "model/method.h"

#include <math.h>

double cf_result_number(const cf_result *result, const char *path)
{
    const json_t *value = cf_json_at(result->json, path);
    return json_is_boolean(value) ? json_is_true(value) : cf_json_number_at(result->json, path);
}

const char *cf_result_string(const cf_result *result, const char *path)
{
    return cf_json_string_at(result->json, path);
}

size_t cf_result_count(const cf_result *result, const char *path)
{
    const json_t *value = cf_json_at(result->json, path);
    return json_is_array(value) ? json_array_size(value) : json_object_size(value);
}

const char *cf_result_json(const cf_result *result)
{
    return result->json_text;
}

const char *cf_result_text(const cf_result *result)
{
    return result->text;
}

const cf_table *cf_result_table(const cf_result *result, const char *name)
{
    return cf_result_find_table(result, name ? name : CF_MAIN_TABLE);
}

cf_status cf_result_model(const cf_result *result, cf_model **model, cf_error *error)
{
    return cf_model_from_json(result->json, NULL, model, error);
}

cf_status cf_model_open(const char *spec, const cf_table *data, cf_list options, cf_model **model,
                        cf_error *error)
{
    static const cf_option *const accepted[] = {cf_catalog_options, NULL};
    cf_locale locale = cf_locale_enter();
    cf_arena arena = {0};
    cf_args args = {0};
    *model = NULL;
    cf_status status = cf_args_parse(&args, &arena, accepted, options, error);
    if (status == CF_OK)
        status = cf_model_load(spec, &args, data, model, error);
    cf_arena_release(&arena);
    cf_locale_leave(locale);
    return status;
}

double cf_model_value(const cf_model *model, const double *inputs)
{
    const cf_formula_model *formula = cf_formula_of(model);
    cf_arena arena = {0};
    double value = NAN;
    double *point = formula ? CF_NEW(&arena, double, formula->name_count) : NULL;
    for (size_t i = 0; point && i < formula->name_count; i++)
        point[i] =
            i < model->input_count ? inputs[i] : formula->parameter_values[i - model->input_count];
    if (point)
        cf_program_point(formula->program, point, &value);
    cf_arena_release(&arena);
    return isfinite(value) ? value : NAN;
}
