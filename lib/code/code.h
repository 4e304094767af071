/* Generated C: the module that a model kind's `emit` hook writes to.
 *
 * The hook finds `code->closure` named, with the model's inputs and output. It then
 *   1. describes its state, if any, and each public function. That writes the header, and is all
 *      that the Fortran, Python, Modelica and COMSOL targets need;
 *   2. appends the definitions to `code->source`, usually from a template;
 *   3. gives examples, with values from the library, for the self-test;
 *   4. sets in `closure->honoured` the options that it served. `emit` refuses the others.
 *
 * The source must be C89 and C++ at once, with no warning under -pedantic -Wall -Wextra, and may
 * use <math.h> and <stddef.h>. C99's functions (expm1, log1p, erf, cbrt, powf ...) may be called
 * too: they are declared for C89 where they occur. Several closures can share a file, so every
 * name at file scope must be static or declared here, and start with the closure's name.
 *
 * Nothing here fails: a refused allocation shows in cf_code_check. Strings live in `code->arena`.
 */
#ifndef CF_CODE_CODE_H
#define CF_CODE_CODE_H

#include "code/names.h"
#include "core/json.h"
#include "table/units.h"
#include "water/water.h"

typedef enum cf_outside { CF_OUTSIDE_EXTRAPOLATE, CF_OUTSIDE_CLAMP, CF_OUTSIDE_LINEAR } cf_outside;

typedef struct cf_code_options {
    bool single; /* --float */
    bool si;
    cf_outside outside;
    double blend;        /* the relative half-width of a blended switch; 0 for none */
    const char **inputs; /* quantities that the host supplies */
    size_t input_count;
} cf_code_options;

/* For `honoured`. With cf_code_input and cf_code_output a hook has SI and CLAMP for free. */
enum {
    CF_HONOURS_FLOAT = 1, /* also set `float_loss` */
    CF_HONOURS_SI = 2,
    CF_HONOURS_CLAMP = 4,
    CF_HONOURS_LINEAR = 8,
    CF_HONOURS_BLEND = 16,
    CF_HONOURS_INPUTS = 32
};

/* An input or the output, as the host sees it: in SI under --si. */
typedef struct cf_code_variable {
    const char *name; /* the user's; never put it in code */
    const char *identifier;
    const char *unit;
    const char *model_unit;
    double min, max;        /* infinite where there is no limit */
    cf_conversion to_model; /* the model's value is scale * the host's + offset */
} cf_code_variable;

typedef enum cf_code_type {
    CF_CODE_VOID,
    CF_CODE_INT,
    CF_CODE_SIZE,   /* size_t: the number of rows of a batch */
    CF_CODE_REAL,   /* double, or float under --float */
    CF_CODE_DOUBLE, /* for members of the state that must stay double */
    CF_CODE_STATE   /* a pointer to NAME_state */
} cf_code_type;

#define CF_CODE_EACH_ROW ((size_t)-1)

/* An argument of a function, or a member of the state. */
typedef struct cf_code_item { // NOLINT(*.Padding): in the order that lists of them are written
    const char *name;         /* an identifier */
    cf_code_type type;
    size_t length;             /* 0 for a scalar, else of the array; or CF_CODE_EACH_ROW */
    bool written;              /* an array that the function fills, or a state that it changes */
    const char *meaning;       /* for comments, with the unit: "temperature, K"; may be NULL */
    const char *const *labels; /* of an array's elements, where numbers would not do; may be NULL */
} cf_code_item;

/* Arguments are REAL scalars, REAL arrays, one STATE, and a SIZE that comes first. COMSOL gets
 * the functions that have neither a STATE nor a SIZE. */
typedef struct cf_code_function {
    const char *suffix; /* "step" gives NAME_step, and "" gives NAME */
    const char *comment;
    cf_code_type returns; /* VOID, INT or REAL */
    const cf_code_item *arguments;
    size_t argument_count;
    const char *name;      /* set by cf_code_declare */
    const char *signature; /* likewise: "double NAME_step(NAME_state *state, double u)" */
} cf_code_function;

/* Consecutive calls of one function. Each call's row of `given` holds the REAL arguments that it
 * reads, in order, with arrays spread out. Its row of `expected` holds the return value, unless
 * that is VOID, then the arrays that it fills. Examples run in order, on one state. A batch is one
 * call whose arrays have `rows` elements. */
typedef struct cf_code_example {
    const cf_code_function *function;
    size_t calls;
    size_t rows;
    const double *given;
    const double *expected;
    double tolerance; /* a share of the largest expected value in the same column */
} cf_code_example;

