/* --poly: the full polynomial of a total degree, in inputs scaled to [-1, 1]. Terms come in order
 * of degree, so that a fit short of rank keeps the lowest ones. */
#include "core/number.h"
#include "fit/relation.h"

#include <math.h>
#include <string.h>

enum { MOST_TERMS = 2000 };

typedef struct polynomial {
    cf_fit_relation *relation;
    const cf_expr **scaled; /* the name of each scaled input */
    size_t *powers;         /* of the term being built */
    size_t input_count;
    const cf_expr *sum;
} polynomial;

/* `name`, lengthened until it hides no column or --let. */
static const char *free_name(const cf_fit_relation *relation, const char *name)
{
    while (cf_table_find(relation->table, name) && !relation->arena->failed)
        name = cf_arena_printf(relation->arena, "%s_", name);
    return name;
}

/* Sums of decimals such as 0.1 + 0.2 end in stray digits, which nobody wants to copy. */
static double tidy(double value, double half_width)
{
    double tidied = value;
    bool read = cf_number_parse(cf_rounded(value, 12).text, &tidied);
    return read && fabs(tidied - value) <= 1e-9 * half_width ? tidied : value;
}

static cf_status scale_input(polynomial *poly, size_t index, const cf_column *column,
                             const size_t *rows, size_t count, cf_error *error)
{
    cf_fit_relation *relation = poly->relation;
    cf_pool *pool = relation->pool;
    const cf_expr *input = NULL;
    CF_TRY(cf_fit_relation_resolve(relation, cf_expr_name(pool, column->name), &input, error));

    cf_variable range = cf_variable_of(relation->table, column, rows, count);
    double half_width = range.max > range.min ? range.max / 2 - range.min / 2 : 1;
    double centre = tidy(range.min / 2 + range.max / 2, half_width);
    const cf_expr *offset = centre < 0
                                ? cf_expr_add(pool, input, cf_expr_number(pool, -centre))
                                : cf_expr_subtract(pool, input, cf_expr_number(pool, centre));
    const cf_expr *scaled =
        cf_expr_divide(pool, offset, cf_expr_number(pool, tidy(half_width, half_width)));

    const char *name = free_name(
        relation,
        poly->input_count == 1 ? "u" : cf_arena_printf(relation->arena, "u%zu", index + 1));
    cf_fit_relation_define(relation, (cf_equation){name, "", scaled}, NULL);
    poly->scaled[index] = cf_expr_name(pool, name);
    return CF_OK;
}

/* The coefficient of u1^2*u2 is c_2_1. */
static void add_term(polynomial *poly)
{
    cf_fit_relation *relation = poly->relation;
    cf_pool *pool = relation->pool;
    cf_text text = {0};
    cf_text_add(&text, "c");
    for (size_t i = 0; i < poly->input_count; i++)
        cf_text_printf(&text, "_%zu", poly->powers[i]);
    const char *name = free_name(relation, cf_text_finish(&text, relation->arena));
    cf_fit_relation_add_parameter(relation, name, NAN);

    const cf_expr *term = cf_expr_name(pool, name);
    for (size_t i = 0; i < poly->input_count; i++) {
        const cf_expr *power = cf_expr_number(pool, (double)poly->powers[i]);
        if (poly->powers[i] > 0)
            term = cf_expr_multiply(pool, term, cf_expr_power(pool, poly->scaled[i], power));
    }
    poly->sum = cf_expr_add(pool, poly->sum, term);
}

/* Adds every way to share `degree` among the inputs from `first` on. */
static void add_terms(polynomial *poly, size_t first, size_t degree)
{
    if (first + 1 == poly->input_count) {
        poly->powers[first] = degree;
        add_term(poly);
        return;
    }
    for (size_t power = degree + 1; power-- > 0;) {
        poly->powers[first] = power;
        add_terms(poly, first + 1, degree - power);
    }
}

