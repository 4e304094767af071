/* Gathering closures into a module, and writing its C files. */
#include "emit/module.h"

#include <math.h>
#include <string.h>

static cf_status check_honoured(const cf_code *code, const cf_model *model, cf_error *error)
{
    const cf_code_options *options = &code->options;
    const struct {
        bool asked;
        unsigned flag;
        const char *option;
    } wishes[] = {{options->single, CF_HONOURS_FLOAT, "--float"},
                  {options->si, CF_HONOURS_SI, "--si"},
                  {options->outside == CF_OUTSIDE_CLAMP, CF_HONOURS_CLAMP, "--outside clamp"},
                  {options->outside == CF_OUTSIDE_LINEAR, CF_HONOURS_LINEAR, "--outside linear"},
                  {options->blend > 0, CF_HONOURS_BLEND, "--blend"},
                  {options->input_count > 0, CF_HONOURS_INPUTS, "--inputs"}};
    for (size_t i = 0; i < CF_COUNT(wishes); i++)
        if (wishes[i].asked && !(code->closure->honoured & wishes[i].flag))
            return cf_refuse(
                error, model->label, "leave the option out, or emit this model in a run of its own",
                "%s is not offered for a %s model", wishes[i].option, model->kind->name);
    return CF_OK;
}

static void warn_of_gaps(const cf_code *code)
{
    const cf_closure *closure = code->closure;
    cf_text unitless = {0};
    bool has_limit = false;
    for (size_t i = 0; i <= closure->input_count; i++) {
        const cf_code_variable *variable =
            i < closure->input_count ? &closure->inputs[i] : &closure->output;
        has_limit |= isfinite(variable->min) || isfinite(variable->max);
        if (*variable->unit == '\0')
            cf_text_printf(&unitless, "%s%s", unitless.length > 0 ? ", " : "", variable->name);
    }
    if (code->options.si && unitless.length > 0)
        cf_warning_add(code->warnings, "unit-assumed",
                       "%s records no unit for %s, which --si therefore leaves unconverted",
                       closure->name, cf_text_string(&unitless));
    if (code->options.outside != CF_OUTSIDE_EXTRAPOLATE && !has_limit)
        cf_warning_add(code->warnings, "no-range",
                       "%s states no limit for any input, so --outside changes nothing",
                       closure->name);
    cf_text_free(&unitless);
}

static cf_status start_closure(cf_code *code, const cf_model *model, const char *name,
                               cf_error *error)
{
    CF_TRY(cf_code_begin(code, name, error));
    for (size_t i = 0; i < model->input_count; i++) {
        const cf_variable *input = &model->inputs[i];
        CF_TRY(cf_code_add_input(code, input->name, input->unit, input->min, input->max, error));
    }
    return cf_code_set_output(code, model->output.name, model->output.unit, error);
}

cf_status cf_module_add(cf_module *module, const cf_model *model, const char *name, cf_error *error)
{
    cf_code *code = module->code;
    if (!model->kind->emit)
        return cf_refuse(error, model->label, NULL, "a %s model cannot be written as code",
                         model->kind->name);
    CF_TRY(start_closure(code, model, name, error));
    if (strcmp(name, module->name) != 0)
        cf_text_printf(&code->source, "/* ---- %s ---- */\n\n", name);
    CF_TRY(model->kind->emit(model, code, error));
    CF_TRY(check_honoured(code, model, error));
    warn_of_gaps(code);
    while (code->source.length > 0 && code->source.bytes[code->source.length - 1] == '\n')
        code->source.length--;
    cf_text_add(&code->source, "\n\n");

    size_t index = code->closure_count - 1;
    const char **descriptions =
        cf_arena_grow(&code->arena, module->descriptions, index, sizeof *descriptions);
    if (!descriptions)
        return cf_no_memory(error);
    module->descriptions = descriptions;
    descriptions[index] = cf_module_describe(code, model);
    cf_text_add(&module->declarations, "\n/*\n");
    cf_comment_lines(&module->declarations, " * ", descriptions[index]);
    cf_text_printf(&module->declarations, " */\n%s", cf_text_finish(&code->header, &code->arena));
    return cf_code_check(code, error);
}

