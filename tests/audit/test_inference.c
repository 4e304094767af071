/* Intervals and tests keep their stated error rates on simulated data, and find what is planted. */
#include "audit/in_memory.h"

enum { TRIALS = 100 };

/* y = 10 + x + noise. Rows come in runs that share `run_noise`; a and b are rival predictions that
 * are equally good. */
static cf_table *simulate(uint64_t *seed, size_t rows, size_t run_length, double run_noise)
{
    cf_table *table = cf_table_create(rows);
    double *run = cf_table_add_numbers(table, "run", "", NULL)->values;
    double *x = cf_table_add_numbers(table, "x", "", NULL)->values;
    double *y = cf_table_add_numbers(table, "y", "", NULL)->values;
    double *a = cf_table_add_numbers(table, "a", "", NULL)->values;
    double *b = cf_table_add_numbers(table, "b", "", NULL)->values;
    double shared[3] = {0};
    for (size_t i = 0, number = 0; i < rows; i++) {
        number += i % run_length == 0 ? 1 : 0;
        for (size_t k = 0; i % run_length == 0 && k < 3; k++)
            shared[k] = run_noise * random_normal(seed);
        run[i] = (double)number;
        x[i] = random_uniform(seed, 0, 10);
        y[i] = 10 + x[i] + shared[0] + 0.3 * random_normal(seed);
        a[i] = y[i] + shared[1] + 0.3 * random_normal(seed);
        b[i] = y[i] + shared[2] + 0.3 * random_normal(seed);
    }
    return table;
}

static bool covers(const json_t *json, const char *figure, double truth)
{
    return number_at(json, textf("models.0.intervals.%s.0", figure)) <= truth &&
           number_at(json, textf("models.0.intervals.%s.1", figure)) >= truth;
}

static void sound_models_raise_few_alarms_and_intervals_cover(void **state)
{
    uint64_t seed = 1;
    size_t bias = 0, mae = 0, alarms = 0;
    for (size_t trial = 0; trial < TRIALS; trial++) {
        cf_table *table = simulate(&seed, 12 + trial, 1, 0);
        table->column_count -= 2; /* without the last two columns */
        json_t *json = audit_table(table, LIST("y = 10 + x"), NULL);
        bias += covers(json, "bias", 0);
        mae += covers(json, "mae", 0.3 * sqrt(2 / M_PI));
        alarms += json_array_size(cf_json_at(json, "warnings")) > 0;
        json_decref(json);
        cf_table_free(table);
    }
    assert_in_range(bias, 89, 99);
    assert_in_range(mae, 88, 99);
    assert_in_range(alarms, 0, 6);
}

static void runs_that_share_errors_are_taken_together(void **state)
{
    size_t covered[2] = {0}, false_wins[2] = {0};
    for (size_t clustered = 0; clustered < 2; clustered++) {
        uint64_t seed = 2;
        for (size_t trial = 0; trial < TRIALS / 2; trial++) {
            cf_table *table = simulate(&seed, 200, 20, 1);
            json_t *json =
                audit_table(table, LIST("y = a", "y = b"), clustered ? LIST("cluster=run") : NULL);
            covered[clustered] += covers(json, "bias", 0);
            false_wins[clustered] += json_is_true(cf_json_at(json, "comparisons.0.significant"));
            json_decref(json);
            cf_table_free(table);
        }
    }
    assert_in_range(covered[1], 43, 50);
    assert_in_range(false_wins[1], 0, 6);
    /* Row by row the same data mislead, which shows that the check above can fail. */
    assert_in_range(covered[0], 0, 30);
    assert_in_range(false_wins[0], 20, 50);
}

static void many_rows_give_the_interval_of_the_normal_law(void **state)
{
    enum { ROWS = 50000 };
    uint64_t seed = 3;
    cf_table *table = simulate(&seed, ROWS, 1, 0);
    json_t *json = audit_table(table, LIST("y = a"), NULL);
    double width =
        number_at(json, "models.0.intervals.bias.1") - number_at(json, "models.0.intervals.bias.0");
    assert_relative(width, 2 * 1.96 * 0.3 / sqrt(ROWS), 0.08);
    assert_relative(number_at(json, "models.0.quantiles.error.95") /
                        number_at(json, "models.0.quantiles.magnitude.90"),
                    1, 0.03);
    json_decref(json);
    cf_table_free(table);
}

static void planted_trends_are_found_with_their_shapes(void **state)
{
    static const char *const cases[][2] = {{"y = 9.5 + 1.1*x", "rises"},
                                           {"y = 10.5 + 0.9*x", "falls"},
                                           {"y = 10 + x + 0.04*(x - 5)^2", "bowl"},
                                           {"y = 10 + x - 0.04*(x - 5)^2", "arch"}};
    uint64_t seed = 4;
    cf_table *table = simulate(&seed, 150, 1, 0);
    for (size_t i = 0; i < CF_COUNT(cases); i++) {
        json_t *json = audit_table(table, LIST(cases[i][0]), LIST("error=absolute"));
        assert_true(has_warning(json, "residual-trend"));
        assert_string_equal(string_at(json, "models.0.trends.0.name"), "x");
        assert_string_equal(string_at(json, "models.0.trends.0.shape"), cases[i][1]);
        json_decref(json);
    }
    cf_table_free(table);
}

static void the_paired_test_and_the_quantiles_are_scipys(void **state)
{
    outcome audit =
        run("corrfit audit datasets/transient-boiling.csv 'd = x_s/0.25' 'd = x_s/0.27' --json");
    outcome scipy = run("$PYTHON -c \"import json, numpy as np, scipy.stats as st\n"
                        "d, x = np.loadtxt('datasets/transient-boiling.csv', delimiter=',', "
                        "skiprows=1, usecols=(6, 7)).T\n"
                        "a, b = x/0.25/d - 1, x/0.27/d - 1\n"
                        "print(json.dumps(dict(p=st.ttest_rel(abs(a), abs(b)).pvalue, "
                        "gain=abs(abs(a).mean() - abs(b).mean()),\n"
                        "    better=int(abs(b).mean() < abs(a).mean()), low=np.quantile(a, 0.05), "
                        "high=np.quantile(abs(a), 0.99))))\"");
    assert_relative(number_at(audit.json, "comparisons.0.p"), number_at(scipy.json, "p"), 1e-8);
    assert_relative(number_at(audit.json, "comparisons.0.difference"),
                    number_at(scipy.json, "gain"), 1e-10);
    assert_near(number_at(audit.json, "comparisons.0.better"), number_at(scipy.json, "better"), 0);
    assert_relative(number_at(audit.json, "models.0.quantiles.error.5"),
                    number_at(scipy.json, "low"), 1e-12);
    assert_relative(number_at(audit.json, "models.0.quantiles.magnitude.99"),
                    number_at(scipy.json, "high"), 1e-12);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(sound_models_raise_few_alarms_and_intervals_cover),
        cmocka_unit_test(runs_that_share_errors_are_taken_together),
        cmocka_unit_test(many_rows_give_the_interval_of_the_normal_law),
        cmocka_unit_test(planted_trends_are_found_with_their_shapes),
        cmocka_unit_test(the_paired_test_and_the_quantiles_are_scipys),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
