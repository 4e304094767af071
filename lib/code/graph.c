/* From a formula and its definitions to one graph. */
#include "code/graph.h"

#include "core/number.h"

#include <float.h>
#include <math.h>
#include <string.h>

void cf_graph_label(cf_graph *graph, const char *name, const char *unit, const cf_expr *expr)
{
    cf_label *labels =
        cf_arena_grow(graph->arena, graph->labels, graph->label_count, sizeof *labels);
    if (!labels)
        return;
    graph->labels = labels;
    labels[graph->label_count++] = (cf_label){name, unit ? unit : "", expr};
}

bool cf_graph_is_bounded(const cf_graph *graph)
{
    for (size_t i = 0; i < graph->input_count; i++)
        if (!isfinite(graph->bounds[i].high - graph->bounds[i].low))
            return false;
    return true;
}

bool cf_expr_is_multiplied_out(const cf_expr *node)
{
    enum { MOST_FACTORS = 4 };
    if (node->op != CF_OP_POWER || node->args[1]->op != CF_OP_NUMBER)
        return false;
    double size = fabs(node->args[1]->number);
    return size >= 1 && size <= MOST_FACTORS && size == floor(size);
}

cf_steps cf_graph_steps(const cf_graph *graph, const cf_expr *const *roots, size_t root_count)
{
    cf_steps steps = {0};
    if (cf_walk_build(&steps.walk, graph->arena, roots, root_count))
        steps.items = CF_NEW(graph->arena, cf_graph_step, steps.walk.count);
    if (!steps.items || graph->arena->failed)
        return steps;
    steps.count = steps.walk.count;
    for (size_t i = 0; i < steps.count; i++) {
        cf_graph_step *step = &steps.items[i];
        step->node = steps.walk.nodes[i];
        for (size_t k = 0; k < step->node->arg_count; k++)
            step->args[k] = cf_walk_find(&steps.walk, step->node->args[k]);
        if (step->node->op == CF_OP_NAME)
            step->leaf = cf_name_index(graph->names, graph->name_count, step->node->name);
    }
    return steps;
}

/* ---- Cheaper forms ---- */

static const cf_expr *whole_power(cf_pool *pool, const cf_expr *base, double exponent)
{
    if (exponent <= 3)
        return cf_expr_power(pool, base, cf_expr_number(pool, exponent));
    const cf_expr *square = cf_expr_power(pool, base, cf_expr_number(pool, 2));
    const cf_expr *even = whole_power(pool, square, floor(exponent / 2));
    return fmod(exponent, 2) == 0 ? even : cf_expr_multiply(pool, even, base);
}

/* Products and square roots, which are several times faster than pow, in the library's own order.
 */
static const cf_expr *cheaper_power(cf_pool *pool, const cf_expr *base, double exponent)
{
    double size = fabs(exponent);
    if (!cf_power_avoids_pow(exponent) || (size >= 1 && size <= 3))
        return NULL;
    const cf_expr *power =
        size > 1 ? whole_power(pool, base, size) : cf_expr_unary(pool, CF_OP_SQRT, base);
    if (size == 0.25)
        power = cf_expr_unary(pool, CF_OP_SQRT, power);
    return exponent < 0 ? cf_expr_divide(pool, cf_expr_number(pool, 1), power) : power;
}

static const cf_expr *cheaper_rule(cf_pool *pool, const cf_expr *node, const cf_expr *const *args,
                                   const void *context)
{
    (void)context;
    const cf_expr *cheaper = NULL;
    if (node->op == CF_OP_POWER && args[1]->op == CF_OP_NUMBER)
        cheaper = cheaper_power(pool, args[0], args[1]->number);
    return cheaper ? cheaper : cf_expr_with(pool, node, args);
}

/* ---- Named constants ---- */

/* Its name is bracketed with backticks where it is not the user's own, and so cannot clash. */
static const cf_expr *add_constant(cf_graph *graph, const char *name, double value)
{
    size_t leaf = cf_name_index(graph->names, graph->name_count, name);
    if (leaf < graph->name_count && graph->bounds[leaf].low != value)
        return graph->arena->failed
                   ? cf_pool_fail(graph->pool)
                   : add_constant(graph, cf_arena_printf(graph->arena, "%s`", name), value);
    graph->names[leaf] = name;
    graph->bounds[leaf] = (cf_interval){value, value};
    graph->name_count += leaf == graph->name_count;
    return cf_expr_name(graph->pool, name);
}

