/* The rows with the largest errors, and those that stand out from the rest. */
#include "audit/score.h"

#include <gsl/gsl_cdf.h>
#include <gsl/gsl_statistics_double.h>
#include <math.h>
#include <string.h>

enum { FEWEST_ROWS = 8, MOST_INPUTS_SHOWN = 4, MOST_NAMED = 3, MOST_LISTED = 1000 };

/* The chance that normal errors give any outlier at all. */
static const double false_alarms = 0.02;

/* Clears the flag of each row whose error lies near the others. Their spread comes from the upper
 * quartile of the deviations, which a quarter of the rows cannot inflate and which does not vanish
 * for a fit that passes through half of them. It is worth about n/2 degrees of freedom. */
static void clear_ordinary(const double *errors, size_t count, double round_off, double *spare,
                           bool *stands_out)
{
    const double upper_quartile_of_normal = 1.1503;
    memcpy(spare, errors, count * sizeof *spare);
    double centre = gsl_stats_median(spare, 1, count);
    for (size_t i = 0; i < count; i++)
        spare[i] = fabs(errors[i] - centre);
    double spread =
        gsl_stats_select(spare, 1, count, (3 * count - 1) / 4) / upper_quartile_of_normal;
    double reach = gsl_cdf_tdist_Qinv(false_alarms / 2 / (double)count, (double)count / 2);
    for (size_t i = 0; i < count; i++)
        stands_out[i] &= fabs(errors[i] - centre) > fmax(reach * spread, round_off);
}

/* Scatter may be constant or may grow with the value, so a row has to stand out both ways. In a
 * time record large errors come in stretches, and are no faults of single rows. */
static bool *find_outliers(const cf_score *score, cf_arena *work)
{
    bool *stands_out = CF_NEW(work, bool, score->count);
    double *errors = CF_NEW(work, double, score->count);
    double *spare = CF_NEW(work, double, score->count);
    if (work->failed || score->count < FEWEST_ROWS || score->prediction.time)
        return stands_out;
    double largest = 0;
    for (size_t i = 0; i < score->count; i++) {
        stands_out[i] = true;
        errors[i] = score->predicted[i] - score->measured[i];
        largest = fmax(largest, fabs(score->measured[i]));
    }
    clear_ordinary(errors, score->count, 1e-9 * largest, spare, stands_out);
    for (size_t i = 0; i < score->count; i++) {
        double size = fmin(fabs(score->measured[i]), fabs(score->predicted[i]));
        /* This is ln(predicted/measured) where both have one sign, and finite where not. */
        errors[i] =
            copysign(log1p(fabs(errors[i]) / fmax(size, 1e-9 * largest + 1e-300)), errors[i]);
    }
    clear_ordinary(errors, score->count, 1e-9, spare, stands_out);
    return stands_out;
}

/* The positions of the largest errors among the rows that `eligible` allows, largest first. */
static size_t find_largest(const cf_score *score, const bool *eligible, size_t wanted,
                           size_t *largest)
{
    size_t count = 0;
    for (size_t i = 0; wanted > 0 && i < score->count; i++) {
        double size = fabs(score->errors[i]);
        if (isnan(size) || (eligible && !eligible[i]) ||
            (count == wanted && size <= fabs(score->errors[largest[count - 1]])))
            continue;
        size_t at = count < wanted ? count++ : count - 1;
        for (; at > 0 && fabs(score->errors[largest[at - 1]]) < size; at--)
            largest[at] = largest[at - 1];
        largest[at] = i;
    }
    return count;
}

/* In a time record the worst rows are neighbours, so each one stands for the stretch around it. */
static size_t find_peaks(const cf_score *score, size_t wanted, size_t *peaks, cf_arena *work)
{
    size_t reach = score->count / 50;
    bool *eligible = CF_NEW(work, bool, score->count);
    if (!eligible)
        return 0;
    memset(eligible, true, score->count);
    size_t count = 0;
    for (; count < wanted && find_largest(score, eligible, 1, &peaks[count]) > 0; count++)
        for (size_t i = peaks[count] > reach ? peaks[count] - reach : 0;
             i <= peaks[count] + reach && i < score->count; i++)
            eligible[i] = false;
    return count;
}

json_t *cf_row_json(const cf_table *table, size_t row)
{
    const cf_origin *origin = table->origins ? &table->origins[row] : NULL;
    return json_pack("{so so so}", "row", cf_json_count(cf_table_row_number(table, row)), "file",
                     cf_json_string(origin ? table->sources[origin->source].path : NULL), "line",
                     origin && origin->line ? cf_json_count(origin->line) : json_null());
}

