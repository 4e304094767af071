/* A quantity with its derivatives by pressure and by temperature. */
typedef struct water_dual {
    double value;
    double by_p;
    double by_T;
} water_dual;

static water_dual water_make(double value, double by_p, double by_T)
{
    water_dual result;
    result.value = value;
    result.by_p = by_p;
    result.by_T = by_T;
    return result;
}

static water_dual water_constant(double value)
{
    return water_make(value, 0.0, 0.0);
}

/* f(x), given the value and the slope of f at x. */
static water_dual water_chain(water_dual x, double value, double slope)
{
    return water_make(value, slope * x.by_p, slope * x.by_T);
}

static water_dual water_scale(double factor, water_dual x)
{
    return water_chain(x, factor * x.value, factor);
}

static water_dual water_shift(water_dual x, double offset)
{
    return water_make(x.value + offset, x.by_p, x.by_T);
}

static water_dual water_add(water_dual a, water_dual b)
{
    return water_make(a.value + b.value, a.by_p + b.by_p, a.by_T + b.by_T);
}

static water_dual water_subtract(water_dual a, water_dual b)
{
    return water_make(a.value - b.value, a.by_p - b.by_p, a.by_T - b.by_T);
}

static water_dual water_multiply(water_dual a, water_dual b)
{
    return water_make(a.value * b.value, a.by_p * b.value + a.value * b.by_p,
                      a.by_T * b.value + a.value * b.by_T);
}

static water_dual water_divide(water_dual a, water_dual b)
{
    double ratio = a.value / b.value;
    return water_make(ratio, (a.by_p - ratio * b.by_p) / b.value,
                      (a.by_T - ratio * b.by_T) / b.value);
}

static water_dual water_over(double numerator, water_dual x)
{
    return water_divide(water_constant(numerator), x);
}

static water_dual water_square(water_dual x)
{
    return water_multiply(x, x);
}

static water_dual water_sqrt(water_dual x)
{
    double root = sqrt(x.value);
    return water_chain(x, root, 0.5 / root);
}

static water_dual water_exp(water_dual x)
{
    double value = exp(x.value);
    return water_chain(x, value, value);
}

/* For x > 0. */
static water_dual water_pow(water_dual x, double exponent)
{
    double value = pow(x.value, exponent);
    return water_chain(x, value, exponent * value / x.value);
}

/* The coefficients start with the constant. */
static water_dual water_polynomial(const double *coefficients, int count, water_dual x)
{
    double value = 0.0;
    double slope = 0.0;
    while (count-- > 0) {
        slope = slope * x.value + value;
        value = value * x.value + coefficients[count];
    }
    return water_chain(x, value, slope);
}

/* Equality is the only comparison that raises no exception for NaN, so it goes first. */
static int water_between(double value, double low, double high)
{
    volatile double copy = value;
    if (copy != value)
        return 0;
    return copy >= low && copy <= high;
}
