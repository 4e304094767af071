/* Any line that the fast path leaves: what it is, and what its cells hold. */
#include "io/body.h"

#include <math.h>
#include <string.h>

void cf_row_store_label(cf_body *body, size_t field, size_t slot, const char *text)
{
    double *value = &body->table->columns[field]->values[slot];
    *value = NAN;
    if (cf_cell_is_missing(text, true, body->reading->settings))
        return;
    text = cf_cell_unguard(text);
    *value = (double)cf_labels_add(&body->notes[field].labels, text, strlen(text));
}

static void damage(cf_body *body, size_t field, size_t slot, const char *text, const char *fault,
                   const char *advice)
{
    cf_table *table = body->table;
    const char *cause = cf_arena_printf(&table->arena, "'%.60s' %s", text, fault);
    cf_column_add_damage(table, table->columns[field], (cf_damage){slot, text, cause, advice});
}

static void damage_doubtful(cf_body *body, size_t field, size_t slot, const char *text,
                            const cf_numeral *numeral)
{
    if (numeral->group_marks > 1 && numeral->group_mark == '.')
        damage(body, field, slot, text,
               "is not a number: a spreadsheet seems to have taken its decimal point for a "
               "thousands mark, and the point's place is lost",
               "export the data again from the original file; if these are whole numbers, give "
               "--thousands point");
    else if (numeral->group_mark == '.')
        damage(body, field, slot, text, "is ambiguous: its point may mark decimals or thousands",
               "correct the cell, or give --decimal point or --thousands point");
    else
        damage(body, field, slot, text, "is ambiguous: its comma may mark decimals or thousands",
               "correct the cell, or give --decimal comma or --thousands comma");
}

/* False when the grouping is refused, and then the cell is marked as damaged. */
static bool accept_grouping(cf_body *body, size_t field, size_t slot, const char *text,
                            const cf_numeral *numeral)
{
    cf_field_notes *notes = &body->notes[field];
    char given = body->reading->settings->thousands;
    if (!numeral->group_mark || numeral->group_mark == given)
        return true;
    if (given) {
        damage(body, field, slot, text, "does not group its digits as --thousands says", NULL);
        return false;
    }
    bool many = numeral->group_marks > 1;
    if (numeral->has_decimal || !strchr(".,", numeral->group_mark) ||
        (many && numeral->group_mark == ',')) {
        notes->grouping_shown = true;
    } else if (body->layout->fields[field].refuses_grouping) {
        damage_doubtful(body, field, slot, text, numeral);
        return false;
    } else {
        notes->doubtful_line =
            notes->doubtful++ ? notes->doubtful_line : body->table->origins[slot].line;
        notes->many_points |= many;
    }
    cf_reading_guess(body->reading, "thousands", json_stringn(&numeral->group_mark, 1));
    return true;
}

/* A unit after a number must be the column's, or where that has none, the same in every cell. */
static bool accept_unit(cf_body *body, size_t field, size_t slot, const char *text,
                        const cf_numeral *numeral)
{
    cf_field_notes *notes = &body->notes[field];
    const char *unit = body->layout->fields[field].unit;
    if (!*numeral->unit)
        return true;
    if (!*unit && !notes->cell_unit)
        notes->cell_unit = cf_arena_string(body->reading->arena, numeral->unit);
    if (strcmp(numeral->unit, *unit ? unit : notes->cell_unit) == 0 &&
        !body->layout->fields[field].refuses_units) {
        notes->with_unit++;
        return true;
    }
    damage(body, field, slot, text, "has a unit that the rest of its column does not have",
           "write the whole column in one unit");
    return false;
}

