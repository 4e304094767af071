/* Following a formula along paths. Sampling alone would step over a narrow pole or a small jump,
 * so each divisor and each comparison is watched, and its zeros are found by bisection. */
#include "audit/probe.h"

#include <math.h>

/* Bounds the work on a formula with a great many switches, or one that oscillates. */
enum { MOST_ZEROS = 4000, MOST_ON_ONE_PATH = 4 };

/* From a zero, as shares of the path. */
enum { NEAREST = 4 };
static const double distances[NEAREST + 1] = {1e-5, 1e-6, 1e-7, 1e-8, 1e-9};

static const double least_jump = 1e-3; /* as a share of the value */
static const double least_swing = 0.5; /* beyond the data, as a share of their spread */

typedef struct scanner {
    cf_probe *probe;
    /* The formula, the definitions that have limits, and then what is watched. */
    const cf_expr **outputs;
    const cf_expr **causes; /* for each watched output, as the user would recognise it */
    size_t output_count, first_watched;
    const cf_program *program;
    const cf_path *path;
    double *point, *results;
    double **inputs, **samples; /* along the path */
    bool is_smooth;             /* nothing has been found on it */
    size_t zeros;
} scanner;

static void add_output(scanner *self, const cf_expr *output, const cf_expr *cause)
{
    for (size_t i = self->first_watched; cause && i < self->output_count; i++)
        if (self->outputs[i] == output)
            return;
    cf_arena *arena = &self->probe->arena;
    const cf_expr **outputs =
        cf_arena_grow(arena, self->outputs, self->output_count, sizeof(const cf_expr *));
    const cf_expr **causes =
        cf_arena_grow(arena, self->causes, self->output_count, sizeof(const cf_expr *));
    if (!outputs || !causes)
        return;
    self->outputs = outputs;
    self->causes = causes;
    outputs[self->output_count] = output;
    causes[self->output_count++] = cause;
}

/* A square or a magnitude touches zero where its argument crosses it. */
static void watch_divisor(scanner *self, const cf_expr *divisor)
{
    while (divisor->op == CF_OP_ABS || divisor->op == CF_OP_SQRT || divisor->op == CF_OP_NEGATE ||
           (divisor->op == CF_OP_POWER && divisor->args[1]->op == CF_OP_NUMBER &&
            divisor->args[1]->number > 0))
        divisor = divisor->args[0];
    if (divisor->op != CF_OP_NUMBER)
        add_output(self, divisor, divisor);
}

static void watch(scanner *self, const cf_expr *node)
{
    cf_pool *pool = self->probe->pool;
    const cf_expr *const *args = node->args;
    if (node->op == CF_OP_DIVIDE)
        watch_divisor(self, args[1]);
    else if (node->op == CF_OP_LN || node->op == CF_OP_LOG10 ||
             (node->op == CF_OP_POWER && !(args[1]->op == CF_OP_NUMBER && args[1]->number >= 0)))
        watch_divisor(self, args[0]);
    else if (node->op == CF_OP_TAN)
        watch_divisor(self, cf_expr_unary(pool, CF_OP_COS, args[0]));
    else if (cf_op_is_comparison(node->op) && node->op != CF_OP_EQUAL &&
             node->op != CF_OP_NOT_EQUAL)
        add_output(self, cf_expr_subtract(pool, args[0], args[1]), node);
}

