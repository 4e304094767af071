#include "dynamics/transients.h"

#include "core/number.h"
#include "io/io.h"

static cf_arena tables;

const char *write_columns(const char *name, const char *header, size_t rows,
                          const double *const *columns)
{
    cf_text text = {0};
    cf_text_printf(&text, "%s\n", header);
    for (size_t row = 0; row < rows; row++)
        for (const double *const *column = columns; *column; column++)
            cf_text_printf(&text, "%s%s",
                           isnan((*column)[row]) ? "" : cf_exact((*column)[row]).text,
                           column[1] ? "," : "\n");
    const char *path = scratch_file(name, cf_text_string(&text));
    cf_text_free(&text);
    return path;
}

const cf_table *load_table(const char *name)
{
    const char *path = scratch(name);
    cf_table *table = NULL;
    cf_error error;
    assert_ok(cf_table_load(&path, 1, &(cf_args){0}, false, &table, &error), &error);
    return cf_table_own(&tables, table);
}

const double *values_of(const cf_table *table, const char *name)
{
    const cf_column *column = NULL;
    cf_error error;
    assert_ok(cf_table_need(table, name, &column, &error), &error);
    return column->values;
}

const cf_table *evaluated(const char *arguments)
{
    run("corrfit eval %s -o $T/evaluated.csv", arguments);
    return load_table("evaluated.csv");
}

const json_t *audited(const char *arguments)
{
    return cf_json_at(run("corrfit audit %s --json", arguments).json, "models.0.statistics");
}

double largest_difference(const double *left, const double *right, size_t count)
{
    double largest = 0;
    for (size_t k = 0; k < count && !isnan(largest); k++)
        if (!(fabs(left[k] - right[k]) <= largest))
            largest = fabs(left[k] - right[k]);
    return largest;
}

void random_levels(uint64_t *seed, double low, double high, double mean_hold, double *values,
                   size_t count)
{
    for (size_t k = 0; k < count; k++)
        values[k] = k == 0 || random_uniform(seed, 0, mean_hold) < 1
                        ? random_uniform(seed, low, high)
                        : values[k - 1];
}

void lagged(const double *in, double pole, size_t delay, double *out, size_t count)
{
    double state = in[0];
    for (size_t k = 0; k < count; k++)
        out[k] = state = pole * state + (1 - pole) * in[k < delay ? 0 : k - delay];
}

void add_noise(uint64_t *seed, double deviation, double *values, size_t count)
{
    for (size_t k = 0; k < count; k++)
        values[k] += deviation * random_normal(seed);
}
