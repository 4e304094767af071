/* The ratio test with long steps: how far to go along an edge, and which planes to pass. */
#include "solve/simplex.h"

/* Negative for each plane that a step of `horizon` reaches. */
CF_VECTORISED static void mark_reached(const cf_program *program, double horizon)
{
    const double *side = program->side, *rate = program->rate, *moved = program->moved;
    double *restrict mark = program->ratio;
    size_t count = cf_program_padded(program);
#pragma omp simd
    for (size_t i = 0; i < count; i++)
        mark[i] = cf_larger(side[i] * rate[i] + CF_SMALLEST_PIVOT,
                            side[i] * (moved[i] + horizon * rate[i]));
}

/* Lists the planes within the horizon, and returns how much the slope rises across them all. */
static double list_crossings(const cf_program *program, double horizon, size_t *count)
{
    cf_crossing *crossings = program->crossings;
    size_t found = 0;
    mark_reached(program, cf_smaller(horizon, DBL_MAX / 2));
    for (size_t i = 0; i < program->count; i++) {
        crossings[found].row = i;
        found += program->ratio[i] < 0;
    }
    double total = 0;
    for (size_t k = 0; k < found; k++) {
        size_t row = crossings[k].row;
        crossings[k].step = cf_larger(-program->moved[row] / program->rate[row], 0);
        crossings[k].rise = (program->up[row] + program->down[row]) * fabs(program->rate[row]);
        total += crossings[k].rise;
    }
    *count = found;
    return total;
}

static void swap_crossings(cf_crossing *a, cf_crossing *b)
{
    cf_crossing kept = *a;
    *a = *b;
    *b = kept;
}

/* A weighted quickselect: returns the place of the crossing at which the slope has risen by
 * `descent`, with the earlier ones before it. */
static size_t select_crossing(cf_crossing *crossings, size_t count, double descent)
{
    size_t low = 0, high = count;
    while (high - low > 1) {
        swap_crossings(&crossings[low + (high - low) / 2], &crossings[high - 1]);
        double pivot = crossings[high - 1].step, rise = 0;
        size_t split = low;
        for (size_t k = low; k + 1 < high; k++) {
            /* Equal steps go to either side in turn, which keeps the halves even. */
            bool earlier = (crossings[k].step < pivot) | ((crossings[k].step == pivot) & k % 2);
            rise += earlier * crossings[k].rise;
            swap_crossings(&crossings[k], &crossings[split]);
            split += earlier;
        }
        swap_crossings(&crossings[split], &crossings[high - 1]);
        if (rise >= descent && split > low) {
            high = split;
            continue;
        }
        descent -= rise + crossings[split].rise;
        if (descent <= 0 || split + 1 == high)
            return split;
        low = split + 1;
    }
    return low;
}

size_t cf_choose_crossing(const cf_program *program, double descent, double *horizon)
{
    size_t count = 0;
    for (int tries = 0; list_crossings(program, *horizon, &count) < descent; tries++) {
        if (isinf(*horizon))
            return CF_NO_ROW;
        *horizon = tries < 2 ? 8 * *horizon : INFINITY;
    }
    size_t stop = select_crossing(program->crossings, count, descent);
    double step = program->crossings[stop].step;
    *horizon = isinf(*horizon) ? 2 * step : cf_larger(2 * step, *horizon / 2);
    return stop;
}
