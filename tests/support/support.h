/* What tests share. Each test program starts in the project's root. */
#ifndef TESTS_SUPPORT_H
#define TESTS_SUPPORT_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "core/json.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Strings and outcomes from this header live until the test program ends. */
const char *textf(const char *format, ...) CF_PRINTF(1, 2);

/* A path in this program's own temporary folder; and a file written there, which gives its path. */
const char *scratch(const char *name);
const char *scratch_file(const char *name, const char *text);
const char *scratch_bytes(const char *name, const void *bytes, size_t length);
const char *file_text(const char *path); /* NULL when it cannot be read */

/* A path under CORRFIT_REFERENCE_DATA. Skips the test when that folder is absent. */
const char *reference(const char *name);

/* True in the build that runs under AddressSanitizer and UBSan. */
bool is_sanitized(void);

typedef struct outcome {
    int status;
    const char *out;
    const char *err;
    json_t *json; /* standard output parsed, or NULL when it is not JSON */
} outcome;

/* Runs a shell command with the program under test first on PATH, $T as the temporary folder,
 * $BUILD as the build folder, and $PYTHON as an interpreter that has Debian's modules. A signal or
 * a sanitizer's report fails the test. `run` also fails it on any status but 0. */
outcome try_run(const char *format, ...) CF_PRINTF(1, 2);
outcome run(const char *format, ...) CF_PRINTF(1, 2);

/* These fail the test when the path is absent or holds another type. */
double number_at(const json_t *json, const char *path);
const char *string_at(const json_t *json, const char *path);
bool has_warning(const json_t *json, const char *code);

/* Seeded random numbers: `uint64_t seed = 1; random_uniform(&seed, 0, 1)`. */
double random_uniform(uint64_t *seed, double low, double high);
double random_normal(uint64_t *seed);

/* Within an absolute tolerance; within a relative one. NaN never passes. */
#define assert_near(actual, expected, tolerance)                                                   \
    check_near(actual, expected, tolerance, #actual, __FILE__, __LINE__)
#define assert_relative(actual, expected, tolerance)                                               \
    check_near(actual, expected, fabs((double)(expected)) * (tolerance), #actual, __FILE__,        \
               __LINE__)
#define assert_contains(text, part) check_contains(text, part, true, __FILE__, __LINE__)
#define assert_lacks(text, part) check_contains(text, part, false, __FILE__, __LINE__)
/* The call returns CF_OK; otherwise the test fails with the error's text. */
#define assert_ok(call, error) check_ok(call, error, __FILE__, __LINE__)
/* The command ended with this status and has `part` on standard error. */
#define assert_fails(outcome, status, part) check_fails(outcome, status, part, __FILE__, __LINE__)

void check_near(double actual, double expected, double tolerance, const char *what,
                const char *file, int line);
void check_contains(const char *text, const char *part, bool wanted, const char *file, int line);
void check_ok(cf_status status, const cf_error *error, const char *file, int line);
void check_fails(outcome result, int status, const char *part, const char *file, int line);

#endif
