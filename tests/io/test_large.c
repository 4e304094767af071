#include "io/loading.h"

#include <omp.h>

enum { ROWS = 40000 };

/* Every kind of line, so that each falls on the edge of some thread's share. */
static const char *mixed_file(double *expected)
{
    static const char *const formats[] = {"%s,%.17g,%zu\n", "\"%s\nb\",%.18e,%zu\r\n",
                                          "# note\n%s, %.25g ,%zu\n\n", "\"%s\",\"%.17g\",%zu\n"};
    const char *path = scratch("mixed.csv");
    FILE *file = fopen(path, "w");
    fputs("label,x,n\n", file);
    uint64_t seed = 3;
    for (size_t row = 0; row < ROWS; row++) {
        expected[row] = random_normal(&seed) * pow(10, random_uniform(&seed, -30, 30));
        fprintf(file, formats[(size_t)random_uniform(&seed, 0, 4) % 4],
                "a label that fills out the line", expected[row], row);
    }
    fclose(file);
    return path;
}

static void any_number_of_threads_reads_the_same_values(void **state)
{
    static double expected[ROWS];
    const char *path = mixed_file(expected);
    const char *first = NULL;
    for (int threads = 1; threads <= 3; threads += 2) {
        omp_set_num_threads(threads);
        loaded result = load(LIST(path), NULL);
        assert_string_equal(result.message, "");
        assert_int_equal(result.table->rows, ROWS);
        assert_memory_equal(column_of(result, "x")->values, expected, sizeof expected);
        assert_int_equal(column_of(result, "label")->label_count, 2);
        assert_int_equal(cf_table_row_number(result.table, ROWS - 1), ROWS);
        first = first ? first : result.csv;
        assert_int_equal(strcmp(result.csv, first), 0);
        assert_contains(run("sha256sum %s", path).out, result.table->sources[0].sha256);
    }
    assert_memory_equal(column_of(load_text(first, NULL), "x")->values, expected, sizeof expected);
}

static loaded load_with_tail(const char *header, const char *row, const char *tail)
{
    cf_text text = {0};
    cf_text_add(&text, header);
    for (int i = 0; i < 3000; i++)
        cf_text_add(&text, row);
    cf_text_add(&text, tail);
    loaded result = load_text(text.bytes, NULL);
    cf_text_free(&text);
    return result;
}

static void late_lines_correct_the_early_guesses(void **state)
{
    assert_near(column_of(load_with_tail("x;y\n", "1;2\n", "3;4,5\n"), "y")->values[3000], 4.5, 0);
    assert_string_equal(
        column_of(load_with_tail("x,note\n", "1,\n", "2,leak\n"), "note")->labels[0], "leak");
    expect_refusal(load_with_tail("x,y\n", "1,2.5\n", "3,4.5.6\n7,8\n"), "data:3002");
    expect_table(load_with_tail("", "a long preamble, in words\n", "x;y\n1;2\n"), "x,y\n1,2\n",
                 NULL);
}

/* Sanitizers reserve more address space than any cap allows. */
static outcome under_memory_cap(const char *make_input)
{
    const char *sanitized = getenv("SANITIZED");
    const char *cap = sanitized && *sanitized ? "" : "ulimit -v 1000000;";
    return try_run(
        "cd $T; %s > input; %s OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 corrfit table input",
        make_input, cap);
}

static void inputs_past_the_limits_are_refused_in_little_memory(void **state)
{
    assert_fails(under_memory_cap("seq -s, 16385"), 2, "limit of 16384 columns");
    assert_fails(under_memory_cap("head -c 5000000 /dev/zero | tr '\\0' 1"), 2, "limit of 4 MiB");
    assert_fails(under_memory_cap("(seq -s, 10000; yes '' | head -1000000)"), 2, "past the limit");
    const char *python = "$PYTHON $OLDPWD/tests/io/oversized.py";
    assert_fails(under_memory_cap(textf("%s workbook", python)), 2,
                 "unpacks to more than the limit");
    assert_fails(under_memory_cap(textf("%s scattered", python)), 2, "past the limit");
    assert_fails(under_memory_cap(textf("%s hdf5", python)), 2, "past the limit");
    assert_int_equal(under_memory_cap("(seq -s, 16384; seq -s, 16384)").status, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(any_number_of_threads_reads_the_same_values),
        cmocka_unit_test(late_lines_correct_the_early_guesses),
        cmocka_unit_test(inputs_past_the_limits_are_refused_in_little_memory),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
