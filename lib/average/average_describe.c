/* The summary of `average`, and what the choice of mean does to a term in d, d^2 and d^3. */
#include "average/averaging.h"

#include <math.h>
#include <string.h>

enum { POWERS = 3, MOST_ROWS_SHOWN = 40 };

typedef struct effect {
    double typical;         /* the mean itself, averaged over the cells by their weights */
    double error[POWERS];   /* sum of n mean^k over sum of d^k, less 1 */
    double area_per_volume; /* the error in 6 V/mean as the surface of the volume V */
} effect;

/* The effect of putting one mean in place of all the values of each cell. */
static effect effect_of(const cf_averaging *work, const cf_mean *mean)
{
    long double truth[POWERS + 1] = {0};
    long double replaced[POWERS + 1] = {0};
    long double surface = 0;
    for (const cf_cell *cell = work->cells; cell < work->cells + work->cell_count; cell++) {
        const cf_sample *sample = &cell->samples[0];
        long double sums[POWERS + 1] = {0};
        for (size_t i = 0; i < sample->count; i++) {
            long double term = sample->weights ? sample->weights[i] : 1;
            for (size_t power = 0; power <= POWERS; power++, term *= sample->values[i])
                sums[power] += term;
        }
        double stand_in = sample->count ? cf_mean_of(mean, sample) : 0;
        long double term = sums[0];
        for (size_t power = 0; power <= POWERS; power++, term *= stand_in) {
            truth[power] += sums[power];
            replaced[power] += term;
        }
        surface += sums[POWERS] > 0 ? sums[POWERS] / stand_in : 0;
    }
    effect found = {.typical = (double)(replaced[1] / replaced[0]),
                    .area_per_volume = (double)(surface / truth[2] - 1)};
    for (size_t power = 1; power <= POWERS; power++)
        found.error[power - 1] = (double)(replaced[power] / truth[power] - 1);
    return found;
}

static void error_cell(cf_doc *doc, double error)
{
    if (fabs(error) < 1e-12)
        cf_doc_cell(doc, "0");
    else
        cf_doc_cell(doc, "%s%s", error > 0 ? "+" : "", cf_percent(error).text);
}

static json_t *effect_json(const effect *found)
{
    static const char *const keys[POWERS] = {"linear", "square", "cube"};
    json_t *json = json_object();
    cf_json_set(&json, "mean", cf_json_number(found->typical));
    for (size_t i = 0; i < POWERS; i++)
        cf_json_set(&json, keys[i], cf_json_number(found->error[i]));
    cf_json_set(&json, "area_per_volume", cf_json_number(found->area_per_volume));
    return json;
}

static void describe_effects(const cf_averaging *work, double smallest)
{
    cf_doc *doc = &work->result->doc;
    const char *name = work->values[0]->name;
    json_t *effects = json_object();
    cf_doc_heading(doc, "What the choice of mean does");
    cf_doc_paragraph(
        doc,
        "The error in a term when one mean stands for all the values%s. The powers are "
        "at the same count, as in a heat flux per site. The last column is the surface "
        "of a given volume, as in interfacial area. Choose the mean with 0 under your "
        "term.",
        work->cell_count == 1 ? ""
        : work->time          ? " of each window"
                              : " of each group");
    CF_DOC_TABLE(doc, "mean", cf_doc_label(doc, name, work->values[0]->unit),
                 cf_arena_printf(work->arena, "term in %s", name),
                 cf_arena_printf(work->arena, "in %s^2", name),
                 cf_arena_printf(work->arena, "in %s^3", name), "surface");
    for (const cf_mean *mean = cf_means; mean < cf_means + CF_MEAN_COUNT; mean++) {
        if (!cf_mean_accepts(mean, smallest))
            continue;
        effect found = effect_of(work, mean);
        cf_doc_cell(doc, "%s", mean->name);
        cf_doc_number(doc, found.typical, 5);
        for (size_t i = 0; i < POWERS; i++)
            error_cell(doc, found.error[i]);
        error_cell(doc, isfinite(found.area_per_volume) ? found.area_per_volume : NAN);
        cf_json_set(&effects, mean->name, effect_json(&found));
    }
    cf_json_set(&work->result->json, "effects", effects);
}

static void describe_trends(const cf_averaging *work)
{
    cf_doc *doc = &work->result->doc;
    cf_doc_heading(doc, "Trends");
    cf_doc_paragraph(
        doc,
        "The %zu point%s of a group come from %zu coefficient%s, so they are not "
        "independent, and they hide the scatter of the windows. Validate a fit to them "
        "by whole groups, with --cv COLUMN.",
        work->points, cf_plural(work->points), work->degree + 1, cf_plural(work->degree + 1));
    const char *unit = work->time->unit;
    CF_DOC_TABLE(doc, "group", "windows", cf_doc_label(doc, "from", unit),
                 cf_doc_label(doc, "to", unit),
                 cf_doc_label(doc, "scatter", work->values[0]->unit));
    for (size_t i = 0; i < work->group_count && i < MOST_ROWS_SHOWN; i++) {
        const cf_trend *trend = &work->groups[i].trends[0];
        cf_doc_cell(doc, "%s", cf_cell_label(work, work->groups[i].cells, false));
        cf_doc_cell(doc, "%zu", trend->windows);
        cf_doc_number(doc, trend->coefficients ? trend->first : NAN, 6);
        cf_doc_number(doc, trend->coefficients ? trend->last : NAN, 6);
        cf_doc_number(doc, trend->coefficients ? trend->scatter : NAN, 3);
    }
    if (work->group_count > MOST_ROWS_SHOWN)
        cf_doc_paragraph(doc, "These are the first %d of %zu; --json has all.", MOST_ROWS_SHOWN,
                         work->group_count);
}

