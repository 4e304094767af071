/* The public functions that run a method. */
#include "api/deliver.h"
#include "audit/audit.h"
#include "average/average.h"
#include "average/bubbles.h"
#include "core/locale.h"
#include "dynamics/dynamics.h"
#include "emit/emit.h"
#include "fit/fit.h"
#include "kinetics/kinetics.h"
#include "model/catalog.h"
#include "model/eval.h"
#include "plan/grid.h"
#include "report/report.h"
#include "table/shape.h"

typedef struct request {
    const cf_method *method;
    cf_out_kind out;
    cf_list options;
    const cf_table *const *tables;
    size_t table_count;
    const cf_model *const *models;
    size_t model_count;
    bool needs_table;
    bool needs_model;
} request;

static cf_status check_operands(const request *asked, cf_error *error)
{
    bool has_tables = asked->table_count > 0 || !asked->needs_table;
    bool has_models = asked->model_count > 0 || !asked->needs_model;
    for (size_t i = 0; i < asked->table_count; i++)
        has_tables = has_tables && asked->tables[i];
    for (size_t i = 0; i < asked->model_count; i++)
        has_models = has_models && asked->models[i];
    if (has_tables && has_models)
        return CF_OK;
    return cf_fail(error, CF_BAD_INPUT, "%s needs a %s, and got none or NULL", asked->method->name,
                   has_tables ? "model" : "table");
}

static cf_status parse_options(const request *asked, cf_arena *arena, cf_args *args,
                               cf_error *error)
{
    const cf_option *accepted[7] = {cf_out_options(asked->out), cf_report_options};
    size_t count = 2;
    if (asked->method->options)
        accepted[count++] = asked->method->options;
    if (asked->table_count > 0)
        accepted[count++] = cf_shape_options;
    if (asked->table_count > 0 && asked->model_count > 0)
        accepted[count++] = cf_predict_options;
    if (cf_option_listed(asked->method->options, "model"))
        accepted[count++] = cf_catalog_options;
    return cf_args_parse(args, arena, accepted, asked->options, error);
}

/* Shaping works on copies, so that the caller's tables stay as they are. */
static cf_status shape_tables(const request *asked, cf_arena *arena, cf_job *job, cf_error *error)
{
    bool shapes = false;
    for (const cf_option *option = cf_shape_options; option->name; option++)
        shapes = shapes || cf_args_has(job->args, option->name);
    if (!shapes)
        return CF_OK;
    const cf_table **tables = CF_NEW(arena, const cf_table *, job->table_count);
    for (size_t i = 0; i < job->table_count; i++) {
        cf_table *copy =
            cf_table_own(arena, cf_table_take(job->tables[i], NULL, job->tables[i]->rows));
        CF_TRY(cf_arena_check(arena, error));
        CF_TRY(cf_table_shape(copy, job->args, asked->method->lets_may_hold_parameters, error));
        tables[i] = copy;
    }
    job->tables = tables;
    return CF_OK;
}

/* The files and models behind the handles, for the provenance and to keep outputs off them. */
static cf_status name_operands(cf_job *job, cf_arena *arena, cf_error *error)
{
    size_t count = job->model_count;
    for (size_t t = 0; t < job->table_count; t++)
        count += job->tables[t]->source_count;
    const char **operands = CF_NEW(arena, const char *, count);
    CF_TRY(cf_arena_check(arena, error));
    for (size_t t = 0; t < job->table_count; t++)
        for (size_t s = 0; s < job->tables[t]->source_count; s++)
            operands[job->operand_count++] = job->tables[t]->sources[s].path;
    for (size_t m = 0; m < job->model_count; m++)
        operands[job->operand_count++] = job->models[m]->label;
    job->operands = operands;
    return CF_OK;
}

static cf_status render(cf_result *result, cf_error *error)
{
    cf_text text = {0};
    cf_json_print(&text, result->json);
    result->json_text = cf_text_finish(&text, &result->arena);
    cf_doc_print(&result->doc, &text);
    result->text = cf_text_finish(&text, &result->arena);
    return cf_arena_check(&result->arena, error);
}

