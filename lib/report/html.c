/* Documents as an HTML page. */
#include "core/embedded.h"
#include "report/inline_svg.h"
#include "report/report.h"

#include <string.h>

/* A marker takes about 105 bytes, so these keep a page's figures under 2 MB. */
enum { MARKERS_IN_DOCUMENT = 16000, MARKERS_IN_FIGURE = 3000 };
enum { MOST_TABLE_ROWS = 1000, ROWS_BEFORE_SCROLLING = 70, HEADINGS_BEFORE_CONTENTS = 4 };
enum { LONG_CELL = 40 };

void cf_html_escape(cf_text *html, const char *text)
{
    for (const char *at = text; *at; at++) {
        const char *entity = *at == '&'    ? "&amp;"
                             : *at == '<'  ? "&lt;"
                             : *at == '>'  ? "&gt;"
                             : *at == '"'  ? "&quot;"
                             : *at == '\'' ? "&#39;"
                                           : NULL;
        bool is_control = (unsigned char)*at < ' ' && *at != '\n' && *at != '\t';
        if (entity)
            cf_text_add(html, entity);
        else
            cf_text_add_bytes(html, is_control ? " " : at, 1);
    }
}

static void add_element(cf_text *html, const char *tag, const char *style, const char *text)
{
    if (style)
        cf_text_printf(html, "<%s class=\"%s\">", tag, style);
    else
        cf_text_printf(html, "<%s>", tag);
    cf_html_escape(html, text);
    cf_text_printf(html, "</%s>", tag);
}

static void add_fields(cf_text *html, const cf_block *block)
{
    cf_text_add(html, "<dl>");
    for (size_t i = 0; i < block->cell_count; i++)
        add_element(html, i % 2 ? "dd" : "dt", NULL, block->cells[i]);
    cf_text_add(html, "</dl>");
}

static void add_table(cf_text *html, const cf_block *block)
{
    size_t columns = block->columns;
    if (columns == 0 || block->cell_count < columns)
        return;
    cf_arena work = {0};
    bool *numeric = CF_NEW(&work, bool, columns);
    for (size_t column = 0; numeric && column < columns; column++)
        numeric[column] = cf_block_column_is_numeric(block, column);
    size_t rows = (block->cell_count - 1) / columns;
    cf_text_printf(html, "<div class=\"table%s\"><table>\n",
                   rows > ROWS_BEFORE_SCROLLING ? " long" : "");
    for (size_t row = 0; numeric && row <= rows && row <= MOST_TABLE_ROWS; row++) {
        cf_text_add(html, row == 0 ? "<thead><tr>" : "<tr>");
        for (size_t column = 0; column < columns; column++) {
            size_t at = row * columns + column;
            const char *cell = at < block->cell_count ? block->cells[at] : "";
            const char *style = numeric[column] ? "n" : strlen(cell) > LONG_CELL ? "prose" : NULL;
            add_element(html, row == 0 ? "th" : "td", style, cell);
        }
        cf_text_add(html, row == 0 ? "</tr></thead><tbody>\n" : "</tr>\n");
    }
    cf_text_add(html, "</tbody></table></div>");
    if (rows > MOST_TABLE_ROWS)
        cf_text_printf(html, "<p class=\"note\">These are the first %d of %zu rows.</p>",
                       MOST_TABLE_ROWS, rows);
    else if (rows > ROWS_BEFORE_SCROLLING)
        cf_text_printf(html, "<p class=\"note hint\">The table scrolls: it has %zu rows.</p>",
                       rows);
    html->failed |= work.failed;
    cf_arena_release(&work);
}

