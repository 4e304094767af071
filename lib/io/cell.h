/* What one cell of text holds. */
#ifndef CF_IO_CELL_H
#define CF_IO_CELL_H

#include "io/reading.h"

typedef enum cf_cell_kind {
    CF_CELL_EMPTY,
    CF_CELL_MISSING, /* NA, NaN, #N/A and the like */
    CF_CELL_NUMBER,  /* with either decimal mark; or digits and marks that were meant as one */
    CF_CELL_TIME,    /* a date, a clock time or both */
    CF_CELL_TEXT
} cf_cell_kind;

cf_cell_kind cf_cell_classify(const char *text, const cf_read_settings *settings);

/* Fewer marks count in a column of labels, where "None" or "-" may be one of them. */
bool cf_cell_is_missing(const char *text, bool among_labels, const cf_read_settings *settings);

/* "Total", "Mean" and the like. */
bool cf_cell_names_summary(const char *text);

/* A spreadsheet would run text that starts with = + - or @, so it is written after an apostrophe,
 * which reading removes. */
bool cf_cell_needs_guard(const char *text);
const char *cf_cell_unguard(const char *text);

typedef struct cf_numeral {
    double value;
    bool has_decimal; /* the decimal mark is there */
    char group_mark;  /* between thousands, or 0 */
    size_t group_marks;
    char unit[32]; /* what follows the number: "%", "kg" or nothing */
} cf_numeral;

/* Reads a number as people write it: "1 234,5", "1.0D+03", "−3", "12.5%", "20 °C". What follows
 * the number must be `unit`, or a common unit. */
bool cf_cell_number(const char *text, char decimal, const char *unit, cf_numeral *numeral);

#endif
