/* Expressions as text, with only the brackets that they need. */
#include "core/number.h"
#include "formula/token.h"
#include "formula/tree.h"

#include <math.h>
#include <string.h>

/* Written out, nested definitions can double in length at each level. */
enum { LONGEST_TEXT = 1 << 26 };

static void print_quoted(cf_text *text, const char *string, char quote)
{
    cf_text_repeat(text, quote, 1);
    for (; *string; string++)
        cf_text_repeat(text, *string, *string == quote ? 2 : 1);
    cf_text_repeat(text, quote, 1);
}

static void print_name(cf_text *text, const char *name)
{
    const char *end = name + strlen(name);
    cf_token token = cf_token_read(name, end);
    if (token.type == CF_TOKEN_NAME && token.start == name && token.end == end &&
        strcmp(name, "pi") != 0)
        cf_text_add(text, name);
    else
        print_quoted(text, name, '`');
}

static void print_leaf(cf_text *text, const cf_expr *leaf, int digits)
{
    if (leaf->op == CF_OP_NAME)
        print_name(text, leaf->name);
    else if (leaf->op == CF_OP_TEXT)
        print_quoted(text, leaf->name, '"');
    else if (leaf->name)
        cf_text_add(text, leaf->name);
    else if (!isfinite(leaf->number))
        cf_text_printf(text, "(%d/0)", (leaf->number > 0) - (leaf->number < 0));
    else if (digits > 0)
        cf_text_add(text, cf_rounded(leaf->number, digits).text);
    else
        cf_text_add(text, cf_exact(leaf->number).text);
}

static cf_precedence precedence_of(const cf_expr *node)
{
    bool negative = node->op == CF_OP_NUMBER && signbit(node->number) && isfinite(node->number);
    return negative ? CF_BINDS_SIGN : cf_operations[node->op].precedence;
}

static bool needs_brackets(const cf_expr *parent, size_t index)
{
    cf_precedence outer = precedence_of(parent);
    cf_precedence inner = precedence_of(parent->args[index]);
    if (outer == CF_BINDS_ATOM)
        return false;
    if (inner == CF_BINDS_SIGN && index == 1 && outer >= CF_BINDS_SUM)
        return true; /* for the eye: a*(-b) */
    if (inner != outer)
        return inner < outer;
    /* a^(b^c) needs none, but few readers would be sure of that. */
    return index == 1 || outer == CF_BINDS_POWER || outer == CF_BINDS_COMPARISON ||
           outer == CF_BINDS_SIGN;
}

/* What stands before a node's argument, or after the last when `index` is their number. */
static void print_between(cf_text *text, const cf_expr *node, size_t index)
{
    const cf_operation *operation = &cf_operations[node->op];
    if (index > 0 && needs_brackets(node, index - 1))
        cf_text_add(text, ")");
    if (operation->precedence == CF_BINDS_ATOM) {
        if (index == 0 && node->op == CF_OP_WATER)
            cf_water_node_name(text, node);
        if (index == 0)
            cf_text_printf(text, "%s(", operation->spelling);
        else
            cf_text_add(text, index < node->arg_count ? ", " : ")");
    } else if (index + 1 == node->arg_count) {
        const char *space = operation->precedence <= CF_BINDS_SUM ? " " : "";
        cf_text_printf(text, "%s%s%s", index > 0 ? space : "", operation->spelling, space);
    }
    if (index < node->arg_count && needs_brackets(node, index))
        cf_text_add(text, "(");
}

void cf_expr_print(cf_text *text, const cf_expr *expr, int digits)
{
    typedef struct step {
        const cf_expr *node;
        size_t next_argument;
    } step;
    cf_arena arena = {0};
    step *path = CF_NEW(&arena, step, expr->height);
    size_t start = text->length;
    size_t depth = 0;
    if (path)
        path[depth++] = (step){expr, 0};
    while (depth > 0 && !text->failed && text->length - start < LONGEST_TEXT) {
        const cf_expr *node = path[depth - 1].node;
        size_t index = path[depth - 1].next_argument++;
        if (node->arg_count == 0)
            print_leaf(text, node, digits);
        else
            print_between(text, node, index);
        if (index < node->arg_count)
            path[depth++] = (step){node->args[index], 0};
        else
            depth--;
    }
    text->failed |= !path || depth > 0;
    cf_arena_release(&arena);
}

const char *cf_expr_text(cf_arena *arena, const cf_expr *expr, int digits)
{
    cf_text text = {0};
    cf_expr_print(&text, expr, digits);
    return cf_text_finish(&text, arena);
}

const char *cf_equation_text(cf_arena *arena, const cf_equation *equation, int digits)
{
    cf_text text = {0};
    print_name(&text, equation->name);
    if (equation->unit && *equation->unit)
        cf_text_printf(&text, " (%s)", equation->unit);
    cf_text_add(&text, " = ");
    cf_expr_print(&text, equation->expr, digits);
    return cf_text_finish(&text, arena);
}

const char *cf_name_text(cf_arena *arena, const char *name)
{
    cf_text text = {0};
    print_name(&text, name);
    return cf_text_finish(&text, arena);
}
