/* Simulated regimes of a small steam network, as CSV. datasets/network/README.md describes it. */
#include "core/random.h"

#include <gsl/gsl_randist.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum { REGIMES = 20 };
static const double stage = 300; /* kPa^2/(kg/s)^2 */
static const double left = 0.2;  /* this and the next two in kPa/(kg/s)^2 */
static const double right = 0.45;
static const double outlet = 0.05;

static void measure(gsl_rng *random, int regime, const char *branch, double flow, double p_in,
                    double p_out)
{
    flow *= 1 + gsl_ran_gaussian(random, 0.005);
    p_in += gsl_ran_gaussian(random, 1);
    p_out += gsl_ran_gaussian(random, 1);
    printf("%d,%s,%.2f,%.1f,%.1f\n", regime, branch, flow, p_in, p_out);
}

int main(void)
{
    cf_arena arena = {0};
    gsl_rng *random = cf_random_new(&arena, 1, 0);
    if (!random)
        return EXIT_FAILURE;
    puts("regime,branch,G (kg/s),p_in (kPa),p_out (kPa)");
    for (int regime = 1; regime <= REGIMES; regime++) {
        double flow = 20 + 2.0 * regime;
        double left_flow = flow / (1 + sqrt(left / right));
        double sink = gsl_ran_flat(random, 150, 250);
        double join = sink + outlet * flow * flow;
        double split = join + left * left_flow * left_flow;
        measure(random, regime, "stage", flow, sqrt(split * split + stage * flow * flow), split);
        measure(random, regime, "left", left_flow, split, join);
        measure(random, regime, "right", flow - left_flow, split, join);
        measure(random, regime, "outlet", flow, join, sink);
    }
    cf_arena_release(&arena);
    return fflush(stdout) == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
