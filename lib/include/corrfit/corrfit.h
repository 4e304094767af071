/* corrfit: closure relations from laboratory data. */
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

/* Each accepts NULL. */
CF_API void cf_table_free(cf_table *table);
CF_API void cf_model_free(cf_model *model);
CF_API void cf_result_free(cf_result *result);

#ifdef __cplusplus
}
#endif

#endif
