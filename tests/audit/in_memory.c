#include "audit/in_memory.h"

#include "audit/audit.h"

json_t *audit_table(const cf_table *table, const char *const *models, const char *const *options)
{
    enum { MOST_MODELS = 4 };
    cf_arena arena = {0};
    cf_args args = {0};
    cf_error error;
    const cf_option *const tables[] = {cf_audit_method.options, NULL};
    assert_ok(cf_args_parse(&args, &arena, tables, options, &error), &error);
    const cf_model *loaded[MOST_MODELS];
    size_t count = 0;
    for (; count < MOST_MODELS && models[count]; count++) {
        cf_model *model = NULL;
        assert_ok(cf_model_load(models[count], &args, table, &model, &error), &error);
        loaded[count] = cf_model_own(&arena, model);
    }
    cf_job job = {
        .args = &args, .tables = &table, .table_count = 1, .models = loaded, .model_count = count};
    cf_result *result = NULL;
    assert_ok(cf_method_run(&cf_audit_method, &job, false, &result, &error), &error);
    json_t *json = json_incref(result->json);
    cf_result_free(result);
    cf_arena_release(&arena);
    return json;
}
