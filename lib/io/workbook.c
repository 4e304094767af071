/* The parts of a workbook that all its sheets share, and the choice of a sheet. */
#include "io/workbook.h"

#include "io/formats.h"
#include "io/text.h"

#include <stdlib.h>
#include <string.h>

enum { MOST_SHEETS = 4096, MOST_FORMATS = 4096 };

typedef struct opening {
    cf_workbook book;
    const char *main_part;
    const char *strings_part;
    const char *styles_part;
    cf_rich_text string;
    cf_cell_style formats[MOST_FORMATS]; /* by number */
    bool in_cell_styles;
} opening;

static bool has_type(const char **attributes, const char *type)
{
    return strcmp(cf_path_name(cf_xml_attribute(attributes, "Type")), type) == 0;
}

/* A target is relative to the folder of the part that names it, unless it starts with a slash. */
static const char *target_of(cf_arena *arena, const char *from, const char **attributes)
{
    const char *target = cf_xml_attribute(attributes, "Target");
    if (*target == '/')
        return cf_arena_string(arena, target + 1);
    return cf_arena_printf(arena, "%.*s%s", (int)(cf_path_name(from) - from), from, target);
}

static void on_root_relation(void *context, const char *name, const char **attributes)
{
    opening *open = context;
    if (strcmp(name, "Relationship") == 0 && has_type(attributes, "officeDocument"))
        open->main_part = target_of(open->book.reading->arena, "", attributes);
}

static void on_workbook(void *context, const char *name, const char **attributes)
{
    cf_workbook *book = &((opening *)context)->book;
    cf_arena *arena = book->reading->arena;
    const char *from_1904 = cf_xml_attribute(attributes, "date1904");
    book->counts_from_1904 |= strcmp(from_1904, "1") == 0 || strcmp(from_1904, "true") == 0;
    if (strcmp(name, "sheet") != 0 || book->sheet_count == MOST_SHEETS)
        return;
    cf_sheet *sheets = cf_arena_grow(arena, book->sheets, book->sheet_count, sizeof *sheets);
    if (!sheets)
        return;
    book->sheets = sheets;
    sheets[book->sheet_count++] =
        (cf_sheet){cf_arena_string(arena, cf_xml_attribute(attributes, "name")),
                   cf_arena_string(arena, cf_xml_attribute(attributes, "id")), NULL,
                   strcasestr(cf_xml_attribute(attributes, "state"), "hidden") != NULL};
}

static void on_relation(void *context, const char *name, const char **attributes)
{
    opening *open = context;
    cf_arena *arena = open->book.reading->arena;
    if (strcmp(name, "Relationship") != 0)
        return;
    if (has_type(attributes, "sharedStrings"))
        open->strings_part = target_of(arena, open->main_part, attributes);
    if (has_type(attributes, "styles"))
        open->styles_part = target_of(arena, open->main_part, attributes);
    for (size_t i = 0; has_type(attributes, "worksheet") && i < open->book.sheet_count; i++) {
        cf_sheet *sheet = &open->book.sheets[i];
        if (!sheet->part && strcmp(sheet->relation, cf_xml_attribute(attributes, "Id")) == 0)
            sheet->part = target_of(arena, open->main_part, attributes);
    }
}

void cf_rich_text_start(cf_rich_text *string, const char *element)
{
    string->phonetic |= strcmp(element, "rPh") == 0;
}

void cf_rich_text_end(cf_rich_text *string, const char *element, const char *text)
{
    string->phonetic &= strcmp(element, "rPh") != 0;
    if (strcmp(element, "t") != 0 || string->phonetic || string->text.length > CF_MAX_LINE_BYTES)
        return;
    /* A carriage return is stored as _x000D_. */
    for (const char *escape; (escape = strstr(text, "_x000D_")) != NULL;
         text = escape + strlen("_x000D_"))
        cf_text_add_bytes(&string->text, text, (size_t)(escape - text));
    cf_text_add(&string->text, text);
}

static void on_string_start(void *context, const char *name, const char **attributes)
{
    (void)attributes;
    cf_rich_text_start(&((opening *)context)->string, name);
}

