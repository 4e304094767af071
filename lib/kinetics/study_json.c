/* A study as a model file. A model is read from `scheme`, `steps`, `range`, `columns` and
 * `reaction_time`; the other keys are its evidence. */
#include "kinetics/study.h"

#include "kinetics/kinetics.h"

#include <math.h>

static void set_number(json_t **object, const char *key, double value)
{
    cf_json_set(object, key, cf_json_number(value));
}

static void set_count(json_t **object, const char *key, size_t count)
{
    cf_json_set(object, key, json_integer((json_int_t)count));
}

static json_t *span_json(cf_span span)
{
    return json_pack("{soso}", "low", cf_json_number(span.low), "high", cf_json_number(span.high));
}

static json_t *fit_json(const cf_study *study)
{
    const cf_statistics *errors = &study->statistics;
    json_t *fit =
        cf_norm_json(study->request.norm, "absolute", study->minimax, study->cap, errors->max_abs,
                     errors->mae, errors->rmse * errors->rmse * (double)errors->n);
    set_number(&fit, "effective_points", study->errors.effective_points);
    return fit;
}

static json_t *peaks_json(const cf_curve *curve)
{
    json_t *peaks = json_array();
    for (size_t i = 0; i < curve->peak_count; i++) {
        json_t *peak = json_object();
        set_number(&peak, "temperature", curve->peaks[i].temperature);
        set_number(&peak, "rate", curve->peaks[i].rate);
        cf_json_push(&peaks, peak);
    }
    return peaks;
}

static json_t *run_json(const cf_study *study, size_t index)
{
    static const char *const programmes[] = {"ramp", "hold", "mixed"};
    const cf_curve *curve = &study->data.curves[index];
    const cf_tga_run *run = &curve->run;
    const cf_replay *replay = &study->replays[index];
    json_t *json =
        json_pack("{soso}", "file", cf_json_string(run->file), "label", cf_json_string(run->label));
    set_number(&json, "heating_rate", 60 * curve->heating_rate);
    cf_json_set(&json, "programme", json_string(programmes[curve->programme]));
    if (curve->programme == CF_HOLD)
        set_number(&json, "hold_temperature", curve->hold_temperature);
    cf_json_set(&json, "columns",
                json_pack("{sososo}", "time", cf_json_string(run->time_column), "temperature",
                          cf_json_string(run->temperature_column), "mass",
                          cf_json_string(run->mass_column)));
    if (run->blank)
        cf_json_set(&json, "blank",
                    json_pack("{soso}", "file", cf_json_string(run->blank->path), "sha256",
                              cf_json_string(run->blank->sha256)));
    set_count(&json, "samples", run->count);
    set_number(&json, "initial_mass", run->initial_mass);
    cf_json_set(&json, "mass_unit", cf_json_string(run->mass_unit));
    set_number(&json, "mass_loss", curve->loss);
    set_number(&json, "noise", curve->noise);
    set_number(&json, "peak_temperature",
               curve->peak_count > 0 ? curve->peaks[curve->main_peak].temperature : NAN);
    cf_json_set(&json, "peaks", peaks_json(curve));
    set_number(&json, "rmse", replay->statistics.rmse);
    set_number(&json, "max_abs", replay->statistics.max_abs);
    set_number(&json, "held_out_rmse", replay->held_out_rmse);
    cf_json_set(&json, "conversions", cf_json_numbers(replay->alpha, study->best.scheme.count));
    return json;
}

static json_t *isoconversional_json(const cf_isoconversional *analysis)
{
    static const char *const keys[] = {"friedman", "kas", "ofw", "starink", "vyazovkin"};
    json_t *methods = json_object();
    for (size_t method = 0; method < CF_ISOCONVERSIONAL_METHODS; method++) {
        json_t *levels = json_array();
        for (size_t level = 0; level < CF_LEVELS; level++) {
            json_t *entry = json_object();
            set_number(&entry, "alpha", cf_level_conversion(level));
            set_number(&entry, "E", analysis->energy[method][level].value);
            set_number(&entry, "stderr", analysis->energy[method][level].error);
            cf_json_push(&levels, entry);
        }
        cf_json_set(&methods, keys[method], levels);
    }
    return methods;
}

static json_t *kissinger_json(const cf_isoconversional *analysis)
{
    json_t *json = json_object();
    set_number(&json, "E", analysis->kissinger.value);
    set_number(&json, "stderr", analysis->kissinger.error);
    set_number(&json, "A", analysis->kissinger_factor);
    return json;
}

