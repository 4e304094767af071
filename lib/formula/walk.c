/* Visiting each node of an expression once. */
#include "formula/tree.h"

#include <string.h>

static size_t *slot_for(const cf_walk *walk, const cf_expr *node)
{
    size_t mask = walk->slot_count - 1;
    /* Fibonacci hashing of the address. */
    size_t at = (size_t)((uintptr_t)node * UINT64_C(0x9e3779b97f4a7c15) >> 32) & mask;
    while (walk->slots[at] != 0 && walk->nodes[walk->slots[at] - 1] != node)
        at = (at + 1) & mask;
    return &walk->slots[at];
}

size_t cf_walk_find(const cf_walk *walk, const cf_expr *node)
{
    return *slot_for(walk, node) - 1;
}

static bool resize(cf_walk *walk, cf_arena *arena, size_t slot_count)
{
    const cf_expr **nodes = CF_NEW(arena, const cf_expr *, slot_count / 2);
    size_t *slots = CF_NEW(arena, size_t, slot_count);
    if (!nodes || !slots)
        return false;
    for (size_t i = 0; i < walk->count; i++)
        nodes[i] = walk->nodes[i];
    *walk = (cf_walk){nodes, walk->count, slots, slot_count};
    for (size_t i = 0; i < walk->count; i++)
        *slot_for(walk, nodes[i]) = i + 1;
    return true;
}

static const cf_expr *unvisited_argument(const cf_walk *walk, const cf_expr *node)
{
    for (size_t i = 0; i < node->arg_count; i++)
        if (cf_walk_find(walk, node->args[i]) == SIZE_MAX)
            return node->args[i];
    return NULL;
}

/* `path` has room for the height of the root. */
static bool visit(cf_walk *walk, cf_arena *arena, const cf_expr *root, const cf_expr **path)
{
    size_t depth = 0;
    path[depth++] = root;
    while (depth > 0) {
        const cf_expr *argument = unvisited_argument(walk, path[depth - 1]);
        if (argument) {
            path[depth++] = argument;
            continue;
        }
        if (2 * walk->count == walk->slot_count && !resize(walk, arena, 4 * walk->slot_count))
            return false;
        const cf_expr *node = path[--depth];
        size_t *slot = slot_for(walk, node);
        walk->nodes[walk->count++] = node;
        *slot = walk->count;
    }
    return true;
}

bool cf_walk_build(cf_walk *walk, cf_arena *arena, const cf_expr *const *roots, size_t root_count)
{
    *walk = (cf_walk){0};
    size_t height = 0;
    for (size_t i = 0; i < root_count; i++)
        height = roots[i]->height > height ? roots[i]->height : height;
    const cf_expr **path = CF_NEW(arena, const cf_expr *, height);
    if (!path || !resize(walk, arena, 64))
        return false;
    for (size_t i = 0; i < root_count; i++)
        if (cf_walk_find(walk, roots[i]) == SIZE_MAX && !visit(walk, arena, roots[i], path))
            return false;
    return true;
}

size_t cf_expr_nodes(const cf_expr *const *roots, size_t root_count, cf_arena *arena,
                     const cf_expr ***nodes)
{
    cf_walk walk;
    bool complete = cf_walk_build(&walk, arena, roots, root_count);
    *nodes = walk.nodes;
    return complete ? walk.count : 0;
}

size_t cf_expr_names(const cf_expr *expr, cf_arena *arena, const char ***names)
{
    const cf_expr **nodes;
    size_t node_count = cf_expr_nodes(&expr, 1, arena, &nodes);
    size_t count = 0;
    *names = CF_NEW(arena, const char *, node_count);
    for (size_t i = 0; *names && i < node_count; i++)
        if (nodes[i]->op == CF_OP_NAME)
            (*names)[count++] = nodes[i]->name;
    return count;
}

size_t cf_name_index(const char *const *names, size_t count, const char *name)
{
    size_t index = 0;
    while (index < count && strcmp(names[index], name) != 0)
        index++;
    return index;
}

static bool is_among(const cf_expr *node, const char *const *names, size_t count)
{
    return node->op == CF_OP_NAME && cf_name_index(names, count, node->name) < count;
}

/* Needs no memory, but visits a shared node each time that it is used. */
static bool search(const cf_expr *node, const char *const *names, size_t count)
{
    for (size_t i = 0; i < node->arg_count; i++)
        if (search(node->args[i], names, count))
            return true;
    return is_among(node, names, count);
}

bool cf_expr_uses_any(const cf_expr *expr, const char *const *names, size_t count)
{
    enum { QUICKER_TO_SEARCH = 8 };
    cf_arena arena = {0};
    cf_walk walk;
    bool found = false;
    if (expr->height > QUICKER_TO_SEARCH && cf_walk_build(&walk, &arena, &expr, 1)) {
        for (size_t i = 0; i < walk.count && !found; i++)
            found = is_among(walk.nodes[i], names, count);
    } else {
        found = search(expr, names, count);
    }
    cf_arena_release(&arena);
    return found;
}

bool cf_expr_uses(const cf_expr *expr, const char *name)
{
    return cf_expr_uses_any(expr, &name, 1);
}
