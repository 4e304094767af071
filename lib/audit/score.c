/* Running the models, and choosing the rows and the measure of error. */
#include "audit/score.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static cf_status refuse_no_output(const cf_review *audit, const cf_model *model, cf_error *error)
{
    const cf_table *table = audit->table;
    const char **names = CF_NEW(audit->arena, const char *, table->column_count);
    CF_TRY(cf_arena_check(audit->arena, error));
    for (size_t i = 0; i < table->column_count; i++)
        names[i] = table->columns[i]->name;
    const char *closest = cf_closest(model->output.name, names, table->column_count);
    cf_error_set(error, CF_BAD_INPUT, "the data has no column of measured '%s' to audit against",
                 model->output.name);
    cf_error_place(error, "%s", model->label);
    cf_error_advise(error,
                    "supply it with --rename OLD=%s or --let '%s = ...'; `corrfit eval` gives "
                    "predictions alone",
                    model->output.name, model->output.name);
    if (closest)
        cf_error_advise(error, "the nearest name is '%s'; %s", closest, error->advice);
    return CF_BAD_INPUT;
}

static void choose_rows(const cf_review *audit, cf_score *score)
{
    const cf_prediction *prediction = &score->prediction;
    size_t missing = 0;
    size_t first_missing = 0;
    for (size_t row = 0; row < audit->table->rows; row++) {
        if ((prediction->left_out && prediction->left_out[row]) ||
            (prediction->weights && !(prediction->weights[row] > 0)))
            continue;
        bool is_measured = isfinite(prediction->measured[row]);
        if (is_measured && isfinite(prediction->predicted[row]))
            score->rows[score->count++] = row;
        else if (is_measured && !cf_prediction_lacks_input(score->model, prediction, row))
            score->undefined++;
        else if (missing++ == 0)
            first_missing = row;
    }
    if (missing > 0)
        cf_warning_add(&score->warnings, "rows-skipped",
                       "%zu row%s left out for a missing value, first at %s", missing,
                       missing == 1 ? " is" : "s are",
                       cf_table_place(audit->table, first_missing).text);
    if (score->undefined > 0)
        cf_score_concern(score, "it has no value on %zu row%s, which the figures leave out",
                         score->undefined, cf_plural(score->undefined));
}

static double *gather(const cf_score *score, double *values, cf_arena *arena)
{
    cf_column column = {.values = values};
    return values ? cf_column_gather(&column, score->rows, score->count, arena) : NULL;
}

static cf_status predict(const cf_review *audit, cf_score *score, cf_error *error)
{
    cf_arena *arena = audit->arena;
    cf_prediction *prediction = &score->prediction;
    cf_evaluation evaluation = {audit->table, audit->args, arena, audit->units, &score->warnings};
    CF_TRY(cf_model_predict_rows(score->model, &evaluation, prediction, error));
    if (!prediction->measured)
        return refuse_no_output(audit, score->model, error);
    score->rows = CF_NEW(arena, size_t, audit->table->rows);
    CF_TRY(cf_arena_check(arena, error));
    choose_rows(audit, score);
    score->predicted = gather(score, prediction->predicted, arena);
    score->measured = gather(score, prediction->measured, arena);
    score->weights = gather(score, prediction->weights, arena);
    score->errors = CF_NEW(arena, double, score->count);
    score->regions = CF_NEW(arena, size_t, score->count);
    CF_TRY(cf_arena_check(arena, error));
    score->statistics =
        cf_statistics_of(score->predicted, score->measured, score->weights, score->count);
    cf_statistics_warn(&score->statistics, &score->warnings);
    return CF_OK;
}

static size_t find_family(const cf_review *audit, size_t index)
{
    const double *measured = audit->scores[index].prediction.measured;
    for (size_t other = 0; other < index; other++) {
        const double *theirs = audit->scores[other].prediction.measured;
        size_t row = 0;
        while (row < audit->table->rows &&
               (theirs[row] == measured[row] || (isnan(theirs[row]) && isnan(measured[row]))))
            row++;
        if (row == audit->table->rows)
            return other;
    }
    return index;
}

bool cf_has_natural_zero(const cf_review *audit, const cf_score *score)
{
    const char *unit = score->prediction.unit ? score->prediction.unit : score->model->output.unit;
    cf_conversion conversion;
    cf_error ignored;
    /* Only scales of temperature have an offset, and most units need no look at the database. */
    if (!strpbrk(unit, "CcFf℃") || strpbrk(unit, "/*^"))
        return true;
    return cf_units_conversion(audit->units, score->model->output.name, unit, "K", &conversion,
                               &ignored) != CF_OK ||
           conversion.offset == 0;
}

/* A percentage means something when the quantity has a true zero and stays clear of it. */
static bool suits_ratios(const cf_review *audit, const cf_score *score)
{
    for (size_t i = 0; i < score->count; i++)
        if (score->measured[i] == 0 || (score->measured[i] > 0) != (score->measured[0] > 0))
            return false;
    return !score->prediction.time && cf_has_natural_zero(audit, score);
}

static cf_error_measure natural_measure(const cf_review *audit, size_t family)
{
    bool all_fitted_by_difference = true;
    for (size_t i = family; i < audit->score_count; i++) {
        const cf_score *score = &audit->scores[i];
        if (score->family != family)
            continue;
        if (!suits_ratios(audit, score))
            return CF_BY_DIFFERENCE;
        const char *fitted = cf_json_string_at(score->model->json, "fit.error");
        all_fitted_by_difference &= fitted && strcmp(fitted, "absolute") == 0;
    }
    return all_fitted_by_difference ? CF_BY_DIFFERENCE : CF_BY_RATIO;
}

