/* Telling a header's name from its unit. */
#include "table/table.h"

#include "table/spelling.h"

#include <string.h>

/* Where the bracket opens that the header's last character closes, or NULL. */
static const char *last_bracket(const char *header)
{
    size_t length = strlen(header);
    if (length == 0 || !strchr(")]", header[length - 1]))
        return NULL;
    int depth = 0;
    while (length-- > 0) {
        depth += (header[length] == ')' || header[length] == ']');
        depth -= (header[length] == '(' || header[length] == '[');
        if (depth == 0)
            return header + length;
    }
    return NULL;
}

/* A wrong encoding turns the sign of °C into anything: "?C", ">C", "ï¿½C", "øC". */
static bool is_damaged_celsius(const char *unit)
{
    size_t length = strlen(unit);
    if (length < 2 || length > 12 || unit[length - 1] != 'C' || cf_unit_is_familiar(unit) ||
        strstr(unit, "µ") || strstr(unit, "μ"))
        return false;
    for (size_t i = 0; i + 1 < length; i++)
        if ((unsigned char)unit[i] < 0x80 && !strchr("?<>", unit[i]))
            return false;
    return true;
}

const char *cf_header_unit(cf_arena *arena, const char *text)
{
    const char *unit = cf_trim(arena, text, strlen(text));
    if (last_bracket(unit) == unit)
        unit = cf_trim(arena, unit + 1, strlen(unit) - 2);
    static const char *const none[] = {
        "-", "--", "–", "—", "−", "/", "1", "#", "none", "dimensionless", NULL};
    return cf_name_is_among(unit, none) ? "" : is_damaged_celsius(unit) ? "°C" : unit;
}

/* Without a space before it, a round bracket may hold an argument: ln(k), f(x), h(t). */
static bool holds_argument(const char *name, const char *bracket, const char *unit)
{
    static const char *const functions[] = {"ln",  "log", "log10", "lg",  "exp", "sqrt",
                                            "sin", "cos", "tan",   "abs", NULL};
    if (*bracket == '[' || bracket[-1] == ' ' || strcmp(bracket, "(-)") == 0)
        return false;
    return cf_name_is_among(name, functions) || strcmp(unit, "t") == 0 ||
           !cf_unit_is_familiar(unit);
}

static bool split_at_bracket(cf_arena *arena, const char *header, const char **name,
                             const char **unit)
{
    const char *bracket = last_bracket(header);
    if (!bracket || bracket == header || bracket[-1] == '/' || bracket[-1] == '^')
        return false;
    size_t length = (size_t)(bracket - header);
    while (length > 1 && strchr(" ,/", header[length - 1]))
        length--;
    *name = cf_trim(arena, header, length);
    *unit = cf_header_unit(arena, bracket);
    return !holds_argument(*name, bracket, *unit);
}

static bool split_at_comma(cf_arena *arena, const char *header, const char **name,
                           const char **unit)
{
    const char *comma = strrchr(header, ',');
    if (!comma || comma == header)
        return false;
    *name = cf_trim(arena, header, (size_t)(comma - header));
    *unit = cf_header_unit(arena, comma + 1);
    bool one_word = comma[1] == ' ' && !strpbrk(*unit, " ()") && !strchr("0123456789", **unit);
    return one_word || **unit == '\0' || cf_unit_is_familiar(*unit);
}

/* "Time/min" and "T / K" have units; "H/D", "x/L" and "dm/dt" are ratios. */
static bool split_at_slash(cf_arena *arena, const char *header, const char **name,
                           const char **unit)
{
    const char *slash = strchr(header, '/');
    if (!slash || slash == header)
        return false;
    *name = cf_trim(arena, header, (size_t)(slash - header));
    *unit = cf_header_unit(arena, slash + 1);
    if (!cf_unit_is_familiar(*unit) || strcmp(*name, "1") == 0)
        return false;
    const char *sure_letters = "Ks%";
    static const char *const times[] = {"t/s", "t/min", "t/ms", "m/mg", NULL};
    if (slash[-1] == ' ' || cf_name_is_among(header, times))
        return true;
    bool word_per_letter = strlen(*name) >= 4 && strchr("mgVAWNC", **unit);
    return !cf_unit_is_familiar(header) &&
           (strlen(*unit) > 1 || strchr(sure_letters, **unit) || word_per_letter);
}

void cf_header_split(cf_arena *arena, const char *header, const char **name, const char **unit)
{
    header = cf_trim(arena, header, strlen(header));
    if (split_at_bracket(arena, header, name, unit) || split_at_comma(arena, header, name, unit) ||
        split_at_slash(arena, header, name, unit))
        return;
    *name = header;
    *unit = "";
}
