#include "support/support.h"

#include "core/number.h"

enum { TRIALS = 100000 };

/* The C library, which rounds correctly, is the reference. The padding lets the wide loads run. */
static void check_scan(const char *number)
{
    char text[128];
    int length = snprintf(text, sizeof text, "%s,12345678901234567", number);
    double expected = strtod(number, NULL);
    for (const char *end = text + strlen(number); end <= text + length; end += 18) {
        double value = NAN;
        assert_int_equal(cf_number_scan(text, end, &value), strlen(number));
        if (value != expected || signbit(value) != signbit(expected))
            fail_msg("%s gave %.17g", number, value);
    }
}

static double random_size(uint64_t *seed)
{
    return random_normal(seed) * pow(10, random_uniform(seed, -14, 24));
}

static void scanning_rounds_correctly(void **state)
{
    const char *hard[] = {"9007199254740993",
                          "9007199254740995",
                          "9007199254740992.5",
                          "4503599627370497.5",
                          "1e23",
                          "-0",
                          "9999999999999999999",
                          "18446744073709551616",
                          "0.00000000000000000000000001234",
                          "5e-324",
                          "2.2250738585072011e-308",
                          "1.7976931348623157e308",
                          "1e-400",
                          "0e999",
                          "5.",
                          ".5",
                          "+1E+2"};
    for (size_t i = 0; i < CF_COUNT(hard); i++)
        check_scan(hard[i]);
    uint64_t seed = 1;
    for (int trial = 0; trial < TRIALS; trial++) {
        char text[96];
        double value = random_size(&seed);
        snprintf(text, sizeof text, trial % 2 ? "%.*g" : "%.*f", 1 + trial / 2 % 21, value);
        check_scan(text);
        /* Next to the midpoint of two doubles. */
        snprintf(text, sizeof text, "%.18Le",
                 ((long double)value + nextafter(value, INFINITY)) / 2);
        check_scan(text);
    }
}

static void only_finite_decimals_are_numbers(void **state)
{
    const char *others[] = {"",     "-",  ".",     "e5",    "nan", "inf",
                            "0x10", "1e", "1e999", "1.2.3", "1,5"};
    double value;
    for (size_t i = 0; i < CF_COUNT(others); i++)
        assert_false(cf_number_parse(others[i], &value));
    const char *comma = "1,5e-300";
    assert_int_equal(cf_number_scan_marked(comma, comma + 8, ',', &value), 8);
    assert_near(value, 1.5e-300, 0);
}

/* printf's first precision that reads back is the shortest, or one longer at a power of two. */
static void check_print(double value)
{
    char expected[40] = "";
    for (int digits = 15; digits == 15 || strtod(expected, NULL) != value; digits++)
        snprintf(expected, sizeof expected, "%.*g", digits, value);
    cf_digits found = cf_exact(value);
    if (strtod(found.text, NULL) != value ||
        (strcmp(found.text, expected) != 0 && strlen(found.text) >= strlen(expected)))
        fail_msg("%s was written as %s", expected, found.text);
}

static void printing_is_shortest_and_reads_back(void **state)
{
    uint64_t seed = 2;
    for (int trial = 0; trial < TRIALS; trial++) {
        check_print(random_size(&seed));
        check_print(round(random_uniform(&seed, -1e6, 1e6)) / pow(10, trial % 16));
    }
    for (int exponent = -60; exponent <= 60; exponent++) {
        check_print(ldexp(1, exponent));
        check_print(nextafter(ldexp(1, exponent), 0));
        check_print(pow(10, exponent));
    }
    assert_string_equal(cf_exact(-0.0).text, "-0");
    assert_string_equal(cf_exact(5e-324).text, "5e-324");
    assert_string_equal(cf_exact(-INFINITY).text, "-inf");
    assert_string_equal(cf_exact(NAN).text, "nan");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(scanning_rounds_correctly),
        cmocka_unit_test(only_finite_decimals_are_numbers),
        cmocka_unit_test(printing_is_shortest_and_reads_back),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
