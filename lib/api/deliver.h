/* The files that a result is written to, for the program and the public API alike. */
#ifndef CF_API_DELIVER_H
#define CF_API_DELIVER_H

#include "model/method.h"

/* What --out names. */
typedef enum cf_out_kind { CF_OUT_JSON, CF_OUT_TABLE, CF_OUT_FOLDER } cf_out_kind;

/* --out and --json. */
const cf_option *cf_out_options(cf_out_kind kind);

/* The path of --out, or NULL when there is none or it names standard output. */
const char *cf_out_path(const cf_args *args);

cf_status cf_result_need_table(const cf_result *result, const char *name, const cf_table **table,
                               cf_error *error);

/* Stages every file that the job's options ask for, and lets none replace one of its inputs.
 * `notes` is an array for warnings about the files. */
cf_status cf_result_stage(const cf_result *result, const cf_job *job, cf_out_kind kind,
                          cf_outputs *outputs, json_t **notes, cf_error *error);

#endif
