/* Recipes: commands saved in an INI file. */
#ifndef CORRFIT_RECIPE_H
#define CORRFIT_RECIPE_H

#include "invocation.h"

typedef struct recipe_step {
    invocation call;
    size_t line; /* of its [section] */
} recipe_step;

typedef struct recipe {
    recipe_step *steps;
    size_t count;
} recipe;

/* Checks every command and option. `path` is the place in errors. */
cf_status parse_recipe(const char *text, size_t length, const char *path, cf_arena *arena,
                       recipe *parsed, cf_error *error);

#endif