static bool on_string_end(void *context, const char *name, const char *text)
{
    opening *open = context;
    cf_workbook *book = &open->book;
    cf_arena *arena = book->reading->arena;
    cf_rich_text_end(&open->string, name, text);
    if (strcmp(name, "si") != 0)
        return true;
    const char **strings = cf_arena_grow(arena, book->strings, book->string_count, sizeof *strings);
    if (!strings)
        return false;
    book->strings = strings;
    strings[book->string_count++] =
        open->string.text.length ? cf_arena_string(arena, open->string.text.bytes) : "";
    arena->failed |= open->string.text.failed;
    cf_text_clear(&open->string.text);
    return true;
}

/* A format shows a date or a time when it has their letters outside quotes and brackets. */
static cf_cell_style style_of_format(const char *code)
{
    cf_cell_style style = CF_STYLE_NUMBER;
    for (const char *at = code; *at && *at != ';'; at++) {
        bool elapsed =
            *at == '[' && at[1] && strchr("hms", at[1]) && (at[2] == ']' || at[2] == at[1]);
        const char *closing = *at == '"'   ? strchr(at + 1, '"')
                              : *at == '[' ? strchr(at, ']')
                                           : NULL;
        if (elapsed || strchr("hHsS", *at))
            style = CF_STYLE_CLOCK;
        if (strchr("dDyY", *at))
            return CF_STYLE_DATE;
        if (closing)
            at = closing;
        else if (strchr("\\_*", *at) && at[1])
            at++;
    }
    /* "0.0 s" with an unquoted unit is a number; only fractions of a second follow "ss". */
    const char *digit = strpbrk(code, "0#");
    return digit == code ? CF_STYLE_NUMBER : style;
}

static void on_style(void *context, const char *name, const char **attributes)
{
    opening *open = context;
    cf_workbook *book = &open->book;
    size_t format = strtoul(cf_xml_attribute(attributes, "numFmtId"), NULL, 10);
    const char *code = cf_xml_attribute(attributes, "formatCode");
    open->in_cell_styles |= strcmp(name, "cellXfs") == 0;
    if (strcmp(name, "numFmt") == 0 && format < MOST_FORMATS && book->style_count == 0)
        open->formats[format] = strchr("0#", *code) ? CF_STYLE_NUMBER : style_of_format(code);
    if (!open->in_cell_styles || strcmp(name, "xf") != 0)
        return;
    cf_cell_style *styles =
        cf_arena_grow(book->reading->arena, book->styles, book->style_count, sizeof *styles);
    if (!styles)
        return;
    book->styles = styles;
    styles[book->style_count++] = format < MOST_FORMATS ? open->formats[format] : CF_STYLE_NUMBER;
}

static bool on_style_end(void *context, const char *name, const char *text)
{
    (void)context, (void)text;
    return strcmp(name, "cellXfs") != 0;
}

/* The numbers that ECMA-376 reserves for dates and times. */
static void set_standard_formats(opening *open)
{
    for (size_t format = 14; format <= 22; format++)
        open->formats[format] = format >= 18 && format <= 21 ? CF_STYLE_CLOCK : CF_STYLE_DATE;
    for (size_t format = 45; format <= 47; format++)
        open->formats[format] = CF_STYLE_CLOCK;
}

static cf_status open_workbook(opening *open, cf_error *error)
{
    cf_reading *reading = open->book.reading;
    cf_package *package = open->book.package;
    open->main_part = "xl/workbook.xml";
    if (cf_package_has(package, "_rels/.rels"))
        CF_TRY(cf_package_parse(package, "_rels/.rels", &(cf_xml_handlers){on_root_relation, NULL},
                                open, error));
    if (!cf_package_has(package, open->main_part) ||
        !cf_path_has_extension(open->main_part, "workbook.xml"))
        return cf_refuse(error, reading->path, "unpack it, or save the table as .xlsx or CSV",
                         "this is a zip archive, but not an .xlsx workbook");
    CF_TRY(cf_package_parse(package, open->main_part, &(cf_xml_handlers){on_workbook, NULL}, open,
                            error));
    const char *name = cf_path_name(open->main_part);
    const char *relations = cf_arena_printf(reading->arena, "%.*s_rels/%s.rels",
                                            (int)(name - open->main_part), open->main_part, name);
    CF_TRY(
        cf_package_parse(package, relations, &(cf_xml_handlers){on_relation, NULL}, open, error));
    if (open->strings_part && cf_package_has(package, open->strings_part))
        CF_TRY(cf_package_parse(package, open->strings_part,
                                &(cf_xml_handlers){on_string_start, on_string_end}, open, error));
    set_standard_formats(open);
    if (open->styles_part && cf_package_has(package, open->styles_part))
        CF_TRY(cf_package_parse(package, open->styles_part,
                                &(cf_xml_handlers){on_style, on_style_end}, open, error));
    return CF_OK;
}

