/* Clustering the centres of bubbles into nucleation sites. */
#ifndef CF_AVERAGE_SITES_H
#define CF_AVERAGE_SITES_H

#include "core/arena.h"

typedef struct cf_site {
    double x, y;    /* the unweighted centre of its points */
    double scatter; /* their root mean square distance from it */
    size_t count;
    bool crowded; /* another site is nearer than two radii, so the two may share points */
} cf_site;

typedef struct cf_sites {
    cf_site *items; /* the largest first; equals in order of x, then y */
    size_t count;
    size_t *of_point;
} cf_sites;

/* Coordinates may be at most this many radii from zero. */
#define CF_SITES_REACH 1e12

/* Takes the largest cluster of points within `radius` of their own centre, then the largest of
 * those left, and so on. The sites do not depend on the order of the points, and the time is
 * n log n however they lie. */
cf_status cf_sites_find(const double *x, const double *y, size_t count, double radius,
                        const cf_progress *progress, cf_arena *arena, cf_sites *sites,
                        cf_error *error);

#endif
