/* Reference values for a formula's self-test, and the measured cost of single precision. */
#include "code/graph.h"

#include "core/number.h"

#include <math.h>
#include <string.h>

enum { LOSS_SAMPLE = 8192, CANDIDATES = 1024, EXAMPLES = 10 };

static const double loss_to_warn_of = 1e-4;
static const double loss_to_refuse = 0.05;

static cf_status check_constants_fit(const cf_graph *graph, cf_error *error)
{
    cf_steps steps = cf_graph_steps(graph, &graph->inside, 1);
    for (size_t i = 0; i < steps.count; i++) {
        const cf_graph_step *step = &steps.items[i];
        bool is_constant = step->node->op == CF_OP_NAME && step->leaf >= graph->input_count;
        double value = is_constant ? graph->bounds[step->leaf].low : step->node->number;
        double largest = cf_code_magnitudes(graph->code).result;
        if (fabs(value) > largest || (value != 0 && fabs(value) < 1 / largest))
            return cf_refuse(error, "--float", "leave out --float, or fit in other units",
                             "the constant %s of %s is beyond the range of single precision",
                             cf_rounded(value, 6).text, graph->code->closure->name);
    }
    return CF_OK;
}

/* The loss includes the rounding of the arguments to float. */
cf_status cf_graph_measure_float(const cf_graph *graph, cf_error *error)
{
    cf_code *code = graph->code;
    const char *name = code->closure->name;
    CF_TRY(check_constants_fit(graph, error));
    cf_sample sample = cf_graph_sample(graph, LOSS_SAMPLE);
    double *exact = cf_graph_evaluate(graph, graph->inside, sample, CF_AS_DOUBLE);
    const double *single = cf_graph_evaluate(graph, graph->inside, sample, CF_AS_FLOAT);
    const bool *within = cf_graph_within_limits(graph, sample);
    if (!exact || !single || !within)
        return cf_no_memory(error);
    for (size_t row = 0; row < sample.count; row++)
        exact[row] = within[row] ? exact[row] : (double)NAN;
    double loss = cf_graph_difference(graph, exact, single, sample.count);
    const char *harm =
        isfinite(loss)
            ? cf_arena_printf(graph->arena, "changes %s by up to %s", name, cf_percent(loss).text)
            : cf_arena_printf(graph->arena, "leaves %s with no value in places", name);
    if (loss > loss_to_refuse && cf_graph_is_bounded(graph))
        return cf_refuse(error, "--float",
                         "leave out --float, or refit so that terms do not cancel or overflow: "
                         "with --poly, or in other units",
                         "single precision %s within the validity range", harm);
    if (loss > loss_to_warn_of)
        cf_warning_add(code->warnings, "float-loss", "single precision %s", harm);
    if (!cf_graph_is_bounded(graph))
        cf_warning_add(code->warnings, "no-range",
                       "%s states no limit for some input, so its loss in single precision is a "
                       "typical one, and not the largest",
                       name);
    code->closure->float_loss = loss;
    return CF_OK;
}

/* Points with their reference values: for each, the output and then its derivatives. */
typedef struct references {
    cf_sample sample;
    double *exact;
    double *single; /* the same as float would give them, which shows how rounding tells there */
} references;

static references compute_references(const cf_graph *graph, cf_sample sample)
{
    size_t width = graph->input_count + 1;
    references found = {sample, CF_NEW(graph->arena, double, width *sample.count),
                        CF_NEW(graph->arena, double, width *sample.count)};
    for (size_t i = 0; graph->code->options.single && i < sample.count * graph->input_count; i++)
        sample.points[i] = (float)sample.points[i];
    for (size_t k = 0; k < width; k++) {
        const cf_expr *expr = k == 0 ? graph->value : graph->gradient[k - 1];
        const double *exact = cf_graph_evaluate(graph, expr, sample, CF_AS_CHECKED);
        const double *single = cf_graph_evaluate(graph, expr, sample, CF_AS_FLOAT);
        if (!exact || !single || !found.exact || !found.single)
            return (references){0};
        for (size_t row = 0; row < sample.count; row++) {
            found.exact[row * width + k] = exact[row];
            found.single[row * width + k] = single[row];
        }
    }
    return found;
}

/* The largest relative change that single precision makes at a point; NaN where it is undefined. */
static double sensitivity_at(const cf_graph *graph, const references *all, size_t row)
{
    size_t width = graph->input_count + 1;
    double largest = 0;
    for (size_t i = row * width; i < (row + 1) * width; i++) {
        if (!isfinite(all->exact[i]))
            return NAN;
        double change = fabs(all->single[i] - all->exact[i]);
        if (change != 0)
            largest =
                fmax(largest, isnan(change) ? (double)INFINITY : change / fabs(all->exact[i]));
    }
    return largest;
}

