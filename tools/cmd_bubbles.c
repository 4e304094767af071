#include "command.h"

#include "average/bubbles.h"

const command cmd_bubbles = {
    .name = "bubbles",
    .position = 30,
    .summary = "video measurements of bubbles to diameters, sites, frequencies and site density",
    .operands = "DATA...",
    .description =
        "Reads marks (x1 y1 x2 y2 frame: two opposite points of a bubble) or a tracker's output "
        "(x y frame, a diameter or radius, and perhaps a track number). A column run, or several "
        "files, tells runs apart. Rows may come in any order.\n\n"
        "Prints CSV with one row for each nucleation: run, site, the time t (ms) and diameter d "
        "(mm) "
        "of the bubble at its largest, and the frequency f (Hz) since the one before at that site.",
    .examples = "corrfit bubbles datasets/boiling-video/marks.csv --scale 0.005 --fps 20480 "
                "--area 25 --keep dT_w,dT_sub",
    .takes = TAKES_DATA,
    .gives = GIVES_TABLE,
    .method = &cf_bubbles_method,
};
