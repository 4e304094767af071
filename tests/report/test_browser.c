/* Each kind of report, opened in headless Chromium. inspect.html measures what is laid out. */
#include "support/support.h"

#include <sys/stat.h>

#define BOILING "datasets/transient-boiling.csv"
#define POWER_LAW "'d = A*(T_w-102.3)^b*dT_sub^c*q^e'"
/* No name resolves, so neither the pages nor the browser can reach a network. */
#define CHROMIUM                                                                                   \
    "HOME=$T chromium --headless $([ $(id -u) = 0 ] && echo --no-sandbox) --disable-gpu "          \
    "--user-data-dir=$T/profile "                                                                  \
    "--disable-background-networking --host-resolver-rules='MAP * ~NOTFOUND' "

static const struct report {
    const char *name;
    const char *command;
    double figures; /* at least */
    const char *label;
} reports[] = {
    {"fit", "fit " BOILING " --model " POWER_LAW " --error log -o $T/d.json", 5, "q (MW/m^2)"},
    {"audit", "audit " BOILING " $T/d.json 'd = x_s/0.2' 'd = 0.1/(T_w - 120.5)' --by run", 12,
     "T_w (degC)"},
    {"kinetics", "kinetics datasets/tga-simulated/wall-*.csv --steps 1", 3, "E (kJ/mol)"},
    {"arrhenius", "arrhenius datasets/tga-simulated/rate-constants.csv", 1, "1/K"},
    {"step", "step datasets/exchanger/flow-steps.csv --input D --output i", 1, "(s)"},
    {"volterra", "volterra datasets/exchanger/flow-pulses.csv --input D --output i -o $T/v.json", 3,
     "(s)"},
    {"records", "audit datasets/exchanger/ramp.csv $T/v.json", 3, "time (s)"},
    {"bubbles",
     "bubbles datasets/boiling-video/marks.csv --scale 0.005 --fps 20480 --area 25 -o $T/d.csv", 4,
     "x (mm)"},
    {"average", "average $T/d.csv --by run --window t=1 --mean volume --trend 2", 2, "d (mm)"},
    {"eval", "eval $T/d.json " BOILING, 3, "d (mm)"},
    {"table", "table " BOILING, 0, ""},
    {"catalog", "catalog", 0, ""},
    {"markup", "audit $T/markup.csv 'y = 2*x' --by '#1' --plots $T/markup", 4, ""},
};

/* Markup, quotes, gnuplot's own substitutions, and formats. None may act. */
static const char header[] = "<i>rig</i> `touch ran` \"q\" @x";
static const char *const labels[] = {"<u>a</u>",         "'a''b'",        "</svg><script>",
                                     "it's `touch ran`", "5%s %d &#x41;", "\\",
                                     "x^2_a {/b}"};

static const json_t *found;

static void write_markup_table(void)
{
    cf_text rows = {0};
    cf_text_add(&rows, "\"<i>rig</i> `touch ran` \"\"q\"\" @x\",x (<img>),y\n");
    for (size_t i = 0; i < 24; i++)
        cf_text_printf(&rows, "%s,%zu,%.2f\n", labels[i % CF_COUNT(labels)], i + 1,
                       2.0 * (double)i + 2 + sin((double)i));
    scratch_file("markup.csv", rows.bytes);
    cf_text_free(&rows);
}

static int open_every_report(void **state)
{
    write_markup_table();
    const char *query = "";
    for (size_t i = 0; i < CF_COUNT(reports); i++) {
        assert_lacks(run("corrfit %s --report $T/%s.html", reports[i].command, reports[i].name).err,
                     "no-plots");
        query = textf("%s%s%s.html", query, i ? "&" : "", reports[i].name);
    }
    run("cp tests/report/inspect.html $T && " CHROMIUM "--allow-file-access-from-files --dump-dom "
        "\"file://$T/inspect.html?%s\" > $T/dump",
        query);
    found = run("$PYTHON -c \"import re, sys, urllib.parse\n"
                "print(urllib.parse.unquote(re.search('result.>(.*?)<', sys.stdin.read())[1]))\" < "
                "$T/dump")
                .json;
    return found ? 0 : -1;
}

static void every_report_is_laid_out_soundly(void **state)
{
    static const char *const faults[] = {"too_wide", "bare_captions", "broken_links",
                                         "repeated_ids", "foreign_elements"};
    for (const struct report *report = reports; report < reports + CF_COUNT(reports); report++) {
        const json_t *page = json_object_get(found, report->name);
        print_message("%s\n", report->name);
        assert_true(number_at(page, "verdict_top") < 150);
        assert_true(number_at(page, "figures") >= report->figures);
        assert_true(number_at(page, "tables") >= 1);
        assert_contains(string_at(page, "labels"), report->label);
        assert_string_equal(string_at(page, "cut_labels"), "");
        for (size_t i = 0; i < CF_COUNT(faults); i++)
            if (number_at(page, faults[i]) != 0)
                fail_msg("%s: %s is %g", report->name, faults[i], number_at(page, faults[i]));
    }
}

static void headers_and_labels_stay_text(void **state)
{
    assert_contains(string_at(found, "markup.text"), header);
    assert_contains(string_at(found, "markup.labels"), header);
    assert_contains(string_at(found, "markup.labels"), "x (<img>)");
    for (size_t i = 0; i < CF_COUNT(labels); i++) {
        assert_contains(string_at(found, "markup.text"), textf("\n%s\n", labels[i]));
        assert_contains(string_at(found, "markup.labels"), textf("\n%s\n", labels[i]));
    }
    run("cd $T/markup && for script in *.gp; do gnuplot -d $script || exit 1; done");
    run("$PYTHON -c \"import sys, xml.dom.minidom as xml; [xml.parse(name) for name in "
        "sys.argv[1:]]\" $T/markup/*.svg");
    assert_null(file_text("ran"));
    assert_null(file_text(scratch("markup/ran")));
}

static void a_report_prints(void **state)
{
    run(CHROMIUM "--print-to-pdf=$T/fit.pdf file://$T/fit.html");
    struct stat printed;
    assert_int_equal(stat(scratch("fit.pdf"), &printed), 0);
    assert_true(printed.st_size > 30000);
}

/* Ubuntu has no such package. */
static void chromium_is_not_installed(void **state)
{
    skip();
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_report_is_laid_out_soundly),
        cmocka_unit_test(headers_and_labels_stay_text),
        cmocka_unit_test(a_report_prints),
    };
    const struct CMUnitTest absent[] = {cmocka_unit_test(chromium_is_not_installed)};
    if (!getenv("CI") && try_run("command -v chromium").status != 0)
        return cmocka_run_group_tests(absent, NULL, NULL);
    return cmocka_run_group_tests(tests, open_every_report, NULL);
}
