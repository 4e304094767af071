/* The audit as a user runs it: limits, ranking, groups, awkward rows and bad input. */
#include "support/support.h"

/* 'y = 2*x' errs by 0, +25%, -20%, 0, 0 and 0. */
static const char *small_table(void)
{
    return scratch_file("small.csv", "rig,shift,x,y\nA,day,1,2\nA,night,2,3.2\nB,day,4,10\nB,day,5,"
                                     "10\nB,night,6,12\nB,night,8,16\n");
}

static outcome audit(const char *rest)
{
    return try_run("corrfit audit %s %s", small_table(), rest);
}

static void limits_set_the_exit_status(void **state)
{
    static const struct {
        const char *limit;
        int status;
    } cases[] = {{"mape<=0.08", 0},     {"mape <= 7%", 1},      {"max_abs<=2", 0},
                 {"max_abs<2", 1},      {"bias<=0.1", 0},       {"abs(bias)<=0.1", 1},
                 {"within.10>=60%", 0}, {"within10>=70%", 1},   {"r2>0.9, n>=6", 0},
                 {"r2>0.9, n>=7", 1},   {"group.mape<=13%", 0}, {"group.mape<=12%", 1},
                 {"faults<=0", 0},      {"bias>=-0.1", 1}};
    for (size_t i = 0; i < CF_COUNT(cases); i++)
        if (audit(textf("'y = 2*x' --by rig --limit '%s'", cases[i].limit)).status !=
            cases[i].status)
            fail_msg("wrong status for %s", cases[i].limit);
}

static void a_failed_limit_still_gives_the_result(void **state)
{
    outcome failed = audit("'y = 2*x' 'y = 3*x' --limit 'mape<=10%' --json -o $T/failed.json");
    assert_fails(failed, 1, "'y = 3*x': the limit mape<=10% is not met");
    assert_true(json_is_true(cf_json_at(failed.json, "models.0.limits.0.met")));
    assert_true(json_is_false(cf_json_at(failed.json, "models.1.limits.0.met")));
    assert_string_equal(file_text(scratch("failed.json")), failed.out);
}

static void a_model_cannot_pass_by_failing_on_hard_rows(void **state)
{
    const char *model = "'y = 2*x + 0*sqrt(x - 4.5)' --limit 'mape<=1%'";
    assert_fails(audit(model), 1, "undefined is 3");
    assert_int_equal(audit(textf("%s --limit 'undefined<=3'", model)).status, 0);
}

static void models_are_ranked_on_shared_rows_and_kept_in_order(void **state)
{
    /* The first is best on its own rows, but on those same rows the third is exact. */
    const json_t *json = audit("'y = 2.01*x + 0*sqrt(x - 3)' 'y = 3*x' 'y = if(x == 4, 10, 2*x + "
                               "(x < 3))' 'x = y/2' --json")
                             .json;
    assert_true(number_at(json, "models.0.statistics.mape") <
                number_at(json, "models.2.statistics.mape"));
    const double ranks[] = {2, 3, 1, 1};
    for (size_t i = 0; i < CF_COUNT(ranks); i++)
        assert_near(number_at(json, textf("models.%zu.rank", i)), ranks[i], 0);
    assert_near(number_at(json, "comparisons.0.n"), 4, 0);
    assert_true(json_is_null(cf_json_at(json, "comparisons.0.p")));

    json = audit("'y = 2*x' 'y = x + x' --json").json;
    assert_near(number_at(json, "comparisons.0.p"), 1, 0);
    assert_contains(string_at(json, "verdict"), "cannot show");
    assert_near(
        number_at(audit("'y = 2*x' 'y = 2.1*x' --error absolute --json").json, "models.0.rank"), 1,
        0);
    assert_near(number_at(audit("'y = 2*x' 'y = 2.1*x' --error absolute --rank max --json").json,
                          "models.0.rank"),
                2, 0);
}

static void groups_may_join_several_columns(void **state)
{
    const json_t *json = audit("'y = 2*x' --by rig,shift --json").json;
    assert_int_equal(json_array_size(cf_json_at(json, "models.0.groups")), 4);
    assert_string_equal(string_at(json, "models.0.groups.2.name"), "B, day");
    assert_near(number_at(json, "models.0.groups.2.statistics.bias"), -1, 1e-15);
}

