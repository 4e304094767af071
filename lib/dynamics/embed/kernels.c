
/* `past` holds each input's deviations from the operating point, newest first. */
static void @name@_rest(@name@_state *state, const double *inputs)
{
    int i, lag;
    for (i = 0; i < @inputs@; i++)
        for (lag = 0; lag < @memory@; lag++)
            state->past[i * @memory@ + lag] = inputs[i] - @name@_operating_point[i];
}

static double @name@_dot(const double *kernel, const double *past)
{
    double sum = 0.0;
    int lag;
    for (lag = 0; lag < @memory@; lag++)
        sum += kernel[lag] * past[lag];
    return sum;
}

static double @name@_advance(@name@_state *state, const double *inputs)
{
    double sum = 0.0;
    int i, lag;
    for (i = 0; i < @inputs@; i++) {
        double *past = state->past + i * @memory@;
        for (lag = @memory@ - 1; lag > 0; lag--)
            past[lag] = past[lag - 1];
        past[0] = inputs[i] - @name@_operating_point[i];
        sum += @name@_dot(@name@_linear[i], past);
    }
    @quadratic@
    return @steady@ + sum;
}
