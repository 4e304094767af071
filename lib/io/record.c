#include "io/record.h"

#include <csv.h>
#include <string.h>

/* A quote that stays open for longer than this is a mistake, not a cell with line breaks. */
enum { MAX_LINES_IN_CELL = 100 };

struct cf_splitter {
    cf_arena *arena;
    char delimiter;
    struct csv_parser parser;
    cf_text bytes;
    cf_cell *cells;
    size_t count;
    bool ended;
    bool too_wide;
};

bool cf_span_next_line(cf_span *text, cf_span *line)
{
    if (text->begin >= text->end)
        return false;
    const char *feed = memchr(text->begin, '\n', cf_span_size(*text));
    *line = (cf_span){text->begin, feed ? feed : text->end, text->line++};
    text->begin = feed ? feed + 1 : text->end;
    if (line->end > line->begin && line->end[-1] == '\r')
        line->end--;
    return true;
}

size_t cf_span_size(cf_span span)
{
    return (size_t)(span.end - span.begin);
}

/* The bytes of the white space character at one end of the span, or 0. */
static size_t space_at(cf_span span, bool at_end)
{
    static const char *const spaces[] = {"\u00a0", "\u2009", "\u202f",
                                         "\u200b", "\u3000", "\ufeff"};
    if (span.begin >= span.end)
        return 0;
    unsigned char byte = (unsigned char)(at_end ? span.end[-1] : *span.begin);
    if (byte < 0x80)
        return byte == ' ' || (byte >= '\t' && byte <= '\r');
    for (size_t i = 0; i < CF_COUNT(spaces); i++) {
        size_t size = strlen(spaces[i]);
        if (size <= cf_span_size(span) &&
            memcmp(at_end ? span.end - size : span.begin, spaces[i], size) == 0)
            return size;
    }
    return 0;
}

cf_span cf_span_trim(cf_span span)
{
    for (size_t size; (size = space_at(span, false)) != 0;)
        span.begin += size;
    for (size_t size; (size = space_at(span, true)) != 0;)
        span.end -= size;
    return span;
}

bool cf_span_starts(cf_span span, const char *start)
{
    return cf_span_size(span) >= strlen(start) && memcmp(span.begin, start, strlen(start)) == 0;
}

bool cf_span_has(cf_span span, const char *part)
{
    return memmem(span.begin, cf_span_size(span), part, strlen(part)) != NULL;
}

const char *cf_span_string(cf_arena *arena, cf_span span)
{
    span = cf_span_trim(span);
    return cf_arena_slice(arena, span.begin, cf_span_size(span));
}

size_t cf_comment_mark(cf_span line, const cf_read_settings *settings)
{
    static const char *const errors[] = {"#N/A",   "#DIV/0!", "#VALUE!", "#REF!", "#NUM!",
                                         "#NAME?", "#NULL!",  "#Н/Д",    "#NV"};
    const char *start = line.begin;
    while (line.begin < line.end && *line.begin == ' ')
        line.begin++;
    size_t indent = (size_t)(line.begin - start);
    const char *own = settings->comment;
    if (own)
        return strcmp(own, "none") != 0 && cf_span_starts(line, own) ? indent + strlen(own) : 0;
    if (line.begin == line.end || !strchr("#%!/", *line.begin))
        return 0;
    for (size_t i = 0; i < CF_COUNT(errors); i++)
        if (cf_span_starts(line, errors[i]))
            return 0;
    size_t size = 1;
    while (size < cf_span_size(line) && line.begin[size] == line.begin[0])
        size++;
    return *line.begin == '/' && size < 2 ? 0 : indent + size;
}

static void free_splitter(void *handle)
{
    cf_splitter *splitter = handle;
    csv_free(&splitter->parser);
    cf_text_free(&splitter->bytes);
}

cf_splitter *cf_splitter_new(cf_arena *arena, char delimiter)
{
    cf_splitter *splitter = CF_NEW(arena, cf_splitter, 1);
    if (!splitter)
        return NULL;
    splitter->arena = arena;
    splitter->delimiter = delimiter;
    csv_init(&splitter->parser, 0);
    csv_set_delim(&splitter->parser, delimiter == CF_ONE_COLUMN ? 0 : (unsigned char)delimiter);
    csv_set_blk_size(&splitter->parser, 1024);
    return cf_arena_own(arena, splitter, free_splitter);
}

