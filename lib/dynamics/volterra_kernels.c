/* The kernels of any Volterra model, lag by lag, as a table and as figures. */
#include "dynamics/volterra.h"

#include "doc/figure.h"

#include <gsl/gsl_sort_double.h>
#include <math.h>
#include <string.h>

/* The most lags along one axis of a table or a map; longer kernels are sampled. */
enum { QUADRATIC_LAGS = 150, CUBIC_LAGS = 14, MAP_LAGS = 60 };
enum { MOST_MAPS = 6 };

/* Impulses that probe each degree, as shares of an input's scale: small enough to hide higher
 * degrees, and large enough to stand above rounding. */
static const double PROBES[CF_MAX_DEGREE + 1] = {0, 1e-5, 1e-3, 1e-2};

/* A kernel is the mixed derivative of the output by impulses at its lags, over the number of ways
 * in which they can be exchanged. Central differences give it for every kind of expansion. */
static void probe_expansion(const cf_volterra_model *model, size_t degree, const size_t *inputs,
                            const size_t *offsets, const cf_record *record, double *values)
{
    const cf_plant *plant = &model->plant;
    cf_expansion unlimited = *model->expansion;
    unlimited.limits = (cf_interval){-INFINITY, INFINITY};
    size_t furthest = 0;
    for (size_t f = 0; f < degree; f++)
        furthest = offsets[f] > furthest ? offsets[f] : furthest;
    for (unsigned signs = 0; signs < 1U << degree; signs++) {
        double weight = 1;
        for (size_t i = 0; i < plant->input_count; i++)
            for (size_t t = 0; t < record->length; t++)
                record->inputs[i][t] = plant->operating_inputs[i];
        for (size_t f = 0, repeats = 0; f < degree; f++) {
            const double impulse =
                ((signs >> f) & 1U ? -1 : 1) * PROBES[degree] * unlimited.inputs[inputs[f]].scale;
            record->inputs[inputs[f]][furthest - offsets[f]] += impulse;
            repeats = f > 0 && inputs[f] == inputs[f - 1] ? repeats + 1 : 1;
            weight /= 2 * impulse * (double)repeats;
        }
        cf_expansion_run(&unlimited, record,
                         &(cf_expansion_extras){.before = plant->operating_inputs}, record->output);
        for (size_t k = 0; k + furthest < record->length; k++)
            values[k] += weight * (record->output[k + furthest] - plant->operating_output);
    }
}

cf_status cf_volterra_diagonal(const cf_volterra_model *model, size_t degree, const size_t *inputs,
                               const size_t *offsets, double *values, cf_error *error)
{
    const size_t memory = model->plant.memory;
    memset(values, 0, memory * sizeof *values);
    if (model->kernels && degree == 1)
        memcpy(values, model->kernels->linear[inputs[0]], memory * sizeof *values);
    const double *square =
        model->kernels && degree == 2 ? model->kernels->quadratic[inputs[0]][inputs[1]] : NULL;
    for (size_t k = 0; square && k + offsets[0] < memory && k + offsets[1] < memory; k++)
        values[k] = square[(k + offsets[0]) * memory + k + offsets[1]];
    if (model->kernels)
        return CF_OK;
    cf_arena arena = {0};
    const cf_record record = cf_record_new(&arena, memory, model->plant.input_count);
    const cf_status status = cf_arena_check(&arena, error);
    if (status == CF_OK)
        probe_expansion(model, degree, inputs, offsets, &record, values);
    cf_arena_release(&arena);
    return status;
}

/* A kernel at the lags 0, stride, 2 stride, ... on each axis; the last axis runs fastest. */
typedef struct kernel_grid {
    size_t degree;
    size_t inputs[CF_MAX_DEGREE];
    size_t side;
    size_t stride;
    size_t cells;
    double *values;
} kernel_grid;

static kernel_grid grid_for(size_t degree, size_t lags, size_t most)
{
    kernel_grid grid = {.degree = degree, .stride = 1 + (lags - 1) / most, .cells = 1};
    grid.side = 1 + (lags - 1) / grid.stride;
    for (size_t f = 0; f < degree; f++)
        grid.cells *= grid.side;
    return grid;
}

static void lags_of(const kernel_grid *grid, size_t cell, size_t *lags)
{
    for (size_t f = grid->degree; f-- > 0 && grid->side > 0; cell /= grid->side)
        lags[f] = cell % grid->side * grid->stride;
}

