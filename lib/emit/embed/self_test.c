/* @notice@
 *
 * Compares @module@.c with values that corrfit computed itself. Build it with
 * the compiler and the options of your simulator:
 *
 *     cc @module@_test.c @module@.c -lm && ./a.out
 */
#include "@module@.h"

#include <math.h>
#include <stdio.h>

@examples@

typedef struct self_test_case {
    const char *function;
    void (*call)(const double *in_values, double *out_values);
    int calls;
    const double *given; /* a row for each call */
    int given_width;
    const double *expected;
    int expected_width;
    double tolerance; /* a share of the largest expected value in a column */
} self_test_case;

static const self_test_case self_test_cases[] = {
@cases@
};

static double self_test_scale(const self_test_case *test, int column)
{
    double scale = 0.0;
    int row;

    for (row = 0; row < test->calls; row++) {
        double size = fabs(test->expected[row * test->expected_width + column]);
        scale = size > scale ? size : scale;
    }
    return scale > 0.0 ? scale : 1.0;
}

/* Returns the number of wrong values, and raises *worst to the largest error. */
static int self_test_run(const self_test_case *test, double *worst)
{
    static double results[@widest@];
    int wrong = 0;
    int row, column;

    for (row = 0; row < test->calls; row++) {
        test->call(test->given ? test->given + row * test->given_width : NULL, results);
        for (column = 0; column < test->expected_width; column++) {
            double expected = test->expected[row * test->expected_width + column];
            double share = fabs(results[column] - expected) / self_test_scale(test, column);

            *worst = share > *worst ? share : *worst;
            if (share <= test->tolerance)
                continue;
            printf("%s, call %d, result %d: got %.17g, expected %.17g\n",
                   test->function, row + 1, column + 1, results[column], expected);
            wrong++;
        }
    }
    return wrong;
}

int main(void)
{
    double worst = 0.0;
    int values = 0;
    int wrong = 0;
    size_t index;

    for (index = 0; index < sizeof self_test_cases / sizeof *self_test_cases; index++) {
        const self_test_case *test = &self_test_cases[index];

        wrong += self_test_run(test, &worst);
        values += test->calls * test->expected_width;
    }
    if (wrong > 0) {
        printf("@module@: FAILED: %d of %d values are wrong\n", wrong, values);
        return 1;
    }
    printf("@module@: passed: %d values, largest error %.1e\n", values, worst);
    return 0;
}
