/* Recipes are parsed and checked here, never run. */
#include "../../tools/recipe.h"

#include <stdint.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    cf_arena arena = {0};
    recipe parsed;
    cf_error error;
    (void)parse_recipe(cf_arena_slice(&arena, (const char *)data, size), size, "fuzz.fit", &arena,
                       &parsed, &error);
    cf_arena_release(&arena);
    return 0;
}
