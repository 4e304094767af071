#include "model/eval.h"

#include "doc/figure.h"

#include <math.h>

static size_t count_predicted(const cf_model *model, const cf_table *table,
                              const cf_prediction *prediction, json_t **warnings)
{
    size_t predicted = 0;
    size_t skipped = 0;
    size_t first = 0;
    for (size_t row = table->rows; row-- > 0;) {
        if (!isnan(prediction->predicted[row])) {
            predicted++;
        } else if (cf_prediction_lacks_input(model, prediction, row)) {
            skipped++;
            first = row;
        }
    }
    if (skipped > 0)
        cf_warning_add(warnings, "rows-skipped",
                       "%zu row%s no prediction because an input is missing, first at %s", skipped,
                       skipped == 1 ? " has" : "s have", cf_table_place(table, first).text);
    return predicted;
}

/* An earlier run's `predicted` is data like any other, so it is kept under another name. */
static cf_status add_predictions(const cf_table *data, const cf_prediction *prediction,
                                 cf_result *result, cf_error *error)
{
    cf_table *table =
        cf_result_add_table(result, CF_MAIN_TABLE, cf_table_take(data, NULL, data->rows));
    CF_TRY(cf_arena_check(&result->arena, error));
    const cf_column *earlier = cf_table_find(table, "predicted");
    for (size_t i = 0; i < table->column_count; i++) {
        if (table->columns[i] != earlier)
            continue;
        const char *name = earlier->name;
        for (size_t number = 1; cf_table_find(table, name) && !table->arena.failed; number++)
            name = cf_arena_printf(&table->arena, "predicted_%zu", number);
        table->columns[i]->name = name;
        cf_warning_add(&result->warnings, "column-renamed",
                       "the data's own column 'predicted' is kept as '%s'", name);
    }
    cf_table_add_numbers(table, "predicted", prediction->unit, prediction->predicted);
    return cf_arena_check(&table->arena, error);
}

static void draw(const cf_model *model, const cf_prediction *prediction, size_t rows, cf_doc *doc)
{
    const char *output = cf_doc_label(doc, model->output.name, prediction->unit);
    cf_doc_heading(doc, "Predictions");
    for (size_t i = 0; i < (prediction->time ? 1 : model->input_count); i++) {
        const double *x = prediction->time ? prediction->time : prediction->inputs[i];
        const char *name = prediction->time ? "time" : model->inputs[i].name;
        const char *unit = prediction->time ? prediction->time_unit : model->inputs[i].unit;
        cf_figure *figure = cf_doc_figure(doc, name, cf_doc_label(doc, name, unit), output,
                                          prediction->time ? CF_FIGURE_WIDE : 0);
        cf_figure_caption(figure, "%s against %s.", model->output.name, name);
        if (prediction->measured)
            cf_figure_points(figure, "measured", CF_STYLE_GREY, x, prediction->measured, rows);
        cf_figure_points(figure, "predicted", 0, x, prediction->predicted, rows);
    }
}

/* The terminal gets the table alone; a report also tells what was evaluated. */
static void describe(const cf_model *model, const cf_prediction *prediction, size_t rows,
                     size_t predicted, cf_doc *doc)
{
    cf_doc_title(doc, "Predictions of %s", model->name);
    cf_doc_verdict(doc, "%s has a value on %zu of %zu rows.", model->label, predicted, rows);
    cf_doc_heading(doc, "Model");
    model->kind->describe(model, doc);
    cf_model_describe_range(model, doc);
    if (doc->wants_figures)
        draw(model, prediction, rows, doc);
}

static cf_status run(const cf_job *job, cf_result *result, cf_error *error)
{
    const cf_model *model = job->models[0];
    const cf_table *data = job->tables[0];
    cf_evaluation evaluation = {data, job->args, job->arena, cf_units_new(job->arena),
                                &result->warnings};
    cf_prediction prediction;
    CF_TRY(cf_arena_check(job->arena, error));
    CF_TRY(cf_model_predict_rows(model, &evaluation, &prediction, error));
    size_t predicted = count_predicted(model, data, &prediction, &result->warnings);
    CF_TRY(add_predictions(data, &prediction, result, error));
    describe(model, &prediction, data->rows, predicted, &result->doc);

    cf_json_set(&result->json, "name", cf_json_string(model->name));
    cf_json_set(&result->json, "rows", json_integer((json_int_t)data->rows));
    cf_json_set(&result->json, "unit", cf_json_string(prediction.unit));
    if (cf_args_has(job->args, "json"))
        cf_json_set(&result->json, "predicted", cf_json_numbers(prediction.predicted, data->rows));
    return CF_OK;
}

const cf_method cf_eval_method = {.name = "eval", .run = run};
