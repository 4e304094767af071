/* corrfit: closure relations from laboratory data.
 *
 * Each command of the corrfit program is one function here. It takes the command's long options as
 * strings, and gives the command's JSON, text and tables as a result:
 *
 *     cf_error error;
 *     cf_table *data;
 *     cf_result *fit;
 *     if (cf_table_read(CF_LIST("runs.csv"), NULL, &data, &error) ||
 *         cf_fit(data, CF_LIST("model=d = A*q^b", "error=log", "out=d.json"), &fit, &error))
 *         return printf("%s: %s\n", error.place, error.cause), 1;
 *     printf("b = %g\n", cf_result_number(fit, "parameters.b.value"));
 *
 * A call that fails fills the error and sets its output handle to NULL. The library never prints or
 * exits. Handles that no call is changing may be shared between threads.
 */
#ifndef CORRFIT_H
#define CORRFIT_H

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

#define CF_VERSION "0.1.0"

#if defined(__GNUC__)
#define CF_API __attribute__((visibility("default")))
#else
#define CF_API
#endif

typedef enum cf_status {
    CF_OK = 0,
    CF_BAD_INPUT,   /* a wrong option, file, formula or value */
    CF_NO_SOLUTION, /* the problem is infeasible, or the solver did not converge */
    CF_NO_MEMORY,
    CF_IO_FAILED,
    CF_INTERRUPTED
} cf_status;

/* Filled by a call that fails. `place` and `advice` may be empty. */
typedef struct cf_error {
    cf_status status;
    char place[512];   /* "runs.csv:12" or "--model" */
    char cause[1024];  /* what is wrong */
    char advice[1024]; /* what to do about it */
} cf_error;

typedef struct cf_table cf_table;   /* named columns with units */
typedef struct cf_model cf_model;   /* a formula, kinetics, step or Volterra model */
typedef struct cf_result cf_result; /* what a method found: figures, text, tables, a model */

/* Strings that end with a NULL. Options are "name=value" or "flag", and NULL means none. */
typedef const char *const *cf_list;
#define CF_LIST(...) ((const char *const[]){__VA_ARGS__, NULL}) /* C99; in C++, name an array */

/* ---- Tables ---- */

/* Reads files and joins their rows. It takes the options that read and shape data. */
CF_API cf_status cf_table_read(cf_list paths, cf_list options, cf_table **table, cf_error *error);

/* Copies one array of `rows` values for each header, such as "T (K)". NaN is a missing value. */
CF_API cf_status cf_table_from(cf_list headers, const double *const *columns, size_t rows,
                               cf_table **table, cf_error *error);

CF_API size_t cf_table_rows(const cf_table *table);

/* A column of numbers, or a cell of a column of text; NULL when there is no such thing. */
CF_API const double *cf_table_numbers(const cf_table *table, const char *name);
CF_API const char *cf_table_label(const cf_table *table, const char *name, size_t row);

/* As CSV, or as HDF5 when the path ends in .h5. */
CF_API cf_status cf_table_write(const cf_table *table, const char *path, cf_error *error);

/* ---- Methods ----
 *
 * Those that take data also take the options that shape it ("let", "where", "rename", "unit",
 * "si"), and leave the table as it was. "out", "report" and "plots" write files, as on the command
 * line. */

CF_API cf_status cf_average(const cf_table *data, cf_list options, cf_result **result,
                            cf_error *error);
CF_API cf_status cf_bubbles(const cf_table *data, cf_list options, cf_result **result,
                            cf_error *error);
CF_API cf_status cf_fit(const cf_table *data, cf_list options, cf_result **result, cf_error *error);
CF_API cf_status cf_arrhenius(const cf_table *data, cf_list options, cf_result **result,
                              cf_error *error);

CF_API cf_status cf_kinetics(cf_table *const *runs, size_t count, cf_list options,
                             cf_result **result, cf_error *error);
/* Records are the table's files, or the values of the column that the option "run" names. */
CF_API cf_status cf_step(const cf_table *records, cf_list options, cf_result **result,
                         cf_error *error);
CF_API cf_status cf_volterra(const cf_table *records, cf_list options, cf_result **result,
                             cf_error *error);

CF_API cf_status cf_plan_grid(cf_list options, cf_result **result, cf_error *error);
CF_API cf_status cf_plan_pulses(cf_list options, cf_result **result, cf_error *error);

CF_API cf_status cf_eval(const cf_model *model, const cf_table *data, cf_list options,
                         cf_result **result, cf_error *error);
/* With no data it checks the formulas alone. */
CF_API cf_status cf_audit(const cf_table *data, cf_model *const *models, size_t count,
                          cf_list options, cf_result **result, cf_error *error);
CF_API cf_status cf_emit(cf_model *const *models, size_t count, cf_list options, cf_result **result,
                         cf_error *error);

/* ---- Results. What these return lives as long as the result. ---- */

/* A path names a place in the JSON: "fit.max", "steps.0.E". True and false are 1 and 0. Where there
 * is no such value these give NaN, NULL and 0. */
CF_API double cf_result_number(const cf_result *result, const char *path);
CF_API const char *cf_result_string(const cf_result *result, const char *path);
CF_API size_t cf_result_count(const cf_result *result, const char *path); /* of a list or object */

CF_API const char *cf_result_json(const cf_result *result);
CF_API const char *cf_result_text(const cf_result *result); /* without the warnings */

/* The table that the command prints, for a NULL name, or the one that an option of that name saves.
 * NULL when there is none. */
CF_API const cf_table *cf_result_table(const cf_result *result, const char *name);

/* ---- Models ---- */

/* The model that a method found. It does not depend on the result afterwards. */
CF_API cf_status cf_result_model(const cf_result *result, cf_model **model, cf_error *error);

/* Opens a model file, "catalog:NAME", or a formula with numbers in place of parameters. A catalogue
 * entry takes what it can from `data`, which may be NULL. */
CF_API cf_status cf_model_open(const char *spec, const cf_table *data, cf_list options,
                               cf_model **model, cf_error *error);

/* A formula's value at one point, given in the order and units of its "inputs". It is NaN where the
 * formula is undefined, and for other kinds of model. */
CF_API double cf_model_value(const cf_model *model, const double *inputs);

/* Each accepts NULL. */
CF_API void cf_table_free(cf_table *table);
CF_API void cf_model_free(cf_model *model);
CF_API void cf_result_free(cf_result *result);

#ifdef __cplusplus
}
#endif

#endif
