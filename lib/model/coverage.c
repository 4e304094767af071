#include "model/coverage.h"

#include "doc/figure.h"

#include <math.h>
#include <string.h>

/* Points are added until every fitted row is within the radius sought, or they run out. */
enum { MOST_POINTS = 64, POINTS_FROM_SAMPLE = 56, SAMPLE_SLOTS = 4096 };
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

uint64_t cf_hash_number(uint64_t hash, double value)
{
    double plain = isnan(value) ? NAN : value + 0.0;
    uint64_t bits = 0;
    memcpy(&bits, &plain, sizeof bits);
    hash ^= bits;
    hash = (hash ^ hash >> 32) * 0x9e3779b97f4a7c15U;
    return hash ^ hash >> 29;
}

/* The fitted rows, and what is learnt of them in passing. */
typedef struct survey {
    cf_arena arena;
    const double *const *values;
    size_t input_count;
    const size_t *rows;
    size_t count;
    double *min, *max; /* of each input */
    size_t *chosen;    /* rows to take points from */
    size_t chosen_count;
    cf_coverage coverage;
} survey;

static bool is_complete(const survey *self, size_t row)
{
    for (size_t input = 0; input < self->input_count; input++)
        if (!isfinite(self->values[input][row]))
            return false;
    return true;
}

/* Finds the ranges, and a sample that depends on neither the order of the rows nor their repeats:
 * each slot keeps the row with the lowest hash. */
static void take_sample(survey *self, uint64_t *lowest)
{
    for (size_t input = 0; input < self->input_count; input++) {
        self->min[input] = INFINITY;
        self->max[input] = -INFINITY;
    }
    for (size_t i = 0; i < self->count; i++) {
        size_t row = self->rows ? self->rows[i] : i;
        if (!is_complete(self, row))
            continue;
        uint64_t hash = 0;
        for (size_t input = 0; input < self->input_count; input++) {
            double value = self->values[input][row];
            self->min[input] = value < self->min[input] ? value : self->min[input];
            self->max[input] = value > self->max[input] ? value : self->max[input];
            hash = cf_hash_number(hash, value);
        }
        size_t slot = hash % SAMPLE_SLOTS;
        uint64_t key = hash / SAMPLE_SLOTS + 1;
        if (lowest[slot] == 0 || key < lowest[slot]) {
            lowest[slot] = key;
            self->chosen[slot] = row;
        }
    }
    for (size_t slot = 0; slot < SAMPLE_SLOTS; slot++)
        if (lowest[slot] != 0)
            self->chosen[self->chosen_count++] = self->chosen[slot];
}

/* Gives a dimension to each input that varies, and starts the JSON with their scales. */
static json_t *choose_scales(survey *self, const cf_variable *inputs, double *column)
{
    cf_coverage *coverage = &self->coverage;
    json_t *names = json_array();
    json_t *flags = json_array();
    json_t *lowest = json_array();
    json_t *highest = json_array();
    for (size_t input = 0; input < self->input_count; input++) {
        if (!isnormal(self->max[input] - self->min[input]))
            continue;
        for (size_t i = 0; i < self->chosen_count; i++)
            column[i] = self->values[input][self->chosen[i]];
        size_t dimension = coverage->dimensions++;
        coverage->input[dimension] = input;
        coverage->logarithmic[dimension] =
            self->min[input] > 0 && cf_suits_log_axis(column, self->chosen_count);
        set_scale(coverage, dimension, self->min[input], self->max[input]);
        cf_json_push(&names, cf_json_string(inputs[input].name));
        cf_json_push(&flags, json_boolean(coverage->logarithmic[dimension]));
        cf_json_push(&lowest, cf_json_number(self->min[input]));
        cf_json_push(&highest, cf_json_number(self->max[input]));
    }
    return json_pack("{so so so so}", "inputs", names, "logarithmic", flags, "min", lowest, "max",
                     highest);
}

static void place_row(const survey *self, size_t row, double *position)
{
    for (size_t k = 0; k < self->coverage.dimensions; k++)
        position[k] = coordinate(&self->coverage, k, self->values[self->coverage.input[k]][row]);
}

/* Adds points from the chosen rows until there are `most`, or those rows are within `sought` of
 * one. This is Gonzalez's farthest-point rule, whose radius is within twice the best possible. Ties
 * go by position, so that the order of the rows does not matter. */