static void store_number(cf_body *body, size_t field, size_t slot, const char *text)
{
    const cf_field *form = &body->layout->fields[field];
    cf_numeral numeral;
    if (cf_cell_number(text, form->decimal, form->unit, &numeral)) {
        if (accept_grouping(body, field, slot, text, &numeral) &&
            accept_unit(body, field, slot, text, &numeral))
            body->table->columns[field]->values[slot] = numeral.value;
    } else if (cf_cell_number(text, form->decimal == '.' ? ',' : '.', form->unit, &numeral)) {
        body->notes[field].contrary++;
        damage(body, field, slot, text,
               form->decimal == '.' ? "is not a number where the decimal mark is a point"
                                    : "is not a number where the decimal mark is a comma",
               "correct the cell, or give --decimal");
    } else if (!cf_cell_is_missing(text, false, body->reading->settings)) {
        damage(body, field, slot, cf_cell_unguard(text), "is not a number", NULL);
    }
}

static void store_cells(cf_body *body, const cf_record *record, size_t slot, cf_line_state state)
{
    for (size_t i = 0; i < body->layout->field_count; i++) {
        const char *text = i < record->count ? record->cells[i].text : "";
        body->table->columns[i]->values[slot] = NAN;
        if (body->layout->fields[i].is_text)
            cf_row_store_label(body, i, slot, text);
        else if (*text && state == CF_LINE_WORDS && body->numeric_count > 1)
            damage(body, i, slot, text, "is not a number, nor is any other cell of its line",
                   "if another table starts here, choose one with --last-line or --header-line; "
                   "otherwise correct the line");
        else if (*text)
            store_number(body, i, slot, text);
    }
}

typedef struct content {
    size_t numbers; /* in the fields that hold numbers */
    size_t texts;
    const char *leading_text; /* the first cell that is filled, when it is one of those texts */
    size_t spare_numbers;     /* after the last column */
    size_t spare_texts;
} content;

static content content_of(const cf_body *body, const cf_record *record)
{
    const cf_layout *layout = body->layout;
    /* A cell pushed under a trailing separator of the header belongs to no column. */
    size_t columns = record->count > layout->field_count && record->count > layout->usual_count
                         ? layout->named_count
                         : layout->field_count;
    content found = {0};
    bool first = true;
    for (size_t i = 0; i < record->width; i++) {
        const char *text = record->cells[i].text;
        if (*text && (i >= columns || !layout->fields[i].is_text)) {
            cf_cell_kind kind = cf_cell_classify(text, body->reading->settings);
            bool is_text = kind == CF_CELL_TEXT || kind == CF_CELL_TIME;
            *(i < columns ? &found.numbers : &found.spare_numbers) += kind == CF_CELL_NUMBER;
            *(i < columns ? &found.texts : &found.spare_texts) += is_text;
            if (first && is_text && i < columns)
                found.leading_text = text;
        }
        first &= !*text;
    }
    return found;
}

static bool repeats_header(const cf_layout *layout, cf_span line)
{
    line = cf_span_trim(line);
    for (size_t i = 0; i < layout->header_line_count; i++)
        if (cf_span_size(line) == cf_span_size(layout->header_lines[i]) &&
            memcmp(line.begin, layout->header_lines[i].begin, cf_span_size(line)) == 0)
            return true;
    return false;
}

static bool lacks_numbers(const cf_layout *layout, size_t from)
{
    for (size_t i = from; i < layout->model.width && i < layout->field_count; i++)
        if (!layout->fields[i].is_text)
            return true;
    return false;
}

