/* A parameter's size follows from the data as its dimension would: terms of a sum are alike in
 * size, the argument of exp or sin is near 1, and the whole is as large as the output. Sizes that
 * are known pass up the formula and sizes that are wanted pass down, until every parameter has one.
 * So the guesses scale with the data. */
#include "fit/guess.h"

#include <gsl/gsl_randist.h>
#include <math.h>

typedef struct part {
    const cf_expr *expr;
    struct part *args[3];
    size_t parameter; /* for a free parameter's name; otherwise their number */
    bool fitted;      /* it holds a free parameter */
    bool varies;      /* it holds a variable */
    double size;      /* NaN while unknown */
    double wanted;
    double low, high; /* of a part that is not fitted */
    bool exponent;
    bool phase;
    int frequency;
} part;

typedef struct analysis {
    const cf_fit_problem *problem;
    cf_fit_sample sample;
    part *parts; /* each after its arguments */
    size_t count;
    double *values; /* of the problem's names */
    cf_fit_guess *guesses;
} analysis;

static void measure(analysis *state, part *given)
{
    const cf_fit_problem *problem = state->problem;
    double sum = 0;
    double count = 0;
    given->low = INFINITY;
    given->high = -INFINITY;
    for (size_t row = 0; row < (given->varies ? state->sample.rows : 1); row++) {
        for (size_t v = 0; v < problem->variable_count; v++)
            state->values[v] = state->sample.variables[v][row];
        double value = cf_expr_value(given->expr, problem->names, state->values,
                                     problem->variable_count + problem->parameter_count);
        if (!isfinite(value))
            continue;
        sum += fabs(value);
        count++;
        given->low = fmin(given->low, value);
        given->high = fmax(given->high, value);
    }
    given->size = sum > 0 ? sum / count : NAN;
}

static void link_part(analysis *state, part *node, const double *lower, const double *upper)
{
    const cf_fit_problem *problem = state->problem;
    size_t variables = problem->variable_count;
    node->parameter = problem->parameter_count;
    node->size = NAN;
    if (node->expr->op == CF_OP_NAME) {
        size_t name = cf_fit_name_index(problem->names, variables + problem->parameter_count,
                                        node->expr->name);
        node->varies = name < variables;
        if (node->varies)
            return;
        size_t first = problem->parameters[name - variables].first;
        for (size_t s = 0; s < cf_fit_width(problem, name - variables); s++)
            node->fitted |= lower[first + s] < upper[first + s];
        node->parameter = node->fitted ? name - variables : node->parameter;
        state->values[name] = lower[first];
    }
    for (size_t i = 0; i < node->expr->arg_count; i++) {
        part *arg = node - 1;
        while (arg->expr != node->expr->args[i])
            arg--;
        node->args[i] = arg;
        node->fitted |= arg->fitted;
        node->varies |= arg->varies;
    }
    for (size_t i = 0; node->fitted && i < node->expr->arg_count; i++)
        if (!node->args[i]->fitted)
            measure(state, node->args[i]);
}

static bool is_additive(cf_op op)
{
    return op == CF_OP_ADD || op == CF_OP_SUBTRACT || op == CF_OP_MIN || op == CF_OP_MAX ||
           cf_op_is_comparison(op);
}

/* In x - c, c is a place on the axis of x, and the difference is as large as the spread of x. */
static bool locates(analysis *state, const part *node, double *spread)
{
    for (size_t i = 0; i < 2; i++) {
        const part *given = node->args[i];
        const part *other = node->args[1 - i];
        if (given->fitted || !(given->low < given->high) ||
            other->parameter == state->problem->parameter_count)
            continue;
        cf_fit_guess *guess = &state->guesses[other->parameter];
        guess->low = node->expr->op == CF_OP_ADD ? -given->high : given->low;
        guess->high = node->expr->op == CF_OP_ADD ? -given->low : given->high;
        *spread = (given->high - given->low) / 2;
        return node->expr->op == CF_OP_SUBTRACT;
    }
    return false;
}

/* The power that a function raises sizes to, or NaN when it is not a power. */
static double degree_of(const part *node)
{
    switch (node->expr->op) {
    case CF_OP_POWER:
        return node->args[1]->fitted || node->args[1]->varies ? NAN : node->args[1]->low;
    case CF_OP_SQRT:
        return 0.5;
    case CF_OP_CBRT:
        return 1.0 / 3;
    case CF_OP_NEGATE:
    case CF_OP_ABS:
        return 1;
    default:
        return NAN;
    }
}

static double size_of(analysis *state, const part *node)
{
    cf_op op = node->expr->op;
    part *const *args = node->args;
    double spread = NAN;
    if (op == CF_OP_NAME)
        return state->guesses[node->parameter].size;
    if (is_additive(op) && locates(state, node, &spread))
        return spread;
    if (is_additive(op))
        return cf_op_is_comparison(op) ? 1 : fmax(args[0]->size, args[1]->size);
    if (op == CF_OP_MULTIPLY || op == CF_OP_DIVIDE)
        return op == CF_OP_DIVIDE ? args[0]->size / args[1]->size : args[0]->size * args[1]->size;
    if (op == CF_OP_IF)
        return fmax(args[1]->size, args[2]->size);
    if (!isnan(degree_of(node)))
        return pow(args[0]->size, degree_of(node));
    return op == CF_OP_POWER && args[0]->varies ? args[0]->size : 1;
}

static double wanted_of(const part *node, size_t i)
{
    cf_op op = node->expr->op;
    if (is_additive(op))
        return isnan(node->args[1 - i]->size) ? node->wanted : node->args[1 - i]->size;
    if (op == CF_OP_MULTIPLY)
        return node->wanted / node->args[1 - i]->size;
    if (op == CF_OP_DIVIDE)
        return i == 0 ? node->wanted * node->args[1]->size : node->args[0]->size / node->wanted;
    if (op == CF_OP_IF)
        return i == 0 ? NAN : node->wanted;
    return isnan(degree_of(node)) ? 1 : pow(node->wanted, 1 / degree_of(node));
}

