#include "solve/survey.h"

#include "solve/simplex.h"

/* The rows are cut into this many stretches for each unknown, and each stretch offers its worst row
 * on each side. In sorted data the worst rows overall would all be neighbours. */
enum { STRETCHES = 6 };
/* Where a pass is costly, a stretch is dealt into as many as this many hands, each of which offers
 * its own. */
enum { MOST_HANDS = 16 };

typedef struct offender {
    double excess;
    size_t row;
} offender;

typedef struct pass {
    const cf_linear_problem *rows;
    const double *c;
    double level;
    const unsigned char *present;
    size_t stretch;
    size_t hands;        /* a power of two */
    offender *offenders; /* two for each hand: below and above */
    signed char *sides;
    struct {
        cf_survey survey;
        char apart[64]; /* no two parts share a cache line */
    } * parts;
} pass;

static unsigned char side_bit(bool above)
{
    return above ? 2 : 1;
}

static void consider(const pass *work, size_t row, bool above, double excess)
{
    size_t hand = row / work->stretch * work->hands + (row & (work->hands - 1));
    offender *worst = &work->offenders[2 * hand + above];
    if (excess > worst->excess && !(work->present[row] & side_bit(above)))
        *worst = (offender){excess, row};
}

/* The excess that a row of the block needs to displace an offender. */
static double least_offence(const pass *work, cf_span block)
{
    if (block.first % work->stretch + block.count > work->stretch)
        return 0;
    const offender *first = &work->offenders[block.first / work->stretch * work->hands * 2];
    double least = INFINITY;
    for (size_t k = 0; k < 2 * work->hands; k++)
        least = cf_smaller(least, first[k].excess);
    return least;
}

static void find_capped(const pass *work, cf_span block, const double *errors, const double *size)
{
    double least = work->level + least_offence(work, block);
    for (size_t i = 0; i < block.count; i++) {
        if (fabs(errors[i]) <= least)
            continue;
        double excess = fabs(errors[i]) - work->level;
        if (excess > CF_ROUNDING * (size[i] + work->level))
            consider(work, block.first + i, errors[i] > 0, excess);
    }
}

/* Gives side * r, and returns how many are negative beyond a tie. */
CF_VECTORISED static int sign_errors(const signed char *sides, const double *errors,
                                     const double *size, size_t count,
                                     double *restrict signed_errors)
{
    int misplaced = 0;
#pragma omp simd
    for (size_t i = 0; i < count; i++)
        signed_errors[i] = sides[i] * errors[i];
#pragma omp simd reduction(+ : misplaced)
    for (size_t i = 0; i < count; i++)
        misplaced += signed_errors[i] < -CF_TIE * CF_ROUNDING * size[i];
    return misplaced;
}

CF_VECTORISED static void take_magnitudes(double *errors, const double *weight, size_t count,
                                          double *restrict weighted)
{
#pragma omp simd
    for (size_t i = 0; i < count; i++) {
        errors[i] = fabs(errors[i]);
        weighted[i] = weight[i] * errors[i];
    }
}

static void survey_block(void *context, size_t part, cf_span block)
{
    const pass *work = context;
    cf_survey *survey = &work->parts[part].survey;
    const double *weight = cf_block_of(work->rows->weight, block);
    _Alignas(64) double errors[CF_BLOCK], size[CF_BLOCK], values[CF_BLOCK];
    cf_block_errors(work->rows, work->c, block, errors, size);
    double largest = cf_largest(errors, block.count);
    if (work->present && largest > work->level)
        find_capped(work, block, errors, size);
    if (work->sides) {
        signed char *sides = work->sides + block.first;
        int misplaced = sign_errors(sides, errors, size, block.count, values);
        for (size_t i = 0; misplaced && i < block.count; i++)
            if (values[i] < -CF_TIE * CF_ROUNDING * size[i])
                sides[i] = (signed char)(2 * sides[i]);
        survey->misplaced += (size_t)misplaced;
        survey->merged += cf_dot(weight, values, block.count);
    }
    take_magnitudes(errors, weight, block.count, values);
    survey->max = cf_larger(survey->max, largest);
    survey->sum += cf_sum(values, block.count);
    survey->sse += cf_dot(values, errors, block.count);
    survey->size += cf_dot(weight, size, block.count);
    survey->largest_size = cf_larger(survey->largest_size, cf_largest(size, block.count));
}

static void constraint_block(void *context, size_t part, cf_span block)
{
    (void)part;
    const pass *work = context;
    const cf_linear_constraints *constraints = &work->rows->constraints;
    double values[CF_BLOCK], size[CF_BLOCK];
    cf_block_values(work->rows->columns, work->c, work->rows->terms, block, values, size);
    for (size_t i = 0; i < block.count; i++) {
        size_t row = block.first + i;
        double over = values[i] - constraints->upper[row],
               under = constraints->lower[row] - values[i];
        if (cf_larger(over, under) > CF_ROUNDING * size[i])
            consider(work, row, over > 0, cf_larger(over, under));
    }
}

