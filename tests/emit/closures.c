#include "emit/closures.h"

#include <dlfcn.h>

void write_model(const char *name, const char *keys)
{
    char *text = strdup(textf("{'format': 1, 'kind': 'formula', 'name': '%s', %s}", name, keys));
    assert_non_null(text);
    for (char *quote = strchr(text, '\''); quote; quote = strchr(quote, '\''))
        *quote = '"';
    scratch_file(textf("%s.json", name), text);
    free(text);
}

void *load_closures(const char *compiler, const char *source)
{
    static int count;
    const char *path = scratch(textf("library%d.so", ++count));
    run("%s " STRICT " -shared -fPIC $T/%s -lm -o %s", compiler, source, path);
    void *library = dlopen(path, RTLD_NOW | RTLD_LOCAL);
    assert_non_null(library);
    return library;
}

void *emit_and_load(const char *name, const char *arguments)
{
    run("corrfit emit %s --name %s -o $T/%s", arguments, name, name);
    return load_closures("gcc -std=c89", textf("%s/%s.c", name, name));
}

void *find_function(void *library, const char *name)
{
    void *function = dlsym(library, name);
    if (!function)
        fail_msg("%s is not defined", name);
    return function;
}

closure find_closure(void *library, const char *name)
{
    return (closure){find_function(library, name),
                     find_function(library, textf("%s_in_range", name)),
                     find_function(library, textf("%s_checked", name)),
                     find_function(library, textf("%s_gradient", name)),
                     find_function(library, textf("%s_batch", name))};
}

double numerical_slope(const closure *function, const double *at, size_t by, double step)
{
    static const double weights[] = {1, -8, 0, 8, -1};
    double sum = 0;
    for (int k = 0; k < 5; k++) {
        double point[] = {at[0], at[1], at[2]};
        point[by] += (k - 2) * step;
        sum += weights[k] * function->value(point[0], point[1], point[2]);
    }
    return sum / (12 * step);
}

/* Runs a command in the folder if it has a file with that ending. $name is the module's. */
static outcome with_file(const char *folder, const char *ending, const char *command)
{
    return run("cd $T/%s && name=$(basename *.h .h) && if [ -e *%s ]; then %s; fi", folder, ending,
               command);
}

void build_everything(const char *folder)
{
    outcome tested =
        with_file(folder, ".h",
                  "gcc -std=c89 " STRICT " -shared -fPIC $name.c -lm -o lib$name.so && "
                  "gcc -std=c89 " STRICT " ${name}_test.c ./lib$name.so -lm && ./a.out");
    assert_contains(tested.out, "passed");
    with_file(folder, "_comsol.c", "gcc -std=c89 " STRICT " -c *_comsol.c");
    with_file(folder, ".mo", "g++ -trigraphs " STRICT " -fsyntax-only *_modelica.c");
    with_file(folder, ".f90", FORTRAN " -c *.f90");
    assert_string_equal(
        with_file(folder, ".py", "$PYTHON -B -W error -c \"import $(basename *.py .py)\"").out, "");
    /* Each line of Modelica closes the strings that it opens, and escapes only those of Include. */
    with_file(folder, ".mo",
              "! grep -v 'Include =' *.mo | grep -E '\\\\|^[^\"]*(\"[^\"]*\"[^\"]*)*\"[^\"]*$'");
}
