/* The audit's options, the order of its sections, and its verdict. */
#include "audit/audit.h"

#include "audit/score.h"
#include "model/catalog.h"
#include "model/formula_model.h"

#include <math.h>
#include <string.h>

enum { LONGEST_NAME = 32, FEWEST_GROUPS_TO_RESAMPLE = 8 };

static const cf_option options[] = {
    {"by", "COLUMN", 0, "statistics for each value of this column, or of several: run,phase"},
    {"limit", "'mape<=15%'", CF_OPTION_REPEAT,
     "end with status 1 unless every model meets this; also 'r2>=0.9', 'abs(bias)<=2', "
     "'group.mape<=30%', 'faults<=0'"},
    {"error", "absolute|relative|log", CF_OPTION_CHOICE,
     "the error that ranks models and rows (default: relative where that has a meaning, unless the "
     "models were fitted by absolute error)"},
    {"rank", "mean|rms|max", CF_OPTION_CHOICE, "the figure that ranks models (default mean)"},
    {"cluster", "COLUMN", 0,
     "rows with one value here share their errors, so intervals and tests take them together "
     "(default: --by, when it has 8 groups or more; or none)"},
    {"range", "NAME=LOW:HIGH", CF_OPTION_REPEAT,
     "check the formula over this range of an input (default: the model's range, else the data's)"},
    {"worst", "N", 0, "list this many of the worst rows (default 5)"},
    {"details", "N", CF_OPTION_VIEW,
     "give full sections for the N best models of each quantity (default 3)"},
    {0}};

/* Splits each group by one more column. */
static cf_status refine_groups(cf_groups *groups, const cf_groups *by, size_t rows, cf_arena *arena,
                               cf_error *error)
{
    cf_column pairs = {.type = CF_COLUMN_NUMBER, .values = CF_NEW(arena, double, rows)};
    CF_TRY(cf_arena_check(arena, error));
    for (size_t row = 0; row < rows; row++)
        pairs.values[row] = (double)(groups->group[row] * by->count + by->group[row]);
    cf_groups finer;
    CF_TRY(cf_column_groups(&pairs, NULL, rows, arena, &finer, error));
    for (size_t row = 0, named = 0; row < rows; row++)
        if (finer.group[row] == named)
            finer.labels[named++] = cf_arena_printf(
                arena, "%s, %s", groups->labels[groups->group[row]], by->labels[by->group[row]]);
    *groups = finer;
    return cf_arena_check(arena, error);
}

static cf_status read_grouping(const cf_review *audit, const char *option, cf_grouping *grouping,
                               cf_error *error)
{
    const char *text = cf_args_text(audit->args, option);
    if (!text)
        return CF_OK;
    if (!audit->table)
        return cf_refuse(error, NULL, "name a data file before the model", "--%s needs data",
                         option);
    const char **names = &text;
    size_t count = cf_table_match(audit->table, text)
                       ? 1
                       : cf_args_list(audit->args, option, audit->arena, &names);
    CF_TRY(cf_arena_check(audit->arena, error));
    for (size_t i = 0; i < count; i++) {
        const cf_column *column = NULL;
        cf_groups groups;
        CF_TRY(cf_table_need(audit->table, names[i], &column, error));
        CF_TRY(cf_column_groups(column, NULL, audit->table->rows, audit->arena,
                                i ? &groups : &grouping->groups, error));
        if (i > 0)
            CF_TRY(
                refine_groups(&grouping->groups, &groups, audit->table->rows, audit->arena, error));
        grouping->name = i ? cf_arena_printf(audit->arena, "%s, %s", grouping->name, column->name)
                           : column->name;
    }
    return CF_OK;
}

static cf_status read_options(cf_review *audit, size_t *details, cf_error *error)
{
    const char *cluster = cf_args_text(audit->args, "cluster");
    audit->rank_basis = (cf_rank_basis)cf_args_choice(audit->args, "rank", CF_RANK_MEAN);
    audit->worst_rows = 5;
    *details = 3;
    CF_TRY(cf_args_whole(audit->args, "worst", 0, 10000, &audit->worst_rows, error));
    CF_TRY(cf_args_whole(audit->args, "details", 0, 10000, details, error));
    CF_TRY(read_grouping(audit, "by", &audit->by, error));
    if (!cluster && audit->by.groups.count >= FEWEST_GROUPS_TO_RESAMPLE)
        audit->clusters = audit->by;
    if (cluster && strcmp(cluster, "none") != 0)
        CF_TRY(read_grouping(audit, "cluster", &audit->clusters, error));
    return cf_audit_check_ranges(audit, error);
}

