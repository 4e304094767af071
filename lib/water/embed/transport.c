/* The form that viscosity and conductivity share, in reduced temperature t and density d:
 * sqrt(t)/sum(dilute_i/t^i) exp(d sum(dense_ij (1/t - 1)^i (d - 1)^j)). */
static water_dual water_transport(const double dilute[5], const double dense[6][7], water_dual rho,
                                  water_dual T)
{
    water_dual density = water_scale(1.0 / 322.0, rho);
    water_dual inverse = water_over(647.096, T);
    water_dual sum = water_constant(0.0);
    int i;
    for (i = 5; i >= 0; i--)
        sum = water_add(water_multiply(sum, water_shift(inverse, -1.0)),
                        water_polynomial(dense[i], 7, water_shift(density, -1.0)));
    return water_divide(water_exp(water_multiply(density, sum)),
                        water_multiply(water_sqrt(inverse), water_polynomial(dilute, 5, inverse)));
}

/* IAPWS R12-08, equations 10 to 12. The industrial form has no critical enhancement. */
static water_dual water_viscosity(water_dual rho, water_dual T)
{
    static const double dilute[5] = {1.67752, 2.20462, 0.6366564, -0.241605, 0.0};
    static const double dense[6][7] = {
        {0.520094, 0.222531, -0.281378, 0.161913, -0.0325372, 0.0, 0.0},
        {0.0850895, 0.999115, -0.906851, 0.257399, 0.0, 0.0, 0.0},
        {-1.08374, 1.88797, -0.772479, 0.0, 0.0, 0.0, 0.0},
        {-0.289555, 1.26613, -0.489837, 0.0, 0.0698452, 0.0, -0.00435673},
        {0.0, 0.0, -0.257040, 0.0, 0.0, 0.00872102, 0.0},
        {0.0, 0.120573, 0.0, 0.0, 0.0, 0.0, -0.000593264}};
    return water_scale(1e-4, water_transport(dilute, dense, rho, T));
}

/* IAPWS R15-11, equations 16 and 17: conductivity without the critical enhancement. */
static water_dual water_background_conductivity(water_dual rho, water_dual T)
{
    static const double dilute[5] = {2.443221e-3, 1.323095e-2, 6.770357e-3, -3.454586e-3,
                                     4.096266e-4};
    static const double dense[6][7] = {
        {1.60397357, -0.646013523, 0.111443906, 0.102997357, -0.0504123634, 0.00609859258, 0.0},
        {2.33771842, -2.78843778, 1.53616167, -0.463045512, 0.0832827019, -0.00719201245, 0.0},
        {2.19650529, -4.54580785, 3.55777244, -1.40944978, 0.275418278, -0.0205938816, 0.0},
        {-1.21051378, 1.60812989, -0.621178141, 0.0716373224, 0.0, 0.0, 0.0},
        {-2.7203370, 4.57586331, -3.18369245, 1.1168348, -0.19268305, 0.012913842, 0.0},
        {0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0}};
    return water_scale(1e-3, water_transport(dilute, dense, rho, T));
}

/* IAPWS R15-11, equation 25: reduced compressibility at 1.5 times the critical temperature. */
static water_dual water_reference_compressibility(water_dual density)
{
    static const double ends[4] = {0.310559006, 0.776397516, 1.242236025, 1.863354037};
    static const double pieces[5][6] = {
        {6.53786807199516, -5.61149954923348, 3.39624167361325, -2.27492629730878,
         10.2631854662709, 1.97815050331519},
        {6.52717759281799, -6.30816983387575, 8.08379285492595, -9.82240510197603,
         12.1358413791395, -5.54349664571295},
        {5.35500529896124, -3.96415689925446, 8.91990208918795, -12.0338729505790,
         9.19494865194302, -2.16866274479712},
        {1.55225959906681, 0.464621290821181, 8.93237374861479, -11.0321960061126,
         6.16780999933360, -0.965458722086812},
        {1.11999926419994, 0.595748562571649, 9.88952565078920, -10.3255051147040,
         4.66861294457414, -0.503243546373828}};
    int piece = 0;
    while (piece < 4 && density.value > ends[piece])
        piece++;
    return water_over(1.0, water_polynomial(pieces[piece], 6, density));
}

/* IAPWS R15-11, equation 19: the crossover function Z(y). */
static water_dual water_crossover(water_dual y, water_dual density, water_dual cv_over_cp)
{
    water_dual angle = water_chain(y, atan(y.value), 1.0 / (1.0 + y.value * y.value));
    water_dual rise = water_add(angle, water_multiply(cv_over_cp, water_subtract(y, angle)));
    water_dual cutoff = water_add(water_over(1.0, y),
                                  water_scale(1.0 / 3.0, water_square(water_divide(y, density))));
    water_dual fall = water_shift(water_exp(water_over(-1.0, cutoff)), -1.0);
    return water_scale(2.0 / 3.14159265358979323846, water_divide(water_add(rise, fall), y));
}

/* IAPWS R15-11, equations 18 to 24, with the properties of IF97. */
static water_dual water_critical_conductivity(const water_state *state)
{
    water_dual density = water_scale(1.0 / 322.0, state->rho);
    water_dual reference = water_multiply(water_reference_compressibility(density),
                                          water_over(1.5 * 647.096, state->T));
    water_dual excess = water_multiply(
        density, water_subtract(water_scale(22.064e6 / 322.0, state->rho_by_p), reference));
    water_dual y, crossover, scale;
    if (excess.value <= 0.0)
        return water_constant(0.0);
    /* The correlation length over the cutoff length, both in nm. */
    y = water_scale(0.13 / 0.4, water_pow(water_scale(1.0 / 0.06, excess), 0.630 / 1.239));
    if (y.value < 1.2e-7)
        return water_constant(0.0);
    crossover = water_crossover(y, density, water_divide(state->cv, state->cp));
    scale = water_divide(water_multiply(water_multiply(density, state->cp), state->T),
                         water_viscosity(state->rho, state->T));
    return water_scale(177.8514e-9 / (461.51805 * 647.096), water_multiply(scale, crossover));
}

static water_dual water_conductivity(water_state state)
{
    return water_add(water_background_conductivity(state.rho, state.T),
                     water_critical_conductivity(&state));
}

/* IAPWS R1-76(2014). */
static water_dual water_surface_tension(water_dual T)
{
    water_dual distance = water_shift(water_scale(-1.0 / 647.096, T), 1.0);
    if (distance.value <= 0.0)
        return water_constant(0.0);
    return water_scale(0.2358, water_multiply(water_pow(distance, 1.256),
                                              water_shift(water_scale(-0.625, distance), 1.0)));
}
