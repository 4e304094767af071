
/* f = 1/(2 alpha) */
static double @name@_d1_law(
    const struct @name@_reaction *r, double alpha, double *growth)
{
    double a = alpha > 1e-12 ? alpha : 1e-12;
    (void)r;
    *growth = -1.0 / a;
    return 0.5 / a;
}

static double @name@_d1_advance(
    const struct @name@_reaction *r, double alpha, double theta)
{
    double total = alpha * alpha + theta;
    (void)r;
    return total >= 1.0 ? 1.0 : sqrt(total);
}
