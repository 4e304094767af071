/* The closure of a formula: its value, range test, checked form, gradient and batch form. */
#ifndef CF_CODE_CLOSURE_H
#define CF_CODE_CLOSURE_H

#include "code/code.h"
#include "formula/formula.h"

/* A limit on a defined quantity that is part of the validity range, in the quantity's own unit. */
typedef struct cf_code_limit {
    const char *name;
    double min, max;
} cf_code_limit;

/* Every name is an input of the present closure, a parameter or an earlier definition, and has
 * that one meaning. */
typedef struct cf_code_formula {
    cf_equation equation;
    const cf_equation *definitions;
    size_t definition_count;
    const char *const *parameter_names;
    const double *parameter_values;
    size_t parameter_count;
    const cf_code_limit *limits;
    size_t limit_count;
} cf_code_formula;

/* Does all that an `emit` hook must, and honours every option. */
cf_status cf_code_write_formula(cf_code *code, const cf_code_formula *formula, cf_error *error);

#endif
