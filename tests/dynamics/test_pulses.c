/* Planning pulses, and the kernels that they give. */
#include "dynamics/transients.h"

enum { MEMORY = 9, INPUTS = 2 };

/* y = 7 + sum linear x + sum quadratic x x, in deviations from u = 2 and v = -1. */
typedef struct quadratic_plant {
    double linear[INPUTS][MEMORY];
    double quadratic[INPUTS][INPUTS][MEMORY][MEMORY]; /* [1][0] stays zero */
} quadratic_plant;

static const double LEVELS[INPUTS] = {2, -1};
static const char PLAN[] = "corrfit plan pulses --input u=2 --input v=-1 --amplitude u=0.5,v=20% ";

static quadratic_plant random_plant(uint64_t seed)
{
    quadratic_plant plant = {0};
    for (size_t a = 0; a < INPUTS; a++)
        for (size_t p = 0; p < MEMORY; p++) {
            plant.linear[a][p] = random_normal(&seed);
            for (size_t b = a; b < INPUTS; b++)
                for (size_t q = 0; q < MEMORY; q++)
                    plant.quadratic[a][b][p][q] =
                        a == b && q < p ? plant.quadratic[a][a][q][p] : random_normal(&seed);
        }
    return plant;
}

/* The output at `row` of a record that begins at `first`. */
static double respond(const quadratic_plant *plant, const double *const *inputs, size_t first,
                      size_t row)
{
    double sum = 7;
    for (size_t a = 0; a < INPUTS; a++)
        for (size_t p = 0; p < MEMORY && p <= row - first; p++) {
            const double x = inputs[a][row - p] - LEVELS[a];
            sum += plant->linear[a][p] * x;
            for (size_t b = a; b < INPUTS; b++)
                for (size_t q = 0; q < MEMORY && q <= row - first; q++)
                    sum += plant->quadratic[a][b][p][q] * x * (inputs[b][row - q] - LEVELS[b]);
        }
    return sum;
}

/* Runs the plan on the plant, into family.csv. */
static void run_plan(const quadratic_plant *plant, const char *options)
{
    run("%s %s -o $T/plan.csv", PLAN, options);
    const cf_table *plan = load_table("plan.csv");
    const double *inputs[] = {values_of(plan, "u"), values_of(plan, "v")};
    const double *time = values_of(plan, "t");
    double output[MOST_SAMPLES];
    assert_true(plan->rows <= MOST_SAMPLES);
    for (size_t row = 0; row < plan->rows; row++)
        output[row] = respond(plant, inputs, row - (size_t)time[row], row);
    RECORD("family.csv", "run,t,u,v,y", plan->rows, values_of(plan, "run"), time, inputs[0],
           inputs[1], output);
}

static void check_kernels(const quadratic_plant *plant, const json_t *model)
{
    assert_string_equal(string_at(model, "method"), "pulses");
    for (size_t a = 0, entry = 0; a < INPUTS; a++)
        for (size_t b = a; b < INPUTS; b++, entry++)
            for (size_t p = 0; p < MEMORY; p++) {
                assert_near(number_at(model, textf("kernels.linear.%zu.%zu", a, p)),
                            plant->linear[a][p], 1e-9);
                for (size_t q = 0; q < MEMORY; q++)
                    assert_near(number_at(model, textf("kernels.quadratic.%zu.values.%zu.%zu",
                                                       entry, p, q)),
                                plant->quadratic[a][b][p][q], 1e-9);
            }
}

static void a_random_quadratic_plant_is_recovered(void **state)
{
    for (uint64_t seed = 1; seed <= 3; seed++) {
        const quadratic_plant plant = random_plant(seed);
        run_plan(&plant, seed == 2 ? "--horizon 9 --cross positive" : "--horizon 9");
        check_kernels(
            &plant,
            run("corrfit volterra $T/family.csv --input u,v --output y -o $T/m.json --json").json);
        double u[60], v[60], y[60];
        for (size_t k = 0; k < 60; k++) {
            uint64_t noise = 100 * seed + k;
            u[k] = random_uniform(&noise, 1.5, 2.5);
            v[k] = random_uniform(&noise, -1.2, -0.8);
            y[k] = respond(&plant, (const double *const[]){u, v}, 0, k);
        }
        RECORD("other.csv", "u,v", 60, u, v);
        assert_near(
            largest_difference(values_of(evaluated("$T/m.json $T/other.csv"), "predicted"), y, 60),
            0, 1e-9);
    }
}