static cf_status fill_grid(const cf_study *study, kernel_grid *grid, double *diagonal,
                           cf_error *error)
{
    size_t along = 0; /* from a cell to the next on its diagonal */
    for (size_t f = 0; f < grid->degree; f++)
        along = along * grid->side + 1;
    for (size_t cell = 0; cell < grid->cells; cell++) {
        size_t lags[CF_MAX_DEGREE] = {0};
        size_t nearest = SIZE_MAX;
        size_t furthest = 0;
        lags_of(grid, cell, lags);
        for (size_t f = 0; f < grid->degree; f++) {
            nearest = lags[f] < nearest ? lags[f] : nearest;
            furthest = lags[f] > furthest ? lags[f] : furthest;
        }
        if (nearest > 0)
            continue;
        CF_TRY(cf_progress_report(study->job->args->progress, "tabulating kernels",
                                  (double)cell / (double)grid->cells, error));
        CF_TRY(cf_volterra_diagonal(study->model->state, grid->degree, grid->inputs, lags, diagonal,
                                    error));
        for (size_t k = 0; k + furthest / grid->stride < grid->side; k++)
            grid->values[cell + k * along] = diagonal[k * grid->stride];
    }
    return CF_OK;
}

/* Steps through the inputs of each kernel of a degree, in rising order. False after the last. */
static bool next_inputs(kernel_grid *grid, size_t input_count)
{
    for (size_t f = grid->degree; f-- > 0;)
        if (grid->inputs[f] + 1 < input_count) {
            grid->inputs[f]++;
            for (size_t later = f + 1; later < grid->degree; later++)
                grid->inputs[later] = grid->inputs[f];
            return true;
        }
    return false;
}

static kernel_grid table_grid(const cf_volterra_model *model, size_t degree)
{
    const size_t most = degree == 2 ? QUADRATIC_LAGS : CUBIC_LAGS;
    return grid_for(degree, model->plant.memory, model->kernels || degree == 1 ? SIZE_MAX : most);
}

typedef struct kernel_rows {
    size_t count;
    double *orders;
    double *values;
    double *lags[CF_MAX_DEGREE];
    const char **names[CF_MAX_DEGREE];
} kernel_rows;

static cf_status add_rows(const cf_study *study, kernel_grid *grid, double *diagonal,
                          kernel_rows *rows, cf_error *error)
{
    const cf_volterra_model *model = study->model->state;
    grid->values = rows->values + rows->count;
    CF_TRY(fill_grid(study, grid, diagonal, error));
    for (size_t cell = 0; cell < grid->cells; cell++, rows->count++) {
        size_t lags[CF_MAX_DEGREE] = {0};
        lags_of(grid, cell, lags);
        rows->orders[rows->count] = (double)grid->degree;
        for (size_t f = 0; f < model->degree; f++) {
            rows->lags[f][rows->count] = f < grid->degree ? (double)lags[f] : NAN;
            rows->names[f][rows->count] =
                f < grid->degree ? study->inputs[grid->inputs[f]].name : NULL;
        }
    }
    return CF_OK;
}

static void add_table(const cf_study *study, const kernel_rows *rows, size_t degree)
{
    cf_table *table = cf_result_add_table(study->result, "kernels", cf_table_create(rows->count));
    if (!table)
        return;
    cf_table_add_numbers(table, "order", "", rows->orders);
    for (size_t f = 0; f < degree; f++) {
        cf_table_add_texts(table, cf_arena_printf(study->arena, "input%zu", f + 1), rows->names[f]);
        cf_table_add_numbers(table, cf_arena_printf(study->arena, "lag%zu", f + 1), "",
                             rows->lags[f]);
    }
    cf_table_add_numbers(table, "value", "", rows->values);
}

cf_status cf_volterra_tabulate(const cf_study *study, cf_error *error)
{
    const cf_volterra_model *model = study->model->state;
    cf_arena *arena = study->arena;
    size_t total = 0;
    for (size_t degree = 1; degree <= model->degree; degree++) {
        kernel_grid grid = table_grid(model, degree);
        do
            total += grid.cells;
        while (next_inputs(&grid, model->plant.input_count));
    }
    kernel_rows rows = {.orders = CF_NEW(arena, double, total),
                        .values = CF_NEW(arena, double, total)};
    for (size_t f = 0; f < model->degree; f++) {
        rows.lags[f] = CF_NEW(arena, double, total);
        rows.names[f] = CF_NEW(arena, const char *, total);
    }
    double *diagonal = CF_NEW(arena, double, model->plant.memory);
    CF_TRY(cf_arena_check(arena, error));
    for (size_t degree = 1; degree <= model->degree; degree++) {
        kernel_grid grid = table_grid(model, degree);
        do
            CF_TRY(add_rows(study, &grid, diagonal, &rows, error));
        while (next_inputs(&grid, model->plant.input_count));
    }
    add_table(study, &rows, model->degree);
    return CF_OK;
}

