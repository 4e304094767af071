/* The formula kind's `emit` hook. */
#include "code/closure.h"
#include "model/formula_model.h"

cf_status cf_formula_emit(const cf_model *model, struct cf_code *code, cf_error *error)
{
    const cf_formula_model *formula = cf_formula_of(model);
    cf_code_limit *limits = CF_NEW(&code->arena, cf_code_limit, formula->limit_count);
    if (!limits)
        return cf_no_memory(error);
    for (size_t k = 0; k < formula->limit_count; k++) {
        const cf_variable *limit = &formula->limits[k];
        limits[k] = (cf_code_limit){limit->name, limit->min, limit->max};
    }
    if (formula->source_count > 0)
        cf_warning_add(code->warnings, "new-source",
                       "%s has values for each %s; the closure takes those for a new one",
                       code->closure->name, formula->source);
    cf_code_formula source = {.equation = formula->equation,
                              .definitions = formula->definitions,
                              .definition_count = formula->definition_count,
                              .parameter_names = formula->parameter_names,
                              .parameter_values = formula->parameter_values,
                              .parameter_count = formula->parameter_count,
                              .limits = limits,
                              .limit_count = formula->limit_count};
    return cf_code_write_formula(code, &source, error);
}
