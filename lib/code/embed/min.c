/* The smaller number, or NaN if either is NaN. */
static @real@ @name@_min(@real@ a, @real@ b)
{
    return a < b || a != a ? a : b;
}

