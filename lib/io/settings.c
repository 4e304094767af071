#include "io/io.h"
#include "io/reading.h"

#include <string.h>

const cf_option cf_read_options[] = {
    {"delimiter", "MARK", 0,
     "comma, semicolon, tab, spaces, wide-spaces, none or a character (default: guessed)"},
    {"decimal", "MARK", 0, "the decimal mark, point or comma (default: guessed)"},
    {"thousands", "MARK", 0,
     "between thousands: point, comma, space or apostrophe (default: guessed)"},
    {"encoding", "NAME", 0, "the text's encoding, such as windows-1251 (default: guessed)"},
    {"header-line", "N", 0, "the line that holds the names, or none (default: guessed)"},
    {"units-line", "N", 0, "the line that holds the units, or none (default: guessed)"},
    {"skip-lines", "N", 0, "ignore the first N lines"},
    {"last-line", "N", 0, "ignore the lines after line N"},
    {"comment", "MARK", 0, "what starts a comment line, or none (default: #, %, ! and //)"},
    {"missing", "TEXT", CF_OPTION_REPEAT, "one more mark of a missing value, such as -999 or OVER"},
    {"text", "COLUMN", CF_OPTION_REPEAT,
     "read this column as labels, even where they look like numbers or dates"},
    {"date-order", "dmy|mdy|ymd", CF_OPTION_CHOICE,
     "the order in dates such as 01/02/2024 (default: as the dates show)"},
    {0},
};

/* A mark by its name or as itself. It must be one of `allowed`. */
static cf_status read_mark(const cf_args *args, const char *option, const char *allowed,
                           const char *advice, char *mark, cf_error *error)
{
    static const struct {
        const char *name;
        char mark;
    } names[] = {{"comma", ','},        {"semicolon", ';'},
                 {"tab", '\t'},         {"\\t", '\t'},
                 {"bar", '|'},          {"space", CF_SPACES},
                 {"spaces", CF_SPACES}, {"wide-spaces", CF_WIDE_SPACES},
                 {"point", '.'},        {"dot", '.'},
                 {"apostrophe", '\''},  {"none", CF_ONE_COLUMN}};
    const char *text = cf_args_text(args, option);
    if (!text)
        return CF_OK;
    if (strlen(text) == 1)
        *mark = text[0];
    for (size_t i = 0; i < CF_COUNT(names); i++)
        if (strcmp(text, names[i].name) == 0)
            *mark = names[i].mark;
    if (*mark && strchr(allowed, *mark))
        return CF_OK;
    cf_error_set(error, CF_BAD_INPUT, "'%s' is not a mark that can stand here", text);
    cf_error_place(error, "--%s", option);
    cf_error_advise(error, "%s", advice);
    return CF_BAD_INPUT;
}

static cf_status read_line_number(const cf_args *args, const char *option, size_t *line,
                                  cf_error *error)
{
    const char *text = cf_args_text(args, option);
    if (text && (strcmp(text, "none") == 0 || strcmp(text, "0") == 0)) {
        *line = CF_NO_LINE;
        return CF_OK;
    }
    return cf_args_whole(args, option, 1, CF_MAX_ROWS, line, error);
}

cf_status cf_read_settings_from(const cf_args *args, cf_arena *arena, cf_read_settings *settings,
                                cf_error *error)
{
    *settings = (cf_read_settings){.encoding = cf_args_text(args, "encoding"),
                                   .comment = cf_args_text(args, "comment"),
                                   .date_order = cf_args_text(args, "date-order")};
    CF_TRY(read_mark(args, "delimiter", ",;\t| \v\n:~^&@$/\\=!*",
                     "give comma, semicolon, tab, spaces, wide-spaces, none, "
                     "or a character that is no part of a number",
                     &settings->delimiter, error));
    CF_TRY(read_mark(args, "decimal", ".,", "give point or comma", &settings->decimal, error));
    CF_TRY(read_mark(args, "thousands", "., '", "give point, comma, space or apostrophe",
                     &settings->thousands, error));
    if (settings->decimal && settings->decimal == settings->thousands)
        return cf_refuse(error, "--thousands", NULL, "this mark is already the decimal mark");
    CF_TRY(read_line_number(args, "header-line", &settings->header_line, error));
    CF_TRY(read_line_number(args, "units-line", &settings->units_line, error));
    CF_TRY(cf_args_whole(args, "skip-lines", 0, CF_MAX_ROWS, &settings->skip_lines, error));
    CF_TRY(cf_args_whole(args, "last-line", 1, CF_MAX_ROWS, &settings->last_line, error));
    settings->text_column_count = cf_args_list(args, "text", arena, &settings->text_columns);
    settings->missing_count = cf_args_count(args, "missing");
    settings->missing = CF_NEW(arena, const char *, settings->missing_count);
    for (size_t i = 0; settings->missing && i < settings->missing_count; i++)
        settings->missing[i] = cf_args_at(args, "missing", i);
    return cf_arena_check(arena, error);
}

char cf_given_decimal(const cf_read_settings *settings)
{
    if (!settings->decimal && settings->thousands == '.')
        return ',';
    if (!settings->decimal && settings->thousands == ',')
        return '.';
    return settings->decimal;
}
