/* An .xlsx workbook. A sheet is written out as CSV, a line for each row, so that titles, headers,
 * units and footers are found just as in text. */
#ifndef CF_IO_WORKBOOK_H
#define CF_IO_WORKBOOK_H

#include "io/package.h"

typedef enum cf_cell_style { CF_STYLE_NUMBER, CF_STYLE_DATE, CF_STYLE_CLOCK } cf_cell_style;

typedef struct cf_sheet {
    const char *name;
    const char *relation;
    const char *part; /* NULL for a chart */
    bool hidden;
} cf_sheet;

typedef struct cf_workbook {
    cf_reading *reading;
    cf_package *package;
    cf_sheet *sheets;
    size_t sheet_count;
    const char **strings;
    size_t string_count;
    cf_cell_style *styles;
    size_t style_count;
    bool counts_from_1904;
} cf_workbook;

/* Gathers a string's runs of text, without their phonetic hints. */
typedef struct cf_rich_text {
    cf_text text;
    bool phonetic;
} cf_rich_text;

void cf_rich_text_start(cf_rich_text *string, const char *element);
void cf_rich_text_end(cf_rich_text *string, const char *element, const char *text);

/* How many of the sheet's rows hold a number, counting no further than `enough`. */
cf_status cf_sheet_count_rows(const cf_workbook *book, const cf_sheet *sheet, size_t enough,
                              size_t *rows, cf_error *error);

/* The text lives in the reading's arena. Its numbers have the mark `decimal`, which becomes a comma
 * where the numbers that were typed as text have one. */
cf_status cf_sheet_text(const cf_workbook *book, const cf_sheet *sheet, cf_span *text,
                        char *decimal, cf_error *error);

#endif