static void add_figure(cf_page *page, const cf_figure *figure, size_t markers)
{
    cf_text *html = &page->html;
    cf_text svg = {0};
    cf_error error;
    bool thinned = false;
    size_t number = page->figure_count + 1;
    cf_status status = cf_inline_svg(figure, number, markers, &svg, &thinned, &error);
    if (status == CF_OK) {
        page->figure_count = number;
        cf_text_printf(html, "<figure%s>%s\n<figcaption id=\"caption-%zu\"><b>Figure %zu.</b> ",
                       figure->flags & CF_FIGURE_WIDE ? " class=\"wide\"" : "",
                       cf_text_string(&svg), number, number);
        cf_html_escape(html, figure->caption);
        cf_text_add(html, thinned ? " Crowded parts are thinned; outliers are kept." : "");
        cf_text_add(html, "</figcaption></figure>\n");
    } else if (page->plot_failure[0] == '\0') {
        cf_format(page->plot_failure, sizeof page->plot_failure, "%s", error.cause);
        cf_text_add(html, "<p class=\"missing\">Figures are missing from this page: ");
        cf_html_escape(html, error.cause);
        cf_text_add(html, ". The tables are complete.</p>\n");
    }
    html->failed |= svg.failed || status == CF_NO_MEMORY;
    cf_text_free(&svg);
}

static size_t count_blocks(const cf_doc *doc, cf_block_type type)
{
    size_t count = 0;
    for (size_t i = 0; i < doc->count; i++)
        count += doc->blocks[i].type == type ? 1 : 0;
    return count;
}

static void add_warnings(cf_text *html, const json_t *warnings)
{
    if (json_array_size(warnings) == 0)
        return;
    cf_text_add(html, "<ul class=\"warnings\">\n");
    for (size_t i = 0; i < json_array_size(warnings); i++) {
        const char *code = cf_json_string_at(json_array_get(warnings, i), "code");
        const char *message = cf_json_string_at(json_array_get(warnings, i), "message");
        cf_text_add(html, "<li>");
        add_element(html, "b", NULL, code ? code : "warning");
        cf_text_add(html, " ");
        add_element(html, "span", NULL, message ? message : "");
        cf_text_add(html, "</li>\n");
    }
    cf_text_add(html, "</ul>\n");
}

static void add_contents(cf_page *page, const cf_doc *doc)
{
    if (count_blocks(doc, CF_BLOCK_HEADING) < HEADINGS_BEFORE_CONTENTS)
        return;
    const char *previous = "";
    cf_text_add(&page->html, "<nav>\n");
    for (size_t i = 0, number = page->heading_count; i < doc->count; i++) {
        if (doc->blocks[i].type != CF_BLOCK_HEADING)
            continue;
        /* Headings such as "NAME: errors" and "NAME: worst rows" share a line, and the name. */
        const char *heading = doc->blocks[i].text;
        const char *colon = strstr(heading, ": ");
        size_t length = colon ? (size_t)(colon - heading) + 2 : 0;
        bool continues = colon && strncmp(heading, previous, length) == 0;
        previous = heading;
        cf_text_printf(&page->html, "%s<a href=\"#section-%zu\">",
                       colon && !continues ? "<hr>" : "", ++number);
        cf_html_escape(&page->html, heading + (continues ? length : 0));
        cf_text_add(&page->html, "</a>\n");
    }
    cf_text_add(&page->html, "</nav>\n");
}

static void add_text_block(cf_page *page, const cf_block *block)
{
    cf_text *html = &page->html;
    if (block->type == CF_BLOCK_HEADING) {
        cf_text_printf(html, "<h2 id=\"section-%zu\">", ++page->heading_count);
        cf_html_escape(html, block->text);
        cf_text_add(html, "</h2>");
    } else if (block->type == CF_BLOCK_FIELDS) {
        add_fields(html, block);
    } else if (block->type == CF_BLOCK_TABLE) {
        add_table(html, block);
    } else {
        add_element(html, block->type == CF_BLOCK_VERBATIM ? "pre" : "p", NULL, block->text);
    }
    cf_text_add(html, "\n");
}

static bool is_figure(const cf_doc *doc, size_t index)
{
    return index < doc->count && doc->blocks[index].type == CF_BLOCK_FIGURE;
}

/* A lone figure after a table goes beside it, where the page has room. */
static bool is_beside_table(const cf_doc *doc, size_t index)
{
    return index > 0 && is_figure(doc, index) && !is_figure(doc, index + 1) &&
           doc->blocks[index - 1].type == CF_BLOCK_TABLE &&
           doc->blocks[index - 1].cell_count <
               ROWS_BEFORE_SCROLLING * doc->blocks[index - 1].columns &&
           !(doc->blocks[index].figure->flags & CF_FIGURE_WIDE);
}

