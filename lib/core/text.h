/* A growing string, and formatting that ignores the host's locale. */
#ifndef CF_CORE_TEXT_H
#define CF_CORE_TEXT_H

#include "core/arena.h"

#include <stdarg.h>

/* Start from {0}. After a failed allocation, appends do nothing and `failed` stays set. */
typedef struct cf_text {
    char *bytes; /* NUL-terminated; NULL while empty */
    size_t length;
    size_t capacity;
    bool failed;
} cf_text;

void cf_text_add(cf_text *text, const char *string);
void cf_text_add_bytes(cf_text *text, const void *bytes, size_t length);
void cf_text_repeat(cf_text *text, char character, size_t count);
void cf_text_printf(cf_text *text, const char *format, ...) CF_PRINTF(2, 3);
void cf_text_vprintf(cf_text *text, const char *format, va_list arguments) CF_PRINTF(2, 0);

const char *cf_text_string(const cf_text *text); /* never NULL */
void cf_text_clear(cf_text *text);               /* keeps the memory */
void cf_text_free(cf_text *text);

/* Moves the string into the arena, with any failure, and leaves `text` empty. */
const char *cf_text_finish(cf_text *text, cf_arena *arena);

/* snprintf with a decimal point in every locale. A cut never splits a UTF-8 character. Returns the
 * length that the whole would have. */
size_t cf_format(char *buffer, size_t size, const char *format, ...) CF_PRINTF(3, 4);
size_t cf_vformat(char *buffer, size_t size, const char *format, va_list arguments) CF_PRINTF(3, 0);

/* Characters in the first `length` bytes of UTF-8, not counting combining marks. */
size_t cf_utf8_width(const char *string, size_t length);

/* A copy without white space at either end. */
const char *cf_trim(cf_arena *arena, const char *string, size_t length);

/* Splits at each `separator` outside backticks and brackets, and trims the parts. Returns their
 * number, or 0 when memory fails. */
size_t cf_split(cf_arena *arena, const char *string, char separator, const char ***parts);

/* "s" unless the count is 1. */
const char *cf_plural(size_t count);

#endif
