/* Formulas over a table's rows: --let and --where. */
#ifndef CF_TABLE_DERIVE_H
#define CF_TABLE_DERIVE_H

#include "formula/formula.h"
#include "table/table.h"

typedef struct cf_deriving {
    cf_table *table;
    cf_arena *arena;
    cf_pool *pool;
    const char **pending; /* the names of lets that hold parameters; it has room for every let */
    size_t pending_count;
} cf_deriving;

/* Adds the let's column. One that holds parameters gets none, where that is allowed. */
cf_status cf_derive_let(cf_deriving *work, const cf_equation *let, bool may_hold_parameters,
                        cf_error *error);

/* Keeps the rows on which the condition holds. */
cf_status cf_derive_condition(cf_deriving *work, const char *text, cf_error *error);

#endif
