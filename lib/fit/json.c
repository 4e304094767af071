/* The result as JSON, which is also the model file. */
#include "fit/study.h"
#include "model/coverage.h"

#include <math.h>

enum { WORST_ROWS = 5, MOST_CORRELATED = 40 };

static void set_number(json_t **object, const char *key, double value)
{
    cf_json_set(object, key, cf_json_number(value));
}

static void set_count(json_t **object, const char *key, size_t count)
{
    cf_json_set(object, key, json_integer((json_int_t)count));
}

static json_t *point_json(const cf_fit_point *point)
{
    json_t *json = json_object();
    set_number(&json, "max", point->max);
    set_number(&json, "mean", point->mean);
    set_number(&json, "sse", point->sse);
    return json;
}

static json_t *comparison_json(const cf_fit_solution *solution)
{
    const cf_fit_point *points[] = {&solution->minimax, &solution->l1, &solution->l2};
    json_t *json = json_object();
    for (size_t i = 0; i < CF_COUNT(points); i++)
        if (points[i]->values)
            cf_json_set(&json, cf_fit_norm_word((cf_norm)(CF_MINIMAX + i)), point_json(points[i]));
    return json;
}

static json_t *fit_json(const cf_fit_study *study)
{
    const cf_fit_problem *problem = &study->problem;
    const cf_fit_solution *solution = &study->solution;
    cf_norm norm = study->settings->goal.norm;
    bool rounded = study->settings->round > 0;
    bool stepped = norm == CF_TWO_STEP || norm == CF_MINIMAX;
    bool within_cap = !rounded || study->best.max <= solution->cap;
    size_t count = study->sample.rows * (problem->uncertain_count + problem->equation_count);
    json_t *json = json_object();
    cf_json_set(&json, "norm", json_string(cf_fit_norm_word(norm)));
    cf_json_set(&json, "error", json_string(cf_fit_measure_word(study->settings->measure)));
    set_number(&json, "minimax", stepped ? solution->minimax.max : NAN);
    set_number(&json, "cap", within_cap ? solution->cap : NAN);
    set_number(&json, "max", study->best.max);
    set_number(&json, "mean", study->best.mean);
    set_number(&json, "sum", study->best.mean * (double)count);
    set_number(&json, "sse", study->best.sse);
    set_number(&json, "gap",
               rounded ? NAN : fmax(solution->best.gap, stepped ? solution->minimax.gap : NAN));
    set_count(&json, "rank", study->uncertainty.rank);
    set_count(&json, "degrees_of_freedom", study->uncertainty.freedom);
    if (norm == CF_L2)
        set_number(&json, "residual_std", sqrt(study->uncertainty.variance));
    if (problem->relation.polynomial)
        set_count(&json, "degree", study->degree);
    cf_json_set(&json, "comparison", comparison_json(solution));
    return json;
}

static json_t *row_json(const cf_fit_study *study, size_t row, double error)
{
    const cf_table *table = study->table;
    const cf_fit_stored *first = study->stored;
    json_t *json = json_object();
    set_count(&json, "row", cf_table_row_number(table, row));
    if (table->origins && table->origins[row].source < table->source_count) {
        cf_json_set(&json, "file", cf_json_string(table->sources[table->origins[row].source].path));
        if (table->origins[row].line > 0)
            set_count(&json, "line", table->origins[row].line);
    }
    set_number(&json, "measured", study->problem.relation.outputs[0]->values[row]);
    set_number(&json, "predicted", first->prediction.predicted[row]);
    set_number(&json, "error", error);
    return json;
}

static json_t *worst_json(const cf_fit_study *study)
{
    size_t worst[WORST_ROWS];
    size_t count = cf_fit_largest(study->errors, study->sample.rows, worst, WORST_ROWS);
    json_t *json = json_array();
    for (size_t i = 0; i < count; i++)
        cf_json_push(&json, row_json(study, cf_fit_table_row(&study->sample, worst[i]),
                                     study->errors[worst[i]]));
    return json;
}

