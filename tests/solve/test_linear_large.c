/* Problems with enough rows to be sampled, banded and shared among threads, on hard kinds of data.
 */
#include "solve/cases.h"

#include <omp.h>

typedef enum hardship {
    PLAIN,
    SORTED,
    GROWING_NOISE,
    TIES,
    FAR_INPUTS,
    RARE_INDICATOR,
    TWO_CLUSTERS,
    WEIGHTED_AND_BOUNDED,
    REPEATED_COLUMN,
    HARDSHIPS
} hardship;

static void draw_row(linear_case *test, hardship kind, size_t row, uint64_t *seed)
{
    double x[] = {1, random_normal(seed), random_normal(seed), random_normal(seed)};
    double noise = random_normal(seed) / sqrt(random_uniform(seed, 0.01, 1));
    if (kind == SORTED) {
        x[1] = (double)row / (double)test->problem.rows;
        noise = 0.1 * noise + sin(9 * x[1]);
    }
    noise *= kind == GROWING_NOISE ? exp(x[1]) : 1;
    noise += kind == TWO_CLUSTERS ? (row % 2 ? 20 : -20) : 0;
    x[2] /= kind == FAR_INPUTS ? random_uniform(seed, 1e-4, 1) : 1;
    x[3] = kind == RARE_INDICATOR ? row % 2000 == 7 : kind == REPEATED_COLUMN ? x[1] : x[3];
    test->target[row] = kind == TIES ? round(noise) : noise;
    for (size_t j = 0; j < CF_COUNT(x); j++) {
        test->columns[j][row] = kind == TIES ? round(x[j]) : x[j];
        test->target[row] += (double)j * test->columns[j][row];
    }
    if (kind == WEIGHTED_AND_BOUNDED) {
        test->scale[row] = exp(random_normal(seed));
        test->weight[row] = exp(2 * random_normal(seed));
    }
}

static linear_case *hard_case(hardship kind, size_t rows)
{
    uint64_t seed = 10 + kind;
    linear_case *test = new_case(rows, 4, 0);
    for (size_t i = 0; i < rows; i++)
        draw_row(test, kind, i, &seed);
    if (kind == WEIGHTED_AND_BOUNDED || kind == REPEATED_COLUMN) {
        test->upper[1] = 0.5;
        test->upper[3] = 3.2;
    }
    return test;
}

static void check_against_glpk(linear_case *test)
{
    double minimax = optimum_by_glpk(test, CF_MINIMAX, INFINITY);
    const double caps[] = {INFINITY, INFINITY, 1.05 * minimax};
    for (size_t k = 0; k < CF_COUNT(caps); k++) {
        cf_norm norm = k ? CF_L1 : CF_MINIMAX;
        cf_linear_fit fit = solve_case(test, norm, caps[k]);
        double optimum = k ? optimum_by_glpk(test, norm, caps[k]) : minimax;
        assert_relative(objective_of(test, norm, caps[k], fit.coefficients), optimum, 1e-9);
        assert_near(fit.gap, 0, 1e-11);
    }
}

static void hard_cases_agree_with_glpk_on_all_rows(void **state)
{
    for (hardship kind = 0; kind < HARDSHIPS; kind++) {
        linear_case *test = hard_case(kind, 8000);
        check_against_glpk(test);
        free_case(test);
    }
}

static void critical_heat_flux_agrees_with_glpk(void **state)
{
    const char *path = reference("chf/chf_public.csv");
    linear_case *test = new_case(24579, 6, 0);
    size_t rows;
    const double *table = numbers_in(path, 10, &test->arena, &rows);
    assert_int_equal(rows, 24579);
    for (size_t i = 0; i < rows; i++) {
        const double *row = table + 10 * i;
        test->columns[0][i] = 1;
        for (size_t j = 1; j < 5; j++) /* diameter, length, pressure, mass flux */
            test->columns[j][i] = log(row[j + 1]);
        test->columns[5][i] = row[6]; /* quality */
        test->target[i] = log(row[9]);
    }
    check_against_glpk(test);
    free_case(test);
}

