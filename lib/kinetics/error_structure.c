/* How the errors of a fit are correlated along and between the runs. */
#include "kinetics/mesh.h"

#include <math.h>
#include <stdlib.h>

/* Takes from a run's errors their regression on m and 1 - m, and leaves them times the roots of
 * their weights. `shares` gets the two coefficients. */
static void remove_level(const cf_mesh *mesh, size_t run, double *errors, double shares[2])
{
    size_t first = mesh->run_start[run];
    size_t end = mesh->run_start[run + 1];
    double mean_loss = 0;
    double mean_error = 0;
    for (size_t i = first; i < end; i++) {
        double weight = mesh->weight[i] * (double)mesh->runs;
        mean_loss += weight * (1 - mesh->target[i]);
        mean_error += weight * errors[i];
    }
    double spread = 0;
    double product = 0;
    for (size_t i = first; i < end; i++) {
        double loss = 1 - mesh->target[i] - mean_loss;
        spread += mesh->weight[i] * loss * loss;
        product += mesh->weight[i] * loss * errors[i];
    }
    double slope = spread > 0 ? product / spread : 0;
    shares[0] = mean_error - slope * mean_loss;
    shares[1] = shares[0] + slope;
    for (size_t i = first; i < end; i++)
        errors[i] = (errors[i] - shares[0] - slope * (1 - mesh->target[i])) * sqrt(mesh->weight[i]);
}

static double autocovariance(const cf_mesh *mesh, const double *errors, size_t lag)
{
    double sum = 0;
    for (size_t run = 0; run < mesh->runs; run++)
        for (size_t i = mesh->run_start[run] + lag; i < mesh->run_start[run + 1]; i++)
            sum += errors[i] * errors[i - lag];
    return sum;
}

/* 1 + 2 times the sum of the autocorrelations. They are summed in pairs up to the first pair that
 * is not positive (Geyer's rule), since the rest is noise. */
static double correlation_length(const cf_mesh *mesh, const double *errors, double variance)
{
    double length = 1;
    for (size_t lag = 1; variance > 0; lag += 2) {
        double pair = autocovariance(mesh, errors, lag) + autocovariance(mesh, errors, lag + 1);
        if (!(pair > 0))
            break;
        length += 2 * pair / variance;
    }
    return length;
}

cf_status cf_mesh_error_structure(const cf_mesh *mesh, const cf_scheme *scheme,
                                  cf_error_structure *structure, cf_error *error)
{
    double *errors = calloc(mesh->rows, sizeof *errors);
    if (!errors)
        return cf_no_memory(error);
    cf_mesh_errors(mesh, scheme, NULL, errors, NULL, 0);
    *structure = (cf_error_structure){0};
    for (size_t run = 0; run < mesh->runs; run++) {
        double shares[2];
        remove_level(mesh, run, errors, shares);
        for (size_t i = 0; i < 2; i++)
            for (size_t j = 0; j < 2; j++)
                structure->level[i][j] += shares[i] * shares[j] / (double)mesh->runs;
    }
    structure->shape = autocovariance(mesh, errors, 0);
    structure->effective_points =
        (double)mesh->points / correlation_length(mesh, errors, structure->shape);
    free(errors);
    return CF_OK;
}
