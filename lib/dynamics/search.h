/* The search for an expansion's poles, delays and start, guided by the evidence. */
#ifndef CF_DYNAMICS_SEARCH_H
#define CF_DYNAMICS_SEARCH_H

#include "dynamics/candidate.h"

enum { CF_MAX_ORDER = 8 };

typedef struct cf_search {
    cf_training *training;
    size_t memory;          /* as the user gave it, or 0 */
    bool start_given;       /* the inputs before the records are known to be the training's level */
    size_t basis_size;      /* for a model with few poles */
    const double *measured; /* the output at every sample */
    double correlation;     /* of the errors over all the rows */
    double *errors;         /* room for as many values */
    cf_candidate *trial;
    cf_candidate *base;
    cf_candidate *rival;
    cf_candidate *orders[CF_MAX_ORDER + 1]; /* the best linear model with that many poles */
} cf_search;

/* Allocates the work space. Set the first five members beforehand. */
cf_status cf_search_prepare(cf_search *search, cf_arena *arena, cf_error *error);

/* Finds the linear model. `best` comes with its scalings and its plan, and nothing else. */
cf_status cf_search_linear(cf_search *search, cf_candidate *best, cf_error *error);

/* Finds the model for `best->plan`, starting from the poles that `best` has. */
cf_status cf_search_nonlinear(cf_search *search, cf_candidate *best, cf_error *error);

/* Gives a candidate these poles, a basis of `size` states, and the terms of its plan. */
cf_status cf_candidate_shape(cf_candidate *candidate, const cf_basis *cycle, size_t size,
                             cf_error *error);

/* Has the training look at a share of the rows, which hold that much less information. */
void cf_search_thin(cf_search *search, cf_thinning thinning);

/* Measures the correlation of a candidate's errors for the training, and fits it again. */
cf_status cf_search_recalibrate(cf_search *search, cf_candidate *best, cf_error *error);

/* The lag at which changes of the output follow changes of an input most closely. */
size_t cf_strongest_lag(const cf_records *records, size_t input, size_t longest);

/* Moves a candidate's poles downhill with about `evaluations` fits. `trial` is work space. */
cf_status cf_polish_poles(const cf_training *training, cf_candidate *candidate, cf_candidate *trial,
                          size_t evaluations, cf_error *error);

#endif
