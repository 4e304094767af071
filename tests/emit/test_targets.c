/* Fortran, Python, COMSOL and Modelica, as far as they can be run here; and users' text in each. */
#include "emit/closures.h"

#include "code/names.h"

static void emit_nusselt(const char *folder, const char *options)
{
    write_model("nusselt", "'inputs': [{'name': 'Re', 'min': 1e4, 'max': 1e6}, {'name': 'Pr', "
                           "'min': 0.6, 'max': 160}],"
                           "'output': {'name': 'Nu'}, 'formula': 'Nu = 0.023*Re^0.8*Pr^0.4'");
    run("corrfit emit $T/nusselt.json %s -o $T/%s", options, folder);
}

/* At Re = 1e5 and Pr = 32, Nu = 0.023 * 1e4 * 4, and its slopes are 0.8 Nu/Re and 0.4 Nu/Pr. */
static void assert_nusselt_numbers(const char *printed, double tolerance)
{
    const double expected[] = {920, 0.00736, 11.5, 0, 920, 1, 230};
    for (size_t i = 0; i < CF_COUNT(expected); i++) {
        char *end;
        assert_relative(strtod(printed, &end), expected[i], tolerance);
        assert_ptr_not_equal(end, printed);
        printed = end;
    }
}

static void fortran_calls_the_closure(void **state)
{
    for (int single = 0; single < 2; single++) {
        emit_nusselt("fortran", single ? "--target fortran --float" : "--target fortran");
        scratch_file(
            "fortran/main.f90",
            textf("use iso_c_binding\nuse nusselt_module\nimplicit none\n"
                  "real(%s) :: re = 1e5, pr = 32, one = 1, slopes(2), nu = 0, many(2)\ninteger :: "
                  "status\n"
                  "call nusselt_gradient(re, pr, slopes)\nstatus = nusselt_checked(re, pr, nu)\n"
                  "call nusselt_batch(2_c_size_t, [re, re], [pr, one], many)\n"
                  "print *, nusselt(re, pr), slopes, status, nu, nusselt_in_range(re, pr), "
                  "many(2)\nend\n",
                  single ? "c_float" : "c_double"));
        outcome result = run("cd $T/fortran && gcc -c nusselt.c && " FORTRAN
                             " nusselt_module.f90 main.f90 nusselt.o && ./a.out");
        assert_nusselt_numbers(result.out, single ? 1e-6 : 1e-14);
    }
}

static void python_works_plain_and_through_c(void **state)
{
    const char *script = "from nusselt import *; print(nusselt(1e5, 32), *nusselt_gradient(1e5, "
                         "32), *nusselt_checked(1e5, 32),"
                         " int(nusselt_in_range(1e5, 32)), nusselt_batch([1e5, 1e5], [32, 1])[1]);"
                         " assert nusselt_checked(500, 1) == (1, None)";
    emit_nusselt("plain", "--target python");
    assert_nusselt_numbers(run("cd $T/plain && $PYTHON -B -c '%s'", script).out, 1e-14);

    emit_nusselt("compiled", "--target python --float");
    const char *advised = "cc -O2 -shared -fPIC nusselt.c -lm -o libnusselt.so";
    assert_fails(try_run("cd $T/compiled && $PYTHON -B -c '%s'", script), 1, advised);
    assert_nusselt_numbers(run("cd $T/compiled && %s && $PYTHON -B -c '%s'", advised, script).out,
                           1e-6);
    assert_fails(
        try_run(
            "cd $T/compiled && $PYTHON -B -c 'import nusselt; nusselt.nusselt_batch([1, 2], [1])'"),
        1, "expected 2 values");
}

static void comsol_dispatches_by_name(void **state)
{
    emit_nusselt("comsol", "--target comsol");
    void *library = load_closures("gcc -std=c89 $T/comsol/nusselt.c", "comsol/nusselt_comsol.c");
    int (*init)(const char *) = find_function(library, "init");
    const char *(*last_error)(void) = find_function(library, "getLastError");
    int (*eval)(const char *, int, const double **, const double **, int, double *, double *) =
        find_function(library, "eval");
    const double *real[] = {(double[]){1e5, 1e5}, (double[]){1, 32}};
    const double *imaginary[] = {NULL, (double[]){0, 1}};
    double out[2], out_imaginary[2] = {1, 1};
    assert_int_equal(init(""), 1);
    assert_int_equal(eval("nusselt", 2, real, NULL, 2, out, out_imaginary), 1);
    assert_relative(out[0], 230, 1e-14);
    assert_near(out_imaginary[1], 0, 0);
    assert_int_equal(eval("nusselt_gradient_Pr", 2, real, NULL, 2, out, NULL), 1);
    assert_relative(out[1], 11.5, 1e-14);
    assert_int_equal(eval("nusselt", 1, real, NULL, 2, out, NULL), 0);
    assert_contains(last_error(), "number of arguments");
    assert_int_equal(eval("other", 2, real, NULL, 2, out, NULL), 0);
    assert_int_equal(eval("nusselt", 2, real, imaginary, 2, out, NULL), 0);
    assert_contains(last_error(), "real arguments");
}

