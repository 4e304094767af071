/* The Volterra kind of model. */
#include "dynamics/volterra.h"

#include "core/number.h"
#include "dynamics/plant_emit.h"

#include <math.h>
#include <string.h>

void cf_volterra_run_expansion(const void *expansion, const cf_record *record, double *output)
{
    cf_expansion_run(expansion, record, NULL, output);
}

static cf_status load_kernels(cf_model *model, cf_volterra_model *volterra, cf_error *error)
{
    cf_kernels *kernels = CF_NEW(&model->arena, cf_kernels, 1);
    CF_TRY(cf_arena_check(&model->arena, error));
    CF_TRY(cf_kernels_load(model->json, &volterra->plant, &model->arena, kernels, error));
    volterra->plant.equations = volterra->kernels = kernels;
    volterra->plant.run = cf_kernels_run;
    volterra->plant.is_linear = json_array_size(cf_json_at(model->json, "kernels.quadratic")) == 0;
    return CF_OK;
}

static cf_status load_expansion(cf_model *model, cf_volterra_model *volterra, cf_error *error)
{
    cf_expansion *expansion = CF_NEW(&model->arena, cf_expansion, 1);
    CF_TRY(cf_arena_check(&model->arena, error));
    CF_TRY(cf_expansion_load(model->json, model->input_count, &model->arena, expansion, error));
    volterra->plant.equations = volterra->expansion = expansion;
    volterra->plant.run = cf_volterra_run_expansion;
    volterra->plant.is_linear = volterra->degree == 1;
    return CF_OK;
}

static cf_status load(cf_model *model, cf_error *error)
{
    cf_volterra_model *volterra = model->state = CF_NEW(&model->arena, cf_volterra_model, 1);
    CF_TRY(cf_arena_check(&model->arena, error));
    CF_TRY(cf_plant_load(model, &volterra->plant, error));
    CF_TRY(cf_need_count(model->json, "degree", 1, CF_MAX_DEGREE, &volterra->degree, error));
    const bool has_kernels = json_object_get(model->json, "kernels");
    if (has_kernels == (json_object_get(model->json, "expansion") != NULL))
        return cf_fail(error, CF_BAD_INPUT,
                       "a Volterra model must have either 'kernels' or an 'expansion'");
    return has_kernels ? load_kernels(model, volterra, error)
                       : load_expansion(model, volterra, error);
}

static const char *duration(const cf_plant *plant, double samples, cf_arena *arena)
{
    return cf_quantity(arena, samples * plant->step, 3,
                       plant->time_name ? plant->time_unit : "rows");
}

static const char *poles_of(const cf_volterra_model *volterra, cf_arena *arena)
{
    const cf_basis *basis = &volterra->expansion->basis;
    cf_text list = {0};
    for (size_t s = 0; s < basis->section_count; s++) {
        const cf_section *section = &basis->sections[s];
        const cf_section *first = basis->sections;
        if (s > 0 && section->k[0] == first->k[0] && section->k[1] == first->k[1])
            break;
        cf_text_printf(&list, "%s%s", s ? ", " : "",
                       duration(&volterra->plant, cf_section_time_constant(section), arena));
        if (cf_section_period(section) > 0)
            cf_text_printf(&list, " (period %s)",
                           duration(&volterra->plant, cf_section_period(section), arena));
    }
    return cf_text_finish(&list, arena);
}

static void describe_expansion(const cf_model *model, cf_doc *doc)
{
    const cf_volterra_model *volterra = model->state;
    const cf_expansion *expansion = volterra->expansion;
    cf_arena *arena = &doc->arena;
    cf_doc_field(doc, "kernels", "degree %zu, %zu terms in %zu orthonormal filters%s",
                 volterra->degree, expansion->term_count, expansion->basis.size,
                 cf_expansion_has_feedback(expansion) ? ", with the output fed back" : "");
    cf_doc_field(doc, "filter time constants", "%s", poles_of(volterra, arena));
    for (size_t i = 0; i < model->input_count; i++)
        if (expansion->delays[i] > 0)
            cf_doc_field(doc, cf_arena_printf(arena, "delay of %s", model->inputs[i].name), "%s",
                         duration(&volterra->plant, (double)expansion->delays[i], arena));
    if (isfinite(expansion->limits.low))
        cf_doc_field(doc, "never below", "%s",
                     cf_quantity(arena, expansion->limits.low, 6, model->output.unit));
    if (isfinite(expansion->limits.high))
        cf_doc_field(doc, "never above", "%s",
                     cf_quantity(arena, expansion->limits.high, 6, model->output.unit));
}

static void describe(const cf_model *model, cf_doc *doc)
{
    const cf_volterra_model *volterra = model->state;
    if (volterra->expansion)
        describe_expansion(model, doc);
    else
        cf_doc_field(doc, "kernels", "degree %zu, lag by lag over %zu samples", volterra->degree,
                     volterra->plant.memory);
    cf_plant_describe(model, doc);
}

static const char *emit_quadratic(const cf_kernels *kernels, cf_code *code)
{
    const size_t memory = kernels->plant->memory;
    const char *name = code->closure->name;
    cf_text loops = {0};
    for (size_t a = 0; a < kernels->plant->input_count; a++)
        for (size_t b = a; b < kernels->plant->input_count; b++) {
            if (!kernels->quadratic[a][b])
                continue;
            const char *suffix = cf_arena_printf(&code->arena, "quadratic_%zu%zu", a + 1, b + 1);
            cf_plant_table(code, suffix, kernels->quadratic[a][b], memory * memory, memory);
            cf_code_line(&loops, 4, "for (lag = 0; lag < %zu; lag++)", memory);
            cf_code_line(&loops, 8,
                         "sum += state->past[%zu + lag] * %s_dot(%s_%s[lag], state->past + %zu);",
                         a * memory, name, name, suffix, b * memory);
        }
    const char *text = cf_text_finish(&loops, &code->arena);
    return cf_trim(&code->arena, text, strlen(text));
}

