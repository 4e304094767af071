/* Running one command: operands in; files and printed results out. */
#include "invocation.h"

#include "io/io.h"
#include "model/catalog.h"
#include "report/report.h"
#include "terminal.h"

#include <string.h>

typedef struct sorted_operands {
    const char **data;
    size_t data_count;
    const char **models;
    size_t model_count;
} sorted_operands;

static cf_status refuse_usage(const command *chosen, const char *fault, cf_error *error)
{
    cf_error_set(error, CF_BAD_INPUT, "%s %s", chosen->name, fault);
    cf_error_advise(error, "usage: corrfit %s %s [OPTION...]; --help shows an example",
                    chosen->name, chosen->operands);
    return CF_BAD_INPUT;
}

/* Data and models are told apart by what they are, so their order is forgiven. Where none looks
 * like a model, the position decides, and opening it gives the right message. */
static bool is_model(const invocation *call, size_t index, bool any_model)
{
    if (call->command->takes == TAKES_MODEL_DATA && !any_model)
        return index == 0 && call->operand_count > 1;
    if (call->command->takes == TAKES_DATA_MODELS && !any_model)
        return index > 0 && index + 1 == call->operand_count;
    if (call->command->takes == TAKES_MODEL_DATA || call->command->takes == TAKES_DATA_MODELS)
        return cf_names_model(call->operands[index]);
    return call->command->takes == TAKES_MODELS;
}

static cf_status sort_operands(const invocation *call, cf_arena *arena, sorted_operands *sorted,
                               cf_error *error)
{
    const command *chosen = call->command;
    bool needs_model = takes_models(chosen);
    *sorted = (sorted_operands){.data = CF_NEW(arena, const char *, call->operand_count),
                                .models = CF_NEW(arena, const char *, call->operand_count)};
    CF_TRY(cf_arena_check(arena, error));
    bool any_model = false;
    for (size_t i = 0; needs_model && i < call->operand_count; i++)
        any_model = any_model || cf_names_model(call->operands[i]);
    for (size_t i = 0; i < call->operand_count; i++) {
        if (is_model(call, i, any_model))
            sorted->models[sorted->model_count++] = call->operands[i];
        else if (reads_data(chosen))
            sorted->data[sorted->data_count++] = call->operands[i];
    }
    if (chosen->takes == TAKES_NOTHING && call->operand_count > 0)
        return refuse_usage(
            chosen, cf_arena_printf(arena, "takes only options, not '%s'", call->operands[0]),
            error);
    bool needs_data = reads_data(chosen) && (chosen->takes != TAKES_DATA_MODELS || !any_model);
    if (needs_data && sorted->data_count == 0)
        return refuse_usage(chosen, "needs a data file, or - for standard input", error);
    if (needs_model && sorted->model_count == 0)
        return refuse_usage(chosen, "needs a model", error);

    return CF_OK;
}

/* Models come after the data, because a catalogue entry or topic adapts to the columns there. */
static cf_status load_models(const invocation *call, const sorted_operands *sorted, cf_table *data,
                             cf_arena *arena, cf_job *job, cf_error *error)
{
    const cf_model **models = NULL;
    for (size_t i = 0; i < sorted->model_count; i++) {
        const char **specs;
        size_t count;
        CF_TRY(cf_catalog_expand(sorted->models[i], &call->args, data, arena, &specs, &count,
                                 data ? &data->warnings : NULL, error));
        for (size_t j = 0; j < count; j++) {
            cf_model *model;
            CF_TRY(cf_model_load(specs[j], &call->args, data, &model, error));
            model = cf_model_own(arena, model);
            models = cf_arena_grow(arena, models, job->model_count, sizeof(cf_model *));
            CF_TRY(cf_arena_check(arena, error));
            models[job->model_count++] = model;
        }
    }
    job->models = models;
    if (call->command->takes == TAKES_MODEL_DATA && job->model_count > 1)
        return refuse_usage(call->command, "takes one model", error);
    return CF_OK;
}

