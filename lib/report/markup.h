/* What Markdown and LaTeX share: the order of a result's parts, and text between two marks. */
#ifndef CF_REPORT_MARKUP_H
#define CF_REPORT_MARKUP_H

#include "model/method.h"

typedef struct cf_marks {
    const char *before, *after;
} cf_marks;

typedef struct cf_markup {
    cf_marks title, heading, warning;
    cf_marks fields, label; /* around a list of fields, and around each one's label */
    void (*add_escaped)(cf_text *text, const char *string);
    void (*add_verbatim)(cf_text *text, const char *lines);
    void (*add_table)(cf_text *text, const cf_block *block);
} cf_markup;

void cf_markup_render(const cf_markup *markup, const cf_result *result, cf_text *text);

#endif
