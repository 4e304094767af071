/* A module's closures: their variables, their state and their functions. */
#include "code/code.h"

#include "core/number.h"

#include <math.h>
#include <string.h>

cf_status cf_code_begin(cf_code *code, const char *name, cf_error *error)
{
    cf_closure *closure = CF_NEW(&code->arena, cf_closure, 1);
    cf_closure **closures =
        cf_arena_grow(&code->arena, code->closures, code->closure_count, sizeof(cf_closure *));
    if (!code->units)
        code->units = cf_units_new(&code->arena);
    if (!closure || !closures || !code->units)
        return cf_no_memory(error);
    closure->name = cf_arena_string(&code->arena, name);
    closure->float_loss = NAN;
    code->file_scope.arena = &code->arena;
    code->closures = closures;
    code->closure = closures[code->closure_count++] = closure;
    cf_code_drop_inputs(code);
    return cf_code_check(code, error);
}

void cf_code_drop_inputs(cf_code *code)
{
    code->closure->inputs = NULL;
    code->closure->input_count = 0;
    code->scope = (cf_scope){.arena = &code->arena, .language = CF_LANGUAGE_C};
    cf_scope_reserve(&code->scope, "state");
    cf_scope_reserve(&code->scope, code->closure->name);
    cf_scope_reserve(&code->scope, cf_arena_printf(&code->arena, "%s_state", code->closure->name));
}

double cf_code_host_value(const cf_code_variable *variable, double model_value)
{
    return (model_value - variable->to_model.offset) / variable->to_model.scale;
}

const char *cf_code_range_text(cf_code *code, double min, double max)
{
    enum { DIGITS = 10 };
    cf_digits low = cf_rounded(min, DIGITS);
    cf_digits high = cf_rounded(max, DIGITS);
    if (isfinite(min) && isfinite(max))
        return cf_arena_printf(&code->arena, "%s to %s", low.text, high.text);
    if (isfinite(min))
        return cf_arena_printf(&code->arena, "from %s", low.text);
    return isfinite(max) ? cf_arena_printf(&code->arena, "up to %s", high.text) : "no stated limit";
}

static cf_status describe_variable(cf_code *code, const char *name, const char *unit,
                                   cf_code_variable *variable, cf_error *error)
{
    *variable = (cf_code_variable){.name = cf_arena_string(&code->arena, name),
                                   .model_unit = cf_arena_string(&code->arena, unit),
                                   .min = -INFINITY,
                                   .max = INFINITY,
                                   .to_model = {1, 0}};
    variable->unit = variable->model_unit;
    if (!code->options.si || *unit == '\0')
        return CF_OK;
    cf_status status = cf_units_si(code->units, unit, &variable->unit, error);
    if (status == CF_OK)
        status = cf_units_conversion(code->units, name, variable->unit, unit, &variable->to_model,
                                     error);
    if (status == CF_BAD_INPUT)
        cf_error_place(error, "--si, for %s", name);
    return status;
}

cf_status cf_code_add_input(cf_code *code, const char *name, const char *unit, double min,
                            double max, cf_error *error)
{
    cf_closure *closure = code->closure;
    cf_code_variable *inputs =
        cf_arena_grow(&code->arena, closure->inputs, closure->input_count, sizeof *inputs);
    if (!inputs)
        return cf_no_memory(error);
    closure->inputs = inputs;
    cf_code_variable *input = &inputs[closure->input_count++];
    CF_TRY(describe_variable(code, name, unit, input, error));
    input->identifier = cf_scope_add(&code->scope, name);
    input->min = cf_code_host_value(input, min);
    input->max = cf_code_host_value(input, max);
    return cf_code_check(code, error);
}

cf_status cf_code_set_output(cf_code *code, const char *name, const char *unit, cf_error *error)
{
    cf_scope scope = cf_scope_inside(&code->scope);
    CF_TRY(describe_variable(code, name, unit, &code->closure->output, error));
    code->closure->output.identifier = cf_scope_add(&scope, name);
    return cf_code_check(code, error);
}

static const char *with_offset(cf_code *code, const char *expression, double offset)
{
    if (offset == 0)
        return expression;
    return cf_arena_printf(&code->arena, "(%s %c %s)", expression, offset < 0 ? '-' : '+',
                           cf_code_double(code, fabs(offset)));
}

