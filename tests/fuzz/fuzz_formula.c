/* Any text is either refused or is a formula that prints, differentiates, evaluates and emits. */
#include "emit/emit.h"
#include "model/formula_model.h"

#include <math.h>
#include <stdint.h>
#include <stdlib.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

enum { MOST_NAMES = 6, LONGEST_TO_EMIT = 120 };

static void require(bool condition)
{
    if (!condition)
        abort();
}

static void evaluate(cf_arena *arena, cf_pool *pool, const cf_expr *expr)
{
    static const double values[MOST_NAMES] = {1.5, 0, -2, 3e5, NAN, 0.25};
    const char **names;
    size_t count = cf_expr_names(expr, arena, &names);
    const cf_expr *outputs[] = {expr, cf_expr_derive(pool, expr, count > 0 ? names[0] : "x")};
    const cf_program *program;
    cf_error error;
    if (count > MOST_NAMES ||
        cf_program_compile(arena, outputs, 2, names, count, &program, &error) != CF_OK)
        return;
    cf_operand operands[MOST_NAMES];
    for (size_t i = 0; i < MOST_NAMES; i++)
        operands[i] = (cf_operand){i % 2 == 0 ? &values[i] : NULL, values[i]};
    double results[2];
    require(cf_program_run(program, operands, 1, (double *[]){results, results + 1}, &error) ==
            CF_OK);
    double alone = cf_expr_value(expr, names, values, count);
    require(isnan(alone) ? isnan(results[0]) : alone == results[0]);
    require((cf_expr_explain(arena, expr, names, values, count) == NULL) == (isfinite(alone) != 0));
}

static void exercise(cf_arena *arena, cf_pool *pool, const cf_expr *expr)
{
    const cf_expr *again;
    cf_error error;
    /* Printing adds brackets, which can take a formula at the limit of nesting past it. */
    if (cf_expr_parse(pool, cf_expr_text(arena, expr, 0), CF_PARSE_TEXT | CF_PARSE_DERIV, "",
                      &again, &error) == CF_OK)
        require(again == expr);
    else
        require(expr->height > 100);
    evaluate(arena, pool, expr->height < 12 ? cf_expr_expand_derivs(pool, expr) : expr);
}

static void emit(cf_arena *arena, const char *text, size_t variant)
{
    static const char *const variants[][4] = {{"self-test", "target=python,fortran", NULL},
                                              {"float", "target=comsol", NULL},
                                              {"blend=5%", "si", "target=modelica", NULL}};
    const cf_option *const tables[] = {cf_emit_method.options, NULL};
    cf_args args = {0};
    cf_error error;
    cf_model *model;
    json_t *json;
    require(cf_args_parse(&args, arena, tables, variants[variant % CF_COUNT(variants)], &error) ==
            CF_OK);
    if (cf_formula_json(text, arena, &json, &error) != CF_OK ||
        cf_model_from_json(json, NULL, &model, &error) != CF_OK)
        return;
    const cf_model *models[] = {cf_model_own(arena, model)};
    cf_job job = {.args = &args, .models = models, .model_count = 1};
    cf_result *result;
    cf_status status = cf_method_run(&cf_emit_method, &job, false, &result, &error);
    require(status == CF_OK || status == CF_BAD_INPUT);
    cf_result_free(result);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    cf_arena arena = {0};
    cf_pool *pool = cf_pool_new(&arena);
    const char *text = cf_arena_slice(&arena, (const char *)data, size);
    const cf_expr *expr;
    cf_equation equation;
    cf_error error;
    if (cf_expr_parse(pool, text, CF_PARSE_TEXT | CF_PARSE_DERIV, "", &expr, &error) == CF_OK)
        exercise(&arena, pool, expr);
    if (size <= LONGEST_TO_EMIT && cf_equation_parse(pool, text, 0, "", &equation, &error) == CF_OK)
        emit(&arena, text, size);
    cf_arena_release(&arena);
    return 0;
}
