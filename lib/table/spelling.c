#include "table/spelling.h"

#include "core/number.h"
#include "core/text.h"

#include <math.h>
#include <string.h>

/* Each entry is a UDUNITS-2 spelling, then the ways that people write it, between bars. */
static const char *const prefixes[] = {
    "k|k|к|", "M|M|М|", "G|G|Г|", "m|m|м|", "u|u|µ|μ|мк|", "n|n|н|", "p|p|п|", "c|c|с|",
};
static const char *const prefixed_units[] = {
    "m|m|м|",
    "g|g|г|",
    "s|s|с|",
    "K|K|К|",
    "A|A|А|",
    "mol|mol|моль|",
    "N|N|Н|",
    "Pa|Pa|Па|",
    "J|J|Дж|",
    "W|W|Вт|",
    "V|V|В|",
    "Hz|Hz|Гц|",
    "L|L|l|л|",
    "bar|bar|бар|",
    "eV|eV|эВ|",
    "rad|rad|рад|",
    "Torr|Torr|torr|",
    "cal|cal|кал|",
    "ohm|Ohm|ohm|Ω|Ω|Ом|",
};
static const char *const plain_units[] = {
    "degC|C|°C|ºC|˚C|oC|℃|degC|DegC|degc|deg_C|°С|С|oС|оС|ºС|Celsius|celsius|degree_Celsius|",
    "degF|F|°F|ºF|˚F|oF|℉|degF|DegF|deg_F|Fahrenheit|fahrenheit|",
    "K|°K|degK|K|Kelvin|kelvin|",
    "degR|°R|degR|",
    "s|sec|secs|Sec|second|seconds|Second|Seconds|сек|",
    "min|min|mins|Min|minute|minutes|Minutes|мин|",
    "h|h|hr|hrs|hour|hours|Hours|ч|час|",
    "day|d|day|days|сут|",
    "ms|msec|",
    "us|usec|µsec|",
    "percent|%|percent|pct|wt%|mass%|vol%|mol%|％|",
    "ppm|ppm|",
    "arc_degree|°|deg|degree|degrees|",
    "t|t|tonne|tonnes|т|",
    "kg|Kg|KG|",
    "kW|KW|kw|",
    "kJ|KJ|kj|",
    "kPa|KPa|kpa|Kpa|KPA|",
    "MPa|Mpa|MPA|",
    "hPa|hPa|гПа|",
    "dm|dm|дм|",
    "um|micron|microns|",
    "m|meter|meters|metre|metres|",
    "V|Volt|Volts|volt|volts|",
    "A|Amp|Amps|amp|amps|Ampere|",
    "W|Watt|Watts|watt|watts|",
    "N|Newton|Newtons|newton|newtons|",
    "bar|Bar|bara|BAR|",
    "atm|atm|атм|",
    "at|ата|",
    "psi|psi|psia|PSI|",
    "mmHg|mmHg|",
    "kgf|kgf|кгс|",
    "inch|in|inch|inches|",
    "ft|ft|feet|",
    "lb|lb|lbm|lbs|",
    "lbf|lbf|",
    "Btu|Btu|BTU|btu|",
    "mPa.s|cP|сП|",
    "mm2/s|cSt|сСт|",
    "min-1|rpm|RPM|",
    "L/min|lpm|LPM|",
};

/* Whole spellings that the grammar would take wrongly, and what they mean. */
static const char *const idioms[] = {
    "degC|deg C|deg. C|Deg C|° C|degrees C|degree C|degrees Celsius|0C|град. С|град С|град.С|",
    "degF|deg F|deg. F|Deg F|° F|degrees F|",
    "K|deg K|",
    "percent|wt.%|wt %|wt. %|wt-%|",
    "mmHg|mm Hg|мм рт. ст.|мм рт.ст.|",
    "kg/(m s)|kg/ms|",
    "rpm|об/мин|",
};

static bool lists(const char *entry, const char *word, size_t length)
{
    for (const char *at = strchr(entry, '|') + 1; *at;) {
        size_t size = strcspn(at, "|");
        if (size == length && memcmp(at, word, length) == 0)
            return true;
        at += size + 1;
    }
    return false;
}

