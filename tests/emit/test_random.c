/* Hundreds of random formulas, emitted, compiled with warnings as errors, and run. */
#include "emit/closures.h"
#include "support/random_formula.h"

#include "model/formula_model.h"

#include <fenv.h>
#include <float.h>

enum { FORMULAS = 200, FEW = 40, POINTS = 24 };

static const char *const names[] = {"x", "y", "z", "a", "b", "u", "v"};
static cf_model *models[FORMULAS];

/* Every fourth model states no range. */
static void write_random_model(uint64_t *seed, int index)
{
    const char *range = index % 4 == 3 ? "" : ", 'min': 0.5, 'max': 2";
    const char *first = random_formula(seed, names, 5, 2);
    const char *second = random_formula(seed, names, 6, 1);
    write_model(textf("f%03d", index),
                textf("'inputs': [{'name': 'x'%s}, {'name': 'y'%s}, {'name': 'z'%s}], 'output': "
                      "{'name': 'w'},"
                      "'parameters': {'a': {'value': 1.25}, 'b': {'value': 0.7}},"
                      "'definitions': ['u = %s', 'v = %s'], 'formula': 'w = %s'",
                      range, range, range, first, second, random_formula(seed, names, 7, 3)));
}

static int set_up(void **state)
{
    uint64_t seed = 9;
    for (int i = 0; i < FORMULAS; i++) {
        cf_error error;
        write_random_model(&seed, i);
        assert_ok(
            cf_model_load(scratch(textf("f%03d.json", i)), &(cf_args){0}, NULL, &models[i], &error),
            &error);
    }
    run("corrfit emit $T/f???.json --prefix all --target python -o $T");
    run("corrfit emit $T/f0[0-3]?.json --prefix few -o $T");
    return 0;
}

static int tear_down(void **state)
{
    for (int i = 0; i < FORMULAS; i++)
        cf_model_free(models[i]);
    return 0;
}

static void draw_point(uint64_t *seed, double *at, double low, double high)
{
    for (size_t k = 0; k < 3; k++)
        at[k] = random_uniform(seed, low, high);
}

/* What `eval` computes. */
static double evaluated(int index, const double *at)
{
    double value;
    cf_error error;
    const double *columns[] = {at, at + 1, at + 2};
    assert_ok(cf_formula_values(models[index], columns, 1, &value, &error), &error);
    return value;
}

/* 1e-12 of the value, or of the change that the inputs make where the formula amplifies rounding.
 */
static double tolerance_at(int index, const double *at)
{
    double value = evaluated(index, at);
    double scale = 1 + fabs(value);
    for (size_t k = 0; k < 3; k++) {
        double moved[] = {at[0], at[1], at[2]};
        moved[k] *= 1 + 1e-9;
        scale += fabs(evaluated(index, moved) - value) / 1e-9 / 100;
    }
    return 1e-12 * scale;
}

static int compare_gradient(const closure *function, const double *at)
{
    double gradient[3];
    int compared = 0;
    function->gradient(at[0], at[1], at[2], gradient);
    for (size_t k = 0; k < 3; k++) {
        double slope = numerical_slope(function, at, k, 1e-4);
        double tolerance = 1e-7 * (1 + fabs(slope) + fabs(function->value(at[0], at[1], at[2])));
        /* Two steps disagree near a kink or a pole, where differences prove nothing. */
        if (fabs(slope - numerical_slope(function, at, k, 3e-4)) < tolerance / 10) {
            assert_near(gradient[k], slope, tolerance);
            compared++;
        }
    }
    return compared;
}

static void compare_with_eval(const char *compiler)
{
    void *library = load_closures(compiler, "all.c");
    uint64_t seed = 1;
    int values = 0;
    int slopes = 0;
    for (int i = 0; i < FORMULAS; i++) {
        closure function = find_closure(library, textf("all_f%03d", i));
        for (int point = 0; point < POINTS; point++) {
            double at[3], batch, checked;
            draw_point(&seed, at, 0.5, 2);
            double expected = evaluated(i, at);
            int status = function.checked(at[0], at[1], at[2], &checked);
            if (!isfinite(expected) || !isfinite(tolerance_at(i, at))) {
                assert_true(status == 2 || isfinite(expected));
                continue;
            }
            double value = function.value(at[0], at[1], at[2]);
            function.batch(1, at, at + 1, at + 2, &batch);
            assert_near(value, expected, tolerance_at(i, at));
            assert_true(batch == value && (status == 2 || checked == value));
            values += status == 0;
            slopes += compare_gradient(&function, at);
        }
    }
    assert_true(values > FORMULAS * POINTS * 8 / 10);
    assert_true(slopes > 3 * FORMULAS * POINTS * 8 / 10);
}

