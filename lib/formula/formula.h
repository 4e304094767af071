/* The formula language: expressions, their text, their derivatives and their values.
 *
 *     cf_pool *pool = cf_pool_new(arena);
 *     cf_equation equation;
 *     CF_TRY(cf_equation_parse(pool, "y = a*x^b", 0, "--model", &equation, error));
 *     const cf_expr *slope = cf_expr_derive(pool, equation.expr, "b");
 *     CF_TRY(cf_arena_check(arena, error));
 *
 * Nodes never change, and within a pool equal expressions are the same pointer. A function that
 * takes a pool accepts nodes of any pool and returns nodes of its own. No function returns a NULL
 * expression: when memory fails, the pool's arena is marked and the result is the number NaN.
 * A pool serves one thread at a time; functions that take none may run in many.
 *
 * NaN stands for a missing value and passes through everything, comparisons, min and max included,
 * unless the answer is known without it: the branch of `if` not taken, `0 and NaN`, `1 or NaN`.
 */
#ifndef CF_FORMULA_FORMULA_H
#define CF_FORMULA_FORMULA_H

#include "core/text.h"

typedef enum cf_op {
    /* No arguments. */
    CF_OP_NUMBER, /* `number`; `name` is "pi" for that constant and NULL otherwise */
    CF_OP_NAME,   /* `name`, without backticks */
    CF_OP_TEXT,   /* `name` holds a string literal's text */
    /* Two arguments. Comparisons and logic give 1 or 0. */
    CF_OP_ADD,
    CF_OP_SUBTRACT,
    CF_OP_MULTIPLY,
    CF_OP_DIVIDE,
    CF_OP_POWER, /* also pow(a, b) */
    CF_OP_LESS,
    CF_OP_LESS_EQUAL,
    CF_OP_GREATER,
    CF_OP_GREATER_EQUAL,
    CF_OP_EQUAL,
    CF_OP_NOT_EQUAL,
    CF_OP_AND,
    CF_OP_OR,
    CF_OP_MIN,
    CF_OP_MAX,
    CF_OP_DERIV, /* deriv(args[0], args[1]), where args[1] is a name */
    /* One argument. */
    CF_OP_NEGATE,
    CF_OP_NOT,
    CF_OP_EXP,
    CF_OP_LN, /* also log */
    CF_OP_LOG10,
    CF_OP_SQRT,
    CF_OP_CBRT,
    CF_OP_ABS,
    CF_OP_SIN,
    CF_OP_COS,
    CF_OP_TAN,
    CF_OP_ASIN,
    CF_OP_ACOS,
    CF_OP_ATAN,
    CF_OP_SINH,
    CF_OP_COSH,
    CF_OP_TANH,
    CF_OP_ERF,
    /* Three arguments. */
    CF_OP_IF,
    /* One or two arguments: the function `water`, differentiated `order` times in each. */
    CF_OP_WATER
} cf_op;

typedef struct cf_pool cf_pool;

typedef struct cf_expr {
    cf_op op;
    size_t arg_count;
    const struct cf_expr *args[3];
    double number;
    const char *name;
    const struct cf_water_function *water;
    unsigned order[2];
    size_t height; /* 1 for a leaf */
    const cf_pool *pool;
} cf_expr;

/* NULL when memory fails, which the functions below accept. */
cf_pool *cf_pool_new(cf_arena *arena);

/* ---- Building. These fold numbers and drop what does nothing: x + 0, 1*x, 0*x, x^1, --x. ---- */

const cf_expr *cf_expr_number(cf_pool *pool, double value);
const cf_expr *cf_expr_name(cf_pool *pool, const char *name); /* copies it */
const cf_expr *cf_expr_unary(cf_pool *pool, cf_op op, const cf_expr *argument);
const cf_expr *cf_expr_binary(cf_pool *pool, cf_op op, const cf_expr *left, const cf_expr *right);
const cf_expr *cf_expr_if(cf_pool *pool, const cf_expr *condition, const cf_expr *then,
                          const cf_expr *otherwise);
/* The operation of `node` on other arguments; a leaf gives itself. */
const cf_expr *cf_expr_with(cf_pool *pool, const cf_expr *node, const cf_expr *const *args);

const cf_expr *cf_expr_add(cf_pool *pool, const cf_expr *left, const cf_expr *right);
const cf_expr *cf_expr_subtract(cf_pool *pool, const cf_expr *left, const cf_expr *right);
const cf_expr *cf_expr_multiply(cf_pool *pool, const cf_expr *left, const cf_expr *right);
const cf_expr *cf_expr_divide(cf_pool *pool, const cf_expr *left, const cf_expr *right);
const cf_expr *cf_expr_power(cf_pool *pool, const cf_expr *base, const cf_expr *exponent);

/* ---- Parsing. The tree is the text as written: 1/3 stays a division, and only -2 is folded. ----
 */

enum {
    CF_PARSE_TEXT = 1, /* allows "strings", and = for == */
    CF_PARSE_DERIV = 2 /* allows deriv(y, x) */
};

