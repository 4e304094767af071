/* The trust-region descent. Its merit is objective + penalty * violation (Nocedal and Wright,
 * Numerical Optimization, section 18.5). Every test compares errors with errors, so none depends on
 * the scale of the data or of a parameter. */
#include "solve/nonlinear_descent.h"

#include <float.h>
#include <math.h>
#include <string.h>

enum { DEFAULT_STEPS = 2000, STALL_STEPS = 40, POLISH_STEPS = 100 };

/* A step is taken when it gains this share of what the linear model promised; it is corrected for
 * curvature below the second share, and the radius grows above the third. */
static const double least_gain = 1e-4;
static const double fair_gain = 0.25;
static const double good_gain = 0.75;
/* A radius of this many objectives hardly restrains a step. */
static const double open_radius = 1e6;

typedef struct walk {
    cf_descent *descent;
    cf_point trial;
    cf_point corrected;
    cf_point linear; /* the linear model's values after `step` */
    double *step;
    double *work;
    double *spare_jacobian;
    double *sensitivity; /* of the errors to each parameter, lately */
    double penalty;
    double tolerance;
    double noise;   /* what rounding alone does to the objective */
    bool wary;      /* steps are also held to the size of each parameter */
    bool held_back; /* and that has restrained one */
    bool at_wall;   /* the radius last shrank because the model was undefined */
} walk;

static double merit(const walk *w, const cf_point *point)
{
    return point->objective + w->penalty * point->violation;
}

static double negligible(const walk *w)
{
    return w->tolerance * w->descent->at.objective + w->noise;
}

static bool is_feasible(const walk *w, const cf_point *point)
{
    return point->violation <= 1e-12 * point->objective + 16 * w->noise;
}

static double typical_error(const walk *w)
{
    return fmax(w->descent->at.objective + w->descent->at.violation, fmax(w->noise, DBL_MIN));
}

static double mean_size(const double *values, size_t count)
{
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += fabs(values[i]);
    return count ? sum / (double)count : 0;
}

/* A scale grows at once, as in MINPACK, but fades slowly, or a parameter that crosses many decades
 * would freeze. A parameter that hardly acts here may act strongly a long way off, so a wary pass
 * does not let it run far beyond its own size. */
static void update_scales(walk *w)
{
    cf_descent *d = w->descent;
    const cf_nonlinear_problem *problem = d->problem;
    double model_size = 0;
    for (size_t j = 0; j < problem->parameters; j++) {
        const double *column = d->jacobian + j * d->count;
        double sensitivity = mean_size(column, problem->rows);
        double size = fabs(d->at.c[j]);
        model_size += sensitivity * size;
        d->scale[j] = w->sensitivity[j] = fmax(w->sensitivity[j] / 2, sensitivity);
        if (d->scale[j] == 0 && mean_size(column + problem->rows, problem->constraint_count) > 0) {
            d->scale[j] = typical_error(w) / (size > 0 ? size : 1);
        } else if (w->wary && d->scale[j] > 0 && size > 0 && isfinite(typical_error(w) / size) &&
                   d->scale[j] * size < typical_error(w)) {
            d->scale[j] = typical_error(w) / size;
            w->held_back = true;
        }
    }
    w->noise = 2 * DBL_EPSILON * model_size;
    cf_step_prepare(d, w->work);
}

static void begin_pass(walk *w, double radius_in_errors)
{
    cf_descent *d = w->descent;
    const cf_nonlinear_problem *problem = d->problem;
    memset(w->sensitivity, 0, problem->parameters * sizeof *w->sensitivity);
    w->held_back = false;
    w->at_wall = false;
    update_scales(w);
    for (size_t k = 0; k < problem->constraint_count; k++) {
        double leverage = 0;
        for (size_t j = 0; j < problem->parameters; j++)
            if (d->scale[j] > 0)
                leverage += fabs(d->jacobian[j * d->count + problem->rows + k]) / d->scale[j];
        d->leverage[k] = leverage > 0 ? leverage : d->leverage[k];
    }
    cf_descent_measure(d, &d->at);
    d->radius = radius_in_errors * typical_error(w);
}