/* Runs a pass, and adds the offenders that it finds as walls of that kind. */
static cf_status run_pass(pass *work, cf_row_kind kind, cf_program *program, cf_walls *walls,
                          cf_arena *scratch, cf_error *error)
{
    size_t rows = work->rows->rows;
    work->stretch = rows / (STRETCHES * (program->unknowns + 2)) + 1;
    if (work->stretch > CF_BLOCK)
        work->stretch = (work->stretch / CF_BLOCK + 1) * CF_BLOCK;
    work->hands = 1;
    while (work->hands < MOST_HANDS && work->hands * 4 * CF_BLOCK < work->stretch)
        work->hands *= 2;
    size_t count = 2 * work->hands * (rows / work->stretch + 1);
    cf_parts parts = cf_parts_of(rows, work->stretch, work->rows->terms);
    work->offenders = CF_NEW(scratch, offender, count);
    work->parts = cf_arena_alloc(scratch, parts.count + 1, sizeof *work->parts);
    CF_TRY(cf_arena_check(scratch, error));
    cf_each_block(parts, kind == CF_ROW_CAP ? survey_block : constraint_block, work);
    for (size_t k = 0; k < count; k++) {
        cf_row row = {work->offenders[k].row, kind, k % 2 ? 1 : -1, false};
        if (work->offenders[k].excess > 0)
            CF_TRY(cf_walls_add(walls, program, row, error));
    }
    cf_survey *whole = &work->parts[0].survey;
    for (size_t part = 1; part < parts.count; part++) {
        const cf_survey *next = &work->parts[part].survey;
        whole->max = cf_larger(whole->max, next->max);
        whole->sum += next->sum;
        whole->sse += next->sse;
        whole->merged += next->merged;
        whole->size += next->size;
        whole->largest_size = cf_larger(whole->largest_size, next->largest_size);
        whole->misplaced += next->misplaced;
    }
    return CF_OK;
}

cf_status cf_survey_data(cf_program *program, cf_walls *walls, const double *c, signed char *sides,
                         cf_survey *survey, cf_error *error)
{
    const cf_linear_problem *problem = &program->linear->problem;
    pass work = {.rows = problem, .c = c, .present = walls->caps, .sides = sides};
    if (walls->caps)
        work.level = program->point[problem->terms];
    cf_arena scratch = {0};
    cf_status status = run_pass(&work, CF_ROW_CAP, program, walls, &scratch, error);
    if (status == CF_OK)
        *survey = work.parts[0].survey;
    cf_arena_release(&scratch);
    return status;
}

cf_status cf_survey_constraints(cf_program *program, cf_walls *walls, const double *c,
                                cf_error *error)
{
    const cf_linear_problem *problem = &program->linear->problem;
    const cf_linear_constraints *constraints = &problem->constraints;
    if (!constraints->count)
        return CF_OK;
    cf_arena scratch = {0};
    const double **columns = CF_NEW(&scratch, const double *, problem->terms);
    if (!columns)
        return cf_no_memory(error);
    for (size_t j = 0; j < problem->terms; j++)
        columns[j] = constraints->matrix + j * constraints->count;
    cf_linear_problem rows = {.rows = constraints->count,
                              .terms = problem->terms,
                              .columns = columns,
                              .constraints = *constraints};
    pass work = {.rows = &rows, .c = c, .present = walls->constraints};
    cf_status status = run_pass(&work, CF_ROW_CONSTRAINT, program, walls, &scratch, error);
    cf_arena_release(&scratch);
    return status;
}

cf_status cf_walls_start(cf_walls *walls, const cf_linear_problem *problem, bool capped,
                         cf_arena *arena, cf_error *error)
{
    walls->caps = capped ? CF_NEW(arena, unsigned char, problem->rows) : NULL;
    walls->constraints = CF_NEW(arena, unsigned char, problem->constraints.count);
    return cf_arena_check(arena, error);
}

cf_status cf_walls_add(cf_walls *walls, cf_program *program, cf_row row, cf_error *error)
{
    CF_TRY(cf_program_add_wall(program, row, error));
    unsigned char *present = row.kind == CF_ROW_CAP ? walls->caps : walls->constraints;
    present[row.index] |= side_bit(row.sign > 0);

    return CF_OK;
}

cf_status cf_find_feasible(cf_program *program, cf_walls *walls, cf_region *region, cf_error *error)
{
    const cf_linear_problem *problem = &program->linear->problem;
    for (;;) {
        bool found = false;
        size_t count = program->count;
        CF_TRY(cf_region_of_walls(program, region, error));
        CF_TRY(cf_nearest(program, region, true, &found, error));
        if (!found) { /* a thin region is easier to find from nearby, and a step of 0 is often in it
                       */
            for (size_t j = 0; j < problem->terms; j++)
                program->point[j] = cf_clamp(0, problem->lower[j], problem->upper[j]);
            CF_TRY(cf_nearest(program, region, false, &found, error));
        }
        if (!found)
            return cf_fail(error, CF_NO_SOLUTION,
                           "no coefficients satisfy all the bounds and constraints at once");
        for (size_t i = 0; i < count; i++)
            if (program->rows[i].kind == CF_ROW_CONSTRAINT &&
                program->distance[i] > program->noise[i])
                program->give[i] += program->distance[i];
        CF_TRY(cf_survey_constraints(program, walls, program->point, error));
        if (program->count == count)
            return CF_OK;
    }
}

cf_status cf_fit_from_survey(cf_linear *linear, const double *c, const cf_survey *survey,
                             cf_linear_fit *fit, cf_error *error)
{
    *fit = (cf_linear_fit){.coefficients =
                               cf_arena_copy(linear->arena, c, linear->problem.terms, sizeof *c),
                           .max = survey->max,
                           .mean = survey->sum / linear->factor.total_weight,
                           .sse = survey->sse,
                           .gap = NAN};
    return cf_arena_check(linear->arena, error);
}
