/* Writing model files, and building and calling what `emit` makes of them. */
#ifndef TESTS_EMIT_CLOSURES_H
#define TESTS_EMIT_CLOSURES_H

#include "support/support.h"

#define STRICT "-pedantic -Wall -Wextra -Werror"
#define ALL_TARGETS "--self-test --target fortran,python,modelica,comsol"
#define FORTRAN "gfortran -std=f2003 -Wall -Wextra -Werror"

/* Writes $T/NAME.json. `keys` is the rest of the object, with ' for ". */
void write_model(const char *name, const char *keys);

/* Compiles $T/SOURCE with a compiler and its options, and loads it. */
void *load_closures(const char *compiler, const char *source);

/* Runs `corrfit emit ARGUMENTS --name NAME` into $T/NAME, and loads the result, built as C89. */
void *emit_and_load(const char *name, const char *arguments);

/* Builds every target of the one module in a folder, and runs the self-test. */
void build_everything(const char *folder);

/* Functions of three inputs. Those of fewer are fetched with find_function. */
typedef struct closure {
    double (*value)(double, double, double);
    int (*in_range)(double, double, double);
    int (*checked)(double, double, double, double *);
    void (*gradient)(double, double, double, double *);
    void (*batch)(size_t, const double *, const double *, const double *, double *);
} closure;

closure find_closure(void *library, const char *name);
void *find_function(void *library, const char *name);

/* The derivative of a closure by one input, from a five-point difference. */
double numerical_slope(const closure *function, const double *at, size_t by, double step);

#endif
