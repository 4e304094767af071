#include "core/error.h"

#include "core/text.h"

#include <string.h>

/* Formats through a copy, because the arguments may point into the error itself. */
CF_PRINTF(3, 0) static void fill(char *field, size_t size, const char *format, va_list arguments)
{
    char copy[sizeof(((cf_error *)NULL)->cause)];
    cf_vformat(copy, size, format, arguments);
    memcpy(field, copy, strlen(copy) + 1);
}

void cf_error_set(cf_error *error, cf_status status, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    fill(error->cause, sizeof error->cause, format, arguments);
    va_end(arguments);
    error->status = status;
    error->place[0] = '\0';
    error->advice[0] = '\0';
}

void cf_error_complete(cf_error *error, const char *place, const char *advice)
{
    if (place)
        cf_error_place(error, "%s", place);
    if (advice)
        cf_error_advise(error, "%s", advice);
}

void cf_error_place(cf_error *error, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    fill(error->place, sizeof error->place, format, arguments);
    va_end(arguments);
}

void cf_error_advise(cf_error *error, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    fill(error->advice, sizeof error->advice, format, arguments);
    va_end(arguments);
}

enum { LONGEST_COMPARED = 63 };

/* Case and the kind of separator do not count as typing errors. */
static char fold(char character)
{
    if (character == '-' || character == ' ')
        return '_';
    return (char)(character >= 'A' && character <= 'Z' ? character - 'A' + 'a' : character);
}

static size_t smaller(size_t a, size_t b)
{
    return a < b ? a : b;
}

/* Insertions, deletions, replacements and swaps of neighbours that turn one word into the other. */
static size_t edit_distance(const char *a, const char *b)
{
    size_t a_length = strnlen(a, LONGEST_COMPARED);
    size_t b_length = strnlen(b, LONGEST_COMPARED);
    unsigned char cost[LONGEST_COMPARED + 1][LONGEST_COMPARED + 1] = {{0}};
    for (size_t i = 0; i <= a_length; i++) {
        for (size_t j = 0; j <= b_length; j++) {
            size_t best = i + j;
            if (i > 0 && j > 0) {
                best = smaller(cost[i - 1][j], cost[i][j - 1]) + 1;
                best =
                    smaller(best, cost[i - 1][j - 1] + (size_t)(fold(a[i - 1]) != fold(b[j - 1])));
            }
            if (i > 1 && j > 1 && fold(a[i - 1]) == fold(b[j - 2]) &&
                fold(a[i - 2]) == fold(b[j - 1]))
                best = smaller(best, cost[i - 2][j - 2] + (size_t)1);
            cost[i][j] = (unsigned char)best;
        }
    }
    return cost[a_length][b_length];
}

const char *cf_closest(const char *word, const char *const *names, size_t count)
{
    size_t length = strlen(word);
    size_t allowed = length < 2 ? 0 : length < 6 ? 1 : length < 10 ? 2 : 3;
    const char *closest = NULL;
    size_t least = allowed + 1;
    for (size_t i = 0; i < count; i++) {
        size_t distance = edit_distance(word, names[i]);
        if (distance < least) {
            least = distance;
            closest = names[i];
        }
    }
    for (size_t i = 0; least > allowed && length >= 3 && i < count; i++)
        if (strncasecmp(word, names[i], length) == 0)
            return names[i];
    return closest;
}

void cf_error_suggest(cf_error *error, const char *word, const char *const *names, size_t count)
{
    enum { MOST_LISTED = 20 };
    const char *closest = cf_closest(word, names, count);
    if (closest) {
        cf_error_advise(error, "did you mean '%s'?", closest);
        return;
    }
    for (size_t i = 0; i < smaller(count, MOST_LISTED); i++)
        cf_error_advise(error, "%s%s%s", i ? error->advice : "the choices are", i ? ", " : " ",
                        names[i]);
    if (count > MOST_LISTED)
        cf_error_advise(error, "%s and %zu more", error->advice, count - MOST_LISTED);
}

cf_status cf_progress_report(const cf_progress *progress, const char *task, double share,
                             cf_error *error)
{
    if (progress && !progress->report(progress->context, task, share))
        return cf_fail(error, CF_INTERRUPTED, "interrupted; nothing was written");
    return CF_OK;
}
