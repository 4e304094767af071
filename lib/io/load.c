#include "io/io.h"

#include "io/formats.h"
#include "io/input.h"
#include "io/text.h"
#include "io/times.h"
#include "table/shape.h"

#include <math.h>
#include <string.h>
#include <unistd.h>

/* Formats that are known by their first bytes, and not read. */
static cf_status refuse_foreign(const cf_reading *reading, cf_span bytes, cf_error *error)
{
    static const struct {
        const char *start;
        const char *what;
        const char *advice;
    } formats[] = {
        {"\xD0\xCF\x11\xE0", "an old .xls workbook, or one with a password",
         "save it as .xlsx or CSV, with no password"},
        {"\x1F\x8B", "compressed with gzip",
         "unpack it, or pipe it in: zcat FILE | corrfit table -"},
        {"\xFD"
         "7zXZ",
         "compressed with xz", "unpack it, or pipe it in: xzcat FILE | corrfit table -"},
        {"MATLAB 5.0 MAT", "a MATLAB file of version 7 or earlier",
         "in MATLAB, save it with -v7.3"},
        {"CDF\x01", "a classic NetCDF file", "convert it: nccopy -k nc4 OLD NEW"},
        {"CDF\x02", "a classic NetCDF file", "convert it: nccopy -k nc4 OLD NEW"},
        {"PAR1\x15", "a Parquet file", "export it as CSV or HDF5"},
        {"TDSm", "a LabVIEW TDMS file", "export it as .lvm or CSV"},
        {"%PDF-", "a PDF document", "copy its table into a CSV file"},
        {"<?xml", "an XML document", "export its table as CSV or .xlsx"},
        {"<!DOCTYPE", "a web page", "check that the download gave the data file itself"},
        {"<html", "a web page", "check that the download gave the data file itself"},
        {"{", "a JSON document", "a model file is not data; check the order of the operands"},
        {"version https://git-lfs", "a Git LFS pointer", "fetch the file itself with git lfs pull"},
    };
    for (size_t i = 0; i < CF_COUNT(formats); i++)
        if (cf_span_starts(bytes, formats[i].start))
            return cf_refuse(error, reading->path, formats[i].advice,
                             "this is %s, not a table that corrfit reads", formats[i].what);
    return CF_OK;
}

/* HDF5's signature may follow a block for other programs, as in MATLAB's files. */
static bool is_hdf5(const char *bytes, size_t size)
{
    for (size_t at = 0; at + 8 <= size; at = at ? 2 * at : 512)
        if (memcmp(bytes + at, "\x89HDF\r\n\x1A\n", 8) == 0)
            return true;
    return false;
}

static cf_status read_format(cf_reading *reading, const char *bytes, size_t size, cf_table **table,
                             cf_error *error)
{
    cf_span all = {bytes, bytes + size, 1};
    if (cf_span_starts(all, "PK\x03\x04"))
        return cf_read_workbook(reading, bytes, size, table, error);
    if (is_hdf5(bytes, size))
        return cf_read_hdf5(reading, bytes, size, table, error);
    CF_TRY(refuse_foreign(reading, all, error));
    return cf_read_text_file(reading, bytes, size, table, error);
}

/* A mark such as -999 also matches -999.0, and a number in a binary file. */
static void blank_missing_numbers(const cf_read_settings *settings, cf_table *table)
{
    for (size_t i = 0; i < settings->missing_count; i++) {

        cf_numeral numeral;
        if (!cf_cell_number(settings->missing[i], '.', NULL, &numeral) &&
            !cf_cell_number(settings->missing[i], ',', NULL, &numeral))
            continue;

        for (size_t c = 0; c < table->column_count; c++) {
            double *values = table->columns[c]->values;
            for (size_t row = 0; table->columns[c]->type == CF_COLUMN_NUMBER && row < table->rows;
                 row++)
                values[row] = values[row] == numeral.value ? NAN : values[row];
        }
    }
}

cf_status cf_read_bytes(cf_reading *reading, const char *bytes, size_t size, cf_table **table,
                        cf_error *error)
{
    CF_TRY(read_format(reading, bytes, size, table, error));
    if ((*table)->column_count == 0 && !(*table)->arena.failed)
        return cf_refuse(error, reading->path,
                         "check --header-line, --skip-lines and --last-line, if you gave them",
                         "the lines that were read hold no column of data");
    blank_missing_numbers(reading->settings, *table);
    if (!reading->is_exact)
        cf_convert_times(reading, *table);
    /* Rows are numbered by their lines until some line is left out. */
    cf_origin *origins = (*table)->origins;
    size_t rows = (*table)->rows;
    for (size_t row = 0; rows > 0 && origins[rows - 1].row != rows && row < rows; row++)
        origins[row].row = (uint32_t)row + 1;
    if (!reading->dialect || !reading->warnings || reading->arena->failed)
        return cf_no_memory(error);
    return cf_arena_check(&(*table)->arena, error);
}

