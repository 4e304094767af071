/* Activation energies that need no reaction model, from the same conversion in several runs. */
#ifndef CF_KINETICS_ISOCONVERSIONAL_H
#define CF_KINETICS_ISOCONVERSIONAL_H

#include "kinetics/curve.h"

typedef enum cf_isoconversional_method {
    CF_FRIEDMAN,
    CF_KAS,
    CF_OFW,
    CF_STARINK,
    CF_VYAZOVKIN,
    CF_ISOCONVERSIONAL_METHODS
} cf_isoconversional_method;

/* Level i is at the conversion (i + 1)/20. */
enum { CF_LEVELS = 19 };
double cf_level_conversion(size_t level);

/* In J/mol. `value` is NaN where the runs do not differ enough, and `error` for two runs. */
typedef struct cf_energy {
    double value;
    double error;
} cf_energy;

typedef struct cf_isoconversional {
    cf_energy energy[CF_ISOCONVERSIONAL_METHODS][CF_LEVELS];
    cf_energy kissinger;
    double kissinger_factor; /* A in 1/s, for a first-order reaction */
} cf_isoconversional;

/* Friedman's and Vyazovkin's methods use every run; the others need ramps. */
cf_status cf_isoconversional_analyse(const cf_curve *curves, size_t count, cf_arena *arena,
                                     cf_isoconversional *result, cf_error *error);

/* Vyazovkin's E for conversions from 0.1 to 0.9. All are NaN when too few levels have one. */
typedef struct cf_energy_summary {
    double median, low, high;
    double error; /* the median of their standard errors; NaN for two runs */
} cf_energy_summary;
cf_energy_summary cf_isoconversional_summary(const cf_isoconversional *result);

/* The ratio of the fastest heating rate to the slowest. Where there are holds, that of the times
 * which the runs take over the same stretch of conversion, if it is larger. */
double cf_curves_pace_ratio(const cf_curve *curves, size_t count);

/* Runs whose paces are within this ratio repeat one another. */
#define CF_SAME_PACE 1.15

#endif
