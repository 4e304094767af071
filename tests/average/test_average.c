/* The average command, as a user runs it. */
#include "support/support.h"

/* The JSON of `average` on CSV text. */
static const json_t *average(const char *csv, const char *options)
{
    return run("corrfit average %s --json %s", scratch_file("in.csv", csv), options).json;
}

static outcome try_average(const char *csv, const char *options)
{
    return try_run("corrfit average %s %s", scratch_file("in.csv", csv), options);
}

static double certified(const char *text, const char *label)
{
    const char *at = strstr(text, label);
    assert_non_null(at);
    return strtod(at + strlen(label), NULL);
}

static void nist_univariate_sets(void **state)
{
    static const char *const files[] = {"Lew.dat",      "Lottery.dat", "Mavro.dat",
                                        "Michelso.txt", "NumAcc1.dat", "NumAcc2.dat",
                                        "NumAcc3.dat",  "NumAcc4.dat", "PiDigits.txt"};
    for (size_t i = 0; i < CF_COUNT(files); i++) {
        const char *path = reference(textf("nist/univariate/%s", files[i]));
        const json_t *result =
            run("(echo y; tail -n +61 %s) | corrfit average - --json", path).json;
        const char *text = file_text(path);
        assert_near(number_at(result, "groups.0.n"), certified(text, "Number of Observations:"), 0);
        assert_relative(number_at(result, "groups.0.y_arithmetic"), certified(text, "ybar:"),
                        1e-14);
        assert_relative(number_at(result, "groups.0.y_std"), certified(text, "  s:"), 1e-8);
    }
}

static void every_mean_of_a_small_sample_at_any_scale(void **state)
{
    const struct {
        const char *name;
        double value;
    } means[] = {{"arithmetic", 6.2},        {"median", 4},
                 {"trimmed", 14.0 / 3},      {"geometric", 4},
                 {"harmonic", 80.0 / 31},    {"d20", sqrt(341.0 / 5)},
                 {"d30", cbrt(4681.0 / 5)},  {"area", 4681.0 / 341},
                 {"volume", 69905.0 / 4681}, {"max", 16},
                 {"std", sqrt(37.2)}};
    for (int power = -150; power <= 150; power += 150) {
        const json_t *result =
            average(textf("d\n8e%d\n1e%d\n16e%d\n2e%d\n4e%d\n", power, power, power, power, power),
                    "--mean all --trim 20%");
        for (size_t i = 0; i < CF_COUNT(means); i++)
            assert_relative(number_at(result, textf("groups.0.d_%s", means[i].name)),
                            means[i].value * pow(10, power), 1e-14);
        assert_true(has_warning(result, "few-values"));
    }
}

static void whole_weights_act_as_repeated_rows(void **state)
{
    static const char *const names[] = {"arithmetic", "median", "geometric", "harmonic", "d20",
                                        "d30",        "area",   "volume",    "max"};
    const json_t *weighted = average("d,w\n1,3\n2,1\n5,4\n9,0\n", "--mean all --weight w");
    const json_t *repeated = average("d\n1\n1\n1\n2\n5\n5\n5\n5\n", "--mean all");
    for (size_t i = 0; i < CF_COUNT(names); i++) {
        const char *path = textf("groups.0.d_%s", names[i]);
        assert_relative(number_at(weighted, path), number_at(repeated, path), 1e-15);
    }
    assert_near(number_at(weighted, "groups.0.d_median"), 3.5, 0);
}

static void the_effects_show_which_mean_conserves_each_term(void **state)
{
    const json_t *result = average("g,d\na,1\na,3\nb,2\nb,2\n", "--by g");
    assert_near(number_at(result, "effects.arithmetic.linear"), 0, 1e-15);
    assert_near(number_at(result, "effects.arithmetic.square"), 16.0 / 18 - 1, 1e-15);
    assert_near(number_at(result, "effects.arithmetic.cube"), 32.0 / 44 - 1, 1e-15);
    assert_near(number_at(result, "effects.d20.square"), 0, 1e-15);
    assert_near(number_at(result, "effects.d30.cube"), 0, 1e-15);
    assert_near(number_at(result, "effects.area.area_per_volume"), 0, 1e-15);
    assert_true(number_at(result, "effects.volume.cube") > 0.5);
}

static void groups_and_windows_are_sorted_and_keep_their_units(void **state)
{
    outcome result = try_average("run,t (ms),d (um)\nr10,0.3,5\nr2,0.39,3\nr2,0.3,1\nr2,-0.01,7\n"
                                 "r2,0.29,4\n",
                                 "--by run --window t=0.1 --mean max --resamples 0");
    assert_string_equal(result.out, "run,t (ms),n,d_max (um),d_std (um)\n"
                                    "r2,-0.05,1,7,\nr2,0.25,1,4,\nr2,0.35,2,3,1.4142135623730951\n"
                                    "r10,0.35,1,5,\n");
}

