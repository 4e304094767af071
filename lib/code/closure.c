/* The five C functions of a formula's closure. */
#include "code/body.h"

#include "core/number.h"

#include <math.h>
#include <string.h>

enum { AGREEMENT_SAMPLE = 2048 };

/* A rearranged formula is used only if it stays this near to the formula as written. */
static const double agreement = 4e-13;

static const struct {
    unsigned flag;
    const char *name;
} helpers[] = {{CF_NEEDS_MIN, "min"},
               {CF_NEEDS_MAX, "max"},
               {CF_NEEDS_PRODUCT_TEST, "can_multiply"},
               {CF_NEEDS_QUOTIENT_TEST, "can_divide"},
               {CF_NEEDS_POWER_TEST, "can_raise"}};

typedef struct writer {
    const cf_graph *graph;
    cf_code *code;
    cf_scope scope;
    cf_formula_functions functions;
    const char *out, *grad, *count, *row; /* identifiers that no input has */
    cf_needs needs;                       /* of all the functions */
    cf_text text;
} writer;

/* ---- Declarations ---- */

static const char *value_comment(const writer *to)
{
    static const char *const outside[] = {
        [CF_OUTSIDE_EXTRAPOLATE] = "the formula is extrapolated",
        [CF_OUTSIDE_CLAMP] = "each input is held at its nearest limit",
        [CF_OUTSIDE_LINEAR] = "it continues along the tangent at the nearest point of the range"};
    const cf_code_variable *output = &to->code->closure->output;
    return cf_arena_printf(&to->code->arena, "Returns %s%s%s. Outside the validity range %s.",
                           output->name, *output->unit ? ", in " : "", output->unit,
                           outside[to->code->options.outside]);
}

static const cf_code_function *declare(writer *to, const char *suffix, const char *comment,
                                       cf_code_type returns, const cf_code_item *last)
{
    cf_code_function function = {.suffix = suffix, .comment = comment, .returns = returns};
    cf_code_take_inputs(to->code, &function, NULL, last);
    return cf_code_declare(to->code, function);
}

static const cf_code_function *declare_batch(writer *to, cf_code_item out)
{
    cf_code *code = to->code;
    cf_code_item count = {.name = to->count, .type = CF_CODE_SIZE, .meaning = "number of points"};
    cf_code_function batch = {
        .suffix = "batch",
        .comment =
            cf_arena_printf(&code->arena, "Computes %s points. %s may be one of the input arrays.",
                            to->count, to->out)};
    cf_code_take_inputs(code, &batch, &count, &out);
    cf_code_item *arrays =
        cf_arena_copy(&code->arena, batch.arguments, batch.argument_count, sizeof *arrays);
    for (size_t i = 1; arrays && i < batch.argument_count; i++)
        arrays[i].length = CF_CODE_EACH_ROW;
    batch.arguments = arrays ? arrays : batch.arguments;
    return cf_code_declare(code, batch);
}

static void declare_functions(writer *to)
{
    const cf_graph *graph = to->graph;
    cf_arena *arena = graph->arena;
    const char *output = to->code->closure->output.name;
    cf_code_item out = {to->out, CF_CODE_REAL, 1, true, output, NULL};
    cf_code_item grad = {to->grad, CF_CODE_REAL,          graph->input_count,
                         true,     "partial derivatives", graph->identifiers};
    cf_formula_functions *functions = &to->functions;
    functions->value = declare(to, "", value_comment(to), CF_CODE_REAL, NULL);
    functions->in_range =
        declare(to, "in_range", "Returns 1 within the validity range, and 0 outside it or for NaN.",
                CF_CODE_INT, NULL);
    functions->checked = declare(
        to, "checked",
        cf_arena_printf(arena,
                        "Tests before it computes, so that no input can raise an invalid, "
                        "division-by-zero or overflow exception. Returns 0 and sets *%s; or leaves "
                        "*%s alone and returns 1 outside the validity range, or 2 where the "
                        "formula has no value.",
                        to->out, to->out),
        CF_CODE_INT, &out);
    if (graph->input_count > 0)
        functions->gradient = declare(
            to, "gradient",
            cf_arena_printf(arena, "Sets %s[k] to the derivative of %s by argument k, from 0.",
                            to->grad, output),
            CF_CODE_VOID, &grad);
    functions->batch = declare_batch(to, out);
}

