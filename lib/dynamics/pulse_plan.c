/* The plan pulses command: the test signals from which volterra recovers kernels exactly. */
#include "dynamics/dynamics.h"

#include "core/number.h"
#include "doc/figure.h"
#include "dynamics/kernels.h"

#include <math.h>
#include <string.h>

enum { MOST_ROWS = 20000000, DRAWN_RUNS = 4 };

static const cf_option options[] = {
    {"input", "NAME=VALUE", CF_OPTION_REPEAT,
     "an input and its steady value; NAME may carry a unit: 'D (kg/s)=0.16'"},
    {"amplitude", "SIZE|NAME=SIZE", CF_OPTION_REPEAT,
     "of the pulses of every input, or of one: 0.04, or 25% of the steady value"},
    {"horizon", "TIME", 0, "how long the plant takes to settle, and so the length of each run"},
    {"step", "TIME", 0, "the time between samples (default: 1)"},
    {"time", "NAME", 0, "the time column, with its unit: 't (s)' (default: t)"},
    {"degree", "1|2", CF_OPTION_CHOICE, "1 needs only steps (default: 2)"},
    {"cross", "both|positive", CF_OPTION_CHOICE,
     "signs of the runs for cross kernels; both, the default, cancels cubic effects"},
    {"split", NULL, 0, "write one file for each run into the folder that -o names"},
    {0}};

typedef struct planned_input {
    const char *name;
    const char *unit;
    double level;
    double amplitude;
} planned_input;

/* A pulse of one input; in a cross run another is stepped with it. */
typedef struct planned_run {
    size_t pulsed;
    size_t stepped;
    size_t width;
    double sign;
} planned_run;

typedef struct pulse_plan {
    planned_input inputs[CF_MAX_INPUTS];
    size_t input_count;
    const char *time_name;
    const char *time_unit;
    double step;
    size_t memory;
    size_t degree;
    size_t cross_signs;
    planned_run *runs;
    size_t run_count;
    size_t own_runs; /* those of single inputs, which come first */
} pulse_plan;

static planned_input *input_named(pulse_plan *plan, const char *name)
{
    for (size_t i = 0; i < plan->input_count; i++)
        if (strcmp(plan->inputs[i].name, name) == 0)
            return &plan->inputs[i];
    return NULL;
}

static cf_status read_inputs(const cf_job *job, pulse_plan *plan, cf_error *error)
{
    const size_t count = cf_args_count(job->args, "input");
    if (count == 0 || count > CF_MAX_INPUTS)
        return cf_refuse(error, "--input", "write --input 'D (kg/s)=0.16' for each input",
                         "a plan needs from 1 to %d inputs, with their steady values",
                         CF_MAX_INPUTS);
    for (size_t i = 0; i < count; i++) {
        planned_input input = {0};
        const char *header = NULL;
        const char *value = NULL;
        CF_TRY(cf_parse_pair("input", cf_args_at(job->args, "input", i), job->arena, &header,
                             &value, error));
        CF_TRY(cf_parse_number("input", value, &input.level, error));
        cf_header_split(job->arena, header, &input.name, &input.unit);
        if (input_named(plan, input.name) || strcmp(input.name, plan->time_name) == 0 ||
            strcmp(input.name, "run") == 0)
            return cf_refuse(error, "--input", "give it another name",
                             "the plan already has a column '%s'", input.name);
        plan->inputs[plan->input_count++] = input;
    }
    return CF_OK;
}

static cf_status set_amplitude(planned_input *input, const char *text, cf_error *error)
{
    CF_TRY(cf_parse_share("amplitude", text, &input->amplitude, error));
    if (strchr(text, '%'))
        input->amplitude *= fabs(input->level);
    return CF_OK;
}

/* An amplitude with a name goes before one for all the inputs, wherever it stands. */
static cf_status read_amplitudes(const cf_job *job, pulse_plan *plan, bool named, cf_error *error)
{
    const char **items = NULL;
    const char *names[CF_MAX_INPUTS] = {0};
    const size_t count = cf_args_list(job->args, "amplitude", job->arena, &items);
    CF_TRY(cf_arena_check(job->arena, error));
    for (size_t i = 0; i < plan->input_count; i++)
        names[i] = plan->inputs[i].name;
    for (size_t k = 0; k < count; k++) {
        const char *name = NULL;
        const char *size = items[k];
        if (named != (strchr(items[k], '=') != NULL))
            continue;
        if (named)
            CF_TRY(cf_parse_pair("amplitude", items[k], job->arena, &name, &size, error));
        if (named && !input_named(plan, name)) {
            cf_status status =
                cf_refuse(error, "--amplitude", NULL, "there is no input '%s'", name);
            cf_error_suggest(error, name, names, plan->input_count);
            return status;
        }
        for (size_t i = 0; i < plan->input_count; i++)
            if (!named || input_named(plan, name) == &plan->inputs[i])
                CF_TRY(set_amplitude(&plan->inputs[i], size, error));
    }
    return CF_OK;
}

