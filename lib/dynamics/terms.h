/* Which terms an expansion is given, and how large each is expected to be. */
#ifndef CF_DYNAMICS_TERMS_H
#define CF_DYNAMICS_TERMS_H

#include "dynamics/expansion.h"

enum { CF_MAX_TERMS = 1200 };

/* What kinds of terms to list. */
typedef struct cf_term_plan {
    size_t degree;
    double breadth; /* scales the number of terms of each kind; 1 suits a thousand samples */
    bool products;  /* of the filtered inputs; without them only an input's own powers remain */
    bool feedback;
    bool lags; /* the filters are plain lags, and products of all of them are wanted */
    size_t powers[CF_MAX_INPUTS]; /* the highest power of each input that its levels can show */
} cf_term_plan;

/* Fills `model->terms`, which has room for CF_MAX_TERMS: the constant, then the simplest terms of
 * each kind. Terms that filter the same product lie together, in rising order of their filter. */
cf_status cf_terms_list(cf_expansion *model, const cf_term_plan *plan, cf_error *error);

/* That order, for qsort and bsearch. */
int cf_term_compare(const void *left, const void *right);

/* The logarithm of a term's prior variance is a weighted sum of its traits: its kind, how far down
 * the chains its signals and its filter lie, and which inputs it holds. */
enum { CF_TRAITS = 22 + 2 * CF_MAX_INPUTS };

/* `cycle` is the number of states before the basis repeats its poles. */
void cf_term_traits(const cf_expansion *model, const cf_term *term, size_t cycle, double *traits);

/* What each weight is taken to be before any data is seen: a mean and a standard deviation. */
void cf_trait_expectations(double *means, double *deviations);

#endif
