/* Phrases that the sections of an audit share. */
#include "audit/score.h"

#include <string.h>

cf_digits cf_error_digits(const cf_score *score, double value)
{
    return score->measure == CF_BY_RATIO ? cf_percent(value) : cf_rounded(value, 3);
}

static const char *error_unit(const cf_score *score)
{
    return score->measure == CF_BY_DIFFERENCE ? score->prediction.unit : "";
}

static bool is_shown(const char *unit)
{
    return *unit && strcmp(unit, "1") != 0;
}

const char *cf_error_words(const cf_review *audit, const cf_score *score, double value)
{
    const char *unit = score->measure == CF_BY_LOGARITHM ? "in the logarithm" : error_unit(score);
    return cf_arena_printf(audit->arena, "%s%s%s", cf_error_digits(score, value).text,
                           is_shown(unit) ? " " : "", is_shown(unit) ? unit : "");
}

const char *cf_error_header(const cf_score *score, const char *words)
{
    return cf_doc_label(score->doc, words,
                        score->measure == CF_BY_LOGARITHM ? "ln" : error_unit(score));
}

const char *cf_quantity_words(cf_arena *arena, double value, int digits, const char *unit)
{
    return cf_arena_printf(arena, "%s%s%s", cf_rounded(value, digits).text,
                           is_shown(unit) ? " " : "", is_shown(unit) ? unit : "");
}

const char *cf_input_unit(const cf_review *audit, const cf_model *model, size_t input)
{
    const cf_variable *variable = &model->inputs[input];
    const cf_column *column =
        audit->table ? cf_model_column(model, audit->table, variable->name) : NULL;
    return column && !*variable->unit ? column->unit : variable->unit;
}

void cf_score_heading(const cf_review *audit, const cf_score *score, const char *heading)
{
    if (audit->score_count > 1)
        cf_doc_heading(score->doc, "%s: %s", score->name, heading);
    else
        cf_doc_heading(score->doc, "%c%s", heading[0] - 'a' + 'A', heading + 1);
}

void cf_score_concern(cf_score *score, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    cf_text_add(&score->concerns, score->concerns.length > 0 ? "; " : "");
    cf_text_vprintf(&score->concerns, format, arguments);
    va_end(arguments);
}

json_t *cf_json_count(size_t count)
{
    return json_integer((json_int_t)count);
}