static void a_trend_recovers_a_parabola_and_carries_a_ramp(void **state)
{
    cf_text csv = {0};
    cf_text_add(&csv, "t,d,T\n");
    for (int window = 0; window < 7; window++) {
        double t = window + 0.5;
        double d = 2 + 3 * t - 0.25 * t * t;
        cf_text_printf(&csv, "%g,%.17g,%g\n%g,%.17g,%g\n", t - 0.4, d - 1, 10 * (t - 0.4), t + 0.1,
                       d + 1, 10 * (t + 0.1));
    }
    const json_t *result = average(csv.bytes, "--window t=1 --trend 2 --points 5 --keep T");
    cf_text_free(&csv);
    assert_int_equal(json_array_size(cf_json_at(result, "points")), 5);
    for (int i = 0; i < 5; i++) {
        double t = 0.5 + 1.5 * i;
        assert_near(number_at(result, textf("points.%d.t", i)), t, 1e-14);
        assert_near(number_at(result, textf("points.%d.d_arithmetic", i)), 2 + 3 * t - 0.25 * t * t,
                    1e-12);
        assert_near(number_at(result, textf("points.%d.T", i)), 10 * t, 1e-12);
    }
}

/* The residuals of the line 1.3 + 0.8 (t - 0.5) have a sum of squares of 1.8, and Student's t for
 * two degrees of freedom is 4.30265273. */
static void the_band_of_a_trend_is_that_of_a_regression(void **state)
{
    const json_t *result =
        average("t,d\n0,1\n1,3\n2,2\n3,4\n", "--window t=1 --trend 1 --points 3");
    assert_near(number_at(result, "points.0.d_arithmetic"), 1.3, 1e-12);
    assert_near(number_at(result, "points.0.d_arithmetic_high"),
                1.3 + 4.30265273 * sqrt(0.9 * (0.25 + 2.25 / 5)), 1e-7);
    assert_near(number_at(result, "points.1.d_arithmetic_low"), 2.5 - 4.30265273 * sqrt(0.9 / 4),
                1e-7);
}

static void output_feeds_fit_with_its_units(void **state)
{
    const char *path = scratch_file("pipe.csv", "q (kW/m^2),d (mm)\n1,1\n1,3\n2,3\n2,5\n3,6\n");
    const json_t *model = run("corrfit average %s --by q | corrfit fit - --json --model "
                              "'d_arithmetic = a*q'",
                              path)
                              .json;
    assert_near(number_at(model, "parameters.a.value"), 2, 1e-9);
    assert_string_equal(string_at(model, "output.unit"), "mm");
    assert_string_equal(string_at(model, "inputs.0.unit"), "kW/m^2");
}

static void results_depend_on_the_seed_and_on_nothing_else(void **state)
{
    run("corrfit bubbles datasets/boiling-video/marks.csv --scale 0.005 --fps 20480 --diameters "
        "$T/marks.csv && (cat $T/marks.csv; tail -n +2 $T/marks.csv) > $T/a.csv && "
        "(head -1 $T/a.csv; tail -n +2 $T/a.csv | sort -t, -k6) > $T/b.csv");
    const char *options = "--by run --mean volume,median";
    const char *first = run("OMP_NUM_THREADS=1 corrfit average $T/a.csv %s", options).out;
    assert_string_equal(run("OMP_NUM_THREADS=3 corrfit average $T/b.csv %s", options).out, first);
    assert_string_not_equal(run("corrfit average $T/a.csv %s --seed 2", options).out, first);
}

static void assert_same_means(const json_t *row, const char *value, const json_t *expected)
{
    const char *key;
    json_t *number;
    json_object_foreach ((json_t *)expected, key, number) {
        const char *column = strcmp(key, "n") == 0 ? key : textf("%s_%s", value, key);
        assert_relative(number_at(row, column), json_number_value(number), 1e-12);
    }
}

static void real_tracks_average_as_numpy_does(void **state)
{
    const char *path = reference("bubbles/subcooled-tracks.h5");
    const json_t *expected = run("$PYTHON -B tests/average/tracks.py %s", path).json;
    const char *means = "--mean arithmetic,median,area,volume,d20,d30,max --json";

    const json_t *all = run("corrfit average %s --value diameter %s", path, means).json;
    assert_same_means(cf_json_at(all, "groups.0"), "diameter", cf_json_at(expected, "all"));
    assert_true(has_warning(all, "dependent-rows"));

    const json_t *windows = run("corrfit average %s --value diameter --window time=0.5 "
                                "--cluster bubble %s",
                                path, means)
                                .json;
    assert_int_equal(json_array_size(cf_json_at(windows, "groups")), 7);
    for (int i = 0; i < 7; i++)
        assert_same_means(cf_json_at(windows, textf("groups.%d", i)), "diameter",
                          cf_json_at(expected, textf("windows.%d", i)));

    const json_t *maxima =
        run("corrfit bubbles %s --scale 1000 --fps 2900 | corrfit average - %s", path, means).json;
    assert_same_means(cf_json_at(maxima, "groups.0"), "d", cf_json_at(expected, "maxima"));
}

