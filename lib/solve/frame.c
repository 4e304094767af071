/* Chooses the coordinates in which the linear programs are solved.
 *
 * Orthogonalising the columns makes the data rows well conditioned, but turns the bounds of an
 * ill-conditioned problem into nearly parallel planes. So each bounded term adds a ridge row, which
 * is stiffer the tighter its bounds are. The ridge changes the coordinates, never the optimum. */
#include "solve/prepared.h"

#include <string.h>

/* Shares a condition number of 1e10 evenly between the data and the bounds. */
#define LEAST_STIFFNESS 1e-5

/* How far the bounds let a term move the weighted fitted values. */
static double room_of(const cf_linear *linear, size_t j)
{
    return (linear->problem.upper[j] - linear->problem.lower[j]) * linear->factor.length[j];
}

static void clamp_to_bounds(const cf_linear_problem *problem, double *c)
{
    for (size_t j = 0; j < problem->terms; j++)
        c[j] = cf_clamp(c[j], problem->lower[j], problem->upper[j]);
}

static void clamp_independent(const cf_linear *linear, double *c)
{
    for (size_t k = 0; k < linear->rank.rank; k++) {
        size_t j = linear->factor.independent[k];
        c[j] = cf_clamp(c[j], linear->problem.lower[j], linear->problem.upper[j]);
    }
}

/* How far the weighted fitted values are likely to move in a solve. `work` holds 2 * terms zeros.
 */
static double likely_move(const cf_linear *linear, double *work)
{
    size_t terms = linear->problem.terms;
    double widest = 0;
    for (size_t k = 0; k < linear->rank.rank; k++)
        widest = cf_larger(widest, room_of(linear, linear->factor.independent[k]));
    clamp_to_bounds(&linear->problem, work);
    cf_factor_shortfall(linear, work, work + terms);
    double move = linear->factor.remainder + 1e-3 * cf_length(work + terms, linear->rank.rank);
    return widest > 0 ? cf_smaller(move, widest) : move;
}

static double stiffness_of(const cf_linear *linear, size_t j, double move)
{
    if (isinf(linear->problem.lower[j]) && isinf(linear->problem.upper[j]))
        return 0;
    double room = room_of(linear, j);
    return room > 0 ? cf_clamp(move / room, LEAST_STIFFNESS, 1e100) : 1;
}

/* Factorises [R, Q'y] over the ridge rows, which draw each term to `anchor`. */
static cf_status add_ridge(const cf_linear *linear, const double *stiffness, const double *anchor,
                           double *stack, cf_arena *scratch, cf_error *error)
{
    const cf_factor *factor = &linear->factor;
    size_t rank = linear->rank.rank, rows = 2 * rank + 1;
    double *target = stack + rank * rows;
    memcpy(target, factor->projection, rank * sizeof *target);
    for (size_t k = 0; k < rank; k++) {
        size_t j = factor->independent[k];
        memcpy(stack + k * rows, factor->triangle + k * rank, (k + 1) * sizeof *stack);
        /* The target is the change from the anchor, so that stiff rows bring in no large values. */
        cf_add_multiple(target, -anchor[j] * factor->length[j], stack + k * rows, k + 1);
        stack[k * rows + rank + k] = stiffness[j];
    }
    if (cf_largest(stiffness, linear->problem.terms) == 0)
        return CF_OK;
    return cf_triangulate(stack, rows, rank + 1, scratch, error);
}

static void set_independent_axes(cf_linear *linear, double *stack, double *work)
{
    const cf_factor *factor = &linear->factor;
    size_t terms = linear->problem.terms, rank = linear->rank.rank, rows = 2 * rank + 1;
    double *change = stack + rank * rows;
    cf_solve_upper(stack, rows, rank, change);
    for (size_t k = 0; k < rank; k++) {
        size_t j = factor->independent[k];
        linear->frame.centre[j] += change[k] / factor->length[j];
        memset(work, 0, k * sizeof *work);
        work[k] = sqrt(factor->total_weight);
        cf_solve_upper(stack, rows, k + 1, work);
        for (size_t l = 0; l <= k; l++)
            linear->frame.axes[j * terms + factor->independent[l]] =
                work[l] / factor->length[factor->independent[l]];
    }
}

