#include "code/names.h"

#include "core/embedded.h"
#include "core/utf8.h"
#include "water/water.h"

#include <string.h>
#include <strings.h>

enum { COMMENT_COLUMNS = 80, LONGEST_NAME = 120, LONGEST_FORTRAN_NAME = 56 };

/* Small letters from α, from а and from à. */
static const char *const greek[] = {
    "alpha", "beta",   "gamma",   "delta", "epsilon", "zeta",    "eta",  "theta", "iota",
    "kappa", "lambda", "mu",      "nu",    "xi",      "omicron", "pi",   "rho",   "sigma",
    "sigma", "tau",    "upsilon", "phi",   "chi",     "psi",     "omega"};
static const char *const cyrillic[] = {
    "a", "b",  "v",  "g",  "d",  "e",  "zh", "z",  "i",  "y",    "k",  "l", "m",  "n", "o",  "p",
    "r", "s",  "t",  "u",  "f",  "kh", "ts", "ch", "sh", "shch", "",   "y", "",   "e", "yu", "ya",
    "e", "yo", "dj", "gj", "ye", "dz", "i",  "yi", "j",  "lj",   "nj", "c", "kj", "i", "u",  "dz"};
static const char *const accented[] = {"a",  "a", "a", "a", "ae", "a", "ae", "c", "e",  "e", "e",
                                       "e",  "i", "i", "i", "i",  "d", "n",  "o", "o",  "o", "o",
                                       "oe", "_", "o", "u", "u",  "u", "ue", "y", "th", "y"};
/* The letters from U+0100 to U+017F without their marks. */
static const char extended_latin[] =
    "AaAaAaCcCcCcCcDdDdEeEeEeEeEeGgGgGgGgHhHhIiIiIiIiIiIiJjKkkLlLlLlL"
    "lLlNnNnNnnNnOoOoOoOoRrRrRrSsSsSsSsTtTtTtUuUuUuUuUuUuWwYyYZzZzZzs";

static const struct {
    uint32_t character;
    const char *spelling;
} signs[] = {{'%', "_percent_"}, {'\'', "_prime_"},  {0x2032, "_prime_"}, {0x2033, "_prime2_"},
             {0xb0, "_deg"},     {0xb5, "mu_"},      {0xb2, "2"},         {0xb3, "3"},
             {0xdf, "ss"},       {0x3d5, "phi_"},    {0x3d1, "theta_"},   {0x3f5, "epsilon_"},
             {0x2202, "d"},      {0x2206, "Delta_"}, {0x221e, "_inf_"},   {0x307, "_dot_"},
             {0x304, "_bar_"},   {0x302, "_hat_"},   {0x1e41, "m_dot_"}};

static bool is_alphanumeric(uint32_t character)
{
    return (character >= '0' && character <= '9') ||
           ((character | 0x20) >= 'a' && (character | 0x20) <= 'z');
}

/* Underscores never lead or double, since C++ reserves such names. */
static void append_letters(cf_text *text, const char *letters, bool capital)
{
    for (const char *at = letters; *at; at++) {
        bool after_gap = text->length == 0 || text->bytes[text->length - 1] == '_';
        if (*at != '_' || !after_gap)
            cf_text_repeat(text, (char)(capital && at == letters ? *at - 'a' + 'A' : *at), 1);
    }
}

/* Writes a letter of an alphabet whose capitals lie 0x20 below the small letters. */
static bool append_from(cf_text *text, uint32_t character, uint32_t first,
                        const char *const *spellings, size_t count)
{
    bool capital = character < first;
    uint32_t index = character + (capital ? 0x20 : 0) - first;
    if (character + 0x20 < first || index >= count)
        return false;
    bool is_word = spellings == greek;
    append_letters(text, is_word && text->length > 1 ? "_" : "", false);
    append_letters(text, spellings[index], capital && *spellings[index] != '_');
    append_letters(text, is_word ? "_" : "", false);
    return true;
}

