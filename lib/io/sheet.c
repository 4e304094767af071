/* One sheet's cells, as CSV. */
#include "io/workbook.h"

#include "io/cell.h"
#include "io/decode.h"
#include "io/record.h"
#include "io/times.h"

#include <stdlib.h>
#include <string.h>

enum { LAST_ROW = 1 << 20 }; /* Excel's own limit */

typedef struct sheet_reader {
    const cf_workbook *book;
    bool writes_commas;  /* for decimals, to match the numbers that were typed as text */
    cf_text csv;         /* rows end after their last filled cell */
    size_t *widths;      /* for each line of `csv` */
    size_t lines;        /* finished */
    size_t width;        /* of the line in hand */
    size_t first_column; /* the leftmost that is filled, from 0 */
    size_t widest;
    /* The cell in hand. */
    size_t row;    /* from 1 */
    size_t column; /* from 1 */
    char type[16];
    cf_cell_style style;
    cf_rich_text value;
    bool has_formula;
    bool has_value;
    /* Findings. */
    size_t number_rows;
    size_t last_number_row;
    size_t marks[2];    /* numbers typed as text that need a decimal point; a decimal comma */
    size_t enough_rows; /* 0 to read all */
    size_t unsaved;     /* formulas with no cached value */
    size_t first_unsaved_row;
    const char *fault;
} sheet_reader;

/* Scattered cells, or one long string in every cell, must not make a small file a huge text. */
static bool is_too_large(const sheet_reader *reader, size_t size)
{
    return size > ((size_t)32 << 20) + 4 * cf_package_unpacked(reader->book->package);
}

static void start_cell(sheet_reader *reader, const char **attributes)
{
    size_t column = 0;
    for (const char *at = cf_xml_attribute(attributes, "r");
         *at >= 'A' && *at <= 'Z' && column <= CF_MAX_COLUMNS; at++)
        column = 26 * column + (size_t)(*at - 'A' + 1);
    reader->column = column ? column : reader->column + 1;
    const char *type = cf_xml_attribute(attributes, "t");
    *(char *)mempcpy(reader->type, type, strnlen(type, sizeof reader->type - 1)) = '\0';
    size_t style = strtoul(cf_xml_attribute(attributes, "s"), NULL, 10);
    reader->style =
        style < reader->book->style_count ? reader->book->styles[style] : CF_STYLE_NUMBER;
    cf_text_clear(&reader->value.text);
    reader->has_formula = false;
    reader->has_value = false;
}

static void on_start(void *context, const char *name, const char **attributes)
{
    sheet_reader *reader = context;
    if (strcmp(name, "c") == 0) {
        start_cell(reader, attributes);
    } else if (strcmp(name, "row") == 0) {
        size_t row = strtoul(cf_xml_attribute(attributes, "r"), NULL, 10);
        reader->row = row ? row : reader->row + 1;
        reader->column = 0;
    } else {
        reader->has_formula |= strcmp(name, "f") == 0;
        cf_rich_text_start(&reader->value, name);
    }
}

static void end_line(sheet_reader *reader)
{
    size_t *widths =
        cf_arena_grow(reader->book->reading->arena, reader->widths, reader->lines, sizeof *widths);
    if (!widths) {
        reader->csv.failed = true;
        return;
    }
    reader->widths = widths;
    widths[reader->lines++] = reader->width;
    reader->width = 0;
    cf_text_add(&reader->csv, "\n");
}

/* Writes the line ends and commas that lead to the cell in hand. */
static bool move_to_cell(sheet_reader *reader)
{
    if (reader->row > LAST_ROW || reader->column > CF_MAX_COLUMNS)
        reader->fault = "a cell lies past the limit of 1048576 rows by 16384 columns";
    while (!reader->fault && !reader->csv.failed && reader->lines + 1 < reader->row)
        end_line(reader);
    if (!reader->fault && (reader->lines + 1 != reader->row || reader->column <= reader->width))
        reader->fault = "its cells are out of order";
    if (reader->fault)
        return false;
    cf_text_repeat(&reader->csv, ',', reader->column - (reader->width ? reader->width : 1));
    reader->width = reader->column;
    reader->widest = reader->column > reader->widest ? reader->column : reader->widest;
    if (reader->column - 1 < reader->first_column)
        reader->first_column = reader->column - 1;
    return true;
}

static void add_quoted(cf_text *csv, const char *text)
{
    cf_text_add(csv, "\"");
    while (*text) {
        size_t plain = strcspn(text, "\"\r\n");
        cf_text_add_bytes(csv, text, plain);
        text += plain;
        if (*text)
            cf_text_add(csv, *text++ == '"' ? "\"\"" : " ");
    }
    cf_text_add(csv, "\"");
}

static void add_number(sheet_reader *reader, const char *text, double value)
{
    /* Days from the workbook's day 0 to 1970. */
    double epoch = reader->book->counts_from_1904 ? 24107 : 25569;
    bool is_date = reader->style == CF_STYLE_DATE || value > 400;
    const char *point = reader->writes_commas ? strchr(text, '.') : NULL;
    if (reader->style != CF_STYLE_NUMBER && value >= 0 && value < 2e6)
        cf_text_add(&reader->csv,
                    cf_time_text(86400 * (value - (is_date ? epoch : 0)), is_date).text);
    else if (point)
        cf_text_printf(&reader->csv, "\"%.*s,%s\"", (int)(point - text), text, point + 1);
    else
        cf_text_add(&reader->csv, text);
}

/* Returns whether the text is a number. */
static bool add_text(sheet_reader *reader, const char *text)
{
    add_quoted(&reader->csv, text);
    cf_numeral numeral;
    bool with_point = cf_cell_number(text, '.', NULL, &numeral);
    bool with_comma = cf_cell_number(text, ',', NULL, &numeral);
    reader->marks[with_comma] += with_point != with_comma;
    return with_point || with_comma;
}

