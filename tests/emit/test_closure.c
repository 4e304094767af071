/* A formula's closure under each option, against closed forms. */
#include "emit/closures.h"

/* d (mm) = 0.002 (T_w - 100)^1.5 Ja^-0.5 q^2, where Ja = 3 dT_sub. */
static void write_diameter(void)
{
    write_model("diameter",
                "'inputs': [{'name': 'T_w', 'unit': 'degC', 'min': 110, 'max': 160},"
                "           {'name': 'dT_sub', 'unit': 'degC', 'min': 20, 'max': 100},"
                "           {'name': 'q', 'unit': 'MW/m^2', 'min': 0.35, 'max': 8}],"
                "'output': {'name': 'd', 'unit': 'mm'},"
                "'parameters': {'A': {'value': 0.002}, 'b': {'value': 1.5}, 'n': {'value': 2}},"
                "'definitions': ['per_kelvin = 3', 'Ja = per_kelvin*dT_sub'],"
                "'formula': 'd = A*(T_w - 100)^b*Ja^-0.5*q^n'");
}

static double diameter(double wall, double subcooling, double flux)
{
    return 0.002 * pow(wall - 100, 1.5) / sqrt(3 * subcooling) * flux * flux;
}

static closure diameter_with(const char *name, const char *options)
{
    write_diameter();
    return find_closure(emit_and_load(name, textf("$T/diameter.json %s", options)), name);
}

static void assert_gradient_matches(const closure *function, const double *at)
{
    double gradient[3];
    function->gradient(at[0], at[1], at[2], gradient);
    for (size_t k = 0; k < 3; k++) {
        double slope = numerical_slope(function, at, k, 1e-4 * at[k]);
        double scale = fabs(function->value(at[0], at[1], at[2]) / at[k]);
        assert_near(gradient[k], slope, 1e-7 * (fabs(slope) + scale));
    }
}

static void all_five_functions_work(void **state)
{
    closure plain = diameter_with("plain", "");
    double out = -1;
    double walls[] = {120, 130}, subcoolings[] = {30, 40}, fluxes[] = {1, 2};
    assert_relative(plain.value(170, 30, 2), diameter(170, 30, 2), 1e-14);
    assert_true(plain.in_range(110, 100, 8) && !plain.in_range(109.99, 50, 1));
    assert_int_equal(plain.checked(120, NAN, 1, &out), 1);
    assert_near(out, -1, 0);
    assert_int_equal(plain.checked(120, 30, 1, &out), 0);
    assert_relative(out, diameter(120, 30, 1), 1e-14);
    plain.batch(2, walls, subcoolings, fluxes, fluxes);
    assert_relative(fluxes[1], diameter(130, 40, 2), 1e-14);
    assert_gradient_matches(&plain, (double[]){125, 50, 3});

    const char *source = file_text(scratch("plain/plain.c"));
    assert_contains(source, "static const double plain_A = 0.002;");
    assert_contains(source, "const double Ja = plain_per_kelvin * dT_sub;");
    assert_contains(source, "(q * q)");
}

static void arithmetic_is_in_doubles(void **state)
{
    closure function =
        find_closure(emit_and_load("third", "'y = Pr^(1/3) + 10*(-x^2) + 2^3^2*z + 1/2'"), "third");
    assert_relative(function.value(8, 2, 1), 2 - 40 + 512 + 0.5, 1e-15);
    double (*constant)(void) =
        find_function(emit_and_load("constant", "'y = 2*pi' --self-test"), "constant");
    assert_relative(constant(), 6.283185307179586, 1e-16);
}

static void clamp_holds_each_input(void **state)
{
    closure held = diameter_with("held", "--outside clamp");
    assert_relative(held.value(90, 50, 20), diameter(110, 50, 8), 1e-14);
    assert_true(isnan(held.value(NAN, 50, 2)));
    assert_gradient_matches(&held, (double[]){90, 50, 20});
}

static void linear_continues_along_the_tangent(void **state)
{
    closure tangent = diameter_with("tangent", "--outside linear");
    double edge = diameter(110, 50, 8);
    assert_relative(tangent.value(90, 50, 20), edge * (1 + 1.5 / 10 * -20 + 2.0 / 8 * 12), 1e-13);
    assert_relative(tangent.value(120, 50, 2), diameter(120, 50, 2), 1e-14);
    assert_gradient_matches(&tangent, (double[]){90, 50, 20});
    assert_gradient_matches(&tangent, (double[]){130, 150, 3});
    assert_relative(numerical_slope(&tangent, (double[]){160, 50, 2}, 0, 1e-4),
                    1.5 / 60 * diameter(160, 50, 2), 1e-6);
}