static const char *find_entry(const char *const *entries, size_t count, const char *word,
                              size_t length)
{
    for (size_t i = 0; i < count; i++)
        if (lists(entries[i], word, length))
            return entries[i];
    return NULL;
}

#define FIND(entries, word, length) find_entry(entries, CF_COUNT(entries), word, length)

static int meaning_length(const char *entry)
{
    return (int)strcspn(entry, "|");
}

/* Sets the symbol when the word is a common unit. */
static bool recognise(const char *word, size_t length, cf_unit_factor *factor)
{
    const char *prefix = "|";
    const char *unit = FIND(plain_units, word, length);
    if (!unit)
        unit = FIND(prefixed_units, word, length);
    for (size_t cut = 1; !unit && cut < length && cut <= 4; cut++) {
        prefix = FIND(prefixes, word, cut);
        unit = prefix ? FIND(prefixed_units, word + cut, length - cut) : NULL;
    }
    if (!unit)
        return false;
    cf_format(factor->symbol, sizeof factor->symbol, "%.*s%.*s", meaning_length(prefix), prefix,
              meaning_length(unit), unit);
    factor->familiar = true;
    return true;
}

static size_t starts_with_any(const char *text, const char *const *options)
{
    for (; *options; options++)
        if (strncmp(text, *options, strlen(*options)) == 0)
            return strlen(*options);
    return 0;
}

static const char *const times_signs[] = {" ", "*", "·", "⋅",      "∙", "•",
                                          "×", ".", "-", "\u00a0", NULL};
static const char *const superscripts[] = {"⁰", "¹", "²", "³", "⁴", "⁵",
                                           "⁶", "⁷", "⁸", "⁹", "⁻", NULL};
static const char *const minus_signs[] = {"-", "−", "–", NULL};
static const char *const difference_marks[] = {"Δ", "∆", "delta_", NULL};

static bool is_digit(char character)
{
    return character >= '0' && character <= '9';
}

static double read_superscript(const char **at)
{
    double sign = strncmp(*at, "⁻", strlen("⁻")) == 0 ? -1 : 1;
    double power = 0;
    for (size_t length; (length = starts_with_any(*at, superscripts)) != 0; *at += length)
        for (int digit = 0; digit < 10; digit++)
            if (strncmp(*at, superscripts[digit], length) == 0)
                power = 10 * power + digit;
    return sign * power;
}

/* "2", "-1", "^2", "**-1", "^(0.5)" or "²". It is 1 where none is written. */
static double read_power(const char **at)
{
    if (starts_with_any(*at, superscripts))
        return read_superscript(at);
    const char *text = *at;
    size_t mark = starts_with_any(text, (const char *const[]){"^", "**", NULL});
    bool bracketed = mark && (text[mark] == '(' || text[mark] == '{');
    text += mark + bracketed;
    size_t minus = starts_with_any(text, minus_signs);
    text += minus;
    if (!is_digit(*text))
        return 1;
    double power = 1;
    text += cf_number_scan(text, text + strspn(text, mark ? "0123456789." : "0123456789"), &power);
    *at = text + (bracketed && (*text == ')' || *text == '}'));
    return minus ? -power : power;
}

static size_t word_length(const char *text)
{
    size_t length = 0;
    while (text[length] && !is_digit(text[length]) && !strchr("/^()[]", text[length]) &&
           !starts_with_any(text + length, times_signs) &&
           !starts_with_any(text + length, minus_signs) &&
           !starts_with_any(text + length, superscripts))
        length++;
    return length;
}

/* Units run together: "kgK", "Pas", "mgs^-1". The power belongs to the last. */
static bool split_word(const char *word, size_t length, cf_unit_factor *pair)
{
    static const char *const second_words = "|s|h|m|K|К|C|°C|°С|с|ч|м|min|mol|g|kg|";
    for (size_t cut = length - 1; cut > 0; cut--)
        if (lists(second_words, word + cut, length - cut) && recognise(word, cut, &pair[0]))
            return recognise(word + cut, length - cut, &pair[1]);
    return false;
}

