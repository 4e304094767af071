/* The tables of --residuals and --reconciled. */
#include "fit/study.h"

#include <math.h>

/* A new column of NaN, under a name that is not taken; NULL when memory fails. */
static double *add_column(cf_table *table, const char *stem, const char *suffix, const char *unit)
{
    const char *name = cf_arena_printf(&table->arena, "%s%s", stem, suffix);
    while (cf_table_find(table, name) && !table->arena.failed)
        name = cf_arena_printf(&table->arena, "%s_", name);
    cf_column *column = cf_table_add_numbers(table, name, unit, NULL);
    return column ? column->values : NULL;
}

static void add_row_numbers(const cf_fit_study *study, const cf_fit_sample *sample, cf_table *table)
{
    double *numbers = add_column(table, "row", "", "");
    for (size_t row = 0; numbers && row < sample->rows; row++)
        numbers[row] = (double)cf_table_row_number(study->table, cf_fit_table_row(sample, row));
}

/* Fills a column of all complete rows from values for the kept ones and, if given, the rejected. */
static void interleave(const cf_fit_study *study, const double *kept, const double *rejected,
                       double *column)
{
    const cf_fit_rejection *rejection = &study->rejection;
    for (size_t row = 0, gone = 0; column && row < study->problem.all.rows; row++) {
        if (gone < rejection->count && rejection->rows[gone] == row)
            column[row] = rejected ? rejected[gone] : NAN, gone++;
        else
            column[row] = kept[row - gone];
    }
}

static void add_predictions(const cf_fit_study *study, size_t k, cf_table *table)
{
    const cf_fit_problem *problem = &study->problem;
    const cf_column *output = problem->relation.outputs[k];
    const char *stem =
        problem->equation_count > 1 ? cf_arena_printf(study->arena, "%s_", output->name) : "";
    double *predicted = add_column(table, stem, "predicted", output->unit);
    for (size_t row = 0; predicted && row < table->rows; row++)
        predicted[row] =
            study->stored[k].prediction.predicted[cf_fit_table_row(&problem->all, row)];
    if (study->validation.predicted)
        interleave(study, study->validation.predicted + k * study->sample.rows, NULL,
                   add_column(table, stem, "held_out", output->unit));
}

static cf_status fill_residuals(const cf_fit_study *study, cf_table *table, cf_error *error)
{
    const cf_fit_rejection *rejection = &study->rejection;
    add_row_numbers(study, &study->problem.all, table);
    for (size_t k = 0; k < study->problem.equation_count; k++)
        add_predictions(study, k, table);
    interleave(study, study->errors, rejection->errors, add_column(table, "error", "", ""));
    if (study->validation.errors) {
        double *folds = CF_NEW(study->arena, double, study->sample.rows);
        CF_TRY(cf_arena_check(study->arena, error));
        for (size_t row = 0; row < study->sample.rows; row++)
            folds[row] = (double)study->folds.fold[row] + 1;
        interleave(study, folds, NULL, add_column(table, "fold", "", ""));
    }
    double *marks = isnan(study->settings->reject) ? NULL : add_column(table, "rejected", "", "");
    for (size_t row = 0; marks && row < table->rows; row++)
        marks[row] = 0;
    for (size_t i = 0; marks && i < rejection->count; i++)
        marks[rejection->rows[i]] = 1;
    return cf_arena_check(&table->arena, error);
}

static cf_status fill_reconciled(const cf_fit_study *study, cf_table *table, cf_error *error)
{
    const cf_fit_problem *problem = &study->problem;
    add_row_numbers(study, &study->sample, table);
    for (size_t q = 0; q < problem->uncertain_count + problem->equation_count; q++) {
        const cf_fit_input *quantity = cf_fit_quantity(problem, q);
        const double *own = study->sample.variables[quantity - problem->variables];
        double *measured = add_column(table, quantity->column->name, "", quantity->unit);
        double *reconciled =
            add_column(table, quantity->column->name, "_reconciled", quantity->unit);
        double *correction = add_column(table, quantity->column->name, "_correction", "");
        CF_TRY(cf_arena_check(&table->arena, error));
        for (size_t row = 0; row < table->rows; row++) {
            measured[row] = own[row];
            reconciled[row] = cf_fit_reconciled(study, q, row);
            correction[row] = study->corrections[q * table->rows + row];
        }
    }
    return CF_OK;
}

cf_status cf_fit_write_tables(const cf_fit_study *study, cf_result *result, cf_error *error)
{
    const cf_fit_sample *all = &study->problem.all;
    if (cf_args_has(study->settings->args, "residuals")) {
        cf_table *table = cf_result_add_table(result, "residuals",
                                              cf_table_take(study->table, all->origin, all->rows));
        CF_TRY(table ? fill_residuals(study, table, error) : cf_no_memory(error));
    }
    /* The API has no paths, and gets this table whenever inputs are corrected. */
    if (cf_args_has(study->settings->args, "reconciled") || study->problem.uncertain_count > 0) {
        cf_table *table =
            cf_result_add_table(result, "reconciled", cf_table_create(study->sample.rows));
        CF_TRY(table ? fill_reconciled(study, table, error) : cf_no_memory(error));
    }
    return CF_OK;
}