static cf_status prepare(scanner *self, cf_error *error)
{
    cf_probe *probe = self->probe;
    const cf_formula_model *formula = probe->formula;
    cf_arena *arena = &probe->arena;
    add_output(self, probe->expr, NULL);
    for (size_t i = 0; i < formula->limit_count; i++)
        add_output(self,
                   cf_expr_substitute_numbers(probe->pool, formula->limited[i],
                                              formula->parameter_names, formula->parameter_values,
                                              formula->parameter_count),
                   NULL);
    self->first_watched = self->output_count;
    const cf_expr **nodes = NULL;
    size_t count = cf_expr_nodes(&probe->expr, 1, arena, &nodes);
    for (size_t i = 0; i < count; i++)
        watch(self, nodes[i]);
    self->point = CF_NEW(arena, double, probe->input_count);
    self->results = CF_NEW(arena, double, self->output_count);
    self->inputs = CF_NEW(arena, double *, probe->input_count);
    self->samples = CF_NEW(arena, double *, self->output_count);
    CF_TRY(cf_arena_check(arena, error));
    for (size_t k = 0; k < probe->input_count; k++)
        self->inputs[k] = CF_NEW(arena, double, CF_PATH_POINTS);
    for (size_t i = 0; i < self->output_count; i++)
        self->samples[i] = CF_NEW(arena, double, CF_PATH_POINTS);
    CF_TRY(cf_arena_check(arena, error));
    return cf_program_compile(arena, self->outputs, self->output_count, formula->names,
                              probe->input_count, &self->program, error);
}

static double position_of(size_t sample)
{
    return (double)sample / (CF_PATH_POINTS - 1);
}

static double output_at(scanner *self, size_t output, double position)
{
    cf_path_point(self->probe, self->path, fmin(fmax(position, 0), 1), self->point);
    cf_program_point(self->program, self->point, self->results);
    const cf_conversion *conversion = &self->probe->conversion;
    return output ? self->results[output]
                  : conversion->scale * self->results[0] + conversion->offset;
}

static bool is_same_place(scanner *self, const cf_finding *old, const cf_finding *found)
{
    size_t input = found->path->input;
    cf_path_point(self->probe, old->path, old->position, self->point);
    double there = self->point[input];
    cf_path_point(self->probe, found->path, found->position, self->point);
    double here = self->point[input];
    double step =
        found->path->ratio == 1 ? found->path->to[input] - found->path->from[input] : here;
    return fabs(there - here) <= 1e-6 * step;
}

/* Many paths cross the same fault. It is kept once, where it is worst or nearest to the data. */
static void record(scanner *self, cf_finding found)
{
    cf_probe *probe = self->probe;
    found.path = self->path;
    self->is_smooth &= found.type == CF_SIGN_CHANGE;
    size_t on_this_path = 0;
    for (size_t i = 0; i < probe->finding_count; i++) {
        cf_finding *old = &probe->findings[i];
        if (old->type != found.type)
            continue;
        bool same_cause = old->cause == found.cause;
        on_this_path += same_cause ? 1 : 0;
        if (!found.cause || (same_cause && old->path != found.path) ||
            is_same_place(self, old, &found)) {
            bool as_near = found.cause || (found.path->type != CF_ACROSS_BOX) ==
                                              (old->path->type != CF_ACROSS_BOX);
            if (as_near && found.severity > 1.001 * old->severity)
                *old = found;
            return;
        }
    }
    /* Jumps may not crowd out the other types. */
    size_t room = found.cause ? CF_MOST_FINDINGS - CF_FINDING_TYPES : CF_MOST_FINDINGS;
    if (probe->finding_count < room && on_this_path < MOST_ON_ONE_PATH)
        probe->findings[probe->finding_count++] = found;
}

/* Values at distances that fall tenfold. A bounded formula changes less and less, or erratically;
 * at a pole, even a logarithmic one, each change is in the same direction and no smaller. */
static bool diverges(const double *values)
{
    if (isinf(values[NEAREST]))
        return true;
    for (size_t i = 2; i <= NEAREST; i++)
        if (!((values[i] - values[i - 1]) / (values[i - 1] - values[i - 2]) > 0.95))
            return false;
    return fabs(values[NEAREST]) > fabs(values[NEAREST - 1]) &&
           fabs(values[NEAREST] - values[0]) > 1e-2 * fabs(values[0]);
}

