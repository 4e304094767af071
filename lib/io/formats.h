/* The readers and writers of each format. A reader's table has origins and no source yet, and the
 * caller frees it even after a failure. */
#ifndef CF_IO_FORMATS_H
#define CF_IO_FORMATS_H

#include "core/files.h"
#include "io/reading.h"

/* Chooses the reader by the bytes themselves, whatever the file's name. */
cf_status cf_read_bytes(cf_reading *reading, const char *bytes, size_t size, cf_table **table,
                        cf_error *error);

cf_status cf_read_text_file(cf_reading *reading, const char *bytes, size_t size, cf_table **table,
                            cf_error *error);
cf_status cf_read_workbook(cf_reading *reading, const char *bytes, size_t size, cf_table **table,
                           cf_error *error);
cf_status cf_read_hdf5(cf_reading *reading, const char *bytes, size_t size, cf_table **table,
                       cf_error *error);

cf_status cf_stage_hdf5(const cf_table *table, const char *path, cf_outputs *outputs,
                        cf_error *error);

#endif