static cf_status read_times(const cf_job *job, pulse_plan *plan, cf_error *error)
{
    const char *time = cf_args_text(job->args, "time");
    double horizon = 0;
    plan->step = 1;
    cf_header_split(job->arena, time ? time : "t", &plan->time_name, &plan->time_unit);
    CF_TRY(cf_args_positive(job->args, "step", &plan->step, error));
    CF_TRY(cf_args_positive(job->args, "horizon", &horizon, error));
    if (horizon == 0)
        return cf_refuse(error, NULL,
                         "give the time that the plant takes to settle; corrfit step finds it",
                         "--horizon is missing");
    const double samples = ceil(horizon / plan->step * (1 - 1e-12));
    if (samples < 3 || samples > CF_MAX_LAGS)
        return cf_refuse(error, "--horizon", "choose --step so that it spans 20 to 100 samples",
                         "the horizon spans %s samples, and must span from 3 to %d",
                         cf_rounded(samples, 6).text, CF_MAX_LAGS);
    plan->memory = (size_t)samples;
    return CF_OK;
}

static cf_status read_plan(const cf_job *job, pulse_plan *plan, cf_error *error)
{
    plan->degree = (size_t)cf_args_choice(job->args, "degree", 1) + 1;
    plan->cross_signs = 2 - (size_t)cf_args_choice(job->args, "cross", 0);
    CF_TRY(read_times(job, plan, error));
    CF_TRY(read_inputs(job, plan, error));
    CF_TRY(read_amplitudes(job, plan, false, error));
    CF_TRY(read_amplitudes(job, plan, true, error));
    for (size_t i = 0; i < plan->input_count; i++) {
        const planned_input *input = &plan->inputs[i];
        const double top = fabs(input->level) + input->amplitude;
        if (!(input->amplitude > 1e-9 * top) || !isfinite(top))
            return cf_refuse(
                error, "--amplitude",
                "give the size of the disturbances that the model will meet; a percentage "
                "needs a steady value other than 0",
                "the input '%s' has no usable amplitude", input->name);
    }
    return CF_OK;
}

/* Adds the pulses of every width up to `widest`; the one as wide as the memory is the step. */
static void add_series(pulse_plan *plan, size_t pulsed, size_t stepped, size_t signs, size_t widest)
{
    for (size_t negative = 0; negative < signs; negative++)
        for (size_t width = plan->degree == 1 ? widest : 1; width <= widest; width++)
            plan->runs[plan->run_count++] =
                (planned_run){pulsed, stepped, width, negative ? -1 : 1};
}

static cf_status list_runs(pulse_plan *plan, cf_arena *arena, cf_error *error)
{
    plan->runs =
        CF_NEW(arena, planned_run, 2 * plan->input_count * plan->input_count * plan->memory);
    CF_TRY(cf_arena_check(arena, error));
    for (size_t a = 0; a < plan->input_count; a++)
        add_series(plan, a, a, 2, plan->memory);
    plan->own_runs = plan->run_count;
    for (size_t a = 0; a < plan->input_count && plan->degree > 1; a++)
        for (size_t b = a + 1; b < plan->input_count; b++) {
            add_series(plan, a, b, plan->cross_signs, plan->memory);
            add_series(plan, b, a, plan->cross_signs, plan->memory - 1);
        }
    if (plan->run_count * (plan->memory + 1) > MOST_ROWS)
        return cf_refuse(error, "--horizon", "use a longer --step, or fewer inputs",
                         "the plan would have %zu runs of %zu rows", plan->run_count,
                         plan->memory + 1);
    return CF_OK;
}

/* 0.16 + 0.04 is written as 0.2, not with the rounding of the sum. */
static double tidy(double value)
{
    cf_number_parse(cf_rounded(value, 14).text, &value);
    return value;
}

static double signal_at(const pulse_plan *plan, const planned_run *run, size_t input, size_t row)
{
    const planned_input *signal = &plan->inputs[input];
    const bool moved =
        row > 0 && (input == run->pulsed ? row <= run->width : input == run->stepped);
    return moved ? tidy(signal->level + run->sign * signal->amplitude) : signal->level;
}

static cf_table *make_table(const pulse_plan *plan)
{
    const size_t length = plan->memory + 1;
    cf_table *table = cf_table_create(plan->run_count * length);
    if (!table)
        return NULL;
    cf_table_add_numbers(table, "run", "", NULL);
    cf_table_add_numbers(table, plan->time_name, plan->time_unit, NULL);
    for (size_t i = 0; i < plan->input_count; i++)
        cf_table_add_numbers(table, plan->inputs[i].name, plan->inputs[i].unit, NULL);
    for (size_t row = 0; row < table->rows && !table->arena.failed; row++) {
        const size_t run = row / length;
        table->columns[0]->values[row] = (double)(run + 1);
        table->columns[1]->values[row] = tidy((double)(row % length) * plan->step);
        for (size_t i = 0; i < plan->input_count; i++)
            table->columns[2 + i]->values[row] = signal_at(plan, &plan->runs[run], i, row % length);
    }
    return table;
}

