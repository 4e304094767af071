#include "io/exports.h"

#include "io/decode.h"
#include "io/formats.h"

#include <math.h>
#include <string.h>

static bool starts_with_key(cf_span line, const char *key)
{
    line = cf_span_trim(line);
    line.begin += cf_span_starts(line, "\"");
    return cf_span_size(line) >= strlen(key) && strncasecmp(line.begin, key, strlen(key)) == 0;
}

bool cf_span_find_line(cf_span *text, const char *key, cf_span *line)
{
    for (cf_span rest = *text; cf_span_next_line(&rest, line);) {
        if (starts_with_key(*line, key)) {
            *text = rest;
            return true;
        }
    }
    return false;
}

bool cf_span_has_line(cf_span text, const char *key)
{
    cf_span line;
    return cf_span_find_line(&text, key, &line);
}

cf_span cf_span_take_until(cf_span *text, const char *key)
{
    cf_span before = *text;
    cf_span line;
    if (cf_span_find_line(text, key, &line)) {
        before.end = line.begin;
        *text = (cf_span){line.begin, text->end, line.line};
    } else {
        text->begin = text->end;
    }
    return before;
}

const char *cf_setting(cf_arena *arena, cf_span text, const char *key)
{
    const char *separators = ":;,\t \"";
    for (cf_span line; cf_span_find_line(&text, key, &line);) {
        line = cf_span_trim(line);
        line.begin += cf_span_starts(line, "\"") + strlen(key);
        /* "#SAMPLE MASS:" is not "#SAMPLE": a space divides only where no tab or colon does. */
        cf_span value = cf_span_trim(line);
        bool spaced =
            cf_span_starts(line, " ") && !cf_span_has(line, "\t") && !cf_span_has(line, ":");
        if (!spaced && value.begin < value.end && !cf_span_starts(line, "\t") &&
            !strchr(separators, *value.begin))
            continue;
        while (line.begin < line.end && strchr(separators, *line.begin))
            line.begin++;
        while (line.begin < line.end && strchr(separators, line.end[-1]))
            line.end--;
        return cf_span_string(arena, line);
    }
    return "";
}

double cf_setting_number(const char *text, const char **rest)
{
    double value = NAN;
    const char *end = text + strlen(text);
    char mark = text[strspn(text, "+-0123456789")] == ',' ? ',' : '.';
    size_t used = cf_number_scan_marked(text, end, mark, &value);
    if (rest)
        *rest = text + used + strspn(text + used, " \t,;");
    return used ? value : NAN;
}

cf_record cf_split_line(cf_arena *arena, cf_span line, char delimiter)
{
    cf_splitter *splitter = cf_splitter_new(arena, delimiter);
    cf_record record = {0};
    if (splitter)
        cf_splitter_next(splitter, &line, &record);
    return record;
}

bool cf_line_starts_with_number(cf_span line)
{
    double value;
    while (line.begin < line.end && strchr(" \t,;\"", *line.begin))
        line.begin++;
    return cf_number_scan(line.begin, line.end, &value) > 0;
}

bool cf_span_has_rows(cf_span text)
{
    for (cf_span line; cf_span_next_line(&text, &line);)
        if (cf_line_starts_with_number(line))
            return true;
    return false;
}

cf_status cf_blocks_read(cf_reading *reading, cf_span text, const cf_text_hints *hints,
                         cf_blocks *blocks, cf_error *error)
{
    cf_table *table = NULL;
    cf_status status = cf_text_read(reading, text, hints, &table, error);
    if (status != CF_OK) {
        cf_table_free(table);
        return status;
    }
    cf_table **tables =
        cf_arena_grow(reading->arena, blocks->tables, blocks->count, sizeof(cf_table *));
    if (!tables) {
        cf_table_free(table);
        return cf_no_memory(error);
    }
    blocks->tables = tables;
    tables[blocks->count++] = table;
    return CF_OK;
}

