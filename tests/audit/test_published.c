/* Audits of published relations give the figures that were worked out independently. */
#include "support/support.h"

static void the_look_up_table_scores_as_published(void **state)
{
    outcome audit = run("corrfit audit %s 'CHF = CHF_LUT' --by Reference_ID --json",
                        reference("chf/public_data.csv"));
    const json_t *model = cf_json_at(audit.json, "models.0");
    assert_near(number_at(model, "statistics.n"), 24579, 0);
    assert_near(number_at(model, "statistics.ratio_mean"), 1.0320274, 5e-8);
    assert_near(number_at(model, "statistics.ratio_std"), 0.3616169, 5e-8);
    assert_near(number_at(model, "statistics.rmspe"), 0.3630324, 5e-8);
    assert_near(number_at(model, "statistics.mape"), 0.1977272, 5e-8);
    assert_int_equal(json_array_size(cf_json_at(model, "groups")), 60);
    double rows = 0, error = 0;
    for (size_t k = 0; k < 60; k++) {
        double n = number_at(model, textf("groups.%zu.statistics.n", k));
        rows += n;
        error += n * number_at(model, textf("groups.%zu.statistics.mape", k));
    }
    assert_near(rows, 24579, 0);
    assert_near(error / rows, 0.1977272, 5e-8);
    assert_string_equal(string_at(model, "intervals.basis"), "groups");
}

static void the_printed_quartic_is_caught_for_rounding_and_swing(void **state)
{
    run("mkdir $T/fits && cp fits/printed-quartic.fit $T/fits && cp -r datasets $T");
    run("corrfit run $T/fits/printed-quartic.fit");
    const json_t *json = run("cat $T/build/fits/printed-quartic/audit.json").json;
    assert_near(number_at(json, "models.0.statistics.max_abs"), 9.76, 0.005);
    assert_true(has_warning(json, "rounding"));
    assert_true(number_at(json, "models.0.checks.digits.rmse_unrounded") < 0.457);
    assert_string_equal(string_at(json, "models.0.checks.findings.0.code"), "swing");
    assert_true(number_at(json, "models.0.checks.findings.0.max") > 250);
    assert_true(number_at(json, "models.0.checks.findings.0.min") < -50);
    assert_contains(string_at(json, "verdict"), "Do not rely on it");
}

static void footes_formula_is_low_on_liquid_bismuth(void **state)
{
    outcome audit = run(
        "corrfit audit datasets/emissivity.csv --where 'metal == \"Bi\" and phase == \"liquid\"' "
        "--let 'rT = (98.96 + 0.0554*T)*1e-8*T' 'emissivity = 5.78*sqrt(rT) - 17.9*rT + 44*rT^1.5' "
        "--json");
    assert_near(number_at(audit.json, "models.0.statistics.ratio_mean"), 1 - 0.353, 5e-4);
    assert_contains(string_at(audit.json, "verdict"), "it runs 35.3% low");
    assert_near(number_at(audit.json, "models.0.faults"), 0, 0);
}

static void two_reactor_masses_stand_out(void **state)
{
    static const char *const formulas[] = {"M = N*(51.43/(0.01*N + 0.35) + 4.85)",
                                           "M = N*(51.58/(0.01*N + 0.3512) + 4.769)"};
    for (size_t i = 0; i < CF_COUNT(formulas); i++) {
        const json_t *json =
            run("corrfit audit datasets/space-reactor-mass.csv '%s' --json", formulas[i]).json;
        assert_near(number_at(json, "models.0.outlier_count"), 2, 0);
        assert_near(number_at(json, "models.0.outliers.0.inputs.N"), 14.4, 0);
        assert_near(number_at(json, "models.0.outliers.1.inputs.N"), 25.2, 0);
        assert_near(number_at(json, "models.0.worst.0.row"), 16, 0);
        assert_near(number_at(json, "models.0.worst.0.line"), 17, 0);
        assert_string_equal(string_at(json, "models.0.worst.0.file"),
                            "datasets/space-reactor-mass.csv");
        assert_near(number_at(json, "models.0.faults"), 0, 0);
    }
}

static void the_two_reprinted_boiling_points_are_found(void **state)
{
    const json_t *json =
        run("corrfit audit datasets/transient-boiling.csv 'd = x_s/0.2' --json").json;
    assert_near(number_at(json, "duplicate_count"), 2, 0);
    assert_near(number_at(json, "duplicates.0.row"), 327, 0);
    assert_near(number_at(json, "duplicates.0.repeats"), 241, 0);
    assert_near(number_at(json, "duplicates.1.repeats"), 242, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_look_up_table_scores_as_published),
        cmocka_unit_test(the_printed_quartic_is_caught_for_rounding_and_swing),
        cmocka_unit_test(footes_formula_is_low_on_liquid_bismuth),
        cmocka_unit_test(two_reactor_masses_stand_out),
        cmocka_unit_test(the_two_reprinted_boiling_points_are_found),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
