/* A whole fit of one task: both steps of the two-step norm, under every condition. */
#ifndef CF_FIT_SOLVE_H
#define CF_FIT_SOLVE_H

#include "fit/engine.h"

enum { CF_FIT_TRADE_COUNT = 7 };
extern const double cf_fit_trade_slacks[CF_FIT_TRADE_COUNT];

typedef struct cf_fit_solution {
    cf_fit_point best; /* under the goal's norm */
    double cap;        /* NaN unless the norm is two-step */
    /* Those that were not asked for have no values, nor have comparisons that did not converge. */
    cf_fit_point minimax, l1, l2;
    cf_fit_point trade[CF_FIT_TRADE_COUNT];
    bool proved;
    cf_fit_engine *engine; /* its task has the points at which conditions were imposed */
} cf_fit_solution;

/* A task for the problem's own bounds and starts, with a full search. */
cf_fit_task cf_fit_task_of(const cf_fit_problem *problem, const cf_fit_sample *sample);

/* The same task on other rows, starting from a fit of these, for work that runs in parallel. */
cf_fit_task cf_fit_task_on(const cf_fit_task *task, const cf_fit_sample *sample,
                           const double *start);

/* Gives the task bounds of its own, in which unknowns can then be held. */
cf_status cf_fit_task_unshare(cf_fit_task *task, cf_arena *arena, double **lower, double **upper,
                              cf_error *error);

/* One norm; or the problem's own goal, and nothing beside it. */
cf_fit_goal cf_fit_goal_of(cf_norm norm);
cf_fit_goal cf_fit_plain_goal(const cf_fit_problem *problem);

/* A source that the sample lacks gets the typical value of each per-source parameter. */
cf_status cf_fit_solve(const cf_fit_task *task, cf_fit_goal goal, cf_arena *arena,
                       cf_fit_solution *solution, cf_error *error);

/* The same, with a search after all when the start does not lead to an optimum. Only the best point
 * is kept, and its values go to the caller's array. */
cf_status cf_fit_refit(const cf_fit_task *task, cf_fit_goal goal, cf_fit_point *point,
                       cf_error *error);

/* For each row, the error that is largest in size: over the equations or, where inputs are
 * uncertain, the least correction that reconciles it, signed like the output's. */
cf_status cf_fit_row_errors(const cf_fit_problem *problem, const cf_fit_sample *sample,
                            const double *unknowns, double *errors, cf_error *error);

/* Runs `work` for 0 to count - 1 on all threads. The failure with the lowest index is returned. */
typedef cf_status (*cf_fit_work)(void *context, size_t index, cf_error *error);
cf_status cf_fit_in_parallel(cf_fit_work work, void *context, size_t count,
                             const cf_progress *progress, const char *label, cf_error *error);

#endif
