/* The means of a sample, and their bootstrap intervals. */
#ifndef CF_AVERAGE_MEANS_H
#define CF_AVERAGE_MEANS_H

#include "core/arena.h"

#include <stdint.h>

typedef enum cf_mean_form {
    CF_MEAN_MOMENTS, /* (sum x^upper / sum x^lower)^(1/(upper - lower)) */
    CF_MEAN_GEOMETRIC,
    CF_MEAN_MEDIAN,
    CF_MEAN_TRIMMED,
    CF_MEAN_MAX
} cf_mean_form;

typedef enum cf_mean_domain { CF_ANY_VALUES, CF_NO_NEGATIVES, CF_POSITIVES } cf_mean_domain;

typedef struct cf_mean {
    const char *name;
    const char *alias; /* may be NULL */
    const char *title; /* in a sentence */
    cf_mean_form form;
    int upper, lower;
    cf_mean_domain domain;
} cf_mean;

enum { CF_MEAN_COUNT = 10 };
extern const cf_mean cf_means[CF_MEAN_COUNT]; /* the arithmetic mean is the first */

/* By name or alias, in any case; NULL when there is none. */
const cf_mean *cf_mean_find(const char *name);
bool cf_mean_accepts(const cf_mean *mean, double value);

typedef struct cf_sample {
    const double *values;  /* finite, in ascending order */
    const double *weights; /* positive; NULL when all are 1 */
    const size_t *units;   /* what is resampled as a whole, from 0; NULL when each value is one */
    size_t count;
    size_t unit_count;
    double trim; /* the share of the values that the trimmed mean drops at each end */
} cf_sample;

/* NaN for an empty sample. The mean must accept every value. */
double cf_mean_of(const cf_mean *mean, const cf_sample *sample);

/* Over n - 1, or its counterpart for weights; NaN for fewer than two values. */
double cf_standard_deviation(const cf_sample *sample);

/* How many equally weighted values the mean is worth: (sum w)^2 / sum w^2, after Kish. The volume
 * mean weighs each value by its cube, so a few large ones can carry it. */
double cf_effective_count(const cf_mean *mean, const cf_sample *sample);

/* ---- The pieces that the bootstrap shares. ---- */

/* A mean of moments or logarithms is a rising function of sum(above)/sum(below). Values enter
 * divided by `scale`, so that their fourth powers cannot overflow. */
typedef struct cf_mean_terms {
    double above, below;
} cf_mean_terms;

bool cf_mean_is_ratio(const cf_mean *mean);
double cf_sample_scale(const cf_sample *sample);
cf_mean_terms cf_mean_terms_at(const cf_mean *mean, const cf_sample *sample, size_t index,
                               double scale);
double cf_mean_from_ratio(const cf_mean *mean, double ratio, double scale);

/* ---- Intervals. ---- */

/* Draws that all samples share, so that an interval does not depend on the other samples. */
typedef struct cf_bootstrap {
    size_t resamples;
    double confidence;
    uint64_t seed;
    const uint32_t *draws; /* `width` for each resample */
    size_t width;
} cf_bootstrap;

enum { CF_FEWEST_FOR_INTERVAL = 5 };

/* Sets the draws from the other members, for samples of up to `largest` values. Check the arena. */
void cf_bootstrap_draw(cf_bootstrap *bootstrap, size_t largest, cf_arena *arena);

/* Both ends are NaN for the maximum, for too few units, and with no resamples. False when memory
 * fails. Safe to call from several threads. */
bool cf_bootstrap_interval(const cf_bootstrap *bootstrap, const cf_mean *mean,
                           const cf_sample *sample, double *low, double *high);

#endif
