/* The guesses come from the first lines. Where the whole text contradicts one, it is read again. */
#include "io/text.h"

#include "io/body.h"

#include <math.h>
#include <string.h>

enum { MOST_PASSES = 4 };

static size_t count_values(const cf_column *column, size_t rows)
{
    size_t count = 0;
    for (size_t row = 0; row < rows; row++)
        count += isnan(column->values[row]) ? 0 : 1;
    return count;
}

static bool has_fractions(const cf_column *column, size_t rows)
{
    for (size_t row = 0; column->type == CF_COLUMN_NUMBER && row < rows; row++)
        if (!isnan(column->values[row]) && column->values[row] != trunc(column->values[row]))
            return true;
    return false;
}

static bool is_mostly_text(const cf_body *body, const cf_column *column)
{
    size_t texts = 0;
    for (size_t i = 0; i < column->damage_count; i++)
        texts +=
            cf_cell_classify(column->damage[i].text, body->reading->settings) != CF_CELL_NUMBER;
    return texts > 0 &&
           texts > count_values(column, body->table->rows) + column->damage_count - texts;
}

/* The first lines held only whole numbers, and later ones have decimal commas. */
static bool revise_decimal(const cf_body *body, cf_layout *layout)
{
    size_t contrary = 0;
    for (size_t i = 0; i < layout->field_count; i++)
        contrary += body->notes[i].contrary + body->notes[i].doubtful;
    if (layout->decimal_is_sure || contrary == 0)
        return false;
    contrary = 0;
    for (size_t i = 0; i < layout->field_count; i++) {
        contrary += body->notes[i].contrary;
        layout->decimal_is_sure |= has_fractions(body->table->columns[i], body->table->rows);
    }
    if (layout->decimal_is_sure || contrary == 0)
        return false;
    layout->decimal = ',';
    layout->decimal_is_sure = true;
    for (size_t i = 0; i < layout->field_count; i++)
        layout->fields[i].decimal = ',';
    return true;
}

static bool revise_field(const cf_body *body, size_t index, cf_field *field)
{
    const cf_field_notes *notes = &body->notes[index];
    const cf_column *column = body->table->columns[index];
    size_t rows = body->table->rows;
    if (field->is_text)
        return false;
    field->is_text = is_mostly_text(body, column);
    /* 1,234 is a thousand only among whole numbers, or beside one such as 1,234.5. */
    bool given = body->reading->settings->decimal;
    bool doubted = notes->doubtful > 0 && !notes->grouping_shown &&
                   (notes->many_points || !body->layout->decimal_is_sure ||
                    (!given && has_fractions(column, rows)));
    bool partly_with_unit =
        notes->cell_unit && !field->refuses_units && notes->with_unit < count_values(column, rows);
    field->refuses_grouping |= doubted;
    field->refuses_units |= partly_with_unit;
    return field->is_text || doubted || partly_with_unit;
}

static bool revise(const cf_body *body, cf_layout *layout)
{
    if (revise_decimal(body, layout))
        return true;
    bool changed = false;
    for (size_t i = 0; i < layout->field_count; i++)
        changed |= revise_field(body, i, &layout->fields[i]);
    return changed;
}

static void warn_of_marks(const cf_body *body)
{
    cf_reading *reading = body->reading;
    const cf_layout *layout = body->layout;
    bool shown = reading->settings->decimal || reading->settings->thousands;
    for (size_t i = 0; i < layout->field_count; i++)
        shown |= body->notes[i].grouping_shown;
    for (size_t i = 0; !shown && i < layout->field_count; i++) {
        const char *name = body->table->columns[i]->name;
        const char *mark = layout->fields[i].decimal == ',' ? "point" : "comma";
        if (body->notes[i].doubtful > 0)
            cf_warning_add(&reading->warnings, "ambiguous-numbers",
                           "%s: in column '%s' the %s was read as a mark between thousands; "
                           "--thousands %s confirms that",
                           cf_reading_place(reading, body->notes[i].doubtful_line), name, mark,
                           mark);
        if (layout->delimiter == ';' && !layout->decimal_is_sure &&
            has_fractions(body->table->columns[i], body->table->rows))
            cf_warning_add(
                &reading->warnings, "ambiguous-numbers",
                "%s: numbers such as 1.234 were read with a decimal point; give --decimal "
                "point to confirm that, or --thousands point",
                reading->path);
    }
}

