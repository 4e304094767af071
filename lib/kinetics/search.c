/* Schemes grow one step at a time. Each size starts from the best smaller scheme with a step split
 * or added, and from fresh spreads. All starts run on a coarse mesh, and the best few go on. */
#include "kinetics/search.h"

#include "kinetics/uncertainty.h"

#include <math.h>
#include <string.h>

enum { MOST_STARTS = 96, SCOUTS = 6, FINALISTS = 3, SEED = 1889 };

/* A round of fits. An optimum goes on when its error is within `lead` times the best of its form.
 */
typedef struct stage {
    cf_effort effort;
    bool is_coarse;
    double lead;
} stage;

static const stage trial = {{40, 1e-3}, true, 30};
static const stage heat = {{150, 1e-4}, true, 1.5};
static const stage final = {{150, 1e-5}, false, 1.5};

typedef struct search {
    const cf_guide *guide;
    const cf_kinetic_request *request;
    const cf_mesh *coarse, *medium;
    cf_arena *arena;
    cf_ranking *ranking;
    gsl_rng *random;
    cf_candidate *starts;
    size_t count;
    double done; /* the share of the work, roughly */
} search;

static void add_start(search *state, cf_candidate start)
{
    if (state->count < MOST_STARTS)
        state->starts[state->count++] = start;
}

static bool allows(unsigned reactions, const cf_reaction_model *model)
{
    return reactions >> (model - cf_reaction_models) & 1U;
}

static const cf_reaction_model *first_allowed(unsigned reactions)
{
    const cf_reaction_model *model = cf_reaction_models;
    while (!allows(reactions, model))
        model++;
    return model;
}

/* Whether the user has given the steps roles of their own, which fixes their order. */
static bool steps_have_roles(const search *state)
{
    const cf_kinetic_request *request = state->request;
    bool differ = state->coarse->data->yield_count > 0;
    for (size_t i = 0; i < request->limit_count; i++)
        differ = differ || request->limits[i].step > 0;
    for (size_t i = 1; i < request->steps; i++)
        differ = differ || request->reactions[i] != request->reactions[0];
    return differ;
}

static cf_status solve_starts(search *state, const stage *round, size_t first, size_t end,
                              cf_error *error)
{
    CF_TRY(cf_progress_report(state->request->progress, "fitting schemes", state->done, error));
    return cf_candidates_solve(state->request, round->is_coarse ? state->coarse : state->medium,
                               false, round->effort, state->starts + first, end - first, error);
}

/* Keeps, in order of error, the best `most` distinct optima of each form. */
static void keep_best(search *state, double lead, size_t most)
{
    cf_candidate *starts = state->starts;
    size_t kept = 0;
    for (size_t next = 0; next < state->count; next++) {
        size_t best = next;
        for (size_t i = next + 1; i < state->count; i++)
            if (starts[i].fit.sse < starts[best].fit.sse)
                best = i;
        cf_candidate candidate = starts[best];
        starts[best] = starts[next];
        size_t ahead = 0;
        bool is_wanted = isfinite(candidate.fit.sse);
        for (size_t i = 0; i < kept && is_wanted; i++)
            if (cf_candidates_match(&starts[i], &candidate))
                is_wanted = ++ahead < most &&
                            !cf_schemes_agree(&starts[i].scheme, &candidate.scheme) &&
                            candidate.fit.sse < lead * starts[i].fit.sse;
        if (is_wanted)
            starts[kept++] = candidate;
    }
    state->count = kept;
}

static cf_status run_round(search *state, const stage *round, size_t most, cf_error *error)
{
    CF_TRY(solve_starts(state, round, 0, state->count, error));
    keep_best(state, round->lead, most);
    return CF_OK;
}

/* Where the first few starts, which are as unlike as can be, all end at one error, the rest would
 * too. */
static cf_status fit_starts(search *state, size_t most, cf_error *error)
{
    size_t scouts = state->count < SCOUTS ? state->count : SCOUTS;
    CF_TRY(solve_starts(state, &trial, 0, scouts, error));
    const cf_candidate *starts = state->starts;
    bool agree = most > 1 && starts[0].scheme.count <= 2 && !steps_have_roles(state);
    for (size_t i = 1; i < scouts; i++)
        agree = agree && fabs(starts[i].fit.sse / starts[0].fit.sse - 1) < 0.01;
    state->count = agree ? scouts : state->count;
    CF_TRY(solve_starts(state, &trial, scouts, state->count, error));
    keep_best(state, agree ? 1 : trial.lead, most);
    return run_round(state, &heat, most, error);
}

