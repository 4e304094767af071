/* One use of a command, from a command line or a recipe: what it accepts, and carrying it out. */
#ifndef CORRFIT_INVOCATION_H
#define CORRFIT_INVOCATION_H

#include "api/deliver.h"
#include "command.h"

typedef struct invocation {
    const command *command;
    cf_args args;
    const char **operands;
    size_t operand_count;
} invocation;

/* The tables of options that a command accepts, each under a title for help. Both end with NULL. */
typedef struct option_groups {
    const cf_option *tables[10];
    const char *titles[10];
} option_groups;

option_groups options_of(const command *chosen);
cf_out_kind out_kind_of(const command *chosen);
bool reads_data(const command *chosen);
bool takes_models(const command *chosen);

/* The command of that whole name, or an error with "did you mean". */
cf_status find_command(const char *name, const command **found, cf_error *error);

/* The command after `previous` in the order of help; the first for NULL, and NULL after the last.
 */
const command *next_command(const command *previous);

cf_status find_option(const command *chosen, const char *name, const cf_option **option,
                      cf_error *error);
cf_status add_operand(invocation *call, cf_arena *arena, const char *word, cf_error *error);

/* Fills `call` from the words that follow the command's name. */
cf_status parse_words(invocation *call, cf_arena *arena, char *const *words, cf_error *error);

/* Reads the operands, runs the method, writes the files and prints the result. */
cf_status carry_out(const invocation *call, bool *limit_exceeded, cf_error *error);

#endif
