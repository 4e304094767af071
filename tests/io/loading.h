/* Loading files in the test's own process. Everything lives until the program ends. */
#ifndef TESTS_IO_LOADING_H
#define TESTS_IO_LOADING_H

#include "support/support.h"

#include "io/io.h"

#define LIST(...) ((const char *const[]){__VA_ARGS__, NULL})

typedef struct loaded {
    const cf_table *table; /* NULL after a refusal */
    const char *csv;       /* the table as corrfit writes it */
    /* The refusal; or else the first damaged cell's; or else all the warnings. */
    const char *message;
    bool usable; /* neither refused nor damaged */
} loaded;

/* Both lists end with NULL; options are "name=value", and may be NULL. */
loaded load(const char *const *paths, const char *const *options);

/* A file named "data" with this text. */
loaded load_text(const char *text, const char *const *options);

/* Each fails the test, showing what was read. With a NULL `warning` there must be none. */
void expect_table(loaded result, const char *csv, const char *warning);
void expect_refusal(loaded result, const char *part);

const cf_column *column_of(loaded result, const char *name);

#endif
