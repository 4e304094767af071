/* Kinetics models in eval, audit and emit. */
#include "kinetics/curves.h"

#include "kinetics/kinetics.h"

static const char *write_model(const char *name, const char *scheme, const char *steps)
{
    return scratch_file(
        textf("%s.json", name),
        textf("{\"format\": 1, \"kind\": \"kinetics\", \"name\": \"%s\", \"inputs\": [{\"name\": "
              "\"temperature\", \"unit\": \"K\", \"min\": 400, \"max\": 900}], \"output\": "
              "{\"name\": \"mass\"}, "
              "\"scheme\": \"%s\", \"steps\": [%s]}",
              name, scheme, steps));
}

static double last_number(const char *text)
{
    return strtod(strrchr(text, ',') + 1, NULL);
}

static void eval_follows_any_programme_from_a_few_rows(void **state)
{
    write_model("wall", "parallel", "{\"A\": 2e8, \"E\": 130e3, \"n\": 1, \"weight\": 0.65}");
    scratch_file("programme.csv", "t (min),T (degC)\n0,150\n10,330\n25,330\n30,200\n");
    const known_step *step = &wall.steps[0];
    double theta = reduced_time(step, 423.15, 603.15, 600) +
                   reduced_time(step, 603.15, 603.15, 900) +
                   reduced_time(step, 603.15, 473.15, 300);
    assert_near(last_number(run("corrfit eval $T/wall.json $T/programme.csv").out),
                1 + 0.65 * expm1(-theta), 1e-9);
}

static void audit_weighs_runs_and_cuts_the_range_as_the_fit_did(void **state)
{
    uint64_t seed = 2;
    for (int i = 1; i <= 3; i++) {
        known_run *measured = linear_run(&wall, 400, 900, 1000.0 * i * i, 300 * (size_t)i);
        add_noise(measured, 1e-3 * i, 0, &seed);
        write_run(textf("run%d.csv", i), measured);
    }
    json_t *result =
        run("corrfit kinetics $T/run?.csv --range 450:800 --steps 1 -o $T/fit.json --json").json;
    double squares = 0;
    for (int i = 0; i < 3; i++)
        squares += pow(number_at(result, textf("runs.%d.rmse", i)), 2) / 3;
    assert_relative(number_at(result, "statistics.rmse"), sqrt(squares), 1e-12);
    json_t *audit = run("corrfit audit $T/run?.csv $T/fit.json --json").json;
    assert_relative(number_at(audit, "models.0.statistics.rmse"), sqrt(squares), 1e-12);
    assert_near(number_at(audit, "models.0.statistics.n"), number_at(result, "statistics.n"), 0);

    scratch_file("flash.csv", "t (s),T (K)\n0,450\n0.5,790\n1,790\n");
    assert_contains(run("corrfit eval $T/fit.json $T/flash.csv").err, "times faster");
}

/* Prints the mass after a ramp and a hold. Then drives the closure with wild steps while
 * floating-point exceptions are recorded, and fails on any that is raised or any bound that breaks.
 */
static const char host[] =
    "#include \"wild.h\"\n#include <fenv.h>\n#include <math.h>\n#include <stdio.h>\n"
    "int main(void) {\n"
    "    wild_state s; double mass, before, rates[5], by_alpha[25], by_T[5]; int i, j, k;\n"
    "    wild_reset(&s); wild_step(&s, 400, 620, 1320);\n"
    "    printf(\",%.17g\\n\", wild_step(&s, 620, 620, 300));\n"
    "    for (k = 0; k < 12; k++) for (wild_reset(&s), before = 1, i = 0; i < 14; i++) {\n"
    "        double T = 100 + 170 * ((i * 5 + k) % (2 + i));\n"
    "        wild_rates(T, s.alpha, rates); wild_jacobian(T, s.alpha, by_alpha, by_T);\n"
    "        mass = wild_step(&s, T, T + 9 * (i % 3), pow(10, (i * 7 + k) % 25 - 12));\n"
    "        if (!(mass <= before && mass >= 0) || mass != wild_mass(s.alpha)) return 1;\n"
    "        for (j = 0; j < 5; j++) if (!(s.alpha[j] >= 0 && s.alpha[j] <= 1 && rates[j] >= 0)) "
    "return 2;\n"
    "        before = mass;\n"
    "    }\n"
    "    if (fabs(wild_step(&s, 2000, 2000, 1e300) - RESIDUE) > 1e-12) return 3;\n"
    "    return fetestexcept(FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW) ? 4 : 0;\n"
    "}\n";

