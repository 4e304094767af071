/* What the parts of an audit share. Each part adds its keys to a model's JSON, its warnings to the
 * model's list and its section to the model's document. */
#ifndef CF_AUDIT_SCORE_H
#define CF_AUDIT_SCORE_H

#include "core/files.h"
#include "model/method.h"
#include "model/statistics.h"

/* In the order of the words of --error and of --rank. */
typedef enum cf_error_measure { CF_BY_DIFFERENCE, CF_BY_RATIO, CF_BY_LOGARITHM } cf_error_measure;
typedef enum cf_rank_basis { CF_RANK_MEAN, CF_RANK_RMS, CF_RANK_MAX } cf_rank_basis;

/* A column that sorts the table's rows into groups; `name` is NULL when there is none. */
typedef struct cf_grouping {
    const char *name;
    cf_groups groups;
} cf_grouping;

/* Something that errors may depend on: an input, time, or another column of the table. */
typedef struct cf_factor {
    const char *name;
    const char *unit;
    const double *values; /* for each row of the table */
    bool is_input;
    bool has_trend;
} cf_factor;

/* Where a row lies with respect to a model's data. */
typedef enum cf_region { CF_INSIDE, CF_FAR, CF_OUTSIDE, CF_REGION_COUNT } cf_region;

/* One model on the table. */
typedef struct cf_score {
    const cf_model *model;
    const char *name; /* short, and distinct from the other models' */
    cf_prediction prediction;
    size_t undefined; /* rows with every input and a measurement, but no prediction */

    /* The rows that are scored, and for each of them: */
    size_t count;
    size_t *rows;
    double *predicted, *measured;
    double *weights; /* may be NULL */
    double *errors;  /* in `measure`; NaN where a measured zero has no relative error */
    size_t *regions; /* a cf_region */

    cf_error_measure measure;
    double round_off; /* errors below this say nothing about the model */
    cf_statistics statistics;
    cf_statistics low, high; /* their 95% intervals, NaN where there is none */
    cf_factor *factors;      /* the model's inputs come first */
    size_t factor_count;

    size_t family;   /* the first model that predicts the same measurements */
    size_t rank;     /* within the family, from 1 */
    size_t faults;   /* found by the checks of the formula */
    bool is_unsound; /* one of them cannot be meant, and lies where the model will be used */

    json_t *json;
    json_t *warnings;
    cf_doc *doc;      /* the result's, or one that nobody reads */
    cf_text concerns; /* clauses for the verdict, with semicolons between them */
} cf_score;

typedef struct cf_review {
    const cf_args *args;
    const cf_table *table; /* NULL when only formulas are checked */
    cf_arena *arena;
    cf_units *units;
    cf_result *result;
    cf_score *scores; /* in the order given */
    size_t score_count;
    size_t *order; /* positions in `scores`: family by family, best first */
    cf_grouping by;
    cf_grouping clusters; /* rows that share their errors */
    cf_rank_basis rank_basis;
    size_t worst_rows;
    const char *ranking_verdict; /* NULL unless models were compared */
} cf_review;

/* ---- score.c ---- */

/* Runs every model over the table, and settles which rows count and how errors are measured. */
cf_status cf_audit_score(cf_review *audit, cf_error *error);

/* The errors of some of a model's rows. */
typedef struct cf_subset {
    cf_statistics statistics;
    double bias, mean, rms, max; /* in the score's measure */
} cf_subset;

/* `subset` has a number for each scored row, and rows with `subset_count` or more are left out. A
 * NULL `subset` puts all rows in the first. Returns NULL when memory fails. */
cf_subset *cf_score_subsets(const cf_score *score, const size_t *subset, size_t subset_count,
                            cf_arena *arena);

/* False for an output on a scale such as Celsius, where signs and ratios mean nothing. */
bool cf_has_natural_zero(const cf_review *audit, const cf_score *score);

/* ---- words.c ---- */

/* An error in the score's measure: "13.2%" or "0.44"; and the same with its unit. */
cf_digits cf_error_digits(const cf_score *score, double value);
const char *cf_error_words(const cf_review *audit, const cf_score *score, double value);
/* A column's header for such errors: "mean (mm)". */
const char *cf_error_header(const cf_score *score, const char *words);
/* "12.5 mm" */
const char *cf_quantity_words(cf_arena *arena, double value, int digits, const char *unit);

