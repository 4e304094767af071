/* Bootstrap intervals of means: bias-corrected and accelerated (Efron, 1987), and widened for small
 * samples with Student's t (Hesterberg, 2015).
 *
 * A large sample is dealt at random into blocks, and the blocks are resampled. Sums over blocks
 * have the same variance and skew as sums over values, and the cost no longer grows with the
 * sample. */
#include "average/means.h"

#include "core/random.h"

#include <gsl/gsl_cdf.h>
#include <gsl/gsl_randist.h>
#include <gsl/gsl_statistics_double.h>
#include <math.h>
#include <string.h>

enum { MOST_BLOCKS = 1000, DRAWS_STREAM = 0, DEALING_STREAM = 1 };

void cf_bootstrap_draw(cf_bootstrap *bootstrap, size_t largest, cf_arena *arena)
{
    size_t resamples = bootstrap->resamples;
    size_t width = largest < MOST_BLOCKS ? largest : MOST_BLOCKS;
    uint32_t *draws = CF_NEW(arena, uint32_t, resamples * width);
    gsl_rng *random = cf_random_new(arena, bootstrap->seed, DRAWS_STREAM);
    /* In this order the first draws of each resample do not depend on the width. */
    for (size_t position = 0; draws && random && position < width; position++)
        for (size_t resample = 0; resample < resamples; resample++)
            draws[resample * width + position] = (uint32_t)gsl_rng_get(random);
    bootstrap->draws = draws;
    bootstrap->width = width;
}

typedef struct resampling {
    const cf_bootstrap *bootstrap;
    const cf_mean *mean;
    const cf_sample *sample;
    cf_arena arena;
    size_t block_count;
    size_t *block_of_unit;
    double *replicates;
    double bias;         /* Efron's z0 */
    double acceleration; /* and his a */
} resampling;

static void deal_units(resampling *work)
{
    size_t count = work->sample->unit_count;
    work->block_count = count < MOST_BLOCKS ? count : MOST_BLOCKS;
    work->block_of_unit = CF_NEW(&work->arena, size_t, count);
    for (size_t unit = 0; work->block_of_unit && unit < count; unit++)
        work->block_of_unit[unit] = unit % MOST_BLOCKS;
    if (count <= MOST_BLOCKS)
        return;
    gsl_rng *random = cf_random_new(&work->arena, work->bootstrap->seed, DEALING_STREAM);
    if (random && work->block_of_unit)
        gsl_ran_shuffle(random, work->block_of_unit, count, sizeof *work->block_of_unit);
}

static size_t block_of_value(const resampling *work, size_t index)
{
    return work->block_of_unit[work->sample->units ? work->sample->units[index] : index];
}

static size_t drawn_block(const resampling *work, size_t resample, size_t position)
{
    uint64_t draw = work->bootstrap->draws[resample * work->bootstrap->width + position];
    return (size_t)(draw * work->block_count >> 32);
}

/* One sixth of the skewness of the blocks' influence on the ratio. */
static double acceleration_of(const cf_mean_terms *blocks, size_t count, cf_mean_terms total)
{
    double squares = 0;
    double cubes = 0;
    for (size_t i = 0; i < count; i++) {
        double influence =
            (blocks[i].above - total.above / total.below * blocks[i].below) / total.below;
        squares += influence * influence;
        cubes += influence * influence * influence;
    }
    double acceleration = cubes / (6 * squares * sqrt(squares));
    return isfinite(acceleration) ? acceleration : 0;
}

