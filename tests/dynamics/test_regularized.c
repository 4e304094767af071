/* The regularised method on simulated plants, scored on records that it has not seen. */
#include "dynamics/basis.h"
#include "dynamics/series.h"
#include "dynamics/transients.h"

enum { ROWS = 600, LEAD = 200, WHOLE = LEAD + ROWS };

/* Fills an input and the output for it. */
typedef void plant_maker(uint64_t *seed, double *u, double *y);

typedef struct trial {
    const json_t *model;
    double error; /* on new data without noise, over its deviation */
} trial;

/* Both records are cut from running plants, so neither starts from a steady state. */
static trial try_plant(plant_maker *make, double noise, const char *options)
{
    double u[WHOLE], y[WHOLE];
    uint64_t seed = 42;
    make(&seed, u, y);
    add_noise(&seed, noise * cf_summary_of(y, WHOLE).deviation, y, WHOLE);
    RECORD("fitted.csv", "u,y", ROWS, u + LEAD, y + LEAD);
    make(&seed, u, y);
    RECORD("new.csv", "u,y", ROWS, u + LEAD, y + LEAD);
    const json_t *model =
        run("corrfit volterra $T/fitted.csv --input u --output y -o $T/m.json --json %s", options)
            .json;
    const double rmse = number_at(audited("$T/new.csv $T/m.json --warmup 60"), "rmse");
    return (trial){model, rmse / cf_summary_of(y, WHOLE).deviation};
}

static void delayed_square(uint64_t *seed, double *u, double *y)
{
    random_levels(seed, -1, 1, 3, u, WHOLE);
    lagged(u, 0.6, 41, y, WHOLE);
    for (size_t k = 0; k < WHOLE; k++)
        y[k] += 0.3 * y[k] * y[k];
}

static void a_long_delay_is_found(void **state)
{
    const trial found = try_plant(delayed_square, 0.03, "--degree 2");
    assert_near(number_at(found.model, "expansion.inputs.0.delay"), 40.5, 0.5);
    assert_near(found.error, 0, 0.015);
}

static void two_resonances(uint64_t *seed, double *u, double *y)
{
    double slow[2] = {0}, quick[2] = {0};
    for (size_t k = 0; k < WHOLE; k++) {
        u[k] = random_normal(seed);
        y[k] = slow[0] + 4 * quick[0];
        memcpy(slow, (double[]){1.92 * slow[0] - 0.98 * slow[1] + u[k], slow[0]}, sizeof slow);
        memcpy(quick, (double[]){1.1 * quick[0] - 0.97 * quick[1] + u[k], quick[0]}, sizeof quick);
    }
}

static void resonances_are_found_and_the_plant_stays_linear(void **state)
{
    const trial found = try_plant(two_resonances, 0.02, "");
    assert_near(number_at(found.model, "degree"), 1, 0);
    assert_near(found.error, 0, 0.01);
    assert_relative(number_at(found.model, "amplitudes.0.gain"), 1 / 0.06 + 4 / 0.87, 0.03);
}

/* A heater's square law, with a quick and a slow lag. */
static void lamp(uint64_t *seed, double *u, double *y)
{
    double power[WHOLE], slow[WHOLE];
    random_levels(seed, 3e-6, 9e-6, 20, u, WHOLE);
    for (size_t k = 0; k < WHOLE; k++)
        power[k] = u[k] * u[k] * 1e18;
    lagged(power, 0.5, 1, y, WHOLE);
    lagged(power, 0.97, 1, slow, WHOLE);
    for (size_t k = 0; k < WHOLE; k++)
        y[k] += 2 * slow[k] + 1e9;
}

static void quick_and_slow_lags_at_odd_scales(void **state)
{
    const trial found = try_plant(lamp, 0.01, "");
    assert_near(found.error, 0, 0.01);
    assert_true(number_at(found.model, "degrees.1.held_out_rmse") <
                number_at(found.model, "degrees.0.held_out_rmse") / 3);
}

static void clipped(uint64_t *seed, double *u, double *y)
{
    random_levels(seed, -1, 1, 6, u, WHOLE);
    lagged(u, 0.85, 0, y, WHOLE);
    for (size_t k = 0; k < WHOLE; k++)
        y[k] = fmin(y[k], 0.25);
}

