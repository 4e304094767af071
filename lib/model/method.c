#include "model/method.h"

#include <stdlib.h>
#include <string.h>

void cf_result_free(cf_result *result)
{
    if (!result)
        return;
    json_decref(result->json);
    json_decref(result->warnings);
    cf_doc_release(&result->doc);
    cf_arena_release(&result->arena);
    free(result);
}

cf_table *cf_result_add_table(cf_result *result, const char *name, cf_table *table)
{
    table = cf_table_own(&result->arena, table);
    cf_named_table *tables =
        cf_arena_grow(&result->arena, result->tables, result->table_count, sizeof *tables);
    if (!table || !tables)
        return NULL;
    result->tables = tables;
    tables[result->table_count++] = (cf_named_table){cf_arena_string(&result->arena, name), table};
    return table;
}

const cf_table *cf_result_find_table(const cf_result *result, const char *name)
{
    for (size_t i = 0; i < result->table_count; i++)
        if (strcmp(result->tables[i].name, name) == 0)
            return result->tables[i].table;
    return NULL;
}

void cf_result_add_file(cf_result *result, const char *name, const char *text)
{
    cf_arena *arena = &result->arena;
    cf_result_file *files = cf_arena_grow(arena, result->files, result->file_count, sizeof *files);
    if (!files)
        return;
    result->files = files;
    files[result->file_count++] =
        (cf_result_file){cf_arena_string(arena, name), cf_arena_string(arena, text)};
}

void cf_result_merge(cf_result *result, json_t *object)
{
    result->arena.failed |= json_object_update_new(result->json, object) != 0;
}

/* Adds a word as a POSIX shell would need it written. */
static void add_word(cf_text *command, const char *word)
{
    const char *plain = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-+=%/.,:@";
    bool quoted = !*word || word[strspn(word, plain)];
    cf_text_add(command, quoted ? " '" : " ");
    for (; *word; word++)
        cf_text_add_bytes(command, *word == '\'' ? "'\\''" : word, *word == '\'' ? 4 : 1);
    cf_text_add(command, quoted ? "'" : "");
}

/* The command that repeats the work. Where the result goes is left out, so that a result has the
 * same bytes wherever it is written. */
static const char *command_of(const cf_method *method, const cf_job *job)
{
    cf_text command = {0};
    cf_text_printf(&command, "corrfit %s", method->name);
    for (size_t i = 0; i < job->operand_count; i++)
        add_word(&command, job->operands[i]);
    for (size_t i = 0; i < job->args->count; i++) {
        const cf_arg *arg = &job->args->items[i];
        if (arg->option->flags & (CF_OPTION_OUTPUT | CF_OPTION_TABLE | CF_OPTION_VIEW))
            continue;
        cf_text_printf(&command, " --%s", arg->option->name);
        if (arg->option->value)
            add_word(&command, arg->value);
    }
    return cf_text_finish(&command, job->arena);
}

static json_t *provenance_of(const cf_method *method, const cf_job *job)
{
    json_t *data = json_array();
    for (size_t t = 0; t < job->table_count; t++) {
        for (size_t s = 0; s < job->tables[t]->source_count; s++) {
            const cf_source *source = &job->tables[t]->sources[s];
            cf_json_push(&data, json_pack("{soso}", "name", cf_json_string(source->path), "sha256",
                                          cf_json_string(source->sha256)));
        }
    }
    return json_pack("{sossso}", "command", cf_json_string(command_of(method, job)), "version",
                     CF_VERSION, "data", data);
}

static bool lost_memory(const cf_job *job, const cf_result *result)
{
    bool lost = !result->json || !result->warnings || result->arena.failed ||
                result->doc.arena.failed || job->arena->failed;
    for (size_t i = 0; i < result->table_count; i++)
        lost = lost || result->tables[i].table->arena.failed;
    return lost;
}

static cf_status fill_result(const cf_method *method, const cf_job *job, cf_result *result,
                             cf_error *error)
{
    result->json = json_object();
    result->warnings = json_array();
    for (size_t t = 0; t < job->table_count; t++)
        cf_warnings_repeat(&result->warnings, job->tables[t]->warnings);
    if (lost_memory(job, result))
        return cf_no_memory(error);
    cf_status status = method->run(job, result, error);
    if (status == CF_OK) {
        cf_json_set(&result->json, "warnings", json_incref(result->warnings));
        cf_json_set(&result->json, "provenance", provenance_of(method, job));
    }
    /* Whatever went wrong after an allocation was refused is a consequence of that. */
    return lost_memory(job, result) ? cf_no_memory(error) : status;
}

cf_status cf_method_run(const cf_method *method, const cf_job *job, bool wants_figures,
                        cf_result **result, cf_error *error)
{
    *result = calloc(1, sizeof **result);
    if (!*result)
        return cf_no_memory(error);
    (*result)->doc.wants_figures = wants_figures;
    cf_arena work = {0};
    cf_job with_arena = *job;
    with_arena.arena = &work;
    cf_status status = fill_result(method, &with_arena, *result, error);
    cf_arena_release(&work);
    if (status != CF_OK) {
        cf_result_free(*result);
        *result = NULL;
    }
    return status;
}
