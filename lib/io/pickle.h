/* The plain values in a Python pickle, which pandas uses for names and for columns of text. The
 * pickle is only scanned: nothing in it is run. */
#ifndef CF_IO_PICKLE_H
#define CF_IO_PICKLE_H

#include "core/arena.h"

typedef struct cf_pickle {
    const char **values; /* strings and numbers in order, as text; NULL for None and NaN */
    size_t count;
    size_t last_list;   /* where the values of the last list begin */
    bool list_is_plain; /* that list holds nothing but such values */
} cf_pickle;

/* False when the pickle is cut short or has an instruction that is not known. */
bool cf_pickle_scan(cf_arena *arena, const void *bytes, size_t size, cf_pickle *pickle);

#endif
