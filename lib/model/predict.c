/* Running any model over a table: finding its columns, converting units, and checking its range. */
#include "model/model.h"

#include "core/number.h"
#include "model/derived.h"

#include <math.h>
#include <string.h>

const cf_option cf_predict_options[] = {
    {"warmup", "N", 0,
     "for a dynamic model: the first N measured outputs of each record set its initial state, and "
     "are left out of the statistics"},
    {"initial", "first-row|operating-point", CF_OPTION_CHOICE,
     "the steady state that a dynamic model starts from (default: as the model says)"},
    {"time", "COLUMN", 0,
     "the time, for a kinetics or dynamic model (default: as fitted, or found by name)"},
    {"run", "COLUMN", 0, "the column that tells runs or records in one file apart"},
    {"temperature", "COLUMN", 0, "kinetics: the sample temperature (default: found by name)"},
    {"mass", "COLUMN", 0, "kinetics: the sample mass (default: found by name)"},
    {"range", "LOW:HIGH", 0, "kinetics: the temperatures to compare, in K (default: as fitted)"},
    {"blank", "FILE", CF_OPTION_REPEAT | CF_OPTION_INPUT,
     "kinetics: an empty-crucible run to subtract; one for all runs or one for each"},
    {"heating-rate", "K_PER_MIN,...", 0, "kinetics: for runs that have no time column"},
    {"initial-mass", "MG,...", 0,
     "kinetics: for runs that record only the change of mass, or percent beside a blank"},
    {0}};

const cf_column *cf_model_column(const cf_model *model, const cf_table *table, const char *name)
{
    const cf_column *column = cf_table_find(table, name);
    if (column)
        return column;
    column = cf_table_match(table, name);
    for (size_t i = 0; column && i <= model->input_count; i++) {
        const cf_variable *other = i < model->input_count ? &model->inputs[i] : &model->output;
        if (cf_table_find(table, other->name) == column)
            return NULL;
    }
    return column;
}

static bool is_dimensionless(const char *unit)
{
    return !*unit || strcmp(unit, "1") == 0 || strcmp(unit, "-") == 0;
}

/* Where either side names no unit, the numbers are taken as they are. */
static cf_status find_conversion(const cf_evaluation *evaluation, const char *name,
                                 const char *from, const char *to, cf_conversion *conversion,
                                 cf_error *error)
{
    *conversion = (cf_conversion){1, 0};
    if (!*from || !*to)
        return CF_OK;
    return cf_units_conversion(evaluation->units, name, from, to, conversion, error);
}

/* A column's values in `unit`: the column's own array when nothing has to change. */
static cf_status take_column(const cf_model *model, const cf_evaluation *evaluation,
                             const cf_column *column, const char *unit, double **values,
                             cf_error *error)
{
    const cf_table *table = evaluation->table;
    cf_conversion conversion;
    CF_TRY(cf_table_need_numbers(table, column->name, &column, error));
    if (column->damage_count > 0)
        return cf_table_refuse_damage(table, column, column->damage, error);
    if (!*column->unit && !is_dimensionless(unit))
        cf_warning_add(
            evaluation->warnings, "unit-assumed",
            "the data gives no unit for '%s', so it is taken to be in %s; --unit %s=UNIT "
            "declares one",
            column->name, unit, column->name);
    cf_status status =
        find_conversion(evaluation, column->name, column->unit, unit, &conversion, error);
    if (status != CF_OK) {
        cf_error_place(error, "%s", model->label);
        return status;
    }
    *values = column->values;
    if (conversion.scale == 1 && conversion.offset == 0)
        return CF_OK;
    *values = CF_NEW(evaluation->arena, double, table->rows);
    CF_TRY(cf_arena_check(evaluation->arena, error));
    cf_conversion_apply(conversion, column->values, *values, table->rows);
    return CF_OK;
}

/* Computes a variable from the --let that the model carries. `*values` stays NULL when there is no
 * such definition, or the table lacks a column that it uses. */
