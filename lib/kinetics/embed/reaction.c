
/* One reaction: d alpha/dt = exp(log_factor - activation/T) f(alpha). */
struct @name@_reaction {
    double log_factor; /* ln A, with A in 1/s */
    double activation; /* E/R, K */
    double weight;     /* the share of the initial mass that it removes */
    double n, m;       /* the exponents of f */
    double supply_order; /* in a series, the power of what has been fed to it */
    /* f at an alpha from 0 to below 1; `growth` gets d(ln f)/d(alpha). */
    double (*law)(const struct @name@_reaction *, double alpha, double *growth);
    /* The exact alpha after the reduced time theta, which is the integral of k over time. */
    double (*advance)(const struct @name@_reaction *, double alpha, double theta);
};
