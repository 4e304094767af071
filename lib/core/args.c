#include "core/args.h"

#include "core/number.h"
#include "core/text.h"

#include <math.h>
#include <string.h>

/* Puts the option's name as the place of an error that is already set. */
static cf_status at_option(const char *name, cf_status status, cf_error *error)
{
    cf_error_place(error, "--%s", name);
    return status;
}

cf_status cf_option_find(const cf_option *const *tables, const char *name, const cf_option **option,
                         cf_error *error)
{
    const char *names[256];
    size_t count = 0;
    for (; *tables; tables++) {
        for (*option = *tables; (*option)->name; (*option)++) {
            if (strcmp((*option)->name, name) == 0)
                return CF_OK;
            if (count < CF_COUNT(names))
                names[count++] = (*option)->name;
        }
    }
    cf_error_set(error, CF_BAD_INPUT, "there is no option --%s", name);
    const char *closest = cf_closest(name, names, count);
    if (closest)
        cf_error_advise(error, "did you mean --%s?", closest);
    return CF_BAD_INPUT;
}

bool cf_option_listed(const cf_option *table, const char *name)
{
    for (; table && table->name; table++)
        if (strcmp(table->name, name) == 0)
            return true;
    return false;
}

/* The position of `word` in "a|b|c", or -1. */
static int position_in(const char *words, const char *word)
{
    for (int position = 0;; position++) {
        size_t length = strcspn(words, "|");
        if (strlen(word) == length && strncasecmp(words, word, length) == 0)
            return position;
        if (words[length] == '\0')
            return -1;
        words += length + 1;
    }
}

static cf_status check_choice(const cf_option *option, cf_arena *arena, const char **value,
                              cf_error *error)
{
    const char **words;
    size_t count = cf_split(arena, option->value, '|', &words);
    CF_TRY(cf_arena_check(arena, error));
    int position = position_in(option->value, *value);
    if (position >= 0) {
        *value = words[position];
        return CF_OK;
    }
    cf_error_set(error, CF_BAD_INPUT, "'%s' is not one of %s", *value, option->value);
    if (cf_closest(*value, words, count))
        cf_error_suggest(error, *value, words, count);
    return at_option(option->name, CF_BAD_INPUT, error);
}

static cf_status check_use(const cf_args *args, const cf_option *option, const char *value,
                           cf_error *error)
{
    const char *fault = NULL;
    if (!option->value && value && position_in("|yes|true|on|1", value) < 0)
        fault = "takes no value";
    else if (option->value && (!value || !*value))
        fault = "needs a value";
    else if (option->value && !(option->flags & CF_OPTION_REPEAT) &&
             cf_args_has(args, option->name))
        fault = "is given twice, and takes only one value";
    if (!fault)
        return CF_OK;
    cf_error_set(error, CF_BAD_INPUT, "--%s %s", option->name, fault);
    cf_error_advise(error, "--%s%s%s: %s", option->name, option->value ? " " : "",
                    option->value ? option->value : "", option->help);
    return CF_BAD_INPUT;
}

cf_status cf_args_add(cf_args *args, cf_arena *arena, const cf_option *option, const char *value,
                      cf_error *error)
{
    if (!option->value && value && position_in("no|false|off|0", value) >= 0)
        return CF_OK;
    CF_TRY(check_use(args, option, value, error));
    if (option->flags & CF_OPTION_CHOICE)
        CF_TRY(check_choice(option, arena, &value, error));
    cf_arg *items = cf_arena_grow(arena, args->items, args->count, sizeof *items);
    const char *copy = option->value ? cf_arena_string(arena, value) : "";
    CF_TRY(cf_arena_check(arena, error));
    args->items = items;
    args->items[args->count++] = (cf_arg){option, copy};
    return CF_OK;
}

cf_status cf_args_parse(cf_args *args, cf_arena *arena, const cf_option *const *tables,
                        const char *const *list, cf_error *error)
{
    for (; list && *list; list++) {
        const char *item = *list + strspn(*list, "-");
        const char *equals = strchr(item, '=');
        const char *name = cf_trim(arena, item, strcspn(item, "="));
        const char *value = equals ? cf_trim(arena, equals + 1, strlen(equals + 1)) : NULL;
        const cf_option *option;
        CF_TRY(cf_arena_check(arena, error));
        CF_TRY(cf_option_find(tables, name, &option, error));
        CF_TRY(cf_args_add(args, arena, option, value, error));
    }
    return CF_OK;
}

static const cf_arg *occurrence(const cf_args *args, const char *name, size_t index)
{
    for (size_t i = 0; i < args->count; i++)
        if (strcmp(args->items[i].option->name, name) == 0 && index-- == 0)
            return &args->items[i];
    return NULL;
}

bool cf_args_has(const cf_args *args, const char *name)
{
    return occurrence(args, name, 0) != NULL;
}

size_t cf_args_count(const cf_args *args, const char *name)
{
    size_t count = 0;
    for (size_t i = 0; i < args->count; i++)
        count += strcmp(args->items[i].option->name, name) == 0;
    return count;
}

const char *cf_args_at(const cf_args *args, const char *name, size_t index)
{
    const cf_arg *arg = occurrence(args, name, index);
    return arg ? arg->value : NULL;
}

const char *cf_args_text(const cf_args *args, const char *name)
{
    return cf_args_at(args, name, 0);
}

int cf_args_choice(const cf_args *args, const char *name, int fallback)
{
    const cf_arg *arg = occurrence(args, name, 0);
    return arg ? position_in(arg->option->value, arg->value) : fallback;
}

