/* --cv, --select, --round and --bootstrap, and the options in combination. */
#include "fit/fitting.h"

/* Each fold's held-out predictions must be those of a fit that never saw it. */
static void check_against_refits(const char *options, const char *folds, int count)
{
    json_t *fit =
        FIT(BOILING " --where 'run <= 12' --let 'third = 1 + (run > 4) + (run > 8)' %s --cv %s "
                    "--residuals $T/rows.csv",
            options, folds);
    const char *rows = file_text(scratch("rows.csv"));
    column held_out = column_in(rows, "held_out");
    column fold_of = column_in(rows, "fold");
    column measured = column_in(rows, "d");
    double sum = 0;
    run("cut -d, -f1-9 $T/rows.csv > $T/plain.csv");
    for (int fold = 1; fold <= count; fold++) {
        FIT("$T/rows.csv --where 'fold != %d' %s -o $T/fold.json", fold, options);
        column predicted =
            column_in(run("corrfit eval $T/fold.json $T/plain.csv").out, "predicted");
        for (size_t row = 0; row < held_out.count; row++)
            if (fold_of.values[row] == fold) {
                assert_relative(held_out.values[row], predicted.values[row], 1e-7);
                sum += fabs(predicted.values[row] - measured.values[row]);
            }
    }
    assert_relative(number_at(fit, "validation.mae"), sum / (double)held_out.count, 1e-7);
}

static void cross_validation_equals_explicit_refits(void **state)
{
    check_against_refits(POWER_LAW " --error log", "4", 4);
    check_against_refits("--model 'd = A*(T_w-102.3)^b' --norm l2", "third", 3);
    check_against_refits("--poly 'd ~ T_w, q' --degree 2 --norm l2", "3", 3);
    check_against_refits(
        "--model 'd = A*(T_w-102.3)^b' --error log --norm l2 --source third --per-source A",
        "third", 3);
}

static void planted(size_t row, uint64_t *seed, double *values)
{
    for (size_t i = 0; i < 4; i++)
        values[i] = row < 2 ? 1 + 2 * (double)row : random_uniform(seed, 1, 3);
    double u1 = values[0] - 2;
    double u2 = values[1] - 2;
    values[4] = 3 * pow(values[0], 0.8) * pow(values[2], -0.4) * exp(0.02 * random_normal(seed));
    values[5] = 1 + 2 * u1 - u1 * u2 + 0.5 * u2 * u2 * u2 + 0.02 * random_normal(seed);
}

static const char *planted_file(size_t rows)
{
    return simulated("planted.csv", "x1,x2,x3,x4,y,z", rows, planted);
}

static void selection_keeps_planted_terms_and_drops_idle_ones(void **state)
{
    json_t *fit =
        FIT("%s --model 'y = A*x1^a*x2^b*x3^c*x4^d' --error log --select", planted_file(120));
    assert_string_equal(string_at(fit, "formula"), "y = A*x1^a*x3^c");
    assert_int_equal(json_array_size(cf_json_at(fit, "inputs")), 2);
    assert_int_equal(json_array_size(cf_json_at(fit, "selection.sizes")), 5);
    assert_near(value_of(fit, "c"), -0.4, 0.03);

    fit = FIT("%s --poly 'z ~ x1, x2, x3' --degree 3 --select", planted_file(120));
    assert_string_equal(string_at(fit, "formula"),
                        "z = c_0_0_0 + c_1_0_0*u1 + c_1_1_0*u1*u2 + c_0_3_0*u2^3");
    fit = FIT("%s --model 'y = a*x1^0.8*x3^b + c*x2^d' --norm l2 --select --bound d=0.5:2",
              planted_file(120));
    assert_int_equal(json_object_size(cf_json_at(fit, "parameters")), 2);
}

static void overfitting_is_named(void **state)
{
    assert_true(has_warning(FIT("%s --poly 'y ~ x1, x2, x3' --degree 3 --cv 5", planted_file(30)),
                            "overfit"));
    assert_false(has_warning(FIT(BOILING " " POWER_LAW " --error log --cv run"), "overfit"));
}

