/* The rows of a text table.
 *
 * Every line has a slot in every column. Threads fill the slots of plain lines; one pass in file
 * order then reads the other lines and numbers the labels; slots that hold no row are dropped last.
 */
#ifndef CF_IO_BODY_H
#define CF_IO_BODY_H

#include "io/layout.h"
#include "table/labels.h"

typedef enum cf_line_state {
    CF_LINE_UNREAD,
    /* Rows. */
    CF_LINE_FULL,    /* the usual cells, at least half of the numbers among them */
    CF_LINE_SPARSE,  /* the usual cells, with few numbers */
    CF_LINE_RAGGED,  /* more or fewer cells than usual */
    CF_LINE_ALIGNED, /* fewer cells between spaces, placed by their positions */
    CF_LINE_NOTED,   /* a row with a remark after its last column */
    CF_LINE_SUSPECT, /* text where its first number should be: damaged, or the start of a footer */
    CF_LINE_WORDS,   /* text in place of every number */
    /* Not rows. */
    CF_LINE_BLANK,
    CF_LINE_CONTINUED, /* the rest of a quoted cell */
    CF_LINE_COMMENT,
    CF_LINE_DISABLED, /* a comment that holds a row of numbers */
    CF_LINE_HEADER,   /* the header again */
    CF_LINE_LABEL,    /* a line of its own between rows, or a total */
    /* Errors, unless they lie in the footer. */
    CF_LINE_LONG,
    CF_LINE_UNALIGNED,
    CF_LINE_UNDIVIDED, /* numbers with another delimiter between them */
    CF_LINE_OPEN_QUOTE,
    CF_LINE_STATES
} cf_line_state;

/* What reading has shown about one field. */
typedef struct cf_field_notes {
    cf_labels labels;
    size_t contrary;       /* numbers that read only with the other decimal mark */
    size_t doubtful;       /* numbers such as 1,234, read as thousands */
    size_t doubtful_line;  /* the first of them */
    bool many_points;      /* one such as 1.234.567 */
    bool grouping_shown;   /* one such as 1,234.5 */
    const char *cell_unit; /* the first unit that was written after a number */
    size_t with_unit;      /* the numbers that have it */
} cf_field_notes;

typedef struct cf_body {
    cf_reading *reading;
    const cf_layout *layout;
    cf_table *table;       /* a column for each field, and a row for each line */
    unsigned char *states; /* a cf_line_state for each line */
    cf_field_notes *notes;
    size_t numeric_count; /* fields among the usual cells that hold numbers */
    cf_splitter *splitter;
    cf_cell *aligned;
} cf_body;

/* Makes the table, which the caller frees even after a failure, and leaves only rows in it. */
cf_status cf_body_read(cf_reading *reading, const cf_layout *layout, cf_body *body,
                       cf_error *error);

/* Fills the slots of the plain lines in `lines`, and returns how many were not plain. A label is
 * left as its place in the text. Many threads may call this at once. */
size_t cf_plain_read(const cf_body *body, cf_span lines);
cf_span cf_plain_label(cf_span lines, double place);

/* Reads one record of any kind from `text` into its slot. */
cf_status cf_row_read(cf_body *body, cf_span *text, cf_error *error);
void cf_row_store_label(cf_body *body, size_t field, size_t slot, const char *text);

/* Drops the footer and every line that is no row, and reports them. */
cf_status cf_body_close(cf_body *body, cf_error *error);

#endif
