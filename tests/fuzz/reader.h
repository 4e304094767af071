/* What the fuzzers of the readers share: read some bytes, and check what comes back. */
#ifndef TESTS_FUZZ_READER_H
#define TESTS_FUZZ_READER_H

#include "io/formats.h"
#include "io/io.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static inline void require(bool condition)
{
    if (!condition)
        abort();
}

static inline void check_column(const cf_column *column, size_t rows)
{
    for (size_t row = 0; column->type == CF_COLUMN_TEXT && row < rows; row++)
        require(isnan(column->values[row]) || column->values[row] < (double)column->label_count);
    for (size_t i = 0; i < column->damage_count; i++) {
        const cf_damage *damage = &column->damage[i];
        require(damage->row < rows && isnan(column->values[damage->row]));
        require(i == 0 || damage[-1].row < damage->row);
    }
}

static inline void check_table(const cf_table *table)
{
    require(table->rows > 0 && table->column_count > 0);
    for (size_t c = 0; c < table->column_count; c++) {
        require(*table->columns[c]->name != '\0');
        check_column(table->columns[c], table->rows);
    }
    char *text = NULL;
    size_t size = 0;
    FILE *stream = open_memstream(&text, &size);
    cf_error error;
    require(stream && cf_table_print(table, stream, "memory", &error) == CF_OK);
    fclose(stream);
    free(text);
}

/* Either a sound table comes back, or a refusal that gives its cause. */
static inline void read_and_check(cf_status (*read)(cf_reading *, const char *, size_t, cf_table **,
                                                    cf_error *),
                                  const void *bytes, size_t size, const cf_read_settings *settings)
{
    cf_arena arena = {0};
    cf_reading reading = cf_reading_start("input", settings, &arena);
    cf_table *table = NULL;
    cf_error error = {0};
    cf_status status = read(&reading, bytes, size, &table, &error);
    cf_reading_end(&reading);
    if (status == CF_OK)
        check_table(table);
    else
        require(status == CF_BAD_INPUT && *error.cause);
    cf_table_free(table);
}

#endif
