/* The model. It is its JSON object, as stored in a model file, together with what its kind made of
 * that object. A method builds the JSON and loads it like any file, so the figures that it reports
 * belong to the model that the user gets. */
#ifndef CF_MODEL_MODEL_H
#define CF_MODEL_MODEL_H

#include "doc/doc.h"
#include "table/table.h"
#include "table/units.h"

enum { CF_MODEL_FORMAT = 1 };

typedef struct cf_variable {
    const char *name;
    const char *unit; /* "" when there is none */
    double min;       /* the validity range; infinite where none is stated */
    double max;
} cf_variable;

/* What a model predicts for a table. Every array has one entry for each row of the table.
 * `measured` and `inputs` may be the table's own arrays, and must not be changed. */
typedef struct cf_prediction {
    double *predicted; /* NaN where an input is missing or the model is undefined */
    double *measured;  /* NULL when the data has no output column; NaN where missing */
    const char *unit;  /* of both: the data's where it has the output, else the model's */
    double **inputs;   /* for each of the model's inputs, in the model's units */
    bool *left_out;    /* rows that statistics ignore by design, such as a warm-up; may be NULL */
    bool *outside;     /* rows beyond the validity range; set by cf_model_predict_rows */
    double *weights;   /* of each row in the statistics; NULL when all weigh the same */
    double *time;      /* for a model that runs through records; NULL for one that does not */
    const char *time_unit;
} cf_prediction;

/* What a kind needs in order to predict. */
typedef struct cf_evaluation {
    const cf_table *table; /* each of its sources is one record or run */
    const cf_args *args;   /* may hold cf_predict_options */
    cf_arena *arena;       /* owns the prediction */
    cf_units *units;
    json_t **warnings;
} cf_evaluation;

struct cf_code;

/* A file lib/MODULE/NAME_kind.c defines `const cf_model_kind cf_NAME_kind`, and the build lists it
 * in cf_model_kinds. That is all that eval, audit, emit and the report need. */
typedef struct cf_model_kind {
    const char *name;
    /* Checks the kind's own keys, which may come from any file, and sets `model->state` in the
     * model's arena. The common keys are already read. */
    cf_status (*load)(cf_model *model, cf_error *error);
    cf_status (*predict)(const cf_model *model, const cf_evaluation *evaluation,
                         cf_prediction *prediction, cf_error *error);
    /* Adds the model's equations and constants to a document. */
    void (*describe)(const cf_model *model, cf_doc *doc);
    /* Adds the model's declarations and functions to generated source. */
    cf_status (*emit)(const cf_model *model, struct cf_code *code, cf_error *error);
} cf_model_kind;

extern const cf_model_kind *const cf_model_kinds[]; /* NULL-terminated */

struct cf_model {
    cf_arena arena;
    const cf_model_kind *kind;
    json_t *json;
    const char *name;  /* the closure's name */
    const char *label; /* how the user named it: a path, "catalog:NAME" or the formula */
    cf_variable *inputs;
    size_t input_count;
    cf_variable output;
    const struct cf_derived *derived; /* NULL unless a variable was made by --let */
    void *state;                      /* the kind's */
};

/* Options of eval and audit that kinds read: --warmup and the like. */
extern const cf_option cf_predict_options[];

/* Takes a new reference to `json`. `label` is the place in errors; NULL gives the model's name. */
cf_status cf_model_from_json(json_t *json, const char *label, cf_model **model, cf_error *error);
cf_model *cf_model_own(cf_arena *arena, cf_model *model); /* hands it to the arena */

/* Opens a model file, "catalog:NAME", or a formula with numbers in place of parameters. `table` is
 * the data that the model will meet, or NULL; a catalogue entry takes from it what it can. */
cf_status cf_model_load(const char *spec, const cf_args *args, const cf_table *table,
                        cf_model **model, cf_error *error);

/* True when a word on a command line is a MODEL rather than DATA. */
bool cf_names_model(const char *spec);

/* Parses the text of a model file, into a reference that the arena owns. */
cf_status cf_model_parse_json(const char *text, size_t length, const char *path, cf_arena *arena,
                              json_t **json, cf_error *error);

/* Runs the model over a table, and warns of rows outside its range (`extrapolation`). */
cf_status cf_model_predict_rows(const cf_model *model, const cf_evaluation *evaluation,
                                cf_prediction *prediction, cf_error *error);

/* The table's column for one of the model's names, or NULL. Case is forgiven, but `T` may not take
 * the column that is the model's `t`. */
const cf_column *cf_model_column(const cf_model *model, const cf_table *table, const char *name);

bool cf_prediction_lacks_input(const cf_model *model, const cf_prediction *prediction, size_t row);

/* True when the value lies outside the validity range by more than rounding. */
bool cf_variable_excludes(const cf_variable *variable, double value);

/* Marks the rows whose value is so in `outside`, and adds an `extrapolation` warning. */
void cf_model_warn_outside(const cf_model *model, const cf_evaluation *evaluation,
                           cf_prediction *prediction, const cf_variable *variable,
                           const double *values);

/* For kinds: fills `inputs`, `measured` and `unit` from the table's columns of the model's names,
 * or from the --let definitions that the model carries, and allocates `predicted` as NaN. Missing
 * inputs are listed with their units. Afterwards write `predicted` in the model's unit and call
 * cf_model_to_data_unit. */
cf_status cf_model_bind(const cf_model *model, const cf_evaluation *evaluation,
                        cf_prediction *prediction, cf_error *error);
cf_status cf_model_to_data_unit(const cf_model *model, const cf_evaluation *evaluation,
                                cf_prediction *prediction, cf_error *error);

/* For methods: a new object with `format`, `kind`, `name`, `status`, `inputs` and `output`. A NULL
 * name gives the output's with "_closure". Where an input or the output is one of `table`'s derived
 * columns, its --let travels with the model under `derived`. `table` may be NULL. */
json_t *cf_model_json(const char *kind, const char *name, const char *status,
                      const cf_variable *inputs, size_t input_count, const cf_variable *output,
                      const cf_table *table);

/* `what` names the entry in an error: "an input". The strings stay the JSON's. */
cf_status cf_variable_read(const json_t *json, const char *what, cf_variable *variable,
                           cf_error *error);
json_t *cf_variable_json(const cf_variable *variable, bool with_range);

/* A column's name and unit, with its range over the given rows (all rows when `rows` is NULL). */
cf_variable cf_variable_of(const cf_table *table, const cf_column *column, const size_t *rows,
                           size_t count);

/* Adds the table of inputs, units and validity ranges to a document. */
void cf_model_describe_range(const cf_model *model, cf_doc *doc);

#endif