static double step_length(const walk *w)
{
    double length = 0;
    for (size_t j = 0; j < w->descent->problem->parameters; j++)
        length = fmax(length, w->descent->scale[j] * fabs(w->step[j]));
    return length;
}

/* values = base + sign * jacobian * step */
static void shift(const walk *w, const double *base, double sign, double *values)
{
    const cf_descent *d = w->descent;
    memcpy(values, base, d->count * sizeof *values);
    for (size_t j = 0; j < d->problem->parameters; j++)
        for (size_t i = 0; i < d->count; i++)
            values[i] += sign * w->step[j] * d->jacobian[j * d->count + i];
}

/* A step that ends on a bound lands exactly there. */
static cf_status take_step(const walk *w, cf_point *point, cf_error *error)
{
    const cf_descent *d = w->descent;
    for (size_t j = 0; j < d->problem->parameters; j++) {
        double c = d->at.c[j];
        point->c[j] = w->step[j] <= d->lower[j] - c ? d->lower[j]
                      : w->step[j] >= d->upper[j] - c
                          ? d->upper[j]
                          : fmin(fmax(c + w->step[j], d->lower[j]), d->upper[j]);
    }
    return cf_descent_evaluate(d, point, NULL, error);
}

/* Finds a step that meets the linearised constraints, or else removes as much of the violation as
 * the radius allows. Fails with CF_NO_SOLUTION when no step removes any. */
static cf_status propose(walk *w, double *allowance, cf_error *error)
{
    cf_descent *d = w->descent;
    cf_status status = CF_NO_SOLUTION;
    bool feasible = is_feasible(w, &d->at);
    for (int attempt = 0; status == CF_NO_SOLUTION && attempt < (feasible ? 2 : 12); attempt++) {
        *allowance = d->at.violation * (feasible ? attempt : 1 - ldexp(1, -2 * attempt));
        status = cf_step_solve(d, d->at.values, *allowance, w->step, error);
    }
    CF_TRY(status);
    shift(w, d->at.values, 1, w->linear.values);
    cf_descent_measure(d, &w->linear);
    double repaired = d->at.violation - w->linear.violation;
    if (!feasible && repaired > 0)
        w->penalty = fmax(w->penalty, 2 * (w->linear.objective - d->at.objective) / repaired);
    return CF_OK;
}

static void exchange(cf_point *a, cf_point *b)
{
    cf_point kept = *a;
    *a = *b;
    *b = kept;
}

/* Solves again with what the trial showed of the curvature (Fletcher's second-order correction),
 * which lets a step follow a bent valley or constraint. Keeps the better point as the trial. */
static cf_status correct_trial(walk *w, double allowance, bool *improved, cf_error *error)
{
    *improved = false;
    shift(w, w->trial.values, -1, w->corrected.values);
    cf_status status = cf_step_solve(w->descent, w->corrected.values, allowance, w->step, error);
    if (status != CF_OK)
        return status == CF_NO_SOLUTION ? CF_OK : status;
    CF_TRY(take_step(w, &w->corrected, error));
    *improved = merit(w, &w->corrected) < merit(w, &w->trial);
    if (*improved)
        exchange(&w->trial, &w->corrected);
    return CF_OK;
}

/* Moves to the trial, unless its derivatives are undefined. */
static cf_status move_to_trial(walk *w, bool *moved, cf_error *error)
{
    cf_descent *d = w->descent;
    CF_TRY(cf_descent_evaluate(d, &w->trial, w->spare_jacobian, error));
    *moved = isfinite(w->trial.objective);
    if (*moved) {
        double *former = d->jacobian;
        d->jacobian = w->spare_jacobian;
        w->spare_jacobian = former;
        exchange(&d->at, &w->trial);
        update_scales(w);
    }
    return CF_OK;
}

