/* COMSOL's external functions. Each returns one number and has no memory, so an array becomes one
 * function for each element, and functions with a state are left out. */
#include "emit/module.h"

#include <string.h>

typedef struct dispatcher {
    cf_code *code;
    cf_text calls, functions, list;
    size_t most_arguments, most_results;
    /* Of the function at hand. */
    const char *call;
    const char *argument_list;
    size_t argument_count, result_count;
} dispatcher;

static const char *element_name(cf_code *code, const cf_code_item *array, const char *stem,
                                size_t k)
{
    if (!array->labels)
        return cf_arena_printf(&code->arena, "%s_%zu", stem, k + 1);
    cf_scope scope = {.arena = &code->arena, .language = CF_LANGUAGE_C};
    return cf_scope_add(&scope, cf_arena_printf(&code->arena, "%s_%s", stem, array->labels[k]));
}

static const char *argument_list(cf_code *code, const cf_code_function *function)
{
    cf_text list = {0};
    for (size_t i = 0; i < function->argument_count; i++) {
        const cf_code_item *argument = &function->arguments[i];
        for (size_t k = 0; !argument->written && (k == 0 || k < argument->length); k++)
            cf_text_printf(&list, "%s%s", list.length > 0 ? ", " : "",
                           argument->length > 0 ? element_name(code, argument, argument->name, k)
                                                : argument->name);
    }
    return cf_text_finish(&list, &code->arena);
}

static void add_result(dispatcher *table, const char *name)
{
    cf_code_line(&table->functions, 4, "{\"%s\", %zu, %s, %zu},", name, table->argument_count,
                 table->call, table->result_count++);
    cf_comment_lines(&table->list, " *   ",
                     cf_arena_printf(&table->code->arena, "  %s(%s)", name, table->argument_list));
}

/* COMSOL would drop a status, so a function that gives one beside its result is left out too. */
static bool suits_comsol(const cf_code_function *function)
{
    for (size_t i = 0; i < function->argument_count; i++)
        if (function->arguments[i].type != CF_CODE_REAL ||
            cf_is_single_result(function, &function->arguments[i]))
            return false;
    return true;
}

static void add_function(dispatcher *table, const cf_code_function *function)
{
    cf_code *code = table->code;
    cf_code_example call = {.function = function};
    table->call = cf_arena_printf(&code->arena, "comsol_call_%s", function->name);
    table->argument_list = argument_list(code, function);
    table->argument_count = cf_code_example_width(&call, false);
    table->result_count = 0;
    cf_write_flat_call(code, &table->calls, table->call, &call, NULL);

    size_t arrays = 0;
    for (size_t i = 0; i < function->argument_count; i++)
        arrays += function->arguments[i].written;
    if (function->returns != CF_CODE_VOID)
        add_result(table, function->name);
    for (size_t i = 0; i < function->argument_count; i++) {
        const cf_code_item *argument = &function->arguments[i];
        const char *stem =
            arrays > 1 ? cf_arena_printf(&code->arena, "%s_%s", function->name, argument->name)
                       : function->name;
        for (size_t k = 0; argument->written && k < argument->length; k++)
            add_result(table, element_name(code, argument, stem, k));
    }
    if (table->argument_count > table->most_arguments)
        table->most_arguments = table->argument_count;
    if (table->result_count > table->most_results)
        table->most_results = table->result_count;
}

static cf_status check_suitable(const cf_closure *closure, cf_error *error)
{
    for (size_t i = 0; i < closure->function_count; i++)
        if (suits_comsol(closure->functions[i]))
            return CF_OK;
    return cf_refuse(
        error, "--target comsol", "use the C, Fortran, Modelica or Python target for this model",
        "%s keeps a state from one sample to the next, and COMSOL's external functions "
        "have none",
        closure->name);
}

cf_status cf_write_comsol(cf_module *module, cf_error *error)
{
    cf_code *code = module->code;
    cf_arena *arena = &code->arena;
    for (size_t k = 0; k < code->closure_count; k++)
        CF_TRY(check_suitable(code->closures[k], error));
    dispatcher table = {.code = code, .most_arguments = 1, .most_results = 1};
    for (size_t k = 0; k < code->closure_count; k++)
        for (size_t i = 0; i < code->closures[k]->function_count; i++)
            if (suits_comsol(code->closures[k]->functions[i]))
                add_function(&table, code->closures[k]->functions[i]);

    const char *calls = cf_text_finish(&table.calls, arena);
    const char *values[] = {"notice",
                            cf_generated_by,
                            "module",
                            module->name,
                            "list",
                            cf_text_finish(&table.list, arena),
                            "calls",
                            cf_trim(arena, calls, strlen(calls)),
                            "functions",
                            cf_text_finish(&table.functions, arena),
                            "most_arguments",
                            cf_arena_printf(arena, "%zu", table.most_arguments),
                            "most_results",
                            cf_arena_printf(arena, "%zu", table.most_results),
                            NULL};
    cf_text text = {0};
    cf_code_template(code, &text, "emit/comsol.c", values);
    cf_module_add_file(module, "_comsol.c", "COMSOL's external-function interface", &text);
    return cf_code_check(code, error);
}
