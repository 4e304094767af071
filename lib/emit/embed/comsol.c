/* @notice@
 *
 * COMSOL's external-function interface to @module@.c. Build a library,
 *
 *     cc -O2 -shared -fPIC @module@_comsol.c @module@.c -lm -o @module@_comsol.so
 *
 * and name it in an External function node, with any of these functions:
 *
@list@
 */
#include "@module@.h"

#include <string.h>

#ifdef _WIN32
#define COMSOL_EXPORT __declspec(dllexport)
#else
#define COMSOL_EXPORT
#endif

@calls@

typedef struct comsol_function {
    const char *name;
    int argument_count;
    void (*call)(const double *in_values, double *out_values);
    int result; /* which of the call's results it is */
} comsol_function;

static const comsol_function comsol_functions[] = {
@functions@
};

static const char *comsol_error = "";

static int comsol_fail(const char *message)
{
    comsol_error = message;
    return 0;
}

static const comsol_function *comsol_find(const char *name)
{
    size_t index;

    for (index = 0; index < sizeof comsol_functions / sizeof *comsol_functions; index++)
        if (strcmp(comsol_functions[index].name, name) == 0)
            return &comsol_functions[index];
    return NULL;
}

#ifdef __cplusplus
extern "C" {
#endif

COMSOL_EXPORT int init(const char *data)
{
    (void)data;
    return 1;
}

COMSOL_EXPORT const char *getLastError(void)
{
    return comsol_error;
}

/* Returns 1 for success, and 0 with a message for getLastError. */
COMSOL_EXPORT int eval(const char *func, int nArgs, const double **inReal,
                       const double **inImag, int blockSize, double *outReal,
                       double *outImag)
{
    const comsol_function *function = comsol_find(func);
    double arguments[@most_arguments@] = {0};
    double results[@most_results@];
    int point, index;

    if (!function)
        return comsol_fail("@module@ has no function of that name");
    if (nArgs != function->argument_count)
        return comsol_fail("wrong number of arguments: see @module@.h");
    for (point = 0; point < blockSize; point++) {
        for (index = 0; index < nArgs; index++) {
            if (inImag && inImag[index] && inImag[index][point] != 0.0)
                return comsol_fail("@module@ takes real arguments only");
            arguments[index] = inReal[index][point];
        }
        function->call(arguments, results);
        outReal[point] = results[function->result];
        if (outImag)
            outImag[point] = 0.0;
    }
    return 1;
}

#ifdef __cplusplus
}
#endif
