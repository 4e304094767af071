/* From an entry to a formula model. Each name that the formula uses is followed until it ends at a
 * parameter or at an input. */
#include "model/catalog_entry.h"

#include "formula/formula.h"

#include <ctype.h>
#include <math.h>
#include <string.h>

typedef enum role { UNUSED, BEING_DEFINED, DEFINED, INPUT, PARAMETER } role;

typedef struct symbol {
    const char *name;
    const char *unit;
    const char *meaning;
    const char *definition; /* "name = ...", or NULL */
    bool optional;          /* the definition gives way to what the user supplies */
    const char *needs;      /* the definition applies only when this is supplied; may be NULL */
    const json_t *value;    /* of a constant, or NULL */
    bool published;         /* that value is more than a start for a fit */
    role role;
} symbol;

typedef struct resolver {
    cf_arena *arena;
    cf_pool *pool;
    const cf_catalog_entry *entry;
    const cf_catalog_supply *supply;
    const char **given;
    size_t given_count;
    symbol *symbols;
    size_t symbol_count;
    cf_equation formula;
    cf_equation *definitions; /* each after those that it uses */
    size_t definition_count;
} resolver;

static symbol *find_symbol(const resolver *work, const char *name)
{
    for (size_t i = 0; i < work->symbol_count; i++)
        if (strcmp(work->symbols[i].name, name) == 0)
            return &work->symbols[i];
    return NULL;
}

/* The symbol of that name, made if need be. There is room for every name that the entry declares.
 */
static symbol *declare(resolver *work, const char *name)
{
    symbol *found = find_symbol(work, name);
    if (found)
        return found;
    work->symbols[work->symbol_count] = (symbol){.name = name, .unit = ""};
    return &work->symbols[work->symbol_count++];
}

static void declare_quantities(resolver *work, json_t *quantities)
{
    const char *name;
    json_t *quantity;
    json_object_foreach (quantities, name, quantity) {
        const char *definition = cf_json_string_at(quantity, "definition");
        *declare(work, name) = (symbol){
            .name = name,
            .unit = cf_json_string_at(quantity, "unit"),
            .meaning = cf_json_string_at(quantity, "meaning"),
            .definition = definition ? cf_arena_printf(work->arena, "%s = %s",
                                                       cf_name_text(work->arena, name), definition)
                                     : NULL,
            .optional = true,
            .needs = cf_json_string_at(quantity, "needs"),
        };
    }
}

static void declare_constants(resolver *work, json_t *constants, bool published)
{
    const char *name;
    json_t *value;
    json_object_foreach (constants, name, value) {
        symbol *constant = declare(work, name);
        constant->value = value;
        constant->published = published;
        constant->definition = NULL;
    }
}

static cf_status declare_all(resolver *work, json_t *shared, cf_error *error)
{
    json_t *entry = work->entry->json;
    json_t *own = json_object_get(entry, "quantities");
    json_t *parameters = json_object_get(entry, "parameters");
    json_t *unpublished = json_object_get(entry, "unpublished");
    json_t *definitions = json_object_get(entry, "definitions");
    size_t room = json_object_size(shared) + json_object_size(own) + json_object_size(parameters) +
                  json_object_size(unpublished) + json_array_size(definitions);
    work->symbols = CF_NEW(work->arena, symbol, room);
    work->definitions = CF_NEW(work->arena, cf_equation, room);
    CF_TRY(cf_arena_check(work->arena, error));

    declare_quantities(work, shared);
    declare_quantities(work, own);
    declare_constants(work, parameters, true);
    declare_constants(work, unpublished, false);
    for (size_t i = 0; i < json_array_size(definitions); i++) {
        const char *text = json_string_value(json_array_get(definitions, i));
        cf_equation equation;
        CF_TRY(cf_equation_parse(work->pool, text, 0, work->entry->place, &equation, error));
        symbol *defined = declare(work, equation.name);
        if (defined->value || (defined->definition && !defined->optional))
            return cf_refuse(error, work->entry->place, NULL, "'%s' is declared twice",
                             equation.name);
        defined->definition = text;
        defined->optional = false;
        defined->needs = NULL;
    }
    return cf_arena_check(work->arena, error);
}

