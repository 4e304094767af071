/* Ties, exact fits, missing rank, limits, and input that must be refused. */
#include "solve/cases.h"

#include <glpk.h>
#include <unistd.h>

static const cf_norm norms[] = {CF_TWO_STEP, CF_MINIMAX, CF_L1, CF_L2};

static double cap_for(cf_norm norm)
{
    return norm == CF_TWO_STEP ? 1 : INFINITY;
}

/* y = 1 + 2x + wobble (-1)^x at x = 1..10, with the columns 1, x, and then zeros. */
static linear_case *line(size_t terms, size_t constraints, double wobble)
{
    linear_case *test = new_case(10, terms, constraints);
    for (size_t i = 0; i < 10; i++) {
        test->columns[0][i] = 1;
        test->columns[1][i] = (double)i + 1;
        test->target[i] = 1 + 2 * test->columns[1][i] + (i % 2 ? wobble : -wobble);
    }
    return test;
}

static void assert_refused(linear_case *test, double cap, cf_status status, const char *cause)
{
    cf_linear_fit fit;
    cf_error error;
    assert_int_equal(try_case(test, CF_L1, cap, &fit, &error), status);
    assert_contains(error.cause, cause);
    free_case(test);
}

static void exact_data_give_exact_coefficients(void **state)
{
    linear_case *test = line(3, 0, 0);
    for (size_t i = 0; i < 10; i++)
        test->columns[2][i] = pow(test->columns[1][i], 2);
    for (size_t k = 0; k < CF_COUNT(norms); k++) {
        cf_linear_fit fit = solve_case(test, norms[k], cap_for(norms[k]));
        const double expected[] = {1, 2, 0};
        assert_memory_equal(fit.coefficients, expected, sizeof expected);
        assert_near(fit.max, 0, 0);
    }
    free_case(test);
}

static void equal_optima_give_the_one_nearest_to_least_squares(void **state)
{
    const double inside[] = {0, 1, 5, 7}, outside[] = {0, 1, 5, 70};
    linear_case *test = new_case(4, 1, 0);
    test->columns[0] = NULL;
    test->problem.target = inside;
    assert_near(solve_case(test, CF_L1, INFINITY).coefficients[0], 3.25, 1e-14);
    test->problem.target = outside;
    assert_near(solve_case(test, CF_L1, INFINITY).coefficients[0], 5, 1e-14);
    free_case(test);

    /* Two readings at x = 0 fix the minimax error and leave the slope free between 1 and 3. */
    const double x[] = {0, 0, 1, -1}, y[] = {-1, 1, 2, -2};
    test = new_case(4, 2, 0);
    test->columns[0] = NULL;
    memcpy(test->columns[1], x, sizeof x);
    test->problem.target = y;
    assert_near(solve_case(test, CF_MINIMAX, 0).coefficients[1], 2, 1e-14);
    free_case(test);
}

static void wild_outliers_leave_an_l1_fit_exact(void **state)
{
    linear_case *test = line(2, 0, 0);
    test->target[4] = 9.9e37;
    test->target[6] = -1e9;
    cf_linear_fit fit = solve_case(test, CF_L1, INFINITY);
    assert_near(fit.coefficients[0], 1, 1e-14);
    assert_near(fit.coefficients[1], 2, 1e-14);
    free_case(test);
}

