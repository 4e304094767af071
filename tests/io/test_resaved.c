/* Random tables, saved in random combinations of dialects, must read back to the same numbers. */
#include "io/loading.h"

enum { TRIALS = 1500, MOST_ROWS = 12, MOST_COLUMNS = 5 };

typedef struct saving {
    uint64_t seed;
    const char *delimiter;
    const char *line_end;
    char decimal;
    bool quotes_all;
    bool trailing_delimiter;
    size_t rows;
    size_t columns;
    size_t label_column; /* past the last when there is none */
    const char *formats[MOST_COLUMNS];
    double sizes[MOST_COLUMNS];
    double values[MOST_COLUMNS][MOST_ROWS];
    cf_text text;
} saving;

static size_t choose(saving *file, size_t count)
{
    return (size_t)random_uniform(&file->seed, 0, (double)count) % count;
}

static const char *choose_from(saving *file, const char *const *choices)
{
    size_t count = 0;
    while (choices[count])
        count++;
    return choices[choose(file, count)];
}

static void add_cell(saving *file, size_t column, const char *cell)
{
    bool quoted = file->quotes_all || strchr(cell, *file->delimiter);
    bool last = column + 1 == file->columns;
    cf_text_printf(&file->text, quoted ? "\"%s\"%s%s" : "%s%s%s", cell,
                   !last || file->trailing_delimiter ? file->delimiter : "",
                   last ? file->line_end : "");
}

static void add_heading(saving *file)
{
    static const char *const names[] = {"T", "p", "q", "d", "Re"};
    static const char *const units[] = {"K", "bar", "kW/m2", "mm", "-"};
    const char *above = choose_from(
        file, LIST("", "", "# logged on rig 2", "Boiling on copper; second series", "Operator: A"));
    if (*above)
        cf_text_printf(&file->text, "%s%s%s", above, file->line_end,
                       choose(file, 2) ? file->line_end : "");
    size_t style = choose(file, 3);
    for (size_t c = 0; c < file->columns; c++)
        add_cell(file, c, style == 1 ? textf("%s (%s)", names[c], units[c]) : names[c]);
    for (size_t c = 0; style == 2 && c < file->columns; c++)
        add_cell(file, c, c == file->label_column ? "-" : units[c]);
}

static void add_number(saving *file, size_t column, size_t row)
{
    char cell[64];
    snprintf(cell, sizeof cell, file->formats[column],
             file->sizes[column] * random_uniform(&file->seed, -0.3, 1));
    bool missing = column > 0 && file->label_column != 0 && row > 0 && choose(file, 10) == 0;
    file->values[column][row] = missing ? NAN : strtod(cell, NULL);
    if (strchr(cell, '.'))
        *strchr(cell, '.') = file->decimal;
    add_cell(file, column,
             !missing                                     ? cell
             : *file->delimiter != ' ' && choose(file, 2) ? ""
                                                          : "NaN");
}

static void save(saving *file)
{
    file->delimiter = choose_from(file, LIST(",", ", ", ";", "\t", " ", "   "));
    file->line_end = choose_from(file, LIST("\n", "\r\n", "\r"));
    file->decimal = choose(file, 2) ? '.' : ',';
    file->quotes_all = choose(file, 6) == 0;
    file->trailing_delimiter = choose(file, 6) == 0;
    file->rows = 2 + choose(file, MOST_ROWS - 1);
    file->columns = 2 + choose(file, MOST_COLUMNS - 1);
    file->label_column = choose(file, 2 * file->columns);

    for (size_t c = 0; c < file->columns; c++) {
        file->formats[c] = choose_from(file, LIST("%.0f", "%.1f", "%.3f", "%.4g", "%.5E"));
        file->sizes[c] = pow(10, (double)choose(file, 6));
    }
    add_heading(file);
    for (size_t row = 0; row < file->rows; row++) {
        for (size_t c = 0; c < file->columns; c++) {
            if (c == file->label_column)
                add_cell(file, c, choose_from(file, LIST("Cu", "K", "run 7", "a, b", "x-1")));
            else
                add_number(file, c, row);
        }
        cf_text_add(&file->text, choose(file, 15) ? "" : file->line_end);
    }
    cf_text_add(&file->text, choose(file, 5) ? "" : "End of data");
}

static bool has_the_numbers(const saving *file, const cf_table *table)
{
    if (table->rows != file->rows || table->column_count != file->columns ||
        strcmp(table->columns[0]->name, "T") != 0)
        return false;
    for (size_t c = 0; c < file->columns; c++)
        for (size_t row = 0; c != file->label_column && row < file->rows; row++)
            if (table->columns[c]->values[row] != file->values[c][row] &&
                !(isnan(table->columns[c]->values[row]) && isnan(file->values[c][row])))
                return false;
    return true;
}

static void no_dialect_is_misread_and_only_ambiguous_ones_are_refused(void **state)
{
    size_t refused = 0;
    saving file = {.seed = 5};
    for (int trial = 0; trial < TRIALS; trial++) {
        cf_text_clear(&file.text);
        save(&file);
        loaded result = load_text(file.text.bytes, NULL);
        refused += !result.usable;
        if (result.usable ? !has_the_numbers(&file, result.table)
                          : !strstr(result.message, "--decimal comma"))
            fail_msg("%s\nwas read as\n%s%s", file.text.bytes, result.csv, result.message);
    }
    cf_text_free(&file.text);
    assert_in_range(refused, 0, TRIALS / 50);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(no_dialect_is_misread_and_only_ambiguous_ones_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
