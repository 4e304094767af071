
/* Independent reactions: each needs only its own reduced time. */
static void @name@_advance(double *alpha, double T0, double rise, double dt, int pieces)
{
    int i, piece;
    for (i = 0; i < @name@_count; i++) {
        double theta = 0.0;
        for (piece = 0; piece < pieces; piece++)
            theta += @name@_exposure(i, T0 + rise * piece, T0 + rise * piece + rise, dt);
        alpha[i] = @name@_react(i, alpha[i], theta);
    }
}

/* The rate of reaction i. Its derivatives by the conversions go to `row`, which starts at 0. */
static double @name@_row(int i, double T, const @real@ *alpha, double *row)
{
    double growth;
    double rate = @name@_rate(i, T, alpha[i], &growth);
    row[i] = rate * growth;
    return rate;
}
