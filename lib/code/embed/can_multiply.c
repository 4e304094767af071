/* Whether a * b stays clear of overflow. */
static int @name@_can_multiply(double a, double b)
{
    return fabs(b) <= @largest@ / (fabs(a) > 1.0 ? fabs(a) : 1.0);
}

