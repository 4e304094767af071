/* --limit: conditions on the results that decide the exit status. */
#include "audit/score.h"

#include <math.h>
#include <string.h>

typedef enum figure_type { IN_UNIT, SHARE, COUNT } figure_type;

typedef struct limited_figure {
    const char *name;
    const char *path; /* in a model's JSON */
    figure_type type;
} limited_figure;

#define STATISTIC(key, type)                                                                       \
    {                                                                                              \
        key, "statistics." key, type                                                               \
    }
static const limited_figure figures[] = {STATISTIC("mae", IN_UNIT),
                                         STATISTIC("rmse", IN_UNIT),
                                         STATISTIC("max_abs", IN_UNIT),
                                         STATISTIC("bias", IN_UNIT),
                                         STATISTIC("mape", SHARE),
                                         STATISTIC("rmspe", SHARE),
                                         STATISTIC("max_rel", SHARE),
                                         STATISTIC("ratio_mean", IN_UNIT),
                                         STATISTIC("ratio_std", IN_UNIT),
                                         STATISTIC("r2", IN_UNIT),
                                         STATISTIC("n", COUNT),
                                         STATISTIC("within.5", SHARE),
                                         STATISTIC("within.10", SHARE),
                                         STATISTIC("within.20", SHARE),
                                         STATISTIC("within.30", SHARE),
                                         STATISTIC("within.50", SHARE),
                                         {"outside", "regions.outside.n", COUNT},
                                         {"far", "regions.far.n", COUNT},
                                         {"outliers", "outlier_count", COUNT},
                                         {"undefined", "undefined", COUNT},
                                         {"faults", "faults", COUNT}};

static const char statistics_prefix[] = "statistics.";

typedef struct cf_limit {
    const char *text;
    const limited_figure *figure;
    bool magnitude;  /* abs(bias) */
    bool each_group; /* group.mape */
    bool at_most, strict;
    double bound;
} cf_limit;

static bool take_prefix(const char **text, const char *prefix)
{
    bool found = strncmp(*text, prefix, strlen(prefix)) == 0;
    *text += found ? strlen(prefix) : 0;
    return found;
}

static cf_status read_figure(const cf_review *audit, const char *name, cf_limit *limit,
                             cf_error *error)
{
    if (*name && name[strlen(name) - 1] == ')' && take_prefix(&name, "abs(")) {
        limit->magnitude = true;
        name = cf_trim(audit->arena, name, strlen(name) - 1);
    }
    limit->each_group = take_prefix(&name, "group.");
    if (take_prefix(&name, "within"))
        name = cf_arena_printf(audit->arena, "within.%s", name + strspn(name, "._"));
    const char *names[CF_COUNT(figures)];
    for (size_t i = 0; i < CF_COUNT(figures); i++) {
        names[i] = figures[i].name;
        limit->figure = strcmp(name, names[i]) == 0 ? &figures[i] : limit->figure;
    }
    if (!limit->figure) {
        cf_error_set(error, CF_BAD_INPUT, "there is no figure called '%s'", name);
        cf_error_place(error, "--limit");
        cf_error_suggest(error, name, names, CF_COUNT(names));
        return CF_BAD_INPUT;
    }
    bool is_statistic =
        strncmp(limit->figure->path, statistics_prefix, strlen(statistics_prefix)) == 0;
    if (limit->each_group && (!audit->by.name || !is_statistic))
        return cf_refuse(error, "--limit", "write it as in --by run --limit 'group.mape<=20%'",
                         "'%s' needs --by and one of the error statistics", limit->text);
    if (!audit->table && strcmp(name, "faults") != 0)
        return cf_refuse(error, "--limit", "name a data file before the model", "'%s' needs data",
                         limit->text);
    return CF_OK;
}

static cf_status read_limit(const cf_review *audit, const char *text, cf_limit *limit,
                            cf_error *error)
{
    const char *sign = strpbrk(text, "<>");
    if (!sign)
        return cf_refuse(error, "--limit",
                         "write it in quotes, as in --limit 'mape<=15%' or --limit 'r2>=0.9'",
                         "'%s' has no <= or >=", text);
    *limit = (cf_limit){.text = text, .at_most = *sign == '<', .strict = sign[1] != '='};
    CF_TRY(read_figure(audit, cf_trim(audit->arena, text, (size_t)(sign - text)), limit, error));
    const char *rest = sign + (limit->strict ? 1 : 2);
    const char *number = cf_trim(audit->arena, rest, strlen(rest));
    if (!strchr(number, '%'))
        return cf_parse_number("limit", number, &limit->bound, error);
    const char *name = limit->figure->name;
    if (limit->figure->type != SHARE && strncmp(name, "ratio", 5) != 0 && strcmp(name, "r2") != 0)
        return cf_refuse(error, "--limit",
                         "the relative figures are mape, rmspe, max_rel and ratio_mean",
                         "%s is not a share, so its limit cannot be %s", name, number);
    return cf_parse_share("limit", number, &limit->bound, error);
}

