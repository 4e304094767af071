/* UDUNITS-2 gives the size and dimension of each symbol; spelling.c has the grammar. */
#include "table/units.h"

#include "core/locale.h"
#include "core/number.h"
#include "core/text.h"
#include "table/spelling.h"

#include <float.h>
#include <math.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <udunits2.h>

struct cf_units {
    cf_arena *arena;
    ut_system *system;
};

/* SI value = scale * value + offset */
typedef struct measure {
    double scale;
    double offset;
    double exponents[CF_BASE_UNITS];
    int angle; /* the power of the radian, which has no dimension but must not pass for a number */
} measure;

static const char *const base_symbols[CF_BASE_UNITS] = {"m", "kg", "s", "A", "K", "mol", "cd"};
enum { MOLE = 5 };

/* UDUNITS-2 keeps its parser, status and message handler in globals, so calls take turns. */
static pthread_mutex_t library_lock = PTHREAD_MUTEX_INITIALIZER;

static void free_units(void *handle)
{
    cf_units *units = handle;
    pthread_mutex_lock(&library_lock);
    if (units->system)
        ut_free_system(units->system);
    pthread_mutex_unlock(&library_lock);
}

cf_units *cf_units_new(cf_arena *arena)
{
    cf_units *units = cf_arena_own(arena, CF_NEW(arena, cf_units, 1), free_units);
    if (units)
        units->arena = arena;
    return units;
}

static ut_status visit_product(const ut_unit *unit, int count, const ut_unit *const *bases,
                               const int *powers, void *result)
{
    (void)unit;
    measure *found = result;
    for (int i = 0; i < count; i++) {
        const char *symbol = ut_get_symbol(bases[i], UT_ASCII);
        size_t base = 0;
        while (base < CF_BASE_UNITS && (!symbol || strcmp(symbol, base_symbols[base]) != 0))
            base++;
        if (base < CF_BASE_UNITS)
            found->exponents[base] += powers[i];
        else
            found->angle += powers[i];
    }
    return UT_SUCCESS;
}

static ut_status visit_basic(const ut_unit *unit, void *result)
{
    return visit_product(unit, 1, &unit, (const int[]){1}, result);
}

static ut_status visit(const ut_unit *unit, measure *result);

static ut_status visit_scaled(const ut_unit *unit, double scale, const ut_unit *underlying,
                              double offset, void *result)
{
    (void)unit;
    measure *found = result;
    found->scale = scale;
    found->offset = scale * offset;
    return visit(underlying, found);
}

static ut_status visit_other(const ut_unit *unit, const ut_unit *reference, double origin,
                             void *result)
{
    (void)unit, (void)reference, (void)origin, (void)result;
    return UT_MEANINGLESS;
}

static ut_status visit_logarithmic(const ut_unit *unit, double base, const ut_unit *reference,
                                   void *result)
{
    return visit_other(unit, reference, base, result);
}

static ut_status visit(const ut_unit *unit, measure *result)
{
    const ut_visitor visitor = {visit_basic, visit_product, visit_scaled, visit_other,
                                visit_logarithmic};
    return ut_accept_visitor(unit, &visitor, result);
}

static cf_status look_up(cf_units *units, const char *symbol, measure *found, bool *known,
                         cf_error *error)
{
    pthread_mutex_lock(&library_lock);
    cf_locale locale = cf_locale_enter();
    ut_error_message_handler handler = ut_set_error_message_handler(ut_ignore);
    if (!units->system)
        units->system = ut_read_xml(NULL);
    ut_unit *unit = units->system ? ut_parse(units->system, symbol, UT_UTF8) : NULL;
    *found = (measure){.scale = 1};
    *known = unit && visit(unit, found) == UT_SUCCESS;
    ut_free(unit);
    ut_set_error_message_handler(handler);
    cf_locale_leave(locale);
    pthread_mutex_unlock(&library_lock);
    if (units->system)
        return CF_OK;
    cf_error_set(error, CF_IO_FAILED, "cannot read the UDUNITS-2 database of units");
    cf_error_advise(error, "install libudunits2-data, or set UDUNITS2_XML_PATH");
    return CF_IO_FAILED;
}