static void agrees_with_eval_as_c89(void **state)
{
    compare_with_eval("gcc -std=c89");
}

static void agrees_with_eval_in_default_mode(void **state)
{
    compare_with_eval("gcc");
}

static void agrees_with_eval_under_clang(void **state)
{
    compare_with_eval("clang -std=c89 -ffp-contract=off");
}

static void agrees_with_eval_as_cpp(void **state)
{
    compare_with_eval("g++ -x c++");
}

static void python_agrees_with_eval(void **state)
{
    uint64_t seed = 2;
    cf_text script = {0};
    cf_text_add(&script, "import all\n");
    for (int i = 0; i < FORMULAS; i++) {
        double at[3];
        draw_point(&seed, at, 0.5, 2);
        if (!isfinite(evaluated(i, at)))
            continue;
        cf_text_printf(&script,
                       "status, value = all.all_f%03d_checked(%.17g, %.17g, %.17g)\n"
                       "print('raised' if status else abs(value - %.17g) <= %g)\n",
                       i, at[0], at[1], at[2], evaluated(i, at), tolerance_at(i, at));
    }
    scratch_file("compare.py", cf_text_string(&script));
    cf_text_free(&script);
    const char *printed = run("cd $T && $PYTHON -B compare.py").out;
    assert_lacks(printed, "False");
    assert_true(strtol(run("cd $T && $PYTHON -B compare.py | grep -c True").out, NULL, 10) >
                FORMULAS * 8 / 10);
}

static void raises_nothing(const char *compiler)
{
    static const double wild[] = {NAN, INFINITY, -INFINITY, 0,    1,     -1,     0.5, 2,
                                  1.3, 4,        DBL_MAX,   1e29, -1e29, 1e-300, 700, -3.7};
    void *library = load_closures(compiler, "few.c");
    for (int i = 0; i < FEW; i++) {
        closure function = find_closure(library, textf("few_f%03d", i));
        for (size_t k = 0; k < 4096; k++) {
            double out = -7;
            feclearexcept(FE_ALL_EXCEPT);
            int status = function.checked(wild[k % 16], wild[k / 16 % 16], wild[k / 256], &out);
            if (fetestexcept(FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW))
                fail_msg("%s raised an exception at %g, %g, %g under %s",
                         file_text(scratch(textf("f%03d.json", i))), wild[k % 16],
                         wild[k / 16 % 16], wild[k / 256], compiler);
            assert_true(status == 0 ? isfinite(out) : out == -7);
        }
    }
}

static void the_checked_form_raises_no_exception(void **state)
{
    raises_nothing("gcc -O2");
    raises_nothing("clang -O2");
}

static void every_option_passes_its_self_test(void **state)
{
    static const char *const options[] = {"--outside linear", "--outside clamp --float",
                                          "--blend 2%"};
    for (size_t k = 0; k < CF_COUNT(options); k++) {
        /* A formula may be refused, for its loss or for want of a value; most are not. */
        outcome kept =
            run("cd $T && for model in f0[0-1]?.json; do corrfit emit $model %s --self-test "
                "-o trial >/dev/null 2>&1 && echo $model; done; true",
                options[k]);
        assert_true(strlen(kept.out) > 12 * strlen("f000.json\n"));
        scratch_file("kept", kept.out);
        outcome result =
            run("cd $T && corrfit emit $(cat kept) %s --self-test --prefix some >/dev/null && "
                "clang -std=c89 " STRICT " -Wshadow some.c some_test.c -lm -o some && ./some",
                options[k]);
        assert_contains(result.out, "some: passed");
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(agrees_with_eval_as_c89),
        cmocka_unit_test(agrees_with_eval_in_default_mode),
        cmocka_unit_test(agrees_with_eval_under_clang),
        cmocka_unit_test(agrees_with_eval_as_cpp),
        cmocka_unit_test(python_agrees_with_eval),
        cmocka_unit_test(the_checked_form_raises_no_exception),
        cmocka_unit_test(every_option_passes_its_self_test),
    };
    return cmocka_run_group_tests(tests, set_up, tear_down);
}
