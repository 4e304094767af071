/* Trends left in the errors. Ranks of the errors are regressed on a line, a parabola and a cubic in
 * the ranks of each factor, so that neither outliers nor the factor's scale matter. */
#include "audit/score.h"

#include <gsl/gsl_cdf.h>
#include <gsl/gsl_sort_double.h>
#include <gsl/gsl_statistics_double.h>
#include <math.h>
#include <string.h>

enum { SHAPES = 3, FEWEST_ROWS = 8, FEW_BATCHES = 16, MOST_ROWS = 30000, MOST_OTHER_COLUMNS = 24 };

/* A trend must be both beyond chance and large enough to matter. */
static const double significance = 0.01;
static const double least_explained = 0.05;

/* True for a column that is an input, the output, or made from the output, in any of the models. */
static bool is_accounted_for(const cf_review *audit, const cf_score *score, const cf_column *column)
{
    const cf_table *table = audit->table;
    for (size_t i = 0; i < score->model->input_count; i++)
        if (cf_model_column(score->model, table, score->model->inputs[i].name) == column)
            return true;
    for (size_t k = 0; k < audit->score_count; k++) {
        const cf_model *model = audit->scores[k].model;
        bool is_ready_prediction = model->input_count == 1 &&
                                   audit->scores[k].prediction.inputs[0] == column->values &&
                                   memcmp(column->values, audit->scores[k].prediction.predicted,
                                          table->rows * sizeof(double)) == 0;
        if (cf_model_column(model, table, model->output.name) == column || is_ready_prediction)
            return true;
    }
    return column->derived || cf_column_is_counter(column, table->rows) ||
           (audit->by.name && cf_table_match(table, audit->by.name) == column) ||
           (audit->clusters.name && cf_table_match(table, audit->clusters.name) == column);
}

/* True when a column is little more than an earlier factor over again. */
static bool restates_a_factor(const cf_score *score, const cf_factor *factors, size_t count,
                              const double *values)
{
    enum { SAMPLED_ROWS = 500 };
    double own[SAMPLED_ROWS];
    double other[SAMPLED_ROWS];
    size_t sampled = score->count < SAMPLED_ROWS ? score->count : SAMPLED_ROWS;
    for (size_t k = 0; sampled > 2 && k < count; k++) {
        for (size_t i = 0; i < sampled; i++) {
            size_t row = score->rows[i * score->count / sampled];
            own[i] = values[row];
            other[i] = factors[k].values[row];
        }
        if (fabs(gsl_stats_correlation(own, 1, other, 1, sampled)) > 0.98)
            return true;
    }
    return false;
}

void cf_audit_find_factors(const cf_review *audit, cf_score *score)
{
    const cf_model *model = score->model;
    const cf_prediction *prediction = &score->prediction;
    cf_factor *factors =
        CF_NEW(audit->arena, cf_factor, model->input_count + MOST_OTHER_COLUMNS + 1);
    if (!factors)
        return;
    size_t count = 0;
    bool has_time = false;
    for (size_t i = 0; prediction->inputs && i < model->input_count; i++) {
        has_time |= prediction->inputs[i] == prediction->time;
        if (prediction->inputs[i])
            factors[count++] = (cf_factor){model->inputs[i].name, cf_input_unit(audit, model, i),
                                           prediction->inputs[i], true, false};
    }
    if (prediction->time && !has_time)
        factors[count++] = (cf_factor){"time", prediction->time_unit ? prediction->time_unit : "",
                                       prediction->time, true, false};
    size_t limit = prediction->time ? count : count + MOST_OTHER_COLUMNS;
    for (size_t i = 0; i < audit->table->column_count && count < limit; i++) {
        const cf_column *column = audit->table->columns[i];
        if (column->type == CF_COLUMN_NUMBER && !is_accounted_for(audit, score, column) &&
            !restates_a_factor(score, factors, count, column->values))
            factors[count++] =
                (cf_factor){column->name, column->unit, column->values, false, false};
    }
    score->factors = factors;
    score->factor_count = count;
}

/* The rows on which one factor is tested. */
typedef struct sample {
    size_t count;
    size_t *rows, *order;
    double *errors;
    double *shapes[SHAPES];
    double *spare;
    size_t batches; /* of the last test */
} sample;

typedef struct trend {
    double correlation[SHAPES]; /* with each shape; 0 where the factor has too few levels */
    double p[SHAPES];
} trend;

