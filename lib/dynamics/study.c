#include "dynamics/study.h"

#include "core/number.h"

#include <math.h>
#include <string.h>

enum { FEWEST_SAMPLES = 4 };

/* No measurement is taken to be better than this share of the output's spread. */
static const double FINEST = 1e-7;

static cf_status need_channel(const cf_table *table, const char *name, const cf_column **column,
                              cf_error *error)
{
    CF_TRY(cf_table_need_numbers(table, name, column, error));
    if ((*column)->damage_count > 0)
        return cf_table_refuse_damage(table, *column, (*column)->damage, error);
    return CF_OK;
}

static cf_status refuse_unnamed(const cf_table *table, const char *option, cf_error *error)
{
    cf_text names = {0};
    for (size_t c = 0; c < table->column_count; c++)
        cf_text_printf(&names, "%s%s", c ? ", " : "", table->columns[c]->name);
    cf_error_set(error, CF_BAD_INPUT, "--%s is missing", option);
    cf_error_advise(error, "name the columns with --input and --output; the data has %s",
                    cf_text_string(&names));
    cf_text_free(&names);
    return CF_BAD_INPUT;
}

static cf_status find_channels(cf_study *study, cf_channels *channels, cf_error *error)
{
    const cf_args *args = study->job->args;
    const cf_table *table = channels->table;
    const cf_column *column = NULL;
    const char **names = NULL;
    channels->input_count = cf_args_list(args, "input", study->arena, &names);
    CF_TRY(cf_arena_check(study->arena, error));
    if (channels->input_count == 0 || !cf_args_has(args, "output"))
        return refuse_unnamed(table, channels->input_count == 0 ? "input" : "output", error);
    if (channels->input_count > CF_MAX_INPUTS)
        return cf_refuse(error, "--input", NULL, "a model can have at most %d inputs, not %zu",
                         CF_MAX_INPUTS, channels->input_count);
    CF_TRY(need_channel(table, cf_args_text(args, "output"), &column, error));
    channels->output = column->values;
    study->output = cf_variable_of(table, column, NULL, 0);
    for (size_t i = 0; i < channels->input_count; i++) {
        CF_TRY(need_channel(table, names[i], &column, error));
        bool taken = column->values == channels->output;
        for (size_t earlier = 0; earlier < i; earlier++)
            taken |= column->values == channels->inputs[earlier];
        if (taken)
            return cf_refuse(error, "--input", "give each input and the output its own column",
                             "'%s' is named twice", column->name);
        channels->inputs[i] = column->values;
        study->inputs[i] = cf_variable_of(table, column, NULL, 0);
    }
    return cf_channels_find_axes(channels, args, NULL, NULL, error);
}

void cf_study_set_before(cf_study *study, const double *before)
{
    study->before_given = true;
    for (size_t i = 0; i < study->records.input_count; i++) {
        cf_variable *input = &study->inputs[i];
        study->plant.operating_inputs[i] = before[i];
        study->moves[i] |= input->min != before[i] || input->max != before[i];
        input->min = fmin(input->min, before[i]);
        input->max = fmax(input->max, before[i]);
    }
}

static cf_status read_before(cf_study *study, cf_error *error)
{
    const char **texts = NULL;
    const size_t count = cf_args_list(study->job->args, "before", study->arena, &texts);
    CF_TRY(cf_arena_check(study->arena, error));
    if (count == 0)
        return CF_OK;
    if (count != study->records.input_count)
        return cf_refuse(error, "--before",
                         "give one value for each input, in the order of --input",
                         "%zu value%s for %zu input%s", count, cf_plural(count),
                         study->records.input_count, cf_plural(study->records.input_count));
    double before[CF_MAX_INPUTS] = {0};
    for (size_t i = 0; i < count; i++)
        CF_TRY(cf_parse_number("before", texts[i], &before[i], error));
    cf_study_set_before(study, before);
    return CF_OK;
}

