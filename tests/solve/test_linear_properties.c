/* Seeded random problems. Most hold small whole numbers, so ties and degenerate vertices abound. */
#include "solve/cases.h"

typedef struct request {
    cf_norm norm;
    double cap;
} request;

static const request requests[] = {{CF_MINIMAX, INFINITY},
                                   {CF_L1, INFINITY},
                                   {CF_TWO_STEP, 1},
                                   {CF_TWO_STEP, 1.1},
                                   {CF_L2, INFINITY}};

static bool chance(uint64_t *seed, double share)
{
    return random_uniform(seed, 0, 1) < share;
}

static void draw_limits(uint64_t *seed, double share, double *low, double *high)
{
    double middle = random_whole(seed, -1, 1);
    if (chance(seed, share))
        *low = middle - random_whole(seed, 0, 2);
    if (chance(seed, share))
        *high = middle + random_whole(seed, 0, 2);
}

static linear_case *random_case(uint64_t *seed, int most_rows, int most_terms, double bounded)
{
    size_t rows = (size_t)random_whole(seed, 1, most_rows);
    size_t terms = (size_t)random_whole(seed, 1, most_terms);
    size_t constraints = chance(seed, 0.5) ? 0 : (size_t)random_whole(seed, 1, most_terms);
    bool whole = chance(seed, 0.7), weighted = chance(seed, 0.3), exact = chance(seed, 0.2);
    linear_case *test = new_case(rows, terms, constraints);
    for (size_t i = 0; i < rows; i++) {
        for (size_t j = 0; j < terms; j++)
            test->columns[j][i] = whole ? random_whole(seed, -1, 2) : random_normal(seed);
        double noise = whole ? random_whole(seed, -2, 2) : random_normal(seed);
        test->target[i] = test->columns[0][i] + (exact ? 0 : noise);
        test->scale[i] = weighted ? random_whole(seed, 1, 4) / 2 : 1;
        test->weight[i] = weighted ? random_whole(seed, 1, 3) : 1;
    }
    if (terms > 1 && chance(seed, 0.2))
        memcpy(test->columns[terms - 1], test->columns[0], rows * sizeof(double));
    for (size_t j = 0; j < terms; j++)
        draw_limits(seed, bounded, &test->lower[j], &test->upper[j]);
    for (size_t k = 0; k < constraints; k++) {
        for (size_t j = 0; j < terms; j++)
            test->matrix[j * constraints + k] = random_whole(seed, -2, 2);
        draw_limits(seed, 0.6, &test->least[k], &test->most[k]);
    }
    return test;
}

static double figure_of(cf_linear_fit fit, cf_norm norm)
{
    return norm == CF_MINIMAX ? fit.max : norm == CF_L2 ? fit.sse : fit.mean;
}

/* Returns whether the problem was feasible. */
static bool check_against_enumeration(linear_case *test)
{
    double minimax = optimum_by_enumeration(test, CF_MINIMAX, INFINITY);
    for (size_t k = 0; k < CF_COUNT(requests); k++) {
        cf_linear_fit fit;
        cf_error error;
        cf_status status = try_case(test, requests[k].norm, requests[k].cap, &fit, &error);
        if (isinf(minimax)) {
            assert_int_equal(status, CF_NO_SOLUTION);
            assert_contains(error.cause, "no coefficients satisfy");
            continue;
        }
        assert_ok(status, &error);
        bool capped = requests[k].norm == CF_TWO_STEP;
        cf_norm norm = capped ? CF_L1 : requests[k].norm;
        double cap = capped ? requests[k].cap * minimax : INFINITY;
        double optimum = optimum_by_enumeration(test, norm, cap);
        assert_near(objective_of(test, norm, cap, fit.coefficients), optimum, 1e-9 * (1 + optimum));
        assert_near(figure_of(fit, norm), optimum, 1e-9 * (1 + optimum));
        assert_true(norm == CF_L2 ? isnan(fit.gap) : fit.gap < 1e-7);
    }
    return isfinite(minimax);
}

static void small_problems_agree_with_enumeration(void **state)
{
    uint64_t seed = 1;
    size_t feasible = 0, infeasible = 0, deficient = 0;
    while (feasible < 600) {
        bool boxed = chance(&seed, 0.4);
        linear_case *test = random_case(&seed, 7, 3, boxed ? 1 : 0.2);
        cf_linear *linear;
        cf_error error;
        assert_ok(cf_linear_prepare(&test->problem, &test->arena, &linear, &error), &error);
        bool full_rank = cf_linear_rank(linear)->rank == test->problem.terms;
        if (full_rank || boxed) {
            ++*(check_against_enumeration(test) ? &feasible : &infeasible);
            deficient += !full_rank;
        }
        free_case(test);
    }
    assert_true(infeasible > 20 && deficient > 50);
}

