/* A module is one header and one source file, with the closures of one or more models. The targets
 * work from the descriptions of its functions alone, so they serve every kind of model. */
#ifndef CF_EMIT_MODULE_H
#define CF_EMIT_MODULE_H

#include "code/code.h"
#include "model/method.h"

typedef struct cf_module {
    const char *name;
    cf_code *code;
    const char **descriptions; /* of each closure, as plain text for a comment */
    cf_text declarations;      /* the body of the header */
    cf_result *result;
} cf_module;

/* Adds a model's closure, under a name that is an identifier. */
cf_status cf_module_add(cf_module *module, const cf_model *model, const char *name,
                        cf_error *error);

/* Equations, variables, error statistics and origin of the present closure. */
const char *cf_module_describe(cf_code *code, const cf_model *model);

/* The line that opens every generated file. */
extern const char cf_generated_by[];

/* Moves `text` into the result as the file of the module's name with `ending`. */
void cf_module_add_file(cf_module *module, const char *ending, const char *purpose, cf_text *text);

/* Each writes one target's files. */
typedef cf_status cf_target_writer(cf_module *module, cf_error *error);
cf_target_writer cf_write_c, cf_write_self_test, cf_write_fortran, cf_write_python,
    cf_write_modelica, cf_write_comsol;

/* The function's first argument of a type, or NULL. */
const cf_code_item *cf_function_argument(const cf_code_function *function, cf_code_type type);

/* True for the one number that a function gives beside its status, as NAME_checked does. */
bool cf_is_single_result(const cf_code_function *function, const cf_code_item *argument);

/* Appends `static void NAME(const double *in_values, double *out_values)`, which makes one call
 * with flat lists laid out as in cf_code_example. `state` is the address to pass for a state. */
void cf_write_flat_call(cf_code *code, cf_text *text, const char *name,
                        const cf_code_example *example, const char *state);

#endif