static cf_line_state judge_row(cf_body *body, cf_record *record, content found)
{
    const cf_layout *layout = body->layout;
    bool spaced = layout->delimiter == CF_SPACES || layout->delimiter == CF_WIDE_SPACES;
    if (record->fault == CF_RECORD_OPEN_QUOTE)
        return CF_LINE_OPEN_QUOTE;
    if (found.spare_numbers > 0)
        return CF_LINE_LONG;
    if (spaced && record->count < layout->usual_count)
        return cf_span_has(layout->model.text, "  ") &&
                       cf_record_align(record, &layout->model, 0, body->aligned)
                   ? CF_LINE_ALIGNED
                   : CF_LINE_UNALIGNED;
    if (found.numbers == 0 && found.texts > 0 && (found.leading_text || found.texts > 1))
        return CF_LINE_WORDS;
    if (found.leading_text)
        return CF_LINE_SUSPECT;
    if (found.spare_texts > 0)
        return CF_LINE_NOTED;
    bool longer = record->count > layout->usual_count && record->width > layout->model.width &&
                  record->width <= layout->field_count &&
                  !layout->fields[record->width - 1].is_text;
    if (longer || lacks_numbers(layout, record->count))
        return CF_LINE_RAGGED;
    return 2 * found.numbers >= body->numeric_count && found.numbers > 0 ? CF_LINE_FULL
                                                                         : CF_LINE_SPARSE;
}

/* A text alone on its line is a section's title, unless it is the label of a row with no values. */
static bool is_lone_title(const cf_body *body, const cf_record *record)
{
    const cf_layout *layout = body->layout;
    const char *text = record->cells[0].text;
    if (record->width != 1 || layout->model.width < 2 ||
        cf_cell_classify(text, body->reading->settings) != CF_CELL_TEXT)
        return false;
    return !layout->fields[0].is_text || record->count != layout->usual_count ||
           strpbrk(text, " :");
}

static cf_line_state judge_record(cf_body *body, cf_record *record)
{
    const cf_layout *layout = body->layout;
    if (record->filled == 0 || cf_line_is_rule(record->text))
        return CF_LINE_BLANK;
    if (repeats_header(layout, record->text))
        return CF_LINE_HEADER;
    content found = content_of(body, record);
    /* Digits and marks alone, as in "3;4", are a row that went wrong. */
    if (found.leading_text &&
        !found.leading_text[strspn(found.leading_text, "0123456789.,;+-eE \t")] &&
        strpbrk(found.leading_text, "0123456789"))
        return record->count < layout->usual_count && record->width == 1
                   ? CF_LINE_UNDIVIDED
                   : judge_row(body, record, found);

    bool prose = found.leading_text && record->count != layout->usual_count &&
                 found.texts + found.spare_texts >= found.numbers + found.spare_numbers;
    bool only_words = found.numbers + found.spare_numbers == 0 && found.texts > 0 &&
                      record->count != layout->usual_count;
    if ((found.numbers == 0 && is_lone_title(body, record)) || prose || only_words ||
        (found.leading_text && cf_cell_names_summary(found.leading_text)))
        return CF_LINE_LABEL;
    return judge_row(body, record, found);
}

static cf_line_state judge_comment(cf_body *body, cf_span remark)
{
    cf_record record;
    if (!cf_splitter_next(body->splitter, &remark, &record) ||
        record.count != body->layout->usual_count)
        return CF_LINE_COMMENT;
    content found = content_of(body, &record);
    return found.numbers > found.texts ? CF_LINE_DISABLED : CF_LINE_COMMENT;
}

cf_status cf_row_read(cf_body *body, cf_span *text, cf_error *error)
{
    size_t slot = text->line - body->layout->body.line;
    cf_span rest = *text;
    cf_span line;
    if (!cf_span_next_line(&rest, &line))
        return CF_OK;
    size_t mark = cf_comment_mark(line, body->reading->settings);
    cf_line_state state = CF_LINE_BLANK;
    cf_record record = {0};
    if (mark) {
        state = judge_comment(body, (cf_span){line.begin + mark, line.end, line.line});
        *text = rest;
    } else {
        cf_splitter_next(body->splitter, text, &record);
        if (record.fault == CF_RECORD_TOO_LONG || record.fault == CF_RECORD_TOO_WIDE)
            return cf_record_refuse(body->reading, record.fault, line.line, error);
        state = judge_record(body, &record);
    }
    if (state <= CF_LINE_WORDS)
        store_cells(body, &record, slot, state);
    body->states[slot] = (unsigned char)state;
    return CF_OK;
}
