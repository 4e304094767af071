/* What code that works through whole expressions shares: the operations' spelling and values, nodes
 * built exactly as asked, and a walk that visits each shared node once and never recurses. */
#ifndef CF_FORMULA_TREE_H
#define CF_FORMULA_TREE_H

#include "formula/formula.h"

#include <stdint.h>

/* How tightly an operation binds. C orders the operators that it has in the same way, but `not`. */
typedef enum cf_precedence {
    CF_BINDS_OR,
    CF_BINDS_AND,
    CF_BINDS_NOT,
    CF_BINDS_COMPARISON,
    CF_BINDS_SUM,
    CF_BINDS_PRODUCT,
    CF_BINDS_SIGN,
    CF_BINDS_POWER,
    CF_BINDS_ATOM /* leaves and calls */
} cf_precedence;

typedef struct cf_operation {
    const char *spelling; /* the operator, or the function's name */
    size_t arity;
    cf_precedence precedence;
} cf_operation;

enum { CF_OP_COUNT = CF_OP_WATER + 1 };
extern const cf_operation cf_operations[CF_OP_COUNT];

/* The value of a node's operation on the values of its arguments. NaN for a name or a string. */
double cf_expr_apply(const cf_expr *node, const double *args);

/* True for the exponents that are computed by products or square roots: whole ones up to 16, 1/2
 * and 1/4, of either sign. */
bool cf_power_avoids_pow(double exponent);

/* The pool's node with the fields of `shape`, whose arguments must be the pool's. Nothing is folded
 * but the sign of a number. */
const cf_expr *cf_pool_intern(cf_pool *pool, cf_expr shape);
/* The same for the operation of `node` on other arguments. */
const cf_expr *cf_pool_rebuild(cf_pool *pool, const cf_expr *node, const cf_expr *const *args);
/* Likewise, but a + -2*x becomes a - 2*x, which has the same value to the last bit. */
const cf_expr *cf_pool_tidy(cf_pool *pool, const cf_expr *node, const cf_expr *const *args);
/* The pool's own copy of an expression. */
const cf_expr *cf_pool_import(cf_pool *pool, const cf_expr *expr);
/* Marks the pool's arena as out of memory, and gives the NaN that stands in for a result. */
const cf_expr *cf_pool_fail(cf_pool *pool);
cf_status cf_pool_check(const cf_pool *pool, cf_error *error);

typedef struct cf_walk {
    const cf_expr **nodes; /* each after its arguments */
    size_t count;
    size_t *slots; /* a hash table of positions in `nodes`, counted from 1 */
    size_t slot_count;
} cf_walk;

/* False when memory fails. */
bool cf_walk_build(cf_walk *walk, cf_arena *arena, const cf_expr *const *roots, size_t root_count);
/* The position of a node in the walk, or SIZE_MAX. */
size_t cf_walk_find(const cf_walk *walk, const cf_expr *node);

/* Rebuilds an expression from its leaves up: `rule` gets each node with what its arguments became,
 * and gives what the node becomes, in the pool. */
typedef const cf_expr *cf_rewrite_rule(cf_pool *pool, const cf_expr *node,
                                       const cf_expr *const *args, const void *context);
const cf_expr *cf_expr_rewrite(cf_pool *pool, const cf_expr *expr, cf_rewrite_rule *rule,
                               const void *context);

/* cf_expr_derive for a caller who knows that some roots, powers, logarithms and quotients never
 * meet the 0 at which they are singular, and so need no limits. */
typedef bool cf_node_test(const cf_expr *node, const void *context);
const cf_expr *cf_expr_derive_knowing(cf_pool *pool, const cf_expr *expr, const char *name,
                                      cf_node_test *is_regular, const void *context);

/* The position of `name` in a list, or `count`. */
size_t cf_name_index(const char *const *names, size_t count, const char *name);

/* A CF_OP_WATER node's name with its derivatives: "water_rho_dp". */
void cf_water_node_name(cf_text *text, const cf_expr *node);

#endif
