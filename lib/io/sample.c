#include "io/sample.h"

#include "table/spelling.h"

#include <string.h>

enum { FIRST_LINES = 200, MOST_LINES = 51200, BYTES_PER_LINE = 1000, FEWEST_ROWS = 8 };

bool cf_sample_row_is_data(const cf_sample_row *row)
{
    return !row->comment && row->numbers > 0;
}

bool cf_sample_row_is_words(const cf_sample_row *row)
{
    return !row->comment && row->numbers == 0 && row->texts > 0;
}

bool cf_line_is_rule(cf_span line)
{
    for (const char *at = line.begin; at < line.end; at++)
        if (!strchr("-=_*~+|:,;\" \t", *at))
            return false;
    return cf_span_has(line, "---") || cf_span_has(line, "===") || cf_span_has(line, "___") ||
           cf_span_has(line, "***") || cf_span_has(line, "~~~");
}

static void add_row(cf_reading *reading, cf_sample *sample, cf_sample_row row)
{
    row.kinds = CF_NEW(reading->arena, cf_cell_kind, row.record.count);
    cf_sample_row *rows = cf_arena_grow(reading->arena, sample->rows, sample->count, sizeof *rows);
    if (!row.kinds || !rows)
        return;
    for (size_t i = 0; i < row.record.count; i++) {
        row.kinds[i] = cf_cell_classify(row.record.cells[i].text, reading->settings);
        row.numbers += row.kinds[i] == CF_CELL_NUMBER || row.kinds[i] == CF_CELL_TIME;
        row.texts += row.kinds[i] == CF_CELL_TEXT;
    }
    sample->rows = rows;
    rows[sample->count++] = row;
}

/* Adds rows until there are `wanted`, or fewer where the lines are very long. */
static void add_rows(cf_reading *reading, cf_splitter *splitter, cf_span *text, size_t wanted,
                     cf_sample *sample)
{
    const char *start = text->begin;
    cf_span line;
    for (cf_span rest = *text; cf_span_next_line(&rest, &line); rest = *text) {
        bool enough_bytes = (size_t)(line.begin - start) > wanted * BYTES_PER_LINE;
        if (sample->count >= (enough_bytes ? FEWEST_ROWS : wanted) || reading->arena->failed)
            return;
        size_t mark = cf_comment_mark(line, reading->settings);
        cf_span remark = {line.begin + mark, line.end, line.line};
        cf_record record = {0};
        if (mark || cf_line_is_rule(line))
            *text = rest;
        if (!cf_line_is_rule(remark))
            cf_splitter_next(splitter, mark ? &remark : text, &record);
        if (record.filled == 0 && record.fault == CF_RECORD_SOUND)
            continue;
        for (size_t i = 0; i < record.count; i++) {
            record.cells[i].left += mark;
            record.cells[i].right += mark;
        }
        line.end = record.text.end;
        add_row(reading, sample,
                (cf_sample_row){cf_splitter_keep(splitter, &record), line, .comment = mark > 0});
    }
}

static void find_best_run(cf_sample *sample)
{
    size_t most = 0;
    size_t begin = 0;
    size_t numbers = 0;
    for (size_t i = 0; i < sample->count; i++) {
        if (cf_sample_row_is_words(&sample->rows[i]))
            numbers = 0;
        if (!cf_sample_row_is_data(&sample->rows[i]))
            continue;
        begin = numbers ? begin : i;
        numbers += sample->rows[i].numbers;
        if (numbers >= most) {
            most = numbers;
            sample->run_begin = begin;
            sample->run_end = i + 1;
        }
    }
}

static void find_usual_count(cf_arena *arena, cf_sample *sample)
{
    size_t widest = 0;
    for (size_t i = sample->run_begin; i < sample->run_end; i++)
        if (sample->rows[i].record.count > widest)
            widest = sample->rows[i].record.count;
    size_t *votes = CF_NEW(arena, size_t, widest + 1);
    sample->usual_count = 0;
    for (size_t i = sample->run_begin; votes && i < sample->run_end; i++) {
        const cf_sample_row *row = &sample->rows[i];
        if (!cf_sample_row_is_data(row))
            continue;
        /* A row of numbers alone says more than a line of settings does. */
        votes[row->record.count] += row->texts ? 2 : 3;
        if (votes[row->record.count] > votes[sample->usual_count])
            sample->usual_count = row->record.count;
    }
}

/* The sample grows while a long preamble fills most of it. */
static cf_sample sample_with(cf_reading *reading, cf_span text, char delimiter, size_t most_lines)
{
    cf_sample sample = {.delimiter = delimiter};
    cf_splitter *splitter = cf_splitter_new(reading->arena, delimiter);
    for (size_t wanted = FIRST_LINES; splitter && wanted <= most_lines; wanted *= 4) {
        add_rows(reading, splitter, &text, wanted, &sample);
        find_best_run(&sample);
        if (text.begin >= text.end || 2 * (sample.run_end - sample.run_begin) > sample.count)
            break;
    }
    find_usual_count(reading->arena, &sample);
    return sample;
}

/* A cell such as "5;2" is two numbers that the wrong delimiter left together. */
static bool is_garbled(const cf_sample_row *row)
{
    if (row->texts == 0 || cf_span_has(row->line, "\""))
        return false;
    for (size_t i = 0; i < row->record.count; i++) {
        const char *text = row->record.cells[i].text;
        if (row->kinds[i] == CF_CELL_TEXT && !text[strspn(text, "0123456789.,;|+-eE \t")] &&
            strpbrk(text, ",;| \t") && strpbrk(text, "0123456789"))
            return true;
    }
    return false;
}

