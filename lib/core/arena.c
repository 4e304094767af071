#include "core/arena.h"

#include "core/text.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

/* Each request is its own allocation, so that sanitizers see its edges. */
struct cf_arena_block {
    struct cf_arena_block *next;
    size_t size;
    void (*release)(void *);
    void *handle;
    max_align_t bytes[];
};

/* Filling a long column costs mostly page faults, and huge pages make those 512 times fewer. */
static void prefer_huge_pages(void *start, size_t size)
{
#ifdef MADV_HUGEPAGE
    const size_t huge_page = (size_t)2 << 20;
    if (size < 2 * huge_page)
        return;
    size_t skipped = (huge_page - (uintptr_t)start % huge_page) % huge_page;
    (void)madvise((char *)start + skipped, (size - skipped) / huge_page * huge_page, MADV_HUGEPAGE);
#else
    (void)start;
    (void)size;
#endif
}

void *cf_arena_alloc(cf_arena *arena, size_t count, size_t size)
{
    struct cf_arena_block *block = NULL;
    if (size == 0 || count <= (PTRDIFF_MAX - sizeof *block) / size)
        block = calloc(1, sizeof *block + count * size);
    if (!block) {
        arena->failed = true;
        return NULL;
    }
    block->size = count * size;
    block->next = arena->blocks;
    arena->blocks = block;
    prefer_huge_pages(block->bytes, block->size);
    return block->bytes;
}

void *cf_arena_copy(cf_arena *arena, const void *items, size_t count, size_t size)
{
    void *copy = cf_arena_alloc(arena, count, size);
    if (copy && count > 0)
        memcpy(copy, items, count * size);
    return copy;
}

void *cf_arena_grow(cf_arena *arena, void *items, size_t count, size_t size)
{
    size_t held = 0;
    if (items)
        held = ((struct cf_arena_block *)items - 1)->size;
    if (count < held / size)
        return items;
    void *larger = cf_arena_alloc(arena, count < 4 ? 8 : 2 * count, size);
    if (larger && items)
        memcpy(larger, items, held);
    return larger;
}

const char *cf_arena_slice(cf_arena *arena, const char *text, size_t length)
{
    char *copy = cf_arena_alloc(arena, length + 1, 1);
    if (!copy)
        return "";
    if (length > 0)
        memcpy(copy, text, length);
    return copy;
}

const char *cf_arena_string(cf_arena *arena, const char *text)
{
    return cf_arena_slice(arena, text, strlen(text));
}

const char *cf_arena_printf(cf_arena *arena, const char *format, ...)
{
    cf_text text = {0};
    va_list arguments;
    va_start(arguments, format);
    cf_text_vprintf(&text, format, arguments);
    va_end(arguments);
    return cf_text_finish(&text, arena);
}

void *cf_arena_own(cf_arena *arena, void *handle, void (*release)(void *))
{
    if (!handle) {
        arena->failed = true;
        return NULL;
    }
    if (!cf_arena_alloc(arena, 0, 0)) {
        release(handle);
        return NULL;
    }
    arena->blocks->release = release;
    arena->blocks->handle = handle;
    return handle;
}

void cf_arena_release(cf_arena *arena)
{
    /* The arena may itself lie in one of its blocks, so it is emptied first. */
    struct cf_arena_block *block = arena->blocks;
    *arena = (cf_arena){0};
    while (block) {
        struct cf_arena_block *next = block->next;
        if (block->release)
            block->release(block->handle);
        free(block);
        block = next;
    }
}
