/* --require: reading conditions, and finding the points at which they have to be imposed. */
#ifndef CF_FIT_REQUIRE_H
#define CF_FIT_REQUIRE_H

#include "fit/problem.h"

/* One comparison as it was written. Outputs and definitions still stand by their names, and each
 * measurement by cf_fit_measured_name. */
typedef struct cf_fit_clause {
    const char *text;
    const cf_expr *greater, *lesser;
    bool equality;
    bool strict;
    bool at_data;
    const char **placed; /* the names after `at`, and the range of each */
    double *low, *high;
    size_t placed_count;
} cf_fit_clause;

const char *cf_fit_measured_name(cf_arena *arena, size_t equation);

/* Adds any columns that only the conditions name to the relation. */
cf_status cf_fit_clauses_read(const cf_args *args, cf_fit_relation *relation,
                              cf_fit_clause **clauses, size_t *count, cf_error *error);

/* The clause's sides must have their definitions written out. */
cf_status cf_fit_condition_build(const cf_fit_problem *problem, const cf_fit_clause *clause,
                                 cf_fit_condition *condition, cf_error *error);

/* The points at which a condition is imposed from the start: none for one over a range. `present`
 * marks the sources that the sample has. */
cf_status cf_fit_first_points(const cf_fit_problem *problem, const cf_fit_condition *condition,
                              const cf_fit_sample *sample, const bool *present, cf_arena *arena,
                              cf_fit_sample *points, cf_error *error);

/* Searches a condition's range for the places where it fails worst, and adds them to `points`.
 * Without `unknowns` it adds points from all over the range. */
cf_status cf_fit_scan_range(const cf_fit_problem *problem, const cf_fit_condition *condition,
                            const cf_fit_sample *sample, const bool *present,
                            const double *unknowns, cf_arena *arena, cf_fit_sample *points,
                            cf_error *error);

/* A condition's value at each point, and the size of the terms that make it up, against which a
 * small violation is judged. `unknowns` are in the form's own terms. */
cf_status cf_fit_condition_sizes(const cf_fit_problem *problem, const cf_fit_form *form,
                                 const cf_fit_sample *points, const double *unknowns,
                                 double *values, double *sizes, cf_error *error);

#endif
