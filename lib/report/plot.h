/* From a figure to a picture, by way of gnuplot. */
#ifndef CF_REPORT_PLOT_H
#define CF_REPORT_PLOT_H

#include "doc/figure.h"
#include "report/report.h"

const char *cf_plot_extension(cf_plot_format format);

/* The figure's numbers: one block for each series, as gnuplot's `index` counts them. */
void cf_plot_data(const cf_figure *figure, cf_text *data);

/* A script that reads STEM.dat and writes the picture beside it. With a NULL stem it holds its own
 * data and writes to standard output. */
void cf_plot_script(const cf_figure *figure, cf_plot_format format, const char *stem,
                    cf_text *script);

/* Fails with CF_IO_FAILED when gnuplot is absent or gives no picture. */
cf_status cf_plot_draw(const cf_figure *figure, cf_plot_format format, cf_text *picture,
                       cf_error *error);

/* One axis as it is drawn. */
typedef struct cf_scale {
    double min, max;
    bool logarithmic;
} cf_scale;

/* Ranges that hold everything in the figure, and are never empty. */
typedef struct cf_frame {
    cf_scale x, y, value;
} cf_frame;

cf_frame cf_frame_of(const cf_figure *figure);

/* Appends gnuplot's list of labelled ticks, about `wanted` of them: ('0' 0, '5' 5). */
void cf_scale_ticks(const cf_scale *scale, double wanted, cf_text *script);

#endif
