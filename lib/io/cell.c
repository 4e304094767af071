#include "io/cell.h"

#include "io/times.h"
#include "table/spelling.h"

#include <string.h>
#include <unistr.h>

enum { LONGEST_NUMERAL = 400 };

static bool is_digit(char character)
{
    return character >= '0' && character <= '9';
}

/* The ASCII character that stands for a typographic or full-width one, or 0. */
static char plain_form(ucs4_t code)
{
    if (code < 0x80)
        return (char)code;
    if (code >= 0xFF01 && code <= 0xFF5E)
        return (char)(code - 0xFF01 + '!');
    if (code == 0x2212 || (code >= 0x2010 && code <= 0x2013))
        return '-';
    if (code == 0xA0 || code == 0x2009 || code == 0x202F)
        return ' ';
    return code == 0x2019 ? '\'' : '\0';
}

static bool fold(const char *text, char *folded)
{
    size_t left = strnlen(text, LONGEST_NUMERAL);
    if (left == LONGEST_NUMERAL)
        return false;
    while (left > 0) {
        ucs4_t code;
        size_t size = (size_t)u8_mbtouc(&code, (const uint8_t *)text, left);
        *folded = plain_form(code);
        folded = *folded ? folded + 1 : mempcpy(folded, text, size);
        text += size;
        left -= size;
    }
    *folded = '\0';
    return true;
}

static size_t copy_digits(const char **from, char **to)
{
    size_t count = 0;
    for (; is_digit(**from); count++)
        *(*to)++ = *(*from)++;
    return count;
}

static bool group_follows(const char *at, char mark)
{
    return at[0] == mark && is_digit(at[1]) && is_digit(at[2]) && is_digit(at[3]) &&
           !is_digit(at[4]);
}

static void copy_whole_part(const char **from, char **to, char decimal, cf_numeral *numeral)
{
    bool leading_zero = **from == '0';
    size_t digits = copy_digits(from, to);
    char mark = **from;
    if (digits == 0 || digits > 3 || leading_zero || mark == decimal || !mark ||
        !strchr("., '", mark))
        return;
    while (group_follows(*from, mark)) {
        ++*from;
        copy_digits(from, to);
        numeral->group_mark = mark;
        numeral->group_marks++;
    }
}

/* Fortran's D needs a point or a sign, so that a label such as 2D1 stays a label. */
static void copy_exponent(const char **from, char **to, bool has_decimal)
{
    const char *at = *from;
    if (!*at || !strchr("eEdD", *at))
        return;
    bool has_sign = at[1] == '+' || at[1] == '-';
    if (!is_digit(at[1 + has_sign]) || (strchr("dD", *at) && !has_sign && !has_decimal))
        return;
    *(*to)++ = 'e';
    if (has_sign)
        *(*to)++ = at[1];
    *from += 1 + has_sign;
    copy_digits(from, to);
}

static bool take_unit(const char *rest, const char *expected, cf_numeral *numeral)
{
    if (!*rest)
        return true;
    const char *unit = rest + strspn(rest, " ");
    if (cf_format(numeral->unit, sizeof numeral->unit, "%s", unit) >= sizeof numeral->unit)
        return false;
    if (expected && *expected && strcmp(unit, expected) == 0)
        return true;
    bool set_apart = unit > rest || *unit == '%' || strncmp(unit, "°", strlen("°")) == 0;
    return set_apart && !strchr("0123456789-.(/*", *unit) && cf_unit_is_familiar(unit);
}

bool cf_cell_number(const char *text, char decimal, const char *unit, cf_numeral *numeral)
{
    *numeral = (cf_numeral){0};
    char folded[LONGEST_NUMERAL];
    char plain[LONGEST_NUMERAL];
    if (!fold(text, folded))
        return false;
    const char *from = folded;
    char *to = plain;
    if (*from == '+' || *from == '-')
        *to++ = *from++;
    copy_whole_part(&from, &to, decimal, numeral);
    if (*from == decimal && (decimal == '.' || is_digit(from[1]))) {
        numeral->has_decimal = true;
        from++;
        *to++ = '.';
        copy_digits(&from, &to);
    }
    copy_exponent(&from, &to, numeral->has_decimal);
    size_t length = (size_t)(to - plain);
    return length > 0 && cf_number_scan(plain, to, &numeral->value) == length &&
           take_unit(from, unit, numeral);
}

bool cf_cell_is_missing(const char *text, bool among_labels, const cf_read_settings *settings)
{
    static const char *const always[] = {"n/a", "#N/A", "#NV", "#Н/Д", "<NA>", NULL};
    static const char *const among_numbers[] = {
        "na",     "nan",     "-nan",    "+nan",    "n.a.",      "n.d.",   "н/д",    "null",
        "none",   "missing", "-",       "--",      "---",       "–",      "—",      "?",
        ".",      "#DIV/0!", "#VALUE!", "#REF!",   "#NUM!",     "#NAME?", "#NULL!", "#ДЕЛ/0!",
        "#ЗНАЧ!", "#WERT!",  "1.#QNAN", "-1.#IND", "-nan(ind)", NULL};
    for (size_t i = 0; i < settings->missing_count; i++)
        if (strcmp(text, settings->missing[i]) == 0)
            return true;
    if (!*text || strcmp(text, "NA") == 0 || strcmp(text, "NaN") == 0 ||
        cf_name_is_among(text, always))
        return true;
    return !among_labels && cf_name_is_among(text, among_numbers);
}

bool cf_cell_names_summary(const char *text)
{
    static const char *const words[] = {"total",    "totals",
                                        "subtotal", "grand total",
                                        "sum",      "mean",
                                        "average",  "avg",
                                        "median",   "std",
                                        "stdev",    "std dev",
                                        "st. dev",  "standard deviation",
                                        "итого",    "всего",
                                        "сумма",    "среднее",
                                        "summe",    "mittelwert",
                                        "gesamt",   "moyenne",
                                        "somme",    "promedio",
                                        "合计",     "合計",
                                        NULL};
    char word[40];
    size_t length = cf_format(word, sizeof word, "%s", text);
    if (length > 0 && length < sizeof word && strchr(":.", word[length - 1]))
        word[length - 1] = '\0';
    return cf_name_is_among(word, words);
}

cf_cell_kind cf_cell_classify(const char *text, const cf_read_settings *settings)
{
    if (!*text)
        return CF_CELL_EMPTY;
    double value;
    size_t length = strlen(text);
    if (cf_number_scan(text, text + length, &value) == length)
        return CF_CELL_NUMBER;
    if (cf_cell_is_missing(text, false, settings))
        return CF_CELL_MISSING;
    cf_numeral numeral;
    if (cf_cell_number(text, '.', NULL, &numeral) || cf_cell_number(text, ',', NULL, &numeral))
        return CF_CELL_NUMBER;
    return cf_is_time(text) ? CF_CELL_TIME : CF_CELL_TEXT;
}

bool cf_cell_needs_guard(const char *text)
{
    text += strspn(text, "'");
    return *text && strchr("=+-@\t\r", *text);
}

const char *cf_cell_unguard(const char *text)
{
    return text + (*text == '\'' && cf_cell_needs_guard(text));
}
