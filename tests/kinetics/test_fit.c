/* `kinetics` finds the constants that curves were made with. */
#include "kinetics/curves.h"

static const known_scheme two_steps = {.count = 2,
                                       .steps = {{1e9, 120e3, 0.8, 0.3}, {1e13, 190e3, 1.7, 0.5}}};

/* Wood's one-stage scheme, gas, tar and char, with the constants that Di Blasi uses. */
static const known_scheme wood = {
    .type = "competing",
    .count = 3,
    .steps = {{1.43e4, 88.6e3, 1, 1}, {4.12e6, 112.7e3, 1, 1}, {7.4e5, 106.5e3, 1, 0}}};

static json_t *fit(const known_scheme *scheme, double noise, const char *options)
{
    return run("corrfit kinetics %s %s --json", three_ramps(scheme, noise, 7), options).json;
}

static void a_charring_first_order_wall_is_recovered(void **state)
{
    json_t *result = fit(&wall, 0, "");
    assert_recovered(result, &wall, 1e-5);
    assert_true(number_at(result, "statistics.rmse") < 1e-7);
    assert_int_equal(json_array_size(cf_json_at(result, "warnings")), 0);
    assert_relative(number_at(result, "runs.1.heating_rate"), 10, 1e-9);
    assert_string_equal(string_at(result, "kind"), "kinetics");
    assert_contains(string_at(result, "rate_law"), "m/m0 = 1 - 0.65*a1");
}

static void parallel_steps_are_recovered_from_closed_forms(void **state)
{
    const known_scheme three_steps = {
        .count = 3,
        .steps = {{5e7, 110e3, 1, 0.25}, {1e14, 195e3, 0.6, 0.4}, {2e3, 75e3, 3, 0.35}}};
    assert_recovered(fit(&two_steps, 0, "--steps 2"), &two_steps, 0.002);
    assert_recovered(fit(&three_steps, 0, "--steps 3"), &three_steps, 0.002);
}

static void steps_in_series_are_recovered(void **state)
{
    const known_scheme chain = {
        .type = "series", .count = 2, .steps = {{1e9, 130e3, 1, 0.3}, {2e5, 95e3, 1.6, 0.45}}};
    assert_recovered(fit(&chain, 0, "--scheme series --steps 2"), &chain, 0.002);
}

static void the_competing_wood_scheme_is_recovered(void **state)
{
    json_t *result = fit(&wood, 0, "--scheme competing --steps 3 --reaction first-order");
    assert_recovered(result, &wood, 0.002);
    assert_true(has_warning(result, "not-identifiable"));
    assert_string_equal(string_at(result, "steps.2.product"), "char");
}

/* Levin's constants for the same scheme leave nearly all of the sample as char. */
static void a_loss_of_a_percent_can_be_fitted(void **state)
{
    const known_scheme charring = {
        .type = "competing", .count = 2, .steps = {{7.25e11, 149e3, 1, 1}, {3.45e11, 125e3, 1, 0}}};
    const char *paths = "";
    for (int rate = 5; rate <= 45; rate *= 3)
        paths = textf("%s %s", paths,
                      write_run(textf("char%d.csv", rate),
                                linear_run(&charring, 330, 560, 230.0 * 60 / rate, 400)));
    assert_recovered(run("corrfit kinetics %s --scheme competing --json", paths).json, &charring,
                     0.002);
}

static void measured_yields_part_gas_from_tar(void **state)
{
    double tar[] = {ramp(&wood, 3)->alpha[1], 0, 0};
    tar[1] = ramp(&wood, 10)->alpha[1];
    tar[2] = ramp(&wood, 30)->alpha[1];
    json_t *result = fit(
        &wood, 2e-4,
        textf("--scheme competing --fix n=1 --yield tar=%.4f,%.4f,%.4f", tar[0], tar[1], tar[2]));
    assert_false(has_warning(result, "not-identifiable"));
    assert_string_equal(string_at(result, "steps.1.product"), "tar");
    for (size_t i = 0; i < 3; i++)
        assert_relative(number_at(result, textf("steps.%zu.E", i)), wood.steps[i].E, 0.01);
}

static double avrami(double theta)
{
    return 1 - exp(-pow(theta, 2.5));
}

static double contracting_sphere(double theta)
{
    return 1 - pow(fmax(1 - theta, 0), 3);
}

