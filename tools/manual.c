/* Manual pages, in roff. */
#include "help.h"

#include <string.h>

/* Hyphens, quotes and carets must stay as typed, or a copied example would not run. */
static void add_escaped(cf_text *text, const char *words)
{
    static const char special[] = "\\-'`^~\"";
    static const char *const escapes[] = {"\\e",   "\\-",   "\\(aq", "\\(ga",
                                          "\\(ha", "\\(ti", "\\(dq"};
    cf_text_add(text, "\\&");
    for (; *words; words++) {
        const char *found = strchr(special, *words);
        if (found) {
            cf_text_add(text, escapes[found - special]);
        } else if (words[0] == '\n') {
            cf_text_add(text, words[1] == '\n' ? "\n.PP\n\\&" : "\n\\&");
            words += words[1] == '\n';
        } else {
            cf_text_add_bytes(text, words, 1);
        }
    }
}

static void add_section(cf_text *text, const char *macros, const char *words)
{
    cf_text_add(text, macros);
    add_escaped(text, words);
    cf_text_add(text, "\n");
}

static void add_page_name(cf_text *text, const command *chosen)
{
    cf_text_add(text, chosen ? "corrfit-" : "corrfit");
    for (const char *at = chosen ? chosen->name : ""; *at; at++)
        cf_text_add_bytes(text, *at == ' ' ? "-" : at, 1);
}

static void add_options(cf_text *text, const command *chosen)
{
    option_groups groups = options_of(chosen);
    for (size_t g = 0; groups.tables[g]; g++) {
        if (g == 0)
            cf_text_add(text, ".SH OPTIONS\n");
        else if (strcmp(groups.titles[g], groups.titles[g - 1]) != 0)
            cf_text_printf(text, ".SS %s\n", groups.titles[g]);
        for (const cf_option *option = groups.tables[g]; option->name; option++) {
            cf_text_printf(text, ".TP\n\\fB%s\\-\\-", strcmp(option->name, "out") ? "" : "\\-o, ");
            add_escaped(text, option->name);
            cf_text_add(text, "\\fR \\fI");
            add_escaped(text, option->value ? option->value : "");
            add_section(text, "\\fR\n", option->help);
        }
    }
}

void write_manual_page(cf_text *text, const command *chosen)
{
    cf_text_add(text, ".TH ");
    add_page_name(text, chosen);
    cf_text_add(text, " 1 \"\" \"corrfit " CF_VERSION "\"\n.ad l\n.nh\n.SH NAME\n");
    add_page_name(text, chosen);
    cf_text_printf(text, " \\- %s\n", chosen ? chosen->summary : program_summary);
    cf_text_printf(text, ".SH SYNOPSIS\n\\fBcorrfit %s\\fR %s [OPTION...]\n",
                   chosen ? chosen->name : "COMMAND", chosen ? chosen->operands : "[OPERAND...]");
    add_section(text, ".SH DESCRIPTION\n", chosen ? chosen->description : program_description);
    if (chosen) {
        add_section(text, ".SH EXAMPLES\n.nf\n", chosen->examples);
        cf_text_add(text, ".fi\n");
        add_options(text, chosen);
        cf_text_add(text, ".SH SEE ALSO\n.BR corrfit (1)\n");
        return;
    }
    cf_text_add(text, ".SH COMMANDS\n");
    for (const command *each = next_command(NULL); each; each = next_command(each)) {
        cf_text_add(text, ".TP\n.BR ");
        add_page_name(text, each);
        add_section(text, " (1)\n", each->summary);
    }
    add_section(text, ".SH EXIT STATUS\n", exit_statuses);
}
