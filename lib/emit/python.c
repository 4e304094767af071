/* A Python module. A closure that can be plain Python is; the others call the C code by ctypes. */
#include "emit/module.h"

#include <string.h>

typedef struct python {
    cf_code *code;
    cf_text text;
    const cf_closure *closure;
} python;

static const char *type_of(const python *out, cf_code_type type)
{
    static const char *const names[] = {[CF_CODE_VOID] = "None",
                                        [CF_CODE_INT] = "ctypes.c_int",
                                        [CF_CODE_SIZE] = "ctypes.c_size_t",
                                        [CF_CODE_REAL] = "_real",
                                        [CF_CODE_DOUBLE] = "ctypes.c_double"};
    if (type == CF_CODE_STATE)
        return cf_arena_printf(&out->code->arena, "ctypes.POINTER(%s_state)", out->closure->name);
    return names[type];
}

static void write_state(python *out)
{
    cf_text_printf(&out->text, "\n\nclass %s_state(ctypes.Structure):\n    _fields_ = [\n",
                   out->closure->name);
    for (size_t i = 0; i < out->closure->state_count; i++) {
        const cf_code_item *member = &out->closure->state[i];
        cf_text_printf(&out->text, "        (\"%s\", %s", member->name, type_of(out, member->type));
        if (member->length > 0)
            cf_text_printf(&out->text, " * %zu", member->length);
        cf_text_add(&out->text, "),\n");
    }
    cf_text_add(&out->text, "    ]\n");
}

/* The lists that make up one wrapper. Arrays that C fills become results. */
typedef struct wrapper {
    cf_text types, parameters, preparation, arguments, results;
} wrapper;

static void add_item(cf_text *list, const char *item)
{
    cf_text_printf(list, "%s%s", list->length > 0 ? ", " : "", item);
}

static void wrap_argument(python *out, wrapper *lists, const cf_code_function *function,
                          size_t index, const char *const *names)
{
    cf_arena *arena = &out->code->arena;
    const cf_code_item *argument = &function->arguments[index];
    const char *name = names[index];
    const char *length = argument->length == CF_CODE_EACH_ROW
                             ? names[0]
                             : cf_arena_printf(arena, "%zu", argument->length);
    add_item(&lists->types, argument->length > 0 ? "_reals" : type_of(out, argument->type));
    if (argument->type == CF_CODE_SIZE && !function->arguments[index + 1].written) {
        cf_text_printf(&lists->preparation, "    %s = len(%s)\n", name, names[index + 1]);
    } else if (argument->length > 0 && argument->written) {
        cf_text_printf(&lists->preparation, "    %s = (_real * %s)()\n", name, length);
        add_item(&lists->results, cf_is_single_result(function, argument)
                                      ? cf_arena_printf(arena, "None if _result else %s[0]", name)
                                      : cf_arena_printf(arena, "list(%s)", name));
    } else {
        add_item(&lists->parameters, name);
        name = argument->length > 0 ? cf_arena_printf(arena, "_array(%s, %s)", name, length) : name;
    }
    add_item(&lists->arguments, name);
}

static void write_wrapper(python *out, const cf_code_function *function)
{
    cf_arena *arena = &out->code->arena;
    cf_scope scope = {.arena = arena, .language = CF_LANGUAGE_PYTHON};
    const char *name = cf_scope_add(&scope, function->name);
    const char **names = CF_NEW(arena, const char *, function->argument_count);
    if (!names)
        return;
    for (size_t i = 0; i < function->argument_count; i++)
        names[i] = cf_scope_add(&scope, function->arguments[i].name);
    bool returns = function->returns != CF_CODE_VOID;
    wrapper lists = {0};
    add_item(&lists.types, type_of(out, function->returns));
    cf_text_add(&lists.results, returns ? "_result" : "");
    for (size_t i = 0; i < function->argument_count; i++)
        wrap_argument(out, &lists, function, i, names);

    cf_text_printf(&out->text, "\n\n_c_%s = _bind(\n", function->name);
    cf_code_line(&out->text, 4, "\"%s\", %s", function->name, cf_text_finish(&lists.types, arena));
    cf_text_add(&out->text, ")\n\n\n");
    cf_code_line(&out->text, 0, "def %s(%s):", name, cf_text_finish(&lists.parameters, arena));
    cf_comment_docstring(&out->text, 4, function->comment);
    cf_text_add(&out->text, cf_text_finish(&lists.preparation, arena));
    const char *results = cf_text_finish(&lists.results, arena);
    bool passes_on = strcmp(results, "_result") == 0;
    cf_code_line(&out->text, 4, "%s_c_%s(%s)",
                 passes_on ? "return "
                 : returns ? "_result = "
                           : "",
                 function->name, cf_text_finish(&lists.arguments, arena));
    if (*results && !passes_on)
        cf_text_printf(&out->text, "    return %s\n", results);
}

static void write_opening(python *out, const cf_module *module)
{
    const cf_code *code = module->code;
    bool any_plain = false;
    bool any_compiled = false;
    cf_text words = {0};
    for (size_t k = 0; k < code->closure_count; k++) {
        any_plain |= code->closures[k]->python != NULL;
        any_compiled |= code->closures[k]->python == NULL;
        cf_text_printf(&words, "%s\n", module->descriptions[k]);
    }
    if (any_compiled)
        cf_text_add(&words,
                    "Where a C function fills an array, its Python form returns a list.\n\n");
    cf_text_add(&words, cf_generated_by);
    cf_comment_docstring(&out->text, 0, cf_text_finish(&words, &out->code->arena));
    cf_text_printf(&out->text, "\n%s%s%s", any_compiled ? "import ctypes\n" : "",
                   any_plain ? "import math\n" : "", any_compiled ? "import os\n" : "");
    if (any_compiled)
        cf_code_template(out->code, &out->text, "emit/library.py",
                         (const char *const[]){"module", module->name, NULL});
}

cf_status cf_write_python(cf_module *module, cf_error *error)
{
    cf_code *code = module->code;
    python out = {.code = code};
    const char *purpose = "a Python module";
    write_opening(&out, module);
    for (size_t k = 0; k < code->closure_count; k++) {
        const cf_closure *closure = out.closure = code->closures[k];
        if (closure->python) {
            cf_text_add(&out.text, closure->python);
            continue;
        }
        purpose = cf_arena_printf(
            &code->arena, "a Python module; first: cc -O2 -shared -fPIC %s.c -lm -o lib%s.so",
            module->name, module->name);
        if (closure->state_count > 0)
            write_state(&out);
        for (size_t i = 0; i < closure->function_count; i++)
            write_wrapper(&out, closure->functions[i]);
    }
    /* A module called lambda or math could not be imported. */
    cf_scope scope = {.arena = &code->arena, .language = CF_LANGUAGE_PYTHON};
    bool is_reserved = strcmp(cf_scope_add(&scope, module->name), module->name) != 0;
    cf_module_add_file(module, is_reserved ? "_.py" : ".py", purpose, &out.text);
    return cf_code_check(code, error);
}
