/* Slow and plain solvers that share no code with the library's. */
#include "solve/cases.h"

#include <glpk.h>

enum { MOST_UNKNOWNS = 8, MOST_PLANES = 64 };

typedef struct plane {
    double normal[MOST_UNKNOWNS];
    double value;
} plane;

typedef struct enumeration {
    const linear_case *test;
    cf_norm norm;
    double cap;
    size_t unknowns; /* the terms, and for minimax the largest error */
    plane planes[MOST_PLANES];
    size_t count;
    const plane *chosen[MOST_UNKNOWNS];
    double best;
} enumeration;

static void add_plane(enumeration *all, plane added, double value)
{
    if (!isfinite(value))
        return;
    assert_true(all->count < MOST_PLANES);
    added.value = value;
    all->planes[all->count++] = added;
}

static void list_planes(enumeration *all)
{
    const linear_case *test = all->test;
    size_t terms = test->problem.terms, constraints = test->problem.constraints.count;
    for (size_t i = 0; all->norm != CF_L2 && i < test->problem.rows; i++) {
        plane row = {0};
        for (size_t j = 0; j < terms; j++)
            row.normal[j] = test->columns[j][i];
        for (int side = -1; side <= 1; side++) {
            row.normal[terms] = side / test->scale[i];
            bool offset = all->norm == CF_L1 && side != 0;
            add_plane(all, row, test->target[i] + (offset ? all->cap * row.normal[terms] : 0));
        }
    }
    for (size_t k = 0; k < terms + constraints; k++) {
        plane limit = {0};
        for (size_t j = 0; j < terms; j++)
            limit.normal[j] = k < terms ? j == k : test->matrix[j * constraints + k - terms];
        add_plane(all, limit, k < terms ? test->lower[k] : test->least[k - terms]);
        add_plane(all, limit, k < terms ? test->upper[k] : test->most[k - terms]);
    }
}

/* Gauss-Jordan elimination; false when the equations are singular. */
static bool solve_equations(plane *equations, size_t count, double *solution)
{
    for (size_t k = 0; k < count; k++) {
        size_t best = k;
        for (size_t i = k; i < count; i++)
            best = fabs(equations[i].normal[k]) > fabs(equations[best].normal[k]) ? i : best;
        plane pivot = equations[best];
        equations[best] = equations[k];
        equations[k] = pivot;
        if (fabs(pivot.normal[k]) < 1e-9)
            return false;
        for (size_t i = 0; i < count; i++) {
            double share = i == k ? 0 : equations[i].normal[k] / pivot.normal[k];
            for (size_t j = k; j < count; j++)
                equations[i].normal[j] -= share * pivot.normal[j];
            equations[i].value -= share * pivot.value;
        }
    }
    for (size_t k = 0; k < count; k++)
        solution[k] = equations[k].value / equations[k].normal[k];
    return true;
}

/* The normal equations, with a multiplier for each chosen plane. */
static void add_normal_equations(const enumeration *all, size_t chosen, plane *equations)
{
    const linear_case *test = all->test;
    for (size_t j = 0; j < all->unknowns; j++) {
        plane *equation = &equations[chosen + j];
        for (size_t i = 0; i < test->problem.rows; i++) {
            double factor = test->weight[i] * pow(test->scale[i], 2) * test->columns[j][i];
            for (size_t l = 0; l < all->unknowns; l++)
                equation->normal[l] += factor * test->columns[l][i];
            equation->value += factor * test->target[i];
        }
        for (size_t k = 0; k < chosen; k++)
            equation->normal[all->unknowns + k] = all->chosen[k]->normal[j];
    }
}

static void try_subsets(enumeration *all, size_t first, size_t chosen)
{
    if (chosen == all->unknowns || all->norm == CF_L2) {
        plane equations[MOST_UNKNOWNS] = {0};
        double c[MOST_UNKNOWNS];
        for (size_t k = 0; k < chosen; k++)
            equations[k] = *all->chosen[k];
        if (all->norm == CF_L2)
            add_normal_equations(all, chosen, equations);
        if (solve_equations(equations, chosen + (all->norm == CF_L2 ? all->unknowns : 0), c))
            all->best = fmin(all->best, objective_of(all->test, all->norm, all->cap, c));
    }
    for (size_t k = first; chosen < all->unknowns && k < all->count; k++) {
        all->chosen[chosen] = &all->planes[k];
        try_subsets(all, k + 1, chosen + 1);
    }
}

