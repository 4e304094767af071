/* The step command. */
#include "dynamics/dynamics.h"
#include "dynamics/step_fit.h"

#include "core/number.h"

#include <math.h>

static const cf_option options[] = {
    {"input", "COLUMN", 0, "the quantity that was stepped"},
    CF_STUDY_OPTIONS,
    {"order", "auto|1|2", CF_OPTION_CHOICE,
     "the number of time constants; auto, the default, takes two when they fit clearly better"},
    {"step", "TIME", 0, "the time step of generated code (default: that of the records)"},
    {0}};

enum { FEWEST_STEADY = 5, MANY_STEPS = 3 };

/* Shares of the output's range: a drift before the first step that is worth a transient, and a
 * systematic error that is worth a warning. */
static const double DRIFT = 0.02;
static const double POOR = 0.04;

/* A logger that starts with the step never sees the input before it. That is usually off. */
static cf_status assume_step_from_zero(cf_study *study, cf_error *error)
{
    static const double zero[CF_MAX_INPUTS];
    cf_study_set_before(study, zero);
    if (!study->moves[0])
        return cf_refuse(error, "--input",
                         "check --input, or give its value before the step with --before",
                         "the input '%s' never moves, so there is no step", study->inputs[0].name);
    cf_warning_add(
        &study->result->warnings, "step-assumed",
        "the input %s never moves within a record, so it is taken to have stepped from 0 "
        "at the first row; if it had another value, the gain is wrong until you give that "
        "with --before",
        study->inputs[0].name);
    return CF_OK;
}

/* Whether the output is plainly on its way somewhere during the first `count` samples. */
static bool drifts(const cf_record *record, size_t count, double output_range)
{
    const cf_summary early = cf_summary_of(record->output, count / 2);
    const cf_summary late = cf_summary_of(record->output + count / 2, count - count / 2);
    double squares = 0;
    for (size_t k = 1; k < count; k++)
        squares += fmax(pow(record->output[k] - record->output[k - 1], 2), 0);
    const double noise = sqrt(squares / (2 * (double)count));
    const double change = fabs(late.mean - early.mean);
    return count >= FEWEST_STEADY && change > DRIFT * output_range / 2 &&
           change > 8 * noise / sqrt((double)count);
}

/* A record gets an initial transient when it shows one, or when the input moves so often that one
 * cannot be mistaken for the answer to a step. */
static const bool *find_unsettled(const cf_study *study, const cf_steps *steps)
{
    bool *unsettled = CF_NEW(study->arena, bool, study->records.count);
    for (size_t r = 0, next = 0; unsettled && r < study->records.count; r++) {
        const cf_record *record = &study->records.items[r];
        const size_t first = next;
        while (next < steps->count && steps->items[next].record == record)
            next++;
        const size_t steady = next > first ? steps->items[first].first : 0;
        unsettled[r] =
            !study->before_given &&
            (next == first || drifts(record, steady, study->output.max - study->output.min) ||
             (steady < FEWEST_STEADY && next - first >= MANY_STEPS));
    }
    return unsettled;
}

static cf_status make_plant(cf_study *study, const cf_step_fit *fit, double rmse, cf_error *error)
{
    const cf_records *records = &study->records;
    cf_plant *plant = &study->plant;
    cf_step_model *model = CF_NEW(study->arena, cf_step_model, 1);
    const double *measured = cf_records_series(records, CF_OUTPUT, study->arena);
    CF_TRY(cf_arena_check(study->arena, error));
    if (!study->before_given)
        plant->operating_inputs[0] = records->items[0].inputs[0][0];
    for (size_t r = 0; r < records->count && !study->before_given; r++)
        fit->offsets[r] +=
            fit->lags.gain * (plant->operating_inputs[0] - records->items[r].inputs[0][0]);
    plant->operating_output = cf_summary_of(fit->offsets, records->count).mean;
    plant->starts_at_first_row = !study->before_given;
    plant->memory = 1 + (size_t)fmin(2 * cf_lags_settling_time(&fit->lags) / plant->step,
                                     20 * (double)cf_records_longest(records));
    plant->is_linear = plant->takes_any_step = true;
    plant->run = cf_step_model_run;
    plant->equations = model;
    CF_TRY(cf_study_set_noise(study, fit->fitted, measured, cf_records_samples(records), error));
    *model = (cf_step_model){*plant, fit->lags};
    return cf_study_settle_start(study, records, rmse, error);
}

static double delay_of(const cf_lags *lags)
{
    return lags->delay;
}

typedef struct figure {
    const char *key;
    const char *label;
    const char *unit;
    cf_estimate estimate;
} figure;

