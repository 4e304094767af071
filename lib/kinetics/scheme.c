/* Every update is the exact solution of a reaction over its reduced time, so no step is too long:
 * conversions never fall, never pass 1, and never pass what they have been fed. */
#include "kinetics/scheme.h"

#include <math.h>
#include <string.h>

/* With T changing by this share, two Gauss points give the integral of k to 1e-7 at E/RT = 70. */
#define WARMING 0.002
/* In a series, an interval is halved until that changes no conversion by more than this. */
#define SERIES_TOLERANCE 1e-9
/* Or until no supply grows by more than this. A step that uses up its supply as it comes lags by a
 * part of one interval's worth, an error that does not add up but shrinks only slowly. */
#define LEAST_SUPPLY 2e-5

enum { MOST_INTERVALS = 20000, MOST_HALVINGS = 60 };

cf_interval cf_interval_of(double from, double to, double duration)
{
    const double gauss = 0.21132486540518713; /* (1 - 1/sqrt(3))/2 */
    double offset = gauss * (to - from);
    return (cf_interval){duration, {1 / (from + offset), 1 / (to - offset)}};
}

size_t cf_interval_count(double from, double to, double share)
{
    return 1 + (size_t)fmin(fabs(to - from) / (share * fmax(from, to)), MOST_INTERVALS);
}

cf_exposure cf_step_exposure(const cf_reaction_step *step, const cf_interval *interval)
{
    double activation = step->energy / CF_GAS_CONSTANT;
    double early = exp(step->log_factor - activation * interval->coldness[0]);
    double late = exp(step->log_factor - activation * interval->coldness[1]);
    double half = interval->duration / 2;
    return (cf_exposure){half * (early + late),
                         half * (early * interval->coldness[0] + late * interval->coldness[1])};
}

/* Supply that arrives evenly over an interval is added partly before the reaction and partly after
 * it. This share after it, 1/z - 1/(exp(z) - 1), is exact for a first-order decay by z; it tends to
 * a half for a slow step and to nothing for a fast one. `slope` is its derivative by ln z. */
static cf_reaction_value late_share(double z)
{
    if (z < 0.01)
        return (cf_reaction_value){.value = 0.5 - z / 12 + z * z * z / 720,
                                   .slope = -z / 12 + z * z * z / 240};
    if (z > 50)
        return (cf_reaction_value){.value = 1 / z, .slope = -1 / z};
    double inverse = 1 / expm1(z);
    return (cf_reaction_value){.value = 1 / z - inverse,
                               .slope = z * inverse * (1 + inverse) - 1 / z};
}

/* The reaction alone, on a constant supply. `by_supply_before` is not used. */
static cf_fed_step react(const cf_reaction *reaction, double alpha, double supply, double theta)
{
    double share = alpha / supply;
    if (!(share < 1))
        return (cf_fed_step){.alpha = alpha, .by_alpha = 1};
    double excess_order = reaction->family == CF_ORDER ? reaction->n - 1 : 0;
    double scale = pow(supply, excess_order);
    /* Below this share, g and its slope would underflow in some families. */
    cf_reaction_value before =
        share > 1e-80 ? cf_reaction_integral(reaction, share) : (cf_reaction_value){0};
    cf_reaction_value after = cf_reaction_conversion(reaction, before.value + theta * scale, share);
    double gain = supply * after.slope;
    double scale_by_n = reaction->family == CF_ORDER ? scale * log(supply) : 0;
    return (cf_fed_step){.alpha = fmax(alpha, supply * after.value),
                         .by_alpha = after.slope * before.slope,
                         .by_supply = after.value + after.slope * (theta * scale * excess_order -
                                                                   before.slope * share),
                         .by_theta = gain * scale,
                         .by_n = supply * after.by_n + gain * (before.by_n + theta * scale_by_n),
                         .by_m = supply * after.by_m + gain * before.by_m};
}

cf_fed_step cf_step_feed(const cf_reaction *reaction, double alpha, double supply_before,
                         double supply, double theta)
{
    double arrived = supply - supply_before;
    double stock = supply_before + arrived / 2 - alpha;
    if (!(stock > 1e-100) || !(theta > 0))
        return (cf_fed_step){.alpha = alpha, .by_alpha = 1};
    double excess_order = reaction->family == CF_ORDER ? reaction->n - 1 : 0;
    cf_reaction_value late = late_share(theta * pow(stock, excess_order));
    cf_fed_step step = react(reaction, alpha, supply - late.value * arrived, theta);

    double by_available = step.by_supply;
    double by_log_decay = -by_available * arrived * late.slope;
    double by_stock = by_log_decay * excess_order / stock;
    step.by_alpha -= by_stock;
    step.by_supply_before = by_available * late.value + by_stock / 2;
    step.by_supply = by_available * (1 - late.value) + by_stock / 2;
    step.by_theta += by_log_decay / theta;
    if (reaction->family == CF_ORDER)
        step.by_n += by_log_decay * log(stock);
    return step;
}

