/* Figures: thinning, histograms, and drawing whatever the numbers are. */
#include "support/support.h"

#include "report/plot.h"

static cf_doc new_doc(void)
{
    return (cf_doc){.wants_figures = true};
}

static bool holds_point(const cf_series *series, double x, double y)
{
    for (size_t i = 0; i < series->count; i++)
        if (series->x[i] == x && series->y[i] == y)
            return true;
    return false;
}

static void nothing_is_collected_unless_wanted(void **state)
{
    cf_doc doc = {0};
    const double values[] = {1, 2, 3};
    cf_figure *figure = cf_doc_figure(&doc, "unwanted", "x", "y", 0);
    cf_figure_points(figure, NULL, 0, values, values, 3);
    cf_figure_histogram(figure, NULL, 0, values, NULL, 3);
    cf_doc_parity(&doc, &(cf_comparison){"y", "", values, values, .count = 3});
    assert_null(figure);
    assert_int_equal(doc.count, 0);
}

static void thinning_keeps_every_lone_point(void **state)
{
    enum { COUNT = 200000, LONE = 12 };
    cf_doc doc = new_doc();
    double *x = CF_NEW(&doc.arena, double, COUNT);
    double *y = CF_NEW(&doc.arena, double, COUNT);
    uint64_t seed = 1;
    for (size_t i = 0; i < COUNT; i++) {
        x[i] = random_normal(&seed);
        y[i] = random_normal(&seed);
    }
    for (size_t k = 0; k < LONE; k++) {
        x[1000 + 77 * k] = 9 * cos((double)k / 2);
        y[1000 + 77 * k] = 9 * sin((double)k / 2);
    }
    cf_figure *figure = cf_doc_figure(&doc, "cloud", "x", "y", 0);
    cf_figure_points(figure, NULL, 0, x, y, COUNT);
    cf_series few = cf_series_thin(figure, &figure->series[0], 300, &doc.arena);
    assert_in_range(few.count, 100, 300);
    assert_int_equal(few.count + few.omitted, COUNT);
    for (size_t k = 0; k < LONE; k++)
        assert_true(holds_point(&few, x[1000 + 77 * k], y[1000 + 77 * k]));
    cf_doc_release(&doc);
}

static void a_thinned_line_keeps_its_peaks_and_its_gap(void **state)
{
    enum { COUNT = 100000 };
    cf_doc doc = new_doc();
    double *y = CF_NEW(&doc.arena, double, COUNT);
    y[31415] = 7;
    y[27182] = -3;
    y[60000] = NAN;
    cf_figure *figure = cf_doc_figure(&doc, "record", "t", "y", 0);
    cf_figure_line(figure, NULL, 0, NULL, y, COUNT);
    const cf_series *line = &figure->series[0];
    size_t gaps = 0;
    for (size_t i = 0; i < line->count; i++)
        gaps += isnan(line->x[i]) ? 1 : 0;
    assert_true(line->count < COUNT / 10);
    assert_true(holds_point(line, 31415, 7) && holds_point(line, 27182, -3));
    assert_true(holds_point(line, 0, 0) && holds_point(line, COUNT - 1, 0));
    assert_int_equal(gaps, 1);
    cf_doc_release(&doc);
}

static void a_histogram_has_the_normal_density(void **state)
{
    enum { COUNT = 100000 };
    cf_doc doc = new_doc();
    double *values = CF_NEW(&doc.arena, double, COUNT);
    uint64_t seed = 2;
    for (size_t i = 0; i < COUNT; i++)
        values[i] = random_normal(&seed);
    cf_figure *figure = cf_doc_figure(&doc, "histogram", "x", "share", 0);
    cf_figure_histogram(figure, NULL, 0, values, NULL, COUNT);
    const cf_series *bars = &figure->series[0];
    double total = 0;
    for (size_t i = 0; i < bars->count; i++) {
        double upper = erf((bars->x[i] + bars->width / 2) / sqrt(2));
        double lower = erf((bars->x[i] - bars->width / 2) / sqrt(2));
        assert_near(bars->y[i], 50 * (upper - lower), 0.3);
        total += bars->y[i];
    }
    assert_near(total, 100, 1e-6);
    cf_doc_release(&doc);
}

static void add_every_series(cf_doc *doc, const double *values, size_t count)
{
    for (unsigned flags = 0; flags <= 3; flags += 3) {
        cf_figure *figure = cf_doc_figure(doc, "all", "x", "y", flags);
        cf_figure_points(figure, "points", 0, values, values, count);
        cf_figure_line(figure, "line", 1, values, values, count);
        cf_figure_band(figure, "band", 2, values, values, values, count);
        cf_figure_error_bars(figure, "bars", 3, values, values, values, values, count);
        cf_figure_level(figure, "level", CF_STYLE_GREY, values[0]);
        cf_figure_mark(figure, "mark", CF_STYLE_INK, values[0]);
        cf_figure_shaded_points(figure, "value", values, values, values, count);
    }
    cf_figure_heat_map(cf_doc_figure(doc, "map", "x", "y", CF_FIGURE_EQUAL), "value", values, 2,
                       count / 2, 0, 1, 0, 1);
    cf_comparison comparison = {"y", "m", values, values, count, .relative = count > 2};
    cf_doc_parity(doc, &comparison);
    cf_doc_error_distribution(doc, &comparison);
}

static void any_numbers_can_be_drawn(void **state)
{
    static const double cases[][4] = {
        {5, 5, 5, 5},          {0, 0, 0, 0},          {1e-200, 2e-200, 3e-200, 5e-200},
        {-1e250, 1, 2, 1e250}, {1, NAN, INFINITY, 2}, {1, 1 + 1e-11, 1 + 2e-11, 1 + 3e-11}};
    cf_doc doc = new_doc();
    for (size_t i = 0; i < CF_COUNT(cases); i++)
        add_every_series(&doc, cases[i], i == 0 ? 2 : 4);
    cf_text picture = {0};
    cf_error error;
    assert_true(doc.count > 25);
    for (size_t i = 0; i < doc.count; i++) {
        assert_ok(cf_plot_draw(doc.blocks[i].figure, CF_PLOT_SVG, &picture, &error), &error);
        assert_contains(picture.bytes, "</svg>");
    }
    cf_text_free(&picture);
    cf_doc_release(&doc);
}

static const char *ticks_of(double min, double max, bool logarithmic)
{
    cf_text text = {0};
    cf_scale_ticks(&(cf_scale){min, max, logarithmic}, 5, &text);
    const char *ticks = textf("%s", text.bytes);
    cf_text_free(&text);
    return ticks;
}

static void ticks_are_round_and_distinct(void **state)
{
    assert_contains(ticks_of(-0.03, 1.03, false), "('0' ");
    assert_contains(ticks_of(-0.03, 1.03, false), "'0.6' ");
    assert_contains(ticks_of(373.1501, 373.1506, false), "'373.1503' ");
    assert_contains(ticks_of(0, 3e-5, false), "'2×10⁻⁵' ");
    assert_contains(ticks_of(1e6, 1e15, true), "'10¹²' ");
    assert_contains(ticks_of(1.5, 60, true), "('2' 2.0e+00, '5' 5.0e+00, '10' ");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(nothing_is_collected_unless_wanted),
        cmocka_unit_test(thinning_keeps_every_lone_point),
        cmocka_unit_test(a_thinned_line_keeps_its_peaks_and_its_gap),
        cmocka_unit_test(a_histogram_has_the_normal_density),
        cmocka_unit_test(any_numbers_can_be_drawn),
        cmocka_unit_test(ticks_are_round_and_distinct),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
