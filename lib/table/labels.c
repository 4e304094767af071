#include "table/labels.h"

#include <stdlib.h>
#include <string.h>

struct cf_label_slot {
    uint32_t hash;
    uint32_t number; /* from 1; 0 marks a free slot */
};

/* FNV-1a, folded so that the low bits depend on all of it. */
static uint32_t hash_of(const char *text, size_t length)
{
    uint64_t hash = 14695981039346656037U;
    for (size_t i = 0; i < length; i++)
        hash = (hash ^ (unsigned char)text[i]) * 1099511628211U;
    return (uint32_t)(hash ^ (hash >> 32));
}

static bool widen(cf_labels *labels)
{
    size_t count = labels->slot_count ? 2 * labels->slot_count : 16;
    struct cf_label_slot *slots = calloc(count, sizeof *slots);
    if (!slots)
        return false;
    for (size_t i = 0; i < labels->slot_count; i++) {
        if (!labels->slots[i].number)
            continue;
        size_t at = labels->slots[i].hash & (count - 1);
        while (slots[at].number)
            at = (at + 1) & (count - 1);
        slots[at] = labels->slots[i];
    }
    free(labels->slots);
    labels->slots = slots;
    labels->slot_count = count;
    return true;
}

/* Strings share blocks, which grow with the set: a column may have millions of short ones. */
static const char *pack(cf_labels *labels, const char *text, size_t length)
{
    if (length >= labels->room_size) {
        size_t size = length + 1 + 4 * labels->count;
        labels->room = CF_NEW(labels->arena, char, size);
        labels->room_size = labels->room ? size : 0;
        if (!labels->room)
            return NULL;
    }
    char *copy = memcpy(labels->room, text, length);
    labels->room += length + 1;
    labels->room_size -= length + 1;
    return copy;
}

size_t cf_labels_add(cf_labels *labels, const char *text, size_t length)
{
    if (2 * labels->count >= labels->slot_count && !widen(labels)) {
        labels->arena->failed = true;
        return 0;
    }
    length = strnlen(text, length);
    uint32_t hash = hash_of(text, length);
    size_t at = hash & (labels->slot_count - 1);
    for (; labels->slots[at].number; at = (at + 1) & (labels->slot_count - 1)) {
        size_t number = labels->slots[at].number - 1;
        if (labels->slots[at].hash == hash && strncmp(labels->items[number], text, length) == 0 &&
            labels->items[number][length] == '\0')
            return number;
    }
    const char *copy = pack(labels, text, length);
    const char **items =
        copy ? cf_arena_grow(labels->arena, labels->items, labels->count, sizeof *items) : NULL;
    if (!items)
        return 0;
    labels->items = items;
    items[labels->count++] = copy;
    labels->slots[at] = (struct cf_label_slot){hash, (uint32_t)labels->count};
    return labels->count - 1;
}

void cf_labels_close(cf_labels *labels)
{
    free(labels->slots);
    labels->slots = NULL;
    labels->slot_count = 0;
}

void cf_labels_adopt(cf_labels *labels, cf_column *column)
{
    column->type = CF_COLUMN_TEXT;
    column->labels = labels->items;
    column->label_count = labels->count;
    cf_labels_close(labels);
}
