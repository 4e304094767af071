#include "kinetics/columns.h"

#include <math.h>
#include <string.h>
#include <strings.h>

typedef struct usual_unit {
    cf_tga_quantity quantity;
    const char *spellings; /* between spaces */
    const char *shown;
    cf_conversion conversion;
} usual_unit;

static const usual_unit usual_units[] = {
    {CF_TGA_TIME, "s sec secs second seconds", "s", {1, 0}},
    {CF_TGA_TIME, "min mins minute minutes", "min", {60, 0}},
    {CF_TGA_TIME, "h hr hrs hour hours", "h", {3600, 0}},
    {CF_TGA_TEMPERATURE, "k kelvin", "K", {1, 0}},
    {CF_TGA_TEMPERATURE, "c °c ºc degc celsius", "degC", {1, 273.15}},
    {CF_TGA_TEMPERATURE, "°f degf fahrenheit", "degF", {5.0 / 9, 459.67 * 5 / 9}},
    {CF_TGA_MASS, "mg", "mg", {1, 0}},
    {CF_TGA_MASS, "g", "g", {1e3, 0}},
    {CF_TGA_MASS, "kg", "kg", {1e6, 0}},
    {CF_TGA_MASS, "ug µg μg", "ug", {1e-3, 0}},
    {CF_TGA_MASS, "% percent pct wt% wt.% mass%", "%", {NAN, 0}},
};

/* Words that speak for a column, less strongly for it, for it among others of its kind, and against
 * it in that company; and words that rule it out. */
typedef struct vocabulary {
    const char *option;
    const char *description;
    const char *names, *weak_names, *better, *worse, *never;
} vocabulary;

static const vocabulary vocabularies[] = {
    [CF_TGA_TIME] = {"time", "time", "time zeit temps tiempo tempo время 时间 時間",
                     "elapsed minutes seconds", "elapsed", "step segment", "date"},
    [CF_TGA_TEMPERATURE] = {"temperature", "sample temperature",
                            "temperature temp temperatur température temperatura температура ts "
                            "tsample 温度",
                            "tr", "sample ts tsample probe",
                            "program programme programmed furnace reference ref tr set setpoint "
                            "oven ambient diagnostic balance",
                            "difference dta sdta deriv rate"},
    [CF_TGA_MASS] = {"mass", "sample mass",
                     "mass weight tg tga masse gewicht massa masa peso poids масса 质量",
                     "m w wt value alpha conversion", "sample corrected subtracted",
                     "unsubtracted loss change delta initial predicted",
                     "deriv derivative dtg dm rate flow baseline blank mlr"},
};

static bool has_word(const char *words, const char *word, size_t length)
{
    while (*words) {
        size_t size = strcspn(words, " ");
        if (size == length && strncasecmp(words, word, length) == 0)
            return true;
        words += size + (words[size] == ' ');
    }
    return false;
}

static bool is_lower(char character)
{
    return character >= 'a' && character <= 'z';
}

static bool is_upper(char character)
{
    return character >= 'A' && character <= 'Z';
}

static bool is_letter(char character)
{
    return is_lower(character) || is_upper(character) || (unsigned char)character >= 0x80;
}

/* Moves to the next word of a name and gives its length; "SampleTemp" has two words. */
static size_t next_word(const char **name)
{
    while (**name && !is_letter(**name))
        ++*name;
    const char *word = *name;
    size_t length = 0;
    while (is_letter(word[length]) &&
           !(length > 0 && is_upper(word[length]) && is_lower(word[length - 1])))
        length++;
    return length;
}

static bool name_has(const char *name, const char *words)
{
    for (size_t length; (length = next_word(&name)) > 0; name += length)
        if (has_word(words, name, length))
            return true;
    return false;
}

bool cf_column_is_called(const cf_column *column, const char *word)
{
    return name_has(column->name, word);
}

static const usual_unit *find_unit(const char *unit, size_t length, cf_tga_quantity quantity)
{
    for (size_t i = 0; i < CF_COUNT(usual_units); i++)
        if (usual_units[i].quantity == quantity && has_word(usual_units[i].spellings, unit, length))
            return &usual_units[i];
    return NULL;
}

bool cf_tga_usual_unit(const char *unit, cf_tga_quantity quantity, cf_conversion *conversion)
{
    const usual_unit *found = find_unit(unit, strlen(unit), quantity);
    if (found)
        *conversion = found->conversion;
    return found != NULL;
}

