#include "command.h"

#include "dynamics/dynamics.h"

const command cmd_plan_pulses = {
    .name = "plan pulses",
    .position = 91,
    .summary = "write the test signals that identify Volterra kernels",
    .operands = "",
    .description =
        "Prints, as CSV, the runs to make on a rig or a simulator: for each input a step and "
        "pulses of every width, of both signs, and for each pair of inputs the same pulses with a "
        "step of the other. The column 'run' numbers them, and the first row of each is the steady "
        "state.\n\n"
        "Choose amplitudes like the disturbances that the model will meet, and a horizon by which "
        "the plant has settled.",
    .examples =
        "corrfit plan pulses --input 'D (kg/s)=0.16' --amplitude 25% --horizon 40 --time 't (s)'",
    .takes = TAKES_NOTHING,
    .gives = GIVES_TABLE,
    .method = &cf_plan_pulses_method,
};
