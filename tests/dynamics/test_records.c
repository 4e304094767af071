/* Records as laboratories write them, model files as people damage them, and generated code. */
#include "dynamics/dynamics.h"
#include "dynamics/transients.h"

enum { ROWS = 400 };
static const char *const COMMANDS[] = {"step", "volterra"};

static void bad_records_get_a_place_and_a_cause(void **state)
{
    static const char *const cases[][2] = {
        {"t,u,y\n0,0,0\n1,1,0\n2,1,1\n1.5,1,2\n4,1,2\n",
         "bad.csv:5: time runs backwards: t goes from 2 to 1.5"},
        {"t,u,y\n0,0,3\n1,1,3\n2,1,3\n3,0,3\n4,1,3\n", "the output 'y' is constant"},
        {"t,u,y\n0,0,0\n1,1,1\n", "only 2 values of 'y'"},
        {"t,u,y\n0,0,0\n1,0,1\n2,0,2\n3,0,2\n4,0,2\n", "'u' never moves"},
        {"t,u,y\n0,0,0\n0,1,1\n0,0,2\n0,1,2\n1,0,2\n1,0,3\n", "time stands still"},
        {"t,u,y\n0,0,0\n1,1,1\n2,1,1e200\n3,0,2\n4,0,2\n", "too extreme"},
        {"t,u,Why\n0,0,0\n", "'y'"},
    };
    for (size_t c = 0; c < CF_COUNT(COMMANDS); c++) {
        for (size_t k = 0; k < CF_COUNT(cases); k++)
            assert_fails(try_run("corrfit %s %s --input u --output y", COMMANDS[c],
                                 scratch_file("bad.csv", cases[k][0])),
                         2, cases[k][1]);
        assert_fails(try_run("corrfit %s $T/bad.csv --input u", COMMANDS[c]), 2,
                     "the data has t, u, Why");
        assert_fails(try_run("corrfit %s $T/bad.csv --input u --output u", COMMANDS[c]), 2,
                     "named twice");
    }
}

/* A lag of 8 s on levels that change every 12 s, seen at the given times. */
static const char *sampled(const char *name, double interval, size_t skip_every)
{
    double t[ROWS], u[ROWS], y[ROWS];
    double level = 0, state = 0;
    uint64_t seed = (uint64_t)(100 * interval);
    size_t rows = 0;
    for (size_t k = 0; k < ROWS; k++) {
        const bool changes = k > 0 && fmod((double)k * interval, 12) == 0;
        level = changes ? random_uniform(&seed, -1, 1) : level;
        t[rows] = (double)k * interval;
        u[rows] = level;
        y[rows] = 2 * state;
        rows += changes || k == 0 || k % skip_every != 3;
        state = level + (state - level) * exp(-interval / 8);
    }
    return RECORD(name, "t (s),u,y (K)", rows, t, u, y);
}

static void other_steps_and_gaps_are_resampled(void **state)
{
    const char *even = sampled("even.csv", 1, 1);
    const outcome fit =
        run("corrfit volterra %s %s --input u --output y --degree 1 -o $T/m.json --json",
            sampled("gaps.csv", 1, 7), sampled("fine.csv", 0.25, 1));
    assert_true(has_warning(fit.json, "resampled"));
    assert_near(number_at(fit.json, "time.step"), 1, 0);
    assert_relative(number_at(fit.json, "amplitudes.0.gain"), 2, 0.005);
    assert_near(number_at(audited(textf("%s $T/m.json", even)), "max_abs"), 0, 0.005);
    assert_near(number_at(audited(textf("%s $T/m.json", sampled("coarse.csv", 3, 1))), "max_abs"),
                0, 0.005);
    assert_near(
        number_at(audited("$T/fine.csv $T/m.json --unit t=ms --unit y=mK --warmup 9"), "max_abs"),
        0, 15);
    assert_contains(run("corrfit eval $T/m.json $T/fine.csv").err, "resampled at a step of 1");
    assert_false(has_warning(
        run("corrfit volterra %s --input u --output y --degree 1 --json", even).json, "resampled"));
}