static void inseparable_terms_are_named_and_later_ones_get_zero(void **state)
{
    linear_case *test = line(6, 0, 0.1);
    for (size_t i = 0; i < 10; i++) {
        test->columns[2][i] = sin((double)i);
        test->columns[3][i] = 273.15 + 0.1 * test->columns[1][i];
        test->columns[5][i] = cos((double)i);
    }
    cf_linear *linear;
    cf_error error;
    double covariance[36];
    assert_ok(cf_linear_prepare(&test->problem, &test->arena, &linear, &error), &error);
    assert_ok(cf_linear_covariance(linear, covariance, &error), &error);
    const cf_rank *rank = cf_linear_rank(linear);
    const size_t groups[] = {1, 1, 0, 1, 2, 0};
    assert_int_equal(rank->rank, 4);
    for (size_t j = 0; j < 6; j++) {
        assert_int_equal(rank->group[j], groups[j]);
        assert_int_equal(rank->dependent[j], j == 3 || j == 4);
        assert_true(groups[j] ? isnan(covariance[7 * j]) : covariance[7 * j] > 0);
    }
    for (size_t k = 0; k < CF_COUNT(norms); k++) {
        cf_linear_fit fit = solve_case(test, norms[k], cap_for(norms[k]));
        assert_near(fit.coefficients[3], 0, 0);
        assert_near(fit.coefficients[4], 0, 0);
        assert_near(fit.coefficients[1], 2, 0.02);
    }
    free_case(test);
}

static void a_dependent_term_takes_only_what_the_bounds_leave_over(void **state)
{
    linear_case *test = line(3, 0, 0);
    memcpy(test->columns[2], test->columns[1], 10 * sizeof(double));
    const double ceilings[] = {0.5, 3}, left_over[] = {1.5, 0};
    for (size_t k = 0; k < 2 * CF_COUNT(norms); k++) {
        test->upper[1] = ceilings[k % 2];
        cf_linear_fit fit = solve_case(test, norms[k / 2], cap_for(norms[k / 2]));
        assert_near(fit.max, 0, 1e-13);
        assert_near(fit.coefficients[2], left_over[k % 2], 1e-13);
    }
    free_case(test);
}

static void least_squares_stops_at_a_bound(void **state)
{
    linear_case *test = line(2, 0, 0.1);
    test->lower[1] = 2.5;
    cf_linear_fit fit = solve_case(test, CF_L2, 0);
    assert_near(fit.coefficients[1], 2.5, 0);
    assert_near(fit.sse, 20.225, 1e-12);
    free_case(test);
}

static void the_condition_number_is_that_of_unit_columns(void **state)
{
    linear_case *test = line(2, 0, 0);
    cf_linear *linear;
    cf_error error;
    assert_ok(cf_linear_prepare(&test->problem, &test->arena, &linear, &error), &error);
    double cosine = 55 / sqrt(10 * 385);
    assert_relative(cf_linear_rank(linear)->condition, sqrt((1 + cosine) / (1 - cosine)), 1e-13);
    free_case(test);
}

static void problems_may_lack_rows_or_terms(void **state)
{
    linear_case *no_rows = new_case(0, 2, 0), *no_terms = new_case(3, 0, 0);
    no_rows->lower[1] = 4;
    no_terms->target[1] = -6;
    for (size_t k = 0; k < CF_COUNT(norms); k++) {
        cf_linear_fit fit = solve_case(no_rows, norms[k], cap_for(norms[k]));
        assert_near(fit.coefficients[0], 0, 0);
        assert_near(fit.coefficients[1], 4, 0);
        fit = solve_case(no_terms, norms[k], cap_for(norms[k]));
        assert_near(fit.max, 6, 0);
        assert_near(fit.mean, 2, 0);
    }
    free_case(no_rows);
    free_case(no_terms);
}

static void impossible_requests_have_no_solution(void **state)
{
    linear_case *test = line(2, 0, 0.1);
    assert_near(solve_case(test, CF_L1, 0.1).max, 0.1, 1e-14);
    assert_refused(test, 0.0999999, CF_NO_SOLUTION, "the least possible is 0.1");
    assert_refused(line(2, 0, 0), -1, CF_NO_SOLUTION, "within the cap");

    test = line(2, 0, 0);
    test->lower[1] = 2;
    test->upper[1] = 1;
    assert_refused(test, INFINITY, CF_NO_SOLUTION, "limits of coefficient 2");

    test = line(2, 1, 0);
    test->upper[0] = test->upper[1] = test->matrix[0] = test->matrix[1] = 1;
    test->least[0] = 2 + 1e-10;
    assert_refused(test, INFINITY, CF_NO_SOLUTION, "no coefficients satisfy");
}

