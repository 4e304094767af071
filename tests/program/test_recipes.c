#include "support/support.h"

static outcome run_recipe(const char *text)
{
    scratch_file("a.csv", "x,y\n1,2\n2,4\n");
    scratch_file("b.csv", "x,y\n3,6\n");
    return try_run("corrfit run %s", scratch_file("recipe.fit", text));
}

static void a_recipe_gives_what_its_command_line_gives(void **state)
{
    outcome result = run_recipe("\xEF\xBB\xBF# a comment\r\n[fit: a line]\r\n  data = ?.csv\r\n"
                                "  model = 'y = k*\\\r\n    u'\r\n  let = u = 2*x ; doubled\r\n"
                                "  norm = l1\r\n  si = no\r\n  out = out/m.json\r\n");
    assert_int_equal(result.status, 0);
    assert_string_equal(
        file_text(scratch("out/m.json")),
        run("cd $T; corrfit fit a.csv b.csv --model 'y = k*u' --let 'u = 2*x' --norm l1 --json")
            .out);
}

static void sections_may_repeat_and_lines_may_be_long(void **state)
{
    cf_text sum = {0};
    for (int i = 0; i < 500; i++)
        cf_text_add(&sum, " + x");
    outcome result = run_recipe(textf(
        "[eval]\ndata = b.csv\nmodel = y = 0%s\n[eval]\ndata = b.csv\nmodel = y = x\n", sum.bytes));
    cf_text_free(&sum);
    assert_string_equal(result.out, "x,y,predicted\n3,6,1500\nx,y,predicted\n3,6,3\n");
}

static void the_whole_recipe_is_checked_before_it_runs(void **state)
{
    const char *first = "[table]\ndata = a.csv\nout = early.csv\n";
    const char *cases[][2] = {{"[fitt]\n", "recipe.fit:4: there is no command 'fitt'"},
                              {"[fit]\nnrom = l1\n", "recipe.fit:5: there is no option --nrom"},
                              {"[fit]\n\nnorm = l3\n", "recipe.fit:6: --norm"},
                              {"[fit]\njson\n", "recipe.fit:5: 'json' is neither"},
                              {"[run]\n", "cannot run another"}};
    for (size_t i = 0; i < CF_COUNT(cases); i++)
        assert_fails(run_recipe(textf("%s%s", first, cases[i][0])), 2, cases[i][1]);
    assert_null(file_text(scratch("early.csv")));
    assert_fails(run_recipe("data = a.csv\n"), 2, "before any [command]");
    assert_fails(run_recipe(""), 2, "no command");
}

static void a_failure_stops_it_and_an_exceeded_limit_does_not(void **state)
{
    assert_fails(run_recipe("[table]\ndata = c.csv\n[table]\ndata = a.csv\nout = late.csv\n"), 2,
                 "recipe.fit:1: c.csv");
    assert_null(file_text(scratch("late.csv")));
    outcome result = run_recipe("[audit]\ndata = a.csv\nmodel = y = x\nlimit = "
                                "mape<=0.1\n[table]\ndata = a.csv\nout = late.csv\n");
    assert_int_equal(result.status, 1);
    assert_non_null(file_text(scratch("late.csv")));
}

static void every_recipe_of_the_project_runs(void **state)
{
    run("mkdir $T/root && cp -r datasets fits $T/root && corrfit run $T/root/fits/*.fit");
    assert_contains(run("ls $T/root/build/fits").out, "bubble-diameter");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_recipe_gives_what_its_command_line_gives),
        cmocka_unit_test(sections_may_repeat_and_lines_may_be_long),
        cmocka_unit_test(the_whole_recipe_is_checked_before_it_runs),
        cmocka_unit_test(a_failure_stops_it_and_an_exceeded_limit_does_not),
        cmocka_unit_test(every_recipe_of_the_project_runs),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
