/* The step kind of model. */
#include "dynamics/lags.h"

#include "core/number.h"
#include "dynamics/plant_emit.h"

#include <math.h>
#include <string.h>

/* Generated code keeps one value for each step of the delay. */
enum { LONGEST_RING = 1000000 };

static cf_status need_positive(const json_t *json, const char *path, double *value, cf_error *error)
{
    CF_TRY(cf_json_need_number(json, path, value, error));
    if (!(*value > 1e-100 && *value < 1e100))
        return cf_fail(error, CF_BAD_INPUT, "the key '%s' must hold a positive number", path);
    return CF_OK;
}

static cf_status load_shape(const json_t *json, cf_lags *lags, cf_error *error)
{
    double first = 0;
    double second = 0;
    if (cf_json_at(json, "parameters.damping")) {
        CF_TRY(need_positive(json, "parameters.natural_frequency.value", &first, error));
        CF_TRY(need_positive(json, "parameters.damping.value", &second, error));
        lags->sum = 2 * second / first;
        lags->product = 1 / (first * first);
        return CF_OK;
    }
    CF_TRY(need_positive(json, "parameters.time_constant.value", &first, error));
    if (cf_json_at(json, "parameters.second_time_constant"))
        CF_TRY(need_positive(json, "parameters.second_time_constant.value", &second, error));
    lags->sum = first + second;
    lags->product = first * second;
    return CF_OK;
}

static cf_status load(cf_model *model, cf_error *error)
{
    const json_t *json = model->json;
    cf_step_model *step = model->state = CF_NEW(&model->arena, cf_step_model, 1);
    const char *timing = NULL;
    CF_TRY(cf_arena_check(&model->arena, error));
    CF_TRY(cf_plant_load(model, &step->plant, error));
    CF_TRY(cf_json_need_number(json, "parameters.gain.value", &step->lags.gain, error));
    CF_TRY(cf_json_need_number(json, "parameters.delay.value", &step->lags.delay, error));
    CF_TRY(cf_json_need_string(json, "input_acts", &timing, error));
    CF_TRY(load_shape(json, &step->lags, error));
    step->lags.early = strcmp(timing, "up-to-its-row") == 0;
    if (!step->lags.early && strcmp(timing, "from-its-row") != 0)
        return cf_fail(error, CF_BAD_INPUT, "'input_acts' must be from-its-row or up-to-its-row");
    if (model->input_count != 1 || step->lags.delay < 0)
        return cf_fail(error, CF_BAD_INPUT, "a step model has one input, and no negative delay");
    step->plant.is_linear = step->plant.takes_any_step = true;
    step->plant.equations = step;
    step->plant.run = cf_step_model_run;
    return CF_OK;
}

static void describe(const cf_model *model, cf_doc *doc)
{
    const cf_lags *lags = &((const cf_step_model *)model->state)->lags;
    cf_arena *arena = &doc->arena;
    const char *slow = cf_arena_printf(arena, "(%s s + 1)", cf_rounded(cf_lags_slow(lags), 6).text);
    const char *denominator =
        lags->product == 0 ? slow
        : cf_lags_oscillate(lags)
            ? cf_arena_printf(arena, "(%s s^2 + %s s + 1)", cf_rounded(lags->product, 6).text,
                              cf_rounded(lags->sum, 6).text)
            : cf_arena_printf(arena, "(%s (%s s + 1))", slow,
                              cf_rounded(cf_lags_fast(lags), 6).text);
    const char *delay = lags->delay > 0
                            ? cf_arena_printf(arena, " exp(-%s s)", cf_rounded(lags->delay, 6).text)
                            : "";
    cf_doc_verbatim(doc, "%s(s) / %s(s) = %s%s / %s", model->output.name, model->inputs[0].name,
                    cf_rounded(lags->gain, 6).text, delay, denominator);
    cf_plant_describe(model, doc);
    cf_doc_field(doc, "an input acts", "%s",
                 lags->early ? "over the interval that ends at its row"
                             : "from its row to the next");
}

static cf_status emit(const cf_model *model, cf_code *code, cf_error *error)
{
    const cf_step_model *step = model->state;
    const double interval = step->plant.step;
    const double whole = floor(step->lags.delay / interval);
    if (whole > LONGEST_RING)
        return cf_refuse(error, model->label, "fit the model again with a longer --step",
                         "the delay spans more than %d time steps", LONGEST_RING);
    const double part = fmin(fmax(step->lags.delay - whole * interval, 0), interval);
    const size_t ring = (size_t)whole + (step->lags.early ? 2 : 3);
    const cf_code_item members[] = {
        {"lag", CF_CODE_DOUBLE, 2, .meaning = "the lagged input, and its rate of change"}};
    cf_plant_declare(model, code, ring, members, CF_COUNT(members));
    for (int after = 0; after <= 1; after++) {
        double transition[2][2];
        cf_lags_transition(&step->lags, after ? interval - part : part, transition);
        const double values[] = {transition[0][0], transition[0][1], transition[1][0],
                                 transition[1][1]};
        cf_plant_table(code, after ? "after" : "before", values, CF_COUNT(values), 2);
    }
    cf_code_template(code, &code->source, "dynamics/lags.c",
                     (const char *const[]){"ring", cf_plant_count(code, ring), "steady",
                                           cf_code_double(code, step->plant.operating_output),
                                           "gain", cf_code_double(code, step->lags.gain), NULL});
    return cf_plant_define(model, code, error);
}

const cf_model_kind cf_step_kind = {"step", load, cf_plant_predict, describe, emit};
