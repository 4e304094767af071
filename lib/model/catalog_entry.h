/* Inside the catalogue: its files, and the working out of an entry's inputs. */
#ifndef CF_MODEL_CATALOG_ENTRY_H
#define CF_MODEL_CATALOG_ENTRY_H

#include "model/catalog.h"

typedef struct cf_catalog_entry {
    const char *name;
    const char *place; /* its file, or "catalog:NAME" for one that is built in */
    const char *text;  /* of a built-in entry; NULL for a file */
    bool replaces;     /* it hides an earlier entry of the same name */
    json_t *json;      /* NULL until it is read; then with the keys that `like` brings */
} cf_catalog_entry;

typedef struct cf_catalog {
    cf_arena *arena;
    cf_catalog_entry *entries; /* sorted by name */
    size_t count;
    json_t *quantities; /* the shared names */
} cf_catalog;

/* Lists the built-in entries, then those of CORRFIT_CATALOG and of --catalog. */
cf_status cf_catalog_open(const cf_args *args, cf_arena *arena, cf_catalog *catalog,
                          cf_error *error);

/* Case does not matter, and an underscore stands for a hyphen. NULL when there is none. */
cf_catalog_entry *cf_catalog_find(const cf_catalog *catalog, const char *name);

/* Sets `entry->json`, with the type of every key checked. */
cf_status cf_catalog_read(const cf_catalog *catalog, cf_catalog_entry *entry, cf_error *error);

/* The entry of that name, or those of that topic, or all when `word` is NULL; all are read. */
cf_status cf_catalog_select(const cf_catalog *catalog, const char *word,
                            cf_catalog_entry ***entries, size_t *count, cf_error *error);

/* These hold for a model file that serves as an entry too. */
const char *cf_catalog_title(const cf_catalog_entry *entry);
const char *cf_catalog_topic(const cf_catalog_entry *entry);

/* What the user has, and so need not be defined. Any member may be NULL. */
typedef struct cf_catalog_supply {
    const cf_table *table;
    const cf_args *args;  /* --given */
    const json_t *values; /* an object, by name */
    bool refit;           /* unpublished constants that are not supplied become parameters */
} cf_catalog_supply;

/* The model of an entry that has been read. It belongs to the catalogue's arena. */
cf_status cf_catalog_resolve(const cf_catalog *catalog, const cf_catalog_entry *entry,
                             const cf_catalog_supply *supply, json_t **model, cf_error *error);

/* What the formula gives at the entry's check point; NaN when it has none. */
cf_status cf_catalog_check_value(const cf_catalog *catalog, const cf_catalog_entry *entry,
                                 double *value, cf_error *error);

/* The same as cf_catalog_resolve, with the `catalog` key: the entry's credit, check and warnings.
 */
cf_status cf_catalog_build(const cf_catalog *catalog, const cf_catalog_entry *entry,
                           const cf_catalog_supply *supply, json_t **model, cf_error *error);

#endif
