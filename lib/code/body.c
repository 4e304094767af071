#include "code/body.h"

#include <string.h>

enum {
    INDENT = 4,
    LONGEST_EXPRESSION = 40,      /* in nodes; a longer one is split */
    MOST_BRANCHING_NODES = 20000, /* the sets in `certain` grow as the square of this */
    MOST_COPIES = 10,             /* of the whole, as branches repeat what they share */
    DEEPEST_BLOCK = 60,
    WORD_BITS = 64
};

/* ---- Which nodes are locals ---- */

static bool branches(const cf_expr *node)
{
    return node->op == CF_OP_IF || node->op == CF_OP_AND || node->op == CF_OP_OR;
}

static size_t step_of(const cf_body *body, const cf_expr *node)
{
    return cf_walk_find(&body->steps.walk, node);
}

static void count_uses(cf_body *body, const cf_expr *const *roots, size_t root_count)
{
    const cf_graph *graph = body->graph;
    for (size_t k = 0; k < root_count; k++)
        body->nodes[step_of(body, roots[k])].uses++;
    for (size_t i = 0; i < body->steps.count; i++) {
        const cf_graph_step *step = &body->steps.items[i];
        bool repeats = cf_body_is_guarded(body, i) || (cf_expr_is_multiplied_out(step->node) &&
                                                       !cf_expr_is(step->node->args[1], -1));
        for (size_t k = 0; k < step->node->arg_count; k++)
            body->nodes[step->args[k]].uses += repeats ? 2 : 1;
    }
    for (size_t k = graph->label_count; k-- > 0;) {
        size_t step = step_of(body, graph->labels[k].expr);
        if (step != SIZE_MAX)
            body->nodes[step].label = &graph->labels[k];
    }
}

static void choose_locals(cf_body *body, size_t *lengths)
{
    for (size_t i = 0; i < body->steps.count; i++) {
        const cf_graph_step *step = &body->steps.items[i];
        cf_body_node *node = &body->nodes[i];
        size_t length = 1;
        for (size_t k = 0; k < step->node->arg_count; k++)
            length += lengths[step->args[k]];
        while (length > LONGEST_EXPRESSION) {
            size_t longest = step->args[0];
            for (size_t k = 1; k < step->node->arg_count; k++)
                longest = lengths[step->args[k]] > lengths[longest] ? step->args[k] : longest;
            body->nodes[longest].is_local = true;
            length -= lengths[longest] - 1;
            lengths[longest] = 1;
        }
        bool is_trivial = step->node->height == 2 &&
                          (step->node->op == CF_OP_NEGATE || cf_op_is_comparison(step->node->op));
        node->is_local =
            step->node->arg_count > 0 && (node->label || (node->uses > 1 && !is_trivial));
        lengths[i] = node->is_local ? 1 : length;
    }
}

static size_t set_words(const cf_body *body)
{
    return body->steps.count / WORD_BITS + 1;
}

/* A switch is certain to compute its condition, and whatever both of its sides compute. */
static void find_certain(cf_body *body)
{
    size_t words = set_words(body);
    for (size_t i = 0; i < body->steps.count; i++) {
        const cf_graph_step *step = &body->steps.items[i];
        uint64_t *own = body->certain + i * words;
        size_t always = branches(step->node) ? 1 : step->node->arg_count;
        for (size_t word = 0; word < words; word++) {
            for (size_t k = 0; k < always; k++)
                own[word] |= body->certain[step->args[k] * words + word];
            if (step->node->op == CF_OP_IF)
                own[word] |= body->certain[step->args[1] * words + word] &
                             body->certain[step->args[2] * words + word];
        }
        own[i / WORD_BITS] |= UINT64_C(1) << i % WORD_BITS;
    }
}

static bool is_certain(const cf_body *body, const size_t *roots, size_t root_count, size_t step)
{
    for (size_t k = 0; body->certain && k < root_count; k++)
        if (body->certain[roots[k] * set_words(body) + step / WORD_BITS] >> step % WORD_BITS & 1)
            return true;
    return !body->certain;
}

