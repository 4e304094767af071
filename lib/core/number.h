/* Numbers to and from text, the same in every locale. */
#ifndef CF_CORE_NUMBER_H
#define CF_CORE_NUMBER_H

#include <stdbool.h>
#include <stddef.h>

/* Reads a finite decimal number from the start of [text, end), correctly rounded: a sign, digits
 * with a point, an exponent. Not nan, inf or hexadecimal. Returns the bytes used, or 0. */
size_t cf_number_scan(const char *text, const char *end, double *value);

/* The same with another decimal mark, such as a comma. */
size_t cf_number_scan_marked(const char *text, const char *end, char mark, double *value);

/* True when the whole string, spaces at its ends aside, is such a number. */
bool cf_number_parse(const char *text, double *value);

/* Returned by value, so that `cf_exact(x).text` can be an argument of printf. */
typedef struct cf_digits {
    char text[32];
} cf_digits;

/* The shortest text that reads back to the same double; "nan", "inf" or "-inf" for those. */
cf_digits cf_exact(double value);

/* For people: at most `digits` significant digits, and "-" for NaN. */
cf_digits cf_rounded(double value, int digits);

/* For people: a share as a percentage of three or more digits ("13.2%"), and "-" for NaN. */
cf_digits cf_percent(double share);

#endif
