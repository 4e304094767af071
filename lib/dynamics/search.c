#include "dynamics/search.h"

#include "dynamics/series.h"

#include <math.h>
#include <string.h>

/* Rounds of fitting the priors: to compare rough candidates, and to finish one. */
enum { FEW_ROUNDS = 3, MANY_ROUNDS = 15 };

/* Fits for each pole coefficient that a polish may spend. */
enum { LINEAR_EFFORT = 60, NONLINEAR_EFFORT = 14 };

enum { SCAN_SIZE = 8, LONGEST_DELAY = 2000 };

/* Ratios between neighbours in the scans. */
static const double TIME_RATIO = 2.5;
static const double FREQUENCY_RATIO = 1.3;

/* However correlated the errors, the records count as this many independent samples. */
static const double FEWEST_INDEPENDENT = 24;

cf_status cf_search_prepare(cf_search *search, cf_arena *arena, cf_error *error)
{
    const size_t records = search->training->records->count;
    search->errors = CF_NEW(arena, double, search->training->samples);
    search->trial = cf_candidate_new(arena, records);
    search->base = cf_candidate_new(arena, records);
    search->rival = cf_candidate_new(arena, records);
    for (size_t order = 1; order <= CF_MAX_ORDER; order++)
        search->orders[order] = cf_candidate_new(arena, records);
    return cf_arena_check(arena, error);
}

cf_status cf_candidate_shape(cf_candidate *candidate, const cf_basis *cycle, size_t size,
                             cf_error *error)
{
    candidate->cycle = *cycle;
    candidate->model.basis = cf_basis_repeat(cycle, size);
    return cf_terms_list(&candidate->model, &candidate->plan, error);
}

static cf_basis cycle_of(cf_section section)
{
    cf_basis cycle = {0};
    cf_basis_add(&cycle, section);
    return cycle;
}

static size_t size_for(const cf_search *search, const cf_basis *cycle)
{
    const size_t roomy = cycle->size + search->basis_size / 2;
    return roomy > search->basis_size ? roomy : search->basis_size;
}

/* Fits the trial, and keeps it as `best` when it is better. */
static cf_status judge(cf_search *search, cf_candidate *best, size_t rounds, cf_error *error)
{
    CF_TRY(cf_candidate_fit(search->training, NULL, search->trial, rounds, error));
    if (search->trial->score < best->score)
        cf_candidate_copy(best, search->trial);
    return CF_OK;
}

/* Tries `like` with other poles. */
static cf_status try_poles(cf_search *search, const cf_candidate *like, const cf_basis *cycle,
                           size_t size, size_t rounds, cf_candidate *best, cf_error *error)
{
    if (!(cf_basis_time_constant(cycle) <= search->training->slowest))
        return CF_OK;
    cf_candidate_copy(search->trial, like);
    CF_TRY(cf_candidate_shape(search->trial, cycle, size, error));
    return judge(search, best, rounds, error);
}

static double next_time_constant(double time_constant)
{
    return time_constant > 0 ? time_constant * TIME_RATIO : 1;
}

static cf_status scan_laguerre(cf_search *search, const cf_candidate *like, size_t size,
                               size_t rounds, cf_candidate *best, cf_error *error)
{
    double time_constant = 0;
    while (time_constant <= search->training->slowest) {
        const cf_basis cycle = cycle_of(cf_section_lag(time_constant));
        CF_TRY(try_poles(search, like, &cycle, size, rounds, best, error));
        time_constant = next_time_constant(time_constant);
    }
    return CF_OK;
}

static size_t longest_delay(const cf_search *search)
{
    size_t longest = cf_records_longest(search->training->records) / 3;
    if (search->memory > 0 && search->memory - 1 < longest)
        longest = search->memory - 1;
    return longest < LONGEST_DELAY ? longest : LONGEST_DELAY;
}

static cf_status scan_at_delay(cf_search *search, size_t input, size_t delay, cf_candidate *best,
                               cf_error *error)
{
    search->base->model.delays[input] = delay;
    return scan_laguerre(search, search->base, SCAN_SIZE, 1, best, error);
}

static cf_status scan_delays(cf_search *search, size_t input, cf_candidate *best, cf_error *error)
{
    const size_t longest = longest_delay(search);
    const size_t strongest = cf_strongest_lag(search->training->records, input, longest);
    cf_candidate_copy(search->base, best);
    for (size_t delay = 1; delay <= longest; delay += 1 + delay / 2)
        CF_TRY(scan_at_delay(search, input, delay, best, error));
    /* A long delay before a quick response slips through that scan. */
    for (size_t early = 1; early < strongest && early < 10; early *= 3)
        CF_TRY(scan_at_delay(search, input, strongest - early, best, error));
    return CF_OK;
}

