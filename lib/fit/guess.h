/* Starting values from the look of a formula and the size of the data. */
#ifndef CF_FIT_GUESS_H
#define CF_FIT_GUESS_H

#include "core/random.h"
#include "fit/problem.h"

typedef struct cf_fit_guess {
    double size;      /* the order of magnitude at which the parameter matters */
    double low, high; /* when low < high, it is subtracted from a quantity with this range */
    bool exponent;
    bool phase;    /* it is added to the argument of a sine */
    int frequency; /* 1 if it multiplies an input inside a sine, -1 if it divides one, else 0 */
} cf_fit_guess;

/* One for each parameter. `lower` and `upper` tell which are held. */
cf_status cf_fit_guesses(const cf_fit_problem *problem, const cf_fit_sample *sample,
                         const double *lower, const double *upper, cf_arena *arena,
                         cf_fit_guess **guesses, cf_error *error);

/* A random value within the bounds. `rows` limits the frequencies that the data could show. */
double cf_fit_draw(const cf_fit_guess *guess, double lower, double upper, size_t rows,
                   gsl_rng *random);

#endif