/* The unit of an input: the model's, or where it names none, the column's. */
const char *cf_input_unit(const cf_review *audit, const cf_model *model, size_t input);

/* A heading, which names the model when there are several. */
void cf_score_heading(const cf_review *audit, const cf_score *score, const char *heading);
/* Adds a clause to the verdict, such as "it has a pole". */
void cf_score_concern(cf_score *score, const char *format, ...) CF_PRINTF(2, 3);

json_t *cf_json_count(size_t count);

/* ---- batches.c: rows in batches whose errors can be taken as independent. ---- */

typedef struct cf_batches {
    size_t count;
    size_t *batch;     /* of each row given */
    const char *basis; /* "rows", "groups", "records" or "blocks" */
    const char *words; /* "34 values of run" */
    bool correlated;   /* even the longest blocks are not independent */
} cf_batches;

/* `series` has a finite value for each of the table's `rows`; in a time record, its memory sets the
 * length of the blocks. Check the arena afterwards. */
cf_batches cf_batches_of(const cf_review *audit, const cf_score *score, const size_t *rows,
                         const double *series, size_t count, cf_arena *arena);

enum { CF_FEWEST_BATCHES = 5 };

/* For a model that runs through time: true when `row` is in a later record than `earlier`, because
 * the file has changed or the time has started again. */
bool cf_starts_record(const cf_review *audit, const cf_score *score, size_t earlier, size_t row);

/* The correlation of each value with the next; 0 for constant values. */
double cf_serial_correlation(const double *values, size_t count);

/* ---- The sections. Those that return nothing fail only for memory, in the audit's arena. ---- */

void cf_audit_rank(cf_review *audit);                                 /* rank.c */
void cf_audit_statistics(const cf_review *audit, cf_score *score);    /* intervals.c */
void cf_audit_groups(const cf_review *audit, cf_score *score);        /* breakdown.c */
void cf_audit_ranges(const cf_review *audit, cf_score *score);        /* breakdown.c */
void cf_audit_compare_groups(const cf_review *audit);                 /* breakdown.c */
void cf_audit_find_factors(const cf_review *audit, cf_score *score);  /* trends.c */
void cf_audit_trends(const cf_review *audit, cf_score *score);        /* trends.c */
void cf_audit_worst_rows(const cf_review *audit, cf_score *score);    /* worst.c */
void cf_audit_duplicates(const cf_review *audit);                     /* duplicates.c */
void cf_audit_draw_overview(const cf_review *audit, cf_score *score); /* figures.c */
void cf_audit_draw_factors(const cf_review *audit, cf_score *score);  /* figures.c */
void cf_audit_draw_groups(const cf_review *audit, cf_score *score);   /* figures.c */
cf_status cf_audit_regions(const cf_review *audit, cf_score *score,
                           cf_error *error); /* regions.c */
cf_status cf_audit_formula(const cf_review *audit, cf_score *score, cf_error *error); /* probe.c */
/* Refuses a --range that is malformed or names no input. */
cf_status cf_audit_check_ranges(const cf_review *audit, cf_error *error); /* paths.c */

/* A table of subsets, whose rows start with one or two cells of the caller's (breakdown.c). */
void cf_add_subset_table(const cf_score *score, const char *first, const char *second);
void cf_add_subset_cells(const cf_score *score, const cf_subset *subset);

/* {row, file, line} (worst.c). */
json_t *cf_row_json(const cf_table *table, size_t row);

/* A column that only numbers rows or runs, and so is no measurement. */
bool cf_column_is_counter(const cf_column *column, size_t rows); /* duplicates.c */

/* ---- limits.c ---- */

typedef struct cf_limits {
    struct cf_limit *items;
    size_t count;
    const char *verdict; /* set by the check; NULL when there are no limits */
} cf_limits;

cf_status cf_limits_read(const cf_review *audit, cf_limits *limits, cf_error *error);
void cf_limits_check(const cf_review *audit, cf_limits *limits);

#endif
