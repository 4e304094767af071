/* The stages of `bubbles`, and what they hand on. Lengths are in mm and times in ms. */
#ifndef CF_AVERAGE_VIDEO_H
#define CF_AVERAGE_VIDEO_H

#include "average/columns.h"
#include "average/sites.h"

/* One bubble in one frame. */
typedef struct cf_mark {
    double run, track; /* sort keys; 0 where the data has no such column */
    double frame;
    double x, y, diameter;
    size_t site;
    size_t row; /* of the table */
} cf_mark;

/* One bubble, at its largest. */
typedef struct cf_nucleation {
    const cf_mark *mark;
    double frames_since; /* the previous one at its site in its run; NaN for the first */
    size_t active_sites; /* in its run, up to and including its frame */
} cf_nucleation;

typedef struct cf_video {
    const cf_job *job;
    const cf_table *table;
    cf_arena *arena;
    cf_result *result;

    double scale; /* mm per pixel; NaN when it is not given */
    double fps, start_frame, site_size;
    double area; /* mm^2; NaN when it is not given */
    size_t max_gap;
    const cf_column *run, *track, *start; /* each may be NULL */
    const cf_column **kept;
    size_t kept_count;
    const char *layout; /* which columns were read, in words */

    cf_mark *marks;
    size_t mark_count;
    cf_sites sites;
    cf_nucleation *nucleations; /* by run, then frame, then site */
    size_t nucleation_count;
} cf_video;

/* Finds the columns, and fills the marks but for their sites. */
cf_status cf_video_read(cf_video *video, cf_error *error);

/* Fills the sites and the nucleations. */
cf_status cf_video_find_nucleations(cf_video *video, cf_error *error);

/* From the start of heating. */
double cf_mark_time(const cf_video *video, const cf_mark *mark);

/* In Hz; NaN where there is no earlier nucleation, or it is in the same frame. */
double cf_nucleation_frequency(const cf_video *video, const cf_nucleation *nucleation);

/* In 1/m^2. */
double cf_site_density(const cf_video *video, size_t sites);

/* What several nucleations come to: those of a run, or of a site. */
typedef struct cf_nucleation_sums {
    size_t count, intervals;
    double diameters, frames; /* the frames that those intervals span */
} cf_nucleation_sums;

void cf_nucleation_add(cf_nucleation_sums *sums, const cf_nucleation *nucleation);
/* Intervals over the time that they span, which is the harmonic mean of their frequencies. */
double cf_mean_frequency(const cf_video *video, const cf_nucleation_sums *sums);

/* Adds the tables: nucleations, sites, density, and the marks when they are asked for. */
cf_status cf_video_tabulate(const cf_video *video, cf_error *error);

/* Writes the document and the JSON from those tables. */
void cf_video_describe(const cf_video *video);

#endif
