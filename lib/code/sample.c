/* Points that cover the validity range, and the values that generated code gives there. */
#include "code/graph.h"

#include "core/random.h"

#include <float.h>
#include <gsl/gsl_sort_double.h>
#include <math.h>

enum { MOST_CORNER_INPUTS = 8 };

/* Where no limit is stated, values spread over the magnitudes that quantities in SI tend to have.
 */
static const double smallest_guess = 1e-3;
static const double largest_guess = 1e7;

static double draw(cf_interval range, gsl_rng *random)
{
    double share = gsl_rng_uniform(random);
    if (isfinite(range.high - range.low)) {
        bool by_logarithm = range.low > 0 && range.high > 100 * range.low;
        double value = by_logarithm ? range.low * pow(range.high / range.low, share)
                                    : range.low + share * (range.high - range.low);
        return fmin(fmax(value, range.low), range.high);
    }
    /* Half of them are near 1, where dimensionless quantities live. */
    double largest = gsl_rng_uniform(random) < 0.5 ? 10 : largest_guess;
    double distance = smallest_guess * pow(largest / smallest_guess, share);
    if (isfinite(range.high))
        return range.high > 0 ? range.high * fmin(share, 1) : range.high - distance;
    return isfinite(range.low) ? range.low + distance : distance;
}

cf_sample cf_graph_sample(const cf_graph *graph, size_t count)
{
    size_t inputs = graph->input_count;
    double *points = CF_NEW(graph->arena, double, inputs *count);
    gsl_rng *random = cf_random_new(graph->arena, 1, 0);
    if (!points || !random)
        return (cf_sample){0};
    size_t corners = (size_t)1 << (inputs < MOST_CORNER_INPUTS ? inputs : MOST_CORNER_INPUTS);
    for (size_t row = 0; row < count; row++) {
        for (size_t i = 0; i < inputs; i++) {
            cf_interval range = graph->bounds[i];
            bool is_high = i < MOST_CORNER_INPUTS ? row >> i & 1 : gsl_rng_uniform(random) < 0.5;
            double limit = is_high ? range.high : range.low;
            points[row * inputs + i] =
                row < corners && isfinite(limit) ? limit : draw(range, random);
        }
    }
    return (cf_sample){points, count};
}

static double kept(double value, bool single)
{
    if (!single)
        return value;
    return fabs(value) > FLT_MAX ? value * (double)INFINITY : (double)(float)value;
}

static double step_value(const cf_graph *graph, const cf_graph_step *step, const double *point,
                         const double *known, bool single)
{
    double args[3] = {known[step->args[0]], known[step->args[1]], known[step->args[2]]};
    double value;
    if (step->node->op == CF_OP_NAME) {
        value = step->leaf < graph->input_count ? point[step->leaf] : graph->bounds[step->leaf].low;
    } else if (cf_expr_is_multiplied_out(step->node)) {
        value = args[0];
        for (int factors = 1; factors < fabs(args[1]); factors++)
            value = kept(value * args[0], single);
        value = args[1] < 0 ? 1 / value : value;
    } else {
        value = cf_expr_apply(step->node, args);
    }
    return kept(value, single);
}

double *cf_graph_evaluate(const cf_graph *graph, const cf_expr *expr, cf_sample sample,
                          unsigned manner)
{
    double largest =
        manner & CF_AS_CHECKED ? cf_code_magnitudes(graph->code).result / 10 : (double)INFINITY;
    cf_steps steps = cf_graph_steps(graph, &expr, 1);
    double *known = CF_NEW(graph->arena, double, steps.count);
    double *values = CF_NEW(graph->arena, double, sample.count);
    if (!known || !values || steps.count == 0)
        return NULL;
    for (size_t row = 0; row < sample.count; row++) {
        const double *point = sample.points + row * graph->input_count;
        for (size_t i = 0; i < steps.count; i++) {
            double value = step_value(graph, &steps.items[i], point, known, manner & CF_AS_FLOAT);
            known[i] = fabs(value) <= largest ? value : (double)NAN;
        }
        values[row] = known[steps.count - 1];
    }
    return values;
}

/* Near a change of sign no relative error has a meaning, so an output that comes near 0 is held
 * to no less than a twentieth of its largest size. */
static double smallest_scale(const double *exact, size_t count)
{
    double lowest = INFINITY;
    double highest = -INFINITY;
    for (size_t i = 0; i < count; i++) {
        lowest = isfinite(exact[i]) ? fmin(lowest, exact[i]) : lowest;
        highest = isfinite(exact[i]) ? fmax(highest, exact[i]) : highest;
    }
    return lowest <= 0 && highest >= 0 ? fmax(-lowest, highest) / 20 : 0;
}

double cf_graph_difference(const cf_graph *graph, const double *exact, const double *other,
                           size_t count)
{
    double *shares = CF_NEW(graph->arena, double, count);
    if (!shares || !exact || !other)
        return 0;
    bool bounded = cf_graph_is_bounded(graph);
    double smallest = bounded ? smallest_scale(exact, count) : 0;
    size_t found = 0;
    for (size_t i = 0; i < count; i++) {
        if (!isfinite(exact[i]))
            continue;
        double share = fabs(other[i] - exact[i]) / fmax(fabs(exact[i]), smallest);
        shares[found++] = other[i] == exact[i] ? 0 : isnan(share) ? (double)INFINITY : share;
    }
    gsl_sort(shares, 1, found);
    return found > 0 ? shares[bounded ? found - 1 : found * 19 / 20] : 0;
}

bool *cf_graph_within_limits(const cf_graph *graph, cf_sample sample)
{
    bool *within = CF_NEW(graph->arena, bool, sample.count);
    for (size_t row = 0; within && row < sample.count; row++)
        within[row] = true;
    for (size_t k = 0; within && k < graph->limit_count; k++) {
        const double *values = cf_graph_evaluate(graph, graph->limited[k], sample, CF_AS_DOUBLE);
        for (size_t row = 0; values && row < sample.count; row++)
            within[row] &=
                values[row] >= graph->limits[k].min && values[row] <= graph->limits[k].max;
    }
    return within;
}