/* A quintic that must rise at every point, through data that fall in the middle. */
static void as_many_constraints_as_rows(void **state)
{
    enum { ROWS = 2500, TERMS = 6 };
    uint64_t seed = 5;
    linear_case *test = new_case(ROWS, TERMS, ROWS);
    for (size_t i = 0; i < ROWS; i++) {
        double x = 2 * (double)i / ROWS - 1;
        for (size_t j = 0; j < TERMS; j++) {
            test->columns[j][i] = pow(x, (double)j);
            test->matrix[j * ROWS + i] = j ? (double)j * pow(x, (double)j - 1) : 0;
        }
        test->target[i] = x * (2 * x * x - 0.5) + 0.1 * random_normal(&seed);
        test->least[i] = 0;
    }
    check_against_glpk(test);

    /* At the optimum over a cone, scaling the fit gains nothing, nor does moving towards another.
     */
    const double *best = solve_case(test, CF_L2, 0).coefficients;
    const double *other = solve_case(test, CF_L1, INFINITY).coefficients;
    double least = objective_of(test, CF_L2, INFINITY, best);
    for (int k = 0; k < 3; k++) {
        double c[TERMS];
        for (size_t j = 0; j < TERMS; j++)
            c[j] = best[j] + 1e-4 * (k == 0 ? best[j] : k == 1 ? -best[j] : other[j] - best[j]);
        assert_true(objective_of(test, CF_L2, INFINITY, c) > least);
    }
    free_case(test);
}

/* Rows that point every way, with no fitted value negative, leave only the origin. */
static void constraints_may_leave_a_single_point(void **state)
{
    uint64_t seed = 7;
    linear_case *test = new_case(3000, 5, 3000);
    for (size_t i = 0; i < 3000; i++) {
        for (size_t j = 0; j < 5; j++)
            test->matrix[j * 3000 + i] = test->columns[j][i] = random_normal(&seed);
        test->target[i] = test->columns[0][i] + random_normal(&seed);
        test->least[i] = 0;
    }
    for (cf_norm norm = CF_TWO_STEP; norm <= CF_L2; norm++) {
        cf_linear_fit fit = solve_case(test, norm, norm == CF_TWO_STEP ? 1 : INFINITY);
        for (size_t j = 0; j < 5; j++)
            assert_near(fit.coefficients[j], 0, 1e-20);
    }
    free_case(test);
}

/* Two thirds of the outputs are 0, so the L1 fit is 0, at a vertex where thousands of rows tie.
 * Tight bounds on some terms of a polynomial far from the origin make the edges there nearly
 * parallel. */
static void ties_among_nearly_parallel_edges(void **state)
{
    for (uint64_t round = 0; round < 10; round++) {
        uint64_t seed = 100 + round;
        linear_case *test = new_case(4000, 10, 0);
        for (size_t i = 0; i < 4000; i++) {
            double x = random_uniform(&seed, 1, 3);
            for (size_t j = 0; j < 10; j++)
                test->columns[j][i] = pow(x, (double)j);
            test->target[i] = i % 3 ? 0 : i % 2 ? 1 : -1;
        }
        for (size_t j = 0; j < 10; j++)
            if (random_uniform(&seed, 0, 1) < 0.5)
                test->lower[j] = -(test->upper[j] = 3e-6);
        assert_near(solve_case(test, CF_L1, INFINITY).max, 1, 1e-12);
        free_case(test);
    }
}

static const cf_norm norms[] = {CF_MINIMAX, CF_L1, CF_TWO_STEP, CF_L2};

static cf_linear_fit solve_with_threads(linear_case *test, cf_norm norm, int threads)
{
    int usual = omp_get_max_threads();
    omp_set_num_threads(threads);
    cf_linear_fit fit = solve_case(test, norm, norm == CF_TWO_STEP ? 1.05 : INFINITY);
    omp_set_num_threads(usual);
    return fit;
}