/* Replaces values by their ranks, centred and scaled to -1..1. Ties share the mean rank. */
static void take_ranks(double *values, const sample *self)
{
    size_t count = self->count;
    gsl_sort_index(self->order, values, 1, count);
    for (size_t start = 0, end = 0; start < count; start = end) {
        while (end < count && values[self->order[end]] == values[self->order[start]])
            end++;
        for (size_t i = start; i < end; i++)
            self->spare[self->order[i]] = (double)(start + end) / (double)count - 1;
    }
    memcpy(values, self->spare, count * sizeof *values);
}

static double dot(const double *a, const double *b, size_t count)
{
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += a[i] * b[i];
    return sum;
}

/* Centres the values, makes them orthogonal to the first `earlier` shapes, and scales them to
 * length 1, or to 0 when nothing is left. */
static void orthonormalise(double *values, const sample *self, size_t earlier)
{
    double mean = 0;
    for (size_t i = 0; i < self->count; i++)
        mean += values[i] / (double)self->count;
    for (size_t i = 0; i < self->count; i++)
        values[i] -= mean;
    for (size_t k = 0; k < earlier; k++) {
        double overlap = dot(values, self->shapes[k], self->count);
        for (size_t i = 0; i < self->count; i++)
            values[i] -= overlap * self->shapes[k][i];
    }
    double length = sqrt(dot(values, values, self->count));
    for (size_t i = 0; i < self->count; i++)
        values[i] = length > 1e-6 ? values[i] / length : 0;
}

/* Uses the larger of the classical variance and the sandwich over batches. */
static double shape_p(const sample *self, const cf_batches *batches, const double *shape,
                      double correlation)
{
    double *sums = self->spare;
    memset(sums, 0, batches->count * sizeof *sums);
    for (size_t i = 0; i < self->count; i++)
        sums[batches->batch[i]] += shape[i] * (self->errors[i] - correlation * shape[i]);
    double freedom = (double)batches->count - 2;
    double sandwich = dot(sums, sums, batches->count) * (double)batches->count / freedom;
    double classical = (1 - correlation * correlation) / ((double)self->count - 2);
    double variance = fmax(fmax(sandwich, classical), 1e-20);
    return 2 * gsl_cdf_tdist_Q(fabs(correlation) / sqrt(variance), freedom);
}

static bool test_factor(const cf_review *audit, const cf_score *score, const cf_factor *factor,
                        sample *self, trend *found)
{
    size_t stride = (score->count - 1) / MOST_ROWS + 1;
    self->count = 0;
    for (size_t start = 0; start < score->count; start += stride) {
        /* The offset varies, so that the sample does not fall in with the period of a grid. */
        size_t i = start + (start / stride * 2654435761U >> 16) % stride;
        if (i >= score->count || !isfinite(factor->values[score->rows[i]] + score->errors[i]))
            continue;
        self->rows[self->count] = score->rows[i];
        self->errors[self->count] =
            fabs(score->errors[i]) > score->round_off ? score->errors[i] : 0;
        self->shapes[0][self->count++] = factor->values[score->rows[i]];
    }
    if (self->count < FEWEST_ROWS)
        return false;
    take_ranks(self->errors, self);
    take_ranks(self->shapes[0], self);
    orthonormalise(self->errors, self, 0);
    for (size_t k = 1; k < SHAPES; k++)
        for (size_t i = 0; i < self->count; i++)
            self->shapes[k][i] = self->shapes[k - 1][i] * self->shapes[0][i];
    cf_arena work = {0};
    cf_batches batches = cf_batches_of(audit, score, self->rows, self->errors, self->count, &work);
    self->batches = batches.count;
    bool testable = !work.failed && batches.count >= CF_FEWEST_BATCHES;
    for (size_t k = 0; testable && k < SHAPES; k++) {
        orthonormalise(self->shapes[k], self, k);
        found->correlation[k] = dot(self->errors, self->shapes[k], self->count);
        found->p[k] = shape_p(self, &batches, self->shapes[k], found->correlation[k]);
    }
    audit->arena->failed |= work.failed;
    cf_arena_release(&work);
    return testable && dot(self->shapes[0], self->shapes[0], self->count) > 0;
}

/* Adds a factor's entry, and a row of the table when it has a trend. Inputs and other columns are
 * two families of tests, each with Bonferroni's correction. */