/* ---- Definitions ---- */

static cf_body start_function(writer *to, const cf_code_function *function, cf_needs *own)
{
    *own = (cf_needs){.leaves = CF_NEW(to->graph->arena, bool, to->graph->name_count)};
    cf_text_printf(&to->text, "%s\n{\n", function->signature);
    return (cf_body){.graph = to->graph,
                     .leaves = to->graph->identifiers,
                     .scope = cf_scope_inside(&to->scope),
                     .needs = own};
}

/* Notes what the function needed, and tells the compiler of inputs that it does not use. */
static void note_needs(writer *to, const cf_needs *own, bool names_unused)
{
    to->needs.helpers |= own->helpers;
    for (size_t leaf = 0; leaf < to->graph->name_count; leaf++) {
        to->needs.leaves[leaf] |= own->leaves[leaf];
        if (names_unused && leaf < to->graph->input_count && !own->leaves[leaf])
            cf_code_line(&to->text, 4, "(void)%s;", to->graph->identifiers[leaf]);
    }
}

static cf_status write_value(writer *to, cf_error *error)
{
    cf_needs needs;
    cf_body body = start_function(to, to->functions.value, &needs);
    CF_TRY(cf_body_write(&body, &to->graph->value, 1, 4, &to->text, error));
    const char *result = cf_body_result(&body, to->graph->value);
    note_needs(to, &needs, true);
    cf_body_statement(&body, &to->text, 4, "return ", result);
    cf_text_add(&to->text, "}\n\n");
    return CF_OK;
}

static const char *within(cf_code *code, const char *value, double low, double high)
{
    cf_arena *arena = &code->arena;
    const char *above = cf_arena_printf(arena, "%s >= %s", value, cf_code_real(code, low));
    const char *below = cf_arena_printf(arena, "%s <= %s", value, cf_code_real(code, high));
    if (isfinite(low) && isfinite(high))
        return cf_arena_printf(arena, "%s && %s", above, below);
    return isfinite(low) ? above : isfinite(high) ? below : "1";
}

static void write_input_tests(writer *to)
{
    const cf_graph *graph = to->graph;
    double largest = cf_code_magnitudes(to->code).input;
    if (graph->input_count > 0)
        cf_code_comment(&to->text, 4,
                        "NaN comes first: comparing it by size would raise an exception.%s",
                        cf_graph_is_bounded(graph) ? ""
                                                   : " Where the model states no limit, a large "
                                                     "one keeps out infinities and overflow.");
    for (size_t i = 0; i < graph->input_count; i++) {
        const char *name = graph->identifiers[i];
        cf_interval range = graph->bounds[i];
        cf_code_line(&to->text, 4, "if (%s != %s || %s < %s || %s > %s)", name, name, name,
                     cf_code_real(to->code, isfinite(range.low) ? range.low : -largest), name,
                     cf_code_real(to->code, isfinite(range.high) ? range.high : largest));
        cf_code_line(&to->text, 8, "return 0;");
    }
}

static cf_status write_limit_tests(writer *to, cf_body *body, cf_error *error)
{
    const cf_graph *graph = to->graph;
    body->on_failure = "return 0;";
    cf_code_line(&to->text, 4, "{");
    CF_TRY(cf_body_write(body, graph->limited, graph->limit_count, 8, &to->text, error));
    cf_text tests = {0};
    for (size_t k = 0; k < graph->limit_count; k++) {
        size_t step = cf_walk_find(&body->steps.walk, graph->limited[k]);
        cf_text_printf(&tests, "%s%s", k > 0 ? " && " : "",
                       within(to->code, cf_body_number(body, step, CF_BINDS_SUM),
                              graph->limits[k].min, graph->limits[k].max));
    }
    cf_body_statement(body, &to->text, 8, "return ", cf_text_finish(&tests, graph->arena));
    cf_code_line(&to->text, 4, "}");
    return CF_OK;
}

