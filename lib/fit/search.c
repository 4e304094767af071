/* Many seeded draws are screened on a part of the rows, the best are followed downhill, and the
 * lowest point is then shaken, a parameter or two at a time, until that stops helping. */
#include "fit/search.h"

#include "fit/guess.h"
#include "fit/projection.h"
#include "fit/solve.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum {

    MOST_KEPT = 6, /* distinct optima from one form */
    MOST_SHAKES = 12,
    BATCH = 8,      /* descents */
    MOST_PLAIN = 3, /* draws that are kept as they are */
    MOST_STARTS = 1 + 2 * (1 + MOST_KEPT + MOST_PLAIN)
};

typedef struct candidate {
    double *values; /* the searched unknowns */
    double sse;
    size_t order;
} candidate;

typedef struct searcher {
    const cf_fit_engine *engine;
    const cf_fit_projection *projection;
    const cf_fit_guess *guesses;
    cf_arena *arena;
    gsl_rng *random;
    const double *start; /* of the searched unknowns; NaN where none is given */
    size_t width;
    candidate *drawn;   /* in the latest round, lowest first */
    size_t drawn_count; /* of those, the ones at which the formula is defined */
    candidate *found;   /* where descents ended, lowest first */
    size_t found_count;
} searcher;

static int lower_first(const void *left, const void *right)
{
    const candidate *one = left;
    const candidate *other = right;
    if (one->sse != other->sse)
        return one->sse < other->sse ? -1 : 1;
    return one->order < other->order ? -1 : 1;
}

/* True when `sse` is no worse than `best`, beyond the accuracy of a descent. */
static bool is_as_low(const searcher *state, double sse, double best)
{
    return sqrt(sse) <= sqrt(best) * (1 + 1e-6) + 1e-9 * state->projection->target_size;
}

static size_t parameter_at(const searcher *state, size_t i)
{
    return state->projection->problem->owner[state->projection->searched.unknowns[i]];
}

static double draw_one(searcher *state, size_t i)
{
    const cf_nonlinear_problem *reduced = &state->projection->reduced;
    return cf_fit_draw(&state->guesses[parameter_at(state, i)], reduced->lower[i],
                       reduced->upper[i], state->projection->sample->rows, state->random);
}

/* Every other draw keeps the starts that are given, if they leave anything to draw. */
static void draw_fresh(searcher *state, size_t index, double *values)
{
    bool guided = false;
    for (size_t i = 0; i < state->width; i++)
        guided |= index % 2 == 0 && isnan(state->start[i]);
    for (size_t i = 0; i < state->width; i++) {
        if (guided && !isnan(state->start[i]))
            values[i] = state->start[i];
        else if (i > 0 && parameter_at(state, i) == parameter_at(state, i - 1))
            values[i] = values[i - 1]; /* sources start alike */
        else
            values[i] = draw_one(state, i);
    }
}

static void draw_shaken(searcher *state, size_t index, double *values)
{
    size_t first = index % state->width;
    memcpy(values, state->found[0].values, state->width * sizeof(double));
    values[first] = draw_one(state, first);
    /* Parameters that are written side by side mostly belong together: a place and its width. */
    if (gsl_rng_uniform(state->random) < 0.5)
        values[(first + 1) % state->width] = draw_one(state, (first + 1) % state->width);
}

static cf_status screen_one(void *context, size_t index, cf_error *error)
{
    const searcher *state = context;
    candidate *drawn = &state->drawn[index];
    return cf_fit_project(state->projection, drawn->values, &drawn->sse, NULL, error);
}

static cf_status descend(searcher *state, double *values, size_t count, cf_error *error)
{
    cf_nonlinear_fit *fits = CF_NEW(state->arena, cf_nonlinear_fit, count);
    bool *converged = CF_NEW(state->arena, bool, count);
    CF_TRY(cf_arena_check(state->arena, error));
    if (count > 0)
        CF_TRY(cf_nonlinear_search(&state->projection->reduced, CF_L2, values, count, fits,
                                   converged, error));
    for (size_t i = 0; i < count; i++) {
        if (!isfinite(fits[i].sse))
            continue;
        state->found =
            cf_arena_grow(state->arena, state->found, state->found_count, sizeof(candidate));
        CF_TRY(cf_arena_check(state->arena, error));
        state->found[state->found_count] =
            (candidate){values + i * state->width, fits[i].sse, state->found_count};
        state->found_count++;
    }
    if (state->found_count > 1)
        qsort(state->found, state->found_count, sizeof(candidate), lower_first);
    return CF_OK;
}

