/* How many digits a formula's coefficients need, and whether it was printed with too few. */
#include "audit/probe.h"
#include "solve/linear.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_ROWS = 1000, MOST_COEFFICIENTS = 500, ALL_DIGITS = 17 };

/* Rounding may move a prediction by this share of the model's own RMS error, or of its size. */
static const double share_of_error = 0.1;
static const double share_of_size = 1e-6;
/* Terms this much larger than their sum cancel, and make rounding dangerous. */
static const double heavy_cancellation = 10;

typedef struct coefficients {
    cf_probe *probe;
    const char **names; /* the inputs, then the coefficients */
    double *values;     /* of the coefficients */
    size_t count;
    size_t rows;
    double **slopes; /* of the prediction, by each coefficient, on each row */
    double *misses;  /* measured minus predicted */
    double size;     /* the largest magnitude measured */
    double rms;      /* the error that rounding does not explain */
} coefficients;

static void add_name(coefficients *self, size_t position, const char *name)
{
    const char **names = cf_arena_grow(&self->probe->arena, self->names, position, sizeof *names);
    if (!names)
        return;
    self->names = names;
    names[position] = name;
}

static void add_coefficient(coefficients *self, const char *name, double value)
{
    add_name(self, self->probe->input_count + self->count, name);
    double *values = cf_arena_grow(&self->probe->arena, self->values, self->count, sizeof *values);
    if (self->probe->arena.failed)
        return;
    self->values = values;
    values[self->count++] = value;
}

/* Gives each written number a name of its own. Exponents, thresholds and small whole numbers are
 * part of the form, and exact; a zero factor is a coefficient that was rounded away. */
static const cf_expr *name_numbers(coefficients *self, const cf_expr *node, bool is_factor)
{
    cf_pool *pool = self->probe->pool;
    if (node->op == CF_OP_NUMBER && !node->name &&
        (node->number != floor(node->number) || fabs(node->number) > 10 ||
         (node->number == 0 && is_factor))) {
        /* No user's name can hold a backtick. */
        const char *name = cf_arena_printf(&self->probe->arena, "`%zu", self->count);
        add_coefficient(self, name, node->number);
        return cf_expr_name(pool, name);
    }
    if (node->arg_count == 0 || cf_op_is_comparison(node->op) || self->count > MOST_COEFFICIENTS)
        return node;
    const cf_expr *args[3];
    for (size_t i = 0; i < node->arg_count; i++)
        args[i] = node->op == CF_OP_POWER && i == 1
                      ? node->args[i]
                      : name_numbers(self, node->args[i], node->op == CF_OP_MULTIPLY);
    return cf_expr_with(pool, node, args);
}

/* The parameters where the model has any, and otherwise the numbers written in it. */
static const cf_expr *find_coefficients(coefficients *self)
{
    cf_probe *probe = self->probe;
    const cf_formula_model *formula = probe->formula;
    for (size_t k = 0; k < probe->input_count; k++)
        add_name(self, k, formula->names[k]);
    for (size_t j = 0; j < formula->parameter_count; j++)
        add_coefficient(self, formula->parameter_names[j], formula->parameter_values[j]);
    if (formula->parameter_count > 0)
        return formula->inlined;
    return cf_expr_inline(probe->pool, name_numbers(self, formula->equation.expr, false),
                          formula->definitions, formula->definition_count);
}

