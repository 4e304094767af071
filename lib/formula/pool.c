/* The pool, which keeps one node for each distinct expression. */
#include "formula/tree.h"

#include <math.h>
#include <string.h>

enum { FIRST_SLOT_COUNT = 64, NODES_PER_CHUNK = 32 };

struct cf_pool {
    cf_arena *arena;
    const cf_expr **slots; /* open addressing; never more than half full */
    size_t slot_count;
    size_t count;
    cf_expr *chunk; /* room for the next nodes */
};

static const cf_expr failure = {.op = CF_OP_NUMBER, .number = NAN, .height = 1};

cf_pool *cf_pool_new(cf_arena *arena)
{
    cf_pool *pool = CF_NEW(arena, cf_pool, 1);
    if (pool)
        pool->arena = arena;
    return pool;
}

const cf_expr *cf_pool_fail(cf_pool *pool)
{
    if (pool)
        pool->arena->failed = true;
    return &failure;
}

cf_status cf_pool_check(const cf_pool *pool, cf_error *error)
{
    return pool ? cf_arena_check(pool->arena, error) : cf_no_memory(error);
}

static uint64_t bits_of(double number)
{
    uint64_t bits;
    memcpy(&bits, &number, sizeof bits);
    return bits;
}

/* The multiplier is 2^64 over the golden ratio. */
static uint64_t mix(uint64_t hash, uint64_t word)
{
    hash = (hash ^ word) * UINT64_C(0x9e3779b97f4a7c15);
    return hash ^ hash >> 32;
}

static size_t hash_of(const cf_expr *node)
{
    uint64_t hash = mix(mix(node->op, bits_of(node->number)), (uintptr_t)node->water);
    for (size_t i = 0; i < node->arg_count; i++)
        hash = mix(hash, (uintptr_t)node->args[i]);
    for (const char *at = node->name; at && *at; at++)
        hash = mix(hash, (unsigned char)*at);
    return (size_t)hash;
}

static bool same_node(const cf_expr *a, const cf_expr *b)
{
    if (a->op != b->op || bits_of(a->number) != bits_of(b->number) || a->water != b->water ||
        a->order[0] != b->order[0] || a->order[1] != b->order[1])
        return false;
    for (size_t i = 0; i < a->arg_count; i++)
        if (a->args[i] != b->args[i])
            return false;
    return a->name && b->name ? strcmp(a->name, b->name) == 0 : a->name == b->name;
}

static const cf_expr **slot_for(const cf_expr **slots, size_t slot_count, const cf_expr *node)
{
    size_t at = hash_of(node) & (slot_count - 1);
    while (slots[at] && !same_node(slots[at], node))
        at = (at + 1) & (slot_count - 1);
    return &slots[at];
}

static bool make_room(cf_pool *pool)
{
    if (2 * pool->count < pool->slot_count)
        return true;
    size_t slot_count = pool->slot_count > 0 ? 2 * pool->slot_count : FIRST_SLOT_COUNT;
    const cf_expr **slots = CF_NEW(pool->arena, const cf_expr *, slot_count);
    if (!slots)
        return false;
    for (size_t i = 0; i < pool->slot_count; i++)
        if (pool->slots[i])
            *slot_for(slots, slot_count, pool->slots[i]) = pool->slots[i];
    pool->slots = slots;
    pool->slot_count = slot_count;
    return true;
}

static bool is_plain_number(const cf_expr *node)
{
    return node->op == CF_OP_NUMBER && !node->name;
}

const cf_expr *cf_pool_intern(cf_pool *pool, cf_expr shape)
{
    if (shape.op == CF_OP_NEGATE && is_plain_number(shape.args[0]))
        return cf_expr_number(pool, -shape.args[0]->number);
    if (!pool || !make_room(pool))
        return &failure;
    const cf_expr **slot = slot_for(pool->slots, pool->slot_count, &shape);
    if (*slot)
        return *slot;

    if (pool->count % NODES_PER_CHUNK == 0)
        pool->chunk = CF_NEW(pool->arena, cf_expr, NODES_PER_CHUNK);
    if (!pool->chunk)
        return &failure;
    if (shape.name)
        shape.name = cf_arena_string(pool->arena, shape.name);
    shape.pool = pool;
    shape.height = 1;
    for (size_t i = 0; i < shape.arg_count; i++)
        if (shape.args[i] && shape.args[i]->height >= shape.height)
            shape.height = shape.args[i]->height + 1;
    cf_expr *node = &pool->chunk[pool->count++ % NODES_PER_CHUNK];
    *node = shape;
    *slot = node;
    return node;
}

const cf_expr *cf_pool_rebuild(cf_pool *pool, const cf_expr *node, const cf_expr *const *args)
{
    cf_expr shape = *node;
    for (size_t i = 0; i < node->arg_count; i++)
        shape.args[i] = args[i];
    return cf_pool_intern(pool, shape);
}

/* A term without the minus sign that it starts with, or NULL when it has none. */
static const cf_expr *without_sign(cf_pool *pool, const cf_expr *term, int factors_left)
{
    if (is_plain_number(term))
        return term->number < 0 ? cf_expr_number(pool, -term->number) : NULL;
    if (term->op == CF_OP_NEGATE)
        return term->args[0];
    if (cf_operations[term->op].precedence != CF_BINDS_PRODUCT || factors_left == 0)
        return NULL;
    const cf_expr *args[3] = {without_sign(pool, term->args[0], factors_left - 1), term->args[1]};
    return args[0] ? cf_pool_rebuild(pool, term, args) : NULL;
}

const cf_expr *cf_pool_tidy(cf_pool *pool, const cf_expr *node, const cf_expr *const *args)
{
    enum { MOST_FACTORS = 32 };
    if (node->arg_count == 2 && cf_operations[node->op].precedence == CF_BINDS_SUM) {
        const cf_expr *term = without_sign(pool, args[1], MOST_FACTORS);
        cf_op opposite = node->op == CF_OP_ADD ? CF_OP_SUBTRACT : CF_OP_ADD;
        if (term)
            return cf_pool_intern(
                pool, (cf_expr){.op = opposite, .arg_count = 2, .args = {args[0], term}});
    }
    return cf_pool_rebuild(pool, node, args);
}

const cf_expr *cf_expr_number(cf_pool *pool, double value)
{
    return cf_pool_intern(pool, (cf_expr){.op = CF_OP_NUMBER, .number = value});
}

const cf_expr *cf_expr_name(cf_pool *pool, const char *name)
{
    return cf_pool_intern(pool, (cf_expr){.op = CF_OP_NAME, .name = name});
}
