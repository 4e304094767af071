/* Published relations. Each is a JSON file under embed/catalog/, or in a folder of the user's, and
 * opens as a formula model whose parameters hold the published constants.
 *
 * Entries share the names and SI units of embed/quantities.json. Many of those quantities have a
 * definition, such as rho_l = water_rho_l(p) or dT_w = T_w - T_sat. A quantity that the data holds
 * is an input; one that it lacks is defined where it can be. So one entry serves water by its
 * pressure, and any other fluid by columns of properties. */
#ifndef CF_MODEL_CATALOG_H
#define CF_MODEL_CATALOG_H

#include "model/method.h"

#define CF_CATALOG_PREFIX "catalog:"

/* --catalog DIR and --given NAMES, for every command that takes a model. */
extern const cf_option cf_catalog_options[];

/* The `catalog` command: job.words holds names of entries or topics, or nothing. */
extern const cf_method cf_catalog_method;

/* Gives a new reference to the model JSON of the entry `name`, which has no prefix. `args` may be
 * NULL. `table` is the data that the model will meet, after shaping, or NULL when there is none.
 *
 * Beside the keys of any formula model it has
 *     defined_ranges    [{name, min, max}]: published limits on definitions; an end may be null
 *     catalog           {name, title, topic, source, notes, check}
 *     catalog.warnings  [{code, message}] to repeat in any result that uses the model */
cf_status cf_catalog_model(const char *name, const cf_args *args, const cf_table *table,
                           json_t **model, cf_error *error);

/* The same, as the form to refit. Constants that have no published value, such as the resistance
 * of a pipe, are inputs above; here they are parameters, unless the data holds them. */
cf_status cf_catalog_form(const char *name, const cf_args *args, const cf_table *table,
                          json_t **model, cf_error *error);

/* "catalog:TOPIC" stands for the entries of that topic. Gives "catalog:NAME" for each of them, and
 * any other `spec` back as the only one. With a `table`, entries whose inputs it lacks are left
 * out, with an `entries-skipped` warning; it is an error when none is left. */
cf_status cf_catalog_expand(const char *spec, const cf_args *args, const cf_table *table,
                            cf_arena *arena, const char ***specs, size_t *count, json_t **warnings,
                            cf_error *error);

#endif
