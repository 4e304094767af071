/* Public measurements. The scored parts play no part in any fit. */
#include "dynamics/transients.h"

static void the_cascaded_tanks(void **state)
{
    const char *tanks = reference("dynamics/cascaded-tanks.csv");
    run("corrfit volterra %s --input uEst --output yEst --degree 3 -o $T/tanks.json", tanks);
    const json_t *score = audited(textf("%s $T/tanks.json --rename uEst=u0 --rename yEst=y0 "
                                        "--rename uVal=uEst --rename yVal=yEst --warmup 50",
                                        tanks));
    assert_near(number_at(score, "n"), 1024 - 50, 0);
    assert_near(number_at(score, "rmse"), 0, 0.48);
}

static void the_steam_exchanger(void **state)
{
    const char *file = reference("dynamics/exchanger.dat");
    run("corrfit volterra %s --where 'c1 <= 3000' --input c2 --output c3 -o $T/steam.json", file);
    const cf_table *table = evaluated(textf("$T/steam.json %s", file));
    const double *measured = values_of(table, "c3");
    const double *predicted = values_of(table, "predicted");
    double squares = 0;
    for (size_t row = 3000; row < 4000; row++)
        squares += pow(predicted[row] - measured[row], 2);
    assert_near(sqrt(squares / 1000), 0, 0.165);
}

/* The heater was switched on as its logger started, and rose from 22.84 to about 62 degrees. */
static void a_heater_step_predicts_its_repeat(void **state)
{
    const json_t *model = run("corrfit step %s --input Q1 --output T1 -o $T/heater.json --json",
                              reference("dynamics/tclab_step_50_run_1.csv"))
                              .json;
    assert_true(has_warning(model, "step-assumed"));
    assert_relative(number_at(model, "parameters.gain.value"), (61.84 - 22.84) / 50, 0.03);
    assert_near(number_at(audited(textf("%s $T/heater.json",
                                        reference("dynamics/tclab_step_50_run_2.csv"))),
                          "rmse"),
                0, 1.5);
}

/* A lamp's power goes with the square of its voltage. */
static void a_lamp_is_found_nonlinear(void **state)
{
    const char *options = textf("%s --time c1 --input c2 --output c3 --json",
                                reference("dynamics/heating_system.dat"));
    assert_true(has_warning(run("corrfit step %s", options).json, "nonlinear"));
    const json_t *model = run("corrfit volterra %s --degree 2", options).json;
    assert_true(number_at(model, "validation.rmse") <
                number_at(model, "degrees.0.held_out_rmse") / 2);
}

static void a_missed_sample_is_resampled(void **state)
{
    const json_t *model = run("corrfit volterra %s --input Q1 --output T1 --degree 1 --json",
                              reference("dynamics/tclab_sin_2_50_run_1.csv"))
                              .json;
    assert_true(has_warning(model, "resampled"));
    assert_near(number_at(model, "time.step"), 1, 0);
    assert_near(number_at(model, "statistics.rmse"), 0, 0.5);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_cascaded_tanks),
        cmocka_unit_test(the_steam_exchanger),
        cmocka_unit_test(a_heater_step_predicts_its_repeat),
        cmocka_unit_test(a_lamp_is_found_nonlinear),
        cmocka_unit_test(a_missed_sample_is_resampled),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
