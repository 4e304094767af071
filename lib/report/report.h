/* A result for people outside the terminal: an HTML page, Markdown, LaTeX, and figure files.
 *
 * Figures are drawn by gnuplot, which runs as a child process with no shell. It is looked for on
 * PATH, or at the path in CORRFIT_GNUPLOT. When it is absent or fails, nothing here fails: a page
 * carries its tables and says so, and a `no-plots` warning is added to `*notes`, an array as for
 * cf_warning_add. `notes` may be NULL.
 */
#ifndef CF_REPORT_REPORT_H
#define CF_REPORT_REPORT_H

#include "core/files.h"
#include "model/method.h"

/* --report, --plots, --plot-format, --markdown and --latex. */
extern const cf_option cf_report_options[];

/* True when those options ask for figures, which the method must then be told to collect. */
bool cf_report_wants_figures(const cf_args *args);

/* Stages every file that those options ask for. */
cf_status cf_report_stage(const cf_result *result, const cf_args *args, cf_outputs *outputs,
                          json_t **notes, cf_error *error);

/* One self-contained page: the title, the verdict, warnings, the document and the provenance. */
cf_status cf_report_html(const cf_result *result, cf_text *html, json_t **notes, cf_error *error);

/* The document and the warnings, without figures. The LaTeX is a fragment that needs booktabs. */
void cf_report_markdown(const cf_result *result, cf_text *text);
void cf_report_latex(const cf_result *result, cf_text *text);

typedef enum cf_plot_format { CF_PLOT_SVG, CF_PLOT_PNG, CF_PLOT_PDF } cf_plot_format;

/* Stages NN-NAME.gp, NN-NAME.dat and the picture that they make, for each figure. */
cf_status cf_report_plots(const cf_doc *doc, const char *folder, cf_plot_format format,
                          cf_outputs *outputs, json_t **notes, cf_error *error);

/* A page of one's own, from several documents and any other markup:
 *
 *     cf_page page = {0};
 *     cf_page_begin(&page, "Title");
 *     cf_page_add_doc(&page, &doc, warnings);
 *     cf_text_add(&page.html, "<pre>");  cf_html_escape(&page.html, code);  ...
 *     CF_TRY(cf_page_end(&page, error));       then use page.html, and release the page
 */
typedef struct cf_page {
    cf_text html;
    size_t figure_count;     /* so far; figures are numbered through the page */
    size_t heading_count;    /* likewise, for anchors */
    char plot_failure[1024]; /* why figures are missing; empty when none is */
} cf_page;

/* Writes the head and the title as the first heading. */
void cf_page_begin(cf_page *page, const char *title);
/* Adds the verdict, the warnings (which may be NULL) and the blocks, but not the title. */
void cf_page_add_doc(cf_page *page, const cf_doc *doc, const json_t *warnings);
cf_status cf_page_end(cf_page *page, cf_error *error);
void cf_page_release(cf_page *page);

void cf_html_escape(cf_text *html, const char *text);

#endif
