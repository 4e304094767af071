
/* Each input, scaled and delayed, drives a chain of orthonormal filters, x+ = A x + b u. The
 * signals are each input followed by its chain's states, then the fed-back output, then 1. A term
 * is a product of three signals, which reaches the output directly (filter 0) or through one more
 * chain, the transposed one in `outer`. */
static const struct @name@_term {
    double coefficient;
    short signals[3];
    short filter;
} @name@_terms[@terms@] = {
@term_rows@
};

/* Adds up the terms from `first` to before `end`, by filter. */
static void @name@_add_terms(const double *signals, int first, int end, double *sums)
{
    const struct @name@_term *term;
    for (term = @name@_terms + first; term < @name@_terms + end; term++)
        sums[term->filter] += term->coefficient * signals[term->signals[0]] *
                              signals[term->signals[1]] * signals[term->signals[2]];
}

/* The output before it saturates. */
static double @name@_output(const @name@_state *state)
{
    double sum = 0.0;
    int k;
    @name@_add_terms(state->signals, 0, @direct@, &sum);
    for (k = 0; k < @size@; k++)
        sum += @name@_b[k] * state->outer[k];
    return @centre@ + @scale@ * sum;
}

/* What drives the outer chain, from drives[1] on, while the model has this output. */
static void @name@_drive(@name@_state *state, double output, double *drives)
{
    const double low = @feedback_low@, high = @feedback_high@, centre = @centre@;
    int k;
    output = output < low ? low : output > high ? high : output;
    state->signals[@feedback@] = (output - centre) / @scale@;
    for (k = 0; k <= @size@; k++)
        drives[k] = 0.0;
    @name@_add_terms(state->signals, @direct@, @terms@, drives);
}

static void @name@_rest_outer(@name@_state *state, double output)
{
    double drives[@size@ + 1];
    int j, k;
    @name@_drive(state, output, drives);
    for (k = 0; k < @size@; k++) {
        state->outer[k] = 0.0;
        for (j = 0; j < @size@; j++)
            state->outer[k] += @name@_steady[j][k] * drives[j + 1];
    }
}

static void @name@_rest(@name@_state *state, const double *inputs)
{
    double low = @feedback_low@, high = @feedback_high@;
    int i, j, k;
    state->newest = 0;
    state->signals[@feedback@ + 1] = 1.0;
    for (i = 0; i < @inputs@; i++) {
        double *signals = state->signals + i * (@size@ + 1);
        signals[0] = (inputs[i] - @name@_centre[i]) / @name@_scale[i];
        for (k = 0; k < @ring@; k++)
            state->past[i * @ring@ + k] = signals[0];
        for (k = 0; k < @size@; k++) {
            signals[k + 1] = 0.0;
            for (j = 0; j < @size@; j++)
                signals[k + 1] += @name@_steady[k][j] * @name@_b[j] * signals[0];
        }
    }
    /* With feedback, the steady output is the one that reproduces itself. */
    for (k = 0; k < 60 && low < high; k++) {
        const double middle = (low + high) / 2.0;
        @name@_rest_outer(state, middle);
        if (@name@_output(state) > middle)
            low = middle;
        else
            high = middle;
    }
    @name@_rest_outer(state, low);
}

static double @name@_advance(@name@_state *state, const double *inputs)
{
    static const int delays[@inputs@] = {@delays@};
    double next[@size@ + 1], output;
    int i, j, k;
    state->newest = (state->newest + 1) % @ring@;
    for (i = 0; i < @inputs@; i++) {
        double *past = state->past + i * @ring@;
        past[state->newest] = (inputs[i] - @name@_centre[i]) / @name@_scale[i];
        state->signals[i * (@size@ + 1)] = past[(state->newest + @ring@ - delays[i]) % @ring@];
    }
    output = @name@_output(state);

    @name@_drive(state, output, next);
    for (j = 0; j < @size@; j++)
        for (k = 0; k < @size@ && k <= j + 1; k++)
            next[k + 1] += @name@_a[j][k] * state->outer[j];
    for (k = 0; k < @size@; k++)
        state->outer[k] = next[k + 1];
    for (i = 0; i < @inputs@; i++) {
        double *signals = state->signals + i * (@size@ + 1);
        for (k = 0; k < @size@; k++) {
            next[k] = @name@_b[k] * signals[0];
            for (j = 0; j < @size@ && j <= k + 1; j++)
                next[k] += @name@_a[k][j] * signals[j + 1];
        }
        for (k = 0; k < @size@; k++)
            signals[k + 1] = next[k];
    }
    @floor@
    @ceiling@
    return output;
}