static double jander(double theta)
{
    return contracting_sphere(sqrt(theta));
}

/* f = sqrt(alpha) (1 - alpha) */
static double autocatalytic(double theta)
{
    return pow(tanh(theta / 2), 2);
}

static void the_true_reaction_model_ranks_first(void **state)
{
    const struct {
        const char *name;
        known_step step;
        double (*conversion)(double);
    } cases[] = {{"avrami", {1e8, 130e3, 2.5, 0.6}, avrami},
                 {"R3", {1e8, 130e3, 3, 0.6}, contracting_sphere},
                 {"D3", {1e8, 130e3, 0, 0.6}, jander},
                 {"sestak-berggren", {1e8, 130e3, 1, 0.6}, autocatalytic},
                 {"second-order", {1e8, 130e3, 2, 0.6}, NULL}};
    for (size_t i = 0; i < CF_COUNT(cases); i++) {
        known_scheme scheme = {
            .count = 1, .steps = {cases[i].step}, .conversions = {cases[i].conversion}};
        json_t *result = fit(&scheme, 0, "--steps 1 --reaction auto");
        assert_string_equal(string_at(result, "ranking.0.reaction"), cases[i].name);
        assert_recovered(result, &scheme, 0.002);
    }
}

static void the_default_gives_way_to_a_clearly_better_reaction(void **state)
{
    known_scheme scheme = {.count = 1, .steps = {{1e8, 130e3, 2.5, 0.6}}, .conversions = {avrami}};
    assert_recovered(fit(&scheme, 0, ""), &scheme, 0.002);
    json_t *forced = fit(&scheme, 0, "--steps 1");
    assert_string_equal(string_at(forced, "steps.0.reaction"), "order");
    assert_true(has_warning(forced, "better-reaction"));
}

static void each_step_can_have_its_own_reaction(void **state)
{
    known_scheme scheme = {.count = 2,
                           .steps = {{1e9, 120e3, 2.5, 0.3}, {1e12, 190e3, 0, 0.5}},
                           .conversions = {avrami, jander}};
    assert_recovered(fit(&scheme, 0, "--reaction avrami,diffusion"), &scheme, 0.002);
}

static void holds_alone_give_the_constants(void **state)
{
    const char *paths = "";
    for (int kelvin = 570; kelvin <= 630; kelvin += 30)
        paths = textf(
            "%s %s", paths,
            write_run(textf("hold%d.csv", kelvin), linear_run(&wall, kelvin, kelvin, 3600, 400)));
    json_t *result = run("corrfit kinetics %s --json", paths).json;
    assert_recovered(result, &wall, 0.002);
    assert_near(number_at(result, "runs.0.hold_temperature"), 570, 1e-6);
    assert_relative(number_at(result, "isoconversional.friedman.5.E"), 130e3, 0.002);
    assert_true(json_is_null(cf_json_at(result, "isoconversional.kas.5.E")));

    result = run("corrfit kinetics $T/hold600.csv --steps 1 --json").json;
    assert_true(has_warning(result, "not-identifiable"));
    assert_relative(number_at(result, "steps.0.A"), 2e8 * exp(-130e3 / (GAS * 600)), 1e-4);
}

static void a_gain_of_mass_gets_a_negative_weight(void **state)
{
    const known_scheme oxidising = {.count = 2,
                                    .steps = {{1e9, 120e3, 1, -0.08}, {1e13, 200e3, 1, 0.5}}};
    json_t *result = fit(&oxidising, 0, "--steps 2");
    assert_recovered(result, &oxidising, 0.002);
    assert_true(has_warning(result, "mass-gain"));
    const known_scheme metal = {.count = 1, .steps = {{1e7, 120e3, 1, -0.25}}};
    assert_recovered(fit(&metal, 0, ""), &metal, 0.002);
}