static cf_status write_in_range(writer *to, cf_error *error)
{
    cf_needs needs;
    cf_body body = start_function(to, to->functions.in_range, &needs);
    CF_TRY(cf_code_check(to->code, error));
    write_input_tests(to);
    if (to->graph->limit_count > 0)
        CF_TRY(write_limit_tests(to, &body, error));
    else
        cf_code_line(&to->text, 4, "return 1;");
    note_needs(to, &needs, false);
    cf_text_add(&to->text, "}\n\n");
    return CF_OK;
}

static const char *call_of(writer *to, const cf_code_function *function)
{
    cf_text call = {0};
    cf_text_printf(&call, "%s(", function->name);
    for (size_t i = 0; i < to->graph->input_count; i++)
        cf_text_printf(&call, "%s%s", i > 0 ? ", " : "", to->graph->identifiers[i]);
    cf_text_add(&call, ")");
    return cf_text_finish(&call, to->graph->arena);
}

static bool needs_guards(const cf_graph *graph)
{
    cf_steps steps = cf_graph_steps(graph, &graph->inside, 1);
    const cf_bounded *bounds = cf_graph_bounds(graph, &steps);
    for (size_t i = 0; bounds && i < steps.count; i++)
        if (bounds[i].outside_domain || bounds[i].may_overflow)
            return true;
    return false;
}

static cf_status write_checked(writer *to, cf_error *error)
{
    const cf_graph *graph = to->graph;
    const char *lead = cf_arena_printf(graph->arena, "*%s = ", to->out);
    cf_needs needs;
    cf_body body = start_function(to, to->functions.checked, &needs);
    CF_TRY(cf_code_check(to->code, error));
    cf_code_line(&to->text, 4, "if (!%s)", call_of(to, to->functions.in_range));
    cf_code_line(&to->text, 8, "return 1;");
    if (needs_guards(graph) || graph->value != graph->inside) {
        body.on_failure = "return 2;";
        cf_code_line(&to->text, 4, "{");
        CF_TRY(cf_body_write(&body, &graph->inside, 1, 8, &to->text, error));
        cf_body_statement(&body, &to->text, 8, lead, cf_body_result(&body, graph->inside));
        cf_code_line(&to->text, 4, "}");
    } else {
        cf_body_statement(&body, &to->text, 4, lead, call_of(to, to->functions.value));
    }
    note_needs(to, &needs, false);
    cf_text_add(&to->text, "    return 0;\n}\n\n");
    return CF_OK;
}

static cf_status write_gradient(writer *to, cf_error *error)
{
    const cf_graph *graph = to->graph;
    cf_needs needs;
    cf_body body = start_function(to, to->functions.gradient, &needs);
    CF_TRY(cf_body_write(&body, graph->gradient, graph->input_count, 4, &to->text, error));
    cf_text results = {0};
    for (size_t i = 0; i < graph->input_count; i++)
        cf_body_statement(&body, &results, 4,
                          cf_arena_printf(graph->arena, "%s[%zu] = ", to->grad, i),
                          cf_body_result(&body, graph->gradient[i]));
    note_needs(to, &needs, true);
    cf_text_printf(&to->text, "%s}\n\n", cf_text_finish(&results, graph->arena));
    return CF_OK;
}

/* The formula stands in the loop itself: a compiler vectorises only what it can see, and need not
 * inline a long function. */
static cf_status write_batch(writer *to, cf_error *error)
{
    const cf_graph *graph = to->graph;
    const char **leaves =
        cf_arena_copy(graph->arena, graph->identifiers, graph->name_count, sizeof *leaves);
    for (size_t i = 0; leaves && i < graph->input_count; i++)
        leaves[i] = cf_arena_printf(graph->arena, "%s[%s]", leaves[i], to->row);
    cf_needs needs;
    cf_body body = start_function(to, to->functions.batch, &needs);
    body.leaves = leaves;
    cf_text_printf(&to->text, "    size_t %s;\n\n    for (%s = 0; %s < %s; %s++) {\n", to->row,
                   to->row, to->row, to->count, to->row);
    CF_TRY(cf_body_write(&body, &graph->value, 1, 8, &to->text, error));
    cf_body_statement(&body, &to->text, 8,
                      cf_arena_printf(graph->arena, "%s[%s] = ", to->out, to->row),
                      cf_body_result(&body, graph->value));
    cf_code_line(&to->text, 4, "}");
    note_needs(to, &needs, true);
    cf_text_add(&to->text, "}\n\n");
    return CF_OK;
}

