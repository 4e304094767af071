/* Which commands and options there are, and reading them from a command line. */
#include "invocation.h"

#include "io/io.h"
#include "model/catalog.h"
#include "report/report.h"
#include "table/shape.h"

#include <string.h>

cf_out_kind out_kind_of(const command *chosen)
{
    return chosen->gives == GIVES_JSON     ? CF_OUT_JSON
           : chosen->gives == GIVES_FOLDER ? CF_OUT_FOLDER
                                           : CF_OUT_TABLE;
}

bool reads_data(const command *chosen)
{
    return chosen->takes == TAKES_DATA || chosen->takes == TAKES_RECORDS ||
           chosen->takes == TAKES_MODEL_DATA || chosen->takes == TAKES_DATA_MODELS;
}

bool takes_models(const command *chosen)
{
    return chosen->takes == TAKES_MODELS || chosen->takes == TAKES_MODEL_DATA ||
           chosen->takes == TAKES_DATA_MODELS;
}

static void add_group(option_groups *groups, const char *title, const cf_option *table)
{
    size_t count = 0;
    while (groups->tables[count])
        count++;
    if (table && table->name) {
        groups->tables[count] = table;
        groups->titles[count] = title;
    }
}

option_groups options_of(const command *chosen)
{
    option_groups groups = {0};
    if (!chosen->method)
        return groups;
    add_group(&groups, "Options", chosen->method->options);
    if (takes_models(chosen) || cf_option_listed(chosen->method->options, "model"))
        add_group(&groups, "Catalogue", cf_catalog_options);
    if (takes_models(chosen) && reads_data(chosen))
        add_group(&groups, "Kinetics and dynamic models", cf_predict_options);
    add_group(&groups, "Output", cf_out_options(out_kind_of(chosen)));
    add_group(&groups, "Output", cf_report_options);
    if (reads_data(chosen)) {
        add_group(&groups, "Shaping the data", cf_shape_options);
        add_group(&groups, "Reading files", cf_read_options);
    }
    return groups;
}

const command *next_command(const command *previous)
{
    const command *next = NULL;
    for (const command *const *each = commands; *each; each++)
        if ((!previous || (*each)->position > previous->position) &&
            (!next || (*each)->position < next->position))
            next = *each;
    return next;
}

cf_status find_command(const char *name, const command **found, cf_error *error)
{
    const char *names[32];
    size_t count = 0;
    for (*found = next_command(NULL); *found; *found = next_command(*found)) {
        if (strcmp((*found)->name, name) == 0)
            return CF_OK;
        if (count < CF_COUNT(names))
            names[count++] = (*found)->name;
    }
    cf_error_set(error, CF_BAD_INPUT, "there is no command '%s'", name);
    cf_error_suggest(error, name, names, count);
    return CF_BAD_INPUT;
}

cf_status find_option(const command *chosen, const char *name, const cf_option **option,
                      cf_error *error)
{
    option_groups groups = options_of(chosen);
    cf_status status =
        cf_option_find(groups.tables, strcmp(name, "o") == 0 ? "out" : name, option, error);
    /* Where a command has no quantity called the output, --output can only mean the file. */
    if (status != CF_OK && strcmp(name, "output") == 0)
        status = cf_option_find(groups.tables, "out", option, error);
    if (status != CF_OK && !*error->advice)
        cf_error_advise(error, "'corrfit %s --help' lists the options", chosen->name);
    return status;
}

cf_status add_operand(invocation *call, cf_arena *arena, const char *word, cf_error *error)
{
    const char **operands = cf_arena_grow(arena, call->operands, call->operand_count, sizeof word);
    const char *copy = cf_arena_string(arena, word);
    CF_TRY(cf_arena_check(arena, error));
    call->operands = operands;
    operands[call->operand_count++] = copy;
    return CF_OK;
}

/* Reads the option at `**words`, and moves on to its value if that is a word of its own. */
static cf_status parse_option(invocation *call, cf_arena *arena, char *const **words,
                              cf_error *error)
{
    const char *word = **words;
    const char *name = word + (word[1] == '-' ? 2 : 1);
    const char *value = strchr(name, '=') ? strchr(name, '=') + 1 : NULL;
    name = cf_arena_slice(arena, name, strcspn(name, "="));
    const cf_option *option;
    CF_TRY(find_option(call->command, name, &option, error));
    const char *next = (*words)[1];
    if (option->value && !value && next && strncmp(next, "--", 2) != 0)
        value = *++*words;
    return cf_args_add(&call->args, arena, option, value, error);
}

cf_status parse_words(invocation *call, cf_arena *arena, char *const *words, cf_error *error)
{
    bool only_operands = false;
    for (; *words; words++) {
        const char *word = *words;
        if (only_operands || word[0] != '-' || word[1] == '\0')
            CF_TRY(add_operand(call, arena, word, error));
        else if (strcmp(word, "--") == 0)
            only_operands = true;
        else
            CF_TRY(parse_option(call, arena, &words, error));
    }
    return CF_OK;
}
