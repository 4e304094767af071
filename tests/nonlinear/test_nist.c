/* The local solvers alone, with no search for starts, on NIST's nonlinear sets. */
#include "support/support.h"

#include "formula_problem.h"

static cf_arena arena;

static const json_t *sets(void)
{
    static const json_t *all;
    if (!all)
        all = run("$PYTHON -B tests/nonlinear/nist.py %s", reference("nist/nonlinear")).json;
    assert_true(json_array_size(all) >= 20);
    return all;
}

static double *numbers(const json_t *set, const char *path, size_t *count)
{
    cf_error error;
    double *values = NULL;
    size_t ignored;
    assert_ok(cf_json_need_numbers(set, path, &arena, &values, count ? count : &ignored, &error),
              &error);
    return values;
}

static formula_problem *problem_of(const json_t *set, double factor)
{
    formula_problem *f = CF_NEW(&arena, formula_problem, 1);
    size_t rows = 0;
    cf_error error;
    for (size_t k = 0; k < json_array_size(json_object_get(set, "columns")); k++)
        f->columns[k] = numbers(set, textf("columns.%zu", k), &rows);
    assert_ok(pose_formula(f, textf("%g*(%s)", factor, string_at(set, "error")),
                           json_array_size(json_object_get(set, "certified")), rows, &arena,
                           &error),
              &error);
    return f;
}

static void check_digits(const json_t *set, const char *key, const double *found, double tolerance)
{
    size_t count = 0;
    const double *certified = numbers(set, key, &count);
    for (size_t j = 0; j < count; j++)
        if (!(fabs(found[j] - certified[j]) <= tolerance * fabs(certified[j])))
            fail_msg("%s: %s %zu is %.12g, not %.12g", string_at(set, "name"), key, j + 1, found[j],
                     certified[j]);
}

static void fit_from_both_starts(double factor, bool bounded)
{
    for (size_t s = 0; s < 2 * json_array_size(sets()); s++) {
        const json_t *set = json_array_get(sets(), s / 2);
        formula_problem *f = problem_of(set, factor);
        double *c = numbers(set, textf("starts.%zu", s % 2), NULL);
        double far[MOST_PARAMETERS] = {1e9, 1e9, 1e9, 1e9, 1e9, 1e9, 1e9, 1e9, 1e9};
        f->problem.upper = bounded ? far : NULL;
        cf_nonlinear_fit fit;
        cf_error error;
        if (cf_nonlinear_least_squares(&f->problem, c, &fit, &error) != CF_OK)
            fail_msg("%s from start %zu: %s", string_at(set, "name"), s % 2 + 1, error.cause);
        /* A sum of exponentials is the same fit with its terms in another order. */
        if (bounded && strstr(string_at(set, "name"), "Lanczos"))
            assert_near(fit.sse, factor * factor * number_at(set, "sse"), 1e-17);
        else
            check_digits(set, "certified", c, 1e-8);
    }
}

static void least_squares_has_eight_digits_at_any_scale(void **state)
{
    fit_from_both_starts(1, false);
    fit_from_both_starts(1e-12, false);
    fit_from_both_starts(1e12, false);
}

static void idle_bounds_change_nothing(void **state)
{
    fit_from_both_starts(1, true);
}

static void standard_errors_are_the_certified_ones(void **state)
{
    size_t index;
    json_t *set;
    json_array_foreach (sets(), index, set) {
        if (strcmp(string_at(set, "name"), "Lanczos1") == 0)
            continue; /* its residuals are rounding errors */
        formula_problem *f = problem_of(set, 1);
        size_t terms = f->problem.parameters;
        double *c = numbers(set, "certified", NULL);
        double covariance[MOST_PARAMETERS * MOST_PARAMETERS];
        double deviations[MOST_PARAMETERS] = {0};
        cf_nonlinear_fit fit;
        cf_rank rank;
        cf_error error;
        assert_ok(cf_nonlinear_least_squares(&f->problem, c, &fit, &error), &error);
        assert_ok(cf_nonlinear_covariance(&f->problem, c, &arena, &rank, covariance, &error),
                  &error);
        assert_int_equal(rank.rank, terms);
        for (size_t j = 0; j < terms; j++)
            deviations[j] =
                sqrt(covariance[j * terms + j] * fit.sse / (double)(f->problem.rows - terms));
        check_digits(set, "stderr", deviations, 1e-6);
    }
}

static void minimax_matches_slsqp_and_the_norms_are_ordered(void **state)
{
    size_t index;
    json_t *set;
    json_array_foreach (sets(), index, set) {
        const char *name = string_at(set, "name");
        if (strcmp(name, "Lanczos1") == 0)
            continue;
        formula_problem *f = problem_of(set, 1);
        double *c = numbers(set, "certified", NULL);
        cf_nonlinear_fit minimax = {0}, capped = {0}, free = {0};
        cf_error error;
        if (cf_nonlinear_minimax(&f->problem, c, &minimax, &error) != CF_OK ||
            cf_nonlinear_l1(&f->problem, 1.05 * minimax.max, c, &capped, &error) != CF_OK ||
            cf_nonlinear_l1(&f->problem, INFINITY, c, &free, &error) != CF_OK)
            fail_msg("%s: %s", name, error.cause);
        if (minimax.max > (1 + 1e-7) * number_at(set, "minimax"))
            fail_msg("%s: %.10g, where SLSQP finds %.10g", name, minimax.max,
                     number_at(set, "minimax"));
        assert_true(capped.max <= 1.05 * minimax.max * (1 + 1e-9));
        assert_true(free.mean <= capped.mean * (1 + 1e-12) && capped.mean < minimax.mean);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(least_squares_has_eight_digits_at_any_scale),
        cmocka_unit_test(idle_bounds_change_nothing),
        cmocka_unit_test(standard_errors_are_the_certified_ones),
        cmocka_unit_test(minimax_matches_slsqp_and_the_norms_are_ordered),
    };
    int failed = cmocka_run_group_tests(tests, NULL, NULL);
    cf_arena_release(&arena);
    return failed;
}
