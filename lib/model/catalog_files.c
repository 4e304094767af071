/* Finding the catalogue's entries, and reading and checking their files. */
#include "model/catalog_entry.h"

#include "core/embedded.h"
#include "core/files.h"

#include <ctype.h>
#include <dirent.h>
#include <stdlib.h>
#include <string.h>

static const char built_in_folder[] = "model/catalog/";
enum { LARGEST_FILE = 16 << 20, LONGEST_LIKE_CHAIN = 8 };

/* ---- Listing. ---- */

static int folded(char character)
{
    return character == '_' ? '-' : tolower((unsigned char)character);
}

static bool same_name(const char *a, const char *b)
{
    while (*a && folded(*a) == folded(*b))
        a++, b++;
    return *a == '\0' && *b == '\0';
}

cf_catalog_entry *cf_catalog_find(const cf_catalog *catalog, const char *name)
{
    for (size_t i = 0; i < catalog->count; i++)
        if (same_name(catalog->entries[i].name, name))
            return &catalog->entries[i];
    return NULL;
}

static void add_entry(cf_catalog *catalog, const char *path, const char *text)
{
    cf_arena *arena = catalog->arena;
    cf_catalog_entry entry = {.name = cf_path_stem(arena, path), .text = text};
    entry.place = text ? cf_arena_printf(arena, CF_CATALOG_PREFIX "%s", entry.name) : path;
    cf_catalog_entry *earlier = cf_catalog_find(catalog, entry.name);
    if (earlier) {
        entry.replaces = earlier->replaces || strcmp(earlier->place, entry.place) != 0;
        *earlier = entry;
        return;
    }
    cf_catalog_entry *entries =
        cf_arena_grow(arena, catalog->entries, catalog->count, sizeof *entries);
    if (entries) {
        catalog->entries = entries;
        entries[catalog->count++] = entry;
    }
}

static cf_status add_folder(cf_catalog *catalog, const char *folder, const char *named_by,
                            cf_error *error)
{
    DIR *listing = opendir(folder);
    if (!listing) {
        cf_status status = cf_file_failed(folder, "list the folder", error);
        cf_error_advise(error, "%s must name a folder of NAME.json files", named_by);
        return status;
    }
    for (const struct dirent *file; (file = readdir(listing));)
        if (file->d_name[0] != '.' && cf_path_has_extension(file->d_name, ".json"))
            add_entry(catalog, cf_arena_printf(catalog->arena, "%s/%s", folder, file->d_name),
                      NULL);
    closedir(listing);
    return CF_OK;
}

static int by_name(const void *a, const void *b)
{
    return strcmp(((const cf_catalog_entry *)a)->name, ((const cf_catalog_entry *)b)->name);
}

static cf_status parse(cf_arena *arena, const char *text, const char *place, json_t **json,
                       cf_error *error)
{
    json_error_t fault = {0};
    *json = json_loads(text, JSON_REJECT_DUPLICATES, &fault);
    if (!*json && (fault.text[0] == '\0' || json_error_code(&fault) == json_error_out_of_memory))
        return cf_no_memory(error);
    if (!*json)
        return cf_refuse(error, cf_arena_printf(arena, "%s:%d", place, fault.line), NULL,
                         "this is not valid JSON: %s", fault.text);
    *json = cf_json_own(arena, *json);
    return cf_arena_check(arena, error);
}

cf_status cf_catalog_open(const cf_args *args, cf_arena *arena, cf_catalog *catalog,
                          cf_error *error)
{
    *catalog = (cf_catalog){.arena = arena};
    for (const cf_embedded_file *file = cf_embedded_files; file->name; file++)
        if (strncmp(file->name, built_in_folder, strlen(built_in_folder)) == 0)
            add_entry(catalog, file->name, file->text);

    for (const char *list = getenv("CORRFIT_CATALOG"); list && *list;) {
        size_t length = strcspn(list, ":");
        if (length > 0)
            CF_TRY(
                add_folder(catalog, cf_arena_slice(arena, list, length), "CORRFIT_CATALOG", error));
        list += length + (list[length] == ':');
    }
    for (size_t i = 0; args && i < cf_args_count(args, "catalog"); i++)
        CF_TRY(add_folder(catalog, cf_args_at(args, "catalog", i), "--catalog", error));
    CF_TRY(cf_arena_check(arena, error));

    if (catalog->entries)
        qsort(catalog->entries, catalog->count, sizeof *catalog->entries, by_name);
    return parse(arena, cf_embedded("model/quantities.json"), "quantities.json",
                 &catalog->quantities, error);
}