static void zero_and_negative_measurements_give_no_infinity(void **state)
{
    const char *data =
        scratch_file("signs.csv", "x,y\n-2,-4\n-1,-1\n0.5,0\n1,2\n2,5\n3,\n4,8\n5,10\n");
    for (size_t relative = 0; relative < 2; relative++) {
        const char *command =
            textf("corrfit audit %s 'y = 2*x' %s", data, relative ? "--error relative" : "");
        const json_t *json = run("%s --json", command).json;
        assert_true(has_warning(json, "zero-measurements") && has_warning(json, "rows-skipped"));
        assert_string_equal(string_at(json, "models.0.error"), relative ? "relative" : "absolute");
        assert_near(number_at(json, "models.0.statistics.mape"), (1 + 0.2) / 6, 1e-15);
        assert_lacks(run("%s", command).out, "inf");
    }
    assert_fails(try_run("corrfit audit %s 'y = 2*x' --error log", data), 2, "signs.csv:4");
}

static void celsius_has_no_relative_error(void **state)
{
    const char *data = scratch_file("celsius.csv", "x,T (degC)\n1,0.5\n2,11\n3,20\n");
    assert_string_equal(
        string_at(run("corrfit audit %s 'T = 10*x - 10' --json", data).json, "models.0.error"),
        "absolute");
    assert_string_equal(string_at(run("corrfit audit %s 'T = 10*x + 263' --si --json", data).json,
                                  "models.0.error"),
                        "relative");
}

static void the_scale_of_the_data_does_not_matter(void **state)
{
    const json_t *results[3];
    for (int i = 0; i < 3; i++) {
        const char *scale = textf("1e%d", 150 * (i - 1));
        results[i] = run("corrfit audit datasets/space-reactor-mass.csv --let 'm = M*%s' --error "
                         "absolute --json "
                         "'m = %s*N*(51.43/(0.01*N + 0.35) + 4.85)' 'm = %s*(40*N + 1100)'",
                         scale, scale, scale)
                         .json;
        assert_near(number_at(results[i], "models.0.outlier_count"), 2, 0);
        assert_relative(number_at(results[i], "comparisons.0.p"),
                        number_at(results[0], "comparisons.0.p"), 1e-9);
        assert_relative(number_at(results[i], "models.0.intervals.rmse.1") / pow(1e150, i),
                        number_at(results[0], "models.0.intervals.rmse.1"), 1e-9);
    }
}

static void bad_input_is_named(void **state)
{
    assert_fails(audit("'z = 2*x'"), 2, "no column of measured 'z'");
    assert_fails(audit("'y = 2*x' --limit 'max_ab<=1'"), 2, "did you mean 'max_abs'");
    assert_fails(audit("'y = 2*x' --limit mape"), 2, "write it in quotes");
    assert_fails(audit("'y = 2*x' --limit 'rmse<=5%'"), 2, "not a share");
    assert_fails(audit("'y = 2*x' --limit 'group.mape<=5%'"), 2, "needs --by");
    assert_fails(audit("'y = 2*x' --by rgi"), 2, "did you mean 'rig'");
    assert_fails(audit("'y = 2*x' --range z=1:2"), 2, "'z' is not an input");
    assert_fails(audit("'y = ln(-x)'"), 2, "logarithm of -1");
    assert_fails(try_run("corrfit audit 'y = 2*x' --limit 'mape<=1'"), 2, "needs data");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(limits_set_the_exit_status),
        cmocka_unit_test(a_failed_limit_still_gives_the_result),
        cmocka_unit_test(a_model_cannot_pass_by_failing_on_hard_rows),
        cmocka_unit_test(models_are_ranked_on_shared_rows_and_kept_in_order),
        cmocka_unit_test(groups_may_join_several_columns),
        cmocka_unit_test(zero_and_negative_measurements_give_no_infinity),
        cmocka_unit_test(celsius_has_no_relative_error),
        cmocka_unit_test(the_scale_of_the_data_does_not_matter),
        cmocka_unit_test(bad_input_is_named),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
