/* Cutting text into lines, and lines into cells. */
#ifndef CF_IO_RECORD_H
#define CF_IO_RECORD_H

#include "io/reading.h"

/* Takes the next line, without its end. False when there is none. */
bool cf_span_next_line(cf_span *text, cf_span *line);

size_t cf_span_size(cf_span span);
cf_span cf_span_trim(cf_span span); /* without white space, Unicode's included, at its ends */
bool cf_span_starts(cf_span span, const char *start);
bool cf_span_has(cf_span span, const char *part);
const char *cf_span_string(cf_arena *arena, cf_span span); /* trimmed */

/* The length of the mark that makes this line a comment, or 0. */
size_t cf_comment_mark(cf_span line, const cf_read_settings *settings);

typedef struct cf_cell {
    const char *text; /* trimmed, without quotes */
    size_t offset;    /* of the text among the record's bytes */
    size_t left;      /* between runs of spaces: the characters of the line that it covers */
    size_t right;
} cf_cell;

typedef enum cf_record_fault {
    CF_RECORD_SOUND,
    CF_RECORD_OPEN_QUOTE, /* the cells are those of its first line */
    CF_RECORD_TOO_WIDE,   /* past CF_MAX_COLUMNS */
    CF_RECORD_TOO_LONG    /* past CF_MAX_LINE_BYTES */
} cf_record_fault;

typedef struct cf_record {
    cf_span text; /* more than one line when a quoted cell holds a line break */
    cf_cell *cells;
    size_t count;
    size_t width;  /* up to the last cell that is not empty */
    size_t filled; /* cells that are not empty */
    cf_record_fault fault;
} cf_record;

typedef struct cf_splitter cf_splitter;

/* NULL when memory fails. Later failures show in the same arena. */
cf_splitter *cf_splitter_new(cf_arena *arena, char delimiter);

/* Takes the next record, which lasts until the next call. False when there is none. */
bool cf_splitter_next(cf_splitter *splitter, cf_span *text, cf_record *record);

/* The last record that was taken, copied into the arena. */
cf_record cf_splitter_keep(cf_splitter *splitter, const cf_record *record);

/* For aligned columns with blank cells: moves each cell under the cell of `model` that is at most
 * `slack` characters from it. `cells` has room for those of `model`. False when they do not line
 * up, and then the record is unchanged. */
bool cf_record_align(cf_record *record, const cf_record *model, size_t slack, cf_cell *cells);

cf_status cf_record_refuse(const cf_reading *reading, cf_record_fault fault, size_t line,
                           cf_error *error);

#endif
