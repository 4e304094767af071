/* Audits of simulated tables, without the program or files. */
#ifndef TESTS_AUDIT_IN_MEMORY_H
#define TESTS_AUDIT_IN_MEMORY_H

#include "support/support.h"

#include "model/method.h"

#define LIST(...) ((const char *const[]){__VA_ARGS__, NULL})

/* The result's JSON, which the caller releases. `options` are "name=value", and may be NULL. */
json_t *audit_table(const cf_table *table, const char *const *models, const char *const *options);

#endif
