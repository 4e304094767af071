#include "fit/problem.h"

#include <math.h>
#include <string.h>

static const char *const *parameter_names(const cf_fit_problem *problem)
{
    return problem->names + problem->variable_count;
}

static void mark_parameters(const cf_fit_problem *problem, const cf_expr *expr, bool *marks)
{
    cf_arena work = {0};
    const char **names = NULL;
    size_t count = cf_expr_names(expr, &work, &names);
    for (size_t i = 0; i < count; i++) {
        size_t j = cf_fit_name_index(parameter_names(problem), problem->parameter_count, names[i]);
        if (j < problem->parameter_count)
            marks[j] = true;
    }
    problem->relation.arena->failed |= work.failed;
    cf_arena_release(&work);
}

static void find_switches(const cf_fit_problem *problem, cf_fit_form *form)
{
    const cf_expr **nodes = NULL;
    size_t count = cf_expr_nodes(form->exprs, form->count, problem->relation.arena, &nodes);
    for (size_t i = 0; i < count; i++) {
        cf_op op = nodes[i]->op;
        if (op == CF_OP_IF)
            mark_parameters(problem, nodes[i]->args[0], form->switches);
        else if (cf_op_is_comparison(op) || op == CF_OP_AND || op == CF_OP_OR || op == CF_OP_NOT)
            mark_parameters(problem, nodes[i], form->switches);
    }
}

cf_status cf_fit_form_build(const cf_fit_problem *problem, const cf_expr *const *exprs,
                            size_t count, const bool *logged, cf_fit_form *form, cf_error *error)
{
    cf_arena *arena = problem->relation.arena;
    cf_pool *pool = problem->relation.pool;
    size_t parameters = problem->parameter_count;
    bool on_rows = form == &problem->plain || form == &problem->logarithm;
    const cf_expr **compiled = CF_NEW(arena, const cf_expr *, count *(parameters + 1));
    const double *zeros = CF_NEW(arena, double, parameters);
    *form = (cf_fit_form){
        .count = count,
        .exprs = CF_NEW(arena, const cf_expr *, count *(parameters + 1)),
        .logged = logged ? logged : CF_NEW(arena, bool, parameters),
        .used = CF_NEW(arena, bool, parameters),
        .switches = CF_NEW(arena, bool, parameters),
        .coupled = CF_NEW(arena, bool, parameters *parameters),
        .vanishes = true,
    };
    CF_TRY(cf_arena_check(arena, error));
    form->slopes = form->exprs + count;

    for (size_t k = 0; k < count; k++) {
        form->exprs[k] = exprs[k];
        mark_parameters(problem, exprs[k], form->used);
        for (size_t j = 0; j < parameters; j++) {
            const cf_expr *slope = cf_expr_derive(pool, exprs[k], parameter_names(problem)[j]);
            form->slopes[k * parameters + j] = slope;
            mark_parameters(problem, slope, form->coupled + j * parameters);
        }
        const cf_expr *rest =
            cf_expr_substitute_numbers(pool, exprs[k], parameter_names(problem), zeros, parameters);
        form->vanishes &= cf_expr_is(cf_expr_simplify(pool, rest), 0);
    }
    find_switches(problem, form);
    CF_TRY(cf_arena_check(arena, error));

    size_t names = problem->variable_count + parameters;
    size_t outputs = count * (parameters + 1);
    for (size_t i = 0; i < outputs; i++)
        compiled[i] = on_rows ? cf_fit_cheapened(problem, form->exprs[i]) : form->exprs[i];
    CF_TRY(cf_program_compile(arena, compiled, count, problem->names, names, &form->values, error));
    return cf_program_compile(arena, compiled, outputs, problem->names, names,
                              &form->values_and_slopes, error);
}

bool cf_fit_form_is_linear(const cf_fit_problem *problem, const cf_fit_form *form,
                           const cf_fit_subset *subset)
{
    for (size_t i = 0; form->count > 0 && i < subset->count; i++) {
        size_t j = problem->owner[subset->unknowns[i]];
        if (form->switches[j])
            return false;
        for (size_t other = 0; other < subset->count; other++) {
            size_t k = problem->owner[subset->unknowns[other]];
            if (form->coupled[j * problem->parameter_count + k])
                return false;
        }
    }
    return form->count > 0;
}

double cf_fit_to_form(const cf_fit_problem *problem, const cf_fit_form *form, size_t unknown,
                      double value)
{
    if (!form->logged[problem->owner[unknown]])
        return value;
    return value <= 0 ? -INFINITY : log(value);
}

double cf_fit_from_form(const cf_fit_problem *problem, const cf_fit_form *form, size_t unknown,
                        double value)
{
    return form->logged[problem->owner[unknown]] ? exp(value) : value;
}

