#include "report/inline_svg.h"

#include "report/plot.h"

#include <string.h>

/* What a point costs in the page, with a marker as 12. */
static size_t point_cost(const cf_series *series)
{
    switch (series->type) {
    case CF_SERIES_LINE:
        return 2;
    case CF_SERIES_BAND:
        return 4;
    case CF_SERIES_POINTS:
        return 12;
    case CF_SERIES_HEAT_MAP:
        return 0;
    default:
        return 36;
    }
}

/* The largest cost for one series that keeps the figure within `budget`: short series stay whole
 * and long ones share the rest. */
static size_t fair_share(const cf_figure *figure, size_t budget)
{
    enum { SMALLEST_SHARE = 240 };
    size_t share = budget;
    for (; share > SMALLEST_SHARE; share = share * 9 / 10) {
        size_t total = 0;
        for (size_t i = 0; i < figure->series_count; i++) {
            size_t cost = figure->series[i].count * point_cost(&figure->series[i]);
            total += cost < share ? cost : share;
        }
        if (total <= budget)
            break;
    }
    return share;
}

static bool starts_with(const char *text, const char *start)
{
    return strncmp(text, start, strlen(start)) == 0;
}

/* Copies one tag, with the figure's number in each identifier and without padding. */
static void add_tag(cf_text *html, const char *tag, const char *end, size_t number)
{
    bool is_image = starts_with(tag, "<image");
    for (const char *at = tag; at < end; at++) {
        bool is_space = strchr(" \t\n", *at) != NULL;
        if (is_space && (strchr(" \t\n", at[1]) || at[-1] == '('))
            continue;
        if (!is_image && starts_with(at, "id=") && at[3] != '\0') {
            cf_text_printf(html, "id=%cf%zu", at[3], number);
            at += 3;
        } else if (starts_with(at, "xlink:href='#")) {
            cf_text_printf(html, "href='#f%zu", number);
            at += strlen("xlink:href='");
        } else {
            cf_text_add_bytes(html, is_space ? " " : at, 1);
        }
    }
}

/* Where markup that a page has no use for ends, or NULL when `tag` starts none. Titles would show
 * gnuplot's own names as tool tips. */
static const char *skip_unwanted(const char *tag, const char *end)
{
    static const char *const elements[][2] = {
        {"<title>", "</title>"}, {"<desc>", "</desc>"}, {"<filter", "</filter>"}};
    for (size_t i = 0; i < CF_COUNT(elements); i++) {
        const char *close = starts_with(tag, elements[i][0]) ? strstr(tag, elements[i][1]) : NULL;
        if (close)
            return close + strlen(elements[i][1]);
    }
    const char *next = end + strspn(end, " \t\n");
    return starts_with(tag, "<g ") && starts_with(next, "</g>") ? next + strlen("</g>") : NULL;
}

/* gnuplot writes every '<' in a label as an entity, so each '<' here starts one of its own tags. */
static cf_status add_svg(cf_text *html, const char *svg, size_t number, cf_error *error)
{
    const char *start = strstr(svg, "<svg");
    const char *box = start ? strstr(start, "viewBox=\"") : NULL;
    const char *at = box ? strchr(box, '>') : NULL;
    if (!at || !strstr(at, "</svg>"))
        return cf_fail(error, CF_IO_FAILED, "gnuplot gave no complete SVG picture");
    box += strlen("viewBox=\"");
    cf_text_printf(html, "<svg role=\"img\" aria-labelledby=\"caption-%zu\" viewBox=\"%.*s\">",
                   number, (int)strcspn(box, "\""), box);
    for (at++; *at;) {
        const char *end = *at == '<' ? strchr(at, '>') : NULL;
        if (end) {
            const char *after = skip_unwanted(at, ++end);
            if (!after)
                add_tag(html, at, end, number);
            at = after ? after : end;
        } else {
            size_t length = 1 + strcspn(at + 1, "<");
            if (strspn(at, " \t\n") < length)
                cf_text_add_bytes(html, at, length);
            at += length;
        }
    }
    return CF_OK;
}

cf_status cf_inline_svg(const cf_figure *figure, size_t number, size_t markers, cf_text *html,
                        bool *thinned, cf_error *error)
{
    cf_arena work = {0};
    cf_figure small = *figure;
    small.series = CF_NEW(&work, cf_series, figure->series_count);
    size_t share = fair_share(figure, 12 * markers);
    *thinned = false;
    for (size_t i = 0; small.series && i < figure->series_count; i++) {
        const cf_series *series = &figure->series[i];
        size_t cost = point_cost(series);
        small.series[i] = cost ? cf_series_thin(figure, series, share / cost, &work) : *series;
        *thinned |= small.series[i].omitted > 0 && cost >= 12;
    }
    cf_text picture = {0};
    cf_status status = cf_arena_check(&work, error);
    if (status == CF_OK)
        status = cf_plot_draw(&small, CF_PLOT_SVG, &picture, error);
    if (status == CF_OK)
        status = add_svg(html, cf_text_string(&picture), number, error);
    cf_text_free(&picture);
    cf_arena_release(&work);
    return status;
}
