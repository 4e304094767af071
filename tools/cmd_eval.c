#include "command.h"

#include "model/eval.h"

const command cmd_eval = {
    .name = "eval",
    .position = 100,
    .summary = "add a model's predictions to a table",
    .operands = "MODEL DATA...",
    .description =
        "Prints the data as CSV with one more column, 'predicted'. The data is converted to the "
        "model's units, and the prediction is in the unit of the data's own output column where it "
        "has one. Rows outside the model's range are computed and warned of. A row on which the "
        "model has no value gets an empty cell, and a warning that says why.\n\n"
        "A MODEL is a model file, catalog:NAME, or a formula with numbers in place of parameters.",
    .examples =
        "corrfit eval 'M = N*(51.43/(0.01*N + 0.35) + 4.85)' datasets/space-reactor-mass.csv",
    .takes = TAKES_MODEL_DATA,
    .gives = GIVES_TABLE,
    .quiet = true,
    .method = &cf_eval_method,
};