/* ---- The keys of an entry. ---- */

static bool is_text(json_t *value)
{
    return json_is_string(value);
}

static bool is_number(json_t *value)
{
    return json_is_number(value);
}

static bool is_texts(json_t *value)
{
    for (size_t i = 0; i < json_array_size(value); i++)
        if (!json_is_string(json_array_get(value, i)))
            return false;
    return json_is_array(value);
}

static bool is_object_of(json_t *value, bool (*is_member)(json_t *))
{
    const char *name;
    json_t *member;
    json_object_foreach (value, name, member) {
        if (!is_member(member))
            return false;
    }
    return json_is_object(value);
}

static bool is_numbers(json_t *value)
{
    return is_object_of(value, is_number);
}

static bool is_range(json_t *value)
{
    json_t *low = json_array_get(value, 0);
    json_t *high = json_array_get(value, 1);
    if (json_is_number(low) && json_is_number(high) &&
        json_number_value(low) > json_number_value(high))
        return false;
    return json_array_size(value) == 2 && (json_is_number(low) || json_is_null(low)) &&
           (json_is_number(high) || json_is_null(high));
}

static bool is_ranges(json_t *value)
{
    return is_object_of(value, is_range);
}

static bool is_quantity(json_t *value)
{
    return is_object_of(value, is_text) && json_object_get(value, "unit");
}

static bool is_quantities(json_t *value)
{
    return is_object_of(value, is_quantity);
}

static bool is_check(json_t *value)
{
    return is_numbers(json_object_get(value, "inputs")) &&
           is_number(json_object_get(value, "value"));
}

static const struct entry_key {
    const char *name;
    bool (*is_valid)(json_t *);
    const char *holds;
} entry_keys[] = {
    {"title", is_text, "a string"},
    {"like", is_text, "the name of another entry"},
    {"topic", is_text, "a string"},
    {"formula", is_text, "a string such as \"Nu = A*Re^b\""},
    {"definitions", is_texts, "a list of strings"},
    {"parameters", is_numbers, "{\"NAME\": number, ...}"},
    {"unpublished", is_numbers, "{\"NAME\": number to start a fit from, ...}"},
    {"quantities", is_quantities, "{\"NAME\": {\"unit\": string, \"meaning\": string}, ...}"},
    {"range", is_ranges, "{\"NAME\": [low, high], ...}, with null for an open end"},
    {"source", is_text, "a string"},
    {"notes", is_texts, "a list of strings"},
    {"check", is_check, "{\"inputs\": {\"NAME\": number, ...}, \"value\": number}"},
};

static cf_status check_key(const char *key, json_t *value, const char *place, cf_error *error)
{
    const char *names[CF_COUNT(entry_keys)];
    for (size_t i = 0; i < CF_COUNT(entry_keys); i++) {
        names[i] = entry_keys[i].name;
        if (strcmp(key, names[i]) != 0)
            continue;
        if (entry_keys[i].is_valid(value))
            return CF_OK;
        return cf_refuse(error, place, NULL, "the key '%s' must hold %s", key, entry_keys[i].holds);
    }
    cf_status status = cf_refuse(error, place, NULL, "a catalogue entry has no key '%s'", key);
    cf_error_suggest(error, key, names, CF_COUNT(names));
    return status;
}

/* ---- Reading. ---- */

static cf_status read_own_keys(cf_arena *arena, const cf_catalog_entry *entry, json_t **json,
                               cf_error *error)
{
    const char *text = entry->text;
    if (!text) {
        cf_text file = {0};
        cf_status status = cf_file_read(entry->place, LARGEST_FILE, &file, error);
        text = cf_text_finish(&file, arena);
        CF_TRY(status);
        CF_TRY(cf_arena_check(arena, error));
    }
    CF_TRY(parse(arena, text, entry->place, json, error));
    if (json_object_get(*json, "kind"))
        return CF_OK; /* a model file, which is checked when it is loaded */
    const char *key;
    json_t *value;
    json_object_foreach (*json, key, value) {
        CF_TRY(check_key(key, value, entry->place, error));
    }
    return CF_OK;
}