void cf_complete_names(cf_table *table)
{
    cf_arena arena = {0};
    cf_labels given = {.arena = &arena};
    size_t *repeats = CF_NEW(&arena, size_t, table->column_count + 1);
    size_t *numbers = CF_NEW(&arena, size_t, table->column_count);
    for (size_t c = 0; !arena.failed && c < table->column_count; c++) {
        cf_column *column = table->columns[c];
        if (!*column->name)
            column->name = cf_arena_printf(&table->arena, "c%zu", c + 1);
        numbers[c] = cf_labels_add(&given, column->name, strlen(column->name));
    }
    for (size_t c = 0; !arena.failed && c < table->column_count; c++) {
        cf_column *column = table->columns[c];
        size_t *seen = &repeats[numbers[c]];
        const char *name = column->name;
        for (size_t known = given.count; ++*seen > 1 && !arena.failed && !table->arena.failed;) {
            column->name = cf_arena_printf(&table->arena, "%s_%zu", name, *seen);
            if (cf_labels_add(&given, column->name, strlen(column->name)) == known)
                break;
        }
    }
    table->arena.failed |= arena.failed;
    cf_labels_close(&given);
    cf_arena_release(&arena);
}

static void finish_columns(const cf_body *body, const cf_text_hints *hints)
{
    cf_table *table = body->table;
    size_t kept = 0;

    for (size_t i = 0; i < table->column_count; i++) {
        cf_column *column = table->columns[i];
        if (body->notes[i].cell_unit && body->notes[i].with_unit > 0)
            column->unit = cf_arena_string(&table->arena, body->notes[i].cell_unit);
        if (*column->name || (!hints->ignores_unnamed && !cf_column_is_empty(column, table->rows)))
            table->columns[kept++] = column;
    }
    table->column_count = kept;
}

cf_span cf_text_chosen_lines(const cf_read_settings *settings, cf_span text)
{
    cf_span line;
    while (text.line <= settings->skip_lines && cf_span_next_line(&text, &line)) {
    }
    if (!settings->last_line)
        return text;
    cf_span rest = text;
    while (rest.line <= settings->last_line && cf_span_next_line(&rest, &line)) {
    }
    text.end = rest.begin;
    return text;
}

cf_status cf_text_read(cf_reading *reading, cf_span text, const cf_text_hints *hints,
                       cf_table **table, cf_error *error)
{
    cf_layout layout;
    CF_TRY(cf_layout_find(reading, text, hints, &layout, error));
    cf_body body;
    size_t earlier_warnings = json_array_size(reading->warnings);
    for (int pass = 1;; pass++) {
        cf_status status = cf_body_read(reading, &layout, &body, error);
        *table = body.table;
        CF_TRY(status);
        if (pass == MOST_PASSES || !revise(&body, &layout))
            break;
        cf_table_free(*table);
        json_object_del(reading->dialect, "thousands");
        while (json_array_remove(reading->warnings, earlier_warnings) == 0) {
        }
    }
    cf_reading_guess(reading, "decimal", json_stringn(&layout.decimal, 1));
    cf_reading_guess(reading, "first_data_line", json_integer(body.table->origins[0].line));
    warn_of_marks(&body);
    finish_columns(&body, hints);
    cf_complete_names(*table);
    cf_tidy_labels(reading, *table);
    CF_TRY(cf_arena_check(reading->arena, error));
    return cf_arena_check(&(*table)->arena, error);
}