static cf_operand *bind_operands(const cf_fit_problem *problem, const cf_fit_sample *sample,
                                 const double *unknowns, cf_arena *work)
{
    size_t variables = problem->variable_count;
    cf_operand *operands = CF_NEW(work, cf_operand, variables + problem->parameter_count);
    if (!operands)
        return NULL;
    for (size_t v = 0; v < variables; v++)
        operands[v].column = sample->variables[v];
    for (size_t j = 0; unknowns && j < problem->parameter_count; j++) {
        const double *own = unknowns + problem->parameters[j].first;
        operands[variables + j].scalar = own[0];
        if (!problem->parameters[j].per_source)
            continue;
        double *column = CF_NEW(work, double, sample->rows);
        if (!column)
            return NULL;
        for (size_t row = 0; row < sample->rows; row++)
            column[row] = own[sample->source[row]];
        operands[variables + j].column = column;
    }
    return operands;
}

cf_status cf_fit_run(const cf_fit_problem *problem, const cf_program *program,
                     const cf_fit_sample *sample, const double *unknowns, double *const *outputs,
                     cf_error *error)
{
    cf_arena work = {0};
    const cf_operand *operands = bind_operands(problem, sample, unknowns, &work);
    cf_status status = operands ? cf_program_run(program, operands, sample->rows, outputs, error)
                                : cf_no_memory(error);
    cf_arena_release(&work);
    return status;
}

/* Points the program's outputs at their places. The slope by a per-source parameter goes to a
 * column of its own first. */
static double **route_outputs(const cf_fit_problem *problem, const cf_fit_form *form, size_t rows,
                              cf_fit_output output, cf_arena *work)
{
    size_t parameters = problem->parameter_count;
    double **outputs = CF_NEW(work, double *, form->count *(parameters + 1));
    for (size_t k = 0; outputs && k < form->count; k++) {
        outputs[k] = output.values ? output.values + k * rows : NULL;
        for (size_t i = 0; output.slopes && i < output.subset->count; i++) {
            size_t j = problem->owner[output.subset->unknowns[i]];
            double **slope = &outputs[form->count + k * parameters + j];
            if (!problem->parameters[j].per_source)
                *slope = output.slopes + i * output.stride + k * rows;
            else if (!*slope)
                *slope = CF_NEW(work, double, rows);
        }
    }
    return work->failed ? NULL : outputs;
}

static void share_among_sources(const cf_fit_problem *problem, const cf_fit_form *form,
                                const cf_fit_sample *sample, double *const *outputs,
                                cf_fit_output output)
{
    for (size_t i = 0; i < output.subset->count; i++) {
        size_t j = problem->owner[output.subset->unknowns[i]];
        size_t source = output.subset->unknowns[i] - problem->parameters[j].first;
        for (size_t k = 0; problem->parameters[j].per_source && k < form->count; k++) {
            const double *whole = outputs[form->count + k * problem->parameter_count + j];
            double *own = output.slopes + i * output.stride + k * sample->rows;
            for (size_t row = 0; row < sample->rows; row++)
                own[row] = sample->source[row] == source ? whole[row] : 0;
        }
    }
}

cf_status cf_fit_evaluate(const cf_fit_problem *problem, const cf_fit_form *form,
                          const cf_fit_sample *sample, const double *unknowns, cf_fit_output output,
                          cf_error *error)
{
    cf_arena work = {0};
    double *const *outputs = route_outputs(problem, form, sample->rows, output, &work);
    const cf_program *program = output.slopes ? form->values_and_slopes : form->values;
    cf_status status = outputs ? cf_fit_run(problem, program, sample, unknowns, outputs, error)
                               : cf_no_memory(error);
    if (status == CF_OK && output.slopes)
        share_among_sources(problem, form, sample, outputs, output);
    cf_arena_release(&work);
    return status;
}

void cf_fit_to_errors(const cf_fit_problem *problem, const cf_fit_sample *sample,
                      cf_fit_output output)
{
    bool logarithmic = problem->settings->measure == CF_FIT_LOG;
    size_t rows = sample->rows;
    for (size_t k = 0; k < problem->equation_count; k++) {
        const double *scale = sample->scale[k];
        const double *target = sample->target[k];
        double *values = output.values + k * rows;
        for (size_t i = 0; output.slopes && i < output.subset->count; i++) {
            double *slope = output.slopes + i * output.stride + k * rows;
            for (size_t row = 0; logarithmic && row < rows; row++)
                slope[row] /= values[row];
            for (size_t row = 0; scale && row < rows; row++)
                slope[row] *= scale[row];
        }
        for (size_t row = 0; row < rows; row++) {
            double difference = (logarithmic ? log(values[row]) : values[row]) - target[row];
            values[row] = scale ? scale[row] * difference : difference;
        }
    }
}

cf_status cf_fit_errors(const cf_fit_problem *problem, const cf_fit_sample *sample,
                        const double *unknowns, cf_fit_output output, cf_error *error)
{
    CF_TRY(cf_fit_evaluate(problem, &problem->plain, sample, unknowns, output, error));
    cf_fit_to_errors(problem, sample, output);
    return CF_OK;
}
