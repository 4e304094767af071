/* Whole small files, and output files that appear together or not at all. */
#ifndef CF_CORE_FILES_H
#define CF_CORE_FILES_H

#include "core/text.h"

/* Appends a file of at most `limit` bytes to `text`. */
cf_status cf_file_read(const char *path, size_t limit, cf_text *text, cf_error *error);

/* Fails with CF_IO_FAILED: "PATH: cannot ACTION: the reason in errno". */
cf_status cf_file_failed(const char *path, const char *action, cf_error *error);

/* The last part of a path; and that part without its extension. */
const char *cf_path_name(const char *path);
const char *cf_path_stem(cf_arena *arena, const char *path);
bool cf_path_has_extension(const char *path, const char *extension); /* ".h5", in any case */

/* Files are written beside their destinations under temporary names, and renamed only once all of
 * them are complete. Missing folders are made. Start from {0}; always end with the release. */
typedef struct cf_outputs {
    cf_arena arena;
    struct cf_output *files;
    size_t count;
    const char **folders; /* those made here, removed again unless the files are committed */
    size_t folder_count;
    const char *const *inputs; /* paths that no output may replace */
    size_t input_count;
} cf_outputs;

/* Gives the path that a writer should fill in place of `path`. For a device or a pipe it is `path`
 * itself. */
cf_status cf_outputs_stage(cf_outputs *outputs, const char *path, const char **staged,
                           cf_error *error);
cf_status cf_outputs_add(cf_outputs *outputs, const char *path, const void *bytes, size_t length,
                         cf_error *error);
cf_status cf_outputs_commit(cf_outputs *outputs, cf_error *error);
void cf_outputs_release(cf_outputs *outputs); /* discards whatever was not committed */

#endif
