#include "core/number.h"
#include "fit/problem.h"

#include <math.h>
#include <string.h>

/* One --sigma: a constant, a share of the value, or a column of either. */
typedef struct uncertainty {
    const char *text; /* NULL for a variable that has none */
    const cf_column *column;
    double factor;
    bool relative;
} uncertainty;

static bool allocate_lists(const cf_fit_problem *problem, cf_arena *arena, cf_fit_sample *sample)
{
    size_t variables = problem->variable_count;
    size_t equations = problem->equation_count;
    const double **lists = CF_NEW(arena, const double *, 2 * (variables + equations));
    if (!lists)
        return false;
    sample->variables = lists;
    sample->sigmas = lists + variables;
    sample->target = lists + 2 * variables;
    sample->scale = lists + 2 * variables + equations;
    return true;
}

static const double *gather(const double *values, const size_t *rows, size_t count, cf_arena *arena)
{
    double *copy = values ? CF_NEW(arena, double, count) : NULL;
    for (size_t i = 0; copy && i < count; i++)
        copy[i] = values[rows[i]];
    return copy;
}

/* Under --equal-sources each source's weights have the same sum, and all have the mean 1. */
static void weigh_sources(const cf_fit_problem *problem, cf_arena *arena, cf_fit_sample *sample)
{
    if (!problem->settings->equal_sources)
        return;
    size_t *sizes = CF_NEW(arena, size_t, problem->source_count);
    double *weight = CF_NEW(arena, double, sample->rows * problem->equation_count);
    if (arena->failed)
        return;
    size_t present = 0;
    for (size_t row = 0; row < sample->rows; row++)
        present += sizes[sample->source[row]]++ == 0;
    for (size_t k = 0; k < problem->equation_count; k++)
        for (size_t row = 0; row < sample->rows; row++)
            weight[k * sample->rows + row] =
                (double)sample->rows / (double)(present * sizes[sample->source[row]]);
    sample->weight = weight;
}

cf_status cf_fit_sample_take(const cf_fit_problem *problem, const cf_fit_sample *from,
                             const size_t *rows, size_t count, cf_arena *arena,
                             cf_fit_sample *sample, cf_error *error)
{
    size_t *origin = CF_NEW(arena, size_t, count);
    size_t *source = from->source ? CF_NEW(arena, size_t, count) : NULL;
    *sample = (cf_fit_sample){.rows = count, .origin = origin, .source = source};
    if (!allocate_lists(problem, arena, sample) || arena->failed)
        return cf_no_memory(error);
    for (size_t i = 0; i < count; i++) {
        origin[i] = cf_fit_table_row(from, rows[i]);
        if (source)
            source[i] = from->source[rows[i]];
    }
    for (size_t v = 0; v < problem->variable_count; v++) {
        sample->variables[v] = gather(from->variables[v], rows, count, arena);
        sample->sigmas[v] = gather(from->sigmas[v], rows, count, arena);
    }
    for (size_t k = 0; k < problem->equation_count; k++) {
        sample->target[k] = from->target[k] == from->variables[k]
                                ? sample->variables[k]
                                : gather(from->target[k], rows, count, arena);
        sample->scale[k] = gather(from->scale[k], rows, count, arena);
    }
    if (source)
        weigh_sources(problem, arena, sample);
    return cf_arena_check(arena, error);
}

cf_status cf_fit_sample_without(const cf_fit_problem *problem, const cf_fit_sample *from,
                                const bool *dropped, cf_arena *arena, cf_fit_sample *sample,
                                cf_error *error)
{
    size_t count = 0;
    for (size_t row = 0; row < from->rows; row++)
        count += !dropped[row];
    size_t *rows = CF_NEW(arena, size_t, count);
    CF_TRY(cf_arena_check(arena, error));
    count = 0;
    for (size_t row = 0; row < from->rows; row++)
        if (!dropped[row])
            rows[count++] = row;
    return cf_fit_sample_take(problem, from, rows, count, arena, sample, error);
}

static void mark_extremes(const double *values, size_t count, bool *dropped)
{
    size_t lowest = 0;
    size_t highest = 0;
    double low = values[0];
    double high = values[0];
    for (size_t row = 1; row < count; row++) {
        if (values[row] < low) {
            low = values[row];
            lowest = row;
        }
        if (values[row] > high) {
            high = values[row];
            highest = row;
        }
    }
    dropped[lowest] = dropped[highest] = false;
}