/* Whether writing a step's expression here would need statements first. */
static bool needs_statements(const cf_body *body, size_t index)
{
    const cf_graph_step *step = &body->steps.items[index];
    if (body->nodes[index].done)
        return false;
    for (size_t k = 0; !body->nodes[index].is_local && k < step->node->arg_count; k++)
        if (needs_statements(body, step->args[k]))
            return true;
    return body->nodes[index].is_local || cf_body_is_guarded(body, index);
}

/* ---- Blocks ---- */

/* C89 wants declarations first. Locals before the first statement are constants with a value, and
 * later ones are declared here and set below. */
typedef struct block {
    size_t indent;
    cf_text constants;
    cf_text variables[2]; /* the names of numbers, and of conditions */
    cf_text statements;
} block;

static const char *type_of(const cf_body *body, bool is_condition)
{
    return cf_code_type_name(body->graph->code, is_condition ? CF_CODE_INT : CF_CODE_REAL);
}

static const char *stem_for(const cf_expr *node)
{
    return node->op == CF_OP_WATER && node->order[0] + node->order[1] == 0
               ? node->water->name + strlen("water_")
               : NULL;
}

static const char *identifier_of(cf_body *body, size_t index)
{
    cf_body_node *node = &body->nodes[index];
    const char *wanted = node->label ? node->label->name : stem_for(body->steps.items[index].node);
    while (!node->identifier && !body->graph->arena->failed) {
        if (wanted)
            node->identifier = cf_scope_add(&body->scope, wanted);
        wanted = cf_arena_printf(body->graph->arena, "t%zu", body->temporaries + 1);
        body->temporaries += !node->identifier;
        wanted = cf_scope_has(&body->scope, wanted) ? NULL : wanted;
    }
    return node->identifier ? node->identifier : "";
}

static void declare(cf_body *body, block *here, size_t index)
{
    cf_text *names = &here->variables[cf_expr_is_condition(body->steps.items[index].node)];
    cf_text_printf(names, "%s%s", names->length > 0 ? ", " : "", identifier_of(body, index));
}

static const char *value_of(cf_body *body, size_t index, bool as_condition)
{
    return (as_condition ? cf_body_condition : cf_body_number)(body, index, CF_BINDS_OR);
}

static void store(cf_body *body, block *here, size_t index)
{
    const cf_label *label = body->nodes[index].label;
    bool is_condition = cf_expr_is_condition(body->steps.items[index].node);
    const char *value = value_of(body, index, is_condition);
    cf_arena *arena = body->graph->arena;
    const char *lead = cf_arena_printf(arena, "%s = ", identifier_of(body, index));
    bool is_constant = !cf_body_is_python(body) && here->statements.length == 0;
    cf_text *text = is_constant ? &here->constants : &here->statements;
    if (is_constant)
        lead = cf_arena_printf(arena, "const %s %s", type_of(body, is_condition), lead);
    else
        declare(body, here, index);
    cf_body_statement(body, text, here->indent, lead, value);
    if (label && *label->unit && text->length > 0) {
        text->length--;
        cf_text_printf(text, cf_body_is_python(body) ? "  # %s\n" : " /* %s */\n",
                       cf_comment_text(arena, label->unit));
    }
    body->nodes[index].stored = true;
}

/* Frees the part at once: a block is copied again at each level that it is nested in. */
static void move_text(cf_text *text, cf_text *part)
{
    cf_text_add(text, cf_text_string(part));
    text->failed |= part->failed;
    cf_text_free(part);
}

static void finish_block(const cf_body *body, block *here, cf_text *text)
{
    cf_arena *arena = body->graph->arena;
    size_t start = text->length;
    move_text(text, &here->constants);
    for (size_t kind = 0; kind < 2; kind++) {
        const char *names = cf_text_finish(&here->variables[kind], arena);
        if (*names && !cf_body_is_python(body))
            cf_code_line(text, here->indent, "%s %s;", type_of(body, kind == 1), names);
    }
    if (text->length > start && here->indent == INDENT)
        cf_text_add(text, "\n");
    move_text(text, &here->statements);
}