static size_t list_parameters(const cf_study *study, const cf_step_fit *fit, figure *figures)
{
    const char *time = study->plant.time_name ? study->plant.time_unit : "rows";
    const char *output = study->output.unit;
    const char *input = study->inputs[0].unit;
    size_t count = 0;
    figures[count++] =
        (figure){"gain", "gain",
                 *output && *input ? cf_arena_printf(study->arena, "%s per %s", output, input) : "",
                 cf_step_estimate(fit, cf_lags_gain)};
    if (cf_lags_oscillate(&fit->lags)) {
        figures[count++] = (figure){"natural_frequency", "natural frequency",
                                    *time ? cf_arena_printf(study->arena, "rad/%s", time) : "",
                                    cf_step_estimate(fit, cf_lags_frequency)};
        figures[count++] =
            (figure){"damping", "damping ratio", "", cf_step_estimate(fit, cf_lags_damping)};
    } else {
        figures[count++] =
            (figure){"time_constant", "time constant", time, cf_step_estimate(fit, cf_lags_slow)};
        if (fit->lags.product > 0)
            figures[count++] = (figure){"second_time_constant", "second time constant", time,
                                        cf_step_estimate(fit, cf_lags_fast)};
    }
    figures[count++] = (figure){"delay", "delay", time, cf_step_estimate(fit, delay_of)};
    return count;
}

static json_t *parameters_json(const figure *figures, size_t count)
{
    json_t *json = json_object();
    for (size_t k = 0; k < count; k++) {
        const cf_estimate *estimate = &figures[k].estimate;
        cf_json_set(&json, figures[k].key,
                    json_pack("{sosososo}", "value", cf_json_number(estimate->value), "stderr",
                              cf_json_number(estimate->deviation), "low",
                              cf_json_number(estimate->low), "high",
                              cf_json_number(estimate->high)));
    }
    return json;
}

/* The model's settling time, where some step was held for that long. */
static cf_estimate find_settling(const cf_study *study, const cf_step_fit *fit,
                                 const cf_steps *steps)
{
    const cf_estimate settling = cf_step_estimate(fit, cf_lags_settling_time);
    double longest = 0;
    for (size_t s = 0; s < steps->count; s++)
        longest = fmax(longest, steps->items[s].held);
    if (settling.value <= longest)
        return settling;
    cf_warning_add(&study->result->warnings, "not-settled",
                   "the response never settles in these records: the input is held for at most %s, "
                   "which is too short. No settling time is given, and the gain rests on the "
                   "model's shape",
                   cf_quantity(study->arena, longest, 4, study->plant.time_unit));
    return (cf_estimate){NAN, NAN, NAN, NAN};
}

/* The search tries many shapes, and one of them will fit noise a little. Schwarz's criterion allows
 * for that, where the gain's interval does not. */
static bool beats_a_constant(const cf_study *study, const cf_step_fit *fit)
{
    double squares = 0;
    for (size_t r = 0; r < study->records.count; r++) {
        const cf_record *record = &study->records.items[r];
        const cf_summary output = cf_summary_of(record->output, record->length);
        squares +=
            output.count > 0 ? (double)output.count * output.deviation * output.deviation : 0;
    }
    return fit->independent * log(squares / fit->sse) > (double)fit->free * log(fit->independent);
}

static void warn_of_doubts(const cf_study *study, const cf_step_fit *fit, const figure *figures,
                           size_t count, double rmse)
{
    json_t **warnings = &study->result->warnings;
    const cf_estimate *gain = &figures[0].estimate;
    const double slow = cf_lags_slow(&fit->lags);
    const cf_step_data data = {.records = &study->records};
    if (slow > 5 * cf_step_duration(&data))
        cf_warning_add(
            warnings, "not-identifiable",
            "the response is a ramp, as from a plant that integrates, so the gain and the "
            "time constant cannot be told apart; only their ratio, %s, is known",
            cf_rounded(gain->value / slow, 4).text);
    else if (!(gain->low * gain->high > 0) || !beats_a_constant(study, fit))
        cf_warning_add(
            warnings, "not-identifiable",
            "the gain cannot be told from zero, so these records do not show how %s follows %s",
            study->output.name, study->inputs[0].name);
    else if (cf_lags_rise_time(&fit->lags) < study->plant.step)
        cf_warning_add(warnings, "not-identifiable",
                       "the output rises within one sample, so the time constant and the delay are "
                       "known only to about a sample");
    for (size_t k = 0; k < count; k++)
        if (isnan(figures[k].estimate.deviation))
            cf_warning_add(warnings, "not-identifiable",
                           "the records cannot separate the %s from the other parameters, so it "
                           "has no interval",
                           figures[k].label);
    const double range = study->output.max - study->output.min;
    if (rmse > POOR * range && fit->independent < (double)study->statistics.n / 3)
        cf_warning_add(
            warnings, "poor-fit",
            "the errors are %s of the output's range and are not noise: the plant is "
            "disturbed, or is more than lags and a delay. corrfit volterra fits any shape",
            cf_percent(rmse / range).text);
}

static void add_figure(cf_doc *doc, const figure *shown)
{
    cf_doc_cell(doc, "%s", shown->label);
    cf_doc_number(doc, shown->estimate.value, 5);
    cf_doc_number(doc, shown->estimate.low, 4);
    cf_doc_number(doc, shown->estimate.high, 4);
    cf_doc_cell(doc, "%s", shown->unit);
}

