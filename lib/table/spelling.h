/* Units as laboratories write them: "kg/m2-s", "W/mK", "°C", "кПа". Needs no database. */
#ifndef CF_TABLE_SPELLING_H
#define CF_TABLE_SPELLING_H

#include <stdbool.h>
#include <stddef.h>

enum { CF_UNIT_FACTORS = 12 };

typedef struct cf_unit_factor {
    char symbol[48]; /* as UDUNITS-2 spells it */
    double power;
    bool familiar;   /* one of the units that laboratories commonly use */
    bool difference; /* a temperature marked as a difference, as in "Δ°C" */
} cf_unit_factor;

/* scale * product of symbol^power */
typedef struct cf_unit_spelling {
    double scale;
    cf_unit_factor factors[CF_UNIT_FACTORS];
    size_t count;
} cf_unit_spelling;

/* False when the text is not built like a unit. */
bool cf_unit_spell(const char *text, cf_unit_spelling *spelling);

/* True when the text is made of common units only. This tells a row of units from one of names. */
bool cf_unit_is_familiar(const char *text);

#endif
