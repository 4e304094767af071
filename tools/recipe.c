#include "recipe.h"

#include <ini.h>
#include <string.h>

enum { LONGEST_LINE = 1 << 20 };

typedef struct recipe_reader {
    const char *at;
    const char *end;
    size_t line;      /* where the current logical line starts */
    size_t next_line; /* the number of the line at `at` */
    cf_arena *arena;
    recipe *parsed;
    cf_status status;
    cf_error *error;
} recipe_reader;

/* One line without the space around it, joined to the next while it ends in a backslash. */
static const char *take_line(recipe_reader *reader)
{
    cf_text whole = {0};
    reader->line = reader->next_line;
    for (bool continued = true; continued && reader->at < reader->end; reader->next_line++) {
        size_t length = strcspn(reader->at, "\r\n");
        const char *line = cf_trim(reader->arena, reader->at, length);
        bool is_comment = whole.length == 0 && (*line == '#' || *line == ';');
        continued = !is_comment && *line && line[strlen(line) - 1] == '\\';
        cf_text_add_bytes(&whole, line, strlen(line) - continued);
        reader->at += length;
        reader->at += strncmp(reader->at, "\r\n", 2) == 0 ? 2 : reader->at < reader->end;
    }
    return cf_text_finish(&whole, reader->arena);
}

/* "[fit]", or "[fit: any words]". */
static cf_status begin_step(recipe_reader *reader, const char *line)
{
    recipe *parsed = reader->parsed;
    const char *name = cf_trim(reader->arena, line + 1, strcspn(line + 1, ":]"));
    recipe_step *steps = cf_arena_grow(reader->arena, parsed->steps, parsed->count, sizeof *steps);
    CF_TRY(cf_arena_check(reader->arena, reader->error));
    parsed->steps = steps;
    steps[parsed->count].line = reader->line;
    CF_TRY(find_command(name, &steps[parsed->count].call.command, reader->error));
    if (steps[parsed->count++].call.command->takes == TAKES_RECIPES)
        return cf_refuse(reader->error, NULL, "name several recipes on the command line",
                         "a recipe cannot run another");
    return CF_OK;
}

/* inih reports keys only, so two [fit] sections in a row would be one. Sections are noted here, as
 * the lines are handed to it. */
static char *supply_line(char *buffer, int size, void *context)
{
    recipe_reader *reader = context;
    if (reader->status != CF_OK || reader->at >= reader->end)
        return NULL;
    const char *line = take_line(reader);
    if (strlen(line) >= (size_t)size)
        reader->status =
            cf_fail(reader->error, CF_BAD_INPUT, "the line is longer than %d bytes", size);
    else if (*line == '[' && strchr(line, ']'))
        reader->status = begin_step(reader, line);
    else if (*line && *line != '#' && *line != ';' && !strpbrk(line, "=:"))
        reader->status = cf_refuse(reader->error, NULL, "a flag is written as 'json = yes'",
                                   "'%.60s' is neither a [command] nor a 'key = value'", line);
    return reader->status == CF_OK ? memcpy(buffer, line, strlen(line) + 1) : NULL;
}

/* Quotes around a whole value are a habit from the shell, and are dropped. */
static const char *unquoted(cf_arena *arena, const char *value)
{
    size_t length = strlen(value);
    bool quoted = length >= 2 && (*value == '\'' || *value == '"') &&
                  strchr(value + 1, *value) == value + length - 1;
    return quoted ? cf_arena_slice(arena, value + 1, length - 2) : value;
}

static bool is_operand_key(const command *chosen, const char *key)
{
    return (strcmp(key, "data") == 0 && reads_data(chosen)) ||
           (strcmp(key, "model") == 0 && takes_models(chosen)) ||
           (strcmp(key, "name") == 0 && chosen->takes == TAKES_WORDS);
}

static cf_status add_key(recipe_reader *reader, const char *key, const char *value)
{
    if (reader->parsed->count == 0)
        return cf_refuse(reader->error, NULL, "start with a line such as [fit]",
                         "'%s' stands before any [command]", key);
    invocation *call = &reader->parsed->steps[reader->parsed->count - 1].call;
    const cf_option *option;
    key += strspn(key, "-");
    value = unquoted(reader->arena, value);
    if (is_operand_key(call->command, key))
        return add_operand(call, reader->arena, value, reader->error);
    CF_TRY(find_option(call->command, key, &option, reader->error));
    return cf_args_add(&call->args, reader->arena, option, value, reader->error);
}

static int take_key(void *context, const char *section, const char *key, const char *value)
{
    recipe_reader *reader = context;
    (void)section;
    reader->status = add_key(reader, key, value);
    return reader->status == CF_OK;
}

cf_status parse_recipe(const char *text, size_t length, const char *path, cf_arena *arena,
                       recipe *parsed, cf_error *error)
{
    *parsed = (recipe){0};
    if (strlen(text) != length)
        return cf_refuse(error, path, "save the recipe as UTF-8", "this is not UTF-8 text");
    const char *start = text + (strncmp(text, "\xEF\xBB\xBF", 3) == 0 ? 3 : 0);
    recipe_reader reader = {start, text + length, 0, 1, arena, parsed, CF_OK, error};
    ini_use_stack = false;
    ini_initial_alloc = ini_max_line = LONGEST_LINE;
    ini_stop_on_first_error = true;
    int fault = ini_parse_stream(supply_line, &reader, take_key, &reader);
    if (fault < 0 || arena->failed)
        return cf_no_memory(error);
    if (fault > 0 && reader.status == CF_OK)
        reader.status =
            cf_fail(error, CF_BAD_INPUT, "this is neither a [command] nor a 'key = value'");
    if (reader.status != CF_OK) {
        cf_error_place(error, "%s:%zu%s%s", path, reader.line, *error->place ? ": " : "",
                       error->place);
        return reader.status;
    }
    if (parsed->count == 0)
        return cf_refuse(error, path, "start with a line such as [fit]",
                         "the recipe has no command");
    return CF_OK;
}
