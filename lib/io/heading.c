/* Telling names and units from titles above them and from data below. */
#include "io/layout.h"

#include "io/decode.h"
#include "io/times.h"
#include "table/spelling.h"

#include <string.h>

typedef struct tally {
    size_t numbers; /* in the columns that hold numbers */
    size_t texts;
    bool text_leads;   /* the first cell that is filled is such a text */
    bool near_numbers; /* one of those texts starts as a number does */
} tally;

static tally tally_of(const cf_profile *profile, const cf_sample_row *row)
{
    tally found = {0};
    bool first = true;
    for (size_t i = 0; i < row->record.count && i < profile->count; i++) {
        cf_cell_kind kind = row->kinds[i];
        if (profile->numeric[i] && kind == CF_CELL_TEXT) {
            found.texts++;
            found.text_leads |= first;
            found.near_numbers |= strchr("0123456789+-.<>~", row->record.cells[i].text[0]) != NULL;
        }
        found.numbers += profile->numeric[i] && (kind == CF_CELL_NUMBER || kind == CF_CELL_TIME);
        first &= kind == CF_CELL_EMPTY;
    }
    return found;
}

static bool is_spaced(const cf_profile *profile)
{
    return profile->sample->delimiter == CF_SPACES || profile->sample->delimiter == CF_WIDE_SPACES;
}

/* "T (K)" is one header, although a space divides it. */
static cf_record join_brackets(cf_arena *arena, const cf_record *record)
{
    cf_record joined = *record;
    joined.cells = CF_NEW(arena, cf_cell, record->count);
    if (!joined.cells)
        return *record;
    joined.count = 0;
    bool open = false;
    for (size_t i = 0; i < record->count; i++) {
        const char *text = record->cells[i].text;
        cf_cell *last = &joined.cells[joined.count ? joined.count - 1 : 0];
        bool continues = i > 0 && strlen(last->text) < 200 &&
                         (open || ((*text == '(' || *text == '[') && !strpbrk(last->text, "([")));
        if (continues) {
            last->text = cf_arena_printf(arena, "%s %s", last->text, text);
            last->right = record->cells[i].right;
        } else {
            joined.cells[joined.count++] = record->cells[i];
        }
        open = (open || strpbrk(text, "([")) && !strpbrk(text, ")]");
    }
    joined.width = joined.count;
    return joined;
}

/* One name may stand over both halves of "2024-01-31 12:00:00". It goes to the clock, which becomes
 * the time axis. The record is empty when the model has no such pair. */
static cf_record make_room_for_date(cf_arena *arena, cf_record names, const cf_record *model)
{
    size_t date = 0;
    while (date < names.count &&
           !(cf_is_time(model->cells[date].text) && cf_is_time(model->cells[date + 1].text)))
        date++;
    cf_cell *cells = date < names.count ? CF_NEW(arena, cf_cell, model->count) : NULL;
    if (!cells)
        return (cf_record){0};
    for (size_t i = 0; i < names.count; i++)
        cells[i + (i >= date)] = names.cells[i];
    cells[date].text = "date";
    names.cells = cells;
    names.count = names.width = model->count;
    return names;
}

/* A row of the heading, with one cell for each column. Between runs of spaces, names may hold
 * spaces and units may be left out; the record is empty when it cannot be made to fit. */