static void pass_down(part *node)
{
    cf_op op = node->expr->op;
    for (size_t i = 0; i < node->expr->arg_count; i++) {
        part *arg = node->args[i];
        double wanted = wanted_of(node, i);
        if (isnan(arg->wanted) && isnormal(wanted))
            arg->wanted = wanted;
        arg->exponent |= (op == CF_OP_POWER && i == 1) || (op == CF_OP_NEGATE && node->exponent);
        if (op == CF_OP_SIN || op == CF_OP_COS)
            arg->frequency = arg->varies;
        else if (op == CF_OP_MULTIPLY || op == CF_OP_DIVIDE || op == CF_OP_NEGATE)
            arg->frequency = op == CF_OP_DIVIDE && i == 1 ? -node->frequency : node->frequency;
        else if (is_additive(op) && arg->varies)
            arg->frequency = node->frequency;
        else if (is_additive(op))
            arg->phase = node->frequency != 0;
    }
}

/* Gives whether some parameter got its size. */
static bool propagate(analysis *state)
{
    const cf_fit_problem *problem = state->problem;
    for (part *node = state->parts; node < state->parts + state->count; node++) {
        node->size = node->fitted ? size_of(state, node) : node->size;
        node->wanted = NAN;
        for (size_t k = 0; k < problem->equation_count; k++) {
            double sum = 0;
            if (node->expr != problem->plain.exprs[k])
                continue;
            for (size_t row = 0; row < state->sample.rows; row++)
                sum += fabs(state->sample.variables[k][row]);
            node->wanted = sum / (double)state->sample.rows;
        }
    }
    bool progressed = false;
    for (size_t i = state->count; i-- > 0;) {
        part *node = &state->parts[i];
        if (node->fitted)
            pass_down(node);
        if (node->parameter == problem->parameter_count)
            continue;
        cf_fit_guess *guess = &state->guesses[node->parameter];
        guess->exponent = node->exponent;
        guess->phase = node->phase;
        guess->frequency = node->frequency;
        if (isnan(guess->size) && node->wanted > 0) {
            guess->size = node->wanted;
            progressed = true;
        }
    }
    return progressed;
}

cf_status cf_fit_guesses(const cf_fit_problem *problem, const cf_fit_sample *sample,
                         const double *lower, const double *upper, cf_arena *arena,
                         cf_fit_guess **guesses, cf_error *error)
{
    const size_t measured_rows = 24;
    const cf_expr **nodes = NULL;
    analysis state = {.problem = problem};
    state.count = cf_expr_nodes(problem->plain.exprs, problem->equation_count, arena, &nodes);
    state.parts = CF_NEW(arena, part, state.count);
    state.values = CF_NEW(arena, double, problem->variable_count + problem->parameter_count);
    *guesses = state.guesses = CF_NEW(arena, cf_fit_guess, problem->parameter_count);
    CF_TRY(cf_arena_check(arena, error));
    CF_TRY(cf_fit_sample_thin(problem, sample, measured_rows, arena, &state.sample, error));

    for (size_t j = 0; j < problem->parameter_count; j++)
        state.guesses[j].size = NAN;
    for (size_t i = 0; i < state.count; i++) {
        state.parts[i].expr = nodes[i];
        link_part(&state, &state.parts[i], lower, upper);
    }
    /* Where nothing decides, as between a and b in a*b*x, the earlier one is taken as 1. */
    for (size_t j = 0; j < problem->parameter_count; j++) {
        while (isnan(state.guesses[j].size) && propagate(&state))
            continue;
        if (isnan(state.guesses[j].size))
            state.guesses[j].size = 1;
    }
    return CF_OK;
}

static double draw_freely(const cf_fit_guess *guess, size_t rows, gsl_rng *random)
{
    double kind = gsl_rng_uniform(random);
    double share = gsl_rng_uniform_pos(random);
    double sign = gsl_rng_uniform(random) < 0.6 ? 1 : -1;
    if (guess->frequency != 0 && kind < 0.9) /* up to about half a turn from row to row */
        return guess->size * pow(share * share * M_PI * (double)rows / 2, guess->frequency);
    if (guess->low < guess->high && kind < 0.55)
        return guess->low + share * (guess->high - guess->low);
    if (guess->low < guess->high && kind < 0.85) { /* outside the data, as in (T - T0)^b */
        double distance = (guess->high - guess->low) * pow(10, 4 * share - 2.5);
        return sign > 0 ? guess->low - distance : guess->high + distance;
    }
    if (guess->exponent && kind < 0.7)
        return sign * 3 * share;
    double decades = kind > 0.9 ? 12 * share - 6 : gsl_ran_gaussian(random, 1);
    return sign * guess->size * pow(10, decades);
}

double cf_fit_draw(const cf_fit_guess *guess, double lower, double upper, size_t rows,
                   gsl_rng *random)
{
    const int attempts = 4;
    for (int attempt = 0; attempt < attempts; attempt++) {
        double value = draw_freely(guess, rows, random);
        if (value >= lower && value <= upper)
            return value;
    }
    double share = gsl_rng_uniform_pos(random);
    if (isfinite(lower) && isfinite(upper))
        return lower > 0 ? lower * pow(upper / lower, share) : lower + share * (upper - lower);
    double bound = isfinite(lower) ? lower : upper;
    double distance = fmax(fabs(bound), guess->size) * pow(10, 4 * share - 3);
    return isfinite(lower) ? bound + distance : bound - distance;
}
