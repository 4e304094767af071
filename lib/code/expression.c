/* One expression in C or in Python. Brackets keep the formula's order of operations exactly. */
#include "code/body.h"

#include <math.h>
#include <string.h>

/* `?:` binds less tightly than anything; CF_BINDS_OR as `at_least` asks for no brackets at all. */
typedef struct phrase {
    const char *text;
    cf_precedence binds;
} phrase;

enum { LARGEST_DENOMINATOR = 12, LINE_COLUMNS = 80 };

bool cf_body_is_python(const cf_body *body)
{
    return body->scope.language == CF_LANGUAGE_PYTHON;
}

bool cf_expr_is_condition(const cf_expr *node)
{
    return cf_operations[node->op].precedence <= CF_BINDS_COMPARISON;
}

static const char *bracketed(cf_body *body, phrase part, cf_precedence at_least)
{
    return part.binds < at_least ? cf_arena_printf(body->graph->arena, "(%s)", part.text)
                                 : part.text;
}

const char *cf_body_literal(const cf_body *body, double value)
{
    return cf_code_real(body->graph->code, value);
}

/* A third reads better as 1.0 / 3.0 than as sixteen digits, and is the same number. */
static phrase number_phrase(cf_body *body, double value)
{
    const char *digits = cf_body_literal(body, value);
    bool is_long = strlen(cf_code_double(body->graph->code, value)) > 16 && fabs(value) < 100;
    for (int denominator = 3; is_long && denominator <= LARGEST_DENOMINATOR; denominator++) {
        double numerator = round(value * denominator);
        if (numerator / denominator == value)
            return (phrase){cf_arena_printf(body->graph->arena, "%s / %s",
                                            cf_body_literal(body, numerator),
                                            cf_body_literal(body, denominator)),
                            CF_BINDS_PRODUCT};
    }
    return (phrase){digits, *digits == '-' || *digits == '(' ? CF_BINDS_SIGN : CF_BINDS_ATOM};
}

static const char *function_name(cf_body *body, const cf_expr *node)
{
    cf_code *code = body->graph->code;
    const char *name = node->op == CF_OP_LN      ? "log"
                       : node->op == CF_OP_ABS   ? "fabs"
                       : node->op == CF_OP_POWER ? "pow"
                                                 : cf_operations[node->op].spelling;
    bool chooses = node->op == CF_OP_MIN || node->op == CF_OP_MAX;
    if (cf_body_is_python(body))
        return chooses ? name : cf_arena_printf(&code->arena, "math.%s", name);
    if (chooses) {
        body->needs->helpers |= node->op == CF_OP_MIN ? CF_NEEDS_MIN : CF_NEEDS_MAX;
        return cf_arena_printf(&code->arena, "%s_%s", code->closure->name, name);
    }
    if (node->op != CF_OP_WATER)
        return cf_arena_printf(&code->arena, "%s%s", name, code->options.single ? "f" : "");

    code->water_uses[node->water - cf_water_functions] |= node->order[0]   ? CF_WATER_BY_FIRST
                                                          : node->order[1] ? CF_WATER_BY_SECOND
                                                                           : CF_WATER_VALUE;
    cf_text text = {0};
    cf_text_add(&text, code->options.single ? "(float)" : "");
    cf_water_node_name(&text, node);
    return cf_text_finish(&text, &code->arena);
}

static phrase call_phrase(cf_body *body, const cf_graph_step *step)
{
    cf_text text = {0};
    cf_text_printf(&text, "%s(", function_name(body, step->node));
    for (size_t k = 0; k < step->node->arg_count; k++)
        cf_text_printf(&text, "%s%s", k > 0 ? ", " : "",
                       cf_body_number(body, step->args[k], CF_BINDS_OR));
    cf_text_add(&text, ")");
    return (phrase){cf_text_finish(&text, body->graph->arena), CF_BINDS_ATOM};
}

static phrase multiplied_phrase(cf_body *body, const cf_graph_step *step)
{
    double exponent = step->node->args[1]->number;
    const char *base = cf_body_number(body, step->args[0], CF_BINDS_POWER);
    phrase product = {base, CF_BINDS_ATOM};
    for (int factors = 1; factors < fabs(exponent); factors++)
        product = (phrase){cf_arena_printf(body->graph->arena, "%s * %s", product.text, base),
                           CF_BINDS_PRODUCT};
    if (exponent > 0)
        return product;
    return (phrase){cf_arena_printf(body->graph->arena, "%s / %s", cf_body_literal(body, 1),
                                    bracketed(body, product, CF_BINDS_POWER)),
                    CF_BINDS_PRODUCT};
}

static phrase infix_phrase(cf_body *body, const cf_graph_step *step)
{
    const cf_operation *operation = &cf_operations[step->node->op];
    cf_precedence left = operation->precedence + cf_op_is_comparison(step->node->op);
    const char *first = cf_body_number(body, step->args[0], left);
    const char *second = cf_body_number(body, step->args[1], operation->precedence + 1);
    return (phrase){
        cf_arena_printf(body->graph->arena, "%s %s %s", first, operation->spelling, second),
        operation->precedence};
}

