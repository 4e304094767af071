/* Help, manual pages and shell completion, all from the commands' descriptions and option tables.
 */
#ifndef CORRFIT_HELP_H
#define CORRFIT_HELP_H

#include "invocation.h"

extern const char program_summary[];
extern const char program_description[];
extern const char exit_statuses[];

/* For a command, or for the whole program when it is NULL. */
void write_help(cf_text *text, const command *chosen);
void write_manual_page(cf_text *text, const command *chosen);

void write_completion(cf_text *text);

#endif
