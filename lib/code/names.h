/* Identifiers and comments made from users' text, which can hold anything. */
#ifndef CF_CODE_NAMES_H
#define CF_CODE_NAMES_H

#include "core/text.h"

typedef enum cf_language {
    CF_LANGUAGE_C,        /* arguments and locals, in C and C++ */
    CF_LANGUAGE_C_EXTERN, /* functions that the linker sees, beside those of the C library */
    CF_LANGUAGE_FORTRAN,  /* where case does not count */
    CF_LANGUAGE_PYTHON,
    CF_LANGUAGE_MODELICA
} cf_language;

/* The identifiers in use in one place. Set the arena and the language, and leave the rest 0. */
typedef struct cf_scope {
    cf_arena *arena;
    cf_language language;
    const char **names;
    size_t count;
} cf_scope;

/* A new identifier, as close to `wanted` as the language allows: ρ_l gives rho_l, Тст gives Tst,
 * `Mass Flux` gives Mass_Flux, int gives int_, and a second x gives x_2. */
const char *cf_scope_add(cf_scope *scope, const char *wanted);
void cf_scope_reserve(cf_scope *scope, const char *identifier);
bool cf_scope_has(const cf_scope *scope, const char *identifier);

/* A scope that starts with the names of another. */
cf_scope cf_scope_inside(const cf_scope *outer);

/* Appends each line of `words` after `lead` (" * ", "! ", "# "), wrapped at 80 columns. A line that
 * starts with a space keeps its indent. Nothing in `words` can end a comment of any of the
 * languages, a Python docstring or a Modelica string, or join a line to the next. */
void cf_comment_lines(cf_text *text, const char *lead, const char *words);

/* The same as a Python docstring at that indent. */
void cf_comment_docstring(cf_text *text, size_t indent, const char *words);

/* The same guarantee for text within one line, which also holds inside a C string. */
const char *cf_comment_text(cf_arena *arena, const char *words);

#endif
