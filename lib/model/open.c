/* Opening whatever a user may name as a MODEL. */
#include "model/model.h"

#include "core/files.h"
#include "model/catalog.h"
#include "model/formula_model.h"

#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

static const size_t largest_file = (size_t)256 << 20;

static const char byte_order_mark[] = "\xEF\xBB\xBF";

static bool starts_with(const char *text, const char *prefix)
{
    return strncmp(text, prefix, strlen(prefix)) == 0;
}

static bool exists(const char *path)
{
    struct stat status;
    return stat(path, &status) == 0;
}

/* Only a regular file is looked into: reading a pipe would use it up. */
static bool file_starts_as_json(const char *path)
{
    struct stat status;
    char head[64] = "";
    FILE *file = stat(path, &status) == 0 && S_ISREG(status.st_mode) ? fopen(path, "rbe") : NULL;
    if (!file)
        return false;
    head[fread(head, 1, sizeof head - 1, file)] = '\0';
    fclose(file);
    const char *start = head + (starts_with(head, byte_order_mark) ? strlen(byte_order_mark) : 0);
    return start[strspn(start, " \t\r\n")] == '{';
}

bool cf_names_model(const char *spec)
{
    if (starts_with(spec, CF_CATALOG_PREFIX) || cf_path_has_extension(spec, ".json"))
        return true;
    return exists(spec) ? file_starts_as_json(spec) : strchr(spec, '=') || strstr(spec, ".json:");
}

cf_status cf_model_parse_json(const char *text, size_t length, const char *path, cf_arena *arena,
                              json_t **json, cf_error *error)
{
    size_t skipped = length >= 3 && starts_with(text, byte_order_mark) ? 3 : 0;
    json_error_t fault;
    *json = json_loadb(text + skipped, length - skipped, JSON_REJECT_DUPLICATES, &fault);
    if (*json) {
        *json = cf_json_own(arena, *json);
        return cf_arena_check(arena, error);
    }
    cf_error_set(error, CF_BAD_INPUT, "this is not a model file: %s", fault.text);
    cf_error_place(error, "%s:%d", path, fault.line > 0 ? fault.line : 1);
    cf_error_advise(error, "a MODEL is a JSON file written by -o, catalog:NAME, or a formula");
    return CF_BAD_INPUT;
}

static cf_status read_json(const char *path, cf_arena *arena, json_t **json, cf_error *error)
{
    cf_text text = {0};
    cf_status status = cf_file_read(path, largest_file, &text, error);
    if (status == CF_OK)
        status = cf_model_parse_json(cf_text_string(&text), text.length, path, arena, json, error);
    cf_text_free(&text);
    return status;
}

/* Lays the keys of one of a file's equations over those of its top level. */
static cf_status pick_equation(json_t *json, const char *path, const char *output, cf_arena *arena,
                               cf_error *error)
{
    json_t *equations = cf_json_own(arena, json_pack("O?", json_object_get(json, "equations")));
    size_t count = json_array_size(equations);
    const char **outputs = CF_NEW(arena, const char *, count + 1);
    CF_TRY(cf_arena_check(arena, error));
    for (size_t i = 0; i < (count ? count : 1); i++) {
        json_t *equation = count ? json_array_get(equations, i) : json;
        const char *name = cf_json_string_at(equation, "output.name");
        outputs[i] = name ? name : "";
        if (strcmp(outputs[i], output) != 0)
            continue;
        json_object_del(json, "equations");
        return count && json_object_update(json, equation) != 0 ? cf_no_memory(error) : CF_OK;
    }
    cf_error_set(error, CF_BAD_INPUT, "this model has no output '%s'", output);
    cf_error_place(error, "%s", path);
    cf_error_suggest(error, output, outputs, count ? count : 1);
    return CF_BAD_INPUT;
}

static cf_status find_json(const char *spec, const cf_args *args, const cf_table *table,
                           cf_arena *arena, json_t **json, cf_error *error)
{
    if (starts_with(spec, CF_CATALOG_PREFIX)) {
        CF_TRY(cf_catalog_model(spec + strlen(CF_CATALOG_PREFIX), args, table, json, error));
        *json = cf_json_own(arena, *json);
        return cf_arena_check(arena, error);
    }
    const char *colon = strrchr(spec, ':');
    const char *path = cf_arena_slice(arena, spec, colon ? (size_t)(colon - spec) : 0);
    CF_TRY(cf_arena_check(arena, error));
    if (exists(spec))
        return read_json(spec, arena, json, error);
    if (colon && exists(path)) {
        CF_TRY(read_json(path, arena, json, error));
        return pick_equation(*json, path, colon + 1, arena, error);
    }
    if (strchr(spec, '='))
        return cf_formula_json(spec, arena, json, error);
    return cf_refuse(error, spec,
                     "a MODEL is a model file, catalog:NAME, or a formula: 'y = 2*x^0.8'",
                     "there is no such model file");
}

cf_status cf_model_load(const char *spec, const cf_args *args, const cf_table *table,
                        cf_model **model, cf_error *error)
{
    cf_arena arena = {0};
    json_t *json = NULL;
    *model = NULL;
    cf_status status = find_json(spec, args, table, &arena, &json, error);
    if (status == CF_OK)
        status = cf_model_from_json(json, spec, model, error);
    cf_arena_release(&arena);
    return status;
}
