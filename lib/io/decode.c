#include "io/decode.h"

#include "io/input.h"

#include <errno.h>
#include <iconv.h>
#include <stdlib.h>
#include <string.h>
#include <uchardet.h>
#include <uninorm.h>
#include <unistr.h>

typedef struct bytes {
    const char *at;
    size_t size;
} bytes;

/* What one pass over the text finds. */
typedef struct survey {
    size_t high_begin; /* all bytes above 127 lie between these offsets */
    size_t high_end;
    bool odd_controls; /* a NUL, or a CR that no LF follows */
} survey;

static survey survey_bytes(const cf_reading *reading, bytes text)
{
    const size_t block = 1 << 16;
    const unsigned char *at = (const unsigned char *)text.at;
    size_t high_begin = text.size;
    size_t high_end = 0;
    int odd_controls = text.size > 0 && at[text.size - 1] == '\0';
#pragma omp parallel for schedule(dynamic, 16) if (text.size > 64 * block) reduction(min           \
                                                                                     : high_begin) \
    reduction(max                                                                                  \
              : high_end) reduction(|                                                              \
                                    : odd_controls)
    for (size_t begin = 0; begin < text.size; begin += block) {
        size_t end = begin + block < text.size ? begin + block : text.size - 1;
        unsigned char all_bits = at[end];
        unsigned char odd = 0;
#pragma omp simd reduction(| : all_bits, odd)
        for (size_t i = begin; i < end; i++) {
            all_bits |= at[i];
            odd |= (unsigned char)((at[i] == '\0') | ((at[i] == '\r') & (at[i + 1] != '\n')));
        }
        odd_controls |= odd;
        if (all_bits & 0x80) {
            high_begin = begin < high_begin ? begin : high_begin;
            high_end = end + 1 > high_end ? end + 1 : high_end;
        }
        cf_input_forget(reading->input, text.at + begin, text.at + end);
    }
    return (survey){high_begin < high_end ? high_begin : 0, high_end, odd_controls != 0};
}

static bool opened(iconv_t converter)
{
    return (intptr_t)converter != -1;
}

/* Appends `text` as UTF-8, with U+FFFD for each `unit` bytes that cannot be converted. */
static void convert(iconv_t converter, bytes text, size_t unit, cf_text *out)
{
    char *from = (char *)text.at;
    for (size_t left = text.size; left > 0 && !out->failed;) {
        char block[16384];
        char *to = block;
        size_t room = sizeof block;
        bool stuck = iconv(converter, &from, &left, &to, &room) == (size_t)-1 && errno != E2BIG;
        cf_text_add_bytes(out, block, (size_t)(to - block));
        if (stuck) {
            size_t skipped = unit < left ? unit : left;
            cf_text_add(out, "\uFFFD");
            from += skipped;
            left -= skipped;
        }
    }
}

/* Keeps what is valid UTF-8, and takes each other byte as Windows-1252. */
static void mend_stray_bytes(bytes text, cf_text *out)
{
    iconv_t converter = iconv_open("UTF-8", "WINDOWS-1252");
    if (!opened(converter)) {
        out->failed = true;
        return;
    }
    const char *end = text.at + text.size;
    for (const char *at = text.at; at < end;) {
        const char *stray = (const char *)u8_check((const uint8_t *)at, (size_t)(end - at));
        cf_text_add_bytes(out, at, (size_t)((stray ? stray : end) - at));
        if (stray)
            convert(converter, (bytes){stray, 1}, 1, out);
        at = stray ? stray + 1 : end;
    }
    iconv_close(converter);
}

const char *cf_decode_string(cf_arena *arena, const char *text, size_t size)
{
    if (!u8_check((const uint8_t *)text, size))
        return cf_arena_slice(arena, text, size);
    cf_text mended = {0};
    mend_stray_bytes((bytes){text, size}, &mended);
    return cf_text_finish(&mended, arena);
}

/* The encoding that a byte-order mark gives, or that NULs in every other byte betray. */
static const char *marked_encoding(bytes text)
{
    static const struct {
        const char *mark;
        size_t size;
        const char *encoding;
    } marks[] = {{"\xFF\xFE\0\0", 4, "UTF-32LE"},
                 {"\0\0\xFE\xFF", 4, "UTF-32BE"},
                 {"\xFF\xFE", 2, "UTF-16LE"},
                 {"\xFE\xFF", 2, "UTF-16BE"},
                 {"\xEF\xBB\xBF", 3, "UTF-8"}};
    for (size_t i = 0; i < CF_COUNT(marks); i++)
        if (text.size >= marks[i].size && memcmp(text.at, marks[i].mark, marks[i].size) == 0)
            return marks[i].encoding;
    size_t pairs = (text.size < 4096 ? text.size : 4096) / 2;
    size_t zeros[2] = {0, 0};
    for (size_t i = 0; i < 2 * pairs; i++)
        zeros[i % 2] += text.at[i] == '\0';
    if (2 * zeros[1] > pairs && 20 * zeros[0] < pairs)
        return "UTF-16LE";
    return 2 * zeros[0] > pairs && 20 * zeros[1] < pairs ? "UTF-16BE" : NULL;
}

