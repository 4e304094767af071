/* The water functions against the verification tables of the IAPWS releases. */
#include "support/support.h"

#include "water/water.h"

#include <fenv.h>
#include <float.h>

/* Some tables are by density, which only the equations themselves take. */
#pragma GCC diagnostic ignored "-Wunused-function"
/* NOLINTBEGIN(bugprone-suspicious-include) */
#include "water/embed/dual.c"
#include "water/embed/if97.c"
#include "water/embed/transport.c"
/* NOLINTEND(bugprone-suspicious-include) */

static double water(const char *name, double first, double second)
{
    return cf_water_evaluate(cf_water_find(name), (double[]){first, second}, NULL);
}

/* Within half a unit of the last of nine printed digits. */
#define assert_nine_digits(actual, printed)                                                        \
    assert_near(actual, printed, 0.5 * pow(10, floor(log10(printed)) - 8))

static double speed_of_sound(water_state state)
{
    return sqrt(state.cp.value / state.cv.value / state.rho_by_p.value);
}

static void regions_1_and_2_match_tables_5_and_15(void **state)
{
    static const struct {
        double T, p, v, h, cp, w;
    } rows[] = {
        {300, 3e6, 0.100215168e-2, 0.115331273e6, 0.417301218e4, 0.150773921e4},
        {300, 80e6, 0.971180894e-3, 0.184142828e6, 0.401008987e4, 0.163469054e4},
        {500, 3e6, 0.120241800e-2, 0.975542239e6, 0.465580682e4, 0.124071337e4},
        {300, 3500, 0.394913866e2, 0.254991145e7, 0.191300162e4, 0.427920172e3},
        {700, 3500, 0.923015898e2, 0.333568375e7, 0.208141274e4, 0.644289068e3},
        {700, 30e6, 0.542946619e-2, 0.263149474e7, 0.103505092e5, 0.480386523e3},
    };
    for (size_t i = 0; i < CF_COUNT(rows); i++) {
        assert_nine_digits(1 / water("water_rho", rows[i].p, rows[i].T), rows[i].v);
        assert_nine_digits(water("water_h", rows[i].p, rows[i].T), rows[i].h);
        assert_nine_digits(water("water_cp", rows[i].p, rows[i].T), rows[i].cp);
        assert_nine_digits(speed_of_sound(water_state_at(rows[i].p, rows[i].T)), rows[i].w);
    }
}

static void region_3_matches_table_33(void **state)
{
    static const struct {
        double T, rho, p, h, cp, w;
    } rows[] = {
        {650, 500, 0.255837018e8, 0.186343019e7, 0.138935717e5, 0.502005554e3},
        {650, 200, 0.222930643e8, 0.237512401e7, 0.446579342e5, 0.383444594e3},
        {750, 500, 0.783095639e8, 0.225868845e7, 0.634165359e4, 0.760696041e3},
    };
    for (size_t i = 0; i < CF_COUNT(rows); i++) {
        water_dual p;
        water_state found =
            water_region3_at_density(water_constant(rows[i].rho), water_constant(rows[i].T), &p);
        assert_nine_digits(p.value, rows[i].p);
        assert_nine_digits(speed_of_sound(found), rows[i].w);
        assert_relative(water("water_rho", p.value, rows[i].T), rows[i].rho, 1e-11);
        assert_nine_digits(water("water_h", p.value, rows[i].T), rows[i].h);
        assert_nine_digits(water("water_cp", p.value, rows[i].T), rows[i].cp);
    }
}

static void saturation_matches_tables_35_and_36(void **state)
{
    assert_nine_digits(water("water_psat", 300, 0), 0.353658941e4);
    assert_nine_digits(water("water_psat", 500, 0), 0.263889776e7);
    assert_nine_digits(water("water_psat", 600, 0), 0.123443146e8);
    assert_nine_digits(water("water_tsat", 0.1e6, 0), 0.372755919e3);
    assert_nine_digits(water("water_tsat", 1e6, 0), 0.453035632e3);
    assert_nine_digits(water("water_tsat", 10e6, 0), 0.584149488e3);
}

