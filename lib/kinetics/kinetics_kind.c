/* The kinetics kind of model: loading, describing, and simulating under a table's temperatures. */
#include "kinetics/kinetics.h"

#include "core/number.h"
#include "kinetics/curve.h"
#include "kinetics/scheme.h"

#include <math.h>
#include <string.h>

/* A programme that drives the reaction this much faster or slower than any fitted run is warned
 * of: E's error grows into the rate in proportion to the logarithm of the ratio. */
#define PACE_MARGIN 10.0

/* An object with `low` and `high`, either of which may be null or absent. */
static cf_span span_at(const json_t *json, const char *key)
{
    double low = cf_json_number_at(cf_json_at(json, key), "low");
    double high = cf_json_number_at(cf_json_at(json, key), "high");
    return (cf_span){isnan(low) ? -INFINITY : low, isnan(high) ? INFINITY : high};
}

static cf_status check_span(const json_t *json, const char *key, cf_error *error)
{
    json_t *object = cf_json_at(json, key);
    bool is_sound = !object || json_is_null(object) || json_is_object(object);
    const char *end = NULL;
    json_t *value = NULL;
    json_object_foreach (object, end, value)
        is_sound = is_sound && (json_is_number(value) || json_is_null(value));
    cf_span span = span_at(json, key);
    if (!is_sound || span.low > span.high)
        return cf_fail(error, CF_BAD_INPUT, "'%s' must hold 'low' and 'high', in that order", key);
    return CF_OK;
}

static cf_status load(cf_model *model, cf_error *error)
{
    if (model->input_count != 1 || strcmp(model->inputs[0].unit, "K") != 0)
        return cf_fail(error, CF_BAD_INPUT,
                       "a kinetics model has one input: the temperature, in K");
    CF_TRY(check_span(model->json, "range", error));
    CF_TRY(check_span(model->json, "reaction_time", error));
    model->state = CF_NEW(&model->arena, cf_scheme, 1);
    CF_TRY(cf_arena_check(&model->arena, error));
    return cf_scheme_from_json(model->json, model->state, error);
}

/* The user's options, and for the rest the columns that were named in the fit. */
static cf_status inherit_columns(const cf_model *model, const cf_evaluation *evaluation,
                                 cf_args *args, cf_error *error)
{
    *args = (cf_args){0};
    for (size_t i = 0; evaluation->args && i < evaluation->args->count; i++) {
        args->items = cf_arena_grow(evaluation->arena, args->items, i, sizeof *args->items);
        CF_TRY(cf_arena_check(evaluation->arena, error));
        args->items[args->count++] = evaluation->args->items[i];
    }
    for (const cf_option *option = cf_predict_options; option->name; option++) {
        const char *name = cf_json_string_at(cf_json_at(model->json, "columns"), option->name);
        if (name && strcmp(option->value, "COLUMN") == 0 && !cf_args_has(args, option->name) &&
            cf_table_find(evaluation->table, name))
            CF_TRY(cf_args_add(args, evaluation->arena, option, name, error));
    }
    return CF_OK;
}

static cf_status allocate(const cf_evaluation *evaluation, bool has_mass, cf_prediction *prediction,
                          cf_error *error)
{
    cf_arena *arena = evaluation->arena;
    size_t rows = evaluation->table->rows;
    double *temperature = CF_NEW(arena, double, rows);
    *prediction = (cf_prediction){.predicted = CF_NEW(arena, double, rows),
                                  .measured = has_mass ? CF_NEW(arena, double, rows) : NULL,
                                  .unit = "",
                                  .inputs = cf_arena_copy(arena, &temperature, 1, sizeof(double *)),
                                  .left_out = CF_NEW(arena, bool, rows),
                                  .weights = CF_NEW(arena, double, rows),
                                  .time = CF_NEW(arena, double, rows),
                                  .time_unit = "s"};
    CF_TRY(cf_arena_check(arena, error));
    for (size_t row = 0; row < rows; row++) {
        prediction->predicted[row] = prediction->time[row] = temperature[row] = NAN;
        if (has_mass)
            prediction->measured[row] = NAN;
    }
    return CF_OK;
}