static cf_record heading_cells(cf_reading *reading, const cf_profile *profile,
                               const cf_sample_row *row)
{
    size_t count = profile->model->count;
    if (!is_spaced(profile))
        return row->record;
    cf_record joined = join_brackets(reading->arena, &row->record);
    if (joined.count == count || row->record.count == count)
        return joined.count == count ? joined : row->record;

    cf_splitter *splitter = cf_splitter_new(reading->arena, CF_WIDE_SPACES);
    cf_cell *cells = CF_NEW(reading->arena, cf_cell, count);
    cf_span line = row->record.text;
    cf_record wide;
    if (!splitter || !cells || !cf_splitter_next(splitter, &line, &wide))
        return (cf_record){0};
    if (wide.count == count)
        return wide;
    const size_t slack = 6;
    bool alone = wide.count == 1 && !strchr("([", wide.cells[0].text[0]);
    if (wide.count < count && !alone && cf_record_align(&wide, profile->model, slack, cells))
        return wide;
    /* R leaves its row names without a header. */
    if (row->record.count + 1 == count && cf_span_starts(row->line, "\""))
        return row->record;
    return joined.count + 1 == count ? make_room_for_date(reading->arena, joined, profile->model)
                                     : (cf_record){0};
}

static bool looks_like_unit(cf_arena *arena, const char *text)
{
    static const char *const others[] = {"a.u.",  "au",     "arb.", "counts", "px",
                                         "pixel", "pixels", "pH",   "dB",     "ppb",
                                         "barg",  "psig",   "slpm", "sccm",   NULL};
    text = cf_repair_symbols(arena, text);
    const char *unit = cf_header_unit(arena, text);
    return cf_name_is_among(unit, others) || strcmp(unit, text) != 0 || cf_unit_is_familiar(unit);
}

static bool has_repeats(const cf_record *cells)
{
    for (size_t i = 1; i < cells->width && i < 200; i++)
        for (size_t j = 0; j < i; j++)
            if (*cells->cells[i].text && strcmp(cells->cells[i].text, cells->cells[j].text) == 0)
                return true;
    return false;
}

static bool is_units(cf_reading *reading, const cf_profile *profile, const cf_sample_row *row)
{
    cf_record cells = heading_cells(reading, profile, row);
    size_t units = 0;
    size_t ones = 0; /* "1" is the unit of a pure number */
    size_t others = 0;
    for (size_t i = 0; i < cells.width; i++) {
        const char *text = cells.cells[i].text;
        if (strcmp(text, "1") == 0)
            ones++;
        else if (cf_cell_classify(text, reading->settings) == CF_CELL_NUMBER)
            return false;
        else if (looks_like_unit(reading->arena, text))
            units++;
        else if (*text && i < profile->count && profile->numeric[i])
            others++;
    }
    bool is_data = tally_of(profile, row).texts == 0 && (row->numbers > 0 || row->texts > 0);
    return units > 0 && (ones ? others == 0 : units >= others) &&
           (!is_data || (is_spaced(profile) && !ones));
}

/* A line such as "Operator,Lee" or "Rig:,B" has the shape of a header of two columns. */
static bool is_setting(const cf_record *cells)
{
    static const char *const keys[] = {"operator",   "user",    "author", "project", "title",
                                       "instrument", "comment", "file",   NULL};
    const char *key = cells->width == 2 ? cells->cells[0].text : "";
    return *key && (strchr(":=", key[strlen(key) - 1]) || cf_name_is_among(key, keys));
}

static bool may_be_names(cf_reading *reading, const cf_profile *profile, const cf_sample_row *row)
{
    if (row->texts == 0 || row->record.fault != CF_RECORD_SOUND)
        return false;
    cf_record cells = heading_cells(reading, profile, row);
    if (row->comment && cells.width != profile->model->width &&
        cells.count != profile->model->count)
        return false;
    size_t words = 0;
    for (size_t i = 0; i < cells.width && i < profile->count; i++)
        words += profile->numeric[i] && *cells.cells[i].text &&
                 cf_cell_classify(cells.cells[i].text, reading->settings) != CF_CELL_NUMBER;
    bool is_title = cells.width == 1 && profile->model->width > 1;
    bool is_data = !is_spaced(profile) && tally_of(profile, row).texts == 0;
    return !is_title && !is_setting(&cells) && !is_data && 2 * words >= profile->numeric_count;
}

