/* Inputs and outputs that were made by --let. The model carries their definitions and the units of
 * the columns behind them, so that it also runs on new data that has only those columns:
 *
 *     "derived": {"definitions": ["G = G_steam/3.6"], "columns": [{"name": "G_steam", "unit":
 * "t/h"}]}
 */
#ifndef CF_MODEL_DERIVED_H
#define CF_MODEL_DERIVED_H

#include "formula/formula.h"
#include "model/model.h"

typedef struct cf_derived {
    cf_equation *definitions; /* with earlier ones written out, so that each uses columns only */
    size_t count;
} cf_derived;

/* Adds the key to a model's object if any of its variables is a derived column of the table. */
void cf_derived_record(json_t **json, const cf_table *table, const cf_variable *inputs,
                       size_t input_count, const cf_variable *output);

/* Sets `model->derived` when the model has the key. */
cf_status cf_derived_load(cf_model *model, cf_error *error);

/* The definition of a variable, or NULL; and the unit in which it takes a column. */
const cf_equation *cf_derived_find(const cf_model *model, const char *name);
const char *cf_derived_unit(const cf_model *model, const char *column);

#endif
