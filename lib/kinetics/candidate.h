/* A candidate is a scheme of a given form. This fits its constants from where they stand. */
#ifndef CF_KINETICS_CANDIDATE_H
#define CF_KINETICS_CANDIDATE_H

#include "kinetics/mesh.h"
#include "solve/nonlinear.h"

/* From --fix and --bound. A limit on CF_RATE is on ln A. */
typedef struct cf_limit {
    cf_slot slot;
    size_t step; /* from 1; 0 for every step */
    double low, high;
} cf_limit;

/* The forms that the user allows. */
typedef struct cf_kinetic_request {
    cf_scheme_type type;
    size_t steps;                      /* 0 leaves the number to the data */
    unsigned reactions[CF_MOST_STEPS]; /* for each step, a bit for each of cf_reaction_models */
    bool reaction_given;
    cf_limit *limits;
    size_t limit_count;
    bool allows_gain; /* weights may be negative */
    double pivot;     /* 1/T in the middle of the reaction */
    cf_norm norm;
    double slack, cap; /* of the two-step norm; the cap is NaN unless given */
    const cf_progress *progress;
} cf_kinetic_request;

typedef struct cf_candidate {
    cf_scheme scheme;
    const cf_reaction_model *models[CF_MOST_STEPS];
    size_t parameters;
    cf_nonlinear_fit fit; /* `sse` is the mean squared error; infinite where the fit failed */
    bool converged;
} cf_candidate;

typedef struct cf_effort {
    size_t max_steps;
    double tolerance;
} cf_effort;

/* A candidate on a mesh, as a problem for the solvers. It points into itself: do not copy it. */
typedef struct cf_kinetic_problem {
    cf_nonlinear_problem solver;
    const cf_mesh *mesh;
    cf_scheme scheme;
    cf_layout layout;
    double constants[CF_MOST_CONSTANTS];
} cf_kinetic_problem;

void cf_kinetic_problem_set(cf_kinetic_problem *problem, const cf_kinetic_request *request,
                            const cf_mesh *mesh, const cf_candidate *candidate);

/* The address of a constant; that of ln A for CF_RATE. */
double *cf_step_constant(cf_reaction_step *step, cf_slot slot);

/* Under CF_L2, CF_MINIMAX, or CF_L1 with a cap. Not converging is no failure: see `converged`. */
cf_status cf_candidate_solve(const cf_kinetic_request *request, const cf_mesh *mesh, cf_norm norm,
                             double cap, cf_effort effort, cf_candidate *candidate,
                             cf_error *error);

/* Least squares for each, in parallel. With `own_meshes`, candidate i is fitted on meshes[i]. */
cf_status cf_candidates_solve(const cf_kinetic_request *request, const cf_mesh *meshes,
                              bool own_meshes, cf_effort effort, cf_candidate *candidates,
                              size_t count, cf_error *error);

/* True when they are of one form: the same steps with the same reaction models. */
bool cf_candidates_match(const cf_candidate *one, const cf_candidate *other);

/* As --reaction takes them: "order,avrami", or one name when the steps share it. */
const char *cf_candidate_reactions(const cf_candidate *candidate, cf_arena *arena);

#endif
