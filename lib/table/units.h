/* Unit conversion. The UDUNITS-2 database is loaded only when a conversion needs it. */
#ifndef CF_TABLE_UNITS_H
#define CF_TABLE_UNITS_H

#include "core/arena.h"

/* to = scale * from + offset */
typedef struct cf_conversion {
    double scale;
    double offset;
} cf_conversion;

/* `to` may be `from`. Decimal data stays decimal: 400 K gives 126.85 °C, with no stray last bit. */
void cf_conversion_apply(cf_conversion conversion, const double *from, double *to, size_t count);

/* True for names such as dT_sub, ΔT, superheat and T_rise. */
bool cf_names_difference(const char *quantity);

/* Holds the database once it is loaded. It is released with the arena; NULL when memory fails. */
typedef struct cf_units cf_units;
cf_units *cf_units_new(cf_arena *arena);

/* Fails, naming `quantity`, when a unit is unknown or the two are incompatible. Equal spellings
 * need no database. A quantity whose name marks it as a temperature difference (dT_sub, superheat)
 * gets no offset. */
cf_status cf_units_conversion(cf_units *units, const char *quantity, const char *from,
                              const char *to, cf_conversion *conversion, cf_error *error);

/* The coherent SI unit for `unit`, spelt as people write it ("W/m^2"), in the arena of `units`. */
cf_status cf_units_si(cf_units *units, const char *unit, const char **si, cf_error *error);

/* Exponents of m, kg, s, A, K, mol and cd. False for an empty or unknown unit. */
enum { CF_BASE_UNITS = 7 };
bool cf_units_dimension(cf_units *units, const char *unit, double exponents[CF_BASE_UNITS]);

#endif