static void write_steps(cf_body *body, block *here, const size_t *roots, size_t root_count,
                        size_t end);
static void write_switch(cf_body *body, block *here, size_t index, const char *target);
static void write_sides(cf_body *body, block *here, size_t index, const char *target,
                        const char *keyword);

static bool needs_switch(const cf_body *body, size_t index)
{
    const cf_graph_step *step = &body->steps.items[index];
    for (size_t k = 1; branches(step->node) && k < step->node->arg_count; k++)
        if (needs_statements(body, step->args[k]))
            return true;
    return false;
}

/* Ends a side whose earlier steps are written by setting `target`. */
static void write_outcome(cf_body *body, block *inner, size_t root, const char *target,
                          bool as_condition)
{
    const cf_body_node *node = &body->nodes[root];
    bool switches = !node->done && needs_switch(body, root);
    if (switches && as_condition == cf_expr_is_condition(body->steps.items[root].node)) {
        write_switch(body, inner, root, target);
        return;
    }
    if (switches || node->label || cf_body_is_guarded(body, root))
        write_steps(body, inner, &root, 1, root + 1);
    cf_body_statement(body, &inner->statements, inner->indent,
                      cf_arena_printf(body->graph->arena, "%s = ", target),
                      value_of(body, root, as_condition));
}

/* Argument `side` of a switch. What it computes is forgotten after it. */
static void write_side(cf_body *body, block *outer, const cf_graph_step *step, size_t side,
                       const char *target)
{
    size_t root = step->args[side];
    cf_arena scratch = {0};
    cf_body_node *before =
        body->allowance > 0 ? cf_arena_copy(&scratch, body->nodes, root + 1, sizeof *before) : NULL;
    block inner = {.indent = outer->indent + INDENT};
    if (!before || inner.indent > (size_t)INDENT * DEEPEST_BLOCK) {
        body->graph->arena->failed |= scratch.failed;
        body->allowance = 0;
        cf_arena_release(&scratch);
        return;
    }
    body->allowance--;
    write_steps(body, &inner, &root, 1, root);
    bool is_python = cf_body_is_python(body);
    if (side == 2 && inner.constants.length + inner.statements.length == 0 &&
        !body->nodes[root].done && step->node->args[side]->op == CF_OP_IF &&
        needs_switch(body, root)) {
        write_sides(body, outer, root, target, is_python ? "elif" : "} else if");
    } else {
        if (side == 2)
            cf_code_line(&outer->statements, outer->indent, "%s", is_python ? "else:" : "} else {");
        write_outcome(body, &inner, root, target, step->node->op != CF_OP_IF);
    }
    finish_block(body, &inner, &outer->statements);
    for (size_t i = 0; i <= root; i++) {
        body->nodes[i].done = before[i].done;
        body->nodes[i].stored = before[i].stored;
    }
    cf_arena_release(&scratch);
}

static void write_sides(cf_body *body, block *here, size_t index, const char *target,
                        const char *keyword)
{
    const cf_graph_step *step = &body->steps.items[index];
    cf_arena *arena = body->graph->arena;
    bool is_python = cf_body_is_python(body);
    const char *condition = cf_body_condition(body, step->args[0], CF_BINDS_OR);
    if (step->node->op != CF_OP_IF) {
        cf_body_statement(body, &here->statements, here->indent,
                          cf_arena_printf(arena, "%s = ", target), condition);
        const char *negation = step->node->op == CF_OP_AND ? "" : is_python ? "not " : "!";
        condition = cf_arena_printf(arena, "%s%s", negation, target);
    }
    if (is_python)
        cf_text_printf(&here->statements, "%*s%s %s:\n", (int)here->indent, "", keyword, condition);
    else
        cf_code_line(&here->statements, here->indent, "%s (%s) {", keyword, condition);
    for (size_t side = 1; side < step->node->arg_count; side++)
        write_side(body, here, step, side, target);
}

static void write_switch(cf_body *body, block *here, size_t index, const char *target)
{
    write_sides(body, here, index, target, "if");
    if (!cf_body_is_python(body))
        cf_code_line(&here->statements, here->indent, "}");
}

