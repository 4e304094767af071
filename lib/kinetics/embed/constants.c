
enum { @name@_count = @count@ };

static const struct @name@_reaction @name@_reactions[@name@_count] = {
@rows@};

/* The integral of k over a short linear change of temperature, by Gauss's two-point rule. */
static double @name@_exposure(int i, double T0, double T1, double dt)
{
    const struct @name@_reaction *r = &@name@_reactions[i];
    double offset = 0.21132486540518713 * (T1 - T0);
    double k = 0.5 * (exp(r->log_factor - r->activation / (T0 + offset)) +
                      exp(r->log_factor - r->activation / (T1 - offset)));
    return (k < 1e100 ? k : 1e100) * dt;
}

/* alpha after the reduced time theta. It never falls, and never passes 1. */
static double @name@_react(int i, double alpha, double theta)
{
    const struct @name@_reaction *r = &@name@_reactions[i];
    double next;
    if (alpha >= 1.0)
        return 1.0;
    if (!(alpha > 0.0))
        alpha = 0.0;
    if (!(theta > 0.0))
        return alpha;
    next = r->advance(r, alpha, theta);
    return next > 1.0 ? 1.0 : next > alpha ? next : alpha;
}

/* k f(alpha), with d(ln f)/d(alpha) in `growth`. */
static double @name@_rate(int i, double T, double alpha, double *growth)
{
    const struct @name@_reaction *r = &@name@_reactions[i];
    *growth = 0.0;
    if (alpha >= 1.0 || T <= 0.0)
        return 0.0;
    return exp(r->log_factor - r->activation / T) * r->law(r, alpha < 0.0 ? 0.0 : alpha, growth);
}
