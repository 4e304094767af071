/* Everything that one `fit` command finds out, and the stages that find it. */
#ifndef CF_FIT_STUDY_H
#define CF_FIT_STUDY_H

#include "fit/solve.h"
#include "model/method.h"
#include "model/statistics.h"

/* Rows sorted into folds. */
typedef struct cf_fit_folds {
    size_t count;
    size_t *fold;        /* for each row */
    const char *column;  /* whose values they are, or NULL for random folds */
    const char **labels; /* those values */
} cf_fit_folds;

/* What fits without each fold predict for it. Rows of a fold whose fit failed are NaN. */
typedef struct cf_fit_validation {
    double *predicted; /* for each equation and row in turn */
    double *errors;    /* for each row, as cf_fit_row_errors gives them */
    size_t failed;     /* folds */
    size_t undefined;  /* rows of the other folds at which the formula has no value */
    double score;      /* the mean error; for least squares the root mean square */
    double score_stderr;
} cf_fit_validation;

typedef struct cf_fit_rung {
    size_t degree, terms;
    double minimax, max, mean, held_out;
} cf_fit_rung;

typedef struct cf_fit_rejection {
    size_t *rows;   /* among the problem's complete rows, in rising order */
    double *errors; /* theirs, under the final fit */
    size_t count;
    size_t taken_back;
    double minimax_before, minimax_after;
} cf_fit_rejection;

/* The best subset of terms of one size. */
typedef struct cf_fit_choice {
    bool *dropped; /* for each parameter */
    size_t terms;
    double score, score_stderr;
} cf_fit_choice;

typedef struct cf_fit_selection {
    bool *optional;         /* for each parameter: it is a term that could go */
    cf_fit_choice *choices; /* by size */
    size_t count;
    size_t chosen;
} cf_fit_selection;

/* One entry for each unknown. */
typedef struct cf_fit_uncertainty {
    double *stderr_of;  /* NaN where there is none */
    double *low, *high; /* the bootstrap's 95% interval, or the gap that a jump lies in; or NaN */
    size_t *group;      /* 0, or a number shared by unknowns that the data cannot separate */
    bool *dependent;    /* its value is a choice, not a finding */
    bool *at_bound;
    double *correlation; /* unknowns x unknowns; NULL when there is none */
    size_t rank;
    size_t freedom;  /* the degrees of freedom left */
    double variance; /* of an error, by least squares */
    size_t bootstrapped;
} cf_fit_uncertainty;

/* The errors of some of the rows: the largest and the mean of their sizes, and their own mean. */
typedef struct cf_fit_part {
    size_t rows;
    double max, mean, bias;
} cf_fit_part;

/* One equation of the stored model, and what it predicts for the table. */
typedef struct cf_fit_stored {
    json_t *json;
    const cf_model *model;
    cf_prediction prediction;
    const double *predicted; /* on the fitted rows */
    cf_statistics statistics;
    cf_statistics held_out;
} cf_fit_stored;

typedef struct cf_fit_study {
    const cf_fit_settings *settings;
    const cf_table *table;
    cf_arena *arena;
    json_t **warnings;

    size_t degree; /* of a polynomial */
    cf_fit_problem problem;
    cf_fit_sample sample; /* the rows that are kept */
    cf_fit_task task;
    double *lower, *upper; /* the task's */
    cf_fit_solution solution;
    cf_fit_point best; /* the solution's, or its rounded form; in the end, the stored model's */
    bool *dropped;     /* for each parameter: it is left out of the formula */

    cf_fit_rung *ladder;
    size_t rung_count;
    cf_fit_rejection rejection;
    cf_fit_selection selection;
    cf_fit_folds folds;
    cf_fit_validation validation;
    cf_fit_uncertainty uncertainty;

    cf_fit_stored *stored; /* for each equation */
    double *errors;        /* for each fitted row: the largest of its corrections */
    double *corrections;   /* in the fitted measure: rows for each uncertain input, then output */
    cf_fit_part *sources;  /* NULL when there are none */
} cf_fit_study;

/* Solves the study's task, and blames the data where that is the cause of a failure. */
cf_status cf_fit_solve_study(const cf_fit_study *study, cf_fit_goal goal, cf_arena *arena,
                             cf_fit_solution *solution, cf_error *error);

/* Fits each degree of --degree LOW:HIGH, and chooses one. */
cf_status cf_fit_climb_ladder(cf_fit_study *study, cf_error *error);

