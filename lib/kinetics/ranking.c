/* The criterion that chooses among schemes. Neighbouring samples of a run share nearly all of their
 * error, so thousands of them are worth a few dozen independent ones; the Bayesian information
 * criterion is taken with that number, N ln(mse) + parameters ln(N). */
#include "kinetics/search.h"

#include <math.h>
#include <stdlib.h>

/* No balance repeats a curve to this share of its mass change, so no step is added to fit less. */
#define RESOLUTION 2e-4
/* However few the effective points, a parameter costs what it does in Akaike's criterion. */
#define LEAST_PENALTY 2.0

double cf_resolved_error(const cf_guide *guide, const cf_candidate *candidate)
{
    return candidate->fit.sse + pow(RESOLUTION * guide->curve->swing, 2);
}

static cf_status effective_points(const cf_guide *guide, const cf_mesh *mesh,
                                  const cf_candidate *candidate, double *points, cf_error *error)
{
    cf_kinetic_problem problem;
    cf_kinetic_problem_set(&problem, guide->request, mesh, candidate);
    cf_arena arena = {0};
    double *errors = CF_NEW(&arena, double, mesh->rows);
    cf_status status = cf_arena_check(&arena, error);
    if (status == CF_OK) {
        cf_mesh_errors(mesh, &candidate->scheme, &problem.layout, errors, NULL, 0);
        *points = cf_mesh_effective_points(mesh, errors);
    }
    cf_arena_release(&arena);
    return status;
}

cf_status cf_ranking_score(cf_ranking *ranking, const cf_guide *guide, const cf_mesh *mesh,
                           cf_error *error)
{
    cf_ranked *items = ranking->items;
    /* The closest fit leaves the errors that are most nearly those of the measurement. */
    size_t closest = 0;
    for (size_t i = 1; i < ranking->count; i++)
        if (items[i].candidate.fit.sse < items[closest].candidate.fit.sse)
            closest = i;
    CF_TRY(effective_points(guide, mesh, &items[closest].candidate, &ranking->effective_points,
                            error));
    double points = ranking->effective_points;
    for (size_t i = 0; i < ranking->count; i++) {
        cf_ranked item = items[i];
        item.score = points * log(cf_resolved_error(guide, &item.candidate)) +
                     (double)item.candidate.parameters * fmax(log(points), LEAST_PENALTY);
        size_t j = i;
        for (; j > 0 && items[j - 1].score > item.score; j--)
            items[j] = items[j - 1];
        items[j] = item;
    }
    ranking->chosen = 0;
    while (ranking->chosen + 1 < ranking->count && !items[ranking->chosen].eligible)
        ranking->chosen++;
    double base = items[ranking->chosen].score;
    for (size_t i = 0; i < ranking->count; i++)
        items[i].score -= base;
    return CF_OK;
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
