/* The figures of one model's errors. */
#include "audit/score.h"
#include "doc/figure.h"

#include <math.h>

enum { MOST_FACTORS = 8, MOST_RECORDS = 8 };

/* A bare number in a legend says nothing, so the first one gets its column's name. */
static const char *const *legend_labels(const cf_review *audit, cf_arena *work)
{
    const cf_groups *groups = &audit->by.groups;
    double number = 0;
    if (!audit->by.name || groups->count == 0 || !cf_number_parse(groups->labels[0], &number))
        return groups->labels;
    const char **labels = cf_arena_copy(work, groups->labels, groups->count, sizeof *labels);
    if (!labels)
        return groups->labels;
    labels[0] = cf_arena_printf(work, "%s %s", audit->by.name, labels[0]);
    return labels;
}

static cf_comparison comparison_of(const cf_review *audit, const cf_score *score, cf_arena *work)
{
    size_t *group = audit->by.name ? CF_NEW(work, size_t, score->count) : NULL;
    for (size_t i = 0; group && i < score->count; i++)
        group[i] = audit->by.groups.group[score->rows[i]];
    return (cf_comparison){.name = score->model->output.name,
                           .unit = score->prediction.unit,
                           .predicted = score->predicted,
                           .measured = score->measured,
                           .count = score->count,
                           .relative = score->measure != CF_BY_DIFFERENCE,
                           .model = audit->score_count > 1 ? score->name : NULL,
                           .group = group,
                           .group_labels = legend_labels(audit, work),
                           .group_count = audit->by.groups.count};
}

static void finish(const cf_review *audit, cf_arena *work)
{
    audit->arena->failed |= work->failed;
    cf_arena_release(work);
}

static size_t record_end(const cf_review *audit, const cf_score *score, size_t start)
{
    size_t end = start + 1;
    while (end < score->count &&
           !cf_starts_record(audit, score, score->rows[end - 1], score->rows[end]))
        end++;
    return end;
}

static const char *record_name(const cf_review *audit, size_t row, size_t record, cf_arena *work)
{
    const cf_table *table = audit->table;
    if (table->source_count > 1 && table->origins)
        return cf_path_stem(work, table->sources[table->origins[row].source].path);
    return cf_arena_printf(work, "record %zu", record + 1);
}

static void draw_records(const cf_review *audit, const cf_score *score, cf_arena *work)
{
    const cf_prediction *prediction = &score->prediction;
    const double *time =
        cf_column_gather(&(cf_column){.values = prediction->time}, score->rows, score->count, work);
    cf_doc *doc = score->doc;
    cf_figure *figure = cf_doc_figure(
        doc, "records", cf_doc_label(doc, "time", prediction->time_unit),
        cf_doc_label(doc, score->model->output.name, prediction->unit), CF_FIGURE_WIDE);
    bool several = record_end(audit, score, 0) < score->count;
    size_t start = 0;
    for (size_t record = 0; time && start < score->count && record < MOST_RECORDS; record++) {
        size_t count = record_end(audit, score, start) - start;
        const char *name =
            several ? record_name(audit, score->rows[start], record, work) : "measured";
        cf_figure_line(figure, name, record | CF_STYLE_BOLD, time + start, score->measured + start,
                       count);
        cf_figure_line(figure, several ? NULL : "model",
                       CF_STYLE_INK | (several ? CF_STYLE_DASHED : 0), time + start,
                       score->predicted + start, count);
        start += count;
    }
    cf_figure_caption(figure, "The measured record%s, and %s run freely from the inputs (black).%s",
                      several ? "s" : "", score->name,
                      start < score->count ? " Later records are not drawn." : "");
}

void cf_audit_draw_overview(const cf_review *audit, cf_score *score)
{
    if (!score->doc->wants_figures)
        return;
    cf_arena work = {0};
    cf_comparison comparison = comparison_of(audit, score, &work);
    if (score->prediction.time)
        draw_records(audit, score, &work);
    cf_doc_parity(score->doc, &comparison);
    cf_doc_error_distribution(score->doc, &comparison);
    finish(audit, &work);
}

void cf_audit_draw_factors(const cf_review *audit, cf_score *score)
{
    if (!score->doc->wants_figures)
        return;
    cf_arena work = {0};
    cf_comparison comparison = comparison_of(audit, score, &work);
    double *values = CF_NEW(&work, double, score->count);
    for (size_t k = 0, drawn = 0; values && k < score->factor_count; k++) {
        const cf_factor *factor = &score->factors[k];
        if (!factor->is_input && (!factor->has_trend || drawn >= MOST_FACTORS))
            continue;
        bool varies = false;
        for (size_t i = 0; i < score->count; i++) {
            values[i] = factor->values[score->rows[i]];
            varies |= values[i] != values[0];
        }
        if (varies)
            cf_doc_errors_against(score->doc, &comparison, factor->name, factor->unit, values);
        drawn += varies ? 1 : 0;
    }
    finish(audit, &work);
}

void cf_audit_draw_groups(const cf_review *audit, cf_score *score)
{
    if (!score->doc->wants_figures)
        return;
    cf_arena work = {0};
    cf_comparison comparison = comparison_of(audit, score, &work);
    comparison.group_labels = audit->by.groups.labels;
    cf_doc_errors_by_group(score->doc, &comparison, audit->by.name);
    finish(audit, &work);
}
