#include "io/input.h"

#include "core/files.h"

#include <errno.h>
#include <fcntl.h>
#include <nettle/sha2.h>
#include <stdint.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

enum { MEGABYTE = 1 << 20 };

void cf_input_forget(const cf_input *input, const char *begin, const char *end)
{
    /* Mapping pages again takes time, which smaller files do not repay. */
    if (!input || !input->mapped || input->size < (size_t)256 * MEGABYTE)
        return;
    size_t offset = (uintptr_t)begin - (uintptr_t)input->bytes;
    if (offset >= input->size)
        return;
    size_t excess = offset % (size_t)sysconf(_SC_PAGESIZE);
    (void)madvise((char *)begin - excess, (size_t)(end - begin) + excess, MADV_DONTNEED);
}

static void *hash_input(void *argument)
{
    cf_input *input = argument;
    const size_t step = (size_t)8 * MEGABYTE;
    struct sha256_ctx context;
    sha256_init(&context);
    for (size_t done = 0; done < input->size && !input->abandoned; done += step) {
        const char *begin = input->bytes + done;
        size_t size = input->size - done < step ? input->size - done : step;
        sha256_update(&context, size, (const uint8_t *)begin);
        cf_input_forget(input, begin, begin + size);
    }
    uint8_t digest[SHA256_DIGEST_SIZE];
    sha256_digest(&context, sizeof digest, digest);
    for (size_t i = 0; i < sizeof digest; i++)
        cf_format(input->sha256 + 2 * i, 3, "%02x", digest[i]);
    return NULL;
}

const char *cf_input_sha256(cf_input *input)
{
    if (input->hashing)
        pthread_join(input->hasher, NULL);
    else if (!input->sha256[0])
        hash_input(input);
    input->hashing = false;
    return input->sha256;
}

static void close_input(void *handle)
{
    cf_input *input = handle;
    input->abandoned = true;
    if (input->hashing)
        pthread_join(input->hasher, NULL);
    if (input->mapped)
        munmap((char *)input->bytes, input->size);
    cf_text_free(&input->buffer);
}

static cf_status read_stream(int descriptor, const char *path, cf_input *input, cf_error *error)
{
    char block[65536];
    for (ssize_t got; (got = read(descriptor, block, sizeof block)) != 0;) {
        if (got < 0 && errno == EINTR)
            return cf_fail(error, CF_INTERRUPTED, "interrupted");
        if (got < 0)
            return cf_file_failed(path, "read the file", error);
        cf_text_add_bytes(&input->buffer, block, (size_t)got);
        if (input->buffer.failed)
            return cf_no_memory(error);
    }
    input->bytes = cf_text_string(&input->buffer);
    input->size = input->buffer.length;
    return CF_OK;
}

static cf_status take_bytes(int descriptor, const char *path, cf_input *input, cf_error *error)
{
    struct stat file;
    if (fstat(descriptor, &file) != 0)
        return cf_file_failed(path, "read the file", error);
    if (S_ISDIR(file.st_mode))
        return cf_refuse(error, path, "name the data files inside it", "this is a folder");
    if (S_ISREG(file.st_mode) && strcmp(path, "-") != 0)
        input->regular_file = path;
    if (S_ISREG(file.st_mode) && file.st_size >= MEGABYTE && lseek(descriptor, 0, SEEK_CUR) == 0) {
        void *mapping = mmap(NULL, (size_t)file.st_size, PROT_READ, MAP_PRIVATE, descriptor, 0);
        if (mapping != MAP_FAILED) {
            input->bytes = mapping;
            input->size = (size_t)file.st_size;
            input->mapped = true;
            return CF_OK;
        }
    }
    return read_stream(descriptor, path, input, error);
}

cf_status cf_input_open(cf_arena *arena, const char *path, cf_input **input, cf_error *error)
{
    cf_input *opened = cf_arena_own(arena, CF_NEW(arena, cf_input, 1), close_input);
    if (!opened)
        return cf_no_memory(error);
    bool standard = strcmp(path, "-") == 0;
    int descriptor = standard ? STDIN_FILENO : open(path, O_RDONLY | O_CLOEXEC);
    if (descriptor < 0)
        return cf_file_failed(path, "open the file", error);
    cf_status status = take_bytes(descriptor, path, opened, error);
    if (!standard)
        close(descriptor);
    /* SHA-256 cannot be split among threads, so it runs beside the reader. */
    if (status == CF_OK && opened->size >= MEGABYTE)
        opened->hashing = pthread_create(&opened->hasher, NULL, hash_input, opened) == 0;
    *input = opened;
    return status;
}
