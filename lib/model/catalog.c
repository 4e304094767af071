/* Catalogue entries as models, for the commands that take one. */
#include "model/catalog_entry.h"

#include "core/number.h"

#include <math.h>
#include <string.h>

const cf_option cf_catalog_options[] = {
    {"catalog", "DIR", CF_OPTION_REPEAT | CF_OPTION_INPUT,
     "a folder of your own relations, added to the catalogue and to those in CORRFIT_CATALOG"},
    {"given", "NAMES", CF_OPTION_REPEAT,
     "quantities that a catalogue entry should take as inputs, such as rho_l,rho_v,sigma for "
     "another fluid; by default those that the data holds"},
    {0},
};

/* A check value printed to four digits still passes. */
static const double check_tolerance = 5e-4;

static cf_status run_check(const cf_catalog *catalog, const cf_catalog_entry *entry, json_t **about,
                           json_t **warnings, cf_error *error)
{
    json_t *stated = json_object_get(entry->json, "check");
    if (!stated)
        return CF_OK;
    double computed;
    CF_TRY(cf_catalog_check_value(catalog, entry, &computed, error));
    double expected = cf_json_number_at(stated, "value");
    bool passed = fabs(computed - expected) <= check_tolerance * fabs(expected);
    if (!passed)
        cf_warning_add(warnings, "check-failed",
                       "%s gives %s at its check point, where it should give %s; look for a "
                       "misprint in its formula or units",
                       entry->place, isnan(computed) ? "no number" : cf_rounded(computed, 7).text,
                       cf_rounded(expected, 7).text);
    json_t *check = json_deep_copy(stated);
    cf_json_set(&check, "computed", cf_json_number(computed));
    cf_json_set(&check, "passed", json_boolean(passed));
    cf_json_set(about, "check", check);
    return CF_OK;
}

static json_t *credit_json(const cf_catalog_entry *entry)
{
    json_t *about = json_object();
    cf_json_set(&about, "name", cf_json_string(entry->name));
    cf_json_set(&about, "title", cf_json_string(cf_catalog_title(entry)));
    cf_json_set(&about, "topic", cf_json_string(cf_catalog_topic(entry)));
    return about;
}

cf_status cf_catalog_build(const cf_catalog *catalog, const cf_catalog_entry *entry,
                           const cf_catalog_supply *supply, json_t **model, cf_error *error)
{
    bool is_model_file = json_object_get(entry->json, "kind") != NULL;
    *model = entry->json;
    if (!is_model_file)
        CF_TRY(cf_catalog_resolve(catalog, entry, supply, model, error));

    json_t *about = credit_json(entry);
    json_t *warnings =
        is_model_file ? json_array() : json_incref(cf_json_at(*model, "catalog.warnings"));
    cf_status status = CF_OK;
    if (!is_model_file) {
        json_t *notes = json_object_get(entry->json, "notes");
        cf_json_set(&about, "source", cf_json_string(cf_json_string_at(entry->json, "source")));
        cf_json_set(&about, "notes", notes ? json_incref(notes) : json_array());
        cf_json_set(&about, "defined", json_incref(cf_json_at(*model, "catalog.defined")));
        status = run_check(catalog, entry, &about, &warnings, error);
    }
    if (entry->replaces)
        cf_warning_add(&warnings, "entry-replaced", "%s hides another entry named %s", entry->place,
                       entry->name);
    cf_json_set(&about, "warnings", warnings);
    if (json_object_set_new(*model, "catalog", about) != 0)
        return cf_no_memory(error);
    return status;
}

static cf_status open_entry(const char *name, const cf_catalog_supply *supply, cf_arena *arena,
                            json_t **model, cf_error *error)
{
    cf_catalog catalog;
    cf_catalog_entry **entries;
    size_t count;
    CF_TRY(cf_catalog_open(supply->args, arena, &catalog, error));
    CF_TRY(cf_catalog_select(&catalog, name, &entries, &count, error));
    if (count == 1)
        return cf_catalog_build(&catalog, entries[0], supply, model, error);
    cf_text names = {0};
    for (size_t i = 0; i < count; i++)
        cf_text_printf(&names, "%s%s", i ? ", " : "name one of them: ", entries[i]->name);
    return cf_refuse(error, NULL, cf_text_finish(&names, arena),
                     "'%s' is a topic of %zu entries, and one model is needed here", name, count);
}

static cf_status new_model(const char *name, cf_catalog_supply supply, json_t **model,
                           cf_error *error)
{
    cf_arena arena = {0};
    cf_status status = open_entry(name, &supply, &arena, model, error);
    *model = status == CF_OK ? json_incref(*model) : NULL;
    cf_arena_release(&arena);
    return status;
}