/* A short symbol that laboratories do not use would be found by accident: "ph", "pts", "rel". */
static bool may_look_up(const cf_unit_factor *factor)
{
    static const char *const others =
        " St P T mT uT S mS uS uF nF pF H mH Wb cd lm lx sr yr oz gal "
        "hp mi yd erg dyn ppb ksi mph TW TJ Bq Gy Sv Å ";
    char word[sizeof factor->symbol + 2];
    cf_format(word, sizeof word, " %s ", factor->symbol);
    return factor->familiar || strlen(factor->symbol) > 3 || strstr(others, word);
}

static cf_status measure_of(cf_units *units, const char *unit, measure *whole, cf_error *error)
{
    if (!units)
        return cf_no_memory(error);
    cf_unit_spelling spelling;
    bool known = cf_unit_spell(unit, &spelling);
    *whole = (measure){.scale = spelling.scale};
    double calories = 0;
    for (size_t i = 0; known && i < spelling.count; i++) {
        const cf_unit_factor *factor = &spelling.factors[i];
        measure part = {0};
        known = may_look_up(factor);
        if (known)
            CF_TRY(look_up(units, factor->symbol, &part, &known, error));
        whole->scale *= pow(part.scale, factor->power);
        whole->angle += part.angle * (int)fmax(-9, fmin(factor->power, 9));
        for (size_t base = 0; base < CF_BASE_UNITS; base++)
            whole->exponents[base] += factor->power * part.exponents[base];
        /* Within a product, as in W/(m °C), a degree is a difference. */
        if (spelling.count == 1 && factor->power == 1 && !factor->difference)
            whole->offset = part.offset;
        calories += factor->familiar && strstr(factor->symbol, "cal") ? factor->power : 0;
    }
    /* Chemists' kcal/mol is the thermochemical calorie; engineers' is the steam table's. */
    if (whole->exponents[MOLE] != 0)
        whole->scale *= pow(4.184 / 4.1868, calories);
    if (!known || !isnormal(whole->scale))
        return cf_refuse(error, NULL,
                         "write it as in kW/m^2, kg/(m^2 s), degC or bar; --rename "
                         "'NAME=NAME (UNIT)' corrects a header",
                         "the unit '%s' is not known", unit);
    return CF_OK;
}

static bool starts_with_any(const char *text, const char *const *starts)
{
    for (; *starts; starts++)
        if (strncmp(text, *starts, strlen(*starts)) == 0)
            return true;
    return false;
}

bool cf_names_difference(const char *quantity)
{
    static const char *const starts[] = {"dT", "DT",  "d_T", "d T", "dt", "Δ",   "∆",
                                         "δ",  "u_T", "s_T", "sd_", "SD", "std", NULL};
    static const char *const words[] = {
        "delta",  "superheat", "subcool",   "overheat", "undercool", "supercool", "diff",
        "rise",   "drop",      "lmtd",      "excess",   "sigma",     "uncert",    "error",
        "_err",   "stdev",     "_std",      "_sd",      "ерегрев",   "едогрев",   "азност",
        "ерепад", "апор",      "огрешност", NULL};
    /* "T_superheated", "T_diffuser" and "T_riser" are temperatures of things. */
    static const char *const things[] = {"superheated", "superheater", "subcooled", "subcooler",
                                         "diffus",      "riser",       "droplet",   NULL};
    for (const char *const *thing = things; *thing; thing++)
        if (strcasestr(quantity, *thing) && !starts_with_any(quantity, starts) &&
            !strcasestr(quantity, "delta"))
            return false;
    for (const char *const *word = words; *word; word++)
        if (strcasestr(quantity, *word))
            return true;
    /* DTA and DTG are kinds of analysis. */
    bool is_analysis = strncasecmp(quantity, "DTA", 3) == 0 || strncasecmp(quantity, "DTG", 3) == 0;
    return (starts_with_any(quantity, starts) && !is_analysis) || strstr(quantity, "_dT") ||
           strstr(quantity, " dT");
}

