#include "kinetics/mesh.h"

#include <math.h>
#include <stdlib.h>

typedef struct node {
    double time, temperature, mass;
} node;

typedef struct mesher {
    cf_mesh *mesh;
    size_t interval_count;
    size_t bins;
    /* The most that an interval may change T, and the mass as a share of its whole change. */
    double warming, conversion;
} mesher;

/* The end of the bin that starts at `first`. Samples, temperature and conversion each count for a
 * third of the way through a run, so bins are short wherever anything happens. */
static size_t bin_end(const cf_curve *curve, size_t first, size_t bins, double temperature_span)
{
    const cf_tga_run *run = &curve->run;
    size_t end = first + 1;
    if (bins == 0 || run->count <= bins)
        return end;
    for (; end < run->count; end++) {
        double way = (double)(end - first) / (double)run->count +
                     fabs(run->temperature[end] - run->temperature[first]) / temperature_span +
                     curve->progress[end] - curve->progress[first];
        if (way > 3 / (double)bins)
            break;
    }
    return end;
}

static node mean_of(const cf_tga_run *run, size_t first, size_t end)
{
    node sum = {0};
    for (size_t i = first; i < end; i++) {
        sum.time += run->time[i];
        sum.temperature += run->temperature[i];
        sum.mass += run->mass[i];
    }
    double count = (double)(end - first);
    return (node){sum.time / count, sum.temperature / count, sum.mass / count};
}

static void add_intervals(mesher *state, node from, node to, double conversion)
{
    if (!(to.time > from.time))
        return;
    size_t pieces = cf_interval_count(from.temperature, to.temperature, state->warming);
    pieces = (size_t)fmax((double)pieces, conversion / state->conversion);
    double rise = (to.temperature - from.temperature) / (double)pieces;
    for (size_t i = 0; state->mesh->intervals && i < pieces; i++) {
        double start = from.temperature + rise * (double)i;
        state->mesh->intervals[state->interval_count + i] =
            cf_interval_of(start, start + rise, (to.time - from.time) / (double)pieces);
    }
    state->interval_count += pieces;
}

/* Only counts points and intervals until the arrays exist. */
static void add_curve(mesher *state, const cf_curve *curve)
{
    cf_mesh *mesh = state->mesh;
    const cf_tga_run *run = &curve->run;
    cf_span span = cf_span_of(run->temperature, run->count);
    double temperature_span = fmax(span.high - span.low, 100); /* not the mere noise of a hold */
    node before = mean_of(run, 0, 1);
    double progress = 0;
    for (size_t first = 0, end; first < run->count; first = end) {
        end = bin_end(curve, first, state->bins, temperature_span);
        node point = mean_of(run, first, end);
        double reached = curve->progress[(first + end) / 2];
        add_intervals(state, before, point, reached - progress);
        if (mesh->intervals) {
            mesh->target[mesh->points] = point.mass;
            mesh->weight[mesh->points] = (double)(end - first) / (double)(run->count * mesh->runs);
            mesh->sample_end[mesh->points] = end;
            mesh->interval_start[mesh->points + 1] = state->interval_count;
        }
        mesh->points++;
        before = point;
        progress = reached;
    }
}

static void add_curves(mesher *state, size_t left_out)
{
    cf_mesh *mesh = state->mesh;
    mesh->points = state->interval_count = 0;
    for (size_t i = 0, run = 0; i < mesh->data->count; i++) {
        if (i == left_out)
            continue;
        add_curve(state, &mesh->data->curves[i]);
        mesh->run_start[++run] = mesh->points;
    }
}

cf_status cf_mesh_build(const cf_kinetic_data *data, size_t bins, size_t left_out, cf_arena *arena,
                        cf_mesh *mesh, cf_error *error)
{
    *mesh = (cf_mesh){.data = data,
                      .runs = data->count - (left_out < data->count),
                      .run_start = CF_NEW(arena, size_t, data->count + 1)};
    CF_TRY(cf_arena_check(arena, error));
    double coarseness = bins > 0 ? 1 / (double)bins : 0;
    mesher state = {.mesh = mesh,
                    .bins = bins,
                    .warming = fmax(0.004, 2 * coarseness),
                    .conversion = fmax(0.003, 2 * coarseness)};
    add_curves(&state, left_out);
    mesh->rows = mesh->points + mesh->runs * data->yield_count;
    mesh->target = CF_NEW(arena, double, mesh->rows);
    mesh->weight = CF_NEW(arena, double, mesh->rows);
    mesh->sample_end = CF_NEW(arena, size_t, mesh->points);
    mesh->interval_start = CF_NEW(arena, size_t, mesh->points + 1);
    mesh->intervals = CF_NEW(arena, cf_interval, state.interval_count);
    CF_TRY(cf_arena_check(arena, error));
    add_curves(&state, left_out);

    /* A yield is the one measurement of its product, so it weighs as much as its run's curve. */
    size_t row = mesh->points;
    for (size_t run = 0; run < data->count; run++)
        for (size_t i = 0; run != left_out && i < data->yield_count; i++, row++) {
            mesh->target[row] = data->yields[i].shares[run];
            mesh->weight[row] = 1 / (double)mesh->runs;
        }
    return CF_OK;
}

static void correct_run(cf_mesh *mesh, const cf_scheme *scheme, size_t index, const double *errors)
{
    const cf_tga_run *run = &mesh->data->curves[index].run;
    double alpha[CF_MOST_STEPS] = {0};
    size_t sample = 0;
    for (size_t point = mesh->run_start[index]; point < mesh->run_start[index + 1]; point++) {
        double count = (double)(mesh->sample_end[point] - sample);
        double sum = 0;
        for (; sample < mesh->sample_end[point]; sample++) {
            if (sample > 0)
                cf_scheme_advance(scheme, alpha, run->temperature[sample - 1],
                                  run->temperature[sample],
                                  run->time[sample] - run->time[sample - 1]);
            sum += cf_scheme_mass(scheme, alpha) - run->mass[sample];
        }
        mesh->target[point] += errors[point] - sum / count;
    }
}

cf_status cf_mesh_correct(cf_mesh *mesh, const cf_scheme *scheme, cf_error *error)
{
    double *errors = calloc(mesh->rows, sizeof *errors);
    if (!errors)
        return cf_no_memory(error);
    cf_mesh_errors(mesh, scheme, NULL, errors, NULL, 0);
#pragma omp parallel for schedule(dynamic)
    for (size_t run = 0; run < mesh->runs; run++)
        correct_run(mesh, scheme, run, errors);
    free(errors);
    return CF_OK;
}