static cf_status find_column(const cf_fit_relation *relation, const char *name,
                             const cf_column **column, cf_error *error)
{
    size_t length = strlen(name);
    if (length > 2 && name[0] == '`' && name[length - 1] == '`')
        name = cf_arena_slice(relation->arena, name + 1, length - 2);
    if (strpbrk(name, "()*/^+") && !cf_table_match(relation->table, name))
        return cf_refuse(error, "--poly",
                         "list names with commas between; name an expression first with --let",
                         "'%s' is not a column", name);
    return cf_table_need_numbers(relation->table, name, column, error);
}

/* Gives the inputs' columns, and the output's after them. */
static cf_status read_columns(const cf_fit_relation *relation, const char *text,
                              const cf_column ***columns, size_t *input_count, cf_error *error)
{
    const char **sides = NULL;
    const char **names = NULL;
    size_t side_count = cf_split(relation->arena, text, '~', &sides);
    size_t count = side_count == 2 ? cf_split(relation->arena, sides[1], ',', &names) : 0;
    const cf_column **found = CF_NEW(relation->arena, const cf_column *, count + 1);
    CF_TRY(cf_arena_check(relation->arena, error));
    if (count == 0 || !sides[0][0] || cf_fit_name_index(names, count, "") < count)
        return cf_refuse(error, "--poly", "write it as 'y ~ x1, x2'",
                         "'%s' does not name an output and its inputs", text);
    for (size_t i = 0; i <= count; i++) {
        CF_TRY(find_column(relation, i < count ? names[i] : sides[0], &found[i], error));
        for (size_t earlier = 0; earlier < i; earlier++)
            if (found[earlier] == found[i])
                return cf_refuse(error, "--poly", NULL, "%s is named twice", found[i]->name);
    }
    *columns = found;
    *input_count = count;
    return CF_OK;
}

static cf_status check_size(size_t inputs, size_t degree, cf_error *error)
{
    double terms = 1;
    for (size_t i = 1; i <= inputs; i++)
        terms = terms * (double)(degree + i) / (double)i;
    if (terms > MOST_TERMS)
        return cf_refuse(error, "--degree", "lower the degree, or use fewer inputs",
                         "degree %zu in %zu inputs has %.0f terms, and the limit is %d", degree,
                         inputs, terms, MOST_TERMS);
    return CF_OK;
}

static cf_status scale_inputs(polynomial *poly, const cf_column *const *columns, cf_error *error)
{
    cf_arena work = {0};
    json_t *skipped = json_array(); /* they are reported when the rows to fit are chosen */
    size_t *rows = NULL;
    size_t count = 0;
    cf_status status = cf_table_complete_rows(poly->relation->table, columns, poly->input_count + 1,
                                              &work, &rows, &count, &skipped, error);
    for (size_t i = 0; status == CF_OK && i < poly->input_count; i++)
        status = scale_input(poly, i, columns[i], rows, count, error);
    json_decref(skipped);
    cf_arena_release(&work);
    return status;
}

cf_status cf_fit_polynomial_read(cf_fit_relation *relation, const char *text, size_t degree,
                                 cf_error *error)
{
    polynomial poly = {.relation = relation, .sum = cf_expr_number(relation->pool, 0)};
    const cf_column **columns = NULL;
    CF_TRY(read_columns(relation, text, &columns, &poly.input_count, error));
    CF_TRY(check_size(poly.input_count, degree, error));
    poly.scaled = CF_NEW(relation->arena, const cf_expr *, poly.input_count);
    poly.powers = CF_NEW(relation->arena, size_t, poly.input_count);
    CF_TRY(cf_arena_check(relation->arena, error));
    CF_TRY(scale_inputs(&poly, columns, error));

    for (size_t total = 0; total <= degree; total++)
        add_terms(&poly, 0, total);
    relation->polynomial = true;
    return cf_fit_relation_add(relation, columns[poly.input_count]->name, poly.sum, "--poly",
                               error);
}
