/* Starting points, read off the curves. A step is placed by when it is half done in one typical
 * run, which works for any temperature programme. */
#ifndef CF_KINETICS_STARTS_H
#define CF_KINETICS_STARTS_H

#include "core/random.h"
#include "kinetics/candidate.h"
#include "kinetics/isoconversional.h"

enum { CF_GUIDE_POINTS = 80 };

typedef struct cf_guide {
    const cf_kinetic_request *request;
    const cf_curve *curve; /* the typical run */
    size_t count;
    double times[CF_GUIDE_POINTS];
    cf_interval intervals[CF_GUIDE_POINTS]; /* each ends at its time */
    double energy[CF_LEVELS];
    double loss; /* what a finished run loses */
} cf_guide;

void cf_guide_set(cf_guide *guide, const cf_kinetic_request *request, const cf_kinetic_data *data,
                  const cf_isoconversional *isoconversional);

/* Steps of equal weight, spread evenly over the conversion; or at random, given a generator. */
cf_candidate cf_start_spread(const cf_guide *guide, size_t steps, const cf_reaction_model *model,
                             gsl_rng *random);

/* `parent` with one of its steps divided into an earlier and a later one. */
cf_candidate cf_start_split(const cf_candidate *parent, size_t step);

/* `parent` with a small step more, which is half done at this share of the loss. */
cf_candidate cf_start_added(const cf_guide *guide, const cf_candidate *parent, double progress);

/* `parent` with a step against the net change of mass, where the typical run turns back fastest. */
cf_candidate cf_start_opposed(const cf_guide *guide, const cf_candidate *parent);

/* Gives a step another reaction model, at the same pace. */
void cf_candidate_recast(cf_candidate *candidate, size_t index, const cf_reaction_model *model);

/* Puts parallel steps in the order in which they happen, and the volatile paths of a competing
 * scheme in the order of their E. */
void cf_candidate_sort(const cf_guide *guide, cf_candidate *candidate);

#endif
