/* The local solvers on problems whose answers are known in closed form. */
#include "support/support.h"

#include "formula_problem.h"

static cf_arena arena;
static cf_error error;
static cf_nonlinear_fit fit;

static formula_problem *pose(const char *text, size_t parameters, size_t rows, const double *y,
                             const double *x)
{
    formula_problem *f = CF_NEW(&arena, formula_problem, 1);
    f->columns[0] = y;
    f->columns[1] = x;
    assert_ok(pose_formula(f, text, parameters, rows, &arena, &error), &error);
    return f;
}

static cf_status solve(const formula_problem *f, cf_norm norm, double *c)
{
    return norm == CF_L2   ? cf_nonlinear_least_squares(&f->problem, c, &fit, &error)
           : norm == CF_L1 ? cf_nonlinear_l1(&f->problem, INFINITY, c, &fit, &error)
                           : cf_nonlinear_minimax(&f->problem, c, &fit, &error);
}

static const cf_norm norms[] = {CF_MINIMAX, CF_L1, CF_L2};
static const double sample[] = {1, 2, 3, 4, 15};

static void a_constant_is_the_midrange_median_or_mean(void **state)
{
    const double expected[] = {8, 3, 5};
    for (size_t n = 0; n < CF_COUNT(norms); n++) {
        double c = -3;
        assert_ok(solve(pose("exp(b1) - y", 1, 5, sample, NULL), norms[n], &c), &error);
        assert_relative(exp(c), expected[n], 1e-10);
    }
}

static void the_cap_holds_the_median_back(void **state)
{
    const double caps[] = {7, 7.35, 10, 20};
    const double expected[] = {8, 7.65, 5, 3};
    for (size_t k = 0; k < CF_COUNT(caps); k++) {
        double c = log(8);
        formula_problem *f = pose("exp(b1) - y", 1, 5, sample, NULL);
        assert_ok(cf_nonlinear_l1(&f->problem, caps[k], &c, &fit, &error), &error);
        assert_relative(exp(c), expected[k], 1e-10);
    }
    double c = log(8);
    assert_int_equal(
        cf_nonlinear_l1(&pose("exp(b1) - y", 1, 5, sample, NULL)->problem, 6.9, &c, &fit, &error),
        CF_NO_SOLUTION);
}

static void exact_data_is_recovered_at_any_scale(void **state)
{
    uint64_t seed = 1;
    for (int trial = 0; trial < 60; trial++) {
        double size = pow(10, random_uniform(&seed, -12, 12));
        double span = pow(10, random_uniform(&seed, -12, 12));
        double x[12], y[12];
        for (int i = 0; i < 12; i++) {
            x[i] = i * span;
            y[i] = size * exp(-0.3 * i);
        }
        double c[] = {size * random_uniform(&seed, 0.1, 10), random_uniform(&seed, 0.03, 2) / span};
        assert_ok(solve(pose("b1*exp(-b2*x) - y", 2, 12, y, x), norms[trial % 3], c), &error);
        assert_relative(c[0], size, 1e-10);
        assert_relative(c[1], 0.3 / span, 1e-10);
    }
}

static void a_tiny_start_is_no_optimum(void **state)
{
    const double x[] = {1, 2, 3}, y[] = {2, 4, 6}, zero = 0;
    for (size_t n = 0; n < CF_COUNT(norms); n++) {
        formula_problem *f = pose("b1*x - y", 1, 3, y, x);
        double c = 1e-30;
        f->problem.lower = &zero;
        assert_ok(solve(f, norms[n], &c), &error);
        assert_relative(c, 2, 1e-12);
    }
}

static void a_bound_is_met_exactly(void **state)
{
    double x[10], y[10];
    for (int i = 0; i < 10; i++) {
        x[i] = i + 1;
        y[i] = 1 + 2 * x[i] + (i % 2 ? 0.1 : -0.1);
    }
    formula_problem *f = pose("b1 + b2*x - y", 2, 10, y, x);
    double c[] = {0, 7};
    f->problem.lower = (const double[]){-INFINITY, 2.5};
    assert_ok(solve(f, CF_L2, c), &error);
    assert_true(c[1] == 2.5);
    assert_relative(fit.sse, 20.225, 1e-12);
}

