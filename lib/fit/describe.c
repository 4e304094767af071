/* The result as a document. */
#include "core/files.h"
#include "core/number.h"
#include "fit/study.h"

#include <math.h>
#include <string.h>

enum { DIGITS = 6, WORST_ROWS = 5, MOST_REJECTED = 30, MOST_TERMS_NAMED = 8 };

const char *cf_fit_measure_name(const cf_fit_problem *problem)
{
    static const char *const names[] = {"error", "relative error", "log error"};
    return problem->uncertain_count > 0 ? "correction" : names[problem->settings->measure];
}

static bool is_share(const cf_fit_problem *problem)
{
    return problem->settings->measure == CF_FIT_RELATIVE && !problem->in_sigmas;
}

const char *cf_fit_error_unit(const cf_fit_problem *problem)
{
    bool own = problem->settings->measure == CF_FIT_ABSOLUTE && problem->equation_count == 1;
    return problem->in_sigmas  ? "sigma"
           : is_share(problem) ? "%"
           : own               ? problem->variables[0].unit
                               : "";
}

double cf_fit_error_shown(const cf_fit_problem *problem, double value)
{
    return is_share(problem) ? 100 * value : value;
}

const char *cf_fit_error_text(const cf_fit_problem *problem, double value, cf_arena *arena)
{
    const char *unit = cf_fit_error_unit(problem);
    return cf_arena_printf(arena, "%s%s%s", cf_rounded(cf_fit_error_shown(problem, value), 4).text,
                           unit[0] && !is_share(problem) ? " " : "", unit);
}

static const char *error_label(const cf_fit_study *study, const char *name, cf_doc *doc)
{
    return cf_doc_label(doc, name, cf_fit_error_unit(&study->problem));
}

static void error_cell(const cf_fit_study *study, double value, cf_doc *doc)
{
    cf_doc_number(doc, cf_fit_error_shown(&study->problem, value), DIGITS);
}

static void write_verdict(const cf_fit_study *study, cf_doc *doc)
{
    static const char *const fits[] = {"two-step", "minimax", "L1", "least-squares"};
    const cf_fit_problem *problem = &study->problem;
    const cf_fit_stored *first = study->stored;
    cf_text outputs = {0};
    cf_text verdict = {0};
    for (size_t k = 0; k < problem->equation_count; k++)
        cf_text_printf(&outputs, "%s%s", k ? ", " : "", problem->relation.outputs[k]->name);
    if (study->table->source_count == 1 && strcmp(study->table->sources[0].path, "-") != 0)
        cf_text_printf(&outputs, " in %s", cf_path_name(study->table->sources[0].path));
    cf_doc_title(doc, "Fit of %s", cf_text_finish(&outputs, study->arena));

    cf_text_printf(&verdict, "The %s fit of %zu row%s has a largest %s of %s and a mean of %s",
                   fits[study->settings->goal.norm], study->sample.rows,
                   cf_plural(study->sample.rows), cf_fit_measure_name(problem),
                   cf_fit_error_text(problem, study->best.max, study->arena),
                   cf_fit_error_text(problem, study->best.mean, study->arena));
    if (study->rejection.count > 0)
        cf_text_printf(&verdict, ", without %zu rejected", study->rejection.count);
    cf_text_add(&verdict, study->settings->round > 0 ? ", as rounded."
                          : study->solution.proved   ? "; it is proved optimal."
                                                     : "; it is the best optimum found.");
    if (problem->equation_count == 1 && first->statistics.zeros == 0 &&
        first->statistics.mape < 1) {
        cf_text_printf(&verdict, " Predictions miss by %s on average and %s at most",
                       cf_percent(first->statistics.mape).text,
                       cf_percent(first->statistics.max_rel).text);
        if (study->validation.errors)
            cf_text_printf(&verdict, ", and held-out rows by %s on average",
                           cf_percent(first->held_out.mape).text);
        cf_text_add(&verdict, ".");
    }
    cf_doc_verdict(doc, "%s", cf_text_finish(&verdict, study->arena));
}