static void files_in_any_order_give_the_same_kernels(void **state)
{
    const quadratic_plant plant = random_plant(4);
    run_plan(&plant, "--horizon 9");
    /* Each run also gets an offset of its own, as from a sensor that drifts between runs. */
    run("mkdir $T/runs && cd $T/runs && awk -F, -v OFMT=%%.17g -v OFS=, 'NR > 1 { file = ($1 * 37 "
        "%% 101) \".csv\"; "
        "if ($2 == 0) print \"t,u,v,y\" > file; print $2, $3, $4, $5 + $1 / 8 > file }' "
        "../family.csv");
    check_kernels(&plant, run("corrfit volterra $T/runs/*.csv --input u,v --output y --json").json);
}

static void the_kernel_table_holds_every_cell(void **state)
{
    const quadratic_plant plant = random_plant(5);
    run_plan(&plant, "--horizon 9");
    run("corrfit volterra $T/family.csv --input u,v --output y --kernels $T/kernels.h5");
    const cf_table *table = load_table("kernels.h5");
    assert_int_equal(table->rows, 2 * MEMORY + 3 * MEMORY * MEMORY);
    const size_t cross = 2 * MEMORY + MEMORY * MEMORY + 2 * MEMORY + 5;
    assert_near(values_of(table, "lag1")[cross], 2, 0);
    assert_near(values_of(table, "lag2")[cross], 5, 0);
    assert_near(values_of(table, "value")[cross], plant.quadratic[0][1][2][5], 1e-9);
}

static void missing_runs_are_named(void **state)
{
    const quadratic_plant plant = random_plant(6);
    const char *fit = "corrfit volterra $T/family.csv --input u,v --output y";
    run_plan(&plant, "--horizon 9 --cross positive");
    assert_fails(try_run("%s --method pulses --where 'run != 13'", fit), 2,
                 "missing u -0.5: the pulse of width 4\n");
    assert_fails(
        try_run("%s --method pulses --where 'run != 27 and run != 39 and run != 40'", fit), 2,
        "missing u +0.5 with a step of v +0.2: the pulse of width 3 to 4; v +0.2: the step");
    assert_fails(try_run("%s --method pulses --where 'run < 10 or run > 18'", fit), 2,
                 "u -0.5: the pulse of width 1 to 8, and the step");
    assert_fails(try_run("%s --method pulses --degree 3", fit), 2, "cannot serve --degree 3");
    assert_fails(try_run("corrfit volterra datasets/exchanger/wandering.csv --input D,Q --output i "
                         "--method pulses"),
                 2, "no family of pulses");

    const outcome fallback = run("%s --where 'run != 13' --degree 2 --memory 9 --json", fit);
    assert_string_equal(string_at(fallback.json, "method"), "regularized");
    assert_true(has_warning(fallback.json, "missing-runs"));
    assert_near(number_at(fallback.json, "statistics.max_abs"), 0, 1e-5);
}

static void pulses_may_stop_once_the_plant_has_settled(void **state)
{
    const quadratic_plant plant = random_plant(7);
    run_plan(&plant, "--horizon 12 --cross positive");
    /* Series hold 12 runs, and the last of them 11. This leaves out the widths 9 to 11. */
    check_kernels(&plant,
                  run("awk -F, 'NR == 1 || ($1 - 1) %% 12 < 8 || $1 %% 12 == 0' $T/family.csv | "
                      "corrfit volterra - --input u,v --output y --json")
                      .json);
}

static double share_of_peak(const char *model, const char *record)
{
    const cf_table *table = evaluated(textf("%s %s", model, record));
    const double *rise = values_of(table, "i");
    double peak = 0;
    for (size_t row = 0; row < table->rows; row++)
        peak = fmax(peak, fabs(rise[row] - 625));
    return largest_difference(values_of(table, "predicted"), rise, table->rows) / peak;
}

static void fit_both_degrees(const char *records, const char *inputs)
{
    for (int degree = 1; degree <= 2; degree++)
        run("corrfit volterra %s --input %s --output i --method pulses --degree %d -o $T/%d.json",
            records, inputs, degree, degree);
}

