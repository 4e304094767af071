#include "formula/token.h"

#include "core/number.h"
#include "core/utf8.h"

#include <string.h>

/* Longer spellings come first. Formulas pasted from papers bring typographic signs with them. */
static const struct {
    const char *spelling;
    cf_token_type type;
    cf_op op;
} symbols[] = {
    {"**", CF_TOKEN_OPERATOR, CF_OP_POWER},
    {"<=", CF_TOKEN_OPERATOR, CF_OP_LESS_EQUAL},
    {">=", CF_TOKEN_OPERATOR, CF_OP_GREATER_EQUAL},
    {"==", CF_TOKEN_OPERATOR, CF_OP_EQUAL},
    {"!=", CF_TOKEN_OPERATOR, CF_OP_NOT_EQUAL},
    {"<>", CF_TOKEN_OPERATOR, CF_OP_NOT_EQUAL},
    {"&&", CF_TOKEN_OPERATOR, CF_OP_AND},
    {"||", CF_TOKEN_OPERATOR, CF_OP_OR},
    {"+", CF_TOKEN_OPERATOR, CF_OP_ADD},
    {"-", CF_TOKEN_OPERATOR, CF_OP_SUBTRACT},
    {"*", CF_TOKEN_OPERATOR, CF_OP_MULTIPLY},
    {"/", CF_TOKEN_OPERATOR, CF_OP_DIVIDE},
    {"^", CF_TOKEN_OPERATOR, CF_OP_POWER},
    {"<", CF_TOKEN_OPERATOR, CF_OP_LESS},
    {">", CF_TOKEN_OPERATOR, CF_OP_GREATER},
    {"−", CF_TOKEN_OPERATOR, CF_OP_SUBTRACT},
    {"–", CF_TOKEN_OPERATOR, CF_OP_SUBTRACT},
    {"×", CF_TOKEN_OPERATOR, CF_OP_MULTIPLY},
    {"·", CF_TOKEN_OPERATOR, CF_OP_MULTIPLY},
    {"⋅", CF_TOKEN_OPERATOR, CF_OP_MULTIPLY},
    {"÷", CF_TOKEN_OPERATOR, CF_OP_DIVIDE},
    {"≤", CF_TOKEN_OPERATOR, CF_OP_LESS_EQUAL},
    {"≥", CF_TOKEN_OPERATOR, CF_OP_GREATER_EQUAL},
    {"≠", CF_TOKEN_OPERATOR, CF_OP_NOT_EQUAL},
    {"(", CF_TOKEN_OPEN, CF_OP_NUMBER},
    {")", CF_TOKEN_CLOSE, CF_OP_NUMBER},
    {",", CF_TOKEN_COMMA, CF_OP_NUMBER},
    {"=", CF_TOKEN_ASSIGN, CF_OP_NUMBER},
};

static const struct {
    const char *spelling;
    cf_op op;
} keywords[] = {{"and", CF_OP_AND}, {"or", CF_OP_OR}, {"not", CF_OP_NOT},
                {"AND", CF_OP_AND}, {"OR", CF_OP_OR}, {"NOT", CF_OP_NOT}};

static const char *const raised_digits[] = {"⁰", "¹", "²", "³", "⁴", "⁵", "⁶", "⁷", "⁸", "⁹"};

/* Moves past `prefix` when the text starts with it. */
static bool take(const char **text, const char *prefix)
{
    size_t length = strlen(prefix);
    if (strncmp(*text, prefix, length) != 0)
        return false;
    *text += length;
    return true;
}

static bool is_digit(uint32_t character)
{
    return character >= '0' && character <= '9';
}

static bool is_space(uint32_t character)
{
    return character == ' ' || (character >= '\t' && character <= '\r') || character == 0xa0 ||
           (character >= 0x2000 && character <= 0x200b) || character == 0x202f ||
           character == 0x3000 || character == 0xfeff;
}

