/* Simulated marks from video of subcooled boiling on a wall that is heated at a steady rate.
 *
 *     boiling-video marks [SIDE_MM]     the marks, as CSV
 *     boiling-video sites [SIDE_MM]     the true sites
 *
 * datasets/boiling-video/README.md states the laws that are planted here. */
#include "core/number.h"
#include "core/random.h"

#include <gsl/gsl_randist.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

static const double fps = 20480;
static const double mm_per_pixel = 0.005;
static const double marking_error = 0.5; /* of each coordinate, in pixels */
static const double wander = 0.008;      /* of a bubble's centre about its site, in mm */
static const double site_spacing = 0.2;  /* the least distance between sites, in mm */
static const double first_superheat = 5; /* K */
static const double last_superheat = 30;

typedef struct run {
    double subcooling;   /* K */
    double heating_rate; /* K/s */
} run;

static const run runs[] = {{20, 3000}, {35, 4000}, {60, 5000}};

/* Active sites per mm^2 = 6 (dT_w/30)^2.5 */
static const double last_density = 6;
static const double density_exponent = 2.5;

/* The arithmetic mean of the largest diameters, in mm. */
static double mean_diameter(double superheat, double subcooling)
{
    return 0.05 * pow(superheat, 0.8) * pow(subcooling, -0.4);
}

static const double diameter_spread = 0.2;          /* the standard deviation of ln d */
static const double frequency_times_diameter = 200; /* mm/s */
static const double interval_spread = 0.05;

typedef struct site {
    double x, y;  /* mm */
    double onset; /* the superheat of its first bubble, K */
} site;

/* Each site has a square of a grid to itself, and keeps clear of that square's edges. */
static size_t place_sites(double side, gsl_rng *random, cf_arena *arena, site **sites)
{
    size_t count = (size_t)round(last_density * side * side);
    size_t across = (size_t)ceil(sqrt((double)count));
    double pitch = side / (double)across;
    *sites = CF_NEW(arena, site, across * across);
    if (!*sites)
        return 0;
    for (size_t row = 0; row < across; row++) {
        for (size_t column = 0; column < across; column++) {
            site *placed = &(*sites)[row * across + column];
            double margin = site_spacing / 2;
            placed->x = (double)column * pitch + gsl_ran_flat(random, margin, pitch - margin);
            placed->y = (double)row * pitch + gsl_ran_flat(random, margin, pitch - margin);
        }
    }
    gsl_ran_shuffle(random, *sites, across * across, sizeof **sites);
    for (size_t i = 0; i < count; i++)
        (*sites)[i].onset =
            last_superheat * pow((double)(i + 1) / (double)count, 1 / density_exponent);
    return count;
}

static double superheat_at(const run *conditions, double frame)
{
    return first_superheat + conditions->heating_rate * frame / fps;
}

/* A bubble is marked as it grows, at its largest, and as it condenses. */
static void mark_bubble(const run *conditions, const site *place, double frame, double diameter,
                        gsl_rng *random)
{
    static const double sizes[] = {0.65, 1, 0.7};
    double x = place->x + gsl_ran_gaussian(random, wander);
    double y = place->y + gsl_ran_gaussian(random, wander);
    for (size_t i = 0; i < CF_COUNT(sizes); i++) {
        double angle = gsl_ran_flat(random, 0, M_PI);
        double dx = sizes[i] * diameter / 2 * cos(angle);
        double dy = sizes[i] * diameter / 2 * sin(angle);
        double ends[] = {x - dx, y - dy, x + dx, y + dy};
        double now = frame + (double)i - 1;
        printf("%td,%.0f,%.2f,%.0f", conditions - runs + 1, conditions->subcooling,
               superheat_at(conditions, now), now);
        for (size_t end = 0; end < CF_COUNT(ends); end++)
            printf(",%ld",
                   lround(ends[end] / mm_per_pixel + gsl_ran_gaussian(random, marking_error)));
        putchar('\n');
    }
}

static double lognormal_factor(gsl_rng *random, double spread)
{
    return gsl_ran_lognormal(random, -spread * spread / 2, spread);
}

static void mark_site(const run *conditions, const site *place, gsl_rng *random)
{
    double onset = fmax(place->onset, first_superheat);
    double frame = (onset - first_superheat) / conditions->heating_rate * fps;
    while (superheat_at(conditions, frame) <= last_superheat + 1e-9) {
        double mean = mean_diameter(superheat_at(conditions, frame), conditions->subcooling);
        mark_bubble(conditions, place, round(frame),
                    mean * lognormal_factor(random, diameter_spread), random);
        /* The law is for the interval that ends with a bubble, so look ahead to that bubble. */
        double frames_per_mm = fps / frequency_times_diameter;
        double next = superheat_at(conditions, frame + frames_per_mm * mean);
        frame += frames_per_mm * mean_diameter(next, conditions->subcooling) *
                 lognormal_factor(random, interval_spread);
    }
}

int main(int argc, char **argv)
{
    double side = 5;
    bool wants_marks = argc > 1 && strcmp(argv[1], "marks") == 0;
    if (argc < 2 || argc > 3 || (!wants_marks && strcmp(argv[1], "sites") != 0) ||
        (argc == 3 && !cf_number_parse(argv[2], &side)) || side < 1 || side > 1000) {
        fputs("usage: boiling-video marks|sites [SIDE_MM, from 1 to 1000]\n", stderr);
        return 2;
    }
    cf_arena arena = {0};
    site *sites = NULL;
    gsl_rng *random = cf_random_new(&arena, 1, 0);
    size_t count = random ? place_sites(side, random, &arena, &sites) : 0;

    puts(wants_marks ? "run,dT_sub (K),dT_w (K),frame,x1,y1,x2,y2" : "x (mm),y (mm),dT_onset (K)");
    for (size_t i = 0; !wants_marks && i < count; i++)
        printf("%.4f,%.4f,%.3f\n", sites[i].x, sites[i].y, sites[i].onset);
    for (size_t r = 0; wants_marks && r < CF_COUNT(runs); r++)
        for (size_t i = 0; i < count; i++)
            mark_site(&runs[r], &sites[i], random);

    bool failed = arena.failed || fflush(stdout) != 0;
    cf_arena_release(&arena);
    return failed ? 1 : 0;
}
