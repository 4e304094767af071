/* The checks of a formula are loud on bad relations and quiet on sound ones. */
#include "support/support.h"

static const json_t *check(const char *formula, const char *range)
{
    return run("corrfit audit '%s' --range %s --json", formula, range).json;
}

static double finding(const json_t *json, size_t index, const char *key)
{
    return number_at(json, textf("models.0.checks.findings.%zu.%s", index, key));
}

static void poles_are_found_where_they_are(void **state)
{
    static const struct {
        const char *formula;
        double place;
    } cases[] = {{"y = 1/(x - 3.21)", 3.21},
                 {"y = 100 + 0.001/(x - 7.77)", 7.77},
                 {"y = (x - 3.21)^-2", 3.21},
                 {"y = 1/(x^2 - 6.42*x + 3.21^2)", 3.21},
                 {"y = 1/(x^2 - 2)", M_SQRT2},
                 {"y = tan(x/4)", 2 * M_PI},
                 {"y = ln(abs(x - 3.21))", 3.21},
                 {"y = 1/x", 0},
                 {"y = 1/(x - 5)", 5},
                 {"y = 1/((x - 3.211)*(x - 3.212))", 3.211},
                 {"y = 1/sqrt(abs(x - 3.21))", 3.21},
                 {"y = 1/(x - 10)", 10}};
    for (size_t i = 0; i < CF_COUNT(cases); i++) {
        const json_t *json = check(cases[i].formula, "x=0:10");
        if (!has_warning(json, "pole"))
            fail_msg("no pole in %s", cases[i].formula);
        assert_near(finding(json, 0, "at.x"), cases[i].place, 1e-6);
    }
}

static void sound_formulas_raise_nothing(void **state)
{
    static const char *const formulas[] = {"y = sin(x - 3.21)/(x - 3.21)",
                                           "y = (exp(x - 5.01) - 1)/(x - 5.01)",
                                           "y = (1 - cos(x - 3.3))/(x - 3.3)^2 + 1",
                                           "y = 1/(1 + 25*(x - 5)^2)",
                                           "y = if(x > 3.21, sqrt(x - 3.21), 0)",
                                           "y = if(x < 2, x^2, 4*x - 4)",
                                           "y = if(x > 4, 1/(x - 3), 1)",
                                           "y = max(x, 3) + abs(x - 7)",
                                           "y = tanh(1000*(x - 5.01))",
                                           "y = x*ln(x + 1e-3)",
                                           "y = exp(-1/x)",
                                           "y = x*(10 - x)"};
    for (size_t i = 0; i < CF_COUNT(formulas); i++) {
        const json_t *json = check(formulas[i], "x=0:10");
        if (number_at(json, "models.0.faults") != 0)
            fail_msg("%s: %s", formulas[i], string_at(json, "warnings.0.message"));
    }
}

static void the_printed_wall_relations_jump(void **state)
{
    const json_t *up = check("Nu = if(Ra < 8e6, 0.54*Ra^(1/4), 0.15*Ra^(1/3))", "Ra=1e4:1e15");
    assert_near(finding(up, 0, "size"), 0.0446, 5e-5);
    assert_relative(finding(up, 0, "at.Ra"), 8e6, 1e-9);
    assert_contains(string_at(up, "warnings.0.message"), "4.46%");
    const json_t *down = check("Nu = if(Ra < 1e10, 0.27*Ra^(1/4), 0.043*Ra^(1/3))", "Ra=1e4:1e15");
    assert_near(finding(down, 0, "size"), 0.0850, 5e-5);
    const json_t *vertical =
        check("Nu = if(Ra < 1.62689e8, 0.59*Ra^0.25, 0.13*Ra^0.33)", "Ra=1e6:1e15");
    assert_near(number_at(vertical, "models.0.faults"), 0, 0);
}

