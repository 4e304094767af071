/* Small dense and banded symmetric systems. Matrices are stored by columns, and only the lower
 * triangle of a symmetric one is read or written. */
#ifndef CF_SOLVE_DENSE_H
#define CF_SOLVE_DENSE_H

#include <stdbool.h>
#include <stddef.h>

/* gram += weight * A'A, for A of `rows` by `columns` whose columns lie `stride` apart. */
void cf_gram_add(double *gram, double weight, const double *matrix, size_t rows, size_t columns,
                 size_t stride);

/* Replaces a matrix by L, where L L' is the matrix. False unless it is positive definite. */
bool cf_cholesky(double *matrix, size_t size);

/* With that factor: solves L L' x = b in place; and L X = B for `count` columns `stride` apart. */
void cf_cholesky_solve(const double *factor, size_t size, double *values);
void cf_cholesky_forward(const double *factor, size_t size, double *columns, size_t count,
                         size_t stride);

double cf_cholesky_log_determinant(const double *factor, size_t size);

/* The diagonal of the matrix's inverse. The factor is overwritten. */
void cf_cholesky_inverse_diagonal(double *factor, size_t size, double *diagonal);

/* Solves a positive definite system with `width` diagonals under the main one, in place. Element
 * (i, j) is at band[j * (width + 1) + i - j], and the band is overwritten. */
bool cf_band_solve(double *band, size_t size, size_t width, double *values);

#endif
