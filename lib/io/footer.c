/* Once every line is read: where the table ends, and what was left out of it. */
#include "io/body.h"

#include <math.h>
#include <string.h>

static cf_span line_at(const cf_body *body, size_t slot)
{
    cf_span rest = body->layout->body;
    cf_span line = {rest.end, rest.end, rest.line + slot};
    for (size_t i = 0; i <= slot && cf_span_next_line(&rest, &line); i++) {
    }
    return line;
}

/* "Sample mass" or "Note:" starts a footer; "12x" is a damaged number. */
static bool starts_with_caption(const cf_body *body, size_t slot)
{
    for (size_t i = 0; i < body->table->column_count; i++) {
        const cf_damage *damage = cf_column_damage_at(body->table->columns[i], slot);
        if (damage)
            return strpbrk(damage->text, " :=") && !strpbrk(damage->text, "0123456789");
    }
    return false;
}

/* After the last full row, the table goes on through whatever still looks like it. */
static size_t find_footer(const cf_body *body)
{
    size_t count = body->table->rows;
    size_t end = count;
    while (end > 0 && body->states[end - 1] != CF_LINE_FULL)
        end--;
    bool adjoins = true;
    for (size_t slot = end; slot < count; slot++) {
        cf_line_state state = body->states[slot];
        bool is_row = state >= CF_LINE_SPARSE && state <= CF_LINE_NOTED;
        bool is_faulty =
            state >= CF_LINE_LONG || (state == CF_LINE_SUSPECT && !starts_with_caption(body, slot));
        if (is_row || (is_faulty && adjoins) || (state == CF_LINE_CONTINUED && end == slot))
            end = slot + 1;
        else if (state == CF_LINE_BLANK || state == CF_LINE_COMMENT || state == CF_LINE_DISABLED)
            adjoins &= state != CF_LINE_BLANK;
        else if (end > 0)
            break;
    }
    return end;
}

static cf_status refuse_line(const cf_body *body, size_t slot, cf_error *error)
{
    cf_reading *reading = body->reading;
    const cf_layout *layout = body->layout;
    cf_span line = line_at(body, slot);
    if (body->states[slot] == CF_LINE_OPEN_QUOTE)
        return cf_record_refuse(reading, CF_RECORD_OPEN_QUOTE, line.line, error);
    const char *place = cf_reading_place(reading, line.line);
    cf_record record = {0};
    cf_splitter_next(body->splitter, &line, &record);
    if (body->states[slot] == CF_LINE_UNDIVIDED)
        return cf_refuse(error, place, "correct the row",
                         "'%.60s' is not a number, and not a row of %zu cells",
                         record.count ? record.cells[0].text : "", layout->usual_count);
    if (body->states[slot] == CF_LINE_UNALIGNED)
        return cf_refuse(
            error, place, "write NA for each missing value",
            "this row has %zu cell%s where the others have %zu, and spaces do not show "
            "which is missing",
            record.count, cf_plural(record.count), layout->usual_count);
    const char *advice =
        layout->delimiter == ','
            ? "a decimal comma, or a comma in a text, needs quotes around its cell; if the header "
              "was mistaken, give --header-line"
            : "correct the row; if the header was mistaken, give --header-line or --delimiter";
    return cf_refuse(error, place, advice, "this row has %zu cells, but the table has %zu column%s",
                     record.width, layout->named_count, cf_plural(layout->named_count));
}

/* A last line that is short and has no line end was cut off, perhaps within a number. */
static void drop_cut_line(cf_body *body)
{
    size_t count = body->table->rows;
    cf_line_state last = count > 0 ? body->states[count - 1] : CF_LINE_BLANK;
    bool is_short = last == CF_LINE_ALIGNED || last == CF_LINE_UNALIGNED ||
                    (last == CF_LINE_RAGGED &&
                     isnan(body->table->columns[body->layout->field_count - 1]->values[count - 1]));
    if (count < 2 || body->layout->body.end[-1] == '\n' ||
        body->states[count - 2] != CF_LINE_FULL || !is_short)
        return;
    body->states[count - 1] = CF_LINE_BLANK;
    cf_warning_add(&body->reading->warnings, "lines-skipped",
                   "%s: the last line is cut short, and was not read",
                   cf_reading_place(body->reading, body->layout->body.line + count - 1));
}

