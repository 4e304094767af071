/* One candidate expansion: its regularised fit, and how well the data supports it.
 *
 * Coefficients have Gaussian priors, whose variances follow from the terms' traits. The score is
 * minus the logarithm of the evidence (the marginal likelihood). Errors of real records are far
 * from independent, so `correlation` samples count as one. */
#ifndef CF_DYNAMICS_CANDIDATE_H
#define CF_DYNAMICS_CANDIDATE_H

#include "dynamics/design.h"
#include "dynamics/terms.h"

/* What all candidates are fitted to. Scores compare only while these stay the same. */
typedef struct cf_training {
    const cf_records *records;
    size_t samples;
    size_t measured;    /* samples that have an output */
    double correlation; /* samples that count as one; thinning adds to it */
    cf_thinning thinning;
    const bool *ignored; /* samples where the output is saturated; may be NULL */
    /* Guesses at the inputs before the records: their means, or as given; and switched off. */
    double level[CF_MAX_INPUTS];
    double lowest[CF_MAX_INPUTS];
    double slowest; /* the longest time constant allowed, in samples */
    const cf_progress *progress;
    const char *task;
    double share;
} cf_training;

/* How the records are taken to start. */
typedef struct cf_start {
    const double *level; /* steady at these inputs; NULL for each record's first row */
    double freedom; /* the variance of a transient on top of that, over the output's; 0 for none */
} cf_start;

typedef struct cf_candidate {
    cf_expansion model;
    cf_basis cycle; /* the distinct poles, which the model's basis repeats */
    cf_term_plan plan;
    cf_start start;
    double weights[CF_TRAITS];
    double spreads[CF_MAX_INPUTS]; /* the mean square of each input's largest state */
    double noise;                  /* the variance of one independent error, in scaled output */
    double score;
    double parameters;  /* the effective number */
    double *variances;  /* of each term, over `noise` */
    double *transients; /* CF_MAX_BASIS for each record */
    size_t record_count;
} cf_candidate;

/* A candidate with room for any terms, or NULL. */
cf_candidate *cf_candidate_new(cf_arena *arena, size_t record_count);
void cf_candidate_copy(cf_candidate *to, const cf_candidate *from);

/* The regression that a candidate stands for, without feedback. */
cf_design cf_candidate_design(const cf_training *training, const cf_candidate *candidate);

/* Finds the coefficients and the score, after up to `rounds` of fitting the priors to the data.
 * `design` is NULL for the candidate's own. A fit that breaks down gets an infinite score. */
cf_status cf_candidate_fit(const cf_training *training, const cf_design *design,
                           cf_candidate *candidate, size_t rounds, cf_error *error);

/* Drops the terms that the priors have all but switched off. */
cf_status cf_candidate_prune(const cf_training *training, const cf_design *design,
                             cf_candidate *candidate, cf_error *error);

/* Finds each record's transient for the present coefficients. */
cf_status cf_candidate_transients(const cf_training *training, const cf_design *design,
                                  cf_candidate *candidate, cf_error *error);

/* The prior variance of a transient's state k, over `noise`. */
double cf_transient_variance(const cf_candidate *candidate, size_t k);

/* Runs the model over all the samples with its transients. `slopes` may be NULL. */
void cf_candidate_run(const cf_training *training, const cf_candidate *candidate, double *output,
                      double *unlimited, double *slopes, size_t slope_count);

/* Cross-validation: predicts each stretch of the samples with coefficients fitted to the others.
 * Samples that the design leaves out get NaN. */
cf_status cf_candidate_validate(const cf_training *training, const cf_design *design,
                                const cf_candidate *candidate, double *predicted, cf_error *error);

/* Solves (gram + 1/variances) c = moment, for a Gram matrix of `count` terms that has the target as
 * its last column. `work` has room for count^2 values, and is left holding the factor of
 * I + D gram D, where D^2 holds the variances; `standard` gets c / D. */
bool cf_ridge_solve(const double *gram, const double *variances, size_t count, double *work,
                    double *standard);

#endif
