/* The `catalog` command: the list of entries, or one entry in full. */
#include "model/catalog_entry.h"

#include "core/number.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static const char *text_at(const json_t *json, const char *path)
{
    const char *text = cf_json_string_at(json, path);
    return text ? text : "";
}

/* ---- One entry. ---- */

static void range_cell(cf_doc *doc, const json_t *quantity)
{
    double min = cf_json_number_at(quantity, "min");
    double max = cf_json_number_at(quantity, "max");
    cf_digits low = cf_rounded(min, 9);
    cf_digits high = cf_rounded(max, 9);
    if (isnan(min) && isnan(max))
        cf_doc_cell(doc, "-");
    else if (isnan(min) || isnan(max))
        cf_doc_cell(doc, "%s %s", isnan(min) ? "up to" : "from", isnan(min) ? high.text : low.text);
    else if (min == max)
        cf_doc_cell(doc, "%s only", low.text);
    else
        cf_doc_cell(doc, "%s to %s", low.text, high.text);
}

static void quantity_row(cf_doc *doc, const char *role, const json_t *quantity)
{
    cf_doc_cell(doc, "%s", role);
    cf_doc_cell(doc, "%s", text_at(quantity, "name"));
    cf_doc_cell(doc, "%s", text_at(quantity, "unit"));
    range_cell(doc, quantity);
    cf_doc_cell(doc, "%s", text_at(quantity, "meaning"));
}

static void show_quantities(cf_doc *doc, const json_t *model)
{
    size_t index;
    json_t *quantity;
    cf_doc_heading(doc, "Quantities");
    CF_DOC_TABLE(doc, "role", "name", "unit", "range", "meaning");
    quantity_row(doc, "output", json_object_get(model, "output"));
    json_array_foreach (json_object_get(model, "inputs"), index, quantity) {
        quantity_row(doc, "input", quantity);
    }
    bool any_defined = false;
    json_array_foreach (cf_json_at(model, "catalog.defined"), index, quantity) {
        bool has_range = !isnan(cf_json_number_at(quantity, "min")) ||
                         !isnan(cf_json_number_at(quantity, "max"));
        if (has_range || json_object_get(quantity, "meaning")) {
            quantity_row(doc, "defined", quantity);
            any_defined = true;
        }
    }
    if (any_defined)
        cf_doc_paragraph(doc,
                         "A column or --let with the name of a property takes the place of its "
                         "definition. That is how to use another fluid.");
}

/* Tells of inputs that other columns can stand in for. */
static void show_alternatives(cf_doc *doc, const cf_catalog *catalog, const cf_catalog_entry *entry,
                              const json_t *model)
{
    size_t index;
    json_t *input;
    json_array_foreach (json_object_get(model, "inputs"), index, input) {
        const char *name = text_at(input, "name");
        const json_t *own = json_object_get(json_object_get(entry->json, "quantities"), name);
        const json_t *quantity = own ? own : json_object_get(catalog->quantities, name);
        if (json_object_get(quantity, "needs"))
            cf_doc_field(doc, cf_arena_printf(&doc->arena, "without %s", name),
                         "data with %s serves, as %s = %s", text_at(quantity, "needs"), name,
                         text_at(quantity, "definition"));
    }
}

static void show_formula(cf_doc *doc, const json_t *model)
{
    cf_text lines = {0};
    size_t index;
    json_t *definition;
    json_array_foreach (json_object_get(model, "definitions"), index, definition) {
        cf_text_printf(&lines, "%s\n", json_string_value(definition));
    }
    cf_text_add(&lines, text_at(model, "formula"));
    cf_doc_heading(doc, "Formula");
    cf_doc_verbatim(doc, "%s", cf_text_finish(&lines, &doc->arena));

    const char *name;
    json_t *parameter;
    json_object_foreach (json_object_get(model, "parameters"), name, parameter) {
        cf_doc_field(doc, name, "%s", cf_exact(cf_json_number_at(parameter, "value")).text);
    }
}

static void show_check(cf_doc *doc, const json_t *model)
{
    const json_t *check = cf_json_at(model, "catalog.check");
    if (!check)
        return;
    cf_text point = {0};
    const char *name;
    json_t *value;
    json_object_foreach (json_object_get(check, "inputs"), name, value) {
        cf_text_printf(&point, "%s%s = %s", point.length ? ", " : "", name,
                       cf_exact(json_number_value(value)).text);
    }
    const char *unit = text_at(model, "output.unit");
    cf_doc_heading(doc, "Check");
    cf_doc_field(doc, "at", "%s", cf_text_finish(&point, &doc->arena));
    const char *keys[] = {"value", "computed"};
    const char *labels[] = {"expected", "computed"};
    for (size_t i = 0; i < CF_COUNT(keys); i++)
        cf_doc_field(doc, labels[i], "%s%s%s",
                     cf_rounded(cf_json_number_at(check, keys[i]), 9).text, *unit ? " " : "", unit);
}

static void show_notes(cf_doc *doc, const cf_catalog_entry *entry, const json_t *model)
{
    const char *source = text_at(model, "catalog.source");
    cf_doc_heading(doc, "Source and notes");
    cf_doc_paragraph(doc, "%s.", *source ? source : "No source is given");
    size_t index;
    json_t *note;
    json_array_foreach (cf_json_at(model, "catalog.notes"), index, note) {
        cf_doc_paragraph(doc, "%s", json_string_value(note));
    }
    if (json_object_size(json_object_get(entry->json, "range")) == 0)
        cf_doc_paragraph(doc, "No validity range is on record, so nothing warns of extrapolation.");
    const char *name;
    json_t *start;
    json_object_foreach (json_object_get(entry->json, "unpublished"), name, start) {
        cf_doc_paragraph(doc, "%s has no published value: give it with --let, or fit it.", name);
    }
}