typedef struct cf_closure {
    const char *name; /* an identifier, with the module's prefix */
    cf_code_variable *inputs;
    size_t input_count;
    cf_code_variable output;
    const char *about; /* equations for the header; left NULL, the kind's `describe` gives them */
    const cf_code_item *state;
    size_t state_count;
    const cf_code_function **functions;
    size_t function_count;
    cf_code_example *examples;
    size_t example_count;
    unsigned honoured;
    double float_loss;  /* the largest error that --float adds, as a share of the output */
    const char *python; /* the functions in plain Python; left NULL, Python calls the C code */
} cf_closure;

typedef struct cf_code {
    cf_arena arena;
    cf_code_options options;
    cf_units *units;
    json_t **warnings;
    cf_text header; /* of the present closure; macros and the like may be added */
    cf_text source; /* of the whole module */
    cf_closure **closures;
    size_t closure_count;
    cf_closure *closure; /* the present one */
    cf_scope scope;      /* its inputs, and "state" */
    cf_scope file_scope; /* named constants of all the closures so far */
    unsigned water_uses[CF_WATER_FUNCTION_COUNT];
} cf_code;

/* ---- Describing. Everything that these are given is copied. ---- */

/* Writes `typedef struct NAME_state {...} NAME_state`. Members are INT, REAL or DOUBLE. */
void cf_code_state(cf_code *code, const char *comment, const cf_code_item *members, size_t count);

/* Writes the comment and the prototype to the header. Never NULL. */
const cf_code_function *cf_code_declare(cf_code *code, cf_code_function function);

/* A list of arguments: `before` (NULL for none), one REAL for each input, then `after` (likewise).
 * Sets `arguments` and `argument_count`. */
void cf_code_take_inputs(cf_code *code, cf_code_function *function, const cf_code_item *before,
                         const cf_code_item *after);

void cf_code_add_example(cf_code *code, cf_code_example example);

/* The number of values in a row of an example's `given` (not `written`) or `expected`. */
size_t cf_code_example_width(const cf_code_example *example, bool written);

/* ---- Writing ---- */

/* "double" or "float"; the C spelling of any type but STATE. */
const char *cf_code_type_name(const cf_code *code, cf_code_type type);

/* A finite number, which reads back exactly: "2.0", "-1.5e-07". cf_code_real adds the f of
 * --float, and cf_code_double never does. */
const char *cf_code_real(cf_code *code, double value);
const char *cf_code_double(cf_code *code, double value);

/* Appends `static const TYPE name[count] = {...};`, wrapped. TYPE is REAL or DOUBLE. With `columns`
 * above 0 it is name[count / columns][columns]. `count` is at least 1. */
void cf_code_array(cf_code *code, cf_text *text, cf_code_type type, const char *name,
                   const double *values, size_t count, size_t columns);

/* Appends a comment at that indent, wrapped. Users' text is safe in it. */
void cf_code_comment(cf_text *text, size_t indent, const char *format, ...) CF_PRINTF(3, 4);

/* Appends a statement at that indent with its newline, broken at spaces where it is too long. */
void cf_code_line(cf_text *text, size_t indent, const char *format, ...) CF_PRINTF(3, 4);

/* Appends an embedded file, such as "kinetics/step.c", with its @KEY@ marks filled in. `values`
 * is {"KEY", "text", ..., NULL}, or NULL. These are always known:
 *     @name@  the closure's name     @real@  double or float     @f@  "f" under --float, else ""
 *     @signature_step@  the signature of the declared function with that suffix
 * A mark whose text is empty takes with it a line that it has to itself. */
void cf_code_template(cf_code *code, cf_text *text, const char *file, const char *const *values);

/* A C expression for an input as the model wants it, from the argument of that input: held within
 * the range under --outside clamp, and in the model's unit. */
const char *cf_code_input(cf_code *code, size_t index);
/* A C expression of type REAL for the host, from one in the model's unit. */
const char *cf_code_output(cf_code *code, const char *expression);

/* "3 to 100", "from 3", "up to 100" or "no stated limit". */
const char *cf_code_range_text(cf_code *code, double min, double max);

/* For examples: a value in the model's unit, as the host sees it. */
double cf_code_host_value(const cf_code_variable *variable, double model_value);

/* ---- For `emit`, and for a hook that has other arguments than the model's inputs ---- */

/* Starts a closure with no inputs. `name` is an identifier. */
cf_status cf_code_begin(cf_code *code, const char *name, cf_error *error);
void cf_code_drop_inputs(cf_code *code);
/* The unit and the range are the model's. */
cf_status cf_code_add_input(cf_code *code, const char *name, const char *unit, double min,
                            double max, cf_error *error);
cf_status cf_code_set_output(cf_code *code, const char *name, const char *unit, cf_error *error);

cf_status cf_code_check(const cf_code *code, cf_error *error);
void cf_code_release(cf_code *code);

#endif
