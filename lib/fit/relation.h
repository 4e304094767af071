/* The relation to fit, as it will be stored: its equations and definitions, and each of their names
 * sorted into inputs and parameters. */
#ifndef CF_FIT_RELATION_H
#define CF_FIT_RELATION_H

#include "fit/settings.h"
#include "formula/formula.h"
#include "model/model.h"

/* A quantity that is read from a column. */
typedef struct cf_fit_input {
    const char *name; /* as the formula spells it */
    const char *unit;
    const cf_column *column;
    cf_conversion conversion; /* from the column's unit to `unit` */
} cf_fit_input;

typedef struct cf_fit_relation {
    cf_arena *arena;
    cf_pool *pool;
    const cf_table *table;
    cf_equation *equations;
    const cf_column **outputs; /* for each equation */
    size_t equation_count;
    cf_equation *definitions;      /* each may use those before it */
    const cf_column **let_columns; /* for each definition: its values in the table, or NULL */
    size_t definition_count;
    cf_fit_input *inputs;
    size_t input_count;
    const char **parameters;
    double *published; /* for each parameter: its value in the model that is refitted, or NaN */
    size_t parameter_count;
    const cf_model *refitted; /* that model, or NULL */
    bool polynomial;
} cf_fit_relation;

/* Reads --model, or --poly at the given degree. */
cf_status cf_fit_relation_read(const cf_fit_settings *settings, const cf_table *table,
                               size_t degree, cf_arena *arena, cf_fit_relation *relation,
                               json_t **warnings, cf_error *error);

/* The position of `name` in a list, or `count` when it is not there. */
size_t cf_fit_name_index(const char *const *names, size_t count, const char *name);

/* The rest serves the readers of each kind of relation. */

/* Adds an equation and everything that it names. A name that is no column and no definition becomes
 * a parameter. */
cf_status cf_fit_relation_add(cf_fit_relation *relation, const char *output, const cf_expr *expr,
                              const char *place, cf_error *error);
void cf_fit_relation_define(cf_fit_relation *relation, cf_equation definition,
                            const cf_column *column);
void cf_fit_relation_add_input(cf_fit_relation *relation, cf_fit_input input);
void cf_fit_relation_add_parameter(cf_fit_relation *relation, const char *name, double published);

/* Adds the inputs and definitions that an expression needs, and gives it with one spelling for
 * each of them. */
cf_status cf_fit_relation_resolve(cf_fit_relation *relation, const cf_expr *expr,
                                  const cf_expr **resolved, cf_error *error);

cf_status cf_fit_polynomial_read(cf_fit_relation *relation, const char *text, size_t degree,
                                 cf_error *error);
cf_status cf_fit_refit_read(cf_fit_relation *relation, const char *spec, const cf_args *args,
                            json_t **warnings, cf_error *error);

#endif
