#include "core/json.h"

#include "core/number.h"
#include "core/utf8.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

json_t *cf_json_number(double value)
{
    return isfinite(value) ? json_real(value) : json_null();
}

json_t *cf_json_numbers(const double *values, size_t count)
{
    json_t *array = json_array();
    for (size_t i = 0; i < count; i++)
        cf_json_push(&array, cf_json_number(values[i]));
    return array;
}

json_t *cf_json_string(const char *string)
{
    if (!string)
        return json_null();
    cf_text valid = {0};
    while (*string) {
        const char *start = string;
        if (cf_utf8_next(&string) == CF_UTF8_INVALID)
            cf_text_add(&valid, "\xEF\xBF\xBD");
        else
            cf_text_add_bytes(&valid, start, (size_t)(string - start));
    }
    json_t *value = valid.failed ? NULL : json_string(cf_text_string(&valid));
    cf_text_free(&valid);
    return value;
}

json_t *cf_json_strings(const char *const *strings, size_t count)
{
    json_t *array = json_array();
    for (size_t i = 0; i < count; i++)
        cf_json_push(&array, cf_json_string(strings[i]));
    return array;
}

static void abandon(json_t **container)
{
    json_decref(*container);
    *container = NULL;
}

void cf_json_set(json_t **object, const char *key, json_t *value)
{
    json_t *valid_key = cf_json_string(key);
    if (json_object_set_new(*object, json_string_value(valid_key), value) != 0)
        abandon(object);
    json_decref(valid_key);
}

void cf_json_push(json_t **array, json_t *value)
{
    if (json_array_append_new(*array, value) != 0)
        abandon(array);
}

/* json_object_getn would do, but needs Jansson 2.14. */
static json_t *member(json_t *object, const char *name, size_t length)
{
    const char *key;
    json_t *value;
    json_object_foreach (object, key, value) {
        if (strncmp(key, name, length) == 0 && key[length] == '\0')
            return value;
    }
    return NULL;
}

json_t *cf_json_at(const json_t *root, const char *path)
{
    json_t *at = (json_t *)root;
    while (at && *path) {
        size_t length = strcspn(path, ".");
        if (json_is_array(at))
            at = length > 0 && strspn(path, "0123456789") == length
                     ? json_array_get(at, strtoul(path, NULL, 10))
                     : NULL;
        else if (json_object_get(at, path)) /* the last key may itself hold points */
            return json_object_get(at, path);
        else
            at = member(at, path, length);
        path += length + (path[length] == '.');
    }
    return at;
}

double cf_json_number_at(const json_t *root, const char *path)
{
    const json_t *value = cf_json_at(root, path);
    return json_is_number(value) ? json_number_value(value) : NAN;
}

const char *cf_json_string_at(const json_t *root, const char *path)
{
    return json_string_value(cf_json_at(root, path));
}

static cf_status lacks(const json_t *root, const char *path, const char *what, cf_error *error)
{
    if (cf_json_at(root, path))
        return cf_fail(error, CF_BAD_INPUT, "the key '%s' must hold %s", path, what);
    return cf_fail(error, CF_BAD_INPUT, "the key '%s' is missing; it must hold %s", path, what);
}

cf_status cf_json_need_number(const json_t *root, const char *path, double *value, cf_error *error)
{
    *value = cf_json_number_at(root, path);
    return isnan(*value) ? lacks(root, path, "a number", error) : CF_OK;
}

cf_status cf_json_need_string(const json_t *root, const char *path, const char **string,
                              cf_error *error)
{
    *string = cf_json_string_at(root, path);
    return *string ? CF_OK : lacks(root, path, "a string", error);
}

cf_status cf_json_need_numbers(const json_t *root, const char *path, cf_arena *arena,
                               double **values, size_t *count, cf_error *error)
{
    const json_t *array = cf_json_at(root, path);
    if (!json_is_array(array))
        return lacks(root, path, "a list of numbers", error);
    *count = json_array_size(array);
    *values = CF_NEW(arena, double, *count);
    CF_TRY(cf_arena_check(arena, error));
    for (size_t i = 0; i < *count; i++) {
        if (!json_is_number(json_array_get(array, i)))
            return lacks(root, path, "a list of numbers", error);
        (*values)[i] = json_number_value(json_array_get(array, i));
    }
    return CF_OK;
}

