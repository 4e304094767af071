#include "command.h"

const command cmd_run = {
    .name = "run",
    .position = 140,
    .summary = "run the commands saved in a recipe file",
    .operands = "RECIPE...",
    .description =
        "A recipe is an INI file with one [section] for each command, in order. Its keys are the "
        "command's long options; 'data' and 'model' give the operands, and 'out' stands for -o. A "
        "flag takes yes or no, and a key may be repeated. Paths are relative to the recipe. The "
        "whole recipe is checked before anything runs, and it stops at the first command that "
        "fails.",
    .examples = "corrfit run fits/bubble-diameter.fit",
    .takes = TAKES_RECIPES,
};