static bool read_word(const char **at, double sign, cf_unit_spelling *spelling)
{
    size_t mark = starts_with_any(*at, difference_marks);
    const char *word = *at + mark;
    size_t length = word_length(word);
    cf_unit_factor *factor = &spelling->factors[spelling->count];
    if (length == 0 || length >= sizeof factor->symbol || spelling->count + 2 > CF_UNIT_FACTORS)
        return false;
    *at = word + length;
    double power = read_power(at);
    /* Under a slash "mK" is metre kelvin, as in W/mK. "Nm3" is a normal cubic metre. */
    bool metre_kelvin = sign < 0 && lists("|mK|cmK|мК|", word, length);
    bool normal_volume = power == 3 && lists("|Nm|нм|Нм|", word, length);
    bool whole = !metre_kelvin && !normal_volume && recognise(word, length, factor);
    if (!whole && !normal_volume && split_word(word, length, factor)) {
        factor->power = sign;
        factor++;
        spelling->count++;
    } else if (!whole) {
        cf_format(factor->symbol, sizeof factor->symbol, "%s%.*s", normal_volume ? "normal_" : "",
                  (int)length, word);
    }
    factor->power = sign * power;
    factor->difference = mark > 0;
    spelling->count++;
    return true;
}

static bool read_product(const char **at, double sign, int depth, cf_unit_spelling *spelling);

static bool read_bracket(const char **at, double sign, int depth, cf_unit_spelling *spelling)
{
    size_t first = spelling->count;
    double outer_scale = spelling->scale;
    spelling->scale = 1;
    ++*at;
    if (depth > 4 || !read_product(at, sign, depth + 1, spelling) || **at == '\0')
        return false;
    ++*at;
    double power = read_power(at);
    for (size_t i = first; i < spelling->count; i++)
        spelling->factors[i].power *= power;
    spelling->scale = outer_scale * pow(spelling->scale, power);
    return true;
}

/* The 1 of "1/s", or a multiplier such as "1000" or "10^-3". */
static bool read_multiplier(const char **at, double sign, cf_unit_spelling *spelling)
{
    double number = 0;
    *at += cf_number_scan(*at, *at + strlen(*at), &number);
    spelling->scale *= pow(number, sign * read_power(at));
    return number > 0 && isnormal(spelling->scale);
}

/* Everything after a slash divides, as laboratories mean it: J/kg K, kg/m2-s, kg/m^2/s. */
static bool read_product(const char **at, double sign, int depth, cf_unit_spelling *spelling)
{
    double side = sign;
    while (**at && **at != ')' && **at != ']') {
        size_t times = starts_with_any(*at, times_signs);
        bool read = true;
        if (times) {
            *at += times;
        } else if (**at == '/') {
            side = -sign;
            ++*at;
        } else if (**at == '(' || **at == '[') {
            read = read_bracket(at, side, depth, spelling);
        } else {
            read = is_digit(**at) ? read_multiplier(at, side, spelling)
                                  : read_word(at, side, spelling);
        }
        if (!read)
            return false;
    }
    return true;
}

bool cf_unit_spell(const char *text, cf_unit_spelling *spelling)
{
    *spelling = (cf_unit_spelling){.scale = 1};
    char meaning[32];
    const char *idiom = FIND(idioms, text, strlen(text));
    if (idiom) {
        cf_format(meaning, sizeof meaning, "%.*s", meaning_length(idiom), idiom);
        text = meaning;
    }
    return read_product(&text, 1, 0, spelling) && *text == '\0';
}

bool cf_unit_is_familiar(const char *text)
{
    cf_unit_spelling spelling;
    if (!cf_unit_spell(text, &spelling) || spelling.count == 0)
        return false;
    for (size_t i = 0; i < spelling.count; i++) {
        const cf_unit_factor *factor = &spelling.factors[i];
        /* "C1" and "m7" number channels. */
        bool numbered = spelling.count == 1 && factor->power > 0 &&
                        is_digit(text[strlen(text) - 1]) &&
                        (factor->power < 2 || factor->power > 4 || !strchr(factor->symbol, 'm'));
        if (!factor->familiar || numbered)
            return false;
    }
    return true;
}
