/* What a run's mass curve shows without any model: its noise, conversion, heating rate and peaks.
 */
#ifndef CF_KINETICS_CURVE_H
#define CF_KINETICS_CURVE_H

#include "kinetics/run.h"

typedef struct cf_span {
    double low, high;
} cf_span;

cf_span cf_span_of(const double *values, size_t count);

/* The first index at which `x`, which never falls, reaches `at`; `count` when it does not. */
size_t cf_first_reaching(const double *x, size_t count, double at);

/* y where `x`, which never falls, first reaches `at`; the end values outside. */
double cf_interpolate(const double *x, const double *y, size_t count, double at);

/* The least-squares line y = mean_y + slope (x - mean_x). */
typedef struct cf_trend {
    double mean_x, mean_y;
    double slope;     /* NaN when x does not vary */
    double error;     /* of the slope; NaN for fewer than three points */
    double deviation; /* the root mean square of y about the line */
} cf_trend;

cf_trend cf_trend_of(const double *x, const double *y, size_t count);

/* The median. The values are left sorted. */
double cf_sort_for_median(double *values, size_t count);

/* The time in which a simulated mass goes through the middle half of its change; NaN when it
 * changes by less than a thousandth. It says how fast a programme drives the reaction. */
double cf_reaction_duration(const double *time, const double *mass, size_t count);

typedef enum cf_programme { CF_RAMP, CF_HOLD, CF_MIXED } cf_programme;

typedef struct cf_peak {
    double temperature;
    double progress;
    double rate; /* of mass loss, 1/s */
} cf_peak;

enum { CF_MOST_PEAKS = 6 };

typedef struct cf_curve {
    cf_tga_run run;          /* its samples in the range */
    double noise;            /* the standard deviation of m/m0 from sample to sample */
    double swing;            /* the distance between the highest and the lowest smoothed m/m0 */
    double gain;             /* the largest rise of the smoothed m/m0 */
    double loss;             /* of m/m0 from start to end; negative for a net gain */
    double *progress;        /* the share of `loss` reached at each sample; it never falls */
    double reach;            /* the conversion at the end: below 1 for a run that stops early */
    bool under_way;          /* the mass is already changing fast at the start of the range */
    bool unfinished;         /* the mass is still changing fast at the end of the range */
    cf_programme programme;  /* while the mass changes */
    double heating_rate;     /* K/s, as measured */
    double hold_temperature; /* NaN unless it is a hold */
    double smoothing;        /* the half-width in time of the window that rates are taken over */
    cf_peak peaks[CF_MOST_PEAKS]; /* in order of time */
    size_t peak_count;
    size_t main_peak; /* the highest, or after cf_curves_compare the one that most runs agree on */
} cf_curve;

/* Fails for a run that is too short, or whose mass does not change. */
cf_status cf_curve_examine(const cf_tga_run *whole, cf_arena *arena, cf_curve *curve,
                           cf_error *error);

/* Sets each curve's `reach`: those that stop early are measured against those that finish. Makes
 * `main_peak` the same reaction in all of them. */
void cf_curves_compare(cf_curve *curves, size_t count);

/* The time and the temperature at which a share of the curve's own loss is reached. */
double cf_curve_time_at(const cf_curve *curve, double progress);
double cf_curve_temperature_at(const cf_curve *curve, double progress);

/* The rate of change of `values`, one for each sample, averaged over a window of time. */
double cf_curve_slope(const cf_curve *curve, const double *values, double centre,
                      double half_width);

/* At most `most` times at which to show the curve, closer where it changes. Returns their number.
 */
size_t cf_curve_landmarks(const cf_curve *curve, size_t most, double *times);

/* Sets `smoothing`, `under_way`, `unfinished` and the peaks. */
void cf_curve_find_peaks(cf_curve *curve);

/* The temperature of the lull after a drying stage, and the share of mass lost before it. False
 * when the curve shows no such stage. */
bool cf_curve_drying(const cf_curve *curve, double *temperature, double *loss);

#endif
