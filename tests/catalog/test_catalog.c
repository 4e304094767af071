/* The catalogue: its entries, and auditing, refitting and emitting them. */
#include "support/support.h"

#define TRANSIENT "datasets/transient-boiling.csv --let 'p (kPa) = 110' --let 'v (m/s) = 0.22'"

/* The value of an entry on the first row of some CSV. */
static outcome evaluate(const char *name, const char *csv, const char *options)
{
    return try_run("corrfit eval catalog:%s %s %s", name, scratch_file("in.csv", csv), options);
}

static double predicted(outcome result)
{
    assert_int_equal(result.status, 0);
    return strtod(strrchr(result.out, ',') + 1, NULL);
}

static void every_entry_gives_what_an_independent_program_does(void **state)
{
    const json_t *expected =
        run("$PYTHON -B tests/catalog/relations.py lib/model/embed/catalog").json;
    const json_t *listing = run("corrfit catalog --json").json;
    const json_t *entries = cf_json_at(listing, "entries");
    assert_int_equal(json_array_size(entries), json_object_size(expected));
    assert_int_equal(json_array_size(cf_json_at(listing, "warnings")), 0);
    for (size_t i = 0; i < json_array_size(entries); i++) {
        const json_t *entry = json_array_get(entries, i);
        const char *name = string_at(entry, "name");
        assert_relative(number_at(entry, "check.computed"), number_at(expected, name), 1e-10);
        assert_relative(number_at(entry, "check.value"), number_at(expected, name), 1e-8);
        assert_true(strlen(string_at(entry, "source")) > 0);
        assert_contains(run("corrfit catalog %s", name).out, string_at(entry, "output.name"));
    }
}

static void every_branch_of_the_two_phase_relations(void **state)
{
    static const struct {
        double Re_l, Re_v, chisholm, k, a, b, c;
    } regimes[] = {{3e3, 3e3, 20, 0.39, 0.03, 0.10, 0.35},
                   {1e3, 3e3, 12, 0.0015, 0.59, 0.19, 0.36},
                   {3e3, 1e3, 10, 8.7e-4, 0.17, 0.50, 0.14},
                   {1e3, 1e3, 5, 3.5e-5, 0.44, 0.50, 0.48}};
    for (size_t i = 0; i < CF_COUNT(regimes); i++) {
        const char *csv = textf("Re_l,Re_v,X_LM,Re_lo,Su_vo,rho_l,rho_v\n%g,%g,2,4000,1e6,900,9\n",
                                regimes[i].Re_l, regimes[i].Re_v);
        assert_relative(predicted(evaluate("lockhart-martinelli", csv, "")),
                        1.25 + regimes[i].chisholm / 2, 1e-14);
        assert_relative(predicted(evaluate("kim-mudawar", csv, "")),
                        regimes[i].k * pow(4000, regimes[i].a) * pow(1e6, regimes[i].b) *
                            pow(100, regimes[i].c),
                        1e-13);
    }
    assert_relative(predicted(evaluate("fanning", "Re\n1000\n", "")), 0.016, 1e-14);
    assert_relative(predicted(evaluate("fanning", "Re\n1e5\n", "")), 0.0046, 1e-14);
    assert_near(predicted(evaluate("zivi", "p,x\n1e5,0\n", "")), 0, 0);
    assert_near(predicted(evaluate("zivi", "p,x\n1e5,1\n", "")), 1, 0);
}

static double jump(const char *name, double rayleigh)
{
    double below = predicted(evaluate(name, textf("Ra\n%.17g\n", rayleigh * (1 - 1e-12)), ""));
    return predicted(evaluate(name, textf("Ra\n%.17g\n", rayleigh), "")) / below - 1;
}

static void natural_convection_jumps_as_printed(void **state)
{
    assert_near(jump("vertical-wall", 1.62689e8), 0, 1e-6);
    assert_near(jump("horizontal-wall-unstable", 8e6), 0.0446, 0.00005);
    assert_near(jump("horizontal-wall-stable", 1e10), 0.0850, 0.00005);
}

static double mape_of(const json_t *audit, const char *name)
{
    const json_t *models = cf_json_at(audit, "models");
    for (size_t i = 0; i < json_array_size(models); i++) {
        const json_t *model = json_array_get(models, i);
        if (strcmp(string_at(model, "label"), textf("catalog:%s", name)) == 0)
            return number_at(model, "statistics.mape");
    }
    fail_msg("the audit has no model %s", name);
    return NAN;
}