static cf_status find_slopes(coefficients *self, const cf_expr *expr, cf_error *error)
{
    cf_probe *probe = self->probe;
    const cf_score *score = probe->score;
    cf_arena *arena = &probe->arena;
    size_t inputs = probe->input_count;
    self->rows = score->count < MOST_ROWS ? score->count : MOST_ROWS;
    size_t *rows = CF_NEW(arena, size_t, self->rows);
    cf_operand *operands = CF_NEW(arena, cf_operand, inputs + self->count);
    const cf_expr **derivatives = CF_NEW(arena, const cf_expr *, self->count);
    self->slopes = CF_NEW(arena, double *, self->count);
    self->misses = CF_NEW(arena, double, self->rows);
    CF_TRY(cf_arena_check(arena, error));
    for (size_t i = 0; i < self->rows; i++) {
        size_t at = self->rows > 1 ? i * (score->count - 1) / (self->rows - 1) : 0;
        rows[i] = score->rows[at];
        self->misses[i] = score->measured[at] - score->predicted[at];
        self->size = fmax(self->size, fabs(score->measured[at]));
    }
    for (size_t k = 0; k < inputs; k++)
        operands[k].column = cf_column_gather(&(cf_column){.values = score->prediction.inputs[k]},
                                              rows, self->rows, arena);
    for (size_t j = 0; j < self->count; j++) {
        operands[inputs + j].scalar = self->values[j];
        derivatives[j] = cf_expr_derive(probe->pool, expr, self->names[inputs + j]);
        self->slopes[j] = CF_NEW(arena, double, self->rows);
    }
    CF_TRY(cf_arena_check(arena, error));
    const cf_program *program = NULL;
    CF_TRY(cf_program_compile(arena, derivatives, self->count, self->names, inputs + self->count,
                              &program, error));
    CF_TRY(cf_program_run(program, operands, self->rows, self->slopes, error));
    for (size_t j = 0; j < self->count; j++)
        for (size_t i = 0; i < self->rows; i++)
            self->slopes[j][i] =
                isfinite(self->slopes[j][i]) ? probe->conversion.scale * self->slopes[j][i] : 0;
    return CF_OK;
}

/* To first order, the most that a prediction moves when each coefficient moves by its `changes`. */
static double largest_effect(const coefficients *self, const double *changes)
{
    double largest = 0;
    for (size_t i = 0; i < self->rows; i++) {
        double effect = 0;
        for (size_t j = 0; j < self->count; j++)
            effect += fabs(self->slopes[j][i] * changes[j]);
        largest = fmax(largest, effect);
    }
    return largest;
}

/* Half a unit of the first digit sets the scale; each further digit takes a tenth off. */
static int digits_needed(const coefficients *self, double tolerance, double *changes)
{
    for (size_t j = 0; j < self->count; j++)
        changes[j] = self->values[j] == 0 ? 0 : 0.5 * pow(10, floor(log10(fabs(self->values[j]))));
    double digits = 1 + ceil(log10(largest_effect(self, changes) / tolerance));
    return digits > ALL_DIGITS ? ALL_DIGITS : digits > 1 ? (int)digits : 1;
}

/* The power of ten of the last digit that a value is written with. */
static double last_place(double value)
{
    char text[40];
    int decimals = 0;
    double back = NAN;
    for (; decimals < ALL_DIGITS && back != value; decimals++) {
        cf_format(text, sizeof text, "%.*e", decimals, value);
        cf_number_parse(text, &back);
    }
    return fmin(0, (double)strtol(strchr(text, 'e') + 1, NULL, 10) - (decimals - 1));
}

/* Trailing zeros are lost in reading. Where most coefficients end at one decimal place, as in a
 * printed table, all are taken to. */
static void find_half_units(const coefficients *self, double *half_units)
{
    double finest = 0;
    for (size_t j = 0; j < self->count; j++) {
        half_units[j] = last_place(self->values[j]);
        finest = fmin(finest, half_units[j]);
    }
    size_t at_finest = 0;
    for (size_t j = 0; j < self->count; j++)
        at_finest += half_units[j] == finest ? 1 : 0;
    bool is_table = self->count > 3 && 2 * at_finest > self->count;
    for (size_t j = 0; j < self->count; j++)
        half_units[j] = is_table               ? 0.5 * pow(10, finest)
                        : self->values[j] == 0 ? 0
                                               : 0.5 * pow(10, half_units[j]);
}

/* The RMS error that is left when each coefficient takes the best value that would print the same;
 * NaN when that cannot be found. */
