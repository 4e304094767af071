/* The approach to an unconstrained least-squares optimum, by GSL. Its own driver is not used: that
 * accepts a step into NaN, and its stopping tests depend on the scale of the data. */
#include "solve/nonlinear_descent.h"

#include <gsl/gsl_errno.h>
#include <gsl/gsl_multifit_nlinear.h>
#include <math.h>
#include <string.h>

/* A fit that needs more is in a bent valley, which the descent follows faster. */
enum { MOST_ITERATIONS = 25 };

typedef struct approach {
    cf_descent *descent;
    cf_point point;
    double *row_factor; /* the root of each weight, over the starting objective */
    cf_status status;
    cf_error *error;
} approach;

static bool evaluate_at(approach *a, const gsl_vector *c, double *jacobian)
{
    for (size_t j = 0; j < c->size; j++)
        a->point.c[j] = c->data[j * c->stride];
    if (a->status == CF_OK)
        a->status = cf_descent_evaluate(a->descent, &a->point, jacobian, a->error);
    return a->status == CF_OK && isfinite(a->point.objective);
}

static int give_errors(const gsl_vector *c, void *context, gsl_vector *errors)
{
    approach *a = context;
    /* The start has errors near 1, so these make GSL refuse the step and shorten it. */
    const double forbidding = 1e100;
    bool defined = evaluate_at(a, c, NULL);
    for (size_t i = 0; i < errors->size; i++) {
        double value = a->row_factor[i] * a->point.values[i];
        errors->data[i * errors->stride] = defined && fabs(value) < forbidding ? value : forbidding;
    }
    return a->status == CF_OK ? GSL_SUCCESS : GSL_EBADFUNC;
}

/* GSL asks for this at each point that it accepts, which is therefore the best so far. */
static int give_jacobian(const gsl_vector *c, void *context, gsl_matrix *jacobian)
{
    approach *a = context;
    cf_descent *d = a->descent;
    if (!evaluate_at(a, c, d->jacobian) || a->point.objective > d->at.objective)
        return GSL_EBADFUNC;
    for (size_t i = 0; i < jacobian->size1; i++)
        for (size_t j = 0; j < jacobian->size2; j++)
            jacobian->data[i * jacobian->tda + j] =
                a->row_factor[i] * d->jacobian[j * d->count + i];
    memcpy(d->at.c, a->point.c, c->size * sizeof *d->at.c);
    d->at.objective = a->point.objective;
    return GSL_SUCCESS;
}

static void release_workspace(void *workspace)
{
    gsl_multifit_nlinear_free(workspace);
}

cf_status cf_descent_approach(cf_descent *descent, cf_arena *arena, cf_error *error)
{
    const cf_nonlinear_problem *problem = descent->problem;
    size_t rows = problem->rows;
    size_t terms = problem->parameters;
    approach a = {descent,
                  {CF_NEW(arena, double, terms), CF_NEW(arena, double, rows), 0, 0},
                  CF_NEW(arena, double, rows),
                  CF_OK,
                  error};
    CF_TRY(cf_arena_check(arena, error));
    CF_TRY(cf_descent_evaluate(descent, &descent->at, NULL, error));
    if (!isnormal(descent->at.objective))
        return CF_OK;
    for (size_t i = 0; i < rows; i++)
        a.row_factor[i] = sqrt(problem->weight ? problem->weight[i] : 1) / descent->at.objective;

    gsl_multifit_nlinear_parameters settings = gsl_multifit_nlinear_default_parameters();
    gsl_multifit_nlinear_fdf model = {
        .f = give_errors, .df = give_jacobian, .n = rows, .p = terms, .params = &a};
    gsl_multifit_nlinear_workspace *workspace = cf_arena_own(
        arena, gsl_multifit_nlinear_alloc(gsl_multifit_nlinear_trust, &settings, rows, terms),
        release_workspace);
    CF_TRY(cf_arena_check(arena, error));
    gsl_vector_view start = gsl_vector_view_array(descent->at.c, terms);
    bool moving = gsl_multifit_nlinear_init(&start.vector, &model, workspace) == GSL_SUCCESS;
    size_t limit = problem->max_steps > 0 && problem->max_steps / 2 < MOST_ITERATIONS
                       ? problem->max_steps / 2
                       : MOST_ITERATIONS;
    for (; moving && descent->steps < limit; descent->steps++) {
        double before = descent->at.objective;
        CF_TRY(cf_progress_report(problem->progress, "fitting", 0, error));
        moving = gsl_multifit_nlinear_iterate(workspace) == GSL_SUCCESS &&
                 before - descent->at.objective > fmax(problem->tolerance, 1e-11) * before;
    }
    return a.status;
}
