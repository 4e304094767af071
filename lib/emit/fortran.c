/* A Fortran 2003 module of bind(C) interfaces. Fortran ignores case and allows 63 characters, so
 * every name is chosen afresh, and `name=` ties it to the C function. */
#include "emit/module.h"

#include <string.h>

enum { COLUMNS = 80, LONGEST_LITERAL = 60 };

typedef struct fortran {
    cf_code *code;
    cf_scope scope; /* of the module */
    cf_text text;
    const char *state_type; /* of the closure at hand */
} fortran;

/* Breaks at spaces, with Fortran's continuation mark. */
static void write_line(fortran *out, size_t indent, const char *statement)
{
    size_t column = indent;
    cf_text_repeat(&out->text, ' ', indent);
    for (const char *word = statement; *word;) {
        size_t length = strcspn(word, " ");
        if (word > statement && column + length + 3 > COLUMNS) {
            column = indent + 4;
            cf_text_printf(&out->text, " &\n%*s", (int)column, "");
        } else if (word > statement) {
            cf_text_add(&out->text, " ");
            column++;
        }
        cf_text_add_bytes(&out->text, word, length);
        column += length;
        word += length + (word[length] == ' ');
    }
    cf_text_add(&out->text, "\n");
}

static const char *type_of(const fortran *out, cf_code_type type)
{
    switch (type) {
    case CF_CODE_INT:
        return "integer(c_int)";
    case CF_CODE_SIZE:
        return "integer(c_size_t)";
    case CF_CODE_STATE:
        return cf_arena_printf(&out->code->arena, "type(%s)", out->state_type);
    default:
        return type == CF_CODE_REAL && out->code->options.single ? "real(c_float)"
                                                                 : "real(c_double)";
    }
}

static void write_state(fortran *out, const cf_closure *closure)
{
    cf_arena *arena = &out->code->arena;
    cf_scope members = {.arena = arena, .language = CF_LANGUAGE_FORTRAN};
    out->state_type = cf_scope_add(&out->scope, cf_arena_printf(arena, "%s_state", closure->name));
    cf_text_printf(&out->text, "    type, bind(C), public :: %s\n", out->state_type);
    for (size_t i = 0; i < closure->state_count; i++) {
        const cf_code_item *member = &closure->state[i];
        cf_text_printf(&out->text, "        %s :: %s", type_of(out, member->type),
                       cf_scope_add(&members, member->name));
        cf_text_add(&out->text,
                    member->length > 0 ? cf_arena_printf(arena, "(%zu)\n", member->length) : "\n");
    }
    cf_text_printf(&out->text, "    end type %s\n\n", out->state_type);
}

/* Without `value`, Fortran would pass a scalar's address, and C would read that as the number. */
static void write_argument(fortran *out, const cf_code_function *function, size_t index,
                           const char *const *names)
{
    cf_arena *arena = &out->code->arena;
    const cf_code_item *argument = &function->arguments[index];
    bool is_single = cf_is_single_result(function, argument);
    bool is_state = argument->type == CF_CODE_STATE;
    const char *passing = argument->length == 0 && !is_state ? "value, intent(in)"
                          : !argument->written               ? "intent(in)"
                          : is_single || is_state            ? "intent(inout)"
                                                             : "intent(out)";
    const char *shape = "";
    if (argument->length == CF_CODE_EACH_ROW)
        shape = cf_arena_printf(arena, "(%s)", names[0]);
    else if (argument->length > 0 && !is_single)
        shape = cf_arena_printf(arena, "(%zu)", argument->length);
    write_line(out, 12,
               cf_arena_printf(arena, "%s, %s :: %s%s", type_of(out, argument->type), passing,
                               names[index], shape));
}

/* A long C name is joined from pieces, so that no line outgrows Fortran's limit. */
static const char *binding_label(cf_arena *arena, const char *name)
{
    if (strlen(name) <= LONGEST_LITERAL)
        return cf_arena_printf(arena, "\"%s\"", name);
    return cf_arena_printf(arena, "\"%.*s\" // %s", LONGEST_LITERAL, name,
                           binding_label(arena, name + LONGEST_LITERAL));
}

static const char *write_interface(fortran *out, const cf_code_function *function)
{
    cf_arena *arena = &out->code->arena;
    const char *name = cf_scope_add(&out->scope, function->name);
    const char **names = CF_NEW(arena, const char *, function->argument_count);
    if (!names)
        return name;
    cf_scope scope = cf_scope_inside(&out->scope);
    cf_text list = {0};
    bool writes = false;
    for (size_t i = 0; i < function->argument_count; i++) {
        names[i] = cf_scope_add(&scope, function->arguments[i].name);
        writes |= function->arguments[i].written;
        cf_text_printf(&list, "%s%s", i > 0 ? ", " : "", names[i]);
    }
    bool returns = function->returns != CF_CODE_VOID;
    const char *unit = returns ? "function" : "subroutine";
    cf_comment_lines(&out->text, "        ! ", function->comment);
    write_line(out, 8,
               cf_arena_printf(arena, "%s%s %s%s(%s) bind(C, name=%s)",
                               returns && writes ? "" : "pure ", unit, name,
                               strlen(name) > COLUMNS / 2 ? " " : "", cf_text_finish(&list, arena),
                               binding_label(arena, function->name)));
    cf_text_add(&out->text, "            import\n            implicit none\n");
    for (size_t i = 0; i < function->argument_count; i++)
        write_argument(out, function, i, names);
    if (returns)
        write_line(out, 12,
                   cf_arena_printf(arena, "%s :: %s", type_of(out, function->returns), name));
    cf_text_printf(&out->text, "        end %s %s\n", unit, name);
    return name;
}

static void write_closure(fortran *out, const cf_closure *closure, const char *description)
{
    cf_text_add(&out->text, "\n");
    cf_comment_lines(&out->text, "    ! ", description);
    cf_text_add(&out->text, "\n");
    if (closure->state_count > 0)
        write_state(out, closure);
    cf_text names = {0};
    cf_text_add(&names, "public ::");
    cf_text_add(&out->text, "    interface\n");
    for (size_t i = 0; i < closure->function_count; i++) {
        cf_text_add(&out->text, i > 0 ? "\n" : "");
        cf_text_printf(&names, "%s %s", i > 0 ? "," : "",
                       write_interface(out, closure->functions[i]));
    }
    cf_text_add(&out->text, "    end interface\n");
    write_line(out, 4, cf_text_finish(&names, &out->code->arena));
}

cf_status cf_write_fortran(cf_module *module, cf_error *error)
{
    cf_code *code = module->code;
    fortran out = {.code = code, .scope = {.arena = &code->arena, .language = CF_LANGUAGE_FORTRAN}};
    const char *name =
        cf_scope_add(&out.scope, cf_arena_printf(&code->arena, "%.48s_module", module->name));
    cf_comment_lines(&out.text, "! ",
                     cf_arena_printf(&code->arena,
                                     "%s\n\nInterfaces to %s.c, which must be "
                                     "compiled and linked too.",
                                     cf_generated_by, module->name));
    cf_text_printf(
        &out.text,
        "module %s\n    use, intrinsic :: iso_c_binding\n    implicit none\n    private\n", name);
    for (size_t k = 0; k < code->closure_count; k++)
        write_closure(&out, code->closures[k], module->descriptions[k]);
    cf_text_printf(&out.text, "end module %s\n", name);
    /* Not NAME.f90, whose object file would replace that of NAME.c. */
    cf_module_add_file(module, "_module.f90", "Fortran interfaces", &out.text);
    return cf_code_check(code, error);
}
