/* A check of dimensions. An empirical constant may carry any unit, so a mismatch is a fault only
 * where no constant stands that could make up for it. */
#include "audit/probe.h"
#include "formula/tree.h"
#include "water/water.h"

#include <math.h>
#include <string.h>

typedef struct quantity {
    bool is_known;     /* false when a unit is missing, or an exponent varies */
    bool has_constant; /* a number or parameter is among its factors */
    double exponents[CF_BASE_UNITS];
    double scale;     /* its unit in SI units */
    bool is_shifted;  /* a temperature on a scale such as Celsius */
    bool is_absolute; /* a temperature in kelvin that is no difference */
    const char *unit; /* as written, while it has been through no product */
} quantity;

typedef struct analysis {
    cf_probe *probe;
    bool has_units, lacks_units;
    bool needs_dimensional_constant;
    const char *fault; /* the first one */
} analysis;

static const quantity constant = {.is_known = true, .has_constant = true, .scale = 1};
static const quantity pure_number = {.is_known = true, .scale = 1};

static quantity quantity_in(analysis *self, const char *name, const char *unit)
{
    cf_units *units = self->probe->audit->units;
    quantity result = {.unit = unit};
    const char *si = NULL;
    cf_conversion conversion = {1, 0};
    cf_error ignored;
    result.is_known = cf_units_dimension(units, unit, result.exponents) &&
                      cf_units_si(units, unit, &si, &ignored) == CF_OK &&
                      cf_units_conversion(units, name, unit, si, &conversion, &ignored) == CF_OK;
    result.scale = conversion.scale;
    result.is_shifted = conversion.offset != 0;
    self->has_units |= result.is_known;
    self->lacks_units |= !result.is_known;
    return result;
}

static bool has_same_dimension(const quantity *a, const quantity *b)
{
    for (size_t k = 0; k < CF_BASE_UNITS; k++)
        if (fabs(a->exponents[k] - b->exponents[k]) > 1e-9)
            return false;
    return true;
}

static const char *unit_words(analysis *self, const quantity *value)
{
    static const char *const bases[CF_BASE_UNITS] = {"m", "kg", "s", "A", "K", "mol", "cd"};
    if (value->unit)
        return value->unit;
    cf_text text = {0};
    if (fabs(value->scale - 1) > 1e-9)
        cf_text_add(&text, cf_rounded(value->scale, 4).text);
    for (size_t k = 0; k < CF_BASE_UNITS; k++) {
        if (fabs(value->exponents[k]) > 1e-9)
            cf_text_printf(&text, "%s%s", text.length ? " " : "", bases[k]);
        if (fabs(value->exponents[k]) > 1e-9 && fabs(value->exponents[k] - 1) > 1e-9)
            cf_text_printf(&text, "^%s", cf_rounded(value->exponents[k], 4).text);
    }
    cf_text_add(&text, text.length ? "" : "no unit");
    return cf_text_finish(&text, &self->probe->arena);
}

/* Two quantities that must be alike: terms of a sum, or a value and the place where it is used. */
static quantity match(analysis *self, quantity a, quantity b, const char *what)
{
    if (!a.is_known || !b.is_known)
        return (quantity){0};
    bool same_dimension = has_same_dimension(&a, &b);
    bool same_zero = !(a.is_shifted && b.is_absolute) && !(b.is_shifted && a.is_absolute);
    bool alike = same_dimension && same_zero && fabs(a.scale / b.scale - 1) < 1e-9;
    if (a.has_constant || b.has_constant)
        self->needs_dimensional_constant |= !same_dimension;
    else if (!alike && !self->fault)
        self->fault = cf_arena_printf(&self->probe->arena, "%s: %s against %s", what,
                                      unit_words(self, &a), unit_words(self, &b));
    bool prefers_b = a.has_constant && (!b.has_constant || has_same_dimension(&a, &constant));
    quantity result = prefers_b ? b : a;
    /* With a constant added, such as 273.15, there is no telling which zero a temperature has. */
    result.is_shifted = result.is_absolute = false;
    return result;
}

/* a * b^power */
static quantity product(quantity a, quantity b, double power)
{
    quantity result = {a.is_known && b.is_known, a.has_constant || b.has_constant,
                       .scale = a.scale * pow(b.scale, power)};
    for (size_t k = 0; k < CF_BASE_UNITS; k++)
        result.exponents[k] = a.exponents[k] + power * b.exponents[k];
    return result;
}

static quantity of_function(analysis *self, const quantity *argument)
{
    self->needs_dimensional_constant |=
        argument->is_known && !has_same_dimension(argument, &constant);
    return constant;
}

static quantity of_power(analysis *self, const cf_expr *node, const quantity *args)
{
    const cf_formula_model *formula = self->probe->formula;
    double power = cf_expr_value(node->args[1], formula->parameter_names, formula->parameter_values,
                                 formula->parameter_count);
    if (isfinite(power))
        return product(pure_number, args[0], power);
    of_function(self, &args[1]);
    return of_function(self, &args[0]);
}