/* Takes out the last bits that products of decimal factors leave: 999.9999999999999 is 1000. */
static double tidy(double value)
{
    char text[32];
    double rounded = value;
    cf_format(text, sizeof text, "%.12g", value);
    return cf_number_parse(text, &rounded) && fabs(rounded - value) <= 2e-15 * fabs(value) ? rounded
                                                                                           : value;
}

cf_status cf_units_conversion(cf_units *units, const char *quantity, const char *from,
                              const char *to, cf_conversion *conversion, cf_error *error)
{
    *conversion = (cf_conversion){1, 0};
    if (strcmp(from, to) == 0)
        return CF_OK;
    measure source;
    measure target;
    cf_status status = measure_of(units, from, &source, error);
    if (status == CF_OK)
        status = measure_of(units, to, &target, error);
    if (status == CF_BAD_INPUT) {
        cf_error reason = *error;
        return cf_refuse(error, NULL, reason.advice, "cannot convert %s from %s to %s: %s",
                         quantity, from, to, reason.cause);
    }
    CF_TRY(status);
    bool compatible = source.angle == target.angle;
    for (size_t base = 0; base < CF_BASE_UNITS; base++)
        compatible &= fabs(source.exponents[base] - target.exponents[base]) < 1e-9;
    if (!compatible)
        return cf_refuse(error, NULL,
                         "check the unit in the header, and that the right column is meant",
                         "cannot convert %s from %s to %s: the units are incompatible", quantity,
                         *from ? from : "a pure number", *to ? to : "a pure number");
    conversion->scale = tidy(source.scale / target.scale);
    bool marked =
        strstr(from, "Δ") || strstr(from, "delta_") || strstr(to, "Δ") || strstr(to, "delta_");
    if (!marked && !cf_names_difference(quantity))
        conversion->offset = tidy((source.offset - target.offset) / target.scale);
    return CF_OK;
}

/* `value` came from terms as large as `size`, and has their rounding errors. Where a number of 13
 * digits lies within those, it is the one that was meant. */
static double snap(double value, double size)
{
    static const double tens[] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                  1e8,  1e9,  1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
                                  1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};
    if (!isnormal(size))
        return value;
    int places = 12 - (int)floor(ilogb(size) * 0.30103);
    if (abs(places) >= (int)CF_COUNT(tens))
        return value;
    double snapped = places >= 0 ? rint(value * tens[places]) / tens[places]
                                 : rint(value / tens[-places]) * tens[-places];
    return fabs(snapped - value) <= 2 * DBL_EPSILON * size ? snapped : value;
}

void cf_conversion_apply(cf_conversion conversion, const double *from, double *to, size_t count)
{
    if (conversion.scale == 1 && conversion.offset == 0) {
        memmove(to, from, count * sizeof *to);
        return;
    }
    for (size_t i = 0; i < count; i++) {
        double scaled = from[i] * conversion.scale;
        to[i] = snap(scaled + conversion.offset, fabs(scaled) + fabs(conversion.offset));
    }
}

/* The SI unit that stands for one factor, where it has a name of its own. */
static const char *derived_name(const double *exponents)
{
    static const struct {
        const char *name;
        double exponents[CF_BASE_UNITS];
    } names[] = {{"Pa", {-1, 1, -2}},  {"J", {2, 1, -2}},     {"W", {2, 1, -3}},
                 {"N", {1, 1, -2}},    {"V", {2, 1, -3, -1}}, {"ohm", {2, 1, -3, -2}},
                 {"Pa s", {-1, 1, -1}}};
    for (size_t i = 0; i < CF_COUNT(names); i++) {
        bool same = true;
        for (size_t base = 0; base < CF_BASE_UNITS; base++)
            same &= names[i].exponents[base] == exponents[base];
        if (same)
            return names[i].name;
    }
    return NULL;
}

