/* Whether a / b is defined and stays clear of overflow. */
static int @name@_can_divide(double a, double b)
{
    return b != 0.0 && fabs(a) <= @largest@ * (fabs(b) < 1.0 ? fabs(b) : 1.0);
}

