/* A document as text for a terminal. */
#include "doc/doc.h"

#include <string.h>

enum { INDENT = 2, GAP = 2 };

static size_t width_of(const char *string)
{
    return cf_utf8_width(string, strlen(string));
}

/* A control character from a data file must not move the cursor or change the terminal. */
static void add_visible(cf_text *text, const char *string, size_t length)
{
    for (size_t i = 0; i < length; i++) {
        bool control = (unsigned char)string[i] < ' ' || string[i] == 0x7F;
        cf_text_add_bytes(text, control ? " " : &string[i], 1);
    }
}

void cf_text_wrap(cf_text *text, const char *words, size_t column, size_t indent)
{
    bool line_is_empty = true;
    while (*(words += strspn(words, " \n"))) {
        size_t length = strcspn(words, " \n");
        size_t width = cf_utf8_width(words, length);
        if (!line_is_empty && column + 1 + width > CF_TERMINAL_WIDTH) {
            cf_text_add(text, "\n");
            cf_text_repeat(text, ' ', indent);
            column = indent;
        } else if (!line_is_empty) {
            cf_text_add(text, " ");
            column++;
        }
        add_visible(text, words, length);
        column += width;
        words += length;
        line_is_empty = false;
    }
    cf_text_add(text, "\n");
}

static void print_lines(cf_text *text, const char *lines, size_t indent)
{
    while (*lines) {
        size_t length = strcspn(lines, "\n");
        cf_text_repeat(text, ' ', length > 0 ? indent : 0);
        add_visible(text, lines, length);
        cf_text_add(text, "\n");
        lines += length + (lines[length] == '\n');
    }
}

static void end_line(cf_text *text)
{
    while (text->length > 0 && text->bytes[text->length - 1] == ' ')
        text->length--;
    cf_text_add(text, "\n");
}

static void print_grid(cf_text *text, const cf_block *block, size_t *widths, bool *numeric)
{
    for (size_t i = 0; i < block->cell_count; i++)
        if (width_of(block->cells[i]) > widths[i % block->columns])
            widths[i % block->columns] = width_of(block->cells[i]);
    for (size_t column = 0; column < block->columns; column++)
        numeric[column] = cf_block_column_is_numeric(block, column);
    for (size_t i = 0; i < block->cell_count; i++) {
        size_t column = i % block->columns;
        size_t padding = widths[column] - width_of(block->cells[i]);
        cf_text_repeat(text, ' ', (column == 0 ? INDENT : GAP) + (numeric[column] ? padding : 0));
        if (block->type == CF_BLOCK_FIELDS && column == 1) {
            size_t indent = INDENT + widths[0] + GAP;
            cf_text_wrap(text, block->cells[i], indent, indent);
            continue;
        }
        add_visible(text, block->cells[i], strlen(block->cells[i]));
        cf_text_repeat(text, ' ', numeric[column] ? 0 : padding);
        if (column + 1 == block->columns || i + 1 == block->cell_count)
            end_line(text);
    }
}

static void print_block(cf_text *text, const cf_block *block)
{
    if (block->type == CF_BLOCK_HEADING) {
        print_lines(text, block->text, 0);
    } else if (block->type == CF_BLOCK_PARAGRAPH) {
        cf_text_repeat(text, ' ', INDENT);
        cf_text_wrap(text, block->text, INDENT, INDENT);
    } else if (block->type == CF_BLOCK_VERBATIM) {
        print_lines(text, block->text, (size_t)2 * INDENT);
    } else {
        cf_arena arena = {0};
        size_t *widths = CF_NEW(&arena, size_t, block->columns);
        bool *numeric = CF_NEW(&arena, bool, block->columns);
        text->failed |= arena.failed;
        if (!arena.failed && block->columns > 0)
            print_grid(text, block, widths, numeric);
        cf_arena_release(&arena);
    }
}

bool cf_doc_shows_as_text(const cf_doc *doc, size_t index)
{
    if (doc->blocks[index].type != CF_BLOCK_HEADING)
        return doc->blocks[index].type != CF_BLOCK_FIGURE;
    size_t next = index + 1;
    while (next < doc->count && doc->blocks[next].type == CF_BLOCK_FIGURE)
        next++;
    return next == index + 1 || (next < doc->count && doc->blocks[next].type != CF_BLOCK_HEADING);
}

void cf_doc_print(const cf_doc *doc, cf_text *text)
{
    size_t start = text->length;
    if (doc->title)
        print_lines(text, doc->title, 0);
    if (doc->verdict) {
        cf_text_add(text, doc->title ? "\n" : "");
        cf_text_wrap(text, doc->verdict, 0, 0);
    }
    bool after_heading = false;
    for (size_t i = 0; i < doc->count; i++) {
        if (!cf_doc_shows_as_text(doc, i))
            continue;
        if (text->length > start && (!after_heading || doc->blocks[i].type == CF_BLOCK_HEADING))
            cf_text_add(text, "\n");
        print_block(text, &doc->blocks[i]);
        after_heading = doc->blocks[i].type == CF_BLOCK_HEADING;
    }
}
