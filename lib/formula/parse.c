/* The parser: precedence climbing over the table of operations. */
#include "formula/token.h"
#include "formula/tree.h"
#include "water/water.h"

#include <math.h>
#include <string.h>
#include <strings.h>

enum { MAX_NESTING = 300, MAX_WATER_ORDER = 3, BYTES_SHOWN = 60 };

typedef struct parser {
    cf_pool *pool;
    cf_arena arena; /* for the text of tokens */
    const char *text;
    const char *end;
    unsigned flags;
    const char *place;
    cf_error *error;
    cf_token token; /* the next one */
    int nesting;
} parser;

static void advance(parser *in)
{
    in->token = cf_token_read(in->token.end, in->end);
}

static bool at_operator(const parser *in, cf_op op)
{
    return in->token.type == CF_TOKEN_OPERATOR && in->token.op == op;
}

static bool is_continuation(char byte)
{
    return ((unsigned char)byte & 0xc0) == 0x80;
}

/* Adds the text around `at` to the error's cause, with a mark under that character. */
static void show_position(parser *in, const char *at)
{
    const char *from = at - in->text > BYTES_SHOWN ? at - BYTES_SHOWN : in->text;
    const char *to = in->end - at > BYTES_SHOWN ? at + BYTES_SHOWN : in->end;
    while (from < at && is_continuation(*from))
        from++;
    while (to > at && is_continuation(*to))
        to--;
    const char *ellipsis = from > in->text ? "..." : "";
    cf_text cause = {0};
    cf_text_printf(&cause, "%s, at character %zu\n    %s", in->error->cause,
                   cf_utf8_width(in->text, (size_t)(at - in->text)) + 1, ellipsis);
    for (const char *byte = from; byte < to; byte++)
        cf_text_add_bytes(&cause, (unsigned char)*byte < ' ' ? " " : byte, 1);
    cf_text_add(&cause, to < in->end ? "...\n    " : "\n    ");
    cf_text_repeat(&cause, ' ', strlen(ellipsis) + cf_utf8_width(from, (size_t)(at - from)));
    cf_text_add(&cause, "^");
    if (!cause.failed)
        cf_format(in->error->cause, sizeof in->error->cause, "%s", cf_text_string(&cause));
    cf_text_free(&cause);
}

#define refuse_at(in, at, advice, ...)                                                             \
    (cf_error_set((in)->error, CF_BAD_INPUT, __VA_ARGS__),                                         \
     cf_error_complete((in)->error, (in)->place, advice), show_position(in, at), CF_BAD_INPUT)

static const char *advice_for_character(char character)
{
    if (strchr("[]{}", character))
        return "group with round brackets; a name with other signs in it goes in `backticks`";
    if (strchr("&|!", character))
        return "write the logical operators as and, or, not";
    if (character == '%')
        return "write a share as a fraction, such as 0.05";
    return "a name with signs or spaces in it goes in `backticks`";
}

/* Explains the next token, which does not belong here. */
static void describe_unexpected(parser *in, const char *wanted)
{
    const cf_token *token = &in->token;
    const char *text =
        cf_arena_slice(&in->arena, token->start, (size_t)(token->end - token->start));
    const char *advice = NULL;
    if (token->type == CF_TOKEN_END) {
        cf_error_set(in->error, CF_BAD_INPUT, "the formula ends where %s should be", wanted);
    } else if (token->type == CF_TOKEN_UNCLOSED) {
        cf_error_set(in->error, CF_BAD_INPUT, "this %s is never closed", text);
    } else if (token->type == CF_TOKEN_TOO_LARGE) {
        cf_error_set(in->error, CF_BAD_INPUT, "this number is too large");
    } else if (token->type == CF_TOKEN_UNKNOWN) {
        cf_error_set(in->error, CF_BAD_INPUT, "'%s' has no meaning in a formula", text);
        advice = advice_for_character(*token->start);
    } else {
        cf_error_set(in->error, CF_BAD_INPUT, "found '%.60s' where %s should be", text, wanted);
    }
    if (token->type == CF_TOKEN_COMMA)
        advice = "decimals are written with a point, as in 0.023";
    if (token->type == CF_TOKEN_ASSIGN)
        advice = "compare with ==";
    cf_error_complete(in->error, in->place, advice);
    show_position(in, token->start);
}

