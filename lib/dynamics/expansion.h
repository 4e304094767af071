/* A Volterra model expanded in basis filters.
 *
 * Each input, centred, scaled and delayed, is signal 0 of that input and drives a chain whose
 * states are its signals 1, 2, ... A term is a coefficient times a product of up to three signals,
 * which reaches the output directly (filter 0) or through basis function 1, 2, ... The model's own
 * output is one more signal; terms that feed it back always pass through a filter. */
#ifndef CF_DYNAMICS_EXPANSION_H
#define CF_DYNAMICS_EXPANSION_H

#include "dynamics/basis.h"
#include "dynamics/records.h"

enum { CF_MAX_DEGREE = 3, CF_MAX_DELAY = 100000 };

typedef struct cf_term {
    size_t degree; /* 0 for the constant */
    size_t signals[CF_MAX_DEGREE];
    size_t filter;
    double coefficient;
} cf_term;

/* A quantity enters the model as (value - centre) / scale. */
typedef struct cf_scaling {
    double centre;
    double scale;
} cf_scaling;

typedef struct cf_interval {
    double low;
    double high;
} cf_interval;

typedef struct cf_expansion {
    size_t input_count;
    cf_scaling inputs[CF_MAX_INPUTS];
    size_t delays[CF_MAX_INPUTS]; /* in samples */
    cf_scaling output;
    cf_interval limits;   /* where the output saturates; infinite where it does not */
    cf_interval feedback; /* the output is fed back only within these, so it stays bounded */
    cf_basis basis;
    cf_term *terms;
    size_t term_count;
} cf_expansion;

static inline double cf_scaled(cf_scaling scaling, double value)
{
    return (value - scaling.centre) / scaling.scale;
}

/* Unlike fmin and fmax, this keeps a NaN. */
static inline double cf_clamped(cf_interval interval, double value)
{
    if (value < interval.low)
        return interval.low;
    return value > interval.high ? interval.high : value;
}

static inline size_t cf_signal_of(const cf_expansion *model, size_t input, size_t position)
{
    return input * (model->basis.size + 1) + position;
}

static inline size_t cf_feedback_signal(const cf_expansion *model)
{
    return cf_signal_of(model, model->input_count, 0);
}

/* How many of a term's factors are the fed-back output. */
size_t cf_term_feedback(const cf_expansion *model, const cf_term *term);
bool cf_expansion_has_feedback(const cf_expansion *model);

/* The number of samples after which an input has all but died away in the filters. */
size_t cf_expansion_memory(const cf_expansion *model);

/* What a run may start from, and give, beyond the usual. Each may be NULL. */
typedef struct cf_expansion_extras {
    const double *before;    /* the inputs of the initial steady state, in place of the first row */
    const double *transient; /* added to the states of the output's filters at sample `from` */
    size_t from;
    double *unlimited; /* gets the output before it saturates */
    double *slopes;    /* gets, for each sample, d(drive of filter k) / d(scaled output) */
    size_t slope_count;
} cf_expansion_extras;

/* Runs the model from the steady state of the record's first row. `extras` may be NULL. */
void cf_expansion_run(const cf_expansion *model, const cf_record *record,
                      const cf_expansion_extras *extras, double *output);

json_t *cf_expansion_json(const cf_expansion *model);

/* Reads the key `expansion` of a model file. */
cf_status cf_expansion_load(const json_t *root, size_t input_count, cf_arena *arena,
                            cf_expansion *model, cf_error *error);

#endif
