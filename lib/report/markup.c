#include "report/markup.h"

static const cf_marks plain = {"", ""};

static void add_marked(const cf_markup *markup, cf_marks marks, const char *string, cf_text *text)
{
    cf_text_add(text, marks.before);
    markup->add_escaped(text, string ? string : "");
    cf_text_add(text, marks.after);
}

static void add_paragraph(const cf_markup *markup, cf_marks marks, const char *string,
                          cf_text *text)
{
    cf_text_add(text, "\n");
    add_marked(markup, marks, string, text);
    cf_text_add(text, "\n");
}

static void add_fields(const cf_markup *markup, const cf_block *block, cf_text *text)
{
    cf_text_add(text, markup->fields.before);
    for (size_t i = 0; i < block->cell_count; i++)
        add_marked(markup, i % 2 ? (cf_marks){" ", "\n"} : markup->label, block->cells[i], text);
    cf_text_add(text, markup->fields.after);
}

static void add_block(const cf_markup *markup, const cf_block *block, cf_text *text)
{
    if (block->type == CF_BLOCK_HEADING || block->type == CF_BLOCK_PARAGRAPH) {
        add_paragraph(markup, block->type == CF_BLOCK_HEADING ? markup->heading : plain,
                      block->text, text);
        return;
    }
    cf_text_add(text, "\n");
    if (block->type == CF_BLOCK_VERBATIM)
        markup->add_verbatim(text, block->text);
    else if (block->type == CF_BLOCK_TABLE)
        markup->add_table(text, block);
    else
        add_fields(markup, block, text);
}

void cf_markup_render(const cf_markup *markup, const cf_result *result, cf_text *text)
{
    const cf_doc *doc = &result->doc;
    add_marked(markup, markup->title, doc->title ? doc->title : "corrfit", text);
    cf_text_add(text, "\n");
    if (doc->verdict)
        add_paragraph(markup, plain, doc->verdict, text);
    for (size_t i = 0; i < json_array_size(result->warnings); i++)
        add_paragraph(markup, markup->warning,
                      cf_json_string_at(json_array_get(result->warnings, i), "message"), text);
    for (size_t i = 0; i < doc->count; i++)
        if (cf_doc_shows_as_text(doc, i))
            add_block(markup, &doc->blocks[i], text);
}
