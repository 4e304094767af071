/* What the step and volterra methods share: reading the records that the options name, turning a
 * plant into a model, and showing how it follows the records. */
#ifndef CF_DYNAMICS_STUDY_H
#define CF_DYNAMICS_STUDY_H

#include "dynamics/plant.h"
#include "dynamics/series.h"
#include "model/method.h"
#include "model/statistics.h"

/* Entries of both option tables. */
#define CF_STUDY_OPTIONS                                                                           \
    {"output", "COLUMN", 0, "the measured response"},                                              \
        {"time", "COLUMN", 0,                                                                      \
         "the time (default: a column t or time; without one, rows are one step apart)"},          \
        {"run", "COLUMN", 0,                                                                       \
         "the column that tells records in one file apart (default: run or record)"},              \
        {"before", "VALUE,...", 0,                                                                 \
         "the steady value of each input before every record, where the first row is already "     \
         "disturbed"},                                                                             \
    {                                                                                              \
        "name", "NAME", 0, "the closure's name (default: the output's, with _closure)"             \
    }

typedef struct cf_study {
    const cf_job *job;
    cf_result *result;
    cf_arena *arena;
    cf_variable inputs[CF_MAX_INPUTS];
    cf_variable output;
    cf_records records;        /* as they were given */
    bool moves[CF_MAX_INPUTS]; /* the input changes within some record, or from `before` */
    bool before_given;         /* then the plant's operating inputs are those of --before */
    cf_plant plant;            /* its axes and step are set; the method does the rest */
    const cf_model *model;     /* once it is finished */
    cf_statistics statistics;  /* of its free run, as audit finds them */
} cf_study;

/* Refuses records that are too short or whose output never changes. */
cf_status cf_study_open(const cf_job *job, cf_result *result, cf_study *study, cf_error *error);

/* Sets the plant's time step to that of --step, if it is given. */
cf_status cf_study_read_step(cf_study *study, cf_error *error);

/* Takes the records to start from the steady state of these inputs. */
void cf_study_set_before(cf_study *study, const double *before);

/* The inputs of the first row, when every record has the same; else NULL. `inputs` is filled. */
const double *cf_common_first_row(const cf_records *records, double *inputs);

/* Sets the plant's `noise` from a model's errors on the records. */
cf_status cf_study_set_noise(cf_study *study, const double *predicted, const double *measured,
                             size_t count, cf_error *error);

/* Where records start far from the steady state that the plant would assume, and one other steady
 * state explains them, makes that the plant's start. `best_rmse` is the error with each record's
 * own initial state. The plant must be ready to run; its operating output is set too. */
cf_status cf_study_settle_start(cf_study *study, const cf_records *records, double best_rmse,
                                cf_error *error);

/* Starts the result's JSON with the keys that every dynamic model has. */
void cf_study_begin_model(cf_study *study, const char *kind, const char *status);

/* Loads that JSON as a model, runs it over the table, and adds `statistics` and `records`. */
cf_status cf_study_finish_model(cf_study *study, double best_rmse, cf_error *error);

/* "t (s)", or "sample". */
const char *cf_study_time_label(const cf_study *study, const char *name);

/* Figures of the output, the inputs and the errors. Each curve runs through all the records. */
typedef struct cf_curve {
    const char *label;
    const double *values;
} cf_curve;
void cf_study_draw_responses(const cf_study *study, const cf_records *records,
                             const cf_curve *curves, size_t curve_count);

#endif
