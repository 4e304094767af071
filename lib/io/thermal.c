/* The text exports of thermal analysers. */
#include "io/exports.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static void note_sample(cf_reading *reading, const char *name)
{
    if (*name)
        cf_json_set(&reading->metadata, "sample", cf_json_string(name));
}

/* "12.492 mg"; a bare number is in milligrams. */
static void note_mass(cf_reading *reading, const char *text)
{
    const char *unit;
    double mass = cf_setting_number(text, &unit);
    double scale = !*unit || strcmp(unit, "mg") == 0 ? 1 : strcmp(unit, "g") == 0 ? 1000 : NAN;
    if (mass * scale > 0)
        cf_json_set(&reading->metadata, "sample_mass_mg", cf_json_number(mass * scale));
}

static const char *const mass_units[] = {"mg", "g", "µg", "ug", "%", NULL};

/* The first name that a column with a fitting unit has; a weight in mg goes before one in %. */
static const cf_column *find_role(const cf_table *table, const char *const *names,
                                  const char *const *units)
{
    for (; *names; names++)
        for (const char *const *unit = units; *unit; unit++)
            for (size_t c = 0; c < table->column_count; c++)
                if (cf_names_agree(table->columns[c]->name, *names, true) &&
                    strcmp(table->columns[c]->unit, *unit) == 0)
                    return table->columns[c];
    return NULL;
}

static const cf_column *find_time(const cf_table *table)
{
    return find_role(table, (const char *const[]){"time", "t", "zeit", NULL},
                     (const char *const[]){"min", "s", "sec", "h", NULL});
}

static void note_column(cf_reading *reading, const char *key, const cf_column *column)
{
    if (column)
        cf_json_set(&reading->metadata, key, cf_json_string(column->name));
}

void cf_note_thermal_columns(cf_reading *reading, const cf_table *table)
{
    static const char *const temperatures[] = {"sample temperature", "Ts", "temperature", "temp.",
                                               NULL};
    static const char *const masses[] = {"weight", "unsubtracted weight", "mass", "masse", NULL};
    note_column(reading, "time_column", find_time(table));
    note_column(reading, "temperature_column",
                find_role(table, temperatures, (const char *const[]){"°C", "K", "C", "°F", NULL}));
    const cf_column *mass = find_role(table, masses, mass_units);
    const cf_column *second = find_role(table, (const char *const[]){"weight_2", NULL}, mass_units);
    note_column(reading, "mass_column",
                mass && second && strcmp(mass->unit, "%") == 0 ? second : mass);
}

/* NETZSCH Proteus: "#KEY:value" lines, then "##Temp./°C;Time/min;Mass/%" and the rows. */

static bool is_netzsch(cf_span head)
{
    return cf_span_has_line(head, "#EXPORTTYPE") || cf_span_has_line(head, "#FORMAT:NETZSCH") ||
           cf_span_has_line(head, "##Temp.");
}

static cf_status read_netzsch(cf_reading *reading, cf_span text, cf_blocks *blocks, cf_error *error)
{
    cf_span head = cf_span_take_until(&text, "##");
    note_sample(reading, cf_setting(reading->arena, head, "#SAMPLE"));
    note_mass(reading, cf_setting(reading->arena, head, "#SAMPLE MASS /mg"));
    for (cf_span header; cf_span_find_line(&text, "##", &header);) {
        cf_span rows = cf_span_take_until(&text, "##");
        cf_span block = {header.begin + (cf_span_starts(header, "##") ? 2 : 0), rows.end,
                         header.line};
        if (cf_span_has_rows(rows))
            CF_TRY(cf_blocks_read(reading, block, &(cf_text_hints){0}, blocks, error));
    }
    return CF_OK;
}

const cf_export cf_netzsch_export = {"NETZSCH", is_netzsch, read_netzsch, .is_thermal = true};

/* TA Universal Analysis: "Sig1 Time (min)" lines name the columns, and rows follow StartOfData. */

static bool is_universal_analysis(cf_span head)
{
    return cf_span_has_line(head, "StartOfData") && cf_span_has_line(head, "Sig1");
}

/* A negative time marks an event, such as a change of gas, and is no measurement. */
static bool is_marker(const cf_table *table, const cf_column *time, size_t row)
{
    if (time && time->values[row] < 0)
        return true;
    double first = table->columns[0]->values[row];
    bool zeros = table->column_count > 2;
    for (size_t c = 2; c < table->column_count; c++)
        zeros &= table->columns[c]->values[row] == 0;
    return zeros && first < 0 && first == trunc(first);
}

