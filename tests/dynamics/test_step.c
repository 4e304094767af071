/* The step command, against closed forms of step responses. */
#include "dynamics/transients.h"

enum { ROWS = 300 };

/* A damping under 1 makes `slow` the reciprocal of the natural frequency. */
typedef struct lag_plant {
    double gain, slow, fast, delay, damping;
} lag_plant;

static double unit_step(const lag_plant *plant, double since)
{
    const double t = since - plant->delay;
    if (t <= 0)
        return 0;
    if (plant->damping > 0) {
        const double root = sqrt(1 - plant->damping * plant->damping);
        return 1 - exp(-plant->damping * t / plant->slow) *
                       sin(root * t / plant->slow + acos(plant->damping)) / root;
    }
    if (plant->fast == plant->slow)
        return 1 - (1 + t / plant->slow) * exp(-t / plant->slow);
    const double quick = plant->fast > 0 ? plant->fast * exp(-t / plant->fast) : 0;
    return 1 - (plant->slow * exp(-t / plant->slow) - quick) / (plant->slow - plant->fast);
}

typedef struct transient {
    double t[ROWS], u[ROWS], y[ROWS];
} transient;

/* The output for the times and the input that are there, from 50 at an input of 10. */
static void respond(const lag_plant *plant, transient *test)
{
    for (size_t k = 0; k < ROWS; k++) {
        test->y[k] = 50 + plant->gain * (test->u[0] - 10);
        for (size_t j = 1; j <= k; j++)
            if (test->u[j] != test->u[j - 1])
                test->y[k] += plant->gain * (test->u[j] - test->u[j - 1]) *
                              unit_step(plant, test->t[k] - test->t[j]);
    }
}

static transient one_step(const lag_plant *plant, double interval, double from, double to)
{
    transient test;
    for (size_t k = 0; k < ROWS; k++) {
        test.t[k] = 1000 + interval * (double)k;
        test.u[k] = k < 20 ? from : to;
    }
    respond(plant, &test);
    return test;
}

static const char *save(const char *name, const transient *test)
{
    return RECORD(name, "t (s),u,y", ROWS, test->t, test->u, test->y);
}

static const json_t *fit(const transient *test, const char *options)
{
    return run("corrfit step %s --input u --output y -o $T/m.json --json %s",
               save("step.csv", test), options)
        .json;
}

static double parameter(const json_t *model, const char *name)
{
    return number_at(model, textf("parameters.%s.value", name));
}

static void one_lag_with_a_delay_between_samples(void **state)
{
    const lag_plant plant = {.gain = -2.5, .slow = 12, .delay = 3.3};
    const transient test = one_step(&plant, 0.5, 10, 6);
    const json_t *model = fit(&test, "");
    assert_near(number_at(model, "order"), 1, 0);
    assert_relative(parameter(model, "gain"), -2.5, 1e-7);
    assert_relative(parameter(model, "time_constant"), 12, 1e-7);
    assert_relative(parameter(model, "delay"), 3.3, 1e-7);
    assert_relative(number_at(model, "rise_time"), 12 * log(9), 1e-7);
    assert_relative(number_at(model, "settling_time"), 3.3 + 12 * log(50), 1e-7);
    assert_int_equal(json_array_size(cf_json_at(model, "warnings")), 0);
}

static void random_plants_are_recovered_at_any_scale(void **state)
{
    uint64_t seed = 3;
    for (int trial = 0; trial < 18; trial++) {
        const double interval = pow(10, (int)random_uniform(&seed, -3, 4));
        lag_plant plant = {.gain = (trial % 2 ? -1 : 1) * pow(10, random_uniform(&seed, -3, 6)),
                           .slow = interval * random_uniform(&seed, 3, 30),
                           .delay = trial % 5 ? interval * random_uniform(&seed, 0, 40) : 0};
        plant.fast = trial % 3 == 1 ? plant.slow * random_uniform(&seed, 0.15, 0.7) : 0;
        plant.damping = trial % 3 == 2 ? random_uniform(&seed, 0.05, 0.8) : 0;
        const transient test = one_step(&plant, interval, 10, 11);
        const json_t *model = fit(&test, "");
        assert_relative(parameter(model, "gain"), plant.gain, 1e-5);
        assert_near(parameter(model, "delay"), plant.delay, 1e-3 * interval);
        if (plant.damping > 0) {
            assert_relative(parameter(model, "natural_frequency"), 1 / plant.slow, 1e-5);
            assert_relative(parameter(model, "damping"), plant.damping, 1e-5);
        } else {
            assert_relative(parameter(model, "time_constant"), plant.slow, 1e-4);
        }
        if (plant.fast > 0)
            assert_relative(parameter(model, "second_time_constant"), plant.fast, 1e-4);
    }
}

