#include "kinetics/reaction.h"

#include <float.h>
#include <math.h>

/* Below this, differences that cancel are replaced by three terms of their series. */
#define SMALL 1e-4

static const cf_reaction_value complete = {1, 0, 0, 0};

/* 1 - (1-alpha)^(1/n): the share of a particle's radius that has reacted. */
static double depth(double alpha, double n)
{
    return -expm1(log1p(-alpha) / n);
}

double cf_reaction_rate(const cf_reaction *reaction, double alpha)
{
    double n = reaction->n;
    double left = 1 - alpha;
    switch (reaction->family) {
    case CF_ORDER:
        return pow(left, n);
    case CF_AVRAMI:
        return n * left * pow(-log1p(-alpha), 1 - 1 / n);
    case CF_CONTRACTING:
        return n * pow(left, 1 - 1 / n);
    case CF_POWER:
        return n * pow(alpha, 1 - 1 / n);
    case CF_DIFFUSION_PLANE:
        return 0.5 / alpha;
    case CF_DIFFUSION_ROD:
        return -1 / log1p(-alpha);
    case CF_DIFFUSION_JANDER:
        return 1.5 * cbrt(left * left) / depth(alpha, 3);
    case CF_DIFFUSION_SPHERE:
        return 1.5 * cbrt(left) / depth(alpha, 3);
    default:
        return pow(alpha, reaction->m) * pow(left, n);
    }
}

/* The integral of exp(rate s) for s from 0 to `span`, with its derivative by the rate in `slope`.
 */
static cf_reaction_value growth(double rate, double span)
{
    double x = rate * span;
    if (fabs(x) < SMALL)
        return (cf_reaction_value){.value = span * (1 + x / 2 + x * x / 6 + x * x * x / 24),
                                   .slope = span * span * (0.5 + x / 3 + x * x / 8)};
    double rise = expm1(x);
    return (cf_reaction_value){.value = rise / rate,
                               .slope = (x * (rise + 1) - rise) / (rate * rate)};
}

enum { MOST_TERMS = 400 };

/* The Sestak-Berggren integral up to alpha <= 1/2, from the binomial series of (1-a)^-n. */
static cf_reaction_value early_integral(double n, double m, double alpha)
{
    cf_reaction_value sum = {0};
    double term = pow(alpha, 1 - m);
    double term_by_n = 0;
    for (int k = 0; k < MOST_TERMS; k++) {
        double inverse = 1 / (k + 1 - m);
        sum.value += term * inverse;
        sum.by_n += term_by_n * inverse;
        sum.by_m += term * inverse * inverse;
        double ratio = alpha / (k + 1);
        term_by_n = (term_by_n * (n + k) + term) * ratio;
        term *= (n + k) * ratio;
        if (term + term_by_n <= DBL_EPSILON * sum.value)
            break;
    }
    sum.by_m -= log(alpha) * sum.value;
    return sum;
}

/* The same from 1/2 to 1 - left, from the series of (1-x)^-m in what is left, x. Term k holds the
 * integral of x^(k-n), which turns into a logarithm where k - n passes through -1. */
static cf_reaction_value late_integral(double n, double m, double left)
{
    cf_reaction_value sum = {0};
    double log_left = log(left);
    double lower = pow(left, 1 - n);
    double upper = exp2(n - 1);
    double factor = 1;
    double factor_by_m = 0;
    for (int k = 0; k < MOST_TERMS; k++) {
        double power = k + 1 - n;
        double piece;
        double piece_by_power;
        if (fabs(power) < 0.5) {
            cf_reaction_value near = growth(power, -M_LN2 - log_left);
            piece = lower * near.value;
            piece_by_power = lower * near.slope + log_left * piece;
        } else {
            piece = (upper - lower) / power;
            piece_by_power = (-M_LN2 * upper - log_left * lower - piece) / power;
        }
        sum.value += factor * piece;
        sum.by_n -= factor * piece_by_power;
        sum.by_m += factor_by_m * piece;
        factor_by_m = (factor_by_m * (m + k) + factor) / (k + 1);
        factor *= (m + k) / (k + 1);
        lower *= left;
        upper *= 0.5;
        if ((factor + factor_by_m) * piece <= DBL_EPSILON * sum.value)
            break;
    }
    return sum;
}

static cf_reaction_value sestak_berggren_integral(double n, double m, double alpha)
{
    cf_reaction_value sum = early_integral(n, m, fmin(alpha, 0.5));
    if (alpha > 0.5) {
        cf_reaction_value late = late_integral(n, m, 1 - alpha);
        sum.value += late.value;
        sum.by_n += late.by_n;
        sum.by_m += late.by_m;
    }
    return sum;
}

/* base^(1/n) */
static cf_reaction_value root(double base, double n)
{
    double value = pow(base, 1 / n);
    return (cf_reaction_value){.value = value, .by_n = -value * log(base) / (n * n)};
}

static cf_reaction_value integral_without_slope(const cf_reaction *reaction, double alpha)
{
    double n = reaction->n;
    double hazard = -log1p(-alpha);
    cf_reaction_value g = {0};
    switch (reaction->family) {
    case CF_ORDER:
        g = growth(n - 1, hazard);
        g.by_n = g.slope;
        return g;
    case CF_AVRAMI:
        return root(hazard, n);
    case CF_CONTRACTING:
        g.value = depth(alpha, n);
        g.by_n = -(1 - g.value) * hazard / (n * n);
        return g;
    case CF_POWER:
        return root(alpha, n);
    case CF_DIFFUSION_PLANE:
        g.value = alpha * alpha;
        return g;
    case CF_DIFFUSION_ROD:
        g.value = alpha < SMALL ? alpha * alpha * (0.5 + alpha / 6 + alpha * alpha / 12)
                                : alpha - (1 - alpha) * hazard;
        return g;
    case CF_DIFFUSION_JANDER:
    case CF_DIFFUSION_SPHERE: {
        double shell = depth(alpha, 3);
        g.value = shell * shell * (reaction->family == CF_DIFFUSION_JANDER ? 1 : 1 - shell / 1.5);
        return g;
    }
    default:
        return sestak_berggren_integral(n, reaction->m, alpha);
    }
}

