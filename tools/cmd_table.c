#include "command.h"

#include "model/overview.h"

const command cmd_table = {
    .name = "table",
    .position = 10,
    .summary = "show what was read from data files, or convert them",
    .operands = "DATA...",
    .description =
        "Lists each column with its unit, range and missing cells, and every guess that the reader "
        "made. All commands read data this way, so look here first when a file gives a surprise. "
        "With -o the table is written as clean CSV, or as HDF5.\n\n"
        "DATA is a text table in any dialect, an instrument's export, an .xlsx workbook, an HDF5 "
        "file, or - for standard input. book.xlsx:Sheet and file.h5:/group pick a part. The rows "
        "of "
        "several files are joined by column name.",
    .examples = "corrfit table datasets/transient-boiling.csv\n"
                "corrfit table datasets/emissivity.csv --where 'metal == \"V\"' --unit T=degC -o "
                "vanadium.h5",
    .takes = TAKES_DATA,
    .gives = GIVES_OVERVIEW,
    .method = &cf_table_method,
};
