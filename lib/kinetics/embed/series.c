
/* Reaction i over an interval in which its supply grew from `before` to `supply`. The new supply is
 * added partly before the reaction and partly after it, in the shares that are exact for the first
 * order; so a fast step keeps up with its supply, and a slow one is accurate to second order. */
static double @name@_feed(int i, double alpha, double before, double supply, double theta)
{
    double order = @name@_reactions[i].supply_order;
    double stock = before + 0.5 * (supply - before) - alpha;
    double z, late, next;
    if (!(stock > 1e-100) || !(theta > 0.0))
        return alpha;
    z = theta * pow(stock, order - 1.0);
    if (z < 0.01)
        late = 0.5 - z / 12.0 + z * z * z / 720.0;
    else
        late = z > 50.0 ? 1.0 / z : 1.0 / z - 1.0 / expm1(z);
    supply -= late * (supply - before);
    next = supply * @name@_react(i, alpha / supply, theta * pow(supply, order - 1.0));
    return next > alpha ? next : alpha;
}

static void @name@_chain(const double *alpha, double T0, double T1, double dt, double *next)
{
    double before = 1.0, supply = 1.0;
    int i;
    for (i = 0; i < @name@_count; i++) {
        double own = alpha[i];
        supply = next[i] = @name@_feed(i, own, before, supply, @name@_exposure(i, T0, T1, dt));
        before = own;
    }
}

/* Halves an interval until that changes no conversion by more than 1e-9, or until so little supply
 * arrives in it that its timing does not matter. */
static void @name@_refine(double *alpha, double T0, double T1, double dt, int halvings)
{
    double whole[@name@_count], halves[@name@_count];
    double middle = 0.5 * (T0 + T1);
    int i, agree = 1, quiet = 1;
    @name@_chain(alpha, T0, T1, dt, whole);
    @name@_chain(alpha, T0, middle, 0.5 * dt, halves);
    @name@_chain(halves, middle, T1, 0.5 * dt, halves);
    for (i = 1; i < @name@_count; i++) {
        agree = agree && !(fabs(whole[i] - halves[i]) > 1e-9);
        quiet = quiet && !(halves[i - 1] - alpha[i - 1] > 2e-5);
    }
    if (agree || quiet || halvings == 60) {
        for (i = 0; i < @name@_count; i++)
            alpha[i] = halves[i];
        return;
    }
    @name@_refine(alpha, T0, middle, 0.5 * dt, halvings + 1);
    @name@_refine(alpha, middle, T1, 0.5 * dt, halvings + 1);
}

static void @name@_advance(double *alpha, double T0, double rise, double dt, int pieces)
{
    int piece;
    for (piece = 0; piece < pieces; piece++)
        @name@_refine(alpha, T0 + rise * piece, T0 + rise * piece + rise, dt, 0);
}

/* The rate of reaction i. Its derivatives by the conversions go to `row`, which starts at 0. */
static double @name@_row(int i, double T, const @real@ *alpha, double *row)
{
    double order = @name@_reactions[i].supply_order;
    double supply = i > 0 ? alpha[i - 1] : 1.0;
    double growth, rate;
    if (supply < 1e-100)
        return 0.0;
    rate = pow(supply, order) * @name@_rate(i, T, alpha[i] / supply, &growth);
    row[i] = rate * growth / supply;
    if (i > 0)
        row[i - 1] = rate * (order - growth * alpha[i] / supply) / supply;
    return rate;
}
