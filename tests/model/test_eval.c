#include "support/support.h"

/* d = 2e-3 m/K * (T - 300 K), valid from 300 to 400 K. */
static const char *model_with(const char *keys)
{
    return scratch_file(
        "model.json",
        textf("{\"format\": 1, \"kind\": \"formula\", \"name\": \"d\","
              "\"inputs\": [{\"name\": \"T\", \"unit\": \"K\", \"min\": 300, \"max\": 400}],"
              "\"output\": {\"name\": \"d\", \"unit\": \"m\"}, %s}",
              keys));
}

static const char line[] = "\"formula\": \"d = A*u\", \"definitions\": [\"u = T - 300\"],"
                           "\"parameters\": {\"A\": {\"value\": 0.002}}";

static outcome eval(const char *model, const char *data)
{
    return try_run("corrfit eval '%s' %s --json", model, scratch_file("data.csv", data));
}

static void the_data_comes_back_with_one_more_column(void **state)
{
    outcome result =
        run("corrfit eval 'y = 2*x^2' %s", scratch_file("data.csv", "x (m),tag\n3,a\n,b\n"));
    assert_string_equal(result.out, "x (m),tag,predicted\n3,a,18\n,b,\n");
    assert_contains(result.err, "data.csv:3 [rows-skipped]");
}

static void units_are_converted_both_ways(void **state)
{
    json_t *json = eval(model_with(line), "t (degC),d (mm)\n76.85,90\n126.85,210\n").json;
    assert_string_equal(string_at(json, "unit"), "mm");
    assert_relative(number_at(json, "predicted.0"), 100, 1e-12);
    assert_false(has_warning(json, "extrapolation"));
    json = eval(model_with(line), "T\n350\n").json;
    assert_string_equal(string_at(json, "unit"), "m");
    assert_true(has_warning(json, "unit-assumed"));
    assert_fails(eval(model_with(line), "T (kg)\n350\n"), 2, "kg");
    assert_fails(eval(model_with(line), "T (K),d (s)\n350,1\n"), 2, "model.json");
}

static void trouble_on_a_row_is_named(void **state)
{
    outcome result = eval(model_with(line), "T (K)\n350\n410\n290\n500\n");
    assert_contains(result.err, "3 rows lie outside, the farthest being 500 at");
    result = eval("y = ln(x - 2)", "x\n3\n1\n");
    assert_true(json_is_null(cf_json_at(result.json, "predicted.1")));
    assert_contains(result.err, "data.csv:3: the logarithm of -1");
    assert_fails(eval(model_with(line), "p\n1\n"), 2, "no column for T (K)");
    assert_fails(eval("y = 2*Re", "Re\n1\n2\n3\n4.5.6\n7\n"), 2, "data.csv:5");
}

static void one_column_never_serves_two_names(void **state)
{
    assert_fails(eval("y = T*t", "t\n2\n"), 2, "no column for T");
}

static void a_let_travels_with_its_units(void **state)
{
    const char *keys = textf("%s, \"derived\": {\"definitions\": [\"T = 2*half\"],"
                             "\"columns\": [{\"name\": \"half\", \"unit\": \"K\"}]}",
                             line);
    assert_relative(number_at(eval(model_with(keys), "half (mK)\n175000\n").json, "predicted.0"),
                    0.1, 1e-12);
    keys = textf("%s, \"derived\": {\"definitions\": [\"T (degC) = 76.85\"]}", line);
    assert_relative(number_at(eval(model_with(keys), "x\n1\n").json, "predicted.0"), 0.1, 1e-12);
}

static void each_source_gets_its_own_coefficients(void **state)
{
    const char *keys =
        "\"formula\": \"d = A*T\", \"source\": \"rig\", \"parameters\": "
        "{\"A\": {\"value\": 2, \"sources\": {\"a\": {\"value\": 1}, \"b\": {\"value\": 3}}}}";
    json_t *json = eval(model_with(keys), "T (K),rig\n300,b\n300,new\n300,a\n").json;
    assert_near(number_at(json, "predicted.0"), 900, 0);
    assert_near(number_at(json, "predicted.1"), 600, 0);
    assert_near(number_at(json, "predicted.2"), 300, 0);
    assert_true(has_warning(json, "new-source"));
}

static void earlier_predictions_are_kept(void **state)
{
    outcome result = run("corrfit eval 'y = 2*x' %s | corrfit eval 'y = 3*x' -",
                         scratch_file("data.csv", "x\n1\n"));
    assert_string_equal(result.out, "x,predicted_1,predicted\n1,2,3\n");
}

static void a_damaged_model_file_is_refused(void **state)
{
    const char *cases[][2] = {
        {"\"formula\": \"d = B*T\"", "'B' in the formula"},
        {"\"formula\": 3", "'formula' must hold a string"},
        {"\"formula\": \"d = A\", \"parameters\": {\"A\": {\"value\": null}}", "parameter 'A'"},
        {"\"formula\": \"d = T\", \"definitions\": [\"T = 1\"]", "defined twice"},
        {"\"formula\": \"d = T\", \"formula\": \"d = 1\"", "model.json:1"},
    };
    for (size_t i = 0; i < CF_COUNT(cases); i++)
        assert_fails(eval(model_with(cases[i][0]), "T (K)\n300\n"), 2, cases[i][1]);
    assert_fails(eval(scratch_file("new.json", "{\"format\": 2}"), "T\n1\n"), 2, "newer corrfit");
    assert_fails(eval("absent.json", "T\n1\n"), 2, "absent.json: there is no such model file");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_data_comes_back_with_one_more_column),
        cmocka_unit_test(units_are_converted_both_ways),
        cmocka_unit_test(trouble_on_a_row_is_named),
        cmocka_unit_test(one_column_never_serves_two_names),
        cmocka_unit_test(a_let_travels_with_its_units),
        cmocka_unit_test(each_source_gets_its_own_coefficients),
        cmocka_unit_test(earlier_predictions_are_kept),
        cmocka_unit_test(a_damaged_model_file_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