/* A damped step is usually far shorter than its radius, so there only the factor matters. */
static void resize(walk *w, double gain, double length, size_t refusals)
{
    cf_descent *d = w->descent;
    double used = d->norm == CF_L2 ? d->radius : fmin(length, d->radius);
    if (gain < fair_gain)
        d->radius = ldexp(used, -1 - (int)(refusals < 4 ? refusals : 4));
    else if (gain > good_gain)
        d->radius = fmin(fmax(d->radius, 2.5 * used), 1e12 * typical_error(w));
}

/* Tries one step. `settled` means that the linear model promises nothing more within the radius. */
static cf_status advance(walk *w, size_t *refusals, bool *settled, cf_error *error)
{
    cf_descent *d = w->descent;
    double allowance;
    cf_status status = propose(w, &allowance, error);
    if (status != CF_OK && status != CF_NO_SOLUTION)
        return status;
    double before = merit(w, &d->at);
    double promised = status == CF_OK ? before - merit(w, &w->linear) : NAN;
    if (!isfinite(
            promised)) { /* a smaller problem may be easier, unless it is the room that lacks */
        *settled = !is_feasible(w, &d->at) || ++*refusals > 12;
        w->at_wall = is_feasible(w, &d->at);
        d->radius /= 16;
        return CF_OK;
    }
    *settled = promised <= (is_feasible(w, &d->at) ? negligible(w) : w->noise);
    if (*settled)
        return CF_OK;

    double length = step_length(w);
    bool improved = true;
    CF_TRY(take_step(w, &w->trial, error));
    for (int round = 0; round < 3 && improved && isfinite(w->trial.objective) &&
                        before - merit(w, &w->trial) < good_gain * promised;
         round++)
        CF_TRY(correct_trial(w, allowance, &improved, error));
    double gain = (before - merit(w, &w->trial)) / promised;
    bool moved = false;
    if (gain >= least_gain)
        CF_TRY(move_to_trial(w, &moved, error));
    if (!moved || gain < fair_gain)
        w->at_wall = !moved && !isfinite(w->trial.objective);
    *refusals = moved ? 0 : *refusals + 1;
    resize(w, moved ? gain : 0, length, *refusals);
    return CF_OK;
}

/* Steps until nothing more is promised, or until many steps together have gained next to nothing,
 * as linear programs do around an optimum that is not a vertex. */
static cf_status run_pass(walk *w, cf_error *error)
{
    cf_descent *d = w->descent;
    size_t limit = d->problem->max_steps ? d->problem->max_steps : DEFAULT_STEPS;
    size_t refusals = 0;
    double marked = d->at.objective;
    bool settled = false;
    for (size_t step = 1; !settled; step++) {
        if (d->steps++ >= limit)
            return cf_fail(error, CF_NO_SOLUTION, "the fit did not converge in %zu steps", limit);
        CF_TRY(cf_progress_report(d->problem->progress, "fitting", 1 - 10 / (10 + (double)d->steps),
                                  error));
        CF_TRY(advance(w, &refusals, &settled, error));
        if (step % STALL_STEPS == 0) {
            settled = settled || (is_feasible(w, &d->at) &&
                                  fabs(marked - d->at.objective) <= 1e-9 * marked + negligible(w));
            marked = d->at.objective;
        }
    }
    return CF_OK;
}

/* How far the step moves the errors, in the objective's own measure. */
static double step_effect(walk *w)
{
    memset(w->corrected.values, 0, w->descent->count * sizeof(double));
    shift(w, w->corrected.values, 1, w->linear.values);
    cf_descent_measure(w->descent, &w->linear);
    return w->linear.objective;
}

/* Near a least-squares optimum the objective stops changing when the parameters have only half
 * their digits. Undamped steps find the rest, and are taken for as long as they keep shrinking. */
