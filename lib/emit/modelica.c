/* A Modelica package of external functions.
 *
 * Modelica's functions must be pure, so a state travels as an array of Reals: in as `before`, out
 * as `after`. A C file between the package and the module packs and unpacks it. */
#include "emit/module.h"

#include <string.h>

typedef struct modelica {
    cf_module *module;
    cf_arena *arena;
    const char *package;
    cf_text text; /* the package */
    cf_text glue; /* the C file */
    const cf_closure *closure;
    size_t state_size;
} modelica;

static const char *identifier(const modelica *out, const char *wanted)
{
    cf_scope scope = {.arena = out->arena, .language = CF_LANGUAGE_MODELICA};
    return cf_scope_add(&scope, wanted);
}

static bool resets(const cf_code_function *function)
{
    return strcmp(function->suffix, "reset") == 0;
}

/* ---- The C side ---- */

static void write_state_copy(modelica *out, bool packs)
{
    const char *name = out->closure->name;
    cf_code_line(&out->glue, 0, "static void %s_modelica_%s(%s%s_state *state, %sdouble *values)",
                 name, packs ? "pack" : "unpack", packs ? "const " : "", name,
                 packs ? "" : "const ");
    cf_text_add(&out->glue, "{\n");
    bool has_array = false;
    for (size_t i = 0; i < out->closure->state_count; i++)
        has_array |= out->closure->state[i].length > 0;
    cf_text_add(&out->glue, has_array ? "    int k;\n\n" : "");
    for (size_t i = 0; i < out->closure->state_count; i++) {
        const cf_code_item *member = &out->closure->state[i];
        bool is_array = member->length > 0;
        const char *element = is_array ? "[k]" : "";
        if (is_array)
            cf_code_line(&out->glue, 4, "for (k = 0; k < %zu; k++)", member->length);
        if (packs)
            cf_code_line(&out->glue, is_array ? 8 : 4, "*values++ = state->%s%s;", member->name,
                         element);
        else
            cf_code_line(&out->glue, is_array ? 8 : 4, "state->%s%s = %s*values++;", member->name,
                         element, member->type == CF_CODE_INT ? "(int)" : "");
    }
    cf_text_add(&out->glue, "}\n\n");
}

static void write_glue(modelica *out, const cf_code_function *function, const cf_code_item *state)
{
    const char *name = out->closure->name;
    cf_text parameters = {0};
    cf_text arguments = {0};
    for (size_t i = 0; i < function->argument_count; i++) {
        const cf_code_item *argument = &function->arguments[i];
        cf_text_add(&parameters, i > 0 ? ", " : "");
        cf_text_add(&arguments, i > 0 ? ", " : "");
        if (argument == state) {
            cf_text_add(&parameters, resets(function) ? "double *after"
                                     : state->written ? "const double *before, double *after"
                                                      : "const double *before");
            cf_text_add(&arguments, "&state");
            continue;
        }
        cf_text_printf(&parameters, "%sdouble %sargument_%zu",
                       argument->length > 0 && !argument->written ? "const " : "",
                       argument->length > 0 ? "*" : "", i);
        cf_text_printf(&arguments, "argument_%zu", i);
    }
    bool returns = function->returns != CF_CODE_VOID;
    const char *type = cf_code_type_name(out->module->code, function->returns);
    cf_code_line(&out->glue, 0, "%s %s_modelica(%s)", type, function->name,
                 cf_text_finish(&parameters, out->arena));
    cf_text_printf(&out->glue, "{\n    %s_state state;\n", name);
    cf_text_add(&out->glue,
                returns ? cf_arena_printf(out->arena, "    %s result;\n\n", type) : "\n");
    if (resets(function))
        cf_code_line(&out->glue, 4, "memset(&state, 0, sizeof state);");
    else
        cf_code_line(&out->glue, 4, "%s_modelica_unpack(&state, before);", name);
    cf_code_line(&out->glue, 4, "%s%s(%s);", returns ? "result = " : "", function->name,
                 cf_text_finish(&arguments, out->arena));
    if (state->written)
        cf_code_line(&out->glue, 4, "%s_modelica_pack(&state, after);", name);
    cf_text_printf(&out->glue, "%s}\n\n", returns ? "    return result;\n" : "");
}

/* ---- The Modelica side ---- */

/* Declares an input or an output, and gives its name. */
static const char *declare(modelica *out, cf_scope *scope, const cf_code_item *item)
{
    const char *name = cf_scope_add(scope, item->name);
    cf_text_printf(&out->text, "    %s %s %s", item->written ? "output" : "input",
                   item->type == CF_CODE_INT ? "Integer" : "Real", name);
    if (item->length > 0)
        cf_text_printf(&out->text, "[%zu]", item->length);
    if (item->meaning && *item->meaning)
        cf_text_printf(&out->text, " \"%s\"", cf_comment_text(out->arena, item->meaning));
    cf_text_add(&out->text, ";\n");
    return name;
}

static void declare_arguments(modelica *out, cf_scope *scope, const cf_code_function *function,
                              cf_text *call)
{
    for (size_t i = 0; i < function->argument_count; i++) {
        cf_code_item item = function->arguments[i];
        cf_text_add(call, i > 0 ? ", " : "");
        if (item.type != CF_CODE_STATE) {
            item.length = cf_is_single_result(function, &item) ? 0 : item.length;
            cf_text_add(call, declare(out, scope, &item));
            continue;
        }
        cf_code_item before = {"before", CF_CODE_REAL, out->state_size, false, "the state", NULL};
        cf_code_item after = {"after", CF_CODE_REAL, out->state_size, true, "the new state", NULL};
        if (!resets(function))
            cf_text_printf(call, "%s%s", declare(out, scope, &before), item.written ? ", " : "");
        if (item.written)
            cf_text_add(call, declare(out, scope, &after));
    }
}

