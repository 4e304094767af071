/* A set of strings, numbered in order of first appearance. */
#ifndef CF_TABLE_LABELS_H
#define CF_TABLE_LABELS_H

#include "table/table.h"

/* Start from {.arena = ...}. The strings and their list live in that arena and outlast the set. */
typedef struct cf_labels {
    cf_arena *arena;
    const char **items;
    size_t count;
    struct cf_label_slot *slots;
    size_t slot_count; /* a power of two */
    char *room;        /* the unused end of the block that strings are packed into */
    size_t room_size;
} cf_labels;

/* The number of this text, which is added if it is new. After a failure, which shows in the arena,
 * it is 0 and need not be valid. */
size_t cf_labels_add(cf_labels *labels, const char *text, size_t length);

/* Frees the index; `items` stays. */
void cf_labels_close(cf_labels *labels);

/* Closes the set and makes it the labels of a column whose values are its numbers. */
void cf_labels_adopt(cf_labels *labels, cf_column *column);

#endif