static void check_generated(const char *scheme, const char *const reactions[5], double residue)
{
    const char *steps = "";
    for (int i = 0; i < 5; i++)
        steps = textf("%s%s{\"A\": %g, \"E\": %d, \"weight\": 0.18, \"reaction\": %s}", steps,
                      i ? "," : "", 2e6 * pow(6, i), 110000 + 10000 * i, reactions[i]);
    write_model("wild", scheme, steps);
    scratch_file("host.c", host);
    scratch_file("programme.csv", "t (s),T (K)\n0,400\n1320,620\n1620,620\n");
    outcome hosted =
        run("cd $T && corrfit emit wild.json -o code --self-test > /dev/null && cd code && "
            "cc -std=c89 -pedantic -Wall -Wextra -Werror -c wild.c && "
            "c++ -x c++ -pedantic -Wall -Wextra -Werror -fsyntax-only wild.c && "
            "cc wild_test.c wild.o -lm -o self-test && ./self-test > /dev/null && "
            "cc -I. -DRESIDUE=%.17g ../host.c wild.o -lm -o host && ./host",
            residue);
    assert_near(last_number(hosted.out),
                last_number(run("corrfit eval $T/wild.json $T/programme.csv").out), 1e-12);
}

static void generated_code_matches_eval_and_survives_any_step(void **state)
{
    static const char *const first[] = {"\"order\", \"n\": 0.5", "\"avrami\", \"n\": 2.5", "\"D2\"",
                                        "\"contracting\", \"n\": 3", "\"order\", \"n\": 2"};
    static const char *const second[] = {"\"D1\"", "\"power\", \"n\": 2", "\"D3\"", "\"D4\"",
                                         "\"sestak-berggren\", \"n\": 1.3, \"m\": 0.4"};
    const char *shared = "\"order\", \"n\": 1.5";
    check_generated("parallel", first, 0.1);
    check_generated("parallel", second, 0.1);
    check_generated("series", first, 0.1);
    check_generated("series", second, 0.1);
    check_generated("competing", (const char *const[]){shared, shared, shared, shared, shared},
                    0.82);
}

static void damaged_models_are_refused(void **state)
{
    static const char *const cases[][3] = {
        {"parallel", "", "1 to 5 steps"},
        {"sideways", "{}", "'sideways'"},
        {"parallel", "{\"A\": -1, \"E\": 1e5, \"n\": 1, \"weight\": 1}", "steps.0.A"},
        {"parallel", "{\"A\": 1, \"n\": 1, \"weight\": 1}", "steps.0.E"},
        {"parallel", "{\"A\": 1, \"E\": 1, \"n\": 0, \"weight\": 1, \"reaction\": \"avrami\"}",
         "steps.0.n"},
        {"series",
         "{\"A\": 1, \"E\": 1, \"n\": 1, \"weight\": 1}, {\"A\": 1, \"E\": 1, \"n\": 1, "
         "\"weight\": 1}",
         "more than the whole"},
        {"competing",
         "{\"A\": 1, \"E\": 1, \"n\": 1, \"weight\": 1}, {\"A\": 1, \"E\": 1, \"n\": 2, "
         "\"weight\": 0}",
         "share one reactant"}};
    for (size_t i = 0; i < CF_COUNT(cases); i++)
        assert_fails(
            try_run("corrfit emit %s -o $T/none", write_model("bad", cases[i][0], cases[i][1])), 2,
            cases[i][2]);
}

static void tables_made_in_memory_serve_as_runs(void **state)
{
    cf_arena arena = {0};
    const cf_table *tables[2];
    for (size_t i = 0; i < 2; i++) {
        const known_run *known = ramp(&wall, i ? 5 : 25);
        cf_table *table = cf_table_own(&arena, cf_table_create(known->count));
        cf_table_add_numbers(table, "t", "s", known->time);
        cf_table_add_numbers(table, "T", "K", known->temperature);
        cf_table_add_numbers(table, "m", "", known->mass);
        tables[i] = table;
    }
    cf_args args = {0};
    cf_result *result = NULL;
    cf_error error;
    assert_ok(cf_method_run(&cf_kinetics_method,
                            &(cf_job){.args = &args, .tables = tables, .table_count = 2}, true,
                            &result, &error),
              &error);
    assert_recovered(result->json, &wall, 1e-4);
    size_t figures = 0;
    for (size_t i = 0; i < result->doc.count; i++)
        figures += result->doc.blocks[i].type == CF_BLOCK_FIGURE;
    assert_int_equal(figures, 5); /* mass, rate, errors, E(alpha) and Kissinger's plot */
    cf_result_free(result);
    cf_arena_release(&arena);
}

static void the_simulated_runs_are_as_their_script_makes_them(void **state)
{
    run("mkdir $T/made && sh datasets/tga-simulated/make.sh $T/made && cd datasets/tga-simulated "
        "&& "
        "for file in *.csv; do cmp $file $T/made/$file || exit 1; done");
    json_t *result =
        run("corrfit kinetics datasets/tga-simulated/wall-*.csv --steps 1 --json").json;
    assert_near(number_at(result, "steps.0.E"), 130e3,
                3 * number_at(result, "parameters.E1.stderr"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(eval_follows_any_programme_from_a_few_rows),
        cmocka_unit_test(audit_weighs_runs_and_cuts_the_range_as_the_fit_did),
        cmocka_unit_test(generated_code_matches_eval_and_survives_any_step),
        cmocka_unit_test(damaged_models_are_refused),
        cmocka_unit_test(tables_made_in_memory_serve_as_runs),
        cmocka_unit_test(the_simulated_runs_are_as_their_script_makes_them)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