static void row_order_and_scale_change_nothing(void **state)
{
    uint64_t seed = 2;
    for (int round = 0; round < 1000; round++) {
        linear_case *test = random_case(&seed, 60, 6, round % 2 ? 0.4 : 0);
        double factor = pow(10, round % 25 - 12);
        linear_case *other = shuffled_case(test, factor, &seed);
        for (size_t k = 0; k < CF_COUNT(requests); k++) {
            cf_linear_fit fit, again;
            cf_error error;
            cf_status status = try_case(test, requests[k].norm, requests[k].cap, &fit, &error);
            assert_int_equal(try_case(other, requests[k].norm, requests[k].cap, &again, &error),
                             status);
            if (status != CF_OK)
                assert_contains(error.cause, "no coefficients satisfy");
            for (size_t j = 0; status == CF_OK && j < test->problem.terms; j++)
                assert_near(again.coefficients[j] / factor, fit.coefficients[j], 1e-8);
        }
        free_case(test);
        free_case(other);
    }
}

static void the_units_of_the_columns_change_nothing(void **state)
{
    const double units[] = {1e-150, 1e-12, 1, 1e12, 1e150};
    const size_t row_counts[] = {40, 5000};
    uint64_t seed = 3;
    for (size_t size = 0; size < CF_COUNT(row_counts); size++) {
        size_t rows = row_counts[size], terms = CF_COUNT(units);
        linear_case *test = new_case(rows, terms, 0), *scaled = new_case(rows, terms, 0);
        for (size_t i = 0; i < rows; i++) {
            for (size_t j = 0; j < terms; j++) {
                test->columns[j][i] = random_normal(&seed);
                scaled->columns[j][i] = 1e-50 * units[j] * test->columns[j][i];
            }
            test->target[i] = test->columns[1][i] + random_normal(&seed);
            scaled->target[i] = 1e-50 * test->target[i];
        }
        for (size_t k = 0; k < CF_COUNT(requests); k++) {
            cf_linear_fit fit = solve_case(test, requests[k].norm, requests[k].cap);
            cf_linear_fit again = solve_case(scaled, requests[k].norm, requests[k].cap);
            for (size_t j = 0; j < terms; j++)
                assert_near(again.coefficients[j] * units[j], fit.coefficients[j], 1e-9);
        }
        free_case(test);
        free_case(scaled);
    }
}

/* The step of a trust-region method: nearly dependent columns in a box of any size. In a box that
 * is too small to change any sign, the L1 optimum is the corner that the gradient points away from.
 */
static void tight_boxes_on_ill_conditioned_columns(void **state)
{
    uint64_t seed = 4;
    for (int round = 0; round < 300; round++) {
        linear_case *test = new_case(25, 7, 0);
        double radius = pow(10, -(round % 15)), gradient[7] = {0};
        for (size_t i = 0; i < 25; i++) {
            double x = random_uniform(&seed, 0, 1);
            test->target[i] = copysign(random_uniform(&seed, 1, 2), random_normal(&seed));
            for (size_t j = 0; j < 7; j++) {
                test->columns[j][i] = exp(-x * (1 + 0.1 * (double)j));
                gradient[j] -= copysign(test->columns[j][i], test->target[i]);
                test->lower[j] = -radius;
                test->upper[j] = radius;
            }
        }
        for (size_t k = 0; k < CF_COUNT(requests); k++)
            assert_true(!(solve_case(test, requests[k].norm, requests[k].cap).gap > 1e-5));
        cf_linear_fit fit = solve_case(test, CF_L1, INFINITY);
        for (size_t j = 0; radius < 0.1 && j < 7; j++)
            assert_near(fit.coefficients[j], -copysign(radius, gradient[j]), 0);
        free_case(test);
    }
}

/* A term is the sum of two others but for rounding, and a constraint keeps it from being set aside.
 * Large multipliers, from a cap with no slack, must not turn that rounding into a direction to go.
 */
static void rounding_in_a_dependent_column_is_not_exploited(void **state)
{
    uint64_t seed = 5;
    for (int round = 0; round < 400; round++) {
        linear_case *test = new_case(60, 8, 1);
        for (size_t i = 0; i < 60; i++) {
            double x = random_uniform(&seed, -1, 1);
            for (size_t j = 0; j < 7; j++)
                test->columns[j][i] = pow(x, (double)j);
            test->columns[7][i] = test->columns[0][i] - test->columns[2][i] + test->columns[3][i];
            test->target[i] = random_normal(&seed) / random_uniform(&seed, 0.01, 1);
        }
        for (size_t j = 0; j < 8; j++)
            test->matrix[j] = test->columns[j][0];
        test->least[0] = test->target[0] + 1;
        cf_linear_fit fit = solve_case(test, CF_TWO_STEP, 1);
        assert_near(fit.coefficients[7], 0, 1e-6);
        free_case(test);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(small_problems_agree_with_enumeration),
        cmocka_unit_test(row_order_and_scale_change_nothing),
        cmocka_unit_test(the_units_of_the_columns_change_nothing),
        cmocka_unit_test(tight_boxes_on_ill_conditioned_columns),
        cmocka_unit_test(rounding_in_a_dependent_column_is_not_exploited),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
