/* A scheme's errors on a mesh. The derivatives are those of the discrete updates, carried forward
 * with them, so they are exact for the errors as computed. */
#include "kinetics/mesh.h"

#include <math.h>

/* A quantity with its derivatives by the fitted columns. */
typedef struct tracked {
    double value;
    double by[CF_MOST_CONSTANTS];
} tracked;

typedef struct sweep {
    const cf_mesh *mesh;
    const cf_scheme *scheme;
    const cf_layout *layout;
    size_t columns; /* 0 when no derivatives are wanted */
    double *errors;
    double *jacobian;
    size_t stride;
} sweep;

/* Derivatives by one step's constants, in the order of cf_slot. */
typedef struct partials {
    double by[CF_SLOTS];
} partials;

/* Those of a quantity that changes by `slope` with the step's reduced time. */
static partials through_exposure(const sweep *pass, size_t step, cf_exposure exposure, double slope)
{
    double beyond_pivot = exposure.moment - pass->layout->pivot[step] * exposure.theta;
    return (partials){{[CF_RATE] = slope * exposure.theta,
                       [CF_ENERGY] = -slope * beyond_pivot / CF_GAS_CONSTANT}};
}

static void add_partials(const sweep *pass, size_t step, const partials *own, tracked *quantity)
{
    for (size_t slot = 0; pass->columns > 0 && slot < CF_SLOTS; slot++)
        if (pass->layout->column[step][slot] != CF_NOT_FITTED)
            quantity->by[pass->layout->column[step][slot]] += own->by[slot];
}

static void expose(const cf_reaction_step *step, const cf_interval *interval, cf_exposure *total)
{
    cf_exposure part = cf_step_exposure(step, interval);
    total->theta += part.theta;
    total->moment += part.moment;
}

/* A parallel step needs only its own reduced time, and touches only its own columns. */
static void sweep_parallel_step(const sweep *pass, size_t run, size_t index)
{
    const cf_mesh *mesh = pass->mesh;
    const cf_reaction_step *step = &pass->scheme->steps[index];
    const int *column = pass->layout->column[index];
    cf_exposure total = {0};
    cf_reaction_value alpha = {0};
    for (size_t point = mesh->run_start[run]; point < mesh->run_start[run + 1]; point++) {
        if (alpha.value < 1) {
            for (size_t i = mesh->interval_start[point]; i < mesh->interval_start[point + 1]; i++)
                expose(step, &mesh->intervals[i], &total);
            alpha = cf_reaction_conversion(&step->reaction, total.theta, alpha.value);
        }
        pass->errors[point] -= step->weight * alpha.value;
        if (pass->columns == 0)
            continue;
        partials own = through_exposure(pass, index, total, -step->weight * alpha.slope);
        own.by[CF_N] = -step->weight * alpha.by_n;
        own.by[CF_M] = -step->weight * alpha.by_m;
        own.by[CF_WEIGHT] = -alpha.value;
        for (size_t slot = 0; slot < CF_SLOTS; slot++)
            if (column[slot] != CF_NOT_FITTED)
                pass->jacobian[(size_t)column[slot] * pass->stride + point] = own.by[slot];
    }
}

static void advance_series(const sweep *pass, const cf_interval *interval, tracked *alpha)
{
    tracked supply_before = {.value = 1};
    for (size_t i = 0; i < pass->scheme->count; i++) {
        const cf_reaction_step *step = &pass->scheme->steps[i];
        cf_exposure exposure = cf_step_exposure(step, interval);
        cf_fed_step fed = cf_step_feed(&step->reaction, alpha[i].value, supply_before.value,
                                       i > 0 ? alpha[i - 1].value : 1, exposure.theta);
        for (size_t j = 0; j < pass->columns; j++) {
            double before = alpha[i].by[j];
            alpha[i].by[j] = fed.by_alpha * before;
            if (i > 0)
                alpha[i].by[j] +=
                    fed.by_supply_before * supply_before.by[j] + fed.by_supply * alpha[i - 1].by[j];
            supply_before.by[j] = before;
        }
        partials own = through_exposure(pass, i, exposure, fed.by_theta);
        own.by[CF_N] = fed.by_n;
        own.by[CF_M] = fed.by_m;
        add_partials(pass, i, &own, &alpha[i]);
        supply_before.value = alpha[i].value;
        alpha[i].value = fed.alpha;
    }
}

