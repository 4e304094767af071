/* Finding columns by name, and the rows that a method can use. */
#include "table/table.h"

#include "core/number.h"
#include "table/labels.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* The next character of a name, with a space as an underscore, and in lower case if asked. The
 * cases known are those of Latin-1, Greek and Cyrillic, whose letters take at most two bytes. */
static unsigned next_character(const char **name, bool any_case)
{
    const unsigned char *bytes = (const unsigned char *)*name;
    unsigned code = bytes[0];
    *name += 1;
    if ((code & 0xE0) == 0xC0 && (bytes[1] & 0xC0) == 0x80) {
        code = (code & 0x1F) << 6 | (bytes[1] & 0x3FU);
        *name += 1;
    } else if (code >= 0x80) {
        return 0x10000 + code;
    }
    if (code == ' ')
        return '_';
    bool capital = (code >= 'A' && code <= 'Z') || (code >= 0xC0 && code <= 0xDE) ||
                   (code >= 0x391 && code <= 0x3A9) || (code >= 0x410 && code <= 0x42F);
    return any_case && capital ? code + 0x20 : code;
}

bool cf_names_agree(const char *first, const char *second, bool any_case)
{
    while (*first && *second)
        if (next_character(&first, any_case) != next_character(&second, any_case))
            return false;
    return *first == *second;
}

bool cf_name_is_among(const char *name, const char *const *names)
{
    for (; *names; names++)
        if (cf_names_agree(name, *names, true))
            return true;
    return false;
}

/* NULL when no column agrees, and also when several do. */
static const cf_column *only_agreeing(const cf_table *table, const char *name, bool any_case)
{
    const cf_column *found = NULL;
    for (size_t c = 0; c < table->column_count; c++) {
        if (!cf_names_agree(table->columns[c]->name, name, any_case))
            continue;
        if (found)
            return NULL;
        found = table->columns[c];
    }
    return found;
}

const cf_column *cf_table_find(const cf_table *table, const char *name)
{
    for (size_t c = 0; c < table->column_count; c++)
        if (strcmp(table->columns[c]->name, name) == 0)
            return table->columns[c];
    return only_agreeing(table, name, false);
}

static const cf_column *by_position(const cf_table *table, const char *name)
{
    if (name[0] != '#' || name[1 + strspn(name + 1, "0123456789")] != '\0')
        return NULL;
    size_t position = strtoul(name + 1, NULL, 10);
    return position >= 1 && position <= table->column_count ? table->columns[position - 1] : NULL;
}

/* A name in backticks, or a whole header with its unit. */
static const cf_column *by_header(const cf_table *table, const char *header)
{
    cf_arena arena = {0};
    size_t length = strlen(header);
    if (length > 2 && header[0] == '`' && header[length - 1] == '`')
        header = cf_arena_slice(&arena, header + 1, length - 2);
    const char *name;
    const char *unit;
    cf_header_split(&arena, header, &name, &unit);
    const cf_column *column = cf_table_find(table, header);
    if (!column) {
        column = cf_table_find(table, name);
        if (column && strcmp(column->unit, unit) != 0)
            column = NULL;
    }
    cf_arena_release(&arena);
    return column;
}

const cf_column *cf_table_match(const cf_table *table, const char *name)
{
    const cf_column *column = cf_table_find(table, name);
    if (!column)
        column = only_agreeing(table, name, true);
    if (!column)
        column = by_position(table, name);
    return column ? column : by_header(table, name);
}

cf_status cf_table_need(const cf_table *table, const char *name, const cf_column **column,
                        cf_error *error)
{
    *column = cf_table_match(table, name);
    if (*column)
        return CF_OK;
    const char **names = calloc(table->column_count + 1, sizeof *names);
    if (!names)
        return cf_no_memory(error);
    for (size_t c = 0; c < table->column_count; c++)
        names[c] = table->columns[c]->name;
    cf_error_set(error, CF_BAD_INPUT, "there is no column '%s'", name);
    if (table->source_count == 1)
        cf_error_place(error, "%s", table->sources[0].path);
    cf_error_suggest(error, name, names, table->column_count);
    free(names);
    return CF_BAD_INPUT;
}

cf_status cf_table_need_numbers(const cf_table *table, const char *name, const cf_column **column,
                                cf_error *error)
{
    CF_TRY(cf_table_need(table, name, column, error));
    const cf_column *found = *column;
    if (found->type == CF_COLUMN_NUMBER)
        return CF_OK;
    for (size_t row = 0; row < table->rows; row++) {
        double number;
        if (isnan(found->values[row]))
            continue;
        const char *text = found->labels[(size_t)found->values[row]];
        if (!cf_number_parse(text, &number))
            return cf_refuse(error, cf_table_place(table, row).text,
                             "`corrfit table` shows how each column was read",
                             "column '%s' holds text: '%.60s' is not a number", found->name, text);
    }
    return cf_fail(error, CF_BAD_INPUT, "column '%s' holds text, not numbers", found->name);
}

cf_status cf_table_refuse_damage(const cf_table *table, const cf_column *column,
                                 const cf_damage *damage, cf_error *error)
{
    cf_error_set(error, CF_BAD_INPUT, "in column '%s', %s", column->name, damage->cause);
    cf_error_place(error, "%s", cf_table_place(table, damage->row).text);
    if (damage->advice)
        cf_error_advise(error, "%s", damage->advice);
    else
        cf_error_advise(error,
                        "correct the cell; or give --missing '%.60s' if it marks a missing value, "
                        "or --text '%s' if the column holds labels",
                        damage->text, column->name);
    return CF_BAD_INPUT;
}

