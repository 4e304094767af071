/* Where a formula is checked. The box around the data often holds states that cannot occur, such
 * as a wall colder than the liquid, so it is searched only in ranges that someone has stated. */
#include "audit/probe.h"
#include "core/random.h"
#include "model/coverage.h"

#include <math.h>
#include <string.h>

enum { SAMPLED_ROWS = 24, CHORDS = 60, THROUGH_POINTS = 12, BOX_POINTS = 24 };

static cf_status read_range(const cf_review *audit, size_t index, const char **name, double *low,
                            double *high, cf_error *error)
{
    const char *text = NULL;
    CF_TRY(cf_parse_pair("range", cf_args_at(audit->args, "range", index), audit->arena, name,
                         &text, error));
    if (cf_number_parse(text, low)) {
        *high = *low;
        return CF_OK;
    }
    return cf_parse_range("range", text, low, high, error);
}

cf_status cf_audit_check_ranges(const cf_review *audit, cf_error *error)
{
    const char **names = NULL;
    size_t count = 0;
    for (size_t k = 0; k < audit->score_count; k++) {
        const cf_model *model = audit->scores[k].model;
        for (size_t i = 0; cf_formula_of(model) && i < model->input_count; i++) {
            names = cf_arena_grow(audit->arena, names, count, sizeof *names);
            CF_TRY(cf_arena_check(audit->arena, error));
            names[count++] = model->inputs[i].name;
        }
    }
    for (size_t index = 0; index < cf_args_count(audit->args, "range"); index++) {
        const char *name = NULL;
        double low = 0;
        double high = 0;
        CF_TRY(read_range(audit, index, &name, &low, &high, error));
        size_t i = 0;
        while (i < count && !cf_names_agree(names[i], name, false))
            i++;
        if (i == count) {
            cf_error_set(error, CF_BAD_INPUT, "'%s' is not an input of any formula here", name);
            cf_error_place(error, "--range");
            cf_error_suggest(error, name, names, count);
            return CF_BAD_INPUT;
        }
    }
    return CF_OK;
}

static bool is_compared_for_equality(cf_probe *probe, const char *name)
{
    const cf_expr **nodes = NULL;
    size_t count = cf_expr_nodes(&probe->expr, 1, &probe->arena, &nodes);
    for (size_t i = 0; i < count; i++)
        if ((nodes[i]->op == CF_OP_EQUAL || nodes[i]->op == CF_OP_NOT_EQUAL) &&
            cf_expr_uses(nodes[i], name))
            return true;
    return false;
}

/* With no range and no data, an input can still be followed across the positive thresholds that
 * the formula compares it with, and a decade beyond. */
static void span_thresholds(cf_probe *probe, const char *name, double *least, double *greatest)
{
    const cf_expr **nodes = NULL;
    size_t count = cf_expr_nodes(&probe->expr, 1, &probe->arena, &nodes);
    for (size_t i = 0; i < count; i++) {
        for (size_t side = 0; cf_op_is_comparison(nodes[i]->op) && side < 2; side++) {
            const cf_expr *input = nodes[i]->args[side];
            const cf_expr *threshold = nodes[i]->args[1 - side];
            if (input->op == CF_OP_NAME && strcmp(input->name, name) == 0 &&
                threshold->op == CF_OP_NUMBER && threshold->number > 0) {
                *least = fmin(*least, threshold->number / 10);
                *greatest = fmax(*greatest, threshold->number * 10);
            }
        }
    }
}

