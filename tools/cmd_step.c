#include "command.h"

#include "dynamics/dynamics.h"

const command cmd_step = {
    .name = "step",
    .position = 70,
    .summary = "gain, time constants and delay from step responses",
    .operands = "RECORD...",
    .description =
        "Fits a gain, one or two time constants (or a frequency and a damping) and a delay, each "
        "with a 95% interval, and gives the rise and settling times. Each file is a record, or "
        "holds several that a column 'run' tells apart. A record may have any number of steps, and "
        "need not be evenly sampled.\n\n"
        "Each step is also fitted alone, which shows how nonlinear the plant is.",
    .examples = "corrfit step datasets/exchanger/flow-steps.csv --input D --output i",
    .takes = TAKES_DATA,
    .gives = GIVES_JSON,
    .method = &cf_step_method,
};
