/* The figures of a fit's report. */
#include "doc/figure.h"
#include "fit/study.h"
#include "model/formula_model.h"

#include <math.h>

enum { CURVE_POINTS = 400, MOST_INPUTS_DRAWN = 8 };

static const char *axis_label(const cf_fit_study *study, const char *prefix, cf_doc *doc)
{
    const cf_fit_problem *problem = &study->problem;
    return cf_doc_label(doc,
                        cf_arena_printf(&doc->arena, "%s%s", prefix, cf_fit_measure_name(problem)),
                        cf_fit_error_unit(problem));
}

static const double *on_rows(const cf_fit_study *study, const double *values, const size_t *rows,
                             size_t count)
{
    double *chosen = rows ? CF_NEW(study->arena, double, count) : NULL;
    for (size_t i = 0; chosen && i < count; i++)
        chosen[i] = values[rows[i]];
    return rows ? chosen : values;
}

static cf_status mark_rejected(const cf_fit_study *study, const double *x, const double *y,
                               cf_figure *figure, cf_error *error)
{
    size_t count = study->rejection.count;
    size_t *rows = CF_NEW(study->arena, size_t, count);
    CF_TRY(cf_arena_check(study->arena, error));
    for (size_t i = 0; i < count; i++)
        rows[i] = cf_fit_table_row(&study->problem.all, study->rejection.rows[i]);
    x = on_rows(study, x, rows, count);
    y = on_rows(study, y, rows, count);
    CF_TRY(cf_arena_check(study->arena, error));
    if (count > 0)
        cf_figure_points(figure, "rejected", 1 | CF_STYLE_BOLD, x, y, count);
    return CF_OK;
}

/* For a model of one input. */
static cf_status draw_curve(const cf_fit_study *study, size_t k, const double *inputs, cf_doc *doc,
                            cf_error *error)
{
    const cf_fit_stored *stored = &study->stored[k];
    const cf_variable *input = stored->model->inputs;
    const cf_variable *output = &stored->model->output;
    const double *measured = study->sample.variables[k];
    size_t rows = study->sample.rows;
    bool log_x = cf_suits_log_axis(inputs, rows);
    double x[CURVE_POINTS];
    double y[CURVE_POINTS];
    const double *columns[] = {x};
    for (size_t i = 0; i < CURVE_POINTS; i++) {
        double share = (double)i / (CURVE_POINTS - 1);
        x[i] = log_x ? input->min * pow(input->max / input->min, share)
                     : input->min + share * (input->max - input->min);
    }
    CF_TRY(cf_formula_values(stored->model, columns, CURVE_POINTS, y, error));
    cf_figure *figure = cf_doc_figure(
        doc, "curve", cf_doc_label(doc, input->name, input->unit),
        cf_doc_label(doc, output->name, output->unit),
        (log_x ? CF_FIGURE_LOG_X : 0) | (cf_suits_log_axis(measured, rows) ? CF_FIGURE_LOG_Y : 0));
    cf_figure_caption(figure,
                      "The formula%s through the measurements. Look for swings between them.",
                      cf_formula_of(stored->model)->source ? ", as for a new source," : "");
    cf_figure_points(figure, "measured", 0, inputs, measured, rows);
    cf_figure_line(figure, "formula", CF_STYLE_INK, x, y, CURVE_POINTS);
    return mark_rejected(study, stored->prediction.inputs[0],
                         study->problem.relation.outputs[k]->values, figure, error);
}

/* Points are grouped by source, or else by the column of --cv. */
static cf_comparison comparison_of(const cf_fit_study *study, size_t k)
{
    const cf_fit_problem *problem = &study->problem;
    const cf_fit_stored *stored = &study->stored[k];
    bool by_fold = !problem->source_column && study->folds.column;
    return (cf_comparison){.name = stored->model->output.name,
                           .unit = stored->model->output.unit,
                           .predicted = stored->predicted,
                           .measured = study->sample.variables[k],
                           .count = study->sample.rows,
                           .relative = study->settings->measure != CF_FIT_ABSOLUTE,
                           .group = by_fold ? study->folds.fold : study->sample.source,
                           .group_labels = by_fold ? study->folds.labels : problem->source_labels,
                           .group_count = by_fold ? study->folds.count : problem->source_count};
}

void cf_fit_draw_overview(const cf_fit_study *study, cf_doc *doc)
{
    for (size_t k = 0; doc->wants_figures && k < study->problem.equation_count; k++) {
        cf_comparison comparison = comparison_of(study, k);
        cf_doc_parity(doc, &comparison);
        cf_doc_error_distribution(doc, &comparison);
    }
}

static cf_status draw_equation(const cf_fit_study *study, size_t k, cf_doc *doc, cf_error *error)
{
    const cf_column *source = study->problem.source_column;
    const cf_fit_stored *stored = &study->stored[k];
    const cf_model *model = stored->model;
    cf_comparison comparison = comparison_of(study, k);
    for (size_t i = 0; i < model->input_count && i < MOST_INPUTS_DRAWN; i++) {
        const cf_variable *input = &model->inputs[i];
        const double *values =
            on_rows(study, stored->prediction.inputs[i], study->sample.origin, study->sample.rows);
        CF_TRY(cf_arena_check(study->arena, error));
        if (input->min == input->max)
            continue;
        if (model->input_count == 1)
            CF_TRY(draw_curve(study, k, values, doc, error));
        cf_doc_errors_against(doc, &comparison, input->name, input->unit, values);
    }
    if (study->validation.predicted) {
        cf_comparison held_out = comparison;
        held_out.predicted = study->validation.predicted + k * study->sample.rows;
        held_out.model = "Held out";
        cf_doc_parity(doc, &held_out);
    }
    if (comparison.group)
        cf_doc_errors_by_group(doc, &comparison, source ? source->name : study->folds.column);
    return CF_OK;
}

