/* Reading UTF-8 one character at a time. */
#ifndef CF_CORE_UTF8_H
#define CF_CORE_UTF8_H

#include <stdint.h>

enum { CF_UTF8_INVALID = 0xFFFD };

/* The character at `*text`, which then moves past it. An invalid byte gives CF_UTF8_INVALID. */
uint32_t cf_utf8_next(const char **text);

#endif
