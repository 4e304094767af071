/* The model as it is stored. Its JSON is loaded like any file's, and every reported figure comes
 * from what that model predicts. */
#include "core/number.h"
#include "fit/study.h"

#include <math.h>
#include <string.h>

double cf_fit_stored_value(const cf_fit_study *study, size_t parameter)
{
    double value = cf_fit_typical(&study->problem, parameter, study->best.values, NULL);
    bool rounds = study->settings->round > 0 && study->problem.parameters[parameter].per_source;
    return rounds ? cf_fit_rounded(value, study->settings->round) : value;
}

static json_t *unknown_json(const cf_fit_study *study, size_t u)
{
    const cf_fit_uncertainty *uncertainty = &study->uncertainty;
    const double interval[] = {uncertainty->low[u], uncertainty->high[u]};
    json_t *json = json_object();
    cf_json_set(&json, "value", cf_json_number(study->best.values[u]));
    cf_json_set(&json, "stderr", cf_json_number(uncertainty->stderr_of[u]));
    if (!isnan(interval[0]))
        cf_json_set(&json, "interval", cf_json_numbers(interval, 2));
    if (study->problem.lower[u] == study->problem.upper[u])
        cf_json_set(&json, "fixed", json_true());
    if (uncertainty->group[u])
        cf_json_set(&json, "identifiable", json_false());
    return json;
}

static json_t *per_source_json(const cf_fit_study *study, size_t j)
{
    const cf_fit_problem *problem = &study->problem;
    size_t first = problem->parameters[j].first;
    double count = (double)problem->source_count;
    double mean = 0;
    double squares = 0;
    json_t *sources = json_object();
    for (size_t s = 0; s < problem->source_count; s++) {
        cf_json_set(&sources, problem->source_labels[s], unknown_json(study, first + s));
        mean += study->best.values[first + s] / count;
    }
    for (size_t s = 0; s < problem->source_count; s++)
        squares += pow(study->best.values[first + s] - mean, 2);
    json_t *json = json_object();
    cf_json_set(&json, "value", cf_json_number(cf_fit_stored_value(study, j)));
    cf_json_set(&json, "stderr", json_null());
    cf_json_set(&json, "spread", cf_json_number(count > 1 ? sqrt(squares / (count - 1)) : NAN));
    cf_json_set(&json, "sources", sources);
    return json;
}

static void add_parameters(const cf_fit_study *study, json_t **json)
{
    const cf_fit_problem *problem = &study->problem;
    json_t *parameters = json_object();
    bool per_source = false;
    for (size_t j = 0; j < problem->parameter_count; j++) {
        const cf_fit_parameter *parameter = &problem->parameters[j];
        if (study->dropped[j])
            continue;
        per_source |= parameter->per_source;
        cf_json_set(&parameters, parameter->name,
                    parameter->per_source ? per_source_json(study, j)
                                          : unknown_json(study, parameter->first));
    }
    cf_json_set(json, "parameters", parameters);
    if (per_source)
        cf_json_set(json, "source", cf_json_string(problem->source_column->name));
}

/* The right side, and then the definitions that it needs, from the last to the first. */
typedef struct written {
    cf_equation *equations;
    size_t count;
} written;

static bool is_needed(const written *parts, const char *name)
{
    for (size_t i = 0; i < parts->count; i++)
        if (cf_expr_uses(parts->equations[i].expr, name))
            return true;
    return false;
}

static cf_status gather_parts(const cf_fit_study *study, size_t k, written *parts, cf_error *error)
{
    const cf_fit_relation *relation = &study->problem.relation;
    *parts = (written){CF_NEW(study->arena, cf_equation, relation->definition_count + 1), 0};
    CF_TRY(cf_arena_check(study->arena, error));
    for (size_t i = relation->definition_count + 1; i-- > 0;) {
        cf_equation part =
            i == relation->definition_count ? relation->equations[k] : relation->definitions[i];
        if (parts->count > 0 && !is_needed(parts, part.name))
            continue;
        part.expr = cf_fit_pruned(study, part.expr);
        parts->equations[parts->count++] = part;
    }
    return CF_OK;
}

static cf_variable range_of(const cf_fit_study *study, const cf_fit_input *input)
{
    cf_variable range =
        cf_variable_of(study->table, input->column, study->sample.origin, study->sample.rows);
    double ends[] = {range.min, range.max};
    cf_conversion_apply(input->conversion, ends, ends, CF_COUNT(ends));
    return (cf_variable){input->name, input->unit, fmin(ends[0], ends[1]), fmax(ends[0], ends[1])};
}

/* Arguments come in the order in which the formula, with its definitions written out, names them;
 * a polynomial's and a refitted model's stay as they were listed. */
