
/* `past` is a ring of the input's deviations from the operating point. `lag` is the response to
 * them at a gain of 1, and its rate of change. */
static void @name@_rest(@name@_state *state, const double *inputs)
{
    int k;
    state->newest = 0;
    state->lag[0] = inputs[0] - @name@_operating_point[0];
    state->lag[1] = 0.0;
    for (k = 0; k < @ring@; k++)
        state->past[k] = state->lag[0];
}

/* The exact solution over a time for which the input is held. */
static void @name@_hold(double *lag, const double (*transition)[2], double input)
{
    const double gap = lag[0] - input;
    lag[0] = input + (transition[0][0] * gap + transition[0][1] * lag[1]);
    lag[1] = transition[1][0] * gap + transition[1][1] * lag[1];
}

/* The delay is no whole number of steps, so within a step one input gives way to the next. */
static double @name@_advance(@name@_state *state, const double *inputs)
{
    state->newest = (state->newest + 1) % @ring@;
    state->past[state->newest] = inputs[0] - @name@_operating_point[0];
    @name@_hold(state->lag, @name@_before, state->past[(state->newest + 1) % @ring@]);
    @name@_hold(state->lag, @name@_after, state->past[(state->newest + 2) % @ring@]);
    return @steady@ + @gain@ * state->lag[0];
}
