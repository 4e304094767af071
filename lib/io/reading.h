/* What every reader is given, and where it records its guesses. */
#ifndef CF_IO_READING_H
#define CF_IO_READING_H

#include "table/table.h"

/* The limits that docs/data.md states. */
#define CF_MAX_COLUMNS ((size_t)16384)
#define CF_MAX_LINE_BYTES ((size_t)4 << 20)
#define CF_MAX_ROWS ((size_t)2000000000)
#define CF_MAX_UNPACKED_BYTES ((size_t)2 << 30)
#define CF_MAX_DECLARED_CELLS ((size_t)1000000000)

/* Delimiters that are not one plain character. */
enum {
    CF_SPACES = ' ',       /* any run of spaces and tabs */
    CF_WIDE_SPACES = '\v', /* a tab, or two or more spaces */
    CF_ONE_COLUMN = '\n'
};

#define CF_NO_LINE SIZE_MAX

/* The user's overrides. Zero means "guess". */
typedef struct cf_read_settings {
    char delimiter;
    char decimal;
    char thousands;
    const char *encoding;
    const char *comment;
    const char *date_order; /* "dmy", "mdy" or "ymd" */
    size_t skip_lines;
    size_t header_line; /* or CF_NO_LINE */
    size_t units_line;  /* or CF_NO_LINE */
    size_t last_line;
    const char **missing; /* more marks of a missing value */
    size_t missing_count;
    const char **text_columns;
    size_t text_column_count;
} cf_read_settings;

cf_status cf_read_settings_from(const cf_args *args, cf_arena *arena, cf_read_settings *settings,
                                cf_error *error);

/* The decimal mark that --decimal gives or --thousands implies, or 0. */
char cf_given_decimal(const cf_read_settings *settings);

/* Whole lines of UTF-8 text. Reading from a span moves its beginning. */
typedef struct cf_span {
    const char *begin;
    const char *end;
    size_t line; /* the number of the line at `begin` */
} cf_span;

typedef struct cf_reading {
    const char *path; /* for messages, with its part */
    const char *part; /* the sheet or group that was asked for, or NULL */
    const cf_read_settings *settings;
    const struct cf_input *input;
    const cf_progress *progress;
    cf_arena *arena; /* for work; released once the file is read */
    json_t *dialect;
    json_t *metadata;
    json_t *warnings;
    bool is_exact; /* corrfit wrote the file, so its text is text even where it looks like dates */
} cf_reading;

/* Ending a reading also releases its arena. */
cf_reading cf_reading_start(const char *path, const cf_read_settings *settings, cf_arena *arena);
void cf_reading_end(cf_reading *reading);

/* Records a guess. Where a file has several blocks, the first block's guess stands. */
void cf_reading_guess(cf_reading *reading, const char *key, json_t *value);

/* "runs.csv:12" */
const char *cf_reading_place(const cf_reading *reading, size_t line);

/* True when --text names this column, which is at `position`, from 0. */
bool cf_reading_wants_text(const cf_reading *reading, const char *name, size_t position);

#endif