/* NaN unless the expression holds only numbers and the named constants from `first` on. */
static double constant_value(const cf_graph *graph, const cf_expr *expr, size_t first)
{
    const char **names;
    size_t count = cf_expr_names(expr, graph->arena, &names);
    double *values = CF_NEW(graph->arena, double, count);
    for (size_t i = 0; values && i < count; i++) {
        size_t leaf = cf_name_index(graph->names, graph->name_count, names[i]);
        if (leaf < first || leaf == graph->name_count)
            return NAN;
        values[i] = graph->bounds[leaf].low;
    }
    return values ? cf_expr_value(expr, names, values, count) : (double)NAN;
}

/* Names pi and each water property at a fixed state, and writes out a constant exponent that
 * needs no pow. */
static const cf_expr *constants_rule(cf_pool *pool, const cf_expr *node, const cf_expr *const *args,
                                     const void *context)
{
    cf_graph *graph = *(cf_graph *const *)context;
    if (node->op == CF_OP_NUMBER && node->name)
        return add_constant(graph, "`pi`", node->number);
    double value = NAN;
    if (node->op == CF_OP_WATER)
        value = constant_value(graph, cf_pool_rebuild(pool, node, args), graph->input_count);
    if (isfinite(value))
        return add_constant(
            graph, cf_arena_printf(graph->arena, "`%s`", node->water->name + strlen("water_")),
            value);
    if (node->op == CF_OP_POWER)
        value = constant_value(graph, args[1], graph->input_count);
    if (cf_power_avoids_pow(value))
        return cf_expr_power(pool, args[0], cf_expr_number(pool, value));
    return cf_expr_with(pool, node, args);
}

/* ---- Leaves and units ---- */

/* A limit that went through a conversion may be a rounding error away from the same point as the
 * host converts it. The loosest of the usual ways keeps that point inside. */
static double loosened(const cf_code_variable *input, double limit,
                       double (*loosest)(double, double))
{
    double rounded = limit;
    if (input->to_model.scale == 1 && input->to_model.offset == 0)
        return limit;
    cf_number_parse(cf_rounded(limit, DBL_DIG).text, &rounded);
    double in_model = input->to_model.scale * limit + input->to_model.offset;
    double multiplied = (in_model - input->to_model.offset) * (1 / input->to_model.scale);
    return loosest(limit, loosest(rounded, multiplied));
}

/* Each definition and each water property may turn out to be a constant. */
static size_t most_leaves(const cf_graph *graph, const cf_code_formula *formula)
{
    size_t count = graph->input_count + formula->parameter_count + formula->definition_count + 1;
    for (size_t i = 0; i <= formula->definition_count; i++) {
        const cf_equation *equation =
            i < formula->definition_count ? &formula->definitions[i] : &formula->equation;
        const cf_expr **nodes;
        for (size_t k = cf_expr_nodes(&equation->expr, 1, graph->arena, &nodes); k-- > 0;)
            count += nodes[k]->op == CF_OP_WATER;
    }
    return count;
}

static cf_status set_leaves(cf_graph *graph, const cf_code_formula *formula, cf_error *error)
{
    const cf_closure *closure = graph->code->closure;
    graph->input_count = graph->name_count = closure->input_count;
    size_t room = most_leaves(graph, formula);
    graph->names = CF_NEW(graph->arena, const char *, room);
    graph->identifiers = CF_NEW(graph->arena, const char *, room);
    graph->bounds = CF_NEW(graph->arena, cf_interval, room);
    CF_TRY(cf_arena_check(graph->arena, error));
    for (size_t i = 0; i < closure->input_count; i++) {
        const cf_code_variable *input = &closure->inputs[i];
        graph->names[i] = input->name;
        graph->bounds[i] =
            (cf_interval){loosened(input, input->min, fmin), loosened(input, input->max, fmax)};
    }
    for (size_t k = 0; k < formula->parameter_count; k++)
        add_constant(graph, formula->parameter_names[k], formula->parameter_values[k]);
    return CF_OK;
}

static bool converts(const cf_code_variable *variable)
{
    return variable->to_model.scale != 1 || variable->to_model.offset != 0;
}

