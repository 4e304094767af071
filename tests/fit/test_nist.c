/* NIST's certified regressions, through the whole command. */
#include "fit/fitting.h"

static double digits(double actual, double certified)
{
    return -log10(fabs(actual - certified) / (certified == 0 ? 1 : fabs(certified)) + 1e-16);
}

static void check_linear(const char *name, size_t inputs, size_t first, size_t last)
{
    const char *text = file_text(reference(textf("nist/linear/%s.dat", name)));
    const char *rows = strchr(strstr(strstr(text, "Analysis of Variance"), "Data:"), '\n');
    const char *header = inputs == 1 ? "y x" : "y x1 x2 x3 x4 x5 x6";
    const char *formula = first == 0 ? "y = B0" : "y = 0";
    for (size_t j = 1; j <= last; j++)
        formula = textf("%s + B%zu*x%s%zu", formula, j, inputs == 1 ? "^" : "", j);
    json_t *fit = FIT("%s --model '%s' --norm l2",
                      scratch_file("set.txt", textf("%s%s", header, rows)), formula);
    for (size_t j = first; j <= last; j++) {
        char *end = NULL;
        const char *parameter = textf("B%zu", j);
        const char *line = strstr(strstr(text, "Certified Regression"), textf(" %s ", parameter));
        double value = strtod(line + strlen(parameter) + 1, &end);
        double value_digits = digits(value_of(fit, parameter), value);
        double stderr_digits = digits(stderr_of(fit, parameter), strtod(end, NULL));
        if (value_digits < 7 || stderr_digits < 5)
            fail_msg("%s %s: %.1f and %.1f digits", name, parameter, value_digits, stderr_digits);
    }
}

static void the_linear_sets_have_their_certified_digits(void **state)
{
    check_linear("Norris", 1, 0, 1);
    check_linear("Pontius", 1, 0, 2);
    check_linear("NoInt1", 1, 1, 1);
    check_linear("NoInt2", 1, 1, 1);
    check_linear("Filip", 1, 0, 10);
    check_linear("Longley", 6, 0, 6);
    for (int i = 1; i <= 5; i++)
        check_linear(textf("Wampler%d", i), 1, 0, 5);
}

static json_t *nonlinear_sets(void)
{
    json_t *sets =
        run("cd tests/nonlinear && $PYTHON -B -c 'import json, nist, sys; "
            "print(json.dumps(nist.read_all(sys.argv[1])))' \"$(cd ../.. && realpath %s)\"",
            reference("nist/nonlinear"))
            .json;
    assert_int_equal(json_array_size(sets), 20);
    return sets;
}

/* The set's error is "MODEL - y" or "MODEL - log(y)". */
static const char *arguments_for(const json_t *set)
{
    const json_t *columns = cf_json_at(set, "columns");
    size_t width = json_array_size(columns);
    cf_text text = {0};
    cf_text_add(&text, width == 2 ? "y,x\n" : "y,x,z\n");
    for (size_t row = 0; row < json_array_size(json_array_get(columns, 0)); row++)
        for (size_t i = 0; i < width; i++)
            cf_text_printf(&text, "%.17g%s",
                           json_number_value(json_array_get(json_array_get(columns, i), row)),
                           i + 1 < width ? "," : "\n");
    const char *path = scratch_file("set.csv", cf_text_string(&text));
    cf_text_free(&text);
    const char *error = string_at(set, "error");
    const char *minus = strrchr(error, '-');
    return textf("%s --let 'w = %s' --model 'w = %.*s' --norm l2", path, minus + 1,
                 (int)(minus - error), error);
}

static double fewest_digits(const json_t *fit, const json_t *set, const char *certified,
                            const char *key)
{
    double fewest = 16;
    for (size_t j = 0; j < json_array_size(cf_json_at(set, certified)); j++)
        fewest = fmin(fewest, digits(number_at(fit, textf("parameters.b%zu.%s", j + 1, key)),
                                     number_at(set, textf("%s.%zu", certified, j))));
    return fewest;
}

static void the_nonlinear_sets_have_their_digits_from_both_starts(void **state)
{
    json_t *sets = nonlinear_sets();
    for (size_t i = 0; i < 2 * json_array_size(sets); i++) {
        const json_t *set = json_array_get(sets, i / 2);
        const char *name = string_at(set, "name");
        const char *arguments = arguments_for(set);
        for (size_t j = 0; j < json_array_size(cf_json_at(set, "certified")); j++)
            arguments = textf("%s --start b%zu=%.17g", arguments, j + 1,
                              number_at(set, textf("starts.%zu.%zu", i % 2, j)));
        json_t *fit = FIT("%s", arguments);
        double values = fewest_digits(fit, set, "certified", "value");
        double errors = fewest_digits(fit, set, "stderr", "stderr");
        if (values < 7 || (errors < 4 && strcmp(name, "Lanczos1") != 0))
            fail_msg("%s from start %zu: %.1f and %.1f digits", name, i % 2 + 1, values, errors);
    }
}

/* ENSO's two cycles can change places, and only a start could say which is which. */
static void the_nonlinear_sets_need_no_start(void **state)
{
    json_t *sets = nonlinear_sets();
    size_t as_certified = 0;
    for (size_t i = 0; i < json_array_size(sets); i++) {
        const json_t *set = json_array_get(sets, i);
        json_t *fit = FIT("%s", arguments_for(set));
        if (number_at(fit, "fit.sse") > number_at(set, "sse") * (1 + 1e-9) + 1e-24)
            fail_msg("%s misses the certified sum of squares", string_at(set, "name"));
        as_certified += fewest_digits(fit, set, "certified", "value") >= 7;
    }
    assert_true(as_certified >= 19);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_linear_sets_have_their_certified_digits),
        cmocka_unit_test(the_nonlinear_sets_have_their_digits_from_both_starts),
        cmocka_unit_test(the_nonlinear_sets_need_no_start),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
