/* The readers and writers of each format. A reader's table has origins and no source yet, and the
 * caller frees it even after a failure. */
#ifndef CF_IO_FORMATS_H
#define CF_IO_FORMATS_H

#include "io/reading.h"

/* Reads a file's bytes, whatever their format, into a table with one source. */
cf_status cf_read_bytes(cf_reading *reading, const char *bytes, size_t size, cf_table **table,
                        cf_error *error);

#endif