static void write_constants_and_helpers(writer *to)
{
    const cf_graph *graph = to->graph;
    cf_code *code = to->code;
    size_t start = code->source.length;
    for (size_t leaf = graph->input_count; leaf < graph->name_count; leaf++)
        if (to->needs.leaves[leaf])
            cf_code_line(&code->source, 0, "static const %s %s = %s;",
                         cf_code_type_name(code, CF_CODE_REAL), graph->identifiers[leaf],
                         cf_code_real(code, graph->bounds[leaf].low));
    cf_text_add(&code->source, code->source.length > start ? "\n" : "");

    double largest = cf_code_magnitudes(code).result;
    const char *values[] = {"largest", cf_code_double(code, largest), "logarithm",
                            cf_code_double(code, floor(log(largest))), NULL};
    for (size_t k = 0; k < CF_COUNT(helpers); k++)
        if (to->needs.helpers & helpers[k].flag)
            cf_code_template(code, &code->source,
                             cf_arena_printf(&code->arena, "code/%s.c", helpers[k].name), values);
}

/* ---- The whole ---- */

static const char *own_name(const writer *to, const char *suffix)
{
    return cf_arena_printf(&to->code->arena, "%s_%s", to->code->closure->name, suffix);
}

/* The constant A of d_closure is d_A, unless that could be a name of the system's, like time_t. */
static const char *constant_name(const writer *to, const char *name)
{
    const char *closure = to->code->closure->name;
    const char *ending = strrchr(closure, '_');
    if (!ending || strcmp(ending, "_closure") != 0 || strcmp(name, "t") == 0 ||
        strcmp(name, "r") == 0)
        return own_name(to, name);
    return cf_arena_printf(&to->code->arena, "%.*s_%s", (int)(ending - closure), closure, name);
}

/* Inputs give way to the closure's own functions, which they would hide; all else gives way to the
 * inputs. */
static void choose_identifiers(writer *to, cf_graph *graph)
{
    static const char *const suffixes[] = {"in_range", "checked", "gradient", "batch"};
    cf_closure *closure = to->code->closure;
    to->scope = (cf_scope){.arena = graph->arena, .language = CF_LANGUAGE_C};
    cf_scope_reserve(&to->scope, closure->name);
    for (size_t k = 0; k < CF_COUNT(suffixes); k++)
        cf_scope_reserve(&to->scope, own_name(to, suffixes[k]));
    for (size_t k = 0; k < CF_COUNT(helpers); k++)
        cf_scope_reserve(&to->scope, own_name(to, helpers[k].name));
    for (size_t i = 0; i < graph->input_count; i++)
        graph->identifiers[i] = closure->inputs[i].identifier =
            cf_scope_add(&to->scope, graph->names[i]);
    for (size_t leaf = graph->input_count; leaf < graph->name_count; leaf++) {
        /* Names at file scope must also differ from those of the module's other closures. */
        const char *wanted = constant_name(to, graph->names[leaf]);
        do
            graph->identifiers[leaf] = cf_scope_add(&to->scope, wanted);
        while (cf_scope_has(&to->code->file_scope, graph->identifiers[leaf]) &&
               !graph->arena->failed);
        cf_scope_reserve(&to->code->file_scope, graph->identifiers[leaf]);
    }
    to->out = cf_scope_add(&to->scope, "out");
    to->grad = cf_scope_add(&to->scope, "grad");
    to->count = cf_scope_add(&to->scope, cf_scope_has(&to->scope, "n") ? "count" : "n");
    to->row = cf_scope_add(&to->scope, cf_scope_has(&to->scope, "i") ? "point" : "i");
}

static cf_status write_functions(writer *to, cf_error *error)
{
    CF_TRY(cf_code_check(to->code, error));
    CF_TRY(write_value(to, error));
    CF_TRY(write_in_range(to, error));
    CF_TRY(write_checked(to, error));
    if (to->functions.gradient)
        CF_TRY(write_gradient(to, error));
    return write_batch(to, error);
}

/* Horner forms round differently. That shows only where terms cancel badly, and there agreeing
 * with the fit matters more than speed. */
