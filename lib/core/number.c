#include "core/number.h"

#include "core/locale.h"
#include "core/text.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static const char *skip_digits(const char *at, const char *end)
{
    while (at < end && *at >= '0' && *at <= '9')
        at++;
    return at;
}

static const char *skip_sign(const char *at, const char *end)
{
    return at < end && (*at == '+' || *at == '-') ? at + 1 : at;
}

size_t cf_number_scan(const char *text, const char *end, double *value)
{
    const char *digits = skip_sign(text, end);
    const char *at = skip_digits(digits, end);
    bool has_point = at < end && *at == '.';
    if (has_point)
        at = skip_digits(at + 1, end);
    if (at - digits == has_point)
        return 0;
    if (at < end && (*at == 'e' || *at == 'E')) {
        const char *exponent = skip_sign(at + 1, end);
        if (skip_digits(exponent, end) > exponent)
            at = skip_digits(exponent, end);
    }
    char copy[1100]; /* the exact decimal form of any double fits */
    size_t length = (size_t)(at - text);
    if (length >= sizeof copy)
        return 0;
    memcpy(copy, text, length);
    copy[length] = '\0';
    cf_locale locale = cf_locale_enter();
    *value = strtod(copy, NULL);
    cf_locale_leave(locale);
    return isfinite(*value) ? length : 0;
}

bool cf_number_parse(const char *text, double *value)
{
    text += strspn(text, " \t");
    size_t used = cf_number_scan(text, text + strlen(text), value);
    return used > 0 && text[used + strspn(text + used, " \t")] == '\0';
}

cf_digits cf_exact(double value)
{
    cf_digits out = {"nan"};
    for (int digits = 15; digits <= 17 && !isnan(value); digits++) {
        double back = 0;
        cf_format(out.text, sizeof out.text, "%.*g", digits, value);
        if (cf_number_parse(out.text, &back) && back == value)
            break;
    }
    return out;
}

cf_digits cf_rounded(double value, int digits)
{
    cf_digits out = {"-"};
    if (isnan(value))
        return out;
    cf_format(out.text, sizeof out.text, "%.*g", digits, value);
    /* 12300 reads better than 1.23e+04. */
    double rounded = 0;
    if (strstr(out.text, "e+") && cf_number_parse(out.text, &rounded) && fabs(rounded) < 1e6)
        cf_format(out.text, sizeof out.text, "%.0f", rounded);
    return out;
}

cf_digits cf_percent(double share)
{
    cf_digits out = {"-"};
    double percent = 100 * share;
    if (fabs(percent) >= 100 && fabs(percent) < 1e6)
        cf_format(out.text, sizeof out.text, "%.0f%%", percent);
    else if (!isnan(share))
        cf_format(out.text, sizeof out.text, "%.3g%%", percent);
    return out;
}
