/* The steps of a test one by one, and how far their gains and speeds differ. */
#include "dynamics/step_fit.h"

#include "core/number.h"
#include "doc/figure.h"

#include <math.h>

enum { FEWEST_SAMPLES = 5, MOST_FITTED = 200, MOST_LISTED = 40 };

/* A step moves the input by at least this share of its range from one sample to the next. */
static const double SMALLEST = 0.02;

/* Gains, or rise times, that differ by more than this share make a plant nonlinear. */
static const double GAIN_SPREAD = 0.1;
static const double SPEED_SPREAD = 0.25;

/* The size under which changes of the input are noise: several times what most of them are. */
static double threshold_of(const cf_record *record, double input_range)
{
    const double *input = record->inputs[0];
    double threshold = SMALLEST * input_range;
    size_t above = record->length;
    while (2 * above > record->length) {
        above = 0;
        for (size_t k = 1; k < record->length; k++)
            above += fabs(input[k] - input[k - 1]) > threshold / 8;
        threshold *= 2 * above > record->length ? 1.25 : 1;
    }
    return threshold;
}

static double level_between(const cf_record *record, size_t from, size_t to)
{
    return cf_summary_of(record->inputs[0] + from, to - from).mean;
}

static void find_in_record(const cf_record *record, double before, double threshold,
                           cf_arena *arena, cf_steps *steps)
{
    const double *input = record->inputs[0];
    const size_t first_step = steps->count;
    for (size_t k = 0; k < record->length; k++) {
        const double change = input[k] - (k > 0 ? input[k - 1] : before);
        if (fabs(change) <= threshold)
            continue;
        cf_one_step *previous = steps->count > first_step ? &steps->items[steps->count - 1] : NULL;
        /* A valve that takes a few samples to travel makes one step. */
        if (previous && previous->last + 1 == k && (change > 0) == (previous->to > 0)) {
            previous->last = k;
            continue;
        }
        steps->items = cf_arena_grow(arena, steps->items, steps->count, sizeof *steps->items);
        if (!steps->items) {
            steps->count = 0;
            return;
        }
        steps->items[steps->count++] =
            (cf_one_step){.record = record, .first = k, .last = k, .to = change};
    }
    for (size_t s = first_step; s < steps->count; s++) {
        cf_one_step *step = &steps->items[s];
        step->end = s + 1 < steps->count ? step[1].first : record->length;
        step->from = s > first_step    ? step[-1].to
                     : step->first > 0 ? level_between(record, 0, step->first)
                                       : before;
        step->to = level_between(record, step->last, step->end);
        step->held = record->time[step->end - 1] - record->time[step->first];
    }
}

cf_steps cf_steps_find(const cf_step_data *data, double input_range, cf_arena *arena)
{
    cf_steps steps = {0};
    for (size_t r = 0; r < data->records->count && !arena->failed; r++) {
        const cf_record *record = &data->records->items[r];
        find_in_record(record, data->before ? *data->before : record->inputs[0][0],
                       threshold_of(record, input_range), arena, &steps);
    }
    return steps;
}

/* Fitting the steps of one record in turn. `rest` is the output less the model so far, which has
 * their own fits for the earlier steps and the whole fit for the others. */
typedef struct peeling {
    const cf_step_data *data;
    const cf_step_fit *whole;
    double *rest;
    double *input;
    double *response;
} peeling;

/* Adds a model's response to one step alone, from sample `start` on. */
static void add_response(const peeling *work, const cf_one_step *step, size_t start,
                         const cf_lags *lags, double sign)
{
    const size_t length = step->record->length - start;
    cf_lags_respond(lags, step->record->time + start, work->input + start, length, step->from,
                    work->response);
    for (size_t k = 0; k < length; k++)
        work->rest[start + k] += sign * lags->gain * work->response[k];
}

/* `start` leaves some samples before the step, which show the level that it starts from. */
static cf_status fit_step(const peeling *work, cf_one_step *step, size_t start, cf_error *error)
{
    const cf_record *record = step->record;
    for (size_t k = start; k < record->length; k++)
        work->input[k] = k < step->first  ? step->from
                         : k < step->last ? record->inputs[0][k]
                                          : step->to;
    add_response(work, step, start, &work->whole->lags, 1);
    cf_record alone = {.length = step->end - start,
                       .time = record->time + start,
                       .inputs = {work->input + start},
                       .output = work->rest + start};
    const cf_records records = {&alone, 1, 1};
    const cf_step_data data = {&records, &step->from, NULL, work->data->step, work->data->progress};
    cf_step_fit fit = {.lags = work->whole->lags, .free = CF_DELAY};
    cf_arena arena = {0};
    cf_status status = cf_step_profile(&data, &fit, error);
    if (status == CF_OK)
        status = cf_step_descend(&data, &fit, error);
    if (status == CF_OK)
        status = cf_step_assess(&data, &arena, &fit, error);
    cf_arena_release(&arena);
    CF_TRY(status);
    add_response(work, step, start, &fit.lags, -1);
    step->fitted = true;
    step->gain = cf_step_estimate(&fit, cf_lags_gain);
    step->rise_time = cf_step_estimate(&fit, cf_lags_rise_time);
    step->settling_time = cf_lags_settling_time(&fit.lags);
    step->settling_time = step->settling_time <= step->held ? step->settling_time : NAN;
    return CF_OK;
}