static void warn_of_run(const cf_model *model, const cf_evaluation *evaluation,
                        const cf_tga_run *run, const double *mass)
{
    cf_span fitted = span_at(model->json, "reaction_time");
    double duration =
        cf_reaction_duration(run->time + run->first, mass + run->first, run->end - run->first);
    bool is_faster = duration * PACE_MARGIN < fitted.low;
    if (is_faster || duration > PACE_MARGIN * fitted.high)
        cf_warning_add(
            evaluation->warnings, "extrapolation",
            "%s drives the reaction %s times %s than any run that %s was fitted to", run->place,
            cf_rounded(is_faster ? fitted.low / duration : duration / fitted.high, 3).text,
            is_faster ? "faster" : "slower", model->label);
    if (run->mass && !run->blank && cf_json_at(model->json, "runs.0.blank"))
        cf_warning_add(evaluation->warnings, "blank-missing",
                       "%s was fitted with a blank subtracted, and these runs have none; give it "
                       "with --blank",
                       model->label);
}

/* The sample is unreacted up to the start of the range. Past its end the simulation goes on, but
 * like the rows before it those are left out of the statistics. */
static cf_status predict_run(const cf_model *model, const cf_evaluation *evaluation,
                             const cf_tga_run *run, cf_prediction *prediction, cf_error *error)
{
    double *mass = CF_NEW(evaluation->arena, double, run->count);
    CF_TRY(cf_arena_check(evaluation->arena, error));
    double alpha[CF_MOST_STEPS];
    cf_scheme_simulate(model->state, run->time + run->first, run->temperature + run->first,
                       run->count - run->first, mass + run->first, alpha);
    size_t compared = 0;
    for (size_t i = run->first; i < run->end; i++)
        compared += !run->mass || !isnan(run->mass[i]);
    for (size_t i = 0; i < run->count; i++) {
        size_t row = run->rows[i];
        prediction->predicted[row] = i < run->first ? 1 : mass[i];
        prediction->time[row] = run->time[i];
        prediction->inputs[0][row] = run->temperature[i];
        prediction->left_out[row] = i < run->first || i >= run->end;
        prediction->weights[row] = prediction->left_out[row] ? 0 : 1 / (double)compared;
        if (run->mass)
            prediction->measured[row] = run->mass[i];
    }
    warn_of_run(model, evaluation, run, mass);
    return CF_OK;
}

static cf_status predict(const cf_model *model, const cf_evaluation *evaluation,
                         cf_prediction *prediction, cf_error *error)
{
    cf_args args;
    CF_TRY(inherit_columns(model, evaluation, &args, error));
    cf_span range = span_at(model->json, "range");
    const char *given = cf_args_text(&args, "range");
    if (given && strcmp(given, "auto") != 0)
        CF_TRY(cf_tga_parse_range(given, &range.low, &range.high, error));
    cf_tga_reader reader = {&args, false, evaluation->arena, evaluation->units,
                            evaluation->warnings};
    cf_tga_runs runs;
    CF_TRY(cf_tga_read(&reader, &evaluation->table, 1, &runs, error));
    bool has_mass = false;
    for (size_t i = 0; i < runs.count; i++)
        has_mass = has_mass || runs.items[i].mass;
    CF_TRY(allocate(evaluation, has_mass, prediction, error));
    for (cf_tga_run *run = runs.items; run < runs.items + runs.count; run++) {
        /* The fitted range says where a measured mass is taken as 1. A bare programme has none,
         * and is simulated from its first row, as generated code would. */
        if (run->mass || given)
            CF_TRY(cf_tga_restrict(run, range.low, range.high, error));
        CF_TRY(predict_run(model, evaluation, run, prediction, error));
    }
    return CF_OK;
}

static void describe(const cf_model *model, cf_doc *doc)
{
    cf_scheme_describe(model->state, doc);
}

const cf_model_kind cf_kinetics_kind = {.name = "kinetics",
                                        .load = load,
                                        .predict = predict,
                                        .describe = describe,
                                        .emit = cf_kinetics_emit};
