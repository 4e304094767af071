/* A study's source as prose and code on a page, written a piece at a time. */
#ifndef STUDY_LISTING_H
#define STUDY_LISTING_H

#include "report/report.h"

typedef struct listing {
    cf_page page;
    const char *rest; /* the source that is not on the page yet */
    int line;         /* at which it starts */
} listing;

/* Starts the page with the title. The source must outlive the listing. */
void listing_begin(listing *list, const char *source);

/* Adds the source up to the end of the piece of code that holds `line`. */
void listing_advance(listing *list, int line);

#endif
