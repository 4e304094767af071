#include "core/random.h"

/* The finaliser of SplitMix64 (Steele, Lea and Flood, 2014): neighbouring seeds become unrelated.
 */
static uint64_t mix(uint64_t x)
{
    x = (x ^ (x >> 30)) * 0xBF58476D1CE4E5B9U;
    x = (x ^ (x >> 27)) * 0x94D049BB133111EBU;
    return x ^ (x >> 31);
}

gsl_rng *cf_random_new(cf_arena *arena, uint64_t seed, uint64_t stream)
{
    /* gsl_rng_alloc would call GSL's error handler when memory fails. */
    gsl_rng *generator = CF_NEW(arena, gsl_rng, 1);
    void *state = cf_arena_alloc(arena, 1, gsl_rng_mt19937->size);
    if (!generator || !state)
        return NULL;
    *generator = (gsl_rng){gsl_rng_mt19937, state};
    gsl_rng_set(generator, (unsigned long)(mix(mix(seed + 1) + stream) >> 32));
    return generator;
}
