/* --require, and sources. */
#include "fit/fitting.h"

static void step_like(size_t row, uint64_t *seed, double *values)
{
    values[0] = (double)row / 2;
    values[1] = 1.02 + tanh(2 * (values[0] - 5)) + 0.005 * random_normal(seed);
}

static const char *step_file(void)
{
    return simulated("step.csv", "x,y", 21, step_like);
}

/* The least of a curve's values, or of its first or second differences. */
static double lowest(const char *options, int order)
{
    FIT("%s %s -o $T/shaped.json", step_file(), options);
    column curve = curve_of("$T/shaped.json", "x", 0, 10);
    for (int pass = 1; pass <= order; pass++)
        for (size_t i = 0; i + pass < curve.count; i++)
            curve.values[i] = curve.values[i + 1] - curve.values[i];
    double least = INFINITY;
    for (size_t i = 0; i + order < curve.count; i++)
        least = fmin(least, curve.values[i]);
    return least;
}

static void shapes_hold_between_the_data(void **state)
{
    static const char *const conditions[] = {"y > 0", "deriv(y, x) >= 0", "deriv(y, x, x) >= 0"};
    static const char *const forms[] = {
        "--poly 'y ~ x' --degree 5", "--poly 'y ~ x' --degree 7 --norm l2",
        "--model 'y = a + b*x + c*sin(w*x)' --bound w=0.3:1 --norm l1"};
    for (size_t f = 0; f < CF_COUNT(forms); f++)
        for (int order = 0; order < 3; order++) {
            assert_true(lowest(forms[f], order) < -1e-7);
            assert_true(lowest(textf("%s --require '%s'", forms[f], conditions[order]), order) >
                        -1e-14);
        }
}

static void a_monotone_fit_agrees_with_a_dense_linear_program(void **state)
{
    json_t *fit = FIT("%s --poly 'y ~ x' --degree 5 --require 'deriv(y, x) >= 0'", step_file());
    json_t *peer = run("$PYTHON -B tests/fit/peer.py monotone %s", step_file()).json;
    assert_relative(number_at(fit, "fit.minimax"), number_at(peer, "minimax"), 1e-5);
    assert_string_equal(string_at(fit, "status"), "converged");
}

static void conditions_can_be_placed(void **state)
{
    json_t *fit = FIT("%s --poly 'y ~ x' --degree 3 --require 'y == 0 at x=0' --require 'deriv(y, "
                      "x) == 0 at x=10' "
                      "-o $T/placed.json",
                      step_file());
    assert_string_equal(string_at(fit, "status"), "optimal");
    assert_near(curve_of("$T/placed.json", "x", 0, 1).values[0], 0, 1e-13);
    column end = curve_of("$T/placed.json", "x", 9.999, 10.001);
    assert_near(end.values[2000], end.values[0], 1e-9);
    FIT("%s --poly 'y ~ x' --degree 3 --require 'y >= 0 at x=-5:15' -o $T/placed.json",
        step_file());
    column wide = curve_of("$T/placed.json", "x", -5, 15);
    for (size_t i = 0; i < wide.count; i++)
        assert_true(wide.values[i] >= 0);
}

/* A power law's factor only shifts its log errors, so one side has twice the minimax error. */
static void a_one_sided_fit_never_crosses_the_data(void **state)
{
    static const char *const ways[] = {"--error log --require 'predicted <= measured'",
                                       "--error relative --require 'd <= measured'",
                                       "--require 'd >= predicted' --round 3"};
    for (size_t i = 0; i < CF_COUNT(ways); i++) {
        json_t *fit = FIT(BOILING " " POWER_LAW " %s --residuals $T/sided.csv", ways[i]);
        column errors = column_in(file_text(scratch("sided.csv")), "error");
        for (size_t row = 0; row < 328; row++)
            assert_true(errors.values[row] <= 0);
        if (i < 2)
            assert_near(number_at(fit, "fit.minimax"),
                        i ? 1 - exp(-2 * 0.43935018) : 2 * 0.43935018, 1e-7);
    }
}

static void an_equality_is_the_same_as_a_substitution(void **state)
{
    json_t *fit = FIT(BOILING " " POWER_LAW " --error log --norm l2 --require 'b + c + e == 1'");
    json_t *same =
        FIT(BOILING " --model 'd = A*(T_w-102.3)^b*dT_sub^c*q^(1 - b - c)' --error log --norm l2");
    assert_string_equal(string_at(fit, "status"), "optimal");
    assert_relative(value_of(fit, "b"), value_of(same, "b"), 1e-10);
    assert_relative(stderr_of(fit, "b"), stderr_of(same, "b"), 1e-8);
    assert_relative(stderr_of(fit, "A"), stderr_of(same, "A"), 1e-8);
    fit = FIT(BOILING " " POWER_LAW " --error log --require 'b*c == -1'");
    assert_near(value_of(fit, "b") * value_of(fit, "c"), -1, 1e-9);
}

/* Left free, this formula runs off towards an exponential. The best concave one is a line. */
static void a_condition_can_give_a_formula_its_optimum(void **state)
{
    const char *options = BOILING " --error relative --norm minimax";
    json_t *fit =
        FIT("%s --model 'd = a*(T_w - T0)^b' --require 'deriv(d, T_w, T_w) <= 0'", options);
    assert_relative(number_at(fit, "fit.max"),
                    number_at(FIT("%s --model 'd = a + b*T_w'", options), "fit.max"), 1e-6);
}

static void each_source_gets_its_value_and_a_new_one_their_mean(void **state)
{
    scratch_file("north.csv", "x,y\n1,2\n4,4\n9,6\n16,8\n");
    scratch_file("south.csv", "x,y\n1,8\n9,24\n");
    scratch_file("new.csv", "x\n25\n");
    json_t *fit = FIT(
        "$T/north.csv $T/south.csv --model 'y = A*x^b' --error log --per-source A -o $T/labs.json");
    assert_near(value_of(fit, "A.sources.north"), 2, 1e-13);
    assert_near(value_of(fit, "A.sources.south"), 8, 1e-13);
    assert_near(column_in(run("corrfit eval $T/labs.json $T/new.csv").out, "predicted").values[0],
                4 * 5, 1e-12);
    fit =
        FIT("$T/north.csv $T/south.csv --model 'y = A*x^b' --per-source A,b --fix 'b[south]=0.5'");
    assert_near(value_of(fit, "A"), 5, 1e-10);
    assert_near(value_of(fit, "b.sources.north"), 0.5, 1e-10);
}

static void sources_can_weigh_the_same(void **state)
{
    json_t *fit = FIT("%s --model 'y = a + 0*x' --source lab --equal-sources --norm l2",
                      scratch_file("labs.csv", "lab,x,y\nA,1,1\nA,1,2\nA,1,3\nB,1,10\n"));
    assert_near(value_of(fit, "a"), 6, 1e-13);
    /* The mean of two means, of three rows and of one. */
    assert_relative(stderr_of(fit, "a"), number_at(fit, "fit.residual_std") * sqrt(1.0 / 3 + 1) / 2,
                    1e-12);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(shapes_hold_between_the_data),
        cmocka_unit_test(a_monotone_fit_agrees_with_a_dense_linear_program),
        cmocka_unit_test(conditions_can_be_placed),
        cmocka_unit_test(a_one_sided_fit_never_crosses_the_data),
        cmocka_unit_test(an_equality_is_the_same_as_a_substitution),
        cmocka_unit_test(a_condition_can_give_a_formula_its_optimum),
        cmocka_unit_test(each_source_gets_its_value_and_a_new_one_their_mean),
        cmocka_unit_test(sources_can_weigh_the_same),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