static bool is_supplied(const resolver *work, const char *name)
{
    for (size_t i = 0; i < work->given_count; i++)
        if (strcmp(work->given[i], name) == 0)
            return true;
    const cf_table *table = work->supply->table;
    /* A single letter means another quantity in the other case: G is not g. */
    if (table && (strlen(name) > 1 ? cf_table_match(table, name) : cf_table_find(table, name)))
        return true;
    return json_object_get(work->supply->values, name) != NULL;
}

static role role_of(const resolver *work, const symbol *quantity)
{
    bool supplied = is_supplied(work, quantity->name);
    if (quantity->value)
        return quantity->published || (work->supply->refit && !supplied) ? PARAMETER : INPUT;
    if (!quantity->definition || (quantity->optional && supplied))
        return INPUT;
    return !quantity->needs || is_supplied(work, quantity->needs) ? DEFINED : INPUT;
}

static cf_status undeclared(const resolver *work, const char *name, cf_error *error)
{
    return cf_refuse(error, work->entry->place,
                     "give its value under \"parameters\", or its unit under \"quantities\"",
                     "'%s' is not declared", name);
}

enum { DEEPEST_DEFINITION = 200 };

/* Settles the role of each name in `expr`, and adds the definitions that those need. */
static cf_status follow(resolver *work, const cf_expr *expr, int depth, cf_error *error)
{
    const char *place = work->entry->place;
    const char **names;
    size_t count = cf_expr_names(expr, work->arena, &names);
    CF_TRY(cf_arena_check(work->arena, error));
    for (size_t i = 0; i < count; i++) {
        symbol *used = find_symbol(work, names[i]);
        if (!used)
            return undeclared(work, names[i], error);
        if (used->role == BEING_DEFINED || strcmp(used->name, work->formula.name) == 0)
            return cf_refuse(error, place, NULL, "'%s' is defined by itself", used->name);
        if (depth > DEEPEST_DEFINITION)
            return cf_refuse(error, place, NULL, "definitions are nested too deeply");
        if (used->role != UNUSED)
            continue;
        used->role = role_of(work, used);
        if (used->role != DEFINED)
            continue;
        cf_equation equation;
        CF_TRY(cf_equation_parse(work->pool, used->definition, 0, place, &equation, error));
        used->role = BEING_DEFINED;
        CF_TRY(follow(work, equation.expr, depth + 1, error));
        used->role = DEFINED;
        work->definitions[work->definition_count++] = equation;
    }
    return CF_OK;
}

static cf_status resolve(const cf_catalog *catalog, const cf_catalog_entry *entry,
                         const cf_catalog_supply *supply, const char *formula, resolver *work,
                         cf_error *error)
{
    *work = (resolver){.arena = catalog->arena, .entry = entry, .supply = supply};
    work->pool = cf_pool_new(work->arena);
    if (supply->args)
        work->given_count = cf_args_list(supply->args, "given", work->arena, &work->given);
    CF_TRY(declare_all(work, catalog->quantities, error));

    for (size_t i = 0; i < work->given_count; i++)
        if (!find_symbol(work, work->given[i]))
            return cf_refuse(error, "--given", "`corrfit catalog NAME` shows an entry's quantities",
                             "%s has no quantity '%s'", entry->name, work->given[i]);
    const char *name;
    json_t *range;
    json_object_foreach (json_object_get(entry->json, "range"), name, range) {
        if (!find_symbol(work, name))
            return undeclared(work, name, error);
    }
    CF_TRY(cf_equation_parse(work->pool, formula, 0, entry->place, &work->formula, error));
    return follow(work, work->formula.expr, 0, error);
}

/* ---- The model. ---- */

static const json_t *range_of(const resolver *work, const symbol *quantity)
{
    return json_object_get(json_object_get(work->entry->json, "range"), quantity->name);
}

