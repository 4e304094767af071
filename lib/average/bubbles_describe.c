/* The summary, the JSON and the figures of `bubbles`. */
#include "average/video.h"

#include "doc/figure.h"

#include <math.h>

enum { MOST_RUNS_SHOWN = 60, MOST_RUNS_NAMED = 8 };

/* The rows of one run in a table that is ordered by run. */
typedef struct run_rows {
    size_t first, count;
    const char *label;
} run_rows;

/* Moves to the next run; start from {0}. False after the last. */
static bool next_run(const cf_video *video, const cf_table *table, run_rows *run)
{
    const cf_column *runs = table->columns[0];
    run->first += run->count;
    run->count = 0;
    while (run->first + run->count < table->rows &&
           runs->values[run->first + run->count] == runs->values[run->first])
        run->count++;
    cf_digits digits;
    if (run->count > 0)
        run->label = cf_arena_string(video->arena, cf_column_text(runs, run->first, &digits));
    return run->count > 0;
}

static const double *values_of(const cf_table *table, const char *name)
{
    return cf_table_find(table, name)->values;
}

/* ---- Figures. ---- */

static void draw_map(const cf_video *video)
{
    const cf_table *sites = cf_result_find_table(video->result, "sites");
    double *x = CF_NEW(video->arena, double, video->mark_count);
    double *y = CF_NEW(video->arena, double, video->mark_count);
    if (!x || !y)
        return;
    for (size_t i = 0; i < video->mark_count; i++) {
        x[i] = video->marks[i].x;
        y[i] = video->marks[i].y;
    }
    cf_figure *figure = cf_doc_figure(&video->result->doc, "sites", "x (mm)", "y (mm)",
                                      CF_FIGURE_EQUAL | CF_FIGURE_FLIP_Y);
    cf_figure_points(figure, NULL, CF_STYLE_GREY, x, y, video->mark_count);
    cf_figure_shaded_points(figure, "nucleations", values_of(sites, "x"), values_of(sites, "y"),
                            values_of(sites, "nucleations"), sites->rows);
    cf_figure_caption(figure,
                      "The %zu site%s (coloured) over the centres of the marks (grey), as the "
                      "camera sees them. Each cloud of marks should hold one site.",
                      sites->rows, cf_plural(sites->rows));
}

typedef void series_adder(cf_figure *, const char *, size_t, const double *, const double *,
                          size_t);

/* One column of a table against another, with a colour for each run. */
static cf_figure *draw_runs(const cf_video *video, const cf_table *table, const char *name,
                            const char *across, const char *up, unsigned flags, series_adder *add)
{
    cf_doc *doc = &video->result->doc;
    const cf_column *x = cf_table_find(table, across);
    const cf_column *y = cf_table_find(table, up);
    cf_figure *figure = cf_doc_figure(doc, name, cf_doc_label(doc, x->name, x->unit),
                                      cf_doc_label(doc, y->name, y->unit), flags);
    size_t runs = 0;
    for (run_rows run = {0}; next_run(video, table, &run);)
        runs++;
    if (runs > MOST_RUNS_SHOWN) {
        cf_figure_points(figure, NULL, 0, x->values, y->values, table->rows);
        return figure;
    }
    size_t style = 0;
    for (run_rows run = {0}; next_run(video, table, &run); style++) {
        bool named = runs > 1 && runs <= MOST_RUNS_NAMED;
        add(figure, named ? cf_arena_printf(video->arena, "run %s", run.label) : NULL, style,
            x->values + run.first, y->values + run.first, run.count);
    }
    return figure;
}

static void draw(const cf_video *video, const cf_table *bubbles, bool has_frequencies)
{
    draw_map(video);
    cf_figure *figure =
        draw_runs(video, cf_result_find_table(video->result, "density"), "site density", "t",
                  isnan(video->area) ? "sites" : "N_a", 0, cf_figure_line);
    cf_figure_caption(figure, "The sites that have been active so far%s.",
                      isnan(video->area) ? "; --area turns the count into a density" : "");

    figure = cf_doc_figure(&video->result->doc, "diameters", "d (mm)", "share (%)", 0);
    cf_figure_histogram(figure, NULL, 0, values_of(bubbles, "d"), NULL, bubbles->rows);
    cf_figure_caption(figure, "The largest diameters of all %zu bubbles.", bubbles->rows);

    figure = draw_runs(video, bubbles, "diameter in time", "t", "d", 0, cf_figure_points);
    cf_figure_caption(figure, "Each bubble's largest diameter, from the start of heating.");
    if (!has_frequencies)
        return;
    figure = draw_runs(video, bubbles, "frequency", "d", "f", CF_FIGURE_LOG_X | CF_FIGURE_LOG_Y,
                       cf_figure_points);
    cf_figure_caption(figure, "Frequency against diameter. Intervals are whole numbers of frames, "
                              "so high frequencies fall into bands.");
}

