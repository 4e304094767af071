#include "core/files.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

struct cf_output {
    const char *path;        /* as the user gave it */
    const char *destination; /* with links followed, so that a link stays a link */
    const char *staged;      /* NULL once it is renamed */
};

cf_status cf_file_failed(const char *path, const char *action, cf_error *error)
{
    char buffer[128];
    int reason = errno;
    cf_error_set(error, reason == ENOMEM ? CF_NO_MEMORY : CF_IO_FAILED, "cannot %s: %s", action,
                 strerror_r(reason, buffer, sizeof buffer));
    cf_error_place(error, "%s", path);
    if (reason == ENOSPC || reason == EDQUOT || reason == EFBIG)
        cf_error_advise(error, "free some space or write elsewhere; existing files are unchanged");
    errno = reason;
    return reason == ENOMEM ? CF_NO_MEMORY : CF_IO_FAILED;
}

cf_status cf_file_read(const char *path, size_t limit, cf_text *text, cf_error *error)
{
    FILE *file = fopen(path, "rbe");
    if (!file)
        return cf_file_failed(path, "open the file", error);
    char buffer[16384];
    size_t total = 0;
    for (size_t got; total <= limit && (got = fread(buffer, 1, sizeof buffer, file)) > 0;) {
        cf_text_add_bytes(text, buffer, got);
        total += got;
    }
    cf_status status = ferror(file) ? cf_file_failed(path, "read the file", error) : CF_OK;
    fclose(file);
    if (status == CF_OK && total > limit)
        return cf_refuse(error, path, NULL, "the file is larger than the limit of %zu bytes",
                         limit);
    return status == CF_OK && text->failed ? cf_no_memory(error) : status;
}