static void an_empty_group_is_kept_and_named(void **state)
{
    const json_t *result = average("run,d\n1,2\n2,\n2,\n3,4\n", "--by run --mean volume");
    assert_near(number_at(result, "groups.1.n"), 0, 0);
    assert_true(json_is_null(cf_json_at(result, "groups.1.d_volume")));
    assert_near(number_at(result, "groups.2.d_volume"), 4, 0);
    assert_true(has_warning(result, "empty-group"));

    result = average("run,d\n1,2\n2,\n3,4\n", "--by run --min-count 1");
    assert_int_equal(json_array_size(cf_json_at(result, "groups")), 2);
    assert_true(has_warning(result, "groups-skipped"));
}

static void each_value_column_has_its_own_count(void **state)
{
    const json_t *result = average("d,f\n1,\n2,100\n6,300\n", "--value d,f --mean harmonic");
    assert_near(number_at(result, "groups.0.n"), 3, 0);
    assert_near(number_at(result, "groups.0.f_n"), 2, 0);
    assert_relative(number_at(result, "groups.0.d_harmonic"), 1.8, 1e-15);
    assert_relative(number_at(result, "groups.0.f_harmonic"), 150, 1e-15);
    assert_true(has_warning(result, "rows-skipped"));
}

static void values_that_a_mean_cannot_take_are_refused_at_their_line(void **state)
{
    const char *csv = "d,w\n1,1\n0,1\n-2,-1\n";
    assert_fails(try_average(csv, "--mean volume"), 2, "in.csv:4: d is -2");
    assert_fails(try_average(csv, "--mean geometric"), 2, "in.csv:3: d is 0");
    assert_fails(try_average(csv, "--weight w"), 2, "in.csv:4: the weight w is negative");
    assert_true(has_warning(average(csv, ""), "negative-values"));
    assert_false(has_warning(average(csv, "--value w"), "negative-values"));
    assert_near(number_at(average("d\n0\n0\n", "--mean volume"), "groups.0.d_volume"), 0, 0);
}

static void one_huge_bubble_among_many_is_noticed(void **state)
{
    const json_t *result =
        run("(echo d; seq 200 | sed 's/^/1./'; echo 50) | corrfit average - --mean volume --json")
            .json;
    assert_contains(string_at(result, "warnings.0.message"), "a few heavy values carry d_volume");
}

static void wrong_options_are_explained(void **state)
{
    const char *csv = "n,t,d\n1,0,1\n1,1,2\n";
    assert_fails(try_average(csv, "--mean volum"), 2, "did you mean");
    assert_fails(try_average(csv, "--mean t"), 2, "--weight t");
    assert_fails(try_average(csv, "--window t=0"), 2, "must be positive");
    assert_fails(try_average(csv, "--window t=1e-300"), 2, "too narrow");
    assert_fails(try_average(csv, "--trend 1"), 2, "--trend needs --window");
    assert_fails(try_average(csv, "--window t=1 --trend 2"), 2, "needs values in 3 windows");
    assert_fails(try_average(csv, "--by n"), 2, "two columns named 'n'");
    assert_fails(try_average(csv, "--min-count 3"), 2, "no group has 3 values");
    assert_fails(try_average(csv, "--trim 50%"), 2, "below 50%");
    assert_fails(try_average(csv, "--resamples 5"), 2, "at least 40");
    assert_fails(try_average("a,b\n1,2\n", ""), 2, "--value");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(nist_univariate_sets),
        cmocka_unit_test(every_mean_of_a_small_sample_at_any_scale),
        cmocka_unit_test(whole_weights_act_as_repeated_rows),
        cmocka_unit_test(the_effects_show_which_mean_conserves_each_term),
        cmocka_unit_test(groups_and_windows_are_sorted_and_keep_their_units),
        cmocka_unit_test(a_trend_recovers_a_parabola_and_carries_a_ramp),
        cmocka_unit_test(the_band_of_a_trend_is_that_of_a_regression),
        cmocka_unit_test(output_feeds_fit_with_its_units),
        cmocka_unit_test(results_depend_on_the_seed_and_on_nothing_else),
        cmocka_unit_test(real_tracks_average_as_numpy_does),
        cmocka_unit_test(an_empty_group_is_kept_and_named),
        cmocka_unit_test(each_value_column_has_its_own_count),
        cmocka_unit_test(values_that_a_mean_cannot_take_are_refused_at_their_line),
        cmocka_unit_test(one_huge_bubble_among_many_is_noticed),
        cmocka_unit_test(wrong_options_are_explained),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
