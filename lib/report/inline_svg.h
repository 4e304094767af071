/* A figure as markup inside a page. */
#ifndef CF_REPORT_INLINE_SVG_H
#define CF_REPORT_INLINE_SVG_H

#include "doc/figure.h"

/* Appends an <svg> element with about `markers` points at most, and tells whether the figure had
 * more. `number` keeps its identifiers apart from those of other figures. Fails as cf_plot_draw. */
cf_status cf_inline_svg(const cf_figure *figure, size_t number, size_t markers, cf_text *html,
                        bool *thinned, cf_error *error);

#endif
