/* Documents as Markdown, with GitHub's tables. */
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

static void add_line(cf_text *text, const char *before, const char *string, const char *after)
{
    cf_text_add(text, before);
    add_escaped(text, string);
    cf_text_add(text, after);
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
        for (size_t i = first; i < first + block->columns; i++)
            add_line(text, "| ", i < block->cell_count ? block->cells[i] : "", " ");
        cf_text_add(text, "|\n");
        for (size_t column = 0; first == 0 && column < block->columns; column++)
            cf_text_add(text, cf_block_column_is_numeric(block, column) ? "|---:" : "|---");
        cf_text_add(text, first == 0 ? "|\n" : "");
    }
}

static void add_block(cf_text *text, const cf_block *block)
{
    if (block->type == CF_BLOCK_FIGURE)
        return;
    cf_text_add(text, "\n");
    if (block->type == CF_BLOCK_VERBATIM) {
        add_verbatim(text, block->text);
    } else if (block->type == CF_BLOCK_TABLE) {
        add_table(text, block);
    } else if (block->type == CF_BLOCK_FIELDS) {
        for (size_t i = 0; i < block->cell_count; i++)
            add_line(text, i % 2 ? ": " : "- ", block->cells[i], i % 2 ? "\n" : "");
    } else {
        add_line(text, block->type == CF_BLOCK_HEADING ? "## " : "", block->text, "\n");
    }
}

void cf_report_markdown(const cf_result *result, cf_text *text)
{
    const cf_doc *doc = &result->doc;
    add_line(text, "# ", doc->title ? doc->title : "corrfit", "\n");
    if (doc->verdict)
        add_line(text, "\n", doc->verdict, "\n");
    for (size_t i = 0; i < json_array_size(result->warnings); i++) {
        const char *message = cf_json_string_at(json_array_get(result->warnings, i), "message");
        add_line(text, "\n> **Warning:** ", message ? message : "", "\n");
    }
    for (size_t i = 0; i < doc->count; i++)
        add_block(text, &doc->blocks[i]);
}