static json_t *rows_json(const cf_review *audit, const cf_score *score, const size_t *positions,
                         size_t count)
{
    json_t *list = json_array();
    for (size_t k = 0; k < count; k++) {
        size_t i = positions[k];
        json_t *inputs = json_object();
        for (const cf_factor *factor = score->factors;
             factor < score->factors + score->factor_count && factor->is_input; factor++)
            cf_json_set(&inputs, factor->name, cf_json_number(factor->values[score->rows[i]]));
        json_t *json = cf_row_json(audit->table, score->rows[i]);
        cf_json_set(&json, "inputs", inputs);
        cf_json_set(&json, "measured", cf_json_number(score->measured[i]));
        cf_json_set(&json, "predicted", cf_json_number(score->predicted[i]));
        cf_json_set(&json, "error", cf_json_number(score->errors[i]));
        cf_json_push(&list, json);
    }
    return list;
}

static void describe_worst(const cf_review *audit, const cf_score *score, const size_t *worst,
                           size_t count, const bool *stands_out)
{
    static const char *const notes[2][CF_REGION_COUNT] = {
        {"", "far from the data", "out of range"},
        {"stands out", "stands out, far from the data", "stands out, out of range"}};
    cf_doc *doc = score->doc;
    size_t inputs = 0;
    while (inputs < score->factor_count && inputs < MOST_INPUTS_SHOWN &&
           score->factors[inputs].is_input)
        inputs++;
    bool has_notes = false;
    for (size_t k = 0; k < count; k++)
        has_notes |= stands_out[worst[k]] || score->regions[worst[k]] != CF_INSIDE;
    cf_score_heading(audit, score,
                     score->prediction.time ? "worst rows, one for each stretch" : "worst rows");
    cf_doc_table(doc, inputs + (has_notes ? 5 : 4));
    cf_doc_cell(doc, "place");
    for (size_t input = 0; input < inputs; input++)
        cf_doc_cell(doc, "%s", score->factors[input].name);
    cf_doc_cell(doc, "measured");
    cf_doc_cell(doc, "predicted");
    cf_doc_cell(doc, "%s", cf_error_header(score, "error"));
    if (has_notes)
        cf_doc_cell(doc, "note");
    for (size_t k = 0; k < count; k++) {
        size_t i = worst[k];
        cf_place place = cf_table_place(audit->table, score->rows[i]);
        cf_doc_cell(doc, "%s", cf_path_name(place.text));
        for (size_t input = 0; input < inputs; input++)
            cf_doc_number(doc, score->factors[input].values[score->rows[i]], 5);
        cf_doc_number(doc, score->measured[i], 6);
        cf_doc_number(doc, score->predicted[i], 6);
        cf_doc_cell(doc, "%s", cf_error_digits(score, score->errors[i]).text);
        if (has_notes)
            cf_doc_cell(doc, "%s", notes[stands_out[i]][score->regions[i]]);
    }
}

static void warn_of_outliers(const cf_review *audit, cf_score *score, const size_t *largest,
                             size_t listed, size_t count)
{
    cf_text places = {0};
    for (size_t k = 0; k < listed && k < MOST_NAMED; k++)
        cf_text_printf(&places, "%s%s (%s)", k ? ", " : "",
                       cf_table_place(audit->table, score->rows[largest[k]]).text,
                       cf_error_words(audit, score, score->errors[largest[k]]));
    cf_warning_add(
        &score->warnings, "outliers",
        "%zu row%s far out from the scatter of the rest%s %s; check %s against the source", count,
        count == 1 ? " stands" : "s stand", count > MOST_NAMED ? ", most of all" : ":",
        cf_text_finish(&places, audit->arena), count == 1 ? "it" : "them");
    cf_score_concern(score, "%zu row%s out from the rest", count,
                     count == 1 ? " stands" : "s stand");
}

void cf_audit_worst_rows(const cf_review *audit, cf_score *score)
{
    cf_arena work = {0};
    const bool *stands_out = find_outliers(score, &work);
    size_t *positions = CF_NEW(&work, size_t, audit->worst_rows + MOST_LISTED);
    if (!work.failed) {
        size_t count = score->prediction.time
                           ? find_peaks(score, audit->worst_rows, positions, &work)
                           : find_largest(score, NULL, audit->worst_rows, positions);
        cf_json_set(&score->json, "worst", rows_json(audit, score, positions, count));
        if (count > 0)
            describe_worst(audit, score, positions, count, stands_out);
        size_t outliers = 0;
        for (size_t i = 0; i < score->count; i++)
            outliers += stands_out[i] && !isnan(score->errors[i]) ? 1 : 0;
        count = find_largest(score, stands_out, MOST_LISTED, positions);
        cf_json_set(&score->json, "outlier_count", cf_json_count(outliers));
        cf_json_set(&score->json, "outliers", rows_json(audit, score, positions, count));
        if (outliers > 0)
            warn_of_outliers(audit, score, positions, count, outliers);
    }
    audit->arena->failed |= work.failed;
    cf_arena_release(&work);
}
