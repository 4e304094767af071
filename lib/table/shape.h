/* Changing a table as the user asks: --rename, --unit, --si, --let and --where. */
#ifndef CF_TABLE_SHAPE_H
#define CF_TABLE_SHAPE_H

#include "table/table.h"

extern const cf_option cf_shape_options[];

/* Applies those options in place. A --let with a name that is no column is an error, unless
 * `lets_may_hold_parameters`: then it is kept in `table->lets` and gets no column. */
cf_status cf_table_shape(cf_table *table, const cf_args *args, bool lets_may_hold_parameters,
                         cf_error *error);

/* The same in two steps, so that files can be renamed before they are joined. With `used`, a flag
 * for each --rename, one that names no column is passed over, and the others' flags are set. */
cf_status cf_table_rename(cf_table *table, const cf_args *args, bool *used, cf_error *error);
cf_status cf_table_derive(cf_table *table, const cf_args *args, bool lets_may_hold_parameters,
                          cf_error *error);

#endif
