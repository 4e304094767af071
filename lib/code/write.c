/* Pieces of C: numbers, arrays, comments, statements and templates. */
#include "code/code.h"

#include "core/embedded.h"
#include "core/number.h"

#include <float.h>
#include <math.h>
#include <string.h>

enum { COLUMNS = 80, CONTINUATION_INDENT = 4 };

const char *cf_code_type_name(const cf_code *code, cf_code_type type)
{
    static const char *const names[] = {
        [CF_CODE_VOID] = "void",   [CF_CODE_INT] = "int",       [CF_CODE_SIZE] = "size_t",
        [CF_CODE_REAL] = "double", [CF_CODE_DOUBLE] = "double", [CF_CODE_STATE] = "void"};
    return type == CF_CODE_REAL && code->options.single ? "float" : names[type];
}

static const char *literal(cf_code *code, const char *digits, const char *suffix)
{
    return cf_arena_printf(&code->arena, "%s%s%s", digits, strpbrk(digits, ".e") ? "" : ".0",
                           suffix);
}

const char *cf_code_double(cf_code *code, double value)
{
    if (isinf(value))
        return value > 0 ? "HUGE_VAL" : "-HUGE_VAL";
    return literal(code, cf_exact(value).text, "");
}

const char *cf_code_real(cf_code *code, double value)
{
    if (!code->options.single)
        return cf_code_double(code, value);
    if (fabs(value) > FLT_MAX)
        return value > 0 ? "(float)HUGE_VAL" : "-(float)HUGE_VAL";
    /* The shortest decimal that gives the same float. */
    float single = (float)value;
    double shortest = single;
    for (int digits = FLT_DECIMAL_DIG; digits > 0; digits--) {
        char text[32];
        double read = 0;
        cf_format(text, sizeof text, "%.*e", digits - 1, (double)single);
        if (cf_number_parse(text, &read) && fabs(read) <= FLT_MAX && (float)read == single)
            shortest = read;
    }
    return literal(code, cf_exact(shortest).text, "f");
}

void cf_code_array(cf_code *code, cf_text *text, cf_code_type type, const char *name,
                   const double *values, size_t count, size_t columns)
{
    size_t width = columns > 0 ? columns : count;
    cf_text_printf(text, "static const %s %s", cf_code_type_name(code, type), name);
    if (columns > 0)
        cf_text_printf(text, "[%zu]", count / columns);
    cf_text_printf(text, "[%zu] = {\n", width);
    size_t column = 0;
    for (size_t i = 0; i < count; i++) {
        bool opens = columns > 0 && i % width == 0;
        bool closes = columns > 0 && (i + 1) % width == 0;
        const char *number =
            type == CF_CODE_REAL ? cf_code_real(code, values[i]) : cf_code_double(code, values[i]);
        bool new_line = i == 0 || opens || column + strlen(number) + 3 > COLUMNS;
        cf_text_add(text, i == 0 ? "" : new_line ? ",\n" : ",");
        size_t start = text->length;
        cf_text_repeat(text, ' ', !new_line ? 1 : columns > 0 && !opens ? 5 : 4);
        cf_text_printf(text, "%s%s%s", opens ? "{" : "", number, closes ? "}" : "");
        column = (new_line ? 0 : column) + text->length - start + 1;
    }
    cf_text_add(text, "\n};\n");
}

void cf_code_comment(cf_text *text, size_t indent, const char *format, ...)
{
    cf_arena arena = {0};
    cf_text words = {0};
    va_list arguments;
    va_start(arguments, format);
    cf_text_vprintf(&words, format, arguments);
    va_end(arguments);

    cf_text lines = {0};
    const char *lead = cf_arena_printf(&arena, "%*s * ", (int)indent, "");
    cf_comment_lines(&lines, lead, cf_text_finish(&words, &arena));
    const char *body = cf_text_finish(&lines, &arena);
    size_t length = strlen(body);
    if (length > indent + 3) {
        cf_text_printf(text, "%*s/*%.*s */\n", (int)indent, "", (int)(length - indent - 3),
                       body + indent + 2);
    }
    text->failed |= arena.failed;
    cf_arena_release(&arena);
}