static cf_status load_job(const invocation *call, const sorted_operands *sorted, cf_arena *arena,
                          cf_job *job, cf_error *error)
{
    size_t files_each = call->command->takes == TAKES_RECORDS ? 1 : sorted->data_count;
    const cf_table **tables = CF_NEW(arena, const cf_table *, sorted->data_count);
    *job = (cf_job){.args = &call->args,
                    .tables = tables,
                    .words = call->operands,
                    .word_count = call->command->takes == TAKES_WORDS ? call->operand_count : 0,
                    .operands = call->operands,
                    .operand_count = call->operand_count};
    CF_TRY(cf_arena_check(arena, error));
    cf_table *table = NULL;
    for (size_t i = 0; i < sorted->data_count; i += files_each) {
        CF_TRY(cf_table_load(sorted->data + i, files_each, &call->args,
                             call->command->method->lets_may_hold_parameters, &table, error));
        tables[job->table_count++] = cf_table_own(arena, table);
        CF_TRY(cf_arena_check(arena, error));
    }
    return load_models(call, sorted, table, arena, job, error);
}

static cf_status print_result(const invocation *call, const cf_result *result, cf_arena *arena,
                              cf_error *error)
{
    const command *chosen = call->command;
    bool to_stdout = cf_args_has(&call->args, "out") && !cf_out_path(&call->args);
    bool as_json = cf_args_has(&call->args, "json") || (to_stdout && chosen->gives == GIVES_JSON);
    bool as_table = to_stdout || (chosen->gives == GIVES_TABLE && !cf_out_path(&call->args));
    cf_text text = {0};
    if (as_json)
        cf_json_print(&text, result->json);
    else if (!chosen->quiet)
        cf_doc_print(&result->doc, &text);
    const char *printed = cf_text_finish(&text, arena);
    CF_TRY(cf_arena_check(arena, error));
    if (as_json || !as_table || result->file_count > 0)
        return print_output(printed, error);
    const cf_table *table;
    CF_TRY(cf_result_need_table(result, CF_MAIN_TABLE, &table, error));
    CF_TRY(unless_reader_left(cf_table_print(table, stdout, "standard output", error)));
    fputs(printed, stderr);
    return CF_OK;
}

/* Files appear last, once nothing else can fail. */
static cf_status deliver(const invocation *call, const cf_job *job, const cf_result *result,
                         cf_outputs *outputs, cf_error *error)
{
    json_t *notes = json_array();
    cf_status status =
        cf_result_stage(result, job, out_kind_of(call->command), outputs, &notes, error);
    if (status == CF_OK)
        status = cf_progress_report(call->args.progress, "writing", 1, error);
    clear_progress();
    if (status == CF_OK)
        status = print_result(call, result, &outputs->arena, error);
    if (status == CF_OK) {
        print_warnings(result->warnings);
        print_warnings(notes);
        status = cf_outputs_commit(outputs, error);
    }
    json_decref(notes);
    return status;
}

cf_status carry_out(const invocation *call, bool *limit_exceeded, cf_error *error)
{
    cf_arena arena = {0};
    cf_outputs outputs = {0};
    cf_result *result = NULL;
    sorted_operands sorted;
    cf_job job;
    cf_status status = sort_operands(call, &arena, &sorted, error);
    if (status == CF_OK)
        status = load_job(call, &sorted, &arena, &job, error);
    if (status == CF_OK)
        status = cf_method_run(call->command->method, &job, cf_report_wants_figures(&call->args),
                               &result, error);
    if (status == CF_OK) {
        defer_interrupts(true);
        status = deliver(call, &job, result, &outputs, error);
        *limit_exceeded = *limit_exceeded || result->limit_exceeded;
    }
    cf_outputs_release(&outputs);
    defer_interrupts(false);
    cf_result_free(result);
    cf_arena_release(&arena);
    return status;
}