static cf_status refuse_first_damage(const cf_table *table, const cf_column *const *columns,
                                     size_t count, cf_error *error)
{
    const cf_column *first = NULL;
    for (size_t c = 0; c < count; c++)
        if (columns[c]->damage_count && (!first || columns[c]->damage->row < first->damage->row))
            first = columns[c];
    return first ? cf_table_refuse_damage(table, first, first->damage, error) : CF_OK;
}

static size_t count_missing(const double *values, size_t count)
{
    size_t missing = 0;
#pragma omp simd reduction(+ : missing)
    for (size_t row = 0; row < count; row++)
        missing += isnan(values[row]) ? 1 : 0;
    return missing;
}

static size_t drop_missing(const double *values, size_t *rows, size_t count)
{
    size_t kept = 0;
    for (size_t i = 0; i < count; i++)
        if (!isnan(values[rows[i]]))
            rows[kept++] = rows[i];
    return kept;
}

cf_status cf_table_complete_rows(const cf_table *table, const cf_column *const *columns,
                                 size_t column_count, cf_arena *arena, size_t **rows, size_t *count,
                                 json_t **warnings, cf_error *error)
{
    CF_TRY(refuse_first_damage(table, columns, column_count, error));
    const char *path = table->source_count == 1 ? table->sources[0].path : NULL;
    if (table->rows == 0)
        return cf_refuse(error, path, NULL, "the table has no rows");
    size_t *kept = CF_NEW(arena, size_t, table->rows);
    if (!kept)
        return cf_no_memory(error);
    for (size_t row = 0; row < table->rows; row++)
        kept[row] = row;
    *rows = kept;
    *count = table->rows;

    cf_text gaps = {0};
    for (size_t c = 0; c < column_count; c++) {
        size_t missing = count_missing(columns[c]->values, table->rows);
        size_t before = *count;
        if (missing)
            *count = drop_missing(columns[c]->values, kept, before);
        if (*count < before)
            cf_text_printf(&gaps, "%s%zu in %s", gaps.length ? ", " : "", missing,
                           columns[c]->name);
    }
    const char *where = cf_text_finish(&gaps, arena);
    CF_TRY(cf_arena_check(arena, error));
    if (*count == 0)
        return cf_refuse(error, path, "`corrfit table` shows the missing cells of each column",
                         "no row has all the values needed (missing: %s)", where);
    size_t first = 0;
    while (*count < table->rows && first < *count && kept[first] == first)
        first++;
    if (*count < table->rows && warnings)
        cf_warning_add(warnings, "rows-skipped",
                       "%zu row%s of %zu skipped for missing values (%s); the first is %s",
                       table->rows - *count, cf_plural(table->rows - *count), table->rows, where,
                       cf_table_place(table, first).text);
    return CF_OK;
}

double *cf_column_gather(const cf_column *column, const size_t *rows, size_t count, cf_arena *arena)
{
    double *values = CF_NEW(arena, double, count);
    for (size_t i = 0; values && i < count; i++)
        values[i] = column->values[rows ? rows[i] : i];
    return values;
}

const char *cf_column_text(const cf_column *column, size_t row, cf_digits *digits)
{
    double value = column->values[row];
    if (isnan(value)) {
        const cf_damage *damage = cf_column_damage_at(column, row);
        return damage ? damage->text : "";
    }
    if (column->type == CF_COLUMN_TEXT)
        return column->labels[(size_t)value];
    *digits = cf_exact(value == 0 ? 0 : value);
    return digits->text;
}

cf_status cf_column_groups(const cf_column *column, const size_t *rows, size_t count,
                           cf_arena *arena, cf_groups *groups, cf_error *error)
{
    size_t *group = CF_NEW(arena, size_t, count);
    if (!group)
        return cf_no_memory(error);
    cf_labels labels = {.arena = arena};
    double previous = NAN;
    for (size_t i = 0; i < count; i++) {
        size_t row = rows ? rows[i] : i;
        if (i > 0 && column->values[row] == previous) {
            group[i] = group[i - 1];
            continue;
        }
        cf_digits digits;
        const char *text = cf_column_text(column, row, &digits);
        group[i] = cf_labels_add(&labels, text, strlen(text));
        previous = column->values[row];
    }
    cf_labels_close(&labels);
    size_t *sizes = CF_NEW(arena, size_t, labels.count);
    CF_TRY(cf_arena_check(arena, error));
    for (size_t i = 0; i < count; i++)
        sizes[group[i]]++;
    *groups = (cf_groups){labels.count, labels.items, sizes, group};
    return CF_OK;
}

size_t cf_table_row_number(const cf_table *table, size_t row)
{
    return table->origins ? table->origins[row].row : row + 1;
}

cf_place cf_table_place(const cf_table *table, size_t row)
{
    cf_place place;
    if (!table->origins || table->origins[row].source >= table->source_count) {
        cf_format(place.text, sizeof place.text, "row %zu", cf_table_row_number(table, row));
        return place;
    }
    cf_origin origin = table->origins[row];
    const char *path = table->sources[origin.source].path;
    if (origin.line)
        cf_format(place.text, sizeof place.text, "%s:%u", path, origin.line);
    else
        cf_format(place.text, sizeof place.text, "%s, row %u", path, origin.row);
    return place;
}
