/* Linear fits whose answers are certified, published or computed by other solvers. */
#include "solve/cases.h"

static linear_case *bubble_diameters(void)
{
    cf_arena arena = {0};
    size_t rows;
    const double *table = numbers_in("datasets/transient-boiling.csv", 8, &arena, &rows);
    assert_int_equal(rows, 328);
    linear_case *test = new_case(rows, 4, 0);
    for (size_t i = 0; i < rows; i++) {
        const double *row = table + 8 * i;
        test->columns[1][i] = log(row[4] - 102.3);
        test->columns[2][i] = log(row[2]);
        test->columns[3][i] = log(row[5]);
        test->target[i] = log(row[6]);
    }
    test->columns[0] = NULL;
    test->problem.scale = test->problem.weight = test->problem.lower = test->problem.upper = NULL;
    cf_arena_release(&arena);
    return test;
}

static void assert_errors(cf_linear_fit fit, double largest, double mean, double tolerance)
{
    assert_near(fit.max, largest, tolerance);
    assert_near(fit.mean, mean, tolerance);
    assert_near(fit.gap, 0, 1e-11);
}

static void bubble_diameter_under_each_norm(void **state)
{
    linear_case *test = bubble_diameters();
    assert_errors(solve_case(test, CF_MINIMAX, 0), 0.43935018, 0.13929191, 1e-8);
    assert_errors(solve_case(test, CF_TWO_STEP, 1), 0.43935018, 0.13929191, 1e-8);
    assert_errors(solve_case(test, CF_L1, INFINITY), 0.50007589, 0.13128393, 1e-8);
    assert_near(solve_case(test, CF_L2, 0).max, 0.47752553, 1e-8);
    cf_linear_fit fit = solve_case(test, CF_TWO_STEP, 1.05);
    assert_errors(fit, 0.46131769, 0.13155622, 1e-8);
    assert_relative(exp(fit.coefficients[0]), 1.1581136e-4, 1e-7);
    assert_near(fit.coefficients[1], 2.4988015, 1e-7);
    assert_near(fit.coefficients[2], -0.2705010, 1e-7);
    assert_near(fit.coefficients[3], -1.3273359, 1e-7);
    free_case(test);
}

/* A polynomial in one column and the air temperature, left unscaled to make it harder. */
static linear_case *power_unit(size_t input, size_t output, double unit, int degree)
{
    cf_arena arena = {0};
    size_t rows;
    const double *table = numbers_in("datasets/power-unit.csv", 7, &arena, &rows);
    linear_case *test = new_case(rows, (size_t)(degree + 1) * (size_t)(degree + 2) / 2, 0);
    for (size_t i = 0; i < rows; i++) {
        size_t term = 0;
        for (int total = 0; total <= degree; total++)
            for (int power = 0; power <= total; power++)
                test->columns[term++][i] =
                    pow(table[7 * i + input], power) * pow(table[7 * i + 1], total - power);
        test->target[i] = table[7 * i + output] / unit;
    }
    cf_arena_release(&arena);
    return test;
}

static void power_unit_polynomials(void **state)
{
    const double largest[] = {1.752181, 1.252193, 0.732077, 0.442212};
    const double mean[] = {1.055094, 0.630148, 0.353316, 0.275911};
    for (int degree = 1; degree <= 4; degree++) {
        linear_case *test = power_unit(3, 6, 3.6, degree);
        cf_linear_fit fit = solve_case(test, CF_TWO_STEP, 1);
        assert_near(fit.max, largest[degree - 1], 1e-6);
        assert_near(fit.mean, mean[degree - 1], 1e-6);
        free_case(test);
    }
    linear_case *test = power_unit(0, 5, 1, 2);
    assert_errors(solve_case(test, CF_TWO_STEP, 1), 0.754396, 0.360713, 1e-6);
    free_case(test);

    cf_linear *linear;
    cf_error error;
    test = power_unit(0, 5, 1, 5);
    assert_ok(cf_linear_prepare(&test->problem, &test->arena, &linear, &error), &error);
    assert_int_equal(cf_linear_rank(linear)->rank, 20);
    free_case(test);
}

