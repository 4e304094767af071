/* What step and Volterra models share: their time step, where they start from, and running freely
 * over records. A model's `state` begins with a cf_plant. */
#ifndef CF_DYNAMICS_PLANT_H
#define CF_DYNAMICS_PLANT_H

#include "dynamics/records.h"

typedef struct cf_plant {
    const char *time_name; /* NULL when the model was fitted to rows without a time */
    const char *time_unit;
    const char *run_name; /* may be NULL */
    double step;
    size_t input_count;
    double operating_inputs[CF_MAX_INPUTS];
    double operating_output;
    bool
        starts_at_first_row; /* steady at a record's first inputs, and not at the operating point */
    double lowest_output;    /* that the records reached */
    double highest_output;
    size_t memory; /* samples for which an input goes on acting */
    double noise;  /* the error of one measurement, were they independent */

    /* Set by the kind. */
    bool is_linear;
    bool takes_any_step; /* it is continuous in time, so records need no resampling */
    const void *equations;
    /* Runs from the steady state of the record's first row. */
    void (*run)(const void *equations, const cf_record *record, double *output);
} cf_plant;

/* The keys `time`, `run`, `operating_point`, `output_range`, `start`, `memory` and `noise`. */
cf_status cf_plant_load(const cf_model *model, cf_plant *plant, cf_error *error);
void cf_plant_store(const cf_plant *plant, json_t **json);

/* Reads a whole number between the limits from a model file. */
cf_status cf_need_count(const json_t *root, const char *path, size_t lowest, size_t highest,
                        size_t *count, cf_error *error);

/* Reads a list of exactly `count` numbers likewise. */
cf_status cf_need_values(const json_t *root, const char *path, size_t count, double *values,
                         cf_error *error);

/* The output at the steady state of these inputs. */
double cf_plant_steady_output(const cf_plant *plant, const double *inputs);

/* Runs over a record from the steady state of the inputs `before`; of its first row for NULL. */
cf_status cf_plant_run_from(const cf_plant *plant, const double *before, const cf_record *record,
                            double *output, cf_error *error);

/* Runs over a record from the state that best explains its first `warmup` outputs. `before` is
 * the first guess, as above. */
cf_status cf_plant_run_warmed(const cf_plant *plant, const cf_variable *inputs,
                              const double *before, const cf_record *record, size_t warmup,
                              double *output, cf_error *error);

/* Finds the one steady state from which the model follows all the records best. `before` comes
 * with a first guess. */
cf_status cf_plant_fit_start(const cf_plant *plant, const cf_variable *inputs,
                             const cf_records *records, double *before, cf_error *error);

/* The `predict` hook of both kinds. */
cf_status cf_plant_predict(const cf_model *model, const cf_evaluation *evaluation,
                           cf_prediction *prediction, cf_error *error);

/* Adds the time step, the operating point and the start to a document. */
void cf_plant_describe(const cf_model *model, cf_doc *doc);

/* "12.5 s": a number with its unit, if it has one. It lives as long as the arena. */
const char *cf_quantity(cf_arena *arena, double value, int digits, const char *unit);

#endif