static void the_exchanger_has_the_published_errors(void **state)
{
    fit_both_degrees("datasets/exchanger/flow-pulses.csv", "D");
    assert_near(share_of_peak("$T/1.json", "datasets/exchanger/ramp.csv"), 0.291, 0.0005);
    assert_near(share_of_peak("$T/2.json", "datasets/exchanger/ramp.csv"), 0.0060, 0.00005);
}

static void noisy_pulses_still_beat_the_linear_model(void **state)
{
    run("corrfit plan pulses --input 'D (kg/s)=0.16' --input 'Q (kW)=100' --amplitude 30%% "
        "--horizon 40 --time 't (s)' | " EXCHANGER " - --noise 1%% > $T/noisy.csv");
    fit_both_degrees("$T/noisy.csv", "D,Q");
    run(EXCHANGER " wandering --seed 5 --rows 600 > $T/rough.csv");
    const char *records[] = {"datasets/exchanger/together.csv", "$T/rough.csv"};
    for (size_t k = 0; k < CF_COUNT(records); k++)
        assert_true(number_at(audited(textf("%s $T/2.json", records[k])), "rmse") <
                    number_at(audited(textf("%s $T/1.json", records[k])), "rmse") / 3);
    assert_true(share_of_peak("$T/2.json", records[0]) <
                share_of_peak("$T/1.json", records[0]) / 3);

    run("corrfit volterra $T/noisy.csv --input D,Q --output i --smooth off -o $T/raw.json");
    assert_true(number_at(audited("$T/rough.csv $T/2.json"), "rmse") <
                0.7 * number_at(audited("$T/rough.csv $T/raw.json"), "rmse"));
}

static void a_short_horizon_is_pointed_out(void **state)
{
    const outcome fit =
        run("corrfit plan pulses --input D=0.16 --amplitude 10%% --horizon 10 | " EXCHANGER
            " - | corrfit volterra - --input D --output i --json");
    assert_true(has_warning(fit.json, "not-settled"));
}

static void a_plan_counts_its_runs(void **state)
{
    assert_near(number_at(run("%s --horizon 20 --step 0.5 --json", PLAN).json, "runs"),
                2 * 80 + 2 * 79, 0);
    assert_near(number_at(run("%s --horizon 40 --degree 1 --json", PLAN).json, "runs"), 4, 0);
    run("corrfit plan pulses --input 'D (kg/s)=0.16' --amplitude 25%% --horizon 0.3 --step 0.1 "
        "--split -o $T/split");
    assert_string_equal(file_text(scratch("split/run-5.csv")),
                        "\"t\",\"D (kg/s)\"\n0,0.16\n0.1,0.12\n0.2,0.12\n0.3,0.16\n");
    assert_fails(try_run("%s", PLAN), 2, "--horizon is missing");
    assert_fails(try_run("%s --horizon 9 --amplitude w=1", PLAN), 2, "no input 'w'");
    assert_fails(try_run("corrfit plan pulses --input u=0 --amplitude 10%% --horizon 9"), 2,
                 "no usable amplitude");
}

/* The simulator against the closed form of its step response, and the data sets against it. */
static void the_simulator_is_exact_and_made_the_data(void **state)
{
    run("printf 't,D,Q\\n0,0.16,100\\n3,0.2,110\\n' | " EXCHANGER " - > $T/step.csv");
    const double share = 1 - (4 * exp(-0.9 * 0.2 * 3) - 0.9 * exp(-4 * 0.2 * 3)) / 3.1;
    assert_near(values_of(load_table("step.csv"), "i")[1], 625 + (110 / 0.2 - 625) * share, 1e-10);
    run("sh datasets/exchanger/make.sh $BUILD $T/made && for file in $T/made/*.csv; do "
        "cmp $file datasets/exchanger/$(basename $file) || exit 1; done");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_random_quadratic_plant_is_recovered),
        cmocka_unit_test(files_in_any_order_give_the_same_kernels),
        cmocka_unit_test(the_kernel_table_holds_every_cell),
        cmocka_unit_test(missing_runs_are_named),
        cmocka_unit_test(pulses_may_stop_once_the_plant_has_settled),
        cmocka_unit_test(the_exchanger_has_the_published_errors),
        cmocka_unit_test(noisy_pulses_still_beat_the_linear_model),
        cmocka_unit_test(a_short_horizon_is_pointed_out),
        cmocka_unit_test(a_plan_counts_its_runs),
        cmocka_unit_test(the_simulator_is_exact_and_made_the_data),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