static cf_status drop_markers(cf_reading *reading, cf_table *table, cf_error *error)
{
    bool *keep = CF_NEW(reading->arena, bool, table->rows);
    if (!keep)
        return cf_no_memory(error);
    const cf_column *time = find_time(table);
    size_t rows = table->rows;
    for (size_t row = 0; row < rows; row++)
        keep[row] = !is_marker(table, time, row);
    cf_table_keep(table, keep);
    cf_reading_guess(reading, "marker_rows", json_integer((json_int_t)(rows - table->rows)));
    return table->rows ? CF_OK
                       : cf_refuse(error, reading->path, NULL, "every row is an event marker");
}

static cf_status read_universal_analysis(cf_reading *reading, cf_span text, cf_blocks *blocks,
                                         cf_error *error)
{
    cf_arena *arena = reading->arena;
    cf_span head = cf_span_take_until(&text, "StartOfData");
    cf_span line;
    cf_span_next_line(&text, &line);
    note_sample(reading, cf_setting(arena, head, "Sample"));
    note_mass(reading, cf_setting(arena, head, "Size"));
    const char *headers[64];
    cf_text_hints hints = {.headers = headers};
    for (; hints.header_count < CF_COUNT(headers); hints.header_count++) {
        const char *header =
            cf_setting(arena, head, cf_arena_printf(arena, "Sig%zu", hints.header_count + 1));
        if (!*header)
            break;
        headers[hints.header_count] = header;
    }
    if (!cf_span_has_rows(text) || hints.header_count == 0)
        return CF_OK;
    CF_TRY(cf_blocks_read(reading, text, &hints, blocks, error));
    return drop_markers(reading, blocks->tables[0], error);
}

const cf_export cf_universal_analysis_export = {"TA Universal Analysis", is_universal_analysis,
                                                read_universal_analysis, .is_thermal = true};

/* TA TRIOS: each "[step]" has a title, names, units and rows. */

static bool is_trios(cf_span head)
{
    return cf_span_has_line(head, "[step]");
}

static cf_status read_trios(cf_reading *reading, cf_span text, cf_blocks *blocks, cf_error *error)
{
    cf_span head = cf_span_take_until(&text, "[step]");
    note_sample(reading, cf_setting(reading->arena, head, "Sample name"));
    note_mass(reading, cf_setting(reading->arena, head, "Sample mass"));
    for (cf_span line; cf_span_find_line(&text, "[step]", &line);) {
        cf_span step = cf_span_take_until(&text, "[step]");
        if (cf_span_has_rows(step))
            CF_TRY(cf_blocks_read(reading, step, &(cf_text_hints){0}, blocks, error));
    }
    return CF_OK;
}

const cf_export cf_trios_export = {"TA TRIOS", is_trios, read_trios, .is_thermal = true};

/* Mettler STARe: for each curve "Curve Name:", "Curve Values:" with a table, then results. */

static const char *stare_key(cf_span text)
{
    return cf_span_has(text, "Kurvenwerte:") ? "Kurvenwerte:" : "Curve Values:";
}

static bool is_stare(cf_span head)
{
    return cf_span_has_line(head, stare_key(head));
}

/* The table ends at the next caption or rule. */
static cf_span take_curve(cf_span *text)
{
    cf_span curve = *text;
    cf_span line;
    for (cf_span rest = *text; cf_span_next_line(&rest, &line); *text = rest) {
        line = cf_span_trim(line);
        if (cf_span_starts(line, "____") || (line.begin < line.end && line.end[-1] == ':'))
            break;
    }
    curve.end = text->begin;
    return curve;
}

static cf_span last_filled_line(cf_span text)
{
    cf_span last = {text.begin, text.begin, text.line};
    for (cf_span line; cf_span_next_line(&text, &line);)
        last = cf_span_size(cf_span_trim(line)) ? cf_span_trim(line) : last;
    return last;
}

static cf_column *curve_values(const cf_table *curve)
{
    static const char *const names[] = {"value", "y value", "wert", "y-wert", NULL};
    size_t c = 0;
    while (c + 1 < curve->column_count && !cf_name_is_among(curve->columns[c]->name, names))
        c++;
    return curve->columns[c];
}

static bool shares_rows(const cf_table *curve, const cf_table *other)
{
    size_t shared = 0;
    for (size_t c = 0; c < other->column_count && curve->rows == other->rows; c++) {
        const cf_column *column = other->columns[c];
        const cf_column *same = cf_table_find(curve, column->name);
        if (column == curve_values(other) || !same)
            continue;
        for (size_t row = 0; row < curve->rows; row++)
            if (same->values[row] != column->values[row])
                return false;
        shared++;
    }
    return shared > 0;
}

