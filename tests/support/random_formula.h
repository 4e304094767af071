/* Seeded random formulas, for property tests. */
#ifndef TESTS_RANDOM_FORMULA_H
#define TESTS_RANDOM_FORMULA_H

#include <stddef.h>
#include <stdint.h>

/* An expression in the given names, nested `depth` deep at most. Every function and operator of the
 * language but water's occurs, and most formulas have a value for most names between 0.5 and 2. */
const char *random_formula(uint64_t *seed, const char *const *names, size_t count, int depth);

#endif
