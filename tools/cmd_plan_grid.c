#include "command.h"

#include "plan/grid.h"

const command cmd_plan_grid = {
    .name = "plan grid",
    .position = 90,
    .summary = "write the points at which to run a rig or simulator",
    .operands = "",
    .description =
        "Prints a design as CSV, one row for each run. A factorial or Chebyshev design takes every "
        "combination of the inputs' levels; Chebyshev levels suit polynomials of high degree. A "
        "Sobol or Latin-hypercube design scatters any number of points, and suits many inputs. "
        "With "
        "--degree, it warns when the points cannot fix that polynomial.",
    .examples = "corrfit plan grid --input 'T (K)=300:400' --input 'p (bar)=1:10' --design "
                "chebyshev --degree 3\n"
                "corrfit plan grid --input Re=1e3:1e6 --input Pr=0.7:10 --log Re --design sobol "
                "--points 16",
    .takes = TAKES_NOTHING,
    .gives = GIVES_TABLE,
    .method = &cf_plan_grid_method,
};
