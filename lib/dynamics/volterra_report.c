/* How good a Volterra model is, and for which amplitudes. */
#include "dynamics/volterra.h"

#include "core/number.h"

#include <math.h>
#include <string.h>

enum { BANDS = 4, STEP_SIZES = 72 };

/* The share of a step's response by which the model may leave its own linear part, and still be
 * called linear. */
static const double NEARLY_LINEAR = 0.05;

/* Shares of the output's deviation: a held-out error that explains little, and one too small to
 * worry about. */
static const double POOR = 0.7;
static const double SLIGHT = 0.05;

/* The errors that a trial is judged by: held out, where it has them. */
static const double *judged(const cf_trial *trial)
{
    return trial->held_out ? trial->held_out : trial->fitted;
}

static double rmse_of(const cf_identification *found, const double *predicted)
{
    return predicted ? cf_rms_error(predicted, found->measured, found->samples) : NAN;
}

static void add_trials(cf_study *study, const cf_identification *found)
{
    cf_doc *doc = &study->result->doc;
    const char *unit = study->output.unit;
    const bool validated = found->trials[0].held_out;
    json_t *list = json_array();
    cf_doc_heading(doc, "Error in a free run");
    CF_DOC_TABLE(doc, "model", "terms", cf_doc_label(doc, "rmse", unit),
                 cf_doc_label(doc, validated ? "held out" : "largest", unit), "of linear", "");
    for (size_t k = 0; k < found->trial_count; k++) {
        const cf_trial *trial = &found->trials[k];
        const cf_statistics fitted =
            cf_statistics_of(trial->fitted, found->measured, NULL, found->samples);
        const double held_out = rmse_of(found, trial->held_out);
        cf_doc_cell(doc, "%s", trial->label);
        cf_doc_cell(doc, "%zu", trial->terms);
        cf_doc_number(doc, fitted.rmse, 3);
        cf_doc_number(doc, validated ? held_out : fitted.max_abs, 3);
        cf_doc_percent(doc, rmse_of(found, judged(trial)) / rmse_of(found, judged(found->trials)));
        cf_doc_cell(doc, "%s", k == found->chosen ? "this model" : trial->note);
        cf_json_push(&list, json_pack("{sssIsIsososb}", "model", trial->label, "degree",
                                      (json_int_t)trial->degree, "terms", (json_int_t)trial->terms,
                                      "rmse", cf_json_number(fitted.rmse), "held_out_rmse",
                                      cf_json_number(held_out), "chosen", k == found->chosen));
    }
    cf_doc_paragraph(doc, "%s", found->remark);
    cf_json_set(&study->result->json, "degrees", list);
}

static void judge_validation(cf_study *study, const cf_identification *found)
{
    const cf_trial *chosen = &found->trials[found->chosen];
    cf_result *result = study->result;
    const cf_statistics errors =
        cf_statistics_of(judged(chosen), found->measured, NULL, found->samples);
    const double deviation = cf_summary_of(found->measured, found->samples).deviation;
    const double fitted = rmse_of(found, chosen->fitted);
    const char *unit = study->output.unit;
    if (chosen->held_out)
        cf_json_set(&result->json, "validation", cf_statistics_json(&errors));
    if (errors.rmse > POOR * deviation)
        cf_warning_add(&result->warnings, "poor-fit",
                       "the model's error of %s is %s of the output's own spread, so it explains "
                       "little; an input may be missing, or the records too short or too noisy",
                       cf_quantity(study->arena, errors.rmse, 3, unit),
                       cf_percent(errors.rmse / deviation).text);
    else if (errors.rmse > 3 * fitted && errors.rmse > SLIGHT * deviation)
        cf_warning_add(&result->warnings, "overfit",
                       "the held-out error is %s times the fitted one, so the records hold too few "
                       "transients to pin this model down; trust the held-out figure",
                       cf_rounded(errors.rmse / fitted, 2).text);
    for (size_t k = 0; k < found->chosen; k++)
        if (rmse_of(found, judged(&found->trials[k])) < 0.9 * errors.rmse &&
            errors.rmse > 1e-3 * deviation)
            cf_warning_add(&result->warnings, "overfit", "the %s model does better than this one",
                           found->trials[k].label);
}

