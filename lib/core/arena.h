/* Checked allocation. An arena owns memory and handles, and releases them all at once.
 *
 *     cf_arena arena = {0};
 *     double *x = CF_NEW(&arena, double, rows);
 *     double *y = CF_NEW(&arena, double, rows);
 *     CF_TRY(cf_arena_check(&arena, error));      one check covers both
 *     ...
 *     cf_arena_release(&arena);
 *
 * An arena serves one thread at a time.
 */
#ifndef CF_CORE_ARENA_H
#define CF_CORE_ARENA_H

#include "core/error.h"

typedef struct cf_arena {
    struct cf_arena_block *blocks;
    bool failed; /* some request was refused; it stays set until the arena is released */
} cf_arena;

#define CF_NEW(arena, type, count) ((type *)cf_arena_alloc(arena, count, sizeof(type)))

/* Zeroed memory, or NULL when it cannot be had. A count of 0 gives a valid pointer. */
void *cf_arena_alloc(cf_arena *arena, size_t count, size_t size);
void *cf_arena_copy(cf_arena *arena, const void *items, size_t count, size_t size);

/* Makes room for item number `count` in an array that starts as NULL and grows only through this
 * call. Returns the array, which may have moved, or NULL. New room is zeroed. */
void *cf_arena_grow(cf_arena *arena, void *items, size_t count, size_t size);

/* Strings. After a failure these give "", so that they are safe to use before the check. */
const char *cf_arena_string(cf_arena *arena, const char *text);
const char *cf_arena_slice(cf_arena *arena, const char *text, size_t length);
const char *cf_arena_printf(cf_arena *arena, const char *format, ...) CF_PRINTF(2, 3);

/* Has `release(handle)` called with the arena's release, last in first out, and returns `handle`.
 * A NULL handle counts as a failed allocation. On failure the handle is released at once and NULL
 * is returned. */
void *cf_arena_own(cf_arena *arena, void *handle, void (*release)(void *));

static inline cf_status cf_arena_check(const cf_arena *arena, cf_error *error)
{
    return arena->failed ? cf_no_memory(error) : CF_OK;
}

/* Leaves the arena empty and ready for use. */
void cf_arena_release(cf_arena *arena);

#endif