/* Moves one delay for as long as that helps, with steps that grow and then shrink. A delay trades
 * against the poles, so with any `effort` they follow it. */
static cf_status walk_delay(cf_search *search, size_t input, bool longer, size_t effort,
                            cf_candidate *best, cf_error *error)
{
    cf_candidate *moved = search->rival;
    for (size_t step = 1; step > 0;) {
        const size_t delay = best->model.delays[input];
        if (longer ? delay + step > longest_delay(search) : step > delay) {
            step /= 2;
            continue;
        }
        cf_candidate_copy(moved, best);
        moved->model.delays[input] = longer ? delay + step : delay - step;
        CF_TRY(cf_candidate_fit(search->training, NULL, moved, 1, error));
        if (effort > 0)
            CF_TRY(cf_polish_poles(search->training, moved, search->trial,
                                   effort * moved->cycle.size, error));
        const bool helps = moved->score < best->score - 0.5;
        if (helps)
            cf_candidate_copy(best, moved);
        step = helps ? 2 * step : step / 4;
    }
    return CF_OK;
}

static cf_status walk_delays(cf_search *search, size_t effort, cf_candidate *best, cf_error *error)
{
    for (size_t input = 0; input < best->model.input_count; input++) {
        const size_t delay = best->model.delays[input];
        CF_TRY(walk_delay(search, input, false, effort, best, error));
        if (best->model.delays[input] == delay)
            CF_TRY(walk_delay(search, input, true, effort, best, error));
    }
    return CF_OK;
}

static cf_status choose_start(cf_search *search, cf_candidate *best, cf_error *error)
{
    static const double freedoms[] = {0, 0.01, 1};
    const cf_start tried = best->start;
    for (size_t k = 0; k < 2 * CF_COUNT(freedoms); k++) {
        const cf_start start = {.at_level = k % 2, .freedom = freedoms[k / 2]};
        if ((start.at_level == tried.at_level && start.freedom == tried.freedom) ||
            (search->start_given && (!start.at_level || start.freedom > 0)))
            continue;
        cf_candidate_copy(search->trial, best);
        search->trial->start = start;
        CF_TRY(judge(search, best, 2, error));
    }
    return CF_OK;
}

cf_status cf_search_recalibrate(cf_search *search, cf_candidate *best, cf_error *error)
{
    cf_training *training = search->training;
    if (!isfinite(best->score))
        return cf_fail(error, CF_NO_SOLUTION, "no model could be fitted to these records");
    CF_TRY(cf_candidate_transients(training, NULL, best, error));
    cf_candidate_run(training, best, search->errors, NULL, NULL, 0);
    for (size_t k = 0; k < training->samples; k++)
        search->errors[k] = (search->errors[k] - search->measured[k]) / best->model.output.scale;
    const double measured_share = (double)training->measured / (double)training->samples;
    const double time = cf_correlation_time(search->errors, training->samples) * measured_share;
    training->correlation = fmax(fmin(time, (double)training->measured / FEWEST_INDEPENDENT),
                                 (double)training->thinning);
    return cf_candidate_fit(training, NULL, best, MANY_ROUNDS, error);
}

/* A closer fit loosens the priors, which lets the poles move further. */
static cf_status polish(cf_search *search, size_t effort, cf_candidate *best, cf_error *error)
{
    for (size_t pass = 0; pass < 3; pass++) {
        const double noise = best->noise;
        CF_TRY(cf_polish_poles(search->training, best, search->trial, effort * best->cycle.size,
                               error));
        CF_TRY(cf_candidate_fit(search->training, NULL, best, MANY_ROUNDS, error));
        if (best->noise > noise / 3)
            break;
    }
    return CF_OK;
}

/* The best of the models that add one real pole, or one pair, to `cycle`. */
static cf_status scan_sections(cf_search *search, const cf_candidate *like, const cf_basis *cycle,
                               size_t order, cf_candidate *best, cf_error *error)
{
    static const double dampings[] = {0.6, 0.1};
    best->score = INFINITY;
    double time_constant = 0.5;
    while (time_constant <= fmax(search->training->slowest, 0.5)) {
        for (size_t k = 0; k < order; k++) {
            cf_basis grown = *cycle;
            cf_basis_add(&grown,
                         order == 1 ? cf_section_lag(fmin(time_constant, search->training->slowest))
                                    : cf_section_oscillator(1.3 / time_constant, dampings[k]));
            CF_TRY(try_poles(search, like, &grown, grown.size, 0, best, error));
        }
        time_constant *= order == 1 ? TIME_RATIO : FREQUENCY_RATIO;
    }
    return CF_OK;
}

