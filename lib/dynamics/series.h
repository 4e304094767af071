/* Figures of a series of samples. NaN stands for a sample that is missing. */
#ifndef CF_DYNAMICS_SERIES_H
#define CF_DYNAMICS_SERIES_H

#include "dynamics/records.h"

typedef struct cf_summary {
    size_t count;
    double min, max, mean;
    double deviation; /* over the count */
} cf_summary;

cf_summary cf_summary_of(const double *values, size_t count);

/* One input's samples through all the records, or the output's for CF_OUTPUT. Check the arena. */
#define CF_OUTPUT SIZE_MAX
double *cf_records_series(const cf_records *records, size_t input, cf_arena *arena);

/* The root mean square of predicted minus measured; NaN when no pair is complete. */
double cf_rms_error(const double *predicted, const double *measured, size_t count);

/* How many neighbouring errors carry the information of one independent error: the sum of their
 * autocorrelation on both sides, out to where it first vanishes. It is at least 1. */
double cf_correlation_time(const double *errors, size_t count);

#endif
