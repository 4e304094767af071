/* Reporting a failure: every fallible function returns a cf_status and fills a cf_error. */
#ifndef CF_CORE_ERROR_H
#define CF_CORE_ERROR_H

#include <corrfit/corrfit.h>

#include <stdbool.h>

#define CF_PRINTF(format_at, first_at) __attribute__((format(printf, format_at, first_at)))
#define CF_COUNT(array) (sizeof(array) / sizeof((array)[0]))

/* Returns from the calling function when `call` fails. */
#define CF_TRY(call)                                                                               \
    do {                                                                                           \
        cf_status cf_try_status = (call);                                                          \
        if (cf_try_status != CF_OK)                                                                \
            return cf_try_status;                                                                  \
    } while (0)

/* Sets the status and the cause, clears the place and the advice, and yields `status`. It is a
 * macro so that the compiler and the analyser see which status comes back. */
#define cf_fail(error, status, ...) (cf_error_set(error, status, __VA_ARGS__), (cf_status)(status))

/* The common failure in one statement: bad input, with a place and advice that may be NULL. */
#define cf_refuse(error, place, advice, ...)                                                       \
    (cf_error_set(error, CF_BAD_INPUT, __VA_ARGS__), cf_error_complete(error, place, advice),      \
     (cf_status)CF_BAD_INPUT)

#define cf_no_memory(error) cf_fail(error, CF_NO_MEMORY, "out of memory")

void cf_error_set(cf_error *error, cf_status status, const char *format, ...) CF_PRINTF(3, 4);
void cf_error_complete(cf_error *error, const char *place, const char *advice);

/* These add to an error that is already set. Their arguments may point into it. */
void cf_error_place(cf_error *error, const char *format, ...) CF_PRINTF(2, 3);
void cf_error_advise(cf_error *error, const char *format, ...) CF_PRINTF(2, 3);

/* The name closest to a mistyped `word`, or NULL when none is close. */
const char *cf_closest(const char *word, const char *const *names, size_t count);

/* Advises "did you mean ...?" when a name is close, and lists the names otherwise. */
void cf_error_suggest(cf_error *error, const char *word, const char *const *names, size_t count);

/* Long work reports here, from one thread at a time. A NULL cf_progress means no reports. */
typedef struct cf_progress {
    bool (*report)(void *context, const char *task, double share); /* false asks to stop */
    void *context;
} cf_progress;

/* Reports that `share` (0 to 1) of `task` is done. Fails with CF_INTERRUPTED when asked to stop. */
cf_status cf_progress_report(const cf_progress *progress, const char *task, double share,
                             cf_error *error);

#endif
