/* Bad input gets its place, its cause and its exit status, and leaves files alone. */
#include "fit/fitting.h"

typedef struct refusal {
    const char *arguments;
    int status;
    const char *message;
} refusal;

static void check(const refusal *refusals, size_t count, const char *data)
{
    scratch_file("kept.json", "as it was");
    for (size_t i = 0; i < count; i++)
        assert_fails(TRY_FIT("%s %s -o $T/kept.json", data, refusals[i].arguments),
                     refusals[i].status, refusals[i].message);
    assert_string_equal(file_text(scratch("kept.json")), "as it was");
}

static void formulas_and_options_are_checked(void **state)
{
    static const refusal refusals[] = {
        {"", 2, "nothing to fit"},
        {"--model 'dd = a*q'", 2, "did you mean"},
        {"--model 'd = a*t_W'", 2, "t_W is ambiguous"},
        {"--model 'd = a*d + q'", 2, "on the right side too"},
        {"--model 'd = 2*q'", 2, "no parameters"},
        {"--model 'd = a*q' --model 'd = b*q'", 2, "two equations"},
        {"--model 'd = if(1/b < q, a, c)'", 2, "only decides a comparison"},
        {"--poly 'd ~ q'", 2, "--poly needs --degree"},
        {"--poly 'd = q' --degree 2", 2, "'y ~ x1, x2'"},
        {"--poly 'd ~ q' --degree 1:3 --reject 1", 2, "choose the degree first"},
        {POWER_LAW " --cap 1 --slack 1%", 2, "exclude each other"},
        {POWER_LAW " --cap 1 --norm l2", 2, "step 2"},
        {POWER_LAW " --cap 20%", 2, "errors are absolute"},
        {POWER_LAW " --fix bb=2", 2, "bb is not a parameter"},
        {POWER_LAW " --fix b=2 --bound b=3:", 2, "outside the bounds"},
        {POWER_LAW " --sigma q=0.1", 2, "the output d has no sigma"},
        {POWER_LAW " --sigma d=0", 2, "must be positive"},
        {POWER_LAW " --sigma d=1,x_s=1", 2, "does not use x_s"},
        {POWER_LAW " --per-source A", 2, "give --source"},
        {POWER_LAW " --require 'b + c'", 2, "not a condition"},
        {POWER_LAW " --require 'bb > 0'", 2, "neither a parameter"},
        {POWER_LAW " --require 'deriv(d, x_s) > 0'", 2, "no input of the formula"},
        {POWER_LAW " --cv 1", 2, "from 2 to 328"},
        {"--model 'd = a*q' --select", 2, "no term that could be left out"},
    };
    check(refusals, CF_COUNT(refusals), BOILING);
    assert_true(has_warning(FIT(BOILING " --model 'd = a*q + dT_sbu'"), "possible-typo"));
    assert_true(value_of(FIT(BOILING " --model 'd = t_W*q' --start t_W=1"), "t_W") > 0);
}

static void impossible_fits_have_status_three(void **state)
{
    static const refusal refusals[] = {
        {POWER_LAW " --error log --cap 0.4", 3, "below the minimax error 0.4393501"},
        {POWER_LAW " --error log --require 'b > 3 and b < 2'", 3, "--require"},
        {POWER_LAW " --error log --reject 0.05", 3, "--max-rejected allows 16"},
        {"--let 'y = 2*q' --model 'y = a*(1 - exp(-b*q))'", 3, "did not converge"},
        {"--let 'y = 2*q' --model 'y = a*q/(b + q)' --norm l2", 3, "did not converge"},
    };
    check(refusals, CF_COUNT(refusals), BOILING);
}

static void bad_data_is_refused_at_its_line(void **state)
{
    static const refusal refusals[] = {
        {"--model 'y = a*x^b' --error log", 2,
         "bad.csv:3: the formula is undefined on this row: x is -2"},
        {"--model 'y = a*x^b'", 2, "bad.csv:3: the formula is undefined"},
        {"--model 'y = a + b*ln(x)'", 2,
         "bad.csv:3: the formula is undefined on this row: the logarithm of -2"},
        {"--model 'y = a/z'", 2, "bad.csv:4"},
        {"--model 'x = a*y^b' --error log", 2, "bad.csv:3: x is -2"},
        {"--model 'z = a*y' --error relative", 2, "bad.csv:4: z is 0"},
        {"--model 'y = a*x' --sigma y=z", 2, "bad.csv:4: the sigma of y"},
        {"--model 'y = a*w'", 2, "bad.csv:5"},
        {"--poly 'y ~ x' --degree 4", 2, "fewer rows than parameters: 4 rows for 5"},
        {"--poly 'y ~ x' --degree 3 --cv 2", 2, "without fold 1 of 2"},
    };
    check(refusals, CF_COUNT(refusals),
          scratch_file("bad.csv", "x,y,z,w\n1,1,1,1\n-2,2,1,2\n3,3,0,3\n4,5,1,4x\n"));
    assert_fails(TRY_FIT("%s --model 'y = a*x'", scratch_file("empty.csv", "")), 2, "empty.csv");
    assert_fails(TRY_FIT(BOILING " " POWER_LAW " --error log -o /dev/full"), 2, "/dev/full");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(formulas_and_options_are_checked),
        cmocka_unit_test(impossible_fits_have_status_three),
        cmocka_unit_test(bad_data_is_refused_at_its_line),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
