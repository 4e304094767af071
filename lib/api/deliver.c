#include "api/deliver.h"

#include "io/io.h"
#include "report/report.h"

#include <string.h>

const cf_option *cf_out_options(cf_out_kind kind)
{
    static const char json_help[] = "print the result as one JSON object";
    static const cf_option tables[][3] = {
        [CF_OUT_JSON] = {{"out", "FILE", CF_OPTION_OUTPUT,
                          "write the result as JSON; for a model this is its file"},
                         {"json", NULL, CF_OPTION_VIEW, json_help}},
        [CF_OUT_TABLE] = {{"out", "FILE", CF_OPTION_OUTPUT,
                           "write the table as CSV, or as HDF5 if FILE ends in .h5"},
                          {"json", NULL, CF_OPTION_VIEW, json_help}},
        [CF_OUT_FOLDER] = {
            {"out", "DIR", CF_OPTION_OUTPUT, "the folder for the files (default: the current one)"},
            {"json", NULL, CF_OPTION_VIEW, json_help}}};
    return tables[kind];
}

const char *cf_out_path(const cf_args *args)
{
    const char *out = cf_args_text(args, "out");
    return out && strcmp(out, "-") != 0 ? out : NULL;
}

/* Everything that was read, whole or as "file:part". */
static cf_status protect_inputs(const cf_job *job, cf_outputs *outputs, cf_error *error)
{
    cf_arena *arena = &outputs->arena;
    const char **paths = CF_NEW(arena, const char *, 2 * job->operand_count + job->args->count);
    CF_TRY(cf_arena_check(arena, error));
    outputs->inputs = paths;
    for (size_t i = 0; i < job->operand_count; i++) {
        const char *operand = job->operands[i];
        const char *colon = strrchr(operand, ':');
        paths[outputs->input_count++] = operand;
        if (colon)
            paths[outputs->input_count++] =
                cf_arena_slice(arena, operand, (size_t)(colon - operand));
    }
    for (size_t i = 0; i < job->args->count; i++)
        if (job->args->items[i].option->flags & CF_OPTION_INPUT)
            paths[outputs->input_count++] = job->args->items[i].value;
    return cf_arena_check(arena, error);
}

cf_status cf_result_need_table(const cf_result *result, const char *name, const cf_table **table,
                               cf_error *error)
{
    *table = cf_result_find_table(result, name);
    if (*table)
        return CF_OK;
    return cf_fail(error, CF_BAD_INPUT, "with these options there is no table for --%s", name);
}

static cf_status stage_table(const cf_result *result, const char *name, const char *path,
                             cf_outputs *outputs, cf_error *error)
{
    const cf_table *table;
    CF_TRY(cf_result_need_table(result, name, &table, error));
    return cf_table_stage(table, path, outputs, error);
}

static cf_status stage_json(const cf_result *result, const char *path, cf_outputs *outputs,
                            cf_error *error)
{
    cf_text text = {0};
    cf_json_print(&text, result->json);
    cf_status status = text.failed ? cf_no_memory(error)
                                   : cf_outputs_add(outputs, path, text.bytes, text.length, error);
    cf_text_free(&text);
    return status;
}

static cf_status stage_folder(const cf_result *result, const char *folder, cf_outputs *outputs,
                              cf_error *error)
{
    for (size_t i = 0; i < result->file_count; i++) {
        const cf_result_file *file = &result->files[i];
        const char *path = cf_arena_printf(&outputs->arena, "%s/%s", folder, file->name);
        CF_TRY(cf_arena_check(&outputs->arena, error));
        CF_TRY(cf_outputs_add(outputs, path, file->text, strlen(file->text), error));
    }
    return CF_OK;
}

cf_status cf_result_stage(const cf_result *result, const cf_job *job, cf_out_kind kind,
                          cf_outputs *outputs, json_t **notes, cf_error *error)
{
    const char *out = cf_out_path(job->args);
    CF_TRY(protect_inputs(job, outputs, error));
    for (size_t i = 0; i < job->args->count; i++) {
        const cf_arg *arg = &job->args->items[i];
        if (arg->option->flags & CF_OPTION_TABLE)
            CF_TRY(stage_table(result, arg->option->name, arg->value, outputs, error));
    }
    if (kind == CF_OUT_FOLDER || result->file_count > 0)
        CF_TRY(stage_folder(result, out ? out : ".", outputs, error));
    else if (out && kind == CF_OUT_JSON)
        CF_TRY(stage_json(result, out, outputs, error));
    else if (out)
        CF_TRY(stage_table(result, CF_MAIN_TABLE, out, outputs, error));
    return cf_report_stage(result, job->args, outputs, notes, error);
}