/* Several records are shown one by one, unless the user has chosen other groups. */
static cf_status group_records(cf_review *audit, cf_error *error)
{
    const cf_column *source = cf_table_find(audit->table, "source");
    if (audit->by.name || !audit->scores[0].prediction.time || audit->table->source_count < 2 ||
        !source)
        return CF_OK;
    audit->by.name = source->name;
    return cf_column_groups(source, NULL, audit->table->rows, audit->arena, &audit->by.groups,
                            error);
}

static const char long_formula[] = "the formula";

static const char *short_name(const cf_model *model)
{
    const char *label = model->label;
    const cf_formula_model *formula = cf_formula_of(model);
    if (strchr(label, '=') && formula && formula->inlined->op == CF_OP_NAME)
        return formula->inlined->name;
    if (!strchr(label, '='))
        label = strncmp(label, CF_CATALOG_PREFIX, strlen(CF_CATALOG_PREFIX)) == 0
                    ? label + strlen(CF_CATALOG_PREFIX)
                    : cf_path_name(label);
    return cf_utf8_width(label, strlen(label)) <= LONGEST_NAME ? label
           : strchr(label, '=')                                ? long_formula
                                                               : model->name;
}

static void name_models(cf_review *audit)
{
    for (size_t i = 0; i < audit->score_count; i++) {
        const cf_model *model = audit->scores[i].model;
        bool is_shared = false;
        for (size_t other = 0; other < audit->score_count; other++)
            is_shared |= other != i &&
                         strcmp(short_name(audit->scores[other].model), short_name(model)) == 0;
        const char *name = short_name(model);
        name = strchr(name, '=') ? cf_arena_printf(audit->arena, "'%s'", name) : name;
        audit->scores[i].name = name == long_formula && audit->score_count > 1
                                    ? cf_arena_printf(audit->arena, "Formula %zu", i + 1)
                                : is_shared ? cf_arena_printf(audit->arena, "%s #%zu", name, i + 1)
                                            : name;
    }
}

static bool was_fitted_to(const cf_model *model, const cf_table *table)
{
    const json_t *files = cf_json_at(model->json, "provenance.data");
    for (size_t k = 0; k < json_array_size(files); k++) {
        const char *digest = cf_json_string_at(json_array_get(files, k), "sha256");
        for (size_t i = 0; digest && i < table->source_count; i++)
            if (table->sources[i].sha256 && strcmp(table->sources[i].sha256, digest) == 0)
                return true;
    }
    return false;
}

static void start_json(const cf_review *audit, cf_score *score)
{
    static const char *const measures[] = {"absolute", "relative", "log"};
    json_t **json = &score->json;
    cf_json_set(json, "name", cf_json_string(score->model->name));
    cf_json_set(json, "label", cf_json_string(score->model->label));
    cf_json_set(json, "output", cf_json_string(score->model->output.name));
    if (!audit->table)
        return;
    cf_json_set(json, "unit", cf_json_string(score->prediction.unit));
    cf_json_set(json, "rank", cf_json_count(score->rank));
    cf_json_set(json, "error", cf_json_string(measures[score->measure]));
    cf_json_set(json, "fitted_here", json_boolean(was_fitted_to(score->model, audit->table)));
    cf_json_set(json, "undefined", cf_json_count(score->undefined));
    cf_json_set(json, "statistics", cf_statistics_json(&score->statistics));
    cf_json_set(json, "groups", json_array());
}

static cf_status audit_errors(const cf_review *audit, cf_score *score, cf_error *error)
{
    cf_audit_find_factors(audit, score);
    cf_score_heading(audit, score, "errors");
    cf_audit_draw_overview(audit, score);
    cf_audit_statistics(audit, score);
    if (was_fitted_to(score->model, audit->table))
        cf_doc_paragraph(
            score->doc,
            "The model was fitted to data from the same file. On the rows that it was fitted to, "
            "these figures are better than new data will give.");
    cf_audit_groups(audit, score);
    cf_score_heading(audit, score, "trends and ranges");
    cf_audit_trends(audit, score);
    cf_audit_ranges(audit, score);
    cf_audit_draw_factors(audit, score);
    CF_TRY(cf_audit_regions(audit, score, error));
    cf_audit_worst_rows(audit, score);
    return cf_arena_check(audit->arena, error);
}