/* {name, unit, min, max, meaning} */
static json_t *quantity_json(const resolver *work, const symbol *quantity)
{
    const json_t *range = range_of(work, quantity);
    json_t *json = json_object();
    cf_json_set(&json, "name", cf_json_string(quantity->name));
    cf_json_set(&json, "unit", cf_json_string(quantity->unit));
    cf_json_set(&json, "min", cf_json_number(cf_json_number_at(range, "0")));
    cf_json_set(&json, "max", cf_json_number(cf_json_number_at(range, "1")));
    if (quantity->meaning)
        cf_json_set(&json, "meaning", cf_json_string(quantity->meaning));
    return json;
}

static json_t *quantities_json(const resolver *work, role wanted, bool only_with_range)
{
    json_t *list = json_array();
    for (size_t i = 0; i < work->symbol_count; i++) {
        const symbol *quantity = &work->symbols[i];
        if (quantity->role == wanted && (!only_with_range || range_of(work, quantity)))
            cf_json_push(&list, quantity_json(work, quantity));
    }
    return list;
}

static json_t *output_json(const resolver *work)
{
    const symbol *known = find_symbol(work, work->formula.name);
    const char *unit = *work->formula.unit || !known ? work->formula.unit : known->unit;
    json_t *json = json_object();
    cf_json_set(&json, "name", cf_json_string(work->formula.name));
    cf_json_set(&json, "unit", cf_json_string(unit));
    if (known && known->meaning)
        cf_json_set(&json, "meaning", cf_json_string(known->meaning));
    return json;
}

static json_t *parameters_json(const resolver *work)
{
    json_t *parameters = json_object();
    for (size_t i = 0; i < work->symbol_count; i++)
        if (work->symbols[i].role == PARAMETER)
            cf_json_set(&parameters, work->symbols[i].name,
                        json_pack("{s:f,s:n}", "value", json_number_value(work->symbols[i].value),
                                  "stderr"));
    return parameters;
}

static json_t *definitions_json(const resolver *work)
{
    json_t *list = json_array();
    for (size_t i = 0; i < work->definition_count; i++)
        cf_json_push(&list,
                     cf_json_string(cf_equation_text(work->arena, &work->definitions[i], 0)));
    return list;
}

static const char *closure_name(cf_arena *arena, const char *entry_name)
{
    cf_text name = {0};
    if (!isalpha((unsigned char)*entry_name))
        cf_text_add(&name, "relation_");
    for (const char *at = entry_name; *at; at++)
        cf_text_add_bytes(&name, isalnum((unsigned char)*at) ? at : "_", 1);
    return cf_text_finish(&name, arena);
}

/* The names of the water properties that play this role, parted by commas. */
static const char *water_properties(const resolver *work, role wanted)
{
    cf_text names = {0};
    for (size_t i = 0; i < work->symbol_count; i++) {
        const symbol *quantity = &work->symbols[i];
        if (quantity->role == wanted && quantity->definition &&
            strstr(quantity->definition, "= water_"))
            cf_text_printf(&names, "%s%s", names.length ? ", " : "", quantity->name);
    }
    return cf_text_finish(&names, work->arena);
}

/* A label of the data's `fluid` column that does not say water, or NULL. */
static const char *other_fluid(const cf_table *table)
{
    const cf_column *fluid = table ? cf_table_match(table, "fluid") : NULL;
    for (size_t row = 0; fluid && fluid->type == CF_COLUMN_TEXT && row < table->rows; row++) {
        const char *label =
            isnan(fluid->values[row]) ? "water" : fluid->labels[(size_t)fluid->values[row]];
        if (!strcasestr(label, "water") && !strcasestr(label, "steam") && !strcasestr(label, "H2O"))
            return label;
    }
    return NULL;
}

static json_t *property_warnings(const resolver *work)
{
    json_t *warnings = json_array();
    const char *of_water = water_properties(work, DEFINED);
    const char *supplied = water_properties(work, INPUT);
    const char *fluid = *of_water ? other_fluid(work->supply->table) : NULL;
    if (*of_water && *supplied)
        cf_warning_add(&warnings, "mixed-properties",
                       "%s takes %s from you but %s from water at p; for another fluid, supply "
                       "those too",
                       work->entry->name, supplied, of_water);
    else if (fluid)
        cf_warning_add(&warnings, "mixed-properties",
                       "%s takes %s from water at p, but the data names the fluid '%s'; supply "
                       "them as columns or with --let",
                       work->entry->name, of_water, fluid);
    return warnings;
}