#define unexpected(in, wanted) (describe_unexpected(in, wanted), CF_BAD_INPUT)

/* A whole expression was read, and the next token is not the one that should close it. */
static cf_status unexpected_after_value(parser *in, const char *wanted)
{
    cf_token_type type = in->token.type;
    if (type == CF_TOKEN_NUMBER || type == CF_TOKEN_NAME || type == CF_TOKEN_QUOTED_NAME ||
        type == CF_TOKEN_OPEN)
        return refuse_at(in, in->token.start,
                         "multiply with *; write a name that has spaces with underscores or in "
                         "`backticks`",
                         "an operator is missing");
    if (type == CF_TOKEN_CLOSE)
        return refuse_at(in, in->token.start, NULL, "this ')' closes nothing");
    return unexpected(in, wanted);
}

static cf_status close_bracket(parser *in, const char *open)
{
    if (in->token.type == CF_TOKEN_END)
        return refuse_at(in, open, NULL, "this '(' is never closed");
    if (in->token.type != CF_TOKEN_CLOSE)
        return unexpected_after_value(in, "')'");
    advance(in);
    return CF_OK;
}

static cf_status make_node(parser *in, cf_expr shape, const cf_expr **node)
{
    *node = cf_pool_intern(in->pool, shape);
    if ((*node)->height > CF_EXPR_MAX_HEIGHT)
        return refuse_at(in, in->token.start, "split it into parts with --let",
                         "the formula has more than %d operations in a chain", CF_EXPR_MAX_HEIGHT);
    return CF_OK;
}

static cf_status make_binary(parser *in, cf_op op, const cf_expr *left, const cf_expr *right,
                             const cf_expr **node)
{
    return make_node(in, (cf_expr){.op = op, .arg_count = 2, .args = {left, right}}, node);
}

/* ---- Functions ---- */

static bool is_function(cf_op op)
{
    return cf_operations[op].precedence == CF_BINDS_ATOM && cf_operations[op].arity > 0;
}

/* Reads the "_dp" and "_dT" that may follow a water function's name. */
static bool read_orders(const char *suffix, cf_expr *shape)
{
    for (size_t i = 0; i < shape->arg_count; i++) {
        const char *argument = shape->water->domain->arguments[i];
        size_t length = strlen(argument);
        while (strncmp(suffix, "_d", 2) == 0 && strncmp(suffix + 2, argument, length) == 0) {
            shape->order[i]++;
            suffix += 2 + length;
        }
    }
    return *suffix == '\0' && shape->order[0] + shape->order[1] <= MAX_WATER_ORDER;
}

static bool find_function(const char *name, cf_expr *shape)
{
    for (cf_op op = 0; op < CF_OP_WATER; op++) {
        if ((is_function(op) && strcmp(name, cf_operations[op].spelling) == 0) ||
            (op == CF_OP_LN && strcmp(name, "log") == 0) ||
            (op == CF_OP_POWER && strcmp(name, "pow") == 0)) {
            *shape = (cf_expr){.op = op, .arg_count = cf_operations[op].arity};
            return true;
        }
    }
    for (size_t i = 0; i < CF_WATER_FUNCTION_COUNT; i++) {
        const cf_water_function *water = &cf_water_functions[i];
        size_t length = strlen(water->name);
        *shape = (cf_expr){.op = CF_OP_WATER, .arg_count = water->domain->arity, .water = water};
        if (strncmp(name, water->name, length) == 0 && read_orders(name + length, shape))
            return true;
    }
    return false;
}

