/* The statements that compute some nodes of a graph, in C or in Python.
 *
 * A node becomes a local when the user named it, when it is used more than once, or when its line
 * would grow too long. What only one branch of a switch needs is computed inside that branch, so
 * if(x > 0, ln(x), 0) never takes the logarithm of a negative number. */
#ifndef CF_CODE_BODY_H
#define CF_CODE_BODY_H

#include "code/graph.h"

/* What a closure's functions turned out to need, which is written before them. */
enum {
    CF_NEEDS_MIN = 1,
    CF_NEEDS_MAX = 2,
    CF_NEEDS_PRODUCT_TEST = 4,
    CF_NEEDS_QUOTIENT_TEST = 8,
    CF_NEEDS_POWER_TEST = 16
};

typedef struct cf_needs {
    unsigned helpers;
    bool *leaves; /* for each of the graph's names */
} cf_needs;

typedef struct cf_body {
    /* Set by the caller. */
    const cf_graph *graph;
    const char *const *leaves; /* how each is spelt here */
    cf_scope scope;            /* the names in use, which also sets the language */
    const char *on_failure;    /* a statement for when an operation would fail; NULL for no tests */
    cf_needs *needs;

    cf_steps steps;
    struct cf_body_node *nodes;
    const cf_bounded *bounds;
    uint64_t *certain; /* for each node, a bit for each node that computing it always computes */
    size_t temporaries;
    size_t allowance; /* steps that may still be written; at 0 the attempt is given up */
} cf_body;

typedef struct cf_body_node {
    const cf_label *label;
    const char *identifier; /* once it has needed one */
    size_t uses;
    bool is_local;
    bool done;   /* in this block or one around it */
    bool stored; /* and its value is in `identifier` */
} cf_body_node;

/* Appends the declarations and statements that the roots need. Afterwards cf_body_number gives the
 * expression for each root. */
cf_status cf_body_write(cf_body *body, const cf_expr *const *roots, size_t root_count,
                        size_t indent, cf_text *text, cf_error *error);

/* The expression for a step as a number, or as a condition, in brackets if it binds less tightly
 * than `at_least`. */
const char *cf_body_number(cf_body *body, size_t step, cf_precedence at_least);
const char *cf_body_condition(cf_body *body, size_t step, cf_precedence at_least);
const char *cf_body_result(cf_body *body, const cf_expr *root);
const char *cf_body_literal(const cf_body *body, double value);

/* True when a step must be tested first; and the condition under which it would fail. */
bool cf_body_is_guarded(const cf_body *body, size_t step);
const char *cf_body_failure(cf_body *body, size_t index);

bool cf_body_is_python(const cf_body *body);
bool cf_expr_is_condition(const cf_expr *node);

/* Appends `lead`, the expression and the end of the statement, over several lines if need be. */
void cf_body_statement(const cf_body *body, cf_text *text, size_t indent, const char *lead,
                       const char *expression);

#endif
