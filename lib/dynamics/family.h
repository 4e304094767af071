/* Recognising a family of test signals in records, whose first row is the steady state.
 *
 * A series is one input pulsed with one amplitude in every width, up to a step. In a cross series a
 * second input is stepped as each pulse begins. */
#ifndef CF_DYNAMICS_FAMILY_H
#define CF_DYNAMICS_FAMILY_H

#include "dynamics/study.h"

/* A record that is one test signal. In a series of one input, `stepped` equals `pulsed`. */
typedef struct cf_pulse {
    const cf_record *record;
    size_t onset; /* the first disturbed sample */
    size_t pulsed;
    size_t stepped;
    size_t width;     /* in samples; a step has the family's memory */
    double amplitude; /* of the pulse */
    double step;      /* of the other input; 0 where there is none */
    size_t series;    /* the first pulse with the same inputs and amplitudes */
    bool used;        /* its series is complete */
} cf_pulse;

typedef struct cf_family {
    cf_pulse *pulses; /* two steps together are listed twice, once for each series that they end */
    size_t count;
    size_t others; /* records that are no test signal */
    size_t memory;
    double level[CF_MAX_INPUTS]; /* the steady inputs */
    const char *obstacle;        /* why the records are no family at all; else NULL */
    const char *missing;         /* runs without which the kernels cannot be had; "" for none */
    const char *wanted;          /* runs that would complete further series; likewise */
} cf_family;

/* `memory` may be 0, for as long as the records allow. */
cf_status cf_family_find(const cf_study *study, const cf_records *records, size_t degree,
                         size_t memory, cf_family *family, cf_error *error);

/* The response of a series is a table, with the sample i after the onset of a pulse of width w at
 * [(w - 1) * memory + i]. While a pulse lasts it is a step, so the samples with i < w repeat one
 * another, which shows the noise. This removes as much of it as can be, and gives its deviation;
 * a table without noise is left as it is. */
cf_status cf_smooth_series(double *table, size_t memory, double *noise, cf_error *error);

#endif