const char *cf_tga_unit(const cf_column *column, cf_tga_quantity quantity)
{
    const char *unit = column->unit;
    if (!*unit) {
        size_t start = strlen(column->name);
        while (start > 0 && !strchr("_ /", column->name[start - 1]))
            start--;
        /* T_s is the sample's temperature, and a lone letter is a name. */
        unit = start > 0 || strlen(column->name) > 2 ? column->name + start : "";
        if (quantity == CF_TGA_MASS && strchr(column->name, '%'))
            unit = "%";
    }
    const usual_unit *found = find_unit(unit, strlen(unit), quantity);
    return found ? found->shown : column->unit;
}

enum { CERTAIN = 100 };

/* How likely the column is to hold the quantity; 0 when it cannot. */
static int score(const cf_column *column, cf_tga_quantity quantity)
{
    const vocabulary *words = &vocabularies[quantity];
    const char *name = column->name;
    const char *unit = cf_tga_unit(column, quantity);
    const usual_unit *usual = find_unit(unit, strlen(unit), quantity);
    bool is_percent = usual && isnan(usual->conversion.scale);
    bool is_rate = strstr(unit, "/min") || strstr(unit, "/s") || strstr(unit, "^-1") ||
                   strstr(unit, "/°") || strstr(unit, "/deg") || strstr(unit, "/K");
    if (name_has(name, words->never) || is_rate)
        return 0;
    for (cf_tga_quantity other = CF_TGA_TIME; other <= CF_TGA_MASS; other++)
        if (other != quantity && find_unit(column->unit, strlen(column->unit), other))
            return 0;

    bool is_symbol = quantity != CF_TGA_MASS && name[0] == (quantity == CF_TGA_TIME ? 't' : 'T') &&
                     (name[1] == '\0' || name[1] == '_');
    int points = 0;
    if (name_has(name, words->names))
        points = 20;
    else if ((is_symbol || name_has(name, words->weak_names)) && (usual || !*unit))
        points = 10;
    if (usual && (points > 0 || !is_percent))
        points += is_percent ? 8 : 9;
    if (points == 0)
        return 0;
    return points + 4 * name_has(name, words->better) - 6 * name_has(name, words->worse);
}

static bool has_values(const cf_table *table, const cf_column *column)
{
    for (size_t i = 0; i < table->rows; i++)
        if (!isnan(column->values[i]))
            return true;
    return false;
}

cf_status cf_tga_find_column(const cf_table *table, const cf_source *source, const cf_args *args,
                             cf_tga_quantity quantity, const cf_column **column, cf_error *error)
{
    const char *name = cf_args_text(args, vocabularies[quantity].option);
    if (name)
        return cf_table_need_numbers(table, name, column, error);
    *column = NULL;
    char key[32];
    cf_format(key, sizeof key, "%s_column", vocabularies[quantity].option);
    const char *hint = source ? cf_json_string_at(source->metadata, key) : NULL;
    int best = 0;
    for (size_t i = 0; i < table->column_count; i++) {
        const cf_column *candidate = table->columns[i];
        int points = candidate->type == CF_COLUMN_NUMBER ? score(candidate, quantity) : 0;
        if (hint && candidate->type == CF_COLUMN_NUMBER && strcmp(hint, candidate->name) == 0)
            points = CERTAIN;
        /* A column with only damaged cells is the last resort, and then gives their error. */
        if (points > 0 && !has_values(table, candidate))
            points = candidate->damage_count > 0;
        if (points > best) {
            best = points;
            *column = candidate;
        }
    }
    return CF_OK;
}

cf_status cf_tga_missing_column(const cf_table *table, cf_tga_quantity quantity, const char *place,
                                cf_error *error)
{
    const vocabulary *words = &vocabularies[quantity];
    cf_text advice = {0};
    cf_text_printf(&advice, "name it with --%s COLUMN%s; the columns are", words->option,
                   quantity == CF_TGA_TIME ? ", or give --heating-rate in K/min" : "");
    const char *separator = " ";
    for (size_t i = 0; i < table->column_count; i++) {
        const cf_column *column = table->columns[i];
        if (!has_values(table, column))
            continue;
        cf_text_printf(&advice, *column->unit ? "%s%s (%s)" : "%s%s%s", separator, column->name,
                       column->unit);
        separator = ", ";
    }
    cf_status status = cf_refuse(error, place, cf_text_string(&advice), "no column holds the %s",
                                 words->description);
    cf_text_free(&advice);
    return status;
}

cf_status cf_tga_convert(const cf_column *column, const char *unit, cf_tga_quantity quantity,
                         cf_units *units, double *values, size_t count, cf_error *error)
{
    cf_conversion conversion;
    if (!cf_tga_usual_unit(unit, quantity, &conversion))
        CF_TRY(cf_units_conversion(units, column->name, unit, quantity == CF_TGA_TIME ? "s" : "K",
                                   &conversion, error));
    for (size_t i = 0; i < count; i++)
        values[i] = conversion.scale * values[i] + conversion.offset;
    return CF_OK;
}