static bool adjoins(const cf_sample_row *upper, const cf_sample_row *lower)
{
    return lower->line.begin - upper->line.end <= 2 ||
           cf_line_is_rule((cf_span){upper->line.end + 1, lower->line.begin - 1, 0});
}

/* The first of the rows of words that stand together and end at `last`. */
static size_t block_start(const cf_profile *profile, size_t last)
{
    const cf_sample_row *rows = profile->sample->rows;
    size_t first = last;
    for (; first > 0 && last - first + 1 < CF_HEADER_ROWS; first--) {
        const cf_sample_row *above = &rows[first - 1];
        bool is_title = above->record.width == 1 && profile->model->width > 1;
        bool is_data = cf_sample_row_is_data(above) && above->texts <= above->numbers;
        if (is_title || is_data || !adjoins(above, &rows[first]))
            break;
    }
    return first;
}

/* Names do not repeat or leave gaps under a row that does neither. */
static bool outranks(const cf_profile *profile, const cf_record *upper, const cf_record *lower)
{
    return !is_spaced(profile) && upper->filled > 2 && upper->filled == upper->width &&
           !has_repeats(upper) && (has_repeats(lower) || lower->filled < upper->filled);
}

static bool heads_groups(const cf_profile *profile, const cf_record *upper, const cf_record *lower)
{
    return !is_spaced(profile) && upper->filled < lower->filled &&
           upper->filled + 1 < profile->model->width;
}

/* Of rows that could all be names, the last is, unless one of them is units. */
static void choose_in_block(cf_reading *reading, const cf_profile *profile, size_t last,
                            cf_heading *heading)
{
    const cf_sample_row *rows = profile->sample->rows;
    size_t first = block_start(profile, last);
    size_t names = last;
    for (size_t i = last; i > first; i--) {
        const cf_sample_row *upper = &rows[i - 1];
        const cf_sample_row *lower = &rows[i];
        if (!may_be_names(reading, profile, upper) || (upper->comment && !lower->comment))
            continue;
        bool units = is_units(reading, profile, lower) &&
                     !heads_groups(profile, &upper->record, &lower->record);
        if (units || (names == i && outranks(profile, &upper->record, &lower->record))) {
            names = i - 1;
            heading->units = lower;
        }
        if (units)
            break;
    }
    heading->names = &rows[names];
    heading->first_row = names;
    heading->first_data = last + 1;
    if (names > first && !rows[names - 1].comment && !is_spaced(profile))
        heading->groups = &rows[names - 1];
}

/* Looks up from a row of data, past section labels, comments and rows that hold no number. */
static bool find_above(cf_reading *reading, const cf_profile *profile, size_t data,
                       cf_heading *heading)
{
    const cf_sample_row *rows = profile->sample->rows;
    for (int comments_too = 0; comments_too < 2; comments_too++) {
        size_t labels = 0;
        for (size_t i = data; i-- > 0 && labels < 3 && !cf_sample_row_is_data(&rows[i]);) {
            if (rows[i].comment != comments_too)
                continue;
            bool is_last = may_be_names(reading, profile, &rows[i]) ||
                           (i > 0 && is_units(reading, profile, &rows[i]) &&
                            may_be_names(reading, profile, &rows[i - 1]));
            if (is_last) {
                choose_in_block(reading, profile, i, heading);
                return true;
            }
            labels += rows[i].comment || tally_of(profile, &rows[i]).texts > 0;
        }
    }
    return false;
}

static bool fits(const cf_profile *profile, const cf_sample_row *row)
{
    tally found = tally_of(profile, row);
    return cf_sample_row_is_data(row) && found.numbers > 0 && !found.text_leads &&
           found.numbers >= found.texts;
}

static bool fits_fully(const cf_profile *profile, const cf_sample_row *row)
{
    tally found = tally_of(profile, row);
    return fits(profile, row) && found.texts == 0 && 2 * found.numbers > profile->numeric_count &&
           row->record.count >= profile->sample->usual_count && row->record.width <= profile->count;
}