static void add_rejection(const cf_fit_study *study, json_t **result)
{
    const cf_fit_rejection *rejection = &study->rejection;
    json_t *rows = json_array();
    for (size_t i = 0; i < rejection->count; i++) {
        size_t row = cf_fit_table_row(&study->problem.all, rejection->rows[i]);
        json_t *entry = row_json(study, row, rejection->errors[i]);
        cf_json_set(&entry, "reason",
                    json_string("no fit within the level of --reject includes it"));
        cf_json_push(&rows, entry);
    }
    cf_json_set(result, "rejected", rows);
    if (isnan(study->settings->reject))
        return;
    json_t *json = json_object();
    set_number(&json, "level", study->settings->reject);
    set_number(&json, "minimax_before", rejection->minimax_before);
    set_number(&json, "minimax_after", rejection->minimax_after);
    set_count(&json, "taken_back", rejection->taken_back);
    cf_json_set(result, "rejection", json);
}

static json_t *validation_json(const cf_fit_study *study, size_t k)
{
    json_t *json = cf_statistics_json(&study->stored[k].held_out);
    set_count(&json, "folds", study->folds.count);
    cf_json_set(&json, "by", cf_json_string(study->folds.column));
    set_number(&json, "score", study->validation.score);
    set_number(&json, "score_stderr", study->validation.score_stderr);
    return json;
}

static json_t *ladder_json(const cf_fit_study *study)
{
    json_t *json = json_array();
    for (const cf_fit_rung *rung = study->ladder; rung < study->ladder + study->rung_count;
         rung++) {
        json_t *entry = json_object();
        set_count(&entry, "degree", rung->degree);
        set_count(&entry, "terms", rung->terms);
        set_number(&entry, "minimax", rung->minimax);
        set_number(&entry, "max", rung->max);
        set_number(&entry, "mean", rung->mean);
        set_number(&entry, "held_out", rung->held_out);
        cf_json_push(&json, entry);
    }
    return json;
}

static json_t *trade_json(const cf_fit_solution *solution)
{
    json_t *json = json_array();
    for (size_t i = 0; i < CF_FIT_TRADE_COUNT; i++) {
        if (!solution->trade[i].values)
            continue;
        json_t *entry = point_json(&solution->trade[i]);
        set_number(&entry, "slack", cf_fit_trade_slacks[i]);
        cf_json_push(&json, entry);
    }
    return json;
}

static json_t *terms_json(const cf_fit_study *study, const bool *dropped, bool wanted)
{
    json_t *json = json_array();
    for (size_t j = 0; j < study->problem.parameter_count; j++)
        if (study->selection.optional[j] && dropped[j] == wanted)
            cf_json_push(&json, cf_json_string(study->problem.parameters[j].name));
    return json;
}

static json_t *selection_json(const cf_fit_study *study)
{
    const cf_fit_selection *selection = &study->selection;
    json_t *sizes = json_array();
    for (size_t size = 0; size < selection->count; size++) {
        const cf_fit_choice *choice = &selection->choices[size];
        if (isinf(choice->score))
            continue;
        json_t *entry = json_object();
        set_count(&entry, "size", size);
        set_number(&entry, "score", choice->score);
        set_number(&entry, "score_stderr", choice->score_stderr);
        cf_json_set(&entry, "terms", terms_json(study, choice->dropped, false));
        cf_json_push(&sizes, entry);
    }
    json_t *json = json_object();
    cf_json_set(&json, "kept", terms_json(study, study->dropped, false));
    cf_json_set(&json, "dropped", terms_json(study, study->dropped, true));
    cf_json_set(&json, "sizes", sizes);
    return json;
}

static json_t *correlation_json(const cf_fit_study *study)
{
    const cf_fit_uncertainty *uncertainty = &study->uncertainty;
    size_t count = study->problem.unknown_count;
    json_t *names = json_array();
    json_t *matrix = json_array();
    for (size_t u = 0; u < count; u++) {
        if (isnan(uncertainty->correlation[u * count + u]))
            continue;
        json_t *row = json_array();
        for (size_t v = 0; v < count; v++)
            if (!isnan(uncertainty->correlation[v * count + v]))
                cf_json_push(&row, cf_json_number(uncertainty->correlation[u * count + v]));
        cf_json_push(&names, cf_json_string(cf_fit_unknown_name(&study->problem, u, study->arena)));
        cf_json_push(&matrix, row);
    }
    return json_pack("{soso}", "parameters", names, "matrix", matrix);
}

