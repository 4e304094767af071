/* Rows that repeat an earlier one in everything that was measured. */
#include "audit/score.h"
#include "model/coverage.h"

#include <math.h>
#include <string.h>

enum { MOST_LISTED = 1000, MOST_NAMED = 2 };

bool cf_column_is_counter(const cf_column *column, size_t rows)
{
    if (*column->unit || rows < 2)
        return false;
    /* --where leaves gaps, and joined files start again, but most steps are still 0 or 1. */
    size_t small_steps = 0;
    size_t steps_back = 0;
    for (size_t row = 0; row < rows; row++) {
        if (column->values[row] != floor(column->values[row]))
            return false;
        double step = row > 0 ? column->values[row] - column->values[row - 1] : 0;
        small_steps += step == 0 || step == 1 ? 1 : 0;
        steps_back += step < 0 ? 1 : 0;
    }
    return steps_back == 0 ? 2 * small_steps > rows
                           : 20 * (rows - small_steps) <= rows && steps_back <= 10;
}

static bool is_used_by_model(const cf_review *audit, const cf_column *column)
{
    for (size_t k = 0; k < audit->score_count; k++) {
        const cf_model *model = audit->scores[k].model;
        for (size_t i = 0; i <= model->input_count; i++)
            if (cf_model_column(model, audit->table,
                                i < model->input_count ? model->inputs[i].name
                                                       : model->output.name) == column)
                return true;
    }
    return false;
}

/* A copied row usually has a new number, and may have a new run or source, so those are ignored. */
static size_t choose_columns(const cf_review *audit, const double **columns)
{
    const cf_table *table = audit->table;
    size_t count = 0;
    for (size_t i = 0; i < table->column_count; i++) {
        const cf_column *column = table->columns[i];
        bool is_label = column->type == CF_COLUMN_TEXT ? strcmp(column->name, "source") == 0 ||
                                                             column->label_count >= table->rows
                                                       : cf_column_is_counter(column, table->rows);
        if (!is_label || is_used_by_model(audit, column))
            columns[count++] = column->values;
    }
    return count;
}

static bool rows_agree(const double *const *columns, size_t count, size_t first, size_t second)
{
    for (size_t k = 0; k < count; k++)
        if (columns[k][first] != columns[k][second] &&
            !(isnan(columns[k][first]) && isnan(columns[k][second])))
            return false;
    return true;
}

/* The earlier row that `row` repeats, or `row` itself, which then enters the hash table. Slots hold
 * row numbers from 1. */
static size_t first_like(const double *const *columns, size_t count, size_t row, size_t *slots,
                         size_t slot_count)
{
    uint64_t hash = 0;
    for (size_t k = 0; k < count; k++)
        hash = cf_hash_number(hash, columns[k][row]);
    size_t slot = hash % slot_count;
    while (slots[slot] && !rows_agree(columns, count, slots[slot] - 1, row))
        slot = (slot + 1) % slot_count;
    if (!slots[slot])
        slots[slot] = row + 1;
    return slots[slot] - 1;
}

void cf_audit_duplicates(const cf_review *audit)
{
    const cf_table *table = audit->table;
    const cf_prediction *prediction = &audit->scores[0].prediction;
    cf_arena work = {0};
    size_t slot_count = 2 * table->rows + 1;
    size_t *slots = CF_NEW(&work, size_t, slot_count);
    const double **columns = CF_NEW(&work, const double *, table->column_count);
    size_t column_count = work.failed ? 0 : choose_columns(audit, columns);
    json_t *list = json_array();
    cf_text examples = {0};
    size_t repeats = 0;
    /* A steady stretch of a time record repeats itself, as it should. */
    for (size_t row = 0; column_count > 0 && !prediction->time && row < table->rows; row++) {
        size_t first = isnan(prediction->measured[row])
                           ? row
                           : first_like(columns, column_count, row, slots, slot_count);
        if (first == row || ++repeats > MOST_LISTED)
            continue;
        json_t *json = cf_row_json(table, row);
        cf_json_set(&json, "repeats", cf_json_count(cf_table_row_number(table, first)));
        cf_json_push(&list, json);
        if (repeats <= MOST_NAMED)
            cf_text_printf(&examples, "%s%s repeats %s", repeats > 1 ? ", " : "",
                           cf_table_place(table, row).text, cf_table_place(table, first).text);
    }
    const char *named = cf_text_finish(&examples, &work);
    if (repeats > 0)
        cf_warning_add(&audit->result->warnings, "duplicate-rows",
                       "%zu row%s an earlier one, and so count%s twice: %s%s", repeats,
                       repeats == 1 ? " repeats" : "s repeat", repeats == 1 ? "s" : "", named,
                       repeats > MOST_NAMED ? ", ..." : "");
    cf_json_set(&audit->result->json, "duplicate_count", cf_json_count(repeats));
    cf_json_set(&audit->result->json, "duplicates", list);
    audit->arena->failed |= work.failed;
    cf_arena_release(&work);
}
