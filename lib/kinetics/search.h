/* The search for the best scheme of each form, and the choice among the forms. */
#ifndef CF_KINETICS_SEARCH_H
#define CF_KINETICS_SEARCH_H

#include "kinetics/starts.h"

/* Points for each run: to try many starts, and to compare forms and take errors. */
enum { CF_COARSE_BINS = 48, CF_MEDIUM_BINS = 200 };

typedef struct cf_ranked {
    cf_candidate candidate;
    cf_error_structure errors;
    double score;    /* the Bayesian information criterion, less that of the chosen one */
    bool eligible;   /* false for forms that were tried only as a check on the default */
    bool determined; /* see cf_kinetic_is_determined */
    bool overfitted; /* it is not, and fewer steps come within twice its rmse */
    bool is_rival;   /* another optimum of a form that is already listed */
} cf_ranked;

typedef struct cf_ranking {
    cf_ranked *items; /* by score */
    size_t count;
    size_t chosen;
    double effective_points; /* what the criterion takes for the number of samples */
} cf_ranking;

cf_status cf_kinetic_search(const cf_guide *guide, const cf_mesh *coarse, const cf_mesh *medium,
                            cf_arena *arena, cf_ranking *ranking, cf_error *error);

/* Scores and sorts the items, and sets `chosen`. */
void cf_ranking_score(cf_ranking *ranking, const cf_guide *guide, size_t runs);

/* A mean squared error, plus what a balance cannot resolve. */
double cf_resolved_error(const cf_guide *guide, double mean_square);

/* True when two schemes would lead a modeller to the same conclusions: each step that matters has
 * about the same E, weight and shape of f. */
bool cf_schemes_agree(const cf_scheme *one, const cf_scheme *other);

#endif