static cf_status audit_model(const cf_review *audit, cf_score *score, cf_error *error)
{
    start_json(audit, score);
    if (score->count > 0)
        CF_TRY(audit_errors(audit, score, error));
    /* Faults of the formula matter most, so they lead the verdict. */
    const char *lesser = cf_text_finish(&score->concerns, audit->arena);
    CF_TRY(cf_audit_formula(audit, score, error));
    if (*lesser)
        cf_score_concern(score, "%s", lesser);
    cf_json_set(&score->json, "faults", cf_json_count(score->faults));
    cf_score_heading(audit, score, "the model");
    score->model->kind->describe(score->model, score->doc);
    return CF_OK;
}

static void add_error_verdict(const cf_review *audit, const cf_score *score, const char *subject,
                              cf_text *verdict)
{
    const cf_subset *all = cf_score_subsets(score, NULL, 1, audit->arena);
    if (!all || score->count == 0)
        return;
    cf_text_printf(verdict, "On %zu row%s %s is off by %s on average and by %s at worst",
                   score->count, cf_plural(score->count), subject,
                   cf_error_words(audit, score, all->mean), cf_error_words(audit, score, all->max));
    bool by_difference = score->measure == CF_BY_DIFFERENCE;
    double neutral = by_difference ? 0 : 1;
    double low = by_difference ? score->low.bias : score->low.ratio_mean;
    double high = by_difference ? score->high.bias : score->high.ratio_mean;
    bool is_biased = !(low <= neutral && high >= neutral) &&
                     fabs(all->bias) > fmax(0.5 * all->mean, score->round_off);
    bool negative_scale = !by_difference && score->measured[0] < 0;
    if (is_biased && score->count > 2)
        cf_text_printf(verdict, "; it runs %s %s", cf_error_words(audit, score, fabs(all->bias)),
                       (all->bias > 0) != negative_scale ? "high" : "low");
    cf_text_add(verdict, ". ");
}

static void add_concerns(const cf_score *score, const char *subject, cf_text *verdict)
{
    if (score->concerns.length == 0)
        cf_text_add(verdict, "The checks found no fault. ");
    else if (score->is_unsound)
        cf_text_printf(verdict, "Do not rely on %s as it stands: %s. ", subject ? subject : "it",
                       score->concerns.bytes);
    else
        cf_text_printf(verdict, "Take care%s%s: %s. ", subject ? " with " : "",
                       subject ? subject : "", score->concerns.bytes);
}

/* With data, the verdict is on the best model of each quantity; without, on each that has a fault.
 */
static void add_verdict(const cf_review *audit, const cf_limits *limits)
{
    cf_text verdict = {0};
    bool failed = audit->result->limit_exceeded;
    if (failed)
        cf_text_printf(&verdict, "%s ", limits->verdict);
    if (audit->ranking_verdict)
        cf_text_printf(&verdict, "%s ", audit->ranking_verdict);
    size_t start = verdict.length;
    for (size_t k = 0; k < audit->score_count; k++) {
        const cf_score *score = &audit->scores[audit->order[k]];
        if (!audit->table && score->concerns.length > 0) {
            add_concerns(score, score->name, &verdict);
        } else if (audit->table && score->rank == 1) {
            add_error_verdict(audit, score, k == 0 && audit->ranking_verdict ? "it" : score->name,
                              &verdict);
            add_concerns(score, score->count > 0 ? NULL : score->name, &verdict);
        }
    }
    if (!audit->table)
        cf_text_printf(&verdict, "%sWithout data, accuracy is not judged. ",
                       verdict.length == start ? "The checks found no fault. " : "");
    if (limits->verdict && !failed)
        cf_text_add(&verdict, limits->verdict);
    cf_doc_verdict(&audit->result->doc, "%s",
                   cf_trim(audit->arena, cf_text_string(&verdict), verdict.length));
    audit->arena->failed |= verdict.failed;
    cf_text_free(&verdict);
}