static void thresholds_give_a_range_where_there_is_none(void **state)
{
    const json_t *json = run("corrfit audit catalog:natural-convection --json").json;
    assert_near(finding(json, 0, "size"), 0.0850, 5e-5);
    assert_contains(string_at(json, "verdict"),
                    "Take care with horizontal-wall-unstable: it jumps");
    assert_lacks(string_at(json, "verdict"), "vertical");
}

static void each_switch_is_reported_once(void **state)
{
    const json_t *json = check(
        "f = k*if(Re < 2000, 16/Re, if(Re >= 2000 and Re < 2e4, 0.079*Re^-0.25, 0.046*Re^-0.2))",
        "Re=100:1e6 --range k=1:2");
    assert_near(number_at(json, "models.0.faults"), 2, 0);
    assert_relative(finding(json, 0, "size"), 0.079 * pow(2000, -0.25) / 0.008 - 1, 1e-6);
    assert_relative(finding(json, 1, "size"), 0.046 / 0.079 * pow(2e4, 0.05) - 1, 1e-6);
}

static void a_hole_in_the_range_is_explained(void **state)
{
    const json_t *json = check("y = sqrt((x - 4)*(x - 5))", "x=0:10");
    assert_true(has_warning(json, "undefined-in-range"));
    assert_near(finding(json, 0, "at.x"), 4.5, 0.5);
    assert_contains(string_at(json, "warnings.0.message"), "square root");
    assert_true(has_warning(check("y = sin(x)/x", "x=0:1"), "undefined-in-range"));
    assert_true(has_warning(run("corrfit audit 'y = 1/x' --json").json, "unchecked"));
}

static void a_formula_that_turns_negative_in_its_range_is_caught(void **state)
{
    const char *audit = textf("corrfit audit %s 'Nu = 0.005*(Re - 1000)' --json",
                              scratch_file("nu.csv", "Re,Nu\n3000,10.1\n5000,19.7\n10000,45.3\n"));
    assert_false(has_warning(run("%s", audit).json, "sign-change"));
    const json_t *json = run("%s --range Re=500:10000", audit).json;
    assert_true(has_warning(json, "sign-change"));
    assert_near(finding(json, 0, "value"), -2.5, 1e-12);
}

static void runges_polynomial_swings_between_its_points(void **state)
{
    cf_text rows = {0};
    for (int i = -5; i <= 5; i++)
        cf_text_printf(&rows, "%g,%.17g\n", i / 5.0, 1 / (1.0 + i * i));
    const char *data = scratch_file("runge.csv", textf("x,y\n%s", rows.bytes));
    cf_text_free(&rows);
    const json_t *json =
        run("corrfit audit %s 'y = 1 - 16.8552036199*x^2 + 123.359728507*x^4 - 381.433823529*x^6"
            " + 494.909502262*x^8 - 220.941742081*x^10' --json",
            data)
            .json;
    assert_true(number_at(json, "models.0.statistics.max_abs") < 1e-8);
    assert_true(has_warning(json, "swing"));
    assert_near(finding(json, 0, "max"), 1.959, 0.002);
    assert_near(number_at(run("corrfit audit %s 'y = 1/(1 + 25*x^2)' --json", data).json,
                          "models.0.faults"),
                0, 0);
}

static void states_that_the_data_never_reach_are_not_searched(void **state)
{
    const char *audit =
        textf("corrfit audit %s 'q = 1/sqrt(T_w - T_b)' --json",
              scratch_file("wall.csv", "T_w,T_b,q\n304,300,0.5\n359,350,0.33\n416,400,0.25\n"));
    assert_near(number_at(run("%s", audit).json, "models.0.faults"), 0, 0);
    assert_true(has_warning(run("%s --range T_w=304:416", audit).json, "undefined-in-range"));
}

