/* Errors in all measured quantities, and gross measurements. */
#include "fit/fitting.h"

static const char *pearson_york(void)
{
    return textf(
        "%s --let 'sx = wx^-0.5' --let 'sy = wy^-0.5' --model 'y = a + b*x' --sigma x=sx,y=sy",
        scratch_file("york.csv", "x,y,wx,wy\n0,5.9,1000,1\n0.9,5.4,1000,1.8\n1.8,4.4,500,4\n"
                                 "2.6,4.6,800,8\n3.3,3.5,200,20\n4.4,3.7,80,20\n5.2,2.8,60,70\n"
                                 "6.1,2.8,20,70\n6.5,2.4,1.8,100\n7.4,1.5,1,500\n"));
}

static void pearsons_line_has_its_three_results(void **state)
{
    static const struct {
        const char *norm, *figure;
        double intercept, slope, objective;
    } results[] = {{"l2", "fit.sse", 5.479910, -0.480533, 11.866353},
                   {"minimax", "fit.max", 5.247718, -0.430926, 1.281737},
                   {"l1", "fit.sum", 5.882143, -0.535714, 9.706952}};
    for (size_t i = 0; i < CF_COUNT(results); i++) {
        json_t *fit = FIT("%s --norm %s", pearson_york(), results[i].norm);
        assert_near(value_of(fit, "a"), results[i].intercept, 1e-6);
        assert_near(value_of(fit, "b"), results[i].slope, 1e-6);
        assert_near(number_at(fit, results[i].figure), results[i].objective, 1e-6);
    }
    /* York's standard error of the slope, 0.057985, times the root of the reduced chi-square. */
    assert_near(stderr_of(FIT("%s --norm l2", pearson_york()), "b"), 0.057985 * sqrt(11.866353 / 8),
                1e-6);
}

static void reconciled_values_lie_on_the_model(void **state)
{
    json_t *fit = FIT("%s --reconciled $T/reconciled.csv", pearson_york());
    const char *table = file_text(scratch("reconciled.csv"));
    column x = column_in(table, "x_reconciled");
    column y = column_in(table, "y_reconciled");
    column x_corrections = column_in(table, "x_correction");
    column y_corrections = column_in(table, "y_correction");
    double sum = 0;
    assert_int_equal(x.count, 10);
    for (size_t i = 0; i < x.count; i++) {
        assert_near(y.values[i], value_of(fit, "a") + value_of(fit, "b") * x.values[i], 1e-13);
        assert_true(fmax(fabs(x_corrections.values[i]), fabs(y_corrections.values[i])) <
                    1.05 * 1.2817372);
        sum += fabs(x_corrections.values[i]) + fabs(y_corrections.values[i]);
    }
    assert_near(x.values[9], 7.4 + x_corrections.values[9], 1e-13);
    assert_near(sum, number_at(fit, "fit.sum"), 1e-12);
}

static void two_outputs(size_t row, uint64_t *seed, double *values)
{
    double x = random_uniform(seed, 1, 5);
    double z = random_uniform(seed, 1, 3);
    values[0] = x + 0.05 * random_normal(seed);
    values[1] = z + 0.03 * random_normal(seed);
    values[2] = 2 * pow(x, 0.7) * z + 0.4 + 0.1 * random_normal(seed);
    values[3] = 2 * exp(-0.4 * x) + 0.7 * z + 0.02 * random_normal(seed);
}

static void every_norm_agrees_with_a_solve_for_all_unknowns(void **state)
{
    static const char *const figures[][2] = {
        {"l2", "fit.sse"}, {"minimax", "fit.max"}, {"l1", "fit.mean"}, {"two-step", "fit.mean"}};
    static const char *const equations[] = {"", "--model 'v = a*exp(-c*x) + b*z' --sigma v=0.02"};
    const char *data = simulated("two.csv", "x,z,u,v", 9, two_outputs);
    json_t *peer =
        run("OPENBLAS_NUM_THREADS=1 $PYTHON -B tests/fit/peer.py reconcile %s", data).json;
    for (size_t k = 0; k < CF_COUNT(equations); k++)
        for (size_t i = 0; i < CF_COUNT(figures); i++) {
            json_t *fit =
                FIT("%s --model 'u = a*x^b*z + c' --sigma x=0.05,z=0.03,u=0.1 %s --norm %s", data,
                    equations[k], figures[i][0]);
            assert_relative(number_at(fit, figures[i][1]),
                            number_at(peer, textf("%zu.%s", k, figures[i][0])), 1e-5);
        }
}

