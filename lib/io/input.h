/* The bytes of a file or of standard input, and their SHA-256. */
#ifndef CF_IO_INPUT_H
#define CF_IO_INPUT_H

#include "core/text.h"

#include <pthread.h>
#include <stdatomic.h>

typedef struct cf_input {
    const char *bytes;
    size_t size;
    const char *regular_file; /* its path; NULL for a stream */
    bool mapped;              /* a large regular file; anything else is read into `buffer` */
    cf_text buffer;
    bool hashing; /* a second thread is at work on `sha256` */
    atomic_bool abandoned;
    pthread_t hasher;
    char sha256[65];
} cf_input;

/* `path` is "-" for standard input. The input is closed with the arena. */
cf_status cf_input_open(cf_arena *arena, const char *path, cf_input **input, cf_error *error);

/* In hexadecimal. */
const char *cf_input_sha256(cf_input *input);

/* Says that a range will not be needed soon, so that a huge file never sits whole in memory. A
 * range outside the input, or a NULL input, is ignored. */
void cf_input_forget(const cf_input *input, const char *begin, const char *end);

#endif
