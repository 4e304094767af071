/* Checks a solution against all the data and constraints, and finds the walls that it crosses. */
#ifndef CF_SOLVE_SURVEY_H
#define CF_SOLVE_SURVEY_H

#include "solve/program.h"

/* Errors this near to 0, in units of their rounding, are ties: they may count on either side. */
#define CF_TIE 128

typedef struct cf_survey {
    double max;
    double sum; /* of weight * |r| */
    double sse;
    double merged; /* the sum of weight * side * r over merged rows */
    double size;   /* the sum of weight * the magnitudes of the terms */
    double largest_size;
    size_t misplaced; /* merged rows that lie on the other side */
} cf_survey;

/* The walls that are in the working set: for each data row or constraint, a bit for each side. */
typedef struct cf_walls {
    unsigned char *caps; /* NULL when errors are not capped */
    unsigned char *constraints;
} cf_walls;

cf_status cf_walls_start(cf_walls *walls, const cf_linear_problem *problem, bool capped,
                         cf_arena *arena, cf_error *error);
cf_status cf_walls_add(cf_walls *walls, cf_program *program, cf_row row, cf_error *error);

/* Measures the errors of `c`, and adds the caps that it exceeds most, from all over the table.
 * `sides` is NULL, or has 1 or -1 for each merged row and 0 for the others; those that are found on
 * the other side are doubled. */
cf_status cf_survey_data(cf_program *program, cf_walls *walls, const double *c, signed char *sides,
                         cf_survey *survey, cf_error *error);
/* Adds the constraints that `c` breaks most. */
cf_status cf_survey_constraints(cf_program *program, cf_walls *walls, const double *c,
                                cf_error *error);

/* Moves to the feasible point nearest to the frame's centre, or fails with CF_NO_SOLUTION. */
struct cf_region;
cf_status cf_find_feasible(cf_program *program, cf_walls *walls, struct cf_region *region,
                           cf_error *error);

cf_status cf_fit_from_survey(cf_linear *linear, const double *c, const cf_survey *survey,
                             cf_linear_fit *fit, cf_error *error);

#endif
