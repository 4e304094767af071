/* Loops over short runs of doubles. The processor's vector instructions are chosen at run time, and
 * every sum has a fixed order, so the results are the same on each. */
#ifndef CF_SOLVE_VECTOR_H
#define CF_SOLVE_VECTOR_H

#include <math.h>
#include <stddef.h>

#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define CF_VECTORISED __attribute__((target_clones("avx512f", "fma", "default")))
#else
#define CF_VECTORISED
#endif

double cf_dot(const double *a, const double *b, size_t count);
double cf_sum(const double *values, size_t count);
/* sum += factor * values */
void cf_add_multiple(double *sum, double factor, const double *values, size_t count);
/* out = a * b * factor; `out` may be `a`. */
void cf_multiply(double *out, const double *a, const double *b, double factor, size_t count);
/* The largest magnitude; NaN is passed over. */
double cf_largest(const double *values, size_t count);
/* The Euclidean length, without overflow or underflow. */
double cf_length(const double *values, size_t count);

/* Adds a * b to the unevaluated sum high + low, which keeps twice the working precision. */
static inline void cf_add_product(double *high, double *low, double a, double b)
{
    double product = a * b;
    double sum = *high + product;
    double taken = sum - *high;
    *low += ((*high - (sum - taken)) + (product - taken)) + fma(a, b, -product);
    *high = sum;
}

/* Adds `count` such sums, stored as their high parts and then their low parts. */
static inline void cf_add_lanes(double *high, double *low, const double *lanes, size_t count)
{
    for (size_t lane = 0; lane < count; lane++) {
        double sum = *high + lanes[lane];
        double taken = sum - *high;
        *low += ((*high - (sum - taken)) + (lanes[lane] - taken)) + lanes[count + lane];
        *high = sum;
    }
}

/* Unlike fmax and fmin, these are single instructions. */
static inline double cf_larger(double a, double b)
{
    return a > b ? a : b;
}

static inline double cf_smaller(double a, double b)
{
    return a < b ? a : b;
}

static inline double cf_clamp(double value, double low, double high)
{
    return cf_smaller(cf_larger(value, low), high);
}

static inline size_t cf_fewer(size_t a, size_t b)
{
    return a < b ? a : b;
}

#endif