static void an_oscillation_has_its_overshoot_and_settling_time(void **state)
{
    const lag_plant plant = {.gain = 1, .slow = 5, .delay = 2, .damping = 0.2};
    const transient test = one_step(&plant, 1, 10, 12);
    const json_t *model = fit(&test, "");
    double settled = 280;
    while (fabs(unit_step(&plant, settled) - 1) < 0.02)
        settled -= 0.001;
    assert_near(number_at(model, "settling_time"), settled, 0.002);
    assert_relative(number_at(model, "overshoot"), exp(-M_PI * 0.2 / sqrt(0.96)), 1e-6);
}

static void equal_time_constants_are_no_trouble(void **state)
{
    const lag_plant plant = {.gain = 3, .slow = 15, .fast = 15};
    const transient test = one_step(&plant, 1, 10, 12);
    const json_t *model = fit(&test, "");
    assert_near(number_at(model, "statistics.max_abs"), 0, 1e-6);
    assert_relative(number_at(model, "rise_time"), 3.35791 * 15, 1e-5);
}

static void intervals_cover_the_truth(void **state)
{
    enum { TRIALS = 40 };
    const lag_plant plant = {.gain = 2, .slow = 25, .delay = 8.4};
    const char *names[] = {"gain", "time_constant", "delay"};
    const double truth[] = {2, 25, 8.4};
    uint64_t seed = 11;
    for (int coloured = 0; coloured <= 1; coloured++) {
        int covered = 0;
        double squares = 0;
        for (int trial = 0; trial < TRIALS; trial++) {
            transient test = one_step(&plant, 1, 10, 13);
            double noise = 0.1 * random_normal(&seed);
            for (size_t k = 0; k < ROWS; k++)
                test.y[k] += noise = coloured ? 0.8 * noise + 0.06 * random_normal(&seed)
                                              : 0.1 * random_normal(&seed);
            const json_t *model = fit(&test, "--order 1");
            for (size_t j = 0; j < CF_COUNT(names); j++) {
                const json_t *found = cf_json_at(model, textf("parameters.%s", names[j]));
                covered +=
                    number_at(found, "low") <= truth[j] && truth[j] <= number_at(found, "high");
                squares +=
                    pow((number_at(found, "value") - truth[j]) / number_at(found, "stderr"), 2);
            }
        }
        assert_in_range(covered, 3 * TRIALS * 86 / 100, 3 * TRIALS);
        assert_near(sqrt(squares / (3 * TRIALS)), 1, 0.3);
    }
}

static void uneven_times_and_records_with_other_steps_are_exact(void **state)
{
    const lag_plant plant = {.gain = 0.7, .slow = 9, .fast = 2, .delay = 1.7};
    transient uneven = one_step(&plant, 1, 20, 14);
    const transient slow = one_step(&plant, 2.5, 5, 9);
    uint64_t seed = 2;
    for (size_t k = 1; k < ROWS; k++)
        uneven.t[k] = uneven.t[k - 1] + random_uniform(&seed, 0.05, 1);
    respond(&plant, &uneven);
    uneven.y[40] = NAN;
    const json_t *model = fit(&uneven, save("slow.csv", &slow));
    assert_relative(parameter(model, "second_time_constant"), 2, 1e-5);
    assert_near(number_at(model, "statistics.max_abs"), 0, 1e-6);
    assert_false(json_is_true(cf_json_at(model, "nonlinearity.nonlinear")));
    const char *in_minutes = "$T/slow.csv $T/m.json --unit t=min";
    assert_near(number_at(audited(in_minutes), "max_abs"), 0, 1e-6);
}

static void a_response_that_never_settles_has_no_settling_time(void **state)
{
    const transient slow = one_step(&(lag_plant){.gain = 2, .slow = 150}, 1, 10, 12);
    const json_t *model = fit(&slow, "");
    assert_true(json_is_null(cf_json_at(model, "settling_time")));
    assert_true(has_warning(model, "not-settled"));

    transient ramp = slow;
    for (size_t k = 0; k < ROWS; k++)
        ramp.y[k] = k < 20 ? 0 : 0.1 * (double)(k - 20);
    model = fit(&ramp, "");
    assert_true(json_is_null(cf_json_at(model, "settling_time")));
    assert_true(has_warning(model, "not-identifiable"));
}

