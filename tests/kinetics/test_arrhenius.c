/* `arrhenius`, against exact tables and GSL's straight-line fit. */
#include "kinetics/curves.h"

#include <gsl/gsl_fit.h>

enum { POINTS = 9 };

static double temperature_of(int point)
{
    return 400 + 75.0 * point;
}

/* Writes k = 3e7 T^b exp(-95000/(R T)) with this scatter, T in Celsius, and leaves ln k in `logs`.
 */
static void write_table(double exponent, double scatter, double *logs)
{
    uint64_t seed = 11;
    const char *text = "Temp (degC),k (1/min),u (%)\n";
    for (int i = 0; i < POINTS; i++) {
        double kelvin = temperature_of(i);
        logs[i] = log(3e7) + exponent * log(kelvin) - 95e3 / (GAS * kelvin) +
                  scatter * random_normal(&seed);
        text = textf("%s%.2f,%.17g,%d\n", text, kelvin - 273.15, exp(logs[i]), 5 + i);
    }
    scratch_file("k.csv", text);
}

static void exact_tables_give_their_constants_under_every_norm(void **state)
{
    static const char *const options[] = {"fit", "1.5", "fit --norm minimax", "fit --norm l1",
                                          "1.5 --norm two-step"};
    double logs[POINTS];
    write_table(1.5, 0, logs);
    for (size_t i = 0; i < CF_COUNT(options); i++) {
        json_t *result = run("corrfit arrhenius $T/k.csv --exponent %s --json", options[i]).json;
        assert_relative(number_at(result, "parameters.A.value"), 3e7, 1e-7);
        assert_relative(number_at(result, "parameters.E.value"), 95e3, 1e-9);
        assert_relative(number_at(result, "parameters.b.value"), 1.5, 1e-8);
    }
    assert_true(has_warning(run("corrfit arrhenius $T/k.csv --json").json, "curvature"));
}

static void errors_and_intervals_are_those_of_the_straight_line(void **state)
{
    double logs[POINTS];
    double coldness[POINTS];
    double weights[POINTS];
    write_table(0, 0.03, logs);
    for (int i = 0; i < POINTS; i++) {
        coldness[i] = -1 / (GAS * temperature_of(i));
        weights[i] = pow(100.0 / (5 + i), 2);
    }
    double line[2];
    double covariance[3];
    double squares;
    gsl_fit_linear(coldness, 1, logs, 1, POINTS, line, line + 1, covariance, covariance + 1,
                   covariance + 2, &squares);
    json_t *found = cf_json_at(run("corrfit arrhenius $T/k.csv --json").json, "parameters");
    const double student = 2.364624251592785; /* 97.5%, 7 degrees of freedom */
    assert_relative(number_at(found, "E.value"), line[1], 1e-10);
    assert_relative(number_at(found, "E.stderr"), sqrt(covariance[2]), 1e-8);
    assert_relative(number_at(found, "E.high"), line[1] + student * sqrt(covariance[2]), 1e-9);
    assert_relative(number_at(found, "A.low"), exp(line[0] - student * sqrt(covariance[0])), 1e-8);

    gsl_fit_wlinear(coldness, 1, weights, 1, logs, 1, POINTS, line, line + 1, covariance,
                    covariance + 1, covariance + 2, &squares);
    found = cf_json_at(run("corrfit arrhenius $T/k.csv --sigma u --json").json, "parameters");
    assert_relative(number_at(found, "E.value"), line[1], 1e-10);
    assert_relative(number_at(found, "E.stderr"), sqrt(covariance[2]), 1e-8);
    assert_true(
        has_warning(run("corrfit arrhenius $T/k.csv --sigma 0.1%% --json").json, "excess-scatter"));
}

static void the_model_serves_audit_and_emit(void **state)
{
    double logs[POINTS];
    write_table(0.5, 0.03, logs);
    json_t *result =
        run("corrfit arrhenius $T/k.csv --exponent 0.5 --name rate -o $T/rate.json --json").json;
    json_t *audit = run("corrfit audit $T/k.csv $T/rate.json --json").json;
    assert_relative(number_at(audit, "models.0.statistics.mape"),
                    number_at(result, "statistics.mape"), 1e-10);
    run("cd $T && corrfit emit rate.json -o code --self-test && cc code/*.c -lm -o check && "
        "./check");
    assert_contains(file_text(scratch("code/rate.h")), "double rate(double Temp)");
}

static void thin_or_wrong_tables_are_explained(void **state)
{
    static const char *const cases[][2] = {
        {"T (K),k\n300,1\n", "at least 2"},
        {"T (K),k\n300,1\n300,2\n300,3\n", "different temperatures"},
        {"T (K),k\n300,1\n310,0\n320,3\n", "few.csv:3"},
        {"T,k\n20,1\n30,2\n40,4\n", "--unit"},
        {"T (K),x,y\n300,1,1\n310,2,2\n", "--rate"},
        {"T (K),ln_k\n300,1\n310,2\n", "--let"},
        {"x,k\n300,1\n310,2\n", "--temperature"}};
    for (size_t i = 0; i < CF_COUNT(cases); i++)
        assert_fails(try_run("corrfit arrhenius %s", scratch_file("few.csv", cases[i][0])), 2,
                     cases[i][1]);
    json_t *result =
        run("corrfit arrhenius %s --json", scratch_file("few.csv", "T (K),A\n300,1\n310,2\n")).json;
    assert_relative(number_at(result, "parameters.E.value"), GAS * log(2) * 9300, 1e-10);
    assert_relative(number_at(result, "parameters.A0.value"), pow(2, 31), 1e-9);
    assert_true(has_warning(result, "no-stderr"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(exact_tables_give_their_constants_under_every_norm),
        cmocka_unit_test(errors_and_intervals_are_those_of_the_straight_line),
        cmocka_unit_test(the_model_serves_audit_and_emit),
        cmocka_unit_test(thin_or_wrong_tables_are_explained)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
