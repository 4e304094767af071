
/* f = n alpha^(1 - 1/n) */
static double @name@_power_law(
    const struct @name@_reaction *r, double alpha, double *growth)
{
    double a = alpha > 1e-12 ? alpha : 1e-12;
    *growth = (1.0 - 1.0 / r->n) / a;
    return r->n * pow(a, 1.0 - 1.0 / r->n);
}

static double @name@_power_advance(
    const struct @name@_reaction *r, double alpha, double theta)
{
    double total = pow(alpha, 1.0 / r->n) + theta;
    return total >= 1.0 ? 1.0 : pow(total, r->n);
}
