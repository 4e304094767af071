/* The volterra command: options, the choice of method, and the model file. */
#include "dynamics/volterra.h"

#include "dynamics/dynamics.h"

#include <string.h>

enum { AUTO, PULSES, REGULARIZED };

static const cf_option options[] = {
    {"input", "COLUMN,...", CF_OPTION_REPEAT, "the quantities that were disturbed"},
    CF_STUDY_OPTIONS,
    {"degree", "1|2|3", CF_OPTION_CHOICE,
     "of the Volterra series (default: 2 from pulses, otherwise the best on held-out data)"},
    {"method", "auto|pulses|regularized", CF_OPTION_CHOICE,
     "auto, the default, takes pulses when the records are a complete family of them"},
    {"memory", "N", 0, "the samples for which an input goes on acting (default: from the records)"},
    {"step", "TIME", 0, "the model's time step (default: that of the records)"},
    {"saturation", "auto|off|LOW:HIGH", 0,
     "limits of the output; auto, the default, keeps those that it sits on if they help"},
    {"feedback", "auto|on|off", CF_OPTION_CHOICE,
     "feed the model's own output back; auto, the default, does so if it helps and is stable"},
    {"smooth", "auto|off", CF_OPTION_CHOICE,
     "for pulses: auto, the default, smooths the responses as far as their noise calls for"},
    {"kernels", "FILE", CF_OPTION_TABLE, "write the kernels, lag by lag, as CSV or HDF5"},
    {0}};

static cf_status check_inputs(const cf_study *study, cf_error *error)
{
    size_t moving = 0;
    for (size_t i = 0; i < study->plant.input_count; i++)
        moving += study->moves[i];
    if (moving == 0)
        return cf_refuse(
            error, "--input",
            "if the records start just after a step, give the value before it with "
            "--before; otherwise check --input",
            "%s never moves within a record, so no response to it can be identified",
            study->plant.input_count == 1
                ? cf_arena_printf(study->arena, "the input '%s'", study->inputs[0].name)
                : "each input");
    for (size_t i = 0; i < study->plant.input_count; i++)
        if (!study->moves[i])
            cf_warning_add(&study->result->warnings, "not-identifiable",
                           "the input %s never moves within a record, so the model cannot tell how "
                           "the output follows it",
                           study->inputs[i].name);
    return CF_OK;
}

static cf_status read_records(cf_study *study, cf_identification *found, cf_error *error)
{
    const cf_args *args = study->job->args;
    if (cf_args_has(args, "degree"))
        found->degree = (size_t)cf_args_choice(args, "degree", 0) + 1;
    CF_TRY(cf_args_whole(args, "memory", 1, CF_MAX_DELAY, &found->memory, error));
    CF_TRY(cf_study_read_step(study, error));
    CF_TRY(cf_records_resample(&study->records, study->plant.step, study->arena, &found->records,
                               &study->result->warnings, error));
    found->samples = cf_records_samples(&found->records);
    found->measured = cf_records_series(&found->records, CF_OUTPUT, study->arena);
    return cf_arena_check(study->arena, error);
}

/* Pulses give neither a cubic kernel, nor limits, nor feedback. */
static const char *option_against_pulses(const cf_args *args, const cf_identification *found)
{
    const char *saturation = cf_args_text(args, "saturation");
    if (found->degree == CF_MAX_DEGREE)
        return "--degree 3";
    if (saturation && strchr(saturation, ':'))
        return "--saturation";
    return cf_args_choice(args, "feedback", 0) == 1 ? "--feedback on" : NULL;
}

static cf_status identify(cf_study *study, cf_identification *found, cf_error *error)
{
    const int method = cf_args_choice(study->job->args, "method", AUTO);
    const char *obstacle = option_against_pulses(study->job->args, found);
    if (method == PULSES && obstacle)
        return cf_refuse(
            error, "--method", "use --method regularized, or leave that option out",
            "pulses identify linear and quadratic kernels only, so they cannot serve %s", obstacle);
    if (method != REGULARIZED && !obstacle)
        CF_TRY(cf_identify_pulses(study, method == PULSES, found, error));
    if (!found->method)
        CF_TRY(cf_identify_regularized(study, found, error));
    return cf_arena_check(study->arena, error);
}

static cf_status run(const cf_job *job, cf_result *result, cf_error *error)
{
    cf_study study;
    cf_identification found = {0};
    CF_TRY(cf_study_open(job, result, &study, error));
    CF_TRY(check_inputs(&study, error));
    CF_TRY(read_records(&study, &found, error));
    CF_TRY(identify(&study, &found, error));

    const cf_trial *chosen = &found.trials[found.chosen];
    cf_study_begin_model(&study, "volterra", chosen->held_out ? "converged" : "optimal");
    cf_json_set(&result->json, "method", json_string(found.method));
    cf_json_set(&result->json, "degree", json_integer((json_int_t)chosen->degree));
    cf_json_set(&result->json, found.form, json_incref(found.equations));
    CF_TRY(cf_study_finish_model(
        &study, cf_rms_error(chosen->fitted, found.measured, found.samples), error));
    CF_TRY(cf_volterra_report(&study, &found, error));
    return cf_args_has(job->args, "kernels") ? cf_volterra_tabulate(&study, error) : CF_OK;
}

const cf_method cf_volterra_method = {.name = "volterra", .options = options, .run = run};