static void add_cell(cf_splitter *splitter, cf_span text, size_t left, size_t right)
{
    text = cf_span_trim(text);
    if (splitter->count == CF_MAX_COLUMNS) {
        splitter->too_wide |= text.begin < text.end;
        return;
    }
    cf_cell *cells =
        cf_arena_grow(splitter->arena, splitter->cells, splitter->count, sizeof *cells);
    if (!cells)
        return;
    splitter->cells = cells;
    cells[splitter->count++] = (cf_cell){NULL, splitter->bytes.length, left, right};
    cf_text_add_bytes(&splitter->bytes, text.begin, cf_span_size(text));
    cf_text_add_bytes(&splitter->bytes, "", 1);
}

static void on_cell(void *bytes, size_t size, void *splitter)
{
    const char *text = bytes ? bytes : "";
    add_cell(splitter, (cf_span){text, text + size, 0}, 0, 0);
}

static void on_record_end(int terminator, void *splitter)
{
    (void)terminator;
    ((cf_splitter *)splitter)->ended = true;
}

static void restart(cf_splitter *splitter, unsigned char options)
{
    csv_set_opts(&splitter->parser, 0);
    csv_fini(&splitter->parser, NULL, NULL, NULL);
    csv_set_opts(&splitter->parser, options | CSV_REPALL_NL);
    cf_text_clear(&splitter->bytes);
    splitter->count = 0;
    splitter->ended = false;
    splitter->too_wide = false;
}

static bool feed_line(cf_splitter *splitter, cf_span line)
{
    struct csv_parser *parser = &splitter->parser;
    size_t size = cf_span_size(line);
    bool fed = csv_parse(parser, line.begin, size, on_cell, on_record_end, splitter) == size &&
               csv_parse(parser, "\n", 1, on_cell, on_record_end, splitter) == 1;
    splitter->arena->failed |= !fed && csv_error(parser) == CSV_ENOMEM;
    return fed;
}

/* Only well-formed quoting may carry a record over a line break. A bare inch mark is taken as it
 * stands, within its line. */
static void split_delimited(cf_splitter *splitter, cf_span *text, cf_record *record)
{
    restart(splitter, CSV_STRICT);
    cf_span rest = *text;
    cf_span line = record->text;
    for (int lines = 0; lines < MAX_LINES_IN_CELL && feed_line(splitter, line); lines++) {
        if (splitter->ended) {
            record->text.end = line.end;
            *text = rest;
            return;
        }
        if (!cf_span_next_line(&rest, &line) ||
            (size_t)(line.end - record->text.begin) > CF_MAX_LINE_BYTES)
            break;
    }
    restart(splitter, 0);
    if (feed_line(splitter, record->text) && splitter->ended)
        return;
    /* Last, as in `"A" side,1`: the quotes are part of the text. */
    size_t quotes = 0;
    for (const char *at = record->text.begin; at < record->text.end; at++)
        quotes += *at == '"';
    record->fault = quotes % 2 ? CF_RECORD_OPEN_QUOTE : CF_RECORD_SOUND;
    restart(splitter, 0);
    csv_set_quote(&splitter->parser, 0);
    feed_line(splitter, record->text);
    csv_set_quote(&splitter->parser, '"');
}

static bool is_blank(char character)
{
    return character == ' ' || character == '\t';
}

static const char *token_end(const char *at, const char *end, bool wide)
{
    const char *closing = *at == '"' ? memchr(at + 1, '"', (size_t)(end - at - 1)) : NULL;
    for (at = closing ? closing : at; at < end; at++)
        if (*at == '\t' || (*at == ' ' && (!wide || at + 1 == end || is_blank(at[1]))))
            break;
    return at;
}