static void modelica_names_what_its_include_defines(void **state)
{
    emit_nusselt("modelica", "--target modelica");
    const char *package = file_text(scratch("modelica/nusselt.mo"));
    assert_contains(package, "external \"C\" result = nusselt(Re, Pr)");
    assert_contains(package, "Include = \"#include \\\"nusselt_modelica.c\\\"\"");
    assert_contains(package, "nusselt_gradient(Re, Pr) * {der_Re, der_Pr}");
    /* A tool includes the file once for each function. */
    scratch_file("modelica/tool.c",
                 "#include \"nusselt_modelica.c\"\n#include \"nusselt_modelica.c\"\n");
    double (*nusselt)(double, double) =
        find_function(load_closures("gcc -std=c89", "modelica/tool.c"), "nusselt");
    assert_relative(nusselt(1e5, 32), 920, 1e-14);
    assert_fails(try_run("corrfit emit $T/nusselt.json --target modelica --float -o $T"), 2,
                 "double");
}

static void substitutes_are_readable(void **state)
{
    static const char *const cases[][2] = {{"ρ_l", "rho_l"},
                                           {"ΔT", "Delta_T"},
                                           {"Тст", "Tst"},
                                           {"Größe", "Groesse"},
                                           {"温度", "u6e29_u5ea6"},
                                           {"Mass Flux", "Mass_Flux"},
                                           {"Mass-Flux", "Mass_Flux_2"},
                                           {"int", "int_"},
                                           {"__LINE__", "LINE"},
                                           {"2nd", "x_2nd"},
                                           {"*/", "x"},
                                           {"gamma", "gamma"},
                                           {"powf", "powf_"},
                                           {"CO₂ %", "CO2_percent"}};
    cf_arena arena = {0};
    cf_scope scope = {.arena = &arena, .language = CF_LANGUAGE_C};
    for (size_t i = 0; i < CF_COUNT(cases); i++)
        assert_string_equal(cf_scope_add(&scope, cases[i][0]), cases[i][1]);
    cf_arena_release(&arena);
}

static void awkward_names_compile_everywhere(void **state)
{
    const char *formula = "'y = gamma + y1*j0 + int - T/t + lambda*n + i^out + grad + pow + real + "
                          "end*flow + t1*sin(t1)^2"
                          " + NAN + linux + state + c_double + math + y_closure + "
                          "y_closure_in_range + min(y_closure_min, water_tsat)"
                          " + result + ρ + rho + `a b`*`pi`*pi'";
    run("corrfit emit %s " ALL_TARGETS " -o $T/awkward", formula);
    build_everything("awkward");
    static const char *const names[] = {
        "gamma", "main", "lambda", "flow", "k", "'../a b'", "$(printf 'long%.0s' $(seq 40))"};
    for (size_t i = 0; i < CF_COUNT(names); i++) {
        run("corrfit emit 'y = k*x' --name %s " ALL_TARGETS " -o $T/named%zu", names[i], i);
        build_everything(textf("named%zu", i));
    }
}

static void text_stays_in_its_comment(void **state)
{
    const char *text = "*/ #error /* ?\?/\\n#error \\u0022\\u0022\\u0022; "
                       "print(\\u0027escaped\\u0027) \\u202e \\r x \\\\";
    write_model("hostile",
                textf("'inputs': [{'name': '%s', 'unit': '%s', 'min': 1, 'max': 2}], 'output': "
                      "{'name': 'y', 'unit': '%s'},"
                      "'definitions': ['u (*/ #error /* \\\\) = 2*`%s`'], 'formula': 'y = u*u',"
                      "'warnings': [{'code': 'x', 'message': '%s'}], 'provenance': {'data': "
                      "[{'name': 'a\\n#error *', 'sha256': '%s'}]}",
                      text, text, text, text, text, text));
    run("corrfit emit $T/hostile.json " ALL_TARGETS " -o $T/hostile");
    build_everything("hostile");
}

static void every_catalogue_entry_passes_its_self_test(void **state)
{
    outcome result = run(
        "mkdir $T/catalog && cd $T/catalog && corrfit emit $(corrfit catalog --json | $PYTHON -c "
        "'import json, sys; print(*(\"catalog:\" + e[\"name\"] for e in "
        "json.load(sys.stdin)[\"entries\"]))')"
        " --prefix published " ALL_TARGETS " --json");
    assert_true(json_array_size(cf_json_at(result.json, "closures")) > 25);
    build_everything("catalog");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(fortran_calls_the_closure),
        cmocka_unit_test(python_works_plain_and_through_c),
        cmocka_unit_test(comsol_dispatches_by_name),
        cmocka_unit_test(modelica_names_what_its_include_defines),
        cmocka_unit_test(substitutes_are_readable),
        cmocka_unit_test(awkward_names_compile_everywhere),
        cmocka_unit_test(text_stays_in_its_comment),
        cmocka_unit_test(every_catalogue_entry_passes_its_self_test),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