static void repeated_times_missing_cells_and_row_counters_are_handled(void **state)
{
    run("awk -F, -v OFS=, 'NR == 1 { print $0, \"record\"; next } NR == 14 { print $1, 0, $3, 0 } "
        "NR == 30 { $2 = \"\" } NR == 40 { $3 = \"\" } { print $0, NR }' %s > $T/untidy.csv",
        sampled("even.csv", 1, 1));
    for (size_t c = 0; c < CF_COUNT(COMMANDS); c++) {
        const json_t *model =
            run("corrfit %s $T/untidy.csv --input u --output y --json", COMMANDS[c]).json;
        assert_true(has_warning(model, "repeated-time") && has_warning(model, "rows-skipped"));
        assert_near(number_at(model, "statistics.n"), ROWS - 2, 0);
        assert_near(number_at(model, "statistics.max_abs"), 0, 0.005);
    }
}

static void a_free_run_sees_no_output_after_its_warmup(void **state)
{
    run("corrfit volterra %s --input u --output y --degree 1 -o $T/m.json",
        sampled("even.csv", 1, 1));
    run("awk -F, -v OFS=, 'NR == 1 || NR > 100' $T/even.csv > $T/cut.csv; "
        "awk -F, -v OFS=, 'NR > 11 { $3 = 99 } 1' $T/cut.csv > $T/spoilt.csv");
    const cf_table *cut = evaluated("$T/m.json $T/cut.csv --warmup 10");
    const cf_table *spoilt = evaluated("$T/m.json $T/spoilt.csv --warmup 10");
    assert_near(
        largest_difference(values_of(cut, "predicted"), values_of(spoilt, "predicted"), cut->rows),
        0, 0);
    assert_near(largest_difference(values_of(cut, "predicted"), values_of(cut, "y"), cut->rows), 0,
                1e-4);

    const cf_table *both = evaluated("$T/m.json $T/even.csv $T/cut.csv --warmup 10");
    assert_near(largest_difference(values_of(both, "predicted") + ROWS, values_of(cut, "predicted"),
                                   cut->rows),
                0, 0);
    assert_fails(try_run("cut -d, -f1,2 $T/cut.csv | corrfit eval $T/m.json - --warmup 5"), 2,
                 "needs measured values");
}

static bool stop_at_once(void *reports, const char *task, double share)
{
    ++*(int *)reports;
    return false;
}

static void tables_in_memory_work_and_work_can_be_stopped(void **state)
{
    const cf_method *const methods[] = {&cf_step_method, &cf_volterra_method};
    cf_arena arena = {0};
    cf_error error;
    double u[ROWS], y[ROWS], runs[ROWS];
    for (size_t k = 0; k < ROWS; k++) {
        runs[k] = k >= ROWS / 2;
        u[k] = k % (ROWS / 2) < 10 ? 0 : runs[k] ? -2 : 1;
    }
    lagged(u, 0.9, 2, y, ROWS / 2);
    lagged(u + ROWS / 2, 0.9, 2, y + ROWS / 2, ROWS / 2);
    cf_table *table = cf_table_own(&arena, cf_table_create(ROWS));
    cf_table_add_numbers(table, "run", "", runs);
    cf_table_add_numbers(table, "u", "", u);
    cf_table_add_numbers(table, "y", "", y);
    for (size_t m = 0; m < CF_COUNT(methods); m++) {
        cf_args args = {0};
        cf_result *result = NULL;
        assert_ok(cf_args_parse(&args, &arena,
                                (const cf_option *const[]){methods[m]->options, NULL},
                                (const char *const[]){"input=u", "output=y", NULL}, &error),
                  &error);
        const cf_job job = {
            .args = &args, .tables = (const cf_table *const[]){table}, .table_count = 1};
        assert_ok(cf_method_run(methods[m], &job, true, &result, &error), &error);
        assert_near(number_at(result->json, "statistics.max_abs"), 0, 1e-5);
        assert_int_equal(json_array_size(cf_json_at(result->json, "records")), 2);
        cf_result_free(result);
        int reports = 0;
        args.progress = &(cf_progress){stop_at_once, &reports};
        assert_int_equal(cf_method_run(methods[m], &job, false, &result, &error), CF_INTERRUPTED);
        assert_int_equal(reports, 1);
    }
    cf_arena_release(&arena);
}