static void add_points(survey *self, size_t most, double sought)
{
    cf_coverage *coverage = &self->coverage;
    size_t dimensions = coverage->dimensions;
    double *rows = CF_NEW(&self->arena, double, self->chosen_count *dimensions);
    double *nearest = CF_NEW(&self->arena, double, self->chosen_count);
    if (self->arena.failed || self->chosen_count == 0)
        return;
    for (size_t i = 0; i < self->chosen_count; i++) {
        place_row(self, self->chosen[i], rows + i * dimensions);
        nearest[i] = INFINITY;
    }
    for (size_t measured = 0;; coverage->point_count++) {
        size_t farthest = 0;
        for (size_t i = 0; i < self->chosen_count; i++) {
            const double *row = rows + i * dimensions;
            for (size_t point = measured; point < coverage->point_count; point++) {
                double distance =
                    squared_distance(row, coverage->points + point * dimensions, dimensions);
                nearest[i] = distance < nearest[i] ? distance : nearest[i];
            }
            if (nearest[i] > nearest[farthest] ||
                (nearest[i] == nearest[farthest] &&
                 comes_first(row, rows + farthest * dimensions, dimensions)))
                farthest = i;
        }
        measured = coverage->point_count;
        coverage->radius = fmax(sought, ceil(sqrt(nearest[farthest]) * resolution) / resolution);
        if (coverage->radius == sought || measured == most)
            return;
        for (size_t k = 0; k < dimensions; k++)
            coverage->points[measured * dimensions + k] =
                round(rows[farthest * dimensions + k] * resolution) / resolution;
    }
}

/* Chooses the rows that the sample missed and that no point covers. Neighbouring rows tend to have
 * the same point, so the search starts at the last one that served. */
static void choose_stragglers(survey *self, double *position)
{
    const cf_coverage *coverage = &self->coverage;
    size_t dimensions = coverage->dimensions;
    double reach = coverage->radius * coverage->radius;
    self->chosen = NULL;
    self->chosen_count = 0;
    for (size_t i = 0, point = 0; !self->arena.failed && i < self->count; i++) {
        size_t row = self->rows ? self->rows[i] : i;
        if (!is_complete(self, row))
            continue;
        place_row(self, row, position);
        size_t tried = 0;
        for (;
             tried < coverage->point_count &&
             squared_distance(position, coverage->points + point * dimensions, dimensions) > reach;
             tried++)
            point = point + 1 < coverage->point_count ? point + 1 : 0;
        if (tried < coverage->point_count)
            continue;
        self->chosen = cf_arena_grow(&self->arena, self->chosen, self->chosen_count, sizeof row);
        if (self->chosen)
            self->chosen[self->chosen_count++] = row;
    }
}

static json_t *coverage_json(survey *self, const cf_variable *inputs, double *spare)
{
    const cf_coverage *coverage = &self->coverage;
    json_t *json = choose_scales(self, inputs, spare);
    add_points(self, POINTS_FROM_SAMPLE, radius_sought);
    choose_stragglers(self, spare);
    add_points(self, MOST_POINTS, coverage->radius);
    json_t *points = self->arena.failed ? NULL : json_array();
    for (size_t i = 0; i < coverage->point_count; i++)
        cf_json_push(&points, cf_json_numbers(coverage->points + i * coverage->dimensions,
                                              coverage->dimensions));
    cf_json_set(&json, "radius", cf_json_number(coverage->radius));
    cf_json_set(&json, "points", points);
    return json;
}

void cf_coverage_add(json_t **model, const cf_variable *inputs, size_t input_count,
                     const double *const *values, const size_t *rows, size_t count)
{
    survey self = {.values = values, .input_count = input_count, .rows = rows, .count = count};
    allocate(&self.coverage, &self.arena, input_count, MOST_POINTS);
    self.min = CF_NEW(&self.arena, double, input_count);
    self.max = CF_NEW(&self.arena, double, input_count);
    self.chosen = CF_NEW(&self.arena, size_t, SAMPLE_SLOTS);
    uint64_t *lowest = CF_NEW(&self.arena, uint64_t, SAMPLE_SLOTS);
    double *spare = CF_NEW(&self.arena, double, SAMPLE_SLOTS + input_count);
    if (self.arena.failed) {
        cf_json_set(model, "coverage", NULL);
    } else if (input_count > 0) {
        take_sample(&self, lowest);
        if (self.chosen_count > 0)
            cf_json_set(model, "coverage", coverage_json(&self, inputs, spare));
    }
    cf_arena_release(&self.arena);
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