static void viscosity_matches_table_4(void **state)
{
    static const double rows[][3] = {
        {298.15, 998, 889.735100}, {298.15, 1200, 1437.649467}, {373.15, 1000, 307.883622},
        {433.15, 1, 14.538324},    {433.15, 1000, 217.685358},  {873.15, 1, 32.619287},
        {873.15, 100, 35.802262},  {873.15, 600, 77.430195},    {1173.15, 1, 44.217245},
        {1173.15, 100, 47.640433}, {1173.15, 400, 64.154608}};
    for (size_t i = 0; i < CF_COUNT(rows); i++)
        assert_near(
            1e6 * water_viscosity(water_constant(rows[i][1]), water_constant(rows[i][0])).value,
            rows[i][2], 0.5e-6);
}

static void conductivity_matches_tables_4_and_7_to_9(void **state)
{
    static const double background[][3] = {{298.15, 0, 18.4341883e-3},
                                           {298.15, 998, 607.712868e-3},
                                           {298.15, 1200, 799.038144e-3},
                                           {873.15, 0, 79.1034659e-3}};
    for (size_t i = 0; i < CF_COUNT(background); i++)
        assert_nine_digits(water_background_conductivity(water_constant(background[i][1]),
                                                         water_constant(background[i][0]))
                               .value,
                           background[i][2]);
    assert_nine_digits(water("water_k", 20e6, 620), 481.485195e-3);
    assert_nine_digits(water("water_k", 50e6, 620), 545.038940e-3);
    assert_nine_digits(water("water_k", 0.3e6, 650), 52.2311024e-3);
    assert_nine_digits(water("water_k", 50e6, 800), 177.709914e-3);
    static const double critical[][2] = {{222, 366.879411e-3}, {322, 1241.82415e-3}};
    for (size_t i = 0; i < CF_COUNT(critical); i++) {
        water_dual p;
        water_region3_at_density(water_constant(critical[i][0]), water_constant(647.35), &p);
        assert_nine_digits(water("water_k", p.value, 647.35), critical[i][1]);
    }
}

static void surface_tension_matches_table_1(void **state)
{
    static const double rows[][2] = {{0.01, 75.65}, {25, 71.97}, {100, 58.91}, {200, 37.67},
                                     {300, 14.36},  {350, 3.67}, {370, 0.39}};
    for (size_t i = 0; i < CF_COUNT(rows); i++)
        assert_near(1e3 * water("water_sigma", water("water_psat", rows[i][0] + 273.15, 0), 0),
                    rows[i][1], 0.005);
}

static void all_agree_with_the_iapws_package(void **state)
{
    const json_t *cases = run("$PYTHON -B tests/water/peer.py").json;
    assert_true(json_array_size(cases) > 1000);
    for (size_t i = 0; i < json_array_size(cases); i++) {
        const json_t *item = json_array_get(cases, i);
        assert_relative(water(string_at(item, "0"), number_at(item, "1"), number_at(item, "2")),
                        number_at(item, "3"), 1e-8);
    }
}

static void random_arguments(const cf_water_function *function, uint64_t *seed, double *arguments)
{
    bool near_critical = random_uniform(seed, 0, 1) < 0.3;
    if (function->domain->arity == 2) {
        arguments[0] = near_critical ? random_uniform(seed, 17e6, 99e6)
                                     : pow(10, random_uniform(seed, 2, 7.99));
        arguments[1] = random_uniform(seed, near_critical ? 624 : 274, near_critical ? 750 : 1072);
    } else if (strcmp(function->domain->arguments[0], "T") == 0) {
        arguments[0] = random_uniform(seed, 274, 647);
    } else {
        arguments[0] = near_critical ? random_uniform(seed, 17e6, 21.9e6)
                                     : pow(10, random_uniform(seed, 2.8, 7.2));
    }
}

