/* Simulates thermogravimetric runs of three materials, and a table of rate constants. It shares no
 * code with the fitter: the equations are stepped with the classical Runge-Kutta rule.
 *
 *     tga biomass|wall|wood K_PER_MIN [HOLD_K]     one run, as CSV
 *     tga rate-constants
 */
#include "core/number.h"
#include "core/random.h"

#include <gsl/gsl_randist.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define GAS_CONSTANT 8.31446261815324
#define START 300.0         /* K */
#define END 850.0           /* K */
#define HOLD_TIME 7200.0    /* s */
#define SAMPLE_MASS 8.0     /* mg */
#define BALANCE_NOISE 0.002 /* mg */
#define LAG 3.0             /* s: the sample follows the furnace with this time constant */

enum { MOST_STEPS = 4, SUBSTEPS = 200 };

typedef struct step {
    double factor, energy, order, weight;
} step;

typedef struct material {
    const char *name;
    bool competing;
    size_t count;
    step steps[MOST_STEPS];
} material;

static const material materials[] = {
    {"biomass",
     false,
     4,
     {{2.0e6, 55e3, 1, 0.05},
      {5.0e7, 110e3, 1, 0.24},
      {1.0e14, 195e3, 1, 0.42},
      {2.0e2, 62e3, 2, 0.12}}},
    {"wall", false, 1, {{2.0e8, 130e3, 1, 0.62}}},
    {"wood", true, 3, {{1.43e4, 88.6e3, 1, 1}, {4.12e6, 112.7e3, 1, 1}, {7.4e5, 106.5e3, 1, 0}}}};

typedef struct programme {
    double heating_rate; /* K/s */
    double top;          /* K */
} programme;

/* The lagged response to a ramp that starts at time 0. */
static double lagged_ramp(double time)
{
    return time > 0 ? time + LAG * expm1(-time / LAG) : 0;
}

static double temperature_at(const programme *heating, double time)
{
    double ramp_time = (heating->top - START) / heating->heating_rate;
    return START + heating->heating_rate * (lagged_ramp(time) - lagged_ramp(time - ramp_time));
}

/* The rates at the state alpha + reach * direction. */
static void find_rates(const material *sample, double temperature, const double *alpha,
                       const double *direction, double reach, double *rates)
{
    double converted = 0;
    for (size_t i = 0; i < sample->count; i++)
        converted += alpha[i] + reach * direction[i];
    for (size_t i = 0; i < sample->count; i++) {
        const step *own = &sample->steps[i];
        double left = 1 - (sample->competing ? converted : alpha[i] + reach * direction[i]);
        /* A step that is over would only make the equations stiff. */
        rates[i] = left < 1e-12 ? 0
                                : own->factor * exp(-own->energy / (GAS_CONSTANT * temperature)) *
                                      pow(left, own->order);
    }
}

static void advance(const material *sample, const programme *heating, double time, double length,
                    double *alpha)
{
    static const double reaches[] = {0, 0.5, 0.5, 1};
    double stages[5][MOST_STEPS] = {{0}};
    for (size_t stage = 0; stage < 4; stage++)
        find_rates(sample, temperature_at(heating, time + reaches[stage] * length), alpha,
                   stages[stage], reaches[stage] * length, stages[stage + 1]);
    for (size_t i = 0; i < sample->count; i++)
        alpha[i] +=
            length * (stages[1][i] + 2 * stages[2][i] + 2 * stages[3][i] + stages[4][i]) / 6;
}

static void print_run(const material *sample, programme heating, double hold_time, gsl_rng *random)
{
    double ramp_time = (heating.top - START) / heating.heating_rate;
    double interval = fmax(2 / heating.heating_rate, hold_time / 300);
    double alpha[MOST_STEPS] = {0};
    puts("time (s),temperature (K),mass (mg)");
    for (long row = 0; row <= lround((ramp_time + hold_time) / interval); row++) {
        double time = (double)row * interval;
        double mass = 1;
        for (size_t i = 0; i < sample->count; i++)
            mass -= sample->steps[i].weight * alpha[i];
        printf("%.1f,%.2f,%.4f\n", time, temperature_at(&heating, time),
               SAMPLE_MASS * mass + gsl_ran_gaussian(random, BALANCE_NOISE));
        for (int part = 0; part < SUBSTEPS; part++)
            advance(sample, &heating, time + interval * part / SUBSTEPS, interval / SUBSTEPS,
                    alpha);
    }
}

static void print_rate_constants(gsl_rng *random)
{
    const step *wall = &materials[1].steps[0];
    puts("T (K),k (1/s)");
    for (int temperature = 540; temperature <= 680; temperature += 10)
        printf("%d,%.4g\n", temperature,
               wall->factor * exp(-wall->energy / (GAS_CONSTANT * temperature) +
                                  gsl_ran_gaussian(random, 0.05)));
}

static bool simulate(int count, char **words, cf_arena *arena)
{
    double rate = 1;
    double top = END;
    if (count < 2 || count > 4 || (count > 2 && !cf_number_parse(words[2], &rate)) ||
        (count > 3 && !cf_number_parse(words[3], &top)) || rate < 0.1 || rate > 500 ||
        top <= START || top > 2000)
        return false;
    gsl_rng *random = cf_random_new(arena, (uint64_t)(10 * rate + top), strlen(words[1]));
    if (random && count == 2 && strcmp(words[1], "rate-constants") == 0) {
        print_rate_constants(random);
        return true;
    }
    for (size_t i = 0; random && count > 2 && i < CF_COUNT(materials); i++)
        if (strcmp(words[1], materials[i].name) == 0) {
            print_run(&materials[i], (programme){rate / 60, top}, count > 3 ? HOLD_TIME : 0,
                      random);
            return true;
        }
    return false;
}

int main(int count, char **words)
{
    cf_arena arena = {0};
    bool done = simulate(count, words, &arena);
    cf_arena_release(&arena);
    if (!done)
        fputs("usage: tga biomass|wall|wood K_PER_MIN [HOLD_K], or tga rate-constants\n", stderr);
    return done && fflush(stdout) == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
