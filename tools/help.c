#include "help.h"

#include <string.h>

const char program_summary[] = "closure relations from laboratory data";

const char program_description[] =
    "corrfit fits correlations whose largest and mean errors are both controlled, identifies "
    "Arrhenius kinetics and Volterra kernels, audits a relation's errors, and writes C code for a "
    "simulator.\n\n"
    "DATA is a text table, an .xlsx or HDF5 file, or - for standard input. A MODEL is a model "
    "file, "
    "catalog:NAME, or a formula with numbers in place of parameters.";

const char exit_statuses[] = "0 done; 1 an audit limit was exceeded; 2 wrong usage or bad input; "
                             "3 no solution (infeasible, or not converged).";

enum { HELP_COLUMN = 28 };

static void write_paragraphs(cf_text *text, const char *paragraphs)
{
    cf_arena arena = {0};
    while (*paragraphs) {
        const char *end = strstr(paragraphs, "\n\n");
        size_t length = end ? (size_t)(end - paragraphs) : strlen(paragraphs);
        cf_text_add(text, "\n");
        cf_text_wrap(text, cf_arena_slice(&arena, paragraphs, length), 0, 0);
        paragraphs += length + (end ? 2 : 0);
    }
    text->failed |= arena.failed;
    cf_arena_release(&arena);
}

static void write_option(cf_text *text, const cf_option *option)
{
    size_t start = text->length;
    cf_text_printf(text, "  %s--%s%s%s", strcmp(option->name, "out") == 0 ? "-o, " : "",
                   option->name, option->value ? " " : "", option->value ? option->value : "");
    size_t width = text->length - start;
    if (width + 2 > HELP_COLUMN) {
        cf_text_add(text, "\n");
        width = 0;
    }
    cf_text_repeat(text, ' ', HELP_COLUMN - width);
    cf_text_wrap(text, option->help, HELP_COLUMN, HELP_COLUMN);
}

static void write_command_help(cf_text *text, const command *chosen)
{
    cf_text_printf(text, "Usage: corrfit %s%s%s%s\n", chosen->name, *chosen->operands ? " " : "",
                   chosen->operands, chosen->method ? " [OPTION...]" : "");
    write_paragraphs(text, chosen->description);
    cf_text_add(text, "\nExamples:\n");
    for (const char *line = chosen->examples; *line;) {
        size_t length = strcspn(line, "\n");
        cf_text_printf(text, "  %.*s\n", (int)length, line);
        line += length + (line[length] == '\n');
    }
    option_groups groups = options_of(chosen);
    for (size_t g = 0; groups.tables[g]; g++) {
        if (g == 0 || strcmp(groups.titles[g], groups.titles[g - 1]) != 0)
            cf_text_printf(text, "\n%s:\n", groups.titles[g]);
        for (const cf_option *option = groups.tables[g]; option->name; option++)
            write_option(text, option);
    }
}

void write_help(cf_text *text, const command *chosen)
{
    if (chosen) {
        write_command_help(text, chosen);
        return;
    }
    cf_text_add(text, "Usage: corrfit COMMAND [OPERAND...] [OPTION...]\n");
    write_paragraphs(text, program_description);
    cf_text_add(text, "\nCommands:\n");
    for (const command *each = next_command(NULL); each; each = next_command(each))
        cf_text_printf(text, "  %-13s%s\n", each->name, each->summary);
    cf_text_add(text, "\n'corrfit COMMAND --help' gives a command's options and examples.\n"
                      "'corrfit --version', '--manual [COMMAND]' and '--completion' print the "
                      "version, a manual page\nand the bash completion script.\n\nExit status: ");
    cf_text_wrap(text, exit_statuses, strlen("Exit status: "), 0);
}