void cf_module_add_file(cf_module *module, const char *ending, const char *purpose, cf_text *text)
{
    cf_arena *arena = &module->code->arena;
    cf_result *result = module->result;
    const char *name = cf_arena_printf(arena, "%s%s", module->name, ending);
    while (text->length > 1 && strcmp(text->bytes + text->length - 2, "\n\n") == 0)
        text->bytes[--text->length] = '\0';
    cf_result_add_file(result, name, cf_text_finish(text, arena));
    json_t *entry = json_pack("{ssss}", "name", name, "purpose", purpose);
    result->arena.failed |=
        json_array_append_new(json_object_get(result->json, "files"), entry) != 0;
}

static bool calls(const char *source, const char *function)
{
    size_t length = strlen(function);
    for (const char *at = strstr(source, function); at; at = strstr(at + 1, function))
        if (at[length] == '(' && (at == source || strchr(" (-+*/!)\n", at[-1])))
            return true;
    return false;
}

static void declare_newer_functions(cf_code *code, cf_text *text, const char *source)
{
    static const struct {
        const char *name;
        int arity;
        bool in_c89;
    } functions[] = {
        {"acos", 1, true},  {"asin", 1, true},  {"atan", 1, true},   {"cbrt", 1, false},
        {"ceil", 1, true},  {"cos", 1, true},   {"cosh", 1, true},   {"erf", 1, false},
        {"erfc", 1, false}, {"exp", 1, true},   {"expm1", 1, false}, {"fabs", 1, true},
        {"floor", 1, true}, {"fmax", 2, false}, {"fmin", 2, false},  {"hypot", 2, false},
        {"log", 1, true},   {"log10", 1, true}, {"log1p", 1, false}, {"pow", 2, true},
        {"sin", 1, true},   {"sinh", 1, true},  {"sqrt", 1, true},   {"tan", 1, true},
        {"tanh", 1, true}};
    cf_text list = {0};
    for (size_t i = 0; i < 2 * CF_COUNT(functions); i++) {
        bool single = i % 2 == 1;
        const char *type = single ? "float" : "double";
        const char *name =
            cf_arena_printf(&code->arena, "%s%s", functions[i / 2].name, single ? "f" : "");
        bool binary = functions[i / 2].arity == 2;
        if ((single || !functions[i / 2].in_c89) && calls(source, name))
            cf_text_printf(&list, "%s %s(%s%s%s);\n", type, name, type, binary ? ", " : "",
                           binary ? type : "");
    }
    const char *values[] = {"declarations", cf_text_finish(&list, &code->arena), NULL};
    if (*values[1])
        cf_code_template(code, text, "emit/newer_functions.c", values);
}

cf_status cf_write_c(cf_module *module, cf_error *error)
{
    cf_code *code = module->code;
    cf_text text = {0};
    cf_code_comment(&text, 0, CF_GENERATED_BY);
    const char *notice = cf_text_finish(&text, &code->arena);
    const char *values[] = {
        "notice",     notice,         "module",
        module->name, "declarations", cf_text_finish(&module->declarations, &code->arena),
        NULL};
    cf_code_template(code, &text, "emit/module.h", values);
    cf_module_add_file(module, ".h", "declarations, units, range and errors", &text);

    const char *source = cf_text_string(&code->source);
    cf_text_printf(&text, "%s#include \"%s.h\"\n\n#include <math.h>\n\n", notice, module->name);
    declare_newer_functions(code, &text, source);
    cf_water_source(&text, code->water_uses);
    cf_text_add(&text, source);
    cf_module_add_file(module, ".c", "the functions, in C89 that is also C++", &text);
    return cf_code_check(code, error);
}
