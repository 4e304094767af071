/* The one path by which every command reads and writes tables. */
#ifndef CF_IO_IO_H
#define CF_IO_IO_H

#include "core/files.h"
#include "table/table.h"

#include <stdio.h>

/* The options that override the readers' guesses. */
extern const cf_option cf_read_options[];

/* Reads each path ("-", "file.h5:/group", "book.xlsx:Sheet"), joins the rows, and applies
 * cf_read_options and cf_shape_options. For the flag, see cf_table_shape. */
cf_status cf_table_load(const char *const *paths, size_t count, const cf_args *args,
                        bool lets_may_hold_parameters, cf_table **table, cf_error *error);

/* Stages the table as HDF5 or CSV, by the path's extension. */
cf_status cf_table_stage(const cf_table *table, const char *path, cf_outputs *outputs,
                         cf_error *error);

/* Writes CSV to an open stream and flushes it. `name` is the stream's name in an error. */
cf_status cf_table_print(const cf_table *table, FILE *stream, const char *name, cf_error *error);

#endif
