/* Seeded random numbers for starts, folds and bootstrap samples, from GSL. */
#ifndef CF_CORE_RANDOM_H
#define CF_CORE_RANDOM_H

#include "core/arena.h"

#include <gsl/gsl_rng.h>
#include <stdint.h>

/* A generator in the arena, or NULL. Give each piece of parallel work its own `stream`, so that the
 * outcome does not depend on the number of threads. */
gsl_rng *cf_random_new(cf_arena *arena, uint64_t seed, uint64_t stream);

#endif
