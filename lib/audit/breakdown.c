/* Errors by group, and by range of each input. */
#include "audit/score.h"

#include <gsl/gsl_statistics_double.h>
#include <math.h>
#include <string.h>

enum { MOST_RANGES = 5, FEWEST_IN_RANGE = 5, MOST_GROUPS_SHOWN = 200, MOST_MODELS_BESIDE = 6 };

static void add_error_headers(const cf_score *score)
{
    static const char *const headers[] = {"bias", "mean", "rms", "largest"};
    cf_doc_cell(score->doc, "rows");
    for (size_t i = 0; i < CF_COUNT(headers); i++)
        cf_doc_cell(score->doc, "%s", cf_error_header(score, headers[i]));
}

void cf_add_subset_table(const cf_score *score, const char *first, const char *second)
{
    cf_doc_table(score->doc, second ? 7 : 6);
    cf_doc_cell(score->doc, "%s", first);
    if (second)
        cf_doc_cell(score->doc, "%s", second);
    add_error_headers(score);
}

void cf_add_subset_cells(const cf_score *score, const cf_subset *subset)
{
    const double figures[] = {subset->bias, subset->mean, subset->rms, subset->max};
    cf_doc_cell(score->doc, "%zu", subset->statistics.n);
    for (size_t i = 0; i < CF_COUNT(figures); i++)
        cf_doc_cell(score->doc, "%s", cf_error_digits(score, figures[i]).text);
}

static const char *group_label(const cf_review *audit, size_t group)
{
    return *audit->by.groups.labels[group] ? audit->by.groups.labels[group] : "(missing)";
}

static cf_subset *score_groups(const cf_review *audit, const cf_score *score, cf_arena *work)
{
    size_t *group = CF_NEW(work, size_t, score->count);
    for (size_t i = 0; group && i < score->count; i++)
        group[i] = audit->by.groups.group[score->rows[i]];
    return group ? cf_score_subsets(score, group, audit->by.groups.count, work) : NULL;
}

static void describe_groups(const cf_review *audit, cf_score *score, const cf_subset *groups)
{
    size_t count = audit->by.groups.count;
    size_t worst = 0;
    size_t best = 0;
    cf_score_heading(audit, score, cf_arena_printf(audit->arena, "errors by %s", audit->by.name));
    cf_add_subset_table(score, audit->by.name, NULL);
    for (size_t k = 0; k < count; k++) {
        worst = groups[k].mean > groups[worst].mean || isnan(groups[worst].mean) ? k : worst;
        best = groups[k].mean < groups[best].mean || isnan(groups[best].mean) ? k : best;
        if (k < MOST_GROUPS_SHOWN) {
            cf_doc_cell(score->doc, "%s", group_label(audit, k));
            cf_add_subset_cells(score, &groups[k]);
        }
    }
    cf_audit_draw_groups(audit, score);
    if (count > MOST_GROUPS_SHOWN)
        cf_doc_paragraph(score->doc, "These are the first %d of %zu groups; --json gives all.",
                         MOST_GROUPS_SHOWN, count);
    if (best != worst)
        cf_doc_paragraph(score->doc,
                         "The mean error runs from %s where %s is %s, to %s where it is %s.",
                         cf_error_words(audit, score, groups[best].mean), audit->by.name,
                         group_label(audit, best), cf_error_words(audit, score, groups[worst].mean),
                         group_label(audit, worst));
}

void cf_audit_groups(const cf_review *audit, cf_score *score)
{
    if (!audit->by.name)
        return;
    cf_arena work = {0};
    const cf_subset *groups = score_groups(audit, score, &work);
    json_t *json = json_array();
    for (size_t k = 0; groups && k < audit->by.groups.count; k++)
        cf_json_push(&json, json_pack("{so so}", "name", cf_json_string(audit->by.groups.labels[k]),
                                      "statistics", cf_statistics_json(&groups[k].statistics)));
    cf_json_set(&score->json, "groups", json);
    if (groups)
        describe_groups(audit, score, groups);
    audit->arena->failed |= work.failed;
    cf_arena_release(&work);
}

