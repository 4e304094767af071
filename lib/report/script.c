/* A figure as a gnuplot script and its data. */
#include "core/embedded.h"
#include "core/number.h"
#include "report/plot.h"

#include <math.h>
#include <string.h>

enum { WIDTH = 500, WIDE_WIDTH = 1020, HEIGHT = 380, FEW_POINTS = 150, MANY_POINTS = 1500 };
enum { LONGEST_LABEL = 70, LONGEST_LEGEND = 36, LONGEST_CATEGORY = 20, MOST_IN_LEGEND = 16 };

/* Okabe and Ito's colours, which stay distinct under the common kinds of colour blindness. Their
 * yellow is too pale for points on white, so Paul Tol's indigo and wine stand in. */
static const unsigned colours[] = {0x0072b2, 0xd55e00, 0x009e73, 0xe69f00,
                                   0xcc79a7, 0x56b4e9, 0x332288, 0x882255};
/* gnuplot's filled circle, square, triangle, diamond and inverted triangle. */
static const int markers[] = {7, 5, 9, 13, 11};

/* Colour scales: ends and middle of ColorBrewer's RdBu, and five stops of viridis. */
static const char diverging[] = "0 '#2166ac', 1 '#92c5de', 2 '#f7f7f7', 3 '#f4a582', 4 '#b2182b'";
static const char sequential[] = "0 '#440154', 1 '#3b528b', 2 '#21918c', 3 '#5ec962', 4 '#fde725'";

const char *cf_plot_extension(cf_plot_format format)
{
    return format == CF_PLOT_PNG ? "png" : format == CF_PLOT_PDF ? "pdf" : "svg";
}

/* Inside single quotes gnuplot substitutes nothing. It still reads a tick's label as a format,
 * its SVG writer lets "&#x" through as markup, and it takes a doubled quote for one only after
 * another character. An invisible word joiner settles the last two. */
static void add_quoted(cf_text *script, const char *text, size_t longest, bool is_format)
{
    bool cut = cf_utf8_width(text, strlen(text)) > longest;
    size_t characters = 0;
    cf_text_add(script, "'");
    for (const char *at = text; *at; at++) {
        unsigned char byte = (unsigned char)*at;
        if ((byte & 0xc0) != 0x80 && ++characters >= longest && cut)
            break;
        if (byte == '\'' && (at == text || at[-1] == '\''))
            cf_text_add(script, "\u2060");
        cf_text_add_bytes(script, byte < ' ' || byte == 0x7f ? " " : at, 1);
        if (byte == '\'' || (byte == '%' && is_format))
            cf_text_add_bytes(script, at, 1);
        if (byte == '&' && at[1] == '#')
            cf_text_add(script, "\u2060");
    }
    cf_text_add(script, cut ? "…'" : "'");
}

/* Long names such as those of files often differ only at the end, which a cut would lose. Gives
 * the bytes at the start of `name` that every long one of `names` has too, up to a separator. */
static size_t shared_start(const char *name, const char *const *names, size_t count)
{
    enum { LONG_NAME = 16, WORTH_CUTTING = 6 };
    size_t shared = strlen(name) > LONG_NAME ? strlen(name) - 1 : 0;
    bool has_others = false;
    for (size_t i = 0; i < count; i++) {
        if (strlen(names[i]) <= LONG_NAME || strcmp(names[i], name) == 0)
            continue;
        size_t same = 0;
        while (same < shared && names[i][same] == name[same])
            same++;
        shared = same;
        has_others = true;
    }
    while (shared > 0 && !strchr("_-/", name[shared - 1]))
        shared--;
    return has_others && shared >= WORTH_CUTTING ? shared : 0;
}

static void add_name(cf_text *script, const char *name, const char *const *names, size_t count,
                     size_t longest, bool is_format)
{
    char shortened[256];
    size_t shared = shared_start(name, names, count);
    cf_format(shortened, sizeof shortened, "%s%s", shared ? "…" : "", name + shared);
    add_quoted(script, shortened, longest, is_format);
}

static void add_segment(cf_text *data, double x0, double y0, double x1, double y1)
{
    cf_text_printf(data, "%s %s\n%s %s\n", cf_exact(x0).text, cf_exact(y0).text, cf_exact(x1).text,
                   cf_exact(y1).text);
}