static json_t *sources_json(const cf_fit_study *study)
{
    json_t *json = json_array();
    for (size_t s = 0; s < study->problem.source_count; s++) {
        const cf_fit_part *part = &study->sources[s];
        json_t *entry = json_object();
        cf_json_set(&entry, "name", cf_json_string(study->problem.source_labels[s]));
        set_count(&entry, "n", part->rows);
        set_number(&entry, "max", part->max);
        set_number(&entry, "mean", part->mean);
        set_number(&entry, "bias", part->bias);
        cf_json_push(&json, entry);
    }
    return json;
}

static json_t *corrections_json(const cf_fit_study *study)
{
    const cf_fit_problem *problem = &study->problem;
    json_t *json = json_array();
    for (size_t q = 0; q < problem->uncertain_count + problem->equation_count; q++) {
        cf_fit_part part =
            cf_fit_part_of(study->corrections + q * study->sample.rows, study->sample.rows);
        json_t *entry = json_object();
        cf_json_set(&entry, "name", cf_json_string(cf_fit_quantity(problem, q)->column->name));
        set_number(&entry, "max", part.max);
        set_number(&entry, "mean", part.mean);
        set_number(&entry, "bias", part.bias);
        cf_json_push(&json, entry);
    }
    return json;
}

static void add_options_findings(const cf_fit_study *study, json_t **json)
{
    const cf_fit_settings *settings = study->settings;
    if (study->uncertainty.correlation && study->problem.unknown_count <= MOST_CORRELATED)
        cf_json_set(json, "correlation", correlation_json(study));
    if (study->problem.uncertain_count > 0)
        cf_json_set(json, "corrections", corrections_json(study));
    if (study->sources)
        cf_json_set(json, "by_source", sources_json(study));
    if (study->ladder)
        cf_json_set(json, "ladder", ladder_json(study));
    if (cf_args_has(settings->args, "trade"))
        cf_json_set(json, "trade", trade_json(&study->solution));
    if (settings->select)
        cf_json_set(json, "selection", selection_json(study));
    if (settings->round > 0)
        cf_json_set(json, "rounding",
                    json_pack("{sIso}", "digits", (json_int_t)settings->round, "unrounded",
                              point_json(&study->solution.best)));
    if (settings->bootstrap > 0)
        cf_json_set(json, "bootstrap",
                    json_pack("{sIsIsf}", "samples", (json_int_t)study->uncertainty.bootstrapped,
                              "seed", (json_int_t)settings->seed, "level", 0.95));
    if (study->problem.relation.refitted)
        cf_json_set(json, "refit_of", cf_json_string(study->problem.relation.refitted->label));
}

static void add_coverage(const cf_fit_study *study, const cf_fit_stored *stored, json_t **json)
{
    cf_coverage_add(json, stored->model->inputs, stored->model->input_count,
                    (const double *const *)stored->prediction.inputs, study->sample.origin,
                    study->sample.rows);
}

/* Each entry is laid over the top level to open its equation, so it overrides all that differs. */
static json_t *equations_json(const cf_fit_study *study)
{
    static const char *const keys[] = {"name",    "inputs",      "output",
                                       "formula", "definitions", "derived"};
    json_t *equations = json_array();
    for (size_t k = 0; k < study->problem.equation_count; k++) {
        const cf_fit_stored *stored = &study->stored[k];
        json_t *entry = json_object();
        for (size_t i = 0; i < CF_COUNT(keys); i++)
            if (json_object_get(stored->json, keys[i]))
                cf_json_set(&entry, keys[i],
                            json_deep_copy(json_object_get(stored->json, keys[i])));
        cf_json_set(&entry, "statistics", cf_statistics_json(&stored->statistics));
        if (study->validation.errors)
            cf_json_set(&entry, "validation", validation_json(study, k));
        cf_json_set(&entry, "coverage", json_null());
        add_coverage(study, stored, &entry);
        cf_json_push(&equations, entry);
    }
    return equations;
}

void cf_fit_write_json(const cf_fit_study *study, cf_result *result)
{
    const cf_fit_stored *first = study->stored;
    json_t **json = &result->json;
    cf_result_merge(result, json_deep_copy(first->json));
    cf_json_set(json, "fit", fit_json(study));
    cf_json_set(json, "statistics", cf_statistics_json(&first->statistics));
    if (study->validation.errors)
        cf_json_set(json, "validation", validation_json(study, 0));
    cf_json_set(json, "worst", worst_json(study));
    add_rejection(study, json);
    add_options_findings(study, json);
    if (study->problem.equation_count > 1)
        cf_json_set(json, "equations", equations_json(study));
    add_coverage(study, first, json);
}
