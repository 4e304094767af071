#include "model/coverage.h"

#include "doc/figure.h"

#include <math.h>
#include <string.h>

/* Points are added until every fitted row is within the radius sought, or they run out. */
enum { MOST_POINTS = 64 };
static const double radius_sought = 0.03;
/* Stored coordinates are multiples of 1/resolution, which keeps the file short. */
static const double resolution = 1000;

static double coordinate(const cf_coverage *coverage, size_t dimension, double value)
{
    double position = coverage->logarithmic[dimension] ? log(value) : value;
    return (position - coverage->low[dimension]) / coverage->span[dimension];
}

double cf_coverage_value(const cf_coverage *coverage, size_t point, size_t dimension)
{
    double share = coverage->points[point * coverage->dimensions + dimension];
    double position = coverage->low[dimension] + coverage->span[dimension] * share;
    return coverage->logarithmic[dimension] ? exp(position) : position;
}

static void set_scale(cf_coverage *coverage, size_t dimension, double min, double max)
{
    bool logarithmic = coverage->logarithmic[dimension];
    coverage->low[dimension] = logarithmic ? log(min) : min;
    coverage->span[dimension] = (logarithmic ? log(max) : max) - coverage->low[dimension];
}

static void allocate(cf_coverage *coverage, cf_arena *arena, size_t dimensions, size_t points)
{
    *coverage = (cf_coverage){.input = CF_NEW(arena, size_t, dimensions),
                              .logarithmic = CF_NEW(arena, bool, dimensions),
                              .low = CF_NEW(arena, double, dimensions),
                              .span = CF_NEW(arena, double, dimensions),
                              .points = CF_NEW(arena, double, dimensions *points)};
}

static double squared_distance(const double *a, const double *b, size_t dimensions)
{
    double sum = 0;
    for (size_t k = 0; k < dimensions; k++)
        sum += (a[k] - b[k]) * (a[k] - b[k]);
    return sum;
}

static bool comes_first(const double *a, const double *b, size_t dimensions)
{
    for (size_t k = 0; k < dimensions; k++)
        if (a[k] != b[k])
            return a[k] < b[k];
    return false;
}

/* Gonzalez's farthest-point rule, whose radius is within twice the best possible. Ties go by
 * position, so that the order of the rows does not matter. */
static void choose_points(cf_coverage *coverage, const double *rows, size_t count, double *nearest)
{
    size_t dimensions = coverage->dimensions;
    const double *point = NULL;
    for (size_t i = 0; i < count; i++)
        nearest[i] = INFINITY;
    for (;;) {
        size_t farthest = 0;
        for (size_t i = 0; i < count; i++) {
            const double *row = rows + i * dimensions;
            double distance = point ? squared_distance(row, point, dimensions) : INFINITY;
            nearest[i] = distance < nearest[i] ? distance : nearest[i];
            if (nearest[i] > nearest[farthest] ||
                (nearest[i] == nearest[farthest] &&
                 comes_first(row, rows + farthest * dimensions, dimensions)))
                farthest = i;
        }
        coverage->radius = ceil(sqrt(nearest[farthest]) * resolution) / resolution;
        if (coverage->radius <= radius_sought || coverage->point_count == MOST_POINTS)
            return;
        double *added = coverage->points + coverage->point_count++ * dimensions;
        for (size_t k = 0; k < dimensions; k++)
            added[k] = round(rows[farthest * dimensions + k] * resolution) / resolution;
        point = added;
    }
}

/* Gives a dimension to each input that varies, and starts the JSON with their scales. */
static json_t *choose_scales(cf_coverage *coverage, const cf_variable *inputs, size_t input_count,
                             const double *const *values, const size_t *rows, size_t count,
                             double *column)
{
    json_t *names = json_array();
    json_t *flags = json_array();
    json_t *lowest = json_array();
    json_t *highest = json_array();
    for (size_t input = 0; input < input_count; input++) {
        double min = INFINITY;
        double max = -INFINITY;
        for (size_t i = 0; i < count; i++) {
            column[i] = values[input][rows[i]];
            min = fmin(min, column[i]);
            max = fmax(max, column[i]);
        }
        if (!isnormal(max - min))
            continue;
        size_t dimension = coverage->dimensions++;
        coverage->input[dimension] = input;
        coverage->logarithmic[dimension] = cf_suits_log_axis(column, count);
        set_scale(coverage, dimension, min, max);
        cf_json_push(&names, cf_json_string(inputs[input].name));
        cf_json_push(&flags, json_boolean(coverage->logarithmic[dimension]));
        cf_json_push(&lowest, cf_json_number(min));
        cf_json_push(&highest, cf_json_number(max));
    }
    return json_pack("{so so so so}", "inputs", names, "logarithmic", flags, "min", lowest, "max",
                     highest);
}