static void examine(scanner *self, size_t output, double position)
{

    const cf_formula_model *formula = self->probe->formula;
    double sides[2][NEAREST + 1];
    for (size_t i = 0; i <= NEAREST; i++) {
        sides[0][i] = output_at(self, 0, position - distances[i]);
        sides[1][i] = output_at(self, 0, position + distances[i]);
    }
    for (size_t i = 0; i < formula->limit_count; i++)
        if (cf_variable_excludes(&formula->limits[i], self->results[1 + i]))
            return;
    cf_finding found = {CF_POLE, .position = position, .cause = self->causes[output],
                        .before = sides[0][NEAREST], .after = sides[1][NEAREST]};
    if (diverges(sides[0]) || diverges(sides[1])) {
        record(self, found);
        return;
    }
    /* A jump is the same size from any distance; a steep slope or lost digits are not. */
    double step = found.after - found.before;
    bool is_steady =
        fabs(step - (sides[1][NEAREST - 2] - sides[0][NEAREST - 2])) < 0.1 * fabs(step);
    found.type = CF_JUMP;
    found.severity = fabs(step) / fmax(fabs(found.before), fabs(found.after));
    if (is_steady && found.severity > least_jump)
        record(self, found);
}

static double bisect(scanner *self, size_t output, double low, double high)
{
    bool low_is_positive = output_at(self, output, low) > 0;
    while (high - low > 1e-14) {
        double middle = (low + high) / 2;
        if ((output_at(self, output, middle) > 0) == low_is_positive)
            low = middle;
        else
            high = middle;
    }
    return (low + high) / 2;
}

/* A divisor dips towards zero between samples: it may touch it, or cross it twice. */
static void examine_dip(scanner *self, size_t output, double start, double end, double sign)
{
    double low = start;
    double high = end;
    while (high - low > 1e-12) {
        double third = (high - low) / 3;
        if (sign * output_at(self, output, low + third) <
            sign * output_at(self, output, high - third))
            high -= third;
        else
            low += third;
    }
    double bottom = sign * output_at(self, output, low);
    double rim = sign * output_at(self, output, start);
    if (bottom < -1e-9 * rim) {
        examine(self, output, bisect(self, output, start, low));
        examine(self, output, bisect(self, output, low, end));
    } else if (bottom < 1e-9 * rim && !cf_op_is_comparison(self->causes[output]->op) &&
               fabs(output_at(self, 0, low + 1e-6)) > 100 * fabs(output_at(self, 0, low + 1e-4))) {
        record(self, (cf_finding){CF_POLE, .position = low, .cause = self->causes[output]});
    }
}

static void find_zeros(scanner *self, size_t output)
{
    const double *values = self->samples[output];
    for (size_t i = 0; i < CF_PATH_POINTS && self->zeros < MOST_ZEROS; i++) {
        bool is_end = i == 0 || i + 1 == CF_PATH_POINTS;
        if (values[i] == 0 && (i == 0 || values[i - 1] != 0))
            examine(self, output, position_of(i));
        else if (i > 0 &&
                 ((values[i - 1] < 0 && values[i] > 0) || (values[i - 1] > 0 && values[i] < 0)))
            examine(self, output, bisect(self, output, position_of(i - 1), position_of(i)));
        else if (!is_end && values[i - 1] / values[i] >= 1 && values[i + 1] / values[i] > 1 &&
                 (values[i - 1] + values[i + 1]) / values[i] > 3 && values[i] != 0)
            examine_dip(self, output, position_of(i - 1), position_of(i + 1),
                        values[i] > 0 ? 1 : -1);
        else
            continue;
        self->zeros++;
    }
}

static bool is_excluded(const scanner *self, size_t sample)
{
    const cf_formula_model *formula = self->probe->formula;
    for (size_t i = 0; i < formula->limit_count; i++)
        if (cf_variable_excludes(&formula->limits[i], self->samples[1 + i][sample]))
            return true;
    return false;
}

/* A source that limits only some inputs does not promise a value for every mix: at a higher
 * pressure a measured wall temperature may be below boiling. */
static bool is_promised(const scanner *self)
{
    const cf_span *spans = self->probe->spans;
    bool all_stated = true;
    for (size_t k = 0; k < self->probe->input_count; k++)
        all_stated &= spans[k].is_stated;
    return all_stated || self->path->type == CF_BETWEEN_DATA ||
           spans[self->path->input].is_asked_for;
}