static void warn_of(const cf_body *body, const char *code, size_t count, size_t slot,
                    const char *what)
{
    cf_reading *reading = body->reading;
    if (count == 0)
        return;
    cf_span line = line_at(body, slot);
    cf_warning_add(&reading->warnings, code, "%s: %s ('%.60s'); %zu line%s in all",
                   cf_reading_place(reading, line.line), what, cf_span_string(reading->arena, line),
                   count, cf_plural(count));
}

static void note_count(cf_reading *reading, const char *key, size_t count)
{
    if (count > 0)
        cf_reading_guess(reading, key, json_integer((json_int_t)count));
}

static cf_status report_lines(const cf_body *body, size_t end, cf_error *error)
{
    size_t counts[CF_LINE_STATES] = {0};
    size_t firsts[CF_LINE_STATES] = {0};
    for (size_t slot = 0; slot < end; slot++) {
        cf_line_state state = body->states[slot];
        if (state >= CF_LINE_LONG)
            return refuse_line(body, slot, error);
        if (state != CF_LINE_FULL && counts[state]++ == 0)
            firsts[state] = slot;
    }
    static const struct {
        cf_line_state state;
        const char *code;
        const char *what;
    } reports[] = {
        {CF_LINE_LABEL, "lines-skipped", "a line among the rows is not data, and was not read"},
        {CF_LINE_DISABLED, "lines-skipped", "a row is marked as a comment, and was not read"},
        {CF_LINE_ALIGNED, "ragged-rows",
         "a row has blank cells, and the others were placed by their positions"},
        {CF_LINE_NOTED, "ragged-rows", "text after the last column was not read"},
        {CF_LINE_RAGGED, "ragged-rows",
         "a row has more or fewer cells than most, which were read from the left"},
    };
    for (size_t i = 0; i < CF_COUNT(reports); i++)
        warn_of(body, reports[i].code, counts[reports[i].state], firsts[reports[i].state],
                reports[i].what);
    note_count(body->reading, "comment_lines", counts[CF_LINE_COMMENT] + counts[CF_LINE_DISABLED]);
    note_count(body->reading, "repeated_header_lines", counts[CF_LINE_HEADER]);
    return CF_OK;
}

/* A footer of words alone is ordinary; one with numbers might have been wanted. */
static void report_footer(const cf_body *body, size_t end)
{
    size_t first = 0;
    size_t count = 0;
    bool has_digits = false;
    for (size_t slot = end; slot < body->table->rows; slot++)
        if (body->states[slot] != CF_LINE_BLANK && body->states[slot] != CF_LINE_COMMENT &&
            count++ == 0)
            first = slot;
    if (count == 0)
        return;
    cf_span line = line_at(body, first);
    for (const char *at = line.begin; at < body->layout->body.end && !has_digits; at++)
        has_digits = *at >= '0' && *at <= '9';
    note_count(body->reading, "footer_line", line.line);
    if (has_digits || (first == end && body->states[first] == CF_LINE_WORDS))
        warn_of(body, "lines-skipped", count, first,
                "the table ends above this line, and the rest was not read");
}

cf_status cf_body_close(cf_body *body, cf_error *error)
{
    cf_table *table = body->table;
    drop_cut_line(body);
    size_t end = find_footer(body);
    CF_TRY(report_lines(body, end, error));
    report_footer(body, end);
    bool *keep = CF_NEW(body->reading->arena, bool, table->rows);
    if (!keep)
        return cf_no_memory(error);
    for (size_t slot = 0; slot < end; slot++)
        keep[slot] = body->states[slot] <= CF_LINE_WORDS;
    cf_table_keep(table, keep);
    if (table->rows == 0)
        return cf_refuse(error, body->reading->path, NULL,
                         "there are no data rows under the header");
    return cf_arena_check(&table->arena, error);
}