static cf_status derive(const cf_model *model, const cf_evaluation *evaluation,
                        const cf_variable *variable, double **values, cf_error *error)
{
    cf_arena *arena = evaluation->arena;
    const cf_equation *let = cf_derived_find(model, variable->name);
    if (!let)
        return CF_OK;
    const char **names;
    size_t count = cf_expr_names(let->expr, arena, &names);
    cf_operand *operands = CF_NEW(arena, cf_operand, count);
    CF_TRY(cf_arena_check(arena, error));
    for (size_t i = 0; i < count; i++) {
        const cf_column *column = cf_model_column(model, evaluation->table, names[i]);
        double *converted = NULL;
        if (!column)
            return CF_OK;
        CF_TRY(take_column(model, evaluation, column, cf_derived_unit(model, names[i]), &converted,
                           error));
        operands[i].column = converted;
    }
    const cf_program *program;
    *values = CF_NEW(arena, double, evaluation->table->rows);
    CF_TRY(cf_arena_check(arena, error));
    CF_TRY(cf_program_compile(arena, &let->expr, 1, names, count, &program, error));
    CF_TRY(cf_program_run(program, operands, evaluation->table->rows, values, error));
    cf_conversion conversion;
    CF_TRY(
        find_conversion(evaluation, variable->name, let->unit, variable->unit, &conversion, error));
    cf_conversion_apply(conversion, *values, *values, evaluation->table->rows);
    return CF_OK;
}

static cf_status refuse_missing(const cf_model *model, const cf_evaluation *evaluation,
                                double *const *inputs, cf_error *error)
{
    const cf_table *table = evaluation->table;
    const char **headers = CF_NEW(evaluation->arena, const char *, table->column_count);
    CF_TRY(cf_arena_check(evaluation->arena, error));
    for (size_t i = 0; i < table->column_count; i++)
        headers[i] = table->columns[i]->name;
    cf_text list = {0};
    const char *closest = NULL;
    for (size_t i = 0; i < model->input_count; i++) {
        const cf_variable *input = &model->inputs[i];
        if (inputs[i])
            continue;
        cf_text_printf(&list, "%s%s", list.length ? "; " : "", input->name);
        if (!is_dimensionless(input->unit))
            cf_text_printf(&list, " (%s)", input->unit);
        const char *meaning =
            cf_json_string_at(json_array_get(json_object_get(model->json, "inputs"), i), "meaning");
        if (meaning)
            cf_text_printf(&list, ", %s", meaning);
        closest = closest ? closest : cf_closest(input->name, headers, table->column_count);
    }
    cf_error_set(error, CF_BAD_INPUT, "the data has no column for %s", cf_text_string(&list));
    cf_text_free(&list);
    cf_error_complete(error, model->label,
                      "supply an input with --rename OLD=NEW, or with --let 'NAME (UNIT) = ...'");
    if (closest)
        cf_error_advise(error, "did you mean '%s'? Otherwise %s", closest, error->advice);
    return CF_BAD_INPUT;
}

static cf_status bind_output(const cf_model *model, const cf_evaluation *evaluation,
                             cf_prediction *prediction, cf_error *error)
{
    const cf_variable *output = &model->output;
    const cf_column *column = cf_model_column(model, evaluation->table, output->name);
    cf_conversion unused;
    cf_error mismatch;
    /* A column that matches only with case forgiven, and has another dimension, is another thing.
     */
    if (column && !cf_table_find(evaluation->table, output->name) &&
        find_conversion(evaluation, output->name, output->unit, column->unit, &unused, &mismatch) ==
            CF_BAD_INPUT)
        column = NULL;
    prediction->unit = column && *column->unit ? column->unit : output->unit;
    if (column)
        return take_column(model, evaluation, column, prediction->unit, &prediction->measured,
                           error);
    return derive(model, evaluation, output, &prediction->measured, error);
}

cf_status cf_model_bind(const cf_model *model, const cf_evaluation *evaluation,
                        cf_prediction *prediction, cf_error *error)
{
    const cf_table *table = evaluation->table;
    *prediction =
        (cf_prediction){.predicted = CF_NEW(evaluation->arena, double, table->rows),
                        .inputs = CF_NEW(evaluation->arena, double *, model->input_count)};
    CF_TRY(cf_arena_check(evaluation->arena, error));
    bool complete = true;
    for (size_t i = 0; i < model->input_count; i++) {
        const cf_variable *input = &model->inputs[i];
        const cf_column *column = cf_model_column(model, table, input->name);
        double **values = &prediction->inputs[i];
        CF_TRY(column ? take_column(model, evaluation, column, input->unit, values, error)
                      : derive(model, evaluation, input, values, error));
        complete = complete && *values;
    }
    if (!complete)
        return refuse_missing(model, evaluation, prediction->inputs, error);
    for (size_t row = 0; row < table->rows; row++)
        prediction->predicted[row] = NAN;
    return bind_output(model, evaluation, prediction, error);
}

