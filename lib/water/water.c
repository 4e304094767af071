/* The table of water functions, and their evaluation. */
#include "water/water.h"

#include "core/number.h"

#include <math.h>
#include <string.h>

/* NOLINTBEGIN(bugprone-suspicious-include): generated closures carry the same files as text. */
#include "water/embed/dual.c"
#include "water/embed/if97.c"
#include "water/embed/transport.c"

#include "water/embed/properties.c"
/* NOLINTEND(bugprone-suspicious-include) */

static const cf_water_domain saturated_at_p = {
    1, {"p"}, {"Pa"}, "p from 611.213 Pa to 22.064e6 Pa", "water_saturated_at_p"};
static const cf_water_domain saturated_at_T = {
    1, {"T"}, {"K"}, "T from 273.15 K to 647.096 K", "water_saturated_at_T"};
static const cf_water_domain single_phase = {
    2,
    {"p", "T"},
    {"Pa", "K"},
    "p from 0.001 Pa to 100e6 Pa and T from 273.15 K to 1073.15 K",
    "water_single_phase"};

const cf_water_function cf_water_functions[CF_WATER_FUNCTION_COUNT] = {
    {"water_tsat", "K", "saturation temperature", &saturated_at_p},
    {"water_psat", "Pa", "saturation pressure", &saturated_at_T},
    {"water_rho_l", "kg/m^3", "density of saturated liquid", &saturated_at_p},
    {"water_rho_v", "kg/m^3", "density of saturated vapour", &saturated_at_p},
    {"water_h_lv", "J/kg", "heat of evaporation", &saturated_at_p},
    {"water_cp_l", "J/(kg K)", "isobaric heat capacity of saturated liquid", &saturated_at_p},
    {"water_k_l", "W/(m K)", "thermal conductivity of saturated liquid", &saturated_at_p},
    {"water_mu_l", "Pa s", "viscosity of saturated liquid", &saturated_at_p},
    {"water_mu_v", "Pa s", "viscosity of saturated vapour", &saturated_at_p},
    {"water_sigma", "N/m", "surface tension", &saturated_at_p},
    {"water_rho", "kg/m^3", "density", &single_phase},
    {"water_h", "J/kg", "specific enthalpy", &single_phase},
    {"water_cp", "J/(kg K)", "isobaric heat capacity", &single_phase},
    {"water_k", "W/(m K)", "thermal conductivity", &single_phase},
    {"water_mu", "Pa s", "viscosity", &single_phase},
};

/* In the same order. */
static const union equation {
    water_dual (*of_one)(double);
    water_dual (*of_two)(double, double);
} equations[CF_WATER_FUNCTION_COUNT] = {
    {.of_one = water_tsat_dual},  {.of_one = water_psat_dual}, {.of_one = water_rho_l_dual},
    {.of_one = water_rho_v_dual}, {.of_one = water_h_lv_dual}, {.of_one = water_cp_l_dual},
    {.of_one = water_k_l_dual},   {.of_one = water_mu_l_dual}, {.of_one = water_mu_v_dual},
    {.of_one = water_sigma_dual}, {.of_two = water_rho_dual},  {.of_two = water_h_dual},
    {.of_two = water_cp_dual},    {.of_two = water_k_dual},    {.of_two = water_mu_dual},
};

const cf_water_function *cf_water_find(const char *name)
{
    for (size_t i = 0; i < CF_WATER_FUNCTION_COUNT; i++)
        if (strcmp(cf_water_functions[i].name, name) == 0)
            return &cf_water_functions[i];
    return NULL;
}

bool cf_water_in_range(const cf_water_function *function, const double *arguments)
{
    if (function->domain == &saturated_at_p)
        return water_saturated_at_p(arguments[0]);
    if (function->domain == &saturated_at_T)
        return water_saturated_at_T(arguments[0]);
    return water_single_phase(arguments[0], arguments[1]);
}

double cf_water_evaluate(const cf_water_function *function, const double *arguments,
                         double *partials)
{
    const cf_water_domain *domain = function->domain;
    const union equation *equation = &equations[function - cf_water_functions];
    water_dual result = {NAN, NAN, NAN};
    if (cf_water_in_range(function, arguments))
        result = domain->arity == 1 ? equation->of_one(arguments[0])
                                    : equation->of_two(arguments[0], arguments[1]);
    for (size_t i = 0; partials && i < domain->arity; i++)
        partials[i] = strcmp(domain->arguments[i], "p") == 0 ? result.by_p : result.by_T;
    return result.value;
}

cf_status cf_water_check(const cf_water_function *function, const double *arguments,
                         cf_error *error)
{
    if (cf_water_in_range(function, arguments))
        return CF_OK;
    bool two = function->domain->arity == 2;
    return cf_refuse(error, NULL,
                     "water functions take pascals and kelvins: convert the column with --unit or "
                     "--si, or leave such rows out with --where",
                     "%s(%s%s%s) is outside its range, %s", function->name,
                     cf_rounded(arguments[0], 7).text, two ? ", " : "",
                     two ? cf_rounded(arguments[1], 7).text : "", function->domain->range);
}