static void rounding_refits_and_states_the_rounded_error(void **state)
{
    json_t *fit = FIT(BOILING " " POWER_LAW " --error log --norm minimax --round 2");
    const char *formula =
        textf("d = %.2g*(T_w-102.3)^%.2g*dT_sub^(%.2g)*q^(%.2g)", value_of(fit, "A"),
              value_of(fit, "b"), value_of(fit, "c"), value_of(fit, "e"));
    json_t *audit = run("corrfit audit " BOILING " '%s' --json", formula).json;
    assert_relative(number_at(audit, "models.0.statistics.rmse"), number_at(fit, "statistics.rmse"),
                    1e-12);
    assert_string_equal(string_at(fit, "status"), "converged");

    json_t *exact = FIT(BOILING " " POWER_LAW " --error log --norm minimax");
    json_t *plain =
        FIT(BOILING " " POWER_LAW " --error log --fix A=%.2g,b=%.2g,c=%.2g,e=%.2g",
            value_of(exact, "A"), value_of(exact, "b"), value_of(exact, "c"), value_of(exact, "e"));
    assert_true(number_at(fit, "fit.max") < number_at(plain, "fit.max"));
    assert_true(number_at(fit, "fit.max") > 0.43935018);
}

static void the_bootstrap_is_seeded_and_near_the_known_error(void **state)
{
    const char *law = textf("%s --model 'y = A*x1^a*x3^c' --error log", planted_file(400));
    double known = stderr_of(FIT("%s --norm l2", law), "a");
    json_t *fit = FIT("%s --norm l1 --bootstrap 400", law);
    /* Under normal noise L1 has pi/2 times the variance of least squares. */
    assert_relative(stderr_of(fit, "a"), known * sqrt(M_PI / 2), 0.3);
    assert_true(number_at(fit, "parameters.a.interval.0") < 0.8 &&
                0.8 < number_at(fit, "parameters.a.interval.1"));
    assert_false(has_warning(fit, "no-stderr"));
    assert_true(stderr_of(FIT("%s --norm l1 --bootstrap 400 --seed 2", law), "a") !=
                stderr_of(fit, "a"));
    assert_true(has_warning(FIT("%s --norm l1", law), "no-stderr"));
}

static void two_rigs(size_t row, uint64_t *seed, double *values)
{
    double x = random_uniform(seed, 1, 3);
    values[0] = (double)(row % 2);
    values[1] = x + random_uniform(seed, -0.01, 0.01);
    values[2] = random_uniform(seed, 1, 3);
    values[3] = (row % 2 ? 2.0 : 3.0) * pow(x, 1.5) *
                (row == 10 ? 1.6 : 1 + random_uniform(seed, -0.01, 0.01));
}

static void all_options_work_together(void **state)
{
    static const char *const norms[] = {"two-step", "minimax", "l1", "l2"};
    static const char *const measures[] = {"absolute", "relative", "log"};
    const char *data = simulated("rigs.csv", "rig,x,idle,y", 36, two_rigs);
    for (size_t i = 0; i < 8; i++) {
        json_t *fit =
            FIT("%s --model 'y = A*x^b*idle^c' --norm %s --error %s --sigma y=1%% %s --source rig "
                "--per-source A --equal-sources --reject 3 --require 'deriv(y, x) >= 0' --require "
                "'b <= 1.6' "
                "--select --cv 4 --bootstrap 20 --round 3 --trade --residuals $T/r.csv "
                "--reconciled $T/c.csv",
                data, norms[i % 4], measures[i % 3], i < 4 ? "" : "--sigma x=0.01");
        assert_int_equal(json_array_size(cf_json_at(fit, "rejected")), 1);
        assert_near(number_at(fit, "rejected.0.row"), 11, 0);
        assert_near(value_of(fit, "b"), 1.5, 0.021);
        assert_near(value_of(fit, "A.sources.1"), 2, 0.05);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(cross_validation_equals_explicit_refits),
        cmocka_unit_test(selection_keeps_planted_terms_and_drops_idle_ones),
        cmocka_unit_test(overfitting_is_named),
        cmocka_unit_test(rounding_refits_and_states_the_rounded_error),
        cmocka_unit_test(the_bootstrap_is_seeded_and_near_the_known_error),
        cmocka_unit_test(all_options_work_together),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
