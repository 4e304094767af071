/* Tables in text. */
#ifndef CF_IO_TEXT_H
#define CF_IO_TEXT_H

#include "io/layout.h"

/* Reads the one table in `text`. It has lines in its origins, and no source yet. The caller frees
 * the table even after a failure. */
cf_status cf_text_read(cf_reading *reading, cf_span text, const cf_text_hints *hints,
                       cf_table **table, cf_error *error);

/* The lines that --skip-lines and --last-line leave. */
cf_span cf_text_chosen_lines(const cf_read_settings *settings, cf_span text);

/* Names unnamed columns c1, c2, ... after their position, and makes repeated names distinct. */
void cf_complete_names(cf_table *table);

/* Drops rows of totals from the end, and warns of labels that differ only in case. */
void cf_tidy_labels(cf_reading *reading, cf_table *table);

#endif
