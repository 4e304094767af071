/* Tables as CSV that reads back to the same table, and that a spreadsheet will not run. */
#include "io/io.h"

#include "io/cell.h"
#include "io/formats.h"

#include <math.h>
#include <string.h>

enum { CELLS_IN_BLOCK = 1 << 15, BLOCKS_IN_WAVE = 16 };

static void add_text_cell(cf_text *out, const char *text)
{
    bool guard = cf_cell_needs_guard(text);
    /* Other marks are quoted too, so that no reader takes them for the delimiter or a comment. */
    if (!guard && !strpbrk(text, ",;\"\t\r\n") && (!*text || !strchr("#%!/", *text))) {
        cf_text_add(out, text);
        return;
    }
    cf_text_add(out, guard ? "\"'" : "\"");
    for (const char *quote; (quote = strchr(text, '"')) != NULL; text = quote + 1) {
        cf_text_add_bytes(out, text, (size_t)(quote - text) + 1);
        cf_text_add(out, "\"");
    }
    cf_text_add(out, text);
    cf_text_add(out, "\"");
}

static const char *header_of(cf_arena *arena, const cf_column *column)
{
    if (*column->unit)
        return cf_arena_printf(arena, "%s (%s)", column->name, column->unit);
    const char *name;
    const char *unit;
    cf_header_split(arena, column->name, &name, &unit);
    double number;
    bool is_misleading = strcmp(name, column->name) != 0 || cf_number_parse(name, &number);
    return is_misleading ? cf_arena_printf(arena, "%s (-)", column->name) : column->name;
}

static void add_header(cf_text *out, const cf_table *table)
{
    cf_arena arena = {0};
    for (size_t c = 0; c < table->column_count; c++) {
        add_text_cell(out, header_of(&arena, table->columns[c]));
        cf_text_add(out, c + 1 < table->column_count ? "," : "\n");
    }
    out->failed |= arena.failed;
    cf_arena_release(&arena);
}

static void add_row(cf_text *out, const cf_table *table, size_t row)
{
    size_t start = out->length;
    for (size_t c = 0; c < table->column_count; c++) {
        const cf_column *column = table->columns[c];
        bool last = c + 1 == table->column_count;
        cf_digits digits = {""};
        size_t length = 0;
        if (column->type == CF_COLUMN_NUMBER && !isnan(column->values[row])) {
            digits = cf_exact(column->values[row]);
            length = strlen(digits.text);
        } else {
            add_text_cell(out, cf_column_text(column, row, &digits));
            /* A line of bare commas would be taken for a blank one. */
            if (last && out->length == start + c)
                cf_text_add(out, "NaN");
        }
        digits.text[length] = last ? '\n' : ',';
        cf_text_add_bytes(out, digits.text, length + 1);
    }
}

static cf_status put(const cf_text *text, FILE *stream, const char *name, cf_error *error)
{
    if (text->failed)
        return cf_no_memory(error);
    if (fwrite(cf_text_string(text), 1, text->length, stream) != text->length)
        return cf_file_failed(name, "write", error);
    return CF_OK;
}

static cf_status put_rows(const cf_table *table, cf_text *blocks, FILE *stream, const char *name,
                          cf_error *error)
{
    size_t block_rows = CELLS_IN_BLOCK / (table->column_count + 1) + 1;
    for (size_t first = 0; first < table->rows; first += BLOCKS_IN_WAVE * block_rows) {
#pragma omp parallel for schedule(dynamic) if (table->rows > 2 * block_rows)
        for (size_t i = 0; i < BLOCKS_IN_WAVE; i++) {
            cf_text block = blocks[i]; /* a copy, so that threads share no cache line */
            size_t begin = first + i * block_rows;
            cf_text_clear(&block);
            for (size_t row = begin; row < begin + block_rows && row < table->rows; row++)
                add_row(&block, table, row);
            blocks[i] = block;
        }
        for (size_t i = 0; i < BLOCKS_IN_WAVE; i++)
            CF_TRY(put(&blocks[i], stream, name, error));
    }
    return fflush(stream) == 0 ? CF_OK : cf_file_failed(name, "write", error);
}

cf_status cf_table_print(const cf_table *table, FILE *stream, const char *name, cf_error *error)
{
    cf_text blocks[BLOCKS_IN_WAVE] = {0};
    add_header(&blocks[0], table);
    cf_status status = put(&blocks[0], stream, name, error);
    if (status == CF_OK)
        status = put_rows(table, blocks, stream, name, error);
    for (size_t i = 0; i < BLOCKS_IN_WAVE; i++)
        cf_text_free(&blocks[i]);
    return status;
}

cf_status cf_table_stage(const cf_table *table, const char *path, cf_outputs *outputs,
                         cf_error *error)
{
    if (cf_path_has_extension(path, ".xlsx") || cf_path_has_extension(path, ".xls"))
        return cf_refuse(error, path, "end the name in .csv, which spreadsheets open, or in .h5",
                         "corrfit does not write workbooks");
    if (cf_path_has_extension(path, ".h5") || cf_path_has_extension(path, ".hdf5") ||
        cf_path_has_extension(path, ".hdf"))
        return cf_stage_hdf5(table, path, outputs, error);
    const char *staged;
    CF_TRY(cf_outputs_stage(outputs, path, &staged, error));
    FILE *file = fopen(staged, "wbe");
    if (!file)
        return cf_file_failed(path, "write", error);
    cf_status status = cf_table_print(table, file, path, error);
    if (fclose(file) != 0 && status == CF_OK)
        return cf_file_failed(path, "write", error);
    return status;
}
