#include "command.h"

#include "audit/audit.h"

const command cmd_audit = {
    .name = "audit",
    .position = 110,
    .summary = "find out whether models can be trusted on a data set, and where",
    .operands = "DATA... MODEL...",
    .description =
        "Gives each model's error statistics with 95% intervals, its errors by group and by range "
        "of "
        "each input, the trends left in them, and the worst rows. Several models are ranked, with "
        "a "
        "paired test of whether one really beats another. A formula is also searched for poles, "
        "jumps, "
        "swings and sign changes between the data, and checked for its digits and dimensions; that "
        "part works without DATA too.\n\n"
        "A MODEL is a model file, catalog:NAME, or a formula with numbers in place of parameters. "
        "A "
        "column of ready predictions is audited as 'CHF = CHF_LUT'. With --limit the exit status "
        "is 1 "
        "when a model is worse than allowed.",
    .examples = "corrfit audit datasets/space-reactor-mass.csv 'M = N*(51.43/(0.01*N + 0.35) + "
                "4.85)' --limit 'max_rel<=1%'\n"
                "corrfit audit datasets/transient-boiling.csv 'd = x_s/(1 - 0.8)' 'd = x_s/(1 - "
                "0.7)' --by run\n"
                "corrfit audit 'f = if(Re < 2000, 16/Re, 0.079*Re^-0.25)' --range Re=100:2e4",
    .takes = TAKES_DATA_MODELS,
    .gives = GIVES_JSON,
    .method = &cf_audit_method,
};