cf_reaction_value cf_reaction_integral(const cf_reaction *reaction, double alpha)
{
    cf_reaction_value g = integral_without_slope(reaction, alpha);
    g.slope = 1 / cf_reaction_rate(reaction, alpha);
    return g;
}

/* 1 - alpha = (1 + (n-1) theta)^(-1/(n-1)), written so that it passes smoothly through n = 1. */
static cf_reaction_value order_conversion(double n, double theta)
{
    double x = (n - 1) * theta;
    if (x <= -1)
        return complete;
    double hazard;
    double hazard_by_n;
    if (fabs(x) < SMALL) {
        hazard = theta * (1 - x * (0.5 - x * (1.0 / 3 - x / 4)));
        hazard_by_n = -theta * theta * (0.5 - x * (2.0 / 3 - 0.75 * x));
    } else {
        hazard = (fabs(x) < 0.01 ? log1p(x) : log(1 + x)) / (n - 1);
        hazard_by_n = (theta / (1 + x) - hazard) / (n - 1);
    }
    if (hazard > 40)
        return complete;
    double alpha = hazard < SMALL ? hazard * (1 - hazard * (0.5 - hazard * (1.0 / 6 - hazard / 24)))
                   : hazard < 0.01 ? -expm1(-hazard)
                                   : 1 - exp(-hazard);
    return (cf_reaction_value){alpha, (1 - alpha) / (1 + x), (1 - alpha) * hazard_by_n, 0};
}

static cf_reaction_value avrami_conversion(double n, double theta)
{
    double log_theta = log(theta);
    double hazard = exp(n * log_theta);
    if (hazard > 40)
        return complete;
    double alpha = -expm1(-hazard);
    double change = (1 - alpha) * hazard;
    return (cf_reaction_value){alpha, change * n / theta, change * log_theta, 0};
}

static cf_reaction_value contracting_conversion(double n, double theta)
{
    if (theta >= 1)
        return complete;
    double log_core = log1p(-theta);
    double alpha = -expm1(n * log_core);
    return (cf_reaction_value){alpha, n * (1 - alpha) / (1 - theta), -(1 - alpha) * log_core, 0};
}

static cf_reaction_value power_conversion(double n, double theta)
{
    if (theta >= 1)
        return complete;
    double alpha = pow(theta, n);
    return (cf_reaction_value){alpha, n * alpha / theta, alpha * log(theta), 0};
}

/* Solves g(alpha) = theta by Newton's method inside a bracket. ln g is close to linear in
 * ln(alpha/(1-alpha)) at both ends, so those are the coordinates. */
static cf_reaction_value inverted_conversion(const cf_reaction *reaction, double theta,
                                             double guess)
{
    const double lowest = -200; /* alpha of 1e-87 */
    const double highest = 34;  /* alpha a few roundings below 1 */
    double low = -INFINITY;
    double high = INFINITY;
    double odds = guess > 0 && guess < 1 ? log(guess / (1 - guess)) : guess >= 1 ? highest : -10;
    for (int iteration = 0;; iteration++) {
        odds = fmin(fmax(odds, lowest), highest);
        double alpha = 1 / (1 + exp(-odds));
        cf_reaction_value g = cf_reaction_integral(reaction, alpha);
        double excess = log(g.value / theta);
        if (odds == highest && excess <= 0)
            return complete;
        if (odds == lowest && excess >= 0)
            return (cf_reaction_value){0};
        double change = -excess * g.value / g.slope;
        double step = change / (alpha * (1 - alpha));
        if (fabs(step) < 1e-7 || high - low < 1e-7 || iteration == 100) {
            double found = fabs(step) < 1e-7 ? fmin(alpha + change, 1) : alpha;
            return (cf_reaction_value){found, 1 / g.slope, -g.by_n / g.slope, -g.by_m / g.slope};
        }
        *(excess > 0 ? &high : &low) = odds;
        odds += step;
        if (!(odds > low && odds < high))
            odds = (fmax(low, lowest) + fmin(high, highest)) / 2;
    }
}

cf_reaction_value cf_reaction_conversion(const cf_reaction *reaction, double theta, double guess)
{
    if (!(theta > 0))
        return (cf_reaction_value){0};
    if (theta > 1e300)
        return complete;
    cf_reaction_value alpha;
    switch (reaction->family) {
    case CF_ORDER:
        return order_conversion(reaction->n, theta);
    case CF_AVRAMI:
        return avrami_conversion(reaction->n, theta);
    case CF_CONTRACTING:
        return contracting_conversion(reaction->n, theta);
    case CF_POWER:
        return power_conversion(reaction->n, theta);
    case CF_DIFFUSION_PLANE:
        return theta >= 1 ? complete : (cf_reaction_value){sqrt(theta), 0.5 / sqrt(theta), 0, 0};
    case CF_DIFFUSION_JANDER:
        alpha = contracting_conversion(3, sqrt(theta));
        return (cf_reaction_value){alpha.value, alpha.slope * 0.5 / sqrt(theta), 0, 0};
    default:
        return inverted_conversion(reaction, theta, guess);
    }
}