static bool is_mostly_utf8(bytes text)
{
    size_t valid = 0;
    size_t stray = 0;
    for (size_t i = 0; i < text.size;) {
        int length = u8_mblen((const uint8_t *)text.at + i, text.size - i);
        valid += length > 1;
        stray += length < 0;
        i += length > 1 ? (size_t)length : 1;
    }
    return valid >= stray;
}

static bool is_ascii_letter(unsigned char byte)
{
    return (byte | 0x20) >= 'a' && (byte | 0x20) <= 'z';
}

/* Russian words are all high bytes; in Western ones an accented letter has plain neighbours. */
static bool looks_cyrillic(bytes text)
{
    const unsigned char *at = (const unsigned char *)text.at;
    size_t russian = 0;
    size_t western = 0;
    for (size_t i = 0; i < text.size; i++) {
        if (at[i] < 0xC0)
            continue;
        bool plain_neighbour = (i > 0 && is_ascii_letter(at[i - 1])) ||
                               (i + 1 < text.size && is_ascii_letter(at[i + 1]));
        western += plain_neighbour;
        russian += !plain_neighbour && at[i] != 0xD7 && at[i] != 0xD8; /* not × or Ø */
    }
    return russian > western;
}

/* uchardet needs some words to go on, and is asked only about the rarer code pages. */
static const char *rarer_code_page(bytes text)
{
    static const char *const known[][2] = {
        {"SHIFT_JIS", "CP932"}, {"EUC-JP", "EUC-JP"}, {"GB18030", "GB18030"}, {"BIG5", "BIG5"},
        {"EUC-KR", "CP949"},    {"UHC", "CP949"},     {"KOI8-R", "KOI8-R"},   {"IBM866", "IBM866"}};
    size_t high = 0;
    for (size_t i = 0; i < text.size; i++)
        high += (unsigned char)text.at[i] >= 0x80;
    uchardet_t detector = high >= 24 ? uchardet_new() : NULL;
    if (!detector)
        return NULL;
    uchardet_handle_data(detector, text.at, text.size);
    uchardet_data_end(detector);
    const char *encoding = NULL;
    for (size_t i = 0; i < CF_COUNT(known); i++)
        if (strcmp(uchardet_get_charset(detector), known[i][0]) == 0)
            encoding = known[i][1];
    uchardet_delete(detector);
    return encoding;
}

/* In both Windows code pages these bytes are signs and rare letters, which seldom touch a letter.
 */
static bool has_odd_words(bytes text)
{
    const unsigned char *at = (const unsigned char *)text.at;
    for (size_t i = 1; i + 1 < text.size; i++)
        if (at[i - 1] >= 0x80 && at[i + 1] >= 0x80 && at[i] >= 0x80 && at[i] < 0xC0 &&
            !strchr("\xA0\xA8\xB0\xB2\xB3\xB7\xB8\xBA\xBF", at[i]))
            return true;
    return false;
}

static const char *guess_code_page(cf_reading *reading, bytes text)
{
    text.size = text.size < (1 << 17) ? text.size : (1 << 17);
    if (is_mostly_utf8(text))
        return "UTF-8";
    const char *rare = rarer_code_page(text);
    const char *encoding = rare ? rare : looks_cyrillic(text) ? "WINDOWS-1251" : "WINDOWS-1252";
    if (rare || has_odd_words(text))
        cf_warning_add(&reading->warnings, "encoding-guessed",
                       "%s was read as %s; if its words look wrong, give --encoding", reading->path,
                       encoding);
    return encoding;
}

static bytes adopt(cf_arena *arena, cf_text *text)
{
    arena->failed |= text->failed;
    if (!text->bytes || !cf_arena_own(arena, text->bytes, free))
        return (bytes){"", 0};
    return (bytes){text->bytes, text->length};
}

static cf_status convert_all(cf_reading *reading, const char *encoding, bytes *text,
                             cf_error *error)
{
    iconv_t converter = iconv_open("UTF-8", encoding);
    if (!opened(converter))
        return cf_refuse(error, "--encoding", "`iconv -l` lists the names",
                         "there is no encoding '%s'", encoding);
    cf_text converted = {0};
    convert(converter, *text, strcasestr(encoding, "UTF-16") ? 2 : 1, &converted);
    iconv_close(converter);
    *text = adopt(reading->arena, &converted);
    return cf_arena_check(reading->arena, error);
}

/* The common accents, U+0300 to U+033F, start with this byte. */
enum { ACCENT_BYTE = 0xCC };

cf_span cf_compose_accents(cf_arena *arena, cf_span text)
{
    size_t size = (size_t)(text.end - text.begin);
    if (!memchr(text.begin, ACCENT_BYTE, size))
        return text;
    cf_text composed = {0};
    composed.bytes = (char *)u8_normalize(UNINORM_NFC, (const uint8_t *)text.begin, size, NULL,
                                          &composed.length);
    composed.failed = !composed.bytes;
    bytes kept = adopt(arena, &composed);
    return (cf_span){kept.at, kept.at + kept.size, text.line};
}

