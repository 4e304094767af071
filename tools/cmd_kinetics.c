#include "command.h"

#include "kinetics/kinetics.h"

const command cmd_kinetics = {
    .name = "kinetics",
    .position = 50,
    .summary = "Arrhenius kinetics from thermogravimetric (TGA) runs",
    .operands = "RUN...",
    .description =
        "Fits one kinetic scheme to all the runs, over their measured temperature histories, and "
        "simulates it back against each. It also gives E against conversion by five "
        "isoconversional "
        "methods, and Kissinger's E. No starting values are needed.\n\n"
        "A run is a text export of a NETZSCH, TA, Mettler or PerkinElmer instrument, or any table "
        "of time, temperature and mass. Ramps, holds and mixed programmes can be fitted together. "
        "Use three or more runs whose heating rates span a factor of 4 or more.",
    .examples =
        "corrfit kinetics datasets/tga-simulated/biomass-*.csv --range auto -o biomass.json\n"
        "corrfit kinetics datasets/tga-simulated/wall-*.csv --steps 1 --reaction auto\n"
        "corrfit kinetics datasets/tga-simulated/wood-*.csv --scheme competing --fix n=1",
    .takes = TAKES_RECORDS,
    .gives = GIVES_JSON,
    .method = &cf_kinetics_method};
