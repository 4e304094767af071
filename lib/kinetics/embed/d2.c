
/* f = -1/ln(1 - alpha) */
static double @name@_d2_law(
    const struct @name@_reaction *r, double alpha, double *growth)
{
    double a = alpha > 1e-12 ? alpha : 1e-12;
    double hazard = -log1p(-a);
    (void)r;
    *growth = -1.0 / (hazard * (1.0 - a));
    return 1.0 / hazard;
}

static double @name@_d2_integral(
    const struct @name@_reaction *r, double alpha, double *slope)
{
    double hazard = -log1p(-alpha);
    (void)r;
    *slope = hazard * alpha * (1.0 - alpha);
    if (alpha < 1e-4)
        return alpha * alpha * (0.5 + alpha / 6.0 + alpha * alpha / 12.0);
    return alpha - (1.0 - alpha) * hazard;
}

static double @name@_d2_advance(
    const struct @name@_reaction *r, double alpha, double theta)
{
    return @name@_invert(@name@_d2_integral, r, alpha, theta);
}