static void stack_loss(void **state)
{
    const char *path = reference("regression/stackloss.csv");
    linear_case *test = new_case(21, 4, 0);
    size_t rows;
    const double *table = numbers_in(path, 4, &test->arena, &rows);
    assert_int_equal(rows, 21);
    for (size_t i = 0; i < rows; i++) {
        for (size_t j = 0; j < 4; j++)
            test->columns[j][i] = j ? table[4 * i + j] : 1;
        test->target[i] = table[4 * i];
    }
    const double expected[] = {-39.68985507, 0.83188406, 0.57391304, -0.06086957};
    cf_linear_fit fit = solve_case(test, CF_L1, INFINITY);
    for (size_t j = 0; j < 4; j++)
        assert_near(fit.coefficients[j], expected[j], 1e-8);
    assert_near(solve_case(test, CF_MINIMAX, 0).max, 4.7436206066, 1e-10);
    free_case(test);
}

typedef struct nist_set {
    const char *name;
    size_t inputs;
    size_t first_term; /* 1 when there is no intercept */
    size_t terms;
    double tolerance; /* of the coefficients: what rounding the data to doubles leaves */
} nist_set;

static linear_case *nist_case(nist_set set, const char *text)
{
    cf_arena arena = {0};
    size_t rows, width = set.inputs + 1;
    const char *data = strstr(strstr(text, "Certified Analysis"), "Data:");
    const double *table = numbers_in(scratch_file("nist.txt", data), width, &arena, &rows);
    linear_case *test = new_case(rows, set.terms, 0);
    for (size_t i = 0; i < rows; i++) {
        const double *row = table + width * i;
        for (size_t j = 0; j < set.terms; j++)
            test->columns[j][i] =
                set.inputs > 1 && j ? row[j] : pow(row[1], (double)(j + set.first_term));
        test->target[i] = row[0];
    }
    cf_arena_release(&arena);
    return test;
}

static void check_nist_set(nist_set set)
{
    const char *text = file_text(reference(textf("nist/linear/%s.dat", set.name)));
    linear_case *test = nist_case(set, text);
    cf_linear *linear;
    cf_linear_fit fit;
    cf_error error;
    double covariance[11 * 11];
    assert_ok(cf_linear_prepare(&test->problem, &test->arena, &linear, &error), &error);
    assert_int_equal(cf_linear_rank(linear)->rank, set.terms);
    assert_ok(cf_linear_least_squares(linear, &fit, &error), &error);
    assert_ok(cf_linear_covariance(linear, covariance, &error), &error);
    double variance = fit.sse / (double)(test->problem.rows - set.terms);
    const char *certified = strstr(text, "Certified Regression Statistics");
    for (size_t j = 0; j < set.terms; j++) {
        const char *label = textf(" B%zu ", j + set.first_term);
        char *rest;
        double value = strtod(strstr(certified, label) + strlen(label), &rest);
        double deviation = strtod(rest, NULL);
        assert_relative(fit.coefficients[j], value, set.tolerance);
        assert_near(sqrt(variance * covariance[j * set.terms + j]), deviation,
                    deviation > 0 ? 1e-6 * deviation : 1e-12);
    }
    /* The linear programs must be provable on the same matrices. */
    assert_near(solve_case(test, CF_TWO_STEP, 1.05).gap, 0, 1e-6);
    assert_near(solve_case(test, CF_L1, INFINITY).gap, 0, 1e-6);
    free_case(test);
}

static void nist_linear_sets(void **state)
{
    const nist_set sets[] = {
        {"Norris", 1, 0, 2, 1e-13},   {"Pontius", 1, 0, 3, 1e-13},  {"NoInt1", 1, 1, 1, 1e-14},
        {"NoInt2", 1, 1, 1, 1e-14},   {"Filip", 1, 0, 11, 1e-7},    {"Longley", 6, 0, 7, 1e-14},
        {"Wampler1", 1, 0, 6, 1e-15}, {"Wampler2", 1, 0, 6, 1e-13}, {"Wampler3", 1, 0, 6, 1e-15},
        {"Wampler4", 1, 0, 6, 1e-15}, {"Wampler5", 1, 0, 6, 1e-15}};
    for (size_t k = 0; k < CF_COUNT(sets); k++)
        check_nist_set(sets[k]);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(bubble_diameter_under_each_norm),
        cmocka_unit_test(power_unit_polynomials),
        cmocka_unit_test(stack_loss),
        cmocka_unit_test(nist_linear_sets),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