/* y = ((T - 575.3)/25.7)^3 + 2, multiplied out and printed with so many digits. */
static const json_t *audit_cubic(int digits)
{
    cf_text rows = {0};
    uint64_t seed = 1;
    for (int kelvin = 550; kelvin <= 600; kelvin += 2)
        cf_text_printf(&rows, "%d,%.4f\n", kelvin,
                       pow((kelvin - 575.3) / 25.7, 3) + 2 + 0.01 * random_normal(&seed));
    const char *data = scratch_file("cubic.csv", textf("T,y\n%s", rows.bytes));
    cf_text_free(&rows);
    double a = pow(25.7, -3);
    return run("corrfit audit %s 'y = %.*g + %.*g*T - %.*g*T^2 + %.*g*T^3' --json", data, digits,
               2 - a * pow(575.3, 3), digits, 3 * a * 575.3 * 575.3, digits, 3 * a * 575.3, digits,
               a)
        .json;
}

static void the_digits_asked_for_are_enough_and_fewer_are_caught(void **state)
{
    const json_t *exact = audit_cubic(15);
    int needed = (int)number_at(exact, "models.0.checks.digits.needed");
    assert_in_range(needed, 8, 10);
    const json_t *enough = audit_cubic(needed);
    assert_false(has_warning(exact, "rounding") || has_warning(enough, "rounding"));
    assert_relative(number_at(enough, "models.0.statistics.rmse"),
                    number_at(exact, "models.0.statistics.rmse"), 0.1);
    assert_true(has_warning(audit_cubic(5), "rounding"));
    assert_true(has_warning(audit_cubic(4), "rounding"));
}

static void dimensions_are_checked_where_units_are_known(void **state)
{
    static const char *const cases[][2] = {{"L = v*t", "consistent"},
                                           {"L = 0.5*v*t + sqrt(L0*v*t)", "consistent"},
                                           {"L = 1.2*v^0.8", "empirical"},
                                           {"L = 2*L0*exp(-t/3)", "empirical"},
                                           {"L = L0 + 0.001*gap", "consistent"},
                                           {"L = L0*n", "unknown"},
                                           {"L = v/t", "inconsistent"},
                                           {"L = gap", "inconsistent"},
                                           {"L = 2*(L0 + t)", "inconsistent"},
                                           {"L = L0 + gap", "inconsistent"},
                                           {"T = water_tsat(p*1000) - 273.15", "empirical"},
                                           {"T = water_tsat(p*1000)", "inconsistent"},
                                           {"L = 3*water_rho_l(p)", "inconsistent"}};
    const char *data =
        scratch_file("units.csv", "L (m),L0 (m),gap (mm),v (m/s),t (s),p (kPa),T (degC),n\n"
                                  "2,1,3,1,2,1000,180,2\n6,2,4,2,3,2000,212,3\n");
    for (size_t i = 0; i < CF_COUNT(cases); i++) {
        const json_t *json = run("corrfit audit %s '%s' --json", data, cases[i][0]).json;
        assert_string_equal(
            textf("%s: %s", cases[i][0], string_at(json, "models.0.checks.dimensions")),
            textf("%s: %s", cases[i][0], cases[i][1]));
        assert_int_equal(has_warning(json, "dimensions"), strcmp(cases[i][1], "inconsistent") == 0);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(poles_are_found_where_they_are),
        cmocka_unit_test(sound_formulas_raise_nothing),
        cmocka_unit_test(the_printed_wall_relations_jump),
        cmocka_unit_test(thresholds_give_a_range_where_there_is_none),
        cmocka_unit_test(each_switch_is_reported_once),
        cmocka_unit_test(a_hole_in_the_range_is_explained),
        cmocka_unit_test(a_formula_that_turns_negative_in_its_range_is_caught),
        cmocka_unit_test(runges_polynomial_swings_between_its_points),
        cmocka_unit_test(states_that_the_data_never_reach_are_not_searched),
        cmocka_unit_test(the_digits_asked_for_are_enough_and_fewer_are_caught),
        cmocka_unit_test(dimensions_are_checked_where_units_are_known),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
