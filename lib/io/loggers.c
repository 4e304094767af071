/* LabVIEW measurement files, oscilloscope exports, and NIST's reference data sets. */
#include "io/exports.h"

#include <math.h>
#include <string.h>

/* LabVIEW: each segment may have a header of settings, with a cell for each column, and then has a
 * line of names that starts with X_Value. */

typedef struct labview_segment {
    cf_record units;
    cf_record dimensions;
    cf_record starts;
    cf_record steps;
} labview_segment;

static bool is_labview(cf_span head)
{
    return cf_span_starts(head, "LabVIEW Measurement");
}

static const char *cell_at(const cf_record *record, size_t index)
{
    return index < record->count ? record->cells[index].text : "";
}

/* Leaves the record alone when the header has no such line: an earlier segment's still holds. */
static void take_setting_row(cf_arena *arena, cf_span header, const char *key, char delimiter,
                             cf_record *record)
{
    cf_span line;
    if (cf_span_find_line(&header, key, &line))
        *record = cf_split_line(arena, line, delimiter);
}

static const char *labview_header(cf_arena *arena, const labview_segment *segment,
                                  const char *header, size_t index)
{
    if (strcmp(header, "X_Value") == 0)
        return strcmp(cell_at(&segment->dimensions, index + 1), "Time") == 0 ? "X_Value (s)"
                                                                             : header;
    const char *name;
    const char *own_unit;
    const char *unit = cell_at(&segment->units, index);
    cf_header_split(arena, header, &name, &own_unit);
    return !*unit || strcmp(unit, own_unit) == 0 ? header
                                                 : cf_arena_printf(arena, "%s [%s]", header, unit);
}

static void fill_axis(cf_column *axis, size_t rows, double start, double step)
{
    for (size_t row = 0; row < rows; row++)
        axis->values[row] = start + (double)row * step;
}

/* Without X columns, the axis is given by its start and step. */
static void finish_labview(cf_reading *reading, const labview_segment *segment, cf_table *table)
{
    const cf_column *last = table->columns[table->column_count - 1];
    if (table->column_count > 1 && strcmp(last->name, "Comment") == 0 &&
        cf_column_is_empty(last, table->rows))
        table->column_count--;
    if (!cf_column_is_empty(table->columns[0], table->rows) ||
        table->columns[0]->type != CF_COLUMN_NUMBER)
        return;
    double step = cf_setting_number(cell_at(&segment->steps, 1), NULL);
    fill_axis(table->columns[0], table->rows, cf_setting_number(cell_at(&segment->starts, 1), NULL),
              step);
    cf_reading_guess(reading, "X_Value", json_string("computed from X0 and Delta_X"));
    for (size_t i = 2; i < segment->steps.width; i++)
        if (*cell_at(&segment->steps, i) &&
            cf_setting_number(cell_at(&segment->steps, i), NULL) != step)
            cf_warning_add(&reading->warnings, "time-axis",
                           "%s: the channels have different steps, and "
                           "X_Value holds only for the first",
                           reading->path);
}

/* The rows end where the next segment's header starts, with the first line that starts with a word.
 */
static cf_span take_labview_rows(cf_span *text)
{
    cf_span after = *text;
    cf_span rows = cf_span_take_until(&after, "X_Value");
    cf_span line;
    for (cf_span rest = rows; after.begin < after.end && cf_span_next_line(&rest, &line);) {
        bool has_word =
            line.begin < line.end && (*line.begin | 0x20) >= 'a' && (*line.begin | 0x20) <= 'z';
        if (has_word && !cf_span_starts(line, "NaN") && !cf_span_starts(line, "Inf")) {
            rows.end = line.begin;
            after = (cf_span){line.begin, text->end, line.line};
            break;
        }
    }
    *text = after;
    return rows;
}