/* The extremes of an input once it is averaged over the plant's mean response time. */
static cf_interval held_range(const cf_records *records, size_t input, const double *kernel,
                              const cf_plant *plant)
{
    double weight = 0;
    double moment = 0;
    for (size_t lag = 0; lag < plant->memory; lag++) {
        weight += fabs(kernel[lag]);
        moment += fabs(kernel[lag]) * (double)lag;
    }
    const double keep = weight > 0 ? moment / (moment + weight) : 0;
    cf_interval held = {INFINITY, -INFINITY};
    for (size_t r = 0; r < records->count; r++) {
        const double *values = records->items[r].inputs[input];
        double mean = plant->starts_at_first_row ? values[0] : plant->operating_inputs[input];
        for (size_t k = 0; k < records->items[r].length; k++) {
            mean += (1 - keep) * (values[k] - mean);
            held = (cf_interval){fmin(held.low, mean), fmax(held.high, mean)};
        }
    }
    return held;
}

static double steady_gain(const cf_plant *plant, size_t input, double range)
{
    const double nudge = 1e-5 * range;
    double inputs[CF_MAX_INPUTS];
    memcpy(inputs, plant->operating_inputs, sizeof inputs);
    inputs[input] += nudge;
    const double above = cf_plant_steady_output(plant, inputs);
    inputs[input] -= 2 * nudge;
    return (above - cf_plant_steady_output(plant, inputs)) / (2 * nudge);
}

/* Whether the response to a step from the operating point stays close to its linear part. */
static cf_status stays_linear(const cf_plant *plant, size_t input, const double *kernel,
                              double level, const cf_record *step, bool *stays, cf_error *error)
{
    for (size_t i = 0; i < plant->input_count; i++)
        for (size_t t = 0; t < step->length; t++)
            step->inputs[i][t] = i == input ? level : plant->operating_inputs[i];
    CF_TRY(cf_plant_run_from(plant, plant->operating_inputs, step, step->output, error));
    double linear = 0;
    double height = 0;
    double departure = 0;
    for (size_t t = 0; t < step->length; t++) {
        linear += kernel[t] * (level - plant->operating_inputs[input]);
        height = fmax(height, fabs(step->output[t] - plant->operating_output));
        departure = fmax(departure, fabs(step->output[t] - plant->operating_output - linear));
    }
    *stays = departure <= NEARLY_LINEAR * height;
    return CF_OK;
}

/* How far such a step can go towards `end`. Sizes grow by a tenth, from a thousandth of the way. */
static cf_status linear_reach(const cf_plant *plant, size_t input, const double *kernel, double end,
                              const cf_record *step, double *reach, cf_error *error)
{
    const double start = plant->operating_inputs[input];
    bool stays = true;
    *reach = start;
    for (int size = -STEP_SIZES; size <= 0 && stays; size++) {
        const double level = size < 0 ? start + (end - start) * pow(1.1, size) : end;
        CF_TRY(stays_linear(plant, input, kernel, level, step, &stays, error));
        *reach = stays ? level : *reach;
    }
    return CF_OK;
}

static json_t *add_interval(cf_doc *doc, cf_interval interval)
{
    if (isnan(interval.low))
        cf_doc_cell(doc, "-");
    else
        cf_doc_cell(doc, "%s to %s", cf_rounded(interval.low, 4).text,
                    cf_rounded(interval.high, 4).text);
    return isnan(interval.low) ? json_null()
                               : cf_json_numbers((double[]){interval.low, interval.high}, 2);
}

static cf_status add_amplitude(cf_study *study, const cf_identification *found, size_t input,
                               json_t **list, cf_error *error)
{
    const cf_volterra_model *model = study->model->state;
    const cf_variable *variable = &study->inputs[input];
    const size_t inputs[CF_MAX_DEGREE] = {input};
    const size_t no_offset[CF_MAX_DEGREE] = {0};
    cf_doc *doc = &study->result->doc;
    double *kernel = CF_NEW(study->arena, double, model->plant.memory);
    const cf_record step =
        cf_record_new(study->arena, model->plant.memory, model->plant.input_count);
    CF_TRY(cf_arena_check(study->arena, error));
    CF_TRY(cf_volterra_diagonal(model, 1, inputs, no_offset, kernel, error));
    cf_interval linear = {NAN, NAN};
    if (model->degree > 1) {
        CF_TRY(
            linear_reach(&model->plant, input, kernel, variable->min, &step, &linear.low, error));
        CF_TRY(
            linear_reach(&model->plant, input, kernel, variable->max, &step, &linear.high, error));
    }
    const double gain = steady_gain(&model->plant, input, variable->max - variable->min);
    json_t *entry =
        json_pack("{soso}", "input", cf_json_string(variable->name), "gain", cf_json_number(gain));
    cf_doc_cell(doc, "%s", cf_doc_label(doc, variable->name, variable->unit));
    cf_doc_number(doc, gain, 4);
    cf_json_set(&entry, "tested", add_interval(doc, (cf_interval){variable->min, variable->max}));
    cf_json_set(&entry, "held",
                add_interval(doc, held_range(&found->records, input, kernel, &model->plant)));
    cf_json_set(&entry, "linear", add_interval(doc, linear));
    cf_json_push(list, entry);
    return CF_OK;
}