/* A model of each form, as MODEL.json: with two lags and a delay, lag by lag, and in filters with a
 * delay, a limit and feedback. */
static const char *const MODELS[] = {"lags", "kernels", "filters"};

static int make_models(void **state)
{
    run(EXCHANGER " wandering --rows 300 > $T/plain.csv && awk -F, -v OFS=, '{ kept[NR] = $4 } "
                  "NR > 1 { $4 = NR > 8 ? kept[NR - 7] : 625; if ($4 > 760) $4 = 760 } 1' "
                  "$T/plain.csv > $T/late.csv");
    run("corrfit step datasets/exchanger/flow-steps.csv --where 't < 125' --input D --output i "
        "--order 2 --name m -o $T/lags.json");
    run("corrfit plan pulses --input 'D (kg/s)=0.16' --input 'Q (kW)=100' --amplitude 30%% "
        "--horizon 6 | " EXCHANGER
        " - | corrfit volterra - --input D,Q --output i --name m -o $T/kernels.json");
    const json_t *filters =
        run("corrfit volterra $T/late.csv --input D,Q --output i --degree 2 --feedback on "
            "--saturation :760 --name m -o $T/filters.json --json")
            .json;
    assert_true(number_at(filters, "expansion.inputs.0.delay") > 0);
    assert_non_null(cf_json_at(filters, "expansion.feedback.max"));
    return 0;
}

static void generated_code_reproduces_eval(void **state)
{
    scratch_file("host.c", "#include <stdio.h>\n#include \"m.h\"\n"
                           "int main(void) {\n"
                           "    m_state state; double t, flow, heat, rise;\n"
                           "    m_reset(&state); puts(\"host\");\n"
                           "    while (scanf(\"%lf,%lf,%lf,%lf\", &t, &flow, &heat, &rise) == 4)\n"
                           "        printf(\"%.17g\\n\", m_step(&state, INPUTS));\n"
                           "    return 0;\n}\n");
    for (size_t m = 0; m < CF_COUNT(MODELS); m++) {
        const char *strict = "-pedantic -Wall -Wextra -Werror";
        run("cd $T && corrfit emit %s.json -o code && c++ %s -fsyntax-only -x c++ code/m.c && "
            "cc -std=c89 %s -Icode -DINPUTS=%s host.c code/m.c -o host && "
            "awk 'NR == 1 || NR > 60' late.csv > cut.csv && tail -n +2 cut.csv | ./host > host.csv",
            MODELS[m], strict, strict, m == 0 ? "flow" : "flow,heat");
        const cf_table *table = evaluated(textf("$T/%s.json $T/cut.csv", MODELS[m]));
        assert_near(largest_difference(values_of(load_table("host.csv"), "host"),
                                       values_of(table, "predicted"), table->rows),
                    0, 625e-12);
        run("cd $T && rm -rf float && corrfit emit %s.json -o float --float --si --outside clamp "
            "--self-test && "
            "cc -std=c89 %s float/*.c -lm -o self-test && ./self-test",
            MODELS[m], strict);
    }
}