/* ---- Words and numbers. ---- */

static json_t *describe_run(const cf_video *video, const run_rows *run, bool shown)
{
    const cf_nucleation *first = &video->nucleations[run->first];
    const cf_nucleation *last = first + run->count - 1;
    cf_nucleation_sums sums = {0};
    for (const cf_nucleation *nucleation = first; nucleation <= last; nucleation++)
        cf_nucleation_add(&sums, nucleation);
    const char *const keys[] = {"t_first", "t_last", "d", "f", "N_a"};
    double figures[] = {cf_mark_time(video, first->mark), cf_mark_time(video, last->mark),
                        sums.diameters / (double)sums.count, cf_mean_frequency(video, &sums),
                        cf_site_density(video, last->active_sites)};

    json_t *json = json_pack("{s:o,s:I,s:I}", "run", cf_json_string(run->label), "nucleations",
                             (json_int_t)run->count, "sites", (json_int_t)last->active_sites);
    for (size_t i = 0; i < CF_COUNT(keys); i++)
        cf_json_set(&json, keys[i], cf_json_number(figures[i]));
    if (shown) {
        cf_doc *doc = &video->result->doc;
        cf_doc_cell(doc, "%s", run->label);
        cf_doc_cell(doc, "%zu", run->count);
        cf_doc_cell(doc, "%zu", last->active_sites);
        for (size_t i = 0; i < CF_COUNT(keys); i++)
            cf_doc_number(doc, figures[i], 4);
    }
    return json;
}

static void describe_runs(const cf_video *video, const cf_table *bubbles)
{
    cf_doc *doc = &video->result->doc;
    json_t *runs = json_array();
    size_t count = 0;
    cf_doc_heading(doc, "Runs");
    CF_DOC_TABLE(doc, "run", "nucleations", "sites", "first (ms)", "last (ms)", "mean d (mm)",
                 "mean f (Hz)", "N_a (1/m^2)");
    for (run_rows run = {0}; next_run(video, bubbles, &run); count++)
        cf_json_push(&runs, describe_run(video, &run, count < MOST_RUNS_SHOWN));
    if (count > MOST_RUNS_SHOWN)
        cf_doc_paragraph(doc, "These are the first %d of %zu; --json has all.", MOST_RUNS_SHOWN,
                         count);
    cf_json_set(&video->result->json, "runs", runs);
}

static void add_json(const cf_video *video, const cf_table *bubbles)
{
    cf_result *result = video->result;
    cf_json_set(&result->json, "counts",
                json_pack("{s:I,s:I,s:I}", "marks", (json_int_t)video->mark_count, "sites",
                          (json_int_t)video->sites.count, "nucleations",
                          (json_int_t)bubbles->rows));
    cf_json_set(&result->json, "columns", cf_json_string(video->layout));
    cf_json_set(&result->json, "units", cf_units_json(bubbles));
    /* As JSON the tables take many times their own memory, so they are added only to be shown. */
    if (!cf_args_has(video->job->args, "json"))
        return;
    cf_json_set(&result->json, "sites", cf_rows_json(cf_result_find_table(result, "sites")));
    cf_json_set(&result->json, "density", cf_rows_json(cf_result_find_table(result, "density")));
    cf_json_set(&result->json, "nucleations", cf_rows_json(bubbles));
}

void cf_video_describe(const cf_video *video)
{
    cf_doc *doc = &video->result->doc;
    const cf_table *bubbles = cf_result_find_table(video->result, CF_MAIN_TABLE);
    cf_nucleation_sums sums = {0};
    for (size_t i = 0; i < video->nucleation_count; i++)
        cf_nucleation_add(&sums, &video->nucleations[i]);
    const char *frequency =
        sums.intervals ? cf_arena_printf(video->arena, "the mean frequency at a site is %s Hz",
                                         cf_rounded(cf_mean_frequency(video, &sums), 4).text)
                       : "no site nucleates twice in a run";
    cf_doc_title(doc, "Bubbles");
    cf_doc_verdict(doc,
                   "%zu nucleation%s at %zu site%s, from %zu mark%s. The mean of the largest "
                   "diameters is %s mm, and %s.",
                   sums.count, cf_plural(sums.count), video->sites.count,
                   cf_plural(video->sites.count), video->mark_count, cf_plural(video->mark_count),
                   cf_rounded(sums.diameters / (double)sums.count, 4).text, frequency);
    cf_doc_field(doc, "read as", "%s", video->layout);
    cf_doc_field(doc, "one frame", "%s ms", cf_rounded(1000 / video->fps, 4).text);
    cf_doc_field(doc, "site size", "%s mm from the centre", cf_exact(video->site_size).text);
    describe_runs(video, bubbles);
    add_json(video, bubbles);
    if (doc->wants_figures)
        draw(video, bubbles, sums.intervals > 0);
}
