#include "command.h"

#include "dynamics/dynamics.h"

const command cmd_volterra = {
    .name = "volterra",
    .position = 80,
    .summary = "a nonlinear dynamic model, as Volterra kernels, from transients",
    .operands = "RECORD...",
    .description =
        "Identifies how an output follows one or more inputs. Each file is a record, or holds "
        "several that a column 'run' tells apart.\n\n"
        "A complete family of test signals from 'corrfit plan pulses' gives linear, quadratic and "
        "cross kernels by explicit formulas. Any other records are fitted by the regularized "
        "method, which chooses its filters, delays and priors from the data, and reports the error "
        "of each degree on stretches that it held out.",
    .examples =
        "corrfit volterra datasets/exchanger/flow-pulses.csv --input D --output i\n"
        "corrfit volterra datasets/exchanger/wandering.csv --input D,Q --output i --degree 2",
    .takes = TAKES_DATA,
    .gives = GIVES_JSON,
    .method = &cf_volterra_method,
};