void cf_audit_compare_groups(const cf_review *audit)
{
    const cf_score *models[MOST_MODELS_BESIDE];
    const cf_subset *groups[MOST_MODELS_BESIDE];
    size_t count = 0;
    while (count < audit->score_count && count < MOST_MODELS_BESIDE &&
           audit->scores[audit->order[count]].family == 0)
        count++;
    if (!audit->by.name || count < 2)
        return;
    cf_arena work = {0};
    cf_doc *doc = &audit->result->doc;
    cf_doc_heading(doc, "Mean error of each model by %s", audit->by.name);
    cf_doc_table(doc, count + 2);
    cf_doc_cell(doc, "%s", audit->by.name);
    for (size_t k = 0; k < count; k++) {
        models[k] = &audit->scores[audit->order[k]];
        groups[k] = score_groups(audit, models[k], &work);
        cf_doc_cell(doc, "%s", cf_error_header(models[k], models[k]->name));
    }
    cf_doc_cell(doc, "lowest");
    for (size_t group = 0;
         !work.failed && group < audit->by.groups.count && group < MOST_GROUPS_SHOWN; group++) {
        size_t best = 0;
        cf_doc_cell(doc, "%s", group_label(audit, group));
        for (size_t k = 0; k < count; k++) {
            double mean = groups[k][group].mean;
            best = mean < groups[best][group].mean || isnan(groups[best][group].mean) ? k : best;
            cf_doc_cell(doc, "%s", cf_error_digits(models[k], mean).text);
        }
        cf_doc_cell(doc, "%s", isnan(groups[best][group].mean) ? "-" : models[best]->name);
    }
    audit->arena->failed |= work.failed;
    cf_arena_release(&work);
}

typedef struct ranges {
    size_t count;
    double min[MOST_RANGES], max[MOST_RANGES];
} ranges;

/* Ranges with about equal numbers of rows; equal values stay together, so there may be fewer. */
static ranges cut_into_ranges(const cf_score *score, const double *values, double *spare,
                              size_t *range)
{
    size_t count = 0;
    for (size_t i = 0; i < score->count; i++)
        if (isfinite(values[score->rows[i]]))
            spare[count++] = values[score->rows[i]];
    size_t wanted = count / FEWEST_IN_RANGE < MOST_RANGES ? count / FEWEST_IN_RANGE : MOST_RANGES;
    ranges cut = {0};
    for (size_t k = 1; k <= wanted; k++) {
        double edge = gsl_stats_select(spare, 1, count, k * count / wanted - 1);
        if (cut.count == 0 || edge > cut.max[cut.count - 1]) {
            cut.min[cut.count] = edge;
            cut.max[cut.count++] = edge;
        }
    }
    for (size_t i = 0; i < score->count; i++) {
        double value = values[score->rows[i]];
        size_t k = 0;
        while (k < cut.count && !(value <= cut.max[k]))
            k++;
        range[i] = k;
        if (k < cut.count && value < cut.min[k])
            cut.min[k] = value;
    }
    return cut;
}

static json_t *describe_ranges(const cf_score *score, const cf_factor *factor, const ranges *cut,
                               const cf_subset *subsets)
{
    json_t *bins = json_array();
    int digits = 4;
    for (size_t k = 1; k < cut->count; k++)
        while (digits < 12 && strcmp(cf_rounded(cut->max[k - 1], digits).text,
                                     cf_rounded(cut->max[k], digits).text) == 0)
            digits++;
    for (size_t k = 0; k < cut->count; k++) {
        cf_doc_cell(score->doc, "%s",
                    k == 0 ? cf_doc_label(score->doc, factor->name, factor->unit) : "");
        if (cut->min[k] == cut->max[k])
            cf_doc_number(score->doc, cut->min[k], digits);
        else
            cf_doc_cell(score->doc, "%s to %s", cf_rounded(cut->min[k], digits).text,
                        cf_rounded(cut->max[k], digits).text);
        cf_add_subset_cells(score, &subsets[k]);
        cf_json_push(&bins, json_pack("{so so so}", "min", cf_json_number(cut->min[k]), "max",
                                      cf_json_number(cut->max[k]), "statistics",
                                      cf_statistics_json(&subsets[k].statistics)));
    }
    return json_pack("{so so so}", "name", cf_json_string(factor->name), "unit",
                     cf_json_string(factor->unit), "ranges", bins);
}

void cf_audit_ranges(const cf_review *audit, cf_score *score)
{
    cf_arena work = {0};
    double *spare = CF_NEW(&work, double, score->count);
    size_t *range = CF_NEW(&work, size_t, score->count);
    json_t *json = json_array();
    bool has_table = false;
    for (size_t k = 0; !work.failed && k < score->factor_count; k++) {
        const cf_factor *factor = &score->factors[k];
        if (!factor->is_input && !factor->has_trend)
            continue;
        ranges cut = cut_into_ranges(score, factor->values, spare, range);
        const cf_subset *subsets =
            cut.count > 1 ? cf_score_subsets(score, range, cut.count, &work) : NULL;
        if (!subsets)
            continue;
        if (!has_table)
            cf_add_subset_table(score, "quantity", "range");
        has_table = true;
        cf_json_push(&json, describe_ranges(score, factor, &cut, subsets));
    }
    cf_json_set(&score->json, "by_range", json);
    audit->arena->failed |= work.failed;
    cf_arena_release(&work);
}