static void write_fit_row(const cf_fit_study *study, const char *label, const cf_fit_point *point,
                          cf_doc *doc)
{
    const cf_fit_problem *problem = &study->problem;
    size_t count = study->sample.rows * (problem->uncertain_count + problem->equation_count);
    if (!point->values)
        return;
    cf_doc_cell(doc, "%s", label);
    error_cell(study, point->max, doc);
    error_cell(study, point->mean, doc);
    error_cell(study, sqrt(point->sse / (double)count), doc);
}

static void write_errors(const cf_fit_study *study, cf_doc *doc)
{
    static const char *const meanings[] = {"predicted - measured", "predicted/measured - 1",
                                           "ln(predicted/measured)"};
    const cf_fit_problem *problem = &study->problem;
    const cf_fit_solution *solution = &study->solution;
    const cf_fit_goal *goal = &study->settings->goal;
    bool two_step = goal->norm == CF_TWO_STEP;
    cf_doc_heading(doc, "Errors");
    cf_doc_paragraph(doc, "%s%s%s%s.",
                     problem->uncertain_count ? "A correction is reconciled - measured"
                                              : "The error is ",
                     problem->uncertain_count ? "" : meanings[study->settings->measure],
                     problem->in_sigmas ? ", counted in sigmas" : "",
                     study->sample.weight ? "; in the means each source weighs the same" : "");
    CF_DOC_TABLE(doc, "fit", error_label(study, "largest", doc), error_label(study, "mean", doc),
                 error_label(study, "root mean square", doc));
    const char *own =
        cf_arena_printf(study->arena, "%s", study->settings->round ? "" : " (this fit)");
    const char *labels[] = {"", two_step ? "step 1: minimax" : "minimax", "free L1",
                            "least squares"};
    labels[0] =
        cf_arena_printf(study->arena, "step 2: cap %s",
                        cf_rounded(cf_fit_error_shown(problem, solution->cap), DIGITS).text);
    labels[goal->norm] = cf_arena_printf(study->arena, "%s%s", labels[goal->norm], own);
    write_fit_row(study, labels[CF_MINIMAX], &solution->minimax, doc);
    if (two_step)
        write_fit_row(study, labels[CF_TWO_STEP],
                      study->settings->round ? &solution->best : &study->best, doc);
    write_fit_row(study, labels[CF_L1], &solution->l1, doc);
    write_fit_row(study, labels[CF_L2], &solution->l2, doc);
    if (study->settings->round > 0)
        write_fit_row(study,
                      cf_arena_printf(study->arena, "rounded to %zu digit%s (this fit)",
                                      study->settings->round, cf_plural(study->settings->round)),
                      &study->best, doc);
    if (solution->engine->exact && !isnan(solution->best.gap) && study->settings->round == 0)
        cf_doc_paragraph(
            doc, "The relative duality gap, recomputed from the data, is %s.",
            cf_rounded(fmax(solution->best.gap, two_step ? solution->minimax.gap : 0), 2).text);
}

static void write_statistics(const cf_fit_study *study, cf_doc *doc)
{
    static const char *const labels[] = {"fitted", "held out"};
    const cf_fit_problem *problem = &study->problem;
    for (size_t k = 0; k < problem->equation_count; k++) {
        const cf_statistics sets[] = {study->stored[k].statistics, study->stored[k].held_out};
        cf_doc_heading(doc, "Statistics of %s%s", problem->relation.outputs[k]->name,
                       problem->uncertain_count ? " at the measured inputs" : "");
        cf_statistics_describe(doc, sets, labels, study->validation.errors ? 2 : 1,
                               problem->relation.outputs[k]->unit);
    }
    if (!study->validation.errors)
        return;
    cf_doc_paragraph(
        doc, "Held out: each of the %zu %s%s is predicted by a fit of the others.%s%s%s",
        study->folds.count, study->folds.column ? "values of " : "random folds",
        study->folds.column ? study->folds.column : "",
        study->rejection.count ? " Rejected rows are in no fold." : "",
        study->settings->select ? " The same folds chose the terms, which flatters them a little."
                                : "",
        study->settings->round ? " Those fits are not rounded." : "");
}

static void start_row_table(const cf_fit_study *study, cf_doc *doc)
{
    const cf_column *output = study->problem.relation.outputs[0];
    CF_DOC_TABLE(doc, "row", "place", cf_doc_label(doc, output->name, output->unit), "predicted",
                 error_label(study, cf_fit_measure_name(&study->problem), doc));
}