static void a_step_into_nan_is_taken_back(void **state)
{
    const double x[] = {1, 2, 3, 5};
    double y[4];
    for (int i = 0; i < 4; i++)
        y[i] = log(x[i] - 0.99);
    for (size_t n = 0; n < CF_COUNT(norms); n++) {
        double c = -20;
        assert_ok(solve(pose("ln(x - b1) - y", 1, 4, y, x), norms[n], &c), &error);
        assert_relative(c, 0.99, 1e-11);
        c = 2;
        assert_int_equal(solve(pose("ln(x - b1) - y", 1, 4, y, x), norms[n], &c), CF_NO_SOLUTION);
        assert_true(isinf(fit.max));
    }
}

/* The error falls all the way to b1 = 0, where the formula ends. */
static void an_edge_of_the_formula_is_no_optimum(void **state)
{
    for (size_t n = 0; n < CF_COUNT(norms); n++) {
        double c = 3;
        assert_int_equal(solve(pose("b1 + b1^1.5 + y", 1, 5, sample, NULL), norms[n], &c),
                         CF_NO_SOLUTION);
        assert_contains(error.cause, "undefined");
    }
}

/* The nearest point to (3, 4) in the unit disc, under each norm. Only the first is a vertex. */
static void a_curved_constraint_is_followed(void **state)
{
    const double x[] = {0, 1, 2};
    const double expected[][2] = {{0, 1}, {M_SQRT1_2, M_SQRT1_2}, {0.6, 0.8}};
    for (size_t k = 0; k < 2 * CF_COUNT(norms); k++) {
        formula_problem *f =
            pose("if(x == 0, b1 - 3, if(x == 1, b2 - 4, 1e-7*(b1^2 + b2^2)))", 2, 2, NULL, x);
        f->problem.constraint_count = 1;
        f->problem.constraint_lower = (const double[]){-INFINITY};
        f->problem.constraint_upper = (const double[]){1e-7};
        double c[] = {k % 2 ? 30 : 0.1, k % 2 ? -20 : 0.2};
        assert_ok(solve(f, norms[k / 2], c), &error);
        assert_near(c[0], expected[k / 2][0], 1e-5);
        assert_near(c[1], expected[k / 2][1], 1e-5);
        assert_near(hypot(c[0], c[1]), 1, 1e-10);
        f->problem.constraint_upper = (const double[]){-1e-7};
        assert_int_equal(solve(f, norms[k / 2], c), CF_NO_SOLUTION);
    }
}

static void weights_count_as_repeated_rows(void **state)
{
    const double expected[] = {8, 4, 6};
    for (size_t n = 0; n < CF_COUNT(norms); n++) {
        formula_problem *f = pose("b1^3 - y", 1, 5, sample, NULL);
        double c = 1;
        f->problem.weight = (const double[]){1, 1, 1, 3, 2};
        assert_ok(solve(f, norms[n], &c), &error);
        assert_relative(c * c * c, expected[n], 1e-10);
    }
}

static void the_search_finds_each_optimum(void **state)
{
    double c[] = {-3, 2, NAN};
    cf_nonlinear_fit fits[3];
    bool converged[3];
    formula_problem *f = pose("b1^2 - y", 1, 5, sample, NULL);
    assert_ok(cf_nonlinear_search(&f->problem, CF_L2, c, 3, fits, converged, &error), &error);
    assert_true(converged[0] && converged[1] && !converged[2]);
    assert_relative(c[0], -sqrt(5), 1e-10);
    assert_relative(c[1], sqrt(5), 1e-10);
}

static void running_out_of_steps_is_no_result(void **state)
{
    double c = -30;
    formula_problem *f = pose("exp(-b1) - y", 1, 5, sample, NULL);
    f->problem.max_steps = 2;
    assert_int_equal(solve(f, CF_L1, &c), CF_NO_SOLUTION);
    assert_contains(error.cause, "did not converge");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_constant_is_the_midrange_median_or_mean),
        cmocka_unit_test(the_cap_holds_the_median_back),
        cmocka_unit_test(exact_data_is_recovered_at_any_scale),
        cmocka_unit_test(a_tiny_start_is_no_optimum),
        cmocka_unit_test(a_bound_is_met_exactly),
        cmocka_unit_test(a_step_into_nan_is_taken_back),
        cmocka_unit_test(an_edge_of_the_formula_is_no_optimum),
        cmocka_unit_test(a_curved_constraint_is_followed),
        cmocka_unit_test(weights_count_as_repeated_rows),
        cmocka_unit_test(the_search_finds_each_optimum),
        cmocka_unit_test(running_out_of_steps_is_no_result),
    };
    int failed = cmocka_run_group_tests(tests, NULL, NULL);
    cf_arena_release(&arena);
    return failed;
}
