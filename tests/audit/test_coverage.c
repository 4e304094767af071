/* A model remembers where its data lay, and an audit tells rows that are far from them. */
#include "support/support.h"

#include "model/coverage.h"

enum { ROWS = 20000 };

static json_t *model_with_coverage(const double *x, const double *z, const size_t *rows)
{
    const cf_variable inputs[] = {{"x", "", 0, 1}, {"z", "", 1, 1e4}};
    json_t *json =
        cf_model_json("formula", NULL, NULL, inputs, 2, &(cf_variable){"y", "", 0, 0}, NULL);
    cf_json_set(&json, "formula", cf_json_string("y = x + z"));
    cf_coverage_add(&json, inputs, 2, (const double *const[]){x, z}, rows, ROWS);
    return json;
}

static void the_gap_never_exceeds_the_true_distance(void **state)
{
    static double x[ROWS], z[ROWS];
    static size_t backwards[ROWS];
    uint64_t seed = 1;
    for (size_t i = 0; i < ROWS; i++) {
        x[i] = i < 2 ? (double)i : random_uniform(&seed, 0, 1);
        z[i] = pow(1e4, x[i] * (i < 2 ? 1 : random_uniform(&seed, 0.7, 1)));
        backwards[i] = ROWS - 1 - i;
    }
    /* One lone row, which a sample is likely to miss. */
    x[ROWS / 2] = 0.9;
    z[ROWS / 2] = 2;
    cf_arena arena = {0};
    json_t *json = cf_json_own(&arena, model_with_coverage(x, z, NULL));
    assert_true(json_equal(json, cf_json_own(&arena, model_with_coverage(x, z, backwards))));
    cf_model *model = NULL;
    cf_coverage coverage;
    cf_error error;
    assert_ok(cf_model_from_json(json, NULL, &model, &error), &error);
    assert_ok(cf_coverage_read(cf_model_own(&arena, model), &arena, &coverage, &error), &error);
    assert_true(!coverage.logarithmic[0] && coverage.logarithmic[1]);
    for (size_t row = 0; row < ROWS; row++)
        assert_near(cf_coverage_gap(&coverage, (const double *const[]){x, z}, row), 0, 0);
    for (size_t trial = 0; trial < 100; trial++) {
        double at_x = random_uniform(&seed, 0, 1);
        double at_z = pow(1e4, random_uniform(&seed, 0, 1));
        double nearest = INFINITY;
        for (size_t i = 0; i < ROWS; i++)
            nearest = fmin(nearest, hypot(at_x - x[i], log10(at_z / z[i]) / 4));
        double gap = cf_coverage_gap(&coverage, (const double *const[]){&at_x, &at_z}, 0);
        assert_true(gap <= nearest && gap >= nearest - 0.12);
    }
    cf_arena_release(&arena);
}

static void fit_on_a_diagonal(void)
{
    cf_text rows = {0};
    uint64_t seed = 2;
    for (size_t i = 0; i <= 100; i++) {
        double x = (double)i / 10;
        double z = x + random_normal(&seed) / 2;
        cf_text_printf(&rows, "%g,%g,%g\n", x, z, 5 + x + z + random_normal(&seed) / 10);
    }
    run("corrfit fit %s --model 'y = a + b*x + c*z' -o $T/diagonal.json",
        scratch_file("diagonal.csv", textf("x,z,y\n%s", rows.bytes)));
    cf_text_free(&rows);
}

static void an_empty_corner_is_told_from_the_outside(void **state)
{
    fit_on_a_diagonal();
    const json_t *own = run("corrfit audit $T/diagonal.csv $T/diagonal.json --json").json;
    assert_int_equal(json_array_size(cf_json_at(own, "warnings")), 0);
    assert_true(json_is_true(cf_json_at(own, "models.0.fitted_here")));

    const char *data = scratch_file("new.csv", "x,z,y\n5,5.2,15.2\n2,2.1,9.1\n9,1,15\n12,9,26\n");
    const json_t *json = run("corrfit audit %s $T/diagonal.json --json", data).json;
    assert_near(number_at(json, "models.0.regions.inside.n"), 2, 0);
    assert_near(number_at(json, "models.0.regions.far.n"), 1, 0);
    assert_near(number_at(json, "models.0.regions.outside.n"), 1, 0);
    assert_true(has_warning(json, "extrapolation") && has_warning(json, "far-from-data"));
    assert_fails(try_run("corrfit audit %s $T/diagonal.json --limit 'far<=0'", data), 1,
                 "new.csv:4");
}

static void a_damaged_coverage_is_refused(void **state)
{
    fit_on_a_diagonal();
    run("sed 's/\"radius\"/\"reach\"/' $T/diagonal.json > $T/damaged.json");
    assert_fails(try_run("corrfit audit $T/diagonal.csv $T/damaged.json"), 2,
                 "`coverage` is damaged");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_gap_never_exceeds_the_true_distance),
        cmocka_unit_test(an_empty_corner_is_told_from_the_outside),
        cmocka_unit_test(a_damaged_coverage_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
