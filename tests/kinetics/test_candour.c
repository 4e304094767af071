/* Intervals hold the truth, steps are not invented, and weak evidence is called weak. */
#include "kinetics/curves.h"

static const known_scheme two_steps = {.count = 2,
                                       .steps = {{1e9, 110e3, 1, 0.3}, {1e13, 200e3, 1, 0.5}}};

/* Runs whose noise has this correlation, and whose thermocouples are off by about `offset` K. */
static const char *imperfect_ramps(const known_scheme *scheme, int count, double correlation,
                                   double offset, uint64_t seed)
{
    const char *paths = "";
    for (int i = 0; i < count; i++) {
        known_run *measured = ramp(scheme, 4 * pow(2.2, i));
        double error = offset * random_normal(&seed);
        add_noise(measured, 1e-3, correlation, &seed);
        for (size_t j = 0; j < measured->count; j++)
            measured->temperature[j] += error;
        paths = textf("%s %s", paths, write_run(textf("run%d.csv", i), measured));
    }
    return paths;
}

static void intervals_cover_the_truth_under_every_kind_of_noise(void **state)
{
    const struct {
        int runs;
        double correlation, offset;
    } kinds[] = {{3, 0, 0}, {4, 0.98, 0}, {4, 0.5, 0.7}, {2, 0.5, 0.7}};
    static const char *const names[] = {"A1", "E1", "n1", "w1"};
    const known_step *known = &wall.steps[0];
    const double truth[] = {known->A, known->E, known->n, known->weight};
    enum { TRIALS = 8 };
    for (size_t kind = 0; kind < CF_COUNT(kinds); kind++) {
        int missed = 0;
        for (uint64_t trial = 1; trial <= TRIALS; trial++) {
            json_t *result = run("corrfit kinetics %s --steps 1 --reaction order --json",
                                 imperfect_ramps(&wall, kinds[kind].runs, kinds[kind].correlation,
                                                 kinds[kind].offset, trial))
                                 .json;
            for (size_t i = 0; i < CF_COUNT(names); i++) {
                json_t *found = cf_json_at(result, textf("parameters.%s", names[i]));
                missed += truth[i] < number_at(found, "low") || truth[i] > number_at(found, "high");
            }
            /* An interval that covers by being enormous would be of no use. */
            assert_true(number_at(result, "parameters.E1.stderr") < 0.05 * known->E);
        }
        assert_in_range(missed, 0, 4);
    }
}

static void steps_are_not_fooled_by_correlated_samples(void **state)
{
    for (uint64_t seed = 1; seed <= 3; seed++) {
        json_t *result =
            run("corrfit kinetics %s --json", imperfect_ramps(&wall, 4, 0.99, 0.5, seed)).json;
        assert_int_equal(json_array_size(cf_json_at(result, "steps")), 1);
        assert_true(number_at(result, "fit.effective_points") < 200);
        assert_false(has_warning(result, "E-varies"));
    }
    json_t *result =
        run("corrfit kinetics %s --json", imperfect_ramps(&two_steps, 4, 0.99, 0.5, 4)).json;
    assert_int_equal(json_array_size(cf_json_at(result, "steps")), 2);
    assert_true(has_warning(result, "E-varies"));
}

static void one_heating_rate_gives_no_errors_and_tied_models(void **state)
{
    three_ramps(&wall, 1e-3, 1);
    json_t *result = run("corrfit kinetics $T/ramp2.csv --steps 1 --json").json;
    assert_true(has_warning(result, "single-heating-rate"));
    assert_true(has_warning(result, "tied-models"));
    assert_true(json_is_null(cf_json_at(result, "parameters.E1.stderr")));
    assert_true(json_is_null(cf_json_at(result, "isoconversional.kas.9.E")));
    result = run("corrfit kinetics $T/ramp2.csv $T/ramp2.csv $T/ramp2.csv --steps 1 --json").json;
    assert_true(has_warning(result, "single-heating-rate"));
}

static json_t *fit_rates(const double *rates, size_t count, double last_offset)
{
    const char *paths = "";
    uint64_t seed = 5;
    for (size_t i = 0; i < count; i++) {
        known_run *measured = ramp(&wall, rates[i]);
        add_noise(measured, 2e-4, 0, &seed);
        for (size_t j = 0; i + 1 == count && j < measured->count; j++)
            measured->temperature[j] += last_offset;
        paths = textf("%s %s", paths, write_run(textf("rate%zu.csv", i), measured));
    }
    return run("corrfit kinetics %s --steps 1 --json", paths).json;
}

static void weak_designs_are_named(void **state)
{
    assert_true(has_warning(fit_rates((double[]){10, 12, 15}, 3, 0), "narrow-heating-rates"));
    assert_true(has_warning(fit_rates((double[]){10, 10, 50}, 3, 0), "hangs-on-one-run"));
    json_t *sound = fit_rates((double[]){5, 10, 20, 40}, 4, 0);
    assert_int_equal(json_array_size(cf_json_at(sound, "warnings")), 0);
    json_t *lagging = fit_rates((double[]){5, 10, 20, 40}, 4, 20);
    assert_true(has_warning(lagging, "hangs-on-one-run"));
    assert_true(has_warning(lagging, "odd-run"));
}

static void a_range_that_cuts_the_reaction_is_named(void **state)
{
    const char *command =
        textf("corrfit kinetics %s --steps 1 --json", three_ramps(&wall, 1e-4, 1));
    assert_true(has_warning(run("%s --range 570:", command).json, "under-way"));
    json_t *result = run("%s --range :620", command).json;
    assert_true(has_warning(result, "unfinished"));
    assert_relative(number_at(result, "isoconversional.kas.5.E"), 130e3, 0.01);
}

/* The second peak is the higher at 3 K/min, and the first at 30 K/min. */
static void kissinger_follows_one_reaction_through_the_runs(void **state)
{
    const known_scheme twins = {.count = 2,
                                .steps = {{1e21, 230e3, 1, 0.172}, {1e6, 120e3, 1, 0.54}}};
    json_t *result = run("corrfit kinetics %s --steps 2 --json", three_ramps(&twins, 0, 1)).json;
    assert_true(number_at(result, "runs.0.peaks.0.rate") <
                number_at(result, "runs.0.peaks.1.rate"));
    assert_true(number_at(result, "runs.2.peaks.0.rate") >
                number_at(result, "runs.2.peaks.1.rate"));
    double energy = number_at(result, "kissinger.E");
    assert_relative(energy, energy > 175e3 ? 230e3 : 120e3, 0.02);
}

static void a_model_that_misses_is_called_poor(void **state)
{
    const char *paths = three_ramps(&two_steps, 0, 1);
    assert_true(has_warning(run("corrfit kinetics %s --steps 1 --json", paths).json, "poor-fit"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(intervals_cover_the_truth_under_every_kind_of_noise),
        cmocka_unit_test(steps_are_not_fooled_by_correlated_samples),
        cmocka_unit_test(one_heating_rate_gives_no_errors_and_tied_models),
        cmocka_unit_test(weak_designs_are_named),
        cmocka_unit_test(a_range_that_cuts_the_reaction_is_named),
        cmocka_unit_test(kissinger_follows_one_reaction_through_the_runs),
        cmocka_unit_test(a_model_that_misses_is_called_poor)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
