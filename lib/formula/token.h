/* Splitting a formula's text into tokens. */
#ifndef CF_FORMULA_TOKEN_H
#define CF_FORMULA_TOKEN_H

#include "formula/formula.h"

typedef enum cf_token_type {
    CF_TOKEN_END,
    CF_TOKEN_NUMBER,
    CF_TOKEN_NAME,
    CF_TOKEN_QUOTED_NAME, /* in backticks */
    CF_TOKEN_STRING,
    CF_TOKEN_OPERATOR,
    CF_TOKEN_SUPERSCRIPT, /* a whole exponent in raised digits */
    CF_TOKEN_OPEN,
    CF_TOKEN_CLOSE,
    CF_TOKEN_COMMA,
    CF_TOKEN_ASSIGN,
    CF_TOKEN_UNCLOSED,  /* a quote with no partner */
    CF_TOKEN_TOO_LARGE, /* a number beyond the range of a double */
    CF_TOKEN_UNKNOWN
} cf_token_type;

typedef struct cf_token {
    cf_token_type type;
    const char *start;
    const char *end;
    cf_op op;      /* of an operator; a minus sign is CF_OP_SUBTRACT */
    double number; /* of a number or a superscript */
} cf_token;

/* The first token in [text, end), where `end` points at the terminating NUL. */
cf_token cf_token_read(const char *text, const char *end);

/* A name or a string, without its quotes. A doubled quote inside stands for one. */
const char *cf_token_text(cf_arena *arena, const cf_token *token);

#endif
