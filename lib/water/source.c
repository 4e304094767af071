/* The water functions as C89 for generated closures.
 *
 * The files under embed/ are sequences of definitions, each with its comment, parted by one blank
 * line and with none inside. A definition uses only earlier ones, so one backward pass finds all
 * that the wanted functions need. */
#include "water/water.h"

#include "core/embedded.h"

#include <ctype.h>
#include <string.h>

static const char *const files[] = {"water/dual.c", "water/if97.c", "water/transport.c",
                                    "water/properties.c"};

static const char undefined_source[] = "/* NaN, for which C89 has no name. */\n"
                                       "static double water_undefined(void)\n"
                                       "{\n"
                                       "    volatile double zero = 0.0;\n"
                                       "    return zero / zero;\n"
                                       "}";

typedef struct definition {
    const char *text;
    const char *name;
    bool needed;
} definition;

typedef struct definitions {
    cf_arena arena;
    definition *items;
    size_t count;
} definitions;

static bool is_name_character(char character)
{
    return isalnum((unsigned char)character) || character == '_';
}

/* The last word before the parameters, the size, the value or the members. */
static const char *defined_name(cf_arena *arena, const char *text)
{
    const char *comment_end = strncmp(text, "/*", 2) == 0 ? strstr(text, "*/") : NULL;
    const char *code = comment_end ? comment_end : text;
    const char *end = code + strcspn(code, "([={");
    while (end > code && end[-1] == ' ')
        end--;
    const char *start = end;
    while (start > code && is_name_character(start[-1]))
        start--;
    return cf_arena_slice(arena, start, (size_t)(end - start));
}

static void add_definitions(definitions *all, const char *text)
{
    while (*text) {
        const char *gap = strstr(text, "\n\n");
        size_t length = gap ? (size_t)(gap - text) : strlen(text);
        definition *items = cf_arena_grow(&all->arena, all->items, all->count, sizeof *items);
        if (!items)
            return;
        all->items = items;
        const char *copy = cf_trim(&all->arena, text, length);
        items[all->count++] = (definition){copy, defined_name(&all->arena, copy), false};
        text += length + (gap ? 2 : 0);
    }
}

static bool mentions(const char *text, const char *name)
{
    size_t length = strlen(name);
    for (const char *at = strstr(text, name); at; at = strstr(at + 1, name))
        if (!is_name_character(at[length]))
            return true;
    return false;
}

/* Marks those of the first `count` definitions that `text` uses. */
static void mark_used(definitions *all, size_t count, const char *text)
{
    for (size_t i = 0; i < count; i++)
        all->items[i].needed = all->items[i].needed || mentions(text, all->items[i].name);
}

static void write_entry_points(cf_text *text, cf_arena *arena, const cf_water_function *function,
                               unsigned uses)
{
    const cf_water_domain *domain = function->domain;
    const char *name = function->name;
    const char *first = domain->arguments[0];
    const char *second = domain->arguments[1];
    const char *call = second ? cf_arena_printf(arena, "%s, %s", first, second) : first;
    const char *parameters =
        second ? cf_arena_printf(arena, "%s, double %s", first, second) : first;
    if (uses & CF_WATER_IN_RANGE)
        cf_text_printf(text,
                       "/* %s */\nstatic int %s_in_range(double %s)\n{\n    return %s(%s);\n}\n\n",
                       domain->range, name, parameters, domain->test, call);
    if (uses & CF_WATER_VALUE)
        cf_text_printf(text,
                       "/* Water: %s, %s. */\nstatic double %s(double %s)\n{\n"
                       "    return %s(%s) ? %s_dual(%s).value : water_undefined();\n}\n\n",
                       function->meaning, function->unit, name, parameters, domain->test, call,
                       name, call);
    for (size_t i = 0; i < domain->arity; i++)
        if (uses & (i == 0 ? CF_WATER_BY_FIRST : CF_WATER_BY_SECOND))
            cf_text_printf(text,
                           "static double %s_d%s(double %s)\n{\n"
                           "    return %s(%s) ? %s_dual(%s).by_%s : water_undefined();\n}\n\n",
                           name, domain->arguments[i], parameters, domain->test, call, name, call,
                           domain->arguments[i]);
}

void cf_water_source(cf_text *source, const unsigned uses[CF_WATER_FUNCTION_COUNT])
{
    definitions all = {0};
    cf_text text = {0};
    for (size_t i = 0; i < CF_WATER_FUNCTION_COUNT; i++)
        write_entry_points(&text, &all.arena, &cf_water_functions[i], uses[i]);
    const char *entry_points = cf_text_finish(&text, &all.arena);

    for (size_t i = 0; i < CF_COUNT(files); i++)
        add_definitions(&all, cf_embedded(files[i]));
    add_definitions(&all, undefined_source);
    if (!all.arena.failed) {
        mark_used(&all, all.count, entry_points);
        for (size_t i = all.count; i-- > 0;)
            if (all.items[i].needed)
                mark_used(&all, i, all.items[i].text);
        for (size_t i = 0; i < all.count; i++)
            if (all.items[i].needed)
                cf_text_printf(source, "%s\n\n", all.items[i].text);
        cf_text_add(source, entry_points);
    }
    source->failed = source->failed || all.arena.failed;
    cf_arena_release(&all.arena);
}
