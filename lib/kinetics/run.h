/* Thermogravimetric runs, as found in tables. */
#ifndef CF_KINETICS_RUN_H
#define CF_KINETICS_RUN_H

#include "table/table.h"
#include "table/units.h"

/* The samples of one run in order of time. Those from `first` to before `end` are in the range. */
typedef struct cf_tga_run {
    const char *file;  /* as the user gave it; "" for a table that was made in memory */
    const char *label; /* short, for tables and figures */
    const char *place; /* for messages */
    const char *time_column, *temperature_column, *mass_column; /* NULL where there is none */
    const cf_source *blank;                                     /* NULL when none was subtracted */
    size_t count;
    size_t *rows;        /* in its table */
    double *time;        /* s, never falling */
    double *temperature; /* K */
    double *mass;        /* over that of sample `first`; NULL for a bare temperature programme */
    double initial_mass; /* what `mass` is relative to, in `mass_unit` */
    const char *mass_unit;
    size_t first, end;
} cf_tga_run;

typedef struct cf_tga_runs {
    cf_tga_run *items;
    size_t count;
} cf_tga_runs;

/* Reading looks at --time, --temperature, --mass, --run, --blank, --heating-rate and
 * --initial-mass. */
typedef struct cf_tga_reader {
    const cf_args *args;
    bool needs_mass;
    cf_arena *arena;
    cf_units *units;
    json_t **warnings;
} cf_tga_reader;

/* Finds the runs in the tables. Their masses are still as measured, less any blank. */
cf_status cf_tga_read(const cf_tga_reader *reader, const cf_table *const *tables, size_t count,
                      cf_tga_runs *runs, cf_error *error);

/* Reads --range, which is in kelvin. */
cf_status cf_tga_parse_range(const char *text, double *low, double *high, cf_error *error);

/* Sets `first` and `end` to the run's first passage through the range, and makes its mass relative.
 */
cf_status cf_tga_restrict(cf_tga_run *run, double low, double high, cf_error *error);

/* The samples in the range, as a run of their own. */
cf_tga_run cf_tga_in_range(const cf_tga_run *run);

/* Subtracts what an empty crucible showed. `scale` turns the blank's mass unit into the run's. */
cf_status cf_tga_subtract_blank(cf_tga_run *run, const cf_tga_run *blank, double scale,
                                const cf_tga_reader *reader, cf_error *error);

#endif
