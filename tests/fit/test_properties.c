/* What must hold for any data, and faults that fitting tools are known for. */
#include "fit/fitting.h"

static const char *const norms[] = {"two-step", "minimax", "l1", "l2"};

static void zigzag(size_t row, uint64_t *seed, double *values)
{
    double x = (double)row + 1;
    values[0] = x;
    values[1] = 1 + 2 * x + (row % 2 ? 0.1 : -0.1);
    values[2] = 2e-6 * exp(-0.3 * x) * (1 + 0.05 * random_normal(seed));
}

static const char *zigzag_file(void)
{
    return simulated("zigzag.csv", "x,y,decay", 10, zigzag);
}

/* An L1 line passes through two points, and a minimax line's error is that of its worst three. */
static void lines_agree_with_the_enumeration_of_vertices(void **state)
{
    enum { COUNT = 8 };
    uint64_t seed = 3;
    for (int trial = 0; trial < 10; trial++) {
        double y[COUNT];
        const char *text = "x,y\n";
        for (int i = 0; i < COUNT; i++) {
            y[i] = round(random_uniform(&seed, -3, 3)); /* whole numbers make ties */
            text = textf("%s%d,%g\n", text, i, y[i]);
        }
        double least_sum = INFINITY;
        double minimax = 0;
        for (int i = 0; i < COUNT; i++)
            for (int j = i + 1; j < COUNT; j++) {
                double sum = 0;
                for (int k = 0; k < COUNT; k++) {
                    double miss = fabs(y[i] + (y[j] - y[i]) * (k - i) / (j - i) - y[k]);
                    sum += miss;
                    minimax = i < k && k < j ? fmax(minimax, miss / 2) : minimax;
                }
                least_sum = fmin(least_sum, sum);
            }
        json_t *fit = FIT("%s --model 'y = a + b*x' --slack 1000", scratch_file("line.csv", text));
        assert_near(number_at(fit, "fit.minimax"), minimax, 1e-12);
        assert_near(number_at(fit, "fit.sum"), least_sum, 1e-11);
    }
}

static void the_scale_of_the_data_changes_nothing(void **state)
{
    static const double scales[] = {1e-12, 1e12};
    const char *data = zigzag_file();
    for (size_t n = 0; n < CF_COUNT(norms); n++) {
        json_t *curve = FIT("%s --model 'decay = a*exp(b*x)' --norm %s", data, norms[n]);
        json_t *line = FIT("%s --model 'decay = a + b*x' --norm %s", data, norms[n]);
        for (size_t i = 0; i < CF_COUNT(scales); i++) {
            double s = scales[i];
            const char *scaled =
                textf("%s --let 'v = %g*decay' --let 'w = x/%g' --norm %s", data, s, s, norms[n]);
            json_t *fit = FIT("%s --model 'v = a*exp(b*w)'", scaled);
            assert_relative(value_of(fit, "a"), s * value_of(curve, "a"), 1e-6);
            assert_relative(value_of(fit, "b"), s * value_of(curve, "b"), 1e-6);
            fit = FIT("%s --model 'v = a + b*w'", scaled);
            assert_relative(number_at(fit, "fit.mean"), s * number_at(line, "fit.mean"), 1e-10);
        }
    }
}

static void the_order_of_the_rows_changes_nothing(void **state)
{
    run("(head -1 " BOILING "; tail -n +2 " BOILING " | sort -t, -k7) > $T/sorted.csv");
    for (size_t i = 0; i < 2 * CF_COUNT(norms); i++) {
        const char *options =
            textf(POWER_LAW " --norm %s --error %s", norms[i / 2], i % 2 ? "log" : "absolute");
        assert_relative(value_of(FIT("$T/sorted.csv %s", options), "b"),
                        value_of(FIT(BOILING " %s", options), "b"), 1e-7);
    }
}

static void threads_and_reports_change_nothing(void **state)
{
    const char *command =
        "corrfit fit " BOILING " --model 'd = A*(T_w - T0)^b*q^e' --cv 4 --bootstrap 20 --json";
    assert_string_equal(run("OMP_NUM_THREADS=1 %s", command).out,
                        run("OMP_NUM_THREADS=3 %s --report $T/fit.html", command).out);
}

static void exact_data_is_fitted_exactly(void **state)
{
    for (size_t n = 0; n < CF_COUNT(norms); n++) {
        const char *options = textf("%s --norm %s", zigzag_file(), norms[n]);
        json_t *fit = FIT("%s --let 'v = 2e-6*exp(-0.3*x)' --model 'v = a*exp(b*x)'", options);
        assert_relative(value_of(fit, "a"), 2e-6, 1e-12);
        assert_relative(value_of(fit, "b"), -0.3, 1e-12);
        fit = FIT("%s --let 'v = 3e-12*x' --model 'v = a*x' --start a=1e-12 --bound a=0:", options);
        assert_relative(value_of(fit, "a"), 3e-12, 1e-14);
        assert_false(has_warning(fit, "at-bound"));
        fit =
            FIT("%s --let 'T = 300 + 50*x' --let 'k = 1e7*exp(-5000/T)' --model 'k = A*exp(-b/T)'",
                options);
        assert_relative(value_of(fit, "b"), 5000, 1e-10);
    }
}