static cf_status set_span(cf_probe *probe, size_t input, cf_error *error)
{
    const cf_score *score = probe->score;
    const cf_variable *variable = &score->model->inputs[input];
    cf_span span = {variable->min, variable->max,
                    .is_flag = is_compared_for_equality(probe, variable->name)};
    for (size_t index = 0; index < cf_args_count(probe->audit->args, "range"); index++) {
        const char *name = NULL;
        double low = 0;
        double high = 0;
        CF_TRY(read_range(probe->audit, index, &name, &low, &high, error));
        if (cf_names_agree(variable->name, name, false)) {
            span.is_asked_for = true;
            span.low = isfinite(low) ? low : span.low;
            span.high = isfinite(high) ? high : span.high;
        }
    }
    span.is_stated = isfinite(span.high - span.low);
    double least = INFINITY;
    double greatest = -INFINITY;
    for (size_t i = 0; !span.is_stated && i < score->count; i++) {
        least = fmin(least, score->prediction.inputs[input][score->rows[i]]);
        greatest = fmax(greatest, score->prediction.inputs[input][score->rows[i]]);
    }
    if (!span.is_stated && score->count == 0) {
        span_thresholds(probe, variable->name, &least, &greatest);
        span.is_stated = least <= greatest;
    }
    if (least <= greatest) {
        span.low = isfinite(span.low) ? span.low : fmin(least, span.high);
        span.high = isfinite(span.high) ? span.high : fmax(greatest, span.low);
    }
    probe->spans[input] = span;
    return CF_OK;
}

typedef struct points {
    double **items;
    size_t count;
} points;

static double *add_point(cf_probe *probe, points *list)
{
    double **items = cf_arena_grow(&probe->arena, list->items, list->count, sizeof *items);
    double *point = CF_NEW(&probe->arena, double, probe->input_count);
    if (!items || !point)
        return NULL;
    list->items = items;
    return items[list->count++] = point;
}

static double within(const cf_span *span, double value)
{
    return fmin(fmax(value, span->low), span->high);
}

static void add_row(cf_probe *probe, points *list, size_t row)
{
    double *point = add_point(probe, list);
    for (size_t k = 0; point && k < probe->input_count; k++)
        point[k] = within(&probe->spans[k], probe->score->prediction.inputs[k][row]);
}

/* The rows with the least and the greatest value of each input, in pairs, and then a sample. */
static void add_data_points(cf_probe *probe, points *list, gsl_rng *random)
{
    const cf_score *score = probe->score;
    for (size_t k = 0; score->count > 0 && k < probe->input_count; k++) {
        const double *values = score->prediction.inputs[k];
        size_t least = score->rows[0];
        size_t greatest = least;
        for (size_t i = 1; i < score->count; i++) {
            least = values[score->rows[i]] < values[least] ? score->rows[i] : least;
            greatest = values[score->rows[i]] > values[greatest] ? score->rows[i] : greatest;
        }
        add_row(probe, list, least);
        add_row(probe, list, greatest);
    }
    for (size_t i = 0; i < score->count && i < SAMPLED_ROWS; i++)
        add_row(
            probe, list,
            score->rows[score->count <= SAMPLED_ROWS ? i
                                                     : gsl_rng_uniform_int(random, score->count)]);
}

static cf_status add_fitted_points(cf_probe *probe, points *list, cf_error *error)
{
    cf_coverage coverage;
    CF_TRY(cf_coverage_read(probe->score->model, &probe->arena, &coverage, error));
    for (size_t i = 0; coverage.dimensions > 0 && i < coverage.point_count; i++) {
        double *point = add_point(probe, list);
        for (size_t k = 0; point && k < probe->input_count; k++)
            point[k] = probe->spans[k].low;
        for (size_t k = 0; point && k < coverage.dimensions; k++)
            point[coverage.input[k]] =
                within(&probe->spans[coverage.input[k]], cf_coverage_value(&coverage, i, k));
    }
    return CF_OK;
}

static bool spans_decades(double first, double second)
{
    return first > 0 && second > 0 && isfinite(fmax(first, second) / fmin(first, second)) &&
           fmax(first, second) > 30 * fmin(first, second);
}

