#include "dynamics/plant.h"

#include "core/number.h"

#include <math.h>
#include <string.h>

enum { LONGEST_MEMORY = 1000000 };

/* The share of its fitted range by which a nonlinear model's output may exceed it unremarked. */
static const double OUTPUT_MARGIN = 0.05;

cf_status cf_need_count(const json_t *root, const char *path, size_t lowest, size_t highest,
                        size_t *count, cf_error *error)
{
    const double value = cf_json_number_at(root, path);
    if (!(value >= (double)lowest && value <= (double)highest) || value != floor(value))
        return cf_fail(error, CF_BAD_INPUT, "the key '%s' must hold a whole number from %zu to %zu",
                       path, lowest, highest);
    *count = (size_t)value;
    return CF_OK;
}

cf_status cf_need_values(const json_t *root, const char *path, size_t count, double *values,
                         cf_error *error)
{
    const json_t *list = cf_json_at(root, path);
    bool sound = json_is_array(list) && json_array_size(list) == count;
    for (size_t k = 0; k < count && sound; k++) {
        sound = json_is_number(json_array_get(list, k));
        values[k] = json_number_value(json_array_get(list, k));
    }
    if (!sound)
        return cf_fail(error, CF_BAD_INPUT, "the key '%s' must hold a list of %zu number%s", path,
                       count, cf_plural(count));
    return CF_OK;
}

cf_status cf_plant_load(const cf_model *model, cf_plant *plant, cf_error *error)
{
    const json_t *json = model->json;
    if (model->input_count < 1 || model->input_count > CF_MAX_INPUTS)
        return cf_fail(error, CF_BAD_INPUT, "a dynamic model has from 1 to %d inputs, not %zu",
                       CF_MAX_INPUTS, model->input_count);
    const char *start = NULL;
    *plant = (cf_plant){.time_name = cf_json_string_at(json, "time.name"),
                        .run_name = cf_json_string_at(json, "run"),
                        .input_count = model->input_count};
    CF_TRY(cf_json_need_string(json, "time.unit", &plant->time_unit, error));
    CF_TRY(cf_json_need_number(json, "time.step", &plant->step, error));
    CF_TRY(cf_need_values(json, "operating_point.inputs", plant->input_count,
                          plant->operating_inputs, error));
    CF_TRY(cf_json_need_number(json, "operating_point.output", &plant->operating_output, error));
    double range[2];
    CF_TRY(cf_need_values(json, "output_range", 2, range, error));
    plant->lowest_output = range[0];
    plant->highest_output = range[1];
    CF_TRY(cf_json_need_string(json, "start", &start, error));
    CF_TRY(cf_need_count(json, "memory", 1, LONGEST_MEMORY, &plant->memory, error));
    CF_TRY(cf_json_need_number(json, "noise", &plant->noise, error));
    if (!(plant->step > 0 && plant->noise > 0))
        return cf_fail(error, CF_BAD_INPUT, "the keys 'time.step' and 'noise' must be positive");
    plant->starts_at_first_row = strcmp(start, "first-row") == 0;
    if (!plant->starts_at_first_row && strcmp(start, "operating-point") != 0)
        return cf_fail(error, CF_BAD_INPUT, "the key 'start' must be first-row or operating-point");
    return CF_OK;
}

void cf_plant_store(const cf_plant *plant, json_t **json)
{
    cf_json_set(json, "time",
                json_pack("{sososo}", "name", cf_json_string(plant->time_name), "unit",
                          cf_json_string(plant->time_unit), "step", cf_json_number(plant->step)));
    cf_json_set(json, "run", cf_json_string(plant->run_name));
    cf_json_set(json, "operating_point",
                json_pack("{soso}", "inputs",
                          cf_json_numbers(plant->operating_inputs, plant->input_count), "output",
                          cf_json_number(plant->operating_output)));
    cf_json_set(json, "output_range",
                cf_json_numbers((double[]){plant->lowest_output, plant->highest_output}, 2));
    cf_json_set(json, "start",
                json_string(plant->starts_at_first_row ? "first-row" : "operating-point"));
    const size_t memory = plant->memory < LONGEST_MEMORY ? plant->memory : LONGEST_MEMORY;
    cf_json_set(json, "memory", json_integer((json_int_t)memory));
    cf_json_set(json, "noise", cf_json_number(plant->noise));
}

const char *cf_quantity(cf_arena *arena, double value, int digits, const char *unit)
{
    const bool shown = *unit && isfinite(value);
    return cf_arena_printf(arena, "%s%s%s", cf_rounded(value, digits).text, shown ? " " : "",
                           shown ? unit : "");
}