static void split_spaced(cf_splitter *splitter, cf_span line)
{
    restart(splitter, 0);
    size_t position = 0;
    for (const char *at = line.begin; at < line.end && !splitter->too_wide;) {
        if (is_blank(*at)) {
            position = *at++ == '\t' ? position / 8 * 8 + 8 : position + 1;
            continue;
        }
        const char *end = token_end(at, line.end, splitter->delimiter == CF_WIDE_SPACES);
        size_t width = cf_utf8_width(at, (size_t)(end - at));
        bool quoted = end - at >= 2 && *at == '"' && end[-1] == '"';
        add_cell(splitter, (cf_span){at + quoted, end - quoted, 0}, position, position + width);
        position += width;
        at = end;
    }
}

static void point_at(cf_record *record, const char *bytes)
{
    record->filled = 0;
    for (size_t i = 0; i < record->count; i++) {
        record->cells[i].text = bytes + record->cells[i].offset;
        if (*record->cells[i].text) {
            record->width = i + 1;
            record->filled++;
        }
    }
}

bool cf_splitter_next(cf_splitter *splitter, cf_span *text, cf_record *record)
{
    *record = (cf_record){0};
    if (!cf_span_next_line(text, &record->text))
        return false;
    if (cf_span_size(record->text) > CF_MAX_LINE_BYTES) {
        record->fault = CF_RECORD_TOO_LONG;
        return true;
    }
    if (splitter->delimiter == CF_SPACES || splitter->delimiter == CF_WIDE_SPACES)
        split_spaced(splitter, record->text);
    else
        split_delimited(splitter, text, record);
    splitter->arena->failed |= splitter->bytes.failed;
    if (splitter->too_wide)
        record->fault = CF_RECORD_TOO_WIDE;
    record->cells = splitter->cells;
    record->count = splitter->bytes.failed ? 0 : splitter->count;
    point_at(record, splitter->bytes.bytes);
    return true;
}

cf_record cf_splitter_keep(cf_splitter *splitter, const cf_record *record)
{
    cf_record copy = *record;
    copy.cells = cf_arena_copy(splitter->arena, record->cells, record->count, sizeof(cf_cell));
    const char *bytes = cf_arena_copy(splitter->arena, splitter->bytes.bytes,
                                      record->count ? splitter->bytes.length : 0, 1);
    if (!copy.cells || !bytes)
        return (cf_record){.text = record->text};
    point_at(&copy, bytes);
    return copy;
}

static size_t gap_between(const cf_cell *first, const cf_cell *second)
{
    if (first->right <= second->left)
        return second->left - first->right + 1;
    return second->right <= first->left ? first->left - second->right + 1 : 0;
}

bool cf_record_align(cf_record *record, const cf_record *model, size_t slack, cf_cell *cells)
{
    for (size_t i = 0; i < model->count; i++)
        cells[i] = (cf_cell){.text = ""};
    size_t column = 0;
    for (size_t i = 0; i < record->count; i++, column++) {
        const cf_cell *cell = &record->cells[i];
        while (column + 1 < model->count && gap_between(cell, &model->cells[column + 1]) <
                                                gap_between(cell, &model->cells[column]))
            column++;
        if (column >= model->count || gap_between(cell, &model->cells[column]) > slack ||
            (column > 0 && gap_between(cell, &model->cells[column - 1]) == 0) ||
            (column + 1 < model->count && gap_between(cell, &model->cells[column + 1]) == 0))
            return false;
        cells[column] = *cell;
    }
    record->cells = cells;
    record->count = model->count;
    record->width = column;
    return true;
}

cf_status cf_record_refuse(const cf_reading *reading, cf_record_fault fault, size_t line,
                           cf_error *error)
{
    const char *place = cf_reading_place(reading, line);
    if (fault == CF_RECORD_OPEN_QUOTE)
        return cf_refuse(error, place, "close the quote or remove it",
                         "a quote opens on this line and is never closed");
    if (fault == CF_RECORD_TOO_WIDE)
        return cf_refuse(error, place, "each quantity needs a column, and each measurement a row",
                         "this line has more than the limit of %zu columns", CF_MAX_COLUMNS);
    return cf_refuse(error, place, "check that this is a table with one row on each line",
                     "this line is longer than the limit of %zu MiB", CF_MAX_LINE_BYTES >> 20);
}
