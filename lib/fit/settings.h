/* The options of `fit`, and those of their values that can be read without the data. */
#ifndef CF_FIT_SETTINGS_H
#define CF_FIT_SETTINGS_H

#include "core/args.h"
#include "solve/linear.h"

/* In the order of the words of --error. */
typedef enum cf_fit_measure { CF_FIT_ABSOLUTE, CF_FIT_RELATIVE, CF_FIT_LOG } cf_fit_measure;

/* What one solve is asked for. */
typedef struct cf_fit_goal {
    cf_norm norm;
    double slack;     /* step 2 may exceed the minimax error by this share ... */
    double cap;       /* ... or reach this, unless it is NaN */
    double tolerance; /* slack does not carry the cap past this; infinite for none */
    bool compare;     /* the other norms as well */
    bool trade;       /* step 2 at each of cf_fit_trade_slacks as well */
} cf_fit_goal;

typedef struct cf_fit_settings {
    const cf_args *args;
    cf_fit_goal goal;
    cf_fit_measure measure;
    size_t lowest_degree, highest_degree; /* of --poly */
    double reject;                        /* NaN for none */
    size_t starts;    /* drawn for a search; SIZE_MAX leaves it to the problem */
    size_t bootstrap; /* samples; 0 for none */
    size_t round;     /* digits; 0 for none */
    size_t seed;
    bool select;
    bool equal_sources;
} cf_fit_settings;

extern const cf_option cf_fit_options[];

/* Refuses options that contradict one another, or that would have no effect. */
cf_status cf_fit_settings_read(const cf_args *args, cf_fit_settings *settings, cf_error *error);

const char *cf_fit_norm_word(cf_norm norm);
const char *cf_fit_measure_word(cf_fit_measure measure);

#endif
