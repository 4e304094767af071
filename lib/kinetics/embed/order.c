
/* f = (1 - alpha)^n */
static double @name@_order_law(
    const struct @name@_reaction *r, double alpha, double *growth)
{
    *growth = -r->n / (1.0 - alpha);
    return pow(1.0 - alpha, r->n);
}

static double @name@_order_advance(
    const struct @name@_reaction *r, double alpha, double theta)
{
    double decay = theta;
    if (r->n != 1.0) {
        double x = (r->n - 1.0) * theta * pow(1.0 - alpha, r->n - 1.0);
        if (x <= -1.0)
            return 1.0;
        decay = log1p(x) / (r->n - 1.0);
    }
    return alpha - (1.0 - alpha) * expm1(-decay);
}