static void si_converts_values_range_and_gradient(void **state)
{
    closure si = diameter_with("si", "--si");
    /* The wall's temperature gets the offset, and the difference does not. */
    assert_relative(si.value(393.15, 30, 2e6), 1e-3 * diameter(120, 30, 2), 1e-13);
    assert_true(si.in_range(110 + 273.15, 20, 0.35 * 1e6) && si.in_range(433.15, 100, 8e6));
    assert_false(si.in_range(120, 30, 2));
    assert_gradient_matches(&si, (double[]){400, 50, 3e6});
    assert_contains(file_text(scratch("si/si.h")), "T_w (K): 383.15 to 433.15");
}

static void inputs_cut_the_formula(void **state)
{
    closure cut = diameter_with("cut", "--inputs Ja");
    assert_contains(file_text(scratch("cut/cut.h")),
                    "double cut(double Ja, double T_w, double q);");
    assert_relative(cut.value(90, 120, 2), diameter(120, 30, 2), 1e-14);
    assert_true(cut.in_range(60, 120, 2) && cut.in_range(300, 120, 2) && !cut.in_range(59, 120, 2));
    assert_fails(try_run("corrfit emit $T/diameter.json --inputs ja -o $T/none"), 2,
                 "did you mean 'Ja'");
    assert_fails(try_run("corrfit emit $T/diameter.json --inputs Ja,dT_sub -o $T/none"), 2,
                 "nothing needs 'dT_sub'");
    run("test ! -e $T/none");
}

static void the_stated_loss_of_float_is_the_real_one(void **state)
{
    write_diameter();
    double stated = number_at(run("corrfit emit $T/diameter.json --float --json -o $T").json,
                              "closures.0.float_loss");
    float (*single)(float, float, float) = find_function(
        load_closures("gcc -std=c89 -Wdouble-promotion -Wconversion", "diameter.c"), "diameter");
    uint64_t seed = 4;
    double worst = 0;
    for (int i = 0; i < 20000; i++) {
        double wall = random_uniform(&seed, 110, 160);
        double subcooling = random_uniform(&seed, 20, 100);
        double flux = random_uniform(&seed, 0.35, 8);
        worst = fmax(worst, fabs(single((float)wall, (float)subcooling, (float)flux) /
                                     diameter(wall, subcooling, flux) -
                                 1));
    }
    assert_relative(stated, worst, 0.3);
    assert_fails(try_run("corrfit emit 'y = 1e60*x' --float -o $T"), 2,
                 "beyond the range of single precision");
}

/* (T - 575)^5, multiplied out: its terms are 10^7 times its value. */
static void a_polynomial_that_cancels_still_equals_eval(void **state)
{
    write_model("quintic",
                "'inputs': [{'name': 'T', 'min': 550, 'max': 600}], 'output': {'name': 'y'},"
                "'formula': 'y = T^5 - 2875*T^4 + 3306250*T^3 - 1901093750*T^2 + 546564453125*T - "
                "62854912109375'");
    scratch_file("quintic.csv", "T\n551.3\n");
    outcome emitted = run("corrfit emit $T/quintic.json --json -o $T");
    assert_true(has_warning(emitted.json, "cancellation"));
    assert_lacks(file_text(scratch("quintic.c")), "pow(");
    double (*quintic)(double) =
        find_function(load_closures("gcc -std=c89 -O2", "quintic.c"), "quintic");
    const char *row = strrchr(run("corrfit eval $T/quintic.json $T/quintic.csv").out, ',');
    assert_relative(quintic(551.3), strtod(row + 1, NULL), 1e-13);
    assert_fails(try_run("corrfit emit $T/quintic.json --float -o $T"), 2,
                 "single precision changes quintic");
}