static void a_saturating_output_is_recognised(void **state)
{
    const trial found = try_plant(clipped, 0, "--degree 2");
    assert_near(number_at(found.model, "expansion.saturation.max"), 0.25, 0);
    assert_true(json_is_null(cf_json_at(found.model, "expansion.saturation.min")));
    assert_near(found.error, 0, 0.003);
    assert_true(try_plant(clipped, 0, "--degree 2 --saturation off --feedback off").error > 0.03);
}

static void stiffening_spring(uint64_t *seed, double *u, double *y)
{
    double position = 0, speed = 0;
    for (size_t k = 0; k < WHOLE; k++) {
        u[k] = random_uniform(seed, -0.5, 0.5);
        y[k] = position;
        speed += 0.5 * (u[k] - 0.3 * speed - position - 2 * pow(position, 3));
        position += 0.5 * speed;
    }
}

static void feedback_is_kept_where_it_wins(void **state)
{
    const trial with = try_plant(stiffening_spring, 0.01, "");
    assert_non_null(cf_json_at(with.model, "expansion.feedback.max"));
    const trial without = try_plant(stiffening_spring, 0.01, "--feedback off");
    assert_true(json_is_null(cf_json_at(without.model, "expansion.feedback")));
    assert_true(with.error < without.error / 3);
}

static void drifting(uint64_t *seed, double *u, double *y)
{
    random_levels(seed, -1, 1, 8, u, WHOLE);
    lagged(u, 0.8, 1, y, WHOLE);
    double drift = 0;
    for (size_t k = 0; k < WHOLE; k++)
        y[k] += drift = 0.97 * drift + 0.015 * random_normal(seed);
}

static void drift_is_not_mistaken_for_the_plant(void **state)
{
    const trial found = try_plant(drifting, 0, "");
    assert_relative(number_at(found.model, "amplitudes.0.gain"), 1, 0.1);
    assert_near(found.error, 0, 0.2);
}

/* y = a + b + a b / 2 + a^3 / 4, where a and b are u and v through one lag each. */
static void kernels_match_their_closed_forms(void **state)
{
    double u[ROWS], v[ROWS], a[ROWS], b[ROWS], y[ROWS];
    uint64_t seed = 1;
    random_levels(&seed, -1, 1, 1.5, u, ROWS);
    random_levels(&seed, -1, 1, 1.5, v, ROWS);
    u[0] = v[0] = 0;
    lagged(u, 0.5, 0, a, ROWS);
    lagged(v, 0.7, 0, b, ROWS);
    for (size_t k = 0; k < ROWS; k++)
        y[k] = a[k] + b[k] + a[k] * b[k] / 2 + pow(a[k], 3) / 4;
    run("corrfit volterra %s --input u,v --output y --degree 3 --feedback off --kernels "
        "$T/kernels.csv",
        RECORD("two.csv", "u,v,y", ROWS, u, v, y));
    const cf_table *table = load_table("kernels.csv");
    for (size_t row = 0; row < table->rows; row++) {
        const size_t order = (size_t)values_of(table, "order")[row];
        size_t of_v = 0;
        double product = 1;
        for (size_t f = 1; f <= order; f++) {
            const bool is_v =
                values_of(table, (const char *[]){"input1", "input2", "input3"}[f - 1])[row] == 1;
            const double pole = is_v ? 0.7 : 0.5;
            of_v += is_v;
            product *=
                (1 - pole) *
                pow(pole, values_of(table, (const char *[]){"lag1", "lag2", "lag3"}[f - 1])[row]);
        }
        const double factor = order == 1 ? 1 : order == 2 ? (of_v == 1) * 0.5 : (of_v == 0) * 0.25;
        assert_near(values_of(table, "value")[row], factor * product, 1e-4);
    }
}