void cf_plant_describe(const cf_model *model, cf_doc *doc)
{
    const cf_plant *plant = model->state;
    cf_arena *arena = &doc->arena;
    cf_text point = {0};
    for (size_t i = 0; i < model->input_count; i++)
        cf_text_printf(&point, "%s = %s, ", model->inputs[i].name,
                       cf_quantity(arena, plant->operating_inputs[i], 6, model->inputs[i].unit));
    cf_doc_field(doc, "operating point", "%s%s = %s", cf_text_finish(&point, arena),
                 model->output.name,
                 cf_quantity(arena, plant->operating_output, 6, model->output.unit));
    cf_doc_field(doc, "time step", "%s",
                 plant->time_name ? cf_quantity(arena, plant->step, 6, plant->time_unit)
                                  : "one row");
    cf_doc_field(doc, "starts", "steady at %s",
                 plant->starts_at_first_row ? "the first inputs that it is given"
                                            : "the operating point");
}

/* A free run of a model over the records of a table. */
typedef struct free_run {
    const cf_model *model;
    const cf_plant *plant;
    const cf_evaluation *evaluation;
    cf_prediction *prediction;
    cf_channels channels;
    const double *before;
    size_t warmup;
} free_run;

static cf_status find_time(free_run *run, cf_error *error)
{
    const cf_plant *plant = run->plant;
    const cf_evaluation *evaluation = run->evaluation;
    cf_channels *channels = &run->channels;
    CF_TRY(cf_channels_find_axes(channels, evaluation->args, plant->run_name, plant->time_name,
                                 error));
    /* A model that counts in rows knows nothing of the data's clock. */
    if (!plant->time_name)
        channels->time = NULL;
    if (plant->time_name && !channels->time)
        cf_warning_add(evaluation->warnings, "time-assumed",
                       "the data has no time column, so its rows are taken as %s apart; --time "
                       "names one",
                       cf_quantity(evaluation->arena, plant->step, 6, plant->time_unit));
    if (channels->time && *channels->time->unit && *plant->time_unit)
        CF_TRY(cf_units_conversion(evaluation->units, channels->time->name, channels->time->unit,
                                   plant->time_unit, &channels->time_conversion, error));
    return CF_OK;
}

/* The measured output in the model's unit, for a warm-up. */
static cf_status find_output(free_run *run, cf_error *error)
{
    const cf_variable *output = &run->model->output;
    const cf_evaluation *evaluation = run->evaluation;
    const cf_prediction *prediction = run->prediction;
    if (!prediction->measured)
        return cf_refuse(error, "--warmup", "supply the output, or leave --warmup out",
                         "a warm-up needs measured values of '%s', and the data has none",
                         output->name);
    cf_conversion to_model = {.scale = 1};
    if (*output->unit && *prediction->unit)
        CF_TRY(cf_units_conversion(evaluation->units, output->name, prediction->unit, output->unit,
                                   &to_model, error));
    double *values = CF_NEW(evaluation->arena, double, evaluation->table->rows);
    CF_TRY(cf_arena_check(evaluation->arena, error));
    cf_conversion_apply(to_model, prediction->measured, values, evaluation->table->rows);
    run->channels.output = values;
    return CF_OK;
}

/* A continuous model follows the data's own times, but not the jitter of an even clock. */
static cf_status straighten(const cf_records *records, cf_arena *arena, cf_records *straight,
                            double step, cf_error *error)
{
    *straight = *records;
    straight->items = cf_arena_copy(arena, records->items, records->count, sizeof(cf_record));
    CF_TRY(cf_arena_check(arena, error));
    for (size_t r = 0; r < records->count; r++) {
        cf_record *record = &straight->items[r];
        if (!cf_record_is_even(record, step))
            continue;
        record->time = CF_NEW(arena, double, record->length);
        CF_TRY(cf_arena_check(arena, error));
        for (size_t k = 0; k < record->length; k++)
            record->time[k] = (double)k * step;
    }
    return CF_OK;
}

/* The samples of `grid` that the record's own warm-up rows cover. */
static size_t warmup_on_grid(const cf_record *record, const cf_record *grid, size_t warmup)
{
    if (warmup == 0 || grid->rows)
        return warmup;
    size_t count = 0;
    while (count < grid->length && grid->time[count] <= record->time[warmup - 1])
        count++;
    return count;
}

