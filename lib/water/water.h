/* The water_* functions of the formula language, in SI: IAPWS-IF97 regions 1 to 4, with the IAPWS
 * releases on viscosity (2008), thermal conductivity (2011) and surface tension (2014).
 *
 * The equations are C89 under embed/. The library compiles them, and generated closures carry the
 * same text, so both give the same numbers. */
#ifndef CF_WATER_WATER_H
#define CF_WATER_WATER_H

#include "core/text.h"

enum { CF_WATER_FUNCTION_COUNT = 15, CF_WATER_MAX_ARITY = 2 };

/* The arguments that a function takes, and where it holds. Functions share these. */
typedef struct cf_water_domain {
    size_t arity;
    const char *arguments[CF_WATER_MAX_ARITY]; /* "p", "T" */
    const char *units[CF_WATER_MAX_ARITY];     /* "Pa", "K" */
    const char *range;                         /* "p from 611.213 Pa to 22.064e6 Pa" */
    const char *test;                          /* the name of the range test in embed/if97.c */
} cf_water_domain;

typedef struct cf_water_function {
    const char *name;    /* "water_rho_l" */
    const char *unit;    /* of the result, as UDUNITS reads it: "kg/m^3" */
    const char *meaning; /* "density of saturated liquid" */
    const cf_water_domain *domain;
} cf_water_function;

extern const cf_water_function cf_water_functions[CF_WATER_FUNCTION_COUNT];

/* The function of that name, or NULL. */
const cf_water_function *cf_water_find(const char *name);

/* Raises no floating-point exception but inexact, whatever the arguments. False for NaN. */
bool cf_water_in_range(const cf_water_function *function, const double *arguments);

/* The value, and the exact derivative by each argument unless `partials` is NULL. All are NaN
 * outside the range. */
double cf_water_evaluate(const cf_water_function *function, const double *arguments,
                         double *partials);

/* Fails with CF_BAD_INPUT outside the range: the call with its values, the range, and advice on
 * units. The caller adds the place. */
cf_status cf_water_check(const cf_water_function *function, const double *arguments,
                         cf_error *error);

/* What generated code calls, with one double for each argument:
 *
 *     CF_WATER_VALUE      static double water_rho(double p, double T)
 *     CF_WATER_BY_FIRST   static double water_rho_dp(double p, double T)     "_d" and the argument
 *     CF_WATER_BY_SECOND  static double water_rho_dT(double p, double T)
 *     CF_WATER_IN_RANGE   static int water_rho_in_range(double p, double T)
 *
 * The first three give NaN outside the range. */
enum { CF_WATER_VALUE = 1, CF_WATER_BY_FIRST = 2, CF_WATER_BY_SECOND = 4, CF_WATER_IN_RANGE = 8 };

/* Appends C89, valid as C++ too, that needs only <math.h>. `uses[i]` holds the flags above for
 * cf_water_functions[i]. Only what those need is written, so nothing is left unused, and nothing at
 * all when no flag is set. Every name at file scope is static and starts with "water_". */
void cf_water_source(cf_text *source, const unsigned uses[CF_WATER_FUNCTION_COUNT]);

#endif