/* Leaves NaN in the samples that are outside the range or have no value. */
static void check_values(scanner *self)
{
    cf_probe *probe = self->probe;
    double *values = self->samples[0];
    bool has_pole = !self->is_smooth;
    double size = fmax(fabs(probe->low), fabs(probe->high));
    for (size_t i = 0, run = 0; i < CF_PATH_POINTS; i++) {
        double value = probe->conversion.scale * values[i] + probe->conversion.offset;
        bool excluded = is_excluded(self, i);
        values[i] = excluded || !isfinite(value) ? NAN : value;
        run = !excluded && !isfinite(value) ? run + 1 : 0;
        cf_finding found = {.position = position_of(i), .before = value, .severity = fabs(value)};
        if (run > (has_pole ? 1 : 0) && is_promised(self)) {
            found = (cf_finding){CF_UNDEFINED, .position = position_of(i - run / 2),
                                 .severity = (double)run};
            record(self, found);
        } else if (!has_pole && probe->sign * values[i] < -0.002 * size) {
            found.type = CF_SIGN_CHANGE;
            record(self, found);
        }
        probe->least = fmin(probe->least, values[i]);
        probe->greatest = fmax(probe->greatest, values[i]);
    }
}

/* True when one input alone changes, over values that the data span. */
static bool is_amid_data(const scanner *self)
{
    const cf_path *path = self->path;
    for (size_t k = 0; k < self->probe->input_count; k++)
        if (k != path->input && path->from[k] != path->to[k])
            return false;
    bool was_fitted = cf_json_at(self->probe->score->model->json, "coverage") != NULL;
    return path->type == CF_BETWEEN_DATA || (path->type == CF_THROUGH_DATA && was_fitted);
}

/* A swing goes far beyond both the data and the path's own ends, and comes back. One hump away from
 * the data may be the relation's true shape; there it takes a second turn to make a swing. */
static void check_swing(scanner *self)
{
    const cf_probe *probe = self->probe;
    const double *values = self->samples[0];
    size_t least = 0;
    size_t greatest = 0;
    size_t turns = 0;
    double direction = 0;
    for (size_t i = 1; i < CF_PATH_POINTS; i++) {
        double step = values[i] - values[i - 1];
        if (isnan(step))
            return;
        least = values[i] < values[least] ? i : least;
        greatest = values[i] > values[greatest] ? i : greatest;
        if (fabs(step) > 1e-9 * fabs(values[i])) {
            turns += direction * step < 0 ? 1 : 0;
            direction = step > 0 ? 1 : -1;
        }
    }
    double low = fmin(probe->low, fmin(values[0], values[CF_PATH_POINTS - 1]));
    double high = fmax(probe->high, fmax(values[0], values[CF_PATH_POINTS - 1]));
    double spread = fmax(high - low, 0.02 * fmax(fabs(low), fabs(high)));
    double above = values[greatest] - high;
    double below = low - values[least];

    if (fmax(above, below) > least_swing * spread && turns >= (is_amid_data(self) ? 1 : 2))
        record(self,
               (cf_finding){CF_SWING, .position = position_of(above > below ? greatest : least),
                            .before = values[least], .after = values[greatest],
                            .severity = fmax(above, below) / spread});
}

cf_status cf_probe_scan(cf_probe *probe, cf_error *error)
{
    scanner self = {.probe = probe};
    cf_operand *operands = CF_NEW(&probe->arena, cf_operand, probe->input_count);
    CF_TRY(prepare(&self, error));
    for (size_t k = 0; k < probe->input_count; k++)
        operands[k].column = self.inputs[k];
    for (self.path = probe->paths; self.path < probe->paths + probe->path_count; self.path++) {
        for (size_t i = 0; i < CF_PATH_POINTS; i++) {
            cf_path_point(probe, self.path, position_of(i), self.point);
            for (size_t k = 0; k < probe->input_count; k++)
                self.inputs[k][i] = self.point[k];
        }
        CF_TRY(cf_program_run(self.program, operands, CF_PATH_POINTS, self.samples, error));
        self.is_smooth = true;
        for (size_t output = self.first_watched; output < self.output_count; output++)
            find_zeros(&self, output);
        check_values(&self);
        if (self.is_smooth && probe->low <= probe->high)
            check_swing(&self);
    }
    return CF_OK;
}