static void add_header(cf_text *text, const cf_column *column)
{
    cf_text_add(text, "\"");
    for (int part = 0; part < (*column->unit ? 2 : 1); part++) {
        cf_text_add(text, part ? " (" : "");
        for (const char *c = part ? column->unit : column->name; *c; c++)
            cf_text_repeat(text, *c, *c == '"' ? 2 : 1);
        cf_text_add(text, part ? ")" : "");
    }
    cf_text_add(text, "\"");
}

static void add_files(const pulse_plan *plan, const cf_table *table, cf_arena *arena,
                      cf_result *result)
{
    const size_t length = plan->memory + 1;
    const int digits = (int)strlen(cf_arena_printf(arena, "%zu", plan->run_count));
    for (size_t run = 0; run < plan->run_count && !arena->failed; run++) {
        cf_text text = {0};
        for (size_t line = 0; line <= length; line++)
            for (size_t c = 1; c < table->column_count; c++) {
                if (line == 0)
                    add_header(&text, table->columns[c]);
                else
                    cf_text_add(&text,
                                cf_exact(table->columns[c]->values[run * length + line - 1]).text);
                cf_text_add(&text, c + 1 < table->column_count ? "," : "\n");
            }
        cf_result_add_file(result, cf_arena_printf(arena, "run-%0*zu.csv", digits, run + 1),
                           cf_text_string(&text));
        arena->failed |= text.failed;
        cf_text_free(&text);
    }
}

/* A few runs of each series of the first input, from its narrowest pulse to its step. */
static void draw_runs(const pulse_plan *plan, const cf_table *table, cf_doc *doc)
{
    const size_t length = plan->memory + 1;
    const size_t per_sign = plan->own_runs / plan->input_count / 2;
    const size_t drawn = per_sign < DRAWN_RUNS ? per_sign : DRAWN_RUNS;
    cf_figure *figure = cf_doc_figure(
        doc, "signals", cf_doc_label(doc, plan->time_name, plan->time_unit),
        cf_doc_label(doc, plan->inputs[0].name, plan->inputs[0].unit), CF_FIGURE_WIDE);
    cf_figure_caption(figure, "Some of the test signals of %s, sample by sample.",
                      plan->inputs[0].name);
    for (size_t k = 0; k < 2 * drawn; k++) {
        const size_t run = k % 2 * per_sign + (k / 2 + 1) * per_sign / drawn - 1;
        const char *label = cf_arena_printf(&doc->arena, "width %zu", plan->runs[run].width);
        cf_figure_line(figure, k % 2 ? NULL : label, k / 2, table->columns[1]->values,
                       table->columns[2]->values + run * length, length);
    }
}

static void report(const pulse_plan *plan, cf_result *result)
{
    cf_doc *doc = &result->doc;
    const double duration = (double)(plan->run_count * plan->memory) * plan->step;
    json_t *inputs = json_array();
    cf_doc_title(doc, "Test signals for Volterra kernels of degree %zu", plan->degree);
    cf_doc_verdict(doc,
                   "The plan takes %zu runs of %zu rows: %zu of one input and %zu of two together. "
                   "They last %s in all, besides the time to settle before each.",
                   plan->run_count, plan->memory + 1, plan->own_runs,
                   plan->run_count - plan->own_runs,
                   cf_quantity(&doc->arena, duration, 6, plan->time_unit));
    CF_DOC_TABLE(doc, "input", "steady", "amplitude");
    for (size_t i = 0; i < plan->input_count; i++) {
        const planned_input *input = &plan->inputs[i];
        cf_doc_cell(doc, "%s", cf_doc_label(doc, input->name, input->unit));
        cf_doc_number(doc, input->level, 6);
        cf_doc_number(doc, input->amplitude, 6);
        cf_json_push(&inputs,
                     json_pack("{sosososo}", "name", cf_json_string(input->name), "unit",
                               cf_json_string(input->unit), "steady", cf_json_number(input->level),
                               "amplitude", cf_json_number(tidy(input->amplitude))));
    }
    cf_doc_paragraph(doc,
                     "Start each run from the steady state, which is its first row. Add the output "
                     "as a column, and give the result to corrfit volterra.");
    cf_result_merge(result,
                    json_pack("{sIsIsIsososo}", "runs", (json_int_t)plan->run_count, "cross_runs",
                              (json_int_t)(plan->run_count - plan->own_runs), "memory",
                              (json_int_t)plan->memory, "step", cf_json_number(plan->step),
                              "duration", cf_json_number(duration), "inputs", inputs));
}

static cf_status run(const cf_job *job, cf_result *result, cf_error *error)
{
    pulse_plan plan = {0};
    CF_TRY(read_plan(job, &plan, error));
    CF_TRY(list_runs(&plan, job->arena, error));
    const cf_table *table = cf_result_add_table(result, CF_MAIN_TABLE, make_table(&plan));
    if (!table || table->arena.failed)
        return cf_no_memory(error);
    if (cf_args_has(job->args, "split"))
        add_files(&plan, table, job->arena, result);
    report(&plan, result);
    draw_runs(&plan, table, &result->doc);
    return CF_OK;
}

const cf_method cf_plan_pulses_method = {.name = "plan pulses", .options = options, .run = run};