cf_status cf_catalog_model(const char *name, const cf_args *args, const cf_table *table,
                           json_t **model, cf_error *error)
{
    return new_model(name, (cf_catalog_supply){.table = table, .args = args}, model, error);
}

cf_status cf_catalog_form(const char *name, const cf_args *args, const cf_table *table,
                          json_t **model, cf_error *error)
{
    return new_model(name, (cf_catalog_supply){.table = table, .args = args, .refit = true}, model,
                     error);
}

static bool has_column(const cf_table *table, const json_t *variable)
{
    const char *name = cf_json_string_at(variable, "name");
    return table && name && cf_table_match(table, name);
}

static void list_if_missing(cf_text *missing, const cf_table *table, const json_t *variable)
{
    const char *name = cf_json_string_at(variable, "name");
    const char *unit = cf_json_string_at(variable, "unit");
    if (!name || has_column(table, variable))
        return;
    cf_text_printf(missing, "%s%s", missing->length ? ", " : "", name);
    if (unit && *unit)
        cf_text_printf(missing, " (%s)", unit);
}

/* The model's variables that are no column, with their units; "" when there is none. */
static const char *missing_columns(cf_arena *arena, const json_t *model, const cf_table *table,
                                   bool with_output)
{
    /* A fitted model may derive its variables from other columns; binding it will tell. */
    if (!table || json_array_size(json_object_get(model, "derived")) > 0)
        return "";
    cf_text missing = {0};
    const json_t *inputs = json_object_get(model, "inputs");
    for (size_t i = 0; i < json_array_size(inputs); i++)
        list_if_missing(&missing, table, json_array_get(inputs, i));
    if (with_output)
        list_if_missing(&missing, table, json_object_get(model, "output"));
    return cf_text_finish(&missing, arena);
}

static cf_status expand_topic(const cf_catalog *catalog, const char *topic,
                              const cf_catalog_supply *supply, const char ***specs, size_t *count,
                              json_t **warnings, cf_error *error)
{
    cf_arena *arena = catalog->arena;
    cf_catalog_entry **entries;
    size_t entry_count;
    CF_TRY(cf_catalog_select(catalog, topic, &entries, &entry_count, error));
    *specs = CF_NEW(arena, const char *, entry_count);
    json_t **models = CF_NEW(arena, json_t *, entry_count);
    CF_TRY(cf_arena_check(arena, error));
    /* Entries of a topic may give different outputs. Those that the data has are the ones meant. */
    bool measured = false;
    for (size_t i = 0; i < entry_count; i++) {
        CF_TRY(cf_catalog_build(catalog, entries[i], supply, &models[i], error));
        measured = measured || has_column(supply->table, json_object_get(models[i], "output"));
    }
    const char *skipped = "";
    *count = 0;
    for (size_t i = 0; i < entry_count; i++) {
        const char *missing = missing_columns(arena, models[i], supply->table, measured);
        if (*missing)
            skipped = cf_arena_printf(arena, "%s%s%s needs %s", skipped, *skipped ? "; " : "",
                                      entries[i]->name, missing);
        else
            (*specs)[(*count)++] = cf_arena_printf(arena, CF_CATALOG_PREFIX "%s", entries[i]->name);
    }
    CF_TRY(cf_arena_check(arena, error));
    if (*count == 0)
        return cf_refuse(error, NULL,
                         "name your columns with --rename, or give a value such as "
                         "--let 'p (Pa) = 110e3'",
                         "no entry of %s can run on this data: %s", topic, skipped);
    if (*skipped)
        cf_warning_add(warnings, "entries-skipped",
                       "left out of %s for want of columns, which --let can give: %s", topic,
                       skipped);
    return CF_OK;
}

cf_status cf_catalog_expand(const char *spec, const cf_args *args, const cf_table *table,
                            cf_arena *arena, const char ***specs, size_t *count, json_t **warnings,
                            cf_error *error)
{
    if (strncmp(spec, CF_CATALOG_PREFIX, strlen(CF_CATALOG_PREFIX)) == 0) {
        const char *word = spec + strlen(CF_CATALOG_PREFIX);
        cf_catalog catalog;
        cf_catalog_supply supply = {.table = table, .args = args};
        CF_TRY(cf_catalog_open(args, arena, &catalog, error));
        if (!cf_catalog_find(&catalog, word))
            return expand_topic(&catalog, word, &supply, specs, count, warnings, error);
    }
    *specs = cf_arena_copy(arena, &spec, 1, sizeof spec);
    *count = 1;
    return cf_arena_check(arena, error);
}