static void a_bound_that_binds_is_named(void **state)
{
    static const char *const ways[] = {"--bound b=2.5:", "--require 'b >= 2.5'"};
    for (size_t i = 0; i < CF_COUNT(ways); i++) {
        json_t *fit = FIT("%s --model 'y = a + b*x' --norm l2 %s", zigzag_file(), ways[i]);
        assert_near(number_at(fit, "fit.sse"), 20.225, 1e-10);
        assert_true(has_warning(fit, "at-bound") && is_null(fit, "parameters.b.stderr"));
        assert_relative(stderr_of(fit, "a"), sqrt(20.225 / 9 / 10), 1e-10);
    }
}

static void a_parameter_near_zero_keeps_its_standard_error(void **state)
{
    const char *data = scratch_file("flat.csv", "x,y\n1,1.1\n1,0.9\n2,1.1\n2,0.9\n3,1.1\n3,0.9\n");
    double expected = sqrt(0.06 / 4 / (2 * (1 + 16 + 81) - 28.0 * 28 / 6));
    assert_relative(stderr_of(FIT("%s --model 'y = a + b*x^2' --norm l2", data), "b"), expected,
                    1e-10);
    assert_relative(stderr_of(FIT("%s --model 'y = a + sinh(b)*x^2' --norm l2", data), "b"),
                    expected, 1e-8);
}

static void inseparable_parameters_are_named_and_settled(void **state)
{
    json_t *line = FIT("%s --model 'y = a*x + c' --norm l2", zigzag_file());
    json_t *fit = FIT("%s --model 'y = a*b*x + c' --norm l2", zigzag_file());
    assert_contains(warning_text(fit, "not-identifiable"), "a and b");
    assert_true(is_null(fit, "parameters.a.stderr") && is_null(fit, "parameters.b.stderr"));
    assert_near(value_of(fit, "b"), 1, 0);
    assert_relative(stderr_of(fit, "c"), stderr_of(line, "c"), 1e-8);

    fit = FIT("%s --model 'y = a*x + b*x + c' --require 'a == 3*b' --norm l2", zigzag_file());
    assert_false(has_warning(fit, "not-identifiable"));
    assert_relative(value_of(fit, "b"), value_of(line, "a") / 4, 1e-10);
    assert_relative(stderr_of(fit, "b"), stderr_of(line, "a") / 4, 1e-8);
}

static void equal_sigmas_change_only_the_unit_of_the_error(void **state)
{
    json_t *plain = FIT("%s --model 'y = a + b*x' --norm l2", zigzag_file());
    json_t *fit = FIT("%s --model 'y = a + b*x' --norm l2 --sigma y=0.25", zigzag_file());
    assert_near(number_at(fit, "statistics.r2"), number_at(plain, "statistics.r2"), 1e-14);
    assert_relative(number_at(fit, "fit.max"), 4 * number_at(plain, "fit.max"), 1e-12);
    assert_relative(stderr_of(fit, "b"), stderr_of(plain, "b"), 1e-12);
    fit = FIT(BOILING " " POWER_LAW " --error log --sigma d=10%%");
    assert_near(number_at(fit, "fit.minimax"), 4.3935018, 1e-7);
}

static void a_missing_output_takes_its_sigma_along(void **state)
{
    json_t *fit = FIT("%s --model 'y = a + 0*x' --sigma y=s --norm l2",
                      scratch_file("gap.csv", "x,y (kPa),s (Pa)\n1,1,1000\n2,,1\n3,6,2000\n"));
    assert_true(has_warning(fit, "rows-skipped"));
    assert_near(number_at(fit, "statistics.n"), 2, 0);
    assert_near(value_of(fit, "a"), (1 + 6.0 / 4) / (1 + 1.0 / 4), 1e-14);
    assert_near(number_at(fit, "fit.max"), 2, 1e-14);
    assert_near(number_at(fit, "worst.0.row"), 3, 0);
}

static void narrow_range(size_t row, uint64_t *seed, double *values)
{
    values[0] = 550 + (double)row;
    values[1] = sin(values[0] / 9) + 1e-3 * random_normal(seed);
}

static void the_printed_formula_reproduces_the_stated_error(void **state)
{
    const char *data = simulated("narrow.csv", "T,y", 51, narrow_range);
    const char *const forms[] = {"--poly 'y ~ T' --degree 5",
                                 "--model 'y = a + b*T + c*T^2 + d*T^3 + e*T^4 + f*T^5'"};
    for (size_t i = 0; i < CF_COUNT(forms); i++) {
        double stated = number_at(FIT("%s %s", data, forms[i]), "fit.max");
        const char *formula = strstr(run("corrfit fit %s %s", data, forms[i]).out, "  y = ");
        const char *next = strchr(formula, '\n') + 1;
        const char *let = i == 0 ? textf("--let '%.*s'", (int)strcspn(next, "\n"), next) : "";
        json_t *audit = run("corrfit audit %s %s '%.*s' --json", data, let,
                            (int)strcspn(formula, "\n"), formula)
                            .json;
        assert_relative(number_at(audit, "models.0.statistics.max_abs"), stated, 2e-4);
    }
}