static void append_character(cf_text *text, uint32_t character)
{
    char letters[16] = "_";
    for (size_t i = 0; i < CF_COUNT(signs); i++) {
        if (signs[i].character == character) {
            append_letters(text, signs[i].spelling, false);
            return;
        }
    }
    if (character >= 0x400 && character < 0x410) { /* capitals that lie apart from the others */
        append_letters(text, cyrillic[character - 0x400 + 0x20], true);
        return;
    }
    if (append_from(text, character, 0x3b1, greek, CF_COUNT(greek)) ||
        append_from(text, character, 0x430, cyrillic, CF_COUNT(cyrillic)) ||
        append_from(text, character, 0xe0, accented, CF_COUNT(accented)))
        return;
    if (is_alphanumeric(character))
        letters[0] = (char)character;
    else if (character >= 0x100 && character < 0x180)
        letters[0] = extended_latin[character - 0x100];
    else if (character >= 0x2080 && character <= 0x2089) /* subscript digits */
        letters[0] = (char)('0' + character - 0x2080);
    else if (character >= 0x180)
        cf_format(letters, sizeof letters, "_u%04x_", (unsigned)character);
    append_letters(text, letters, false);
}

static const char *transliterate(cf_arena *arena, const char *wanted, size_t longest)
{
    cf_text text = {0};
    while (*wanted)
        append_character(&text, cf_utf8_next(&wanted));
    const char *letters = cf_text_string(&text);
    size_t length = text.length < longest ? text.length : longest;
    length -= length > 0 && letters[length - 1] == '_';
    const char *start = length == 0 ? "x" : *letters <= '9' ? "x_" : "";
    const char *name = cf_arena_printf(arena, "%s%.*s", start, (int)length, letters);
    arena->failed |= text.failed;
    cf_text_free(&text);
    return name;
}

/* In a list whose key ends in +, each word also stands for its float and long double forms. */
static bool is_listed(const char *key, const char *name, bool any_case)
{
    size_t key_length = strlen(key);
    size_t length = strlen(name);
    for (const char *line = cf_embedded("code/reserved.txt"); *line;) {
        const char *end = strchr(line, '\n');
        bool applies = strncmp(line, key, key_length) == 0 && strchr(" +", line[key_length]);
        for (const char *word = line; applies && word < end; word += strcspn(word, " \n") + 1) {
            size_t word_length = strcspn(word, " \n");
            bool suffixed = line[key_length] == '+' && length == word_length + 1 &&
                            strchr("fl", name[word_length]);
            if (word != line && (length == word_length || suffixed) &&
                (any_case ? strncasecmp : strncmp)(word, name, word_length) == 0)
                return true;
        }
        line = end + 1;
    }
    return false;
}

static bool is_water_function(const char *name)
{
    for (size_t i = 0; i < CF_WATER_FUNCTION_COUNT; i++) {
        size_t length = strlen(cf_water_functions[i].name);
        if (strncmp(name, cf_water_functions[i].name, length) == 0 &&
            (name[length] == '\0' || name[length] == '_'))
            return true;
    }
    return false;
}

static bool is_reserved(cf_language language, const char *name)
{
    switch (language) {
    case CF_LANGUAGE_FORTRAN:
        return is_listed("fortran", name, true);
    case CF_LANGUAGE_PYTHON:
        return is_listed("python", name, false);
    case CF_LANGUAGE_MODELICA:
        return is_listed("modelica", name, false);
    case CF_LANGUAGE_C_EXTERN:
        return is_listed("extern", name, false) || is_reserved(CF_LANGUAGE_C, name);
    default:
        return is_listed("c", name, false) || is_water_function(name);
    }
}

bool cf_scope_has(const cf_scope *scope, const char *identifier)
{
    for (size_t i = scope->count; i-- > 0;)
        if ((scope->language == CF_LANGUAGE_FORTRAN ? strcasecmp : strcmp)(scope->names[i],
                                                                           identifier) == 0)
            return true;
    return false;
}

void cf_scope_reserve(cf_scope *scope, const char *identifier)
{
    const char **names = cf_arena_grow(scope->arena, scope->names, scope->count, sizeof *names);
    if (!names)
        return;
    scope->names = names;
    names[scope->count++] = identifier;
}

const char *cf_scope_add(cf_scope *scope, const char *wanted)
{
    bool is_fortran = scope->language == CF_LANGUAGE_FORTRAN;
    const char *stem =
        transliterate(scope->arena, wanted, is_fortran ? LONGEST_FORTRAN_NAME : LONGEST_NAME);
    const char *name = stem;
    if (is_reserved(scope->language, stem))
        name = cf_arena_printf(scope->arena, "%s_%s", stem,
                               scope->language == CF_LANGUAGE_C_EXTERN ? "closure" : "");
    for (size_t number = 2; !scope->arena->failed; number++) {
        if (!cf_scope_has(scope, name) &&
            (number == 2 || !is_reserved(scope->language, name) || is_water_function(name)))
            break;
        name = cf_arena_printf(scope->arena, "%s_%zu", stem, number);
    }
    cf_scope_reserve(scope, name);
    return name;
}

