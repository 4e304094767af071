/* Properties of the clustering, on seeded random points. */
#include "support/support.h"

#include "average/sites.h"

enum { POINTS = 3000 };
static const double radius = 0.07;

static cf_sites find(const double *x, const double *y, size_t count, cf_arena *arena)
{
    cf_sites sites;
    cf_error error;
    assert_ok(cf_sites_find(x, y, count, radius, NULL, arena, &sites, &error), &error);
    return sites;
}

static void scatter_points(uint64_t seed, double side, double *x, double *y)
{
    for (size_t i = 0; i < POINTS; i++) {
        /* Whole pixels give many ties. */
        x[i] = 0.005 * round(random_uniform(&seed, -side, side) / 0.01);
        y[i] = 0.005 * round(random_uniform(&seed, -side, side) / 0.01);
    }
}

static void every_point_is_near_the_centre_of_its_site(void **state)
{
    double x[POINTS];
    double y[POINTS];
    for (int trial = 0; trial < 8; trial++) {
        cf_arena arena = {0};
        scatter_points(trial + 1, 0.1 * pow(2, trial), x, y);
        cf_sites sites = find(x, y, POINTS, &arena);
        cf_site *sums = CF_NEW(&arena, cf_site, sites.count);
        for (size_t i = 0; i < POINTS; i++) {
            const cf_site *site = &sites.items[sites.of_point[i]];
            assert_true(hypot(x[i] - site->x, y[i] - site->y) <= radius * (1 + 1e-8));
            sums[sites.of_point[i]].x += x[i];
            sums[sites.of_point[i]].count++;
        }
        for (size_t i = 0; i < sites.count; i++) {
            assert_int_equal(sums[i].count, sites.items[i].count);
            assert_near(sites.items[i].x, sums[i].x / (double)sums[i].count, 1e-12);
            assert_true(i == 0 || sites.items[i].count <= sites.items[i - 1].count);
        }
        cf_arena_release(&arena);
    }
}

static void the_order_of_the_points_changes_nothing(void **state)
{
    cf_arena arena = {0};
    double x[2][POINTS];
    double y[2][POINTS];
    scatter_points(3, 1.5, x[0], y[0]);
    for (size_t i = 0; i < POINTS; i++) {
        x[1][i * 7 % POINTS] = x[0][i];
        y[1][i * 7 % POINTS] = y[0][i];
    }
    cf_sites first = find(x[0], y[0], POINTS, &arena);
    cf_sites second = find(x[1], y[1], POINTS, &arena);
    assert_int_equal(first.count, second.count);
    for (size_t i = 0; i < POINTS; i++)
        assert_int_equal(first.of_point[i], second.of_point[i * 7 % POINTS]);
    for (size_t i = 0; i < first.count; i++)
        assert_near(first.items[i].y, second.items[i].y, 0);
    cf_arena_release(&arena);
}

static void close_sites_stay_apart_and_are_called_crowded(void **state)
{
    cf_arena arena = {0};
    uint64_t seed = 5;
    double x[POINTS];
    double y[POINTS];
    for (size_t i = 0; i < POINTS; i++) {
        x[i] = 0.11 * (double)(i % 10) + 0.008 * random_normal(&seed);
        y[i] = 0.008 * random_normal(&seed);
    }
    cf_sites sites = find(x, y, POINTS, &arena);
    assert_int_equal(sites.count, 10);
    for (size_t i = 0; i < POINTS; i++)
        assert_int_equal(sites.of_point[i], sites.of_point[i % 10]);
    assert_true(sites.items[0].crowded);
    assert_relative(sites.items[0].scatter, 0.008 * sqrt(2), 0.1);
    cf_arena_release(&arena);
}

static void a_point_between_two_sites_goes_to_the_larger(void **state)
{
    cf_arena arena = {0};
    double x[] = {0, 0, 0, 0.062, 0.13, 0.13, 0.13, 0.13, 0.13, 0.13, 0.13, 0.13, 0.13};
    double y[CF_COUNT(x)] = {0};
    cf_sites sites = find(x, y, CF_COUNT(x), &arena);
    assert_int_equal(sites.count, 2);
    assert_int_equal(sites.of_point[3], sites.of_point[4]);
    assert_int_equal(sites.items[1].count, 3);
    cf_arena_release(&arena);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_point_is_near_the_centre_of_its_site),
        cmocka_unit_test(the_order_of_the_points_changes_nothing),
        cmocka_unit_test(close_sites_stay_apart_and_are_called_crowded),
        cmocka_unit_test(a_point_between_two_sites_goes_to_the_larger),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
