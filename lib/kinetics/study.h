/* Everything that `kinetics` finds out about a set of runs, and the forms in which it is told. */
#ifndef CF_KINETICS_STUDY_H
#define CF_KINETICS_STUDY_H

#include "kinetics/search.h"
#include "kinetics/uncertainty.h"
#include "model/method.h"
#include "model/statistics.h"

/* The fitted scheme, simulated back over one run. */
typedef struct cf_replay {
    double *predicted;           /* for each sample in the range */
    double alpha[CF_MOST_STEPS]; /* at its end */
    cf_statistics statistics;
    double held_out_rmse; /* of the fit to the other runs; NaN where there is none */
} cf_replay;

typedef struct cf_study {
    cf_arena *arena;
    const cf_args *args;
    json_t **warnings;

    cf_span range; /* K; infinite where open */
    cf_kinetic_data data;
    double pace_ratio;    /* see cf_curves_pace_ratio */
    bool one_temperature; /* every run is the same hold from its first sample, so E is held at 0 */
    cf_isoconversional isoconversional;

    cf_kinetic_request request;
    cf_guide guide;
    cf_ranking ranking;
    cf_candidate least_squares;
    cf_candidate best; /* under the requested norm */
    double minimax;    /* of step 1; NaN under other norms */
    double cap;
    cf_kinetic_errors errors;
    const char *const *products; /* of competing paths; NULL in other schemes */

    cf_replay *replays;
    cf_statistics statistics;
    cf_statistics validation; /* `n` is 0 where there is none */
} cf_study;

/* The options that say what to fit. They are read before the runs. */
cf_status cf_study_read_request(cf_study *study, cf_error *error);
/* --yield, which needs the runs. */
cf_status cf_study_read_yields(cf_study *study, cf_error *error);

/* Reads and examines the runs, fits, and simulates the result back. */
cf_status cf_study_run(cf_study *study, const cf_job *job, cf_error *error);

/* Lists the constants that the scheme has, step by step. Returns their number. */
size_t cf_study_constants(const cf_study *study, cf_constant constants[CF_MOST_CONSTANTS]);

/* The letters that name constants, in the order of cf_slot. */
#define CF_SLOT_LETTERS "AEnmw"

/* Warnings about the runs, and about the fit. */
void cf_study_warn(const cf_study *study);

/* The model file. */
json_t *cf_study_json(const cf_study *study);

void cf_study_describe(const cf_study *study, cf_doc *doc);

/* Figures for the sections of that description. */
void cf_study_draw_runs(const cf_study *study, cf_doc *doc);
void cf_study_draw_energies(const cf_study *study, cf_doc *doc);

#endif
