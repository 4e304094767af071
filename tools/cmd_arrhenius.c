#include "command.h"

#include "kinetics/kinetics.h"

const command cmd_arrhenius = {
    .name = "arrhenius",
    .position = 60,
    .summary = "A and E from a table of rate constants",
    .operands = "DATA...",
    .description = "Fits k = A*exp(-E/(R*T)), or k = A*T^b*exp(-E/(R*T)), to the logarithm of k, "
                   "and gives 95% intervals. E is in J/mol and A in the unit of k.\n\n"
                   "The result is a formula model with T in kelvin, which eval, audit and emit "
                   "take like any other.",
    .examples = "corrfit arrhenius datasets/tga-simulated/rate-constants.csv -o rate.json\n"
                "corrfit arrhenius datasets/tga-simulated/rate-constants.csv --exponent 0.5",
    .takes = TAKES_DATA,
    .gives = GIVES_JSON,
    .method = &cf_arrhenius_method};
