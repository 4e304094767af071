/* The table: named columns with units, and for each row the place that it came from. */
#ifndef CF_TABLE_TABLE_H
#define CF_TABLE_TABLE_H

#include "core/args.h"
#include "core/json.h"
#include "core/number.h"

#include <stdint.h>

typedef enum cf_column_type { CF_COLUMN_NUMBER, CF_COLUMN_TEXT } cf_column_type;

/* A cell that should hold a number and does not. Its value is NaN, and using it is an error. */
typedef struct cf_damage {
    size_t row;
    const char *text;   /* as the file has it */
    const char *cause;  /* "'1.2.3' is not a number" */
    const char *advice; /* may be NULL */
} cf_damage;

typedef struct cf_column {
    const char *name;
    const char *unit; /* "" when there is none */
    cf_column_type type;
    double *values;      /* NaN where missing; in a text column, an index into `labels` */
    const char **labels; /* the distinct texts, in order of first appearance */
    size_t label_count;
    cf_damage *damage; /* in row order */
    size_t damage_count;
    bool derived; /* computed by one of the table's `lets` */
} cf_column;

/* A file that rows came from. */
typedef struct cf_source {
    const char *path;   /* as the user gave it */
    const char *sha256; /* in hexadecimal */
    json_t *dialect;    /* every guess that the reader made, by name */
    json_t *metadata;   /* what an instrument wrote about the run, by name; may be NULL */
} cf_source;

typedef struct cf_origin {
    uint32_t source; /* index into `sources` */
    uint32_t line;   /* in that file; 0 where the format has no lines */
    uint32_t row;    /* the data row, from 1, counted over all files and before --where */
} cf_origin;

struct cf_table {
    cf_arena arena;
    size_t rows;
    cf_column **columns; /* a column stays where it is when others are added */
    size_t column_count;
    cf_source *sources;
    size_t source_count;
    cf_origin *origins; /* one for each row; NULL in a table that was made in memory */
    const char **lets;  /* every --let in order; one that holds parameters has no column */
    size_t let_count;
    json_t *warnings; /* [{code, message}] from reading; a result repeats them */
};

/* Building. Each returns NULL when memory fails, and then `table->arena.failed` is set. */
cf_table *cf_table_create(size_t rows);
cf_table *cf_table_own(cf_arena *arena, cf_table *table); /* hands it to the arena */
/* `values` is copied; NULL gives a column of NaN to fill. */
cf_column *cf_table_add_numbers(cf_table *table, const char *name, const char *unit,
                                const double *values);
/* One string for each row, NULL where missing. */
cf_column *cf_table_add_texts(cf_table *table, const char *name, const char *const *texts);
/* A column whose values are zero, and cost no memory until they are written. */
cf_column *cf_table_add_blank(cf_table *table, const char *name, const char *unit);
/* A copy of the given rows, with their origins; of all rows when `rows` is NULL. */
cf_table *cf_table_take(const cf_table *table, const size_t *rows, size_t count);

/* These copy what they are given. Check the table's arena afterwards. */
void cf_table_add_source(cf_table *table, const cf_source *source);
void cf_table_add_let(cf_table *table, const char *let);

/* Keeps, in place, the rows whose flag is set. */
void cf_table_keep(cf_table *table, const bool *keep);

/* Joins the rows of tables that were read from files, by column name, in the units of the first
 * part that has the column. Several files get a column `source`. The caller still frees the parts;
 * one that stands alone becomes the result, and NULL in the list. */
cf_status cf_table_join(cf_table **parts, size_t count, cf_table **joined, cf_error *error);

/* Notes a damaged cell, in row order. `text` is copied; `cause` and `advice` must outlive the
 * table or be in its arena. */
void cf_column_add_damage(cf_table *table, cf_column *column, cf_damage damage);
void cf_column_copy_damage(cf_table *table, cf_column *column, size_t row, const cf_damage *damage);
const cf_damage *cf_column_damage_at(const cf_column *column, size_t row); /* NULL when sound */
/* Fails with the place, cause and advice of a damaged cell. */
cf_status cf_table_refuse_damage(const cf_table *table, const cf_column *column,
                                 const cf_damage *damage, cf_error *error);

/* True when two names differ only by spaces for underscores, and in case if that is allowed. */
bool cf_names_agree(const char *first, const char *second, bool any_case);
/* True when a NULL-terminated list has the name, in any case. */
bool cf_name_is_among(const char *name, const char *const *names);
/* The column that a formula means by `name` (underscores stand for spaces), or NULL. */
const cf_column *cf_table_find(const cf_table *table, const char *name);
/* Where a name can only be a column: case is forgiven too, and "#3" is the third column. */
const cf_column *cf_table_match(const cf_table *table, const char *name);
/* The same, failing with "did you mean"; and the same for a column that must hold numbers. */
cf_status cf_table_need(const cf_table *table, const char *name, const cf_column **column,
                        cf_error *error);
cf_status cf_table_need_numbers(const cf_table *table, const char *name, const cf_column **column,
                                cf_error *error);

/* The rows that have a value in every given column. A damaged cell is an error at its line. Rows
 * with a missing value add a `rows-skipped` warning. Having no row left is an error. */
cf_status cf_table_complete_rows(const cf_table *table, const cf_column *const *columns,
                                 size_t column_count, cf_arena *arena, size_t **rows, size_t *count,
                                 json_t **warnings, cf_error *error);

bool cf_column_is_empty(const cf_column *column, size_t rows); /* no value, sound or damaged */

/* A cell as text, which may be kept in `digits`; "" when it is missing. */
const char *cf_column_text(const cf_column *column, size_t row, cf_digits *digits);

/* A column's values at the given rows. Check the arena afterwards. */
double *cf_column_gather(const cf_column *column, const size_t *rows, size_t count,
                         cf_arena *arena);

/* Rows sorted into groups by their value in one column, in order of first appearance. */
typedef struct cf_groups {
    size_t count;
    const char **labels; /* for each group */
    size_t *sizes;       /* for each group */
    size_t *group;       /* for each of the rows given */
} cf_groups;

/* `rows` may be NULL for the first `count` rows. Missing values form a group labelled "". */
cf_status cf_column_groups(const cf_column *column, const size_t *rows, size_t count,
                           cf_arena *arena, cf_groups *groups, cf_error *error);

/* "runs.csv:12", or "runs.h5, row 11" where there are no lines, or "row 11". */
typedef struct cf_place {
    char text[512];
} cf_place;
cf_place cf_table_place(const cf_table *table, size_t row);
size_t cf_table_row_number(const cf_table *table, size_t row); /* as results count it, from 1 */

/* Splits a header such as "d (mm)", "d [mm]" or "d, mm". The unit is "" when there is none. */
void cf_header_split(cf_arena *arena, const char *header, const char **name, const char **unit);
/* A cell from a row of units, without its brackets; "" for a dash. */
const char *cf_header_unit(cf_arena *arena, const char *text);

#endif