static json_t *coverage_json(const cf_variable *inputs, size_t input_count,
                             const double *const *values, const size_t *rows, size_t count,
                             cf_arena *work)
{
    cf_coverage coverage;
    allocate(&coverage, work, input_count, MOST_POINTS);
    double *column = CF_NEW(work, double, count);
    double *scaled = CF_NEW(work, double, count *input_count);
    if (work->failed)
        return NULL;
    json_t *json = choose_scales(&coverage, inputs, input_count, values, rows, count, column);
    size_t dimensions = coverage.dimensions;
    for (size_t i = 0; i < count; i++)
        for (size_t k = 0; k < dimensions; k++)
            scaled[i * dimensions + k] =
                coordinate(&coverage, k, values[coverage.input[k]][rows[i]]);
    choose_points(&coverage, scaled, count, column);
    json_t *points = json_array();
    for (size_t i = 0; i < coverage.point_count; i++)
        cf_json_push(&points, cf_json_numbers(coverage.points + i * dimensions, dimensions));
    cf_json_set(&json, "radius", cf_json_number(coverage.radius));
    cf_json_set(&json, "points", points);
    return json;
}

void cf_coverage_add(json_t **model, const cf_variable *inputs, size_t input_count,
                     const double *const *values, const size_t *rows, size_t count)
{
    cf_arena work = {0};
    size_t *complete = CF_NEW(&work, size_t, count);
    size_t complete_count = 0;
    for (size_t i = 0; complete && i < count; i++) {
        size_t row = rows ? rows[i] : i;
        size_t input = 0;
        while (input < input_count && isfinite(values[input][row]))
            input++;
        if (input == input_count)
            complete[complete_count++] = row;
    }
    if (!complete)
        cf_json_set(model, "coverage", NULL);
    else if (complete_count > 0 && input_count > 0)
        cf_json_set(model, "coverage",
                    coverage_json(inputs, input_count, values, complete, complete_count, &work));
    cf_arena_release(&work);
}

static double number_in(const json_t *array, size_t index)
{
    const json_t *item = json_array_get(array, index);
    return json_is_number(item) ? json_number_value(item) : NAN;
}

static bool read_dimension(const cf_model *model, const json_t *json, size_t dimension,
                           cf_coverage *coverage)
{
    const char *name = json_string_value(json_array_get(cf_json_at(json, "inputs"), dimension));
    const json_t *flag = json_array_get(cf_json_at(json, "logarithmic"), dimension);
    size_t input = 0;
    while (name && input < model->input_count && strcmp(model->inputs[input].name, name) != 0)
        input++;
    coverage->input[dimension] = input;
    coverage->logarithmic[dimension] = json_is_true(flag);
    set_scale(coverage, dimension, number_in(cf_json_at(json, "min"), dimension),
              number_in(cf_json_at(json, "max"), dimension));
    return name && json_is_boolean(flag) && isfinite(coverage->span[dimension]) &&
           coverage->span[dimension] > 0;
}

cf_status cf_coverage_read(const cf_model *model, cf_arena *arena, cf_coverage *coverage,
                           cf_error *error)
{
    const json_t *json = cf_json_at(model->json, "coverage");
    *coverage = (cf_coverage){0};
    if (!json)
        return CF_OK;
    const json_t *points = cf_json_at(json, "points");
    size_t dimensions = json_array_size(cf_json_at(json, "inputs"));
    allocate(coverage, arena, dimensions, json_array_size(points));
    CF_TRY(cf_arena_check(arena, error));
    coverage->point_count = json_array_size(points);
    coverage->radius = cf_json_number_at(json, "radius");
    bool sound = coverage->point_count > 0 && coverage->radius >= 0;
    bool applies = true;
    for (size_t k = 0; sound && k < dimensions; k++) {
        sound = read_dimension(model, json, k, coverage);
        applies &= coverage->input[k] < model->input_count;
        for (size_t i = 0; sound && i < coverage->point_count; i++) {
            coverage->points[i * dimensions + k] = number_in(json_array_get(points, i), k);
            sound = isfinite(coverage->points[i * dimensions + k]);
        }
    }
    if (!sound)
        return cf_refuse(error, model->label, "remove that key, or fit the model again",
                         "the model's `coverage` is damaged");
    /* One equation of several may lack some of the inputs that the first has. */
    coverage->dimensions = applies ? dimensions : 0;
    return CF_OK;
}

double cf_coverage_gap(const cf_coverage *coverage, const double *const *inputs, size_t row)
{
    enum { BATCH = 64 };
    double nearest = INFINITY;
    for (size_t first = 0; first < coverage->point_count; first += BATCH) {
        size_t count =
            coverage->point_count - first < BATCH ? coverage->point_count - first : BATCH;
        double sums[BATCH] = {0};
        for (size_t k = 0; k < coverage->dimensions; k++) {
            double position = coordinate(coverage, k, inputs[coverage->input[k]][row]);
            for (size_t i = 0; i < count; i++) {
                double offset = position - coverage->points[(first + i) * coverage->dimensions + k];
                sums[i] += offset * offset;
            }
        }
        for (size_t i = 0; i < count; i++)
            nearest = sums[i] < nearest ? sums[i] : nearest;
    }
    return fmax(sqrt(nearest) - coverage->radius, 0);
}