/* The centre first, then corners and inner points by turns. */
static void add_box_points(cf_probe *probe, points *list, gsl_rng *random)
{
    for (size_t i = 0; i < BOX_POINTS; i++) {
        double *point = add_point(probe, list);
        for (size_t k = 0; point && k < probe->input_count; k++) {
            const cf_span *span = &probe->spans[k];
            double share = i == 0 ? 0.5 : gsl_rng_uniform(random);
            share = i % 2 == 1 || span->is_flag ? round(share) : share;
            point[k] = within(span, spans_decades(span->low, span->high)
                                        ? span->low * pow(span->high / span->low, share)
                                        : span->low + (span->high - span->low) * share);
        }
    }
}

/* The path's main input rises along it. A path that repeats another is dropped. */
static void add_path(cf_probe *probe, cf_path_type type, const double *from, const double *to)
{
    cf_path path = {type, from, to, 0, 1};
    double most = 0;
    for (size_t k = 0; k < probe->input_count; k++) {
        if (from[k] == to[k])
            continue;
        if (probe->spans[k].is_flag)
            return;
        double change = spans_decades(from[k], to[k])
                            ? fabs(log(to[k] / from[k]))
                            : fabs(to[k] - from[k]) / (probe->spans[k].high - probe->spans[k].low);
        path.input = change > most ? k : path.input;
        most = fmax(most, change);
    }
    if (most == 0)
        return;
    if (from[path.input] > to[path.input])
        path = (cf_path){type, to, from, path.input, 1};
    if (spans_decades(from[path.input], to[path.input]))
        path.ratio = path.to[path.input] / path.from[path.input];
    size_t size = probe->input_count * sizeof *from;
    for (size_t i = 0; i < probe->path_count; i++)
        if (memcmp(probe->paths[i].from, path.from, size) == 0 &&
            memcmp(probe->paths[i].to, path.to, size) == 0)
            return;
    cf_path *paths = cf_arena_grow(&probe->arena, probe->paths, probe->path_count, sizeof *paths);
    if (!paths)
        return;
    probe->paths = paths;
    paths[probe->path_count++] = path;
}

static void add_crossings(cf_probe *probe, cf_path_type type, const double *point)
{
    for (size_t k = 0; k < probe->input_count; k++) {
        double *from = cf_arena_copy(&probe->arena, point, probe->input_count, sizeof *point);
        double *to = cf_arena_copy(&probe->arena, point, probe->input_count, sizeof *point);
        if (!from || !to || !probe->spans[k].is_stated)
            continue;
        from[k] = probe->spans[k].low;
        to[k] = probe->spans[k].high;
        add_path(probe, type, from, to);
    }
}

void cf_path_point(const cf_probe *probe, const cf_path *path, double position, double *point)
{
    double share =
        path->ratio == 1 ? position : expm1(position * log(path->ratio)) / (path->ratio - 1);
    for (size_t k = 0; k < probe->input_count; k++)
        point[k] =
            position >= 1 ? path->to[k] : path->from[k] + (path->to[k] - path->from[k]) * share;
}

static void note_value(cf_probe *probe, double value)
{
    if (isfinite(value)) {
        probe->low = fmin(probe->low, value);
        probe->high = fmax(probe->high, value);
    }
}

static void set_envelope(cf_probe *probe, const points *data, size_t first_fitted)
{
    const cf_score *score = probe->score;
    probe->low = INFINITY;
    probe->high = -INFINITY;
    for (size_t i = 0; i < score->count; i++)
        note_value(probe, score->measured[i]);
    for (size_t i = first_fitted; i < data->count; i++) {
        /* The audited rows may be only a corner of what the model was fitted to. */
        double value =
            cf_expr_value(probe->expr, probe->formula->names, data->items[i], probe->input_count);
        note_value(probe, probe->conversion.scale * value + probe->conversion.offset);
    }
    if (probe->low <= probe->high && cf_has_natural_zero(probe->audit, score))
        probe->sign = probe->low > 0 ? 1 : probe->high < 0 ? -1 : 0;
}