cf_status cf_fit_draw_errors(const cf_fit_study *study, cf_doc *doc, cf_error *error)
{
    for (size_t k = 0; doc->wants_figures && k < study->problem.equation_count; k++)
        CF_TRY(draw_equation(study, k, doc, error));
    return CF_OK;
}

void cf_fit_draw_corrections(const cf_fit_study *study, cf_doc *doc)
{
    const cf_fit_problem *problem = &study->problem;
    size_t rows = study->sample.rows;
    cf_figure *figure = cf_doc_figure(doc, "corrections", "fitted row, from 0",
                                      axis_label(study, "", doc), CF_FIGURE_WIDE);
    cf_figure_caption(figure,
                      "Each measurement's correction. A run of one sign points to a drift.");
    for (size_t q = 0; q < problem->uncertain_count + problem->equation_count; q++)
        cf_figure_points(figure, cf_fit_quantity(problem, q)->column->name, q, NULL,
                         study->corrections + q * rows, rows);
    cf_figure_level(figure, NULL, CF_STYLE_GREY, 0);
}

void cf_fit_draw_trade(const cf_fit_study *study, cf_doc *doc)
{
    const cf_fit_problem *problem = &study->problem;
    const cf_fit_solution *solution = &study->solution;
    double largest[CF_FIT_TRADE_COUNT + 1];
    double mean[CF_FIT_TRADE_COUNT + 1];
    size_t count = 0;
    for (size_t i = 0; i <= CF_FIT_TRADE_COUNT; i++) {
        const cf_fit_point *point = i < CF_FIT_TRADE_COUNT ? &solution->trade[i] : &solution->l1;
        largest[count] = cf_fit_error_shown(problem, point->max);
        mean[count] = cf_fit_error_shown(problem, point->mean);
        count += point->values != NULL;
    }
    cf_figure *figure = cf_doc_figure(doc, "trade", axis_label(study, "largest ", doc),
                                      axis_label(study, "mean ", doc), 0);
    cf_figure_caption(figure,
                      "The least mean error for each largest error, from the minimax fit on "
                      "the left to the free L1 fit on the right.");
    cf_figure_line(figure, NULL, 0, largest, mean, count);
    cf_figure_points(figure, "as the slack grows", 0, largest, mean, count);
    const cf_fit_point *marked[] = {&study->best, &solution->l2};
    const char *const labels[] = {"this fit", "least squares"};
    for (size_t i = 0; i < CF_COUNT(marked) && marked[i]->values; i++) {
        double x = cf_fit_error_shown(problem, marked[i]->max);
        double y = cf_fit_error_shown(problem, marked[i]->mean);
        cf_figure_points(figure, labels[i], (i + 1) | CF_STYLE_BOLD, &x, &y, 1);
    }
}

cf_status cf_fit_draw_ladder(const cf_fit_study *study, cf_doc *doc, cf_error *error)
{
    static const char *const labels[] = {"largest", "mean", "held out"};
    size_t count = study->rung_count;
    double *degrees = CF_NEW(study->arena, double, 2 * count);
    CF_TRY(cf_arena_check(study->arena, error));
    double *errors = degrees + count;
    cf_figure *figure =
        cf_doc_figure(doc, "degrees", "degree", axis_label(study, "", doc), CF_FIGURE_LOG_Y);
    cf_figure_caption(figure,
                      "Errors at each degree. Where they level off, further terms fit noise.");
    for (size_t series = 0; series < (cf_args_has(study->settings->args, "cv") ? 3 : 2); series++) {
        for (size_t i = 0; i < count; i++) {
            const cf_fit_rung *rung = &study->ladder[i];
            const double figures[] = {rung->max, rung->mean, rung->held_out};
            degrees[i] = (double)rung->degree;
            errors[i] = cf_fit_error_shown(&study->problem, figures[series]);
        }
        cf_figure_line(figure, NULL, series, degrees, errors, count);
        cf_figure_points(figure, labels[series], series, degrees, errors, count);
    }
    return CF_OK;
}

cf_status cf_fit_draw_selection(const cf_fit_study *study, cf_doc *doc, cf_error *error)
{
    const cf_fit_selection *selection = &study->selection;
    size_t count = selection->count;
    double *scores = CF_NEW(study->arena, double, 3 * count);
    CF_TRY(cf_arena_check(study->arena, error));
    double *low = scores + count;
    double *high = low + count;
    for (size_t size = 0; size < count; size++) {
        double spread = cf_fit_error_shown(&study->problem, selection->choices[size].score_stderr);
        scores[size] = cf_fit_error_shown(&study->problem, selection->choices[size].score);
        low[size] = scores[size] - spread;
        high[size] = scores[size] + spread;
    }
    cf_figure *figure =
        cf_doc_figure(doc, "terms", "terms kept", axis_label(study, "held-out ", doc),
                      cf_suits_log_axis(scores, count) ? CF_FIGURE_LOG_Y : 0);
    cf_figure_caption(figure, "The best subset of each size, with one standard error either way.");
    cf_figure_error_bars(figure, NULL, 0, NULL, scores, low, high, count);
    cf_figure_mark(figure, "chosen", CF_STYLE_GREY | CF_STYLE_DASHED, (double)selection->chosen);
    return CF_OK;
}
