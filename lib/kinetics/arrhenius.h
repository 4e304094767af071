/* An Arrhenius fit to a table of rate constants, between solving it and telling of it. */
#ifndef CF_KINETICS_ARRHENIUS_H
#define CF_KINETICS_ARRHENIUS_H

#include "kinetics/curve.h"
#include "model/method.h"
#include "solve/linear.h"

/* The coefficients of the linear problem: ln A, E and b. */
enum { CF_TERM_FACTOR, CF_TERM_ENERGY, CF_TERM_EXPONENT, CF_ARRHENIUS_TERMS };

typedef struct cf_arrhenius_fit {
    cf_arena *arena;
    const cf_table *table;
    const char *place; /* for messages */
    const char *name;  /* the closure's; may be NULL */
    const cf_column *temperature_column, *rate_column, *sigma_column;

    size_t count;
    double *temperature; /* K */
    double *rate;
    double *precision; /* one over the uncertainty of ln k */
    bool has_sigma;

    bool has_exponent;
    double held_exponent; /* 0 when b is fitted or absent */
    size_t terms;
    cf_norm norm;
    cf_linear_fit solution;
    double minimax, cap;               /* NaN where the norm has none */
    double error[CF_ARRHENIUS_TERMS];  /* standard errors; NaN where there are none */
    double margin[CF_ARRHENIUS_TERMS]; /* half the 95% intervals */
    double correlation;                /* of ln A and E */
} cf_arrhenius_fit;

/* Fills the result: a formula model, with its evidence. */
cf_status cf_arrhenius_report(const cf_arrhenius_fit *fit, cf_result *result, cf_error *error);

#endif
