/* Orthonormal basis filters: the states of a chain of all-pass sections. One real pole repeated
 * gives the Laguerre functions, one complex pair the Kautz functions, and poles at zero plain lags.
 * State k at a sample depends on earlier samples of the drive only. */
#ifndef CF_DYNAMICS_BASIS_H
#define CF_DYNAMICS_BASIS_H

#include <stdbool.h>
#include <stddef.h>

enum { CF_MAX_BASIS = 48 };

/* Of order 1, k[0] is the pole. Of order 2, k holds the reflection coefficients of the denominator
 * z^2 - k[0] (1 + k[1]) z + k[1]. Any k inside (-1, 1) is stable. */
typedef struct cf_section {
    size_t order;
    double k[2];
} cf_section;

typedef struct cf_basis {
    cf_section sections[CF_MAX_BASIS];
    size_t section_count;
    size_t size; /* the number of states */
} cf_basis;

/* The chain as x+ = A x + b v, with rest = (I - A)^-1. Matrices are size by size, row by row. */
typedef struct cf_chain {
    size_t size;
    double a[CF_MAX_BASIS * CF_MAX_BASIS];
    double b[CF_MAX_BASIS];
    double rest[CF_MAX_BASIS * CF_MAX_BASIS];
} cf_chain;

/* Sections from a time constant, and from a natural frequency in radians, both per sample. */
cf_section cf_section_lag(double time_constant);
cf_section cf_section_oscillator(double frequency, double damping);

/* The time constant of the slower pole in samples; the period of a complex pair, or else 0. */
double cf_section_time_constant(const cf_section *section);
double cf_section_period(const cf_section *section);

/* False, leaving the basis as it was, when there is no room. */
bool cf_basis_add(cf_basis *basis, cf_section section);

/* The sections of `cycle` over and over, until there are at least `size` states. */
cf_basis cf_basis_repeat(const cf_basis *cycle, size_t size);

double cf_basis_time_constant(const cf_basis *basis);

/* Sets the states to where a constant drive leaves them. */
void cf_basis_settle(const cf_basis *basis, double drive, double *states);

/* Runs the sections that hold the first `count` states over `length` samples. State k goes to
 * signals + k * stride, and there must be room for one more where `count` splits a pair. The drive
 * is overwritten. */
void cf_basis_filter(const cf_basis *basis, size_t count, double *states, double *drive,
                     size_t length, double *signals, size_t stride);

void cf_basis_chain(const cf_basis *basis, cf_chain *chain);

#endif