static void add_verdict(const cf_study *study, const figure *figures, size_t count, double rmse)
{
    cf_text list = {0};
    for (size_t k = 0; k < count; k++)
        cf_text_printf(&list, "%s a %s of %s",
                       k == 0          ? ""
                       : k + 1 < count ? ","
                                       : " and",
                       figures[k].label,
                       cf_quantity(study->arena, figures[k].estimate.value, 3, figures[k].unit));
    cf_doc_title(&study->result->doc, "Step response of %s to %s", study->output.name,
                 study->inputs[0].name);
    cf_doc_verdict(&study->result->doc,
                   "The plant has%s. The model follows it with an rms error of %s.",
                   cf_text_finish(&list, study->arena),
                   cf_quantity(study->arena, rmse, 3, study->output.unit));
}

static cf_status report(cf_study *study, const cf_step_fit *fit, const cf_steps *steps, double rmse,
                        cf_error *error)
{
    cf_result *result = study->result;
    cf_doc *doc = &result->doc;
    figure figures[CF_LAG_PARAMETERS];
    const size_t count = list_parameters(study, fit, figures);
    const char *time = figures[count - 1].unit;
    const figure rise = {"rise_time", "rise time, 10% to 90%", time,
                         cf_step_estimate(fit, cf_lags_rise_time)};
    const figure settling = {"settling_time", "settling time, to 2%", time,
                             find_settling(study, fit, steps)};
    cf_study_begin_model(study, "step", "converged");
    cf_json_set(&result->json, "order", json_integer(fit->lags.product > 0 ? 2 : 1));
    cf_json_set(&result->json, "parameters", parameters_json(figures, count));
    cf_json_set(&result->json, "input_acts",
                json_string(fit->lags.early ? "up-to-its-row" : "from-its-row"));
    cf_json_set(&result->json, rise.key, cf_json_number(rise.estimate.value));
    cf_json_set(&result->json, settling.key, cf_json_number(settling.estimate.value));
    cf_json_set(&result->json, "overshoot", cf_json_number(cf_lags_overshoot(&fit->lags)));
    cf_json_set(&result->json, "fit",
                json_pack("{sssssoso}", "norm", "l2", "error", "absolute", "sse",
                          cf_json_number(fit->sse), "rmse", cf_json_number(rmse)));
    CF_TRY(cf_study_finish_model(study, rmse, error));
    warn_of_doubts(study, fit, figures, count, rmse);

    add_verdict(study, figures, count, rmse);
    cf_doc_heading(doc, "Model");
    study->model->kind->describe(study->model, doc);
    CF_DOC_TABLE(doc, "", "value", "95% from", "to", "unit");
    for (size_t k = 0; k < count; k++)
        add_figure(doc, &figures[k]);
    add_figure(doc, &rise);
    add_figure(doc, &settling);
    if (cf_lags_overshoot(&fit->lags) > 1e-3)
        cf_doc_paragraph(doc, "A step overshoots by %s.",
                         cf_percent(cf_lags_overshoot(&fit->lags)).text);
    if (fit->independent < (double)study->statistics.n / 2)
        cf_doc_paragraph(
            doc,
            "Neighbouring errors are alike, so the intervals count the %zu samples as %s "
            "independent ones.",
            study->statistics.n, cf_rounded(round(fit->independent), 6).text);
    cf_study_draw_responses(study, &study->records, &(cf_curve){"model", fit->fitted}, 1);
    cf_steps_report(study, steps);
    return CF_OK;
}

static cf_status run(const cf_job *job, cf_result *result, cf_error *error)
{
    cf_study study;
    CF_TRY(cf_study_open(job, result, &study, error));
    if (study.plant.input_count != 1)
        return cf_refuse(error, "--input",
                         "fit each input to its own steps, or use corrfit volterra",
                         "a step model has one input, not %zu", study.plant.input_count);
    if (!study.moves[0] && study.before_given)
        return cf_refuse(error, "--before", NULL, "the input '%s' never moves from this value",
                         study.inputs[0].name);
    if (!study.moves[0])
        CF_TRY(assume_step_from_zero(&study, error));
    const double before = study.plant.operating_inputs[0];
    cf_step_data data = {&study.records, study.before_given ? &before : NULL, NULL,
                         study.plant.step, job->args->progress};
    CF_TRY(cf_study_read_step(&study, error));
    cf_steps steps = cf_steps_find(&data, study.inputs[0].max - study.inputs[0].min, job->arena);
    data.unsettled = find_unsettled(&study, &steps);
    CF_TRY(cf_arena_check(job->arena, error));

    cf_step_fit fit;
    CF_TRY(cf_step_search(&data, (size_t)cf_args_choice(job->args, "order", 0), job->arena, &fit,
                          error));
    CF_TRY(cf_steps_fit(&data, &fit, job->arena, &steps, error));
    const double rmse =
        sqrt(fit.sse / (double)cf_summary_of(fit.fitted, cf_records_samples(&study.records)).count);
    CF_TRY(make_plant(&study, &fit, rmse, error));
    return report(&study, &fit, &steps, rmse, error);
}

const cf_method cf_step_method = {.name = "step", .options = options, .run = run};
