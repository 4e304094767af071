/* Runs in many forms give the same constants, and unusable ones a clear message. */
#include "kinetics/curves.h"

/* Rewrites each of three ramps of the wall under this header, with an awk action on its rows. */
static void rewrite(const char *header, const char *action)
{
    three_ramps(&wall, 0, 1);
    run("for i in 1 2 3; do { echo '%s'; tail -n +2 $T/ramp$i.csv | awk -F, -v OFS=, -v "
        "OFMT=%%.12g "
        "-v CONVFMT=%%.12g '%s'; } > $T/form$i.csv; done",
        header, action);
}

static json_t *fit_forms(const char *options)
{
    return run("corrfit kinetics $T/form?.csv --steps 1 --reaction order %s --json", options).json;
}

static void columns_are_found_by_name_and_unit(void **state)
{
    static const char *const forms[][2] = {
        {"Weight (%),Program Temp (C),Sample Temp (C),Time (min),Deriv. Weight (%/min)",
         "{print $3*10, $2-263.15, $2-273.15, $1/60, 7}"},
        {"Zeit [h],Temperatur [°C],Masse [g]", "{print $1/3600, $2-273.15, $3/1000}"},
        {"time_min,temp_C,mass_mg", "{print $1/60, $2-273.15, $3}"},
        {"Tr (degF),Ts (degF),t (s),Value (ug)", "{print $2*2, $2*1.8-459.67, $1, $3*1000}"},
        {"t (s),T (K),Mass loss (%)", "{print $1, $2, 100-$3*10}"},
        {"t (s),T (K),TG (%)", "{print $1, $2, $3*10-100}"}};
    for (size_t i = 0; i < CF_COUNT(forms); i++) {
        rewrite(forms[i][0], forms[i][1]);
        assert_recovered(fit_forms(""), &wall, 1e-4);
    }
}

static void options_override_what_is_found(void **state)
{
    rewrite("a,b,c,mass (mg)", "{print $3, $2-273.15, $1/60, 5}");
    const char *reading = "--unit c=min --unit b=degC";
    assert_recovered(
        fit_forms(textf("--time c --temperature b --mass a %s -o $T/named.json", reading)), &wall,
        1e-4);
    json_t *audit = run("corrfit audit $T/form2.csv $T/named.json %s --json", reading).json;
    assert_true(number_at(audit, "models.0.statistics.rmse") < 1e-6);
}

static void missing_units_are_assumed_aloud(void **state)
{
    rewrite("t,T,m", "{print $1, $2-273.15, $3}");
    json_t *result = fit_forms("");
    assert_recovered(result, &wall, 1e-4);
    assert_true(has_warning(result, "unit-assumed"));
}

static void odd_clocks_are_mended(void **state)
{
    static const char *const actions[] = {"{print} NR%7==0 {print}",
                                          "NR==230 {start=$1} {print $1-start, $2, $3} NR==229 "
                                          "{getline; print; start=$1; print 0, $2, $3}",
                                          "{row[NR]=$0} END {for (i=NR; i>0; i--) print row[i]}",
                                          "NR%50==0 {$3=\"\"} {print $1+1e6, $2, $3}"};
    for (size_t i = 0; i < CF_COUNT(actions); i++) {
        rewrite("t (s),T (K),m (mg)", actions[i]);
        assert_recovered(fit_forms(""), &wall, 1e-4);
    }
}

static void what_a_file_lacks_can_be_given(void **state)
{
    rewrite("T (K),TG (mg)", "{print $2, $3-10}");
    assert_fails(try_run("corrfit kinetics $T/form?.csv"), 2, "--heating-rate");
    assert_fails(try_run("corrfit kinetics $T/form?.csv --heating-rate 3,10,30"), 2,
                 "--initial-mass");
    assert_fails(try_run("corrfit kinetics $T/form?.csv --heating-rate 3,10 --initial-mass 10"), 2,
                 "more runs");
    json_t *result = fit_forms("--heating-rate 3,10,30 --initial-mass 10");
    assert_recovered(result, &wall, 1e-4);
    assert_true(has_warning(result, "nominal-rate"));
}

static void one_file_may_hold_several_runs(void **state)
{
    three_ramps(&wall, 0, 1);
    run("{ head -1 $T/ramp1.csv; tail -qn +2 $T/ramp?.csv; } > $T/stacked.csv; "
        "corrfit table $T/ramp?.csv -o $T/labelled.csv");
    for (int i = 0; i < 2; i++) {
        json_t *result = run("corrfit kinetics $T/%s.csv --json", i ? "stacked" : "labelled").json;
        assert_recovered(result, &wall, 1e-4);
        assert_relative(number_at(result, "runs.2.heating_rate"), 30, 1e-6);
    }
}