/* Enters an optimum in the ranking. Of two that agree, the better stays. */
static cf_status enter_one(search *state, const cf_candidate *candidate, cf_error *error)
{
    cf_ranking *ranking = state->ranking;
    cf_ranked item = {.candidate = *candidate, .eligible = true};
    CF_TRY(cf_mesh_error_structure(state->medium, &candidate->scheme, &item.errors, error));
    CF_TRY(cf_kinetic_is_determined(state->request, state->medium, candidate, &item.determined,
                                    error));
    for (size_t i = 0; i < ranking->count; i++) {
        cf_ranked *other = &ranking->items[i];
        if (cf_candidates_match(&other->candidate, candidate) &&
            cf_schemes_agree(&other->candidate.scheme, &candidate->scheme)) {
            *other = candidate->fit.sse < other->candidate.fit.sse ? item : *other;
            return CF_OK;
        }
    }
    ranking->items = cf_arena_grow(state->arena, ranking->items, ranking->count, sizeof item);
    CF_TRY(cf_arena_check(state->arena, error));
    ranking->items[ranking->count++] = item;
    return CF_OK;
}

/* Brings the fitted starts to the medium mesh and enters them in the ranking. */
static cf_status enter(search *state, cf_error *error)
{
    CF_TRY(run_round(state, &final, 2, error));
    for (size_t i = 0; i < state->count; i++) {
        if (!steps_have_roles(state))
            cf_candidate_sort(state->guide, &state->starts[i]);
        CF_TRY(enter_one(state, &state->starts[i], error));
    }
    state->count = 0;
    return CF_OK;
}

static void add_grown_starts(search *state, size_t steps, const cf_reaction_model *model,
                             const cf_candidate *parent)
{
    static const double places[] = {0.02, 0.15, 0.85, 0.98};
    add_start(state, cf_start_spread(state->guide, steps, model, NULL));
    if (steps > 1 && state->request->type != CF_COMPETING) {
        if (state->request->allows_gain)
            add_start(state, cf_start_opposed(state->guide, parent));
        for (size_t i = 0; i < parent->scheme.count; i++)
            add_start(state, cf_start_split(parent, i));
        for (size_t i = 0; i < CF_COUNT(places); i++)
            add_start(state, cf_start_added(state->guide, parent, places[i]));
    }
    for (size_t i = 0; i < 3 * steps - 1; i++)
        add_start(state, cf_start_spread(state->guide, steps, model, state->random));
}

/* With roles, it is not known which step of a start suits which, so each is also tried rotated. */
static void cast_roles(search *state)
{
    size_t steps = state->request->steps;
    size_t given = state->count;
    for (size_t turn = 1; state->request->type == CF_PARALLEL && turn < steps; turn++)
        for (size_t i = 0; i < given; i++) {
            cf_candidate start = state->starts[i];
            for (size_t step = 0; step < steps; step++)
                start.scheme.steps[step] = state->starts[i].scheme.steps[(step + turn) % steps];
            add_start(state, start);
        }
    for (size_t i = 0; i < state->count; i++)
        for (size_t step = 0; step < steps; step++)
            cf_candidate_recast(&state->starts[i], step,
                                first_allowed(state->request->reactions[step]));
}

/* The best scheme of this size with each step's first reaction model, left in `best`. */
static cf_status grow(search *state, size_t steps, cf_candidate *best, cf_error *error)
{
    const cf_kinetic_request *request = state->request;
    bool has_roles = steps_have_roles(state);
    state->count = 0;
    add_grown_starts(state, steps, first_allowed(request->reactions[0]), best);
    if (has_roles && steps == request->steps)
        cast_roles(state);
    CF_TRY(fit_starts(state, FINALISTS, error));
    if (state->count == 0)
        return cf_fail(error, CF_NO_SOLUTION, "no scheme of %zu step%s could be fitted%s", steps,
                       cf_plural(steps), request->limit_count ? " within --fix and --bound" : "");
    *best = state->starts[0];
    return CF_OK;
}

/* Each of the reaction models in all steps at once. */
static cf_status try_shared_reactions(search *state, const cf_candidate *base, unsigned reactions,
                                      cf_error *error)
{
    size_t steps = base->scheme.count;
    for (size_t i = 0; i < cf_reaction_model_count; i++) {
        const cf_reaction_model *model = &cf_reaction_models[i];
        if (!allows(reactions, model) || model == base->models[0])
            continue;
        cf_candidate start = *base;
        for (size_t step = 0; step < steps; step++)
            cf_candidate_recast(&start, step, model);
        add_start(state, start);
        add_start(state, cf_start_spread(state->guide, steps, model, NULL));
        if (steps > 1)
            add_start(state, cf_start_spread(state->guide, steps, model, state->random));
    }
    CF_TRY(fit_starts(state, 1, error));
    return enter(state, error);
}

static const cf_candidate *leader_of_size(const cf_ranking *ranking, size_t steps)
{
    for (size_t i = 0; i < ranking->count; i++)
        if (ranking->items[i].candidate.scheme.count == steps)
            return &ranking->items[i].candidate;
    return &ranking->items[0].candidate;
}

