#include "command.h"

#include "model/catalog.h"

const command cmd_catalog = {
    .name = "catalog",
    .position = 130,
    .summary = "list or show published relations",
    .operands = "[NAME]",
    .description =
        "Lists the published relations, or those of one topic, or shows one with its units, "
        "range, source and a checked value. With a name, -o saves it as a model file.\n\n"
        "catalog:NAME works wherever a model does, and as `fit --model`, where its published "
        "constants are the start. Your data is converted to the entry's units. Properties are "
        "those "
        "of water at the pressure p, unless the data has columns such as rho_l and sigma.",
    .examples = "corrfit catalog\n"
                "corrfit catalog prodanovic\n"
                "corrfit audit datasets/transient-boiling.csv catalog:bubble-diameter "
                "--let 'p (kPa) = 110' --let 'v (m/s) = 0.22'",
    .takes = TAKES_WORDS,
    .gives = GIVES_JSON,
    .method = &cf_catalog_method,
};
