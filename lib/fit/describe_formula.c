/* The formula with its numbers, to as many digits as its stated error needs; and the parameters. */
#include "core/number.h"
#include "fit/study.h"
#include "model/formula_model.h"

#include <math.h>

enum { FEWEST_DIGITS = 6, ALL_DIGITS = 17, CHECKED_ROWS = 2000, MOST_CORRELATED = 8 };

typedef struct digit_test {
    const cf_fit_study *study;
    cf_fit_sample sample;
    size_t count;
    double *exact, *errors; /* on that sample */
    double *values;
} digit_test;

static cf_status digits_suffice(const digit_test *test, size_t digits, bool *enough,
                                cf_error *error)
{
    const cf_fit_study *study = test->study;
    const cf_fit_problem *problem = &study->problem;
    *enough = true;
    for (size_t u = 0; u < problem->unknown_count; u++) {
        double value = study->best.values[u];
        bool jumps = problem->parameters[problem->owner[u]].jumps;
        bool held = problem->lower[u] == problem->upper[u];
        test->values[u] = cf_fit_rounded(value, digits);
        *enough &= !(held && test->values[u] != value) &&
                   !(jumps && (test->values[u] <= study->uncertainty.low[u] ||
                               test->values[u] >= study->uncertainty.high[u]));
    }
    CF_TRY(cf_fit_errors(problem, &test->sample, test->values,
                         (cf_fit_output){.values = test->errors}, error));
    double allowed = 1e-4 * study->best.mean + cf_fit_rounding_noise(problem, &test->sample) / 10;
    for (size_t i = 0; i < test->count; i++)
        *enough &= fabs(test->errors[i] - test->exact[i]) <= allowed;

    /* A limit that must not be crossed has to survive the printing too. */
    cf_fit_task held = study->solution.engine->task;
    cf_error broken;
    held.lower = test->values;
    *enough = *enough && cf_fit_check_held(&held, true, &broken) != CF_NO_SOLUTION;
    return CF_OK;
}

static cf_status find_digits(const cf_fit_study *study, size_t *digits, cf_error *error)
{
    const cf_fit_problem *problem = &study->problem;
    digit_test test = {.study = study};
    *digits = ALL_DIGITS;
    if (study->settings->round > 0)
        return CF_OK;
    CF_TRY(cf_fit_sample_thin(problem, &study->sample, CHECKED_ROWS, study->arena, &test.sample,
                              error));
    test.count = test.sample.rows * problem->equation_count;
    test.exact = CF_NEW(study->arena, double, test.count);
    test.errors = CF_NEW(study->arena, double, test.count);
    test.values = CF_NEW(study->arena, double, problem->unknown_count);
    CF_TRY(cf_arena_check(study->arena, error));
    CF_TRY(cf_fit_errors(problem, &test.sample, study->best.values,
                         (cf_fit_output){.values = test.exact}, error));
    bool enough = false;
    for (*digits = FEWEST_DIGITS; *digits < ALL_DIGITS; ++*digits) {
        CF_TRY(digits_suffice(&test, *digits, &enough, error));
        if (enough)
            break;
    }
    return CF_OK;
}

static const char *shown(double value, size_t digits, cf_arena *arena)
{
    return cf_arena_string(arena, cf_exact(cf_fit_rounded(value, digits)).text);
}

/* Parameters that differ by source keep their names. */
static cf_status write_equations(const cf_fit_study *study, size_t digits, cf_doc *doc,
                                 cf_error *error)
{
    const cf_fit_problem *problem = &study->problem;
    const char **names = CF_NEW(study->arena, const char *, problem->parameter_count);
    double *values = CF_NEW(study->arena, double, problem->parameter_count);
    CF_TRY(cf_arena_check(study->arena, error));
    size_t count = 0;
    for (size_t j = 0; j < problem->parameter_count; j++) {
        names[count] = problem->parameters[j].name;
        values[count] = cf_fit_rounded(cf_fit_stored_value(study, j), digits);
        count += !problem->parameters[j].per_source;
    }
    for (size_t k = 0; k < problem->equation_count; k++) {
        const cf_formula_model *formula = cf_formula_of(study->stored[k].model);
        cf_text lines = {0};
        for (size_t i = 0; i <= formula->definition_count; i++) {
            cf_equation line = i == 0 ? formula->equation : formula->definitions[i - 1];
            line.expr =
                cf_expr_substitute_numbers(problem->relation.pool, line.expr, names, values, count);
            cf_text_printf(&lines, "%s%s", i ? "\n" : "", cf_equation_text(study->arena, &line, 0));
        }
        cf_doc_verbatim(doc, "%s", cf_text_finish(&lines, study->arena));
    }
    return CF_OK;
}

static const char *note_on(const cf_fit_study *study, size_t u)
{
    const cf_fit_uncertainty *uncertainty = &study->uncertainty;
    return study->problem.lower[u] == study->problem.upper[u] ? "fixed"
           : uncertainty->dependent[u]                        ? "chosen, not determined"
           : uncertainty->group[u]                            ? "not identifiable"
           : uncertainty->at_bound[u]                         ? "at its bound"
                                                              : "";
}