static bool can_be_fitted(const cf_one_step *step, const cf_lags *lags)
{
    const size_t measured =
        cf_summary_of(step->record->output + step->last, step->end - step->last).count;
    return measured >= FEWEST_SAMPLES && step->to != step->from &&
           step->held >= lags->delay + cf_lags_rise_time(lags) / 2;
}

cf_status cf_steps_fit(const cf_step_data *data, const cf_step_fit *whole, cf_arena *arena,
                       cf_steps *steps, cf_error *error)
{
    const size_t longest = cf_records_longest(data->records);
    const peeling work = {data, whole, CF_NEW(arena, double, longest),
                          CF_NEW(arena, double, longest), CF_NEW(arena, double, longest)};
    CF_TRY(cf_arena_check(arena, error));
    size_t next = 0;
    size_t fitted = 0;
    for (size_t r = 0, at = 0; r < data->records->count; at += data->records->items[r++].length) {
        const cf_record *record = &data->records->items[r];
        for (size_t k = 0; k < record->length; k++)
            work.rest[k] = record->output[k] - whole->fitted[at + k];
        for (size_t steady = 0; next < steps->count && steps->items[next].record == record;
             next++) {
            cf_one_step *step = &steps->items[next];
            const size_t lead = (step->first - steady + 2) / 3;
            if (can_be_fitted(step, &whole->lags) && fitted++ < MOST_FITTED)
                CF_TRY(fit_step(&work, step, step->first - lead, error));
            steady = step->last;
        }
    }
    return CF_OK;
}

/* How one figure differs between the steps. */
typedef struct variation {
    double min, max, mean;
    double highest_low, lowest_high; /* of the intervals; when these cross, the steps disagree */
    double sums[2];                  /* over the steps down and up */
    size_t counts[2];
} variation;

static void include(variation *among, cf_estimate estimate, bool up)
{
    const bool first = among->counts[0] + among->counts[1] == 0;
    among->min = first ? estimate.value : fmin(among->min, estimate.value);
    among->max = first ? estimate.value : fmax(among->max, estimate.value);
    among->highest_low = first ? estimate.low : fmax(among->highest_low, estimate.low);
    among->lowest_high = first ? estimate.high : fmin(among->lowest_high, estimate.high);
    among->sums[up] += estimate.value;
    among->counts[up]++;
    among->mean +=
        (fabs(estimate.value) - among->mean) / (double)(among->counts[0] + among->counts[1]);
}

static double spread_of(const variation *among)
{
    return (among->max - among->min) / among->mean;
}

static double up_over_down(const variation *among)
{
    return among->sums[1] / (double)among->counts[1] / (among->sums[0] / (double)among->counts[0]);
}

/* The steps differ by more than their intervals allow, and by enough to matter. */
static bool matters(const variation *among, double share)
{
    return spread_of(among) > share &&
           among->highest_low - among->lowest_high > share * among->mean / 2;
}

static void judge_linearity(const cf_study *study, const variation *gains, const variation *speeds)
{
    cf_result *result = study->result;
    const bool nonlinear = matters(gains, GAIN_SPREAD) || matters(speeds, SPEED_SPREAD);
    cf_json_set(&result->json, "nonlinearity",
                json_pack("{sososososb}", "gain_spread", cf_json_number(spread_of(gains)),
                          "rise_time_spread", cf_json_number(spread_of(speeds)),
                          "gain_up_over_down", cf_json_number(up_over_down(gains)),
                          "rise_time_up_over_down", cf_json_number(up_over_down(speeds)),
                          "nonlinear", nonlinear));
    const char *asymmetry =
        isnan(up_over_down(gains))
            ? "All the steps go the same way, so an asymmetry would not show."
            : cf_arena_printf(study->arena, "Steps up have %s times the gain of steps down.",
                              cf_rounded(up_over_down(gains), 3).text);
    cf_doc_paragraph(&result->doc,
                     "The gains differ by %s of their mean and the rise times by %s%s. %s",
                     cf_percent(spread_of(gains)).text, cf_percent(spread_of(speeds)).text,
                     nonlinear ? "" : ", which is slight or within their uncertainty", asymmetry);
    if (nonlinear)
        cf_warning_add(&result->warnings, "nonlinear",
                       "from step to step the gain runs from %s to %s and the rise time from %s to "
                       "%s, so one linear model is only an average; corrfit volterra fits a "
                       "nonlinear one",
                       cf_rounded(gains->min, 3).text, cf_rounded(gains->max, 3).text,
                       cf_rounded(speeds->min, 3).text, cf_rounded(speeds->max, 3).text);
}