static json_t *judge(cf_score *score, cf_factor *factor, const trend *found, bool *has_table)
{
    static const char *const shapes[SHAPES][2] = {
        {"falls", "rises"}, {"arch", "bowl"}, {"wave", "wave"}};
    size_t tests = 0;
    for (size_t k = 0; k < score->factor_count; k++)
        tests += score->factors[k].is_input == factor->is_input ? SHAPES : 0;
    size_t strongest = 0;
    double explained = 0;
    for (size_t k = 0; k < SHAPES; k++) {
        explained += found->correlation[k] * found->correlation[k];
        strongest = found->p[k] < found->p[strongest] ? k : strongest;
    }
    double p = fmin(1, found->p[strongest] * (double)tests);
    const char *shape = shapes[strongest][found->correlation[strongest] > 0];
    factor->has_trend = p < significance && explained >= least_explained;
    if (factor->has_trend) {
        if (!*has_table)
            CF_DOC_TABLE(score->doc, "trend against", "in the model", "shape", "rank correlation",
                         "scatter explained", "p");
        *has_table = true;
        cf_doc_cell(score->doc, "%s", factor->name);
        cf_doc_cell(score->doc, "%s", factor->is_input ? "yes" : "no");
        cf_doc_cell(score->doc, "%s", shape);
        cf_doc_cell(score->doc, "%.2f", found->correlation[0]);
        cf_doc_percent(score->doc, explained);
        cf_doc_cell(score->doc, "%s", p < 1e-9 ? "< 1e-9" : cf_rounded(p, 1).text);
    }
    return json_pack("{so sb ss so so so sb}", "name", cf_json_string(factor->name), "input",
                     factor->is_input, "shape", shape, "correlation",
                     cf_json_number(found->correlation[0]), "explained", cf_json_number(explained),
                     "p", cf_json_number(p), "significant", factor->has_trend);
}

static const char *list_trends(const cf_review *audit, const cf_score *score, bool inputs)
{
    cf_text names = {0};
    for (size_t k = 0; k < score->factor_count; k++)
        if (score->factors[k].has_trend && score->factors[k].is_input == inputs)
            cf_text_printf(&names, "%s%s", names.length ? ", " : "", score->factors[k].name);
    return cf_text_finish(&names, audit->arena);
}

static void conclude(const cf_review *audit, cf_score *score, size_t batches)
{
    const char *inputs = list_trends(audit, score, true);
    const char *others = list_trends(audit, score, false);
    if (*inputs) {
        cf_warning_add(
            &score->warnings, "residual-trend",
            "the errors follow %s, so the model's form or constants miss part of that dependence",
            inputs);
        cf_score_concern(score, "its errors follow %s", inputs);
    }
    if (*others)
        cf_doc_paragraph(
            score->doc,
            "The errors follow columns that the model does not take: %s. Such a column may be a "
            "missing input, or may only vary with an input or with the measurement.",
            others);
    if (*inputs || *others)
        return;
    if (batches == 0)
        cf_doc_paragraph(score->doc, "There are too few independent rows to test for trends.");
    else if (batches < FEW_BATCHES)
        cf_doc_paragraph(score->doc,
                         "No trend in the errors can be shown, but %zu independent pieces of data "
                         "would show only a strong one.",
                         batches);
    else
        cf_doc_paragraph(score->doc, "No trend in the errors stands out from their scatter.");
}

void cf_audit_trends(const cf_review *audit, cf_score *score)
{
    cf_arena work = {0};
    size_t room = score->count < MOST_ROWS ? score->count : MOST_ROWS;
    sample self = {.rows = CF_NEW(&work, size_t, room),
                   .order = CF_NEW(&work, size_t, room),
                   .errors = CF_NEW(&work, double, room),
                   .spare = CF_NEW(&work, double, room)};
    for (size_t k = 0; k < SHAPES; k++)
        self.shapes[k] = CF_NEW(&work, double, room);
    json_t *json = json_array();
    bool has_table = false;
    for (size_t k = 0; !work.failed && k < score->factor_count; k++) {
        trend found;
        if (test_factor(audit, score, &score->factors[k], &self, &found))
            cf_json_push(&json, judge(score, &score->factors[k], &found, &has_table));
    }
    conclude(audit, score, json_array_size(json) > 0 ? self.batches : 0);
    cf_json_set(&score->json, "trends", json);
    audit->arena->failed |= work.failed;
    cf_arena_release(&work);
}
