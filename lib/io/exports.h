/* Text that instruments and their programs write. Each format's reader finds the blocks of rows and
 * their headers, and leaves the rows to cf_text_read. */
#ifndef CF_IO_EXPORTS_H
#define CF_IO_EXPORTS_H

#include "io/text.h"

/* The blocks of one file, in order. */
typedef struct cf_blocks {
    cf_table **tables;
    size_t count;
} cf_blocks;

typedef struct cf_export {
    const char *name;
    bool (*recognises)(cf_span head); /* given the file's first lines */
    cf_status (*read)(cf_reading *reading, cf_span text, cf_blocks *blocks, cf_error *error);
    bool is_thermal; /* its time, temperature and mass columns are named in the metadata */
    bool has_parts;  /* FILE:PART means something */
} cf_export;

extern const cf_export cf_netzsch_export, cf_universal_analysis_export, cf_trios_export,
    cf_stare_export, cf_pyris_export;
extern const cf_export cf_labview_export, cf_tektronix_export, cf_rigol_export, cf_keysight_export,
    cf_nist_export;

/* Reads one more block. It is the last of `blocks` when the call succeeds. */
cf_status cf_blocks_read(cf_reading *reading, cf_span text, const cf_text_hints *hints,
                         cf_blocks *blocks, cf_error *error);

/* Moves `text` past the next line that starts with `key`, in any case, and gives that line. False,
 * with nothing moved, when there is none. */
bool cf_span_find_line(cf_span *text, const char *key, cf_span *line);
bool cf_span_has_line(cf_span text, const char *key);

/* Takes the text before the next line that starts with `key`, or all of it. */
cf_span cf_span_take_until(cf_span *text, const char *key);

/* What follows `key` and its separators on the first line that starts with it; "" when none does.
 */
const char *cf_setting(cf_arena *arena, cf_span text, const char *key);

/* The cells of one line; the record lasts as long as the arena. */
cf_record cf_split_line(cf_arena *arena, cf_span line, char delimiter);

bool cf_line_starts_with_number(cf_span line);
bool cf_span_has_rows(cf_span text); /* some line does */

/* The number at the start of a setting, with either decimal mark, or NaN. `rest` may be NULL. */
double cf_setting_number(const char *text, const char **rest);

/* Names the time, sample temperature and mass columns in the metadata. */
void cf_note_thermal_columns(cf_reading *reading, const cf_table *table);

#endif