/* What competing paths have in common: the sum of their reduced times, and the conversion. */
typedef struct reactant {
    tracked theta;
    tracked converted;
} reactant;

static void advance_competing(const sweep *pass, const cf_interval *interval, reactant *shared,
                              tracked *alpha)
{
    cf_exposure exposures[CF_MOST_STEPS];
    tracked total = {0};
    for (size_t i = 0; i < pass->scheme->count; i++) {
        exposures[i] = cf_step_exposure(&pass->scheme->steps[i], interval);
        partials own = through_exposure(pass, i, exposures[i], 1);
        total.value += exposures[i].theta;
        add_partials(pass, i, &own, &total);
    }
    if (!(total.value > 1e-150) || shared->converted.value >= 1)
        return;
    shared->theta.value += total.value;
    cf_reaction_value now = cf_reaction_conversion(&pass->scheme->steps[0].reaction,
                                                   shared->theta.value, shared->converted.value);
    tracked change = {.value = now.value - shared->converted.value};
    for (size_t j = 0; j < pass->columns; j++) {
        shared->theta.by[j] += total.by[j];
        change.by[j] = now.slope * shared->theta.by[j] - shared->converted.by[j];
    }
    add_partials(pass, 0, &(partials){{[CF_N] = now.by_n, [CF_M] = now.by_m}}, &change);
    shared->converted.value = now.value;
    for (size_t j = 0; j < pass->columns; j++)
        shared->converted.by[j] += change.by[j];

    double per_theta = change.value / total.value;
    for (size_t i = 0; i < pass->scheme->count; i++) {
        double share = exposures[i].theta / total.value;
        partials own = through_exposure(pass, i, exposures[i], per_theta);
        alpha[i].value += share * change.value;
        for (size_t j = 0; j < pass->columns; j++)
            alpha[i].by[j] += share * (change.by[j] - per_theta * total.by[j]);
        add_partials(pass, i, &own, &alpha[i]);
    }
}

static void store(const sweep *pass, size_t row, const tracked *predicted)
{
    pass->errors[row] = predicted->value - pass->mesh->target[row];
    for (size_t j = 0; j < pass->columns; j++)
        pass->jacobian[j * pass->stride + row] = predicted->by[j];
}

static void sweep_coupled(const sweep *pass, size_t run)
{
    const cf_mesh *mesh = pass->mesh;
    const cf_scheme *scheme = pass->scheme;
    tracked alpha[CF_MOST_STEPS] = {0};
    reactant shared = {0};
    for (size_t point = mesh->run_start[run]; point < mesh->run_start[run + 1]; point++) {
        for (size_t i = mesh->interval_start[point]; i < mesh->interval_start[point + 1]; i++) {
            if (scheme->type == CF_SERIES)
                advance_series(pass, &mesh->intervals[i], alpha);
            else
                advance_competing(pass, &mesh->intervals[i], &shared, alpha);
        }
        tracked mass = {.value = 1};
        for (size_t i = 0; i < scheme->count; i++) {
            mass.value -= scheme->steps[i].weight * alpha[i].value;
            for (size_t j = 0; j < pass->columns; j++)
                mass.by[j] -= scheme->steps[i].weight * alpha[i].by[j];
            add_partials(pass, i, &(partials){{[CF_WEIGHT] = -alpha[i].value}}, &mass);
        }
        store(pass, point, &mass);
    }
    size_t yields = mesh->data->yield_count;
    for (size_t i = 0; i < yields; i++)
        store(pass, mesh->points + run * yields + i, &alpha[mesh->data->yields[i].step]);
}

void cf_mesh_errors(const cf_mesh *mesh, const cf_scheme *scheme, const cf_layout *layout,
                    double *errors, double *jacobian, size_t stride)
{
    static const cf_layout none;
    sweep pass = {mesh,     scheme, jacobian ? layout : &none, jacobian ? layout->count : 0, errors,
                  jacobian, stride};
    bool coupled = scheme->type != CF_PARALLEL && scheme->count > 1;
    for (size_t point = 0; point < mesh->points; point++)
        errors[point] = 1 - mesh->target[point];
    for (size_t run = 0; run < mesh->runs; run++) {
        if (coupled)
            sweep_coupled(&pass, run);
        else
            for (size_t step = 0; step < scheme->count; step++)
                sweep_parallel_step(&pass, run, step);
    }
}