static void emit_kernels(const cf_model *model, const cf_kernels *kernels, cf_code *code)
{
    const cf_plant *plant = kernels->plant;
    const size_t lags = plant->input_count * plant->memory;
    const cf_code_item past = {"past", CF_CODE_DOUBLE, lags, .meaning = "the recent inputs"};
    cf_plant_declare(model, code, 0, &past, 1);
    cf_plant_table(code, "linear", kernels->linear[0], lags, plant->memory);
    const char *quadratic = emit_quadratic(kernels, code);
    cf_code_template(code, &code->source, "dynamics/kernels.c",
                     (const char *const[]){"inputs", cf_plant_count(code, plant->input_count),
                                           "memory", cf_plant_count(code, plant->memory),
                                           "quadratic", quadratic, "steady",
                                           cf_code_double(code, plant->operating_output), NULL});
}

/* The rows of the table of terms, those that reach the output directly first. */
static const char *term_rows(const cf_expansion *expansion, cf_code *code, size_t *direct)
{
    const size_t one = cf_feedback_signal(expansion) + 1;
    cf_text rows = {0};
    *direct = 0;
    for (int filtered = 0; filtered <= 1; filtered++)
        for (size_t j = 0; j < expansion->term_count; j++) {
            const cf_term *term = &expansion->terms[j];
            if ((term->filter > 0) != filtered)
                continue;
            *direct += !filtered;
            cf_text_printf(&rows, "%s    {%s, {%zu, %zu, %zu}, %zu}", rows.length ? ",\n" : "",
                           cf_code_double(code, term->coefficient),
                           term->degree > 0 ? term->signals[0] : one,
                           term->degree > 1 ? term->signals[1] : one,
                           term->degree > 2 ? term->signals[2] : one, term->filter);
        }
    return cf_text_finish(&rows, &code->arena);
}

static const char *limit_statement(cf_code *code, char beyond, double limit)
{
    const char *value = isfinite(limit) ? cf_code_double(code, limit) : NULL;
    return value ? cf_arena_printf(&code->arena, "if (output %c %s)\n        output = %s;", beyond,
                                   value, value)
                 : "";
}

static void emit_filters(const cf_expansion *expansion, cf_code *code)
{
    const size_t size = expansion->basis.size;
    cf_chain chain;
    double centres[CF_MAX_INPUTS];
    double scales[CF_MAX_INPUTS];
    for (size_t i = 0; i < expansion->input_count; i++) {
        centres[i] = expansion->inputs[i].centre;
        scales[i] = expansion->inputs[i].scale;
    }
    cf_basis_chain(&expansion->basis, &chain);
    cf_plant_table(code, "centre", centres, expansion->input_count, 0);
    cf_plant_table(code, "scale", scales, expansion->input_count, 0);
    cf_plant_table(code, "a", chain.a, size * size, size);
    cf_plant_table(code, "b", chain.b, size, 0);
    cf_code_comment(&code->source, 0, "The inverse of I - A.");
    cf_plant_table(code, "steady", chain.rest, size * size, size);
}

static void emit_expansion(const cf_model *model, const cf_expansion *expansion, cf_code *code)
{
    size_t ring = 1;
    size_t direct = 0;
    cf_text delays = {0};
    for (size_t i = 0; i < expansion->input_count; i++) {
        ring = expansion->delays[i] < ring ? ring : expansion->delays[i] + 1;
        cf_text_printf(&delays, "%s%zu", i ? ", " : "", expansion->delays[i]);
    }
    const cf_code_item members[] = {
        {"signals", CF_CODE_DOUBLE, cf_feedback_signal(expansion) + 2,
         .meaning = "the filtered inputs"},
        {"outer", CF_CODE_DOUBLE, expansion->basis.size, .meaning = "the filtered products"}};
    cf_plant_declare(model, code, expansion->input_count * ring, members, CF_COUNT(members));
    emit_filters(expansion, code);
    const char *rows = term_rows(expansion, code, &direct);
    /* clang-format off */
    const char *const values[] = {
        "inputs", cf_plant_count(code, expansion->input_count),
        "size", cf_plant_count(code, expansion->basis.size),
        "ring", cf_plant_count(code, ring),
        "delays", cf_text_finish(&delays, &code->arena),
        "terms", cf_plant_count(code, expansion->term_count),
        "direct", cf_plant_count(code, direct),
        "term_rows", rows,
        "centre", cf_code_double(code, expansion->output.centre),
        "scale", cf_code_double(code, expansion->output.scale),
        "feedback", cf_plant_count(code, cf_feedback_signal(expansion)),
        "feedback_low", cf_code_double(code, expansion->feedback.low),
        "feedback_high", cf_code_double(code, expansion->feedback.high),
        "floor", limit_statement(code, '<', expansion->limits.low),
        "ceiling", limit_statement(code, '>', expansion->limits.high),
        NULL};
    /* clang-format on */
    cf_code_template(code, &code->source, "dynamics/expansion.c", values);
}

static cf_status emit(const cf_model *model, cf_code *code, cf_error *error)
{
    const cf_volterra_model *volterra = model->state;
    if (volterra->kernels)
        emit_kernels(model, volterra->kernels, code);
    else
        emit_expansion(model, volterra->expansion, code);
    return cf_plant_define(model, code, error);
}

const cf_model_kind cf_volterra_kind = {"volterra", load, cf_plant_predict, describe, emit};
