/* Records: the rows of a table as runs in time, checked, and put on an even grid when needed. */
#ifndef CF_DYNAMICS_RECORDS_H
#define CF_DYNAMICS_RECORDS_H

#include "model/model.h"

enum { CF_MAX_INPUTS = 8 };

typedef struct cf_record {
    const char *label;
    size_t length;
    double *time;                  /* rising */
    double *inputs[CF_MAX_INPUTS]; /* none missing; each value holds until the next sample */
    double *output;                /* NaN where it was not measured */
    size_t *rows;                  /* in the table; NULL once the record is resampled */
} cf_record;

typedef struct cf_records {
    cf_record *items;
    size_t count;
    size_t input_count;
} cf_records;

/* Where records come from. The arrays have one value for each row of the table. */
typedef struct cf_channels {
    const cf_table *table;
    const cf_column *run;  /* names each row's record; may be NULL */
    const cf_column *time; /* NULL when rows are `row_step` apart */
    cf_conversion time_conversion;
    double row_step;
    const double *inputs[CF_MAX_INPUTS];
    size_t input_count;
    const double *output; /* may be NULL */
} cf_channels;

/* Sets `run` and `time` from --run and --time, or else from the usual names, where the table has
 * them. `run_name` and `time_name` are tried first, and may be NULL. */
cf_status cf_channels_find_axes(cf_channels *channels, const cf_args *args, const char *run_name,
                                const char *time_name, cf_error *error);

/* One record for each source and run. Rows without a time or an input are skipped with a warning,
 * and time that runs backwards is an error. */
cf_status cf_records_split(const cf_channels *channels, cf_arena *arena, cf_records *records,
                           json_t **warnings, cf_error *error);

/* A record with room for `length` samples. Check the arena afterwards. */
cf_record cf_record_new(cf_arena *arena, size_t length, size_t input_count);

size_t cf_records_samples(const cf_records *records);
size_t cf_records_longest(const cf_records *records);

/* The step that a record is sampled at, apart from jitter and gaps; 0 with a single sample. */
cf_status cf_record_step(const cf_record *record, double *step, cf_error *error);

/* The step for a model of all the records: the one that most of their time is sampled at. */
cf_status cf_records_step(const cf_records *records, double *step, cf_error *error);

/* True when every interval is `step` to within a clock's jitter. */
bool cf_record_is_even(const cf_record *record, double step);

/* The records with samples `step` apart, with a `resampled` warning unless they already were. */
cf_status cf_records_resample(const cf_records *records, double step, cf_arena *arena,
                              cf_records *even, json_t **warnings, cf_error *error);

/* Interpolates `values`, given at the samples of `even`, at the samples of `record`. */
void cf_record_interpolate(const cf_record *even, const double *values, const cf_record *record,
                           double *interpolated);

#endif