static cf_status show_entry(const cf_job *job, const cf_catalog *catalog,
                            const cf_catalog_entry *entry, cf_result *result, cf_error *error)
{
    cf_catalog_supply supply = {.args = job->args};
    json_t *json;
    cf_model *model;
    CF_TRY(cf_catalog_build(catalog, entry, &supply, &json, error));
    CF_TRY(cf_model_from_json(json, entry->place, &model, error));
    if (!cf_model_own(job->arena, model))
        return cf_no_memory(error);

    cf_doc *doc = &result->doc;
    cf_doc_title(doc, CF_CATALOG_PREFIX "%s", entry->name);
    cf_doc_verdict(doc, "%s.", cf_catalog_title(entry));
    if (json_object_get(entry->json, "kind")) {
        model->kind->describe(model, doc);
        cf_model_describe_range(model, doc);
    } else {
        show_formula(doc, json);
        show_quantities(doc, json);
        show_alternatives(doc, catalog, entry, json);
        show_notes(doc, entry, json);
        show_check(doc, json);
    }
    cf_warnings_repeat(&result->warnings, cf_json_at(json, "catalog.warnings"));
    cf_result_merge(result, json_incref(json));
    return CF_OK;
}

/* ---- The list. ---- */

static int by_topic(const void *a, const void *b)
{
    const cf_catalog_entry *first = *(const cf_catalog_entry *const *)a;
    const cf_catalog_entry *second = *(const cf_catalog_entry *const *)b;
    int order = strcmp(cf_catalog_topic(first), cf_catalog_topic(second));
    return order ? order : strcmp(first->name, second->name);
}

/* "d(p, theta)" */
static const char *signature(cf_arena *arena, const json_t *model)
{
    cf_text text = {0};
    size_t index;
    json_t *input;
    cf_text_printf(&text, "%s(", text_at(model, "output.name"));
    json_array_foreach (json_object_get(model, "inputs"), index, input) {
        cf_text_printf(&text, "%s%s", index ? ", " : "", text_at(input, "name"));
    }
    cf_text_add(&text, ")");
    return cf_text_finish(&text, arena);
}

static json_t *summary_json(const cf_catalog_entry *entry, const json_t *model)
{
    json_t *summary = json_object();
    cf_json_set(&summary, "name", cf_json_string(entry->name));
    const char *paths[] = {"catalog.title", "catalog.topic",  "formula",      "inputs",
                           "output",        "catalog.source", "catalog.check"};
    for (size_t i = 0; i < CF_COUNT(paths); i++) {
        json_t *value = cf_json_at(model, paths[i]);
        const char *point = strchr(paths[i], '.');
        cf_json_set(&summary, point ? point + 1 : paths[i],
                    value ? json_incref(value) : json_null());
    }
    return summary;
}

static cf_status list_entries(const cf_job *job, const cf_catalog *catalog,
                              cf_catalog_entry **entries, size_t count, cf_result *result,
                              cf_error *error)
{
    cf_doc *doc = &result->doc;
    cf_catalog_supply supply = {.args = job->args};
    json_t *list = cf_json_own(job->arena, json_array());
    qsort(entries, count, sizeof(cf_catalog_entry *), by_topic);
    cf_doc_title(doc, "Catalogue");
    cf_doc_verdict(
        doc,
        "%zu relation%s. `corrfit catalog NAME` shows one. catalog:NAME works wherever a "
        "model does, and catalog:TOPIC stands for all those under a heading.",
        count, cf_plural(count));
    for (size_t i = 0; i < count; i++) {
        json_t *model;
        CF_TRY(cf_catalog_build(catalog, entries[i], &supply, &model, error));
        const char *topic = cf_catalog_topic(entries[i]);
        if (i == 0 || strcmp(topic, cf_catalog_topic(entries[i - 1])) != 0) {
            cf_doc_heading(doc, "%s", topic);
            CF_DOC_TABLE(doc, "name", "gives", "relation");
        }
        cf_doc_cell(doc, "%s", entries[i]->name);
        cf_doc_cell(doc, "%s", signature(job->arena, model));
        cf_doc_cell(doc, "%s", cf_catalog_title(entries[i]));
        cf_warnings_repeat(&result->warnings, cf_json_at(model, "catalog.warnings"));
        if (json_array_append_new(list, summary_json(entries[i], model)) != 0)
            return cf_no_memory(error);
    }
    cf_json_set(&result->json, "entries", json_incref(list));
    return cf_arena_check(job->arena, error);
}

static cf_status run_catalog(const cf_job *job, cf_result *result, cf_error *error)
{
    if (job->word_count > 1)
        return cf_refuse(error, NULL, "give one name or topic, or none for the whole list",
                         "catalog shows one entry at a time, and %zu were named", job->word_count);
    const char *word = job->word_count ? job->words[0] : NULL;
    if (word && strncmp(word, CF_CATALOG_PREFIX, strlen(CF_CATALOG_PREFIX)) == 0)
        word += strlen(CF_CATALOG_PREFIX);

    cf_catalog catalog;
    cf_catalog_entry **entries;
    size_t count;
    CF_TRY(cf_catalog_open(job->args, job->arena, &catalog, error));
    CF_TRY(cf_catalog_select(&catalog, word, &entries, &count, error));
    if (word && cf_catalog_find(&catalog, word))
        return show_entry(job, &catalog, entries[0], result, error);
    return list_entries(job, &catalog, entries, count, result, error);
}

const cf_method cf_catalog_method = {
    .name = "catalog", .options = cf_catalog_options, .run = run_catalog};
