/* What the tests of dynamic models share: making records, and running models over them. */
#ifndef TESTS_DYNAMICS_TRANSIENTS_H
#define TESTS_DYNAMICS_TRANSIENTS_H

#include "support/support.h"
#include "table/table.h"

#define EXCHANGER "$BUILD/simulators/exchanger"

enum { MOST_SAMPLES = 2000 };

/* Writes columns as CSV in the scratch folder, with empty cells for NaN, and gives the path. */
#define RECORD(name, header, rows, ...)                                                            \
    write_columns(name, header, rows, (const double *const[]){__VA_ARGS__, NULL})
const char *write_columns(const char *name, const char *header, size_t rows,
                          const double *const *columns);

/* A file of the scratch folder as a table, which lives until the program ends; and a column. */
const cf_table *load_table(const char *name);
const double *values_of(const cf_table *table, const char *name);

/* The table that `corrfit eval ARGUMENTS` gives; and the statistics of `corrfit audit ARGUMENTS`.
 */
const cf_table *evaluated(const char *arguments);
const json_t *audited(const char *arguments);

double largest_difference(const double *left, const double *right, size_t count);

/* Random levels between the limits, each held for `mean_hold` samples on average. */
void random_levels(uint64_t *seed, double low, double high, double mean_hold, double *values,
                   size_t count);

/* out[k] = pole * out[k-1] + (1 - pole) * in[k - delay], from the steady state of in[0]. */
void lagged(const double *in, double pole, size_t delay, double *out, size_t count);

void add_noise(uint64_t *seed, double deviation, double *values, size_t count);

#endif
