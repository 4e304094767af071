#include "dynamics/search.h"

#include "dynamics/series.h"

#include <math.h>
#include <string.h>

/* Rounds of fitting the priors: for a scan, for a candidate of another size, and to finish one. */
enum { FEW_ROUNDS = 3, SOME_ROUNDS = 6, MANY_ROUNDS = 15 };

/* Fits for each pole coefficient that a polish may spend. */
enum { LINEAR_EFFORT = 60, NONLINEAR_EFFORT = 14 };

enum { SCAN_SIZE = 8, CHEAP_TERMS = 160, LONGEST_DELAY = 2000 };

/* Ratios between neighbours in the scans. */
static const double TIME_RATIO = 2.5;
static const double FREQUENCY_RATIO = 1.3;

/* What a larger model must gain in the logarithm of the evidence. */
static const double CLEAR_GAIN = 1.5;

/* However correlated the errors, the records count as this many independent samples. */
static const double FEWEST_INDEPENDENT = 24;

cf_status cf_search_prepare(cf_search *search, cf_arena *arena, cf_error *error)
{
    const size_t records = search->training->records->count;
    search->correlation = 1;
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
    candidate->plan.lags = cycle->size > 1 && cf_basis_time_constant(cycle) == 0;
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

/* The ways in which records may start. The first ROUGH_STARTS differ enough to need other poles. */
enum { ROUGH_STARTS = 3, STARTS = 7 };

static cf_start start_of(const cf_search *search, size_t index)
{
    const double *level = search->training->level;
    const cf_start starts[STARTS] = {{NULL, 1},    {NULL, 0},  {search->training->lowest, 0},
                                     {level, 0},   {level, 1}, {NULL, 0.01},
                                     {level, 0.01}};
    return search->start_given ? (cf_start){level, 0} : starts[index];
}

static cf_status choose_start(cf_search *search, cf_candidate *best, cf_error *error)
{
    const cf_start tried = best->start;
    for (size_t index = 0; index < STARTS; index++) {
        const cf_start start = start_of(search, index);
        if (start.level == tried.level && start.freedom == tried.freedom)
            continue;
        cf_candidate_copy(search->trial, best);
        search->trial->start = start;
        CF_TRY(judge(search, best, 2, error));
    }
    return CF_OK;
}

void cf_search_thin(cf_search *search, cf_thinning thinning)
{
    const double within = fmax(fmin(search->correlation, CF_STRETCH), (double)thinning.rows);
    search->training->thinning = thinning;
    search->training->correlation = fmax(search->correlation, (double)thinning.stretches * within);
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
    const size_t from = cf_candidate_design(training, best).from;
    for (size_t r = 0, at = 0; r < best->record_count; at += training->records->items[r++].length)
        for (size_t k = 0; k < from && k < training->records->items[r].length; k++)
            search->errors[at + k] = NAN;
    const double measured_share = (double)training->measured / (double)training->samples;
    const double time = cf_correlation_time(search->errors, training->samples) * measured_share;
    search->correlation = fmax(fmin(time, (double)training->measured / FEWEST_INDEPENDENT), 1);
    cf_search_thin(search, training->thinning);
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

/* Gives each kind of start its own best pole before they are compared. */
static cf_status scan_starts(cf_search *search, cf_candidate *best, cf_error *error)
{
    cf_candidate *rival = search->rival;
    CF_TRY(polish(search, LINEAR_EFFORT, best, error));
    for (size_t index = 1; index < ROUGH_STARTS && !search->start_given; index++) {
        cf_candidate_copy(search->base, best);
        search->base->start = start_of(search, index);
        rival->score = INFINITY;
        CF_TRY(scan_laguerre(search, search->base, SCAN_SIZE, FEW_ROUNDS, rival, error));
        if (isfinite(rival->score))
            CF_TRY(polish(search, LINEAR_EFFORT, rival, error));
        if (rival->score < best->score)
            cf_candidate_copy(best, rival);
    }
    return CF_OK;
}

/* Laguerre filters imitate a ringing plant so badly that any delay can look as good as another. */
static cf_status scan_oscillators(cf_search *search, cf_candidate *best, cf_error *error)
{
    cf_candidate *like = search->base;
    cf_candidate_copy(like, best);
    memset(like->model.delays, 0, sizeof like->model.delays);
    double radian = 0.5; /* the samples that one takes */
    while (radian < search->training->slowest / 10) {
        const cf_basis cycle = cycle_of(cf_section_oscillator(1 / radian, 0.1));
        CF_TRY(try_poles(search, like, &cycle, SCAN_SIZE, FEW_ROUNDS, best, error));
        radian *= FREQUENCY_RATIO;
    }
    return CF_OK;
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

/* Tries the poles and delays of one linear order, first as they are and then repeated. The bare
 * form has few terms, so it is cheap to move its poles to suit a nonlinear model. */
static cf_status try_order(cf_search *search, const cf_candidate *like, const cf_candidate *linear,
                           cf_candidate *best, cf_error *error)
{
    cf_candidate *bare = search->rival;
    cf_candidate_copy(bare, like->plan.degree == 1 ? linear : like);
    if (like->plan.degree > 1) {
        memcpy(bare->model.delays, linear->model.delays, sizeof bare->model.delays);
        CF_TRY(cf_candidate_shape(bare, &linear->cycle, linear->cycle.size, error));
        CF_TRY(cf_candidate_fit(search->training, NULL, bare, SOME_ROUNDS, error));
        if (bare->model.term_count <= CHEAP_TERMS && linear->cycle.size > 1)
            CF_TRY(polish(search, NONLINEAR_EFFORT, bare, error));
    }
    if (bare->score < best->score)
        cf_candidate_copy(best, bare);
    return try_poles(search, bare, &bare->cycle, size_for(search, &bare->cycle), SOME_ROUNDS, best,
                     error);
}

/* Plain lags have many terms, and correlated errors leave too few samples to pay for them. So they
 * are also fitted as if the errors were independent, and win if next to no error is left. */
static cf_status try_lags(cf_search *search, cf_candidate *like, cf_candidate *best,
                          cf_error *error)
{
    const cf_basis lag = cycle_of(cf_section_lag(0));
    const cf_basis lags = cf_basis_repeat(&lag, search->memory - 1);
    memset(like->model.delays, 0, sizeof like->model.delays);
    CF_TRY(try_poles(search, like, &lags, lags.size, MANY_ROUNDS, best, error));
    cf_training independent = *search->training;
    independent.correlation = cf_thinning_ratio(independent.thinning);
    for (size_t index = 2; index-- > 0;) {
        cf_candidate *loose = search->trial;
        memset(loose->weights, 0, sizeof loose->weights);
        loose->noise = best->noise / 1e4;
        loose->start = start_of(search, index);
        CF_TRY(cf_candidate_fit(&independent, NULL, loose, MANY_ROUNDS, error));
        if (isfinite(loose->score) && loose->noise < best->noise / 100) {
            cf_candidate_copy(best, loose);
            return cf_search_recalibrate(search, best, error);
        }
    }
    return CF_OK;
}

/* Tries each linear order, and plain lags where the memory is given. */
static cf_status try_known_poles(cf_search *search, cf_candidate *best, cf_error *error)
{
    cf_candidate *like = search->base;
    cf_candidate_copy(like, best);
    for (size_t order = 1; order <= CF_MAX_ORDER; order++)
        if (isfinite(search->orders[order]->score))
            CF_TRY(try_order(search, like, search->orders[order], best, error));
    const bool has_few_lags = search->memory > 1 && search->memory <= CF_MAX_BASIS;
    return has_few_lags ? try_lags(search, like, best, error) : CF_OK;
}

/* Keeps a larger model only where it is clearly better. */
static cf_status try_larger(cf_search *search, size_t size, double breadth, cf_candidate *best,
                            cf_error *error)
{
    cf_candidate *larger = search->trial;
    const cf_basis cycle = best->cycle;
    cf_candidate_copy(larger, best);
    larger->plan.breadth = breadth;
    CF_TRY(cf_candidate_shape(larger, &cycle, size, error));
    CF_TRY(cf_candidate_fit(search->training, NULL, larger, SOME_ROUNDS, error));
    if (larger->score < best->score - CLEAR_GAIN)
        cf_candidate_copy(best, larger);
    return CF_OK;
}

/* A lag that the linear model's errors hid may show once the nonlinearity is taken out. */
static cf_status try_more_lags(cf_search *search, cf_candidate *best, cf_error *error)
{
    cf_candidate *grown = search->base;
    while (best->plan.degree > 1 && best->model.basis.size == best->cycle.size &&
           best->model.term_count <= CHEAP_TERMS && best->cycle.size < CF_MAX_ORDER) {
        CF_TRY(scan_sections(search, best, &best->cycle, 1, grown, error));
        if (!isfinite(grown->score))
            break;
        CF_TRY(cf_candidate_fit(search->training, NULL, grown, SOME_ROUNDS, error));
        CF_TRY(polish(search, NONLINEAR_EFFORT, grown, error));
        if (!(grown->score < best->score - CLEAR_GAIN))
            break;
        cf_candidate_copy(best, grown);
    }
    return CF_OK;
}

/* Moves the start, the poles and the delays of `best` to the nearest optimum, and tries it larger.
 */
static cf_status refine(cf_search *search, cf_candidate *best, cf_error *error)
{
    CF_TRY(choose_start(search, best, error));
    CF_TRY(cf_search_recalibrate(search, best, error));
    if (best->plan.lags)
        return CF_OK;
    CF_TRY(walk_delays(search, 0, best, error));
    CF_TRY(polish(search, best->plan.degree == 1 ? LINEAR_EFFORT : NONLINEAR_EFFORT, best, error));
    CF_TRY(try_more_lags(search, best, error));
    const size_t usual = size_for(search, &best->cycle);
    if (best->model.basis.size < usual)
        CF_TRY(try_larger(search, usual, best->plan.breadth, best, error));
    if (best->model.basis.size <= usual + 1)
        CF_TRY(try_larger(search, 2 * usual, best->plan.breadth, best, error));
    /* When the data pins down most of the terms, it may have room for more. */
    if (best->plan.degree > 1 && 2 * best->parameters > (double)best->model.term_count &&
        best->plan.breadth < 2.5)
        CF_TRY(try_larger(search, best->model.basis.size, 3.5, best, error));
    return CF_OK;
}

cf_status cf_search_linear(cf_search *search, cf_candidate *best, cf_error *error)
{
    double deviations[CF_TRAITS];
    cf_trait_expectations(best->weights, deviations);
    best->noise = 0.1;
    best->start = start_of(search, 0);
    cf_candidate_copy(search->base, best);
    CF_TRY(scan_laguerre(search, search->base, SCAN_SIZE, FEW_ROUNDS, best, error));
    CF_TRY(cf_search_recalibrate(search, best, error));
    CF_TRY(scan_starts(search, best, error));
    for (size_t input = 0; input < best->model.input_count; input++)
        CF_TRY(scan_delays(search, input, best, error));
    CF_TRY(scan_oscillators(search, best, error));
    CF_TRY(walk_delays(search, 0, best, error));
    CF_TRY(choose_start(search, best, error));
    CF_TRY(cf_search_recalibrate(search, best, error));
    CF_TRY(find_orders(search, best, error));
    CF_TRY(try_known_poles(search, best, error));
    return refine(search, best, error);
}

cf_status cf_search_nonlinear(cf_search *search, cf_candidate *best, cf_error *error)
{
    const cf_basis cycle = best->cycle;
    CF_TRY(cf_candidate_shape(best, &cycle, best->model.basis.size, error));
    CF_TRY(cf_candidate_fit(search->training, NULL, best, MANY_ROUNDS, error));
    CF_TRY(cf_search_recalibrate(search, best, error));
    CF_TRY(try_known_poles(search, best, error));
    if (best->plan.lags)
        return refine(search, best, error);
    /* What the linear model found may mean nothing, as when the output is a square. */
    cf_candidate_copy(search->base, best);
    CF_TRY(scan_laguerre(search, search->base, search->basis_size, FEW_ROUNDS, best, error));
    const double correlation = search->training->correlation;
    CF_TRY(cf_search_recalibrate(search, best, error));
    /* Once the errors are much less alike, the records can tell apart poles that they could not. */
    if (search->training->correlation < correlation / 2)
        CF_TRY(try_known_poles(search, best, error));
    return refine(search, best, error);
}
