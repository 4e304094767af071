#include "io/layout.h"

#include <string.h>

/* What the cells of one column hold. */
typedef struct census {
    size_t numbers;
    size_t times;
    size_t texts;
    size_t proofs[2]; /* numbers that read only with a decimal point; only with a comma */
    size_t doubts[2]; /* numbers such as 1.234; such as 1,234 */
} census;

static const char marks[] = ".,";

static void count_marks(const char *text, census *column)
{
    const char *mark = strpbrk(text, marks);
    if (!mark)
        return;
    cf_numeral numeral;
    bool with_point = cf_cell_number(text, '.', NULL, &numeral);
    bool with_comma = cf_cell_number(text, ',', NULL, &numeral);
    if (with_point && with_comma)
        column->doubts[*mark == ',']++;
    else
        column->proofs[with_comma]++;
}

static census *take_census(cf_arena *arena, const cf_sample *sample, size_t begin, size_t end,
                           size_t columns, bool with_marks)
{
    census *found = CF_NEW(arena, census, columns);
    for (size_t r = begin; found && r < end; r++) {
        const cf_sample_row *row = &sample->rows[r];
        if (!cf_sample_row_is_data(row))
            continue;
        for (size_t i = 0; i < row->record.count && i < columns; i++) {
            found[i].numbers += row->kinds[i] == CF_CELL_NUMBER;
            found[i].times += row->kinds[i] == CF_CELL_TIME;
            found[i].texts += row->kinds[i] == CF_CELL_TEXT;
            if (with_marks && row->kinds[i] == CF_CELL_NUMBER)
                count_marks(row->record.cells[i].text, &found[i]);
        }
    }
    return found;
}

static cf_status make_profile(cf_arena *arena, const cf_sample *sample, cf_profile *profile,
                              cf_error *error)
{
    *profile = (cf_profile){.sample = sample};
    /* Lines of settings may adjoin the table, so the later rows of the run speak for it. */
    size_t begin = sample->run_begin + (sample->run_end - sample->run_begin) / 3;
    for (size_t r = sample->run_begin; r < sample->run_end; r++) {
        const cf_sample_row *row = &sample->rows[r];
        if (!cf_sample_row_is_data(row))
            continue;
        if (row->record.count > profile->count)
            profile->count = row->record.count;
        bool better = !profile->model || row->record.width > profile->model->width;
        if (row->record.count == sample->usual_count && better)
            profile->model = &row->record;
    }
    const census *columns =
        take_census(arena, sample, begin, sample->run_end, profile->count, false);
    profile->numeric = CF_NEW(arena, bool, profile->count);
    if (!columns || !profile->numeric || !profile->model)
        return cf_no_memory(error);
    for (size_t i = 0; i < profile->count; i++) {
        size_t values = columns[i].numbers + columns[i].times;
        profile->numeric[i] = values > 0 && values >= columns[i].texts;
        profile->numeric_count += profile->numeric[i];
    }
    return CF_OK;
}

static void choose_decimal(const census *columns, char known, cf_layout *layout)
{
    census all = {0};
    for (size_t i = 0; i < layout->field_count; i++) {
        for (int mark = 0; mark < 2 && !layout->fields[i].is_text; mark++) {
            all.proofs[mark] += columns[i].proofs[mark];
            all.doubts[mark] += columns[i].doubts[mark];
        }
    }
    /* One mistyped cell must not turn every 1.234 in the file into a thousand. */
    bool comma = all.proofs[1] > all.proofs[0] && 20 * all.proofs[1] > all.doubts[0];
    layout->decimal_is_sure = known || comma || all.proofs[0] > 0;
    if (!layout->decimal_is_sure && layout->delimiter == ';' && all.doubts[1] > all.doubts[0]) {
        comma = true;
        layout->decimal_is_sure = true;
    }
    layout->decimal = marks[known ? known == ',' : comma];
}

static cf_status type_fields(cf_reading *reading, const cf_sample *sample, size_t first_data,
                             const cf_text_hints *hints, cf_layout *layout, cf_error *error)
{
    size_t begin = first_data > sample->run_begin ? first_data : sample->run_begin;
    const census *columns =
        take_census(reading->arena, sample, begin, sample->run_end, layout->field_count, true);
    if (!columns)
        return cf_no_memory(error);
    for (size_t i = 0; i < layout->field_count; i++) {
        cf_field *field = &layout->fields[i];
        field->is_text = columns[i].texts + columns[i].times > columns[i].numbers ||
                         cf_reading_wants_text(reading, field->name, i) ||
                         (hints->ignores_unnamed && !*field->name);
    }
    char given = cf_given_decimal(reading->settings);
    choose_decimal(columns, (char)(given ? given : hints->decimal), layout);
    int own = layout->decimal == ',';
    for (size_t i = 0; i < layout->field_count; i++) {
        /* Columns pasted together from two programs may differ. */
        bool differs = !given && columns[i].proofs[!own] > 0 && columns[i].proofs[own] == 0 &&
                       columns[i].doubts[own] == 0;
        layout->fields[i].decimal = marks[differs ? !own : own];
        if (differs && !layout->fields[i].is_text)
            cf_reading_guess(reading,
                             cf_arena_printf(reading->arena, "decimal of column %zu", i + 1),
                             json_stringn(&marks[!own], 1));
    }
    return CF_OK;
}

