/* Options. One table for each command drives the command line, recipes, the C API, help, the manual
 * page and shell completion; cf_args holds the values that were given. */
#ifndef CF_CORE_ARGS_H
#define CF_CORE_ARGS_H

#include "core/arena.h"

enum {
    CF_OPTION_REPEAT = 1, /* may be given more than once */
    CF_OPTION_CHOICE = 2, /* `value` lists the allowed words, as in "minimax|l1|l2" */
    CF_OPTION_INPUT = 4,  /* a path to read; in a recipe it is relative to the recipe */
    CF_OPTION_OUTPUT = 8, /* a path to write; relative likewise, and left out of provenance */
    CF_OPTION_TABLE = 16, /* an output path that gets the result's table of the option's name */
    CF_OPTION_VIEW = 32   /* changes only how a result is shown; left out of provenance */
};

/* A table of options ends with {0}. */
typedef struct cf_option {
    const char *name;  /* without the dashes */
    const char *value; /* the value's name in help; NULL for a flag */
    unsigned flags;
    const char *help; /* starts in lower case, gives the default, has no full stop */
} cf_option;

typedef struct cf_arg {
    const cf_option *option;
    const char *value; /* "" for a flag */
} cf_arg;

/* Start from {0}, which means that no option was given. */
typedef struct cf_args {
    cf_arg *items;
    size_t count;
    const cf_progress *progress; /* where long work reports; may be NULL */
} cf_args;

/* Finds an option in a NULL-terminated list of tables, or fails with "did you mean". */
cf_status cf_option_find(const cf_option *const *tables, const char *name, const cf_option **option,
                         cf_error *error);

bool cf_option_listed(const cf_option *table, const char *name); /* the table may be NULL */

/* Checks and copies one value. A flag takes NULL, or yes, no, true, false, on or off. */
cf_status cf_args_add(cf_args *args, cf_arena *arena, const cf_option *option, const char *value,
                      cf_error *error);

/* Adds a NULL-terminated list of "name=value" and "flag" strings. The list may be NULL. */
cf_status cf_args_parse(cf_args *args, cf_arena *arena, const cf_option *const *tables,
                        const char *const *list, cf_error *error);

bool cf_args_has(const cf_args *args, const char *name);
size_t cf_args_count(const cf_args *args, const char *name);
const char *cf_args_at(const cf_args *args, const char *name, size_t index); /* NULL past the end */
const char *cf_args_text(const cf_args *args, const char *name);             /* NULL when absent */

/* The position of the given word among a CF_OPTION_CHOICE option's words, or `fallback`. */
int cf_args_choice(const cf_args *args, const char *name, int fallback);

/* These leave `*value` alone when the option is absent, so set the default first. A share is
 * written as 5% or as 0.05, and is not negative. */
cf_status cf_args_number(const cf_args *args, const char *name, double *value, cf_error *error);
cf_status cf_args_positive(const cf_args *args, const char *name, double *value, cf_error *error);
cf_status cf_args_share(const cf_args *args, const char *name, double *value, cf_error *error);
cf_status cf_args_whole(const cf_args *args, const char *name, size_t lowest, size_t highest,
                        size_t *value, cf_error *error);

/* Every comma-separated item of every occurrence. Check the arena afterwards. */
size_t cf_args_list(const cf_args *args, const char *name, cf_arena *arena, const char ***items);

/* Pieces of an option's value; `option` is its name, for the error. A pair is NAME=VALUE, with any
 * backticks around NAME removed. A range is LOW:HIGH, and an empty end is infinite. */
cf_status cf_parse_pair(const char *option, const char *text, cf_arena *arena, const char **name,
                        const char **value, cf_error *error);
cf_status cf_parse_number(const char *option, const char *text, double *value, cf_error *error);
cf_status cf_parse_share(const char *option, const char *text, double *value, cf_error *error);
cf_status cf_parse_range(const char *option, const char *text, double *low, double *high,
                         cf_error *error);

#endif