static cf_status predict_record(const free_run *run, const cf_record *record, const cf_record *grid,
                                cf_error *error)
{
    cf_arena *arena = run->evaluation->arena;
    cf_prediction *prediction = run->prediction;
    const size_t warmup = run->warmup < record->length ? run->warmup : record->length;
    double *on_grid = CF_NEW(arena, double, grid->length);
    double *at_rows = grid->rows ? on_grid : CF_NEW(arena, double, record->length);
    CF_TRY(cf_arena_check(arena, error));
    CF_TRY(cf_plant_run_warmed(run->plant, run->model->inputs, run->before, grid,
                               warmup_on_grid(record, grid, warmup), on_grid, error));
    if (!grid->rows)
        cf_record_interpolate(grid, on_grid, record, at_rows);
    for (size_t k = 0; k < record->length; k++) {
        const size_t row = record->rows[k];
        prediction->predicted[row] = isfinite(at_rows[k]) ? at_rows[k] : NAN;
        prediction->time[row] = record->time[k];
        prediction->left_out[row] = k < warmup;
    }
    if (warmup == record->length)
        cf_warning_add(run->evaluation->warnings, "warmup",
                       "the warm-up takes all %zu rows of %s, so none of them is scored",
                       record->length, record->label);
    return CF_OK;
}

static cf_status read_options(free_run *run, cf_error *error)
{
    enum { FIRST_ROW, OPERATING_POINT };
    const cf_args *args = run->evaluation->args;
    const int start = cf_args_choice(args, "initial",
                                     run->plant->starts_at_first_row ? FIRST_ROW : OPERATING_POINT);
    run->before = start == FIRST_ROW ? NULL : run->plant->operating_inputs;
    return cf_args_whole(args, "warmup", 0, UINT32_MAX, &run->warmup, error);
}

static cf_status find_records(free_run *run, cf_records *records, cf_records *grids,
                              cf_error *error)
{
    const cf_evaluation *evaluation = run->evaluation;
    const cf_plant *plant = run->plant;
    cf_channels *channels = &run->channels;
    *channels = (cf_channels){.table = evaluation->table,
                              .row_step = plant->step,
                              .input_count = plant->input_count,
                              .output = run->prediction->measured};
    for (size_t i = 0; i < plant->input_count; i++)
        channels->inputs[i] = run->prediction->inputs[i];
    CF_TRY(find_time(run, error));
    if (run->warmup > 0)
        CF_TRY(find_output(run, error));
    CF_TRY(cf_records_split(channels, evaluation->arena, records, evaluation->warnings, error));
    if (plant->takes_any_step)
        return straighten(records, evaluation->arena, grids, plant->step, error);
    return cf_records_resample(records, plant->step, evaluation->arena, grids, evaluation->warnings,
                               error);
}

/* Inputs within their ranges, held for longer or moved together, can still take a nonlinear plant
 * where it has never been. */
static void warn_of_new_outputs(const free_run *run)
{
    const cf_plant *plant = run->plant;
    const cf_variable *output = &run->model->output;
    const double *predicted = run->prediction->predicted;
    const double margin = OUTPUT_MARGIN * (plant->highest_output - plant->lowest_output);
    cf_arena *arena = run->evaluation->arena;
    for (size_t row = 0; row < run->evaluation->table->rows && !plant->is_linear; row++)
        if (!run->prediction->left_out[row] && (predicted[row] < plant->lowest_output - margin ||
                                                predicted[row] > plant->highest_output + margin)) {
            cf_warning_add(run->evaluation->warnings, "extrapolation",
                           "%s was fitted where %s ran from %s to %s; these inputs drive it beyond "
                           "that, first at %s",
                           run->model->label, output->name,
                           cf_rounded(plant->lowest_output, 4).text,
                           cf_quantity(arena, plant->highest_output, 4, output->unit),
                           cf_table_place(run->evaluation->table, row).text);
            return;
        }
}

cf_status cf_plant_predict(const cf_model *model, const cf_evaluation *evaluation,
                           cf_prediction *prediction, cf_error *error)
{
    static const cf_args no_args;
    cf_evaluation with_args = *evaluation;
    with_args.args = evaluation->args ? evaluation->args : &no_args;
    free_run run = {model, model->state, &with_args, prediction, {0}, NULL, 0};
    cf_records records;
    cf_records grids;
    CF_TRY(read_options(&run, error));
    CF_TRY(cf_model_bind(model, evaluation, prediction, error));
    CF_TRY(find_records(&run, &records, &grids, error));

    const size_t rows = evaluation->table->rows;
    prediction->time = CF_NEW(evaluation->arena, double, rows);
    prediction->time_unit = run.plant->time_unit;
    prediction->left_out = CF_NEW(evaluation->arena, bool, rows);
    CF_TRY(cf_arena_check(evaluation->arena, error));
    for (size_t row = 0; row < rows; row++)
        prediction->time[row] = NAN;
    for (size_t r = 0; r < records.count; r++)
        CF_TRY(predict_record(&run, &records.items[r], &grids.items[r], error));
    warn_of_new_outputs(&run);
    return cf_model_to_data_unit(model, evaluation, prediction, error);
}