static cf_status error_before_rounding(const coefficients *self, const double *half_units,
                                       double *rms, cf_error *error)
{
    cf_arena *arena = &self->probe->arena;
    double *lower = CF_NEW(arena, double, self->count);
    CF_TRY(cf_arena_check(arena, error));
    for (size_t j = 0; j < self->count; j++)
        lower[j] = -half_units[j];
    cf_linear_problem problem = {.rows = self->rows,
                                 .terms = self->count,
                                 .columns = (const double *const *)self->slopes,
                                 .target = self->misses,
                                 .lower = lower,
                                 .upper = half_units};
    cf_linear *linear = NULL;
    cf_linear_fit fit = {.sse = NAN};
    cf_status status = cf_linear_prepare(&problem, arena, &linear, error);
    if (status == CF_OK)
        status = cf_linear_least_squares(linear, &fit, error);
    *rms = status == CF_OK ? sqrt(fit.sse / (double)self->rows) : NAN;
    return status == CF_NO_MEMORY ? status : CF_OK;
}

/* Any short coefficient could be off by half a unit, so that alone proves nothing. Rounding is
 * blamed when terms cancel, and unprinted digits would remove most of an error that matters. */
static cf_status check_rounding(coefficients *self, double cancellation, double *half_units,
                                json_t **json, cf_error *error)
{
    cf_probe *probe = self->probe;
    cf_score *score = probe->score;
    find_half_units(self, half_units);
    double reach = largest_effect(self, half_units);
    double rms = 0;
    for (size_t i = 0; i < self->rows; i++)
        rms = hypot(rms, self->misses[i] / sqrt((double)self->rows));
    cf_json_set(json, "rounding", cf_json_number(reach));
    if (cancellation < heavy_cancellation || reach < rms / 2 || rms < 1e-4 * self->size ||
        self->rows <= self->count)
        return CF_OK;
    double unrounded = NAN;
    CF_TRY(error_before_rounding(self, half_units, &unrounded, error));
    /* Fitting removes some error by chance; this allows for it. */
    if (!(unrounded * sqrt((double)self->rows / (double)(self->rows - self->count)) < rms / 2))
        return CF_OK;
    const char *message = cf_arena_printf(
        &probe->arena,
        "the coefficients have too few digits: the terms are %s times the result and cancel, so "
        "rounding at the last digit "
        "given can move %s by %s; other values that round the same would cut the RMS error from %s "
        "to %s",
        cf_rounded(cancellation, 2).text, score->model->output.name,
        cf_quantity_words(&probe->arena, reach, 3, probe->unit), cf_rounded(rms, 3).text,
        cf_quantity_words(&probe->arena, unrounded, 3, probe->unit));
    cf_doc_field(score->doc, "rounding", "causes most of the error");
    self->rms = unrounded;
    cf_warning_add(&score->warnings, "rounding", "%s", message);
    cf_json_set(json, "rmse_unrounded", cf_json_number(unrounded));
    cf_score_concern(score, "its coefficients are rounded too far");
    score->faults++;
    score->is_unsound = true;
    return CF_OK;
}

cf_status cf_probe_digits(cf_probe *probe, cf_error *error)
{
    const cf_score *score = probe->score;
    coefficients self = {.probe = probe, .rms = score->statistics.rmse};
    const cf_expr *expr = find_coefficients(&self);
    double *changes = CF_NEW(&probe->arena, double, self.count);
    CF_TRY(cf_arena_check(&probe->arena, error));
    if (self.count == 0 || self.count > MOST_COEFFICIENTS || score->count == 0)
        return CF_OK;
    CF_TRY(find_slopes(&self, expr, error));
    double cancellation = largest_effect(&self, self.values) / self.size;
    json_t *json = json_pack("{so}", "cancellation", cf_json_number(cancellation));
    cf_status status = check_rounding(&self, cancellation, changes, &json, error);
    double tolerance = fmax(share_of_error * self.rms, share_of_size * self.size);
    int digits = digits_needed(&self, tolerance, changes);
    cf_doc_field(score->doc, "digits needed",
                 "%d significant, for rounding to move no prediction by more than %s (%s)", digits,
                 cf_quantity_words(&probe->arena, tolerance, 2, probe->unit),
                 tolerance > share_of_size * self.size ? "a tenth of the scatter"
                                                       : "a millionth of the largest value");
    cf_json_set(&json, "needed", json_integer(digits));
    cf_json_set(&json, "tolerance", cf_json_number(tolerance));
    cf_json_set(&probe->json, "digits", json);
    return status;
}
