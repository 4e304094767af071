/* --model catalog:NAME or a model file: its formula, with its constants as the start. */
#include "fit/relation.h"
#include "model/catalog.h"
#include "model/formula_model.h"

#include <string.h>

static cf_status open_model(const cf_fit_relation *relation, const char *spec, const cf_args *args,
                            cf_model **model, cf_error *error)
{
    size_t prefix = strlen(CF_CATALOG_PREFIX);
    if (strncmp(spec, CF_CATALOG_PREFIX, prefix) == 0) {
        json_t *json = NULL;
        CF_TRY(cf_catalog_form(spec + prefix, args, relation->table, &json, error));
        json = cf_json_own(relation->arena, json);
        CF_TRY(cf_arena_check(relation->arena, error));
        CF_TRY(cf_model_from_json(json, spec, model, error));
    } else {
        CF_TRY(cf_model_load(spec, args, relation->table, model, error));
    }
    *model = cf_model_own(relation->arena, *model);
    return cf_arena_check(relation->arena, error);
}

/* Where either side names no unit, the numbers are taken as they are. */
static cf_status find_conversion(cf_units *units, const char *name, const char *from,
                                 const char *to, cf_conversion *conversion, cf_error *error)
{
    *conversion = (cf_conversion){1, 0};
    return from[0] && to[0] ? cf_units_conversion(units, name, from, to, conversion, error) : CF_OK;
}

/* The inputs keep the model's units, which its constants and water properties rely on. */
static cf_status add_inputs(cf_fit_relation *relation, const cf_model *model, cf_units *units,
                            json_t **warnings, cf_error *error)
{
    cf_prediction bound; /* binding lists missing inputs with their units */
    cf_evaluation evaluation = {relation->table, NULL, relation->arena, units, warnings};
    CF_TRY(cf_model_bind(model, &evaluation, &bound, error));
    for (size_t i = 0; i < model->input_count; i++) {
        cf_fit_input input = {.name = model->inputs[i].name, .unit = model->inputs[i].unit};
        CF_TRY(cf_table_need_numbers(relation->table, input.name, &input.column, error));
        CF_TRY(find_conversion(units, input.column->name, input.column->unit, input.unit,
                               &input.conversion, error));
        cf_fit_relation_add_input(relation, input);
    }
    return CF_OK;
}

/* The output takes the data's unit, in which sigmas, caps and errors are stated. */
static cf_status add_equation(cf_fit_relation *relation, const cf_model *model, cf_units *units,
                              cf_error *error)
{
    cf_pool *pool = relation->pool;
    const cf_column *output = NULL;
    cf_conversion conversion;
    CF_TRY(cf_table_need_numbers(relation->table, model->output.name, &output, error));
    CF_TRY(find_conversion(units, model->output.name, model->output.unit, output->unit, &conversion,
                           error));
    const cf_expr *expr = cf_formula_of(model)->equation.expr;
    expr = cf_expr_multiply(pool, expr, cf_expr_number(pool, conversion.scale));
    expr = cf_expr_add(pool, expr, cf_expr_number(pool, conversion.offset));
    return cf_fit_relation_add(relation, model->output.name, expr, model->label, error);
}

/* The stored formula could not see a --let that has no column. */
static cf_status check_lets(const cf_fit_relation *relation, const char *spec, cf_error *error)
{
    for (size_t i = 0; i < relation->table->let_count; i++) {
        const char *text = relation->table->lets[i];
        cf_equation let;
        CF_TRY(cf_equation_parse(relation->pool, text, CF_PARSE_TEXT, "--let", &let, error));
        if (!cf_table_find(relation->table, let.name))
            return cf_refuse(
                error, "--let",
                "mend the name; or, to add a parameter, write the formula out with --model",
                "'%s' has a name that is no column, and %s takes no new parameters", text, spec);
    }
    return CF_OK;
}

cf_status cf_fit_refit_read(cf_fit_relation *relation, const char *spec, const cf_args *args,
                            json_t **warnings, cf_error *error)
{
    cf_model *model = NULL;
    cf_units *units = cf_units_new(relation->arena);
    CF_TRY(open_model(relation, spec, args, &model, error));
    const cf_formula_model *formula = cf_formula_of(model);
    if (!formula || formula->parameter_count == 0)
        return cf_refuse(error, spec, "to judge it as it stands, use corrfit audit",
                         "this model has no formula with constants to refit");
    CF_TRY(check_lets(relation, spec, error));
    relation->refitted = model;
    cf_warnings_repeat(warnings, cf_json_at(model->json, "catalog.warnings"));
    CF_TRY(add_inputs(relation, model, units, warnings, error));
    for (size_t j = 0; j < formula->parameter_count; j++)
        cf_fit_relation_add_parameter(relation, formula->parameter_names[j],
                                      formula->parameter_values[j]);
    for (size_t i = 0; i < formula->definition_count; i++)
        cf_fit_relation_define(relation, formula->definitions[i], NULL);
    return add_equation(relation, model, units, error);
}
