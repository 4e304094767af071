/* GLPK finishes and certifies the final program, in its dual form:
 *
 *     maximise sum of distance * y,  where  sum of normal * y = -(the merged rows' gradient)
 *
 * with -down <= y <= up. GLPK's tolerances are absolute, so it gets unit normals, and multipliers
 * and distances that are scaled to about 1. Its own scaling and presolver stay off. */
#include "solve/simplex.h"

#include <glpk.h>
#include <gsl/gsl_statistics_double.h>
#include <setjmp.h>
#include <string.h>

typedef struct final_program {
    cf_program *program;
    size_t *rows; /* the basis first */
    size_t basic;
    size_t count;
    double slope_unit;
    double distance_unit;
    double *merged; /* the gradient of the rows that are left out */
    int *indices;   /* GLPK counts from 1 */
    double *values;
    double *solution;
    int *status;
    bool pivoted;
} final_program;

static double cost_of(const cf_program *program, size_t row)
{
    bool on_plane = program->side[row] == 0 || fabs(program->distance[row]) <= program->noise[row];
    return on_plane ? 0 : program->distance[row];
}

static void choose_rows(final_program *final, size_t neighbours)
{
    const cf_program *program = final->program;
    for (size_t k = 0; k < program->unknowns; k++)
        if (program->basis[k] != CF_NO_ROW)
            final->rows[final->basic++] = program->basis[k];
    final->count = final->basic;
    size_t wanted = cf_fewer(final->basic + neighbours, program->count);
    for (size_t i = 0; i < program->count; i++)
        program->ratio[i] = fabs(cost_of(program, i));
    double radius = gsl_stats_select(program->ratio, 1, program->count, wanted - 1);
    memcpy(final->merged, program->gradient, program->unknowns * sizeof *final->merged);
    for (size_t i = 0; i < program->count && final->count < wanted; i++) {
        if (program->side[i] == 0 || fabs(cost_of(program, i)) > radius)
            continue;
        final->rows[final->count++] = i;
        cf_program_add_normal(program, i, -cf_simplex_slope(program, i), final->merged);
    }
    final->distance_unit = radius > 0 ? radius : 1;
    final->slope_unit = cf_larger(program->mass / (double)program->count,
                                  cf_largest(program->multipliers, program->unknowns));
}

/* GLPK measures variables from their lower limits, so a penalty that is not in force is left out.
 */
static int kind_of_limits(const cf_program *program, size_t row, bool apart)
{
    if (program->rows[row].kind == CF_ROW_ERROR || cf_simplex_slope(program, row) != 0)
        return apart ? GLP_DB : GLP_FX;
    return program->rows[row].two_sided ? GLP_FR : GLP_LO;
}

static void add_column(const final_program *final, glp_prob *dual, size_t place)
{
    const cf_program *program = final->program;
    size_t row = final->rows[place];
    int column = (int)place + 1, status = program->side[row] > 0 ? GLP_NU : GLP_NL;
    double low = -program->down[row] / final->slope_unit, up = program->up[row] / final->slope_unit;
    cf_program_normal(program, row, final->values + 1);
    glp_set_mat_col(dual, column, (int)program->unknowns, final->indices, final->values);
    glp_set_col_bnds(dual, column, kind_of_limits(program, row, low < up), low, up);
    glp_set_obj_coef(dual, column, cost_of(program, row) / final->distance_unit);
    glp_set_col_stat(dual, column, place < final->basic ? GLP_BS : status);
}

