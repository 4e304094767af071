#include "support/support.h"

#include "model/statistics.h"

/* Errors 1, -1 and 2; ratios 1.1, 0.95 and 1.5. */
static const double measured[] = {10, 20, NAN, 4, 7};
static const double predicted[] = {11, 19, 5, 6, NAN};

static void figures_match_a_hand_calculation_at_any_scale(void **state)
{
    for (int power = -300; power <= 300; power += 100) {
        double scale = pow(10, power), p[5], m[5];
        for (int i = 0; i < 5; i++) {
            p[i] = scale * predicted[i];
            m[i] = scale * measured[i];
        }
        cf_statistics s = cf_statistics_of(p, m, NULL, 5);
        assert_int_equal(s.n, 3);
        assert_relative(s.mae, scale * 4 / 3, 1e-13);
        assert_relative(s.rmse, scale * sqrt(2), 1e-13);
        assert_relative(s.max_abs, scale * 2, 1e-13);
        assert_relative(s.bias, scale * 2 / 3, 1e-13);
        assert_relative(s.mape, 0.65 / 3, 1e-13);
        assert_relative(s.rmspe, sqrt(0.2625 / 3), 1e-13);
        assert_relative(s.max_rel, 0.5, 1e-13);
        assert_relative(s.ratio_mean, 3.55 / 3, 1e-13);
        assert_relative(s.ratio_std, sqrt(0.2625 / 3 - 0.55 * 0.55 / 9), 1e-13);
        assert_relative(s.r2, 1 - 6 / (516 - 34.0 * 34 / 3), 1e-13);
        assert_relative(s.within[0], 1.0 / 3, 1e-13);
        assert_relative(s.within[1], 2.0 / 3, 1e-13);
    }
}

static void a_weight_counts_as_repeated_rows(void **state)
{
    cf_statistics weighted =
        cf_statistics_of(predicted, measured, (const double[]){2, 1, 1, 0, 1}, 5);
    cf_statistics repeated =
        cf_statistics_of((const double[]){11, 11, 19}, (const double[]){10, 10, 20}, NULL, 3);
    assert_relative(weighted.mape, repeated.mape, 1e-14);
    assert_relative(weighted.r2, repeated.r2, 1e-14);
    assert_relative(weighted.max_abs, 1, 1e-14);
}

static void what_has_no_meaning_is_null_and_warned_of(void **state)
{
    cf_statistics s = cf_statistics_of((const double[]){1, 2}, (const double[]){0, 0}, NULL, 2);
    json_t *json = cf_statistics_json(&s);
    json_t *warnings = json_array();
    cf_statistics_warn(&s, &warnings);
    cf_json_set(&json, "warnings", warnings);
    assert_near(number_at(json, "mae"), 1.5, 0);
    assert_true(json_is_null(cf_json_at(json, "mape")) && json_is_null(cf_json_at(json, "r2")));
    assert_true(json_is_null(cf_json_at(json, "max_rel")) &&
                json_is_null(cf_json_at(json, "within.10")));
    assert_true(has_warning(json, "zero-measurements"));
    json_decref(json);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(figures_match_a_hand_calculation_at_any_scale),
        cmocka_unit_test(a_weight_counts_as_repeated_rows),
        cmocka_unit_test(what_has_no_meaning_is_null_and_warned_of),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
