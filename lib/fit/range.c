/* A condition over a range holds at infinitely many points. It is imposed at a few, and this file
 * finds the next ones: a dense scan of the box, and a descent from each of its lowest places. */
#include "fit/require.h"

#include <math.h>
#include <string.h>

enum {
    LINE_POINTS = 2049,
    BOX_POINTS = 4096,
    MOST_CORNER_AXES = 10,
    DESCENTS = 12,     /* from places that lie apart */
    SEEDED_POINTS = 64 /* spread over the box when a condition first fails */
};

/* The box of one condition, with coordinates from 0 to 1 on each axis. */
typedef struct box {
    const cf_fit_problem *problem;
    const cf_fit_condition *condition;
    size_t *axes; /* the variables that vary */
    size_t axis_count;
    double *low, *high; /* for each variable */
    double *names;      /* a value for each of the problem's names */
    size_t source;
    cf_arena *arena;
    double *found; /* points to add: the variables, then the source */
    size_t found_count;
} box;

static cf_status open_box(const cf_fit_problem *problem, const cf_fit_condition *condition,
                          const cf_fit_sample *sample, cf_arena *work, box *range, cf_error *error)
{
    size_t variables = problem->variable_count;
    *range = (box){.problem = problem,
                   .condition = condition,
                   .axes = CF_NEW(work, size_t, variables),
                   .low = CF_NEW(work, double, variables),
                   .high = CF_NEW(work, double, variables),
                   .names = CF_NEW(work, double, variables + problem->parameter_count),
                   .arena = work};
    CF_TRY(cf_arena_check(work, error));
    for (size_t v = 0; v < variables; v++) {
        double low = INFINITY;
        double high = -INFINITY;
        if (!condition->spans[v])
            continue;
        for (size_t row = 0; row < sample->rows; row++) {
            low = fmin(low, sample->variables[v][row]);
            high = fmax(high, sample->variables[v][row]);
        }
        range->low[v] =
            isfinite(condition->low[v]) ? condition->low[v] : fmin(low, condition->high[v]);
        range->high[v] =
            isfinite(condition->high[v]) ? condition->high[v] : fmax(high, range->low[v]);
        range->names[v] = range->low[v];
        if (range->low[v] < range->high[v])
            range->axes[range->axis_count++] = v;
    }
    return CF_OK;
}

static void move_to(box *range, const double *coordinates)
{
    const double decades_apart = 100;
    for (size_t axis = 0; axis < range->axis_count; axis++) {
        size_t v = range->axes[axis];
        double low = range->low[v];
        double high = range->high[v];
        double share = coordinates[axis];
        double value = low > 0 && high > decades_apart * low ? low * pow(high / low, share)
                                                             : low + (high - low) * share;
        range->names[v] = share >= 1 ? high : value;
    }
}

/* How well the condition is kept there: negative where it fails, and infinite where the formula is
 * undefined, since nothing can be imposed at such a point. */
static double room_at(box *range, const double *coordinates)
{
    double value = NAN;
    move_to(range, coordinates);
    cf_program_point(range->condition->plain.values, range->names, &value);
    if (!isfinite(value))
        return INFINITY;
    return range->condition->equality ? -fabs(value) : value;
}

static void keep_point(box *range)
{
    size_t variables = range->problem->variable_count;
    double *found = cf_arena_grow(range->arena, range->found, range->found_count,
                                  (variables + 1) * sizeof(double));
    if (!found)
        return;
    range->found = found;
    found += range->found_count++ * (variables + 1);
    memcpy(found, range->names, variables * sizeof(double));
    found[variables] = (double)range->source;
}

/* The corners, then Roberts's low-discrepancy sequence, stretched so that faces and edges get their
 * share: that is where polynomials and power laws mostly fail. */