static void derivatives_match_central_differences(void **state)
{
    uint64_t seed = 1;
    for (size_t trial = 0; trial < 3000; trial++) {
        const cf_water_function *function = &cf_water_functions[trial % CF_WATER_FUNCTION_COUNT];
        double at[2] = {0};
        double partials[2];
        random_arguments(function, &seed, at);
        double value = cf_water_evaluate(function, at, partials);
        for (size_t i = 0; i < CF_COUNT(at) && i < function->domain->arity; i++) {
            double step = 2e-7 * at[i];
            double above[2] = {at[0], at[1]};
            double below[2] = {at[0], at[1]};
            above[i] += step;
            below[i] -= step;
            double slope = (cf_water_evaluate(function, above, NULL) -
                            cf_water_evaluate(function, below, NULL)) /
                           (2 * step);
            assert_near(partials[i], slope, 1e-5 * fabs(slope) + 3e-6 * fabs(value) / at[i]);
        }
    }
}

static void phases_stay_apart_up_to_the_critical_point(void **state)
{
    double liquid_before = INFINITY;
    double vapour_before = 0;
    /* To 10 Pa below it. Nearer than that, region 3 has no vapour at the pressure of region 4. */
    for (int step = 0; step < 125; step++) {
        double p = 22.064e6 - 5e6 * pow(0.9, step);
        double liquid = water("water_rho_l", p, 0);
        double vapour = water("water_rho_v", p, 0);
        assert_true(liquid < liquid_before && vapour > vapour_before && liquid > vapour);
        assert_true(water("water_cp_l", p, 0) > 0 && water("water_k_l", p, 0) > 0);
        double T = water("water_tsat", p, 0);
        assert_near(water("water_rho", p, T), liquid, 0);
        assert_true(water("water_rho", p, T + 0.01) < vapour);
        liquid_before = liquid;
        vapour_before = vapour;
    }
}

static void the_ends_of_the_ranges_give_numbers(void **state)
{
    static const double pressures[] = {1e-3, 611.213, 16.53e6, 22.064e6, 100e6};
    static const double temperatures[] = {273.15, 623.15, 623.16, 647.096, 863.15, 1073.15};
    feclearexcept(FE_ALL_EXCEPT);
    for (size_t f = 0; f < CF_WATER_FUNCTION_COUNT; f++) {
        const cf_water_function *function = &cf_water_functions[f];
        size_t inside = 0;
        for (size_t i = 0; i < CF_COUNT(pressures) * CF_COUNT(temperatures); i++) {
            double at[] = {pressures[i % CF_COUNT(pressures)],
                           temperatures[i / CF_COUNT(pressures)]};
            double *arguments = *function->domain->arguments[0] == 'T' ? at + 1 : at;
            double partials[2];
            if (!cf_water_in_range(function, arguments))
                continue;
            assert_true(isfinite(cf_water_evaluate(function, arguments, partials)));
            assert_true(isfinite(partials[0]));
            inside++;
        }
        assert_true(inside >= 18);
    }
    assert_false(fetestexcept(FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW));
    assert_relative(water("water_tsat", water("water_psat", 273.15, 0), 0), 273.15, 1e-12);
    assert_relative(water("water_psat", water("water_tsat", 22.064e6, 0), 0), 22.064e6, 1e-10);
}

static void outside_the_range_is_nan_and_a_clear_error(void **state)
{
    static const double outside[] = {NAN, INFINITY, -INFINITY, -1, 0, DBL_MAX, DBL_MIN, 101e6};
    for (size_t i = 0; i < CF_COUNT(outside) * CF_WATER_FUNCTION_COUNT; i++) {
        const cf_water_function *function = &cf_water_functions[i / CF_COUNT(outside)];
        double at[] = {outside[i % CF_COUNT(outside)], 300};
        feclearexcept(FE_ALL_EXCEPT);
        assert_false(cf_water_in_range(function, at));
        assert_false(fetestexcept(FE_ALL_EXCEPT));
        assert_true(isnan(cf_water_evaluate(function, at, NULL)));
    }
    outcome in_bar = try_run("printf 'p\\n1.1\\n' | corrfit eval 'T = water_tsat(p)' -");
    assert_contains(in_bar.err, "611.213 Pa");
}

