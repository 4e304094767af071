/* Finding a quantity among a table's columns, by the names and units that instruments give it. */
#ifndef CF_KINETICS_COLUMNS_H
#define CF_KINETICS_COLUMNS_H

#include "table/table.h"
#include "table/units.h"

typedef enum cf_tga_quantity { CF_TGA_TIME, CF_TGA_TEMPERATURE, CF_TGA_MASS } cf_tga_quantity;

/* The column that the quantity's option names, or the reader of an instrument's export, or else
 * the likeliest one that has values, or else NULL. `source` may be NULL. */
cf_status cf_tga_find_column(const cf_table *table, const cf_source *source, const cf_args *args,
                             cf_tga_quantity quantity, const cf_column **column, cf_error *error);

/* Fails, listing the columns that there are. */
cf_status cf_tga_missing_column(const cf_table *table, cf_tga_quantity quantity, const char *place,
                                cf_error *error);

/* True when the column's name holds this lower-case word. */
bool cf_column_is_called(const cf_column *column, const char *word);

/* The column's unit, or one that ends its name as in "time_min"; "" when there is neither. */
const char *cf_tga_unit(const cf_column *column, cf_tga_quantity quantity);

/* The conversion to s, K or mg of one of the usual spellings of a unit. */
bool cf_tga_usual_unit(const char *unit, cf_tga_quantity quantity, cf_conversion *conversion);

/* Converts values in a column's unit to s or K, in place. */
cf_status cf_tga_convert(const cf_column *column, const char *unit, cf_tga_quantity quantity,
                         cf_units *units, double *values, size_t count, cf_error *error);

#endif
