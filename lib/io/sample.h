/* The first lines of a text, cut into cells, from which its layout is guessed. */
#ifndef CF_IO_SAMPLE_H
#define CF_IO_SAMPLE_H

#include "io/cell.h"
#include "io/record.h"

typedef struct cf_sample_row {
    cf_record record; /* of a comment, what follows its mark */
    cf_span line;
    cf_cell_kind *kinds;
    size_t numbers; /* times count too */
    size_t texts;
    bool comment;
} cf_sample_row;

/* Blank lines and rules are left out. A run is rows with numbers that no row of words divides. */
typedef struct cf_sample {
    char delimiter;
    cf_sample_row *rows;
    size_t count;
    size_t run_begin; /* the run that holds the most numbers; empty when there are none */
    size_t run_end;
    size_t usual_count; /* of cells in that run's rows */
} cf_sample;

/* Takes the sample with the given delimiter, or for 0 with the one that explains the text best. */
cf_status cf_sample_take(cf_reading *reading, cf_span text, char delimiter, cf_sample *sample,
                         cf_error *error);

bool cf_sample_row_is_data(const cf_sample_row *row);
bool cf_sample_row_is_words(const cf_sample_row *row);

/* "-----", "=== ===" or "|---|---|" */
bool cf_line_is_rule(cf_span line);

#endif