static cf_status measure_errors(const cf_review *audit, cf_score *score, cf_error *error)
{
    double largest = 0;
    for (size_t i = 0; i < score->count; i++) {
        double predicted = score->predicted[i];
        double measured = score->measured[i];
        largest = fmax(largest, fabs(measured));
        if (score->measure == CF_BY_DIFFERENCE)
            score->errors[i] = predicted - measured;
        else if (score->measure == CF_BY_RATIO)
            score->errors[i] = measured == 0 ? NAN : (predicted - measured) / measured;
        else if (!isfinite(score->errors[i] = log(predicted / measured)))
            return cf_refuse(error, cf_table_place(audit->table, score->rows[i]).text,
                             "use --error relative or --error absolute",
                             "%s gives %s where %s was measured, and their ratio has no logarithm",
                             score->name, cf_rounded(predicted, 6).text,
                             cf_rounded(measured, 6).text);
    }
    if (score->measure == CF_BY_RATIO && score->count > 0 &&
        score->statistics.zeros == score->count)
        return cf_refuse(error, "--error", "use --error absolute",
                         "every measured value is zero, so there is no relative error");
    score->round_off = 1e-9 * (score->measure == CF_BY_DIFFERENCE ? largest : 1);
    return CF_OK;
}

static cf_status refuse_no_rows(const cf_score *score, cf_error *error)
{
    const char *why = NULL;
    for (size_t i = 0; i < json_array_size(score->warnings); i++) {
        const json_t *warning = json_array_get(score->warnings, i);
        const char *code = cf_json_string_at(warning, "code");
        if (strcmp(code, "undefined") == 0 || (!why && strcmp(code, "rows-skipped") == 0))
            why = cf_json_string_at(warning, "message");
    }
    return cf_refuse(
        error, score->model->label, "check the columns and their units with `corrfit table`",
        "no row has both a measurement and a prediction%s%s", why ? ": " : "", why ? why : "");
}

cf_status cf_audit_score(cf_review *audit, cf_error *error)
{
    size_t scored = 0;
    for (size_t i = 0; i < audit->score_count; i++) {
        CF_TRY(predict(audit, &audit->scores[i], error));
        audit->scores[i].family = find_family(audit, i);
        scored += audit->scores[i].count;
    }
    if (scored == 0)
        return refuse_no_rows(&audit->scores[0], error);
    int chosen = cf_args_choice(audit->args, "error", -1);
    for (size_t i = 0; i < audit->score_count; i++) {
        cf_score *score = &audit->scores[i];
        score->measure = chosen >= 0          ? (cf_error_measure)chosen
                         : score->family == i ? natural_measure(audit, i)
                                              : audit->scores[score->family].measure;
        CF_TRY(measure_errors(audit, score, error));
    }
    return CF_OK;
}

static cf_subset summarise(const double *predicted, const double *measured, const double *weights,
                           const double *errors, size_t count)
{
    cf_subset subset = {.statistics = cf_statistics_of(predicted, measured, weights, count),
                        .max = NAN};
    for (size_t i = 0; i < count; i++)
        subset.max = fmax(subset.max, fabs(errors[i]));
    double scale = subset.max > 0 ? subset.max : 1;
    double total = 0;
    for (size_t i = 0; i < count; i++) {
        if (isnan(errors[i]))
            continue;
        total += weights[i];
        subset.bias += weights[i] * errors[i];
        subset.mean += weights[i] * fabs(errors[i]);
        subset.rms += weights[i] * (errors[i] / scale) * (errors[i] / scale);
    }
    subset.bias /= total;
    subset.mean /= total;
    subset.rms = scale * sqrt(subset.rms / total);
    return subset;
}

cf_subset *cf_score_subsets(const cf_score *score, const size_t *subset, size_t subset_count,
                            cf_arena *arena)
{
    cf_arena work = {0};
    cf_subset *subsets = CF_NEW(arena, cf_subset, subset_count);
    size_t *next = CF_NEW(&work, size_t, subset_count + 1);
    double *predicted = CF_NEW(&work, double, score->count);
    double *measured = CF_NEW(&work, double, score->count);
    double *weights = CF_NEW(&work, double, score->count);
    double *errors = CF_NEW(&work, double, score->count);
    arena->failed |= work.failed;
    if (!arena->failed) {
        /* A counting sort, after which `next` holds the end of each subset. */
        for (size_t i = 0; subset && i < score->count; i++)
            if (subset[i] < subset_count)
                next[subset[i] + 1]++;
        for (size_t k = 1; k < subset_count; k++)
            next[k] += next[k - 1];
        for (size_t i = 0; i < score->count; i++) {
            if (subset && subset[i] >= subset_count)
                continue;
            size_t at = next[subset ? subset[i] : 0]++;
            predicted[at] = score->predicted[i];
            measured[at] = score->measured[i];
            weights[at] = score->weights ? score->weights[i] : 1;
            errors[at] = score->errors[i];
        }
        for (size_t k = 0, start = 0; k < subset_count; start = next[k++])
            subsets[k] = summarise(predicted + start, measured + start, weights + start,
                                   errors + start, next[k] - start);
    }
    cf_arena_release(&work);
    return arena->failed ? NULL : subsets;
}
