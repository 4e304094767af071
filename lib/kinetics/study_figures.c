/* A study's figures. Ramps are drawn against temperature, and other runs against time. */
#include "kinetics/study.h"

#include "core/number.h"
#include "doc/figure.h"

#include <math.h>

enum { MARKERS = 60, LINE_POINTS = 300 };

typedef enum view { MASS, RATE, ERROR } view;

static const char *legend_of(const cf_curve *curve, cf_arena *arena)
{
    if (curve->programme == CF_HOLD)
        return cf_arena_printf(arena, "hold at %.0f K", curve->hold_temperature);
    if (curve->programme == CF_MIXED)
        return curve->run.label;
    return cf_arena_printf(arena, "%s K/min", cf_rounded(60 * curve->heating_rate, 3).text);
}

/* Legends and colours go by heating rate, whatever the order of the files. */
static size_t run_of_rank(const cf_study *study, size_t rank)
{
    const cf_curve *curves = study->data.curves;
    size_t run = 0;
    for (; run + 1 < study->data.count; run++) {
        size_t slower = 0;
        for (size_t i = 0; i < study->data.count; i++)
            slower += curves[i].heating_rate < curves[run].heating_rate ||
                      (curves[i].heating_rate == curves[run].heating_rate && i < run);
        if (slower == rank)
            break;
    }
    return run;
}

/* Samples `values`, or their rate of loss, at up to `most` landmarks. Returns the number. */
static size_t sample(const cf_curve *curve, const double *values, bool as_rate, size_t most,
                     double *x, double *y)
{
    const cf_tga_run *run = &curve->run;
    bool is_ramp = curve->programme == CF_RAMP;
    size_t count = cf_curve_landmarks(curve, most, x);
    for (size_t i = 0; i < count; i++) {
        double time = x[i];
        x[i] = is_ramp ? cf_interpolate(run->time, run->temperature, run->count, time)
                       : (time - run->time[0]) / 60;
        y[i] = as_rate ? -cf_curve_slope(curve, values, time, curve->smoothing) *
                             (is_ramp ? 1 / curve->heating_rate : 60)
                       : cf_interpolate(run->time, values, run->count, time);
    }
    return count;
}

static void draw_run(const cf_study *study, size_t index, size_t style, view shown,
                     cf_figure *figure)
{
    const cf_curve *curve = &study->data.curves[index];
    const double *predicted = study->replays[index].predicted;
    const char *legend = legend_of(curve, study->arena);
    double x[LINE_POINTS];
    double y[LINE_POINTS];
    double measured[LINE_POINTS];
    size_t count = sample(curve, curve->run.mass, shown == RATE,
                          shown == ERROR ? LINE_POINTS : MARKERS, x, measured);
    if (shown != ERROR)
        cf_figure_points(figure, legend, style, x, measured, count);
    count = sample(curve, predicted, shown == RATE, LINE_POINTS, x, y);
    for (size_t i = 0; shown == ERROR && i < count; i++)
        y[i] -= measured[i];
    cf_figure_line(figure, shown == ERROR ? legend : NULL, style, x, y, count);
}

static void draw_view(const cf_study *study, bool ramps, view shown, cf_doc *doc)
{
    static const char *const names[] = {"mass", "rate", "errors"};
    static const char *const captions[] = {
        "Measured mass (points) and the model (lines).",
        "The rate of mass loss, measured (points) and modelled (lines), smoothed alike.",
        "The model less the measurement. A shape that all runs share calls for another step or "
        "reaction model; a run that stands apart differs in its sample or temperature."};
    const char *rate_label = ramps ? "-d(m/m0)/dT (1/K)" : "-d(m/m0)/dt (1/min)";
    const char *y_label = shown == MASS ? "m/m0" : shown == RATE ? rate_label : "error in m/m0";
    cf_figure *figure = NULL;
    for (size_t rank = 0; rank < study->data.count; rank++) {
        size_t i = run_of_rank(study, rank);
        if ((study->data.curves[i].programme == CF_RAMP) != ramps)
            continue;
        if (!figure) {
            figure = cf_doc_figure(
                doc, cf_arena_printf(study->arena, "%s%s", names[shown], ramps ? "" : " in time"),
                ramps ? "T (K)" : "t (min)", y_label, 0);
            cf_figure_caption(figure, "%s%s", ramps ? "" : "Runs with holds, against time. ",
                              captions[shown]);
            if (shown == ERROR)
                cf_figure_level(figure, NULL, CF_STYLE_GREY, 0);
        }
        draw_run(study, i, rank, shown, figure);
    }
}

