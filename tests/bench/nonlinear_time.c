/* Times nonlinear least squares alone. Reads a list of problems as tests/nonlinear/nist.py
 * describes them, and prints the best time and the sum of squares from each start. */
#include "nonlinear/formula_problem.h"

#include "core/json.h"

#include <math.h>
#include <omp.h>
#include <stdio.h>
#include <string.h>

static cf_status time_start(const json_t *set, size_t which, cf_arena *arena, cf_error *error)
{
    formula_problem f = {0};
    size_t rows = 0, terms = 0;
    double *start = NULL;
    for (size_t k = 0; k < json_array_size(json_object_get(set, "columns")); k++) {
        double *column;
        CF_TRY(cf_json_need_numbers(set, cf_arena_printf(arena, "columns.%zu", k), arena, &column,
                                    &rows, error));
        f.columns[k] = column;
    }
    CF_TRY(
        cf_json_need_numbers(set, which ? "starts.1" : "starts.0", arena, &start, &terms, error));
    CF_TRY(pose_formula(&f, cf_json_string_at(set, "error"), terms, rows, arena, error));
    double best = INFINITY;
    cf_nonlinear_fit fit;
    for (int repeat = 0; repeat < 5; repeat++) {
        double c[MOST_PARAMETERS];
        memcpy(c, start, terms * sizeof *c);
        double began = omp_get_wtime();
        CF_TRY(cf_nonlinear_least_squares(&f.problem, c, &fit, error));
        best = fmin(best, omp_get_wtime() - began);
    }
    printf("%.9g %.17g\n", best, fit.sse);
    return CF_OK;
}

int main(int argc, char **argv)
{
    cf_arena arena = {0};
    cf_error error;
    json_t *sets = cf_json_own(&arena, argc == 2 ? json_load_file(argv[1], 0, NULL) : NULL);
    cf_status status =
        sets ? CF_OK : cf_fail(&error, CF_BAD_INPUT, "usage: nonlinear_time SETS.json");
    for (size_t i = 0; status == CF_OK && i < 2 * json_array_size(sets); i++)
        status = time_start(json_array_get(sets, i / 2), i % 2, &arena, &error);
    if (status != CF_OK)
        fprintf(stderr, "%s\n", error.cause);
    cf_arena_release(&arena);
    return status != CF_OK;
}
