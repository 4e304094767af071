/* The fast path: lines of ordinary numbers, empty cells and simple labels. */
#include "io/body.h"

#include <math.h>
#include <string.h>

/* A label's place is offset * LABEL_LIMIT + length, which a double holds exactly. */
enum { LABEL_LIMIT = 4096 };

cf_span cf_plain_label(cf_span lines, double place)
{
    const char *begin = lines.begin + (size_t)place / LABEL_LIMIT;
    return (cf_span){begin, begin + (size_t)place % LABEL_LIMIT, 0};
}

static inline const char *skip_blanks(const char *at, const char *end, bool tabs_too)
{
    while (at < end && (*at == ' ' || (tabs_too && *at == '\t')))
        at++;
    return at;
}

/* Each of these reads one cell, and returns where it ends, or NULL when it is not plain. */

static const char *read_label(const char *at, const char *end, char delimiter, cf_span lines,
                              double *place)
{
    bool quoted = at < end && *at == '"';
    const char *begin = at + quoted;
    const int stop = quoted ? '"' : delimiter;
    for (at = begin; at < end && *at != stop; at++)
        if (*at == '"' || *at == '\t')
            return NULL;
    if (at - begin >= LABEL_LIMIT || (quoted && at == end))
        return NULL;
    *place = (double)((begin - lines.begin) * LABEL_LIMIT + (at - begin));
    return at + quoted;
}

/* A number in quotes, or a gap. */
static const char *read_unusual_number(const char *at, const char *end, char decimal, double *value)
{
    bool quoted = at < end && *at == '"';
    size_t used = quoted ? cf_number_scan_marked(at + 1, end, decimal, value) : 0;
    at += quoted + used;
    if (used == 0)
        *value = NAN;
    if (!quoted)
        return end - at >= 2 && memcmp(at, "NA", 2) == 0 ? at + 2 : at;
    return at < end && *at == '"' ? at + 1 : NULL;
}

static cf_line_state read_line(const cf_body *body, cf_span line, cf_span lines, size_t slot)
{
    const cf_layout *layout = body->layout;
    const char delimiter = layout->delimiter;
    const bool spaced = delimiter == CF_SPACES;
    const size_t count =
        layout->usual_count < layout->field_count ? layout->usual_count : layout->field_count;
    cf_column *const *columns = body->table->columns;
    const char *at = line.begin;
    size_t numbers = 0;
    for (size_t i = 0; i < count; i++) {
        const cf_field *field = &layout->fields[i];
        double *value = &columns[i]->values[slot];
        at = skip_blanks(at, line.end, spaced);
        if (spaced && at == line.end)
            return CF_LINE_UNREAD;
        /* Outside quotes, a comma that divides cells is no decimal mark. The scan may look past the
         * line's end, where no number goes on. */
        char mark = field->decimal;
        if (mark == delimiter)
            mark = '\0';
        size_t used = field->is_text ? 0 : cf_number_scan_marked(at, lines.end, mark, value);
        if (used > 0) {
            at += used;
            numbers++;
        } else if (field->is_text) {
            at = read_label(at, line.end, delimiter, lines, value);
        } else {
            at = read_unusual_number(at, line.end, field->decimal, value);
            numbers += isnan(*value) ? 0 : 1;
        }
        if (!at)
            return CF_LINE_UNREAD;
        const char *next = skip_blanks(at, line.end, spaced);
        if (i + 1 < count && (spaced ? next == at : next == line.end || *next != delimiter))
            return CF_LINE_UNREAD;
        at = next + (i + 1 < count && !spaced);
    }
    for (size_t i = count; i < layout->usual_count && at < line.end && *at == delimiter; i++)
        at++;
    if (at != line.end || numbers == 0)
        return CF_LINE_UNREAD;
    for (size_t i = count; i < layout->field_count; i++)
        columns[i]->values[slot] = NAN;
    return 2 * numbers >= body->numeric_count ? CF_LINE_FULL : CF_LINE_SPARSE;
}

size_t cf_plain_read(const cf_body *body, cf_span lines)
{
    const cf_layout *layout = body->layout;
    const cf_read_settings *settings = body->reading->settings;
    bool may_be_comment = layout->fields[0].is_text || settings->comment;
    size_t others = 0;
    cf_span line;
    for (cf_span rest = lines; cf_span_next_line(&rest, &line);) {
        size_t slot = line.line - layout->body.line;
        bool plain = layout->delimiter != CF_WIDE_SPACES &&
                     cf_span_size(line) <= CF_MAX_LINE_BYTES &&
                     !(may_be_comment && cf_comment_mark(line, settings));
        cf_line_state state = plain ? read_line(body, line, lines, slot) : CF_LINE_UNREAD;
        body->states[slot] = (unsigned char)state;
        body->table->origins[slot] = (cf_origin){0, (uint32_t)line.line, (uint32_t)slot + 1};
        others += state == CF_LINE_UNREAD;
    }
    return others;
}
