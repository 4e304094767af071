/* A formula model's values on a table. */
#include "model/formula_model.h"

#include "core/files.h"

#include <math.h>
#include <string.h>

/* The inputs as columns, then the parameters as scalars. */
static cf_operand *operands_of(const cf_model *model, const double *const *inputs, cf_arena *arena)
{
    const cf_formula_model *formula = model->state;
    cf_operand *operands = CF_NEW(arena, cf_operand, formula->name_count);
    for (size_t i = 0; operands && i < model->input_count; i++)
        operands[i].column = inputs[i];
    for (size_t j = 0; operands && j < formula->parameter_count; j++)
        operands[model->input_count + j].scalar = formula->parameter_values[j];
    return operands;
}

cf_status cf_formula_values(const cf_model *model, const double *const *inputs, size_t rows,
                            double *values, cf_error *error)
{
    const cf_formula_model *formula = model->state;
    cf_arena arena = {0};
    cf_operand *operands = operands_of(model, inputs, &arena);
    cf_status status = cf_arena_check(&arena, error);
    if (status == CF_OK)
        status = cf_program_run(formula->program, operands, rows, &values, error);
    cf_arena_release(&arena);
    return status;
}

static const double *values_for_source(const cf_formula_model *formula, const char *label)
{
    for (size_t s = 0; s < formula->source_count; s++)
        if (strcmp(formula->source_labels[s], label) == 0)
            return formula->source_values + s * formula->parameter_count;
    return formula->parameter_values;
}

static bool differs_by_source(const cf_formula_model *formula, size_t parameter)
{
    for (size_t s = 0; s < formula->source_count; s++)
        if (formula->source_values[s * formula->parameter_count + parameter] !=
            formula->parameter_values[parameter])
            return true;
    return false;
}

/* Each row's source: from the model's column, or, as with several files, from the file's stem. */
static cf_status find_sources(const cf_formula_model *formula, const cf_evaluation *evaluation,
                              cf_groups *groups, cf_error *error)
{
    const cf_table *table = evaluation->table;
    cf_arena *arena = evaluation->arena;
    const cf_column *column = cf_table_match(table, formula->source);
    if (column)
        return cf_column_groups(column, NULL, table->rows, arena, groups, error);
    *groups = (cf_groups){1, CF_NEW(arena, const char *, 1), CF_NEW(arena, size_t, 1),
                          CF_NEW(arena, size_t, table->rows)};
    CF_TRY(cf_arena_check(arena, error));
    bool by_file = strcmp(formula->source, "source") == 0 && table->source_count == 1;
    groups->labels[0] = by_file ? cf_path_stem(arena, table->sources[0].path) : "";
    groups->sizes[0] = table->rows;
    return cf_arena_check(arena, error);
}

/* Turns each parameter that differs by source into a column. */
static cf_status spread_sources(const cf_model *model, const cf_evaluation *evaluation,
                                cf_operand *operands, cf_error *error)
{
    const cf_formula_model *formula = model->state;
    size_t rows = evaluation->table->rows;
    cf_groups groups;
    CF_TRY(find_sources(formula, evaluation, &groups, error));
    const double **values = CF_NEW(evaluation->arena, const double *, groups.count);
    CF_TRY(cf_arena_check(evaluation->arena, error));
    size_t new_rows = 0;
    const char *new_label = "";
    for (size_t g = groups.count; g-- > 0;) {
        values[g] = values_for_source(formula, groups.labels[g]);
        if (values[g] == formula->parameter_values) {
            new_rows += groups.sizes[g];
            new_label = groups.labels[g];
        }
    }
    if (new_rows > 0)
        cf_warning_add(
            evaluation->warnings, "new-source",
            "%s has no coefficients for the '%s' of %zu row%s (%s%s%s), so the common ones "
            "are used; expect a larger error there",
            model->label, formula->source, new_rows, cf_plural(new_rows),
            *new_label ? "such as '" : "none is given", new_label, *new_label ? "'" : "");
    for (size_t j = 0; j < formula->parameter_count; j++) {
        if (!differs_by_source(formula, j))
            continue;
        double *column = CF_NEW(evaluation->arena, double, rows);
        CF_TRY(cf_arena_check(evaluation->arena, error));
        for (size_t row = 0; row < rows; row++)
            column[row] = values[groups.group[row]][j];
        operands[model->input_count + j].column = column;
    }
    return CF_OK;
}

/* Makes infinities NaN, and says where and why the formula fails on rows that have every input. */
static cf_status warn_undefined(const cf_model *model, const cf_evaluation *evaluation,
                                const cf_operand *operands, cf_prediction *prediction,
                                cf_error *error)
{
    const cf_formula_model *formula = model->state;
    size_t count = 0;
    size_t first = 0;
    for (size_t row = evaluation->table->rows; row-- > 0;) {
        if (isfinite(prediction->predicted[row]))
            continue;
        prediction->predicted[row] = NAN;
        if (!cf_prediction_lacks_input(model, prediction, row)) {
            count++;
            first = row;
        }
    }
    if (count == 0)
        return CF_OK;
    double *point = CF_NEW(evaluation->arena, double, formula->name_count);
    CF_TRY(cf_arena_check(evaluation->arena, error));
    for (size_t i = 0; i < formula->name_count; i++)
        point[i] = operands[i].column ? operands[i].column[first] : operands[i].scalar;
    const char *why = cf_expr_explain(evaluation->arena, formula->inlined, formula->names, point,
                                      formula->name_count);
    cf_warning_add(evaluation->warnings, "undefined",
                   "%s has no value on %zu row%s, first at %s: %s", model->label, count,
                   cf_plural(count), cf_table_place(evaluation->table, first).text,
                   why ? why : "it overflows");
    return cf_arena_check(evaluation->arena, error);
}

static cf_status check_limits(const cf_model *model, const cf_evaluation *evaluation,
                              const cf_operand *operands, cf_prediction *prediction,
                              cf_error *error)
{
    const cf_formula_model *formula = model->state;
    for (size_t i = 0; i < formula->limit_count; i++) {
        const cf_program *program;
        double *values = CF_NEW(evaluation->arena, double, evaluation->table->rows);
        CF_TRY(cf_arena_check(evaluation->arena, error));
        CF_TRY(cf_program_compile(evaluation->arena, &formula->limited[i], 1, formula->names,
                                  formula->name_count, &program, error));
        CF_TRY(cf_program_run(program, operands, evaluation->table->rows, &values, error));
        cf_model_warn_outside(model, evaluation, prediction, &formula->limits[i], values);
    }
    return CF_OK;
}

cf_status cf_formula_predict(const cf_model *model, const cf_evaluation *evaluation,
                             cf_prediction *prediction, cf_error *error)
{
    const cf_formula_model *formula = model->state;
    CF_TRY(cf_model_bind(model, evaluation, prediction, error));
    cf_operand *operands =
        operands_of(model, (const double *const *)prediction->inputs, evaluation->arena);
    CF_TRY(cf_arena_check(evaluation->arena, error));
    if (formula->source)
        CF_TRY(spread_sources(model, evaluation, operands, error));
    CF_TRY(cf_program_run(formula->program, operands, evaluation->table->rows,
                          &prediction->predicted, error));
    CF_TRY(warn_undefined(model, evaluation, operands, prediction, error));
    CF_TRY(check_limits(model, evaluation, operands, prediction, error));
    return cf_model_to_data_unit(model, evaluation, prediction, error);
}