/* "K per (kg/s kW)", or "" unless all the units are known. */
static const char *kernel_label(const cf_study *study, const kernel_grid *grid)
{
    cf_text per = {0};
    bool known = *study->output.unit;
    for (size_t f = 0; f < grid->degree; f++) {
        const char *unit = study->inputs[grid->inputs[f]].unit;
        known &= *unit != '\0';
        cf_text_printf(&per, " per %s", unit);
    }
    const char *unit = cf_arena_printf(study->arena, "%s%s", study->output.unit,
                                       cf_text_finish(&per, study->arena));
    return cf_doc_label(&study->result->doc, "kernel", known ? unit : "");
}

/* Draws a linear kernel, and raises `lags` to the span that holds nearly all of it. */
static cf_status draw_linear(const cf_study *study, size_t input, double *values, size_t *lags,
                             cf_error *error)
{
    const cf_volterra_model *model = study->model->state;
    const kernel_grid grid = {.degree = 1, .inputs = {input}};
    const size_t no_offset[CF_MAX_DEGREE] = {0};
    size_t length = model->plant.memory;
    double *times = CF_NEW(study->arena, double, length);
    CF_TRY(cf_arena_check(study->arena, error));
    CF_TRY(cf_volterra_diagonal(model, 1, grid.inputs, no_offset, values, error));
    const cf_summary kernel = cf_summary_of(values, length);
    while (length > 8 && fabs(values[length - 1]) <= 0.005 * fmax(kernel.max, -kernel.min))
        length--;
    for (size_t k = 0; k < length; k++)
        times[k] = (double)k * model->plant.step;
    *lags = length > *lags ? length : *lags;
    cf_figure *figure =
        cf_doc_figure(&study->result->doc, "linear kernel", cf_study_time_label(study, "lag"),
                      kernel_label(study, &grid), 0);
    cf_figure_caption(figure,
                      "The linear kernel of %s: the response to a small pulse of one sample "
                      "at the operating point.",
                      study->inputs[input].name);
    cf_figure_level(figure, NULL, CF_STYLE_GREY, 0);
    cf_figure_line(figure, NULL, input, times, values, length);
    return CF_OK;
}

/* Keeps a few extreme cells from taking the whole colour scale. True when any were cut back. */
static bool cap_extremes(const kernel_grid *grid)
{
    double sizes[MAP_LAGS * MAP_LAGS];
    for (size_t cell = 0; cell < grid->cells; cell++)
        sizes[cell] = fabs(grid->values[cell]);
    gsl_sort(sizes, 1, grid->cells);
    const double cap = sizes[(grid->cells - 1) * 97 / 100];
    if (!(cap > 0 && sizes[grid->cells - 1] > 2 * cap))
        return false;
    for (size_t cell = 0; cell < grid->cells; cell++)
        grid->values[cell] = cf_clamped((cf_interval){-cap, cap}, grid->values[cell]);
    return true;
}

static void draw_map(const cf_study *study, const kernel_grid *grid)
{
    const char *capped =
        cap_extremes(grid) ? " The largest 3% of the cells are off the scale." : "";
    const char *first = study->inputs[grid->inputs[0]].name;
    const char *second = study->inputs[grid->inputs[1]].name;
    const double last = (double)((grid->side - 1) * grid->stride) * study->plant.step;
    cf_figure *figure = cf_doc_figure(
        &study->result->doc, "quadratic kernel",
        cf_study_time_label(study, cf_arena_printf(study->arena, "lag of %s", second)),
        cf_study_time_label(study, cf_arena_printf(study->arena, "lag of %s", first)),
        CF_FIGURE_EQUAL);
    if (first == second)
        cf_figure_caption(figure, "The quadratic kernel of %s.%s", first, capped);
    else
        cf_figure_caption(figure, "The cross kernel of %s and %s.%s", first, second, capped);
    cf_figure_heat_map(figure, kernel_label(study, grid), grid->values, grid->side, grid->side, 0,
                       last, 0, last);
}

cf_status cf_volterra_draw(const cf_study *study, cf_error *error)
{
    const cf_volterra_model *model = study->model->state;
    double *diagonal = CF_NEW(study->arena, double, model->plant.memory);
    double *values = CF_NEW(study->arena, double, (size_t)MAP_LAGS *MAP_LAGS);
    CF_TRY(cf_arena_check(study->arena, error));
    size_t lags = 1;
    for (size_t i = 0; i < model->plant.input_count; i++)
        CF_TRY(draw_linear(study, i, diagonal, &lags, error));
    kernel_grid grid = grid_for(2, lags, MAP_LAGS);
    grid.values = values;
    for (size_t map = 0; map < MOST_MAPS && model->degree > 1; map++) {
        CF_TRY(fill_grid(study, &grid, diagonal, error));
        draw_map(study, &grid);
        if (!next_inputs(&grid, model->plant.input_count))
            break;
    }
    return CF_OK;
}