cf_status cf_limits_read(const cf_review *audit, cf_limits *limits, cf_error *error)
{
    const char **texts = NULL;
    size_t count = cf_args_list(audit->args, "limit", audit->arena, &texts);
    *limits = (cf_limits){.items = CF_NEW(audit->arena, cf_limit, count + 1), .count = count};
    CF_TRY(cf_arena_check(audit->arena, error));
    for (size_t i = 0; i < count; i++)
        CF_TRY(read_limit(audit, texts[i], &limits->items[i], error));
    return CF_OK;
}

static double value_in(const cf_limit *limit, const json_t *json)
{
    double value = cf_json_number_at(json, limit->figure->path);
    return limit->magnitude ? fabs(value) : value;
}

/* The value that comes nearest to breaking the limit, and its group if the limit is on each. */
static double worst_value(const cf_limit *limit, const cf_score *score, const char **group)
{
    if (!limit->each_group)
        return value_in(limit, score->json);
    const json_t *groups = cf_json_at(score->json, "groups");
    double worst = NAN;
    for (size_t k = 0; k < json_array_size(groups); k++) {
        double value = value_in(limit, json_array_get(groups, k));
        if (!isnan(value) && !(limit->at_most ? value <= worst : value >= worst)) {
            worst = value;
            *group = cf_json_string_at(json_array_get(groups, k), "name");
        }
    }
    return worst;
}

/* A figure that does not exist meets no limit. */
static bool is_met(const cf_limit *limit, double value)
{
    return value == limit->bound ? !limit->strict
           : limit->at_most      ? value < limit->bound
                                 : value > limit->bound;
}

/* Returns the reason why the limit is not met, or NULL. */
static const char *check(const cf_review *audit, cf_score *score, const cf_limit *limit,
                         json_t **list)
{
    cf_doc *doc = &audit->result->doc;
    const char *group = NULL;
    double value = worst_value(limit, score, &group);
    bool met = is_met(limit, value);
    const char *shown =
        isnan(value) ? "undefined"
                     : cf_arena_printf(
                           audit->arena, "%s%s",
                           cf_rounded(limit->figure->type == SHARE ? 100 * value : value, 7).text,
                           limit->figure->type == SHARE ? "%" : "");
    if (group)
        shown = cf_arena_printf(audit->arena, "%s where %s is %s", shown, audit->by.name, group);
    cf_doc_cell(doc, "%s", score->name);
    cf_doc_cell(doc, "%s", limit->text);
    cf_doc_cell(doc, "%s", shown);
    cf_doc_cell(doc, met ? "met" : "NOT MET");
    cf_json_push(list, json_pack("{so so sb}", "limit", cf_json_string(limit->text), "value",
                                 cf_json_number(value), "met", met));
    if (met)
        return NULL;
    const char *reason = cf_arena_printf(audit->arena, "the limit %s is not met: %s is %s",
                                         limit->text, limit->figure->name, shown);
    cf_warning_add(&score->warnings, "limit-exceeded", "%s", reason);
    return reason;
}

/* A model that gives NaN on its hardest rows has better statistics for it, so that must not pass
 * unless the user has said how many such rows to allow. */
static cf_status add_implied_limit(const cf_review *audit, cf_limits *limits)
{
    size_t undefined = 0;
    for (size_t k = 0; k < audit->score_count; k++)
        undefined += audit->scores[k].undefined;
    for (size_t i = 0; i < limits->count; i++)
        if (strcmp(limits->items[i].figure->name, "undefined") == 0)
            return CF_OK;
    cf_error error;
    cf_status status =
        undefined ? read_limit(audit, "undefined<=0", &limits->items[limits->count], &error)
                  : CF_OK;
    limits->count += undefined && status == CF_OK ? 1 : 0;
    return status;
}

void cf_limits_check(const cf_review *audit, cf_limits *limits)
{
    if (limits->count == 0)
        return;
    audit->arena->failed |= add_implied_limit(audit, limits) != CF_OK;
    cf_doc_heading(&audit->result->doc, "Limits");
    CF_DOC_TABLE(&audit->result->doc, "model", "limit", "value", "outcome");
    limits->verdict = "Every limit is met.";
    for (size_t k = 0; k < audit->score_count; k++) {
        cf_score *score = &audit->scores[k];
        json_t *list = json_array();
        for (size_t i = 0; i < limits->count; i++) {
            const char *reason = check(audit, score, &limits->items[i], &list);
            if (reason && !audit->result->limit_exceeded)
                limits->verdict =
                    cf_arena_printf(audit->arena, "FAILED: for %s, %s.", score->name, reason);
            audit->result->limit_exceeded |= reason != NULL;
        }
        cf_json_set(&score->json, "limits", list);
    }
}