/* An empty line breaks a curve. An error bar that lacks an end stops at its point. */
static void add_points(const cf_series *series, cf_text *data)
{
    const double *columns[] = {series->y, series->low, series->high, series->value};
    for (size_t i = 0; i < series->count; i++) {
        bool is_gap = isnan(series->x[i]);
        cf_text_add(data, is_gap ? "" : cf_exact(series->x[i]).text);
        for (size_t k = 0; !is_gap && k < CF_COUNT(columns); k++) {
            if (!columns[k])
                continue;
            bool half_bar = series->y && series->low && !isfinite(columns[k][i]);
            double value = half_bar ? series->y[i] : columns[k][i];
            cf_text_add(data, " ");
            cf_text_add(data, isfinite(value) ? cf_exact(value).text : "NaN");
        }
        cf_text_add(data, "\n");
    }
}

void cf_plot_data(const cf_figure *figure, cf_text *data)
{
    cf_frame frame = cf_frame_of(figure);
    for (size_t i = 0; i < figure->series_count; i++) {
        const cf_series *series = &figure->series[i];
        bool has_y = series->y || series->type == CF_SERIES_MARK;
        cf_text_printf(data, "%s# index %zu: x%s%s%s", i ? "\n\n" : "", i, has_y ? " y" : "",
                       series->low ? " low high" : "", series->value ? " value" : "");
        if (series->omitted > 0)
            cf_text_printf(data, "; thinned from %zu points", series->count + series->omitted);
        if (series->label) {
            cf_text_add(data, "; ");
            add_quoted(data, series->label, LONGEST_LABEL, false);
        }
        cf_text_add(data, "\n");
        if (series->type == CF_SERIES_LEVEL && series->y)
            add_segment(data, frame.x.min, series->y[0], frame.x.max, series->y[0]);
        else if (series->type == CF_SERIES_MARK)
            add_segment(data, series->x[0], frame.y.min, series->x[0], frame.y.max);
        else
            add_points(series, data);
    }
}

/* `clear` is the share of the background that shows through. */
static void add_colour(cf_text *script, size_t style, double clear)
{
    unsigned colour = style & CF_STYLE_INK ? 0x1f2328
                      : style & CF_STYLE_GREY
                          ? 0x8c959f
                          : colours[(style & CF_STYLE_COLOUR) % CF_COUNT(colours)];
    cf_text_printf(script, " linecolor rgb '#%02x%06x'", (unsigned)(255 * clear), colour);
}

static void add_markers(cf_text *script, const cf_series *series, size_t crowd)
{
    bool bold = series->style & CF_STYLE_BOLD;
    double size = bold ? 0.95 : crowd > MANY_POINTS ? 0.34 : crowd > FEW_POINTS ? 0.48 : 0.7;
    cf_text_printf(script, " pointtype %d pointsize %.2f",
                   markers[(series->style & CF_STYLE_COLOUR) % CF_COUNT(markers)], size);
    if (series->value)
        cf_text_add(script, " palette");
    else
        add_colour(script, series->style, bold || series->low ? 0 : crowd > FEW_POINTS ? 0.5 : 0.2);
}

static void add_look(cf_text *script, const cf_series *series, size_t crowd)
{
    bool is_guide = series->style & (CF_STYLE_INK | CF_STYLE_GREY);
    switch (series->type) {
    case CF_SERIES_POINTS:
    case CF_SERIES_SHADED_POINTS:
        cf_text_printf(script, "using 1:2%s with points", series->value ? ":3" : "");
        /* A colour cannot be read from a speck, so shaded points shrink later. */
        add_markers(script, series, series->value ? series->count / 4 : crowd);
        return;
    case CF_SERIES_ERROR_BARS:
        cf_text_add(script, "using 1:2:3:4 with yerrorbars linewidth 1.2");
        add_markers(script, series, crowd);
        return;
    case CF_SERIES_HEAT_MAP:
        /* An image needs two cells each way. */
        cf_text_add(script, series->columns > 1 && series->count > series->columns
                                ? "using 1:2:3 with image"
                                : "using 1:2:3 with points pointtype 5 pointsize 2 palette");
        return;
    case CF_SERIES_BAND:
        cf_text_add(script,
                    "using 1:2:3 with filledcurves fillstyle transparent solid 0.2 noborder");
        break;
    case CF_SERIES_BARS:
        cf_text_printf(script, "using 1:2:(%.16e) with boxes", series->width);
        add_colour(script, series->style, 0);
        cf_text_add(script, " fillstyle transparent solid 0.55 border");
        return;
    default:
        cf_text_printf(script, "using 1:2 with lines linewidth %.1f%s",
                       series->style & CF_STYLE_BOLD ? 2.4
                       : is_guide                    ? 1.1
                                                     : 1.7,
                       series->style & CF_STYLE_DASHED ? " dashtype (6, 4)" : "");
    }
    add_colour(script, series->style, 0);
}