static cf_status number_segments(cf_reading *reading, const cf_blocks *blocks, cf_error *error)
{
    cf_reading_guess(reading, "segments", json_integer((json_int_t)blocks->count));
    for (size_t i = 0; i < blocks->count; i++) {
        cf_table *table = blocks->tables[i];
        if (cf_table_match(table, "segment"))
            continue;
        cf_column *segment = cf_table_add_blank(table, "segment", "");
        if (!segment)
            return cf_no_memory(error);
        for (size_t row = 0; row < table->rows; row++)
            segment->values[row] = (double)(i + 1);
    }
    return CF_OK;
}

static cf_status read_export(cf_reading *reading, const cf_export *export, cf_span text,
                             cf_blocks *blocks, cf_table **table, cf_error *error)
{
    cf_reading_guess(reading, "export", json_string(export->name));
    CF_TRY(export->read(reading, text, blocks, error));
    CF_TRY(cf_arena_check(reading->arena, error));
    if (blocks->count == 0)
        return cf_refuse(error, reading->path,
                         "export the run again with its data points; --header-line "
                         "reads the file as a plain table",
                         "this %s export has no data rows", export->name);
    if (blocks->count > 1)
        CF_TRY(number_segments(reading, blocks, error));
    CF_TRY(cf_table_join(blocks->tables, blocks->count, table, error));
    if (export->is_thermal) {
        cf_json_set(&reading->metadata, "instrument", json_string(export->name));
        cf_note_thermal_columns(reading, *table);
    }
    return CF_OK;
}

static const cf_export *recognise(cf_span text)
{
    static const cf_export *const exports[] = {&cf_netzsch_export,   &cf_universal_analysis_export,
                                               &cf_trios_export,     &cf_stare_export,
                                               &cf_pyris_export,     &cf_labview_export,
                                               &cf_tektronix_export, &cf_rigol_export,
                                               &cf_keysight_export,  &cf_nist_export};
    /* A format shows in its preamble, which a long run of numbers ends. */
    cf_span rest = text;
    cf_span line;
    for (size_t numbers = 0;
         numbers < 40 && rest.line < text.line + 2000 && cf_span_next_line(&rest, &line);)
        numbers = cf_line_starts_with_number(line) ? numbers + 1 : 0;
    text.end = rest.begin;
    for (size_t i = 0; i < CF_COUNT(exports); i++)
        if (exports[i]->recognises(text))
            return exports[i];
    return NULL;
}

/* Excel's first line "sep=;" */
static cf_text_hints take_separator_line(const cf_read_settings *settings, cf_span *text)
{
    cf_span rest = *text;
    cf_span line;
    if (!cf_span_next_line(&rest, &line) || cf_span_size(line) != 5 ||
        !cf_span_starts(line, "sep=") || !strchr(",;\t|", line.begin[4]))
        return (cf_text_hints){0};
    *text = rest;
    return settings->delimiter ? (cf_text_hints){0} : (cf_text_hints){.delimiter = line.begin[4]};
}

cf_status cf_read_text_file(cf_reading *reading, const char *bytes, size_t size, cf_table **table,
                            cf_error *error)
{
    cf_reading_guess(reading, "format", json_string("text"));
    cf_span text;
    CF_TRY(cf_decode(reading, bytes, size, &text, error));
    text = cf_text_chosen_lines(reading->settings, text);
    const cf_export *export = reading->settings->header_line ? NULL : recognise(text);
    if (reading->part && !(export && export->has_parts))
        return cf_refuse(error, reading->path, "give the file's name alone",
                         "this text file has no sheets or groups");
    if (!export) {
        cf_text_hints hints = take_separator_line(reading->settings, &text);
        return cf_text_read(reading, text, &hints, table, error);
    }
    cf_blocks blocks = {0};
    cf_status status = read_export(reading, export, text, &blocks, table, error);
    for (size_t i = 0; i < blocks.count; i++)
        cf_table_free(blocks.tables[i]);
    return status;
}