/* A header in which some names are numbers: "T,100,200,300". */
static bool is_numbered_header(cf_reading *reading, const cf_profile *profile,
                               const cf_sample_row *row)
{
    tally found = tally_of(profile, row);
    cf_record cells = heading_cells(reading, profile, row);
    bool has_words = found.texts > 0 && (!found.near_numbers || found.texts > found.numbers);
    return !row->comment && has_words && cells.width >= profile->model->width;
}

/* Tries the run that starts at `begin`. The heading always gets its first row of data. */
static bool find_for_run(cf_reading *reading, const cf_profile *profile, size_t begin,
                         cf_heading *heading)
{
    const cf_sample *sample = profile->sample;
    const cf_sample_row *rows = sample->rows;
    size_t data = begin;
    while (data + 1 < sample->run_end && !fits(profile, &rows[data]))
        data++;
    if (data == begin && data + 1 < sample->run_end &&
        is_numbered_header(reading, profile, &rows[data]))
        data++;
    *heading = (cf_heading){.first_row = data, .first_data = data};
    bool numbered = data > begin && is_numbered_header(reading, profile, &rows[data - 1]);
    if (numbered && data > 1 && is_units(reading, profile, &rows[data - 1]) &&
        may_be_names(reading, profile, &rows[data - 2])) {
        choose_in_block(reading, profile, data - 1, heading);
        return true;
    }
    /* Under a header, a first row with a bad cell is damaged data, and so are a few more. */
    size_t most_misfits = numbered ? 1 : 3;
    bool mostly_words = numbered && rows[data - 1].texts > rows[data - 1].numbers &&
                        tally_of(profile, &rows[data - 1]).texts > 1;
    if (!mostly_words && data - begin <= most_misfits &&
        find_above(reading, profile, begin, heading))
        return true;
    if (numbered)
        *heading =
            (cf_heading){.names = &rows[data - 1], .first_row = data - 1, .first_data = data};
    if (!numbered && data > begin && tally_of(profile, &rows[data - 1]).near_numbers)
        *heading = (cf_heading){.first_row = data - 1, .first_data = data - 1};
    return numbered;
}

/* The table may start before its best run: section labels and repeated headers divide runs. */
static cf_heading guess_heading(cf_reading *reading, const cf_profile *profile)
{
    const cf_sample *sample = profile->sample;
    cf_heading earliest = {.first_data = SIZE_MAX};
    size_t begin = SIZE_MAX;
    size_t tried = SIZE_MAX;
    for (size_t i = 0; i < sample->run_end; i++) {
        const cf_sample_row *row = &sample->rows[i];
        if (cf_sample_row_is_words(row))
            begin = SIZE_MAX;
        if (begin == SIZE_MAX && cf_sample_row_is_data(row))
            begin = i;
        if (begin == SIZE_MAX || begin == tried ||
            (begin < sample->run_begin && !fits_fully(profile, row)))
            continue;
        tried = begin;
        cf_heading heading;
        if (find_for_run(reading, profile, begin, &heading))
            return heading;
        if (earliest.first_data == SIZE_MAX)
            earliest = heading;
    }
    return earliest;
}

static size_t row_at_line(const cf_sample *sample, size_t line)
{
    size_t i = 0;
    while (i < sample->count && sample->rows[i].line.line < line)
        i++;
    return i;
}

