#include "solve/certify.h"

#include "core/number.h"
#include "solve/simplex.h"

#include <string.h>

/* A larger relative gap than this, beyond rounding, is a failure. */
#define LARGEST_GAP 1e-7
/* Large multipliers magnify rounding, which may explain a gap of up to this. */
#define LARGEST_ROUNDING 1e-3
/* An exact fit has no objective to relate its gap to, so the divisor is at least this share of the
 * fitted values. */
#define LEAST_OBJECTIVE 1e-6

/* By complementary slackness, a row of the basis may leave its plane at no cost only when its
 * multiplier is at a limit, and then only to that side. */
static signed char free_side(const cf_program *program, size_t slot)
{
    size_t row = program->basis[slot];
    double multiplier = program->multipliers[slot];
    double tolerance = 2 * cf_simplex_tolerance(program, slot);
    if (program->rows[row].kind != CF_ROW_ERROR)
        return !program->rows[row].two_sided && multiplier <= tolerance ? -1 : 0;
    if (program->up[row] - fabs(multiplier) > tolerance)
        return 0;
    return multiplier > 0 ? 1 : -1;
}

static bool may_have_ties(const cf_program *program)
{
    for (size_t k = 0; k < program->unknowns; k++)
        if (program->basis[k] == CF_NO_ROW || free_side(program, k) != 0)
            return true;
    return false;
}

static void describe_optima(const cf_program *program, cf_region *optima)
{
    for (size_t i = 0; i < program->count; i++) {
        if (program->rows[i].kind == CF_ROW_ERROR)
            optima->sense[i] = (signed char)program->side[i];
        else if (program->side[i] > 0)
            optima->sense[i] = 0;
    }
    for (size_t k = 0; k < program->unknowns; k++)
        if (program->basis[k] != CF_NO_ROW)
            optima->sense[program->basis[k]] = free_side(program, k);
}

static cf_status break_ties(cf_program *program, cf_error *error)
{
    size_t unknowns = program->unknowns, terms = program->linear->problem.terms;
    cf_region optima;
    double *vertex = cf_arena_copy(program->arena, program->point, unknowns, sizeof *vertex);
    bool *movable = CF_NEW(program->arena, bool, unknowns);
    CF_TRY(cf_region_of_walls(program, &optima, error));
    memset(movable, true, terms * sizeof *movable); /* not the level */
    optima.movable = movable;
    describe_optima(program, &optima);
    bool found = false;
    CF_TRY(cf_nearest(program, &optima, true, &found, error));

    /* When the optimum was unique after all, the vertex is its more exact form. */
    for (size_t j = 0; j < unknowns; j++)
        program->work[j] = program->point[j] - vertex[j];
    if (!found || cf_program_magnitude(program, program->work) <=
                      CF_TIE * CF_ROUNDING * cf_program_magnitude(program, vertex)) {
        memcpy(program->point, vertex, unknowns * sizeof *vertex);
        program->travel = 0;
        cf_program_measure(program);
    }
    return CF_OK;
}

cf_status cf_conclude(cf_program *program, cf_error *error)
{
    bool pivoted = false;
    if (cf_glpk_finish(program, program->unknowns + 4, &pivoted) && pivoted) {
        /* GLPK saw only the nearest planes, and its tolerances are wider. */
        cf_outcome outcome = CF_OPTIMAL;
        cf_simplex_adopt(program);
        CF_TRY(cf_simplex_solve(program, 1, &outcome, error));
    }
    cf_simplex_loosen(program);
    return may_have_ties(program) ? break_ties(program, error) : CF_OK;
}

/* Fills `rate` with each row's multiplier, within its limits. */
static void list_multipliers(cf_program *program)
{
    for (size_t i = 0; i < cf_program_padded(program); i++)
        program->rate[i] = cf_simplex_slope(program, i);
    for (size_t k = 0; k < program->unknowns; k++) {
        size_t row = program->basis[k];
        if (row != CF_NO_ROW)
            program->rate[row] =
                cf_clamp(program->multipliers[k], -program->down[row], program->up[row]);
    }
}

/* The length of the Lagrangian's gradient, summed from the rows as they were given. The gradient is
 * left at the start of `work`. */