cf_status cf_fit_sample_thin(const cf_fit_problem *problem, const cf_fit_sample *from, size_t count,
                             cf_arena *arena, cf_fit_sample *sample, cf_error *error)
{
    const double golden_section = 0.6180339887498949;
    const size_t from_each_source = 4;
    if (from->rows <= count) {
        *sample = *from;
        return CF_OK;
    }
    bool *dropped = CF_NEW(arena, bool, from->rows);
    size_t *seen = CF_NEW(arena, size_t, problem->source_count);
    CF_TRY(cf_arena_check(arena, error));
    for (size_t row = 0; row < from->rows; row++)
        dropped[row] = !from->source || seen[from->source[row]]++ >= from_each_source;
    for (size_t v = problem->equation_count; v < problem->variable_count; v++)
        mark_extremes(from->variables[v], from->rows, dropped);
    /* One row from each stretch, at an uneven place in it: a fixed stride could keep step with a
     * period in the data. */
    for (size_t i = 0; i < count; i++) {
        size_t first = i * from->rows / count;
        size_t length = (i + 1) * from->rows / count - first;
        dropped[first + (size_t)(fmod((double)(i * i) * golden_section, 1) * (double)length)] =
            false;
    }
    return cf_fit_sample_without(problem, from, dropped, arena, sample, error);
}

static cf_status find_variable(const cf_fit_problem *problem, const char *name, size_t *variable,
                               cf_error *error)
{
    const cf_column *column = cf_table_match(problem->relation.table, name);
    for (*variable = 0; *variable < problem->variable_count; ++*variable)
        if (problem->variables[*variable].column == column ||
            strcmp(problem->variables[*variable].name, name) == 0)
            break;
    if (*variable == problem->variable_count) {
        CF_TRY(cf_table_need(problem->relation.table, name, &column, error));
        return cf_refuse(error, "--sigma", "name the output, or an input that the formula uses",
                         "the formula does not use %s", name);
    }
    for (size_t other = *variable + 1; other < problem->variable_count; other++)
        if (problem->variables[other].column == column)
            return cf_refuse(
                error, "--sigma",
                "name the first equation's right side with --let, and use that in both",
                "%s is the output of one equation and an input of another", name);
    return CF_OK;
}

static cf_status read_sigma_column(const cf_fit_problem *problem, const cf_fit_input *variable,
                                   uncertainty *sigma, cf_error *error)
{
    CF_TRY(cf_table_need_numbers(problem->relation.table, sigma->text, &sigma->column, error));
    const char *unit = sigma->column->unit;
    const char *wanted = variable->column->unit;
    cf_conversion conversion = {1, 0};
    sigma->relative = strcmp(unit, "%") == 0 && strcmp(wanted, "%") != 0;
    if (!sigma->relative && unit[0] && wanted[0]) {
        cf_units *units = cf_units_new(problem->relation.arena);
        CF_TRY(cf_arena_check(problem->relation.arena, error));
        CF_TRY(cf_units_conversion(units, sigma->column->name, unit, wanted, &conversion, error));
    }
    sigma->factor = sigma->relative ? 0.01 : conversion.scale;
    return CF_OK;
}

static cf_status read_sigma(const cf_fit_problem *problem, const char *item, uncertainty *sigmas,
                            cf_error *error)
{
    const char *name = NULL;
    const char *text = NULL;
    size_t v = 0;
    CF_TRY(cf_parse_pair("sigma", item, problem->relation.arena, &name, &text, error));
    CF_TRY(find_variable(problem, name, &v, error));
    uncertainty *sigma = &sigmas[v];
    if (sigma->text)
        return cf_refuse(error, "--sigma", NULL, "%s is given twice", name);
    sigma->text = text;

    size_t used = cf_number_scan(text, text + strlen(text), &sigma->factor);
    const char *rest = text + used + strspn(text + used, " ");
    if (used == 0 || (rest[0] && strcmp(rest, "%") != 0))
        return read_sigma_column(problem, &problem->variables[v], sigma, error);
    sigma->relative = rest[0] == '%';
    sigma->factor /= sigma->relative ? 100 : 1;
    if (sigma->factor <= 0)
        return cf_refuse(error, "--sigma", "leave out the sigma of a quantity that is exact",
                         "the sigma of %s is %s, and must be positive", name, text);
    return CF_OK;
}

