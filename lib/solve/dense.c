#include "solve/dense.h"

#include <cblas.h>
#include <lapacke.h>
#include <math.h>

void cf_gram_add(double *gram, double weight, const double *matrix, size_t rows, size_t columns,
                 size_t stride)
{
    if (rows == 0 || columns == 0)
        return;
    cblas_dsyrk(CblasColMajor, CblasLower, CblasTrans, (int)columns, (int)rows, weight, matrix,
                (int)stride, 1, gram, (int)columns);
}

bool cf_cholesky(double *matrix, size_t size)
{
    if (size == 0)
        return true;
    if (LAPACKE_dpotrf_work(LAPACK_COL_MAJOR, 'L', (int)size, matrix, (int)size) != 0)
        return false;
    /* OpenBLAS lets a NaN through, and it always reaches the diagonal. */
    for (size_t i = 0; i < size; i++)
        if (!isfinite(matrix[i * size + i]))
            return false;
    return true;
}

void cf_cholesky_solve(const double *factor, size_t size, double *values)
{
    if (size == 0)
        return;
    const int order = (int)size;
    cblas_dtrsv(CblasColMajor, CblasLower, CblasNoTrans, CblasNonUnit, order, factor, order, values,
                1);
    cblas_dtrsv(CblasColMajor, CblasLower, CblasTrans, CblasNonUnit, order, factor, order, values,
                1);
}

void cf_cholesky_forward(const double *factor, size_t size, double *columns, size_t count,
                         size_t stride)
{
    if (size == 0 || count == 0)
        return;
    cblas_dtrsm(CblasColMajor, CblasLeft, CblasLower, CblasNoTrans, CblasNonUnit, (int)size,
                (int)count, 1, factor, (int)size, columns, (int)stride);
}

double cf_cholesky_log_determinant(const double *factor, size_t size)
{
    double sum = 0;
    for (size_t i = 0; i < size; i++)
        sum += log(factor[i * size + i]);
    return 2 * sum;
}

void cf_cholesky_inverse_diagonal(double *factor, size_t size, double *diagonal)
{
    if (size == 0)
        return;
    LAPACKE_dtrtri_work(LAPACK_COL_MAJOR, 'L', 'N', (int)size, factor, (int)size);
    for (size_t column = 0; column < size; column++) {
        const double *below = factor + column * size + column;
        diagonal[column] = cblas_ddot((int)(size - column), below, 1, below, 1);
    }
}

bool cf_band_solve(double *band, size_t size, size_t width, double *values)
{
    return size == 0 || LAPACKE_dpbsv_work(LAPACK_COL_MAJOR, 'L', (int)size, (int)width, 1, band,
                                           (int)width + 1, values, (int)size) == 0;
}