static const cf_code_function *gradient_of(const cf_closure *closure,
                                           const cf_code_function *function)
{
    for (size_t i = 0; *function->suffix == '\0' && i < closure->function_count; i++)
        if (strcmp(closure->functions[i]->suffix, "gradient") == 0)
            return closure->functions[i];
    return NULL;
}

/* The time derivative that lets a Modelica tool differentiate through an external function. */
static void write_derivative(modelica *out, const cf_code_function *function,
                             const cf_code_function *gradient)
{
    cf_scope scope = {.arena = out->arena, .language = CF_LANGUAGE_MODELICA};
    cf_scope_reserve(&scope, gradient->name);
    cf_text lists[2] = {{0}, {0}};
    cf_text_printf(&out->text, "\n  function %s_der \"The time derivative of %s\"\n",
                   function->name, function->name);
    for (size_t rates = 0; rates < 2; rates++) {
        for (size_t i = 0; i < function->argument_count; i++) {
            cf_code_item item = function->arguments[i];
            if (rates)
                item = (cf_code_item){.name = cf_arena_printf(out->arena, "der_%s", item.name)};
            cf_text_printf(&lists[rates], "%s%s", i > 0 ? ", " : "", declare(out, &scope, &item));
        }
    }
    const char *result =
        declare(out, &scope, &(cf_code_item){.name = "der_result", .written = true});
    cf_text_add(&out->text, "  algorithm\n");
    const char *inputs = cf_text_finish(&lists[0], out->arena);
    cf_code_line(&out->text, 4, "%s := %s(%s) * {%s};", result, gradient->name, inputs,
                 cf_text_finish(&lists[1], out->arena));
    cf_text_printf(&out->text, "  end %s_der;\n", function->name);
}

static void write_function(modelica *out, const cf_code_function *function)
{
    const cf_code_item *state = cf_function_argument(function, CF_CODE_STATE);
    const cf_code_function *gradient = gradient_of(out->closure, function);
    const char *name = identifier(out, function->name);
    cf_scope scope = {.arena = out->arena, .language = CF_LANGUAGE_MODELICA};
    cf_text_printf(&out->text, "\n  function %s\n    \"%s\"\n", name,
                   cf_comment_text(out->arena, function->comment));
    /* The first output is what a call within an expression gives. */
    const char *result = "";
    if (function->returns != CF_CODE_VOID) {
        cf_code_item item = {.name = "result", .type = function->returns, .written = true};
        result = cf_arena_printf(out->arena, "%s = ", declare(out, &scope, &item));
    }
    cf_text call = {0};
    declare_arguments(out, &scope, function, &call);
    cf_code_line(&out->text, 2, "external \"C\" %s%s%s(%s)", result, function->name,
                 state ? "_modelica" : "", cf_text_finish(&call, out->arena));
    cf_text_printf(&out->text,
                   "    annotation (\n      Include = \"#include \\\"%s_modelica.c\\\"\",\n"
                   "      IncludeDirectory = \"modelica://%s/\");\n",
                   out->module->name, out->package);
    if (gradient)
        cf_text_printf(&out->text, "    annotation (derivative = %s_der);\n", function->name);
    cf_text_printf(&out->text, "  end %s;\n", name);
    if (gradient)
        write_derivative(out, function, gradient);
    if (state)
        write_glue(out, function, state);
}

/* Modelica applies a function to arrays by itself, so it needs no batch form. */
static void write_closure(modelica *out, const cf_closure *closure, const char *description)
{
    out->closure = closure;
    out->state_size = 0;
    for (size_t i = 0; i < closure->state_count; i++)
        out->state_size += closure->state[i].length > 0 ? closure->state[i].length : 1;
    cf_text_add(&out->text, "\n");
    cf_comment_lines(&out->text, "  // ", description);
    if (out->state_size > 0) {
        cf_text_printf(&out->text, "\n  constant Integer %s_state_size = %zu;\n", closure->name,
                       out->state_size);
        write_state_copy(out, true);
        write_state_copy(out, false);
    }
    for (size_t i = 0; i < closure->function_count; i++)
        if (!cf_function_argument(closure->functions[i], CF_CODE_SIZE))
            write_function(out, closure->functions[i]);
}

cf_status cf_write_modelica(cf_module *module, cf_error *error)
{
    cf_code *code = module->code;
    if (code->options.single)
        return cf_refuse(error, "--target modelica", "leave out --float",
                         "Modelica passes every Real to C as a double");
    modelica out = {.module = module, .arena = &code->arena};
    out.package = identifier(&out, module->name);
    cf_text_printf(&out.text, "// %s\npackage %s\n", cf_generated_by, out.package);
    for (size_t k = 0; k < code->closure_count; k++)
        write_closure(&out, code->closures[k], module->descriptions[k]);
    cf_text_printf(&out.text, "end %s;\n", out.package);
    /* The file must have the package's name. */
    cf_module_add_file(module, strcmp(out.package, module->name) == 0 ? ".mo" : "_.mo",
                       "a Modelica package", &out.text);

    const char *values[] = {"notice",     cf_generated_by, "module",
                            module->name, "functions",     cf_text_finish(&out.glue, &code->arena),
                            NULL};
    cf_code_template(code, &out.text, "emit/modelica.c", values);
    cf_module_add_file(module, "_modelica.c", "what the Modelica package includes", &out.text);
    return cf_code_check(code, error);
}
