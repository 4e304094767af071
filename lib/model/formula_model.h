/* The formula kind of model, as loaded. */
#ifndef CF_MODEL_FORMULA_MODEL_H
#define CF_MODEL_FORMULA_MODEL_H

#include "formula/formula.h"
#include "model/model.h"

/* Everything here is read-only and lives as long as the model. Build on it in a pool of your own.
 */
typedef struct cf_formula_model {
    cf_equation equation;
    cf_equation *definitions; /* each may use inputs, parameters and the definitions before it */
    size_t definition_count;
    const char **parameter_names;
    double *parameter_values; /* for a source that has no values of its own */
    size_t parameter_count;

    const char *source; /* the column that names each row's lab or rig, or NULL */
    const char **source_labels;
    size_t source_count;
    double *source_values; /* all parameters for the first source, then for the second, ... */

    /* Published limits on definitions, such as Ja from 3 to 100: part of the validity range. */
    cf_variable *limits;
    const cf_expr **limited; /* for each, the definition written out */
    size_t limit_count;

    const cf_expr *inlined; /* the right side with the definitions written out */
    const char **names;     /* the model's inputs, then the parameters */
    size_t name_count;
    const cf_program *program; /* computes `inlined` from `names` */
} cf_formula_model;

extern const cf_model_kind cf_formula_kind;

/* NULL when the model is of another kind. */
const cf_formula_model *cf_formula_of(const cf_model *model);

/* Computes `rows` values from a column for each input, in the model's units. */
cf_status cf_formula_values(const cf_model *model, const double *const *inputs, size_t rows,
                            double *values, cf_error *error);

/* The model of a formula that has numbers in place of parameters: every name is an input. */
cf_status cf_formula_json(const char *text, cf_arena *arena, json_t **json, cf_error *error);

/* The kind's `predict` and `emit`. */
cf_status cf_formula_predict(const cf_model *model, const cf_evaluation *evaluation,
                             cf_prediction *prediction, cf_error *error);
cf_status cf_formula_emit(const cf_model *model, struct cf_code *code, cf_error *error);

#endif