static quantity of_water(analysis *self, const cf_expr *node, const quantity *args)
{
    const cf_water_function *function = node->water;
    for (size_t i = 0; i < node->arg_count; i++) {
        quantity wanted = quantity_in(self, "T", function->domain->units[i]);
        wanted.is_absolute = true;
        match(self, args[i], wanted,
              cf_arena_printf(&self->probe->arena, "%s is given the wrong unit", function->name));
    }
    quantity result = quantity_in(self, "T", function->unit);
    result.is_absolute = strcmp(function->unit, "K") == 0;
    return result;
}

static quantity of_name(analysis *self, const char *name)
{
    const cf_probe *probe = self->probe;
    size_t input = cf_name_index(probe->formula->names, probe->input_count, name);
    return input < probe->input_count
               ? quantity_in(self, name, cf_input_unit(probe->audit, probe->score->model, input))
               : constant;
}

static const char *sum_words(analysis *self, const cf_expr *node)
{
    const char *text =
        node->height <= 4 ? cf_expr_text(&self->probe->arena, node, 4) : "a sum or comparison";
    return cf_arena_printf(&self->probe->arena, "%s mixes units", text);
}

static quantity of_node(analysis *self, const cf_expr *node, const quantity *args)
{
    switch (node->op) {
    case CF_OP_NUMBER:
    case CF_OP_AND:
    case CF_OP_OR:
    case CF_OP_NOT:
        return constant;
    case CF_OP_NAME:
        return of_name(self, node->name);
    case CF_OP_ADD:
    case CF_OP_SUBTRACT:
    case CF_OP_MIN:
    case CF_OP_MAX:
        return match(self, args[0], args[1], sum_words(self, node));
    case CF_OP_MULTIPLY:
    case CF_OP_DIVIDE:
        return product(args[0], args[1], node->op == CF_OP_MULTIPLY ? 1 : -1);
    case CF_OP_POWER:
        return of_power(self, node, args);
    case CF_OP_SQRT:
    case CF_OP_CBRT:
        return product(pure_number, args[0], node->op == CF_OP_SQRT ? 1.0 / 2 : 1.0 / 3);
    case CF_OP_NEGATE:
    case CF_OP_ABS:
        return args[0];
    case CF_OP_IF:
        return match(self, args[1], args[2], "the branches of an `if` differ in unit");
    case CF_OP_WATER:
        return of_water(self, node, args);
    default:
        if (!cf_op_is_comparison(node->op))
            return of_function(self, &args[0]);
        match(self, args[0], args[1], sum_words(self, node));
        return constant;
    }
}

static cf_status analyse(analysis *self, cf_error *error)
{
    cf_probe *probe = self->probe;
    const cf_variable *output = &probe->score->model->output;
    cf_walk walk;
    if (!cf_walk_build(&walk, &probe->arena, &probe->formula->inlined, 1))
        return cf_no_memory(error);
    quantity *quantities = CF_NEW(&probe->arena, quantity, walk.count);
    CF_TRY(cf_arena_check(&probe->arena, error));
    for (size_t i = 0; i < walk.count; i++) {
        quantity args[3] = {{0}};
        for (size_t k = 0; k < walk.nodes[i]->arg_count; k++)
            args[k] = quantities[cf_walk_find(&walk, walk.nodes[i]->args[k])];
        quantities[i] = of_node(self, walk.nodes[i], args);
    }
    match(self, quantity_in(self, output->name, *output->unit ? output->unit : probe->unit),
          quantities[walk.count - 1], "the two sides differ in unit");
    return CF_OK;
}

cf_status cf_probe_dimensions(cf_probe *probe, cf_error *error)
{
    cf_score *score = probe->score;
    analysis self = {.probe = probe};
    CF_TRY(analyse(&self, error));
    const char *outcome = "consistent";
    const char *words = "consistent, with constants that are pure numbers";
    if (self.fault) {
        outcome = "inconsistent";
        words = self.fault;
        cf_warning_add(&score->warnings, "dimensions",
                       "%s; convert a column with --unit, or correct the formula", self.fault);
        cf_score_concern(score, "its units do not agree");
        score->faults++;
        score->is_unsound = true;
    } else if (self.needs_dimensional_constant) {
        outcome = "empirical";
        words = "its constants carry units, so it holds only in the units stated";
    } else if (self.lacks_units) {
        outcome = "unknown";
        words = self.has_units ? "no conflict, but some quantities have no unit"
                               : "not checked: no units are known";
    }
    cf_doc_field(score->doc, "dimensions", "%s", words);
    cf_json_set(&probe->json, "dimensions", cf_json_string(outcome));
    return CF_OK;
}