/* The lowest draws tend to lie in one wide basin, so half of the descents start from draws that are
 * spread over the better half. */
static cf_status search_round(searcher *state, void (*draw)(searcher *, size_t, double *),
                              size_t draws, size_t descents, cf_error *error)
{
    size_t width = state->width;
    double *values = CF_NEW(state->arena, double, draws *width);
    double *chosen = CF_NEW(state->arena, double, descents *width);
    state->drawn = CF_NEW(state->arena, candidate, draws);
    CF_TRY(cf_arena_check(state->arena, error));
    for (size_t i = 0; i < draws; i++) {
        state->drawn[i] = (candidate){values + i * width, INFINITY, i};
        draw(state, i, state->drawn[i].values);
    }
    CF_TRY(cf_fit_in_parallel(screen_one, state, draws, state->engine->task.progress,
                              "searching for starting values", error));
    qsort(state->drawn, draws, sizeof(candidate), lower_first);

    size_t defined = 0;
    while (defined < draws && isfinite(state->drawn[defined].sse))
        defined++;
    state->drawn_count = defined;
    size_t count = descents < defined ? descents : defined;
    size_t lowest = (count + 1) / 2;
    for (size_t i = 0; i < count; i++) {
        size_t rank = i < lowest ? i : i + (i - lowest) * (defined - count) / count;
        memcpy(chosen + i * width, state->drawn[rank].values, width * sizeof(double));
    }
    return descend(state, chosen, count, error);
}

static cf_status shake(searcher *state, size_t draws, cf_error *error)
{
    for (int round = 0, idle = 0; round < MOST_SHAKES && idle < 2; round++) {
        double before = state->found[0].sse;
        CF_TRY(search_round(state, draw_shaken, draws, BATCH, error));
        double after = state->found[0].sse;
        idle = after < 0.998 * before && !is_as_low(state, before, after) ? 0 : idle + 1;
    }
    return CF_OK;
}

/* When most descents from far-flung draws end at one level, there is hardly a lower one. */
static bool is_unanimous(const searcher *state)
{
    size_t agreeing = 0;
    while (agreeing < state->found_count &&
           is_as_low(state, state->found[agreeing].sse, state->found[0].sse))
        agreeing++;
    return agreeing >= BATCH - 2 && 3 * agreeing >= 2 * state->found_count;
}

static cf_status search_widely(searcher *state, bool brief, cf_error *error)
{
    size_t parameters = 0;
    size_t density = 1; /* a frequency's basin is narrow */
    for (size_t i = 0; i < state->width; i++) {
        parameters += i == 0 || parameter_at(state, i) != parameter_at(state, i - 1);
        density = state->guesses[parameter_at(state, i)].frequency ? 6 : density;
    }
    size_t few = 30 * parameters * density;
    size_t draws = state->projection->problem->settings->starts;
    if (draws == 0)
        return CF_OK;
    if (brief || draws == SIZE_MAX) {
        CF_TRY(search_round(state, draw_fresh, brief ? few : few + 100, brief ? BATCH / 2 : BATCH,
                            error));
        if (brief || (density == 1 && is_unanimous(state)))
            return CF_OK;
        draws = 4 * few;
    }
    CF_TRY(search_round(state, draw_fresh, draws, BATCH / 2 + draws / (40 * density), error));
    return state->width > 1 && state->found_count > 0 ? shake(state, few, error) : CF_OK;
}

/* Of two points that fit alike, the better is nearer the given start, has slower waves and fewer
 * negative values, and has them in rising order. */
