/* Runs with known constants, made without the fitter's own integrators. */
#ifndef TESTS_KINETICS_CURVES_H
#define TESTS_KINETICS_CURVES_H

#include "support/support.h"

#define GAS 8.31446261815324

typedef struct known_step {
    double A, E, n, weight;

} known_step;

typedef struct known_scheme {
    const char *type; /* NULL for parallel */
    size_t count;
    known_step steps[3];
    double (*conversions[3])(double theta); /* in place of the nth order, for parallel steps */
} known_scheme;

enum { MOST_SAMPLES = 1000 };

typedef struct known_run {
    size_t count;
    double time[MOST_SAMPLES], temperature[MOST_SAMPLES], mass[MOST_SAMPLES];
    double alpha[3]; /* at the end */
} known_run;

/* A charring solid: one first-order step that leaves 35%. */
extern const known_scheme wall;

/* The integral of k over a linear change of temperature, from the exponential integral E2. */
double reduced_time(const known_step *step, double from, double to, double duration);

/* Parallel steps come from closed forms, and other schemes from GSL's ODE solver. The run lasts
 * until the next call. */
known_run *linear_run(const known_scheme *scheme, double from, double to, double duration,
                      size_t count);
known_run *ramp(const known_scheme *scheme, double kelvin_per_minute); /* from 400 to 900 K */

/* Adds noise of this standard deviation, with this correlation from one sample to the next. */
void add_noise(known_run *run, double deviation, double correlation, uint64_t *seed);

/* Writes a run of 10 mg to the scratch folder, and returns its path. */
const char *write_run(const char *name, const known_run *run);

/* Writes ramps at 3, 10 and 30 K/min, and returns their paths as shell words. */
const char *three_ramps(const known_scheme *scheme, double noise, uint64_t seed);

/* Every A, E, n and weight of the result is the known one within this share. */
void assert_recovered(const json_t *result, const known_scheme *scheme, double tolerance);

#endif