const char *cf_path_name(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

const char *cf_path_stem(cf_arena *arena, const char *path)
{
    const char *name = cf_path_name(path);
    const char *point = strrchr(name, '.');
    return cf_arena_slice(arena, name,
                          point && point > name ? (size_t)(point - name) : strlen(name));
}

bool cf_path_has_extension(const char *path, const char *extension)
{
    size_t length = strlen(path);
    return length >= strlen(extension) &&
           strcasecmp(path + length - strlen(extension), extension) == 0;
}

static cf_status make_folders(cf_outputs *outputs, const char *path, cf_error *error)
{
    cf_arena *arena = &outputs->arena;
    for (const char *slash = strchr(path + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
        const char *folder = cf_arena_slice(arena, path, (size_t)(slash - path));
        const char **folders =
            cf_arena_grow(arena, outputs->folders, outputs->folder_count, sizeof *folders);
        CF_TRY(cf_arena_check(arena, error));
        outputs->folders = folders;
        if (access(folder, F_OK) == 0)
            continue;
        if (mkdir(folder, 0777) == 0)
            folders[outputs->folder_count++] = folder;
        else if (errno != EEXIST)
            return cf_file_failed(folder, "make the folder", error);
    }
    return CF_OK;
}

static cf_status check_replaceable(const cf_outputs *outputs, const char *path,
                                   const struct stat *existing, cf_error *error)
{
    if (S_ISDIR(existing->st_mode))
        return cf_refuse(error, path, "give the name of a file", "this is a folder");
    for (size_t i = 0; i < outputs->input_count; i++) {
        struct stat input;
        if (stat(outputs->inputs[i], &input) == 0 && input.st_dev == existing->st_dev &&
            input.st_ino == existing->st_ino)
            return cf_refuse(error, path, "choose another name for the output",
                             "this file is an input, and writing here would destroy it");
    }
    return access(path, W_OK) == 0 ? CF_OK : cf_file_failed(path, "write", error);
}

/* The absolute path of a file that need not exist yet, in a folder that does. */
static const char *resolve(cf_arena *arena, const char *path)
{
    char *whole = realpath(path, NULL);
    if (whole)
        return cf_arena_own(arena, whole, free);
    const char *name = cf_path_name(path);
    char *folder = realpath(cf_arena_printf(arena, "%.*s.", (int)(name - path), path), NULL);
    const char *resolved = folder ? cf_arena_printf(arena, "%s/%s", folder, name) : path;
    free(folder);
    return resolved;
}

static cf_status create_beside(cf_outputs *outputs, struct cf_output *file,
                               const struct stat *existing, cf_error *error)
{
    int folder_length = (int)(cf_path_name(file->destination) - file->destination);
    for (size_t attempt = outputs->count;; attempt++) {
        file->staged = cf_arena_printf(&outputs->arena, "%.*s.corrfit-%ld-%zu.part", folder_length,
                                       file->destination, (long)getpid(), attempt);
        CF_TRY(cf_arena_check(&outputs->arena, error));
        int descriptor = open(file->staged, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
        if (descriptor >= 0) {
            if (existing)
                (void)fchmod(descriptor, existing->st_mode & 0777);
            close(descriptor);
            return CF_OK;
        }
        if (errno != EEXIST)
            return cf_file_failed(file->path, "write", error);
    }
}

cf_status cf_outputs_stage(cf_outputs *outputs, const char *path, const char **staged,
                           cf_error *error)
{
    cf_arena *arena = &outputs->arena;
    struct stat existing;
    if (!*cf_path_name(path))
        return cf_refuse(error, path, "give the name of a file", "this is not a file name");
    bool exists = stat(path, &existing) == 0;
    *staged = path;
    if (exists && !S_ISREG(existing.st_mode) && !S_ISDIR(existing.st_mode))
        return CF_OK;
    CF_TRY(exists ? check_replaceable(outputs, path, &existing, error)
                  : make_folders(outputs, path, error));

    struct cf_output file = {cf_arena_string(arena, path), resolve(arena, path), NULL};
    struct cf_output *files = cf_arena_grow(arena, outputs->files, outputs->count, sizeof *files);
    CF_TRY(cf_arena_check(arena, error));
    outputs->files = files;
    for (size_t i = 0; i < outputs->count; i++)
        if (strcmp(files[i].destination, file.destination) == 0)
            return cf_refuse(error, path, "give each output its own name",
                             "two outputs would be written to this file");
    CF_TRY(create_beside(outputs, &file, exists ? &existing : NULL, error));
    files[outputs->count++] = file;
    *staged = file.staged;
    return CF_OK;
}

cf_status cf_outputs_add(cf_outputs *outputs, const char *path, const void *bytes, size_t length,
                         cf_error *error)
{
    const char *staged;
    CF_TRY(cf_outputs_stage(outputs, path, &staged, error));
    FILE *file = fopen(staged, "wbe");
    if (!file)
        return cf_file_failed(path, "write", error);
    bool written = length == 0 || fwrite(bytes, 1, length, file) == length;
    cf_status status = written ? CF_OK : cf_file_failed(path, "write", error);
    if (fclose(file) != 0 && status == CF_OK)
        return cf_file_failed(path, "write", error);
    return status;
}

/* Some file systems report a full disk only when the data is flushed. */
static cf_status flush(const struct cf_output *file, cf_error *error)
{
    int descriptor = open(file->staged, O_RDONLY | O_CLOEXEC);
    if (descriptor < 0)
        return cf_file_failed(file->path, "write", error);
    bool flushed = fdatasync(descriptor) == 0 || errno == EINVAL;
    cf_status status = flushed ? CF_OK : cf_file_failed(file->path, "write", error);
    close(descriptor);
    return status;
}

cf_status cf_outputs_commit(cf_outputs *outputs, cf_error *error)
{
    for (size_t i = 0; i < outputs->count; i++)
        CF_TRY(flush(&outputs->files[i], error));
    for (size_t i = 0; i < outputs->count; i++) {
        struct cf_output *file = &outputs->files[i];
        if (rename(file->staged, file->destination) != 0)
            return cf_file_failed(file->path, "replace the file", error);
        file->staged = NULL;
    }
    outputs->count = 0;
    outputs->folder_count = 0;
    return CF_OK;
}

void cf_outputs_release(cf_outputs *outputs)
{
    for (size_t i = 0; i < outputs->count; i++)
        if (outputs->files[i].staged)
            unlink(outputs->files[i].staged);
    while (outputs->folder_count > 0)
        rmdir(outputs->folders[--outputs->folder_count]);
    cf_arena_release(&outputs->arena);
    *outputs = (cf_outputs){0};
}
