#include "support/support.h"

static const char fit[] = "corrfit fit datasets/space-reactor-mass.csv --model 'M = a + b*N'";
static const char eval[] = "corrfit eval 'M = 2*N' datasets/space-reactor-mass.csv";

static void typing_errors_get_a_suggestion(void **state)
{
    assert_fails(try_run("corrfit fti"), 2, "did you mean 'fit'?");
    assert_fails(try_run("corrfit plan gird"), 2, "did you mean 'plan grid'?");
    assert_fails(try_run("corrfit plan"), 2, "'corrfit plan grid' or 'corrfit plan pulses'");
    assert_fails(try_run("%s --slak 1%%", fit), 2, "did you mean --slack?");
    assert_fails(try_run("%s --norm minmax", fit), 2, "did you mean 'minimax'?");
    assert_fails(try_run("corrfit eval 'y = 2*emisivity' datasets/emissivity.csv"), 2,
                 "did you mean 'emissivity'?");
}

static void wrong_usage_is_named(void **state)
{
    assert_fails(try_run("corrfit"), 2, "Usage:");
    assert_fails(try_run("corrfit fit --model 'y = a'"), 2, "needs a data file");
    assert_fails(try_run("corrfit audit datasets/emissivity.csv"), 2, "needs a model");
    assert_fails(try_run("%s --norm", fit), 2, "--norm needs a value");
    assert_fails(try_run("%s --norm l1 --norm l2", fit), 2, "given twice");
    assert_fails(try_run("%s --json=maybe", fit), 2, "--json takes no value");
    assert_fails(try_run("corrfit fit absent.csv --model 'y = a'"), 2, "absent.csv");
}

static void the_same_input_gives_the_same_bytes_wherever_they_go(void **state)
{
    outcome printed = run("%s --json", fit);
    run("OMP_NUM_THREADS=1 %s -o $T/model.json", fit);
    assert_string_equal(printed.out, file_text(scratch("model.json")));
    assert_string_equal(printed.out, run("%s -o -", fit).out);
    /* The recorded command repeats the work, and the checksum is the file's. */
    assert_string_equal(printed.out,
                        run("%s --json", string_at(printed.json, "provenance.command")).out);
    assert_contains(run("sha256sum datasets/space-reactor-mass.csv").out,
                    string_at(printed.json, "provenance.data.0.sha256"));
}

static void a_failure_leaves_existing_files_as_they_were(void **state)
{
    const char *kept = scratch_file("kept", "precious");
    assert_fails(try_run("%s --cap 1e-9 -o $T/kept", fit), 3, "cap");
    assert_fails(try_run("%s -o $T/kept > /dev/full", fit), 2, "No space left");
    assert_fails(try_run("%s -o $T/kept --markdown /dev/full", fit), 2, "/dev/full");
    assert_fails(try_run("%s -o /dev/full", eval), 2, "No space left");
    /* A limit on the size of files stands in for a disk that fills part of the way through. */
    assert_fails(try_run("ulimit -f 1; %s -o $T/kept", fit), 2, "File too large");
    assert_fails(try_run("ulimit -f 1; corrfit table datasets/transient-boiling.csv -o $T/kept"), 2,
                 "kept");
    assert_string_equal(file_text(kept), "precious");
    assert_lacks(run("ls -A $T").out, ".part");
}

static void an_output_never_replaces_an_input(void **state)
{
    const char *data = scratch_file("data.csv", "x\n1\n");
    assert_fails(try_run("corrfit eval 'y = x' $T/data.csv -o $T/./data.csv"), 2, "is an input");
    assert_string_equal(file_text(data), "x\n1\n");
}

static void a_reader_that_leaves_early_is_no_error(void **state)
{
    outcome result = run("corrfit plan grid --input x=0:1 --levels 200000 | head -n 1");
    assert_string_equal(result.out, "x\n");
    assert_lacks(result.err, "corrfit:");
}

static void an_interrupt_stops_cleanly(void **state)
{
    /* The program waits on a pipe that stays open; opening its other end shows that it has started.
     */
    outcome result = run("mkfifo $T/pipe; corrfit table $T/pipe -o $T/never.csv & exec 3> $T/pipe; "
                         "kill -TERM $!; wait $!; echo $?");
    assert_string_equal(result.out, "143\n");
    assert_contains(result.err, "interrupted; nothing was written");
    assert_null(file_text(scratch("never.csv")));
}

static void manual_pages_and_completion_come_from_the_option_tables(void **state)
{
    outcome page = run("corrfit --manual fit | MANWIDTH=200 man --warnings -l -");
    assert_contains(page.out, "--per-source");
    assert_contains(page.out, "--model '");
    assert_string_equal(page.err, "");
    assert_contains(run("corrfit --manual | man -l -").out, "corrfit-plan-grid(1)");
    const char *cases[][2] = {{"corrfit ki", "kinetics\n"},
                              {"corrfit plan p", "pulses\n"},
                              {"corrfit fit x --sla", "--slack\n"},
                              {"corrfit fit --norm l", "l1 l2\n"},
                              {"corrfit plan grid --des", "--design\n"}};
    for (size_t i = 0; i < CF_COUNT(cases); i++)
        assert_string_equal(
            run("bash -c '. <(corrfit --completion); COMP_WORDS=(%s); "
                "COMP_CWORD=$((${#COMP_WORDS[@]} - 1)); _corrfit; echo ${COMPREPLY[0]} "
                "$([ ${COMPREPLY[0]} = l1 ] && echo ${COMPREPLY[1]})'",
                cases[i][0])
                .out,
            cases[i][1]);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(typing_errors_get_a_suggestion),
        cmocka_unit_test(wrong_usage_is_named),
        cmocka_unit_test(the_same_input_gives_the_same_bytes_wherever_they_go),
        cmocka_unit_test(a_failure_leaves_existing_files_as_they_were),
        cmocka_unit_test(an_output_never_replaces_an_input),
        cmocka_unit_test(a_reader_that_leaves_early_is_no_error),
        cmocka_unit_test(an_interrupt_stops_cleanly),
        cmocka_unit_test(manual_pages_and_completion_come_from_the_option_tables),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
