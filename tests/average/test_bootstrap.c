/* How often intervals hold the true mean of a lognormal population. */
#include "support/support.h"

#include "average/means.h"

#include <gsl/gsl_sort_double.h>

static const double spread = 0.3; /* of ln d, whose mean is 0 */

/* The moment of order k is exp(k^2 spread^2/2). */
static double true_mean(const cf_mean *mean)
{
    return exp((mean->upper + mean->lower) * spread * spread / 2);
}

static double coverage(const char *name, size_t count, int trials)
{
    cf_arena arena = {0};
    cf_bootstrap bootstrap = {.resamples = 1000, .confidence = 0.95, .seed = 1};
    cf_bootstrap_draw(&bootstrap, count, &arena);
    const cf_mean *mean = cf_mean_find(name);
    double *values = CF_NEW(&arena, double, count);
    uint64_t seed = count;
    int covered = 0;
    for (int trial = 0; trial < trials; trial++) {
        for (size_t i = 0; i < count; i++)
            values[i] = exp(spread * random_normal(&seed));
        gsl_sort(values, 1, count);
        cf_sample sample = {.values = values, .count = count, .unit_count = count};
        double low;
        double high;
        assert_true(cf_bootstrap_interval(&bootstrap, mean, &sample, &low, &high));
        covered += low <= true_mean(mean) && true_mean(mean) <= high;
    }
    cf_arena_release(&arena);
    print_message("%s mean of %zu values: covered in %d of %d\n", name, count, covered, trials);
    return (double)covered / trials;
}

/* With 500 trials the standard error of a share near 0.95 is 0.01. */
static void intervals_cover_about_as_often_as_stated(void **state)
{
    assert_near(coverage("arithmetic", 10, 500), 0.95, 0.035);
    assert_near(coverage("arithmetic", 300, 500), 0.95, 0.035);
    assert_near(coverage("geometric", 30, 500), 0.95, 0.035);
    assert_near(coverage("harmonic", 30, 500), 0.95, 0.035);
    assert_near(coverage("median", 30, 500), 0.95, 0.035);
}

/* The rare large values that set this mean are missing from most samples. The manual says so. */
static void the_volume_mean_is_covered_less_often(void **state)
{
    assert_near(coverage("volume", 300, 500), 0.90, 0.03);
    assert_near(coverage("volume", 30, 500), 0.80, 0.04);
}

/* Half the width of the arithmetic mean's interval, for evenly spread values from 0 to 1. */
static double margin(size_t count, size_t repeats)
{
    cf_arena arena = {0};
    cf_bootstrap bootstrap = {.resamples = 4000, .confidence = 0.95, .seed = 1};
    cf_bootstrap_draw(&bootstrap, count, &arena);
    double *values = CF_NEW(&arena, double, count *repeats);
    size_t *units = CF_NEW(&arena, size_t, count * repeats);
    for (size_t i = 0; i < count * repeats; i++) {
        units[i] = i / repeats;
        values[i] = ((double)units[i] + 0.5) / (double)count;
    }
    cf_sample sample = {values, NULL, repeats > 1 ? units : NULL, count * repeats, count, 0};
    double low;
    double high;
    assert_true(cf_bootstrap_interval(&bootstrap, &cf_means[0], &sample, &low, &high));
    cf_arena_release(&arena);
    return (high - low) / 2;
}

static void blocks_give_the_width_that_theory_does(void **state)
{
    assert_relative(margin(500, 1), 1.96 / sqrt(12 * 500.0), 0.05);
    assert_relative(margin(1500, 1), 1.96 / sqrt(12 * 1500.0), 0.08);
    assert_relative(margin(200000, 1), 1.96 / sqrt(12 * 200000.0), 0.08);
}

static void repeats_within_clusters_do_not_narrow_the_interval(void **state)
{
    assert_relative(margin(100, 20), margin(100, 1), 1e-9);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(intervals_cover_about_as_often_as_stated),
        cmocka_unit_test(the_volume_mean_is_covered_less_often),
        cmocka_unit_test(blocks_give_the_width_that_theory_does),
        cmocka_unit_test(repeats_within_clusters_do_not_narrow_the_interval),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
