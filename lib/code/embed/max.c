/* The larger number, or NaN if either is NaN. */
static @real@ @name@_max(@real@ a, @real@ b)
{
    return a > b || a != a ? a : b;
}