static void resample_ratio(resampling *work)
{
    cf_mean_terms *blocks = CF_NEW(&work->arena, cf_mean_terms, work->block_count);
    if (!blocks)
        return;
    double scale = cf_sample_scale(work->sample);
    cf_mean_terms total = {0, 0};
    for (size_t i = 0; i < work->sample->count; i++) {
        cf_mean_terms terms = cf_mean_terms_at(work->mean, work->sample, i, scale);
        cf_mean_terms *block = &blocks[block_of_value(work, i)];
        *block = (cf_mean_terms){block->above + terms.above, block->below + terms.below};
        total = (cf_mean_terms){total.above + terms.above, total.below + terms.below};
    }
    size_t resamples = work->bootstrap->resamples;
    double lower_ones = 0;
    for (size_t resample = 0; resample < resamples; resample++) {
        cf_mean_terms sum = {0, 0};
        for (size_t position = 0; position < work->block_count; position++) {
            cf_mean_terms block = blocks[drawn_block(work, resample, position)];
            sum = (cf_mean_terms){sum.above + block.above, sum.below + block.below};
        }
        double ratio = sum.below > 0 ? sum.above / sum.below : 0;
        double estimate = total.above / total.below;
        bool tied = fabs(ratio - estimate) <= 1e-14 * fabs(estimate);
        lower_ones += tied ? 0.5 : ratio < estimate;
        work->replicates[resample] = cf_mean_from_ratio(work->mean, ratio, scale);
    }
    work->bias = gsl_cdf_ugaussian_Pinv((lower_ones + 0.5) / ((double)resamples + 1));
    work->acceleration = acceleration_of(blocks, work->block_count, total);
}

/* A resample is the sample with each weight times the number of draws of its block. */
static void resample_order(resampling *work)
{
    cf_sample drawn = *work->sample;
    double *weights = CF_NEW(&work->arena, double, drawn.count);
    double *times = CF_NEW(&work->arena, double, work->block_count);
    drawn.weights = weights;
    for (size_t resample = 0; weights && times && resample < work->bootstrap->resamples;
         resample++) {
        memset(times, 0, work->block_count * sizeof *times);
        for (size_t position = 0; position < work->block_count; position++)
            times[drawn_block(work, resample, position)]++;
        for (size_t i = 0; i < drawn.count; i++)
            weights[i] = times[block_of_value(work, i)] *
                         (work->sample->weights ? work->sample->weights[i] : 1);
        work->replicates[resample] = cf_mean_of(work->mean, &drawn);
    }
}

/* The end that lies `deviations` normal deviations from the middle, before correction. */
static double interval_end(resampling *work, double deviations)
{
    double shifted = work->bias + deviations;
    double stretch = 1 - work->acceleration * shifted;
    double share = stretch > 0 ? gsl_cdf_ugaussian_P(work->bias + shifted / stretch) : shifted > 0;
    size_t count = work->bootstrap->resamples;
    size_t rank = (size_t)round(share * (double)(count - 1));
    return gsl_stats_select(work->replicates, 1, count, rank);
}

bool cf_bootstrap_interval(const cf_bootstrap *bootstrap, const cf_mean *mean,
                           const cf_sample *sample, double *low, double *high)
{
    *low = *high = NAN;
    if (bootstrap->resamples == 0 || mean->form == CF_MEAN_MAX ||
        sample->unit_count < CF_FEWEST_FOR_INTERVAL)
        return true;
    if (sample->values[0] == sample->values[sample->count - 1]) {
        *low = *high = sample->values[0];
        return true;
    }
    resampling work = {.bootstrap = bootstrap, .mean = mean, .sample = sample};
    work.replicates = CF_NEW(&work.arena, double, bootstrap->resamples);
    deal_units(&work);
    if (!work.arena.failed)
        (cf_mean_is_ratio(mean) ? resample_ratio : resample_order)(&work);
    bool done = !work.arena.failed;
    if (done) {
        double blocks = (double)work.block_count;
        double deviations = sqrt(blocks / (blocks - 1)) *
                            gsl_cdf_tdist_Qinv((1 - bootstrap->confidence) / 2, blocks - 1);
        *low = interval_end(&work, -deviations);
        *high = interval_end(&work, deviations);
    }
    cf_arena_release(&work.arena);
    return done;
}