static const char *delimiter_name(char delimiter)
{
    switch (delimiter) {
    case ',':
        return "comma";
    case ';':
        return "semicolon";
    case '\t':
        return "tab";
    case '|':
        return "bar";
    case CF_SPACES:
        return "spaces";
    case CF_WIDE_SPACES:
        return "wide-spaces";
    case CF_ONE_COLUMN:
        return "none";
    default:
        return NULL;
    }
}

static json_t *line_of(const cf_sample_row *row)
{
    return row ? json_integer((json_int_t)row->line.line) : json_null();
}

static void record_guesses(cf_reading *reading, const cf_sample *sample, const cf_heading *heading,
                           const cf_text_hints *hints)
{
    const char *name = delimiter_name(sample->delimiter);
    cf_reading_guess(reading, "delimiter",
                     name ? json_string(name) : json_stringn(&sample->delimiter, 1));
    if (!hints->headers) {
        cf_reading_guess(reading, "header_line", line_of(heading->names));
        cf_reading_guess(reading, "units_line", line_of(heading->units));
    }
    for (size_t i = 0; i < heading->first_row; i++) {
        const cf_sample_row *row = &sample->rows[i];
        if (row->comment || row->numbers < 2 || row->numbers <= row->texts)
            continue;
        cf_warning_add(&reading->warnings, "lines-skipped",
                       "%s: the numbers here lie above the table, which starts on line %zu, and "
                       "were not read; --header-line and --last-line choose another table",
                       cf_reading_place(reading, row->line.line),
                       sample->rows[heading->first_row].line.line);
        break;
    }
}

static cf_status refuse_no_numbers(const cf_reading *reading, const cf_sample *sample,
                                   cf_error *error)
{
    size_t comments = 0;
    for (size_t i = 0; i < sample->count; i++)
        comments += sample->rows[i].comment && sample->rows[i].numbers > 0;
    if (sample->count == 0)
        return cf_refuse(error, reading->path, "check the export that made it",
                         "the file is empty");
    if (comments > 0)
        return cf_refuse(error, reading->path, "if those lines are data, give --comment none",
                         "there are no data rows: every line with numbers is a comment");
    if (sample->count == 1)
        return cf_refuse(error, reading->path, "check the export that made it",
                         "there are no data rows under the header");
    cf_span line = sample->rows[1].line;
    return cf_refuse(error, cf_reading_place(reading, line.line),
                     "if this is a table, give --delimiter and --decimal",
                     "no row holds a number; this line is '%.80s'",
                     cf_span_string(reading->arena, line));
}

static void skip_to_line(cf_span *text, size_t line)
{
    cf_span skipped;
    while (text->line < line && cf_span_next_line(text, &skipped)) {
    }
}

static void locate_body(const cf_sample *sample, const cf_heading *heading, cf_span text,
                        cf_layout *layout)
{
    layout->body = text;
    if (heading->first_data < sample->count) {
        layout->body.begin = sample->rows[heading->first_data].line.begin;
        layout->body.line = sample->rows[heading->first_data].line.line;
    } else {
        layout->body.begin = text.end;
    }
    for (size_t i = heading->first_row;
         i < heading->first_data && layout->header_line_count < CF_HEADER_ROWS; i++)
        layout->header_lines[layout->header_line_count++] = cf_span_trim(sample->rows[i].line);
}

cf_status cf_layout_find(cf_reading *reading, cf_span text, const cf_text_hints *hints,
                         cf_layout *layout, cf_error *error)
{
    const cf_read_settings *settings = reading->settings;
    if (settings->header_line != CF_NO_LINE)
        skip_to_line(&text, settings->header_line);
    cf_sample sample;
    CF_TRY(cf_sample_take(reading, text,
                          (char)(hints->delimiter ? hints->delimiter : settings->delimiter),
                          &sample, error));
    if (sample.usual_count == 0)
        return refuse_no_numbers(reading, &sample, error);
    cf_profile profile;
    CF_TRY(make_profile(reading->arena, &sample, &profile, error));
    *layout = (cf_layout){
        .delimiter = sample.delimiter, .usual_count = sample.usual_count, .model = *profile.model};
    cf_heading heading = cf_heading_find(reading, &profile, hints->headers != NULL);
    cf_heading_name_fields(reading, &profile, &heading, hints, layout);
    CF_TRY(type_fields(reading, &sample, heading.first_data, hints, layout, error));
    locate_body(&sample, &heading, text, layout);
    record_guesses(reading, &sample, &heading, hints);
    return cf_arena_check(reading->arena, error);
}