static void end_cell(sheet_reader *reader)
{
    const cf_workbook *book = reader->book;
    const char *text = cf_text_string(&reader->value.text);
    double value;
    bool is_text = *reader->type && !strchr("nb", *reader->type);
    if (strcmp(reader->type, "s") == 0 && *text) {
        size_t index = strtoul(text, NULL, 10);
        reader->fault = index < book->string_count ? reader->fault
                                                   : "a cell refers to a text that is not there";
        text = index < book->string_count ? book->strings[index] : "";
    } else if (reader->has_formula && !*text && !(is_text && reader->has_value)) {
        reader->first_unsaved_row = reader->unsaved++ ? reader->first_unsaved_row : reader->row;
        text = "formula with no saved value";
    }
    if (!*text || !move_to_cell(reader))
        return;
    bool is_number = cf_number_parse(text, &value);
    if (is_number && !is_text)
        add_number(reader, text, value);
    else
        is_number = add_text(reader, text);
    if (is_number && reader->last_number_row != reader->row) {
        reader->last_number_row = reader->row;
        reader->number_rows++;
    }
}

static bool on_end(void *context, const char *name, const char *text)
{
    sheet_reader *reader = context;
    if (strcmp(name, "v") == 0) {
        cf_text_clear(&reader->value.text);
        cf_text_add(&reader->value.text, text);
        reader->has_value = true;
    } else if (strcmp(name, "c") == 0) {
        end_cell(reader);
    } else {
        cf_rich_text_end(&reader->value, name, text);
    }
    if (is_too_large(reader, reader->csv.length))
        reader->fault =
            "its cells are so scattered, or its texts so long, that it is past the limit";
    bool has_enough = reader->enough_rows && reader->number_rows >= reader->enough_rows;
    return !reader->fault && !reader->csv.failed && !has_enough && strcmp(name, "sheetData") != 0;
}

static cf_status refuse_sheet(const cf_workbook *book, const cf_sheet *sheet, const char *fault,
                              cf_error *error)
{
    return cf_refuse(error, book->reading->path, "copy the table to a new sheet, or save it as CSV",
                     "sheet '%s' cannot be read: %s", sheet->name, fault);
}

static cf_status read_cells(sheet_reader *reader, const cf_sheet *sheet, cf_error *error)
{
    const cf_workbook *book = reader->book;
    reader->first_column = CF_MAX_COLUMNS;
    cf_status status = cf_package_parse(book->package, sheet->part,
                                        &(cf_xml_handlers){on_start, on_end}, reader, error);
    if (reader->width > 0)
        end_line(reader);
    bool failed = reader->csv.failed || reader->value.text.failed;
    cf_text_free(&reader->value.text);
    if (status == CF_OK && failed)
        return cf_no_memory(error);
    return status == CF_OK && reader->fault ? refuse_sheet(book, sheet, reader->fault, error)
                                            : status;
}

cf_status cf_sheet_count_rows(const cf_workbook *book, const cf_sheet *sheet, size_t enough,
                              size_t *rows, cf_error *error)
{
    sheet_reader reader = {.book = book, .enough_rows = enough};
    cf_status status = read_cells(&reader, sheet, error);
    cf_text_free(&reader.csv);
    *rows = reader.number_rows;
    return status;
}

/* Gives every line the same cells, from the first filled column to the last. */
static cf_status square_off(const sheet_reader *reader, const cf_sheet *sheet, cf_span *text,
                            cf_error *error)
{
    size_t size = reader->csv.length;
    for (size_t i = 0; i < reader->lines; i++)
        size += reader->widths[i] ? reader->widest - reader->widths[i] : 0;
    if (is_too_large(reader, size))
        return refuse_sheet(reader->book, sheet,
                            "its cells are so scattered that it is past the limit", error);
    char *out = CF_NEW(reader->book->reading->arena, char, size);
    if (!out)
        return cf_no_memory(error);
    *text = (cf_span){out, out, 1};
    const char *csv = cf_text_string(&reader->csv);
    cf_span rest = {csv, csv + reader->csv.length, 0};
    for (cf_span line; cf_span_next_line(&rest, &line); *out++ = '\n') {
        size_t width = reader->widths[line.line];
        if (width == 0)
            continue;
        out = mempcpy(out, line.begin + reader->first_column,
                      cf_span_size(line) - reader->first_column);
        memset(out, ',', reader->widest - width);
        out += reader->widest - width;
    }
    text->end = out;
    return CF_OK;
}

cf_status cf_sheet_text(const cf_workbook *book, const cf_sheet *sheet, cf_span *text,
                        char *decimal, cf_error *error)
{
    sheet_reader reader = {.book = book};
    cf_status status = read_cells(&reader, sheet, error);
    if (status == CF_OK && reader.marks[1] > reader.marks[0] &&
        !cf_given_decimal(book->reading->settings))
        *decimal = ',';
    if (status == CF_OK && *decimal == ',') {
        cf_text_free(&reader.csv);
        reader = (sheet_reader){.book = book, .writes_commas = true};
        status = read_cells(&reader, sheet, error);
    }
    if (status == CF_OK)
        status = square_off(&reader, sheet, text, error);
    cf_text_free(&reader.csv);
    if (reader.unsaved > 0)
        cf_warning_add(
            &book->reading->warnings, "formulas-unsaved",
            "%s: %zu formula%s no saved value; open the workbook in a spreadsheet and save it",
            cf_reading_place(book->reading, reader.first_unsaved_row), reader.unsaved,
            reader.unsaved == 1 ? " has" : "s have");
    if (status == CF_OK)
        *text = cf_compose_accents(book->reading->arena, *text);
    return status;
}
