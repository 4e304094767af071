/* The working set of a solve: the few rows that decide the answer, as a linear program.
 *
 * Each row is a plane in the space of the unknowns, which are the coefficients and, where errors
 * are capped, the level that caps them. The objective is
 *
 *     pull . unknowns + sum over rows of (up * distance above the plane, or down * distance below)
 *
 * An error that is summed has equal slopes. A wall costs nothing below and a penalty above, which
 * is raised until no wall is crossed. Every multiplier so lies between -down and up, any basis is a
 * valid start, and rows can be added at any time. */
#ifndef CF_SOLVE_PROGRAM_H
#define CF_SOLVE_PROGRAM_H

#include "solve/prepared.h"

#include <float.h>
#include <stdint.h>

/* Rows are stored in tiles: CF_TILE values of the first column, then of the second, and so on. */
enum { CF_TILE = 16 };
#define CF_NO_ROW SIZE_MAX

/* Rounding moves a sum by less than this share of its terms' magnitudes. */
#define CF_ROUNDING (2 * DBL_EPSILON)

typedef enum cf_row_kind {
    CF_ROW_ERROR,      /* a data row whose |r| is summed; all other kinds are walls */
    CF_ROW_CAP,        /* a data row whose |r| is at most the level */
    CF_ROW_CONSTRAINT, /* a row of the problem's constraints */
    CF_ROW_BOUND       /* on one unknown */
} cf_row_kind;

typedef struct cf_row {
    size_t index; /* of the data row, the constraint or the unknown */
    cf_row_kind kind;
    signed char sign; /* -1 for a lower limit, which is stored negated */
    bool two_sided;   /* an error, or the bound of an unknown that is fixed */
} cf_row;

typedef struct cf_program {
    const cf_linear *linear;
    cf_arena *arena;
    size_t unknowns;
    double level_limits[2];
    double *point;    /* the unknowns, in the problem's units */
    double *pull;     /* likewise */
    double pull_mass; /* the sum of the slopes that were merged into `pull` */

    size_t count;
    size_t ready; /* rows that have their normals */
    size_t capacity;
    cf_row *rows;
    double *raw;    /* tiles of the rows as given, and their right-hand sides */
    double *normal; /* tiles of unit normals in the frame */
    double *length; /* of each raw row in the frame */
    double *up;
    double *down;
    double *side;     /* 1 above the plane, -1 below, 0 in the basis */
    double *distance; /* of `point` from each plane */
    double *noise;    /* the rounding error that `point` leaves in each distance */
    double *give;     /* how far each wall has been moved out, where walls conflict by rounding */
    double *jitter;   /* the direction in which each plane is shifted to break ties */
    double *moved;    /* scratch: distances during a solve */
    double *rate;     /* scratch: their rates of change along a direction */
    double *ratio;    /* scratch */
    struct cf_crossing *crossings;

    /* The vertex. A slot of the basis that holds CF_NO_ROW holds its own coordinate still. */
    size_t *basis;
    double *edges; /* the inverse of the basis: edge k leaves plane k and stays on the others */
    double *multipliers; /* of the basis */
    double *gradient;    /* of the objective without the basis, in the frame */
    double mass;         /* the sum of the slopes in `gradient`, which sets its rounding error */
    double penalty;
    double travel;       /* the length of the last move */
    double perturbation; /* the size of the jitter */
    double *work;        /* scratch: 4 * unknowns values */
} cf_program;

/* Where a move crosses a plane, and by how much the objective's slope then rises. */
typedef struct cf_crossing {
    double step;
    double rise;
    size_t row;
} cf_crossing;

/* Starts with the bounds, at `point`. `level_limits` is NULL when the level is not an unknown. */
cf_status cf_program_start(cf_program *program, const cf_linear *linear, const double *level_limits,
                           const double *point, cf_arena *arena, cf_error *error);
cf_status cf_program_reserve(cf_program *program, size_t more, cf_error *error);
cf_status cf_program_add_wall(cf_program *program, cf_row row, cf_error *error);
/* Adds rows of `data`, which is the problem or a sample of it, as summed errors. */
cf_status cf_program_add_errors(cf_program *program, const cf_linear_problem *data,
                                const size_t *indices, size_t count, cf_error *error);

/* Completes new rows, and measures every distance from `point` in extended precision. */
void cf_program_measure(cf_program *program);
/* The distance of one complete row, likewise. */
double cf_program_distance(cf_program *program, size_t row);

/* The root mean square of the terms of the fitted values at a point. */
double cf_program_magnitude(const cf_program *program, const double *point);

double cf_program_limit(const cf_program *program, size_t row); /* its right-hand side */
void cf_program_normal(const cf_program *program, size_t row, double *normal);
void cf_program_add_normal(const cf_program *program, size_t row, double factor, double *sum);
/* rates[row] = normal . direction, for all rows. */
void cf_program_rates(const cf_program *program, const double *direction, double *rates);
/* sum += the rows' normals times `factors`, which is 0 from `count` to the end of the tile. */
void cf_program_sum_normals(const cf_program *program, const double *factors, double *sum);
/* The same sum in the problem's units, from the rows as given, in extended precision. `lanes` is
 * room for 2 * CF_TILE values for each unknown. */
void cf_program_sum_raw(const cf_program *program, const double *factors, double *lanes,
                        double *sum);

/* Between the frame and the problem's units: point += axes step; the step that leads to the frame's
 * centre; and a gradient taken into the frame. */
void cf_program_move(cf_program *program, const double *step, double *point);
void cf_program_step_to_centre(const cf_program *program, double *step);
void cf_program_frame_gradient(const cf_program *program, const double *gradient, double *framed);
void cf_program_frame_pull(const cf_program *program, double *framed);

/* Puts `point` exactly on those of the listed rows that are bounds. */
void cf_program_touch_bounds(cf_program *program, const size_t *rows, size_t count);

/* Whether `point` is beyond a wall by more than a billionth of its terms, or, for a cap, of
 * `spread`. */
bool cf_program_breaches(const cf_program *program, double spread);

/* A coefficient whose true value is 0 keeps a trace of the others' rounding. This removes it. */
void cf_program_tidy(const cf_program *program, double *c);
/* The coefficients at `point`, within their bounds. */
void cf_program_coefficients(const cf_program *program, double *c);

static inline size_t cf_program_padded(const cf_program *program)
{
    return (program->count + CF_TILE - 1) / CF_TILE * CF_TILE;
}

/* A number in (0, 1) that depends only on `index` and `stream`. */
static inline double cf_scatter(size_t index, uint32_t stream)
{
    uint32_t bits = ((uint32_t)index + 1) * 0x9E3779B1U + stream * 0x7F4A7C15U;
    bits = (bits ^ (bits >> 16)) * 0x85EBCA6BU;
    bits = (bits ^ (bits >> 13)) * 0xC2B2AE35U;
    return ((int32_t)((bits ^ (bits >> 16)) >> 1) + 0.5) * 0x1p-31;
}

static inline double cf_error_jitter(size_t index)
{
    return 2 * cf_scatter(index, 0) - 1;
}

#endif