cf_status cf_args_number(const cf_args *args, const char *name, double *value, cf_error *error)
{
    const char *text = cf_args_text(args, name);
    return text ? cf_parse_number(name, text, value, error) : CF_OK;
}

cf_status cf_args_positive(const cf_args *args, const char *name, double *value, cf_error *error)
{
    CF_TRY(cf_args_number(args, name, value, error));
    if (!cf_args_has(args, name) || *value > 0)
        return CF_OK;
    cf_error_set(error, CF_BAD_INPUT, "%s is not above zero", cf_args_text(args, name));
    return at_option(name, CF_BAD_INPUT, error);
}

cf_status cf_args_share(const cf_args *args, const char *name, double *value, cf_error *error)
{
    const char *text = cf_args_text(args, name);
    return text ? cf_parse_share(name, text, value, error) : CF_OK;
}

cf_status cf_args_whole(const cf_args *args, const char *name, size_t lowest, size_t highest,
                        size_t *value, cf_error *error)
{
    const double largest_exact = 9007199254740992.0; /* 2^53 */
    const char *text = cf_args_text(args, name);
    double number = 0;
    if (!text)
        return CF_OK;
    if (cf_number_parse(text, &number) && number == floor(number) && number >= (double)lowest &&
        number <= fmin((double)highest, largest_exact)) {
        *value = (size_t)number;
        return CF_OK;
    }
    if ((double)highest >= largest_exact)
        cf_error_set(error, CF_BAD_INPUT, "'%s' is not a whole number of %zu or more", text,
                     lowest);
    else
        cf_error_set(error, CF_BAD_INPUT, "'%s' is not a whole number from %zu to %zu", text,
                     lowest, highest);
    return at_option(name, CF_BAD_INPUT, error);
}

static const char *without_backticks(cf_arena *arena, const char *name)
{
    size_t length = strlen(name);
    bool quoted = length >= 2 && name[0] == '`' && strchr(name + 1, '`') == name + length - 1;
    return quoted ? cf_arena_slice(arena, name + 1, length - 2) : name;
}

size_t cf_args_list(const cf_args *args, const char *name, cf_arena *arena, const char ***items)
{
    size_t count = 0;
    *items = NULL;
    for (size_t i = 0; cf_args_at(args, name, i); i++) {
        const char **parts;
        size_t part_count = cf_split(arena, cf_args_at(args, name, i), ',', &parts);
        for (size_t j = 0; j < part_count; j++) {
            *items = cf_arena_grow(arena, *items, count, sizeof **items);
            if (!*items)
                return 0;
            (*items)[count++] = without_backticks(arena, parts[j]);
        }
    }
    return count;
}

cf_status cf_parse_pair(const char *option, const char *text, cf_arena *arena, const char **name,
                        const char **value, cf_error *error)
{
    const char *closing = text[0] == '`' ? strchr(text + 1, '`') : NULL;
    const char *equals = strchr(closing ? closing : text, '=');
    if (equals) {
        *name = without_backticks(arena, cf_trim(arena, text, (size_t)(equals - text)));
        *value = cf_trim(arena, equals + 1, strlen(equals + 1));
        CF_TRY(cf_arena_check(arena, error));
        if (**name && **value)
            return CF_OK;
    }
    cf_error_set(error, CF_BAD_INPUT, "'%s' is not of the form NAME=VALUE", text);
    return at_option(option, CF_BAD_INPUT, error);
}

cf_status cf_parse_number(const char *option, const char *text, double *value, cf_error *error)
{
    if (cf_number_parse(text, value))
        return CF_OK;
    cf_error_set(error, CF_BAD_INPUT, "'%s' is not a number", text);
    if (strchr(text, ','))
        cf_error_advise(error, "write numbers in options with a decimal point");
    return at_option(option, CF_BAD_INPUT, error);
}

cf_status cf_parse_share(const char *option, const char *text, double *value, cf_error *error)
{
    size_t used = cf_number_scan(text, text + strlen(text), value);
    const char *rest = text + used + strspn(text + used, " ");
    if (used > 0 && *value >= 0 && (*rest == '\0' || strcmp(rest, "%") == 0)) {
        *value /= *rest ? 100 : 1;
        return CF_OK;
    }
    cf_error_set(error, CF_BAD_INPUT, "'%s' is not a share of zero or more", text);
    cf_error_advise(error, "write it as 5%% or as 0.05");
    return at_option(option, CF_BAD_INPUT, error);
}

/* Reads one end of a range and moves past it. An empty end keeps its value. */
static void scan_end(const char **at, double *value)
{
    *at += strspn(*at, " ");
    double number = 0;
    size_t used = cf_number_scan(*at, *at + strlen(*at), &number);
    if (used > 0)
        *value = number;
    *at += used + strspn(*at + used, " ");
}

cf_status cf_parse_range(const char *option, const char *text, double *low, double *high,
                         cf_error *error)
{
    const char *at = text;
    *low = -INFINITY;
    *high = INFINITY;
    scan_end(&at, low);
    bool has_colon = *at == ':';
    at += has_colon;
    scan_end(&at, high);
    if (!has_colon || *at)
        cf_error_set(error, CF_BAD_INPUT, "'%s' is not a range of the form LOW:HIGH", text);
    else if (*low > *high)
        cf_error_set(error, CF_BAD_INPUT, "in '%s' the low end is above the high end", text);
    else
        return CF_OK;
    return at_option(option, CF_BAD_INPUT, error);
}