double optimum_by_enumeration(const linear_case *test, cf_norm norm, double cap)
{
    enumeration all = {.test = test, .norm = norm, .cap = cap, .best = INFINITY};
    all.unknowns = test->problem.terms + (norm == CF_MINIMAX);
    assert_true(2 * test->problem.terms <= MOST_UNKNOWNS);
    list_planes(&all);
    try_subsets(&all, 0, 0);
    return all.best;
}

typedef struct dual_program {
    glp_prob *program;
    int terms;
    int indices[160];
    double values[160]; /* from 1: the next column */
} dual_program;

/* A multiplier between `low` and `high`, whose column is `sign` times the one that was loaded. */
static void add_multiplier(dual_program *dual, double sign, double cost, double low, double high)
{
    if (!isfinite(cost))
        return;
    double values[CF_COUNT(dual->values)];
    for (int j = 1; j <= dual->terms + 1; j++)
        values[j] = (j <= dual->terms ? sign : 1) * dual->values[j];
    int column = glp_add_cols(dual->program, 1);
    glp_set_mat_col(dual->program, column, dual->terms + 1, dual->indices, values);
    glp_set_col_bnds(dual->program, column, isinf(high) ? GLP_LO : GLP_DB, low, high);
    glp_set_obj_coef(dual->program, column, cost);
}

static void add_limits(dual_program *dual, double low, double high)
{
    add_multiplier(dual, 1, -high, 0, INFINITY);
    add_multiplier(dual, -1, low, 0, INFINITY);
}

double optimum_by_glpk(const linear_case *test, cf_norm norm, double cap)
{
    size_t terms = test->problem.terms, constraints = test->problem.constraints.count;
    dual_program dual = {.program = glp_create_prob(), .terms = (int)terms};
    glp_set_obj_dir(dual.program, GLP_MAX);
    glp_add_rows(dual.program, dual.terms + 1);
    for (int j = 1; j <= dual.terms + 1; j++) {
        dual.indices[j] = j; /* in the last row, the multipliers of minimax errors sum to 1 */
        glp_set_row_bnds(dual.program, j, j <= dual.terms ? GLP_FX : GLP_UP, 0, 1);
    }
    double weight = 0, level = norm == CF_MINIMAX ? 0 : cap;
    dual.values[terms + 1] = norm == CF_MINIMAX;
    for (size_t i = 0; i < test->problem.rows; i++) {
        double target = test->scale[i] * test->target[i];
        for (size_t j = 0; j < terms; j++)
            dual.values[j + 1] = test->scale[i] * test->columns[j][i];
        if (norm != CF_MINIMAX)
            add_multiplier(&dual, 1, -target, -test->weight[i], test->weight[i]);
        add_limits(&dual, target - level, target + level);
        weight += test->weight[i];
    }
    dual.values[terms + 1] = 0;
    for (size_t k = 0; k < terms + constraints; k++) {
        for (size_t j = 0; j < terms; j++)
            dual.values[j + 1] = k < terms ? j == k : test->matrix[j * constraints + k - terms];
        add_limits(&dual, k < terms ? test->lower[k] : test->least[k - terms],
                   k < terms ? test->upper[k] : test->most[k - terms]);
    }
    glp_smcp settings;
    glp_init_smcp(&settings);
    settings.msg_lev = GLP_MSG_OFF;
    settings.meth = norm == CF_MINIMAX ? GLP_PRIMAL : GLP_DUALP;
    settings.r_test = GLP_RT_FLIP;
    assert_int_equal(glp_simplex(dual.program, &settings), 0);
    assert_int_equal(glp_get_status(dual.program), GLP_OPT);
    double optimum = glp_get_obj_val(dual.program) / (norm == CF_MINIMAX ? 1 : weight);
    glp_delete_prob(dual.program);
    glp_free_env();
    return optimum;
}
