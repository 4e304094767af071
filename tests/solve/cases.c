#include "solve/cases.h"

static double *filled(cf_arena *arena, size_t count, double value)
{
    double *values = CF_NEW(arena, double, count);
    assert_non_null(values);
    for (size_t k = 0; k < count; k++)
        values[k] = value;
    return values;
}

linear_case *new_case(size_t rows, size_t terms, size_t constraints)
{
    linear_case *test = calloc(1, sizeof *test);
    assert_non_null(test);
    cf_arena *arena = &test->arena;
    test->columns = CF_NEW(arena, double *, terms);
    for (size_t j = 0; j < terms; j++)
        test->columns[j] = filled(arena, rows, 0);
    test->target = filled(arena, rows, 0);
    test->scale = filled(arena, rows, 1);
    test->weight = filled(arena, rows, 1);
    test->lower = filled(arena, terms, -INFINITY);
    test->upper = filled(arena, terms, INFINITY);
    test->matrix = filled(arena, constraints * terms, 0);
    test->least = filled(arena, constraints, -INFINITY);
    test->most = filled(arena, constraints, INFINITY);
    test->problem =
        (cf_linear_problem){.rows = rows,
                            .terms = terms,
                            .columns = (const double *const *)test->columns,
                            .target = test->target,
                            .scale = test->scale,
                            .weight = test->weight,
                            .lower = test->lower,
                            .upper = test->upper,
                            .constraints = {constraints, test->matrix, test->least, test->most}};
    return test;
}

void free_case(linear_case *test)
{
    cf_arena_release(&test->arena);
    free(test);
}

double random_whole(uint64_t *seed, int low, int high)
{
    return floor(random_uniform(seed, low, high + 1));
}

linear_case *shuffled_case(const linear_case *test, double factor, uint64_t *seed)
{
    size_t rows = test->problem.rows, terms = test->problem.terms;
    size_t constraints = test->problem.constraints.count;
    linear_case *copy = new_case(rows, terms, constraints);
    size_t *order = CF_NEW(&copy->arena, size_t, rows);
    for (size_t i = 0; i < rows; i++) {
        size_t other = (size_t)random_whole(seed, 0, (int)i);
        order[i] = order[other];
        order[other] = i;
    }
    for (size_t i = 0; i < rows; i++) {
        for (size_t j = 0; j < terms; j++)
            copy->columns[j][i] = test->columns[j][order[i]];
        copy->target[i] = factor * test->target[order[i]];
        copy->scale[i] = test->scale[order[i]];
        copy->weight[i] = test->weight[order[i]];
    }
    for (size_t j = 0; j < terms; j++) {
        copy->lower[j] = factor * test->lower[j];
        copy->upper[j] = factor * test->upper[j];
    }
    memcpy(copy->matrix, test->matrix, constraints * terms * sizeof *copy->matrix);
    for (size_t k = 0; k < constraints; k++) {
        copy->least[k] = factor * test->least[k];
        copy->most[k] = factor * test->most[k];
    }
    return copy;
}

cf_status try_case(linear_case *test, cf_norm norm, double cap, cf_linear_fit *fit, cf_error *error)
{
    cf_linear *linear;
    CF_TRY(cf_linear_prepare(&test->problem, &test->arena, &linear, error));
    if (norm == CF_L2)
        return cf_linear_least_squares(linear, fit, error);
    if (norm == CF_L1)
        return cf_linear_l1(linear, cap, fit, error);
    CF_TRY(cf_linear_minimax(linear, fit, error));
    return norm == CF_MINIMAX ? CF_OK : cf_linear_l1(linear, cap * fit->max, fit, error);
}

cf_linear_fit solve_case(linear_case *test, cf_norm norm, double cap)
{
    cf_linear_fit fit = {0};
    cf_error error;
    assert_ok(try_case(test, norm, cap, &fit, &error), &error);
    return fit;
}

static bool within(double value, double low, double high)
{
    return value >= low - 1e-9 && value <= high + 1e-9;
}

double objective_of(const linear_case *test, cf_norm norm, double cap, const double *c)
{
    size_t terms = test->problem.terms, constraints = test->problem.constraints.count;
    bool feasible = true;
    for (size_t j = 0; j < terms; j++)
        feasible &= within(c[j], test->lower[j], test->upper[j]);
    for (size_t k = 0; k < constraints; k++) {
        double value = 0;
        for (size_t j = 0; j < terms; j++)
            value += test->matrix[j * constraints + k] * c[j];
        feasible &= within(value, test->least[k], test->most[k]);
    }
    double largest = 0, sum = 0, squares = 0, weight = 0;
    for (size_t i = 0; i < test->problem.rows; i++) {
        double error = -test->target[i];
        for (size_t j = 0; j < terms; j++)
            error += test->columns[j][i] * c[j];
        error = fabs(error) * test->scale[i];
        largest = fmax(largest, error);
        sum += test->weight[i] * error;
        squares += test->weight[i] * error * error;
        weight += test->weight[i];
    }
    if (!feasible || !within(largest, 0, cap))
        return INFINITY;
    return norm == CF_MINIMAX ? largest : norm == CF_L2 ? squares : sum / weight;
}

double *numbers_in(const char *path, size_t width, cf_arena *arena, size_t *rows)
{
    const char *line = file_text(path);
    assert_non_null(line);
    double *values = NULL;
    for (*rows = 0; *line; line += strspn(line, "\n")) {
        const char *end = line + strcspn(line, "\n");
        values = cf_arena_grow(arena, values, *rows, width * sizeof *values);
        size_t found = 0;
        for (char *next; found < width; found++, line = next + strspn(next, ",")) {
            values[*rows * width + found] = strtod(line, &next);
            if (next == line || next > end)
                break;
        }
        *rows += found == width;
        line = end;
    }
    return values;
}