static void values_that_are_not_finite_are_refused(void **state)
{
    const double values[] = {NAN, INFINITY, -INFINITY};
    for (size_t k = 0; k < 2 * CF_COUNT(values); k++) {
        size_t rows = k % 2 ? 10 : 1000;
        linear_case *test = new_case(rows, 2, 0);
        test->columns[1][8] = values[k / 2];
        assert_refused(test, INFINITY, CF_BAD_INPUT, "term 2 is not finite in fitted row 9");
        test = new_case(rows, 2, 0);
        test->target[8] = values[k / 2];
        assert_refused(test, INFINITY, CF_BAD_INPUT, "output is not finite in fitted row 9");
        test = new_case(rows, 2, 0);
        test->weight[8] = k < 2 ? 0 : values[k / 2];
        assert_refused(test, INFINITY, CF_BAD_INPUT, "weight of fitted row 9");
    }
    linear_case *test = line(2, 1, 0);
    test->matrix[1] = INFINITY;
    assert_refused(test, INFINITY, CF_BAD_INPUT, "constraint 1 is not finite in term 2");
    test = line(2, 0, 0);
    test->lower[0] = NAN;
    assert_refused(test, INFINITY, CF_BAD_INPUT, "coefficient 1 is not a number");
    assert_refused(line(2, 0, 0), NAN, CF_BAD_INPUT, "cap is not a number");
}

static void a_host_keeps_its_own_glpk_program(void **state)
{
    linear_case *test = line(2, 0, 0.1);
    glp_prob *own = glp_create_prob();
    glp_add_rows(own, 7);
    size_t before, after;
    glp_mem_usage(NULL, NULL, NULL, &before);
    solve_case(test, CF_MINIMAX, 0);
    glp_mem_usage(NULL, NULL, NULL, &after);
    assert_true(after > before); /* GLPK did take part */
    assert_int_equal(glp_get_num_rows(own), 7);
    glp_free_env();
    free_case(test);
}

/* Unguarded, GLPK would print and abort on reaching its memory limit. */
static void a_fault_in_glpk_is_silent_and_survived(void **state)
{
    linear_case *test = line(2, 0, 0.1);
    FILE *capture = fopen(scratch("glpk.txt"), "w");
    assert_non_null(capture);
    glp_mem_limit(1);
    glp_alloc(1, (1 << 20) - 1000);
    fflush(stdout);
    int kept = dup(STDOUT_FILENO);
    dup2(fileno(capture), STDOUT_FILENO);
    cf_linear_fit fit = {0};
    cf_error error;
    cf_status status = try_case(test, CF_MINIMAX, 0, &fit, &error);
    fflush(stdout);
    dup2(kept, STDOUT_FILENO);
    close(kept);
    fclose(capture);
    assert_ok(status, &error);
    assert_int_equal(glp_free_env(), 1); /* the fault happened, and its state is gone */
    assert_string_equal(file_text(scratch("glpk.txt")), "");
    assert_near(fit.max, 0.1, 1e-14);
    free_case(test);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(exact_data_give_exact_coefficients),
        cmocka_unit_test(equal_optima_give_the_one_nearest_to_least_squares),
        cmocka_unit_test(wild_outliers_leave_an_l1_fit_exact),
        cmocka_unit_test(inseparable_terms_are_named_and_later_ones_get_zero),
        cmocka_unit_test(a_dependent_term_takes_only_what_the_bounds_leave_over),
        cmocka_unit_test(least_squares_stops_at_a_bound),
        cmocka_unit_test(the_condition_number_is_that_of_unit_columns),
        cmocka_unit_test(problems_may_lack_rows_or_terms),
        cmocka_unit_test(impossible_requests_have_no_solution),
        cmocka_unit_test(values_that_are_not_finite_are_refused),
        cmocka_unit_test(a_host_keeps_its_own_glpk_program),
        cmocka_unit_test(a_fault_in_glpk_is_silent_and_survived),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
