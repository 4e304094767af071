#include "fit/corrections.h"

#include <math.h>
#include <string.h>

typedef struct model_at {
    const cf_fit_problem *problem;
    const cf_fit_sample *sample;
    const double *unknowns;
} model_at;

cf_reconciliation cf_fit_reconciliation(const cf_fit_problem *problem, const cf_fit_sample *sample,
                                        cf_norm norm, double cap)
{
    return (cf_reconciliation){.experiments = sample->rows,
                               .inputs = problem->uncertain_count,
                               .outputs = problem->equation_count,
                               .weight = sample->weight,
                               .norm = norm,
                               .cap = cap,
                               .accuracy = 1e-5};
}

/* Moves a sample's uncertain inputs by `shifts` sigmas, in arrays of its own. */
static cf_status shift_inputs(const cf_fit_problem *problem, const double *shifts, cf_arena *work,
                              cf_fit_sample *sample, cf_error *error)
{
    size_t rows = sample->rows;
    const double **variables =
        cf_arena_copy(work, sample->variables, problem->variable_count, sizeof(const double *));
    double *moved = CF_NEW(work, double, rows * problem->uncertain_count);
    CF_TRY(cf_arena_check(work, error));
    for (size_t j = 0; j < problem->uncertain_count; j++) {
        size_t v = problem->uncertain[j];
        for (size_t row = 0; row < rows; row++)
            moved[j * rows + row] =
                variables[v][row] + sample->sigmas[v][row] * shifts[j * rows + row];
        variables[v] = moved + j * rows;
    }
    sample->variables = variables;
    return CF_OK;
}

static cf_status evaluate_shifted(const model_at *model, const size_t *experiments, size_t count,
                                  const double *shifts, double *errors, cf_arena *work,
                                  cf_error *error)
{
    const cf_fit_problem *problem = model->problem;
    size_t equations = problem->equation_count;
    size_t inputs = problem->uncertain_count;
    cf_fit_sample chosen;
    double **outputs = CF_NEW(work, double *, equations *(1 + inputs));
    CF_TRY(cf_fit_sample_take(problem, model->sample, experiments, count, work, &chosen, error));
    CF_TRY(shift_inputs(problem, shifts, work, &chosen, error));
    for (size_t i = 0; i < equations * (1 + inputs); i++)
        outputs[i] = errors + i * count;
    CF_TRY(cf_fit_run(problem, problem->input_slopes, &chosen, model->unknowns, outputs, error));

    bool logarithmic = problem->settings->measure == CF_FIT_LOG;
    for (size_t i = 0; i < equations * inputs; i++) {
        size_t k = i / inputs;
        const double *sigma = chosen.sigmas[problem->uncertain[i % inputs]];
        double *slope = outputs[equations + i];
        for (size_t row = 0; row < count; row++) {
            double factor = sigma[row] * chosen.scale[k][row] / (logarithmic ? outputs[k][row] : 1);
            /* An infinite slope at the edge of the domain, as of sqrt(x) at 0, gives no direction.
             */
            slope[row] = isfinite(slope[row]) ? slope[row] * factor : 0;
        }
    }
    cf_fit_to_errors(problem, &chosen, (cf_fit_output){.values = errors});
    return CF_OK;
}

static cf_status model_errors(const void *context, const size_t *experiments, size_t count,
                              const double *shifts, double *errors, cf_error *error)
{
    cf_arena work = {0};
    cf_status status = evaluate_shifted(context, experiments, count, shifts, errors, &work, error);
    cf_arena_release(&work);
    return status;
}

static size_t linearisation_size(const cf_reconciliation *reconciliation)
{
    return reconciliation->experiments * reconciliation->outputs * (1 + reconciliation->inputs);
}

cf_status cf_fit_corrections(const cf_fit_problem *problem, const cf_fit_sample *sample,
                             const double *unknowns, cf_norm norm, double cap, double *corrections,
                             cf_error *error)
{
    if (problem->uncertain_count == 0)
        return cf_fit_errors(problem, sample, unknowns, (cf_fit_output){.values = corrections},
                             error);
    cf_reconciliation reconciliation = cf_fit_reconciliation(problem, sample, norm, cap);
    reconciliation.accuracy = 1e-11;
    model_at model = {problem, sample, unknowns};
    cf_arena work = {0};
    double *linearisation = CF_NEW(&work, double, linearisation_size(&reconciliation));
    cf_status status = linearisation ? cf_reconcile(&reconciliation, model_errors, &model,
                                                    corrections, linearisation, error)
                                     : cf_no_memory(error);
    cf_arena_release(&work);
    return status;
}

size_t cf_fit_solver_rows(const cf_reconciliation *reconciliation)
{
    return reconciliation->norm == CF_L2 ? reconciliation->experiments * reconciliation->outputs
                                         : linearisation_size(reconciliation);
}

/* At the corrected inputs, the slope of a row's least cost is that of its plain error: the
 * corrections are optimal, so their own change costs nothing to first order. */
static cf_status reconciled_values(const model_at *model, const cf_reconciliation *reconciliation,
                                   cf_fit_output output, cf_arena *work, cf_error *error)
{
    const cf_fit_problem *problem = model->problem;
    size_t misfits = reconciliation->experiments * reconciliation->outputs;
    size_t rows = cf_fit_solver_rows(reconciliation);
    size_t columns = output.slopes ? output.subset->count : 0;
    double *linearisation = CF_NEW(work, double, linearisation_size(reconciliation));
    double *corrections =
        CF_NEW(work, double, misfits + reconciliation->experiments * reconciliation->inputs);
    CF_TRY(cf_arena_check(work, error));
    CF_TRY(cf_reconcile(reconciliation, model_errors, model, corrections, linearisation, error));
    if (output.slopes) {
        cf_fit_sample corrected = *model->sample;
        CF_TRY(shift_inputs(problem, corrections, work, &corrected, error));
        CF_TRY(cf_fit_errors(problem, &corrected, model->unknowns, output, error));
    }
    memcpy(output.values, linearisation, rows * sizeof(double));
    for (size_t j = 0; j < columns; j++)
        memset(output.slopes + j * output.stride + misfits, 0, (rows - misfits) * sizeof(double));
    if (reconciliation->norm == CF_L2) {
        cf_reconcile_whiten(reconciliation, linearisation, output.values, 0, 1);
        if (columns > 0)
            cf_reconcile_whiten(reconciliation, linearisation, output.slopes, output.stride,
                                columns);
    }
    return CF_OK;
}

cf_status cf_fit_solver_values(const cf_fit_problem *problem, const cf_fit_sample *sample,
                               const cf_reconciliation *reconciliation, const double *unknowns,
                               cf_fit_output output, cf_error *error)
{
    if (problem->uncertain_count == 0)
        return cf_fit_errors(problem, sample, unknowns, output, error);
    model_at model = {problem, sample, unknowns};
    cf_arena work = {0};
    cf_status status = reconciled_values(&model, reconciliation, output, &work, error);
    cf_arena_release(&work);
    return status;
}