static cf_status add_amplitudes(cf_study *study, const cf_identification *found, cf_error *error)
{
    cf_doc *doc = &study->result->doc;
    json_t *list = json_array();
    cf_status status = CF_OK;
    cf_doc_heading(doc, "Amplitudes for which it holds");
    CF_DOC_TABLE(doc, "input", "gain", "tested", "held", "linear within 5%");
    for (size_t i = 0; i < study->plant.input_count && status == CF_OK; i++)
        status = add_amplitude(study, found, i, &list, error);
    cf_json_set(&study->result->json, "amplitudes", list);
    cf_doc_paragraph(doc, "The model holds within the tested range, and for lasting changes within "
                          "the range where the input was held for as long as the plant takes to "
                          "respond. The gain is for small steps from the operating point.");
    return status;
}

/* The errors by how far the model's output lies from the operating point. */
static void add_bands(cf_study *study, const cf_identification *found)
{
    cf_doc *doc = &study->result->doc;
    const cf_trial *chosen = &found->trials[found->chosen];
    const double centre = study->plant.operating_output;
    const cf_summary output = cf_summary_of(chosen->fitted, found->samples);
    const double width = fmax(output.max - centre, centre - output.min) / BANDS;
    double *within = CF_NEW(study->arena, double, found->samples);
    if (!within || !(width > 0) || found->chosen == 0)
        return;
    CF_DOC_TABLE(doc, cf_doc_label(doc, "output's excursion", study->output.unit), "samples",
                 "rmse, linear", "rmse, this model");
    for (int band = 0; band < BANDS; band++) {
        for (size_t k = 0; k < found->samples; k++) {
            const double place = floor(fabs(chosen->fitted[k] - centre) / width);
            const bool inside = place == band || (place >= BANDS && band == BANDS - 1);
            within[k] = inside ? found->measured[k] : NAN;
        }
        cf_doc_cell(doc, "%s to %s", cf_rounded(band * width, 3).text,
                    cf_rounded((band + 1) * width, 3).text);
        cf_doc_cell(doc, "%zu", cf_summary_of(within, found->samples).count);
        cf_doc_number(doc, cf_rms_error(judged(found->trials), within, found->samples), 3);
        cf_doc_number(doc, cf_rms_error(judged(chosen), within, found->samples), 3);
    }
}

static void add_verdict(cf_study *study, const cf_identification *found)
{
    cf_doc *doc = &study->result->doc;
    const cf_trial *chosen = &found->trials[found->chosen];
    const char *unit = study->output.unit;
    const char *against =
        found->chosen == 0
            ? ""
            : cf_arena_printf(
                  study->arena, ", against %s for the linear one",
                  cf_quantity(study->arena, rmse_of(found, judged(found->trials)), 3, unit));
    cf_doc_title(doc, "Volterra model of %s", study->output.name);
    cf_doc_verdict(doc, "Run freely, the model (%s) has an rms error of %s on %s%s.", chosen->label,
                   cf_quantity(study->arena, rmse_of(found, judged(chosen)), 3, unit),
                   chosen->held_out ? "held-out stretches" : "the records", against);
}

cf_status cf_volterra_report(cf_study *study, const cf_identification *found, cf_error *error)
{
    cf_doc *doc = &study->result->doc;
    const cf_trial *chosen = &found->trials[found->chosen];
    add_verdict(study, found);
    cf_doc_heading(doc, "Model");
    cf_doc_field(doc, "method", "%s, on %zu samples in %zu record%s", found->method, found->samples,
                 found->records.count, cf_plural(found->records.count));
    study->model->kind->describe(study->model, doc);
    add_trials(study, found);
    judge_validation(study, found);
    const cf_curve curves[] = {{found->trials[0].label, found->trials[0].fitted},
                               {chosen->label, chosen->fitted}};
    cf_study_draw_responses(study, &found->records, curves, found->chosen == 0 ? 1 : 2);
    CF_TRY(add_amplitudes(study, found, error));
    add_bands(study, found);
    if (!doc->wants_figures)
        return CF_OK;
    cf_doc_heading(doc, "Kernels");
    return cf_volterra_draw(study, error);
}
