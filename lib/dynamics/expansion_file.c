/* An expansion in a model file. */
#include "dynamics/plant.h"
#include "dynamics/terms.h"

#include <math.h>

static json_t *interval_json(cf_interval interval)
{
    return json_pack("{soso}", "min", cf_json_number(interval.low), "max",
                     cf_json_number(interval.high));
}

static json_t *scaling_json(cf_scaling scaling)
{
    return json_pack("{soso}", "centre", cf_json_number(scaling.centre), "scale",
                     cf_json_number(scaling.scale));
}

static json_t *term_json(const cf_term *term)
{
    json_t *signals = json_array();
    for (size_t f = 0; f < term->degree; f++)
        cf_json_push(&signals, json_integer((json_int_t)term->signals[f]));
    return json_pack("{sosIso}", "signals", signals, "filter", (json_int_t)term->filter,
                     "coefficient", cf_json_number(term->coefficient));
}

json_t *cf_expansion_json(const cf_expansion *model)
{
    json_t *inputs = json_array();
    json_t *sections = json_array();
    json_t *terms = json_array();
    for (size_t i = 0; i < model->input_count; i++) {
        json_t *input = scaling_json(model->inputs[i]);
        cf_json_set(&input, "delay", json_integer((json_int_t)model->delays[i]));
        cf_json_push(&inputs, input);
    }
    for (size_t s = 0; s < model->basis.section_count; s++)
        cf_json_push(&sections,
                     cf_json_numbers(model->basis.sections[s].k, model->basis.sections[s].order));
    for (size_t j = 0; j < model->term_count; j++)
        cf_json_push(&terms, term_json(&model->terms[j]));
    return json_pack("{sosososososo}", "inputs", inputs, "output", scaling_json(model->output),
                     "saturation", interval_json(model->limits), "feedback",
                     cf_expansion_has_feedback(model) ? interval_json(model->feedback)
                                                      : json_null(),
                     "sections", sections, "terms", terms);
}

static cf_status load_scaling(const json_t *json, cf_scaling *scaling, cf_error *error)
{
    CF_TRY(cf_json_need_number(json, "centre", &scaling->centre, error));
    CF_TRY(cf_json_need_number(json, "scale", &scaling->scale, error));
    if (!(scaling->scale > 0))
        return cf_fail(error, CF_BAD_INPUT, "a 'scale' of the expansion is not positive");
    return CF_OK;
}

static cf_status load_end(const json_t *json, const char *key, double absent, double *end,
                          cf_error *error)
{
    *end = absent;
    return json_is_null(json_object_get(json, key)) ? CF_OK
                                                    : cf_json_need_number(json, key, end, error);
}

static cf_status load_interval(const json_t *json, cf_interval *interval, cf_error *error)
{
    CF_TRY(load_end(json, "min", -INFINITY, &interval->low, error));
    CF_TRY(load_end(json, "max", INFINITY, &interval->high, error));
    if (interval->low > interval->high)
        return cf_fail(error, CF_BAD_INPUT, "a 'min' of the expansion lies above its 'max'");
    return CF_OK;
}

static cf_status load_basis(const json_t *sections, cf_basis *basis, cf_error *error)
{
    bool sound = json_array_size(sections) > 0;
    for (size_t s = 0; s < json_array_size(sections) && sound; s++) {
        const json_t *values = json_array_get(sections, s);
        cf_section section = {.order = json_array_size(values)};
        sound = section.order == 1 || section.order == 2;
        for (size_t k = 0; k < section.order && sound; k++) {
            section.k[k] = json_number_value(json_array_get(values, k));
            sound = json_is_number(json_array_get(values, k)) && fabs(section.k[k]) < 1;
        }
        sound = sound && cf_basis_add(basis, section);
    }
    if (!sound)
        return cf_fail(error, CF_BAD_INPUT,
                       "'expansion.sections' must hold lists of one or two numbers between -1 and "
                       "1, with at most %d numbers in all",
                       CF_MAX_BASIS);
    return CF_OK;
}

static cf_status load_term(const json_t *json, const cf_expansion *model, cf_term *term,
                           cf_error *error)
{
    static const char *const paths[CF_MAX_DEGREE] = {"signals.0", "signals.1", "signals.2"};
    const json_t *signals = json_object_get(json, "signals");
    term->degree = json_array_size(signals);
    if (!json_is_array(signals) || term->degree > CF_MAX_DEGREE)
        return cf_fail(error, CF_BAD_INPUT, "a term's 'signals' must list at most %d numbers",
                       CF_MAX_DEGREE);
    const size_t last = cf_feedback_signal(model) - (model->feedback.low == model->feedback.high);
    for (size_t f = 0; f < CF_MAX_DEGREE && f < term->degree; f++)
        CF_TRY(cf_need_count(json, paths[f], f > 0 ? term->signals[f - 1] : 0, last,
                             &term->signals[f], error));
    CF_TRY(cf_need_count(json, "filter", cf_term_feedback(model, term) > 0, model->basis.size,
                         &term->filter, error));
    return cf_json_need_number(json, "coefficient", &term->coefficient, error);
}

static cf_status load_terms(const json_t *terms, cf_arena *arena, cf_expansion *model,
                            cf_error *error)
{
    model->term_count = json_array_size(terms);
    if (model->term_count == 0)
        return cf_fail(error, CF_BAD_INPUT, "'expansion.terms' must hold a list of terms");
    model->terms = CF_NEW(arena, cf_term, model->term_count);
    CF_TRY(cf_arena_check(arena, error));
    for (size_t j = 0; j < model->term_count; j++)
        CF_TRY(load_term(json_array_get(terms, j), model, &model->terms[j], error));
    return CF_OK;
}

cf_status cf_expansion_load(const json_t *root, size_t input_count, cf_arena *arena,
                            cf_expansion *model, cf_error *error)
{
    const json_t *json = json_object_get(root, "expansion");
    const json_t *inputs = json_object_get(json, "inputs");
    const json_t *feedback = json_object_get(json, "feedback");
    *model = (cf_expansion){.input_count = input_count};
    if (json_array_size(inputs) != input_count)
        return cf_fail(error, CF_BAD_INPUT, "'expansion.inputs' must have an entry for each input");
    for (size_t i = 0; i < input_count; i++) {
        const json_t *input = json_array_get(inputs, i);
        CF_TRY(load_scaling(input, &model->inputs[i], error));
        CF_TRY(cf_need_count(input, "delay", 0, CF_MAX_DELAY, &model->delays[i], error));
    }
    CF_TRY(load_scaling(json_object_get(json, "output"), &model->output, error));
    CF_TRY(load_interval(json_object_get(json, "saturation"), &model->limits, error));
    if (!json_is_null(feedback))
        CF_TRY(load_interval(feedback, &model->feedback, error));
    if (!isfinite(model->feedback.high - model->feedback.low))
        return cf_fail(error, CF_BAD_INPUT, "'expansion.feedback' must have both ends");
    CF_TRY(load_basis(json_object_get(json, "sections"), &model->basis, error));
    return load_terms(json_object_get(json, "terms"), arena, model, error);
}
