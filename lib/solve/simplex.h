/* Solving a working set: a dense simplex method, GLPK's finish, and the choice among equal optima.
 */
#ifndef CF_SOLVE_SIMPLEX_H
#define CF_SOLVE_SIMPLEX_H

#include "solve/program.h"

/* A plane that a unit direction leaves more slowly than this is parallel to it. */
#define CF_SMALLEST_PIVOT 1e-13

typedef enum cf_outcome {
    CF_OPTIMAL,
    CF_UNBOUNDED, /* the rows cannot balance the pull of those that were merged */
    CF_STALLED
} cf_outcome;

/* Moves `point` to an optimal vertex, from the present basis. A row may end on the wrong side of
 * its plane by `tolerance` times its noise. */
cf_status cf_simplex_solve(cf_program *program, double tolerance, cf_outcome *outcome,
                           cf_error *error);

/* For a move at the program's `rate` from its `moved` distances: the place in `crossings` of the
 * plane at which the objective's slope has risen by `descent`, with those that are passed before
 * it; or CF_NO_ROW. Planes beyond `horizon` are looked at only if the nearer ones fall short, and
 * it is updated for the next move. */
size_t cf_choose_crossing(const cf_program *program, double descent, double *horizon);

/* After the basis or the sides were changed from outside: moves to the basis's vertex. */
void cf_simplex_adopt(cf_program *program);

/* Two nearly equal planes in the basis can have large multipliers of opposite sign, though the
 * objective is flat between them. Lets go of such planes, and leaves the point where it is. */
void cf_simplex_loosen(cf_program *program);

/* The slope that a row outside the basis adds to the objective; 0 for a row in it. */
static inline double cf_simplex_slope(const cf_program *program, size_t row)
{
    double side = program->side[row];
    return cf_larger(side, 0) * program->up[row] + cf_smaller(side, 0) * program->down[row];
}

/* How far a multiplier may be from its exact value. */
double cf_simplex_tolerance(const cf_program *program, size_t slot);

/* Hands GLPK the basis and the `neighbours` planes nearest to the vertex, with the rest merged.
 * Returns whether it found an optimum; then its multipliers replace the program's, and `*pivoted`
 * says whether its basis did too. */
bool cf_glpk_finish(cf_program *program, size_t neighbours, bool *pivoted);

/* A region for cf_nearest: each row has a sense, 1 to stay above its plane, -1 below, 0 on it. */
typedef struct cf_region {
    signed char *sense;
    const bool *movable; /* the coordinates that may change; NULL for all */
    size_t *active;      /* the planes that hold the answer; room for one for each unknown */
    size_t active_count;
} cf_region;

/* The region that the walls enclose. */
cf_status cf_region_of_walls(const cf_program *program, cf_region *region, cf_error *error);

/* Moves to the point of the region that is nearest to the frame's centre, or else to `point`
 * itself. When the region is empty, `*found` is false and `point` stays. */
cf_status cf_nearest(cf_program *program, cf_region *region, bool to_centre, bool *found,
                     cf_error *error);

#endif