/* The curve that FILE:N names, or else the first that is a weight. */
static cf_status choose_curve(const cf_reading *reading, const cf_blocks *curves, size_t *chosen,
                              cf_error *error)
{
    if (reading->part) {
        *chosen = strtoul(reading->part, NULL, 10) - 1;
        return *chosen < curves->count
                   ? CF_OK
                   : cf_refuse(error, reading->path, NULL, "the curves are numbered from 1 to %zu",
                               curves->count);
    }
    *chosen = 0;
    for (size_t i = curves->count; i-- > 0;)
        if (cf_name_is_among(curve_values(curves->tables[i])->unit, mass_units))
            *chosen = i;
    return CF_OK;
}

static void add_curve(cf_table *table, const cf_column *values, const char *name)
{
    cf_column *added = cf_table_add_numbers(table, name, values->unit, values->values);
    for (size_t i = 0; added && i < values->damage_count; i++)
        cf_column_copy_damage(table, added, values->damage[i].row, &values->damage[i]);
}

/* Curves of one measurement become columns of the chosen curve's table. */
static cf_status merge_curves(cf_reading *reading, cf_blocks *curves, const char *const *names,
                              cf_error *error)
{
    size_t chosen;
    CF_TRY(choose_curve(reading, curves, &chosen, error));
    cf_table *table = curves->tables[chosen];
    cf_column *own = curve_values(table);
    for (size_t i = 0; i < curves->count; i++) {
        const cf_column *values = curve_values(curves->tables[i]);
        if (i == chosen)
            continue;
        if (values->type == CF_COLUMN_NUMBER && shares_rows(table, curves->tables[i]))
            add_curve(table, values, names[i]);
        else if (!reading->part)
            cf_warning_add(&reading->warnings, "other-tables",
                           "%s: curve %zu was read, and curve %zu (%s) has "
                           "other rows; '%s:%zu' reads that one",
                           reading->path, chosen + 1, i + 1, names[i], reading->path, i + 1);
    }
    own->name = cf_name_is_among(own->unit, mass_units)
                    ? "Weight"
                    : cf_arena_string(&table->arena, names[chosen]);
    cf_complete_names(table);
    cf_reading_guess(reading, "curves", json_integer((json_int_t)curves->count));
    for (size_t i = 0; i < curves->count; i++)
        if (i != chosen)
            cf_table_free(curves->tables[i]);
    curves->tables[0] = table;
    curves->count = 1;
    return cf_arena_check(&table->arena, error);
}

/* "Sample:" stands over "name, 12.8020 mg". */
static void note_stare_sample(cf_reading *reading, cf_span text)
{
    cf_span line;
    if (!cf_span_find_line(&text, "Sample:", &line) || !cf_span_next_line(&text, &line))
        return;
    const char *sample = cf_span_string(reading->arena, line);
    const char *comma = NULL;
    for (const char *at = sample; (at = strstr(at, ", ")) != NULL; at++)
        comma = at;
    if (!comma)
        return;
    note_sample(reading, cf_arena_slice(reading->arena, sample, (size_t)(comma - sample)));
    note_mass(reading, comma + 2);
}

static cf_status read_stare(cf_reading *reading, cf_span text, cf_blocks *curves, cf_error *error)
{
    const char *key = stare_key(text);
    const char **names = NULL;
    if (!reading->part)
        note_stare_sample(reading, text);
    for (;;) {
        cf_span name = last_filled_line(cf_span_take_until(&text, key));
        cf_span line;
        if (!cf_span_next_line(&text, &line))
            break;
        cf_span curve = take_curve(&text);
        if (!cf_span_has_rows(curve))
            continue;
        names = cf_arena_grow(reading->arena, names, curves->count, sizeof *names);
        if (!names)
            return cf_no_memory(error);
        /* A curve that an evaluation made has a sign and the sample's name, and no name of its own.
         */
        bool is_named =
            name.begin < name.end && !strchr("=\\!?$&][}{", *name.begin) && name.end[-1] != ':';
        names[curves->count] =
            is_named ? cf_span_string(reading->arena, name)
                     : cf_arena_printf(reading->arena, "Curve %zu", curves->count + 1);
        CF_TRY(cf_blocks_read(reading, curve, &(cf_text_hints){0}, curves, error));
    }
    return names ? merge_curves(reading, curves, names, error) : CF_OK;
}

const cf_export cf_stare_export = {"Mettler STARe", is_stare, read_stare, .is_thermal = true,
                                   .has_parts = true};

/* PerkinElmer Pyris: "1) TGA Isothermal" starts each stage, and the first has a header in two
 * lines, with no units. */

