/* Files that a release wrote must open, whole, in every later one. Never rewrite those in the
 * format-N folders; a new format gets a new folder. */
#include "support/support.h"

static const char folder[] = "tests/stored/format-1";
static const char *const kinds[][2] = {
    {"formula", "points"}, {"kinetics", "runs"}, {"step", "record"}, {"volterra", "record"}};

static double stored_rmse(const char *kind)
{
    return number_at(run("cat %s/%s.json", folder, kind).json, "statistics.rmse");
}

static void each_model_still_has_the_error_that_it_states(void **state)
{
    for (size_t k = 0; k < CF_COUNT(kinds); k++) {
        json_t *audit =
            run("cd %s; corrfit audit %s.csv %s.json --json", folder, kinds[k][1], kinds[k][0])
                .json;
        assert_relative(number_at(audit, "models.0.statistics.rmse"), stored_rmse(kinds[k][0]),
                        1e-6);
    }
}

static void generated_code_keeps_its_signatures(void **state)
{
    for (size_t k = 0; k < CF_COUNT(kinds); k++)
        run("corrfit emit %s/%s.json --name %s -o $T", folder, kinds[k][0], kinds[k][0]);
    /* A declaration that differs from the generated one does not compile. */
    run("cd $T; cat formula.h kinetics.h step.h volterra.h $OLDPWD/%s/signatures.txt | cc "
        "-fsyntax-only -x c -",
        folder);
    run("cd $T; cc -c formula.c kinetics.c step.c volterra.c; for name in $(grep -o '[a-z_]*(' "
        "$OLDPWD/%s/signatures.txt | tr -d '('); "
        "do nm *.o | grep -q \" T $name$\" || exit 1; done",
        folder);
}

static void the_recipe_still_runs_and_fits_no_worse(void **state)
{
    run("mkdir $T/again; cp %s/*.csv %s/make.fit $T/again; corrfit run $T/again/make.fit", folder,
        folder);
    for (size_t k = 0; k < CF_COUNT(kinds); k++)
        assert_true(number_at(run("cat $T/again/%s.json", kinds[k][0]).json, "statistics.rmse") <
                    1.5 * stored_rmse(kinds[k][0]));
}

static void the_table_is_whole(void **state)
{
    assert_string_equal(run("corrfit table %s/points.h5 -o -", folder).out,
                        run("corrfit table %s/points.csv -o -", folder).out);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_model_still_has_the_error_that_it_states),
        cmocka_unit_test(generated_code_keeps_its_signatures),
        cmocka_unit_test(the_recipe_still_runs_and_fits_no_worse),
        cmocka_unit_test(the_table_is_whole),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
