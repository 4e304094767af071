#include "run.h"

#include "recipe.h"

#include <fcntl.h>
#include <glob.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

static const size_t largest_recipe = (size_t)16 << 20;

/* Adds the files that a pattern matches, as a shell would; or the word itself when none does. */
static cf_status add_matches(invocation *call, cf_arena *arena, const char *word, cf_error *error)
{
    glob_t matches = {0};
    bool matched =
        !cf_names_model(word) && access(word, F_OK) != 0 && glob(word, 0, NULL, &matches) == 0;
    cf_status status = matched ? CF_OK : add_operand(call, arena, word, error);
    for (size_t i = 0; matched && status == CF_OK && i < matches.gl_pathc; i++)
        status = add_operand(call, arena, matches.gl_pathv[i], error);
    globfree(&matches);
    return status;
}

static cf_status run_step(const recipe_step *step, const cf_progress *progress, cf_arena *arena,
                          bool *limit_exceeded, cf_error *error)
{
    invocation call = {.command = step->call.command, .args = step->call.args};
    call.args.progress = progress;
    for (size_t i = 0; i < step->call.operand_count; i++)
        CF_TRY(add_matches(&call, arena, step->call.operands[i], error));
    return carry_out(&call, limit_exceeded, error);
}

/* The steps run in the recipe's folder with its paths as written, so that what they write does not
 * depend on where the recipe was run from. */
static cf_status run_recipe(const char *path, const cf_progress *progress, cf_arena *arena,
                            bool *limit_exceeded, cf_error *error)
{
    cf_text text = {0};
    recipe parsed;
    cf_status status = cf_file_read(path, largest_recipe, &text, error);
    if (status == CF_OK)
        status = parse_recipe(cf_text_string(&text), text.length, path, arena, &parsed, error);
    cf_text_free(&text);
    CF_TRY(status);
    const char *folder = cf_arena_printf(arena, "%.*s.", (int)(cf_path_name(path) - path), path);
    CF_TRY(cf_arena_check(arena, error));
    if (chdir(folder) != 0)
        return cf_file_failed(folder, "enter the folder", error);
    for (const recipe_step *step = parsed.steps; step < parsed.steps + parsed.count; step++) {
        fprintf(stderr, "%s== %s:%zu: %s\n", step > parsed.steps ? "\n" : "", path, step->line,
                step->call.command->name);
        status = run_step(step, progress, arena, limit_exceeded, error);
        if (status != CF_OK) {
            cf_error_place(error, "%s:%zu%s%s", path, step->line, *error->place ? ": " : "",
                           error->place);
            return status;
        }
    }
    return CF_OK;
}

cf_status run_recipes(const invocation *call, bool *limit_exceeded, cf_error *error)
{
    if (call->operand_count == 0)
        return cf_refuse(error, NULL, "usage: corrfit run RECIPE...", "run needs a recipe");
    int home = open(".", O_PATH | O_CLOEXEC);
    cf_status status = home >= 0 ? CF_OK : cf_file_failed(".", "open the folder", error);
    for (size_t i = 0; status == CF_OK && i < call->operand_count; i++) {
        cf_arena arena = {0};
        status = run_recipe(call->operands[i], call->args.progress, &arena, limit_exceeded, error);
        cf_arena_release(&arena);
        if (fchdir(home) != 0 && status == CF_OK)
            status = cf_file_failed(".", "return to the folder", error);
    }
    if (home >= 0)
        close(home);
    return status;
}