/* The best linear model with `order` poles and no more states, from those of lower order. */
static cf_status find_order(cf_search *search, const cf_candidate *first, size_t order,
                            cf_error *error)
{
    static const cf_basis none;
    cf_candidate *best = search->orders[order];
    cf_candidate *grown = search->base;
    for (size_t added = 1; added <= 2 && added <= order; added++) {
        const cf_candidate *like = added < order ? search->orders[order - added] : first;
        if (!isfinite(like->score))
            continue;
        CF_TRY(
            scan_sections(search, like, added < order ? &like->cycle : &none, added, grown, error));
        if (!isfinite(grown->score))
            continue;
        CF_TRY(cf_candidate_fit(search->training, NULL, grown, FEW_ROUNDS, error));
        CF_TRY(polish(search, LINEAR_EFFORT, grown, error));
        if (grown->score < best->score)
            cf_candidate_copy(best, grown);
    }
    return isfinite(best->score) ? walk_delays(search, LINEAR_EFFORT / 3, best, error) : CF_OK;
}

static cf_status find_orders(cf_search *search, const cf_candidate *first, cf_error *error)
{
    double lowest = INFINITY;
    for (size_t order = 1, useless = 0; order <= CF_MAX_ORDER && useless < 2; order++) {
        CF_TRY(find_order(search, first, order, error));
        useless = search->orders[order]->score < lowest ? 0 : useless + 1;
        lowest = fmin(lowest, search->orders[order]->score);
    }
    return CF_OK;
}

/* Tries the poles and delays of each linear order, and plain lags where the memory is given. */
static cf_status try_known_poles(cf_search *search, cf_candidate *best, cf_error *error)
{
    cf_candidate *like = search->base;
    cf_candidate_copy(like, best);
    for (size_t order = 1; order <= CF_MAX_ORDER; order++) {
        const cf_candidate *linear = search->orders[order];
        if (!isfinite(linear->score))
            continue;
        memcpy(like->model.delays, linear->model.delays, sizeof like->model.delays);
        CF_TRY(try_poles(search, like, &linear->cycle, size_for(search, &linear->cycle),
                         2 * FEW_ROUNDS, best, error));
    }
    if (search->memory > 1 && search->memory <= CF_MAX_BASIS) {
        const cf_basis lag = cycle_of(cf_section_lag(0));
        const cf_basis lags = cf_basis_repeat(&lag, search->memory - 1);
        memset(like->model.delays, 0, sizeof like->model.delays);
        CF_TRY(try_poles(search, like, &lags, lags.size, MANY_ROUNDS, best, error));
    }
    return CF_OK;
}

cf_status cf_search_refine(cf_search *search, cf_candidate *best, cf_error *error)
{
    const size_t effort = best->plan.degree == 1 ? LINEAR_EFFORT : NONLINEAR_EFFORT;
    CF_TRY(choose_start(search, best, error));
    CF_TRY(cf_search_recalibrate(search, best, error));
    CF_TRY(walk_delays(search, 0, best, error));
    CF_TRY(polish(search, effort, best, error));
    const size_t longer = 2 * best->model.basis.size;
    if (best->model.basis.size <= size_for(search, &best->cycle) + 1 && search->memory == 0)
        CF_TRY(try_poles(search, best, &best->cycle, longer, FEW_ROUNDS, best, error));
    return CF_OK;
}

cf_status cf_search_linear(cf_search *search, cf_candidate *best, cf_error *error)
{
    double deviations[CF_TRAITS];
    cf_trait_expectations(best->weights, deviations);
    best->noise = 0.1;
    best->start = search->start_given ? (cf_start){true, 0} : (cf_start){false, 1};
    cf_candidate_copy(search->base, best);
    CF_TRY(scan_laguerre(search, search->base, SCAN_SIZE, FEW_ROUNDS, best, error));
    CF_TRY(cf_search_recalibrate(search, best, error));
    for (size_t input = 0; input < best->model.input_count; input++)
        CF_TRY(scan_delays(search, input, best, error));
    CF_TRY(walk_delays(search, 0, best, error));
    CF_TRY(choose_start(search, best, error));
    CF_TRY(cf_search_recalibrate(search, best, error));
    CF_TRY(find_orders(search, best, error));
    CF_TRY(try_known_poles(search, best, error));
    return cf_search_refine(search, best, error);
}

cf_status cf_search_nonlinear(cf_search *search, cf_candidate *best, cf_error *error)
{
    const cf_basis cycle = best->cycle;
    CF_TRY(cf_candidate_shape(best, &cycle, best->model.basis.size, error));
    CF_TRY(cf_candidate_fit(search->training, NULL, best, MANY_ROUNDS, error));
    CF_TRY(cf_search_recalibrate(search, best, error));
    CF_TRY(try_known_poles(search, best, error));
    /* What the linear model found may mean nothing, as when the output is a square. */
    cf_candidate_copy(search->base, best);
    CF_TRY(scan_laguerre(search, search->base, search->basis_size, FEW_ROUNDS, best, error));
    return cf_search_refine(search, best, error);
}
