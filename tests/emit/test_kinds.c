/* Every option either works for a model with a state, or is refused. */
#include "emit/closures.h"

static const char *const kinds[] = {"kinetics", "step", "volterra"};

static int fit_models(void **state)
{
    run("corrfit kinetics datasets/tga-simulated/wall-*.csv --steps 1 -o $T/kinetics.json");
    run("corrfit step datasets/exchanger/flow-steps.csv --input D --output i -o $T/step.json");
    run("corrfit volterra datasets/exchanger/flow-pulses.csv --input D --output i --degree 2 -o "
        "$T/volterra.json");
    return 0;
}

static void all_kinds_share_a_module_and_pass_its_self_test(void **state)
{
    const char *models = "$T/kinetics.json $T/step.json $T/volterra.json 'y = 2*x'";
    run("sed -i 's/\"i_closure\"/\"kernels\"/' $T/volterra.json");
    run("corrfit emit %s --prefix plant --si --self-test --target fortran,python,modelica -o "
        "$T/together",
        models);
    build_everything("together");
    run("corrfit emit %s --prefix plant --float --self-test --target fortran,python -o $T/single",
        models);
    build_everything("single");
    run("corrfit emit $T/step.json $T/volterra.json --prefix plant --outside clamp --self-test "
        "--target fortran,python -o $T/held");
    build_everything("held");
    run("corrfit emit $T/kinetics.json " ALL_TARGETS " -o $T/rates");
    build_everything("rates");
}

static void other_options_are_refused(void **state)
{
    static const char *const options[] = {"--outside linear", "--blend 5%", "--inputs Ja"};
    for (size_t kind = 0; kind < CF_COUNT(kinds); kind++)
        for (size_t k = 0; k < CF_COUNT(options); k++)
            assert_fails(try_run("corrfit emit $T/%s.json %s -o $T/none", kinds[kind], options[k]),
                         2, textf("not offered for a %s model", kinds[kind]));
    assert_fails(try_run("corrfit emit $T/step.json --target comsol -o $T/none"), 2,
                 "keeps a state");
    run("test ! -e $T/none");
}

/* Ten samples at rest, then ten at a higher flow, through each language's form of the state. */
static void the_state_works_in_every_language(void **state)
{
    run("corrfit emit $T/step.json --name plant --target fortran,python,modelica -o $T/state && cd "
        "$T/state"
        " && gcc -c -fPIC plant.c && gcc -shared plant.o -lm -o libplant.so");
    scratch_file("state/main.c",
                 "#include \"plant.h\"\n#include <stdio.h>\n"
                 "int main(void) { plant_state s; double y = 0; plant_reset(&s);\n"
                 "for (int k = 0; k < 20; k++) y = plant_step(&s, k < 10 ? 0.16 : 0.17);\n"
                 "printf(\"%.17g\", y); }\n");
    scratch_file(
        "state/tool.c",
        "#include \"plant_modelica.c\"\n#include <stdio.h>\n"
        "int main(void) { static double s[2][9999]; double y = 0; plant_reset_modelica(s[0]);\n"
        "for (int k = 0; k < 20; k++) y = plant_step_modelica(s[k % 2], s[1 - k % 2], k < 10 ? "
        "0.16 : 0.17);\n"
        "printf(\"%.17g\", y); }\n");
    scratch_file("state/main.f90",
                 "use plant_module\ntype(plant_state) :: s\nreal(8) :: y\ncall plant_reset(s)\n"
                 "do k = 1, 20\ny = plant_step(s, merge(0.16d0, 0.17d0, k <= 10))\nend do\nprint "
                 "*, y\nend\n");
    double expected = strtod(run("cd $T/state && gcc main.c plant.o -lm && ./a.out").out, NULL);
    assert_true(expected > 580 && expected < 620); /* on the way from 100/0.16 to 100/0.17 kJ/kg */
    static const char *const others[] = {
        "gcc tool.c -lm && ./a.out", "gfortran plant_module.f90 main.f90 plant.o && ./a.out",
        "$PYTHON -B -c 'from plant import *; s = plant_state(); plant_reset(s); "
        "print([plant_step(s, flow) for flow in 10*[0.16] + 10*[0.17]][-1])'"};
    for (size_t k = 0; k < CF_COUNT(others); k++)
        assert_relative(strtod(run("cd $T/state && %s", others[k]).out, NULL), expected, 1e-15);
}

static void each_equation_of_a_file_gets_a_closure(void **state)
{
    run("corrfit fit datasets/power-unit.csv --model 'G_steam = a + b*N_gross' --model 'N_net = c "
        "+ d*P_th' -o $T/pair.json");
    outcome both = run("corrfit emit $T/pair.json --json -o $T/pair");
    assert_string_equal(string_at(both.json, "closures.1.inputs.0.name"), "P_th");
    outcome one = run("corrfit emit $T/pair.json:N_net --json -o $T/one");
    assert_int_equal(json_array_size(cf_json_at(one.json, "closures")), 1);
    run("cmp $T/one/N_net_closure.c $T/pair/N_net_closure.c");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(all_kinds_share_a_module_and_pass_its_self_test),
        cmocka_unit_test(other_options_are_refused),
        cmocka_unit_test(the_state_works_in_every_language),
        cmocka_unit_test(each_equation_of_a_file_gets_a_closure),
    };
    return cmocka_run_group_tests(tests, fit_models, NULL);
}