cf_status cf_model_to_data_unit(const cf_model *model, const cf_evaluation *evaluation,
                                cf_prediction *prediction, cf_error *error)
{
    cf_conversion conversion;
    cf_status status = find_conversion(evaluation, model->output.name, model->output.unit,
                                       prediction->unit, &conversion, error);
    if (status != CF_OK)
        cf_error_place(error, "%s", model->label);
    else if (conversion.scale != 1 || conversion.offset != 0)
        cf_conversion_apply(conversion, prediction->predicted, prediction->predicted,
                            evaluation->table->rows);
    return status;
}

bool cf_prediction_lacks_input(const cf_model *model, const cf_prediction *prediction, size_t row)
{
    for (size_t i = 0; prediction->inputs && i < model->input_count; i++)
        if (prediction->inputs[i] && isnan(prediction->inputs[i][row]))
            return true;
    return false;
}

bool cf_variable_excludes(const cf_variable *variable, double value)
{
    /* The fitted data's own extremes stay inside after the rounding of a change of units. */
    double span = variable->max - variable->min;
    double margin = 1e-12 * (fabs(value) + (isfinite(span) ? span : 0));
    return value < variable->min - margin || value > variable->max + margin;
}

void cf_model_warn_outside(const cf_model *model, const cf_evaluation *evaluation,
                           cf_prediction *prediction, const cf_variable *variable,
                           const double *values)
{
    size_t count = 0;
    size_t farthest = 0;
    double distance = 0;
    if (!prediction->outside)
        prediction->outside = CF_NEW(evaluation->arena, bool, evaluation->table->rows);
    for (size_t row = 0; prediction->outside && row < evaluation->table->rows; row++) {
        if (!cf_variable_excludes(variable, values[row]) ||
            (prediction->left_out && prediction->left_out[row]))
            continue;
        double beyond = fmax(variable->min - values[row], values[row] - variable->max);
        farthest = beyond > distance ? row : farthest;
        distance = fmax(distance, beyond);
        prediction->outside[row] = true;
        count++;
    }
    if (count == 0)
        return;
    cf_digits min = cf_rounded(variable->min, 6);
    cf_digits max = cf_rounded(variable->max, 6);
    const char *range =
        isinf(variable->min) ? cf_arena_printf(evaluation->arena, "up to %s", max.text)
        : isinf(variable->max)
            ? cf_arena_printf(evaluation->arena, "from %s", min.text)
            : cf_arena_printf(evaluation->arena, "from %s to %s", min.text, max.text);
    const char *unit = is_dimensionless(variable->unit) ? "" : variable->unit;
    cf_warning_add(evaluation->warnings, "extrapolation",
                   "%s holds for %s %s%s%s; %zu row%s outside, the farthest being %s at %s",
                   model->label, variable->name, range, *unit ? " " : "", unit, count,
                   count == 1 ? " lies" : "s lie", cf_rounded(values[farthest], 6).text,
                   cf_table_place(evaluation->table, farthest).text);
}

cf_status cf_model_predict_rows(const cf_model *model, const cf_evaluation *evaluation,
                                cf_prediction *prediction, cf_error *error)
{
    *prediction = (cf_prediction){0};
    CF_TRY(model->kind->predict(model, evaluation, prediction, error));
    if (!prediction->outside)
        prediction->outside = CF_NEW(evaluation->arena, bool, evaluation->table->rows);
    for (size_t i = 0; prediction->inputs && i < model->input_count; i++)
        if (prediction->inputs[i])
            cf_model_warn_outside(model, evaluation, prediction, &model->inputs[i],
                                  prediction->inputs[i]);
    cf_warnings_repeat(evaluation->warnings, cf_json_at(model->json, "catalog.warnings"));
    return cf_arena_check(evaluation->arena, error);
}
