
/* For a law with no closed solution. `integral` gives g, the integral of 1/f; this solves
 * g(new alpha) = g(alpha) + theta by Newton's method in ln(alpha/(1 - alpha)), within a bracket.
 * `integral` also gives its slope by that coordinate. */
static double @name@_invert(
    double (*integral)(const struct @name@_reaction *, double, double *),
    const struct @name@_reaction *r, double alpha, double theta)
{
    double low = -200.0, high = 34.0, odds = -10.0;
    double slope, target = theta;
    int iteration;
    if (alpha > 1e-80) {
        target += integral(r, alpha, &slope);
        odds = low = log(alpha / (1.0 - alpha));
    }
    for (iteration = 0; iteration < 100 && high - low > 1e-9; iteration++) {
        double trial = 1.0 / (1.0 + exp(-odds));
        double g = integral(r, trial, &slope);
        double step = (log(target) - log(g)) * g / slope;
        if (fabs(step) < 1e-7)
            return trial + step * trial * (1.0 - trial);
        if (step > 0.0)
            low = odds;
        else
            high = odds;
        odds += step;
        if (!(odds > low && odds < high))
            odds = 0.5 * (low + high);
    }
    return odds > 33.0 ? 1.0 : odds < -199.0 ? 0.0 : 1.0 / (1.0 + exp(-odds));
}