static bool solve_dual(final_program *final)
{
    const cf_program *program = final->program;
    glp_prob *dual = glp_create_prob();
    glp_set_obj_dir(dual, GLP_MAX);
    glp_add_rows(dual, (int)program->unknowns);
    glp_add_cols(dual, (int) final->count);
    for (size_t k = 0; k < program->unknowns; k++) {
        double balance = -final->merged[k] / final->slope_unit;
        final->indices[k + 1] = (int)k + 1;
        glp_set_row_bnds(dual, (int)k + 1, GLP_FX, balance, balance);
        glp_set_row_stat(dual, (int)k + 1, program->basis[k] == CF_NO_ROW ? GLP_BS : GLP_NS);
    }
    for (size_t place = 0; place < final->count; place++)
        add_column(final, dual, place);
    glp_smcp settings;
    glp_init_smcp(&settings);
    settings.msg_lev = GLP_MSG_OFF;
    settings.meth = GLP_DUALP;
    settings.r_test = GLP_RT_FLIP;
    settings.tol_bnd = settings.tol_dj = 1e-9;
    settings.it_lim = 1000 + 100 * (int)program->unknowns;
    bool optimal = glp_simplex(dual, &settings) == 0 && glp_get_status(dual) == GLP_OPT;
    for (size_t place = 0; optimal && place < final->count; place++) {
        final->solution[place] = glp_get_col_prim(dual, (int)place + 1) * final->slope_unit;
        final->status[place] = glp_get_col_stat(dual, (int)place + 1);
    }
    final->pivoted = glp_get_it_cnt(dual) > 0;
    glp_delete_prob(dual);
    return optimal;
}

static int swallow_text(void *context, const char *text)
{
    (void)context;
    (void)text;
    return 1;
}

static void escape(void *context)
{
    longjmp(*(jmp_buf *)context, 1);
}

/* GLPK aborts on any fault, running out of memory among them, unless its hook jumps out. Its state
 * belongs to the thread, and is freed here unless the host program had set it up. */
static bool solve_guarded(final_program *final)
{
    const volatile int existed = glp_init_env();
    if (existed > 1)
        return false;
    jmp_buf way_out;
    if (setjmp(way_out)) {
        glp_free_env();
        return false;
    }
    glp_term_hook(swallow_text, NULL);
    glp_error_hook(escape, &way_out);
    bool optimal = solve_dual(final);
    glp_error_hook(NULL, NULL);
    glp_term_hook(NULL, NULL);
    if (!existed)
        glp_free_env();
    return optimal;
}

static void take_solution(const final_program *final)
{
    cf_program *program = final->program;
    size_t slot = 0;
    if (!final->pivoted) {
        for (size_t k = 0; k < program->unknowns; k++)
            if (program->basis[k] != CF_NO_ROW)
                program->multipliers[k] = final->solution[slot++];
        return;
    }
    for (size_t place = 0; place < final->count; place++) {
        int status = final->status[place];
        program->side[final->rows[place]] = status == GLP_BS ? 0 : status == GLP_NU ? 1 : -1;
        if (status == GLP_BS)
            program->basis[slot++] = final->rows[place];
    }
    for (; slot < program->unknowns; slot++)
        program->basis[slot] = CF_NO_ROW;
}

bool cf_glpk_finish(cf_program *program, size_t neighbours, bool *pivoted)
{
    size_t unknowns = program->unknowns, room = unknowns + neighbours;
    *pivoted = false;
    if (unknowns == 0 || program->count == 0 || !(program->mass > 0))
        return false;
    cf_arena scratch = {0};
    final_program final = {.program = program,
                           .rows = CF_NEW(&scratch, size_t, room),
                           .merged = CF_NEW(&scratch, double, unknowns),
                           .indices = CF_NEW(&scratch, int, unknowns + 1),
                           .values = CF_NEW(&scratch, double, unknowns + 1),
                           .solution = CF_NEW(&scratch, double, room),
                           .status = CF_NEW(&scratch, int, room)};
    bool optimal = false;
    if (!scratch.failed) {
        choose_rows(&final, neighbours);
        optimal = isfinite(cf_length(final.merged, unknowns)) && solve_guarded(&final);
    }
    if (optimal) {
        take_solution(&final);
        *pivoted = final.pivoted;
    }
    cf_arena_release(&scratch);
    return optimal;
}