static void row_order_changes_nothing(void **state)
{
    uint64_t seed = 6;
    for (hardship kind = 0; kind < HARDSHIPS; kind++) {
        linear_case *test = hard_case(kind, 40000), *shuffled = shuffled_case(test, 1, &seed);
        for (size_t k = 0; k < CF_COUNT(norms); k++) {
            cf_linear_fit fit = solve_with_threads(test, norms[k], 1);
            cf_linear_fit again = solve_with_threads(shuffled, norms[k], 1);
            for (size_t j = 0; j < 4; j++)
                assert_near(again.coefficients[j], fit.coefficients[j], 1e-9);
        }
        free_case(test);
        free_case(shuffled);
    }
}

static void threads_change_no_bit(void **state)
{
    linear_case *test = hard_case(WEIGHTED_AND_BOUNDED, 510000); /* enough to share every pass */
    for (size_t k = 0; k < CF_COUNT(norms); k++) {
        cf_linear_fit shared = solve_with_threads(test, norms[k], 3);
        cf_linear_fit alone = solve_with_threads(test, norms[k], 1);
        assert_memory_equal(shared.coefficients, alone.coefficients, 4 * sizeof(double));
        assert_memory_equal(&shared.mean, &alone.mean, sizeof alone.mean);
        assert_memory_equal(&shared.gap, &alone.gap, sizeof alone.gap);
    }
    free_case(test);
}

static void fill_values_do_not_blur_the_l1_fit(void **state)
{
    linear_case *test = hard_case(PLAIN, 30000);
    for (size_t i = 0; i < 30000; i += 100)
        test->target[i] = 1000;
    cf_linear_fit expected = solve_case(test, CF_L1, INFINITY);
    for (size_t i = 0; i < 30000; i += 100)
        test->target[i] = 9.9e37;
    cf_linear_fit fit = solve_case(test, CF_L1, INFINITY);
    for (size_t j = 0; j < 4; j++)
        assert_near(fit.coefficients[j], expected.coefficients[j], 1e-13);
    free_case(test);
}

static void fits_may_run_side_by_side(void **state)
{
    linear_case *test = hard_case(TIES, 20000);
    double expected = solve_case(test, CF_L1, INFINITY).mean, means[8] = {0};
#pragma omp parallel for num_threads(4)
    for (size_t k = 0; k < CF_COUNT(means); k++) {
        linear_case own = {.problem = test->problem};
        cf_linear_fit fit;
        cf_error error;
        if (try_case(&own, CF_L1, INFINITY, &fit, &error) == CF_OK)
            means[k] = fit.mean;
        cf_arena_release(&own.arena);
    }
    for (size_t k = 0; k < CF_COUNT(means); k++)
        assert_near(means[k], expected, 0);
    free_case(test);
}

static bool count_down(void *context, const char *task, double share)
{
    assert_true(share >= 0 && share <= 1 && *task);
    return (*(int *)context)-- > 0;
}

static void a_long_fit_stops_whenever_it_is_asked_to(void **state)
{
    linear_case *test = hard_case(PLAIN, 50000);
    int left, stops = 0;
    const cf_progress progress = {count_down, &left};
    test->problem.progress = &progress;
    for (cf_status status = CF_INTERRUPTED; status == CF_INTERRUPTED; stops++) {
        cf_linear_fit fit;
        cf_error error;
        left = stops;
        status = try_case(test, CF_TWO_STEP, 1.05, &fit, &error);
        assert_int_equal(status, left < 0 ? CF_INTERRUPTED : CF_OK);
    }
    assert_true(stops > 4);
    free_case(test);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(hard_cases_agree_with_glpk_on_all_rows),
        cmocka_unit_test(critical_heat_flux_agrees_with_glpk),
        cmocka_unit_test(as_many_constraints_as_rows),
        cmocka_unit_test(constraints_may_leave_a_single_point),
        cmocka_unit_test(ties_among_nearly_parallel_edges),
        cmocka_unit_test(row_order_changes_nothing),
        cmocka_unit_test(threads_change_no_bit),
        cmocka_unit_test(fill_values_do_not_blur_the_l1_fit),
        cmocka_unit_test(fits_may_run_side_by_side),
        cmocka_unit_test(a_long_fit_stops_whenever_it_is_asked_to),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
