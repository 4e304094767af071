
/* Competing paths: the reactant sees the sum of their rate constants, and what it loses goes to
 * them in proportion. */
static void @name@_advance(double *alpha, double T0, double rise, double dt, int pieces)
{
    int i, piece;
    for (piece = 0; piece < pieces; piece++) {
        double theta[@name@_count];
        double total = 0.0, converted = 0.0, change;
        for (i = 0; i < @name@_count; i++) {
            theta[i] = @name@_exposure(i, T0 + rise * piece, T0 + rise * piece + rise, dt);
            total += theta[i];
            converted += alpha[i];
        }
        change = @name@_react(0, converted, total) - converted;
        for (i = 0; i < @name@_count && change > 0.0 && total > 0.0; i++) {
            alpha[i] += change * (theta[i] / total);
            if (alpha[i] > 1.0)
                alpha[i] = 1.0;
        }
    }
}

/* The rate of path i. Its derivatives by the conversions go to `row`. */
static double @name@_row(int i, double T, const @real@ *alpha, double *row)
{
    double converted = 0.0, growth, rate;
    int j;
    for (j = 0; j < @name@_count; j++)
        converted += alpha[j];
    rate = @name@_rate(i, T, converted, &growth);
    for (j = 0; j < @name@_count; j++)
        row[j] = rate * growth;
    return rate;
}
