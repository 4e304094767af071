/* Building, copying and thinning tables. */
#include "table/table.h"

#include "table/labels.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

cf_table *cf_table_create(size_t rows)
{
    cf_table *table = calloc(1, sizeof *table);
    if (!table)
        return NULL;
    table->rows = rows;
    table->warnings = json_array();
    if (!table->warnings) {
        free(table);
        return NULL;
    }
    return table;
}

void cf_table_free(cf_table *table)
{
    if (!table)
        return;
    json_decref(table->warnings);
    cf_arena_release(&table->arena);
    free(table);
}

static void release_table(void *table)
{
    cf_table_free(table);
}

cf_table *cf_table_own(cf_arena *arena, cf_table *table)
{
    return cf_arena_own(arena, table, release_table);
}

cf_column *cf_table_add_blank(cf_table *table, const char *name, const char *unit)
{
    if (!table)
        return NULL;
    cf_arena *arena = &table->arena;
    cf_column **columns =
        cf_arena_grow(arena, table->columns, table->column_count, sizeof(cf_column *));
    if (!columns)
        return NULL;
    table->columns = columns;
    cf_column *column = CF_NEW(arena, cf_column, 1);
    if (!column)
        return NULL;
    column->name = cf_arena_string(arena, name);
    column->unit = cf_arena_string(arena, unit ? unit : "");
    column->values = CF_NEW(arena, double, table->rows);
    if (arena->failed)
        return NULL;
    columns[table->column_count++] = column;
    return column;
}

cf_column *cf_table_add_numbers(cf_table *table, const char *name, const char *unit,
                                const double *values)
{
    cf_column *column = cf_table_add_blank(table, name, unit);
    for (size_t row = 0; column && row < table->rows; row++)
        column->values[row] = values ? values[row] : NAN;
    return column;
}

cf_column *cf_table_add_texts(cf_table *table, const char *name, const char *const *texts)
{
    cf_column *column = cf_table_add_blank(table, name, "");
    if (!column)
        return NULL;
    cf_labels labels = {.arena = &table->arena};
    for (size_t row = 0; row < table->rows; row++) {
        const char *text = texts[row];
        column->values[row] = text ? (double)cf_labels_add(&labels, text, strlen(text)) : NAN;
    }
    cf_labels_adopt(&labels, column);
    return table->arena.failed ? NULL : column;
}

void cf_column_add_damage(cf_table *table, cf_column *column, cf_damage damage)
{
    column->values[damage.row] = NAN;
    cf_damage *list =
        cf_arena_grow(&table->arena, column->damage, column->damage_count, sizeof *list);
    if (!list)
        return;
    damage.text = cf_arena_string(&table->arena, damage.text);
    column->damage = list;
    list[column->damage_count++] = damage;
}

static int compare_damage(const void *row, const void *damage)
{
    size_t wanted = *(const size_t *)row;
    size_t found = ((const cf_damage *)damage)->row;
    return (wanted > found) - (wanted < found);
}

const cf_damage *cf_column_damage_at(const cf_column *column, size_t row)
{
    if (column->damage_count == 0)
        return NULL;
    return bsearch(&row, column->damage, column->damage_count, sizeof(cf_damage), compare_damage);
}

void cf_column_copy_damage(cf_table *table, cf_column *column, size_t row, const cf_damage *damage)
{
    cf_damage copy = {row, damage->text, cf_arena_string(&table->arena, damage->cause), NULL};
    if (damage->advice)
        copy.advice = cf_arena_string(&table->arena, damage->advice);
    cf_column_add_damage(table, column, copy);
}

/* Drops the labels that no row uses, and puts the rest in order of first appearance. */
static void renumber_labels(cf_table *table, cf_column *column)
{
    size_t *numbers = calloc(column->label_count + 1, sizeof *numbers); /* from 1; 0 is unseen */
    const char **labels = CF_NEW(&table->arena, const char *, column->label_count);
    if (!numbers || !labels) {
        free(numbers);
        table->arena.failed = true;
        return;
    }
    size_t count = 0;
    for (size_t row = 0; row < table->rows; row++) {
        if (isnan(column->values[row]))
            continue;
        size_t old = (size_t)column->values[row];
        if (!numbers[old]) {
            labels[count] = column->labels[old];
            numbers[old] = ++count;
        }
        column->values[row] = (double)(numbers[old] - 1);
    }
    free(numbers);
    column->labels = labels;
    column->label_count = count;
}

