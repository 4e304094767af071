#include "study.h"

#include "doc/figure.h"
#include "listing.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

cf_error fault;

static struct {
    const char *source_path;
    const char *page_path;
    cf_arena arena;
    listing list;
    cf_text output; /* lines that wait to go onto the page */
    cf_doc figures; /* likewise */
    cf_figure *plot;
    cf_text reports; /* links to them */
    int failures;
} study;

void study_require(cf_status status, int line)
{
    if (status == CF_OK)
        return;
    fprintf(stderr, "%s:%d: %s: %s\n%s\n", study.source_path, line, fault.place, fault.cause,
            fault.advice);
    exit(EXIT_FAILURE);
}

void study_open(const char *source, int argc, char **argv)
{
    const size_t largest_source = 1000000;
    cf_text whole = {0};
    study.source_path = source;
    if (argc != 2)
        study_require(cf_refuse(&fault, argv[0], "run it from the project's root",
                                "give the path of the page to write"),
                      0);
    study.page_path = argv[1];
    study_require(cf_file_read(source, largest_source, &whole, &fault), 0);
    listing_begin(&study.list, cf_text_finish(&whole, &study.arena));
}

static void flush(void)
{
    cf_page *page = &study.list.page;
    if (study.output.length > 0) {
        cf_text_add(&page->html, "<pre class=\"output\">");
        cf_html_escape(&page->html, study.output.bytes);
        cf_text_add(&page->html, "</pre>\n");
        cf_text_clear(&study.output);
    }
    if (study.figures.count > 0)
        cf_page_add_doc(page, &study.figures, NULL);
    cf_doc_release(&study.figures);
}

static void reach(int line)
{
    if (line < study.list.line)
        return;
    flush();
    listing_advance(&study.list, line);
}

const char *text(const char *format, ...)
{
    cf_text formatted = {0};
    va_list arguments;
    va_start(arguments, format);
    cf_text_vprintf(&formatted, format, arguments);
    va_end(arguments);
    return cf_text_finish(&formatted, &study.arena);
}

void study_say(int line, const char *format, ...)
{
    reach(line);
    size_t start = study.output.length;
    va_list arguments;
    va_start(arguments, format);
    cf_text_vprintf(&study.output, format, arguments);
    va_end(arguments);
    cf_text_add(&study.output, "\n");
    fputs(cf_text_string(&study.output) + start, stdout);
}

void study_check_that(int line, const char *what, bool holds)
{
    study_say(line, "%s: %s", holds ? "checked" : "FAILED", what);
    study.failures += !holds;
}

void study_check(int line, const char *what, double found, double expected, double tolerance)
{
    study_check_that(
        line, text("%s is %.8g; expected %.8g within %.2g", what, found, expected, tolerance),
        fabs(found - expected) <= tolerance);
}

void study_show_warnings(int line, const cf_result *result)
{
    for (size_t i = 0; i < cf_result_count(result, "warnings"); i++) {
        cf_text wrapped = {0};
        cf_text_wrap(&wrapped, cf_result_string(result, text("warnings.%zu.message", i)), 9, 9);
        study_say(line, "warning: %.*s", (int)wrapped.length - 1, cf_text_string(&wrapped));
        cf_text_free(&wrapped);
    }
}

bool warns(const cf_result *result, const char *code)
{
    for (size_t i = 0; i < cf_result_count(result, "warnings"); i++)
        if (strcmp(cf_result_string(result, text("warnings.%zu.code", i)), code) == 0)
            return true;
    return false;
}

const char *report_as(const char *name)
{
    const char *path = text("%.*s-%s.html", (int)(strlen(study.page_path) - strlen(".html")),
                            study.page_path, name);
    cf_text_printf(&study.reports, "%s<a href=\"%s\">%s</a>", study.reports.length ? ", " : "",
                   cf_path_name(path), name);
    return text("report=%s", path);
}

void study_show_figure(int line, const cf_result *result, const char *name)
{
    reach(line);
    for (const cf_block *block = result->doc.blocks; block < result->doc.blocks + result->doc.count;
         block++) {
        if (block->type == CF_BLOCK_FIGURE && strcmp(block->figure->name, name) == 0) {
            cf_block *shown = cf_doc_add_block(&study.figures, CF_BLOCK_FIGURE);
            if (shown)
                *shown = *block;
            flush(); /* the figure lives only as long as the result */
            return;
        }
    }
    study_check_that(line, text("the result has a figure '%s'", name), false);
}

void study_plot(int line, const char *caption, const char *x_label, const char *y_label,
                unsigned axes)
{
    reach(line);
    study.figures.wants_figures = true;
    study.plot = cf_doc_figure(&study.figures, "plot", x_label, y_label,
                               (axes & LOG_X ? CF_FIGURE_LOG_X : 0U) |
                                   (axes & LOG_Y ? CF_FIGURE_LOG_Y : 0U));
    cf_figure_caption(study.plot, "%s", caption);
}

void plot_line(const char *label, const double *x, const double *y, size_t count)
{
    cf_figure_line(study.plot, label, study.plot ? study.plot->series_count : 0, x, y, count);
}

void plot_points(const char *label, const double *x, const double *y, size_t count)
{
    cf_figure_points(study.plot, label, study.plot ? study.plot->series_count : 0, x, y, count);
}

int study_end(void)
{
    cf_page *page = &study.list.page;
    cf_outputs outputs = {0};
    reach(INT_MAX);
    if (study.reports.length > 0)
        cf_text_printf(&page->html, "<p>Full reports: %s.</p>\n", study.reports.bytes);
    study_require(cf_page_end(page, &fault), 0);
    study_require(
        cf_outputs_add(&outputs, study.page_path, page->html.bytes, page->html.length, &fault), 0);
    study_require(cf_outputs_commit(&outputs, &fault), 0);
    cf_outputs_release(&outputs);
    cf_page_release(page);
    cf_text_free(&study.output);
    cf_text_free(&study.reports);
    cf_arena_release(&study.arena);
    return study.failures > 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}