static const char *closest_function(const char *name)
{
    static const char *const other_spellings[][2] = {
        {"lg", "log10"},    {"tg", "tan"},      {"th", "tanh"},     {"sh", "sinh"},
        {"ch", "cosh"},     {"arctan", "atan"}, {"arctg", "atan"},  {"arcsin", "asin"},
        {"arccos", "acos"}, {"fabs", "abs"},    {"power", "pow"},   {"where", "if"},
        {"ifelse", "if"},   {"minimum", "min"}, {"maximum", "max"}, {"diff", "deriv"}};
    for (size_t i = 0; i < CF_COUNT(other_spellings); i++)
        if (strcasecmp(name, other_spellings[i][0]) == 0)
            return other_spellings[i][1];
    const char *names[CF_OP_COUNT + CF_WATER_FUNCTION_COUNT] = {"log", "pow"};
    size_t count = 2;
    for (cf_op op = 0; op < CF_OP_WATER; op++)
        if (is_function(op))
            names[count++] = cf_operations[op].spelling;
    for (size_t i = 0; i < CF_WATER_FUNCTION_COUNT; i++)
        names[count++] = cf_water_functions[i].name;
    return strlen(name) > 1 ? cf_closest(name, names, count) : NULL;
}

static cf_status unknown_function(parser *in, const char *name, const char *at)
{
    const char *closest = closest_function(name);
    const char *advice = closest
                             ? cf_arena_printf(&in->arena, "did you mean '%s'?", closest)
                             : cf_arena_printf(&in->arena, "to multiply, write %.60s*(...)", name);
    return refuse_at(in, at, advice, "there is no function '%.60s'", name);
}

static cf_status parse_level(parser *in, cf_precedence lowest, const cf_expr **expr);

static cf_status wrong_count(parser *in, const cf_token *name, const cf_expr *shape, size_t given)
{
    const char *advice = NULL;
    if (shape->op == CF_OP_IF)
        advice = "write if(condition, value when true, value when false)";
    else if (shape->op == CF_OP_WATER)
        advice = cf_arena_printf(&in->arena, "it takes %s", shape->water->domain->range);
    else if (given > shape->arg_count)
        advice = "decimals are written with a point, as in 0.023";
    return refuse_at(in, name->start, advice, "%s takes %zu argument%s, not %zu",
                     cf_token_text(&in->arena, name), shape->arg_count, cf_plural(shape->arg_count),
                     given);
}

/* min, max and deriv take any further arguments as further calls: min(a, b, c), deriv(y, x, x). */
static cf_status parse_arguments(parser *in, const cf_token *name, cf_expr *shape)
{
    bool chains = shape->op == CF_OP_MIN || shape->op == CF_OP_MAX || shape->op == CF_OP_DERIV;
    const char *open = in->token.start;
    size_t given = 0;
    advance(in);
    for (bool more = in->token.type != CF_TOKEN_CLOSE; more; given++) {
        const char *start = in->token.start;
        const cf_expr *argument;
        CF_TRY(parse_level(in, CF_BINDS_OR, &argument));
        if (shape->op == CF_OP_DERIV && given > 0 && argument->op != CF_OP_NAME)
            return refuse_at(in, start, "write deriv(y, x), or deriv(y, x, x) for a second one",
                             "a derivative is taken by a name");
        if (chains && given >= 2) {
            CF_TRY(make_node(in, *shape, &shape->args[0]));
            shape->args[1] = argument;
        } else if (given < shape->arg_count) {
            shape->args[given] = argument;
        }
        more = in->token.type == CF_TOKEN_COMMA;
        if (more)
            advance(in);
    }
    CF_TRY(close_bracket(in, open));
    if (given < shape->arg_count || (given > shape->arg_count && !chains))
        return wrong_count(in, name, shape, given);
    return CF_OK;
}

static cf_status parse_call(parser *in, const cf_token *name, const cf_expr **expr)
{
    const char *spelling = cf_token_text(&in->arena, name);
    cf_expr shape;
    if (!find_function(spelling, &shape))
        return unknown_function(in, spelling, name->start);
    if (shape.op == CF_OP_DERIV && !(in->flags & CF_PARSE_DERIV))
        return refuse_at(in, name->start, NULL, "deriv can be used only in --require");
    CF_TRY(parse_arguments(in, name, &shape));
    return make_node(in, shape, expr);
}

/* ---- Expressions ---- */