static void write_row(const cf_fit_study *study, size_t row, double error, cf_doc *doc)
{
    cf_doc_cell(doc, "%zu", cf_table_row_number(study->table, row));
    cf_doc_cell(doc, "%s", cf_table_place(study->table, row).text);
    cf_doc_number(doc, study->problem.relation.outputs[0]->values[row], DIGITS);
    cf_doc_number(doc, study->stored[0].prediction.predicted[row], DIGITS);
    error_cell(study, error, doc);
}

static void write_worst(const cf_fit_study *study, cf_doc *doc)
{
    size_t worst[WORST_ROWS];
    size_t count = cf_fit_largest(study->errors, study->sample.rows, worst, WORST_ROWS);
    cf_doc_heading(doc, "Worst rows");
    start_row_table(study, doc);
    for (size_t i = 0; i < count; i++)
        write_row(study, cf_fit_table_row(&study->sample, worst[i]), study->errors[worst[i]], doc);
}

static void write_rejected(const cf_fit_study *study, cf_doc *doc)
{
    const cf_fit_problem *problem = &study->problem;
    const cf_fit_rejection *rejection = &study->rejection;
    const char *level = cf_fit_error_text(problem, study->settings->reject, study->arena);
    const char *before = cf_fit_error_text(problem, rejection->minimax_before, study->arena);
    cf_doc_heading(doc, "Rejected rows");
    if (rejection->count == 0) {
        cf_doc_paragraph(doc, "None: the minimax error is within %s.", level);
        return;
    }
    cf_doc_paragraph(
        doc,
        "With any of these rows the minimax error would exceed %s. Without them it is %s%s%s.%s",
        level, cf_fit_error_text(problem, rejection->minimax_after, study->arena),
        isnan(rejection->minimax_before) ? "" : ", down from ",
        isnan(rejection->minimax_before) ? "" : before,
        rejection->count > MOST_REJECTED
            ? " These are the farthest; the model file and --residuals list all."
            : "");
    size_t worst[MOST_REJECTED];
    size_t count = cf_fit_largest(rejection->errors, rejection->count, worst, MOST_REJECTED);
    start_row_table(study, doc);
    for (size_t i = 0; i < count; i++)
        write_row(study, cf_fit_table_row(&problem->all, rejection->rows[worst[i]]),
                  rejection->errors[worst[i]], doc);
}

static void start_part_table(const cf_fit_study *study, const char *name, cf_doc *doc)
{
    CF_DOC_TABLE(doc, name, "rows", error_label(study, "largest", doc),
                 error_label(study, "mean", doc), error_label(study, "bias", doc));
}

static void write_part(const cf_fit_study *study, const char *name, cf_fit_part part, cf_doc *doc)
{
    cf_doc_cell(doc, "%s", name);
    cf_doc_cell(doc, "%zu", part.rows);
    error_cell(study, part.max, doc);
    error_cell(study, part.mean, doc);
    error_cell(study, part.bias, doc);
}

static void write_corrections(const cf_fit_study *study, cf_doc *doc)
{
    const cf_fit_problem *problem = &study->problem;
    size_t rows = study->sample.rows;
    cf_doc_heading(doc, "Corrections");
    start_part_table(study, "quantity", doc);
    for (size_t q = 0; q < problem->uncertain_count + problem->equation_count; q++)
        write_part(study, cf_fit_quantity(problem, q)->column->name,
                   cf_fit_part_of(study->corrections + q * rows, rows), doc);
    if (!cf_args_has(study->settings->args, "reconciled"))
        cf_doc_paragraph(
            doc, "--reconciled FILE saves each measurement's reconciled value and correction.");
}

static void write_sources(const cf_fit_study *study, cf_doc *doc)
{
    cf_doc_heading(doc, "Sources");
    start_part_table(study, study->problem.source_column->name, doc);
    for (size_t s = 0; s < study->problem.source_count; s++)
        write_part(study, study->problem.source_labels[s], study->sources[s], doc);
}

