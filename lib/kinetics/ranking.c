/* The criterion that chooses among schemes: the Bayesian information criterion, for the number of
 * independent errors that there really are. Neighbouring samples share nearly all of their error,
 * so thousands of errors of shape are worth a few dozen, N; and each run has one level:
 *
 *     N ln(mean square of shape) + runs ln(mean square) + parameters ln(N + runs) + 6 steps
 */
#include "kinetics/search.h"

#include <math.h>

/* No balance repeats a curve to this share of its mass change, so no step is added to fit less. */
#define RESOLUTION 2e-4
/* However few the effective points, a parameter costs what it does in Akaike's criterion. */
#define LEAST_PENALTY 2.0
/* A step is a claim about chemistry, so it has to be won by strong evidence. */
#define STEP_PENALTY 6.0

double cf_resolved_error(const cf_guide *guide, double mean_square)
{
    return mean_square + pow(RESOLUTION * guide->curve->swing, 2);
}

/* A step whose E the runs leave open is fitting what differs between them, unless it does a great
 * deal for the error. */
static void mark_overfitted(cf_ranking *ranking)
{
    cf_ranked *end = ranking->items + ranking->count;
    for (cf_ranked *item = ranking->items; item < end; item++) {
        item->overfitted = false;
        for (const cf_ranked *other = ranking->items; other < end && !item->determined; other++)
            if (other->eligible && other->candidate.scheme.count < item->candidate.scheme.count &&
                other->candidate.fit.sse < 4 * item->candidate.fit.sse)
                item->overfitted = true;
    }
}

void cf_ranking_score(cf_ranking *ranking, const cf_guide *guide, size_t runs)
{
    cf_ranked *items = ranking->items;
    /* The closest fit leaves the errors that are most nearly those of the measurement. */
    size_t closest = 0;
    for (size_t i = 1; i < ranking->count; i++)
        if (items[i].candidate.fit.sse < items[closest].candidate.fit.sse)
            closest = i;
    double points = items[closest].errors.effective_points;
    ranking->effective_points = points + (double)runs;
    double penalty = fmax(log(ranking->effective_points), LEAST_PENALTY);
    for (size_t i = 0; i < ranking->count; i++) {
        cf_ranked item = items[i];
        item.score = points * log(cf_resolved_error(guide, item.errors.shape)) +
                     (double)runs * log(cf_resolved_error(guide, item.candidate.fit.sse)) +
                     penalty * (double)item.candidate.parameters +
                     STEP_PENALTY * (double)item.candidate.scheme.count;
        size_t j = i;
        for (; j > 0 && items[j - 1].score > item.score; j--)
            items[j] = items[j - 1];
        items[j] = item;
    }
    mark_overfitted(ranking);
    ranking->chosen = 0;
    while (ranking->chosen + 1 < ranking->count &&
           (!items[ranking->chosen].eligible || items[ranking->chosen].overfitted))
        ranking->chosen++;
    double base = items[ranking->chosen].score;
    for (size_t i = 0; i < ranking->count; i++) {
        items[i].score -= base;
        items[i].is_rival = false;
        for (size_t j = 0; j < i; j++)
            items[i].is_rival |= cf_candidates_match(&items[j].candidate, &items[i].candidate);
    }
}

static bool shapes_agree(const cf_reaction *one, const cf_reaction *other)
{
    static const double conversions[] = {0.1, 0.3, 0.7, 0.9};
    double scale = cf_reaction_rate(other, 0.5) / cf_reaction_rate(one, 0.5);
    for (size_t i = 0; i < CF_COUNT(conversions); i++) {
        double ratio =
            cf_reaction_rate(one, conversions[i]) / cf_reaction_rate(other, conversions[i]);
        if (fabs(log(scale * ratio)) > 0.2)
            return false;
    }
    return true;
}

static bool is_matched_in(const cf_scheme *scheme, const cf_scheme *other)
{
    double total = 0;
    for (size_t i = 0; i < scheme->count; i++)
        total += fabs(scheme->steps[i].weight);
    for (size_t i = 0; i < scheme->count; i++) {
        const cf_reaction_step *step = &scheme->steps[i];
        bool matched = scheme->type != CF_COMPETING && fabs(step->weight) < 0.05 * total;
        for (size_t j = 0; j < other->count && !matched; j++) {
            const cf_reaction_step *match = &other->steps[j];
            matched = fabs(step->energy - match->energy) <= 0.1 * step->energy &&
                      fabs(step->weight - match->weight) <= 0.1 * total &&
                      shapes_agree(&step->reaction, &match->reaction);
        }
        if (!matched)
            return false;
    }
    return true;
}

bool cf_schemes_agree(const cf_scheme *one, const cf_scheme *other)
{
    return is_matched_in(one, other) && is_matched_in(other, one);
}