static cf_status read_labview(cf_reading *reading, cf_span text, cf_blocks *blocks, cf_error *error)
{
    cf_arena *arena = reading->arena;
    cf_span line;
    cf_span rest = text;
    cf_text_hints hints = {.delimiter = cf_span_starts(text, "LabVIEW Measurement,") ? ',' : '\t'};
    if (cf_span_find_line(&rest, "Decimal_Separator", &line) && hints.delimiter == '\t')
        hints.decimal = cf_span_has(line, ",") ? ',' : '.';
    labview_segment segment = {0};
    for (;;) {
        cf_span header = cf_span_take_until(&text, "X_Value");
        if (!cf_span_next_line(&text, &line))
            return CF_OK;
        take_setting_row(arena, header, "Y_Unit_Label", hints.delimiter, &segment.units);
        take_setting_row(arena, header, "X_Dimension", hints.delimiter, &segment.dimensions);
        take_setting_row(arena, header, "X0", hints.delimiter, &segment.starts);
        take_setting_row(arena, header, "Delta_X", hints.delimiter, &segment.steps);
        cf_record names = cf_split_line(arena, line, hints.delimiter);
        const char **headers = CF_NEW(arena, const char *, names.count);
        CF_TRY(cf_arena_check(arena, error));
        for (size_t i = 0; i < names.count; i++)
            headers[i] = labview_header(arena, &segment, names.cells[i].text, i);
        hints.headers = headers;
        hints.header_count = names.count;
        cf_span rows = take_labview_rows(&text);
        if (!cf_span_has_rows(rows))
            continue;
        CF_TRY(cf_blocks_read(reading, rows, &hints, blocks, error));
        finish_labview(reading, &segment, blocks->tables[blocks->count - 1]);
    }
}

const cf_export cf_labview_export = {.name = "LabVIEW", is_labview, read_labview};

/* Tektronix: each channel takes six columns: a setting, its value, its unit, time, signal, a gap.
 */

enum { TEKTRONIX_WIDTH = 6, TEKTRONIX_TIME = 3, TEKTRONIX_SIGNAL = 4, TEKTRONIX_SETTINGS = 24 };

static bool is_tektronix(cf_span head)
{
    cf_arena arena = {0};
    cf_span line;
    bool found = cf_span_next_line(&head, &line) && cf_span_has_line(line, "Record Length") &&
                 cf_split_line(&arena, line, ',').width > TEKTRONIX_SIGNAL;
    cf_arena_release(&arena);
    return found;
}

static const char *tektronix_setting(const cf_record *lines, size_t first, const char *key,
                                     const char *otherwise)
{
    for (size_t i = 0; i < TEKTRONIX_SETTINGS; i++)
        if (strcmp(cell_at(&lines[i], first), key) == 0 && *cell_at(&lines[i], first + 1))
            return cell_at(&lines[i], first + 1);
    return otherwise;
}

static cf_status read_tektronix(cf_reading *reading, cf_span text, cf_blocks *blocks,
                                cf_error *error)
{
    cf_arena *arena = reading->arena;
    cf_record lines[TEKTRONIX_SETTINGS] = {0};
    cf_span rest = text;
    cf_span line;
    for (size_t i = 0; i < TEKTRONIX_SETTINGS && cf_span_next_line(&rest, &line); i++)
        lines[i] = cf_split_line(arena, line, ',');
    size_t count = lines[0].count;
    const char **headers = CF_NEW(arena, const char *, count);
    CF_TRY(cf_arena_check(arena, error));
    for (size_t i = 0; i < count; i++) {
        size_t first = i - i % TEKTRONIX_WIDTH;
        headers[i] = "";
        if (i == first + TEKTRONIX_TIME)
            headers[i] = cf_arena_printf(arena, "Time (%s)",
                                         tektronix_setting(lines, first, "Horizontal Units", "s"));
        if (i == first + TEKTRONIX_SIGNAL)
            headers[i] = cf_arena_printf(arena, "%s (%s)",
                                         tektronix_setting(lines, first, "Source", "Signal"),
                                         tektronix_setting(lines, first, "Vertical Units", "V"));
    }
    for (size_t i = 0; i < TEKTRONIX_SETTINGS; i++)
        if (*cell_at(&lines[i], 0))
            cf_json_set(&reading->metadata, cell_at(&lines[i], 0),
                        cf_json_string(cell_at(&lines[i], 1)));
    cf_text_hints hints = {
        .delimiter = ',', .headers = headers, .header_count = count, .ignores_unnamed = true};
    return cf_blocks_read(reading, text, &hints, blocks, error);
}

const cf_export cf_tektronix_export = {.name = "Tektronix", is_tektronix, read_tektronix};

