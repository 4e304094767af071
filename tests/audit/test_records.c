/* Audits of models that run through time, whose errors are correlated. */
#include "audit/in_memory.h"

#include "io/io.h"

enum { SAMPLES = 4000, TRIALS = 40 };

/* A first-order lag, with noise of standard deviation `noise` that keeps `memory` of its last
 * value. */
static cf_table *simulate(uint64_t *seed, size_t samples, double noise, double memory)
{
    cf_table *table = cf_table_create(samples);
    double *u = cf_table_add_numbers(table, "u", "", NULL)->values;
    double *y = cf_table_add_numbers(table, "y", "", NULL)->values;
    double lag = 0;
    double drift = random_normal(seed);
    for (size_t i = 0; i < samples; i++) {
        u[i] = i < 20 ? 0 : random_uniform(seed, -1, 1);
        lag = 0.5 * lag + u[i];
        drift = memory * drift + sqrt(1 - memory * memory) * random_normal(seed);
        y[i] = lag + noise * drift;
    }
    return table;
}

static int identify_the_lag(void **state)
{
    uint64_t seed = 1;
    cf_table *table = simulate(&seed, 300, 1e-5, 0);
    FILE *file = fopen(scratch("lag.csv"), "w");
    cf_error error;
    assert_non_null(file);
    assert_ok(cf_table_print(table, file, "lag.csv", &error), &error);
    assert_int_equal(fclose(file), 0);
    cf_table_free(table);
    run("corrfit volterra $T/lag.csv --input u --output y --degree 1 -o $T/lag.json");
    return 0;
}

static void intervals_allow_for_the_memory_of_the_errors(void **state)
{
    static const double memories[] = {0, 0.9};
    uint64_t seed = 2;
    for (size_t k = 0; k < CF_COUNT(memories); k++) {
        size_t covered = 0, trends = 0;
        double width = 0;
        for (size_t trial = 0; trial < TRIALS; trial++) {
            cf_table *table = simulate(&seed, SAMPLES / (k ? 1 : 4), 0.1, memories[k]);
            json_t *json = audit_table(table, LIST(scratch("lag.json")), NULL);
            double low = number_at(json, "models.0.intervals.bias.0");
            double high = number_at(json, "models.0.intervals.bias.1");
            covered += low < 0 && high > 0;
            trends += has_warning(json, "residual-trend");
            width += (high - low) * sqrt((double)table->rows) / TRIALS;
            json_decref(json);
            cf_table_free(table);
        }
        /* The mean of such noise has (1 + memory)/(1 - memory) times the usual variance. */
        assert_relative(width, 2 * 1.96 * 0.1 * sqrt((1 + memories[k]) / (1 - memories[k])), 0.12);
        assert_in_range(covered, 34, TRIALS);
        assert_in_range(trends, 0, 2);
    }
}

static void a_warm_up_is_left_out(void **state)
{
    const json_t *json = run("corrfit audit $T/lag.csv $T/lag.json --warmup 50 --json").json;
    assert_near(number_at(json, "models.0.statistics.n"), 250, 0);
    assert_string_equal(string_at(json, "models.0.intervals.basis"), "blocks");
    assert_false(has_warning(json, "duplicate-rows"));
    assert_fails(try_run("corrfit audit $T/lag.json"), 2, "without data");
}

static void kinetics_runs_weigh_the_same_as_in_their_fit(void **state)
{
    const char *runs = "datasets/tga-simulated/wall-*.csv";
    const json_t *fit = run("corrfit kinetics %s --steps 1 -o $T/wall.json --json", runs).json;
    const json_t *json = run("corrfit audit %s $T/wall.json --json", runs).json;
    assert_relative(number_at(json, "models.0.statistics.rmse"), number_at(fit, "statistics.rmse"),
                    1e-6);
    assert_int_equal(json_array_size(cf_json_at(json, "models.0.groups")), 3);
    double mean_square = 0;
    for (size_t k = 0; k < 3; k++)
        mean_square += pow(number_at(json, textf("models.0.groups.%zu.statistics.rmse", k)), 2) / 3;
    assert_relative(number_at(json, "models.0.statistics.rmse"), sqrt(mean_square), 1e-12);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(intervals_allow_for_the_memory_of_the_errors),
        cmocka_unit_test(a_warm_up_is_left_out),
        cmocka_unit_test(kinetics_runs_weigh_the_same_as_in_their_fit),
    };
    return cmocka_run_group_tests(tests, identify_the_lag, NULL);
}
