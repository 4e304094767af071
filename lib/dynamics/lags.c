#include "dynamics/lags.h"

#include <float.h>
#include <math.h>

enum { BISECTIONS = 60 };
static const double SETTLING_BAND = 0.02;

double cf_lags_slow(const cf_lags *lags)
{
    return (lags->sum + sqrt(fmax(lags->sum * lags->sum - 4 * lags->product, 0))) / 2;
}

double cf_lags_fast(const cf_lags *lags)
{
    return cf_lags_oscillate(lags) ? lags->sum / 2 : lags->product / cf_lags_slow(lags);
}

double cf_lags_frequency(const cf_lags *lags)
{
    return 1 / sqrt(lags->product);
}

double cf_lags_damping(const cf_lags *lags)
{
    return lags->sum * cf_lags_frequency(lags) / 2;
}

static double decay_rate(const cf_lags *lags)
{
    return lags->sum / (2 * lags->product);
}

static double ringing_frequency(const cf_lags *lags)
{
    return sqrt(4 * lags->product - lags->sum * lags->sum) / (2 * lags->product);
}

void cf_lags_transition(const cf_lags *lags, double time, double transition[2][2])
{
    if (lags->product == 0) {
        transition[0][0] = exp(-time / lags->sum);
        transition[0][1] = transition[1][0] = transition[1][1] = 0;
        return;
    }
    double coast; /* the departure that a unit rate of change leads to */
    if (cf_lags_oscillate(lags)) {
        const double angle = ringing_frequency(lags) * time;
        const double envelope = exp(-decay_rate(lags) * time);
        coast = envelope * sin(angle) / ringing_frequency(lags);
        transition[0][0] = envelope * cos(angle) + decay_rate(lags) * coast;
        transition[1][1] = envelope * cos(angle) - decay_rate(lags) * coast;
    } else {
        /* Written so that neither equal nor very unequal time constants cancel. */
        const double slow = cf_lags_slow(lags);
        const double fast = cf_lags_fast(lags);
        const double spread = fmax(1 / fast - 1 / slow, 0);
        coast = exp(-time / slow) * (spread > 0 ? -expm1(-spread * time) / spread : time);
        transition[0][0] = exp(-time / slow) + coast / slow;
        transition[1][1] = exp(-time / fast) - coast / slow;
    }
    transition[0][1] = coast;
    transition[1][0] = -coast / lags->product;
}

/* The share of a step that is still to come, this long after the delay. */
static double remaining(const cf_lags *lags, double time)
{
    double transition[2][2];
    cf_lags_transition(lags, time, transition);
    return transition[0][0];
}

/* When the size of `remaining` falls to `level`, within a span in which it falls steadily. */
static double crossing(const cf_lags *lags, double level, double sign, double from, double to)
{
    for (size_t n = 0; n < BISECTIONS; n++) {
        const double middle = (from + to) / 2;
        *(sign * remaining(lags, middle) > level ? &from : &to) = middle;
    }
    return (from + to) / 2;
}

/* A time by which the response has risen all the way, and not yet fallen back. */
static double end_of_rise(const cf_lags *lags)
{
    return cf_lags_oscillate(lags) ? M_PI / ringing_frequency(lags) : 10 * lags->sum;
}

double cf_lags_rise_time(const cf_lags *lags)
{
    return crossing(lags, 0.1, 1, 0, end_of_rise(lags)) -
           crossing(lags, 0.9, 1, 0, end_of_rise(lags));
}

double cf_lags_overshoot(const cf_lags *lags)
{
    return cf_lags_oscillate(lags) ? exp(-decay_rate(lags) * end_of_rise(lags)) : 0;
}

double cf_lags_settling_time(const cf_lags *lags)
{
    /* Peak n comes after n half periods and has the size overshoot^n. */
    const double span = end_of_rise(lags);
    const double peaks =
        cf_lags_oscillate(lags) ? floor(-log(SETTLING_BAND) / (decay_rate(lags) * span)) : 0;
    return lags->delay + crossing(lags, SETTLING_BAND, fmod(peaks, 2) == 0 ? 1 : -1, peaks * span,
                                  (peaks + 1) * span);
}

typedef struct motion {
    const cf_lags *lags;
    double now;
    double value;
    double rate;
    double span; /* that `transition` is for; evenly sampled records use few */
    double transition[2][2];
} motion;

static void hold_until(motion *state, double input, double time)
{
    const double span = time - state->now;
    if (!(span > 0))
        return;
    if (fabs(span - state->span) > 2 * DBL_EPSILON * fabs(time)) {
        state->span = span;
        cf_lags_transition(state->lags, span, state->transition);
    }
    const double gap = state->value - input;
    state->value = input + (state->transition[0][0] * gap + state->transition[0][1] * state->rate);
    state->rate = state->transition[1][0] * gap + state->transition[1][1] * state->rate;
    state->rate = fabs(state->rate) < 1e-250 ? 0 : state->rate; /* subnormal numbers are slow */
    state->value = fabs(state->value) < 1e-250 ? 0 : state->value;
    state->now = time;
}

/* When a sample's input reaches the lags, counted from the record's start. */
static double arrival(const cf_lags *lags, const double *time, size_t length, size_t sample)
{
    if (!lags->early)
        return time[sample] - time[0] + lags->delay;
    if (sample > 0)
        return time[sample - 1] - time[0] + lags->delay;
    return (length > 1 ? time[0] - time[1] : 0) + lags->delay;
}

void cf_lags_respond(const cf_lags *lags, const double *time, const double *input, size_t length,
                     double before, double *response)
{
    motion state = {
        .lags = lags, .now = fmin(arrival(lags, time, length, 0), 0), .span = -INFINITY};
    double held = 0;
    for (size_t k = 0, next = 0; k < length; k++) {
        const double now = time[k] - time[0];
        for (; next < length && arrival(lags, time, length, next) < now; next++)
            if (input[next] - before != held) {
                hold_until(&state, held, arrival(lags, time, length, next));
                held = input[next] - before;
            }
        hold_until(&state, held, now);
        response[k] = state.value;
    }
}

void cf_step_model_run(const void *model, const cf_record *record, double *output)
{
    const cf_step_model *step = model;
    const double first = record->inputs[0][0];
    cf_lags_respond(&step->lags, record->time, record->inputs[0], record->length, first, output);
    for (size_t k = 0; k < record->length; k++)
        output[k] = step->plant.operating_output +
                    step->lags.gain * (first - step->plant.operating_inputs[0] + output[k]);
}