/* Changes one step's reaction model at a time, always from the leading scheme of that size. */
static cf_status try_mixed_reactions(search *state, size_t steps, cf_error *error)
{
    for (size_t turn = 0; turn < 2 * steps - 1; turn++) {
        size_t step = turn % steps;
        cf_ranking_score(state->ranking, state->guide, state->medium->runs);
        const cf_candidate *leader = leader_of_size(state->ranking, steps);
        for (size_t i = 0; i < cf_reaction_model_count; i++) {
            cf_candidate start = *leader;
            if (!allows(state->request->reactions[step], &cf_reaction_models[i]))
                continue;
            cf_candidate_recast(&start, step, &cf_reaction_models[i]);
            bool is_known = false;
            for (size_t j = 0; j < state->ranking->count; j++)
                is_known =
                    is_known || cf_candidates_match(&start, &state->ranking->items[j].candidate);
            if (!is_known)
                add_start(state, start);
        }
        CF_TRY(fit_starts(state, 1, error));
        while (state->count > 0 && state->starts[state->count - 1].fit.sse > 2 * leader->fit.sse)
            state->count--;
        CF_TRY(enter(state, error));
    }
    return CF_OK;
}

/* The default is the nth order, but one step of another model may be what the data show. Such a
 * model competes with further steps only where it clearly fits better, and only when the user has
 * left the form open. */
static cf_status check_default_reaction(search *state, const cf_candidate *base, cf_error *error)
{
    cf_ranking *ranking = state->ranking;
    size_t known = ranking->count;
    double bar = 0.5 * cf_resolved_error(state->guide, ranking->items[0].candidate.fit.sse);
    CF_TRY(try_shared_reactions(state, base, ~0U, error));
    for (size_t i = known; i < ranking->count; i++)
        ranking->items[i].eligible =
            state->request->steps == 0 && state->request->limit_count == 0 &&
            cf_resolved_error(state->guide, ranking->items[i].candidate.fit.sse) < bar;
    return CF_OK;
}

static cf_status rank_size(search *state, const cf_candidate *base, cf_error *error)
{
    const cf_kinetic_request *request = state->request;
    size_t steps = base->scheme.count;
    CF_TRY(enter(state, error));
    if (state->ranking->count == 0)
        return cf_fail(error, CF_NO_SOLUTION, "no scheme could be fitted");
    bool is_shared = true;
    for (size_t i = 1; i < steps; i++)
        is_shared = is_shared && request->reactions[i] == request->reactions[0];
    if (!request->reaction_given && steps == 1)
        CF_TRY(check_default_reaction(state, base, error));
    else if (is_shared)
        CF_TRY(try_shared_reactions(state, base, request->reactions[0], error));
    if (steps > 1 && request->type != CF_COMPETING)
        CF_TRY(try_mixed_reactions(state, steps, error));
    cf_ranking_score(state->ranking, state->guide, state->medium->runs);
    return CF_OK;
}

/* The search looks two sizes past its choice, since one more step may gain little where two gain
 * much. It also ends when the error is down to what a balance resolves. */
static bool is_settled(const search *state, size_t steps)
{
    const cf_candidate *chosen = &state->ranking->items[state->ranking->chosen].candidate;
    return chosen->scheme.count + 2 <= steps ||
           chosen->fit.sse < 0.1 * cf_resolved_error(state->guide, 0);
}

cf_status cf_kinetic_search(const cf_guide *guide, const cf_mesh *coarse, const cf_mesh *medium,
                            cf_arena *arena, cf_ranking *ranking, cf_error *error)
{
    const cf_kinetic_request *request = guide->request;
    *ranking = (cf_ranking){0};
    search state = {.guide = guide,
                    .request = request,
                    .coarse = coarse,
                    .medium = medium,
                    .arena = arena,
                    .ranking = ranking,
                    .random = cf_random_new(arena, SEED, 0),
                    .starts = CF_NEW(arena, cf_candidate, MOST_STARTS)};
    CF_TRY(cf_arena_check(arena, error));
    size_t first = 1;
    size_t last = request->steps ? request->steps : CF_MOST_STEPS;
    if (request->type == CF_COMPETING) {
        first = request->steps ? request->steps : 2;
        last = request->steps ? request->steps : 3;
    }
    cf_candidate best = {0};
    for (size_t steps = first; steps <= last; steps++) {
        state.done = pow((double)(steps - 1) / (double)last, 2);
        CF_TRY(grow(&state, steps, &best, error));
        if (steps < request->steps)
            continue;
        CF_TRY(rank_size(&state, &best, error));
        if (is_settled(&state, steps))
            break;
    }
    return CF_OK;
}
