/* The Volterra model, and the two methods that identify it. */
#ifndef CF_DYNAMICS_VOLTERRA_H
#define CF_DYNAMICS_VOLTERRA_H

#include "dynamics/expansion.h"
#include "dynamics/kernels.h"
#include "dynamics/study.h"

/* The `state` of a loaded model. It has one of the two forms. */
typedef struct cf_volterra_model {
    cf_plant plant;
    size_t degree;
    const cf_kernels *kernels;
    const cf_expansion *expansion;
} cf_volterra_model;

/* As cf_plant's `run`. */
void cf_volterra_run_expansion(const void *expansion, const cf_record *record, double *output);

/* One of the models that a method fitted on its way. Arrays run through all the records. */
typedef struct cf_trial {
    const char *label;
    size_t degree;
    size_t terms;
    double *fitted;   /* its free run, from each record's own initial state */
    double *held_out; /* from cross-validation; NULL where there is none */
    const char *note; /* why it was passed over; "" when there is nothing to say */
} cf_trial;

enum { CF_MAX_TRIALS = 6 };

typedef struct cf_identification {
    const char *method;
    size_t degree;      /* as asked; 0 leaves it to the method */
    size_t memory;      /* likewise */
    cf_records records; /* evenly sampled */
    const double *measured;
    size_t samples;
    cf_trial trials[CF_MAX_TRIALS]; /* the linear model comes first */
    size_t trial_count;
    size_t chosen;
    const char *form;   /* the key in the model file: "kernels" or "expansion" */
    json_t *equations;  /* its value, owned by the study's arena */
    const char *remark; /* a paragraph on how the method went */
} cf_identification;

/* Each fills the rest of `found`, and the study's plant. */
cf_status cf_identify_regularized(cf_study *study, cf_identification *found, cf_error *error);

/* With `required` false, records that are no complete family are no error: `found->method` then
 * stays NULL. */
cf_status cf_identify_pulses(cf_study *study, bool required, cf_identification *found,
                             cf_error *error);

/* Adds the comparison of the trials and the valid amplitudes to the result's JSON and document. */
cf_status cf_volterra_report(cf_study *study, const cf_identification *found, cf_error *error);

/* The model's kernel about its operating point for the given inputs, one for each degree, along a
 * diagonal: values[k] is the kernel at the lags k + offsets[0], k + offsets[1], ... There must be
 * room for the plant's memory; lags beyond that give 0. */
cf_status cf_volterra_diagonal(const cf_volterra_model *model, size_t degree, const size_t *inputs,
                               const size_t *offsets, double *values, cf_error *error);

/* Adds the table `kernels` to the result, and the figures of the kernels to its document. */
cf_status cf_volterra_tabulate(const cf_study *study, cf_error *error);
cf_status cf_volterra_draw(const cf_study *study, cf_error *error);

#endif