/* A scale such as 0.001 is not exact in binary, but dividing by 1000 is correctly rounded. */
static const cf_expr *scaled(cf_pool *pool, const cf_expr *expr, double scale)
{
    double whole = round(1 / scale);
    if (whole > 1 && fabs(whole * scale - 1) <= 2 * DBL_EPSILON)
        return cf_expr_divide(pool, expr, cf_expr_number(pool, whole));
    whole = round(scale);
    bool is_whole_scale = fabs(whole - scale) <= 2 * DBL_EPSILON * scale;
    return cf_expr_multiply(pool, cf_expr_number(pool, is_whole_scale ? whole : scale), expr);
}

static const char *with_unit(cf_graph *graph, const cf_code_variable *variable)
{
    return cf_arena_printf(graph->arena, "%s_%s", variable->name, variable->model_unit);
}

static const cf_expr *input_in_model_unit(cf_graph *graph, const cf_code_variable *input)
{
    cf_pool *pool = graph->pool;
    const cf_expr *expr = scaled(pool, cf_expr_name(pool, input->name), input->to_model.scale);
    expr = cf_expr_add(pool, expr, cf_expr_number(pool, input->to_model.offset));
    if (converts(input))
        cf_graph_label(graph, with_unit(graph, input), "", expr);
    return expr;
}

static const cf_expr *output_in_host_unit(cf_graph *graph, const cf_expr *expr)
{
    const cf_code_variable *output = &graph->code->closure->output;
    if (!converts(output))
        return expr;
    cf_graph_label(graph, with_unit(graph, output), "", expr);
    expr =
        cf_expr_subtract(graph->pool, expr, cf_expr_number(graph->pool, output->to_model.offset));
    return scaled(graph->pool, expr, 1 / output->to_model.scale);
}

/* ---- The whole ---- */

/* What each input and definition stands for. */
typedef struct meanings {
    const char **names;
    const cf_expr **values;
    size_t count;
} meanings;

static void add_meaning(meanings *known, const char *name, const cf_expr *value)
{
    known->names[known->count] = name;
    known->values[known->count++] = value;
}

static const cf_expr *written_out(cf_graph *graph, const meanings *known, const cf_expr *expr)
{
    cf_pool *pool = graph->pool;
    expr = cf_expr_rewrite(pool, expr, constants_rule, &graph);
    if (!graph->keeps_order)
        expr = cf_graph_horner(graph, expr);
    expr = cf_expr_rewrite(pool, expr, cheaper_rule, NULL);
    expr = cf_expr_substitute(pool, expr, known->names, known->values, known->count);
    return cf_expr_simplify(pool, expr);
}

cf_status cf_graph_build(cf_graph *graph, cf_code *code, const cf_code_formula *formula,
                         bool rearranged, cf_error *error)
{
    cf_arena *arena = &code->arena;
    *graph = (cf_graph){.code = code,
                        .arena = arena,
                        .pool = cf_pool_new(arena),
                        .limited = CF_NEW(arena, const cf_expr *, formula->limit_count),
                        .limits = formula->limits,
                        .limit_count = formula->limit_count,
                        .keeps_order = !rearranged};
    size_t room = code->closure->input_count + formula->definition_count;
    const char **names = CF_NEW(arena, const char *, room);
    const cf_expr **values = CF_NEW(arena, const cf_expr *, room);
    CF_TRY(cf_arena_check(arena, error));
    CF_TRY(set_leaves(graph, formula, error));

    meanings known = {names, values, 0};
    for (size_t i = 0; i < graph->input_count; i++)
        add_meaning(&known, graph->names[i], input_in_model_unit(graph, &code->closure->inputs[i]));
    for (size_t i = 0; i < formula->definition_count; i++) {
        const cf_equation *definition = &formula->definitions[i];
        double constant =
            constant_value(graph, definition->expr, graph->input_count + formula->parameter_count);
        if (isfinite(constant)) {
            add_constant(graph, definition->name, constant);
            continue;
        }
        const cf_expr *value = written_out(graph, &known, definition->expr);
        cf_graph_label(graph, definition->name, definition->unit, value);
        add_meaning(&known, definition->name, value);
    }
    for (size_t i = 0; i < formula->limit_count; i++)
        graph->limited[i] =
            written_out(graph, &known, cf_expr_name(graph->pool, formula->limits[i].name));
    graph->inside = output_in_host_unit(graph, written_out(graph, &known, formula->equation.expr));
    return cf_arena_check(arena, error);
}