/* In gridded data, joins the ends of each grid line through a point. */
static void add_grid_lines(cf_probe *probe, const double *point)
{
    const cf_score *score = probe->score;
    size_t inputs = probe->input_count;
    points ends = {0};
    for (size_t k = 0; k < 2 * inputs; k++) {
        double *end = add_point(probe, &ends);
        if (!end)
            return;
        memcpy(end, point, inputs * sizeof *end);
    }
    for (size_t i = 0; i < score->count; i++) {
        size_t differences = 0;
        size_t along = 0;
        for (size_t k = 0; k < inputs && differences < 2; k++) {
            if (score->prediction.inputs[k][score->rows[i]] != point[k]) {
                differences++;
                along = k;
            }
        }
        if (differences != 1)
            continue;
        double value =
            within(&probe->spans[along], score->prediction.inputs[along][score->rows[i]]);
        ends.items[2 * along][along] = fmin(ends.items[2 * along][along], value);
        ends.items[2 * along + 1][along] = fmax(ends.items[2 * along + 1][along], value);
    }
    for (size_t k = 0; k < inputs; k++)
        add_path(probe, CF_BETWEEN_DATA, ends.items[2 * k], ends.items[2 * k + 1]);
}

static void add_data_paths(cf_probe *probe, const points *data, gsl_rng *random)
{
    size_t extremes = probe->score->count > 0 ? 2 * probe->input_count : 0;
    for (size_t i = 0; i < extremes && i + 1 < data->count; i += 2)
        add_path(probe, CF_BETWEEN_DATA, data->items[i], data->items[i + 1]);
    for (size_t i = 0; probe->input_count > 1 && data->count > 0 && i < CHORDS; i++)
        add_path(probe, CF_BETWEEN_DATA, data->items[i % data->count],
                 data->items[gsl_rng_uniform_int(random, data->count)]);
    for (size_t i = 0; i < data->count && i < extremes + THROUGH_POINTS; i++) {
        add_grid_lines(probe, data->items[i]);
        add_crossings(probe, CF_THROUGH_DATA, data->items[i]);
    }
}

static void add_box_paths(cf_probe *probe, gsl_rng *random)
{
    for (size_t k = 0; k < probe->input_count; k++)
        if (!probe->spans[k].is_stated)
            return;
    points box = {0};
    add_box_points(probe, &box, random);
    for (size_t i = 0; i < box.count; i++)
        add_crossings(probe, CF_ACROSS_BOX, box.items[i]);
}

cf_status cf_probe_lay_paths(cf_probe *probe, const char **unbounded, cf_error *error)
{
    gsl_rng *random = cf_random_new(&probe->arena, 1, 0);
    probe->spans = CF_NEW(&probe->arena, cf_span, probe->input_count);
    CF_TRY(cf_arena_check(&probe->arena, error));
    cf_text missing = {0};
    for (size_t k = 0; k < probe->input_count; k++)
        CF_TRY(set_span(probe, k, error));
    for (size_t k = 0; k < probe->input_count; k++)
        if (!isfinite(probe->spans[k].high - probe->spans[k].low) ||
            probe->spans[k].low > probe->spans[k].high)
            cf_text_printf(&missing, "%s%s", missing.length ? ", " : "", probe->formula->names[k]);
    *unbounded = missing.length || missing.failed ? cf_text_finish(&missing, &probe->arena) : NULL;
    if (*unbounded)
        return cf_arena_check(&probe->arena, error);
    points data = {0};
    add_data_points(probe, &data, random);
    size_t audited = data.count;
    CF_TRY(add_fitted_points(probe, &data, error));
    CF_TRY(cf_arena_check(&probe->arena, error));
    set_envelope(probe, &data, audited);
    if (data.items)
        add_data_paths(probe, &data, random);
    add_box_paths(probe, random);
    return cf_arena_check(&probe->arena, error);
}