/* Which of the table's further columns have anything in them. */
typedef struct further_columns {
    bool published, errors, intervals, notes;
} further_columns;

static void write_unknown(const cf_fit_study *study, size_t u, size_t digits, further_columns has,
                          cf_doc *doc)
{
    const cf_fit_uncertainty *uncertainty = &study->uncertainty;
    cf_doc_cell(doc, "%s", cf_fit_unknown_name(&study->problem, u, study->arena));
    cf_doc_cell(doc, "%s", shown(study->best.values[u], digits, study->arena));
    if (has.published)
        cf_doc_number(doc, study->problem.relation.published[study->problem.owner[u]], 6);
    if (has.errors)
        cf_doc_number(doc, uncertainty->stderr_of[u], 3);
    if (has.intervals) {
        cf_doc_number(doc, uncertainty->low[u], 5);
        cf_doc_number(doc, uncertainty->high[u], 5);
    }
    if (has.notes)
        cf_doc_cell(doc, "%s", note_on(study, u));
}

static void write_parameters(const cf_fit_study *study, size_t digits, cf_doc *doc)
{
    const cf_fit_problem *problem = &study->problem;
    further_columns has = {.published = problem->relation.refitted != NULL};
    for (size_t u = 0; u < problem->unknown_count; u++) {
        has.errors |= !isnan(study->uncertainty.stderr_of[u]);
        has.intervals |= !isnan(study->uncertainty.low[u]);
        has.notes |= note_on(study, u)[0] != '\0';
    }
    const char *header[8] = {"parameter", "value"};
    size_t columns = 2;
    if (has.published)
        header[columns++] = "before";
    if (has.errors)
        header[columns++] = "standard error";
    if (has.intervals) {
        header[columns++] = study->uncertainty.bootstrapped ? "95% from" : "from";
        header[columns++] = "to";
    }
    if (has.notes)
        header[columns++] = "note";
    cf_doc_table_of(doc, header);
    for (size_t j = 0; j < problem->parameter_count; j++) {
        for (size_t s = 0; !study->dropped[j] && s < cf_fit_width(problem, j); s++)
            write_unknown(study, problem->parameters[j].first + s, digits, has, doc);
        if (study->dropped[j] || !problem->parameters[j].per_source)
            continue;
        cf_doc_cell(doc, "%s for a new source", problem->parameters[j].name);
        cf_doc_cell(doc, "%s", shown(cf_fit_stored_value(study, j), digits, study->arena));
        for (size_t column = 2; column < columns; column++)
            cf_doc_cell(doc, "%s", "");
    }
}

static void write_correlations(const cf_fit_study *study, cf_doc *doc)
{
    const double *correlation = study->uncertainty.correlation;
    size_t count = study->problem.unknown_count;
    size_t listed[MOST_CORRELATED];
    size_t listed_count = 0;
    for (size_t u = 0; correlation && u < count; u++) {
        if (isnan(correlation[u * count + u]))
            continue;
        if (listed_count == MOST_CORRELATED)
            return;
        listed[listed_count++] = u;
    }
    if (listed_count < 2)
        return;
    cf_doc_table(doc, listed_count);
    cf_doc_cell(doc, "correlation");
    for (size_t i = 0; i + 1 < listed_count; i++)
        cf_doc_cell(doc, "%s", cf_fit_unknown_name(&study->problem, listed[i], study->arena));
    for (size_t i = 1; i < listed_count; i++) {
        cf_doc_cell(doc, "%s", cf_fit_unknown_name(&study->problem, listed[i], study->arena));
        for (size_t j = 0; j + 1 < listed_count; j++)
            cf_doc_cell(doc, "%s",
                        j < i ? cf_arena_printf(study->arena, "%.4f",
                                                correlation[listed[i] * count + listed[j]])
                              : "");
    }
}

cf_status cf_fit_describe_formula(const cf_fit_study *study, cf_doc *doc, cf_error *error)
{
    const cf_args *args = study->settings->args;
    size_t digits = 0;
    CF_TRY(find_digits(study, &digits, error));
    cf_doc_heading(doc, "Formula");
    CF_TRY(write_equations(study, digits, doc, error));
    for (size_t k = 0; k < study->problem.equation_count; k++) {
        const cf_model *model = study->stored[k].model;
        if (model->input_count > 0 || model->output.unit[0])
            cf_doc_paragraph(doc, "It gives %s%s%s%s", model->output.name,
                             model->output.unit[0] ? " in " : "", model->output.unit,
                             model->input_count ? ", and was fitted over this range:" : ".");
        cf_model_describe_range(model, doc);
    }
    for (size_t i = 0; i < cf_args_count(args, "require"); i++)
        cf_doc_field(doc, "keeps", "%s", cf_args_at(args, "require", i));
    cf_fit_draw_overview(study, doc);
    cf_doc_heading(doc, "Parameters");
    write_parameters(study, digits, doc);
    write_correlations(study, doc);
    return CF_OK;
}