static void an_input_may_act_on_its_own_row(void **state)
{
    transient test = one_step(&(lag_plant){.gain = 1, .slow = 1}, 1, 10, 12);
    lagged(test.u, 0.9, 0, test.y, ROWS);
    const json_t *model = fit(&test, "");
    assert_string_equal(string_at(model, "input_acts"), "up-to-its-row");
    assert_relative(parameter(model, "time_constant"), -1 / log(0.9), 1e-7);
    assert_near(number_at(model, "statistics.max_abs"), 0, 1e-7);
}

static void a_record_may_start_at_the_step_or_on_the_move(void **state)
{
    const lag_plant plant = {.gain = 2, .slow = 20, .delay = 4};
    transient test = one_step(&plant, 1, 10, 16);
    const json_t *model = fit(&test, "--where 't >= 1020' --before 10");
    assert_relative(parameter(model, "gain"), 2, 1e-7);
    assert_near(number_at(model, "statistics.max_abs"), 0, 1e-6);
    model = fit(&test, "--where 't >= 1020'");
    assert_true(has_warning(model, "step-assumed"));
    assert_relative(parameter(model, "gain"), 2 * 6 / 16.0, 1e-7);

    for (size_t k = 150; k < ROWS; k++)
        test.u[k] = 12;
    respond(&plant, &test);
    model = fit(&test, "--where 't >= 1035'");
    assert_relative(parameter(model, "gain"), 2, 1e-6);
    assert_near(
        number_at(audited("$T/step.csv $T/m.json --where 't >= 1060' --warmup 10"), "max_abs"), 0,
        1e-3);
}

/* The exchanger's steady rise is Q/D, so a step from D1 to D2 has the gain -Q / (D1 D2). */
static void each_step_shows_the_exchangers_own_gain(void **state)
{
    const json_t *model =
        run("corrfit step datasets/exchanger/flow-steps.csv --input D --output i --json").json;
    assert_true(has_warning(model, "nonlinear"));
    assert_int_equal(json_array_size(cf_json_at(model, "steps")), 8);
    for (int s = 0; s < 8; s++) {
        const json_t *step = cf_json_at(model, textf("steps.%d", s));
        assert_relative(number_at(step, "gain"),
                        -100 / (number_at(step, "from") * number_at(step, "to")), 0.025);
    }
}

static void a_linear_plant_with_a_noisy_input_is_not_called_nonlinear(void **state)
{
    const lag_plant plant = {.gain = 2, .slow = 6, .delay = 2};
    transient test = one_step(&plant, 1, 10, 10);
    uint64_t seed = 5;
    for (size_t k = 0; k < ROWS; k++)
        test.u[k] = (double[]){10, 12, 7, 13, 9, 10}[k / 50];
    respond(&plant, &test);
    add_noise(&seed, 0.04, test.u, ROWS);
    add_noise(&seed, 0.1, test.y, ROWS);
    const json_t *model = fit(&test, "");
    assert_int_equal(json_array_size(cf_json_at(model, "steps")), 5);
    assert_near(number_at(model, "order"), 1, 0);
    assert_int_equal(json_array_size(cf_json_at(model, "warnings")), 0);
}

static void an_output_that_ignores_the_input_is_pointed_out(void **state)
{
    transient test = one_step(&(lag_plant){.gain = 0, .slow = 5}, 1, 10, 12);
    uint64_t seed = 8;
    for (int trial = 0; trial < 5; trial++) {
        add_noise(&seed, 1, test.y, ROWS);
        assert_true(has_warning(fit(&test, ""), "not-identifiable"));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(one_lag_with_a_delay_between_samples),
        cmocka_unit_test(random_plants_are_recovered_at_any_scale),
        cmocka_unit_test(an_oscillation_has_its_overshoot_and_settling_time),
        cmocka_unit_test(equal_time_constants_are_no_trouble),
        cmocka_unit_test(intervals_cover_the_truth),
        cmocka_unit_test(uneven_times_and_records_with_other_steps_are_exact),
        cmocka_unit_test(a_response_that_never_settles_has_no_settling_time),
        cmocka_unit_test(an_input_may_act_on_its_own_row),
        cmocka_unit_test(a_record_may_start_at_the_step_or_on_the_move),
        cmocka_unit_test(each_step_shows_the_exchangers_own_gain),
        cmocka_unit_test(a_linear_plant_with_a_noisy_input_is_not_called_nonlinear),
        cmocka_unit_test(an_output_that_ignores_the_input_is_pointed_out),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