static cf_status find_sheet(const cf_workbook *book, const char *name, const cf_sheet **sheet,
                            cf_error *error)
{
    const char **names = CF_NEW(book->reading->arena, const char *, book->sheet_count);
    if (!names)
        return cf_no_memory(error);
    for (size_t i = 0; i < book->sheet_count; i++) {
        names[i] = book->sheets[i].name;
        if (book->sheets[i].part && cf_names_agree(names[i], name, true) &&
            (!*sheet || strcmp(names[i], name) == 0))
            *sheet = &book->sheets[i];
    }
    if (*sheet)
        return CF_OK;
    cf_error_set(error, CF_BAD_INPUT, "there is no sheet '%s'", name);
    cf_error_place(error, "%s", book->reading->path);
    cf_error_suggest(error, name, names, book->sheet_count);
    return CF_BAD_INPUT;
}

/* The first visible sheet that holds a table; a cover sheet with a number or two does not. */
static cf_status guess_sheet(const cf_workbook *book, const cf_sheet **chosen, cf_error *error)
{
    const size_t enough = 3;
    cf_reading *reading = book->reading;
    size_t *rows = CF_NEW(reading->arena, size_t, book->sheet_count);
    if (!rows)
        return cf_no_memory(error);
    size_t best = 0;
    for (size_t i = 0; i < book->sheet_count; i++) {
        if (book->sheets[i].part && !book->sheets[i].hidden)
            CF_TRY(cf_sheet_count_rows(book, &book->sheets[i], enough, &rows[i], error));
        best = rows[i] > rows[best] ? i : best;
    }
    if (book->sheet_count == 0 || !book->sheets[best].part)
        return cf_refuse(error, reading->path, NULL, "the workbook has no sheet with a table");
    *chosen = &book->sheets[best];
    cf_text others = {0};
    for (size_t i = 0; i < book->sheet_count; i++)
        if (i != best && rows[i] > 1 && others.length < 300)
            cf_text_printf(&others, "%s'%s'", others.length ? ", " : "", book->sheets[i].name);
    if (others.length)
        cf_warning_add(&reading->warnings, "other-tables",
                       "%s: sheet '%s' was read, and there are also numbers in %s; "
                       "choose as in '%s:%s'",
                       reading->path, (*chosen)->name, others.bytes, reading->path,
                       (*chosen)->name);
    cf_text_free(&others);
    return CF_OK;
}

cf_status cf_read_workbook(cf_reading *reading, const char *bytes, size_t size, cf_table **table,
                           cf_error *error)
{
    opening *open = CF_NEW(reading->arena, opening, 1);
    if (!open)
        return cf_no_memory(error);
    open->book.reading = reading;
    CF_TRY(cf_package_open(reading, bytes, size, &open->book.package, error));
    cf_status status = open_workbook(open, error);
    cf_text_free(&open->string.text);
    CF_TRY(status);
    const cf_sheet *sheet = NULL;
    CF_TRY(reading->part ? find_sheet(&open->book, reading->part, &sheet, error)
                         : guess_sheet(&open->book, &sheet, error));
    cf_reading_guess(reading, "format", json_string("xlsx"));
    cf_reading_guess(reading, "sheet", cf_json_string(sheet->name));
    cf_span text;
    cf_text_hints hints = {.delimiter = ',',
                           .decimal = cf_given_decimal(reading->settings) == ',' ? ',' : '.'};
    CF_TRY(cf_sheet_text(&open->book, sheet, &text, &hints.decimal, error));
    if (text.begin == text.end)
        return cf_refuse(error, reading->path, NULL, "sheet '%s' is empty", sheet->name);
    text = cf_text_chosen_lines(reading->settings, text);
    status = cf_text_read(reading, text, &hints, table, error);
    json_object_del(reading->dialect, "delimiter");
    return status;
}