static cf_status serve(const request *asked, cf_arena *arena, cf_outputs *outputs,
                       cf_result **result, cf_error *error)
{
    cf_args args = {0};
    cf_job job = {.args = &args,
                  .tables = asked->tables,
                  .table_count = asked->table_count,
                  .models = asked->models,
                  .model_count = asked->model_count};
    CF_TRY(check_operands(asked, error));
    CF_TRY(parse_options(asked, arena, &args, error));
    CF_TRY(shape_tables(asked, arena, &job, error));
    CF_TRY(name_operands(&job, arena, error));
    CF_TRY(cf_method_run(asked->method, &job, cf_report_wants_figures(&args), result, error));
    CF_TRY(cf_result_stage(*result, &job, asked->out, outputs, NULL, error));
    CF_TRY(render(*result, error));
    return cf_outputs_commit(outputs, error);
}

static cf_status answer(const request *asked, cf_result **result, cf_error *error)
{
    cf_locale locale = cf_locale_enter();
    cf_arena arena = {0};
    cf_outputs outputs = {0};
    *result = NULL;
    cf_status status = serve(asked, &arena, &outputs, result, error);
    if (status != CF_OK) {
        cf_result_free(*result);
        *result = NULL;
    }
    cf_outputs_release(&outputs);
    cf_arena_release(&arena);
    cf_locale_leave(locale);
    return status;
}

static cf_status on_table(const cf_method *method, cf_out_kind out, const cf_table *data,
                          cf_list options, cf_result **result, cf_error *error)
{
    return answer(&(request){method, out, options, .tables = &data, .table_count = 1}, result,
                  error);
}

cf_status cf_average(const cf_table *data, cf_list options, cf_result **result, cf_error *error)
{
    return on_table(&cf_average_method, CF_OUT_TABLE, data, options, result, error);
}

cf_status cf_bubbles(const cf_table *data, cf_list options, cf_result **result, cf_error *error)
{
    return on_table(&cf_bubbles_method, CF_OUT_TABLE, data, options, result, error);
}

cf_status cf_fit(const cf_table *data, cf_list options, cf_result **result, cf_error *error)
{
    return on_table(&cf_fit_method, CF_OUT_JSON, data, options, result, error);
}

cf_status cf_arrhenius(const cf_table *data, cf_list options, cf_result **result, cf_error *error)
{
    return on_table(&cf_arrhenius_method, CF_OUT_JSON, data, options, result, error);
}

cf_status cf_step(const cf_table *records, cf_list options, cf_result **result, cf_error *error)
{
    return on_table(&cf_step_method, CF_OUT_JSON, records, options, result, error);
}

cf_status cf_volterra(const cf_table *records, cf_list options, cf_result **result, cf_error *error)
{
    return on_table(&cf_volterra_method, CF_OUT_JSON, records, options, result, error);
}

cf_status cf_kinetics(cf_table *const *runs, size_t count, cf_list options, cf_result **result,
                      cf_error *error)
{
    return answer(&(request){&cf_kinetics_method, CF_OUT_JSON, options,
                             .tables = (const cf_table *const *)runs, .table_count = count,
                             .needs_table = true},
                  result, error);
}

cf_status cf_plan_grid(cf_list options, cf_result **result, cf_error *error)
{
    return answer(&(request){&cf_plan_grid_method, CF_OUT_TABLE, .options = options}, result,
                  error);
}

cf_status cf_plan_pulses(cf_list options, cf_result **result, cf_error *error)
{
    return answer(&(request){&cf_plan_pulses_method, CF_OUT_TABLE, .options = options}, result,
                  error);
}

cf_status cf_eval(const cf_model *model, const cf_table *data, cf_list options, cf_result **result,
                  cf_error *error)
{
    return answer(&(request){&cf_eval_method, CF_OUT_TABLE, options, .tables = &data,
                             .table_count = 1, .models = &model, .model_count = 1},
                  result, error);
}

cf_status cf_audit(const cf_table *data, cf_model *const *models, size_t count, cf_list options,
                   cf_result **result, cf_error *error)
{
    return answer(&(request){&cf_audit_method, CF_OUT_JSON, options, .tables = &data,
                             .table_count = data != NULL, .models = (const cf_model *const *)models,
                             .model_count = count, .needs_model = true},
                  result, error);
}

cf_status cf_emit(cf_model *const *models, size_t count, cf_list options, cf_result **result,
                  cf_error *error)
{
    return answer(&(request){&cf_emit_method, CF_OUT_FOLDER, options,
                             .models = (const cf_model *const *)models, .model_count = count,
                             .needs_model = true},
                  result, error);
}