/* The direction in which term j grows and the terms that it depends on make up for it. */
static void set_dependent_axis(cf_linear *linear, size_t j, const double *stiffness)
{
    const cf_factor *factor = &linear->factor;
    size_t terms = linear->problem.terms, rank = linear->rank.rank;
    const double *combination = factor->combination + j * terms;
    double *axis = linear->frame.axes + j * terms;
    double size = cf_larger(1, stiffness[j]);
    for (size_t k = 0; k < rank; k++)
        size = hypot(size, combination[k] * cf_larger(1, stiffness[factor->independent[k]]));
    double step = sqrt(factor->total_weight) / size;
    axis[j] = step / factor->length[j];
    for (size_t k = 0; k < rank; k++)
        axis[factor->independent[k]] =
            -step * combination[k] / factor->length[factor->independent[k]];
}

/* The term's column is all zeros, so the data give it no scale. */
static bool is_absent(const cf_linear *linear, size_t j)
{
    return linear->rank.dependent[j] &&
           cf_largest(linear->factor.combination + j * linear->problem.terms, linear->rank.rank) ==
               0;
}

/* The change of term j that moves the constraints as much as `units` of the others do, as a
 * geometric mean; 0 when it shares no constraint with them. */
static double unit_in_constraints(const cf_linear_problem *problem, size_t j, const double *units)
{
    const cf_linear_constraints *constraints = &problem->constraints;
    double logarithms = 0, count = 0;
    for (size_t k = 0; k < constraints->count; k++) {
        double own = fabs(constraints->matrix[j * constraints->count + k]), others = 0;
        for (size_t l = 0; own > 0 && l < problem->terms; l++)
            others += fabs(constraints->matrix[l * constraints->count + k]) * units[l];
        if (others > 0) {
            logarithms += log(others) - log(own);
            count++;
        }
    }
    return count > 0 ? exp(logarithms / count) : 0;
}

static void set_absent_axes(cf_linear *linear, double *units)
{
    const cf_linear_problem *problem = &linear->problem;
    size_t terms = problem->terms;
    double *axes = linear->frame.axes, move = linear->frame.move;
    for (size_t j = 0; j < terms; j++)
        units[j] = fabs(axes[j * terms + j]);
    for (size_t j = 0; j < terms; j++) {
        if (!is_absent(linear, j))
            continue;
        double width = problem->upper[j] - problem->lower[j];
        double unit = unit_in_constraints(problem, j, units);
        if (width > 0 && move > 0 && isfinite(width))
            unit = unit > 0 ? cf_smaller(unit, width / move) : width / move;
        axes[j * terms + j] = units[j] = unit > 0 ? unit : 1;
    }
}

cf_status cf_frame_build(cf_linear *linear, cf_arena *scratch, cf_error *error)
{
    size_t terms = linear->problem.terms, rank = linear->rank.rank;
    cf_frame *frame = &linear->frame;
    frame->axes = CF_NEW(linear->arena, double, terms *terms);
    frame->centre = CF_NEW(linear->arena, double, terms);
    double *stack = CF_NEW(scratch, double, (2 * rank + 1) * (rank + 1));
    double *stiffness = CF_NEW(scratch, double, terms);
    double *work = CF_NEW(scratch, double, 2 * terms);
    CF_TRY(cf_arena_check(linear->arena, error));
    CF_TRY(cf_arena_check(scratch, error));

    double move = likely_move(linear, work);
    memcpy(work, linear->factor.projection, rank * sizeof *work);
    cf_factor_step(linear, work, frame->centre);
    frame->boxed = true;
    for (size_t j = 0; j < terms; j++) {
        stiffness[j] = stiffness_of(linear, j, move);
        frame->boxed &= isfinite(room_of(linear, j));
    }
    clamp_independent(linear, frame->centre);
    CF_TRY(add_ridge(linear, stiffness, frame->centre, stack, scratch, error));
    set_independent_axes(linear, stack, work);
    clamp_independent(linear, frame->centre);
    for (size_t j = 0; j < terms; j++)
        if (linear->rank.dependent[j] && !is_absent(linear, j))
            set_dependent_axis(linear, j, stiffness);
    frame->move = move / sqrt(linear->factor.total_weight);
    set_absent_axes(linear, work);
    if (!isfinite(cf_length(frame->centre, terms) + cf_length(frame->axes, terms * terms)))
        return cf_refuse(error, NULL, "use units that bring the values nearer to 1",
                         "the coefficients would be too large to represent");
    return CF_OK;
}
