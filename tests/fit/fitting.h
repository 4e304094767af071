/* What the tests of `fit` share. */
#ifndef TESTS_FIT_FITTING_H
#define TESTS_FIT_FITTING_H

#include "support/support.h"

#define BOILING "datasets/transient-boiling.csv"
#define POWER_LAW "--model 'd = A*(T_w-102.3)^b*dT_sub^c*q^e'"

/* The JSON of `corrfit fit ARGUMENTS`, which must succeed. */
#define FIT(...) fit_json(textf(__VA_ARGS__))
json_t *fit_json(const char *arguments);
#define TRY_FIT(...) try_run("corrfit fit %s", textf(__VA_ARGS__))

double value_of(const json_t *fit, const char *parameter);
double stderr_of(const json_t *fit, const char *parameter);
bool is_null(const json_t *json, const char *path);
const char *warning_text(const json_t *json, const char *code); /* "" when there is none */

/* Writes a scratch CSV file whose rows `fill` makes, one value for each name of the header. */
typedef void (*row_maker)(size_t row, uint64_t *seed, double *values);
const char *simulated(const char *name, const char *header, size_t rows, row_maker fill);

/* A column of a CSV file of numbers; empty cells are NaN. */
typedef struct column {
    double values[2100];
    size_t count;
} column;
column column_in(const char *csv, const char *name);

/* What a model file predicts at 2001 even points of its one input. */
column curve_of(const char *model, const char *input, double low, double high);

#endif