static void add_plot(const cf_figure *figure, const char *stem, cf_text *script)
{
    size_t crowd = 0;
    const char *labels[MOST_IN_LEGEND];
    size_t label_count = 0;
    for (size_t i = 0; i < figure->series_count; i++) {
        if (figure->series[i].label && label_count < MOST_IN_LEGEND)
            labels[label_count++] = figure->series[i].label;
        cf_series_type type = figure->series[i].type;
        if (type == CF_SERIES_POINTS || type == CF_SERIES_SHADED_POINTS ||
            type == CF_SERIES_ERROR_BARS)
            crowd += figure->series[i].count + figure->series[i].omitted;
    }
    cf_text_add(script, figure->series_count ? "plot" : "plot NaN notitle");
    for (size_t i = 0, named = 0; i < figure->series_count; i++) {
        const cf_series *series = &figure->series[i];
        cf_text_add(script, i ? ", \\\n     " : " ");
        if (stem)
            cf_text_printf(script, "'%s.dat'", stem);
        else
            cf_text_add(script, "$data");
        cf_text_printf(script, " index %zu ", i);
        add_look(script, series, crowd);
        if (series->label && named++ < MOST_IN_LEGEND) {
            /* A crowd's markers are too small and faint to read in the legend. */
            if (series->type == CF_SERIES_POINTS && crowd > FEW_POINTS) {
                cf_text_add(script, " notitle, \\\n     keyentry with points");
                add_markers(script, series, 0);
            }
            cf_text_add(script, " title ");
            add_name(script, series->label, labels, label_count, LONGEST_LEGEND, false);
        } else {
            cf_text_add(script, " notitle");
        }
    }
    cf_text_add(script, "\n");
}

static void add_axis(cf_text *script, const char *axis, const char *label, const cf_scale *scale,
                     bool flipped)
{
    if (scale->logarithmic)
        cf_text_printf(script, "set logscale %s\n", axis);
    /* In exponent form, because gnuplot reads a long run of digits as an integer. */
    cf_text_printf(script, "set %srange [%.16e:%.16e]\nset %slabel ", axis,
                   flipped ? scale->max : scale->min, flipped ? scale->min : scale->max, axis);
    add_quoted(script, label, LONGEST_LABEL, false);
    cf_text_add(script, "\n");
}

static void add_ticks(cf_text *script, const char *axis, const cf_scale *scale, double wanted)
{
    cf_text_printf(script, "set %stics ", axis);
    cf_scale_ticks(scale, wanted, script);
    cf_text_add(script, "\n");
}

/* gnuplot allows far too much room for turned labels, so the margin and the title are placed here.
 */
static void turn_categories(const cf_figure *figure, size_t widest, cf_text *script)
{
    double margin = 7.0 * (double)widest + (*figure->x.label ? 44 : 20);
    cf_text_printf(script,
                   "set xtics rotate by 90 right font ',10'\nset bmargin at screen %.3f\nunset "
                   "xlabel\nset label ",
                   margin / HEIGHT);
    add_quoted(script, figure->x.label, LONGEST_LABEL, false);
    cf_text_add(script, " at graph 0.5, screen 0.04 center\n");
}