cf_scope cf_scope_inside(const cf_scope *outer)
{
    cf_scope inner = {.arena = outer->arena, .language = outer->language};
    for (size_t i = 0; i < outer->count; i++)
        cf_scope_reserve(&inner, outer->names[i]);
    return inner;
}

/* Controls, line separators, and the marks that reorder text on the screen. */
static bool is_invisible(uint32_t character)
{
    return character < ' ' || (character >= 0x7f && character <= 0x9f) ||
           (character >= 0x200b && character <= 0x200f) ||
           (character >= 0x2028 && character <= 0x202e) ||
           (character >= 0x2060 && character <= 0x2069) || character == 0x61c ||
           character == 0xfeff || character == CF_UTF8_INVALID;
}

static void append_harmless(cf_text *text, const char *words, const char *end)
{
    uint32_t previous = 0;
    while (words < end) {
        const char *start = words;
        uint32_t character = cf_utf8_next(&words);
        character = character == '\\' ? '/' : character == '"' ? '\'' : character;
        character = is_invisible(character) ? ' ' : character;
        /* These pairs open or close a comment, or start a trigraph. */
        if ((previous == '*' && character == '/') || (previous == '/' && character == '*') ||
            (previous == '?' && character == '?'))
            cf_text_add(text, " ");
        if (character < 0x80)
            cf_text_repeat(text, (char)character, 1);
        else
            cf_text_add_bytes(text, start, (size_t)(words - start));
        previous = character;
    }
}

const char *cf_comment_text(cf_arena *arena, const char *words)
{
    cf_text text = {0};
    append_harmless(&text, words, words + strlen(words));
    return cf_text_finish(&text, arena);
}

/* The end of the longest run of whole words that fits, and at least one word. */
static const char *line_end(const char *start, const char *end, size_t columns)
{
    const char *fitting = NULL;
    for (const char *at = start + 1; at <= end; at++) {
        if (at < end && (*at != ' ' || at[-1] == ' '))
            continue;
        if (fitting && cf_utf8_width(start, (size_t)(at - start)) > columns)
            break;
        fitting = at;
    }
    return fitting ? fitting : end;
}

static void append_wrapped(cf_text *text, const char *lead, const char *start, const char *end)
{
    size_t lead_length = strlen(lead);
    size_t indent = strspn(start, " ");
    size_t hanging = indent > 0 ? indent + 4 : 0;
    start += indent;
    do {
        size_t used = lead_length + indent;
        const char *stop =
            line_end(start, end, used < COMMENT_COLUMNS ? COMMENT_COLUMNS - used : 0);
        while (start == end && lead_length > 0 && lead[lead_length - 1] == ' ')
            lead_length--;
        cf_text_add_bytes(text, lead, lead_length);
        cf_text_repeat(text, ' ', start < end ? indent : 0);
        append_harmless(text, start, stop);
        cf_text_add(text, "\n");
        start = stop + strspn(stop, " ");
        indent = hanging;
    } while (start < end);
}

void cf_comment_lines(cf_text *text, const char *lead, const char *words)
{
    while (*words) {
        const char *end = words + strcspn(words, "\n");
        append_wrapped(text, lead, words, end);
        words = *end ? end + 1 : end;
    }
}

void cf_comment_docstring(cf_text *text, size_t indent, const char *words)
{
    cf_arena arena = {0};
    cf_text lines = {0};
    cf_comment_lines(&lines, cf_arena_printf(&arena, "%*s", (int)indent, ""), words);
    const char *body = cf_text_finish(&lines, &arena);
    body = cf_trim(&arena, body, strlen(body));
    cf_text_printf(text, "%*s\"\"\"%s", (int)indent, "", body);
    if (strchr(body, '\n'))
        cf_text_printf(text, "\n%*s", (int)indent, "");
    cf_text_add(text, "\"\"\"\n");
    text->failed |= arena.failed;
    cf_arena_release(&arena);
}
