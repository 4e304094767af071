/* Whether pow(a, b) is defined and stays clear of overflow. */
static int @name@_can_raise(double a, double b)
{
    if (a == 0.0)
        return b >= 0.0;
    if (a < 0.0 && b != floor(b))
        return 0;
    return b * log(fabs(a)) <= @logarithm@;
}