/* Everything beyond ASCII counts as a letter, but the blocks of punctuation and of symbols. */
static bool is_letter(uint32_t character)
{
    if (character < 0x80)
        return character == '_' || ((character | 0x20) >= 'a' && (character | 0x20) <= 'z');
    /* Degree, micro, prime, double prime, partial, increment and infinity occur in names. */
    static const uint32_t signs[] = {0xb0, 0xb5, 0x2032, 0x2033, 0x2202, 0x2206, 0x221e};
    static const uint32_t punctuation[][2] = {{0x80, 0xbf},     {0xd7, 0xd7},     {0xf7, 0xf7},
                                              {0x2000, 0x207f}, {0x2190, 0x2bff}, {0x3000, 0x3004},
                                              {0xfeff, 0xff0f}, {0xff1a, 0xff20}, {0xfffd, 0xffff}};
    for (size_t i = 0; i < CF_COUNT(signs); i++)
        if (character == signs[i])
            return true;
    for (size_t i = 0; i < CF_COUNT(punctuation); i++)
        if (character >= punctuation[i][0] && character <= punctuation[i][1])
            return false;
    return true;
}

/* A point between letters belongs to the name, as in R's Air.Flow. */
static const char *name_end(const char *text)
{
    for (;;) {
        const char *next = text;
        uint32_t character = cf_utf8_next(&next);
        if (character == '.')
            character = is_digit((unsigned char)*next) ? 0 : cf_utf8_next(&next);
        if (!is_letter(character) && !is_digit(character))
            return text;
        text = next;
    }
}

static cf_token read_word(const char *text)
{
    cf_token token = {.type = CF_TOKEN_NAME, .start = text, .end = name_end(text)};
    for (size_t i = 0; i < CF_COUNT(keywords); i++) {
        const char *after = text;
        if (take(&after, keywords[i].spelling) && after == token.end) {
            token.type = CF_TOKEN_OPERATOR;
            token.op = keywords[i].op;
        }
    }
    return token;
}

static cf_token read_quoted(const char *text)
{
    const char *close = strchr(text + 1, *text);
    while (close && close[1] == *text)
        close = strchr(close + 2, *text);
    if (!close)
        return (cf_token){.type = CF_TOKEN_UNCLOSED, .start = text, .end = text + 1};
    cf_token_type type = *text == '`' ? CF_TOKEN_QUOTED_NAME : CF_TOKEN_STRING;
    return (cf_token){.type = type, .start = text, .end = close + 1};
}

static cf_token read_number(const char *text, const char *end)
{
    cf_token token = {.type = CF_TOKEN_NUMBER, .start = text};
    size_t length = cf_number_scan(text, end, &token.number);
    if (length == 0)
        token.type = CF_TOKEN_TOO_LARGE;
    token.end = text + (length > 0 ? length : 1);
    return token;
}

static cf_token read_superscript(const char *text)
{
    cf_token token = {.type = CF_TOKEN_UNKNOWN, .start = text, .end = text};
    double sign = take(&token.end, "⁻") ? -1 : 1;
    for (int places = 0; places < 3; places++) {
        size_t digit = 0;
        while (digit < CF_COUNT(raised_digits) && !take(&token.end, raised_digits[digit]))
            digit++;
        if (digit == CF_COUNT(raised_digits))
            break;
        token.type = CF_TOKEN_SUPERSCRIPT;
        token.number = 10 * token.number + sign * (double)digit;
    }
    if (token.end == text)
        cf_utf8_next(&token.end);
    return token;
}

cf_token cf_token_read(const char *text, const char *end)
{
    const char *next = text;
    uint32_t first = cf_utf8_next(&next);
    while (is_space(first)) {
        text = next;
        first = cf_utf8_next(&next);
    }
    if (text == end)
        return (cf_token){.type = CF_TOKEN_END, .start = end, .end = end};
    if (is_digit(first) || (first == '.' && is_digit((unsigned char)*next)))
        return read_number(text, end);
    if (is_letter(first))
        return read_word(text);
    if (first == '`' || first == '"' || first == '\'')
        return read_quoted(text);
    for (size_t i = 0; i < CF_COUNT(symbols); i++) {
        next = text;
        if (take(&next, symbols[i].spelling))
            return (cf_token){symbols[i].type, text, next, symbols[i].op, 0};
    }
    return read_superscript(text);
}

const char *cf_token_text(cf_arena *arena, const cf_token *token)
{
    if (token->type != CF_TOKEN_QUOTED_NAME && token->type != CF_TOKEN_STRING)
        return cf_arena_slice(arena, token->start, (size_t)(token->end - token->start));
    cf_text text = {0};
    for (const char *at = token->start + 1; at < token->end - 1; at++) {
        cf_text_add_bytes(&text, at, 1);
        at += *at == *token->start;
    }
    return cf_text_finish(&text, arena);
}