/* Where to break a statement that has `room` columns left: at a space in the fewest brackets,
 * before an operator or after a comma, and as late as may be. Python allows no break after =. */
static const char *break_point(const char *start, size_t room, bool may_follow_sign)
{
    const char *best = NULL;
    long best_merit = 0;
    long depth = 0;
    for (const char *at = start; *at && (!best || (size_t)(at - start) <= room); at++) {
        depth += (*at == '(') - (*at == ')');
        if (*at != ' ' || at == start)
            continue;
        bool weak = (at[1] && strchr("+-?:&|", at[1]) && at[2] && (at[2] == ' ' || at[2] == at[1]));
        bool before_factor = at[1] && strchr("*/", at[1]) && at[2] == ' ';
        if (!weak && !before_factor && (at[-1] != '=' || !may_follow_sign) && at[-1] != ',')
            continue;
        long merit = (at - start) - 25 * depth + (weak ? 20 : 0);
        if (!best || merit >= best_merit) {
            best = at;
            best_merit = merit;
        }
    }
    return best;
}

void cf_code_line(cf_text *text, size_t indent, const char *format, ...)
{
    cf_text statement = {0};
    va_list arguments;
    va_start(arguments, format);
    cf_text_vprintf(&statement, format, arguments);
    va_end(arguments);

    const char *rest = cf_text_string(&statement);
    const char *end = rest + statement.length;
    for (size_t margin = indent; rest < end; margin = indent + CONTINUATION_INDENT) {
        size_t room = margin < COLUMNS / 2 ? COLUMNS - margin : COLUMNS / 2;
        const char *stop =
            (size_t)(end - rest) > room ? break_point(rest, room, end[-1] == ';') : NULL;
        stop = stop ? stop : end;
        cf_text_printf(text, "%*s%.*s\n", (int)margin, "", (int)(stop - rest), rest);
        rest = stop < end ? stop + 1 : end;
    }
    text->failed |= statement.failed;
    cf_text_free(&statement);
}

static const char *value_of_mark(cf_code *code, const char *key, const char *const *values)
{
    for (; values && values[0]; values += 2)
        if (strcmp(values[0], key) == 0)
            return values[1];
    if (strcmp(key, "real") == 0)
        return cf_code_type_name(code, CF_CODE_REAL);
    if (strcmp(key, "f") == 0)
        return code->options.single ? "f" : "";
    if (strcmp(key, "name") == 0)
        return code->closure->name;
    const char *prefix = "signature_";
    for (size_t i = 0; i < code->closure->function_count; i++) {
        const cf_code_function *function = code->closure->functions[i];
        if (strncmp(key, prefix, strlen(prefix)) == 0 &&
            strcmp(key + strlen(prefix), function->suffix) == 0)
            return function->signature;
    }
    return NULL;
}

void cf_code_template(cf_code *code, cf_text *text, const char *file, const char *const *values)
{
    const char *start = cf_embedded(file);
    const char *rest = start;
    for (const char *mark = strchr(rest, '@'); mark; mark = strchr(rest, '@')) {
        size_t length = strcspn(mark + 1, "@ \n");
        const char *key = cf_arena_slice(&code->arena, mark + 1, length);
        const char *value = mark[1 + length] == '@' ? value_of_mark(code, key, values) : NULL;
        if (!value) {
            cf_text_add_bytes(text, rest, (size_t)(mark + 1 - rest));
            rest = mark + 1;
            continue;
        }
        const char *after = mark + length + 2;
        const char *line = mark;
        while (line > rest && line[-1] == ' ')
            line--;
        bool alone = (line == start || line[-1] == '\n') && *after == '\n';
        bool drops_line = alone && *value == '\0';
        cf_text_add_bytes(text, rest, (size_t)((drops_line ? line : mark) - rest));
        cf_text_add(text, value);
        rest = after + (drops_line || (alone && value[strlen(value) - 1] == '\n'));
    }
    cf_text_add(text, rest);
}
