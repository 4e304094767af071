
/* f = n (1 - alpha) (-ln(1 - alpha))^(1 - 1/n) */
static double @name@_avrami_law(
    const struct @name@_reaction *r, double alpha, double *growth)
{
    double a = alpha > 1e-12 ? alpha : 1e-12;
    double hazard = -log1p(-a);
    *growth = ((1.0 - 1.0 / r->n) / hazard - 1.0) / (1.0 - a);
    return r->n * (1.0 - a) * pow(hazard, 1.0 - 1.0 / r->n);
}

static double @name@_avrami_advance(
    const struct @name@_reaction *r, double alpha, double theta)
{
    double total = pow(-log1p(-alpha), 1.0 / r->n) + theta;
    return total > 1e10 ? 1.0 : -expm1(-pow(total, r->n));
}
