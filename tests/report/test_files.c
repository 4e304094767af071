/* The files that --report, --plots, --markdown and --latex write. */
#include "support/support.h"

#include "doc/figure.h"
#include "report/report.h"

#define AUDIT "corrfit audit datasets/space-reactor-mass.csv 'M = N*(51.43/(0.01*N + 0.35) + 4.85)'"

static void a_page_leads_with_its_verdict_and_stands_alone(void **state)
{
    run(AUDIT " --report $T/page.html");
    run(AUDIT " --report $T/again.html");
    const char *page = file_text(scratch("page.html"));
    const char *body = strstr(page, "</h1>");
    assert_memory_equal(body, "</h1>\n<p class=\"verdict\">On 19 rows", 35);
    assert_contains(body, "measured M (kg)");
    assert_contains(body, "N (kW)");
    assert_lacks(page, "http:");
    assert_lacks(page, "https:");
    assert_lacks(page, "<script");
    assert_string_equal(page, file_text(scratch("again.html")));
}

static void saved_scripts_draw_the_saved_pictures(void **state)
{
    run(AUDIT " --plots $T/svg && cp -r $T/svg $T/redrawn");
    run("cd $T/redrawn && rm *.svg && for script in *.gp; do gnuplot -d $script; done");
    run("test -s $T/svg/01-parity.svg && diff -r $T/svg $T/redrawn");
    assert_contains(file_text(scratch("svg/01-parity.dat")), "\n1564 1569.01");
    run(AUDIT " --plots $T/png --plot-format png");
    assert_memory_equal(file_text(scratch("png/01-parity.png")), "\x89PNG", 4);
    run(AUDIT " --plots $T/pdf --plot-format pdf");
    assert_memory_equal(file_text(scratch("pdf/01-parity.pdf")), "%PDF", 4);
}

static void without_gnuplot_the_tables_remain(void **state)
{
    outcome absent =
        run("CORRFIT_GNUPLOT=$T/absent " AUDIT " --report $T/bare.html --plots $T/bare");
    const char *page = file_text(scratch("bare.html"));
    assert_contains(absent.err, "was not found");
    assert_contains(page, "Figures are missing");
    assert_contains(page, "<td>mean absolute error (kg)</td>");
    assert_lacks(page, "<svg");
    assert_non_null(file_text(scratch("bare/01-parity.gp")));
    assert_null(file_text(scratch("bare/01-parity.svg")));

    scratch_file("broken", "#!/bin/sh\necho '<svg'; echo 'no such terminal' >&2; exit 1\n");
    outcome broken =
        run("chmod +x $T/broken && CORRFIT_GNUPLOT=$T/broken " AUDIT " --report $T/bare.html");
    assert_contains(broken.err, "gnuplot failed: no such terminal");
    assert_lacks(file_text(scratch("bare.html")), "<svg");
}

static void a_million_points_make_a_small_page(void **state)
{
    enum { COUNT = 1000000, FIGURES = 12 };
    cf_result result = {.doc.wants_figures = true};
    double *measured = CF_NEW(&result.doc.arena, double, COUNT);
    double *predicted = CF_NEW(&result.doc.arena, double, COUNT);
    uint64_t seed = 3;
    for (size_t i = 0; i < COUNT; i++) {
        measured[i] = random_uniform(&seed, 1, 2);
        predicted[i] = random_uniform(&seed, 1, 2);
    }
    cf_doc_parity(&result.doc,
                  &(cf_comparison){"y", "m", predicted, measured, COUNT, .relative = true});
    for (size_t i = 1; i < FIGURES; i++) {
        cf_figure *figure = result.doc.blocks[0].figure;
        cf_doc_add_block(&result.doc, CF_BLOCK_FIGURE)->figure = figure;
    }
    cf_text html = {0};
    cf_error error;
    assert_ok(cf_report_html(&result, &html, NULL, &error), &error);
    assert_contains(html.bytes, "Figure 12.");
    assert_contains(html.bytes, "of the 1000000 points");
    assert_in_range(html.length, 500000, 2500000);
    cf_text_free(&html);
    cf_doc_release(&result.doc);
}

static const char *render(void (*renderer)(const cf_result *, cf_text *))
{
    cf_result result = {0};
    cf_doc_title(&result.doc, "Costs of T_w & q");
    cf_doc_verbatim(&result.doc, "y = x^2 ``` \\end{flushleft}");
    CF_DOC_TABLE(&result.doc, "name", "error");
    cf_doc_cell(&result.doc, "[a|b] <i>_α");
    cf_doc_percent(&result.doc, -0.125);
    cf_text text = {0};
    renderer(&result, &text);
    const char *rendered = textf("%s", text.bytes);
    cf_text_free(&text);
    cf_doc_release(&result.doc);
    return rendered;
}

static void markdown_escapes_and_aligns(void **state)
{
    assert_string_equal(render(cf_report_markdown),
                        "# Costs of T_w \\& q\n\n"
                        "````text\ny = x^2 ``` \\end{flushleft}\n````\n\n"
                        "| name | error |\n|---|---:|\n| \\[a\\|b\\] \\<i\\>\\_α | -12.5% |\n");
}

static void latex_escapes_and_aligns(void **state)
{
    const char *latex = render(cf_report_latex);
    assert_contains(latex, "\\section*{Costs of T\\_w \\& q}");
    assert_contains(latex, "\\textbackslash{}end\\{flushleft\\}\n\\end{flushleft}");
    assert_contains(
        latex, "\\begin{tabular}{lr}\n\\toprule\nname & error \\\\\n\\midrule\n"
               "{[}a\\textbar{}b] \\textless{}i\\textgreater{}\\_$\\alpha$ & $-$12.5\\% \\\\\n");
}

static void the_options_write_them(void **state)
{
    run(AUDIT " --markdown $T/audit.md --latex $T/audit.tex");
    assert_contains(file_text(scratch("audit.md")), "| rows | 19 |");
    assert_contains(file_text(scratch("audit.tex")), "rows & 19 &");
    assert_fails(try_run(AUDIT " --plot-format png"), 2, "--plots DIR");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_page_leads_with_its_verdict_and_stands_alone),
        cmocka_unit_test(saved_scripts_draw_the_saved_pictures),
        cmocka_unit_test(without_gnuplot_the_tables_remain),
        cmocka_unit_test(a_million_points_make_a_small_page),
        cmocka_unit_test(markdown_escapes_and_aligns),
        cmocka_unit_test(latex_escapes_and_aligns),
        cmocka_unit_test(the_options_write_them),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