const char *cf_code_input(cf_code *code, size_t index)
{
    const cf_code_variable *input = &code->closure->inputs[index];
    const char *name = input->identifier;
    const char *value = name;
    bool clamps = code->options.outside == CF_OUTSIDE_CLAMP;
    if (clamps && isfinite(input->max)) {
        const char *limit = cf_code_real(code, input->max);
        value = cf_arena_printf(&code->arena, "%s > %s ? %s : %s", name, limit, limit, value);
    }
    if (clamps && isfinite(input->min)) {
        const char *limit = cf_code_real(code, input->min);
        value = cf_arena_printf(&code->arena, "%s < %s ? %s : %s", name, limit, limit, value);
    }
    if (value != name)
        value = cf_arena_printf(&code->arena, "(%s)", value);
    if (input->to_model.scale != 1)
        value = cf_arena_printf(&code->arena, "(%s * %s)",
                                cf_code_double(code, input->to_model.scale), value);
    return with_offset(code, value, input->to_model.offset);
}

const char *cf_code_output(cf_code *code, const char *expression)
{
    cf_conversion conversion = code->closure->output.to_model;
    if (conversion.scale == 1 && conversion.offset == 0 && !code->options.single)
        return expression;
    const char *value =
        with_offset(code, cf_arena_printf(&code->arena, "(%s)", expression), -conversion.offset);
    if (conversion.scale != 1)
        value = cf_arena_printf(&code->arena, "(%s / %s)", value,
                                cf_code_double(code, conversion.scale));
    return code->options.single ? cf_arena_printf(&code->arena, "(float)%s", value) : value;
}

static const cf_code_item *copy_items(cf_code *code, const cf_code_item *items, size_t count)
{
    cf_code_item *copies = CF_NEW(&code->arena, cf_code_item, count);
    for (size_t i = 0; copies && i < count; i++) {
        copies[i] = items[i];
        copies[i].name = cf_arena_string(&code->arena, items[i].name);
        copies[i].meaning = cf_arena_string(&code->arena, items[i].meaning ? items[i].meaning : "");
        const char **labels =
            items[i].labels ? CF_NEW(&code->arena, const char *, items[i].length) : NULL;
        for (size_t k = 0; labels && k < items[i].length; k++)
            labels[k] = cf_arena_string(&code->arena, items[i].labels[k]);
        copies[i].labels = labels;
    }
    return copies;
}

void cf_code_state(cf_code *code, const char *comment, const cf_code_item *members, size_t count)
{
    cf_closure *closure = code->closure;
    closure->state = copy_items(code, members, count);
    closure->state_count = closure->state ? count : 0;
    cf_text_add(&code->header, "\n");
    cf_code_comment(&code->header, 0, "%s", comment);
    cf_text_printf(&code->header, "typedef struct %s_state {\n", closure->name);
    for (size_t i = 0; i < closure->state_count; i++) {
        const cf_code_item *member = &closure->state[i];
        cf_code_comment(&code->header, 4, "%s", member->meaning);
        cf_text_printf(&code->header, "    %s %s", cf_code_type_name(code, member->type),
                       member->name);
        if (member->length > 0)
            cf_text_printf(&code->header, "[%zu]", member->length);
        cf_text_add(&code->header, ";\n");
    }
    cf_text_printf(&code->header, "} %s_state;\n", closure->name);
}

static const char *signature_of(cf_code *code, const cf_code_function *function)
{
    cf_text list = {0};
    for (size_t i = 0; i < function->argument_count; i++) {
        const cf_code_item *argument = &function->arguments[i];
        bool is_pointer = argument->length > 0 || argument->type == CF_CODE_STATE;
        cf_text_add(&list, i > 0 ? ", " : "");
        cf_text_add(&list, is_pointer && !argument->written ? "const " : "");
        if (argument->type == CF_CODE_STATE)
            cf_text_printf(&list, "%s_state", code->closure->name);
        else
            cf_text_add(&list, cf_code_type_name(code, argument->type));
        cf_text_printf(&list, " %s%s", is_pointer ? "*" : "", argument->name);
    }
    const char *arguments = cf_text_finish(&list, &code->arena);
    cf_text line = {0};
    cf_code_line(&line, 0, "%s %s(%s)", cf_code_type_name(code, function->returns), function->name,
                 *arguments ? arguments : "void");
    const char *wrapped = cf_text_finish(&line, &code->arena);
    return cf_trim(&code->arena, wrapped, strlen(wrapped));
}