/* Two lines of a comma-separated header: names over units. */
static cf_status take_scope_header(cf_reading *reading, cf_span *text, cf_record *names,
                                   cf_record *units, const char ***headers, cf_error *error)
{
    cf_span line;
    *names =
        cf_span_next_line(text, &line) ? cf_split_line(reading->arena, line, ',') : (cf_record){0};
    *units =
        cf_span_next_line(text, &line) ? cf_split_line(reading->arena, line, ',') : (cf_record){0};
    *headers = CF_NEW(reading->arena, const char *, names->count + 1);
    CF_TRY(cf_arena_check(reading->arena, error));
    (*headers)[0] = "Time (s)";
    for (size_t i = 1; i < names->count; i++) {
        const char *name = names->cells[i].text;
        (*headers)[i] = !*name ? ""
                               : cf_arena_printf(reading->arena, "%s%s (%s)",
                                                 *name >= '0' && *name <= '9' ? "CH" : "", name,
                                                 cell_at(units, i));
    }
    return CF_OK;
}

/* Rigol: "X,CH1,Start,Increment" over "Sequence,Volt,-0.06,1e-4"; rows are numbered. */

static bool is_rigol(cf_span head)
{
    cf_span line;
    return cf_span_next_line(&head, &line) && cf_span_starts(line, "X,") &&
           cf_span_has(line, ",Start,Increment");
}

static cf_status read_rigol(cf_reading *reading, cf_span text, cf_blocks *blocks, cf_error *error)
{
    cf_record names;
    cf_record units;
    const char **headers;
    CF_TRY(take_scope_header(reading, &text, &names, &units, &headers, error));
    size_t count = 1;
    while (count < names.count && strcmp(names.cells[count].text, "Start") != 0)
        count++;
    cf_text_hints hints = {.delimiter = ',', .headers = headers, .header_count = count};
    CF_TRY(cf_blocks_read(reading, text, &hints, blocks, error));
    double start = cf_setting_number(cell_at(&units, count), NULL);
    double step = cf_setting_number(cell_at(&units, count + 1), NULL);
    cf_column *time = blocks->tables[0]->columns[0];
    for (size_t row = 0; time->type == CF_COLUMN_NUMBER && row < blocks->tables[0]->rows; row++)
        time->values[row] = start + time->values[row] * step;
    cf_reading_guess(reading, "Time", json_string("computed from Start and Increment"));
    return CF_OK;
}

const cf_export cf_rigol_export = {.name = "Rigol", is_rigol, read_rigol};

/* Keysight: "x-axis,1,2" over "second,Volt,Volt". */

static bool is_keysight(cf_span head)
{
    cf_span line;
    return cf_span_next_line(&head, &line) && cf_span_starts(line, "x-axis,") &&
           cf_span_starts(head, "second,");
}

static cf_status read_keysight(cf_reading *reading, cf_span text, cf_blocks *blocks,
                               cf_error *error)
{
    cf_record names;
    cf_record units;
    const char **headers;
    CF_TRY(take_scope_header(reading, &text, &names, &units, &headers, error));
    cf_text_hints hints = {.delimiter = ',', .headers = headers, .header_count = names.count};
    return cf_blocks_read(reading, text, &hints, blocks, error);
}

const cf_export cf_keysight_export = {.name = "Keysight", is_keysight, read_keysight};

/* NIST's Statistical Reference Datasets: the last line that starts with "Data:" names the columns.
 */

static bool is_nist(cf_span head)
{
    return cf_span_has(head, "Certified Values") && cf_span_has_line(head, "Dataset Name:") &&
           cf_span_has_line(head, "Data:");
}

static cf_status read_nist(cf_reading *reading, cf_span text, cf_blocks *blocks, cf_error *error)
{
    cf_span table = text;
    for (cf_span line; cf_span_find_line(&text, "Data:", &line);)
        table = (cf_span){cf_span_trim(line).begin + strlen("Data:"), text.end, line.line};
    return cf_blocks_read(reading, table, &(cf_text_hints){.delimiter = CF_SPACES, .decimal = '.'},
                          blocks, error);
}

const cf_export cf_nist_export = {.name = "NIST StRD", is_nist, read_nist};