/* "book.xlsx:Sheet" names a part, unless a file has that very name. */
static const char *split_part(cf_arena *arena, const char *path, const char **part)
{
    if (!strchr(path, ':') || access(path, F_OK) == 0)
        return path;
    for (const char *colon = strchr(path, ':'); colon; colon = strchr(colon + 1, ':')) {
        const char *file = cf_arena_slice(arena, path, (size_t)(colon - path));
        if (strcmp(file, "-") == 0 || access(file, F_OK) == 0) {
            *part = colon + 1;
            return file;
        }
    }
    return path;
}

static cf_status read_source(cf_reading *reading, cf_table **table, cf_error *error)
{
    cf_input *input;
    const char *path = reading->path;
    CF_TRY(cf_input_open(reading->arena, split_part(reading->arena, path, &reading->part), &input,
                         error));
    reading->input = input;
    CF_TRY(cf_read_bytes(reading, input->bytes, input->size, table, error));
    cf_table_add_source(
        *table, &(cf_source){path, cf_input_sha256(input), reading->dialect,
                             json_object_size(reading->metadata) ? reading->metadata : NULL});
    if (json_array_extend((*table)->warnings, reading->warnings) != 0)
        return cf_no_memory(error);
    return cf_arena_check(&(*table)->arena, error);
}

static cf_status read_path(const char *path, const cf_read_settings *settings,
                           const cf_progress *progress, cf_table **table, cf_error *error)
{
    cf_arena arena = {0};
    cf_reading reading = cf_reading_start(path, settings, &arena);
    reading.progress = progress;
    cf_status status = read_source(&reading, table, error);
    cf_reading_end(&reading);
    if (status == CF_NO_MEMORY && !*error->place)
        cf_error_place(error, "%s", path);
    return status;
}

/* Each file is renamed before the join, so that --rename can bring its headers into line. */
static cf_status rename_parts(cf_table **parts, size_t count, const cf_args *args, cf_arena *arena,
                              cf_error *error)
{
    size_t renames = cf_args_count(args, "rename");
    bool *used = CF_NEW(arena, bool, renames);
    CF_TRY(cf_arena_check(arena, error));
    for (size_t i = 0; i < count; i++)
        CF_TRY(cf_table_rename(parts[i], args, count > 1 ? used : NULL, error));
    for (size_t i = 0; count > 1 && i < renames; i++)
        if (!used[i])
            return cf_refuse(error, "--rename", "`corrfit table` shows each file's columns",
                             "no file has the column that '%s' names",
                             cf_args_at(args, "rename", i));
    return CF_OK;
}

/* A mistyped --text would otherwise do nothing, and say nothing. */
static cf_status check_text_columns(const cf_read_settings *settings, cf_table *const *parts,
                                    size_t count, cf_error *error)
{
    for (size_t i = 0; i < settings->text_column_count; i++) {
        const cf_column *column = NULL;
        for (size_t part = 1; part < count && !column; part++)
            column = cf_table_match(parts[part], settings->text_columns[i]);
        if (!column)
            CF_TRY(cf_table_need(parts[0], settings->text_columns[i], &column, error));
        if (column->type != CF_COLUMN_TEXT)
            return cf_refuse(
                error, "--text",
                "give the name as the header spells it; in HDF5 the file sets the type",
                "column '%s' was not read as text", column->name);
    }
    return CF_OK;
}

static cf_status load_parts(const char *const *paths, cf_table **parts, size_t count,
                            const cf_args *args, cf_arena *arena, cf_table **table, cf_error *error)
{
    cf_read_settings settings;
    CF_TRY(cf_read_settings_from(args, arena, &settings, error));
    for (size_t i = 0; i < count; i++)
        CF_TRY(read_path(paths[i], &settings, args->progress, &parts[i], error));
    CF_TRY(check_text_columns(&settings, parts, count, error));
    CF_TRY(rename_parts(parts, count, args, arena, error));
    return cf_table_join(parts, count, table, error);
}

cf_status cf_table_load(const char *const *paths, size_t count, const cf_args *args,
                        bool lets_may_hold_parameters, cf_table **table, cf_error *error)
{
    *table = NULL;
    if (count == 0)
        return cf_fail(error, CF_BAD_INPUT, "no data file was given");
    const cf_args none = {0};
    args = args ? args : &none;
    cf_arena arena = {0};
    cf_table **parts = CF_NEW(&arena, cf_table *, count);
    cf_status status =
        parts ? load_parts(paths, parts, count, args, &arena, table, error) : cf_no_memory(error);
    for (size_t i = 0; parts && i < count; i++)
        cf_table_free(parts[i]);
    cf_arena_release(&arena);
    if (status == CF_OK)
        status = cf_table_derive(*table, args, lets_may_hold_parameters, error);
    if (status != CF_OK) {
        cf_table_free(*table);
        *table = NULL;
    }
    return status;
}
