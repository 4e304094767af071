#include "command.h"

#include "average/average.h"

const command cmd_average = {
    .name = "average",
    .position = 20,
    .summary = "weighted means by group and window, with trends",
    .operands = "DATA...",
    .description =
        "Prints CSV with the group columns, the count n, one column for each mean (d_volume), the "
        "standard deviation, and the ends of each mean's bootstrap interval. Units are kept, so "
        "the "
        "output can go straight into `corrfit fit -`.\n\n"
        "The right mean depends on the term that the closure feeds. The summary on standard error "
        "shows what each mean does to a term in d, d^2 and d^3.",
    .examples = "corrfit average datasets/transient-boiling.csv --value d --by dT_sub "
                "--mean arithmetic,area,volume\n"
                "corrfit bubbles datasets/boiling-video/marks.csv --scale 0.005 --fps 20480 | "
                "corrfit average - --value d --by run --window t=1 --mean volume --trend 2",
    .takes = TAKES_DATA,
    .gives = GIVES_TABLE,
    .method = &cf_average_method,
};
