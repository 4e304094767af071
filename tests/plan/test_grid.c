#include "support/support.h"

static json_t *plan(const char *options)
{
    return run("corrfit plan grid %s --json", options).json;
}

static void a_factorial_has_every_combination_in_round_numbers(void **state)
{
    outcome result = run("corrfit plan grid --input 'T (K)=0.1:0.4' --input load=30,10 --levels 4");
    assert_string_equal(
        result.out, "T (K),load\n0.1,30\n0.1,10\n0.2,30\n0.2,10\n0.3,30\n0.3,10\n0.4,30\n0.4,10\n");
    assert_string_equal(run("corrfit plan grid --input Re=1:1e4 --log Re").out,
                        "Re\n1\n10\n100\n1000\n10000\n");
}

static void chebyshev_levels_are_the_extrema(void **state)
{
    json_t *json = plan("--input x=-1:1 --design chebyshev --levels 5");
    const double expected[] = {-1, -M_SQRT1_2, 0, M_SQRT1_2, 1};
    for (size_t i = 0; i < CF_COUNT(expected); i++)
        assert_near(number_at(json, textf("points.x.%zu", i)), expected[i], 1e-13);
}

static void scattered_designs_put_one_point_in_each_stratum(void **state)
{
    const char *designs[] = {"sobol", "latin", "latin --seed 2"};
    for (size_t d = 0; d < CF_COUNT(designs); d++) {
        json_t *json = plan(textf(
            "--input a=0:32 --input b=0:32 --input c=0:32 --points 32 --design %s", designs[d]));
        for (const char *name = "abc"; *name; name++) {
            uint64_t seen = 0;
            for (int i = 0; i < 32; i++)
                seen |= (uint64_t)1 << (int)number_at(json, textf("points.%c.%d", *name, i));
            assert_int_equal(seen, 0xFFFFFFFF);
        }
    }
}

static void the_seed_decides_a_latin_design(void **state)
{
    const char *command = "corrfit plan grid --input a=0:1 --input b=0:1 --design latin";
    assert_string_equal(run("%s", command).out, run("%s --seed 1", command).out);
    assert_string_not_equal(run("%s", command).out, run("%s --seed 2", command).out);
}

static void a_design_that_cannot_fix_the_degree_is_named(void **state)
{
    json_t *json = plan("--input N=30:60 --input Q=10,20,30 --input t=-55:30 --degree 4");
    assert_true(has_warning(json, "degree-not-supported"));
    assert_contains(string_at(json, "warnings.0.message"), "3 levels of Q");
    assert_near(number_at(json, "terms"), 35, 0);
    assert_true(
        has_warning(plan("--input a=0:1 --input b=0:1 --design sobol --points 9 --degree 3"),
                    "degree-not-supported"));
    assert_near(number_at(plan("--input a=1,1,2,2 --degree 2"), "rank"), 2, 0);
    assert_true(has_warning(plan("--input a=0:1 --levels 22 --degree 20"), "weak-design"));
    json = plan("--input a=0:1 --levels 22 --degree 20 --design chebyshev");
    assert_int_equal(json_array_size(json_object_get(json, "warnings")), 0);
    assert_near(
        number_at(plan("--input a=0:1 --input b=0:1 --input c=0:1 --design sobol --degree 4"),
                  "rank"),
        35, 0);
}

static void bad_plans_are_refused(void **state)
{
    const char *cases[][2] = {{"", "at least one --input"},
                              {"--input a=1:", "two different ends"},
                              {"--input a=0:1 --input a=0:2", "given twice"},
                              {"--input a=0:1 --log a", "not above zero"},
                              {"--input a=0:1 --points 5", "--levels"},
                              {"--input a=1,2 --design sobol", "no list of levels"},
                              {"--input a=0:1 --input b=0:1 --levels 1e5", "the limit is"},
                              {"--input a=0:1 --levels b=3", "'b' is not"}};
    for (size_t i = 0; i < CF_COUNT(cases); i++)
        assert_fails(try_run("corrfit plan grid %s", cases[i][0]), 2, cases[i][1]);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_factorial_has_every_combination_in_round_numbers),
        cmocka_unit_test(chebyshev_levels_are_the_extrema),
        cmocka_unit_test(scattered_designs_put_one_point_in_each_stratum),
        cmocka_unit_test(the_seed_decides_a_latin_design),
        cmocka_unit_test(a_design_that_cannot_fix_the_degree_is_named),
        cmocka_unit_test(bad_plans_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