/* Where the data has T_w and the relation gives dT_w, the model says how to get the measurement. */
static cf_status derive_output(const cf_catalog *catalog, const resolver *work, json_t *model,
                               cf_error *error)
{
    const symbol *output = find_symbol(work, work->formula.name);
    if (!output || !output->needs || role_of(work, output) != DEFINED)
        return CF_OK;
    resolver measured;
    CF_TRY(resolve(catalog, work->entry, work->supply, output->definition, &measured, error));
    json_t *definitions = definitions_json(&measured);
    cf_json_push(&definitions, cf_json_string(output->definition));
    json_t *derived = json_pack("{s:o,s:o}", "definitions", definitions, "columns",
                                quantities_json(&measured, INPUT, false));
    return json_object_set_new(model, "derived", derived) == 0 ? CF_OK : cf_no_memory(error);
}

cf_status cf_catalog_resolve(const cf_catalog *catalog, const cf_catalog_entry *entry,
                             const cf_catalog_supply *supply, json_t **model, cf_error *error)
{
    resolver work;
    CF_TRY(
        resolve(catalog, entry, supply, cf_json_string_at(entry->json, "formula"), &work, error));
    cf_equation formula = {work.formula.name, "", work.formula.expr};
    json_t *json = json_pack("{s:i,s:s}", "format", CF_MODEL_FORMAT, "kind", "formula");
    cf_json_set(&json, "name", cf_json_string(closure_name(work.arena, entry->name)));
    cf_json_set(&json, "status", json_string("published"));
    cf_json_set(&json, "inputs", quantities_json(&work, INPUT, false));
    cf_json_set(&json, "output", output_json(&work));
    cf_json_set(&json, "formula", cf_json_string(cf_equation_text(work.arena, &formula, 0)));
    cf_json_set(&json, "definitions", definitions_json(&work));
    cf_json_set(&json, "defined_ranges", quantities_json(&work, DEFINED, true));
    cf_json_set(&json, "parameters", parameters_json(&work));
    cf_json_set(&json, "catalog",
                json_pack("{s:o,s:o}", "defined", quantities_json(&work, DEFINED, false),
                          "warnings", property_warnings(&work)));
    *model = cf_json_own(work.arena, json);
    CF_TRY(cf_arena_check(work.arena, error));
    return derive_output(catalog, &work, *model, error);
}

cf_status cf_catalog_check_value(const cf_catalog *catalog, const cf_catalog_entry *entry,
                                 double *value, cf_error *error)
{
    *value = NAN;
    cf_catalog_supply supply = {.values = cf_json_at(entry->json, "check.inputs")};
    if (!supply.values)
        return CF_OK;
    resolver work;
    CF_TRY(
        resolve(catalog, entry, &supply, cf_json_string_at(entry->json, "formula"), &work, error));
    const char **names = CF_NEW(work.arena, const char *, work.symbol_count);
    double *values = CF_NEW(work.arena, double, work.symbol_count);
    const cf_expr *expr =
        cf_expr_inline(work.pool, work.formula.expr, work.definitions, work.definition_count);
    CF_TRY(cf_arena_check(work.arena, error));
    for (size_t i = 0; i < work.symbol_count; i++) {
        const symbol *quantity = &work.symbols[i];
        const json_t *number = quantity->role == PARAMETER
                                   ? quantity->value
                                   : json_object_get(supply.values, quantity->name);
        if (!number && quantity->role == INPUT)
            return cf_refuse(error, entry->place, NULL, "the check gives no value of '%s'",
                             quantity->name);
        names[i] = quantity->name;
        values[i] = json_number_value(number);
    }
    *value = cf_expr_value(expr, names, values, work.symbol_count);
    return CF_OK;
}