/* Replaces the first two of each list, and every key, by values of other kinds and sizes. */
static void damage_within(json_t *root, json_t *node, size_t *refused)
{
    static const char *const junk[] = {"null", "\"x\"", "-1", "1e9", "0", "[]", "0.5"};
    void *entry = json_object_iter(node);
    for (size_t index = 0; entry || (index < 2 && index < json_array_size(node)); index++) {
        json_t *value =
            json_incref(entry ? json_object_iter_value(entry) : json_array_get(node, index));
        for (size_t k = 0; k <= CF_COUNT(junk); k++) {
            json_t *other = k < CF_COUNT(junk) ? json_loads(junk[k], JSON_DECODE_ANY, NULL) : value;
            entry ? json_object_iter_set_new(node, entry, other)
                  : json_array_set_new(node, index, other);
            cf_arena arena = {0};
            cf_model *model = NULL;
            cf_error error;
            cf_prediction prediction;
            json_t *warnings = json_array();
            static const cf_table *table;
            table = table ? table : load_table("few.csv");
            const cf_evaluation evaluation = {table, &(cf_args){0}, &arena, cf_units_new(&arena),
                                              &warnings};
            cf_status status = cf_model_from_json(root, "m.json", &model, &error);
            if (status == CF_OK)
                status = cf_model_predict_rows(model, &evaluation, &prediction, &error);
            assert_true(status == CF_OK || (status == CF_BAD_INPUT && *error.cause));
            *refused += status != CF_OK;
            cf_model_free(model);
            json_decref(warnings);
            cf_arena_release(&arena);
        }
        damage_within(root, value, refused);
        entry = entry ? json_object_iter_next(node, entry) : NULL;
    }
}

static void damaged_model_files_are_refused_or_run(void **state)
{
    scratch_file("few.csv", "t,D,Q\n0,0.16,100\n1,0.17,90\n2,0.17,90\n");
    for (size_t m = 0; m < CF_COUNT(MODELS); m++) {
        json_t *root = json_load_file(scratch(textf("%s.json", MODELS[m])), 0, NULL);
        size_t refused = 0;
        damage_within(root, root, &refused);
        assert_true(refused > 60);
        json_decref(root);
    }
    assert_fails(try_run("sed 's/\"step\": 1.0/\"step\": 0/' $T/lags.json > $T/zero.json; corrfit "
                         "eval $T/zero.json $T/few.csv"),
                 2, "zero.json: the keys 'time.step' and 'noise' must be positive");
}

static void a_nonlinear_model_warns_when_driven_to_new_outputs(void **state)
{
    run("corrfit volterra $T/plain.csv --where 't < 150' --input D,Q --output i --degree 2 -o "
        "$T/short.json");
    const json_t *model = run("cat $T/short.json").json;
    cf_text corner = {0};
    cf_text_printf(&corner, "t,D,Q\n");
    for (int t = 0; t < 40; t++)
        cf_text_printf(&corner, "%d,%.17g,%.17g\n", t, number_at(model, "inputs.0.min"),
                       number_at(model, "inputs.1.max"));
    assert_contains(
        run("corrfit eval $T/short.json %s", scratch_file("corner.csv", corner.bytes)).err,
        "drive it beyond");
    assert_string_equal(run("corrfit eval $T/short.json $T/plain.csv --where 't < 150'").err, "");
    cf_text_free(&corner);
}

static void results_do_not_depend_on_threads(void **state)
{
    const char *fit = "corrfit volterra $T/plain.csv --input D,Q --output i --degree 2 --json";
    assert_string_equal(run("OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 %s", fit).out,
                        run("OMP_NUM_THREADS=3 OPENBLAS_NUM_THREADS=3 %s", fit).out);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(bad_records_get_a_place_and_a_cause),
        cmocka_unit_test(other_steps_and_gaps_are_resampled),
        cmocka_unit_test(repeated_times_missing_cells_and_row_counters_are_handled),
        cmocka_unit_test(a_free_run_sees_no_output_after_its_warmup),
        cmocka_unit_test(tables_in_memory_work_and_work_can_be_stopped),
        cmocka_unit_test(generated_code_reproduces_eval),
        cmocka_unit_test(damaged_model_files_are_refused_or_run),
        cmocka_unit_test(a_nonlinear_model_warns_when_driven_to_new_outputs),
        cmocka_unit_test(results_do_not_depend_on_threads),
    };
    return cmocka_run_group_tests(tests, make_models, NULL);
}