/* --reject: leaves the rows that are kept in `sample`, and their minimax fit as the task's start.
 */
cf_status cf_fit_reject(cf_fit_study *study, cf_error *error);

/* The folds of --cv, or by default ten. */
cf_status cf_fit_make_folds(const cf_fit_problem *problem, const cf_fit_sample *sample,
                            cf_arena *arena, cf_fit_folds *folds, cf_error *error);
/* `start` is a fit of all the task's rows. */
cf_status cf_fit_cross_validate(const cf_fit_task *task, const double *start,
                                const cf_fit_folds *folds, cf_arena *arena,
                                cf_fit_validation *validation, cf_error *error);

/* --select: holds the terms that go at 0, and marks them as dropped. */
cf_status cf_fit_select(cf_fit_study *study, cf_error *error);

/* The rank of the task at a point, and the inverse of J'WJ for every pair of unknowns under any
 * equalities and bounds that bind there: NaN for those that are held or inseparable. */
typedef struct cf_fit_sensitivity {
    size_t rank;
    size_t binding; /* equalities and bounds */
    size_t *group;
    bool *dependent;
    double condition;
    double *covariance;     /* NULL unless asked for */
    const char *restrained; /* a condition on the model that binds, or NULL */
    const char *limited;    /* an inequality on parameters that binds, or NULL */
} cf_fit_sensitivity;
cf_status cf_fit_sense(const cf_fit_solution *solution, bool with_covariance, cf_arena *arena,
                       cf_fit_sensitivity *sensitivity, cf_error *error);

/* Names what the data cannot separate and settles it, and finds the standard errors. */
cf_status cf_fit_assess(cf_fit_study *study, cf_error *error);
cf_status cf_fit_bootstrap(cf_fit_study *study, cf_error *error);
cf_status cf_fit_round(cf_fit_study *study, cf_error *error);
double cf_fit_rounded(double value, size_t digits);

/* Builds the model, loads it, and takes every figure from what it predicts. */
cf_status cf_fit_store(cf_fit_study *study, cf_error *error);
/* A parameter's stored value: for one that differs by source, the value for a new source. */
double cf_fit_stored_value(const cf_fit_study *study, size_t parameter);
/* The expression without the terms that --select dropped. */
const cf_expr *cf_fit_pruned(const cf_fit_study *study, const cf_expr *expr);

/* The positions of the `count` errors that are largest in size, in falling order. Gives how many.
 */
size_t cf_fit_largest(const double *errors, size_t rows, size_t *positions, size_t count);
/* A measured quantity's value once it is corrected: an uncertain input's, or after those an
 * output's. */
const cf_fit_input *cf_fit_quantity(const cf_fit_problem *problem, size_t quantity);
double cf_fit_reconciled(const cf_fit_study *study, size_t quantity, size_t row);

cf_fit_part cf_fit_part_of(const double *errors, size_t count);

cf_status cf_fit_warn(const cf_fit_study *study, cf_error *error);
void cf_fit_write_json(const cf_fit_study *study, cf_result *result);
cf_status cf_fit_write_tables(const cf_fit_study *study, cf_result *result, cf_error *error);

cf_status cf_fit_describe(const cf_fit_study *study, cf_doc *doc, cf_error *error);
cf_status cf_fit_describe_formula(const cf_fit_study *study, cf_doc *doc, cf_error *error);
void cf_fit_draw_overview(const cf_fit_study *study, cf_doc *doc);
cf_status cf_fit_draw_errors(const cf_fit_study *study, cf_doc *doc, cf_error *error);
cf_status cf_fit_draw_ladder(const cf_fit_study *study, cf_doc *doc, cf_error *error);
cf_status cf_fit_draw_selection(const cf_fit_study *study, cf_doc *doc, cf_error *error);
void cf_fit_draw_trade(const cf_fit_study *study, cf_doc *doc);
void cf_fit_draw_corrections(const cf_fit_study *study, cf_doc *doc);

/* The error measure for people: its name, "log error"; its unit, "mm", "%" or "sigma"; an error in
 * that unit; and the two together. */
const char *cf_fit_measure_name(const cf_fit_problem *problem);
const char *cf_fit_error_unit(const cf_fit_problem *problem);
double cf_fit_error_shown(const cf_fit_problem *problem, double value);
const char *cf_fit_error_text(const cf_fit_problem *problem, double value, cf_arena *arena);

#endif
