#include "model/derived.h"

#include <string.h>

/* The variables' columns, and the names that their definitions use in turn. */
typedef struct needed_names {
    const char **names;
    size_t count;
} needed_names;

static void need(needed_names *needed, cf_arena *arena, const char *name)
{
    for (size_t i = 0; i < needed->count; i++)
        if (strcmp(needed->names[i], name) == 0)
            return;
    const char **names = cf_arena_grow(arena, needed->names, needed->count, sizeof *names);
    if (names) {
        needed->names = names;
        names[needed->count++] = name;
    }
}

static bool needs_column(const needed_names *needed, const cf_table *table, const cf_column *column)
{
    for (size_t i = 0; column && i < needed->count; i++)
        if (cf_table_match(table, needed->names[i]) == column)
            return true;
    return false;
}

/* Walks the lets from last to first, keeping those that define something needed. */
static json_t *needed_lets(const cf_table *table, needed_names *needed, cf_arena *arena)
{
    json_t *definitions = cf_json_own(arena, json_array());
    cf_pool *pool = cf_pool_new(arena);
    for (size_t i = table->let_count; i-- > 0 && !arena->failed;) {
        cf_equation let;
        cf_error ignored; /* the table has parsed it already; a let that tests text cannot travel */
        const char **names;
        if (cf_equation_parse(pool, table->lets[i], 0, "--let", &let, &ignored) != CF_OK ||
            !needs_column(needed, table, cf_table_find(table, let.name)))
            continue;
        size_t count = cf_expr_names(let.expr, arena, &names);
        for (size_t j = 0; j < count; j++)
            need(needed, arena, names[j]);
        arena->failed |= json_array_insert_new(definitions, 0, cf_json_string(table->lets[i])) != 0;
    }
    return definitions;
}

void cf_derived_record(json_t **json, const cf_table *table, const cf_variable *inputs,
                       size_t input_count, const cf_variable *output)
{
    cf_arena arena = {0};
    needed_names needed = {0};
    for (size_t i = 0; i <= input_count; i++) {
        const cf_column *column =
            cf_table_find(table, (i < input_count ? &inputs[i] : output)->name);
        if (column && column->derived)
            need(&needed, &arena, column->name);
    }
    json_t *definitions = needed_lets(table, &needed, &arena);
    if (arena.failed || json_array_size(definitions) > 0) {
        json_t *columns = arena.failed ? NULL : json_array();
        for (size_t i = 0; i < needed.count; i++) {
            const cf_column *column = cf_table_match(table, needed.names[i]);
            if (column && !column->derived)
                cf_json_push(
                    &columns,
                    cf_variable_json(&(cf_variable){needed.names[i], column->unit, 0, 0}, false));
        }
        cf_json_set(json, "derived",
                    json_pack("{sOso}", "definitions", definitions, "columns", columns));
    }
    cf_arena_release(&arena);
}

cf_status cf_derived_load(cf_model *model, cf_error *error)
{
    const json_t *texts = cf_json_at(model->json, "derived.definitions");
    if (!json_object_get(model->json, "derived"))
        return CF_OK;
    if (!json_is_array(texts))
        return cf_fail(error, CF_BAD_INPUT, "the key 'derived.definitions' must hold a list");
    cf_derived *derived = CF_NEW(&model->arena, cf_derived, 1);
    cf_equation *definitions = CF_NEW(&model->arena, cf_equation, json_array_size(texts));
    cf_pool *pool = cf_pool_new(&model->arena);
    CF_TRY(cf_arena_check(&model->arena, error));
    for (size_t i = 0; i < json_array_size(texts); i++) {
        const char *text = json_string_value(json_array_get(texts, i));
        if (!text)
            return cf_fail(error, CF_BAD_INPUT, "the key 'derived.definitions' must hold strings");
        CF_TRY(cf_equation_parse(pool, text, 0, model->label, &definitions[i], error));
        definitions[i].expr = cf_expr_inline(pool, definitions[i].expr, definitions, i);
        if (definitions[i].expr->height > CF_EXPR_MAX_HEIGHT)
            return cf_fail(error, CF_BAD_INPUT, "the definition of '%s' is more than %d deep",
                           definitions[i].name, CF_EXPR_MAX_HEIGHT);
    }
    *derived = (cf_derived){definitions, json_array_size(texts)};
    model->derived = derived;
    return cf_arena_check(&model->arena, error);
}

const cf_equation *cf_derived_find(const cf_model *model, const char *name)
{
    for (size_t i = 0; model->derived && i < model->derived->count; i++)
        if (strcmp(model->derived->definitions[i].name, name) == 0)
            return &model->derived->definitions[i];
    return NULL;
}

const char *cf_derived_unit(const cf_model *model, const char *column)
{
    size_t index;
    json_t *entry;
    json_array_foreach (cf_json_at(model->json, "derived.columns"), index, entry) {
        const char *name = cf_json_string_at(entry, "name");
        if (name && strcmp(name, column) == 0 && cf_json_string_at(entry, "unit"))
            return cf_json_string_at(entry, "unit");
    }
    return "";
}