static json_t *ranking_json(const cf_study *study)
{
    json_t *list = json_array();
    for (size_t i = 0; i < study->ranking.count; i++) {
        const cf_ranked *item = &study->ranking.items[i];
        const cf_scheme *scheme = &item->candidate.scheme;
        double energies[CF_MOST_STEPS];
        if (item->is_rival && i != study->ranking.chosen)
            continue;
        for (size_t step = 0; step < scheme->count; step++)
            energies[step] = scheme->steps[step].energy;
        json_t *entry = json_object();
        set_count(&entry, "steps", scheme->count);
        cf_json_set(&entry, "reaction",
                    cf_json_string(cf_candidate_reactions(&item->candidate, study->arena)));
        set_count(&entry, "parameters", item->candidate.parameters);
        set_number(&entry, "rmse", sqrt(item->candidate.fit.sse));
        set_number(&entry, "score", item->score);
        cf_json_set(&entry, "E", cf_json_numbers(energies, scheme->count));
        cf_json_set(&entry, "overfitted", json_boolean(item->overfitted));
        cf_json_set(&entry, "chosen", json_boolean(i == study->ranking.chosen));
        cf_json_push(&list, entry);
    }
    return list;
}

/* The columns that the user named, so that eval and audit take the same ones. */
static json_t *columns_json(const cf_args *args)
{
    static const char *const options[] = {"time", "temperature", "mass", "run"};
    json_t *columns = json_object();
    for (size_t i = 0; i < CF_COUNT(options); i++)
        if (cf_args_has(args, options[i]))
            cf_json_set(&columns, options[i], cf_json_string(cf_args_text(args, options[i])));
    return columns;
}

static json_t *model_json(const cf_study *study)
{
    cf_variable temperature = {"temperature", "K", INFINITY, -INFINITY};
    const cf_variable mass = {"mass", "", -INFINITY, INFINITY};
    cf_span pace = {INFINITY, -INFINITY};
    for (size_t i = 0; i < study->data.count; i++) {
        const cf_tga_run *run = &study->data.curves[i].run;
        cf_span span = cf_span_of(run->temperature, run->count);
        temperature.min = fmin(temperature.min, span.low);
        temperature.max = fmax(temperature.max, span.high);
        double duration = cf_reaction_duration(run->time, study->replays[i].predicted, run->count);
        pace = (cf_span){fmin(pace.low, duration), fmax(pace.high, duration)};
    }
    /* Another run's first sample may fall a little nearer to an end of the range. */
    if (temperature.min - study->range.low < 5)
        temperature.min = study->range.low;
    if (study->range.high - temperature.max < 5)
        temperature.max = fmax(temperature.max, study->range.high);
    json_t *json = cf_model_json(cf_kinetics_kind.name, cf_args_text(study->args, "name"),
                                 "converged", &temperature, 1, &mass, NULL);
    cf_json_set(&json, "scheme", json_string(cf_scheme_names[study->best.scheme.type]));
    cf_json_set(&json, "steps", cf_scheme_steps_json(&study->best.scheme, study->products));
    cf_json_set(&json, "rate_law",
                cf_json_string(cf_scheme_text(&study->best.scheme, study->arena)));
    cf_json_set(&json, "range", span_json(study->range));
    cf_json_set(&json, "reaction_time", span_json(pace));
    cf_json_set(&json, "columns", columns_json(study->args));
    return json;
}

json_t *cf_study_json(const cf_study *study)
{
    json_t *json = model_json(study);
    cf_constant constants[CF_MOST_CONSTANTS];
    size_t count = cf_study_constants(study, constants);
    cf_json_set(&json, "parameters", cf_constants_json(constants, count));
    cf_json_set(&json, "fit", fit_json(study));
    cf_json_set(&json, "statistics", cf_statistics_json(&study->statistics));
    if (study->validation.n > 0)
        cf_json_set(&json, "validation", cf_statistics_json(&study->validation));
    json_t *runs = json_array();
    for (size_t i = 0; i < study->data.count; i++)
        cf_json_push(&runs, run_json(study, i));
    cf_json_set(&json, "runs", runs);
    cf_json_set(&json, "isoconversional", isoconversional_json(&study->isoconversional));
    cf_json_set(&json, "kissinger", kissinger_json(&study->isoconversional));
    cf_json_set(&json, "ranking", ranking_json(study));
    return json;
}