static double imbalance(cf_program *program, double *lanes)
{
    double *framed = program->work, *gradient = program->work + program->unknowns;
    list_multipliers(program);
    for (size_t i = 0; i < cf_program_padded(program); i++)
        program->ratio[i] = i < program->count ? program->rate[i] / program->length[i] : 0;
    memcpy(gradient, program->pull, program->unknowns * sizeof *gradient);
    cf_program_sum_raw(program, program->ratio, lanes, gradient);
    cf_program_frame_gradient(program, gradient, framed);
    return cf_length(framed, program->unknowns);
}

/* The normals of an ill-conditioned problem are rounded on their way into the frame, so multipliers
 * that balance there are refined until they balance on the data. */
static double balance(cf_program *program, double *lanes)
{
    size_t unknowns = program->unknowns;
    double left = imbalance(program, lanes), *kept = program->work + 2 * unknowns;
    for (int pass = 0; pass < 3 && left > 1e-13 * program->mass; pass++) {
        memcpy(kept, program->multipliers, unknowns * sizeof *kept);
        for (size_t k = 0; k < unknowns; k++)
            program->multipliers[k] -=
                cf_dot(program->work, program->edges + k * unknowns, unknowns);
        double after = imbalance(program, lanes);
        if (!(after < left)) {
            memcpy(program->multipliers, kept, unknowns * sizeof *kept);
            list_multipliers(program);
            break;
        }
        left = after;
    }
    return left;
}

/* The size of the outputs on the objective's scale, or that of their terms if it is less. */
static double size_of_outputs(const cf_linear *linear, bool minimax, double size)
{
    double outputs =
        cf_factor_target(linear) * pow(linear->factor.total_weight, minimax ? -0.5 : 0.5);
    return outputs > 0 ? cf_smaller(outputs, size) : size;
}

/* The distance between the objective and its bound that counts as proved. */
static double allowance(const cf_program *program, double objective, double size, double outputs,
                        double spread)
{
    double condition = program->linear->rank.condition, magnified = 0;
    if (objective <= 2 * CF_TIE * CF_ROUNDING * size) /* an exact fit */
        return objective;
    for (size_t i = 0; i < program->count; i++)
        magnified += fabs(program->rate[i]) * (program->noise[i] + 4 * CF_ROUNDING * spread);
    /* Terms that cancel more than the condition number explains excuse nothing. */
    size = cf_smaller(size, 1e3 * condition * cf_larger(outputs, objective));
    return (LARGEST_GAP + 8 * CF_ROUNDING * condition) * objective +
           cf_smaller(4 * magnified, LARGEST_ROUNDING * objective) +
           4 * CF_TIE * CF_ROUNDING * size + 1e-280;
}

/* For multipliers within their limits, the Lagrangian is nowhere above the objective of a feasible
 * point. It is linear, and would be constant if they balanced exactly; what they leave over is
 * charged across a distance of the errors' own size. */
cf_status cf_certify(cf_program *program, const cf_survey *survey, bool minimax, double *gap,
                     cf_error *error)
{
    const cf_linear *linear = program->linear;
    double *lanes = CF_NEW(program->arena, double, program->unknowns * 2 * CF_TILE);
    CF_TRY(cf_arena_check(program->arena, error));
    double objective = minimax ? survey->max : survey->sum;
    double size = minimax ? survey->largest_size : survey->size;
    double spread = minimax ? survey->max : survey->sum / linear->factor.total_weight;
    double outputs = size_of_outputs(linear, minimax, size);
    double left = balance(program, lanes);
    double bound = (minimax ? program->point[linear->problem.terms] : survey->merged) +
                   cf_dot(program->rate, program->distance, program->count);
    /* 0 is a lower bound as well. */
    double shortfall = cf_smaller(fabs(objective - bound) + 2 * spread * left, objective);
    *gap = shortfall / (cf_larger(objective, LEAST_OBJECTIVE * outputs) + 1e-280);
    if (shortfall <= allowance(program, objective, size, outputs, spread) &&
        !cf_program_breaches(program, spread))
        return CF_OK;
    return cf_fail_unproven(*gap, error);
}

cf_status cf_fail_unproven(double gap, cf_error *error)
{
    cf_error_set(error, CF_NO_SOLUTION,
                 "the linear program could not be solved to a proven optimum (duality gap %s)",
                 cf_rounded(gap, 2).text);
    cf_error_advise(error, "remove terms or constraints that nearly repeat others");
    return CF_NO_SOLUTION;
}