/* The header's opening comment covers the inputs, and a model with a state may take more. */
static const char *argument_notes(cf_code *code, const cf_code_function *function)
{
    cf_text notes = {0};
    for (size_t i = 0; code->closure->state_count > 0 && i < function->argument_count; i++) {
        const cf_code_item *argument = &function->arguments[i];
        if (*argument->meaning && !cf_scope_has(&code->scope, argument->name))
            cf_text_printf(&notes, "\n  %s: %s", argument->name, argument->meaning);
    }
    return cf_text_finish(&notes, &code->arena);
}

const cf_code_function *cf_code_declare(cf_code *code, cf_code_function function)
{
    static const cf_code_function failed = {.suffix = "", .name = "", .signature = ""};
    cf_closure *closure = code->closure;
    cf_arena *arena = &code->arena;
    function.suffix = cf_arena_string(arena, function.suffix);
    function.comment = cf_arena_string(arena, function.comment ? function.comment : "");
    function.name = cf_arena_printf(arena, "%s%s%s", closure->name, *function.suffix ? "_" : "",
                                    function.suffix);
    function.arguments = copy_items(code, function.arguments, function.argument_count);
    cf_code_function *kept = CF_NEW(arena, cf_code_function, 1);
    const cf_code_function **functions = cf_arena_grow(
        arena, closure->functions, closure->function_count, sizeof(const cf_code_function *));
    if (!function.arguments || !kept || !functions)
        return &failed;
    function.signature = signature_of(code, &function);
    *kept = function;
    closure->functions = functions;
    functions[closure->function_count++] = kept;

    cf_text_add(&code->header, "\n");
    cf_code_comment(&code->header, 0, "%s%s", function.comment, argument_notes(code, &function));
    cf_text_printf(&code->header, "%s;\n", function.signature);
    return kept;
}

void cf_code_take_inputs(cf_code *code, cf_code_function *function, const cf_code_item *before,
                         const cf_code_item *after)
{
    const cf_closure *closure = code->closure;
    cf_code_item *arguments = CF_NEW(&code->arena, cf_code_item, closure->input_count + 2);
    size_t count = 0;
    if (arguments && before)
        arguments[count++] = *before;
    for (size_t i = 0; arguments && i < closure->input_count; i++) {
        const cf_code_variable *input = &closure->inputs[i];
        arguments[count++] =
            (cf_code_item){.name = input->identifier,
                           .type = CF_CODE_REAL,
                           .meaning = cf_arena_printf(&code->arena, "%s%s%s", input->name,
                                                      *input->unit ? ", " : "", input->unit)};
    }
    if (arguments && after)
        arguments[count++] = *after;
    function->arguments = arguments;
    function->argument_count = count;
}

size_t cf_code_example_width(const cf_code_example *example, bool written)
{
    const cf_code_function *function = example->function;
    size_t width = written && function->returns != CF_CODE_VOID;
    for (size_t i = 0; i < function->argument_count; i++) {
        const cf_code_item *argument = &function->arguments[i];
        if (argument->type != CF_CODE_REAL || argument->written != written)
            continue;
        if (argument->length == CF_CODE_EACH_ROW)
            width += example->rows;
        else
            width += argument->length > 0 ? argument->length : 1;
    }
    return width;
}

static const double *copy_rows(cf_code *code, const double *values, size_t count)
{
    return count > 0 ? cf_arena_copy(&code->arena, values, count, sizeof(double)) : NULL;
}

void cf_code_add_example(cf_code *code, cf_code_example example)
{
    cf_closure *closure = code->closure;
    cf_code_example *examples =
        cf_arena_grow(&code->arena, closure->examples, closure->example_count, sizeof *examples);
    if (!examples || code->arena.failed)
        return;
    example.given =
        copy_rows(code, example.given, example.calls * cf_code_example_width(&example, false));
    example.expected =
        copy_rows(code, example.expected, example.calls * cf_code_example_width(&example, true));
    closure->examples = examples;
    examples[closure->example_count++] = example;
}

cf_status cf_code_check(const cf_code *code, cf_error *error)
{
    if (code->header.failed || code->source.failed)
        return cf_no_memory(error);
    return cf_arena_check(&code->arena, error);
}

void cf_code_release(cf_code *code)
{
    cf_text_free(&code->header);
    cf_text_free(&code->source);
    cf_arena_release(&code->arena);
}