void cf_page_add_doc(cf_page *page, const cf_doc *doc, const json_t *warnings)
{
    if (doc->verdict) {
        add_element(&page->html, "p", "verdict", doc->verdict);
        cf_text_add(&page->html, "\n");
    }
    add_warnings(&page->html, warnings);
    add_contents(page, doc);
    size_t figures = count_blocks(doc, CF_BLOCK_FIGURE);
    size_t markers = figures > MARKERS_IN_DOCUMENT / MARKERS_IN_FIGURE
                         ? MARKERS_IN_DOCUMENT / figures
                         : MARKERS_IN_FIGURE;
    for (size_t i = 0; i < doc->count; i++) {
        if (is_beside_table(doc, i + 1))
            cf_text_add(&page->html, "<div class=\"beside\">\n");
        if (!is_figure(doc, i)) {
            add_text_block(page, &doc->blocks[i]);
            continue;
        }
        if (i == 0 || !is_figure(doc, i - 1))
            cf_text_add(&page->html, "<div class=\"figures\">\n");
        if (doc->blocks[i].figure->series_count > 0)
            add_figure(page, doc->blocks[i].figure, markers);
        if (!is_figure(doc, i + 1))
            cf_text_add(&page->html, is_beside_table(doc, i) ? "</div></div>\n" : "</div>\n");
    }
}

void cf_page_begin(cf_page *page, const char *title)
{
    cf_text *html = &page->html;
    cf_text_add(html, cf_embedded("report/head.html"));
    add_element(html, "title", NULL, title);
    cf_text_printf(html, "\n<style>\n%s</style>\n</head>\n<body>\n<main>\n",
                   cf_embedded("report/page.css"));
    add_element(html, "h1", NULL, title);
    cf_text_add(html, "\n");
}

cf_status cf_page_end(cf_page *page, cf_error *error)
{
    cf_text_add(&page->html, "</main>\n</body>\n</html>\n");
    return page->html.failed ? cf_no_memory(error) : CF_OK;
}

void cf_page_release(cf_page *page)
{
    cf_text_free(&page->html);
}

/* Writes the strings in a value, or in the items of a value, with spaces between them. */
static void add_strings(cf_text *html, json_t *value)
{
    const char *key = NULL;
    json_t *item = NULL;
    if (json_is_string(value))
        cf_html_escape(html, json_string_value(value));
    json_object_foreach (value, key, item) {
        cf_html_escape(html, json_is_string(item) ? json_string_value(item) : "");
        cf_text_add(html, " ");
    }
}

static void add_provenance(cf_text *html, json_t *provenance)
{
    const char *key = NULL;
    json_t *value = NULL;
    cf_text_add(html, "<footer><dl>\n");
    json_object_foreach (provenance, key, value) {
        if (json_is_array(value) && json_array_size(value) == 0)
            continue;
        add_element(html, "dt", NULL, key);
        cf_text_add(html, "<dd>");
        add_strings(html, value);
        for (size_t i = 0; i < json_array_size(value); i++) {
            add_strings(html, json_array_get(value, i));
            cf_text_add(html, json_is_object(json_array_get(value, i)) ? "<br>" : " ");
        }
        cf_text_add(html, "</dd>\n");
    }
    cf_text_add(html, "</dl></footer>\n");
}

cf_status cf_report_html(const cf_result *result, cf_text *html, json_t **notes, cf_error *error)
{
    cf_page page = {.html = *html};
    cf_page_begin(&page, result->doc.title ? result->doc.title : "corrfit");
    cf_page_add_doc(&page, &result->doc, result->warnings);
    add_provenance(&page.html, cf_json_at(result->json, "provenance"));
    cf_status status = cf_page_end(&page, error);
    if (page.plot_failure[0] && notes)
        cf_warning_add(notes, "no-plots", "figures are missing: %s", page.plot_failure);
    *html = page.html;
    return status;
}