static void aliased(size_t row, uint64_t *seed, double *values)
{
    values[0] = (double)row;
    values[1] = 2 * sin(0.7 * values[0]) + 0.01 * random_normal(seed);
}

static void distinct_optima_are_reported_and_a_start_chooses(void **state)
{
    const char *wave =
        textf("%s --model 'y = a*sin(w*x)' --norm l2", simulated("wave.csv", "x,y", 30, aliased));
    json_t *fit = FIT("%s", wave);
    assert_near(value_of(fit, "w"), 0.7, 1e-3);
    assert_true(has_warning(fit, "several-optima"));
    assert_near(value_of(FIT("%s --start w=7,a=1", wave), "w"), 0.7 + 2 * M_PI, 1e-3);

    fit = FIT("%s --start w=2,a=1", wave);
    assert_true(has_warning(fit, "start-left") && number_at(fit, "fit.max") < 0.05);
    assert_near(value_of(FIT("%s --start w=2,a=1 --starts 0", wave), "w"), 2, 0.3);
}

static void kinked(size_t row, uint64_t *seed, double *values)
{
    double x = values[0] = random_uniform(seed, 0, 10);
    values[1] = 1 + 0.5 * x + 2 * fmax(x - 6.3, 0);
    values[2] = fabs(x - 3) - 3 * fmax(x - 7, 0);
}

static void kinks_are_found_between_the_data(void **state)
{
    const char *data = simulated("kinks.csv", "x,y,z", 40, kinked);
    for (size_t n = 0; n < CF_COUNT(norms); n++) {
        json_t *fit = FIT("%s --model 'y = a + b*x + c*max(x - k, 0)' --norm %s", data, norms[n]);
        assert_near(value_of(fit, "k"), 6.3, 1e-9);
        fit = FIT(
            "%s --model 'y = if(x < k, a + b*x, c + d*x)' --require 'a + b*k == c + d*k' --norm %s",
            data, norms[n]);
        assert_near(value_of(fit, "k"), 6.3, 1e-9);
    }
    json_t *fit = FIT("%s --model 'z = a*abs(x - j) + b*max(x - k, 0)' --norm l2", data);
    assert_near(value_of(fit, "j"), 3, 1e-9);
    assert_near(value_of(fit, "k"), 7, 1e-9);
}

/* As for any formula that can be scaled, one minimax error is the tanh of the other. */
static void a_polynomial_takes_every_error_measure(void **state)
{
    const char *options = BOILING " --poly 'd ~ T_w, q' --degree 2 --norm minimax";
    assert_relative(tanh(number_at(FIT("%s --error log", options), "fit.max")),
                    number_at(FIT("%s --error relative", options), "fit.max"), 1e-9);
}

static void definitions_travel_with_the_model(void **state)
{
    json_t *fit =
        FIT(BOILING " --let 'dT_w = T_w - 102.3' --let 'g = dT_w^b' --let 'unused = 2*x_s' "
                    "--model 'd = A*g*dT_sub^c*q^e' --error log --name size");
    assert_near(number_at(fit, "fit.mean"), 0.13155622, 1e-8);
    assert_string_equal(string_at(fit, "name"), "size");
    assert_string_equal(string_at(fit, "inputs.0.name"), "T_w");
    assert_int_equal(json_array_size(cf_json_at(fit, "definitions")), 2);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(lines_agree_with_the_enumeration_of_vertices),
        cmocka_unit_test(the_scale_of_the_data_changes_nothing),
        cmocka_unit_test(the_order_of_the_rows_changes_nothing),
        cmocka_unit_test(threads_and_reports_change_nothing),
        cmocka_unit_test(exact_data_is_fitted_exactly),
        cmocka_unit_test(a_bound_that_binds_is_named),
        cmocka_unit_test(a_parameter_near_zero_keeps_its_standard_error),
        cmocka_unit_test(inseparable_parameters_are_named_and_settled),
        cmocka_unit_test(equal_sigmas_change_only_the_unit_of_the_error),
        cmocka_unit_test(a_missing_output_takes_its_sigma_along),
        cmocka_unit_test(the_printed_formula_reproduces_the_stated_error),
        cmocka_unit_test(distinct_optima_are_reported_and_a_start_chooses),
        cmocka_unit_test(kinks_are_found_between_the_data),
        cmocka_unit_test(a_polynomial_takes_every_error_measure),
        cmocka_unit_test(definitions_travel_with_the_model),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
