/* The formula language: values, errors, printing, derivatives and programs. */
#include "support/random_formula.h"
#include "support/support.h"

#include "formula/formula.h"

static cf_arena arena;
static cf_pool *pool;
static const char *const names[] = {"x", "a", "b"};

static int set_up(void **state)
{
    pool = cf_pool_new(&arena);
    return pool == NULL;
}

static int tear_down(void **state)
{
    cf_arena_release(&arena);
    return 0;
}

static const cf_expr *parsed(const char *text)
{
    cf_error error;
    const cf_expr *expr;
    assert_ok(cf_expr_parse(pool, text, CF_PARSE_TEXT | CF_PARSE_DERIV, "test", &expr, &error),
              &error);
    return expr;
}

static double value_at(const cf_expr *expr, double x, double a, double b)
{
    return cf_expr_value(expr, names, (double[]){x, a, b}, 3);
}

static void operators_bind_as_documented(void **state)
{
    static const struct {
        const char *text;
        double value; /* at x = 2 */
    } cases[] = {{"-x^2", -4},
                 {"2^3^2", 512},
                 {"2**3**2", 512},
                 {"8^(1/3)", 2},
                 {"x^-1*4", 2},
                 {"2^-x^2", 0.0625},
                 {"1 - x - 3", -4},
                 {"12/x/3", 2},
                 {"--x", 2},
                 {"+x", 2},
                 {"1 < x < 3", 1},
                 {"3 > x > 2", 0},
                 {"not x > 3", 1},
                 {"1 or 0 and 0", 1},
                 {"min(5, x, 3)", 2},
                 {"log(exp(x))", 2},
                 {"log10(1e3)", 3},
                 {".5*x", 1},
                 {"if(x > 0, 1, ln(-1))", 1},
                 {"3×x − 1", 5},
                 {"x² + x⁻¹", 4.5},
                 {"x = 2", 1},
                 {"cbrt(-8)", -2},
                 {"cos(pi)", -1},
                 {"erf(0.5)", 0.5204998778130465}};
    for (size_t i = 0; i < CF_COUNT(cases); i++)
        assert_relative(value_at(parsed(cases[i].text), 2, 0, 0), cases[i].value, 1e-15);
}

static void a_missing_value_is_never_hidden(void **state)
{
    static const char *const missing[] = {"min(x, 1)", "max(1, x)",   "x > 1", "x != 1",  "x^0",
                                          "1^x",       "if(x, 1, 2)", "not x", "x and 1", "0 or x"};
    for (size_t i = 0; i < CF_COUNT(missing); i++)
        assert_true(isnan(value_at(parsed(missing[i]), NAN, 0, 0)));
    assert_near(value_at(parsed("x > 1 and 0"), NAN, 0, 0), 0, 0);
    assert_near(value_at(parsed("x > 1 or 1"), NAN, 0, 0), 1, 0);
}

static void names_come_in_any_script_and_in_order(void **state)
{
    const char **found;
    const char *expected[] = {"ρ_l", "Mass Flux", "Тст", "温度", "e",
                              "pi",  "Air.Flow",  "min", "a`b"};
    const cf_expr *expr =
        parsed("ρ_l*`Mass Flux` + Тст/温度^e - pi*`pi` + Air.Flow*min + ρ_l*`a``b`");
    assert_int_equal(cf_expr_names(expr, &arena, &found), CF_COUNT(expected));
    for (size_t i = 0; i < CF_COUNT(expected); i++)
        assert_string_equal(found[i], expected[i]);
    assert_ptr_equal(parsed(cf_expr_text(&arena, expr, 0)), expr);
}

static void an_equation_may_state_its_unit(void **state)
{
    cf_equation equation;
    cf_error error;
    assert_ok(cf_equation_parse(pool, "`h wall` [W/(m^2 K)] = 2*x", 0, "", &equation, &error),
              &error);
    assert_string_equal(equation.name, "h wall");
    assert_string_equal(equation.unit, "W/(m^2 K)");
    assert_string_equal(cf_equation_text(&arena, &equation, 0), "`h wall` (W/(m^2 K)) = 2*x");
}

static void mistakes_are_pointed_at(void **state)
{
    static const char *const cases[][3] = {
        {"y = a*(x + 1", "never closed, at character 7\n    y = a*(x + 1\n          ^", ""},
        {"ρ = 2 x", "missing, at character 7\n    ρ = 2 x\n          ^", "multiply with *"},
        {"y = sqr(x)", "no function 'sqr', at character 5", "did you mean 'sqrt'?"},
        {"y = water_rho_L(p)", "no function", "water_rho_l"},
        {"y = A(x + 1)", "no function 'A'", "A*("},
        {"y = 0,023*x", "found ','", "with a point"},
        {"y = x +", "ends where a number", ""},
        {"y = x)", "closes nothing", ""},
        {"y = if(x, 1)", "takes 3 arguments, not 2", "if(condition"},
        {"y = water_rho(p)", "takes 2 arguments, not 1", "Pa"},
        {"y = [x]", "'[' has no meaning", "round brackets"},
        {"y = `x", "never closed", ""},
        {"y = 1e999", "too large", ""},
        {"y = x*\xff", "no meaning", ""},
        {"y = \"x\"", "text in quotes", "backticks"},
        {"y = deriv(x, x)", "only in --require", ""},
        {"ln(y) = a*x", "must be one name", "--error log"},
        {"y/x = a", "must be one name", "--let"},
        {"a*x + b", "no '='", "NAME = EXPRESSION"},
    };
    for (size_t i = 0; i < CF_COUNT(cases); i++) {
        cf_equation equation;
        cf_error error;
        assert_int_equal(cf_equation_parse(pool, cases[i][0], 0, "--model", &equation, &error),
                         CF_BAD_INPUT);
        assert_string_equal(error.place, "--model");
        assert_contains(error.cause, cases[i][1]);
        assert_contains(error.advice, cases[i][2]);
    }
}