static cf_status equation_json(const cf_fit_study *study, size_t k, json_t **json, cf_error *error)
{
    const cf_fit_relation *relation = &study->problem.relation;
    cf_variable *inputs = CF_NEW(study->arena, cf_variable, relation->input_count);
    written parts;
    CF_TRY(gather_parts(study, k, &parts, error));
    size_t count = 0;
    for (size_t i = 0; i < relation->input_count; i++)
        if (is_needed(&parts, relation->inputs[i].name))
            inputs[count++] = range_of(study, &relation->inputs[i]);

    cf_variable output = {relation->equations[k].name, relation->outputs[k]->unit, -INFINITY,
                          INFINITY};
    if (relation->refitted && !output.unit[0])
        output.unit = relation->refitted->output.unit;
    const char *name = cf_args_text(study->settings->args, "name");
    if (name && k > 0)
        name = cf_arena_printf(study->arena, "%s_%s", name, output.name);
    bool proved = study->solution.proved && study->settings->round == 0;
    *json = cf_model_json("formula", name, proved ? "optimal" : "converged", inputs, count, &output,
                          study->table);
    json_t *definitions = json_array();
    for (size_t i = parts.count; i-- > 1;)
        cf_json_push(&definitions,
                     cf_json_string(cf_equation_text(study->arena, &parts.equations[i], 0)));
    cf_json_set(json, "formula",
                cf_json_string(cf_equation_text(study->arena, parts.equations, 0)));
    cf_json_set(json, "definitions", definitions);
    add_parameters(study, json);
    *json = cf_json_own(study->arena, *json);
    return cf_arena_check(study->arena, error);
}

static cf_status predict(cf_fit_study *study, size_t k, cf_units *units, cf_error *error)
{
    cf_fit_stored *stored = &study->stored[k];
    const cf_fit_sample *sample = &study->sample;
    cf_model *model = NULL;
    json_t *ignored = json_array(); /* rows that were left out may well lie outside the range */
    cf_evaluation evaluation = {study->table, study->settings->args, study->arena, units, &ignored};
    cf_status status = equation_json(study, k, &stored->json, error);
    if (status == CF_OK)
        status = cf_model_from_json(stored->json, NULL, &model, error);
    if (status == CF_OK) {
        stored->model = cf_model_own(study->arena, model);
        status = stored->model
                     ? model->kind->predict(model, &evaluation, &stored->prediction, error)
                     : cf_no_memory(error);
    }
    json_decref(ignored);
    CF_TRY(status);

    const cf_column predicted = {.values = stored->prediction.predicted};
    stored->predicted =
        sample->origin ? cf_column_gather(&predicted, sample->origin, sample->rows, study->arena)
                       : predicted.values;
    CF_TRY(cf_arena_check(study->arena, error));
    stored->statistics =
        cf_statistics_of(stored->predicted, sample->variables[k], NULL, sample->rows);
    if (study->validation.predicted)
        stored->held_out = cf_statistics_of(study->validation.predicted + k * sample->rows,
                                            sample->variables[k], NULL, sample->rows);
    return CF_OK;
}

static cf_status find_corrections(cf_fit_study *study, cf_error *error)
{
    const cf_fit_problem *problem = &study->problem;
    const cf_fit_sample *sample = &study->sample;
    size_t quantities = problem->uncertain_count + problem->equation_count;
    cf_norm norm = study->settings->goal.norm;
    study->corrections = CF_NEW(study->arena, double, quantities * sample->rows);
    study->errors =
        quantities == 1 ? study->corrections : CF_NEW(study->arena, double, sample->rows);
    CF_TRY(cf_arena_check(study->arena, error));
    if (problem->uncertain_count > 0) {
        CF_TRY(cf_fit_corrections(
            problem, sample, study->best.values, norm == CF_TWO_STEP ? CF_L1 : norm,
            norm == CF_TWO_STEP ? study->solution.cap : INFINITY, study->corrections, error));
    } else {
        for (size_t k = 0; k < problem->equation_count; k++)
            memcpy(study->corrections + k * sample->rows, study->stored[k].predicted,
                   sample->rows * sizeof(double));
        cf_fit_to_errors(problem, sample, (cf_fit_output){.values = study->corrections});
    }
    for (size_t i = 0; quantities > 1 && i < quantities * sample->rows; i++)
        if (!(fabs(study->corrections[i]) <= fabs(study->errors[i % sample->rows])))
            study->errors[i % sample->rows] = study->corrections[i];
    return CF_OK;
}

static void add_to_part(cf_fit_part *part, double error)
{
    double count = (double)++part->rows;
    part->max = fmax(part->max, fabs(error));
    part->mean += (fabs(error) - part->mean) / count;
    part->bias += (error - part->bias) / count;
}

