/* A formula's closure in plain Python, which needs no compiler. */
#include "code/body.h"

#include <math.h>

typedef struct writer {
    const cf_graph *graph;
    cf_scope scope;
    const char **leaves;
    const char *arguments;
    cf_needs needs;
    cf_text text;
} writer;

static cf_body start_function(writer *to, const char *name, const char *comment)
{
    cf_text_add(&to->text, "\n\n");
    cf_code_line(&to->text, 0, "def %s(%s):", name, to->arguments);
    cf_comment_docstring(&to->text, 4, comment);
    return (cf_body){.graph = to->graph,
                     .leaves = to->leaves,
                     .scope = cf_scope_inside(&to->scope),
                     .needs = &to->needs};
}

static cf_status write_results(writer *to, cf_body body, const cf_expr *const *roots, size_t count,
                               bool as_list, cf_error *error)
{
    CF_TRY(cf_body_write(&body, roots, count, 4, &to->text, error));
    if (!as_list) {
        cf_body_statement(&body, &to->text, 4, "return ", cf_body_result(&body, roots[0]));
        return CF_OK;
    }
    cf_code_line(&to->text, 4, "return [");
    for (size_t k = 0; k < count; k++)
        cf_code_line(&to->text, 8, "%s,", cf_body_result(&body, roots[k]));
    cf_code_line(&to->text, 4, "]");
    return CF_OK;
}

static void write_test(writer *to, size_t indent, const char *value, double low, double high)
{
    cf_code *code = to->graph->code;
    cf_text_printf(
        &to->text, "%*sif not %s %s %s %s:\n%*sreturn False\n", (int)indent, "",
        isfinite(low) ? cf_code_double(code, low) : "-math.inf", isfinite(low) ? "<=" : "<", value,
        isfinite(high) ? cf_arena_printf(&code->arena, "<= %s", cf_code_double(code, high))
                       : "< math.inf",
        (int)indent + 4, "");
}

static cf_status write_in_range(writer *to, const char *name, cf_error *error)
{
    const cf_graph *graph = to->graph;
    cf_body body = start_function(to, name, "Returns True within the validity range.");
    for (size_t i = 0; i < graph->input_count; i++)
        write_test(to, 4, to->leaves[i], graph->bounds[i].low, graph->bounds[i].high);
    if (graph->limit_count > 0) {
        cf_code_line(&to->text, 4, "try:");
        CF_TRY(cf_body_write(&body, graph->limited, graph->limit_count, 8, &to->text, error));
        for (size_t k = 0; k < graph->limit_count; k++) {
            size_t step = cf_walk_find(&body.steps.walk, graph->limited[k]);
            write_test(to, 8, cf_body_number(&body, step, CF_BINDS_SUM), graph->limits[k].min,
                       graph->limits[k].max);
        }
        cf_text_add(&to->text, "    except (ArithmeticError, ValueError):\n        return False\n");
    }
    cf_code_line(&to->text, 4, "return True");
    return CF_OK;
}

/* The checked and batch forms, which only call the others. */
static void write_callers(writer *to, const char *name, const cf_formula_functions *functions)
{
    const char *values[] = {"function", name, "arguments", to->arguments, NULL};
    start_function(to, functions->checked->name,
                   "Returns (0, the value); or (1, None) outside the validity range, or (2, None) "
                   "where the formula has no value.");
    cf_code_template(to->graph->code, &to->text, "code/checked.py", values);
    if (to->graph->input_count == 0)
        return;
    start_function(to, functions->batch->name,
                   "Returns the list of values for sequences of equal length.");
    cf_code_template(to->graph->code, &to->text, "code/batch.py", values);
}

static cf_status write_functions(writer *to, const cf_formula_functions *functions, cf_error *error)
{
    const cf_graph *graph = to->graph;
    cf_scope module = {.arena = graph->arena, .language = CF_LANGUAGE_PYTHON};
    const char *name = cf_scope_add(&module, functions->value->name);
    CF_TRY(write_results(to, start_function(to, name, functions->value->comment), &graph->value, 1,
                         false, error));
    CF_TRY(write_in_range(to, functions->in_range->name, error));
    write_callers(to, name, functions);
    if (!functions->gradient)
        return CF_OK;
    cf_body body = start_function(to, functions->gradient->name,
                                  "Returns the list of derivatives by each argument.");
    return write_results(to, body, graph->gradient, graph->input_count, true, error);
}

static void name_leaves(writer *to)
{
    const cf_graph *graph = to->graph;
    cf_text arguments = {0};
    cf_scope_add(&to->scope, graph->code->closure->name);
    cf_scope_add(&to->scope,
                 cf_arena_printf(graph->arena, "%s_in_range", graph->code->closure->name));
    for (size_t leaf = 0; leaf < graph->name_count; leaf++) {
        if (leaf >= graph->input_count) {
            to->leaves[leaf] = cf_arena_printf(graph->arena, "_%s", graph->identifiers[leaf]);
            continue;
        }
        to->leaves[leaf] = cf_scope_add(&to->scope, graph->names[leaf]);
        cf_text_printf(&arguments, "%s%s", leaf > 0 ? ", " : "", to->leaves[leaf]);
    }
    to->arguments = cf_text_finish(&arguments, graph->arena);
}

/* Water properties and single precision exist only in C, which Python then calls. */
static bool needs_c(const cf_graph *graph)
{
    bool uses_water = false;
    for (size_t k = 0; k <= graph->limit_count; k++) {
        cf_steps steps =
            cf_graph_steps(graph, k < graph->limit_count ? &graph->limited[k] : &graph->value, 1);
        for (size_t i = 0; i < steps.count; i++)
            uses_water |= steps.items[i].node->op == CF_OP_WATER;
    }
    return uses_water || graph->code->options.single;
}

cf_status cf_graph_write_python(const cf_graph *graph, const cf_formula_functions *functions,
                                cf_error *error)
{
    cf_code *code = graph->code;
    writer to = {.graph = graph,
                 .scope = {.arena = graph->arena, .language = CF_LANGUAGE_PYTHON},
                 .leaves = CF_NEW(graph->arena, const char *, graph->name_count),
                 .needs.leaves = CF_NEW(graph->arena, bool, graph->name_count)};
    CF_TRY(cf_code_check(code, error));
    if (needs_c(graph))
        return cf_code_check(code, error);
    name_leaves(&to);
    cf_status status = write_functions(&to, functions, error);
    const char *definitions = cf_text_finish(&to.text, graph->arena);
    CF_TRY(status);

    cf_text text = {0};
    for (size_t leaf = graph->input_count; leaf < graph->name_count; leaf++)
        if (to.needs.leaves[leaf])
            cf_text_printf(&text, "%s%s = %s\n", text.length > 0 ? "" : "\n", to.leaves[leaf],
                           cf_code_double(code, graph->bounds[leaf].low));
    cf_text_add(&text, definitions);
    code->closure->python = cf_text_finish(&text, graph->arena);
    return cf_code_check(code, error);
}