static bool is_preferred(const searcher *state, const double *one, const double *other)
{
    double lead = 0;
    for (size_t i = 0; i < state->width; i++) {
        const double values[] = {one[i], other[i]};
        double start = state->start[i];
        for (size_t side = 0; side < 2; side++) {
            int frequency = state->guesses[parameter_at(state, i)].frequency;
            double cost =
                (values[side] < 0) + (frequency ? 10 * frequency * log(fabs(values[side])) : 0);
            if (!isnan(start) && start != 0)
                cost = values[side] / start > 0 ? pow(log(values[side] / start), 2) : 1e4;
            lead += side == 0 ? -cost : cost;
        }
    }
    if (fabs(lead) > 1e-4)
        return lead > 0;
    for (size_t i = 0; i < state->width; i++)
        if (one[i] != other[i])
            return (fabs(one[i]) < fabs(other[i])) ==
                   (state->guesses[parameter_at(state, i)].frequency >= 0);
    return false;
}

/* Exchanges two runs of `length` values, or changes the signs of one. */
static void mirror(double *values, size_t first, size_t second, size_t length)
{
    for (size_t i = 0; i < length; i++) {
        double kept = values[first + i];
        values[first + i] = values[second + i];
        values[second + i] = first == second ? -kept : kept;
    }
}

/* Moves to `image` if that is within the bounds and fits as well. */
static cf_status try_image(const searcher *state, const double *image, candidate *best, bool *moved,
                           cf_error *error)
{
    const cf_nonlinear_problem *reduced = &state->projection->reduced;
    double sse = INFINITY;
    for (size_t i = 0; i < state->width; i++)
        if (image[i] < reduced->lower[i] || image[i] > reduced->upper[i])
            return CF_OK;
    CF_TRY(cf_fit_project(state->projection, image, &sse, NULL, error));
    if (is_as_low(state, sse, best->sse)) {
        memcpy(best->values, image, state->width * sizeof(double));
        *moved = true;
    }
    return CF_OK;
}

/* Brings each phase within half a turn of its start, or of 0. */
static cf_status wrap_phases(const searcher *state, candidate *best, double *image, cf_error *error)
{
    for (size_t i = 0; i < state->width; i++) {
        double centre = isnan(state->start[i]) ? 0 : state->start[i];
        bool moved = false;
        memcpy(image, best->values, state->width * sizeof(double));
        image[i] = centre + remainder(image[i] - centre, 2 * M_PI);
        if (state->guesses[parameter_at(state, i)].phase)
            CF_TRY(try_image(state, image, best, &moved, error));
    }
    return CF_OK;
}

/* Sums of like terms, and widths that are squared, have optima that are mirror images. This takes
 * the preferred one, so that the answer does not hang on the draws. */
static cf_status choose_image(searcher *state, candidate *best, cf_error *error)
{
    const size_t longest_run = 3;
    size_t width = state->width;
    double *image = CF_NEW(state->arena, double, width);
    CF_TRY(cf_arena_check(state->arena, error));
    bool changed = true;
    for (size_t pass = 0; changed && pass < width; pass++) {
        changed = false;
        for (size_t move = 0; move < width * width * longest_run; move++) {
            size_t first = move % width;
            size_t second = move / width % width;
            size_t length = move / width / width + 1;
            if (second + length > width || (first != second && first + length > second))
                continue;
            memcpy(image, best->values, width * sizeof(double));
            mirror(image, first, second, length);
            if (is_preferred(state, image, best->values))
                CF_TRY(try_image(state, image, best, &changed, error));
        }
    }
    return wrap_phases(state, best, image, error);
}

static cf_status add_start(const searcher *state, const double *searched, cf_fit_starts *starts,
                           cf_error *error)
{
    const cf_fit_subset *free = &state->engine->free;
    double *unknowns = CF_NEW(state->arena, double, state->projection->problem->unknown_count);
    double sse = INFINITY;
    CF_TRY(cf_arena_check(state->arena, error));
    CF_TRY(cf_fit_project(state->projection, searched, &sse, unknowns, error));
    for (size_t i = 0; i < free->count; i++) {
        starts->values[starts->count * free->count + i] = unknowns[free->unknowns[i]];
        double own = cf_fit_to_form(state->projection->problem, state->projection->form,
                                    free->unknowns[i], unknowns[free->unknowns[i]]);
        sse = isfinite(own) ? sse : INFINITY; /* a factor may have underflowed */
    }
    starts->count += isfinite(sse);
    return CF_OK;
}