static cf_status read_sigmas(cf_fit_problem *problem, uncertainty *sigmas, cf_error *error)
{
    cf_arena *arena = problem->relation.arena;
    const char **items = NULL;
    size_t count = cf_args_list(problem->settings->args, "sigma", arena, &items);
    problem->uncertain = CF_NEW(arena, size_t, count);
    CF_TRY(cf_arena_check(arena, error));
    for (size_t i = 0; i < count; i++)
        CF_TRY(read_sigma(problem, items[i], sigmas, error));
    problem->in_sigmas = count > 0;
    for (size_t v = 0; v < problem->variable_count; v++) {
        if (v >= problem->equation_count && sigmas[v].text)
            problem->uncertain[problem->uncertain_count++] = v;
        if (v < problem->equation_count && count > 0 && !sigmas[v].text)
            return cf_refuse(error, "--sigma",
                             "errors in different quantities are compared in sigmas, so every "
                             "output needs one",
                             "the output %s has no sigma", problem->variables[v].column->name);
    }
    return CF_OK;
}

static cf_status find_source_column(cf_fit_problem *problem, cf_error *error)
{
    const cf_args *args = problem->settings->args;
    const cf_table *table = problem->relation.table;
    if (cf_args_has(args, "source"))
        return cf_table_need(table, cf_args_text(args, "source"), &problem->source_column, error);
    if (!cf_args_has(args, "per-source") && !problem->settings->equal_sources)
        return CF_OK;
    problem->source_column = cf_table_match(table, "source");
    if (!problem->source_column)
        return cf_refuse(error,
                         problem->settings->equal_sources ? "--equal-sources" : "--per-source",
                         "give --source COLUMN, or one data file for each source",
                         "nothing says which source each row is from");
    return CF_OK;
}

static cf_status choose_rows(cf_fit_problem *problem, const uncertainty *sigmas, cf_arena *arena,
                             json_t **warnings, cf_error *error)
{
    const cf_fit_relation *relation = &problem->relation;
    const cf_column **columns =
        CF_NEW(arena, const cf_column *, relation->input_count + 2 * problem->variable_count + 1);
    CF_TRY(cf_arena_check(arena, error));
    size_t count = 0;
    for (size_t i = 0; i < relation->input_count; i++)
        columns[count++] = relation->inputs[i].column;
    for (size_t v = 0; v < problem->variable_count; v++) {
        size_t known = 0;
        while (known < count && columns[known] != problem->variables[v].column)
            known++;
        if (known == count)
            columns[count++] = problem->variables[v].column;
        if (sigmas[v].column)
            columns[count++] = sigmas[v].column;
    }
    if (problem->source_column)
        columns[count++] = problem->source_column;

    cf_arena work = {0};
    size_t *rows = NULL;
    cf_fit_sample *all = &problem->all;
    cf_status status = cf_table_complete_rows(relation->table, columns, count, &work, &rows,
                                              &all->rows, warnings, error);
    if (status == CF_OK && all->rows < relation->table->rows)
        all->origin = cf_arena_copy(arena, rows, all->rows, sizeof *rows);
    cf_arena_release(&work);
    return status == CF_OK ? cf_arena_check(arena, error) : status;
}

/* The table's own column when it can serve, and a copy otherwise. */
static const double *values_of(const cf_fit_input *variable, const cf_fit_sample *all,
                               cf_arena *arena)
{
    cf_conversion conversion = variable->conversion;
    if (!all->origin && conversion.scale == 1 && conversion.offset == 0)
        return variable->column->values;
    double *values = CF_NEW(arena, double, all->rows);
    for (size_t row = 0; values && row < all->rows; row++)
        values[row] = variable->column->values[cf_fit_table_row(all, row)];
    if (values)
        cf_conversion_apply(conversion, values, values, all->rows);
    return values;
}

