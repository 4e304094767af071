
/* f = 1.5 c/(1 - c), where c = (1 - alpha)^(1/3) */
static double @name@_d4_law(
    const struct @name@_reaction *r, double alpha, double *growth)
{
    double a = alpha > 1e-12 ? alpha : 1e-12;
    double depth = -expm1(log1p(-a) / 3.0);
    (void)r;
    *growth = -1.0 / (3.0 * depth * (1.0 - a));
    return 1.5 * (1.0 - depth) / depth;
}

static double @name@_d4_integral(
    const struct @name@_reaction *r, double alpha, double *slope)
{
    double depth = -expm1(log1p(-alpha) / 3.0);
    (void)r;
    *slope = alpha * depth * (1.0 - depth) * (1.0 - depth) / 1.5;
    return depth * depth * (1.0 - depth / 1.5);
}

static double @name@_d4_advance(
    const struct @name@_reaction *r, double alpha, double theta)
{
    return @name@_invert(@name@_d4_integral, r, alpha, theta);
}
