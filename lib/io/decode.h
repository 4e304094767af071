/* From bytes in any common encoding to UTF-8 lines that end in LF or CR LF. */
#ifndef CF_IO_DECODE_H
#define CF_IO_DECODE_H

#include "io/reading.h"

/* The text is the bytes themselves where they need no change, and a copy in the arena otherwise. */
cf_status cf_decode(cf_reading *reading, const char *raw, size_t size, cf_span *span,
                    cf_error *error);

/* A short string as valid UTF-8: bytes that are not are taken as Windows-1252. */
const char *cf_decode_string(cf_arena *arena, const char *text, size_t size);

/* macOS stores é as e and an accent, which would not match the é that a user types. */
cf_span cf_compose_accents(cf_arena *arena, cf_span text);

/* Restores the degree and micro signs that a wrong encoding damaged, makes full-width brackets
 * plain, and turns line breaks into spaces. For headers and units. */
const char *cf_repair_symbols(cf_arena *arena, const char *text);

#endif
