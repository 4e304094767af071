/* A nonlinear problem written as a formula, for the solver's tests and its benchmark. */
#ifndef TESTS_FORMULA_PROBLEM_H
#define TESTS_FORMULA_PROBLEM_H

#include "formula/formula.h"
#include "solve/nonlinear.h"

enum { MOST_PARAMETERS = 9, MOST_COLUMNS = 3 };

typedef struct formula_problem {
    cf_nonlinear_problem problem;
    const cf_program *value;
    const cf_program *value_and_slopes;
    const double *columns[MOST_COLUMNS];
} formula_problem;

static inline cf_status evaluate_formula(const void *context, const double *c, double *values,
                                         double *jacobian, cf_error *error)
{
    const formula_problem *f = context;
    size_t count = f->problem.rows + f->problem.constraint_count;
    cf_operand operands[MOST_COLUMNS + MOST_PARAMETERS] = {{0}};
    double *outputs[1 + MOST_PARAMETERS] = {values};
    for (size_t k = 0; k < MOST_COLUMNS; k++)
        operands[k].column = f->columns[k];
    for (size_t j = 0; j < f->problem.parameters; j++) {
        operands[MOST_COLUMNS + j].scalar = c[j];
        outputs[1 + j] = jacobian ? jacobian + j * count : NULL;
    }
    return cf_program_run(jacobian ? f->value_and_slopes : f->value, operands, count, outputs,
                          error);
}

/* `text` gives a row's error from the columns y, x and z and the parameters b1, b2, ... */
static inline cf_status pose_formula(formula_problem *f, const char *text, size_t parameters,
                                     size_t rows, cf_arena *arena, cf_error *error)
{
    static const char *const names[] = {"y",  "x",  "z",  "b1", "b2", "b3",
                                        "b4", "b5", "b6", "b7", "b8", "b9"};
    cf_pool *pool = cf_pool_new(arena);
    const cf_expr *outputs[1 + MOST_PARAMETERS];
    CF_TRY(cf_expr_parse(pool, text, 0, "test", &outputs[0], error));
    for (size_t j = 0; j < parameters; j++)
        outputs[1 + j] = cf_expr_derive(pool, outputs[0], names[MOST_COLUMNS + j]);
    f->problem = (cf_nonlinear_problem){
        .rows = rows, .parameters = parameters, .evaluate = evaluate_formula, .context = f};
    CF_TRY(cf_program_compile(arena, outputs, 1, names, CF_COUNT(names), &f->value, error));
    return cf_program_compile(arena, outputs, 1 + parameters, names, CF_COUNT(names),
                              &f->value_and_slopes, error);
}

#endif