bool cf_fit_are_alike(const double *one, const double *other, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (fabs(one[i] - other[i]) > 0.01 * fmax(fabs(one[i]), fabs(other[i])))
            return false;
    return true;
}

/* The descents knew nothing of the conditions, and may all have gone where those cannot be met. So
 * the lowest draws that meet them are starts too. */
static cf_status add_feasible(searcher *state, cf_fit_starts *starts, cf_error *error)
{
    const cf_fit_engine *engine = state->engine;
    size_t first = starts->count;
    if (state->found_count > 0)
        CF_TRY(search_round(state, draw_fresh, 100 * state->width, 0, error));
    for (size_t i = 0; i < state->drawn_count && starts->count < first + MOST_PLAIN; i++) {
        size_t before = starts->count;
        cf_fit_task held = engine->task;
        CF_TRY(add_start(state, state->drawn[i].values, starts, error));
        held.lower =
            cf_fit_scatter(held.problem, &engine->free,
                           starts->values + before * engine->free.count, held.lower, state->arena);
        cf_status status = held.lower ? cf_fit_check_held(&held, true, error) : cf_no_memory(error);
        if (status == CF_NO_SOLUTION)
            starts->count = before;
        else
            CF_TRY(status);
    }
    return CF_OK;
}

static cf_status add_found(searcher *state, size_t most, cf_fit_starts *starts, cf_error *error)
{
    const cf_fit_task *task = &state->engine->task;
    /* Times the least sum of squares. Reconciling is slow, and changes the ranking little. */
    const double worth_trying = task->problem->uncertain_count > 0 ? 1.3 : 4;
    bool limited = cf_fit_constraint_count(task) > 0; /* by something that the search ignores */
    for (size_t i = 0; i < state->projection->linear.count; i++) {
        size_t u = state->projection->linear.unknowns[i];
        limited |= isfinite(task->lower[u]) || isfinite(task->upper[u]);
    }
    for (size_t i = 1; i < state->found_count; i++) {
        candidate *first = &state->found[0];
        candidate other = state->found[i];
        if (is_as_low(state, other.sse, first->sse) &&
            !cf_fit_are_alike(other.values, first->values, state->width) &&
            is_preferred(state, other.values, first->values)) {
            state->found[i] = *first;
            *first = other;
        }
    }
    if (state->found_count > 0)
        CF_TRY(choose_image(state, &state->found[0], error));
    size_t kept = 0;
    for (size_t i = 0; i < state->found_count && kept < most; i++) {
        const candidate *found = &state->found[i];
        bool wanted = limited || is_as_low(state, found->sse, worth_trying * state->found[0].sse);
        /* A lesser optimum far beyond any natural size is a limit, and slow to polish. */
        for (size_t j = 0; i > 0 && j < state->width; j++)
            wanted &= fabs(found->values[j]) < 1e4 * state->guesses[parameter_at(state, j)].size;
        for (size_t earlier = 0; earlier < i; earlier++)
            wanted &= !cf_fit_are_alike(found->values, state->found[earlier].values, state->width);
        if (wanted)
            CF_TRY(add_start(state, found->values, starts, error));
        kept += wanted;
    }
    return most > 2 && cf_fit_constraint_count(task) > 0 ? add_feasible(state, starts, error)
                                                         : CF_OK;
}

static bool is_complete(const double *values, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (isnan(values[i]))
            return false;
    return true;
}

static cf_status follow_start(searcher *state, cf_fit_starts *starts, cf_error *error)
{
    if (state->width == 0 || !is_complete(state->start, state->width))
        return CF_OK;
    double *values = cf_arena_copy(state->arena, state->start, state->width, sizeof(double));
    CF_TRY(descend(state, values, 1, error));
    if (state->found_count == 0)
        return CF_OK;
    CF_TRY(choose_image(state, &state->found[0], error));
    return add_start(state, values, starts, error);
}