static cf_status parse_atom(parser *in, const cf_expr **expr)
{
    cf_token token = in->token;
    if (token.type == CF_TOKEN_STRING && !(in->flags & CF_PARSE_TEXT))
        return refuse_at(in, token.start, "a name with spaces goes in `backticks`",
                         "text in quotes can be used only to compare with a column of text");
    if (token.type != CF_TOKEN_NUMBER && token.type != CF_TOKEN_NAME &&
        token.type != CF_TOKEN_QUOTED_NAME && token.type != CF_TOKEN_STRING &&
        token.type != CF_TOKEN_OPEN)
        return unexpected(in, "a number, a name or '('");
    advance(in);
    if (token.type == CF_TOKEN_OPEN) {
        CF_TRY(parse_level(in, CF_BINDS_OR, expr));
        return close_bracket(in, token.start);
    }
    if (token.type == CF_TOKEN_NUMBER)
        return make_node(in, (cf_expr){.op = CF_OP_NUMBER, .number = token.number}, expr);
    if (token.type == CF_TOKEN_NAME && in->token.type == CF_TOKEN_OPEN)
        return parse_call(in, &token, expr);

    cf_expr shape = {.op = token.type == CF_TOKEN_STRING ? CF_OP_TEXT : CF_OP_NAME,
                     .name = cf_token_text(&in->arena, &token)};
    if (token.type == CF_TOKEN_NAME && strcmp(shape.name, "pi") == 0)
        shape = (cf_expr){.op = CF_OP_NUMBER, .number = M_PI, .name = "pi"};
    if (shape.op == CF_OP_NAME && *shape.name == '\0')
        return refuse_at(in, token.start, NULL, "this name is empty");
    return make_node(in, shape, expr);
}

static cf_status parse_operand(parser *in, cf_precedence lowest, const cf_expr **expr)
{
    while (at_operator(in, CF_OP_ADD))
        advance(in);
    bool is_not = at_operator(in, CF_OP_NOT) && lowest <= CF_BINDS_NOT;
    if (is_not || at_operator(in, CF_OP_SUBTRACT)) {
        cf_expr shape = {.op = is_not ? CF_OP_NOT : CF_OP_NEGATE, .arg_count = 1};
        advance(in);
        CF_TRY(parse_level(in, cf_operations[shape.op].precedence, &shape.args[0]));
        return make_node(in, shape, expr);
    }
    CF_TRY(parse_atom(in, expr));
    if (in->token.type != CF_TOKEN_SUPERSCRIPT)
        return CF_OK;
    const cf_expr *exponent = cf_expr_number(in->pool, in->token.number);
    advance(in);
    return make_binary(in, CF_OP_POWER, *expr, exponent, expr);
}

static bool next_binary_operator(const parser *in, cf_op *op)
{
    if (in->token.type == CF_TOKEN_ASSIGN && (in->flags & CF_PARSE_TEXT)) {
        *op = CF_OP_EQUAL;
        return true;
    }
    *op = in->token.op;
    return in->token.type == CF_TOKEN_OPERATOR && *op != CF_OP_NOT;
}

/* Reads as far as the operators bind at least as tightly as `lowest`. */
static cf_status parse_level(parser *in, cf_precedence lowest, const cf_expr **expr)
{
    if (++in->nesting > MAX_NESTING)
        return refuse_at(in, in->token.start, "split it into parts with --let",
                         "the formula is nested too deeply");
    CF_TRY(parse_operand(in, lowest, expr));
    const cf_expr *compared = NULL; /* a < b < c means a < b and b < c */
    cf_op op;
    while (next_binary_operator(in, &op) && cf_operations[op].precedence >= lowest) {
        const cf_expr *right;
        advance(in);
        CF_TRY(parse_level(in, op == CF_OP_POWER ? CF_BINDS_SIGN : cf_operations[op].precedence + 1,
                           &right));
        const cf_expr *operand = right;
        if (compared && cf_op_is_comparison(op))
            CF_TRY(make_binary(in, op, compared, right, &operand));
        CF_TRY(make_binary(in, operand != right ? CF_OP_AND : op, *expr, operand, expr));
        compared = cf_op_is_comparison(op) ? right : NULL;
    }
    in->nesting--;
    return CF_OK;
}

