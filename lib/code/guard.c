/* The tests that let the checked form stop before an operation that would raise an exception. Each
 * test is itself free of exceptions. */
#include "code/body.h"

#include <math.h>

bool cf_body_is_guarded(const cf_body *body, size_t step)
{
    return body->on_failure &&
           (body->bounds[step].outside_domain || body->bounds[step].may_overflow);
}

static const char *helper_refuses(cf_body *body, const cf_graph_step *step, unsigned helper,
                                  const char *name)
{
    body->needs->helpers |= helper;
    const char *first = cf_body_number(body, step->args[0], CF_BINDS_OR);
    return cf_arena_printf(body->graph->arena, "!%s_can_%s(%s, %s)",
                           body->graph->code->closure->name, name, first,
                           cf_body_number(body, step->args[1], CF_BINDS_OR));
}

static const char *compared(cf_body *body, size_t argument, const char *sign, double limit)
{
    return cf_arena_printf(body->graph->arena, "%s %s %s",
                           cf_body_number(body, argument, CF_BINDS_SUM), sign,
                           cf_body_literal(body, limit));
}

static const char *exceeds(cf_body *body, size_t argument, double limit)
{
    return cf_arena_printf(
        body->graph->arena, "fabs%s(%s) > %s", body->graph->code->options.single ? "f" : "",
        cf_body_number(body, argument, CF_BINDS_OR), cf_body_literal(body, limit));
}

static const char *outside_water(cf_body *body, const cf_graph_step *step)
{
    const cf_water_function *water = step->node->water;
    body->graph->code->water_uses[water - cf_water_functions] |= CF_WATER_IN_RANGE;
    bool has_second = step->node->arg_count > 1;
    const char *first = cf_body_number(body, step->args[0], CF_BINDS_OR);
    return cf_arena_printf(body->graph->arena, "!%s_in_range(%s%s%s)", water->name, first,
                           has_second ? ", " : "",
                           has_second ? cf_body_number(body, step->args[1], CF_BINDS_OR) : "");
}

static const char *power_failure(cf_body *body, size_t index)
{
    const cf_graph_step *step = &body->steps.items[index];
    cf_interval exponent = body->bounds[step->args[1]].bounds;
    if (!body->bounds[index].may_overflow && exponent.low == exponent.high && exponent.low > 0)
        return compared(body, step->args[0], "<", 0);
    return helper_refuses(body, step, CF_NEEDS_POWER_TEST, "raise");
}

const char *cf_body_failure(cf_body *body, size_t index)
{
    const cf_graph_step *step = &body->steps.items[index];
    double largest = cf_code_magnitudes(body->graph->code).result;
    switch (step->node->op) {
    case CF_OP_MULTIPLY:
        return helper_refuses(body, step, CF_NEEDS_PRODUCT_TEST, "multiply");
    case CF_OP_DIVIDE:
        return helper_refuses(body, step, CF_NEEDS_QUOTIENT_TEST, "divide");
    case CF_OP_POWER:
        return power_failure(body, index);
    case CF_OP_LN:
    case CF_OP_LOG10:
        return compared(body, step->args[0], "<=", 0);
    case CF_OP_SQRT:
        return compared(body, step->args[0], "<", 0);
    case CF_OP_ASIN:
    case CF_OP_ACOS:
        return exceeds(body, step->args[0], 1);
    case CF_OP_EXP:
        return compared(body, step->args[0], ">", floor(log(largest)));
    case CF_OP_SINH:
    case CF_OP_COSH:
        return exceeds(body, step->args[0], floor(log(largest)));
    case CF_OP_WATER:
        return outside_water(body, step);
    default: {
        const char *first = exceeds(body, step->args[0], largest);
        return cf_arena_printf(body->graph->arena, "%s || %s", first,
                               exceeds(body, step->args[1], largest));
    }
    }
}