static size_t spread_points(const box *range, double **coordinates)
{
    size_t axes = range->axis_count;
    size_t corners = axes <= MOST_CORNER_AXES ? (size_t)1 << axes : 0;
    size_t count = axes == 0 ? 1 : axes == 1 ? LINE_POINTS : corners + BOX_POINTS;
    double *points = CF_NEW(range->arena, double, count *axes);
    double ratio = 2;
    for (int pass = 0; pass < 40; pass++)
        ratio = pow(1 + ratio, 1 / (double)(axes + 1));
    for (size_t axis = 0; points && axis < axes; axis++) {
        double stride = pow(ratio, -(double)(axis + 1));
        for (size_t i = 0; i < count; i++) {
            double share = 1.2 * fmod(0.5 + stride * (double)i, 1) - 0.1;
            points[i * axes + axis] =
                i < corners ? (double)(i >> axis & 1) : fmin(1, fmax(0, share));
        }
    }
    *coordinates = points;
    return points ? count : 0;
}

/* Compass search: a step along each axis, halved whenever none of them goes lower. */
static double descend(box *range, double *coordinates, double room)
{
    const double first_step = range->axis_count == 1 ? 1.0 / LINE_POINTS : 1.0 / 32;
    const int most_moves = 400;
    double step = first_step;
    for (int moves = 0; step > 1e-9 && moves < most_moves; moves++) {
        double before = room;
        for (size_t trial = 0; trial < 2 * range->axis_count; trial++) {
            double *coordinate = &coordinates[trial / 2];
            double old = *coordinate;
            *coordinate = fmin(1, fmax(0, old + (trial % 2 ? step : -step)));
            double tried = room_at(range, coordinates);
            if (tried < room)
                room = tried;
            else
                *coordinate = old;
        }
        if (room == before)
            step /= 2;
    }
    return room;
}

static bool lie_close(const double *one, const double *other, size_t axes)
{
    double reach = axes == 1 ? 0.03 : 0.15;
    for (size_t axis = 0; axis < axes; axis++)
        if (fabs(one[axis] - other[axis]) > reach)
            return false;
    return true;
}

static void scan(box *range, bool seed)
{
    size_t axes = range->axis_count;
    double *points = NULL;
    size_t count = spread_points(range, &points);
    double *rooms = CF_NEW(range->arena, double, count);
    double *lowest = CF_NEW(range->arena, double, axes);
    if (range->arena->failed)
        return;
    for (size_t i = 0; i < count; i++)
        rooms[i] = room_at(range, points + i * axes);

    size_t before = range->found_count;
    for (int descent = 0; descent < DESCENTS; descent++) {
        size_t best = 0;
        for (size_t i = 1; i < count; i++)
            best = rooms[i] < rooms[best] ? i : best;
        if (isinf(rooms[best]))
            break;
        memcpy(lowest, points + best * axes, axes * sizeof(double));
        double room = descend(range, lowest, rooms[best]);
        if (room < 0 || (room == 0 && range->condition->strict)) {
            move_to(range, lowest);
            keep_point(range);
        }
        for (size_t i = 0; i < count; i++)
            if (lie_close(points + i * axes, points + best * axes, axes))
                rooms[i] = INFINITY;
    }
    for (size_t i = 0; seed && range->found_count > before && i < SEEDED_POINTS && i < count; i++)
        if (isfinite(room_at(range, points + i * axes)))
            keep_point(range);
}

static cf_status append_found(const box *range, cf_arena *arena, cf_fit_sample *points,
                              cf_error *error)
{
    size_t variables = range->problem->variable_count;
    size_t old = points->rows;
    size_t rows = old + range->found_count;
    CF_TRY(cf_arena_check(range->arena, error));
    const double **columns = CF_NEW(arena, const double *, variables);
    double *cells = CF_NEW(arena, double, rows *variables);
    size_t *source = CF_NEW(arena, size_t, rows);
    CF_TRY(cf_arena_check(arena, error));
    for (size_t row = 0; row < rows; row++) {
        const double *found = row < old ? NULL : range->found + (row - old) * (variables + 1);
        for (size_t v = 0; v < variables; v++)
            cells[v * rows + row] = found ? found[v] : points->variables[v][row];
        source[row] = found ? (size_t)found[variables] : points->source[row];
    }
    for (size_t v = 0; v < variables; v++)
        columns[v] = cells + v * rows;
    *points = (cf_fit_sample){.rows = rows, .variables = columns, .source = source};
    return CF_OK;
}

