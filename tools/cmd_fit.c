#include "command.h"

#include "fit/fit.h"

const command cmd_fit = {
    .name = "fit",
    .position = 40,
    .summary = "fit a formula or a polynomial, with a known worst error",
    .operands = "DATA...",
    .description =
        "Finds the parameters of a formula: on its right side, every name that is no column and no "
        "--let. The default two-step fit first makes the largest error as small as it can be, and "
        "then lowers the mean error while the largest grows by no more than the slack.\n\n"
        "Formulas that are linear in their parameters, and power laws under --error log, are "
        "solved "
        "exactly. Any other is searched from many starts, so starting values are seldom needed. "
        "With "
        "--sigma on inputs, their errors are fitted too.\n\n"
        "-o saves the model for eval, audit and emit.",
    .examples =
        "corrfit fit datasets/transient-boiling.csv --model 'd = A*(T_w-102.3)^b*dT_sub^c*q^e' "
        "--error log -o diameter.json\n"
        "corrfit fit datasets/power-unit.csv --poly 'G_steam ~ N_gross, t_air' --degree 1:4 "
        "--tolerance 3\n"
        "corrfit fit datasets/emissivity.csv --where 'metal == \"Sb\"' --model 'emissivity = if(T "
        "< "
        "T_melt, a + b*T, c + d*T)'\n"
        "corrfit fit datasets/space-reactor-mass.csv --model 'M = N*(a/(0.01*N + b) + c)' --norm "
        "l2",
    .takes = TAKES_DATA,
    .gives = GIVES_JSON,
    .method = &cf_fit_method,
};