static bool has_logarithm(const cf_fit_problem *problem, const cf_fit_sample *sample)
{
    for (size_t i = 0; i < sample->rows * problem->equation_count; i++)
        if (sample->variables[i / sample->rows][i % sample->rows] <= 0)
            return false;
    return problem->logarithm.count > 0;
}

/* Opens the plain form, and after it the logarithm where that serves better. */
static cf_status open_searchers(const cf_fit_engine *engine, cf_arena *work, searcher states[2],
                                size_t *count, cf_error *error)
{
    const cf_fit_task *task = &engine->task;
    const cf_fit_problem *problem = task->problem;
    const cf_fit_form *forms[] = {&problem->plain, &problem->logarithm};
    cf_fit_sample *sample = CF_NEW(work, cf_fit_sample, 1);
    cf_fit_projection *projections = CF_NEW(work, cf_fit_projection, 2);
    cf_fit_guess *guesses = NULL;
    CF_TRY(cf_arena_check(work, error));
    CF_TRY(cf_fit_guesses(problem, task->sample, task->lower, task->upper, work, &guesses, error));
    size_t rows = 120; /* or more, where a narrow peak or a quick wave has to show */
    for (size_t j = 0; j < problem->parameter_count; j++)
        rows = guesses[j].frequency || guesses[j].low < guesses[j].high ? 500 : rows;
    CF_TRY(cf_fit_sample_thin(problem, task->sample, rows + 8 * engine->free.count, work, sample,
                              error));
    *count = has_logarithm(problem, task->sample) ? 2 : 1;
    for (size_t i = 0; i < *count; i++) {
        CF_TRY(cf_fit_projection_open(engine, forms[i], sample, work, &projections[i], error));
        states[i] = (searcher){.engine = engine,
                               .projection = &projections[i],
                               .guesses = guesses,
                               .arena = work,
                               .random = cf_random_new(work, problem->settings->seed, i),
                               .start = cf_fit_gather(&projections[i].searched, task->start, work),
                               .width = projections[i].searched.count};
    }
    size_t advantage = problem->settings->measure == CF_FIT_LOG;
    if (*count == 2 && states[1].width >= states[0].width + advantage)
        *count = 1;
    return cf_arena_check(work, error);
}

static cf_status search(const cf_fit_engine *engine, cf_arena *work, cf_fit_starts *starts,
                        cf_error *error)
{
    const size_t many_rows = 20000;
    searcher states[2];
    size_t count = 0;
    CF_TRY(open_searchers(engine, work, states, &count, error));
    for (size_t i = 0; i < count; i++)
        CF_TRY(follow_start(&states[i], starts, error));
    starts->given = starts->count;

    for (size_t i = count; i-- > 0;) {
        searcher *state = &states[i];
        bool brief = engine->task.effort != CF_FIT_FULL_SEARCH || i + 1 < count;
        if (state->width == 0) {
            CF_TRY(add_start(state, state->start, starts, error));
            continue;
        }
        CF_TRY(search_widely(state, brief, error));
        bool few = brief || engine->task.sample->rows > many_rows;
        CF_TRY(add_found(state, few ? 2 : MOST_KEPT, starts, error));
    }
    return CF_OK;
}

cf_status cf_fit_search(const cf_fit_engine *engine, cf_fit_starts *starts, cf_error *error)
{
    size_t width = engine->free.count;
    *starts = (cf_fit_starts){.values = CF_NEW(engine->arena, double, MOST_STARTS *width)};
    CF_TRY(cf_arena_check(engine->arena, error));
    for (size_t i = 0; i < width; i++)
        starts->values[i] = engine->task.start[engine->free.unknowns[i]];
    starts->count = starts->given = is_complete(starts->values, width);
    if (starts->count > 0 && engine->task.effort == CF_FIT_FROM_START)
        return CF_OK;
    cf_arena work = {0};
    cf_status status = search(engine, &work, starts, error);
    cf_arena_release(&work);
    return status;
}