/* CR alone ends a line, and so does CR CR LF. NUL is padding. */
static bytes mend_controls(cf_reading *reading, bytes text)
{
    char *out = CF_NEW(reading->arena, char, text.size);
    if (!out)
        return (bytes){"", 0};
    size_t size = 0;
    for (size_t i = 0; i < text.size; i++) {
        const char *at = text.at + i;
        size_t left = text.size - i;
        bool feed_follows =
            (left > 1 && at[1] == '\n') || (left > 2 && at[1] == '\r' && at[2] == '\n');
        if (*at == '\0')
            out[size++] = ' ';
        else if (*at != '\r')
            out[size++] = *at;
        else if (!feed_follows)
            out[size++] = '\n';
    }
    return (bytes){out, size};
}

static bool looks_binary(bytes text)
{
    size_t size = text.size < 4096 ? text.size : 4096;
    size_t controls = 0;
    for (size_t i = 0; i < size; i++) {
        unsigned char byte = (unsigned char)text.at[i];
        /* A run of NULs counts once: loggers leave them as padding. */
        controls +=
            byte ? byte < ' ' && !strchr("\t\n\r\f\x1A\x1B", byte) : i == 0 || text.at[i - 1];
    }
    return controls > 4 && controls > size / 16;
}

static const char *line_end_name(bytes text)
{
    for (size_t i = 0; i < text.size && i < CF_MAX_LINE_BYTES; i++) {
        if (text.at[i] == '\n')
            return "LF";
        if (text.at[i] == '\r')
            return memchr(text.at + i, '\n', text.size - i < 3 ? text.size - i : 3) ? "CR LF"
                                                                                    : "CR";
    }
    return "none";
}

static cf_status make_utf8(cf_reading *reading, bytes *text, survey *found, cf_error *error)
{
    const char *encoding = marked_encoding(*text);
    if (reading->settings->encoding && !(encoding && (unsigned char)text->at[0] >= 0xEF))
        encoding = reading->settings->encoding;
    if (encoding && strcasecmp(encoding, "UTF-8") != 0)
        CF_TRY(convert_all(reading, encoding, text, error));
    if (looks_binary(*text))
        return cf_refuse(error, reading->path, "export the data as text, .xlsx or HDF5",
                         "this is a binary file of a kind that corrfit does not read");
    *found = survey_bytes(reading, *text);
    bytes high = {text->at + found->high_begin, found->high_end - found->high_begin};
    if (u8_check((const uint8_t *)high.at, high.size)) {
        encoding = encoding ? encoding : guess_code_page(reading, high);
        cf_text mended = {0};
        if (strcasecmp(encoding, "UTF-8") == 0) {
            mend_stray_bytes(*text, &mended);
            *text = adopt(reading->arena, &mended);
        } else {
            CF_TRY(convert_all(reading, encoding, text, error));
        }
        *found = survey_bytes(reading, *text);
    }
    cf_reading_guess(reading, "encoding", cf_json_string(encoding ? encoding : "UTF-8"));
    return CF_OK;
}

cf_status cf_decode(cf_reading *reading, const char *raw, size_t size, cf_span *span,
                    cf_error *error)
{
    bytes text = {raw, size};
    survey found;
    CF_TRY(make_utf8(reading, &text, &found, error));
    cf_reading_guess(reading, "line_end", json_string(line_end_name(text)));
    bool has_accents =
        memchr(text.at + found.high_begin, ACCENT_BYTE, found.high_end - found.high_begin);
    if (found.odd_controls)
        text = mend_controls(reading, text);
    *span = (cf_span){text.at, text.at + text.size, 1};
    if (has_accents)
        *span = cf_compose_accents(reading->arena, *span);
    while (span->end - span->begin >= 3 && memcmp(span->begin, "\uFEFF", 3) == 0)
        span->begin += 3;
    if (span->end > span->begin && span->end[-1] == '\x1A') /* DOS's end of file */
        span->end--;
    return cf_arena_check(reading->arena, error);
}

const char *cf_repair_symbols(cf_arena *arena, const char *text)
{
    static const char *const repairs[][2] = {
        {"ï¿½F", "°F"}, {"\uFFFDF", "°F"}, {"Â°", "°"},     {"В°", "°"}, {"¬∞", "°"}, {"Âµ", "µ"},
        {"Вµ", "µ"},    {"Â²", "²"},       {"Â³", "³"},     {"Â·", "·"}, {"（", "("}, {"）", ")"},
        {"［", "["},    {"］", "]"},       {"\u00a0", " "}, {"\r", ""},  {"\n", " "}, {"\t", " "}};

    cf_text repaired = {0};
    while (*text) {
        size_t i = 0;
        while (i < CF_COUNT(repairs) && strncmp(text, repairs[i][0], strlen(repairs[i][0])) != 0)
            i++;
        if (i < CF_COUNT(repairs)) {
            cf_text_add(&repaired, repairs[i][1]);
            text += strlen(repairs[i][0]);
        } else {
            cf_text_add_bytes(&repaired, text++, 1);
        }
    }
    return cf_text_finish(&repaired, arena);
}