/* Parsed trees are no higher than this, so code that recurses over one has stack enough. */
enum { CF_EXPR_MAX_HEIGHT = 5000 };

typedef struct cf_equation {
    const char *name;
    const char *unit; /* "" when none is given */
    const cf_expr *expr;
} cf_equation;

/* `place` ("--model") becomes the error's place; its cause shows the text and marks the character.
 * An equation is `name = expr`, `name (unit) = expr` or `name [unit] = expr`. */
cf_status cf_expr_parse(cf_pool *pool, const char *text, unsigned flags, const char *place,
                        const cf_expr **expr, cf_error *error);
cf_status cf_equation_parse(cf_pool *pool, const char *text, unsigned flags, const char *place,
                            cf_equation *equation, cf_error *error);

/* ---- Inspecting. Check the arena after those that take one. ---- */

/* Every distinct node under the roots, each after its arguments, from left to right. */
size_t cf_expr_nodes(const cf_expr *const *roots, size_t root_count, cf_arena *arena,
                     const cf_expr ***nodes);

/* The distinct names, in order of first appearance. */
size_t cf_expr_names(const cf_expr *expr, cf_arena *arena, const char ***names);

bool cf_expr_uses(const cf_expr *expr, const char *name);
bool cf_expr_uses_any(const cf_expr *expr, const char *const *names, size_t count);
bool cf_expr_is(const cf_expr *expr, double number);
bool cf_op_is_comparison(cf_op op);

/* ---- Rewriting. ---- */

/* Puts values[i] for names[i], all at once, and otherwise keeps the form, except that a + -2*x
 * becomes a - 2*x. The second argument of deriv is left alone. */
const cf_expr *cf_expr_substitute(cf_pool *pool, const cf_expr *expr, const char *const *names,
                                  const cf_expr *const *values, size_t count);
const cf_expr *cf_expr_substitute_numbers(cf_pool *pool, const cf_expr *expr,
                                          const char *const *names, const double *values,
                                          size_t count);
/* The same for any nodes, such as the comparison of a column with a string. */
const cf_expr *cf_expr_replace(cf_pool *pool, const cf_expr *expr, const cf_expr *const *from,
                               const cf_expr *const *to, size_t count);
/* Writes out definitions, each of which may use those before it. */
const cf_expr *cf_expr_inline(cf_pool *pool, const cf_expr *expr, const cf_equation *definitions,
                              size_t count);
/* Rebuilds the expression with the folding constructors. */
const cf_expr *cf_expr_simplify(cf_pool *pool, const cf_expr *expr);

/* The exact, simplified derivative; the number 0 where `name` is not used. Where the rules would
 * give 0 times infinity it takes the limit: x^b by b, sqrt(a*x) by a and exp(-b/x) by b are all 0
 * at x = 0. Comparisons count as constants, and abs has slope 0 at 0. */
const cf_expr *cf_expr_derive(cf_pool *pool, const cf_expr *expr, const char *name);
/* Carries out every deriv(y, x). Substitute for y first. */
const cf_expr *cf_expr_expand_derivs(cf_pool *pool, const cf_expr *expr);

/* ---- Printing. With 0 digits, numbers are exact and the text parses back to the same tree. ----
 */

void cf_expr_print(cf_text *text, const cf_expr *expr, int digits);
const char *cf_expr_text(cf_arena *arena, const cf_expr *expr, int digits);
const char *cf_equation_text(cf_arena *arena, const cf_equation *equation, int digits);
const char *cf_name_text(cf_arena *arena, const char *name); /* in backticks where it needs them */

/* ---- Evaluating. ---- */

/* Computes many expressions at once, each shared part once. It is read-only after compiling, and
 * does not refer to the pool. */
typedef struct cf_program cf_program;

/* `names` gives the order of the operands, and may hold names that are not used. Any other name,
 * a string or a deriv is an error. */
cf_status cf_program_compile(cf_arena *arena, const cf_expr *const *outputs, size_t output_count,
                             const char *const *names, size_t name_count,
                             const cf_program **program, cf_error *error);

/* A column of values, or `scalar` on every row when `column` is NULL. */
typedef struct cf_operand {
    const double *column;
    double scalar;
} cf_operand;

/* Fills outputs[k][0..rows) for each output k that is not NULL; outputs must not overlap operands.
 * What depends on scalars alone is computed once. Many rows are shared among threads. It fails only
 * for want of memory. */
cf_status cf_program_run(const cf_program *program, const cf_operand *operands, size_t rows,
                         double *const *outputs, cf_error *error);

/* One point: a value for each name in, a value for each output out. All NaN if memory fails. */
void cf_program_point(const cf_program *program, const double *values, double *results);

/* One value with no program, for occasional use. A name that is not listed is NaN. */
double cf_expr_value(const cf_expr *expr, const char *const *names, const double *values,
                     size_t count);

/* Why the value is not finite, as a phrase: "the logarithm of -3, in ln(T - 100)", "T is missing".
 * NULL when it is finite. */
const char *cf_expr_explain(cf_arena *arena, const cf_expr *expr, const char *const *names,
                            const double *values, size_t count);

#endif
