/* Intervals and tests need independent pieces of evidence. Rows of one rig share its errors, and
 * neighbouring samples of a record share theirs, so such rows are taken together. */
#include "audit/score.h"

#include <math.h>

enum { FEWEST_BLOCKS = 8 };

double cf_serial_correlation(const double *values, size_t count)
{
    double mean = 0;
    double largest = 0;
    for (size_t i = 0; i < count; i++) {
        mean += values[i] / (double)count;
        largest = fmax(largest, fabs(values[i]));
    }
    double square = 0;
    double product = 0;
    double previous = 0;
    for (size_t i = 0; i < count; i++) {
        double deviation = (values[i] - mean) / largest;
        square += deviation * deviation;
        product += deviation * previous;
        previous = deviation;
    }
    return square > 1e-24 * (double)count ? product / square : 0;
}

/* Flyvbjerg and Petersen's blocking: average neighbouring pairs until the means no longer remember
 * one another. What correlation is left falls as 1/length, so blocks are then made longer still.
 * `means` is overwritten. */
static size_t count_blocks(double *means, size_t count, bool *correlated)
{
    size_t blocks = count;
    while (blocks >= (size_t)2 * FEWEST_BLOCKS &&
           cf_serial_correlation(means, blocks) > fmax(0.15, 1 / sqrt((double)blocks))) {
        blocks /= 2;
        for (size_t i = 0; i < blocks; i++)
            means[i] = (means[2 * i] + means[2 * i + 1]) / 2;
    }
    *correlated |= cf_serial_correlation(means, blocks) > 0.5;
    blocks = blocks == count ? blocks / 2 : blocks / 3;
    return blocks > FEWEST_BLOCKS ? blocks : count < FEWEST_BLOCKS ? count : FEWEST_BLOCKS;
}

static void cut_into_blocks(cf_batches *batches, const double *series, size_t count,
                            cf_arena *arena)
{
    double *signed_values = cf_arena_copy(arena, series, count, sizeof *series);
    double *magnitudes = CF_NEW(arena, double, count);
    if (arena->failed)
        return;
    for (size_t i = 0; i < count; i++)
        magnitudes[i] = fabs(series[i]);
    size_t by_sign = count_blocks(signed_values, count, &batches->correlated);
    size_t by_size = count_blocks(magnitudes, count, &batches->correlated);
    batches->count = by_sign < by_size ? by_sign : by_size;
    for (size_t i = 0; i < count; i++)
        batches->batch[i] = i * batches->count / count;
    batches->basis = "blocks";
    batches->words = cf_arena_printf(arena, "%zu blocks of about %zu neighbouring samples",
                                     batches->count, count / (batches->count ? batches->count : 1));
}

/* Numbers the labels that occur from 0, in place, and returns how many there are. */
static size_t renumber(size_t *labels, size_t count, size_t label_count, cf_arena *arena)
{
    size_t *numbers = CF_NEW(arena, size_t, label_count);
    size_t used = 0;
    for (size_t i = 0; numbers && i < count; i++) {
        if (numbers[labels[i]] == 0)
            numbers[labels[i]] = ++used;
        labels[i] = numbers[labels[i]] - 1;
    }
    return used;
}

bool cf_starts_record(const cf_review *audit, const cf_score *score, size_t earlier, size_t row)
{
    const cf_origin *origins = audit->table->origins;
    return (origins && origins[row].source != origins[earlier].source) ||
           score->prediction.time[row] < score->prediction.time[earlier];
}

cf_batches cf_batches_of(const cf_review *audit, const cf_score *score, const size_t *rows,
                         const double *series, size_t count, cf_arena *arena)
{
    cf_batches batches = {count, CF_NEW(arena, size_t, count), "rows", "the rows", false};
    if (!batches.batch)
        return batches;
    if (audit->clusters.name) {
        for (size_t i = 0; i < count; i++)
            batches.batch[i] = audit->clusters.groups.group[rows[i]];
        batches.count = renumber(batches.batch, count, audit->clusters.groups.count, arena);
        batches.basis = "groups";
        batches.words = cf_arena_printf(arena, "the %zu group%s by %s", batches.count,
                                        cf_plural(batches.count), audit->clusters.name);
    } else if (score->prediction.time) {
        for (size_t i = 1; i < count; i++)
            batches.batch[i] = batches.batch[i - 1] +
                               (cf_starts_record(audit, score, rows[i - 1], rows[i]) ? 1 : 0);
        batches.count = count > 0 ? batches.batch[count - 1] + 1 : 0;
        batches.basis = "records";
        batches.words = cf_arena_printf(arena, "the %zu records", batches.count);
        if (batches.count < CF_FEWEST_BATCHES)
            cut_into_blocks(&batches, series, count, arena);
    } else {
        for (size_t i = 0; i < count; i++)
            batches.batch[i] = i;
    }
    return batches;
}