static cf_status parse_to_end(parser *in, const cf_expr **expr)
{
    CF_TRY(parse_level(in, CF_BINDS_OR, expr));
    return in->token.type == CF_TOKEN_END ? CF_OK : unexpected_after_value(in, "an operator");
}

/* ---- Equations ---- */

/* The pool keeps strings as nodes. */
static const char *keep(parser *in, const char *string)
{
    const char *kept = cf_expr_name(in->pool, string)->name;
    return kept ? kept : "";
}

/* A unit may hold brackets of its own, as in (W/(m^2 K)). */
static cf_status parse_unit(parser *in, const char **unit)
{
    const char *open = in->token.start;
    const char *at = open;
    for (int depth = 0; depth > 0 || at == open; at++) {
        if (*at == '\0' || *at == '=')
            return refuse_at(in, open, NULL, "this '%c' is never closed", *open);
        depth += (*at == '(' || *at == '[') - (*at == ')' || *at == ']');
    }
    *unit = keep(in, cf_trim(&in->arena, open + 1, (size_t)(at - open - 2)));
    in->token.end = at;
    advance(in);
    return CF_OK;
}

static cf_status parse_equation(parser *in, cf_equation *equation)
{
    const char *one_name = "define the quantity with --let 'z = ...' and put z on the left; write "
                           "a name that has spaces with underscores or in `backticks`";
    cf_token name = in->token;
    if (!strchr(in->text, '='))
        return refuse_at(in, name.start, "write it as NAME = EXPRESSION, such as 'y = a*x^b'",
                         "the formula has no '='");
    if (name.type != CF_TOKEN_NAME && name.type != CF_TOKEN_QUOTED_NAME)
        return refuse_at(in, name.start, one_name, "the left side must be one name");
    *equation = (cf_equation){.name = keep(in, cf_token_text(&in->arena, &name)), .unit = ""};
    advance(in);
    cf_expr function;
    bool is_plain = name.type == CF_TOKEN_NAME;
    if (is_plain && *name.end == '(' && find_function(equation->name, &function))
        return refuse_at(in, name.start,
                         function.op == CF_OP_LN || function.op == CF_OP_LOG10
                             ? "to fit in logarithms, write 'y = ...' and add --error log"
                             : one_name,
                         "the left side must be one name");
    if (*equation->name == '\0' || (is_plain && strcmp(equation->name, "pi") == 0))
        return refuse_at(in, name.start, "choose another", "this name cannot be defined");
    if (*in->token.start == '(' || *in->token.start == '[')
        CF_TRY(parse_unit(in, &equation->unit));
    if (at_operator(in, CF_OP_EQUAL))
        return refuse_at(in, in->token.start, "write a single =", "== is a comparison");
    if (in->token.type != CF_TOKEN_ASSIGN)
        return refuse_at(in, in->token.start, one_name, "the left side must be one name");
    advance(in);
    return parse_to_end(in, &equation->expr);
}

static parser start(cf_pool *pool, const char *text, unsigned flags, const char *place,
                    cf_error *error)
{
    const char *end = text + strlen(text);
    return (parser){.pool = pool,
                    .text = text,
                    .end = end,
                    .flags = flags,
                    .place = place,
                    .error = error,
                    .token = cf_token_read(text, end)};
}

/* A failed allocation may have looked like a mistake in the text, so it takes precedence. */
static cf_status finish(parser *in, cf_status status)
{
    if (in->arena.failed)
        cf_pool_fail(in->pool);
    cf_arena_release(&in->arena);
    CF_TRY(cf_pool_check(in->pool, in->error));
    return status;
}

cf_status cf_expr_parse(cf_pool *pool, const char *text, unsigned flags, const char *place,
                        const cf_expr **expr, cf_error *error)
{
    parser in = start(pool, text, flags, place, error);
    return finish(&in, parse_to_end(&in, expr));
}

cf_status cf_equation_parse(cf_pool *pool, const char *text, unsigned flags, const char *place,
                            cf_equation *equation, cf_error *error)
{
    parser in = start(pool, text, flags, place, error);
    return finish(&in, parse_equation(&in, equation));
}