typedef struct selection {
    size_t count;
    double *points;
    double *values;
    double *gradients;
    double tolerance;
} selection;

/* Takes from the end, away from the corners, the points that rounding disturbs least. */
static selection select_points(const cf_graph *graph, const references *all, const bool *allowed,
                               size_t most)
{
    size_t inputs = graph->input_count;
    selection chosen = {.points = CF_NEW(graph->arena, double, inputs *most),
                        .values = CF_NEW(graph->arena, double, most),
                        .gradients = CF_NEW(graph->arena, double, inputs *most)};
    const double acceptable[] = {1e-5, 1e-3, graph->code->options.single ? 1e-2 : (double)INFINITY};
    for (size_t pass = 0; pass < CF_COUNT(acceptable) && chosen.count == 0; pass++) {
        double worst = 0;
        for (size_t row = all->sample.count; row-- > 0 && chosen.count < most;) {
            double sensitivity = sensitivity_at(graph, all, row);
            if (graph->arena->failed || (allowed && !allowed[row]) ||
                !(sensitivity <= acceptable[pass]))
                continue;
            const double *exact = all->exact + row * (inputs + 1);
            size_t bytes = inputs * sizeof(double);
            memcpy(chosen.points + chosen.count * inputs, all->sample.points + row * inputs, bytes);
            memcpy(chosen.gradients + chosen.count * inputs, exact + 1, bytes);
            chosen.values[chosen.count++] = exact[0];
            worst = fmax(worst, fmin(sensitivity, 100));
        }
        /* Double rounds 2^29 times more finely; the rest is room for the host's own library. */
        chosen.tolerance = graph->code->options.single ? 2e-5 + 20 * worst : 1e-12 + 1e-6 * worst;
    }
    return chosen;
}

static void add_calls(const cf_graph *graph, const cf_code_function *function, const selection *at,
                      const double *expected)
{
    if (function && expected && at->count > 0)
        cf_code_add_example(graph->code, (cf_code_example){.function = function,
                                                           .calls = at->count,
                                                           .given = at->points,
                                                           .expected = expected,
                                                           .tolerance = at->tolerance});
}

static void add_inside_examples(const cf_graph *graph, const cf_formula_functions *functions,
                                const selection *inside)
{
    size_t inputs = graph->input_count;
    double ones[EXAMPLES];
    double statuses_and_values[2 * EXAMPLES] = {0};
    double *columns = CF_NEW(graph->arena, double, inputs * inside->count);
    for (size_t row = 0; columns && row < inside->count; row++) {
        ones[row] = 1;
        statuses_and_values[2 * row + 1] = inside->values[row];
        for (size_t i = 0; i < inputs; i++)
            columns[i * inside->count + row] = inside->points[row * inputs + i];
    }
    add_calls(graph, functions->value, inside, inside->values);
    add_calls(graph, functions->in_range, inside, ones);
    add_calls(graph, functions->checked, inside, statuses_and_values);
    add_calls(graph, functions->gradient, inside, inside->gradients);
    cf_code_add_example(graph->code, (cf_code_example){functions->batch, 1, inside->count, columns,
                                                       inside->values, inside->tolerance});
}

/* A known point with one input at a time moved a little beyond a limit. */
static cf_sample points_outside(const cf_graph *graph, const double *known)
{
    size_t inputs = graph->input_count;
    cf_sample sample = {CF_NEW(graph->arena, double, 2 * inputs * inputs), 0};
    for (size_t k = 0; sample.points && k < 2 * inputs; k++) {
        cf_interval range = graph->bounds[k / 2];
        double limit = k % 2 == 0 ? range.low : range.high;
        if (!isfinite(limit))
            continue;
        double step = fmax(0.05 * fabs(limit - known[k / 2]), fmax(1e-3 * fabs(limit), 1e-30));
        double *point = sample.points + inputs * sample.count++;
        memcpy(point, known, inputs * sizeof(double));
        point[k / 2] = k % 2 == 0 ? limit - step : limit + step;
    }
    return sample;
}

void cf_graph_add_examples(const cf_graph *graph, const cf_formula_functions *functions)
{
    references all = compute_references(graph, cf_graph_sample(graph, CANDIDATES));
    selection inside = select_points(graph, &all, cf_graph_within_limits(graph, all.sample),
                                     graph->input_count > 0 ? EXAMPLES : 1);
    if (inside.count == 0 || graph->arena->failed)
        return;
    add_inside_examples(graph, functions, &inside);

    references beyond = compute_references(graph, points_outside(graph, inside.points));
    selection outside = select_points(graph, &beyond, NULL, EXAMPLES);
    const double zeros[EXAMPLES] = {0};
    add_calls(graph, functions->value, &outside, outside.values);
    add_calls(graph, functions->in_range, &outside, zeros);
    add_calls(graph, functions->gradient, &outside, outside.gradients);
}