static cf_status check_records(cf_study *study, cf_error *error)
{
    const cf_records *records = &study->records;
    const char *place = records->count == 1 && study->job->tables[0]->source_count > 0
                            ? study->job->tables[0]->sources[0].path
                            : NULL;
    size_t most = 0;
    bool output_moves = false;
    for (size_t r = 0; r < records->count; r++) {
        const cf_record *record = &records->items[r];
        const cf_summary output = cf_summary_of(record->output, record->length);
        most = output.count > most ? output.count : most;
        output_moves |= output.max > output.min;
        for (size_t i = 0; i < records->input_count; i++)
            for (size_t k = 1; k < record->length; k++)
                study->moves[i] |= record->inputs[i][k] != record->inputs[i][0];
    }
    if (most < FEWEST_SAMPLES)
        return cf_refuse(error, place, "a transient needs many rows; check --run and --where",
                         "the longest record has only %zu value%s of '%s'", most, cf_plural(most),
                         study->output.name);
    if (!output_moves)
        return cf_refuse(error, place, "check --output, and that the sensor was connected",
                         "the output '%s' is constant: it never changes within a record, so there "
                         "is no response to model",
                         study->output.name);
    for (size_t i = 0; i <= records->input_count; i++) {
        const cf_variable *variable = i < records->input_count ? &study->inputs[i] : &study->output;
        const double span = variable->max - variable->min;
        if (!(span < 1e90) || (span > 0 && span < 1e-90))
            return cf_refuse(error, place, "rescale it with --let or --unit",
                             "'%s' spans %s, which is too extreme to be cubed", variable->name,
                             cf_rounded(span, 3).text);
    }
    return CF_OK;
}

cf_status cf_study_open(const cf_job *job, cf_result *result, cf_study *study, cf_error *error)
{
    if (job->table_count != 1)
        return cf_refuse(error, NULL, "join the records, with a column 'run' that names each",
                         "one table is needed, not %zu", job->table_count);
    *study = (cf_study){.job = job, .result = result, .arena = job->arena};
    cf_channels channels = {.table = job->tables[0], .row_step = 1};
    CF_TRY(find_channels(study, &channels, error));
    CF_TRY(cf_records_split(&channels, job->arena, &study->records, &result->warnings, error));
    CF_TRY(check_records(study, error));
    study->plant = (cf_plant){.time_name = channels.time ? channels.time->name : NULL,
                              .time_unit = channels.time ? channels.time->unit : "",
                              .run_name = channels.run ? channels.run->name : NULL,
                              .input_count = channels.input_count,
                              .lowest_output = study->output.min,
                              .highest_output = study->output.max};
    CF_TRY(cf_records_step(&study->records, &study->plant.step, error));
    return read_before(study, error);
}

cf_status cf_study_read_step(cf_study *study, cf_error *error)
{
    if (cf_args_has(study->job->args, "step") && !study->plant.time_name)
        return cf_refuse(error, "--step",
                         "name the time column with --time, or make one with --let",
                         "the records have no time, so the step is one row");
    return cf_args_positive(study->job->args, "step", &study->plant.step, error);
}

const double *cf_common_first_row(const cf_records *records, double *inputs)
{
    bool common = true;
    for (size_t i = 0; i < records->input_count; i++) {
        inputs[i] = records->items[0].inputs[i][0];
        for (size_t r = 1; r < records->count; r++)
            common &= records->items[r].inputs[i][0] == inputs[i];
    }
    return common ? inputs : NULL;
}

cf_status cf_study_set_noise(cf_study *study, const double *predicted, const double *measured,
                             size_t count, cf_error *error)
{
    double *errors = CF_NEW(study->arena, double, count);
    CF_TRY(cf_arena_check(study->arena, error));
    for (size_t k = 0; k < count; k++)
        errors[k] = predicted[k] - measured[k];
    const double rmse = cf_rms_error(predicted, measured, count);
    study->plant.noise = fmax(rmse * sqrt(cf_correlation_time(errors, count)),
                              FINEST * (study->output.max - study->output.min));
    return CF_OK;
}

static cf_status rmse_from(const cf_study *study, const cf_records *records, const double *before,
                           double *rmse, cf_error *error)
{
    const size_t samples = cf_records_samples(records);
    const double *measured = cf_records_series(records, CF_OUTPUT, study->arena);
    double *predicted = CF_NEW(study->arena, double, samples);
    CF_TRY(cf_arena_check(study->arena, error));
    for (size_t r = 0, at = 0; r < records->count; at += records->items[r++].length)
        CF_TRY(cf_plant_run_from(&study->plant, before, &records->items[r], predicted + at, error));
    *rmse = cf_rms_error(predicted, measured, samples);
    return CF_OK;
}