/* Writes those steps before `end` that the roots are certain to need. */
static void write_steps(cf_body *body, block *here, const size_t *roots, size_t root_count,
                        size_t end)
{
    for (size_t i = 0; i < end && body->allowance > 0; i++) {
        cf_body_node *node = &body->nodes[i];
        if (node->done || !is_certain(body, roots, root_count, i))
            continue;
        body->allowance--;
        if (cf_body_is_guarded(body, i)) {
            cf_code_line(&here->statements, here->indent, "if (%s)", cf_body_failure(body, i));
            cf_code_line(&here->statements, here->indent + INDENT, "%s", body->on_failure);
        }
        if (needs_switch(body, i)) {
            declare(body, here, i);
            write_switch(body, here, i, identifier_of(body, i));
            node->stored = true;
        } else if (node->is_local) {
            store(body, here, i);
        }
        node->done = true;
    }
}

static cf_status analyse(cf_body *body, const cf_expr *const *roots, size_t root_count,
                         bool by_branch, cf_error *error)
{
    cf_arena *arena = body->graph->arena;
    body->steps = cf_graph_steps(body->graph, roots, root_count);
    size_t count = body->steps.count;
    bool has_switch = false;
    for (size_t i = 0; i < count; i++)
        has_switch |= branches(body->steps.items[i].node);
    by_branch = by_branch && has_switch;
    body->allowance = by_branch && count > MOST_BRANCHING_NODES ? 0 : MOST_COPIES * count + 100;
    body->certain =
        by_branch && body->allowance > 0 ? CF_NEW(arena, uint64_t, set_words(body) * count) : NULL;
    body->bounds = cf_graph_bounds(body->graph, &body->steps);
    body->nodes = CF_NEW(arena, cf_body_node, count);
    size_t *lengths = CF_NEW(arena, size_t, count);
    CF_TRY(cf_arena_check(arena, error));
    count_uses(body, roots, root_count);
    choose_locals(body, lengths);
    if (body->certain)
        find_certain(body);
    return CF_OK;
}

static cf_status write_body(cf_body *body, const cf_expr *const *roots, size_t root_count,
                            bool by_branch, size_t indent, cf_text *text, cf_error *error)
{
    size_t *root_steps = CF_NEW(body->graph->arena, size_t, root_count);
    if (!root_steps)
        return cf_no_memory(error);
    CF_TRY(analyse(body, roots, root_count, by_branch, error));
    for (size_t k = 0; k < root_count; k++)
        root_steps[k] = step_of(body, roots[k]);
    /* The user's names are given out first, so that no temporary takes one. */
    for (size_t i = 0; i < body->steps.count; i++)
        if (body->nodes[i].label && body->nodes[i].is_local)
            identifier_of(body, i);

    block top = {.indent = indent};
    write_steps(body, &top, root_steps, root_count, body->steps.count);
    finish_block(body, &top, text);
    return cf_arena_check(body->graph->arena, error);
}

/* Switches that share work in some of their branches can double the code at each level. Then
 * everything is computed once, whichever branch needs it. */
cf_status cf_body_write(cf_body *body, const cf_expr *const *roots, size_t root_count,
                        size_t indent, cf_text *text, cf_error *error)
{
    cf_body fresh = *body;
    fresh.scope = cf_scope_inside(&body->scope);
    cf_text attempt = {0};
    cf_status status = write_body(body, roots, root_count, true, indent, &attempt, error);
    const char *statements = cf_text_finish(&attempt, body->graph->arena);
    if (status != CF_OK || body->allowance > 0) {
        cf_text_add(text, statements);
        return status;
    }
    cf_code *code = body->graph->code;
    cf_warning_add(code->warnings, "all-branches",
                   "the switches of %s are so intertwined that its code computes branches that it "
                   "does not take; where one of those is undefined, the checked form returns 2 and "
                   "the plain one raises an exception flag",
                   code->closure->name);
    *body = fresh;
    return write_body(body, roots, root_count, false, indent, text, error);
}