static void advance_series(const cf_scheme *scheme, double *alpha, double from, double to,
                           double duration)
{
    cf_interval interval = cf_interval_of(from, to, duration);
    double supply_before = 1;
    double supply = 1;
    for (size_t i = 0; i < scheme->count; i++) {
        const cf_reaction_step *step = &scheme->steps[i];
        double before = alpha[i];
        double theta = cf_step_exposure(step, &interval).theta;
        alpha[i] = cf_step_feed(&step->reaction, before, supply_before, supply, theta).alpha;
        supply_before = before;
        supply = alpha[i];
    }
}

static void refine_series(const cf_scheme *scheme, double *alpha, double from, double to,
                          double duration, int halvings)
{
    double whole[CF_MOST_STEPS];
    double halves[CF_MOST_STEPS];
    double middle = (from + to) / 2;
    size_t size = scheme->count * sizeof(double);
    memcpy(whole, alpha, size);
    memcpy(halves, alpha, size);
    advance_series(scheme, whole, from, to, duration);
    advance_series(scheme, halves, from, middle, duration / 2);
    advance_series(scheme, halves, middle, to, duration / 2);
    double difference = 0;
    double arrived = 0;
    for (size_t i = 1; i < scheme->count; i++) {
        difference = fmax(difference, fabs(whole[i] - halves[i]));
        arrived = fmax(arrived, halves[i - 1] - alpha[i - 1]);
    }
    if (difference <= SERIES_TOLERANCE || arrived <= LEAST_SUPPLY || halvings == MOST_HALVINGS) {
        memcpy(alpha, halves, size);
        return;
    }
    refine_series(scheme, alpha, from, middle, duration / 2, halvings + 1);
    refine_series(scheme, alpha, middle, to, duration / 2, halvings + 1);
}

/* The reactant sees the sum of the rate constants, and what it loses goes to the paths in
 * proportion to theirs. */
static void advance_competing(const cf_scheme *scheme, double *alpha, const cf_interval *interval)
{
    double theta[CF_MOST_STEPS];
    double total = 0;
    double converted = 0;
    for (size_t i = 0; i < scheme->count; i++) {
        theta[i] = fmin(cf_step_exposure(&scheme->steps[i], interval).theta, 1e300);
        total += theta[i];
        converted += alpha[i];
    }
    if (!(total > 0))
        return;
    double change = react(&scheme->steps[0].reaction, converted, 1, total).alpha - converted;
    for (size_t i = 0; i < scheme->count; i++)
        alpha[i] = fmin(alpha[i] + change * (theta[i] / total), 1);
}

void cf_scheme_advance(const cf_scheme *scheme, double *alpha, double from, double to,
                       double duration)
{
    if (!(duration > 0))
        return;
    size_t pieces = cf_interval_count(from, to, WARMING);
    double rise = (to - from) / (double)pieces;
    double each = duration / (double)pieces;
    double theta[CF_MOST_STEPS] = {0};
    for (size_t piece = 0; piece < pieces; piece++) {
        double start = from + rise * (double)piece;
        cf_interval interval = cf_interval_of(start, start + rise, each);
        if (scheme->type == CF_SERIES)
            refine_series(scheme, alpha, start, start + rise, each, 0);
        else if (scheme->type == CF_COMPETING)
            advance_competing(scheme, alpha, &interval);
        else
            for (size_t i = 0; i < scheme->count; i++)
                theta[i] += cf_step_exposure(&scheme->steps[i], &interval).theta;
    }
    if (scheme->type == CF_PARALLEL)
        for (size_t i = 0; i < scheme->count; i++)
            alpha[i] = react(&scheme->steps[i].reaction, alpha[i], 1, theta[i]).alpha;
}

double cf_scheme_mass(const cf_scheme *scheme, const double *alpha)
{
    double mass = 1;
    for (size_t i = 0; i < scheme->count; i++)
        mass -= scheme->steps[i].weight * alpha[i];
    return fmax(mass, 0);
}

double cf_scheme_rates(const cf_scheme *scheme, double temperature, const double *alpha,
                       double *rates)
{
    double converted = 0;
    for (size_t i = 0; i < scheme->count; i++)
        converted += alpha[i];
    double mass_rate = 0;
    for (size_t i = 0; i < scheme->count; i++) {
        const cf_reaction_step *step = &scheme->steps[i];
        double supply = scheme->type == CF_SERIES && i > 0 ? alpha[i - 1] : 1;
        double share = scheme->type == CF_COMPETING ? converted : alpha[i] / supply;
        rates[i] = exp(step->log_factor - step->energy / (CF_GAS_CONSTANT * temperature)) *
                   pow(supply, step->reaction.family == CF_ORDER ? step->reaction.n : 1) *
                   cf_reaction_rate(&step->reaction, share);
        mass_rate -= step->weight * rates[i];
    }
    return mass_rate;
}

void cf_scheme_simulate(const cf_scheme *scheme, const double *time, const double *temperature,
                        size_t count, double *mass, double *alpha)
{
    memset(alpha, 0, scheme->count * sizeof(double));
    for (size_t i = 0; i < count; i++) {
        if (i > 0)
            cf_scheme_advance(scheme, alpha, temperature[i - 1], temperature[i],
                              time[i] - time[i - 1]);
        mass[i] = cf_scheme_mass(scheme, alpha);
    }
}