/* "d, mm" is one header; "d, T" is two. */
static bool is_name_and_unit(const cf_sample_row *row)
{
    const char *comma = memchr(row->line.begin, ',', cf_span_size(row->line));
    char unit[24];
    if (!comma || !cf_span_starts((cf_span){comma, row->line.end, 0}, ", ") ||
        row->line.end - comma >= (long)sizeof unit)
        return false;
    size_t length =
        cf_format(unit, sizeof unit, "%.*s", (int)(row->line.end - comma - 2), comma + 2);
    return length > 1 && cf_unit_is_familiar(unit);
}

static bool heads_rows(const cf_sample *sample, const cf_sample_row *row)
{
    const cf_sample_row *first = &sample->rows[sample->run_begin];
    if (row->texts <= row->numbers)
        return false;
    bool is_one_header = is_name_and_unit(row) && !cf_span_has(first->line, ", ");
    if (sample->delimiter == CF_ONE_COLUMN)
        return !row->comment && row + 1 == first && (is_one_header || !cf_span_has(row->line, ","));
    size_t count = row->record.count;
    for (size_t i = 1; sample->delimiter == CF_SPACES && i < row->record.count; i++)
        count -= row->record.cells[i].text[0] == '(' || row->record.cells[i].text[0] == '[';
    return (count == sample->usual_count || row->record.width == first->record.width) &&
           !(is_one_header && sample->delimiter == ',' && count == 2);
}

static bool has_matching_header(const cf_sample *sample)
{
    for (size_t up = 1; up <= 3 && up <= sample->run_begin; up++)
        if (heads_rows(sample, &sample->rows[sample->run_begin - up]))
            return true;
    return false;
}

/* How many rows this delimiter explains, and three times that when a header agrees with them. */
static double merit_of(const cf_sample *sample)
{
    if (sample->usual_count < (sample->delimiter == CF_ONE_COLUMN ? 1U : 2U))
        return 0;
    double merit = 0;
    for (size_t i = 0; i < sample->count; i++) {
        const cf_sample_row *row = &sample->rows[i];
        if (cf_sample_row_is_data(row) && row->record.count == sample->usual_count)
            merit += is_garbled(row) ? 0.1 : 1;
    }
    /* Samples differ in length, since each grows only as far as it must. */
    return merit / (double)sample->count * (has_matching_header(sample) ? 3 : 1);
}

static bool may_delimit(cf_span text, char delimiter, size_t lines)
{
    size_t size = cf_span_size(text);
    size = size < lines * BYTES_PER_LINE ? size : lines * BYTES_PER_LINE;
    if (delimiter == CF_SPACES || delimiter == CF_WIDE_SPACES)
        return memchr(text.begin, ' ', size) || memchr(text.begin, '\t', size);
    return delimiter == CF_ONE_COLUMN || memchr(text.begin, delimiter, size);
}

static double choose_delimiter(cf_reading *reading, cf_span text, size_t most_lines,
                               cf_sample *best)
{
    /* In order of preference: a later one has to do clearly better. */
    static const char candidates[] = {'\t',           ';',          ',', '|', CF_SPACES,
                                      CF_WIDE_SPACES, CF_ONE_COLUMN};
    const double clearly = 1.1;
    double best_merit = 0;
    for (size_t i = 0; i < CF_COUNT(candidates) && clearly * best_merit < 3; i++) {
        if (!may_delimit(text, candidates[i], most_lines))
            continue;
        cf_sample sample = sample_with(reading, text, candidates[i], most_lines);
        double merit = merit_of(&sample);
        if (merit > clearly * best_merit || (best_merit == 0 && merit == 0 && !best->count)) {
            *best = sample;
            best_merit = merit;
        }
    }
    return best_merit;
}

/* "1,5" on every line may be one column or two. */
static void warn_of_one_column(cf_reading *reading, const cf_sample *sample)
{
    for (size_t i = sample->run_begin; i < sample->run_end; i++)
        if (!cf_span_has(sample->rows[i].line, ",") || cf_span_has(sample->rows[i].line, "\""))
            return;
    cf_warning_add(&reading->warnings, "ambiguous-numbers",
                   "%s was read as one column with decimal commas; "
                   "--delimiter none confirms that, and --delimiter comma reads two",
                   reading->path);
}

cf_status cf_sample_take(cf_reading *reading, cf_span text, char delimiter, cf_sample *sample,
                         cf_error *error)
{
    *sample = (cf_sample){0};
    if (delimiter)
        *sample = sample_with(reading, text, delimiter, MOST_LINES);
    for (size_t lines = FIRST_LINES; !delimiter && lines <= MOST_LINES; lines *= 16) {
        *sample = (cf_sample){0};
        if (choose_delimiter(reading, text, lines, sample) > 0.5 || sample->count < lines)
            break;
    }
    if (!delimiter && sample->delimiter == CF_ONE_COLUMN && sample->usual_count > 0 &&
        !reading->settings->decimal)
        warn_of_one_column(reading, sample);
    CF_TRY(cf_arena_check(reading->arena, error));
    for (size_t i = 0; i < sample->count; i++) {
        const cf_record *record = &sample->rows[i].record;
        if (record->fault == CF_RECORD_TOO_LONG || record->fault == CF_RECORD_TOO_WIDE)
            return cf_record_refuse(reading, record->fault, record->text.line, error);
    }
    return CF_OK;
}
