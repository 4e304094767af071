/* A subcommand. The file tools/cmd_NAME.c defines `const command cmd_NAME`, and the build lists it
 * in `commands`. Parsing, reading, printing and writing are the same for all of them. */
#ifndef CORRFIT_COMMAND_H
#define CORRFIT_COMMAND_H

#include "model/method.h"

typedef enum command_operands {
    TAKES_NOTHING,
    TAKES_WORDS,       /* [NAME...]: job.words */
    TAKES_DATA,        /* DATA...: joined into job.tables[0] */
    TAKES_RECORDS,     /* RECORD...: one of job.tables for each */
    TAKES_MODEL_DATA,  /* MODEL DATA... */
    TAKES_DATA_MODELS, /* [DATA...] MODEL... */
    TAKES_MODELS,      /* MODEL... */
    TAKES_RECIPES      /* RECIPE...: no method; their commands are run */
} command_operands;

typedef enum command_product {
    GIVES_JSON,     /* prints the document; -o writes the JSON, which for a model is its file */
    GIVES_TABLE,    /* prints CF_MAIN_TABLE as CSV and the document on stderr; -o writes it */
    GIVES_OVERVIEW, /* prints the document; -o writes CF_MAIN_TABLE */
    GIVES_FOLDER    /* prints the document; -o names the folder for the result's files */
} command_product;

typedef struct command {
    const char *name;        /* "fit", or two words: "plan grid" */
    int position;            /* in the list of commands */
    const char *summary;     /* one short line in lower case */
    const char *operands;    /* for the usage line: "DATA..." */
    const char *description; /* paragraphs, separated by blank lines; they are wrapped when shown */
    const char *examples;    /* whole commands that work from the project's root, one a line */
    command_operands takes;
    command_product gives;
    bool quiet; /* the document goes only into reports */
    const cf_method *method;
} command;

extern const command *const commands[]; /* NULL-terminated, in no particular order */

#endif