static void a_blank_removes_buoyancy(void **state)
{
    rewrite("t (s),T (K),m (mg)", "{print $1, $2, $3 + 0.3*(1 - 400/$2)}");
    run("awk -F, 'NR==1 {print \"t (s),T (K),m (ug)\"; next} {print $1 \",\" $2 \",\" 300*(1 - "
        "400/$2) - 4}' "
        "$T/ramp2.csv > $T/blank.csv");
    json_t *biased = fit_forms("");
    assert_true(has_warning(biased, "mass-gain"));
    assert_true(number_at(biased, "statistics.rmse") > 1e-3);
    assert_recovered(fit_forms("--blank $T/blank.csv -o $T/corrected.json"), &wall, 1e-3);
    json_t *audit =
        run("corrfit audit $T/form?.csv $T/corrected.json --blank $T/blank.csv --json").json;
    assert_true(number_at(audit, "models.0.statistics.rmse") < 1e-6);
    assert_contains(run("corrfit audit $T/form1.csv $T/corrected.json").err, "--blank");
}

static void a_drying_stage_is_noticed_and_can_be_skipped(void **state)
{
    const known_scheme damp = {.count = 2, .steps = {{2e6, 55e3, 1, 0.1}, {2e8, 130e3, 1, 0.585}}};
    for (int i = 1; i <= 3; i++)
        write_run(textf("form%d.csv", i), linear_run(&damp, 300, 800, 500 * 60 / pow(3, i), 501));
    assert_true(has_warning(fit_forms(""), "drying"));
    json_t *result = fit_forms("--range auto");
    assert_false(has_warning(result, "drying"));
    assert_near(number_at(result, "runs.0.initial_mass"), 9, 0.001);
    assert_recovered(result, &wall, 0.002);
}

static void spikes_do_not_move_the_l1_fit(void **state)
{
    rewrite("t (s),T (K),m (mg)", "NR%61==0 {$3+=2} {print}");
    json_t *result = fit_forms("--norm l1");
    assert_recovered(result, &wall, 1e-4);
    assert_relative(number_at(result, "isoconversional.kas.9.E"), 130e3, 0.01);
}

static void unusable_runs_get_a_clear_message(void **state)
{
    static const char *const cases[][4] = {
        {"t (s),T (K),m (mg)", "{print $1, $2, 10}", "", "no mass change"},
        {"t (s),T (K),m (mg)", "{print $1, $2, 10 + 0.05*rand()}", "", "no mass change"},
        {"t (s),m (mg)", "{print $1, $3}", "", "no column holds the sample temperature"},
        {"t (s),T (K)", "{print $1, $2}", "", "no column holds the sample mass"},
        {"t (s),T (K),m (mg)", "{print}", "--range 100:350", "no samples lie in the range"},
        {"t (s),T (K),m (mg)", "{print}", "--range 600:603", "at least 8"},
        {"t (s),T (K),m (mg)", "{print 0, $2, $3}", "", "the time does not advance"},
        {"t (s),T (K),m (mg)", "NR==9 {$2=-5} {print}", "", "form1.csv:10"},
        {"t (s),T (K),m (mg)", "NR==9 {$3=\"1.2.3\"} {print}", "", "form1.csv:10"},
        {"t (s),T (K),m (mg)", "{print $1, $2, -$3}", "", "the mass at the start"}};
    for (size_t i = 0; i < CF_COUNT(cases); i++) {
        rewrite(cases[i][0], cases[i][1]);
        outcome refused = try_run("corrfit kinetics $T/form?.csv %s -o $T/never.json", cases[i][2]);
        assert_fails(refused, 2, cases[i][3]);
        assert_contains(refused.err, "form1.csv");
        assert_null(file_text(scratch("never.json")));
    }
}

static void wrong_options_are_refused(void **state)
{
    static const char *const cases[][2] = {
        {"--steps 6", "1 to 5"},
        {"--range 800:400", "--range"},
        {"--reaction avrmi", "did you mean 'avrami'"},
        {"--steps 3 --reaction order,D3", "number of steps"},
        {"--fix E=130", "J/mol"},
        {"--fix E2=130e3", "--steps"},
        {"--fix q=1", "no constant"},
        {"--reaction D3 --fix n=1", "no fitted 'n'"},
        {"--yield tar=0.5", "--scheme competing"},
        {"--scheme competing --yield tar=50,50,50", "share of the initial mass"},
        {"--slack 5%", "two-step"},
        {"--mass temperature", "different columns"}};
    const char *paths = three_ramps(&wall, 0, 1);
    for (size_t i = 0; i < CF_COUNT(cases); i++)
        assert_fails(try_run("corrfit kinetics %s %s", paths, cases[i][0]), 2, cases[i][1]);
    assert_fails(try_run("corrfit kinetics %s --steps 2 --fix w=0.7", paths), 3, "--fix");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(columns_are_found_by_name_and_unit),
        cmocka_unit_test(options_override_what_is_found),
        cmocka_unit_test(missing_units_are_assumed_aloud),
        cmocka_unit_test(odd_clocks_are_mended),
        cmocka_unit_test(what_a_file_lacks_can_be_given),
        cmocka_unit_test(one_file_may_hold_several_runs),
        cmocka_unit_test(a_blank_removes_buoyancy),
        cmocka_unit_test(a_drying_stage_is_noticed_and_can_be_skipped),
        cmocka_unit_test(spikes_do_not_move_the_l1_fit),
        cmocka_unit_test(unusable_runs_get_a_clear_message),
        cmocka_unit_test(wrong_options_are_refused)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