static bool is_stage(cf_span line)
{
    const char *at = line.begin;
    while (at < line.end && *at >= '0' && *at <= '9')
        at++;
    return at > line.begin && cf_span_starts((cf_span){at, line.end, 0}, ")");
}

/* Moves `text` to the header's first line. */
static bool find_pyris_header(cf_span *text)
{
    cf_span line;
    while (cf_span_next_line(text, &line)) {
        cf_span rest = *text;
        cf_span next;
        if (is_stage(line) && cf_span_next_line(&rest, &next) && cf_span_has(next, "\t") &&
            cf_span_has(next, "Time") && cf_span_has(next, "Sample"))
            return true;
    }
    return false;
}

/* Its CSV export is a plain table under the same names. */
static bool is_pyris(cf_span head)
{
    cf_span rest = head;
    cf_span first;
    return find_pyris_header(&head) ||
           (cf_span_next_line(&rest, &first) && cf_span_has(first, "Unsubtracted Weight"));
}

static void assume_pyris_units(cf_reading *reading, const cf_blocks *blocks)
{
    static const char *const units[][2] = {{"Time", "min"},          {"Weight", "mg"},
                                           {"Temperature", "°C"},    {"Gas Flow", "mL/min"},
                                           {"Purge Flow", "mL/min"}, {"Heat Flow", "mW"}};
    for (size_t b = 0; b < blocks->count; b++) {
        for (size_t c = 0; c < blocks->tables[b]->column_count; c++) {
            cf_column *column = blocks->tables[b]->columns[c];
            for (size_t i = 0; i < CF_COUNT(units) && !*column->unit; i++) {
                if (!strstr(column->name, units[i][0]))
                    continue;
                column->unit = units[i][1];
                cf_reading_guess(reading, "units",
                                 json_string("Pyris writes none; min, mg and °C are assumed"));
            }
        }
    }
}

static cf_text_hints take_pyris_header(cf_arena *arena, cf_span *text)
{
    cf_span line;
    cf_span_next_line(text, &line);
    cf_record upper = cf_split_line(arena, line, '\t');
    cf_record lower = {0};
    cf_span rest = *text;
    if (cf_span_next_line(&rest, &line) && !cf_line_starts_with_number(line)) {
        lower = cf_split_line(arena, line, '\t');
        *text = rest;
    }
    const char **headers = CF_NEW(arena, const char *, upper.count);
    for (size_t i = 0; headers && i < upper.count; i++)
        headers[i] = cf_arena_printf(arena, "%s %s", upper.cells[i].text,
                                     i < lower.count ? lower.cells[i].text : "");
    return (cf_text_hints){.delimiter = '\t', .headers = headers, .header_count = upper.count};
}

/* Takes the rows up to the next stage. Notes on calibration may follow the last, and the lines
 * of numbers among them are no rows. */
static cf_span take_stage(cf_span *text)
{
    cf_span stage = *text;
    for (cf_span line; cf_span_next_line(text, &line);) {
        bool starts_notes = !cf_line_starts_with_number(line) &&
                            (cf_span_has(line, "CALIBRATION") || cf_span_has(line, "Calibration"));
        if (starts_notes)
            text->begin = text->end;
        if (starts_notes || is_stage(line)) {
            stage.end = line.begin;
            break;
        }
    }
    return stage;
}

static cf_status read_pyris_stages(cf_reading *reading, cf_span text, cf_blocks *blocks,
                                   cf_error *error)
{
    cf_span head = text;
    if (!find_pyris_header(&text))
        return cf_blocks_read(reading, head, &(cf_text_hints){0}, blocks, error);
    head.end = text.begin;
    note_sample(reading, cf_setting(reading->arena, head, "Sample ID"));
    note_mass(reading, cf_setting(reading->arena, head, "Sample Weight"));
    cf_text_hints hints = take_pyris_header(reading->arena, &text);
    CF_TRY(cf_arena_check(reading->arena, error));
    while (text.begin < text.end) {
        cf_span stage = take_stage(&text);
        if (cf_span_has_rows(stage))
            CF_TRY(cf_blocks_read(reading, stage, &hints, blocks, error));
    }
    return CF_OK;
}

static cf_status read_pyris(cf_reading *reading, cf_span text, cf_blocks *blocks, cf_error *error)
{
    CF_TRY(read_pyris_stages(reading, text, blocks, error));
    assume_pyris_units(reading, blocks);
    return CF_OK;
}

const cf_export cf_pyris_export = {"PerkinElmer Pyris", is_pyris, read_pyris, .is_thermal = true};
