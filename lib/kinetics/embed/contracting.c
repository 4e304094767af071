
/* f = n (1 - alpha)^(1 - 1/n) */
static double @name@_contracting_law(
    const struct @name@_reaction *r, double alpha, double *growth)
{
    *growth = (1.0 / r->n - 1.0) / (1.0 - alpha);
    return r->n * pow(1.0 - alpha, 1.0 - 1.0 / r->n);
}

static double @name@_contracting_advance(
    const struct @name@_reaction *r, double alpha, double theta)
{
    double depth = theta - expm1(log1p(-alpha) / r->n);
    return depth >= 1.0 ? 1.0 : -expm1(r->n * log1p(-depth));
}