static void each_of_several_equations_can_be_opened(void **state)
{
    const char *data = simulated("two.csv", "x,z,u,v", 30, two_outputs);
    json_t *fit =
        FIT("%s --let 'g = x^b' --let 'h = b*z' --model 'u = a*g' --model 'v = a*exp(-c*x) + h' "
            "--error relative -o $T/both.json",
            data);
    json_t *audit = run("corrfit audit %s $T/both.json:v --json", data).json;
    assert_int_equal(json_array_size(cf_json_at(fit, "inputs")), 1);
    assert_relative(number_at(audit, "models.0.statistics.rmse"),
                    number_at(fit, "equations.1.statistics.rmse"), 1e-12);
    assert_near(number_at(fit, "fit.max"),
                fmax(number_at(fit, "statistics.max_rel"),
                     number_at(fit, "equations.1.statistics.max_rel")),
                1e-12);
}

static void boiling_point(size_t row, uint64_t *seed, double *values)
{
    values[0] = random_uniform(seed, 2e5, 2e6);
    values[1] = 1e-5 * values[0] * (1 + 0.03 * random_normal(seed));
}

static void reconciled_water_properties_are_the_exact_ones(void **state)
{
    static const char *const sigmas[] = {"0.2%",
                                         "10%"}; /* within the cache's reach, and beyond it */
    const char *data = simulated("steam.csv", "p,y", 20, boiling_point);
    for (size_t i = 0; i < CF_COUNT(sigmas); i++) {
        FIT("%s --model 'y = a*water_rho_v(p)^b' --sigma p=%s,y=3%% --reconciled $T/steam-out.csv "
            "-o $T/steam.json",
            data, sigmas[i]);
        const char *table = run("corrfit eval $T/steam.json $T/steam-out.csv --rename p=raw "
                                "--rename p_reconciled=p")
                                .out;
        column exact = column_in(table, "predicted");
        column reconciled = column_in(table, "y_reconciled");
        for (size_t row = 0; row < 20; row++)
            assert_relative(reconciled.values[row], exact.values[row], 1e-9);
    }
}

static void the_packed_bed_loses_exactly_its_gross_measurements(void **state)
{
    const char *data = file_text("datasets/packed-bed/experiments.csv");
    assert_string_equal(run("$BUILD/simulators/packed-bed").out, data);
    run("mkdir $T/fits && cp fits/packed-bed.fit $T/fits && ln -s $PWD/datasets $T && "
        "corrfit run $T/fits/packed-bed.fit");
    const char *model = scratch("build/fits/packed-bed/model.json");
    json_t *fit = run("cat %s", model).json;
    column gross = column_in(data, "gross");
    assert_int_equal(json_array_size(cf_json_at(fit, "rejected")), 8);
    for (size_t i = 0; i < 8; i++)
        assert_near(gross.values[(size_t)number_at(fit, textf("rejected.%zu.row", i)) - 1], 1, 0);

    json_t *audit = run("cut -d, -f5-8 datasets/packed-bed/experiments.csv | sed s/_true//g | "
                        "corrfit audit - %s --json",
                        model)
                        .json;
    assert_true(number_at(audit, "models.0.statistics.max_rel") < 1.0 / 60);
}

/* Rows 6 and 7 mask one another, and row 20 lies so far out that it draws even the L1 line. */
static void hidden_outliers(size_t row, uint64_t *seed, double *values)
{
    values[0] = row == 19 ? 300 : row == 6 ? 5 : (double)row;
    values[1] =
        row == 19 ? 0 : 2 * values[0] + random_uniform(seed, -0.1, 0.1) + (values[0] == 5 ? 3 : 0);
}

static void masked_and_far_out_outliers_are_found(void **state)
{
    const char *problem = textf("%s --model 'y = a + b*x' --max-rejected 20%%",
                                simulated("hidden.csv", "x,y", 20, hidden_outliers));
    json_t *fit = FIT("%s --reject 0.15", problem);
    assert_int_equal(json_array_size(cf_json_at(fit, "rejected")), 3);
    assert_near(number_at(fit, "rejected.0.row"), 6, 0);
    assert_near(number_at(fit, "rejected.1.line"), 8, 0);
    assert_near(number_at(fit, "rejected.2.row"), 20, 0);
    assert_near(number_at(fit, "inputs.0.max"), 18, 0);
    assert_near(number_at(fit, "statistics.n"), 17, 0);
    assert_true(has_warning(fit, "rows-rejected"));
    assert_contains(run("corrfit fit %s --reject 0.15", problem).out, "hidden.csv:21");
    assert_int_equal(json_array_size(cf_json_at(FIT("%s --reject 100", problem), "rejected")), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(pearsons_line_has_its_three_results),
        cmocka_unit_test(reconciled_values_lie_on_the_model),
        cmocka_unit_test(every_norm_agrees_with_a_solve_for_all_unknowns),
        cmocka_unit_test(each_of_several_equations_can_be_opened),
        cmocka_unit_test(reconciled_water_properties_are_the_exact_ones),
        cmocka_unit_test(the_packed_bed_loses_exactly_its_gross_measurements),
        cmocka_unit_test(masked_and_far_out_outliers_are_found),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
