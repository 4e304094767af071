#include "command.h"

#include "emit/emit.h"

const command cmd_emit = {
    .name = "emit",
    .position = 120,
    .summary = "write models as source code for a simulator",
    .operands = "MODEL...",
    .description =
        "Writes NAME.h and NAME.c for each model, in C89 that is also C++ and needs only the "
        "standard maths library. A formula gets its value, a range test, a checked form that "
        "raises "
        "no floating-point exception, its gradient and a batch form. A kinetics, step or Volterra "
        "model gets a state, with functions that reset and advance it. The header states the "
        "equations, units, validity range, errors and the data's checksum.\n\n"
        "A MODEL is a model file, catalog:NAME, or a formula with numbers in place of parameters. "
        "The code is yours, with no licence conditions.",
    .examples = "corrfit emit 'Nu = 0.023*Re^0.8*Pr^0.4' --name nusselt -o build/closures\n"
                "corrfit emit catalog:fritz --self-test --target fortran,python -o build/closures",
    .takes = TAKES_MODELS,
    .gives = GIVES_FOLDER,
    .method = &cf_emit_method,
};