static void polynomials_are_horner_forms_that_vectorise(void **state)
{
    run("corrfit fit datasets/power-unit.csv --poly 'G_steam ~ N_gross, t_air' --degree 4 --name "
        "steam -o $T/steam.json"
        " && corrfit emit $T/steam.json -o $T");
    const char *source = file_text(scratch("steam.c"));
    assert_lacks(source, "pow");
    const char *end = strstr(source, "int steam_in_range");
    int products = 0;
    for (const char *at = strstr(source, "double steam("); (at = strstr(at + 1, "* ")) && at < end;)
        products++;
    assert_in_range(products, 14, 16); /* 15 terms, and the scaling of two inputs */
    assert_contains(run("gcc -O3 -fPIC -fopt-info-vec-optimized -c $T/steam.c -o $T/steam.o").err,
                    "loop vectorized");

    const char *header = file_text(scratch("steam.h"));
    assert_contains(header, textf("%.64s", run("sha256sum datasets/power-unit.csv").out));
    assert_contains(header, "over 45 points");
    run("mkdir $T/again && cp $T/steam.json $T/again/copy.json && cd $T/again && corrfit emit "
        "copy.json"
        " && cmp steam.c ../steam.c && cmp steam.h ../steam.h");
}

static void blending_is_smooth_and_local(void **state)
{
    const char *formula =
        "'f = if(Re < 2000 or x > 9, 16/Re, 0.079*Re^-0.25) + 0.001*min(y, 3)' --blend 5%";
    closure blended = find_closure(emit_and_load("blended", formula), "blended");
    assert_relative(blended.value(1899, 1, 1), 16.0 / 1899 + 0.001, 1e-14);
    assert_relative(blended.value(2101, 1, 3.16), 0.079 * pow(2101, -0.25) + 0.003, 1e-14);
    assert_relative(blended.value(2000, 1, 0), (0.008 + 0.079 * pow(2000, -0.25)) / 2, 1e-14);
    const double edges[][3] = {
        {1900, 1, 1}, {2000, 1, 2.85}, {2100, 1, 3}, {3000, 9, 3.15}, {3000, 8.55, 1}};
    for (size_t i = 0; i < CF_COUNT(edges); i++) {
        double below[3], above[3];
        const double *at = edges[i];
        blended.gradient(at[0] - 1e-7, at[1] - 1e-9, at[2] - 1e-9, below);
        blended.gradient(at[0] + 1e-7, at[1] + 1e-9, at[2] + 1e-9, above);
        for (size_t k = 0; k < 3; k++)
            assert_near(below[k], above[k], 1e-10);
    }
    assert_gradient_matches(&blended, (double[]){2050, 8.9, 2.9});
    assert_fails(try_run("corrfit emit 'y = if(x > 2, sqrt(x - 2), 0)' --blend 5%% -o $T"), 2,
                 "no value within the band");
}

/* Written branch by branch, the code would double with each definition. */
static void intertwined_switches_stay_small(void **state)
{
    cf_text definitions = {0};
    double expected = 1.5;
    for (int k = 1; k <= 40; k++) {
        cf_text_printf(&definitions, ", 'd%d = if(x > %d, sin(d%d), if(y > 0, cos(d%d), z))'", k, k,
                       k - 1, k - 1);
        expected = 20.5 > k ? sin(expected) : cos(expected);
    }
    write_model("tangle",
                textf("'inputs': [{'name': 'x'}, {'name': 'y'}, {'name': 'z'}], 'output': {'name': "
                      "'f'}, 'formula': 'f = d40', 'definitions': ['d0 = z'%s]",
                      cf_text_string(&definitions)));
    cf_text_free(&definitions);
    closure tangle = find_closure(emit_and_load("tangle", "$T/tangle.json"), "tangle");
    assert_relative(tangle.value(20.5, 1, 1.5), expected, 1e-14);
    assert_true(strlen(file_text(scratch("tangle/tangle.c"))) < 100000);
}

