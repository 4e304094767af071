/* The step model: gain * exp(-delay s) / (product s^2 + sum s + 1).
 *
 * With time constants T1 and T2, sum = T1 + T2 and product = T1 T2. That form also covers a single
 * lag, with a product of 0, and an oscillation, whose product exceeds sum^2 / 4. */
#ifndef CF_DYNAMICS_LAGS_H
#define CF_DYNAMICS_LAGS_H

#include "dynamics/plant.h"

typedef struct cf_lags {
    double gain;
    double sum;
    double product;
    double delay;
    bool early; /* a row's input has already acted since the row before */
} cf_lags;

static inline bool cf_lags_oscillate(const cf_lags *lags)
{
    return 4 * lags->product > lags->sum * lags->sum;
}

/* Where the lags oscillate, both time constants are given as half the sum. */
double cf_lags_slow(const cf_lags *lags);
double cf_lags_fast(const cf_lags *lags);
double cf_lags_frequency(const cf_lags *lags); /* undamped, in radians */
double cf_lags_damping(const cf_lags *lags);

/* Of the response to a step: from 10% to 90% of its height; from the step until it stays within 2%
 * of its end; and its overshoot as a share. */
double cf_lags_rise_time(const cf_lags *lags);
double cf_lags_settling_time(const cf_lags *lags);
double cf_lags_overshoot(const cf_lags *lags);

/* How a departure from the steady state, and its rate of change, carry over a time. */
void cf_lags_transition(const cf_lags *lags, double time, double transition[2][2]);

/* The exact response at a gain of 1 to an input that is held between samples, starting steady at
 * `before`, and counted from there. */
void cf_lags_respond(const cf_lags *lags, const double *time, const double *input, size_t length,
                     double before, double *response);

/* The `state` of a loaded model. */
typedef struct cf_step_model {
    cf_plant plant;
    cf_lags lags;
} cf_step_model;

/* As cf_plant's `run`, for a cf_step_model. */
void cf_step_model_run(const void *model, const cf_record *record, double *output);

#endif