static void one_audit_ranks_the_diameter_relations(void **state)
{
    const json_t *audit = run("corrfit audit " TRANSIENT " catalog:bubble-diameter --json").json;
    assert_near(mape_of(audit, "prodanovic"), 6.79, 0.005);
    assert_near(mape_of(audit, "prodanovic-levin"), 0.147, 0.0005);
    assert_near(mape_of(audit, "unal-levin"), 0.294, 0.0005);
    assert_int_equal(json_array_size(cf_json_at(audit, "models")), 7);

    outcome text = run("corrfit audit " TRANSIENT " catalog:bubble-diameter");
    assert_contains(text.err, "fritz needs theta (degree)");
    assert_true(strstr(text.out, "prodanovic-levin") < strstr(text.out, "unal-levin"));
}

static void one_pressure_cannot_identify_the_density_exponent(void **state)
{
    outcome fit = run("corrfit fit " TRANSIENT " --model catalog:prodanovic --error log --json");
    const json_t *warnings = cf_json_at(fit.json, "warnings");
    const char *message = "";
    for (size_t i = 0; i < json_array_size(warnings); i++)
        if (strcmp(string_at(json_array_get(warnings, i), "code"), "not-identifiable") == 0)
            message = string_at(json_array_get(warnings, i), "message");
    assert_contains(message, "n_rho");
    assert_lacks(message, "n_Ja");
    assert_true(number_at(fit.json, "statistics.mape") < 0.16);
}

static void a_refitted_entry_carries_its_conditions_and_their_units(void **state)
{
    const json_t *fit =
        run("corrfit fit " TRANSIENT " --model catalog:unal -o $T/unal.json --json").json;
    const json_t *audit =
        run("corrfit audit datasets/transient-boiling.csv $T/unal.json --json").json;
    assert_relative(number_at(audit, "models.0.statistics.mape"), number_at(fit, "statistics.mape"),
                    1e-12);
}

static void a_constant_with_no_published_value_is_given_or_fitted(void **state)
{
    const char *csv = "m_dot (t/h),dp (kPa)\n3.6,0.25\n7.2,1\n-10.8,-2.25\n";
    assert_fails(evaluate("pipe-branch", csv, ""), 2, "s (Pa s^2/kg^2)");
    assert_relative(predicted(evaluate("pipe-branch", csv, "--let 's = 100'")), -0.9, 1e-12);
    const json_t *fit = run("corrfit fit $T/in.csv --model catalog:pipe-branch --json").json;
    assert_relative(number_at(fit, "parameters.s.value"), 250, 1e-9);
}

static void columns_of_properties_replace_water(void **state)
{
    outcome other = evaluate(
        "fritz", "theta (degree),sigma (mN/m),rho_l (g/cm^3),rho_v (kg/m^3)\n35,8,1.2,32\n", "");
    assert_relative(predicted(other), 0.0208 * 35 * sqrt(0.008 / (9.80665 * 1168)), 1e-12);
    assert_lacks(other.err, "mixed-properties");

    assert_contains(evaluate("fritz", "theta,p,sigma\n35,1e5,0.008\n", "").err,
                    "takes sigma from you but rho_l, rho_v from water");
    assert_contains(evaluate("fritz", "theta,p,fluid\n35,1e5,R134a\n", "").err, "'R134a'");
}

static void a_superheat_comes_from_either_column(void **state)
{
    /* Water boils at 453.035632 K under 1 MPa. */
    double expected = pow(210 * 10, 1.805);
    assert_relative(predicted(evaluate("lemmert-chawla", "dT_w (K)\n10\n", "")), expected, 1e-13);
    assert_relative(
        predicted(evaluate("lemmert-chawla", "p (bar),T_w (degC)\n10,189.885632\n", "")), expected,
        1e-6);
}

static void a_measured_superheat_comes_from_the_wall_temperature(void **state)
{
    /* Water boils at 584.149488 K under 10 MPa. */
    const char *data = scratch_file("wall.csv", "p (MPa),q (MW/m^2),T_w (K)\n10,1,594.149488\n");
    const json_t *audit = run("corrfit audit %s catalog:thom --json", data).json;
    assert_near(number_at(audit, "models.0.statistics.bias"), 22.65 * exp(-10 / 8.7) - 10, 1e-6);
}

static void missing_inputs_and_ranges_are_reported(void **state)
{
    outcome missing = evaluate("prodanovic", "dT_w,dT_sub,q\n10,10,1e6\n", "");
    assert_fails(missing, 2, "p (Pa)");
    assert_contains(missing.err, "v (m/s)");
    assert_contains(evaluate("mpei", "p,dT_w\n1e5,50\n", "").err, "Ja");
    assert_lacks(evaluate("mpei", "p,dT_w\n1e5,20\n", "").err, "extrapolation");
    assert_fails(evaluate("prodanovich", "x\n1\n", ""), 2, "did you mean 'prodanovic'");
    assert_fails(evaluate("friction", "x\n1\n", ""), 2, "fanning");
    assert_fails(try_run("corrfit audit $T/in.csv catalog:friction"), 2, "fanning needs Re");
}

