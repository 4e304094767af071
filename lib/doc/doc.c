#include "doc/doc.h"

#include "core/number.h"

#include <string.h>

/* The formatted arguments of the enclosing variadic function, as a string in the document. */
#define FORMAT_INTO(string, doc, format)                                                           \
    do {                                                                                           \
        cf_text formatted = {0};                                                                   \
        va_list arguments;                                                                         \
        va_start(arguments, format);                                                               \
        cf_text_vprintf(&formatted, format, arguments);                                            \
        va_end(arguments);                                                                         \
        (string) = cf_text_finish(&formatted, &(doc)->arena);                                      \
    } while (0)

cf_block *cf_doc_add_block(cf_doc *doc, cf_block_type type)
{
    cf_block *blocks = cf_arena_grow(&doc->arena, doc->blocks, doc->count, sizeof *blocks);
    if (!blocks)
        return NULL;
    doc->blocks = blocks;
    blocks[doc->count] = (cf_block){.type = type, .text = ""};
    return &blocks[doc->count++];
}

static void add_text(cf_doc *doc, cf_block_type type, const char *text)
{
    cf_block *block = cf_doc_add_block(doc, type);
    if (block)
        block->text = text;
}

static void add_grid(cf_doc *doc, cf_block_type type, size_t columns)
{
    cf_block *block = cf_doc_add_block(doc, type);
    if (block)
        block->columns = columns;
}

static void add_cell(cf_doc *doc, const char *text)
{
    if (doc->arena.failed || doc->count == 0)
        return;
    cf_block *block = &doc->blocks[doc->count - 1];
    const char **cells = cf_arena_grow(&doc->arena, block->cells, block->cell_count, sizeof *cells);
    if (!cells)
        return;
    block->cells = cells;
    cells[block->cell_count++] = text;
}

void cf_doc_title(cf_doc *doc, const char *format, ...)
{
    FORMAT_INTO(doc->title, doc, format);
}

void cf_doc_verdict(cf_doc *doc, const char *format, ...)
{
    FORMAT_INTO(doc->verdict, doc, format);
}

void cf_doc_heading(cf_doc *doc, const char *format, ...)
{
    const char *text;
    FORMAT_INTO(text, doc, format);
    add_text(doc, CF_BLOCK_HEADING, text);
}

void cf_doc_paragraph(cf_doc *doc, const char *format, ...)
{
    const char *text;
    FORMAT_INTO(text, doc, format);
    add_text(doc, CF_BLOCK_PARAGRAPH, text);
}

void cf_doc_verbatim(cf_doc *doc, const char *format, ...)
{
    const char *text;
    FORMAT_INTO(text, doc, format);
    add_text(doc, CF_BLOCK_VERBATIM, text);
}

void cf_doc_field(cf_doc *doc, const char *label, const char *format, ...)
{
    const char *text;
    FORMAT_INTO(text, doc, format);
    if (doc->count == 0 || doc->blocks[doc->count - 1].type != CF_BLOCK_FIELDS)
        add_grid(doc, CF_BLOCK_FIELDS, 2);
    add_cell(doc, cf_arena_string(&doc->arena, label));
    add_cell(doc, text);
}

void cf_doc_table(cf_doc *doc, size_t columns)
{
    add_grid(doc, CF_BLOCK_TABLE, columns);
}

void cf_doc_table_of(cf_doc *doc, const char *const *header)
{
    size_t columns = 0;
    while (header[columns])
        columns++;
    cf_doc_table(doc, columns);
    for (size_t i = 0; i < columns; i++)
        cf_doc_cell(doc, "%s", header[i]);
}

void cf_doc_cell(cf_doc *doc, const char *format, ...)
{
    const char *text;
    FORMAT_INTO(text, doc, format);
    add_cell(doc, text);
}

void cf_doc_number(cf_doc *doc, double value, int digits)
{
    cf_doc_cell(doc, "%s", cf_rounded(value, digits).text);
}

void cf_doc_percent(cf_doc *doc, double share)
{
    cf_doc_cell(doc, "%s", cf_percent(share).text);
}

const char *cf_doc_label(cf_doc *doc, const char *name, const char *unit)
{
    if (!unit || !*unit)
        return cf_arena_string(&doc->arena, name);
    return cf_arena_printf(&doc->arena, "%s (%s)", name, unit);
}

bool cf_block_column_is_numeric(const cf_block *block, size_t column)
{
    if (block->type != CF_BLOCK_TABLE)
        return false;
    size_t numbers = 0;
    size_t words = 0;
    for (size_t i = block->columns + column; i < block->cell_count; i += block->columns) {
        const char *cell = block->cells[i];
        double value;
        size_t used = cf_number_scan(cell, cell + strlen(cell), &value);
        if (used > 0 && (cell[used] == '\0' || cell[used] == '%' || cell[used] == ' '))
            numbers++;
        else if (*cell && strcmp(cell, "-") != 0)
            words++;
    }
    return numbers > words;
}

void cf_doc_release(cf_doc *doc)
{
    cf_arena_release(&doc->arena);
    *doc = (cf_doc){0};
}
