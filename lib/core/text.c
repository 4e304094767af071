#include "core/text.h"

#include "core/locale.h"

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static bool reserve(cf_text *text, size_t more)
{
    if (text->failed)
        return false;
    if (more < text->capacity - text->length)
        return true;
    size_t capacity = 2 * (text->length + more) + 64;
    char *bytes = more < SIZE_MAX / 4 ? realloc(text->bytes, capacity) : NULL;
    if (!bytes) {
        text->failed = true;
        return false;
    }
    text->bytes = bytes;
    text->capacity = capacity;
    return true;
}

void cf_text_add_bytes(cf_text *text, const void *bytes, size_t length)
{
    if (length == 0 || !reserve(text, length))
        return;
    memcpy(text->bytes + text->length, bytes, length);
    text->length += length;
    text->bytes[text->length] = '\0';
}

void cf_text_add(cf_text *text, const char *string)
{
    cf_text_add_bytes(text, string, strlen(string));
}

void cf_text_repeat(cf_text *text, char character, size_t count)
{
    for (size_t i = 0; i < count; i++)
        cf_text_add_bytes(text, &character, 1);
}

void cf_text_vprintf(cf_text *text, const char *format, va_list arguments)
{
    char short_text[256];
    va_list again;
    va_copy(again, arguments);
    size_t length = cf_vformat(short_text, sizeof short_text, format, arguments);
    if (length < sizeof short_text)
        cf_text_add_bytes(text, short_text, length);
    else if (reserve(text, length))
        text->length += cf_vformat(text->bytes + text->length, length + 1, format, again);
    va_end(again);
}

void cf_text_printf(cf_text *text, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    cf_text_vprintf(text, format, arguments);
    va_end(arguments);
}

const char *cf_text_string(const cf_text *text)
{
    return text->bytes ? text->bytes : "";
}

void cf_text_clear(cf_text *text)
{
    text->length = 0;
    if (text->bytes)
        text->bytes[0] = '\0';
}

void cf_text_free(cf_text *text)
{
    free(text->bytes);
    *text = (cf_text){0};
}

const char *cf_text_finish(cf_text *text, cf_arena *arena)
{
    arena->failed |= text->failed;
    const char *string = cf_arena_slice(arena, cf_text_string(text), text->length);
    cf_text_free(text);
    return string;
}

static bool continues_character(char byte)
{
    return ((unsigned char)byte & 0xC0) == 0x80;
}

static void drop_partial_character(char *string, size_t length)
{
    size_t start = length;
    while (start > 0 && continues_character(string[start - 1]))
        start--;
    if (start == 0)
        return;
    unsigned char lead = (unsigned char)string[start - 1];
    size_t needed = lead >= 0xF0 ? 3 : lead >= 0xE0 ? 2 : lead >= 0xC0 ? 1 : 0;
    if (length - start < needed)
        string[start - 1] = '\0';
}

size_t cf_vformat(char *buffer, size_t size, const char *format, va_list arguments)
{
    cf_locale locale = cf_locale_enter();
    int length = vsnprintf(buffer, size, format, arguments);
    cf_locale_leave(locale);
    if (length < 0 && size > 0)
        buffer[0] = '\0';
    if (length > 0 && size > 0 && (size_t)length >= size)
        drop_partial_character(buffer, size - 1);
    return length < 0 ? 0 : (size_t)length;
}

size_t cf_format(char *buffer, size_t size, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    size_t length = cf_vformat(buffer, size, format, arguments);
    va_end(arguments);
    return length;
}

size_t cf_utf8_width(const char *string, size_t length)
{
    size_t width = 0;
    for (size_t i = 0; i < length; i++) {
        /* The combining marks U+0300 to U+036F run from CC 80 to CD AF. */
        unsigned char lead = (unsigned char)string[i];
        bool combining = lead == 0xCC ||
                         (lead == 0xCD && i + 1 < length && (unsigned char)string[i + 1] <= 0xAF);
        width += !continues_character(string[i]) && !combining;
    }
    return width;
}

static bool is_space(char character)
{
    return character == ' ' || (character >= '\t' && character <= '\r');
}

const char *cf_trim(cf_arena *arena, const char *string, size_t length)
{
    for (; length > 0 && is_space(*string); length--)
        string++;
    while (length > 0 && is_space(string[length - 1]))
        length--;
    return cf_arena_slice(arena, string, length);
}

size_t cf_split(cf_arena *arena, const char *string, char separator, const char ***parts)
{
    size_t count = 0;
    size_t depth = 0;
    bool quoted = false;
    *parts = NULL;
    for (const char *start = string, *at = string;; at++) {
        if (*at == '\0' || (*at == separator && depth == 0 && !quoted)) {
            *parts = cf_arena_grow(arena, *parts, count, sizeof **parts);
            if (!*parts)
                return 0;
            (*parts)[count++] = cf_trim(arena, start, (size_t)(at - start));
            if (*at == '\0')
                return count;
            start = at + 1;
        } else if (*at == '`') {
            quoted = !quoted;
        } else if (!quoted && (*at == '(' || *at == '[')) {
            depth++;
        } else if (!quoted && (*at == ')' || *at == ']') && depth > 0) {
            depth--;
        }
    }
}

const char *cf_plural(size_t count)
{
    return count == 1 ? "" : "s";
}
