/* Least-squares fits of the step model, on the records' own times. */
#ifndef CF_DYNAMICS_STEP_FIT_H
#define CF_DYNAMICS_STEP_FIT_H

#include "dynamics/lags.h"
#include "dynamics/study.h"

/* What is fitted: the gain, ln(sum), the delay, and ln(product / sum^2). */
enum { CF_GAIN, CF_LOG_SUM, CF_DELAY, CF_LOG_SHAPE, CF_LAG_PARAMETERS };

/* Each record gets its own steady output, and an initial transient where it is `unsettled`. */
typedef struct cf_step_data {
    const cf_records *records;
    const double *before;  /* the input before every record; NULL for its own first row */
    const bool *unsettled; /* for each record; NULL for none */
    double step;           /* between samples */
    const cf_progress *progress;
} cf_step_data;

typedef struct cf_step_fit {
    cf_lags lags;
    size_t free; /* the number of those parameters that were fitted, from the first on */
    double sse;
    /* From cf_step_assess: */
    double *fitted;     /* through all the records */
    double *offsets;    /* each record's steady output at the input that it starts from */
    double independent; /* the samples that the errors amount to */
    double quantile;    /* of Student's t, for 95% */
    double covariance[CF_LAG_PARAMETERS * CF_LAG_PARAMETERS]; /* `free` wide; NaN where unknown */
} cf_step_fit;

/* The best model of the order, 1 or 2; for 0, the second only where it is clearly better. */
cf_status cf_step_search(const cf_step_data *data, size_t order, cf_arena *arena, cf_step_fit *fit,
                         cf_error *error);

/* Fits the first `fit->free` parameters, from `fit->lags`. */
cf_status cf_step_descend(const cf_step_data *data, cf_step_fit *fit, cf_error *error);

/* Sets the gain that suits the other parameters best, and the sum of squares. */
cf_status cf_step_profile(const cf_step_data *data, cf_step_fit *fit, cf_error *error);

/* Fills the rest of a fit. The covariance is widened for the correlation of the errors. */
cf_status cf_step_assess(const cf_step_data *data, cf_arena *arena, cf_step_fit *fit,
                         cf_error *error);

/* The longest time that a record spans. */
double cf_step_duration(const cf_step_data *data);

typedef struct cf_estimate {
    double value;
    double deviation; /* the standard error; NaN, like the rest, where there is none */
    double low, high; /* of the 95% interval */
} cf_estimate;

/* Any figure of the model, with the range that it takes over the parameters' confidence region. */
cf_estimate cf_step_estimate(const cf_step_fit *fit, double (*figure)(const cf_lags *));
double cf_lags_gain(const cf_lags *lags);

/* One step of the input, and the plant's answer to it alone. */
typedef struct cf_one_step {
    const cf_record *record;
    size_t first; /* the first sample at which the input has moved */
    size_t last;  /* the last at which it still moves */
    size_t end;   /* where the next step begins, or the record ends */
    double from, to;
    double held; /* the time from `first` to the last sample before `end` */
    bool fitted; /* it was held long enough for what follows */
    cf_estimate gain;
    cf_estimate rise_time;
    double settling_time; /* NaN when the step ends before then */
} cf_one_step;

typedef struct cf_steps {
    cf_one_step *items;
    size_t count;
} cf_steps;

/* The changes of the input that stand clear of its noise. Check the arena afterwards. */
cf_steps cf_steps_find(const cf_step_data *data, double input_range, cf_arena *arena);

/* Gives each step its own gain and speed, with the shape and the delay of the whole fit. */
cf_status cf_steps_fit(const cf_step_data *data, const cf_step_fit *whole, cf_arena *arena,
                       cf_steps *steps, cf_error *error);

/* Adds the steps and the plant's nonlinearity to the result's JSON and document. */
void cf_steps_report(const cf_study *study, const cf_steps *steps);

#endif
