#include "listing.h"

#include <string.h>

static const char prose_start[] = "/**";

static void consume(listing *list, const char *end)
{
    for (; list->rest < end; list->rest++)
        list->line += *list->rest == '\n';
}

/* Text between backticks is code. */
static void add_words(cf_text *html, const char *words, size_t length, bool *in_code)
{
    for (size_t i = 0; i < length; i++) {
        if (words[i] == '`')
            cf_text_add(html, (*in_code = !*in_code) ? "<code>" : "</code>");
        else
            cf_html_escape(html, (char[]){words[i], '\0'});
    }
    cf_text_add(html, "\n");
}

static void add_prose(cf_text *html, const char *at, const char *end)
{
    const char *closing = "";
    bool in_code = false;
    for (; at < end; at += strcspn(at, "\n") + 1) {
        at += strspn(at, " ");
        at += *at == '*';
        const char *line_end = at + strcspn(at, "\n");
        size_t length = at < end ? (size_t)((line_end < end ? line_end : end) - at) : 0;
        bool is_blank = strspn(at, " ") >= length;
        if (is_blank) {
            cf_text_add(html, closing);
            closing = "";
            continue;
        }
        if (!*closing) {
            bool verbatim = strspn(at, " ") > 4;
            cf_text_add(html, verbatim ? "<pre class=\"formula\">" : "<p>");
            closing = verbatim ? "</pre>\n" : "</p>\n";
        }
        add_words(html, at, length, &in_code);
    }
    cf_text_add(html, closing);
}

static void add_code(cf_text *html, const char *at, const char *end)
{
    while (end > at && (end[-1] == '\n' || end[-1] == ' '))
        end--;
    while (at < end && *at == '\n')
        at++;
    if (at == end)
        return;
    cf_text_add(html, "<pre class=\"code\">");
    for (; at < end; at++)
        cf_html_escape(html, (char[]){*at, '\0'});
    cf_text_add(html, "</pre>\n");
}

/* Adds the rest of a comment, then the code up to the next one. */
static void add_piece(listing *list)
{
    const char *close = strstr(list->rest, "*/");
    const char *code = close ? close + 2 : list->rest;
    const char *next = strstr(code, prose_start);
    const char *end = next ? next : code + strlen(code);
    add_prose(&list->page.html, list->rest, close ? close : list->rest);
    add_code(&list->page.html, code, end);
    consume(list, next ? next + strlen(prose_start) : end);
}

void listing_begin(listing *list, const char *source)
{
    char title[200];
    const char *start = source + strspn(source, "/* ");
    *list = (listing){.rest = source, .line = 1};
    cf_format(title, sizeof title, "%.*s", (int)strcspn(start, "\n"), start);
    cf_page_begin(&list->page, title);
    cf_text_add(&list->page.html,
                "<style>pre { white-space: pre; overflow-x: auto; font-size: 0.8rem }\n"
                "pre.output { background: none; border-left: 3px solid #0072b2 }\n"
                "pre.formula { background: none; border: none }</style>\n");
    consume(list, start + strcspn(start, "\n"));
}

void listing_advance(listing *list, int line)
{
    while (*list->rest && list->line <= line)
        add_piece(list);
}
