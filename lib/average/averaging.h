/* The stages of `average`, and what they hand on.
 *
 * Rows with the same --by values form a group. Each window of a group is a cell; with no --window
 * a group is one cell. A measure is one mean of one column, and has an estimate in every cell. */
#ifndef CF_AVERAGE_AVERAGING_H
#define CF_AVERAGE_AVERAGING_H

#include "average/columns.h"
#include "average/means.h"

typedef struct cf_measure {
    const char *name; /* "d_volume" */
    size_t value;     /* index into `values` */
    const cf_mean *mean;
} cf_measure;

typedef struct cf_estimate {
    double value, low, high;
} cf_estimate;

typedef struct cf_cell {
    const size_t *rows; /* of the table, in its order */
    size_t row_count;
    double centre;          /* of the window */
    cf_sample *samples;     /* for each value column */
    cf_estimate *estimates; /* for each measure */
} cf_cell;

/* A polynomial in (time - middle)/half_span. */
typedef struct cf_trend {
    double *coefficients; /* from the constant up; NULL when there were too few windows */
    double *covariance;
    double first, last; /* the centres of the windows that it spans */
    size_t windows;
    double scatter; /* of the windows' means about it, over its degrees of freedom; may be NaN */
} cf_trend;

typedef struct cf_group {
    cf_cell *cells; /* in order of time */
    size_t cell_count;
    cf_trend *trends; /* for each measure; NULL without --trend */
} cf_group;

typedef struct cf_averaging {
    const cf_job *job;
    const cf_table *table;
    cf_arena *arena;
    cf_result *result;

    const cf_column **values, **by, **kept;
    size_t value_count, by_count, kept_count;
    const cf_column *weight, *cluster, *time; /* each may be NULL */
    double width, origin;                     /* of the windows */
    cf_measure *measures;
    size_t measure_count;
    double trim;
    size_t enough, min_count;
    cf_bootstrap bootstrap;
    bool has_trend;
    size_t degree, points;

    cf_cell *cells;
    size_t cell_count;
    cf_group *groups;
    size_t group_count;
} cf_averaging;

/* Checks the values, and fills the cells, their samples and the groups. */
cf_status cf_average_gather(cf_averaging *work, cf_error *error);

/* "run = 3, t = 0.125", or without the time for a whole group; "all rows" when there is neither. */
const char *cf_cell_label(const cf_averaging *work, const cf_cell *cell, bool with_time);

/* The arithmetic mean of any column over a cell's rows; NaN when it has no value there. */
double cf_cell_mean(const cf_cell *cell, const cf_column *column);

cf_status cf_average_fit_trends(cf_averaging *work, cf_error *error);
cf_estimate cf_trend_at(const cf_averaging *work, const cf_trend *trend, double time);

/* Adds the tables of windows and of trend points, and their JSON. */
cf_status cf_average_tabulate(const cf_averaging *work, cf_error *error);

/* Adds the warnings about the samples. */
void cf_average_warn(const cf_averaging *work);

/* Writes the document, and the effects of the choice of mean. */
void cf_average_describe(const cf_averaging *work);
void cf_average_draw(const cf_averaging *work);

#endif