static void isoconversional_methods_give_the_energy_of_one_step(void **state)
{
    const struct {
        const char *name;
        double tolerance; /* that of its approximation to the temperature integral */
    } methods[] = {{"friedman", 0.003},
                   {"vyazovkin", 0.003},
                   {"kas", 0.005},
                   {"starink", 0.003},
                   {"ofw", 0.04}};
    json_t *result = fit(&wall, 0, "--steps 1");
    for (size_t i = 0; i < CF_COUNT(methods); i++)
        for (int level = 0; level < 19; level++) {
            json_t *entry =
                cf_json_at(result, textf("isoconversional.%s.%d", methods[i].name, level));
            assert_near(number_at(entry, "alpha"), 0.05 * (level + 1), 1e-15);
            assert_relative(number_at(entry, "E"), 130e3, methods[i].tolerance);
            assert_true(number_at(entry, "stderr") < 300);
        }
    assert_relative(number_at(result, "kissinger.E"), 130e3, 0.002);
    assert_relative(number_at(result, "kissinger.A"), 2e8, 0.05);
    /* At a first-order peak, k = beta E/(R T^2); 0.4 K changes that by 1.5%. */
    double peak = number_at(result, "runs.1.peak_temperature");
    assert_relative(2e8 * exp(-130e3 / (GAS * peak)), 130e3 / (6 * GAS * peak * peak), 0.015);
}

static void constants_can_be_fixed_and_bounded(void **state)
{
    assert_recovered(fit(&two_steps, 0, "--steps 2 --fix E2=190e3 --fix A1=1e9,w1=0.3"), &two_steps,
                     0.002);
    json_t *result = fit(&wall, 0, "--steps 1 --bound n=1.5:");
    assert_near(number_at(result, "steps.0.n"), 1.5, 0);
    assert_true(has_warning(result, "at-bound"));
    assert_true(json_is_null(cf_json_at(result, "parameters.n1.stderr")));
    result = fit(&wall, 0, "--steps 1 --fix A=2e8,E=130e3,n=1,w=0.65");
    assert_true(number_at(result, "statistics.max_abs") < 1e-7);
}

static void each_norm_is_best_in_its_own_measure(void **state)
{
    json_t *squares = fit(&two_steps, 1e-3, "--steps 1");
    json_t *mean = fit(&two_steps, 1e-3, "--steps 1 --norm l1");
    json_t *minimax = fit(&two_steps, 1e-3, "--steps 1 --norm minimax");
    json_t *capped = fit(&two_steps, 1e-3, "--steps 1 --norm two-step --slack 10%");
    assert_true(number_at(squares, "statistics.rmse") < number_at(mean, "statistics.rmse"));
    assert_true(number_at(mean, "statistics.mae") < number_at(squares, "statistics.mae"));
    assert_true(number_at(minimax, "fit.max") < 0.95 * number_at(squares, "fit.max"));
    assert_true(number_at(capped, "fit.max") <= 1.100001 * number_at(minimax, "fit.max"));
    assert_true(number_at(capped, "fit.mean") < number_at(minimax, "fit.mean"));
    assert_true(has_warning(mean, "no-stderr"));
    assert_fails(try_run("corrfit kinetics $T/ramp?.csv --steps 1 --norm two-step --cap 1e-4"), 3,
                 "below the minimax error");
}

static void the_result_is_the_same_for_any_number_of_threads(void **state)
{
    const char *paths = three_ramps(&two_steps, 1e-3, 3);
    assert_string_equal(run("OMP_NUM_THREADS=1 corrfit kinetics %s --steps 2 --json", paths).out,
                        run("OMP_NUM_THREADS=3 corrfit kinetics %s --steps 2 --json", paths).out);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_charring_first_order_wall_is_recovered),
        cmocka_unit_test(parallel_steps_are_recovered_from_closed_forms),
        cmocka_unit_test(steps_in_series_are_recovered),
        cmocka_unit_test(the_competing_wood_scheme_is_recovered),
        cmocka_unit_test(a_loss_of_a_percent_can_be_fitted),
        cmocka_unit_test(measured_yields_part_gas_from_tar),
        cmocka_unit_test(the_true_reaction_model_ranks_first),
        cmocka_unit_test(the_default_gives_way_to_a_clearly_better_reaction),
        cmocka_unit_test(each_step_can_have_its_own_reaction),
        cmocka_unit_test(holds_alone_give_the_constants),
        cmocka_unit_test(a_gain_of_mass_gets_a_negative_weight),
        cmocka_unit_test(isoconversional_methods_give_the_energy_of_one_step),
        cmocka_unit_test(constants_can_be_fixed_and_bounded),
        cmocka_unit_test(each_norm_is_best_in_its_own_measure),
        cmocka_unit_test(the_result_is_the_same_for_any_number_of_threads)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
