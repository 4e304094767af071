#include "support/support.h"

#include "table/units.h"

static cf_arena arena;

static cf_units *units(void)
{
    static cf_units *loaded;
    return loaded = loaded ? loaded : cf_units_new(&arena);
}

static double convert(const char *quantity, double value, const char *from, const char *to)
{
    cf_conversion conversion;
    cf_error error;
    assert_ok(cf_units_conversion(units(), quantity, from, to, &conversion, &error), &error);
    cf_conversion_apply(conversion, &value, &value, 1);
    return value;
}

/* The factors are the units' definitions. */
static void laboratory_spellings_have_their_si_values(void **state)
{
    static const struct {
        const char *unit;
        const char *si;
        double factor;
    } cases[] = {
        {"kW/m2", "W/m^2", 1e3},
        {"W/cm²", "W/m^2", 1e4},
        {"MW m-2", "W/m^2", 1e6},
        {"kg/m2-s", "kg/(m^2 s)", 1},
        {"kg/m^2/s", "kg/(m^2 s)", 1},
        {"kg/m2s", "kg/(m^2 s)", 1},
        {"kg·m⁻²·s⁻¹", "kg/(m^2 s)", 1},
        {"µm", "m", 1e-6},
        {"μm", "m", 1e-6},
        {"мм", "m", 1e-3},
        {"мкм", "m", 1e-6},
        {"кПа", "Pa", 1e3},
        {"кВт/(м2·К)", "W/(m^2 K)", 1e3},
        {"кгс/см2", "Pa", 98066.5},
        {"W/mK", "W/(m K)", 1},
        {"W/m2K", "W/(m^2 K)", 1},
        {"kJ/kgK", "J/(kg K)", 1e3},
        {"kJ/(kg °C)", "J/(kg K)", 1e3},
        {"°C/min", "K/s", 1 / 60.0},
        {"°Cmin^-1", "K/s", 1 / 60.0},
        {"mgs^-1", "kg/s", 1e-6},
        {"K/ms", "K/s", 1e3},
        {"mPa s", "Pa s", 1e-3},
        {"cP", "Pa s", 1e-3},
        {"Gcal/h", "W", 4.1868e9 / 3600},
        {"kcal/mol", "J/mol", 4184},
        {"t/h", "kg/s", 1 / 3.6},
        {"bar", "Pa", 1e5},
        {"l/min", "m^3/s", 1e-3 / 60},
        {"rpm", "1/s", 1 / 60.0},
        {"1/min", "1/s", 1 / 60.0},
        {"%", "", 0.01},
        {"kWh", "J", 3.6e6},
        {"kHz", "Hz", 1e3},
        {"10^-3 m", "m", 1e-3},
        {"deg", "rad", M_PI / 180},
        {"psi", "Pa", 0.45359237 * 9.80665 / 0.0254 / 0.0254},
        {"mK", "K", 1e-3},
    };
    for (size_t i = 0; i < CF_COUNT(cases); i++) {
        const char *si;
        cf_error error;
        assert_ok(cf_units_si(units(), cases[i].unit, &si, &error), &error);
        assert_string_equal(si, cases[i].si);
        assert_relative(convert("x", 1, cases[i].unit, si), cases[i].factor, 1e-12);
    }
}

static void only_temperatures_get_an_offset(void **state)
{
    const char *celsius[] = {"C", "°C", "degC", "deg C", "℃", "°С", "oC"};
    for (size_t i = 0; i < CF_COUNT(celsius); i++)
        assert_near(convert("T_w", 126.85, celsius[i], "K"), 400, 0);
    assert_near(convert("T", 212, "°F", "C"), 100, 0);
    assert_near(convert("T_superheated", 400, "K", "C"), 126.85, 0);
    const char *differences[] = {"dT_sub",           "ΔT",     "DeltaT_max", "Wall superheat",
                                 "Inlet Subcooling", "T_rise", "Недогрев",   "sigma_T"};
    for (size_t i = 0; i < CF_COUNT(differences); i++)
        assert_near(convert(differences[i], 18, "°F", "K"), 10, 0);
    assert_near(convert("DTA_temperature", 0, "C", "K"), 273.15, 0);
    assert_near(convert("x", 5, "Δ°C", "K"), 5, 0);
}

static void doubtful_units_are_not_converted(void **state)
{
    const char *pairs[][2] = {{"barg", "Pa"}, {"Nm3/h", "m3/s"}, {"ph", "lx"}, {"m", "s"},
                              {"deg", "%"},   {"m^", "m"},       {"((m", "m"}};
    cf_conversion conversion;
    cf_error error;
    for (size_t i = 0; i < CF_COUNT(pairs); i++) {
        assert_int_equal(
            cf_units_conversion(units(), "flow", pairs[i][0], pairs[i][1], &conversion, &error),
            CF_BAD_INPUT);
        assert_contains(error.cause, "flow");
    }
    double exponents[CF_BASE_UNITS];
    assert_false(cf_units_dimension(units(), "widgets", exponents));
    assert_true(cf_units_dimension(units(), "W/m2K", exponents));
    assert_memory_equal(exponents, ((double[CF_BASE_UNITS]){0, 1, -3, 0, -1}), sizeof exponents);
}

static void the_database_is_loaded_only_for_a_conversion(void **state)
{
    const char *command = "UDUNITS2_XML_PATH=/absent corrfit table datasets/emissivity.csv --unit";
    run("%s T=K", command);
    assert_fails(try_run("%s T=C", command), 2, "UDUNITS-2");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(laboratory_spellings_have_their_si_values),
        cmocka_unit_test(only_temperatures_get_an_offset),
        cmocka_unit_test(doubtful_units_are_not_converted),
        cmocka_unit_test(the_database_is_loaded_only_for_a_conversion),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