static void add_categories(const cf_figure *figure, int width, cf_text *script)
{
    enum { CHARACTER_WIDTH = 8, LINE_HEIGHT = 11, MARGINS = 90 };
    size_t room = (size_t)(width - MARGINS);
    size_t stride = (figure->category_count * LINE_HEIGHT - 1) / room + 1;
    size_t widest = 0;
    for (size_t i = 0; i < figure->category_count; i++) {
        const char *name = figure->categories[i];
        name += i % stride ? strlen(name)
                           : shared_start(name, figure->categories, figure->category_count);
        size_t characters = cf_utf8_width(name, strlen(name));
        widest = characters > widest ? characters : widest;
    }
    if (widest * CHARACTER_WIDTH * figure->category_count > room)
        turn_categories(figure, widest < LONGEST_CATEGORY ? widest : LONGEST_CATEGORY, script);
    cf_text_add(script, "set grid noxtics\nset xtics (");
    for (size_t i = 0; i < figure->category_count; i += stride) {
        cf_text_add(script, i ? ", " : "");
        add_name(script, figure->categories[i], figure->categories, figure->category_count,
                 LONGEST_CATEGORY, true);
        cf_text_printf(script, " %zu", i);
    }
    cf_text_add(script, ")\n");
}

static void add_colour_scale(const cf_figure *figure, const cf_scale *scale, cf_text *script)
{
    bool is_used = false;
    for (size_t i = 0; i < figure->series_count; i++)
        is_used |= figure->series[i].value != NULL;
    if (!is_used)
        return;
    cf_text_printf(script, "set palette defined (%s)\nset colorbox noborder\n",
                   scale->min < 0 && scale->max > 0 ? diverging : sequential);
    add_axis(script, "cb", figure->value_label ? figure->value_label : "", scale, false);
    add_ticks(script, "cb", scale, 5);
    /* gnuplot leaves no room for the scale's labels. */
    cf_text_add(script, "set rmargin at screen 0.76\nset cblabel offset 1, 0\n");
}

static void add_terminal(cf_plot_format format, int width, cf_text *script)
{
    if (format == CF_PLOT_SVG)
        cf_text_printf(script, "set terminal svg size %d,%d dynamic font 'sans-serif,13'", width,
                       HEIGHT);
    else if (format == CF_PLOT_PNG)
        cf_text_printf(script,
                       "set terminal pngcairo size %d,%d font 'sans,9' fontscale 3 linewidth 3 "
                       "pointscale 3",
                       3 * width, 3 * HEIGHT);
    else
        cf_text_printf(script, "set terminal pdfcairo size %.2fin,%.2fin font 'sans,13'",
                       width / 100.0, HEIGHT / 100.0);
    cf_text_add(script, " noenhanced background 'white'\n");
}

void cf_plot_script(const cf_figure *figure, cf_plot_format format, const char *stem,
                    cf_text *script)
{
    int width = figure->flags & CF_FIGURE_WIDE ? WIDE_WIDTH : WIDTH;
    cf_frame frame = cf_frame_of(figure);
    if (stem)
        cf_text_printf(script, "# To draw this figure again, run in this folder: gnuplot %s.gp\n",
                       stem);
    add_terminal(format, width, script);
    if (stem) {
        cf_text_printf(script, "set output '%s.%s'\n", stem, cf_plot_extension(format));
    } else {
        cf_text_add(script, "$data << END\n");
        cf_plot_data(figure, script);
        cf_text_add(script, "END\n");
    }
    cf_text_add(script, cf_embedded("report/style.gp"));
    /* Wide figures stand one above another, and their axes should line up. */
    if (width == WIDE_WIDTH)
        cf_text_add(script, "set lmargin 12\nset rmargin 3\n");
    if (figure->flags & CF_FIGURE_EQUAL)
        cf_text_add(script, "set size ratio -1\n");
    add_axis(script, "x", figure->x.label, &frame.x, false);
    if (figure->category_count > 0)
        add_categories(figure, width, script);
    else
        add_ticks(script, "x", &frame.x, width == WIDTH ? 5.5 : 10);
    add_axis(script, "y", figure->y.label, &frame.y, figure->flags & CF_FIGURE_FLIP_Y);
    add_ticks(script, "y", &frame.y, 6);
    add_colour_scale(figure, &frame.value, script);
    add_plot(figure, stem, script);
}
