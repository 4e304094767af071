#include "solve/vector.h"

enum { LANES = 8, STRIDE = 4 * LANES };

static inline void add_lanes(double *restrict sums, const double *a, const double *b)
{
#pragma omp simd
    for (size_t lane = 0; lane < LANES; lane++)
        sums[lane] += a[lane] * b[lane];
}

/* Four sets of sums, so that no addition waits for the one before it. */
CF_VECTORISED static double long_dot(const double *a, const double *b, size_t count)
{
    double first[LANES] = {0}, second[LANES] = {0}, third[LANES] = {0}, fourth[LANES] = {0};
    size_t i = 0;
    for (; i + STRIDE <= count; i += STRIDE) {
        add_lanes(first, a + i, b + i);
        add_lanes(second, a + i + 8, b + i + 8);
        add_lanes(third, a + i + 16, b + i + 16);
        add_lanes(fourth, a + i + 24, b + i + 24);
    }
    for (; i + LANES <= count; i += LANES)
        add_lanes(first, a + i, b + i);
    double all[LANES];
#pragma omp simd
    for (size_t lane = 0; lane < LANES; lane++)
        all[lane] = (first[lane] + second[lane]) + (third[lane] + fourth[lane]);
    double sum = ((all[0] + all[4]) + (all[2] + all[6])) + ((all[1] + all[5]) + (all[3] + all[7]));
    for (; i < count; i++)
        sum += a[i] * b[i];
    return sum;
}

double cf_dot(const double *a, const double *b, size_t count)
{
    if (count >= STRIDE / 2)
        return long_dot(a, b, count);
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += a[i] * b[i];
    return sum;
}

CF_VECTORISED static double long_sum(const double *values, size_t count)
{
    double lanes[LANES] = {0}, sum = 0;
    size_t i = 0;
    for (; i + STRIDE / 2 <= count; i += STRIDE / 2)
#pragma omp simd
        for (size_t lane = 0; lane < LANES; lane++)
            lanes[lane] += values[i + lane] + values[i + LANES + lane];
    for (size_t lane = 0; lane < LANES; lane++)
        sum += lanes[lane];
    for (; i < count; i++)
        sum += values[i];
    return sum;
}

double cf_sum(const double *values, size_t count)
{
    return long_sum(values, count);
}

CF_VECTORISED static void long_add(double *sum, double factor, const double *values, size_t count)
{
#pragma omp simd
    for (size_t i = 0; i < count; i++)
        sum[i] += factor * values[i];
}

void cf_add_multiple(double *sum, double factor, const double *values, size_t count)
{
    if (count >= STRIDE / 2) {
        long_add(sum, factor, values, count);
        return;
    }
    for (size_t i = 0; i < count; i++)
        sum[i] += factor * values[i];
}

CF_VECTORISED static void long_multiply(double *out, const double *a, const double *b,
                                        double factor, size_t count)
{
#pragma omp simd
    for (size_t i = 0; i < count; i++)
        out[i] = a[i] * b[i] * factor;
}

void cf_multiply(double *out, const double *a, const double *b, double factor, size_t count)
{
    long_multiply(out, a, b, factor, count);
}

static inline void raise_lanes(double *restrict largest, const double *values)
{
#pragma omp simd
    for (size_t lane = 0; lane < LANES; lane++)
        largest[lane] = cf_larger(fabs(values[lane]), largest[lane]);
}

/* `count` is a multiple of STRIDE. */
CF_VECTORISED static double long_largest(const double *values, size_t count)
{
    double first[LANES] = {0}, second[LANES] = {0};
    for (size_t i = 0; i < count; i += STRIDE / 2) {
        raise_lanes(first, values + i);
        raise_lanes(second, values + i + LANES);
    }
    raise_lanes(first, second);
    double largest = 0;
    for (size_t lane = 0; lane < LANES; lane++)
        largest = cf_larger(first[lane], largest);
    return largest;
}

double cf_largest(const double *values, size_t count)
{
    size_t whole = count - count % STRIDE;
    double largest = whole ? long_largest(values, whole) : 0;
    for (size_t i = whole; i < count; i++)
        largest = cf_larger(fabs(values[i]), largest);
    return largest;
}

double cf_length(const double *values, size_t count)
{
    double squares = cf_dot(values, values, count);
    if (squares > 1e-280 && squares < 1e280)
        return sqrt(squares);
    double largest = cf_largest(values, count);
    if (largest == 0 || isnan(squares))
        return squares;
    squares = 0;
    for (size_t i = 0; i < count; i++)
        squares += (values[i] / largest) * (values[i] / largest);
    return largest * sqrt(squares);
}
