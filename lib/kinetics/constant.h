/* A fitted constant as users see it, in a model file and in a document. */
#ifndef CF_KINETICS_CONSTANT_H
#define CF_KINETICS_CONSTANT_H

#include "core/json.h"
#include "doc/doc.h"
#include "solve/linear.h"

typedef enum cf_standing {
    CF_HELD, /* fixed by the user or by the form, or shared with another step */
    CF_ESTIMATED,
    CF_AT_BOUND,
    CF_INSEPARABLE /* other constants can make up for any change in it */
} cf_standing;

/* Figures are NaN where there are none. */
typedef struct cf_constant {
    char name[16]; /* "E2" */
    const char *unit;
    cf_standing standing;
    double value, error;
    double low, high; /* the 95% interval */
} cf_constant;

/* `margin` is half the interval. */
cf_constant cf_constant_of(const char *name, const char *unit, cf_standing standing, double value,
                           double error, double margin);

/* Turns ln A into A. The interval carries over exactly, and the error to first order. */
cf_constant cf_constant_exp(cf_constant logarithm);

/* A result's `parameters`. */
json_t *cf_constants_json(const cf_constant *constants, size_t count);

/* Adds their table, with energies in kJ/mol. */
void cf_constants_describe(const cf_constant *constants, size_t count, cf_doc *doc);

/* A result's `fit`. `measure` names the error that was minimised; NaN becomes null. */
json_t *cf_norm_json(cf_norm norm, const char *measure, double minimax, double cap, double max,
                     double mean, double sse);

/* Says why there are no errors, under any norm but least squares. */
void cf_norm_warn(cf_norm norm, json_t **warnings);

#endif