static void endless_nesting_is_refused(void **state)
{
    static const char *const pieces[] = {"(", "-", "x^", "x+", "sin(", "not "};
    for (size_t i = 0; i < CF_COUNT(pieces); i++) {
        cf_text text = {0};
        for (int k = 0; k < 20000; k++)
            cf_text_add(&text, pieces[i]);
        const cf_expr *expr;
        cf_error error;
        assert_int_equal(cf_expr_parse(pool, cf_text_finish(&text, &arena), 0, "", &expr, &error),
                         CF_BAD_INPUT);
        assert_contains(error.advice, "--let");
    }
}

static void printed_text_parses_to_the_same_tree(void **state)
{
    uint64_t seed = 1;
    for (int i = 0; i < 2000; i++) {
        const cf_expr *expr = parsed(random_formula(&seed, names, 3, 4));
        const cf_expr *slope =
            cf_expr_derive(pool, parsed(random_formula(&seed, names, 3, 2)), "x");
        assert_ptr_equal(parsed(cf_expr_text(&arena, expr, 0)), expr);
        assert_ptr_equal(parsed(cf_expr_text(&arena, slope, 0)), slope);
    }
    const cf_expr *fitted = cf_expr_substitute_numbers(pool, parsed("1 + a*x - b + a^x*x^b"),
                                                       names + 1, (double[]){-2.345678, -0.5}, 2);
    assert_string_equal(cf_expr_text(&arena, fitted, 3), "1 - 2.35*x + 0.5 + (-2.35)^x*x^(-0.5)");
}

static double difference_quotient(const cf_expr *expr, const double *at, double step)
{
    double near =
        value_at(expr, at[0] + step, at[1], at[2]) - value_at(expr, at[0] - step, at[1], at[2]);
    double far = value_at(expr, at[0] + 2 * step, at[1], at[2]) -
                 value_at(expr, at[0] - 2 * step, at[1], at[2]);
    return (8 * near - far) / (12 * step);
}

static void derivatives_agree_with_differences(void **state)
{
    uint64_t seed = 2;
    int compared = 0;
    for (int i = 0; i < 3000; i++) {
        const cf_expr *expr = parsed(random_formula(&seed, names, 3, 3));
        double at[3];
        for (size_t k = 0; k < 3; k++)
            at[k] = random_uniform(&seed, 0.5, 2);
        double numerical = difference_quotient(expr, at, 1e-4);
        double tolerance = 1e-7 * (1 + fabs(numerical) + fabs(value_at(expr, at[0], at[1], at[2])));
        /* Two steps disagree near a kink or a pole, where differences prove nothing. */
        if (!(fabs(numerical - difference_quotient(expr, at, 3e-4)) < tolerance / 10))
            continue;
        assert_near(value_at(cf_expr_derive(pool, expr, "x"), at[0], at[1], at[2]), numerical,
                    tolerance);
        compared++;
    }
    assert_true(compared > 2500);
}

static void derivatives_take_their_limits_at_zero(void **state)
{
    static const struct {
        const char *text, *by;
        double slope; /* at x = 0, a = 3, b = 0.5 */
    } cases[] = {{"a*x^b", "b", 0},
                 {"a*x^b", "a", 0},
                 {"(x/a)^b", "a", 0},
                 {"sqrt(a*x)", "a", 0},
                 {"exp(-b/x)", "b", 0},
                 {"1/(1 + a*(1 - x)/x)", "a", 0},
                 {"1/(1 + (a/x)^b)", "b", 0},
                 {"1/(1 + (x/a)^-b)", "a", 0},
                 {"1/(1 + exp(1000*a))", "a", 0},
                 {"tanh(a/x)", "a", 0},
                 {"x*sqrt(x)", "x", 0},
                 {"x^(2*b)", "x", 1},
                 {"x^(b - 0.5)", "x", 0},
                 {"x*abs(x)", "x", 0},
                 {"if(x > 0, ln(x), a*x)", "x", 3}};
    for (size_t i = 0; i < CF_COUNT(cases); i++)
        assert_near(value_at(cf_expr_derive(pool, parsed(cases[i].text), cases[i].by), 0, 3, 0.5),
                    cases[i].slope, 0);
    /* A slope that is infinite, or that the rules cannot give, is never passed off as 0. */
    static const char *const singular[] = {"sqrt(x)", "a/(b/x)", "sqrt(x)*sqrt(x)"};
    for (size_t i = 0; i < CF_COUNT(singular); i++)
        assert_false(isfinite(value_at(cf_expr_derive(pool, parsed(singular[i]), "x"), 0, 3, 0.5)));
}

