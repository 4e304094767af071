/* What results and model files need beyond Jansson. */
#ifndef CF_CORE_JSON_H
#define CF_CORE_JSON_H

#include "core/text.h"

#include <jansson.h>

/* New references, or NULL when memory fails; json_pack's "o" passes that on. */
json_t *cf_json_number(double value); /* null for NaN and infinity */
json_t *cf_json_numbers(const double *values, size_t count);
json_t *cf_json_string(const char *string); /* invalid UTF-8 becomes U+FFFD; NULL gives null */
json_t *cf_json_strings(const char *const *strings, size_t count);

/* Build a container piece by piece. Each takes over `value`. When memory fails the container is
 * freed and set to NULL, and later calls do nothing, so one check at the end is enough. */
void cf_json_set(json_t **object, const char *key, json_t *value);
void cf_json_push(json_t **array, json_t *value);

/* Follows a path such as "parameters.A.value" or "steps.0.E". NULL, NaN or NULL when absent. */
json_t *cf_json_at(const json_t *root, const char *path);
double cf_json_number_at(const json_t *root, const char *path);
const char *cf_json_string_at(const json_t *root, const char *path);

/* For reading files: these fail, naming the path, unless it holds what is asked for. */
cf_status cf_json_need_number(const json_t *root, const char *path, double *value, cf_error *error);
cf_status cf_json_need_string(const json_t *root, const char *path, const char **string,
                              cf_error *error);
cf_status cf_json_need_numbers(const json_t *root, const char *path, cf_arena *arena,
                               double **values, size_t *count, cf_error *error);

/* Hands a reference to the arena. */
json_t *cf_json_own(cf_arena *arena, json_t *value);

/* Indented, in insertion order, with the shortest numbers that read back exactly. */
void cf_json_print(cf_text *text, const json_t *value);

/* Appends {code, message} to an array of warnings unless it is already there. */
void cf_warning_add(json_t **warnings, const char *code, const char *format, ...) CF_PRINTF(3, 4);

/* Adds each well-formed warning of another array, which may be NULL. */
void cf_warnings_repeat(json_t **warnings, const json_t *others);

#endif