static cf_status polish(walk *w, cf_error *error)
{
    cf_descent *d = w->descent;
    double previous = INFINITY;
    double ceiling = d->at.objective + 4 * negligible(w);
    for (int round = 0; round < POLISH_STEPS; round++) {
        d->radius = 1e12 * typical_error(w);
        cf_status status = cf_step_solve(d, d->at.values, 0, w->step, error);
        if (status != CF_OK)
            return status == CF_NO_SOLUTION ? CF_OK : status;
        double length = step_effect(w);
        if (!(length < previous) || length <= 1e-11 * d->at.objective)
            break;
        previous = length;
        bool moved = false;
        CF_TRY(take_step(w, &w->trial, error));
        if (w->trial.objective <= ceiling && is_feasible(w, &w->trial))
            CF_TRY(move_to_trial(w, &moved, error));
        if (!moved)
            break;
    }
    return CF_OK;
}

/* A pass can end early because its scales or its radius are left over from far away. So passes
 * start afresh, wary and bold by turns, until neither kind gains anything. */
static cf_status run_passes(walk *w, cf_error *error)
{
    cf_descent *d = w->descent;
    w->wary = true;
    begin_pass(w, d->norm == CF_L2 ? 15 : 1);
    CF_TRY(run_pass(w, error));
    bool at_wall = false;
    for (int idle = 0; idle < 2;) {
        cf_point before = d->at;
        w->wary = !w->wary;
        begin_pass(w, w->wary ? 1e2 : open_radius);
        before.violation = d->at.violation;
        size_t first_step = d->steps;
        CF_TRY(run_pass(w, error));
        bool gained =
            merit(w, &before) - merit(w, &d->at) > 1e-9 * before.objective + 4 * negligible(w);
        if (!gained && !w->wary && d->steps == first_step + 1 && is_feasible(w, &d->at) &&
            !w->at_wall)
            return CF_OK; /* an unrestrained step promises nothing */
        idle = gained ? 0 : idle + 1;
        at_wall = w->wary ? at_wall : w->at_wall;
    }
    if (d->at.violation > 1e-9 * d->at.objective + 1e3 * w->noise)
        return cf_fail(error, CF_NO_SOLUTION, "no parameters were found that meet %s",
                       d->problem->constraint_count ? "the requirements" : "the cap");
    if (at_wall)
        return cf_fail(
            error, CF_NO_SOLUTION,
            "the fit did not converge: it ran against values at which the formula is undefined");
    return CF_OK;
}

static cf_point new_point(const cf_descent *descent, cf_arena *arena)
{
    return (cf_point){CF_NEW(arena, double, descent->problem->parameters),
                      CF_NEW(arena, double, descent->count), INFINITY, 0};
}

cf_status cf_descent_run(cf_descent *descent, cf_arena *arena, cf_error *error)
{
    const cf_nonlinear_problem *problem = descent->problem;
    walk w = {.descent = descent,
              .trial = new_point(descent, arena),
              .corrected = new_point(descent, arena),
              .linear = new_point(descent, arena),
              .step = CF_NEW(arena, double, problem->parameters),
              .work = CF_NEW(arena, double, problem->parameters),
              .spare_jacobian = CF_NEW(arena, double, problem->parameters * descent->count),
              .sensitivity = CF_NEW(arena, double, problem->parameters),
              .penalty = 1,
              .tolerance = fmax(problem->tolerance, 1e-14)};
    CF_TRY(cf_arena_check(arena, error));
    CF_TRY(cf_descent_evaluate(descent, &descent->at, descent->jacobian, error));
    if (isinf(descent->at.objective))
        return cf_fail(error, CF_NO_SOLUTION,
                       "the formula or its slope is undefined at the starting values");
    if (problem->parameters == 0)
        return descent->at.violation > 0
                   ? cf_fail(error, CF_NO_SOLUTION, "the fixed parameters break a limit")
                   : CF_OK;
    CF_TRY(run_passes(&w, error));
    return descent->norm == CF_L2 && problem->tolerance == 0 ? polish(&w, error) : CF_OK;
}