/* Compilers ask for brackets where && meets ||. */
static phrase logic_phrase(cf_body *body, const cf_graph_step *step)
{
    cf_arena *arena = body->graph->arena;
    cf_op op = step->node->op;
    bool is_python = cf_body_is_python(body);
    if (op == CF_OP_NOT)
        return (phrase){cf_arena_printf(arena, "%s%s", is_python ? "not " : "!",
                                        cf_body_condition(body, step->args[0], CF_BINDS_POWER)),
                        CF_BINDS_NOT};
    const char *sides[2];
    for (size_t k = 0; k < 2; k++)
        sides[k] = cf_body_condition(body, step->args[k],
                                     step->node->args[k]->op == op ? CF_BINDS_OR : CF_BINDS_NOT);
    const char *sign = is_python ? cf_operations[op].spelling : op == CF_OP_AND ? "&&" : "||";
    return (phrase){cf_arena_printf(arena, "%s %s %s", sides[0], sign, sides[1]),
                    cf_operations[op].precedence};
}

static phrase choice_phrase(cf_body *body, const cf_graph_step *step)
{
    cf_arena *arena = body->graph->arena;
    const char *condition = cf_body_condition(body, step->args[0], CF_BINDS_OR);
    const char *then = cf_body_number(body, step->args[1], CF_BINDS_AND);
    const char *otherwise = cf_body_number(body, step->args[2], CF_BINDS_OR);
    if (cf_body_is_python(body))
        return (phrase){cf_arena_printf(arena, "%s if %s else %s", then, condition, otherwise),
                        CF_BINDS_OR};
    return (phrase){cf_arena_printf(arena, "%s ? %s : %s", condition, then, otherwise),
                    CF_BINDS_OR};
}

static phrase phrase_of(cf_body *body, size_t index)
{
    const cf_graph_step *step = &body->steps.items[index];
    const cf_expr *node = step->node;
    if (body->allowance == 0 || body->graph->arena->failed)
        return (phrase){"", CF_BINDS_ATOM};
    if (body->nodes[index].stored)
        return (phrase){body->nodes[index].identifier, CF_BINDS_ATOM};
    if (cf_expr_is_multiplied_out(node))
        return multiplied_phrase(body, step);
    switch (node->op) {
    case CF_OP_NUMBER:
        return number_phrase(body, node->number);
    case CF_OP_NAME:
        body->needs->leaves[step->leaf] = true;
        return (phrase){body->leaves[step->leaf], CF_BINDS_ATOM};
    case CF_OP_NEGATE:
        return (phrase){cf_arena_printf(body->graph->arena, "-%s",
                                        cf_body_number(body, step->args[0], CF_BINDS_POWER)),
                        CF_BINDS_SIGN};
    case CF_OP_AND:
    case CF_OP_OR:
    case CF_OP_NOT:
        return logic_phrase(body, step);
    case CF_OP_IF:
        return choice_phrase(body, step);
    default:
        return cf_operations[node->op].precedence >= CF_BINDS_POWER ? call_phrase(body, step)
                                                                    : infix_phrase(body, step);
    }
}

const char *cf_body_number(cf_body *body, size_t step, cf_precedence at_least)
{
    phrase value = phrase_of(body, step);
    if (!cf_expr_is_condition(body->steps.items[step].node))
        return bracketed(body, value, at_least);
    if (cf_body_is_python(body))
        return cf_arena_printf(body->graph->arena, "float(%s)", value.text);
    return cf_arena_printf(body->graph->arena, "(%s)%s",
                           cf_code_type_name(body->graph->code, CF_CODE_REAL),
                           bracketed(body, value, CF_BINDS_POWER));
}

const char *cf_body_condition(cf_body *body, size_t step, cf_precedence at_least)
{
    phrase value = phrase_of(body, step);
    if (!cf_expr_is_condition(body->steps.items[step].node))
        value = (phrase){cf_arena_printf(body->graph->arena, "%s != %s",
                                         bracketed(body, value, CF_BINDS_SUM),
                                         cf_body_literal(body, 0)),
                         CF_BINDS_COMPARISON};
    return bracketed(body, value, at_least);
}

const char *cf_body_result(cf_body *body, const cf_expr *root)
{
    return cf_body_number(body, cf_walk_find(&body->steps.walk, root), CF_BINDS_OR);
}

void cf_body_statement(const cf_body *body, cf_text *text, size_t indent, const char *lead,
                       const char *expression)
{
    if (!cf_body_is_python(body)) {
        cf_code_line(text, indent, "%s%s;", lead, expression);
    } else if (indent + strlen(lead) + strlen(expression) <= LINE_COLUMNS) {
        cf_text_printf(text, "%*s%s%s\n", (int)indent, "", lead, expression);
    } else {
        cf_text_printf(text, "%*s%s(\n", (int)indent, "", lead);
        cf_code_line(text, indent + 4, "%s", expression);
        cf_code_line(text, indent, ")");
    }
}
