/* What shows only in the finished table: rows of totals, and labels typed in two ways. */
#include "io/text.h"

#include <math.h>
#include <string.h>

/* A label such as "Total" that no earlier row has. */
static bool has_summary_label(const cf_table *table, size_t row)
{
    for (size_t c = 0; c < table->column_count; c++) {
        const cf_column *column = table->columns[c];
        if (column->type != CF_COLUMN_TEXT || isnan(column->values[row]))
            continue;
        size_t first = 0;
        if (!cf_cell_names_summary(column->labels[(size_t)column->values[row]]))
            return false;
        while (column->values[first] != column->values[row])
            first++;
        return first == row;
    }
    return false;
}

/* A row with no label in its first column, whose numbers are the sums of those above. */
static bool holds_sums(const cf_table *table, size_t row)
{
    if (!isnan(table->columns[0]->values[row]) || cf_column_damage_at(table->columns[0], row))
        return false;
    size_t sums = 0;
    for (size_t c = 1; c < table->column_count; c++) {
        const double *values = table->columns[c]->values;
        if (table->columns[c]->type != CF_COLUMN_NUMBER || isnan(values[row]))
            continue;
        double sum = 0;
        size_t terms = 0;
        for (size_t above = 0; above < row; above++) {
            sum += isnan(values[above]) ? 0 : values[above];
            terms += !isnan(values[above]) && values[above] != 0;
        }
        if (fabs(values[row] - sum) > 1e-4 * fabs(sum))
            return false;
        sums += terms >= 3;
    }
    return sums > 0;
}

static void drop_totals(cf_reading *reading, cf_table *table)
{
    const size_t most = 8;
    size_t end = table->rows;
    while (end > 2 && table->rows - end < most &&
           (has_summary_label(table, end - 1) || holds_sums(table, end - 1)))
        end--;
    bool *keep = end < table->rows ? CF_NEW(reading->arena, bool, table->rows) : NULL;
    if (!keep)
        return;
    cf_warning_add(
        &reading->warnings, "lines-skipped",
        "%s: the table ends above this line, which holds totals or means; --last-line %u "
        "reads it as data",
        cf_reading_place(reading, table->origins[end].line), table->origins[table->rows - 1].line);
    memset(keep, true, end);
    cf_table_keep(table, keep);
}

static bool differ_slightly(const char *first, const char *second)
{
    size_t length = strlen(first);
    return length > 2 &&
           (cf_names_agree(first, second, true) ||
            (strncmp(first, second, length) == 0 && strcmp(second + length, ".") == 0));
}

static void warn_of_similar_labels(cf_reading *reading, const cf_column *column)
{
    const size_t most = 100; /* beyond this, the labels are not categories */
    for (size_t i = 0; column->label_count <= most && i < column->label_count; i++) {
        for (size_t j = 0; j < column->label_count; j++) {
            if (i == j || !differ_slightly(column->labels[i], column->labels[j]))
                continue;
            cf_warning_add(
                &reading->warnings, "similar-labels",
                "%s: column '%s' holds both '%.60s' and '%.60s', which count as different",
                reading->path, column->name, column->labels[i], column->labels[j]);
            return;
        }
    }
}

void cf_tidy_labels(cf_reading *reading, cf_table *table)
{
    if (!reading->settings->last_line && table->column_count > 0)
        drop_totals(reading, table);
    for (size_t c = 0; c < table->column_count; c++)
        warn_of_similar_labels(reading, table->columns[c]);
}