cf_heading cf_heading_find(cf_reading *reading, const cf_profile *profile, bool is_elsewhere)
{
    const cf_read_settings *settings = reading->settings;
    const cf_sample *sample = profile->sample;
    cf_heading heading = {0};
    if (is_elsewhere)
        return heading;
    if (settings->header_line && settings->header_line != CF_NO_LINE) {
        heading = (cf_heading){.names = sample->rows, .first_data = 1};
        if (sample->count > 1 && !settings->units_line &&
            is_units(reading, profile, &sample->rows[1]))
            heading.units = &sample->rows[heading.first_data++];
    } else if (!settings->header_line) {
        heading = guess_heading(reading, profile);
    }
    if (settings->units_line == CF_NO_LINE && heading.units) {
        heading.first_data = (size_t)(heading.units - sample->rows);
        heading.units = NULL;
    }
    size_t units = row_at_line(sample, settings->units_line);
    if (settings->units_line && units < sample->count) {
        heading.units = &sample->rows[units];
        if (heading.names == heading.units && !settings->header_line) {
            heading.names = units > 0 ? heading.units - 1 : NULL;
            heading.groups = NULL;
            heading.first_row -= units > 0;
        }
        heading.first_data = units < heading.first_data ? heading.first_data : units + 1;
    }
    return heading;
}

static const char *cell_text(cf_arena *arena, const cf_record *record, size_t index)
{
    if (index >= record->count)
        return "";
    return cf_repair_symbols(arena, cf_cell_unguard(record->cells[index].text));
}

/* Where names repeat or are missing, the row above tells them apart: "Run 1" over "T", "p". */
static void prefix_groups(cf_arena *arena, const cf_record *groups, const cf_record *names,
                          cf_layout *layout)
{
    bool repeats = has_repeats(names) && groups->filled > 1;
    const char *group = "";
    for (size_t i = 0; i < layout->field_count; i++) {
        cf_field *field = &layout->fields[i];
        const char *above = cell_text(arena, groups, i);
        group = *above ? above : group;
        if (!*field->name && *above)
            cf_header_split(arena, above, &field->name, &field->unit);
        else if (repeats && *field->name && *group)
            field->name = cf_arena_printf(arena, "%s %s", group, field->name);
    }
}

static void name_field(cf_arena *arena, const char *header, const char *unit_cell, cf_field *field)
{
    cf_header_split(arena, header, &field->name, &field->unit);
    if (!*unit_cell)
        return;
    const char *unit = cf_header_unit(arena, unit_cell);
    if (*field->unit && !*unit && cf_unit_is_familiar(field->unit))
        return;
    if (*field->unit && strcmp(field->unit, unit) != 0 && !cf_unit_is_familiar(field->unit))
        field->name = header;
    field->unit = unit;
}

void cf_heading_name_fields(cf_reading *reading, const cf_profile *profile,
                            const cf_heading *heading, const cf_text_hints *hints,
                            cf_layout *layout)
{
    cf_arena *arena = reading->arena;
    cf_record names =
        heading->names ? heading_cells(reading, profile, heading->names) : (cf_record){0};
    cf_record units =
        heading->units ? heading_cells(reading, profile, heading->units) : (cf_record){0};
    /* R writes no header over its row names, which it quotes. */
    size_t shift = names.count + 1 == layout->usual_count && names.count > 0 &&
                   cf_span_starts(profile->model->text, "\"") && cf_span_starts(names.text, "\"");
    size_t count = hints->headers ? hints->header_count : names.count + shift;
    if (count == 0) {
        const cf_sample *sample = profile->sample;
        count = heading->first_data < sample->count ? sample->rows[heading->first_data].record.count
                                                    : 0;
        count = count > layout->usual_count ? count : layout->usual_count;
    }
    layout->fields = CF_NEW(arena, cf_field, count);
    if (!layout->fields)
        return;
    layout->field_count = count;
    for (size_t i = 0; i < count; i++) {
        const char *header = hints->headers ? cf_repair_symbols(arena, hints->headers[i])
                                            : cell_text(arena, &names, i - shift);
        name_field(arena, header, cell_text(arena, &units, i), &layout->fields[i]);
    }
    if (heading->groups && !shift)
        prefix_groups(arena, &heading->groups->record, &names, layout);
    layout->named_count = count;
    for (size_t i = 0; i < count; i++)
        if (*layout->fields[i].name)
            layout->named_count = i + 1;
}