static void draw_steps(const cf_study *study, cf_doc *doc)
{
    const cf_scheme *scheme = &study->best.scheme;
    const cf_curve *curve = study->guide.curve;
    const cf_tga_run *run = &curve->run;
    double *shares = CF_NEW(study->arena, double, scheme->count * run->count);
    if (!shares)
        return;
    double alpha[CF_MOST_STEPS] = {0};
    for (size_t i = 1; i < run->count; i++) {
        cf_scheme_advance(scheme, alpha, run->temperature[i - 1], run->temperature[i],
                          run->time[i] - run->time[i - 1]);
        for (size_t step = 0; step < scheme->count; step++)
            shares[step * run->count + i] =
                -alpha[step] * (study->products ? 1 : scheme->steps[step].weight);
    }
    bool is_ramp = curve->programme == CF_RAMP;
    cf_figure *figure = cf_doc_figure(doc, "steps", is_ramp ? "T (K)" : "t (min)",
                                      is_ramp ? "rate (1/K)" : "rate (1/min)", 0);
    cf_figure_caption(figure, "What each step contributes in %s, beside the measured rate of loss.",
                      run->label);
    double x[LINE_POINTS];
    double y[LINE_POINTS];
    size_t count = sample(curve, run->mass, true, LINE_POINTS / 2, x, y);
    cf_figure_points(figure, "measured", CF_STYLE_GREY, x, y, count);
    for (size_t step = 0; step < scheme->count; step++) {
        count = sample(curve, shares + step * run->count, true, LINE_POINTS, x, y);
        cf_figure_line(figure,
                       study->products ? study->products[step]
                                       : cf_arena_printf(study->arena, "step %zu", step + 1),
                       step, x, y, count);
    }
}

void cf_study_draw_runs(const cf_study *study, cf_doc *doc)
{
    if (!doc->wants_figures)
        return;
    for (view shown = MASS; shown <= ERROR; shown++)
        draw_view(study, true, shown, doc);
    for (view shown = MASS; shown <= ERROR; shown++)
        draw_view(study, false, shown, doc);
    if (study->best.scheme.count > 1)
        draw_steps(study, doc);
}

static void draw_kissinger(const cf_study *study, cf_doc *doc)
{
    const cf_isoconversional *analysis = &study->isoconversional;
    cf_figure *figure =
        cf_doc_figure(doc, "kissinger", "1000/T at the peak (1/K)", "ln(rate/T^2), rate in K/s", 0);
    cf_figure_caption(figure, "Kissinger's plot. Fast runs that bend away from the line suggest "
                              "thermal lag in the sample.");
    double ends[2] = {INFINITY, -INFINITY};
    for (size_t i = 0; i < study->data.count; i++) {
        const cf_curve *curve = &study->data.curves[run_of_rank(study, i)];
        if (curve->programme != CF_RAMP || curve->peak_count == 0)
            continue;
        double peak = curve->peaks[curve->main_peak].temperature;
        double x = 1000 / peak;
        double y = log(curve->heating_rate / (peak * peak));
        cf_figure_points(figure, legend_of(curve, study->arena), i | CF_STYLE_BOLD, &x, &y, 1);
        ends[0] = fmin(ends[0], x);
        ends[1] = fmax(ends[1], x);
    }
    double activation = analysis->kissinger.value / CF_GAS_CONSTANT;
    double line[2];
    for (size_t i = 0; i < 2; i++)
        line[i] = log(analysis->kissinger_factor / activation) - activation * ends[i] / 1000;
    cf_figure_line(figure, NULL, CF_STYLE_GREY, ends, line, 2);
}

void cf_study_draw_energies(const cf_study *study, cf_doc *doc)
{
    static const char *const names[] = {"Friedman", "KAS", "Ozawa-Flynn-Wall", "Starink",
                                        "Vyazovkin"};
    if (!doc->wants_figures)
        return;
    cf_figure *figure = cf_doc_figure(doc, "activation energy", "alpha", "E (kJ/mol)", 0);
    cf_figure_caption(figure, "E against conversion, with the standard error of Vyazovkin's. A "
                              "level curve means one step. The scale suits alpha from 0.1 to 0.9.");
    cf_energy_summary energies = cf_isoconversional_summary(&study->isoconversional);
    double margin = 0.25 * (energies.high - energies.low) + 0.1 * fabs(energies.median);
    cf_figure_y_range(figure, (energies.low - margin) / 1000, (energies.high + margin) / 1000);
    cf_figure_x_range(figure, 0, 1);
    for (size_t method = 0; method < CF_ISOCONVERSIONAL_METHODS; method++) {
        double alpha[CF_LEVELS];
        double value[CF_LEVELS];
        double low[CF_LEVELS];
        double high[CF_LEVELS];
        for (size_t level = 0; level < CF_LEVELS; level++) {
            cf_energy energy = study->isoconversional.energy[method][level];
            alpha[level] = cf_level_conversion(level);
            value[level] = energy.value / 1000;
            low[level] = (energy.value - energy.error) / 1000;
            high[level] = (energy.value + energy.error) / 1000;
        }
        if (method == CF_VYAZOVKIN)
            cf_figure_error_bars(figure, names[method], method, alpha, value, low, high, CF_LEVELS);
        else if (!isnan(value[0]) || !isnan(value[CF_LEVELS / 2]))
            cf_figure_line(figure, names[method], method, alpha, value, CF_LEVELS);
    }
    if (!isnan(study->isoconversional.kissinger.value))
        draw_kissinger(study, doc);
}