static void keep_cells(cf_column *column, const bool *keep, size_t first_dropped, size_t rows)
{
    size_t damage = 0;
    while (damage < column->damage_count && column->damage[damage].row < first_dropped)
        damage++;
    size_t kept_damage = damage;
    size_t kept = first_dropped;
    for (size_t row = first_dropped; row < rows; row++) {
        if (damage < column->damage_count && column->damage[damage].row == row) {
            column->damage[kept_damage] = column->damage[damage++];
            column->damage[kept_damage].row = kept;
            kept_damage += keep[row];
        }
        column->values[kept] = column->values[row];
        kept += keep[row];
    }
    column->damage_count = kept_damage;
}

void cf_table_keep(cf_table *table, const bool *keep)
{
    const bool *dropped = memchr(keep, false, table->rows);
    if (!dropped)
        return;
    size_t first_dropped = (size_t)(dropped - keep);
    for (size_t c = 0; c < table->column_count; c++)
        keep_cells(table->columns[c], keep, first_dropped, table->rows);
    size_t kept = first_dropped;
    for (size_t row = first_dropped; row < table->rows; row++) {
        if (table->origins)
            table->origins[kept] = table->origins[row];
        kept += keep[row];
    }
    table->rows = kept;
    for (size_t c = 0; c < table->column_count; c++)
        if (table->columns[c]->type == CF_COLUMN_TEXT)
            renumber_labels(table, table->columns[c]);
}

static void copy_column(cf_table *copy, const cf_column *from, const size_t *rows)
{
    cf_column *column = cf_table_add_blank(copy, from->name, from->unit);
    if (!column)
        return;
    column->type = from->type;
    column->derived = from->derived;
    for (size_t i = 0; i < copy->rows; i++) {
        size_t row = rows ? rows[i] : i;
        column->values[i] = from->values[row];
        const cf_damage *damage = isnan(column->values[i]) ? cf_column_damage_at(from, row) : NULL;
        if (damage)
            cf_column_copy_damage(copy, column, i, damage);
    }
    if (from->type != CF_COLUMN_TEXT)
        return;
    column->labels = from->labels;
    column->label_count = from->label_count;
    renumber_labels(copy, column);
    for (size_t i = 0; i < column->label_count && !copy->arena.failed; i++)
        column->labels[i] = cf_arena_string(&copy->arena, column->labels[i]);
}

void cf_table_add_source(cf_table *table, const cf_source *source)
{
    cf_arena *arena = &table->arena;
    cf_source *sources = cf_arena_grow(arena, table->sources, table->source_count, sizeof *sources);
    if (!sources)
        return;
    table->sources = sources;
    sources[table->source_count++] = (cf_source){
        .path = cf_arena_string(arena, source->path),
        .sha256 = cf_arena_string(arena, source->sha256),
        .dialect = source->dialect ? cf_json_own(arena, json_deep_copy(source->dialect)) : NULL,
        .metadata = source->metadata ? cf_json_own(arena, json_deep_copy(source->metadata)) : NULL,
    };
}

/* Everything but the columns and the sources. */
static cf_table *copy_frame(const cf_table *table, const size_t *rows, size_t count)
{
    cf_table *copy = cf_table_create(count);
    if (!copy)
        return NULL;
    cf_arena *arena = &copy->arena;
    copy->origins = table->origins ? CF_NEW(arena, cf_origin, count) : NULL;
    for (size_t i = 0; table->origins && copy->origins && i < count; i++)
        copy->origins[i] = table->origins[rows ? rows[i] : i];
    for (size_t i = 0; i < table->let_count; i++)
        cf_table_add_let(copy, table->lets[i]);
    if (table->warnings && json_array_extend(copy->warnings, table->warnings) != 0)
        arena->failed = true;
    return copy;
}

void cf_table_add_let(cf_table *table, const char *let)
{
    const char **lets = cf_arena_grow(&table->arena, table->lets, table->let_count, sizeof *lets);
    if (!lets)
        return;
    table->lets = lets;
    lets[table->let_count++] = cf_arena_string(&table->arena, let);
}

static cf_table *unless_failed(cf_table *table)
{
    if (table && !table->arena.failed)
        return table;
    cf_table_free(table);
    return NULL;
}

cf_table *cf_table_take(const cf_table *table, const size_t *rows, size_t count)
{
    cf_table *copy = copy_frame(table, rows, rows ? count : table->rows);
    for (size_t i = 0; copy && i < table->source_count; i++)
        cf_table_add_source(copy, &table->sources[i]);
    for (size_t c = 0; copy && c < table->column_count; c++)
        copy_column(copy, table->columns[c], rows);
    return unless_failed(copy);
}

bool cf_column_is_empty(const cf_column *column, size_t rows)
{
    for (size_t row = 0; row < rows; row++)
        if (!isnan(column->values[row]))
            return false;
    return column->damage_count == 0;
}