cf_fit_part cf_fit_part_of(const double *errors, size_t count)
{
    cf_fit_part part = {0};
    for (size_t i = 0; i < count; i++)
        add_to_part(&part, errors[i]);
    return part;
}

static cf_status measure_parts(cf_fit_study *study, cf_error *error)
{
    const cf_fit_problem *problem = &study->problem;
    cf_fit_rejection *rejection = &study->rejection;
    if (problem->source_column)
        study->sources = CF_NEW(study->arena, cf_fit_part, problem->source_count);
    for (size_t row = 0; study->sources && row < study->sample.rows; row++)
        add_to_part(&study->sources[study->sample.source[row]], study->errors[row]);
    if (rejection->count == 0)
        return cf_arena_check(study->arena, error);
    cf_fit_sample rejected;
    rejection->errors = CF_NEW(study->arena, double, rejection->count);
    CF_TRY(cf_fit_sample_take(problem, &problem->all, rejection->rows, rejection->count,
                              study->arena, &rejected, error));
    return cf_fit_row_errors(problem, &rejected, study->best.values, rejection->errors, error);
}

static cf_status refuse_undefined(const cf_fit_study *study, cf_error *error)
{
    size_t row = 0;
    while (row + 1 < study->sample.rows && isfinite(study->errors[row]))
        row++;
    CF_TRY(cf_fit_check_domain(&study->problem, error));
    cf_error_set(error, CF_NO_SOLUTION, "the fitted formula has no usable value on this row");
    cf_error_complete(
        error, cf_table_place(study->table, cf_fit_table_row(&study->sample, row)).text,
        "a factor may overflow: divide each input by a typical value, as in (T/1000)^b");
    return CF_NO_SOLUTION;
}

cf_status cf_fit_store(cf_fit_study *study, cf_error *error)
{
    const cf_fit_problem *problem = &study->problem;
    const cf_fit_sample *sample = &study->sample;
    cf_units *units = cf_units_new(study->arena);
    study->stored = CF_NEW(study->arena, cf_fit_stored, problem->equation_count);
    CF_TRY(cf_arena_check(study->arena, error));
    for (size_t u = 0; u < problem->unknown_count; u++)
        if (!isfinite(study->best.values[u]))
            return cf_fail(error, CF_NO_SOLUTION,
                           "%s overflows; divide each input by a typical value, as in (T/1000)^b",
                           cf_fit_unknown_name(problem, u, study->arena));
    for (size_t k = 0; k < problem->equation_count; k++)
        CF_TRY(predict(study, k, units, error));
    CF_TRY(find_corrections(study, error));

    size_t count = (problem->uncertain_count + problem->equation_count) * sample->rows;
    cf_fit_point figures = cf_fit_figures(study->corrections, count, sample->weight, sample->rows);
    if (isinf(figures.max))
        return refuse_undefined(study, error);
    double noise = 100 * cf_fit_rounding_noise(problem, sample);
    if (fabs(figures.mean - study->best.mean) > 1e-3 * study->best.mean + noise)
        cf_warning_add(
            study->warnings, "precision-lost",
            "as written, the formula has a mean error of %s where the solver had %s; its "
            "terms cancel, so centre and scale the inputs, as --poly does",
            cf_rounded(figures.mean, 6).text, cf_rounded(study->best.mean, 6).text);
    study->best.max = figures.max;
    study->best.mean = figures.mean;
    study->best.sse = figures.sse;
    return measure_parts(study, error);
}

size_t cf_fit_largest(const double *errors, size_t rows, size_t *positions, size_t count)
{
    size_t found = 0;
    for (size_t row = 0; row < rows; row++) {
        double size = fabs(errors[row]);
        if (found == count && size <= fabs(errors[positions[count - 1]]))
            continue;
        size_t place = found < count ? found++ : count - 1;
        for (; place > 0 && size > fabs(errors[positions[place - 1]]) * (1 + 1e-9); place--)
            positions[place] = positions[place - 1];
        positions[place] = row;
    }
    return found;
}

const cf_fit_input *cf_fit_quantity(const cf_fit_problem *problem, size_t quantity)
{
    size_t inputs = problem->uncertain_count;
    return &problem
                ->variables[quantity < inputs ? problem->uncertain[quantity] : quantity - inputs];
}

double cf_fit_reconciled(const cf_fit_study *study, size_t quantity, size_t row)
{
    const cf_fit_problem *problem = &study->problem;
    size_t v = (size_t)(cf_fit_quantity(problem, quantity) - problem->variables);
    double measured = study->sample.variables[v][row];
    double change =
        study->corrections[quantity * study->sample.rows + row] * study->sample.sigmas[v][row];
    bool logarithmic = v < problem->equation_count && study->settings->measure == CF_FIT_LOG;
    return logarithmic ? measured * exp(change / measured) : measured + change;
}
