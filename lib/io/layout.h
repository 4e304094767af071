/* Where the table lies in a text, and how its columns are written. */
#ifndef CF_IO_LAYOUT_H
#define CF_IO_LAYOUT_H

#include "io/sample.h"

/* What a file's own format says about a table in it. Zero means "guess". */
typedef struct cf_text_hints {
    char delimiter;
    char decimal;
    const char *const *headers; /* for a table whose header lies elsewhere */
    size_t header_count;
    bool ignores_unnamed; /* the columns whose header there is "" are not part of the table */
} cf_text_hints;

typedef struct cf_field {
    const char *name; /* "" when the header gives none */
    const char *unit;
    bool is_text;
    char decimal;
    bool refuses_grouping; /* 1,234 is damage here: it could as well be a fraction */
    bool refuses_units;    /* so is "5 kg": other cells have no unit */
} cf_field;

enum { CF_HEADER_ROWS = 4 };

typedef struct cf_layout {
    char delimiter;
    char decimal;
    bool decimal_is_sure; /* given, or shown by some number */
    cf_field *fields;
    size_t field_count;
    size_t named_count; /* up to the last field that has a name; all, where none has */
    size_t usual_count; /* of cells in a row */
    cf_record model;    /* a full row, under which short rows of aligned columns are placed */
    cf_span header_lines[CF_HEADER_ROWS];
    size_t header_line_count;
    cf_span body; /* from the first row of data to the end of the text */
} cf_layout;

cf_status cf_layout_find(cf_reading *reading, cf_span text, const cf_text_hints *hints,
                         cf_layout *layout, cf_error *error);

/* The rows of a sample that describe its columns. Each may be NULL. */
typedef struct cf_heading {
    const cf_sample_row *groups; /* above the names, each over several columns */
    const cf_sample_row *names;
    const cf_sample_row *units;
    size_t first_row; /* in the sample; `first_data` when there is no heading */
    size_t first_data;
} cf_heading;

/* What a sample's best run says about each column. */
typedef struct cf_profile {
    const cf_sample *sample;
    bool *numeric; /* numbers or times */
    size_t count;
    size_t numeric_count;
    const cf_record *model;
} cf_profile;

/* Finds the heading and the first row of data. */
cf_heading cf_heading_find(cf_reading *reading, const cf_profile *profile, bool is_elsewhere);

/* Makes the layout's fields, with their names and units. */
void cf_heading_name_fields(cf_reading *reading, const cf_profile *profile,
                            const cf_heading *heading, const cf_text_hints *hints,
                            cf_layout *layout);

#endif
