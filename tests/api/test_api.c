/* The public functions, as a host program uses them. */
#include "support/support.h"

#include <locale.h>
#include <pthread.h>

static cf_error error;
static const char boiling[] = "datasets/transient-boiling.csv";
static const char power_law[] = "model=d = A*(T_w-102.3)^b*dT_sub^c*q^e";

static cf_table *parabola(void)
{
    const double x[] = {-1, 0, 1, 5}, y[] = {1, 0, 1, NAN};
    cf_table *table = NULL;
    assert_ok(cf_table_from(CF_LIST("x (m)", "y"), (const double *[]){x, y}, 4, &table, &error),
              &error);
    return table;
}

static void a_table_in_memory_is_fitted_and_evaluated(void **state)
{
    cf_table *table = parabola();
    cf_result *fit, *evaluated;
    cf_model *model;
    assert_ok(
        cf_fit(table, CF_LIST("model=y = a + b*u", "let=u = 2*x", "norm=minimax"), &fit, &error),
        &error);
    assert_near(cf_result_number(fit, "fit.max"), 0.5, 1e-14);
    assert_string_equal(cf_result_string(fit, "inputs.0.unit"), "m");
    assert_string_equal(cf_result_string(fit, "warnings.0.code"), "rows-skipped");
    assert_int_equal(cf_result_count(fit, "parameters"), 2);
    assert_true(isnan(cf_result_number(fit, "fit.absent")) && !cf_result_string(fit, "fit.max"));
    assert_null(cf_table_numbers(table, "u"));
    assert_ok(cf_result_model(fit, &model, &error), &error);
    cf_result_free(fit);

    assert_near(cf_model_value(model, (double[]){0.3}), 0.5, 1e-14);
    assert_ok(cf_eval(model, table, NULL, &evaluated, &error), &error);
    assert_int_equal(cf_table_rows(cf_result_table(evaluated, NULL)), 4);
    assert_near(cf_table_numbers(cf_result_table(evaluated, NULL), "predicted")[3], 0.5, 1e-14);
    cf_result_free(evaluated);
    cf_model_free(model);
    cf_table_free(table);
}

static void failures_fill_the_error_and_clear_the_handle(void **state)
{
    cf_table *table = parabola();
    cf_table *other = table;
    cf_result *result;
    assert_int_equal(cf_fit(table, CF_LIST("modle=y = a"), &result, &error), CF_BAD_INPUT);
    assert_contains(error.advice, "--model");
    assert_null(result);
    assert_int_equal(cf_fit(table, CF_LIST("model=y = a", "cap=0.1"), &result, &error),
                     CF_NO_SOLUTION);
    assert_int_equal(cf_fit(table, CF_LIST("model=y = a", "out=/dev/full"), &result, &error),
                     CF_IO_FAILED);
    assert_null(result);
    assert_int_equal(cf_fit(NULL, NULL, &result, &error), CF_BAD_INPUT);
    assert_int_equal(cf_emit(NULL, 0, NULL, &result, &error), CF_BAD_INPUT);
    assert_int_equal(
        cf_table_from(CF_LIST("x"), (const double *[]){(double[]){1, INFINITY}}, 2, &other, &error),
        CF_BAD_INPUT);
    assert_string_equal(error.place, "row 2");
    assert_null(other);
    cf_table_free(table);
}

static void make_files(const char *folder)
{
    cf_table *data;
    cf_result *fit, *emitted;
    cf_model *model;
    const char *json = scratch(textf("%s/d.json", folder));
    assert_ok(cf_table_read(CF_LIST(boiling), CF_LIST("unit=d=um"), &data, &error), &error);
    assert_ok(cf_fit(data,
                     CF_LIST(power_law, "error=log", "slack=2.5%", textf("out=%s", json),
                             textf("report=%s.html", json)),
                     &fit, &error),
              &error);
    assert_string_equal(cf_result_json(fit), file_text(json));
    assert_ok(cf_model_open(json, NULL, NULL, &model, &error), &error);
    assert_ok(cf_emit(&model, 1, CF_LIST(textf("out=%s", scratch(folder))), &emitted, &error),
              &error);
    assert_ok(cf_table_write(data, scratch(textf("%s/data.csv", folder)), &error), &error);
    cf_result_free(emitted);
    cf_model_free(model);
    cf_result_free(fit);
    cf_table_free(data);
}

static void a_locale_with_decimal_commas_gives_the_same_files(void **state)
{
    make_files("plain");
    run("localedef -i de_DE -f ISO-8859-1 $T/de_DE");
    setenv("LOCPATH", scratch(""), 1);
    assert_non_null(setlocale(LC_NUMERIC, "de_DE"));
    assert_string_equal(localeconv()->decimal_point, ",");
    make_files("german");
    assert_string_equal(localeconv()->decimal_point, ",");
    setlocale(LC_NUMERIC, "C");
    unsetenv("LOCPATH");
    run("diff -r $T/plain $T/german");
}

static void *fit_in_thread(void *data)
{
    cf_result *fit = NULL;
    cf_error own;
    (void)cf_fit(data, CF_LIST(power_law, "error=log"), &fit, &own);
    return fit;
}

static void threads_share_a_table_and_get_the_programs_result(void **state)
{
    const char *expected = run("corrfit fit %s '--%s' --error log --json", boiling, power_law).out;
    cf_table *data;
    pthread_t threads[4];
    assert_ok(cf_table_read(CF_LIST(boiling), NULL, &data, &error), &error);
    for (size_t i = 0; i < CF_COUNT(threads); i++)
        assert_int_equal(pthread_create(&threads[i], NULL, fit_in_thread, data), 0);
    for (size_t i = 0; i < CF_COUNT(threads); i++) {
        void *fit = NULL;
        pthread_join(threads[i], &fit);
        assert_non_null(fit);
        assert_string_equal(cf_result_json(fit), expected);
        cf_result_free(fit);
    }
    cf_table_free(data);
}

static void the_shared_library_exports_the_header_and_nothing_else(void **state)
{
    if (is_sanitized())
        skip();
    assert_string_equal(
        run("nm -D --defined-only $BUILD/libcorrfit.so | awk '$3 !~ /^.gomp/ {print $3}' | sort")
            .out,
        run("sed -n 's/^CF_API[^(]*\\(cf_[a-z_]*\\)(.*/\\1/p' lib/include/corrfit/*.h | sort").out);
    /* The static library shows all its names to a host, so none may lack the prefix. */
    assert_string_equal(
        run("nm -g --defined-only $BUILD/libcorrfit.a | awk 'NF == 3 && $3 !~ /^(cf_|\\.)/'").out,
        "");
    assert_string_equal(run("nm -u $BUILD/libcorrfit.so | awk '$2 ~ "
                            "/^(exit|abort|printf|puts|stdout|stderr|setlocale)@/'")
                            .out,
                        "");
    run("g++ -fsyntax-only -Wall -Wextra -Werror -x c++ lib/include/corrfit/corrfit.h");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_table_in_memory_is_fitted_and_evaluated),
        cmocka_unit_test(failures_fill_the_error_and_clear_the_handle),
        cmocka_unit_test(a_locale_with_decimal_commas_gives_the_same_files),
        cmocka_unit_test(threads_share_a_table_and_get_the_programs_result),
        cmocka_unit_test(the_shared_library_exports_the_header_and_nothing_else),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