/* The result repeats each model's warnings, with its name where the message lacks it. */
static void gather_results(const cf_review *audit)
{
    json_t *models = json_array();
    for (size_t k = 0; k < audit->score_count; k++) {
        cf_score *score = &audit->scores[k];
        for (size_t i = 0; i < json_array_size(score->warnings); i++) {
            const json_t *warning = json_array_get(score->warnings, i);
            const char *message = cf_json_string_at(warning, "message");
            bool needs_name = audit->score_count > 1 && !strstr(message, score->model->label);
            cf_warning_add(&audit->result->warnings, cf_json_string_at(warning, "code"), "%s%s%s",
                           needs_name ? score->name : "", needs_name ? ": " : "", message);
        }
        cf_json_set(&score->json, "warnings", json_incref(score->warnings));
        cf_json_push(&models, json_incref(score->json));
        audit->arena->failed |= score->concerns.failed;
    }
    cf_json_set(&audit->result->json, "models", models);
    cf_json_set(&audit->result->json, "verdict", cf_json_string(audit->result->doc.verdict));
}

static void add_title(const cf_review *audit)
{
    const cf_table *table = audit->table;
    const char *models = audit->score_count == 1
                             ? audit->scores[0].name
                             : cf_arena_printf(audit->arena, "%zu models", audit->score_count);
    size_t files = table ? table->source_count : 0;
    if (files > 1)
        cf_doc_title(&audit->result->doc, "Audit of %s on %zu files", models, files);
    else
        cf_doc_title(&audit->result->doc, "Audit of %s%s%s", models, files ? " on " : "",
                     files ? cf_path_name(table->sources[0].path) : "");
}

static cf_status audit_all(cf_review *audit, cf_doc *unread, cf_error *error)
{
    size_t details = 0;
    cf_limits limits;
    CF_TRY(read_options(audit, &details, error));
    CF_TRY(cf_limits_read(audit, &limits, error));
    name_models(audit);
    add_title(audit);
    cf_json_set(&audit->result->json, "models", json_array());
    if (audit->table) {
        CF_TRY(cf_audit_score(audit, error));
        CF_TRY(group_records(audit, error));
        cf_audit_rank(audit);
        CF_TRY(cf_arena_check(audit->arena, error));
        cf_audit_compare_groups(audit);
        cf_audit_duplicates(audit);
    }
    for (size_t k = 0; k < audit->score_count; k++) {
        cf_score *score = &audit->scores[audit->order[k]];
        score->doc = score->rank <= details ? &audit->result->doc : unread;
        CF_TRY(cf_progress_report(audit->args->progress, "auditing",
                                  (double)k / (double)audit->score_count, error));
        CF_TRY(audit_model(audit, score, error));
    }
    cf_limits_check(audit, &limits);
    add_verdict(audit, &limits);
    gather_results(audit);
    return cf_arena_check(audit->arena, error);
}

static cf_status run(const cf_job *job, cf_result *result, cf_error *error)
{
    if (job->model_count == 0)
        return cf_refuse(error, NULL,
                         "name a model file, catalog:NAME, or a formula such as 'y = 2*x'",
                         "there is no model to audit");
    cf_review audit = {.args = job->args,
                       .table = job->table_count > 0 ? job->tables[0] : NULL,
                       .arena = job->arena,
                       .units = cf_units_new(job->arena),
                       .result = result,
                       .scores = CF_NEW(job->arena, cf_score, job->model_count),
                       .score_count = job->model_count,
                       .order = CF_NEW(job->arena, size_t, job->model_count)};
    CF_TRY(cf_arena_check(job->arena, error));
    for (size_t i = 0; i < audit.score_count; i++) {
        audit.order[i] = i;
        audit.scores[i] = (cf_score){.model = job->models[i],
                                     .rank = 1,
                                     .json = json_object(),
                                     .warnings = json_array(),
                                     .doc = &result->doc};
    }
    cf_doc unread = {0};
    cf_status status = audit_all(&audit, &unread, error);
    cf_doc_release(&unread);
    for (size_t i = 0; i < audit.score_count; i++) {
        json_decref(audit.scores[i].json);
        json_decref(audit.scores[i].warnings);
        cf_text_free(&audit.scores[i].concerns);
    }
    return status;
}

const cf_method cf_audit_method = {.name = "audit", .options = options, .run = run};
