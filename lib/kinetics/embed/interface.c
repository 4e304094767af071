
@signature_reset@
{
    int i;
    for (i = 0; i < @name@_count; i++)
        state->alpha[i] = 0.0;
}

@signature_step@
{
    double from = T0, to = T1, duration = dt;
    double mass = 1.0;
    int i;
    if (from != from || to != to || duration != duration)
        return T0 + T1 + dt; /* not a number, like the input */
    if (duration > 0.0 && from > 0.0 && to > 0.0 && from < 1e9 && to < 1e9) {
        /* In each piece the temperature changes by at most 0.2%. */
        int pieces = 1 + (int)(fabs(to - from) / (0.002 * (from > to ? from : to)));
        @name@_advance(state->alpha, from, (to - from) / pieces,
            (duration < 1e100 ? duration : 1e100) / pieces, pieces);
    }
    for (i = 0; i < @name@_count; i++)
        mass -= @name@_reactions[i].weight * state->alpha[i];
    return (@real@)(mass < 0.0 ? 0.0 : mass);
}

@signature_mass@
{
    double mass = 1.0;
    int i;
    for (i = 0; i < @name@_count; i++)
        mass -= @name@_reactions[i].weight * alpha[i];
    return (@real@)(mass < 0.0 ? 0.0 : mass);
}

@signature_rates@
{
    double row[@name@_count];
    double mass_rate = 0.0;
    int i;
    for (i = 0; i < @name@_count; i++) {
        double rate = @name@_row(i, T, alpha, row);
        rates[i] = (@real@)rate;
        mass_rate -= @name@_reactions[i].weight * rate;
    }
    return (@real@)mass_rate;
}

@signature_jacobian@
{
    int i, j;
    for (i = 0; i < @name@_count; i++) {
        double row[@name@_count] = {0.0};
        double rate = @name@_row(i, T, alpha, row);
        for (j = 0; j < @name@_count; j++)
            by_alpha[i * @name@_count + j] = (@real@)row[j];
        by_T[i] = (@real@)(rate != 0.0 ? rate * @name@_reactions[i].activation / T / T : 0.0);
    }
}