static cf_status choose_form(cf_graph *graph, cf_code *code, const cf_code_formula *formula,
                             cf_error *error)
{
    cf_graph plain;
    CF_TRY(cf_graph_build(&plain, code, formula, false, error));
    CF_TRY(cf_graph_build(graph, code, formula, true, error));
    cf_sample sample = cf_graph_sample(graph, AGREEMENT_SAMPLE);
    double difference = cf_graph_difference(
        graph, cf_graph_evaluate(&plain, plain.inside, sample, CF_AS_DOUBLE),
        cf_graph_evaluate(graph, graph->inside, sample, CF_AS_DOUBLE), sample.count);
    if (difference > agreement) {
        *graph = plain;
        if (difference > 1e4 * agreement && cf_graph_is_bounded(graph))
            cf_warning_add(code->warnings, "cancellation",
                           "the terms of %s cancel so that rounding moves it by up to %s of its "
                           "value; the code keeps the formula's own order of operations, and a fit "
                           "with --poly would be better conditioned",
                           code->closure->name, cf_rounded(difference, 2).text);
    }
    return cf_code_check(code, error);
}

static void write_about(const cf_graph *graph, const cf_code_formula *formula)
{
    cf_code *code = graph->code;
    cf_text about = {0};
    cf_text_printf(&about, "  %s\n", cf_equation_text(graph->arena, &formula->equation, 0));
    if (formula->definition_count + formula->parameter_count > 0)
        cf_text_add(&about, "\nwhere\n");
    for (size_t i = 0; i < formula->definition_count; i++)
        cf_text_printf(&about, "  %s\n",
                       cf_equation_text(graph->arena, &formula->definitions[i], 0));
    for (size_t k = 0; k < formula->parameter_count; k++)
        cf_text_printf(&about, "  %s = %s\n",
                       cf_name_text(graph->arena, formula->parameter_names[k]),
                       cf_exact(formula->parameter_values[k]).text);
    if (formula->limit_count > 0)
        cf_text_add(&about, "\nPart of the validity range:\n");
    for (size_t k = 0; k < formula->limit_count; k++)
        cf_text_printf(&about, "  %s: %s\n", formula->limits[k].name,
                       cf_code_range_text(code, formula->limits[k].min, formula->limits[k].max));
    if (graph->blended > 0)
        cf_text_printf(&about, "\nEach switch is blended smoothly within %s of its threshold.\n",
                       cf_percent(code->options.blend).text);
    code->closure->about = cf_text_finish(&about, graph->arena);
}

cf_status cf_code_write_formula(cf_code *code, const cf_code_formula *formula, cf_error *error)
{
    cf_code_formula rest = *formula;
    if (code->options.input_count > 0)
        CF_TRY(cf_formula_cut(code, formula, &rest, error));
    cf_graph graph;
    CF_TRY(choose_form(&graph, code, &rest, error));
    if (code->options.blend > 0)
        CF_TRY(cf_graph_blend(&graph, error));
    cf_graph_derive(&graph);
    CF_TRY(cf_code_check(code, error));
    if (code->options.single)
        CF_TRY(cf_graph_measure_float(&graph, error));
    if (code->options.outside != CF_OUTSIDE_EXTRAPOLATE && rest.limit_count > 0)
        cf_warning_add(code->warnings, "still-extrapolates",
                       "--outside acts on the arguments of %s, not on its limit on %s; name that "
                       "quantity in --inputs to make it an argument",
                       code->closure->name, rest.limits[0].name);

    writer to = {.graph = &graph, .code = code};
    to.needs.leaves = CF_NEW(&code->arena, bool, graph.name_count);
    choose_identifiers(&to, &graph);
    declare_functions(&to);
    cf_status status = write_functions(&to, error);
    const char *functions = cf_text_finish(&to.text, &code->arena);
    CF_TRY(status);
    write_constants_and_helpers(&to);
    cf_text_add(&code->source, functions);
    write_about(&graph, &rest);
    cf_graph_add_examples(&graph, &to.functions);
    code->closure->honoured = CF_HONOURS_FLOAT | CF_HONOURS_SI | CF_HONOURS_CLAMP |
                              CF_HONOURS_LINEAR | CF_HONOURS_BLEND | CF_HONOURS_INPUTS;
    return cf_graph_write_python(&graph, &to.functions, error);
}