static void write_ladder(const cf_fit_study *study, cf_doc *doc)
{
    bool validated = cf_args_has(study->settings->args, "cv");
    cf_doc_heading(doc, "Degrees");
    CF_DOC_TABLE(doc, "degree", "terms", error_label(study, "minimax", doc),
                 error_label(study, "largest", doc), error_label(study, "mean", doc),
                 validated ? error_label(study, "held out", doc) : NULL);
    for (const cf_fit_rung *rung = study->ladder; rung < study->ladder + study->rung_count;
         rung++) {
        cf_doc_cell(doc, "%zu", rung->degree);
        cf_doc_cell(doc, "%zu", rung->terms);
        error_cell(study, rung->minimax, doc);
        error_cell(study, rung->max, doc);
        error_cell(study, rung->mean, doc);
        if (validated)
            error_cell(study, rung->held_out, doc);
    }
    cf_doc_paragraph(doc, "The model has degree %zu, %s.", study->degree,
                     isinf(study->settings->goal.tolerance)
                         ? "the highest; --tolerance T takes the lowest that is good enough"
                         : "the lowest that is within the tolerance");
}

static void write_trade(const cf_fit_study *study, cf_doc *doc)
{
    const cf_fit_solution *solution = &study->solution;
    cf_doc_heading(doc, "What slack buys");
    CF_DOC_TABLE(doc, "slack", error_label(study, "largest", doc), error_label(study, "mean", doc),
                 error_label(study, "root mean square", doc));
    for (size_t i = 0; i < CF_FIT_TRADE_COUNT; i++)
        write_fit_row(study, cf_arena_printf(study->arena, "%g%%", 100 * cf_fit_trade_slacks[i]),
                      &solution->trade[i], doc);
    write_fit_row(study, "no limit", &solution->l1, doc);
}

static const char *name_terms(const cf_fit_study *study, const bool *dropped, bool wanted)
{
    cf_text names = {0};
    size_t count = 0;
    for (size_t j = 0; j < study->problem.parameter_count; j++)
        if (study->selection.optional[j] && dropped[j] == wanted && count++ < MOST_TERMS_NAMED)
            cf_text_printf(&names, "%s%s", count > 1 ? ", " : "",
                           study->problem.parameters[j].name);
    if (count > MOST_TERMS_NAMED)
        cf_text_printf(&names, " and %zu more", count - MOST_TERMS_NAMED);
    return count ? cf_text_finish(&names, study->arena) : "none";
}

static void write_selection(const cf_fit_study *study, cf_doc *doc)
{
    const cf_fit_selection *selection = &study->selection;
    cf_doc_heading(doc, "Terms");
    cf_doc_paragraph(
        doc,
        "The model is the smallest whose held-out error is within one standard error of "
        "the least. Left out: %s.",
        name_terms(study, study->dropped, true));
    CF_DOC_TABLE(doc, "size", error_label(study, "held out", doc), "standard error", "terms");
    for (size_t size = 0; size < selection->count; size++) {
        const cf_fit_choice *choice = &selection->choices[size];
        if (isinf(choice->score))
            continue;
        cf_doc_cell(doc, "%zu", size);
        error_cell(study, choice->score, doc);
        cf_doc_number(doc, cf_fit_error_shown(&study->problem, choice->score_stderr), 2);
        cf_doc_cell(doc, "%s%s", name_terms(study, choice->dropped, false),
                    size == selection->chosen ? " (this fit)" : "");
    }
}

cf_status cf_fit_describe(const cf_fit_study *study, cf_doc *doc, cf_error *error)
{
    write_verdict(study, doc);
    CF_TRY(cf_fit_describe_formula(study, doc, error));
    write_errors(study, doc);
    if (study->ladder) {
        write_ladder(study, doc);
        CF_TRY(cf_fit_draw_ladder(study, doc, error));
    }
    if (study->settings->select) {
        write_selection(study, doc);
        CF_TRY(cf_fit_draw_selection(study, doc, error));
    }
    if (study->solution.trade[CF_FIT_TRADE_COUNT - 1].values) {
        write_trade(study, doc);
        cf_fit_draw_trade(study, doc);
    }
    write_statistics(study, doc);
    CF_TRY(cf_fit_draw_errors(study, doc, error));
    if (study->problem.uncertain_count > 0) {
        write_corrections(study, doc);
        cf_fit_draw_corrections(study, doc);
    }
    if (study->sources)
        write_sources(study, doc);
    write_worst(study, doc);
    if (!isnan(study->settings->reject))
        write_rejected(study, doc);
    return CF_OK;
}
