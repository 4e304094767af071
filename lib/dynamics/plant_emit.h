/* The generated functions that step and Volterra models share. */
#ifndef CF_DYNAMICS_PLANT_EMIT_H
#define CF_DYNAMICS_PLANT_EMIT_H

#include "code/code.h"
#include "dynamics/plant.h"

/* Declares the state, with these members, and the public functions, and writes the table
 * NAME_operating_point. Unless `rings` is 0, the state also gets `past`, of that length, and
 * `newest`, for delays. */
void cf_plant_declare(const cf_model *model, cf_code *code, size_t rings,
                      const cf_code_item *members, size_t count);

/* Appends `static const double NAME_suffix[]`, with rows of `columns` unless that is 0. */
void cf_plant_table(cf_code *code, const char *suffix, const double *values, size_t count,
                    size_t columns);

/* A whole number as text for a template. */
const char *cf_plant_count(cf_code *code, size_t count);

/* Defines the public functions and their examples. The source must already hold, in the model's
 * units,
 *     static void NAME_rest(NAME_state *state, const double *inputs);
 *     static double NAME_advance(NAME_state *state, const double *inputs); */
cf_status cf_plant_define(const cf_model *model, cf_code *code, cf_error *error);

#endif