static void water_has_first_and_second_derivatives(void **state)
{
    const cf_expr *expr = parsed("water_rho(2e6*a, 100*x) + water_tsat(1e5*x)");
    const double at[] = {3.5, 1, 0};
    for (int order = 1; order <= 2; order++) {
        const cf_expr *slope = cf_expr_derive(pool, expr, "x");
        assert_relative(value_at(slope, 3.5, 1, 0), difference_quotient(expr, at, 1e-3), 1e-6);
        assert_ptr_equal(parsed(cf_expr_text(&arena, slope, 0)), slope);
        expr = slope;
    }
}

static void definitions_and_derivs_are_written_out(void **state)
{
    cf_equation definitions[] = {{"u", "", parsed("a*x")}, {"y", "", parsed("u^3")}};
    cf_pool *other = cf_pool_new(&arena);
    const cf_expr *condition = cf_expr_inline(other, parsed("deriv(y, x, x)"), definitions, 2);
    assert_near(value_at(cf_expr_expand_derivs(other, condition), 2, 3, 0), 6 * 27 * 2, 1e-12);
}

static void programs_give_the_values_of_single_points(void **state)
{
    enum { ROWS = 9001, OUTPUTS = 40 };
    uint64_t seed = 3;
    double *x = CF_NEW(&arena, double, ROWS);
    double *a = CF_NEW(&arena, double, ROWS);
    const cf_expr *exprs[OUTPUTS];
    double *outputs[OUTPUTS];
    for (size_t row = 0; row < ROWS; row++) {
        x[row] = row % 97 == 0 ? NAN : random_uniform(&seed, -1, 2);
        a[row] = random_uniform(&seed, 0.5, 2);
    }
    for (size_t k = 0; k < OUTPUTS; k++) {
        exprs[k] = parsed(k < 3 ? names[k] : random_formula(&seed, names, 3, 3));
        outputs[k] = k == 7 ? NULL : CF_NEW(&arena, double, ROWS);
    }
    const cf_program *program;
    cf_error error;
    assert_ok(cf_program_compile(&arena, exprs, OUTPUTS, names, 3, &program, &error), &error);
    const cf_operand operands[] = {{.column = x}, {.column = a}, {.scalar = 2}};
    assert_ok(cf_program_run(program, operands, ROWS, outputs, &error), &error);
    for (size_t row = 0; row < ROWS; row += 9) {
        double point[OUTPUTS];
        cf_program_point(program, (double[]){x[row], a[row], 2}, point);
        for (size_t k = 0; k < OUTPUTS; k++) {
            double alone = value_at(exprs[k], x[row], a[row], 2);
            assert_true(isnan(alone) ? isnan(point[k]) : point[k] == alone);
            assert_true(!outputs[k] ||
                        (isnan(alone) ? isnan(outputs[k][row]) : outputs[k][row] == alone));
        }
    }
    assert_int_equal(cf_program_compile(&arena, exprs, OUTPUTS, names, 2, &program, &error),
                     CF_BAD_INPUT);
}

static void undefined_values_are_explained(void **state)
{
    static const char *const cases[][2] = {
        {"1 + ln(x - 100)", "the logarithm of -3, in ln(x - 100)"},
        {"if(x > 0, sqrt(-x), ln(-x))", "the square root of -97, in sqrt(-x)"},
        {"2*x/b", "a division by zero, in 2*x/b"},
        {"(b - x)^0.8", "the negative number -97 to the fractional power 0.8"},
        {"exp(10*x) - 1", "an overflow at the argument 970"},
        {"x + a", "a is missing"},
        {"water_tsat(x)", "611.213"}};
    const double values[] = {97, NAN, 0};
    for (size_t i = 0; i < CF_COUNT(cases); i++)
        assert_contains(cf_expr_explain(&arena, parsed(cases[i][0]), names, values, 3),
                        cases[i][1]);
    assert_null(cf_expr_explain(&arena, parsed("exp(-x/b)"), names, values, 3));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(operators_bind_as_documented),
        cmocka_unit_test(a_missing_value_is_never_hidden),
        cmocka_unit_test(names_come_in_any_script_and_in_order),
        cmocka_unit_test(an_equation_may_state_its_unit),
        cmocka_unit_test(mistakes_are_pointed_at),
        cmocka_unit_test(endless_nesting_is_refused),
        cmocka_unit_test(printed_text_parses_to_the_same_tree),
        cmocka_unit_test(derivatives_agree_with_differences),
        cmocka_unit_test(derivatives_take_their_limits_at_zero),
        cmocka_unit_test(water_has_first_and_second_derivatives),
        cmocka_unit_test(definitions_and_derivs_are_written_out),
        cmocka_unit_test(programs_give_the_values_of_single_points),
        cmocka_unit_test(undefined_values_are_explained),
    };
    return cmocka_run_group_tests(tests, set_up, tear_down);
}