static void release_json(void *value)
{
    json_decref(value);
}

json_t *cf_json_own(cf_arena *arena, json_t *value)
{
    return cf_arena_own(arena, value, release_json);
}

static void print_string(cf_text *text, const char *string)
{
    cf_text_add(text, "\"");
    for (; *string; string++) {
        if (*string == '"' || *string == '\\')
            cf_text_printf(text, "\\%c", *string);
        else if (*string == '\n')
            cf_text_add(text, "\\n");
        else if ((unsigned char)*string < ' ')
            cf_text_printf(text, "\\u%04x", (unsigned)*string);
        else
            cf_text_add_bytes(text, string, 1);
    }
    cf_text_add(text, "\"");
}

/* Jansson would print 0.1 as 0.10000000000000001, so numbers are printed here. */
static void print_scalar(cf_text *text, const json_t *value)
{
    if (json_is_string(value)) {
        print_string(text, json_string_value(value));
    } else if (json_is_integer(value)) {
        cf_text_printf(text, "%" JSON_INTEGER_FORMAT, json_integer_value(value));
    } else if (json_is_real(value)) {
        cf_digits digits = cf_exact(json_real_value(value));
        cf_text_add(text, digits.text);
        if (!strpbrk(digits.text, ".e"))
            cf_text_add(text, ".0");
    } else {
        cf_text_add(text, json_is_true(value) ? "true" : json_is_false(value) ? "false" : "null");
    }
}

/* Lists of numbers, and small objects of short values, take one line. */
static bool fits_one_line(json_t *container)
{
    const char *key;
    size_t index;
    json_t *item;
    size_t width = 0;
    json_array_foreach (container, index, item) {
        if (!json_is_number(item) && !json_is_null(item))
            return false;
    }
    json_object_foreach (container, key, item) {
        if (json_is_object(item) || json_is_array(item))
            return false;
        width += strlen(key) + 6 + (json_is_string(item) ? json_string_length(item) : 12);
    }
    return width <= 90;
}

static void print_break(cf_text *text, bool one_line, bool after_item, size_t depth)
{
    cf_text_add(text, !after_item ? "" : one_line ? ", " : ",");
    if (!one_line) {
        cf_text_add(text, "\n");
        cf_text_repeat(text, ' ', 2 * depth);
    }
}

static void print_value(cf_text *text, json_t *value, size_t depth)
{
    if (!json_is_object(value) && !json_is_array(value)) {
        print_scalar(text, value);
        return;
    }
    bool one_line = fits_one_line(value);
    const char *key;
    size_t index;
    json_t *item;
    cf_text_add(text, json_is_array(value) ? "[" : "{");
    json_array_foreach (value, index, item) {
        print_break(text, one_line, index > 0, depth + 1);
        print_value(text, item, depth + 1);
    }
    json_object_foreach (value, key, item) {
        print_break(text, one_line, index++ > 0, depth + 1);
        print_string(text, key);
        cf_text_add(text, ": ");
        print_value(text, item, depth + 1);
    }
    print_break(text, one_line, false, depth);
    cf_text_add(text, json_is_array(value) ? "]" : "}");
}

void cf_json_print(cf_text *text, const json_t *value)
{
    print_value(text, (json_t *)value, 0);
    cf_text_add(text, "\n");
}

void cf_warning_add(json_t **warnings, const char *code, const char *format, ...)
{
    cf_text message = {0};
    va_list arguments;
    va_start(arguments, format);
    cf_text_vprintf(&message, format, arguments);
    va_end(arguments);
    json_t *warning = json_pack("{ssso}", "code", code, "message",
                                message.failed ? NULL : cf_json_string(cf_text_string(&message)));
    cf_text_free(&message);
    for (size_t i = 0; i < json_array_size(*warnings); i++) {
        if (json_equal(json_array_get(*warnings, i), warning)) {
            json_decref(warning);
            return;
        }
    }
    cf_json_push(warnings, warning);
}

void cf_warnings_repeat(json_t **warnings, const json_t *others)
{
    for (size_t i = 0; i < json_array_size(others); i++) {
        const char *code = cf_json_string_at(json_array_get(others, i), "code");
        const char *message = cf_json_string_at(json_array_get(others, i), "message");
        if (code && message)
            cf_warning_add(warnings, code, "%s", message);
    }
}
