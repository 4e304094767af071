/* Figures in a document: what to draw, not how.
 *
 *     cf_figure *figure = cf_doc_figure(doc, "mass", "T (K)", "m/m0", 0);
 *     cf_figure_caption(figure, "Measured mass (points) and the model (lines).");
 *     cf_figure_points(figure, "10 K/min", run, temperature, measured, count);
 *     cf_figure_line(figure, NULL, run, temperature, predicted, count);
 *
 * cf_doc_figure gives NULL unless the document wants figures, and every other call accepts that.
 * Strings and values are copied. Long series are thinned, so pass all the data. A point that is
 * not finite, or not positive on a logarithmic axis, is left out and breaks a line. As with the
 * rest of a document, a refused allocation shows in the document's arena.
 */
#ifndef CF_DOC_FIGURE_H
#define CF_DOC_FIGURE_H

#include "doc/doc.h"

enum {
    CF_FIGURE_LOG_X = 1,
    CF_FIGURE_LOG_Y = 2,
    CF_FIGURE_EQUAL = 4,  /* a unit is as long on one axis as on the other: maps, parity plots */
    CF_FIGURE_WIDE = 8,   /* takes a whole row of the page, not half: long records, many groups */
    CF_FIGURE_FLIP_Y = 16 /* y grows downwards, as in an image */
};

/* A style is a colour's number, from 0, to which these may be added. Series with the same number
 * share a colour and a marker, and markers tell series apart once the colours repeat. */
enum {
    CF_STYLE_COLOUR = 0xffff,
    CF_STYLE_GREY = 0x10000, /* for guides and backgrounds, whatever the number */
    CF_STYLE_INK = 0x20000,  /* black, likewise */
    CF_STYLE_DASHED = 0x40000,
    CF_STYLE_BOLD = 0x80000 /* a thicker line, or larger and solid markers */
};

typedef enum cf_series_type {
    CF_SERIES_POINTS,
    CF_SERIES_LINE,
    CF_SERIES_BAND,       /* `low` to `high` */
    CF_SERIES_ERROR_BARS, /* `y`, with `low` and `high` */
    CF_SERIES_BARS,
    CF_SERIES_SHADED_POINTS, /* coloured by `value` */
    CF_SERIES_HEAT_MAP,      /* `value` in every cell of a grid, row by row */
    CF_SERIES_LEVEL,         /* a line across the figure at y[0] */
    CF_SERIES_MARK           /* a line up the figure at x[0] */
} cf_series_type;

typedef struct cf_series {
    cf_series_type type;
    const char *label; /* in the legend; NULL for none */
    size_t style;
    const double *x, *y, *low, *high, *value; /* NULL where the type has none */
    size_t count;
    size_t omitted; /* points that thinning took out */
    size_t columns; /* of a heat map */
    double width;   /* of bars */
} cf_series;

typedef struct cf_axis {
    const char *label;
    double min, max; /* NaN leaves that end to the data */
} cf_axis;

typedef struct cf_figure {
    cf_arena *arena;
    const char *name; /* a few words for its file's name */
    const char *caption;
    unsigned flags;
    cf_axis x, y;
    const char *value_label; /* of the colour scale */
    const char **categories; /* names for x = 0, 1, ... */
    size_t category_count;
    cf_series *series; /* drawn in order */
    size_t series_count;
} cf_figure;

/* Adds an empty figure at the document's end. Put units in the labels: cf_doc_label. */
cf_figure *cf_doc_figure(cf_doc *doc, const char *name, const char *x_label, const char *y_label,
                         unsigned flags);

/* A sentence or two under the figure: what it shows, and what to look for. */
void cf_figure_caption(cf_figure *figure, const char *format, ...) CF_PRINTF(2, 3);

/* Fix an axis before adding series. Either end may be NaN. */
void cf_figure_x_range(cf_figure *figure, double min, double max);
void cf_figure_y_range(cf_figure *figure, double min, double max);

/* Labels x = 0, 1, ... with names in place of numbers. */
void cf_figure_categories(cf_figure *figure, const char *const *names, size_t count);

/* In all of these a NULL `x` stands for 0, 1, ... */
void cf_figure_points(cf_figure *figure, const char *label, size_t style, const double *x,
                      const double *y, size_t count);
void cf_figure_line(cf_figure *figure, const char *label, size_t style, const double *x,
                    const double *y, size_t count);
void cf_figure_band(cf_figure *figure, const char *label, size_t style, const double *x,
                    const double *low, const double *high, size_t count);
/* A point whose `low` or `high` is NaN is drawn without that part of its bar. */
void cf_figure_error_bars(cf_figure *figure, const char *label, size_t style, const double *x,
                          const double *y, const double *low, const double *high, size_t count);
void cf_figure_bars(cf_figure *figure, const char *label, size_t style, const double *x,
                    const double *height, size_t count, double width);

/* Bars for the percentage of the values in each bin; bins are chosen from the values, within the x
 * range where one is set. `weights` may be NULL. */
void cf_figure_histogram(cf_figure *figure, const char *label, size_t style, const double *values,
                         const double *weights, size_t count);

/* Straight guides: across the figure at `y`, and up it at `x`. */
void cf_figure_level(cf_figure *figure, const char *label, size_t style, double y);
void cf_figure_mark(cf_figure *figure, const char *label, size_t style, double x);

/* These two have a colour scale, which is centred on zero when the values have both signs. A heat
 * map's `values` run along x, row by row; the x and y given are the centres of its first and last
 * cells. */
void cf_figure_shaded_points(cf_figure *figure, const char *value_label, const double *x,
                             const double *y, const double *values, size_t count);
void cf_figure_heat_map(cf_figure *figure, const char *value_label, const double *values,
                        size_t columns, size_t rows, double first_x, double last_x, double first_y,
                        double last_y);

/* True when the finite values are all positive and spread over so many decades that a logarithmic
 * axis shows them better. */
bool cf_suits_log_axis(const double *values, size_t count);

/* A copy in `arena` with at most about `limit` points. Scattered points keep their extremes, one
 * point of every occupied patch of the figure, and an even sample; lines keep their peaks. */
cf_series cf_series_thin(const cf_figure *figure, const cf_series *series, size_t limit,
                         cf_arena *arena);

/* The ready-made figures of a model against measurements. */
typedef struct cf_comparison {
    const char *name; /* of the output */
    const char *unit;
    const double *predicted; /* pairs with a NaN are left out */
    const double *measured;
    size_t count;
    bool relative;     /* show errors as percentages of the measurement, not in its unit */
    const char *model; /* named in captions when a document has several; may be NULL */
    /* Optional groups: each point's number among the labels. Up to eight get their own colours. */
    const size_t *group;
    const char *const *group_labels;
    size_t group_count;
} cf_comparison;

/* Predicted against measured, with bands that hold most of the points. */
void cf_doc_parity(cf_doc *doc, const cf_comparison *comparison);
/* Errors against one input, with their running median. */
void cf_doc_errors_against(cf_doc *doc, const cf_comparison *comparison, const char *name,
                           const char *unit, const double *values);
void cf_doc_error_distribution(cf_doc *doc, const cf_comparison *comparison);
/* The median and the spread of each group's errors; nothing when there are no groups. */
void cf_doc_errors_by_group(cf_doc *doc, const cf_comparison *comparison, const char *group_name);

#endif
