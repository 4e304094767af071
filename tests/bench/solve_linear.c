/* Times the linear solvers alone, for bench_linear.py.
 *
 *     solve_linear FILE ROWS TERMS NORM REPEATS
 *
 * FILE holds doubles: each column in turn, then the target. NORM is a word of --norm, or "lapack"
 * for one call of dgels. Prints the best time, preparation included, and the fit's figures as JSON.
 */
#include "solve/linear.h"

#include <lapacke.h>
#include <math.h>
#include <omp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define SLACK 0.05

static cf_status solve(const cf_linear_problem *problem, const char *norm, cf_arena *arena,
                       cf_linear_fit *fit, cf_error *error)
{
    cf_linear *linear;
    CF_TRY(cf_linear_prepare(problem, arena, &linear, error));
    if (strcmp(norm, "l2") == 0)
        return cf_linear_least_squares(linear, fit, error);
    if (strcmp(norm, "l1") == 0)
        return cf_linear_l1(linear, INFINITY, fit, error);
    CF_TRY(cf_linear_minimax(linear, fit, error));
    if (strcmp(norm, "two-step") == 0)
        return cf_linear_l1(linear, (1 + SLACK) * fit->max, fit, error);
    return CF_OK;
}

/* dgels overwrites its input, so a caller that keeps the data pays for a copy. */
static cf_status solve_with_lapack(const cf_linear_problem *problem, cf_arena *arena,
                                   cf_linear_fit *fit, cf_error *error)
{
    size_t size = problem->rows * problem->terms;
    double *matrix =
        cf_arena_copy(arena, problem->columns[0], size + problem->rows, sizeof *matrix);
    CF_TRY(cf_arena_check(arena, error));
    lapack_int rows = (lapack_int)problem->rows;
    if (LAPACKE_dgels(LAPACK_COL_MAJOR, 'N', rows, (lapack_int)problem->terms, 1, matrix, rows,
                      matrix + size, rows) != 0)
        return cf_fail(error, CF_NO_SOLUTION, "dgels failed");
    *fit = (cf_linear_fit){0};
    for (size_t i = problem->terms; i < problem->rows; i++)
        fit->sse += matrix[size + i] * matrix[size + i];
    return CF_OK;
}

static cf_status load(const char *path, cf_arena *arena, cf_linear_problem *problem,
                      cf_error *error)
{
    size_t count = problem->rows * (problem->terms + 1);
    double *values = CF_NEW(arena, double, count);
    const double **columns = CF_NEW(arena, const double *, problem->terms);
    CF_TRY(cf_arena_check(arena, error));
    FILE *file = fopen(path, "rb");
    size_t got = file ? fread(values, sizeof *values, count, file) : 0;
    if (file)
        fclose(file);
    if (got != count)
        return cf_fail(error, CF_IO_FAILED, "cannot read %zu doubles from %s", count, path);
    for (size_t j = 0; j < problem->terms; j++)
        columns[j] = values + j * problem->rows;
    problem->columns = columns;
    problem->target = values + problem->terms * problem->rows;
    return CF_OK;
}

static cf_status measure(char **words, cf_arena *data, cf_error *error)
{
    cf_linear_problem problem = {.rows = strtoul(words[2], NULL, 10),
                                 .terms = strtoul(words[3], NULL, 10)};
    CF_TRY(load(words[1], data, &problem, error));
    cf_linear_fit fit = {0};
    double best = INFINITY;
    for (size_t repeats = strtoul(words[5], NULL, 10); repeats > 0; repeats--) {
        cf_arena arena = {0};
        double start = omp_get_wtime();
        cf_status status = strcmp(words[4], "lapack") == 0
                               ? solve_with_lapack(&problem, &arena, &fit, error)
                               : solve(&problem, words[4], &arena, &fit, error);
        cf_arena_release(&arena);
        best = fmin(best, omp_get_wtime() - start);
        CF_TRY(status);
    }
    printf("{\"seconds\": %.6g, \"max\": %.17g, \"mean\": %.17g, \"sse\": %.17g, \"gap\": %.2g}\n",
           best, fit.max, fit.mean, fit.sse, isnan(fit.gap) ? 0 : fit.gap);
    return CF_OK;
}

int main(int count, char **words)
{
    if (count != 6) {
        fputs("usage: solve_linear FILE ROWS TERMS NORM REPEATS\n", stderr);
        return 2;
    }
    cf_arena data = {0};
    cf_error error;
    cf_status status = measure(words, &data, &error);
    if (status != CF_OK)
        fprintf(stderr, "%s\n", error.cause);
    cf_arena_release(&data);
    return status != CF_OK;
}