static void short_records_each_get_their_own_initial_state(void **state)
{
    enum { LENGTH = 40 };
    double runs[ROWS], u[ROWS], y[ROWS], whole_u[2 * LENGTH], whole_y[2 * LENGTH];
    uint64_t seed = 9;
    for (size_t run = 0; run < ROWS / LENGTH; run++) {
        random_levels(&seed, 0, 4, 5, whole_u, CF_COUNT(whole_u));
        lagged(whole_u, 0.9, 1, whole_y, CF_COUNT(whole_y));
        for (size_t k = 0; k < LENGTH; k++) {
            runs[run * LENGTH + k] = (double)run;
            u[run * LENGTH + k] = whole_u[LENGTH + k];
            y[run * LENGTH + k] = 3 * whole_y[LENGTH + k];
        }
    }
    const json_t *model =
        run("corrfit volterra %s --input u --output y --degree 1 -o $T/m.json --json",
            RECORD("short.csv", "run,u,y", ROWS, runs, u, y))
            .json;
    assert_relative(number_at(model, "amplitudes.0.gain"), 3, 1e-4);
    assert_true(has_warning(model, "initial-state"));
    const json_t *warmed = audited("$T/short.csv $T/m.json --warmup 5");
    assert_near(number_at(warmed, "n"), ROWS * (1 - 5.0 / LENGTH), 0);
    assert_near(number_at(warmed, "max_abs"), 0, 1e-3);
}

static void inputs_that_cannot_identify_the_model_are_named(void **state)
{
    double u[ROWS], y[ROWS];
    uint64_t seed = 4;
    random_levels(&seed, -1, 1, 6, u, ROWS);
    for (size_t k = 0; k < ROWS; k++)
        u[k] = u[k] > 0 ? 5 : 2;
    lagged(u, 0.8, 0, y, ROWS);
    add_noise(&seed, 0.02, y, ROWS);
    const char *fit = textf("corrfit volterra %s --output y --feedback off",
                            RECORD("levels.csv", "u,y", ROWS, u, y));
    assert_contains(run("%s --input u --degree 2", fit).err, "u takes only two levels");
    assert_string_equal(run("%s --input u --degree 1", fit).err, "");
    assert_contains(run("%s --let 'c = 3' --input u,c --degree 1", fit).err, "c never moves");
    assert_contains(run("%s --let 'w = 1 - 2*u' --input u,w --degree 1", fit).err,
                    "always move together");
    assert_fails(try_run("%s --let 'c = 3' --input c", fit), 2, "'c' never moves");

    for (size_t k = 0; k < ROWS; k++)
        u[k] = sin((double)k / 7);
    assert_contains(run("corrfit volterra %s --input u --output y --degree 1",
                        RECORD("sine.csv", "u,y", ROWS, u, y))
                        .err,
                    "single sine");
    assert_true(
        has_warning(run("corrfit volterra $T/sine.csv --input u --output y --degree 1 --json").json,
                    "poor-fit"));
}

static void the_basis_is_orthonormal(void **state)
{
    enum { LENGTH = 1500, SIZE = 8 };
    cf_basis cycle = {0};
    cf_basis_add(&cycle, cf_section_lag(7));
    cf_basis_add(&cycle, cf_section_oscillator(0.4, 0.1));
    cf_basis_add(&cycle, cf_section_lag(0));
    const cf_basis basis = cf_basis_repeat(&cycle, SIZE);
    static double impulse[LENGTH] = {1}, functions[SIZE][LENGTH];
    double states[SIZE] = {0};
    cf_basis_filter(&basis, SIZE, states, impulse, LENGTH, &functions[0][0], LENGTH);
    for (size_t i = 0; i < SIZE; i++)
        for (size_t j = 0; j <= i; j++) {
            double product = 0;
            for (size_t t = 0; t < LENGTH; t++)
                product += functions[i][t] * functions[j][t];
            assert_near(product, i == j, 1e-12);
        }
    assert_relative(cf_section_time_constant(&cycle.sections[1]), 25, 1e-12);
    assert_relative(cf_section_period(&cycle.sections[1]), 2 * M_PI / (0.4 * sqrt(0.99)), 1e-12);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_long_delay_is_found),
        cmocka_unit_test(resonances_are_found_and_the_plant_stays_linear),
        cmocka_unit_test(quick_and_slow_lags_at_odd_scales),
        cmocka_unit_test(a_saturating_output_is_recognised),
        cmocka_unit_test(feedback_is_kept_where_it_wins),
        cmocka_unit_test(drift_is_not_mistaken_for_the_plant),
        cmocka_unit_test(kernels_match_their_closed_forms),
        cmocka_unit_test(short_records_each_get_their_own_initial_state),
        cmocka_unit_test(inputs_that_cannot_identify_the_model_are_named),
        cmocka_unit_test(the_basis_is_orthonormal),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