static cf_place place_of(const cf_fit_problem *problem, size_t row)
{
    return cf_table_place(problem->relation.table, cf_fit_table_row(&problem->all, row));
}

static cf_status fill_sigmas(cf_fit_problem *problem, size_t v, const uncertainty *sigma,
                             cf_arena *arena, cf_error *error)
{
    const cf_fit_input *variable = &problem->variables[v];
    cf_fit_sample *all = &problem->all;
    double *values = CF_NEW(arena, double, all->rows);
    CF_TRY(cf_arena_check(arena, error));
    for (size_t row = 0; row < all->rows; row++) {
        size_t at = cf_fit_table_row(all, row);
        double value = sigma->factor * (sigma->column ? sigma->column->values[at] : 1) *
                       (sigma->relative ? fabs(variable->column->values[at]) : 1);
        /* An input may be exact on some rows; an output's error is divided by its sigma. */
        if (value < 0 || !isfinite(v < problem->equation_count ? 1 / value : value))
            return cf_refuse(error, place_of(problem, row).text,
                             "give the row a positive sigma, or leave it out with --where",
                             "the sigma of %s (%s) is %s", variable->column->name, sigma->text,
                             cf_rounded(value, 6).text);
        values[row] = value * fabs(variable->conversion.scale);
    }
    all->sigmas[v] = values;
    return CF_OK;
}

/* A sigma is stated for the output itself, so that of its logarithm is sigma/measured. */
static cf_status fill_target(cf_fit_problem *problem, size_t k, cf_arena *arena, cf_error *error)
{
    cf_fit_measure measure = problem->settings->measure;
    cf_fit_sample *all = &problem->all;
    const double *measured = all->variables[k];
    const double *sigma = all->sigmas[k];
    bool divides = measure == CF_FIT_RELATIVE && !sigma;
    double *logarithm = measure == CF_FIT_LOG ? CF_NEW(arena, double, all->rows) : NULL;
    double *scale = sigma || divides ? CF_NEW(arena, double, all->rows) : NULL;
    CF_TRY(cf_arena_check(arena, error));
    for (size_t row = 0; (logarithm || scale) && row < all->rows; row++) {
        double value = measured[row];
        if (logarithm ? value <= 0 : divides && !isfinite(1 / value))
            return cf_refuse(error, place_of(problem, row).text,
                             "leave such rows out with --where, or use --error absolute",
                             "%s is %s, and --error %s", problem->variables[k].column->name,
                             cf_rounded(value, 6).text,
                             logarithm ? "log takes its logarithm, which needs a positive value"
                                       : "relative divides by it");
        if (logarithm)
            logarithm[row] = log(value);
        if (scale)
            scale[row] = sigma ? (logarithm ? value : 1) / sigma[row] : 1 / fabs(value);
    }
    all->target[k] = logarithm ? logarithm : measured;
    all->scale[k] = scale;
    return CF_OK;
}

cf_status cf_fit_sample_load(cf_fit_problem *problem, cf_arena *arena, json_t **warnings,
                             cf_error *error)
{
    cf_fit_sample *all = &problem->all;
    uncertainty *sigmas = CF_NEW(arena, uncertainty, problem->variable_count);
    if (!allocate_lists(problem, arena, all) || !sigmas)
        return cf_no_memory(error);
    CF_TRY(read_sigmas(problem, sigmas, error));
    CF_TRY(find_source_column(problem, error));
    CF_TRY(choose_rows(problem, sigmas, arena, warnings, error));

    for (size_t v = 0; v < problem->variable_count; v++) {
        all->variables[v] = values_of(&problem->variables[v], all, arena);
        if (sigmas[v].text)
            CF_TRY(fill_sigmas(problem, v, &sigmas[v], arena, error));
    }
    for (size_t k = 0; k < problem->equation_count; k++)
        CF_TRY(fill_target(problem, k, arena, error));
    if (problem->source_column) {
        cf_groups groups;
        CF_TRY(cf_column_groups(problem->source_column, all->origin, all->rows, arena, &groups,
                                error));
        problem->source_labels = groups.labels;
        problem->source_count = groups.count;
        all->source = groups.group;
        weigh_sources(problem, arena, all);
    }
    return cf_arena_check(arena, error);
}