static void emitted_entries_carry_water_or_take_properties(void **state)
{
    const json_t *entry = run("corrfit catalog labuntsov --json").json;
    scratch_file("main.c", "#include \"labuntsov.h\"\n#include \"cole.h\"\n#include <stdio.h>\n"
                           "int main(void) { printf(\"[%.17g, %.17g]\", labuntsov(110e3, 3e5), "
                           "cole(1e-3, 1000, 250)); return 0; }\n");
    const json_t *out = run("cd $T && corrfit emit catalog:labuntsov -o . >&2 && "
                            "corrfit emit catalog:cole --given rho_l,rho_v -o . >&2 && "
                            "cc -std=c89 -pedantic -Wall -Wextra -Werror main.c labuntsov.c cole.c "
                            "-lm && ./a.out")
                            .json;
    assert_relative(number_at(out, "0"), number_at(entry, "catalog.check.value"), 1e-8);
    assert_relative(number_at(out, "1"), sqrt(9806.65), 1e-14);
}

static outcome show_own(const char *json)
{
    run("mkdir -p $T/own");
    scratch_file("own/mine.json", json);
    return try_run("corrfit catalog mine --catalog $T/own --json");
}

static void users_add_entries_and_fitted_models(void **state)
{
    assert_int_equal(show_own("{\"like\": \"dittus-boelter\", \"parameters\": "
                              "{\"A\": 2, \"n_Re\": 1, \"n_Pr\": 0.5}}")
                         .status,
                     0);
    assert_near(predicted(evaluate("mine", "Re,Pr\n1e4,4\n", "--catalog $T/own")), 4e4, 1e-9);

    run("mkdir $T/fitted && printf 'x,y\\n1,3\\n2,6\\n' | corrfit fit - --model 'y = a*x' "
        "-o $T/fitted/fritz.json");
    outcome hidden = run("printf 'x\\n2\\n' | CORRFIT_CATALOG=$T/own::$T/fitted "
                         "corrfit eval catalog:fritz -");
    assert_near(predicted(hidden), 6, 1e-9);
    assert_contains(hidden.err, "hides another entry");
    assert_contains(run("corrfit catalog forced-convection --catalog $T/own").out, "mine");
}

static void faults_in_an_own_entry_are_named(void **state)
{
    static const char *const cases[][2] = {
        {"{\n\"formula\": }", "mine.json:2"},
        {"[1]", "'formula' is missing"},
        {"{\"formual\": \"y = 1\"}", "did you mean"},
        {"{\"formula\": \"y = 2*zz\"}", "'zz' is not declared"},
        {"{\"formula\": \"y = 2*\"}", "mine.json"},
        {"{\"formula\": \"y = a\", \"definitions\": [\"a = b\", \"b = a\"]}", "defined by itself"},
        {"{\"formula\": \"y = Re\", \"range\": {\"Re\": [2, 1]}}", "'range' must hold"},
        {"{\"formula\": \"y = Re\", \"range\": {\"re\": [1, 2]}}", "'re' is not declared"},
        {"{\"formula\": \"y = Re\", \"check\": {\"inputs\": {}, \"value\": 1}}",
         "no value of 'Re'"},
        {"{\"like\": \"mine\"}", "circle"},
        {"{\"like\": \"nothing\"}", "no such entry"},
    };
    for (size_t i = 0; i < CF_COUNT(cases); i++)
        assert_fails(show_own(cases[i][0]), 2, cases[i][1]);
    assert_true(has_warning(
        show_own("{\"formula\": \"y = Re\", \"check\": {\"inputs\": {\"Re\": 1}, \"value\": 2}}")
            .json,
        "check-failed"));
    assert_fails(try_run("corrfit catalog --catalog $T/absent"), 2, "--catalog");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_entry_gives_what_an_independent_program_does),
        cmocka_unit_test(every_branch_of_the_two_phase_relations),
        cmocka_unit_test(natural_convection_jumps_as_printed),
        cmocka_unit_test(one_audit_ranks_the_diameter_relations),
        cmocka_unit_test(one_pressure_cannot_identify_the_density_exponent),
        cmocka_unit_test(a_refitted_entry_carries_its_conditions_and_their_units),
        cmocka_unit_test(a_constant_with_no_published_value_is_given_or_fitted),
        cmocka_unit_test(columns_of_properties_replace_water),
        cmocka_unit_test(a_superheat_comes_from_either_column),
        cmocka_unit_test(a_measured_superheat_comes_from_the_wall_temperature),
        cmocka_unit_test(missing_inputs_and_ranges_are_reported),
        cmocka_unit_test(emitted_entries_carry_water_or_take_properties),
        cmocka_unit_test(users_add_entries_and_fitted_models),
        cmocka_unit_test(faults_in_an_own_entry_are_named),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
