/* Documents as Markdown, with GitHub's tables. */
#include "report/markup.h"
#include "report/report.h"

#include <string.h>

static bool is_word_character(char character)
{
    return (character >= '0' && character <= '9') ||
           ((character | 0x20) >= 'a' && (character | 0x20) <= 'z');
}

/* An underscore inside a word is no emphasis, so T_w stays as it is. */
static void add_escaped(cf_text *text, const char *string)
{
    for (const char *at = string; *at; at++) {
        bool inside_word = at > string && is_word_character(at[-1]) && is_word_character(at[1]);
        bool starts_list = at == string && strchr("+-", *at) && at[1] == ' ';
        if (strchr("\\`*[]<>|#&~$", *at) || (*at == '_' && !inside_word) || starts_list)
            cf_text_add(text, "\\");
        cf_text_add_bytes(text, (unsigned char)*at < ' ' ? " " : at, 1);
    }
}

/* The fence is longer than any run of backticks inside. */
static void add_verbatim(cf_text *text, const char *lines)
{
    size_t fence = 3;
    for (const char *at = strchr(lines, '`'); at; at = strchr(at + 1, '`'))
        fence = strspn(at, "`") >= fence ? strspn(at, "`") + 1 : fence;
    cf_text_repeat(text, '`', fence);
    cf_text_printf(text, "text\n%s\n", lines);
    cf_text_repeat(text, '`', fence);
    cf_text_add(text, "\n");
}

static void add_table(cf_text *text, const cf_block *block)
{
    for (size_t first = 0; block->columns && first < block->cell_count; first += block->columns) {
        for (size_t i = first; i < first + block->columns; i++) {
            cf_text_add(text, "| ");
            add_escaped(text, i < block->cell_count ? block->cells[i] : "");
            cf_text_add(text, " ");
        }
        cf_text_add(text, "|\n");
        for (size_t column = 0; first == 0 && column < block->columns; column++)
            cf_text_add(text, cf_block_column_is_numeric(block, column) ? "|---:" : "|---");
        cf_text_add(text, first == 0 ? "|\n" : "");
    }
}

void cf_report_markdown(const cf_result *result, cf_text *text)
{
    static const cf_markup markdown = {.title = {"# ", ""},
                                       .heading = {"## ", ""},
                                       .warning = {"> **Warning:** ", ""},
                                       .fields = {"", ""},
                                       .label = {"- ", ":"},
                                       .add_escaped = add_escaped,
                                       .add_verbatim = add_verbatim,
                                       .add_table = add_table};
    cf_markup_render(&markdown, result, text);
}