static json_t *step_json(const cf_one_step *step)
{
    json_t *json = json_pack("{sosososo}", "record", cf_json_string(step->record->label), "time",
                             cf_json_number(step->record->time[step->first]), "from",
                             cf_json_number(step->from), "to", cf_json_number(step->to));
    cf_json_set(&json, "gain", cf_json_number(step->gain.value));
    cf_json_set(&json, "gain_stderr", cf_json_number(step->gain.deviation));
    cf_json_set(&json, "rise_time", cf_json_number(step->rise_time.value));
    cf_json_set(&json, "settling_time", cf_json_number(step->settling_time));
    return json;
}

static void add_row(cf_doc *doc, const cf_one_step *step, bool named)
{
    cf_doc_cell(doc, "%s%s%s", named ? step->record->label : "", named ? ", " : "",
                cf_rounded(step->record->time[step->first], 6).text);
    cf_doc_number(doc, step->from, 4);
    cf_doc_number(doc, step->to, 4);
    cf_doc_number(doc, step->gain.value, 4);
    cf_doc_number(doc, (step->gain.high - step->gain.low) / 2, 2);
    cf_doc_number(doc, step->rise_time.value, 3);
    cf_doc_number(doc, step->settling_time, 3);
}

static void draw_steps(const cf_study *study, const cf_steps *steps, bool gains)
{
    cf_doc *doc = &study->result->doc;
    const cf_variable *input = &study->inputs[0];
    cf_figure *figure = cf_doc_figure(
        doc, gains ? "gains" : "rise times",
        cf_doc_label(doc, cf_arena_printf(study->arena, "%s halfway through the step", input->name),
                     input->unit),
        gains ? "gain" : cf_study_time_label(study, "rise time"), 0);
    cf_figure_caption(
        figure, "The %s of each step, with its 95%% interval. A linear plant has the same for all.",
        gains ? "gain" : "rise time");
    for (size_t up = 0; figure && up <= 1; up++) {
        double columns[4][MOST_FITTED];
        size_t count = 0;
        for (const cf_one_step *step = steps->items; step < steps->items + steps->count; step++) {
            const cf_estimate *estimate = gains ? &step->gain : &step->rise_time;
            if (!step->fitted || (step->to > step->from) != up)
                continue;
            columns[0][count] = (step->from + step->to) / 2;
            columns[1][count] = estimate->value;
            columns[2][count] = estimate->low;
            columns[3][count++] = estimate->high;
        }
        if (count > 0)
            cf_figure_error_bars(figure, up ? "up" : "down", up, columns[0], columns[1], columns[2],
                                 columns[3], count);
    }
}

void cf_steps_report(const cf_study *study, const cf_steps *steps)
{
    cf_doc *doc = &study->result->doc;
    json_t *list = json_array();
    variation gains = {0};
    variation speeds = {0};
    for (size_t s = 0; s < steps->count; s++)
        if (steps->items[s].fitted) {
            cf_json_push(&list, step_json(&steps->items[s]));
            include(&gains, steps->items[s].gain, steps->items[s].to > steps->items[s].from);
            include(&speeds, steps->items[s].rise_time, steps->items[s].to > steps->items[s].from);
        }
    const size_t count = gains.counts[0] + gains.counts[1];
    cf_json_set(&study->result->json, "steps", list);
    cf_json_set(&study->result->json, "nonlinearity", json_null());
    cf_doc_heading(doc, "Step by step");
    if (count < 2) {
        cf_doc_paragraph(doc, "Whether the plant is linear cannot be told from these records. That "
                              "takes steps of several sizes and both signs, each held until the "
                              "output has mostly settled.");
        return;
    }
    CF_DOC_TABLE(doc, "at", "from", "to", "gain", "+/-", "rise time", "settling time");
    for (size_t s = 0, listed = 0; s < steps->count && listed < MOST_LISTED; s++)
        if (steps->items[s].fitted) {
            add_row(doc, &steps->items[s], study->records.count > 1);
            listed++;
        }
    if (count > MOST_LISTED)
        cf_doc_paragraph(doc, "--json lists all %zu steps.", count);
    judge_linearity(study, &gains, &speeds);
    draw_steps(study, steps, true);
    draw_steps(study, steps, false);
}
