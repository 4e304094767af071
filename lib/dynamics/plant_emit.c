#include "dynamics/plant_emit.h"

#include "dynamics/series.h"

#include <math.h>
#include <string.h>

enum { RESET, SETTLE, STEP };
enum { FEWEST_CALLS = 48, MOST_CALLS = 600 };

static void declare_state(cf_code *code, size_t rings, const cf_code_item *members, size_t count)
{
    cf_code_item *all = CF_NEW(&code->arena, cf_code_item, count + 3);
    size_t shared = 0;
    if (!all)
        return;
    all[shared++] = (cf_code_item){"started", CF_CODE_INT, .meaning = "0 until the start is known"};
    if (rings > 0) {
        all[shared++] =
            (cf_code_item){"newest", CF_CODE_INT, .meaning = "the last sample's place in a ring"};
        all[shared++] = (cf_code_item){"past", CF_CODE_DOUBLE, rings,
                                       .meaning = "a ring for each input's delay"};
    }
    memcpy(all + shared, members, count * sizeof *members);
    cf_code_state(code, "All that the model remembers. Copy it to go back to an earlier time.", all,
                  shared + count);
}

void cf_plant_declare(const cf_model *model, cf_code *code, size_t rings,
                      const cf_code_item *members, size_t count)
{
    const cf_plant *plant = model->state;
    declare_state(code, rings, members, count);
    const cf_code_item state = {"state", CF_CODE_STATE, .written = true};
    cf_code_function reset = {"reset", NULL, CF_CODE_VOID, &state, 1, NULL, NULL};
    reset.comment = plant->starts_at_first_row
                        ? "Call this first. The model then starts from the steady state of the "
                          "inputs of its first step."
                        : "Call this first. It puts the model at its steady operating point.";
    cf_code_declare(code, reset);
    cf_code_function settle = {.suffix = "settle", .returns = CF_CODE_VOID};
    settle.comment = "In place of a reset: puts the model at the steady state of these inputs.";
    cf_code_take_inputs(code, &settle, &state, NULL);
    cf_code_declare(code, settle);
    cf_code_function step = {.suffix = "step", .returns = CF_CODE_REAL};
    step.comment = cf_arena_printf(
        &code->arena, "Takes the inputs of one sample and returns its output. Call it once %s.",
        plant->time_name
            ? cf_arena_printf(&code->arena, "every %s",
                              cf_quantity(&code->arena, plant->step, 9, plant->time_unit))
            : "for each row of the records that the model came from");
    cf_code_take_inputs(code, &step, &state, NULL);
    cf_code_declare(code, step);
    cf_plant_table(code, "operating_point", plant->operating_inputs, plant->input_count, 0);
}

void cf_plant_table(cf_code *code, const char *suffix, const double *values, size_t count,
                    size_t columns)
{
    cf_code_array(code, &code->source, CF_CODE_DOUBLE,
                  cf_arena_printf(&code->arena, "%s_%s", code->closure->name, suffix), values,
                  count, columns);
}

const char *cf_plant_count(cf_code *code, size_t count)
{
    return cf_arena_printf(&code->arena, "%zu", count);
}

/* Levels within each input's range, each held for a few samples. */
static void fill_example(const cf_model *model, const cf_record *record)
{
    const cf_plant *plant = model->state;
    for (size_t t = 0; t < record->length; t++) {
        record->time[t] = (double)t * plant->step;
        for (size_t i = 0; i < plant->input_count; i++) {
            const cf_variable *input = &model->inputs[i];
            const size_t level = t / (5 + 2 * i) + i;
            const double share = 0.5 + 0.4 * sin(2.4 * (double)level + 1);
            record->inputs[i][t] =
                isfinite(input->max - input->min)
                    ? input->min + share * (input->max - input->min)
                    : fmin(fmax(plant->operating_inputs[i] + share, input->min), input->max);
        }
    }
}

/* The error that a float interface adds, over the largest output. */
static cf_status measure_float_loss(const cf_plant *plant, const double *before, cf_code *code,
                                    const cf_record *record, cf_error *error)
{
    double *rounded = CF_NEW(&code->arena, double, record->length);
    CF_TRY(cf_code_check(code, error));
    for (size_t i = 0; i < plant->input_count; i++)
        for (size_t t = 0; t < record->length; t++)
            record->inputs[i][t] = (float)record->inputs[i][t];
    CF_TRY(cf_plant_run_from(plant, before, record, rounded, error));
    const cf_summary output = cf_summary_of(record->output, record->length);
    double loss = 0;
    for (size_t t = 0; t < record->length; t++)
        loss = fmax(loss, fabs((float)rounded[t] - record->output[t]));
    code->closure->float_loss = loss > 0 ? loss / fmax(output.max, -output.min) : 0;
    return CF_OK;
}

static cf_status add_examples(const cf_model *model, cf_code *code, cf_error *error)
{
    const cf_plant *plant = model->state;
    const cf_closure *closure = code->closure;
    const size_t inputs = plant->input_count;
    const size_t calls =
        FEWEST_CALLS + (plant->memory / 2 < MOST_CALLS ? plant->memory / 2 : MOST_CALLS);
    const double *before = plant->starts_at_first_row ? NULL : plant->operating_inputs;
    const cf_record record = cf_record_new(&code->arena, calls, inputs);
    double *given = CF_NEW(&code->arena, double, calls *inputs);
    double *expected = CF_NEW(&code->arena, double, calls);
    CF_TRY(cf_code_check(code, error));
    fill_example(model, &record);
    CF_TRY(cf_plant_run_from(plant, before, &record, record.output, error));
    for (size_t t = 0; t < calls; t++) {
        for (size_t i = 0; i < inputs; i++)
            given[t * inputs + i] = cf_code_host_value(&closure->inputs[i], record.inputs[i][t]);
        expected[t] = cf_code_host_value(&closure->output, record.output[t]);
        if (!isfinite(expected[t]))
            return cf_refuse(error, model->label, NULL, "the model overflows within its own range");
    }
    CF_TRY(measure_float_loss(plant, before, code, &record, error));
    cf_code_add_example(code, (cf_code_example){.function = closure->functions[RESET], .calls = 1});
    cf_code_add_example(code, (cf_code_example){.function = closure->functions[STEP],
                                                .calls = calls,
                                                .given = given,
                                                .expected = expected,
                                                .tolerance = code->options.single
                                                                 ? 1e-5 + 10 * closure->float_loss
                                                                 : 1e-10});
    return cf_code_check(code, error);
}

cf_status cf_plant_define(const cf_model *model, cf_code *code, cf_error *error)
{
    const cf_plant *plant = model->state;
    const char *name = code->closure->name;
    cf_text gather = {0};
    for (size_t i = 0; i < plant->input_count; i++)
        cf_code_line(&gather, 4, "%s_inputs[%zu] = %s;", name, i, cf_code_input(code, i));
    const char *statements = cf_text_finish(&gather, &code->arena);
    const char *advance = cf_arena_printf(&code->arena, "%s_advance(state, %s_inputs)", name, name);
    cf_code_template(code, &code->source, "dynamics/plant.c",
                     (const char *const[]){"inputs", cf_plant_count(code, plant->input_count),
                                           "started", plant->starts_at_first_row ? "0" : "1",
                                           "gather",
                                           cf_trim(&code->arena, statements, strlen(statements)),
                                           "output", cf_code_output(code, advance), NULL});
    code->closure->honoured = CF_HONOURS_SI | CF_HONOURS_CLAMP | CF_HONOURS_FLOAT;
    CF_TRY(cf_code_check(code, error));
    return add_examples(model, code, error);
}