static void seed_points(box *range)
{
    double *points = NULL;
    size_t count = spread_points(range, &points);
    for (size_t i = 0; i < SEEDED_POINTS && i < count; i++) {
        move_to(range, points + i * range->axis_count);
        keep_point(range);
    }
}

/* A box that is no more than a point is taken `at_first`, and any other later. */
static cf_status visit_sources(const cf_fit_problem *problem, const cf_fit_condition *condition,
                               const cf_fit_sample *sample, const bool *present, bool at_first,
                               const double *unknowns, cf_arena *arena, cf_fit_sample *points,
                               cf_error *error)
{
    cf_arena work = {0};
    box range;
    cf_status status = open_box(problem, condition, sample, &work, &range, error);
    size_t sources = condition->per_source ? problem->source_count : 1;
    for (range.source = 0; status == CF_OK && range.source < sources; range.source++) {
        if (condition->per_source && !present[range.source])
            continue;
        for (size_t j = 0; unknowns && j < problem->parameter_count; j++) {
            const cf_fit_parameter *parameter = &problem->parameters[j];
            range.names[problem->variable_count + j] =
                unknowns[parameter->first + (parameter->per_source ? range.source : 0)];
        }
        if (unknowns && range.axis_count > 0)
            scan(&range, points->rows == 0);
        else if (!unknowns && at_first == (range.axis_count == 0))
            seed_points(&range);
    }
    if (status == CF_OK && (range.found_count > 0 || !unknowns || work.failed))
        status = append_found(&range, arena, points, error);
    cf_arena_release(&work);
    return status;
}

cf_status cf_fit_first_points(const cf_fit_problem *problem, const cf_fit_condition *condition,
                              const cf_fit_sample *sample, const bool *present, cf_arena *arena,
                              cf_fit_sample *points, cf_error *error)
{
    *points = condition->scope == CF_FIT_AT_DATA ? *sample : (cf_fit_sample){0};
    if (condition->scope == CF_FIT_AT_DATA)
        return CF_OK;
    return visit_sources(problem, condition, sample, present, true, NULL, arena, points, error);
}

cf_status cf_fit_scan_range(const cf_fit_problem *problem, const cf_fit_condition *condition,
                            const cf_fit_sample *sample, const bool *present,
                            const double *unknowns, cf_arena *arena, cf_fit_sample *points,
                            cf_error *error)
{
    if (condition->scope != CF_FIT_OVER_RANGE)
        return CF_OK;
    return visit_sources(problem, condition, sample, present, false, unknowns, arena, points,
                         error);
}

cf_status cf_fit_condition_sizes(const cf_fit_problem *problem, const cf_fit_form *form,
                                 const cf_fit_sample *points, const double *unknowns,
                                 double *values, double *sizes, cf_error *error)
{
    cf_arena work = {0};
    size_t parameters = problem->parameter_count;
    double **outputs = CF_NEW(&work, double *, parameters + 1);
    for (size_t j = 0; outputs && j <= parameters; j++)
        outputs[j] = j == 0              ? values
                     : form->used[j - 1] ? CF_NEW(&work, double, points->rows)
                                         : NULL;
    cf_status status = cf_arena_check(&work, error);
    if (status == CF_OK)
        status = cf_fit_run(problem, form->values_and_slopes, points, unknowns, outputs, error);
    for (size_t row = 0; status == CF_OK && row < points->rows; row++) {
        sizes[row] = fabs(values[row]);
        for (size_t j = 0; j < parameters; j++) {
            const cf_fit_parameter *parameter = &problem->parameters[j];
            double value =
                unknowns[parameter->first + (parameter->per_source ? points->source[row] : 0)];
            double term = form->used[j] ? fabs(outputs[j + 1][row] * value) : 0;
            sizes[row] += isfinite(term) ? term : 0;
        }
    }
    cf_arena_release(&work);
    return status;
}