static void write_source(const char *name, const unsigned *uses, const char *caller)
{
    cf_text source = {0};
    cf_text_add(&source, "#include <math.h>\n#include <stdio.h>\n");
    cf_water_source(&source, uses);
    cf_text_add(&source, caller);
    scratch_file(name, cf_text_string(&source));
    cf_text_free(&source);
}

static const char strict[] = "-pedantic -Wall -Wextra -Werror";

static void each_function_alone_compiles_with_nothing_unused(void **state)
{
    for (size_t i = 0; i < CF_WATER_FUNCTION_COUNT; i++) {
        unsigned uses[CF_WATER_FUNCTION_COUNT] = {0};
        uses[i] = CF_WATER_VALUE;
        write_source(textf("alone%zu.c", i), uses,
                     textf("double f(double x) { return %s(x%s); }\n", cf_water_functions[i].name,
                           cf_water_functions[i].domain->arity == 2 ? ", x" : ""));
    }
    run("cd $T && cc -std=c89 %s -S alone*.c", strict);
    assert_lacks(file_text(scratch("alone0.c")), "water_region1");

    cf_text nothing = {0};
    cf_water_source(&nothing, (unsigned[CF_WATER_FUNCTION_COUNT]){0});
    assert_int_equal(nothing.length, 0);
}

static void generated_source_gives_the_same_numbers(void **state)
{
    const cf_water_function *function = cf_water_find("water_k");
    unsigned uses[CF_WATER_FUNCTION_COUNT] = {0};
    uses[function - cf_water_functions] =
        CF_WATER_VALUE | CF_WATER_BY_FIRST | CF_WATER_BY_SECOND | CF_WATER_IN_RANGE;
    write_source("whole.c", uses,
                 "int main(void) { double outside = water_k(1e5, 25);\n"
                 "printf(\"[%.17g, %.17g, %.17g, %d, %d]\", water_k(25e6, 650), "
                 "water_k_dp(25e6, 650), water_k_dT(25e6, 650), water_k_in_range(1e5, 25), "
                 "outside != outside); return 0; }\n");
    double partials[2];
    double value = cf_water_evaluate(function, (double[]){25e6, 650}, partials);
    const char *compilers[] = {"cc -std=c89", "c++ -x c++ -ffp-contract=off"};
    for (size_t i = 0; i < CF_COUNT(compilers); i++) {
        const json_t *out =
            run("cd $T && %s %s whole.c -o whole -lm && ./whole", compilers[i], strict).json;
        assert_near(number_at(out, "0"), value, 0);
        assert_near(number_at(out, "1"), partials[0], 0);
        assert_near(number_at(out, "2"), partials[1], 0);
        assert_near(number_at(out, "3"), 0, 0);
        assert_near(number_at(out, "4"), 1, 0);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(regions_1_and_2_match_tables_5_and_15),
        cmocka_unit_test(region_3_matches_table_33),
        cmocka_unit_test(saturation_matches_tables_35_and_36),
        cmocka_unit_test(viscosity_matches_table_4),
        cmocka_unit_test(conductivity_matches_tables_4_and_7_to_9),
        cmocka_unit_test(surface_tension_matches_table_1),
        cmocka_unit_test(all_agree_with_the_iapws_package),
        cmocka_unit_test(derivatives_match_central_differences),
        cmocka_unit_test(phases_stay_apart_up_to_the_critical_point),
        cmocka_unit_test(the_ends_of_the_ranges_give_numbers),
        cmocka_unit_test(outside_the_range_is_nan_and_a_clear_error),
        cmocka_unit_test(each_function_alone_compiles_with_nothing_unused),
        cmocka_unit_test(generated_source_gives_the_same_numbers),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
