
@signature_reset@
{
    @name@_rest(state, @name@_operating_point);
    state->started = @started@;
}

@signature_settle@
{
    double @name@_inputs[@inputs@];
    @gather@
    @name@_rest(state, @name@_inputs);
    state->started = 1;
}

@signature_step@
{
    double @name@_inputs[@inputs@];
    @gather@
    if (!state->started)
        @name@_rest(state, @name@_inputs);
    state->started = 1;
    return @output@;
}