cf_status cf_study_settle_start(cf_study *study, const cf_records *records, double best_rmse,
                                cf_error *error)
{
    cf_plant *plant = &study->plant;
    double as_it_is = 0;
    CF_TRY(rmse_from(study, records, plant->starts_at_first_row ? NULL : plant->operating_inputs,
                     &as_it_is, error));
    if (!study->before_given && as_it_is > 1.5 * best_rmse + FINEST * plant->noise) {
        double before[CF_MAX_INPUTS];
        double fitted = 0;
        memcpy(before, plant->operating_inputs, sizeof before);
        CF_TRY(cf_plant_fit_start(plant, study->inputs, records, before, error));
        CF_TRY(rmse_from(study, records, before, &fitted, error));
        if (fitted - best_rmse < (as_it_is - best_rmse) / 4) {
            memcpy(plant->operating_inputs, before, sizeof before);
            plant->starts_at_first_row = false;
        }
    }
    plant->operating_output = cf_plant_steady_output(plant, plant->operating_inputs);
    return CF_OK;
}

void cf_study_begin_model(cf_study *study, const char *kind, const char *status)
{
    cf_result_merge(study->result, cf_model_json(kind, cf_args_text(study->job->args, "name"),
                                                 status, study->inputs, study->plant.input_count,
                                                 &study->output, study->job->tables[0]));
    cf_plant_store(&study->plant, &study->result->json);
}

static json_t *records_json(const cf_study *study, const cf_prediction *prediction)
{
    json_t *list = json_array();
    for (size_t r = 0; r < study->records.count; r++) {
        const cf_record *record = &study->records.items[r];
        double *predicted = CF_NEW(study->arena, double, record->length);
        for (size_t k = 0; predicted && k < record->length; k++)
            predicted[k] = prediction->predicted[record->rows[k]];
        const double rmse = predicted ? cf_rms_error(predicted, record->output, record->length) : 0;
        cf_json_push(&list, json_pack("{sosIso}", "name", cf_json_string(record->label), "rows",
                                      (json_int_t)record->length, "rmse", cf_json_number(rmse)));
    }
    return list;
}

cf_status cf_study_finish_model(cf_study *study, double best_rmse, cf_error *error)
{
    cf_result *result = study->result;
    cf_model *model = NULL;
    if (!result->json)
        return cf_no_memory(error);
    CF_TRY(cf_model_from_json(result->json, NULL, &model, error));
    study->model = cf_model_own(study->arena, model);
    const cf_table *table = study->job->tables[0];
    json_t *repeated = json_array(); /* the records have given their warnings already */
    const cf_evaluation evaluation = {table, study->job->args, study->arena,
                                      cf_units_new(study->arena), &repeated};
    cf_prediction prediction;
    cf_status status = cf_arena_check(study->arena, error);
    if (status == CF_OK)
        status = cf_model_predict_rows(study->model, &evaluation, &prediction, error);
    json_decref(repeated);
    CF_TRY(status);

    study->statistics =
        cf_statistics_of(prediction.predicted, prediction.measured, NULL, table->rows);
    cf_json_set(&result->json, "statistics", cf_statistics_json(&study->statistics));
    cf_json_set(&result->json, "records", records_json(study, &prediction));
    if (study->statistics.rmse > 1.5 * best_rmse + 1e-4 * (study->output.max - study->output.min))
        cf_warning_add(&result->warnings, "initial-state",
                       "the records do not all start from the steady state that the model assumes: "
                       "from there its error is %s, against %s from each record's own start. For "
                       "records that start on the move, give eval and audit a --warmup",
                       cf_quantity(study->arena, study->statistics.rmse, 3, study->output.unit),
                       cf_quantity(study->arena, best_rmse, 3, study->output.unit));
    return CF_OK;
}

const char *cf_study_time_label(const cf_study *study, const char *name)
{
    const cf_plant *plant = &study->plant;
    return cf_doc_label(&study->result->doc, name, plant->time_name ? plant->time_unit : "samples");
}
