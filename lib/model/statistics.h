/* The error statistics that every result reports. Errors are predicted minus measured, and ratios
 * are predicted over measured. A figure that has no meaning is NaN here and null in JSON. */
#ifndef CF_MODEL_STATISTICS_H
#define CF_MODEL_STATISTICS_H

#include "core/json.h"
#include "doc/doc.h"

enum { CF_WITHIN_COUNT = 5 };
extern const int cf_within_percent[CF_WITHIN_COUNT]; /* 5, 10, 20, 30, 50 */

typedef struct cf_statistics {
    size_t n;     /* pairs in which both values are finite */
    size_t zeros; /* of those, the measured zeros, which relative figures leave out */
    double mae, rmse, max_abs, bias;
    double mape, rmspe, max_rel;
    double ratio_mean, ratio_std; /* the standard deviation is over n */
    double r2;
    double within[CF_WITHIN_COUNT];
} cf_statistics;

/* `weights` may be NULL. Pairs with a value that is not finite, or a weight of 0, are left out. */
cf_statistics cf_statistics_of(const double *predicted, const double *measured,
                               const double *weights, size_t count);

json_t *cf_statistics_json(const cf_statistics *statistics);

/* Adds a `zero-measurements` warning when relative figures had to leave rows out. */
void cf_statistics_warn(const cf_statistics *statistics, json_t **warnings);

/* Adds a table with one labelled column for each set of statistics, such as fitted and held out. */
void cf_statistics_describe(cf_doc *doc, const cf_statistics *sets, const char *const *labels,
                            size_t count, const char *unit);

#endif