static void only_the_water_properties_in_use_travel(void **state)
{
    write_model(
        "wet",
        "'inputs': [{'name': 'p', 'min': 1e5, 'max': 3e7}, {'name': 'T', 'min': 290, 'max': 350}, "
        "{'name': 'x', 'min': 0, 'max': 1}],"
        "'output': {'name': 'y'}, 'formula': 'y = x*water_tsat(p) + (1 - x)/water_rho(p, T)'");
    closure wet = find_closure(emit_and_load("wet", "$T/wet.json --outside linear"), "wet");
    /* The verification values of IAPWS-IF97, tables 35 and 5. */
    assert_relative(wet.value(1e6, 300, 1), 453.035632, 1e-8);
    assert_relative(wet.value(3e6, 300, 0), 0.100215168e-2, 1e-8);
    double out;
    assert_int_equal(wet.checked(2.5e7, 300, 0.5, &out), 2); /* above the critical pressure */
    assert_gradient_matches(&wet, (double[]){2e6, 360, 0.001});
    assert_lacks(file_text(scratch("wet/wet.c")), "water_mu(");
    run("corrfit emit 'z = water_tsat(p)' -o $T/wet && cd $T/wet && g++ " STRICT
        " -shared -fPIC wet.c z_closure.c -o both.so");

    emit_and_load("fixed", "'y = x*water_tsat(1e6)'");
    const char *source = file_text(scratch("fixed/fixed.c"));
    assert_contains(source, "fixed_tsat = 453.03563");
    assert_lacks(source, "water_");
}

static void limits_on_definitions_belong_to_the_range(void **state)
{
    write_model(
        "limited",
        "'inputs': [{'name': 'u'}, {'name': 'D'}, {'name': 'nu'}], 'output': {'name': 'Nu'},"
        "'definitions': ['Re = u*D/nu'], 'defined_ranges': [{'name': 'Re', 'min': 3000, 'max': "
        "5e6}],"
        "'formula': 'Nu = 0.01*(Re - 1000)'");
    closure limited = find_closure(emit_and_load("limited", "$T/limited.json"), "limited");
    double out;
    assert_true(limited.in_range(1, 0.01, 1e-6));
    assert_int_equal(limited.checked(0.05, 0.01, 1e-6, &out), 1);
    assert_int_equal(limited.checked(1, 0.01, 0, &out), 1);
}

static void the_self_test_notices_a_changed_constant(void **state)
{
    write_diameter();
    const char *build =
        "cd $T/tested && gcc -std=c89 " STRICT " diameter.c diameter_test.c -lm && ./a.out";
    run("corrfit emit $T/diameter.json --self-test -o $T/tested");
    assert_contains(run("%s", build).out, "passed");
    outcome changed =
        try_run("sed -i 's/= 0.002;/= 0.002000001;/' $T/tested/diameter.c && %s", build);
    assert_int_equal(changed.status, 1);
    assert_contains(changed.out, "diameter_batch, call 1");
}

static void several_models_make_one_module(void **state)
{
    write_diameter();
    outcome result = run("corrfit emit $T/diameter.json 'f = min(x, 0.5)/x' 'g = min(x, 1)' "
                         "--prefix wall --json -o $T/module");
    assert_string_equal(run("cd $T/module && echo *").out, "wall.c wall.h\n");
    assert_string_equal(string_at(result.json, "closures.1.functions.3"),
                        "wall_f_closure_gradient");
    void *library = load_closures("gcc -std=c89", "module/wall.c");
    assert_relative(find_closure(library, "wall_diameter").value(120, 30, 2), diameter(120, 30, 2),
                    1e-14);
    assert_fails(try_run("corrfit emit 'f = x' 'f = 2*x' -o $T"), 2, "both define f_closure");
    assert_fails(try_run("corrfit emit 'f = x' 'g = x' --name h -o $T"), 2, "--prefix");
    assert_fails(try_run("corrfit emit 'f = x' --target fortan -o $T"), 2,
                 "did you mean 'fortran'");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(all_five_functions_work),
        cmocka_unit_test(arithmetic_is_in_doubles),
        cmocka_unit_test(clamp_holds_each_input),
        cmocka_unit_test(linear_continues_along_the_tangent),
        cmocka_unit_test(si_converts_values_range_and_gradient),
        cmocka_unit_test(inputs_cut_the_formula),
        cmocka_unit_test(the_stated_loss_of_float_is_the_real_one),
        cmocka_unit_test(a_polynomial_that_cancels_still_equals_eval),
        cmocka_unit_test(polynomials_are_horner_forms_that_vectorise),
        cmocka_unit_test(blending_is_smooth_and_local),
        cmocka_unit_test(intertwined_switches_stay_small),
        cmocka_unit_test(only_the_water_properties_in_use_travel),
        cmocka_unit_test(limits_on_definitions_belong_to_the_range),
        cmocka_unit_test(the_self_test_notices_a_changed_constant),
        cmocka_unit_test(several_models_make_one_module),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
