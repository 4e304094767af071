
/* f = alpha^m (1 - alpha)^n */
static double @name@_sestak_berggren_law(
    const struct @name@_reaction *r, double alpha, double *growth)
{
    double a = alpha > 1e-12 ? alpha : 1e-12;
    *growth = r->m / a - r->n / (1.0 - a);
    return pow(a, r->m) * pow(1.0 - a, r->n);
}

/* The integral of 1/f from 1/2 to 1 - left, by the binomial series of (1 - x)^-m. */
static double @name@_sestak_berggren_tail(const struct @name@_reaction *r, double left)
{
    double span = -log(2.0 * left);
    double lower = pow(left, 1.0 - r->n), upper = pow(0.5, 1.0 - r->n);
    double factor = 1.0, sum = 0.0, term = 1.0;
    int k;
    for (k = 0; k < 400 && term > 1e-16 * sum; k++) {
        double power = k + 1.0 - r->n;
        if (fabs(power) >= 0.5)
            term = factor * (upper - lower) / power;
        else
            term = factor * lower * (power != 0.0 ? expm1(power * span) / power : span);
        sum += term;
        factor *= (r->m + k) / (k + 1.0);
        lower *= left;
        upper *= 0.5;
    }
    return sum;
}

static double @name@_sestak_berggren_integral(
    const struct @name@_reaction *r, double alpha, double *slope)
{
    double head = alpha < 0.5 ? alpha : 0.5;
    double term = pow(head, 1.0 - r->m), sum = 0.0;
    int k;
    for (k = 0; k < 400 && term > 1e-16 * sum; k++) {
        sum += term / (k + 1.0 - r->m);
        term *= head * (r->n + k) / (k + 1.0);
    }
    *slope = pow(alpha, 1.0 - r->m) * pow(1.0 - alpha, 1.0 - r->n);
    return alpha > 0.5 ? sum + @name@_sestak_berggren_tail(r, 1.0 - alpha) : sum;
}

static double @name@_sestak_berggren_advance(
    const struct @name@_reaction *r, double alpha, double theta)
{
    return @name@_invert(@name@_sestak_berggren_integral, r, alpha, theta);
}
