/* What `average` and `bubbles` both do with columns: order rows by them, and copy them out. */
#ifndef CF_AVERAGE_COLUMNS_H
#define CF_AVERAGE_COLUMNS_H

#include "model/method.h"

/* A number for each row that sorts as the column does: its values, or for text each label's place
 * in natural order (run2 before run10). NaN where missing. Check the arena afterwards. */
const double *cf_sort_keys(const cf_table *table, const cf_column *column, cf_arena *arena);

/* -1, 0 or 1. */
static inline int cf_compare(double a, double b)
{
    return (a > b) - (a < b);
}

/* The columns that an option lists. */
cf_status cf_listed_columns(const cf_job *job, const char *option, bool numbers_only,
                            const cf_column ***columns, size_t *count, cf_error *error);

/* The column that an option names, or NULL when the option is absent. */
cf_status cf_named_column(const cf_job *job, const char *option, bool numbers_only,
                          const cf_column **column, cf_error *error);

/* A table of the result, with no columns yet. */
cf_status cf_new_result_table(cf_result *result, const char *name, size_t rows, cf_table **table,
                              cf_error *error);

/* These add a column to `table`, and refuse a name that it already has. The first gives values to
 * fill, which start as NaN. The second copies one cell of `from` for each row. */
cf_status cf_add_column(cf_table *table, const char *name, const char *unit, double **values,
                        cf_error *error);
cf_status cf_add_column_from(cf_table *table, const cf_column *from, const size_t *rows,
                             cf_error *error);

/* [{COLUMN: value, ...}] for each row, and {COLUMN: unit}. */
json_t *cf_rows_json(const cf_table *table);
json_t *cf_units_json(const cf_table *table);

#endif
