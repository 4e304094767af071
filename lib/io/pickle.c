#include "io/pickle.h"

#include "core/number.h"
#include "core/text.h"
#include "io/decode.h"

#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <unistr.h>

typedef struct scanner {
    cf_arena *arena;
    const unsigned char *at;
    const unsigned char *end;
    cf_pickle *pickle;
    const char **memo; /* NULL for what is no string */
    size_t memo_count;
    const char *top; /* the string that the last instruction left, if it left one */
    bool broken;
} scanner;

static const char *take_bytes(scanner *scan, uint64_t size)
{
    scan->broken |= size > (uint64_t)(scan->end - scan->at);
    if (scan->broken)
        return NULL;
    scan->at += size;
    return (const char *)scan->at - size;
}

static uint64_t take_whole(scanner *scan, size_t size, bool big_endian)
{
    const char *bytes = take_bytes(scan, size);
    uint64_t value = 0;
    for (size_t i = 0; bytes && i < size; i++)
        value = value << 8 | (unsigned char)bytes[big_endian ? i : size - 1 - i];
    return value;
}

static const char *take_counted(scanner *scan, size_t count_size)
{
    uint64_t size = take_whole(scan, count_size, false);
    const char *bytes = take_bytes(scan, size);
    return bytes ? cf_decode_string(scan->arena, bytes, size) : "";
}

static const char *take_line(scanner *scan)
{
    const unsigned char *feed = memchr(scan->at, '\n', (size_t)(scan->end - scan->at));
    size_t size = feed ? (size_t)(feed - scan->at) : SIZE_MAX - 1;
    const char *bytes = take_bytes(scan, size + 1);
    return bytes ? cf_arena_slice(scan->arena, bytes, size) : "";
}

/* Latin-1, with \uXXXX and \UXXXXXXXX for the rest. */
static const char *unescape(cf_arena *arena, const char *text)
{
    cf_text out = {0};
    while (*text) {
        size_t digits = text[0] != '\\' ? 0 : text[1] == 'u' ? 4 : text[1] == 'U' ? 8 : 0;
        ucs4_t code = (unsigned char)*text++;
        if (digits && strspn(text + 1, "0123456789abcdefABCDEF") >= digits) {
            code = (ucs4_t)strtoul(cf_arena_slice(arena, text + 1, digits), NULL, 16);
            text += 1 + digits;
        }
        uint8_t bytes[6];
        int size = u8_uctomb(bytes, code, sizeof bytes);
        cf_text_add_bytes(&out, bytes, size > 0 ? (size_t)size : 0);
    }
    return cf_text_finish(&out, arena);
}

static const char *number_text(scanner *scan, double value)
{
    return isnan(value) ? NULL : cf_arena_string(scan->arena, cf_exact(value).text);
}

static const char *take_float(scanner *scan)
{
    uint64_t bits = take_whole(scan, 8, true);
    double value;
    memcpy(&value, &bits, sizeof value);
    return number_text(scan, value);
}

static bool take_value(scanner *scan, unsigned char code, const char **value)
{
    switch (code) {
    case 0x8C: /* SHORT_BINUNICODE */
    case 'U':  /* SHORT_BINSTRING */
    case 'C':  /* SHORT_BINBYTES */
        *value = take_counted(scan, 1);
        return true;
    case 'X': /* BINUNICODE */
    case 'T': /* BINSTRING */
    case 'B': /* BINBYTES */
        *value = take_counted(scan, 4);
        return true;
    case 'V': /* UNICODE */
        *value = unescape(scan->arena, take_line(scan));
        return true;
    case 'S': /* STRING, in quotes */
        *value = take_line(scan);
        *value =
            strlen(*value) < 2 ? "" : cf_decode_string(scan->arena, *value + 1, strlen(*value) - 2);
        return true;
    case 'I': /* INT */
    case 'F': /* FLOAT */
    case 'L': /* LONG */
        *value = take_line(scan);
        return true;
    case 'K': /* BININT1 */
    case 'M': /* BININT2 */
    case 'J': /* BININT */
        *value = number_text(scan, (int32_t)take_whole(scan,
                                                       code == 'K'   ? 1
                                                       : code == 'M' ? 2
                                                                     : 4,
                                                       false));
        return true;
    case 'G': /* BINFLOAT */
        *value = take_float(scan);
        return true;
    case 0x88: /* NEWTRUE */
    case 0x89: /* NEWFALSE */
        *value = code == 0x88 ? "True" : "False";
        return true;
    default:
        return code == 'N'; /* NONE */
    }
}

static void append(scanner *scan, const char ***items, size_t *count, const char *item)
{
    const char **grown = cf_arena_grow(scan->arena, *items, *count, sizeof *grown);
    scan->broken |= !grown;
    if (!grown)
        return;
    *items = grown;
    grown[(*count)++] = item;
}

/* PUT and GET come in three sizes. */
static size_t take_memo_number(scanner *scan, unsigned char code)
{
    if (code == 'p' || code == 'g')
        return strtoul(take_line(scan), NULL, 10);
    return take_whole(scan, code == 'q' || code == 'h' ? 1 : 4, false);
}

static void remember(scanner *scan, unsigned char code)
{
    size_t number = code == 0x94 ? scan->memo_count : take_memo_number(scan, code); /* MEMOIZE */
    if (number == scan->memo_count + 1) /* Python 2 counted from 1 */
        append(scan, &scan->memo, &scan->memo_count, NULL);
    if (number == scan->memo_count)
        append(scan, &scan->memo, &scan->memo_count, scan->top);
}

static void follow(scanner *scan, unsigned char code)
{
    cf_pickle *pickle = scan->pickle;
    const char *value = NULL;
    if (code == 0x94 || (code && strchr("pqr", code))) {
        remember(scan, code);
    } else if (code && strchr("ghj", code)) {
        size_t number = take_memo_number(scan, code);
        value = scan->memo && number < scan->memo_count ? scan->memo[number] : NULL;
        pickle->list_is_plain &= value != NULL;
        append(scan, &pickle->values, &pickle->count, value);
    } else if (take_value(scan, code, &value)) {
        append(scan, &pickle->values, &pickle->count, value);
    } else if (code == ']' || code == 'l') { /* EMPTY_LIST, LIST */
        pickle->last_list = pickle->count;
        pickle->list_is_plain = true;
    } else if (code == 0x80 || code == 0x95) { /* PROTO, FRAME */
        take_bytes(scan, code == 0x80 ? 1 : 8);
    } else if (code == 'c' || code == 0x93) { /* GLOBAL, STACK_GLOBAL: some class of object */
        for (int lines = code == 'c' ? 2 : 0; lines > 0; lines--)
            take_line(scan);
        pickle->list_is_plain = false;
    } else {
        /* Marks, tuples, dictionaries, appends and calls have no operand. */
        scan->broken |= !code || !strchr("()td}aesubR\x81\x85\x86\x87", code);
    }
    scan->top = value;
}

bool cf_pickle_scan(cf_arena *arena, const void *bytes, size_t size, cf_pickle *pickle)
{
    *pickle = (cf_pickle){0};
    scanner scan = {
        .arena = arena, .at = bytes, .end = (const unsigned char *)bytes + size, .pickle = pickle};
    while (!scan.broken && scan.at < scan.end && *scan.at != '.')
        follow(&scan, *scan.at++);
    return !scan.broken && scan.at < scan.end;
}