typedef struct product {
    const char *names[CF_UNIT_FACTORS * CF_BASE_UNITS];
    double powers[CF_UNIT_FACTORS * CF_BASE_UNITS];
    size_t count;
} product;

static void multiply(product *terms, const char *name, double power)
{
    size_t i = 0;
    while (i < terms->count && strcmp(terms->names[i], name) != 0)
        i++;
    if (power == 0)
        return;
    terms->count += i == terms->count;
    terms->names[i] = name;
    terms->powers[i] += power;
}

static size_t print_side(cf_text *text, const product *terms, double sign)
{
    size_t printed = 0;
    for (size_t i = 0; i < terms->count; i++) {
        double power = sign * terms->powers[i];
        if (power <= 0)
            continue;
        bool bracket = power != 1 && strchr(terms->names[i], ' ');
        cf_text_printf(text, "%s%s%s%s", printed++ ? " " : "", bracket ? "(" : "", terms->names[i],
                       bracket ? ")" : "");
        if (power != 1)
            cf_text_printf(text, "^%s", cf_exact(power).text);
    }
    return printed;
}

static const char *print_product(cf_arena *arena, const product *terms)
{
    cf_text text = {0};
    cf_text below = {0};
    size_t above_count = print_side(&text, terms, 1);
    size_t below_count = print_side(&below, terms, -1);
    if (below_count > 0)
        cf_text_printf(&text, "%s/%s%s%s", above_count ? "" : "1", below_count > 1 ? "(" : "",
                       cf_text_string(&below), below_count > 1 ? ")" : "");
    text.failed |= below.failed;
    cf_text_free(&below);
    return cf_text_finish(&text, arena);
}

/* Each factor is replaced by its own SI unit, so kJ/kg becomes J/kg and not m^2/s^2. */
cf_status cf_units_si(cf_units *units, const char *unit, const char **si, cf_error *error)
{
    measure whole;
    CF_TRY(measure_of(units, unit, &whole, error));
    cf_unit_spelling spelling;
    cf_unit_spell(unit, &spelling);
    product terms = {0};
    for (size_t i = 0; i < spelling.count; i++) {
        const cf_unit_factor *factor = &spelling.factors[i];
        measure part;
        bool known;
        CF_TRY(look_up(units, factor->symbol, &part, &known, error));
        const char *name = strstr(factor->symbol, "Hz") ? "Hz" : derived_name(part.exponents);
        multiply(&terms, "rad", factor->power * part.angle);
        if (name)
            multiply(&terms, name, factor->power);
        for (size_t base = 0; !name && base < CF_BASE_UNITS; base++)
            multiply(&terms, base_symbols[base], factor->power * part.exponents[base]);
    }
    /* Gcal/h is a power, kgf/cm2 a pressure, and kWh an energy. */
    const char *name = whole.angle == 0 ? derived_name(whole.exponents) : NULL;
    bool has_name = name && (strcmp(name, "W") == 0 || strcmp(name, "Pa") == 0);
    *si = has_name ? name : print_product(units->arena, &terms);
    if (strcmp(*si, "W s") == 0)
        *si = "J";
    if (spelling.count == 1 && spelling.factors[0].difference)
        *si = cf_arena_printf(units->arena, "Δ%s", *si);
    return cf_arena_check(units->arena, error);
}

bool cf_units_dimension(cf_units *units, const char *unit, double exponents[CF_BASE_UNITS])
{
    measure found;
    cf_error ignored;
    if (!*unit || measure_of(units, unit, &found, &ignored) != CF_OK)
        return false;
    memcpy(exponents, found.exponents, sizeof found.exponents);
    return true;
}
