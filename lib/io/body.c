#include "io/body.h"

#include "io/input.h"

#include <string.h>

enum { CHUNK_BYTES = 1 << 19, CHUNKS_IN_WAVE = 64 };

typedef struct chunk {
    cf_span lines;
    size_t line_count;
    size_t others; /* lines that are not plain */
} chunk;

static size_t count_lines(cf_span text)
{
    size_t count = text.end[-1] != '\n';
    const char *at = text.begin;
    /* Counting in single bytes lets one instruction take many. */
    for (const size_t block = 240; (size_t)(text.end - at) >= block; at += block) {
        unsigned char feeds = 0;
#pragma omp simd reduction(+ : feeds)
        for (size_t i = 0; i < block; i++)
            feeds = (unsigned char)(feeds + (at[i] == '\n'));
        count += feeds;
    }
    for (; at < text.end; at++)
        count += *at == '\n';
    return count;
}

/* Returns the number of chunks, and of lines in `lines`. */
static size_t cut_chunks(const cf_reading *reading, cf_span text, chunk *chunks, size_t *lines)
{
    size_t count = 0;
    for (const char *at = text.begin; at < text.end; at = chunks[count++].lines.end) {
        const char *from = text.end - at > CHUNK_BYTES ? at + CHUNK_BYTES : text.end;
        const char *feed = memchr(from, '\n', (size_t)(text.end - from));
        chunks[count].lines = (cf_span){at, feed ? feed + 1 : text.end, 0};
        cf_input_forget(reading->input, at, from);
    }
#pragma omp parallel for schedule(dynamic) if (count > 2)
    for (size_t i = 0; i < count; i++) {
        chunks[i].line_count = count_lines(chunks[i].lines);
        cf_input_forget(reading->input, chunks[i].lines.begin, chunks[i].lines.end);
    }
    *lines = 0;
    for (size_t i = 0; i < count; i++) {
        chunks[i].lines.line = text.line + *lines;
        *lines += chunks[i].line_count;
    }
    return count;
}

static cf_status check_size(const cf_reading *reading, const cf_layout *layout, size_t lines,
                            cf_error *error)
{
    if (layout->body.line + lines > CF_MAX_ROWS)
        return cf_refuse(error, reading->path, "divide the file",
                         "the file has more than the limit of %zu lines", CF_MAX_ROWS);
    /* A real cell takes at least its delimiter, so memory stays in proportion to the file. */
    size_t cells = lines * layout->field_count;
    if (cells > 10000000 && cells / 4 > cf_span_size(layout->body))
        return cf_refuse(error, reading->path, "check the header, and remove the empty lines",
                         "%zu columns by %zu lines, nearly all of them empty, is past the limit",
                         layout->field_count, lines);
    return CF_OK;
}

static cf_status make_slots(cf_body *body, size_t lines, cf_error *error)
{
    const cf_layout *layout = body->layout;
    cf_arena *arena = body->reading->arena;
    cf_table *table = body->table = cf_table_create(lines);
    body->states = CF_NEW(arena, unsigned char, lines);
    body->notes = CF_NEW(arena, cf_field_notes, layout->field_count);
    body->aligned = CF_NEW(arena, cf_cell, layout->model.count);
    body->splitter = cf_splitter_new(arena, layout->delimiter);
    if (!table || arena->failed)
        return cf_no_memory(error);
    table->origins = CF_NEW(&table->arena, cf_origin, lines);
    for (size_t i = 0; i < layout->field_count && !table->arena.failed; i++) {
        const cf_field *field = &layout->fields[i];
        cf_table_add_blank(table, field->name, field->unit);
        body->notes[i].labels.arena = &table->arena;
        body->numeric_count += !field->is_text && i < layout->model.width;
    }
    return cf_arena_check(&table->arena, error);
}

static void number_labels(cf_body *body, const chunk *part, size_t slot, cf_text *label)
{
    const cf_layout *layout = body->layout;
    for (size_t i = 0; i < layout->field_count && i < layout->usual_count; i++) {
        if (!layout->fields[i].is_text)
            continue;
        cf_span text =
            cf_span_trim(cf_plain_label(part->lines, body->table->columns[i]->values[slot]));
        cf_text_clear(label);
        cf_text_add_bytes(label, text.begin, cf_span_size(text));
        cf_row_store_label(body, i, slot, cf_text_string(label));
    }
}

/* `next` is the text that is still to be read, which a quoted cell may have moved past this
 * chunk's beginning. */
static cf_status finish_chunk(cf_body *body, const chunk *part, cf_span *next, cf_error *error)
{
    const cf_layout *layout = body->layout;
    bool has_labels = false;
    for (size_t i = 0; i < layout->field_count; i++)
        has_labels |= layout->fields[i].is_text;
    if (part->others == 0 && !has_labels && next->line <= part->lines.line)
        return CF_OK;
    cf_text label = {0};
    cf_status status = CF_OK;
    cf_span line;
    for (cf_span rest = part->lines; status == CF_OK && cf_span_next_line(&rest, &line);) {
        size_t slot = line.line - layout->body.line;
        if (line.line < next->line) {
            body->states[slot] = CF_LINE_CONTINUED;
        } else if (body->states[slot] == CF_LINE_UNREAD) {
            *next = (cf_span){line.begin, layout->body.end, line.line};
            status = cf_row_read(body, next, error);
        } else if (has_labels) {
            number_labels(body, part, slot, &label);
        }
    }
    body->table->arena.failed |= label.failed || body->reading->arena->failed;
    cf_text_free(&label);
    return status == CF_OK ? cf_arena_check(&body->table->arena, error) : status;
}

static cf_status read_chunks(cf_body *body, chunk *chunks, size_t count, cf_error *error)
{
    const cf_reading *reading = body->reading;
    cf_span next = body->layout->body;
    for (size_t begin = 0; begin < count; begin += CHUNKS_IN_WAVE) {
        size_t end = begin + CHUNKS_IN_WAVE < count ? begin + CHUNKS_IN_WAVE : count;
        CF_TRY(
            cf_progress_report(reading->progress, "reading", (double)begin / (double)count, error));
#pragma omp parallel for schedule(dynamic) if (count > 1)
        for (size_t i = begin; i < end; i++)
            chunks[i].others = cf_plain_read(body, chunks[i].lines);
        for (size_t i = begin; i < end; i++)
            CF_TRY(finish_chunk(body, &chunks[i], &next, error));
        cf_input_forget(reading->input, chunks[begin].lines.begin, chunks[end - 1].lines.end);
    }
    return CF_OK;
}

cf_status cf_body_read(cf_reading *reading, const cf_layout *layout, cf_body *body, cf_error *error)
{
    *body = (cf_body){.reading = reading, .layout = layout};
    chunk *chunks = CF_NEW(reading->arena, chunk, cf_span_size(layout->body) / CHUNK_BYTES + 1);
    if (!chunks)
        return cf_no_memory(error);
    size_t lines;
    size_t count = cut_chunks(reading, layout->body, chunks, &lines);
    CF_TRY(check_size(reading, layout, lines, error));
    CF_TRY(make_slots(body, lines, error));
    cf_status status = read_chunks(body, chunks, count, error);
    for (size_t i = 0; i < layout->field_count; i++)
        if (layout->fields[i].is_text)
            cf_labels_adopt(&body->notes[i].labels, body->table->columns[i]);
    return status == CF_OK ? cf_body_close(body, error) : status;
}
