
/* f = 1.5 c^2/(1 - c), where c = (1 - alpha)^(1/3) */
static double @name@_d3_law(
    const struct @name@_reaction *r, double alpha, double *growth)
{
    double a = alpha > 1e-12 ? alpha : 1e-12;
    double depth = -expm1(log1p(-a) / 3.0);
    double core = 1.0 - depth;
    (void)r;
    *growth = -(2.0 + core / depth) / (3.0 * (1.0 - a));
    return 1.5 * core * core / depth;
}

static double @name@_d3_advance(
    const struct @name@_reaction *r, double alpha, double theta)
{
    double depth = -expm1(log1p(-alpha) / 3.0);
    (void)r;
    depth = sqrt(depth * depth + theta);
    return depth >= 1.0 ? 1.0 : depth * (3.0 - depth * (3.0 - depth));
}
