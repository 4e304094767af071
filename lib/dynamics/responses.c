/* Figures of records, and of models that run over them. */
#include "dynamics/study.h"

#include "doc/figure.h"

#include <math.h>
#include <string.h>

enum { MOST_DRAWN = 12 };

/* Records, or one in `stride` of them, laid end to end with a NaN after each to break the line. */
typedef struct strip {
    const cf_study *study;
    const cf_records *records;
    size_t stride;
    size_t count;
    double *times;
} strip;

static double *lay_out(const strip *drawn, const double *values)
{
    const cf_records *records = drawn->records;
    double *series = CF_NEW(drawn->study->arena, double, drawn->count);
    size_t to = 0;
    for (size_t r = 0, from = 0; series && values && r < records->count;
         from += records->items[r++].length)
        if (r % drawn->stride == 0) {
            memcpy(series + to, values + from, records->items[r].length * sizeof *series);
            to += records->items[r].length;
            series[to++] = NAN;
        }
    return series;
}

static strip strip_of(const cf_study *study, const cf_records *records)
{
    strip drawn = {study, records, 1 + (records->count - 1) / MOST_DRAWN, 0, NULL};
    for (size_t r = 0; r < records->count; r += drawn.stride)
        drawn.count += records->items[r].length + 1;
    drawn.times = CF_NEW(study->arena, double, drawn.count);
    double start = records->items[0].time[0];
    for (size_t r = 0, at = 0; drawn.times && r < records->count; r += drawn.stride) {
        const cf_record *record = &records->items[r];
        for (size_t k = 0; k < record->length; k++)
            drawn.times[at++] = start + record->time[k] - record->time[0];
        start = drawn.times[at - 1] + study->plant.step;
        drawn.times[at++] = start;
    }
    return drawn;
}

static cf_figure *figure_of(const strip *drawn, const char *name, const char *quantity,
                            const char *unit)
{
    cf_doc *doc = &drawn->study->result->doc;
    return cf_doc_figure(doc, name, cf_study_time_label(drawn->study, "time"),
                         cf_doc_label(doc, quantity, unit), CF_FIGURE_WIDE);
}

static void draw_inputs(const strip *drawn)
{
    for (size_t i = 0; i < drawn->records->input_count; i++) {
        const cf_variable *input = &drawn->study->inputs[i];
        const double *values =
            lay_out(drawn, cf_records_series(drawn->records, i, drawn->study->arena));
        cf_figure *figure = figure_of(drawn, "input", input->name, input->unit);
        cf_figure_caption(figure, "The input %s.", input->name);
        cf_figure_line(figure, NULL, CF_STYLE_INK, drawn->times, values, values ? drawn->count : 0);
    }
}

void cf_study_draw_responses(const cf_study *study, const cf_records *records,
                             const cf_curve *curves, size_t curve_count)
{
    cf_arena *arena = study->arena;
    if (!study->result->doc.wants_figures)
        return;
    const strip drawn = strip_of(study, records);
    const double *measured = lay_out(&drawn, cf_records_series(records, CF_OUTPUT, arena));
    if (!measured || !drawn.times)
        return;
    const char *layout = records->count == 1 ? ""
                         : drawn.stride == 1
                             ? " The records follow one another."
                             : cf_arena_printf(arena, " One record in %zu is shown.", drawn.stride);
    cf_figure *output = figure_of(&drawn, "response", study->output.name, study->output.unit);
    cf_figure_caption(output, "The measured output, and the model run freely from the inputs.%s",
                      layout);
    cf_figure_line(output, "measured", CF_STYLE_GREY | CF_STYLE_BOLD, drawn.times, measured,
                   drawn.count);
    cf_figure *errors = figure_of(&drawn, "errors", "model - measured", study->output.unit);
    cf_figure_caption(errors, "What the model misses. Noise alone would show no pattern.");
    cf_figure_level(errors, NULL, CF_STYLE_GREY, 0);
    for (size_t c = 0; c < curve_count; c++) {
        double *values = lay_out(&drawn, curves[c].values);
        const size_t style = curve_count - 1 - c;
        if (!values)
            return;
        cf_figure_line(output, curves[c].label, style, drawn.times, values, drawn.count);
        for (size_t k = 0; k < drawn.count; k++)
            values[k] -= measured[k];
        cf_figure_line(errors, curve_count > 1 ? curves[c].label : NULL, style, drawn.times, values,
                       drawn.count);
    }
    draw_inputs(&drawn);
}