/* The terminal has these as CSV, so only a report repeats them, and only when they are few. */
static void describe_cells(const cf_averaging *work)
{
    cf_doc *doc = &work->result->doc;
    size_t count = work->cell_count * work->measure_count;
    if (count > MOST_ROWS_SHOWN)
        return;
    cf_doc_heading(doc, "Means");
    CF_DOC_TABLE(doc, "rows", "mean", "n", "value", "low", "high", "standard deviation");
    for (size_t i = 0; i < count; i++) {
        const cf_cell *cell = &work->cells[i / work->measure_count];
        const cf_measure *measure = &work->measures[i % work->measure_count];
        const cf_estimate *estimate = &cell->estimates[i % work->measure_count];
        cf_doc_cell(doc, "%s", cf_cell_label(work, cell, true));
        cf_doc_cell(doc, "%s",
                    cf_doc_label(doc, measure->name, work->values[measure->value]->unit));
        cf_doc_cell(doc, "%zu", cell->samples[measure->value].count);
        cf_doc_number(doc, estimate->value, 5);
        cf_doc_number(doc, estimate->low, 5);
        cf_doc_number(doc, estimate->high, 5);
        cf_doc_number(doc, cf_standard_deviation(&cell->samples[measure->value]), 4);
    }
}

/* Enough digits to tell the ends of an interval from its middle. */
static int digits_for(const cf_estimate *estimate)
{
    double needed = 2 + ceil(log10(fabs(estimate->value) / (estimate->high - estimate->low)));
    return needed > 4 && needed < 16 ? (int)needed : 4;
}

static void give_verdict(const cf_averaging *work, size_t total)
{
    const cf_column *column = work->values[0];
    const char *space = *column->unit ? " " : "";
    cf_estimate span = {NAN, INFINITY, -INFINITY};
    for (size_t i = 0; i < work->cell_count; i++) {
        span.low = fmin(span.low, work->cells[i].estimates[0].value);
        span.high = fmax(span.high, work->cells[i].estimates[0].value);
    }
    span.value = span.high;
    cf_text text = {0};
    cf_text_printf(&text, "The %s of %zu value%s of %s", work->measures[0].mean->title, total,
                   cf_plural(total), column->name);
    if (work->weight)
        cf_text_printf(&text, ", weighted by %s,", work->weight->name);
    const cf_estimate *only = work->cell_count == 1 ? work->cells[0].estimates : NULL;
    int digits = digits_for(only ? only : &span);
    if (only)
        cf_text_printf(&text, " is %s%s%s", cf_rounded(only->value, digits).text, space,
                       column->unit);
    else
        cf_text_printf(&text, " runs from %s to %s%s%s over %zu %s",
                       cf_rounded(span.low, digits).text, cf_rounded(span.high, digits).text, space,
                       column->unit, work->cell_count, work->time ? "windows" : "groups");
    if (only && !isnan(only->low))
        cf_text_printf(&text, ". Its %s%% bootstrap interval is %s to %s",
                       cf_rounded(100 * work->bootstrap.confidence, 6).text,
                       cf_rounded(only->low, digits).text, cf_rounded(only->high, digits).text);
    cf_doc_verdict(&work->result->doc, "%s.", cf_text_finish(&text, work->arena));
}

void cf_average_describe(const cf_averaging *work)
{
    size_t total = 0;
    double smallest = INFINITY;
    double largest = -INFINITY;
    for (const cf_cell *cell = work->cells; cell < work->cells + work->cell_count; cell++) {
        const cf_sample *sample = &cell->samples[0];
        total += sample->count;
        smallest = sample->count ? fmin(smallest, sample->values[0]) : smallest;
        largest = sample->count ? fmax(largest, sample->values[sample->count - 1]) : largest;
    }
    cf_doc *doc = &work->result->doc;
    cf_doc_title(doc, "Means of %s", work->values[0]->name);
    if (total == 0)
        cf_doc_verdict(doc, "No value of %s is left to average.", work->values[0]->name);
    else
        give_verdict(work, total);
    if (doc->wants_figures)
        cf_average_draw(work);
    if (smallest >= 0 && largest > 0)
        describe_effects(work, smallest);
    if (work->has_trend)
        describe_trends(work);
    if (doc->wants_figures)
        describe_cells(work);
}
