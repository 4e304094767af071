/* What every command's work looks like: a method takes a job and fills a result. It never prints
 * and never writes a file; the program and the public API do that, the same way for all. */
#ifndef CF_MODEL_METHOD_H
#define CF_MODEL_METHOD_H

#include "core/files.h"
#include "model/model.h"

typedef struct cf_job {
    const cf_args *args;
    const cf_table *const *tables; /* one joined table, or one for each run or record */
    size_t table_count;
    const cf_model *const *models;
    size_t model_count;
    const char *const *words; /* operands that are neither data nor models */
    size_t word_count;
    const char *const *operands; /* all of them as the user gave them, for the provenance */
    size_t operand_count;
    cf_arena *arena; /* for work; cf_method_run provides it, and releases it afterwards */
} cf_job;

typedef struct cf_named_table {
    const char *name;
    cf_table *table;
} cf_named_table;

typedef struct cf_result_file {
    const char *name; /* inside the output folder */
    const char *text;
} cf_result_file;

struct cf_result {
    cf_arena arena;
    json_t *json;     /* add keys with cf_json_set; with a `kind` it is also the model file */
    json_t *warnings; /* add with cf_warning_add; they are copied into `json` at the end */
    cf_doc doc;
    cf_named_table *tables;
    size_t table_count;
    cf_result_file *files;
    size_t file_count;
    bool limit_exceeded;   /* exit status 1 */
    const char *json_text; /* these two are rendered for callers of the public API */
    const char *text;
};

typedef struct cf_method {
    const char *name;
    const cf_option *options;
    cf_status (*run)(const cf_job *job, cf_result *result, cf_error *error);
    bool lets_may_hold_parameters;
} cf_method;

/* Runs a method, then adds the tables' warnings and the provenance to its result. */
cf_status cf_method_run(const cf_method *method, const cf_job *job, bool wants_figures,
                        cf_result **result, cf_error *error);

/* The table that a command prints as CSV, or writes with -o. */
#define CF_MAIN_TABLE "out"

/* Takes over `table` and returns it, or NULL. Any other table is named after its CF_OPTION_TABLE
 * option. */
cf_table *cf_result_add_table(cf_result *result, const char *name, cf_table *table);
const cf_table *cf_result_find_table(const cf_result *result, const char *name);

/* Adds a text file for the folder that -o names. Both strings are copied. */
void cf_result_add_file(cf_result *result, const char *name, const char *text);

/* Takes over `object` and adds its keys to the result's JSON: cf_model_json's, for one. */
void cf_result_merge(cf_result *result, json_t *object);

#endif
