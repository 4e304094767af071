/* L1 fits of many rows (Portnoy and Koenker, 1997). The fit of a sample tells on which side most
 * rows will end. Those are merged into one linear term, and only a band around the fit is solved.
 */
#ifndef CF_SOLVE_BAND_H
#define CF_SOLVE_BAND_H

#include "solve/program.h"

/* The problem's rows, or a weighted sample of them. */
typedef struct cf_sample {
    cf_linear_problem rows;
    const float *reach; /* how far each error moves for a unit step in the frame */
    uint32_t depth;     /* 0 for the problem itself */
} cf_sample;

/* The size of the sample that should be fitted first, or 0 when the rows are few enough as it is.
 */
size_t cf_sample_size(const cf_linear_problem *rows);

/* The share of rows whose side the fit of a sample of that size leaves in doubt. */
double cf_band_share(size_t terms, size_t sample_size);

cf_status cf_sample_whole(cf_linear *linear, cf_sample *whole, cf_error *error);

/* Draws about `size` rows. Those that can move the fit most are the likeliest, so that far-out rows
 * and rare categories are not missed; weights make up for that. */
cf_status cf_sample_draw(const cf_sample *from, size_t size, cf_arena *arena, cf_sample *sample,
                         cf_error *error);

/* Adds the `share` of the rows nearest to the fit `centre` to the program and merges the others
 * into its pull. `sides` gets 0 for the first and the sign of the error for the second. */
cf_status cf_band_select(cf_program *program, const cf_sample *sample, const double *centre,
                         double share, signed char *sides, cf_error *error);

/* Takes the rows whose sides a survey has doubled out of the pull, and adds them to the program. */
cf_status cf_band_admit(cf_program *program, signed char *sides, cf_error *error);

#endif
