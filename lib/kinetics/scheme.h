/* A kinetic scheme and its integration in time. With k_i = A_i exp(-E_i/(R T)), the relative mass
 * is 1 - sum of weight_i alpha_i, and:
 *
 *   parallel    d alpha_i/dt = k_i f_i(alpha_i)
 *   series      d alpha_i/dt = k_i s^p f_i(alpha_i/s), where s = alpha_(i-1) is what the step has
 *               been fed. p is n for the nth order, which gives k_i (s - alpha_i)^n, and else 1.
 *   competing   d alpha_i/dt = k_i f(sum of alpha): the paths share one reactant and its f.
 */
#ifndef CF_KINETICS_SCHEME_H
#define CF_KINETICS_SCHEME_H

#include "core/json.h"
#include "doc/doc.h"
#include "kinetics/reaction.h"

#define CF_GAS_CONSTANT 8.31446261815324 /* J/(mol K), exact in the SI */

enum { CF_MOST_STEPS = 5 };

typedef enum cf_scheme_type { CF_PARALLEL, CF_SERIES, CF_COMPETING } cf_scheme_type;
#define CF_SCHEME_WORDS "parallel|series|competing"
extern const char *const cf_scheme_names[3];

typedef struct cf_reaction_step {
    double log_factor; /* ln A, with A in 1/s */
    double energy;     /* E, J/mol */
    double weight;     /* the share of the initial mass that the whole step removes */
    cf_reaction reaction;
} cf_reaction_step;

typedef struct cf_scheme {
    cf_scheme_type type;
    size_t count;
    cf_reaction_step steps[CF_MOST_STEPS];
} cf_scheme;

/* A stretch of time, and 1/T at its two Gauss points. */
typedef struct cf_interval {
    double duration;
    double coldness[2];
} cf_interval;

/* For a temperature that changes linearly from `from` to `to`. */
cf_interval cf_interval_of(double from, double to, double duration);

/* Into how many intervals to cut a change, so that none changes T by more than `share` of itself.
 */
size_t cf_interval_count(double from, double to, double share);

/* The integral of k over an interval, and of k/T. */
typedef struct cf_exposure {
    double theta;
    double moment;
} cf_exposure;
cf_exposure cf_step_exposure(const cf_reaction_step *step, const cf_interval *interval);

/* alpha of a later step in a series after the reduced time `theta`, during which its supply grew
 * from `supply_before` to `supply`; and the derivatives of that. */
typedef struct cf_fed_step {
    double alpha;
    double by_alpha, by_supply_before, by_supply, by_theta, by_n, by_m;
} cf_fed_step;
cf_fed_step cf_step_feed(const cf_reaction *reaction, double alpha, double supply_before,
                         double supply, double theta);

/* Advances every alpha over a linear change of temperature, however long. The generated C code
 * takes the same steps. */
void cf_scheme_advance(const cf_scheme *scheme, double *alpha, double from, double to,
                       double duration);
double cf_scheme_mass(const cf_scheme *scheme, const double *alpha);

/* Fills d alpha/dt and returns the rate of the relative mass. Every reaction must be under way:
 * neither at its start nor at its end. */
double cf_scheme_rates(const cf_scheme *scheme, double temperature, const double *alpha,
                       double *rates);

/* The relative mass at each sample of a temperature history, starting unreacted. `alpha` gets the
 * conversions at its end. */
void cf_scheme_simulate(const cf_scheme *scheme, const double *time, const double *temperature,
                        size_t count, double *mass, double *alpha);

/* The model file's `steps`; and the scheme from a model file's `scheme` and `steps`. */
json_t *cf_scheme_steps_json(const cf_scheme *scheme, const char *const *names);
cf_status cf_scheme_from_json(const json_t *json, cf_scheme *scheme, cf_error *error);

/* The equations with their constants, one a line. */
const char *cf_scheme_text(const cf_scheme *scheme, cf_arena *arena);

/* A scheme's equations, with the meaning and the unit of each symbol. */
void cf_scheme_describe(const cf_scheme *scheme, cf_doc *doc);

#endif