/* Adds the keys that `json` lacks from the entries that it is like. A check is never inherited. */
static cf_status inherit(const cf_catalog *catalog, const char *place, json_t *json,
                         cf_error *error)
{
    const char *like = cf_json_string_at(json, "like");
    for (int depth = 0; like; depth++) {
        const cf_catalog_entry *base = cf_catalog_find(catalog, like);
        if (!base)
            return cf_refuse(error, place, "`corrfit catalog` lists the entries",
                             "it is like '%s', but there is no such entry", like);
        if (depth == LONGEST_LIKE_CHAIN)
            return cf_refuse(error, place, "give the entry a name of its own",
                             "its 'like' keys go round in a circle");
        json_t *keys;
        CF_TRY(read_own_keys(catalog->arena, base, &keys, error));
        if (json_object_get(keys, "kind"))
            return cf_refuse(error, place, NULL, "it cannot be like '%s', a model file", like);
        json_object_del(keys, "check");
        if (json_object_update_missing(json, keys) != 0)
            return cf_no_memory(error);
        like = cf_json_string_at(keys, "like");
    }
    return CF_OK;
}

cf_status cf_catalog_read(const cf_catalog *catalog, cf_catalog_entry *entry, cf_error *error)
{
    if (entry->json)
        return CF_OK;
    json_t *json;
    CF_TRY(read_own_keys(catalog->arena, entry, &json, error));
    CF_TRY(inherit(catalog, entry->place, json, error));
    if (!json_object_get(json, "kind") && !json_object_get(json, "formula"))
        return cf_refuse(error, entry->place,
                         "an entry is a model file, or an object such as {\"formula\": "
                         "\"Nu = A*Re^0.8\", \"parameters\": {\"A\": 0.02}}",
                         "the key 'formula' is missing");
    entry->json = json;
    return CF_OK;
}

const char *cf_catalog_title(const cf_catalog_entry *entry)
{
    const char *title = cf_json_string_at(entry->json, "title");
    return title ? title : entry->name;
}

const char *cf_catalog_topic(const cf_catalog_entry *entry)
{
    const char *topic = cf_json_string_at(entry->json, "topic");
    return topic ? topic : "other";
}

/* ---- Selecting. ---- */

static cf_status no_such_entry(const cf_catalog *catalog, const char *word, cf_error *error)
{
    size_t count = 2 * catalog->count;
    const char **names = CF_NEW(catalog->arena, const char *, count);
    CF_TRY(cf_arena_check(catalog->arena, error));
    for (size_t i = 0; i < catalog->count; i++) {
        names[i] = cf_catalog_topic(&catalog->entries[i]);
        names[catalog->count + i] = catalog->entries[i].name;
    }
    const char *guess = cf_closest(word, names, count);
    for (size_t i = 0; i < count && !guess && *word; i++)
        if (strcasestr(names[i], word))
            guess = names[i];
    cf_status status = cf_refuse(error, NULL, "`corrfit catalog` lists them",
                                 "the catalogue has no entry or topic '%s'", word);
    if (guess)
        cf_error_advise(error, "did you mean '%s'? `corrfit catalog` lists them all", guess);
    return status;
}

cf_status cf_catalog_select(const cf_catalog *catalog, const char *word,
                            cf_catalog_entry ***entries, size_t *count, cf_error *error)
{
    *entries = CF_NEW(catalog->arena, cf_catalog_entry *, catalog->count);
    *count = 0;
    CF_TRY(cf_arena_check(catalog->arena, error));
    cf_catalog_entry *named = word ? cf_catalog_find(catalog, word) : NULL;
    if (named) {
        (*entries)[(*count)++] = named;
        return cf_catalog_read(catalog, named, error);
    }
    for (size_t i = 0; i < catalog->count; i++) {
        cf_catalog_entry *entry = &catalog->entries[i];
        CF_TRY(cf_catalog_read(catalog, entry, error));
        if (!word || same_name(cf_catalog_topic(entry), word))
            (*entries)[(*count)++] = entry;
    }
    return *count > 0 || !word ? CF_OK : no_such_entry(catalog, word, error);
}
