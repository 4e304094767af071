/* A result as a person reads it: headings, paragraphs, tables and figures, in no particular format.
 * A method writes one document; the terminal text, Markdown, LaTeX and the HTML report all come
 * from it. Every string is plain text, and each renderer escapes it.
 *
 * Start from {0}. Nothing here fails: a refused allocation shows in `arena.failed`.
 */
#ifndef CF_DOC_DOC_H
#define CF_DOC_DOC_H

#include "core/text.h"

typedef enum cf_block_type {
    CF_BLOCK_HEADING,
    CF_BLOCK_PARAGRAPH,
    CF_BLOCK_VERBATIM, /* formulas and code: never wrapped */
    CF_BLOCK_FIELDS,   /* label and value pairs: two columns with no header row */
    CF_BLOCK_TABLE,    /* the first row is the header */
    CF_BLOCK_FIGURE    /* shown only in reports */
} cf_block_type;

typedef struct cf_block {
    cf_block_type type;
    const char *text;   /* the heading, paragraph or verbatim lines */
    const char **cells; /* row by row */
    size_t cell_count;
    size_t columns;
    struct cf_figure *figure;
} cf_block;

typedef struct cf_doc {
    cf_arena arena;
    const char *title;   /* NULL until set */
    const char *verdict; /* a sentence or two that lead the text and the report; NULL until set */
    cf_block *blocks;
    size_t count;
    bool wants_figures; /* when false, figures are not collected and work for them can be skipped */
} cf_doc;

void cf_doc_title(cf_doc *doc, const char *format, ...) CF_PRINTF(2, 3);
void cf_doc_verdict(cf_doc *doc, const char *format, ...) CF_PRINTF(2, 3);
void cf_doc_heading(cf_doc *doc, const char *format, ...) CF_PRINTF(2, 3);
void cf_doc_paragraph(cf_doc *doc, const char *format, ...) CF_PRINTF(2, 3);
void cf_doc_verbatim(cf_doc *doc, const char *format, ...) CF_PRINTF(2, 3);

/* Fields that follow one another form one aligned list. */
void cf_doc_field(cf_doc *doc, const char *label, const char *format, ...) CF_PRINTF(3, 4);

/* Starts a table. The next `columns` cells are its header, and the rest fill it row by row. */
void cf_doc_table(cf_doc *doc, size_t columns);
void cf_doc_cell(cf_doc *doc, const char *format, ...) CF_PRINTF(2, 3);
void cf_doc_number(cf_doc *doc, double value, int digits); /* a cell; "-" for NaN */
void cf_doc_percent(cf_doc *doc, double share);            /* likewise */

/* Starts a table with a fixed header: CF_DOC_TABLE(doc, "fit", "largest", "mean"). */
#define CF_DOC_TABLE(doc, ...) cf_doc_table_of(doc, (const char *const[]){__VA_ARGS__, NULL})
void cf_doc_table_of(cf_doc *doc, const char *const *header);

/* "d (mm)", or the name alone when the unit is empty. It lives as long as the document. */
const char *cf_doc_label(cf_doc *doc, const char *name, const char *unit);

/* A new empty block at the end, or NULL. */
cf_block *cf_doc_add_block(cf_doc *doc, cf_block_type type);

/* True when the cells under the header are numbers, which renderers align to the right. */
bool cf_block_column_is_numeric(const cf_block *block, size_t column);

/* False for a figure, and for the heading of a section that holds only figures. */
bool cf_doc_shows_as_text(const cf_doc *doc, size_t index);

/* The document as text for a terminal. */
void cf_doc_print(const cf_doc *doc, cf_text *text);

/* Appends words and a line end, wrapped to a terminal's width. The current line is filled up to
 * `column`, and later lines start at `indent`. */
enum { CF_TERMINAL_WIDTH = 100 };
void cf_text_wrap(cf_text *text, const char *words, size_t column, size_t indent);

void cf_doc_release(cf_doc *doc);

#endif
