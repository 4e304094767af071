/* Any text as a model file: it is refused, or it loads and can be described, run and emitted. */
#include "emit/emit.h"
#include "model/eval.h"

#include <stdint.h>

static void try_method(const cf_method *method, const cf_model *model, const cf_table *table)
{
    cf_args args = {0};
    cf_job job = {.args = &args,
                  .tables = &table,
                  .table_count = table != NULL,
                  .models = &model,
                  .model_count = 1};
    cf_result *result;
    cf_error error;
    (void)cf_method_run(method, &job, false, &result, &error);
    cf_result_free(result);
}

/* A few rows with a column for each of the model's inputs, in the model's own units. */
static cf_table *table_for(const cf_model *model, cf_arena *arena)
{
    static const double rising[] = {300, 400, 500, 600};
    cf_table *table = cf_table_own(arena, cf_table_create(CF_COUNT(rising)));
    for (size_t i = 0; table && i < model->input_count; i++)
        cf_table_add_numbers(table, model->inputs[i].name, model->inputs[i].unit, rising);
    if (table && !cf_table_find(table, "time"))
        cf_table_add_numbers(table, "time", "s", rising);
    return table;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    cf_arena arena = {0};
    cf_error error;
    json_t *json;
    cf_model *model = NULL;
    const char *text = cf_arena_slice(&arena, (const char *)data, size);
    if (cf_model_parse_json(text, size, "fuzz.json", &arena, &json, &error) == CF_OK &&
        cf_model_from_json(json, "fuzz.json", &model, &error) == CF_OK) {
        try_method(&cf_eval_method, model, table_for(model, &arena));
        try_method(&cf_emit_method, model, NULL);
    }
    cf_model_free(model);
    cf_arena_release(&arena);
    return 0;
}
