/* Initial states. A state is described by the inputs that led to it: levels held over spans that
 * double in length going back from the record's start. That serves every model alike, and gives
 * only states that the plant can reach. */
#include "dynamics/plant.h"

#include "solve/nonlinear.h"

#include <math.h>
#include <string.h>

enum { MAX_SPANS = 12, MAX_LEVELS = MAX_SPANS * CF_MAX_INPUTS };

/* Shares of an input's range: how far a level is expected to lie from the next older one, and from
 * the first guess; how far beyond the range a nonlinear model is trusted; the step of derivatives.
 */
static const double LIKELY_CHANGE = 0.25;
static const double LIKELY_DEPARTURE = 1;
static const double MARGIN = 0.1;
static const double NUDGE = 1e-5;

typedef struct history {
    const cf_plant *plant;
    size_t span_count;      /* the oldest span is the steady state */
    size_t ends[MAX_SPANS]; /* span s holds for the samples from ends[s - 1] to ends[s] back */
    const cf_record *records;
    size_t record_count;
    size_t used; /* samples of each record that are compared */
    size_t errors;
    double guess[CF_MAX_INPUTS];
    double ranges[CF_MAX_INPUTS];
} history;

/* Runs over the first `length` samples of a record, after the history with these levels. */
static cf_status run_after(const history *past, const double *levels, const cf_record *record,
                           size_t length, double *output, cf_error *error)
{
    const cf_plant *plant = past->plant;
    const size_t lead = past->ends[past->span_count - 1];
    cf_arena arena = {0};
    const cf_record whole = cf_record_new(&arena, lead + length, plant->input_count);
    if (arena.failed) {
        cf_arena_release(&arena);
        return cf_no_memory(error);
    }
    for (size_t back = 1, span = 0; back <= lead; back++) {
        span += back > past->ends[span];
        whole.time[lead - back] = record->time[0] - (double)back * plant->step;
        for (size_t i = 0; i < plant->input_count; i++)
            whole.inputs[i][lead - back] = levels[span * plant->input_count + i];
    }
    memcpy(whole.time + lead, record->time, length * sizeof(double));
    for (size_t i = 0; i < plant->input_count; i++)
        memcpy(whole.inputs[i] + lead, record->inputs[i], length * sizeof(double));
    plant->run(plant->equations, &whole, whole.output);
    memcpy(output, whole.output + lead, length * sizeof *output);
    cf_arena_release(&arena);
    return CF_OK;
}

cf_status cf_plant_run_from(const cf_plant *plant, const double *before, const cf_record *record,
                            double *output, cf_error *error)
{
    if (!before) {
        plant->run(plant->equations, record, output);
        return CF_OK;
    }
    const history past = {.plant = plant, .span_count = 1, .ends = {1}};
    return run_after(&past, before, record, record->length, output, error);
}

double cf_plant_steady_output(const cf_plant *plant, const double *inputs)
{
    double time = 0;
    double output = 0;
    double levels[CF_MAX_INPUTS];
    cf_record at_rest = {.length = 1, .time = &time};
    for (size_t i = 0; i < plant->input_count; i++) {
        levels[i] = inputs[i];
        at_rest.inputs[i] = &levels[i];
    }
    plant->run(plant->equations, &at_rest, &output);
    return output;
}

static size_t used_of(const history *past, const cf_record *record)
{
    return past->used < record->length ? past->used : record->length;
}

/* The errors of the outputs, then the surprise of each level, all in standard deviations. */
static cf_status residuals_of(const history *past, const double *levels, double *values,
                              cf_error *error)
{
    for (size_t r = 0; r < past->record_count; r++) {
        const cf_record *record = &past->records[r];
        const size_t used = used_of(past, record);
        CF_TRY(run_after(past, levels, record, used, values, error));
        for (size_t k = 0; k < used; k++, values++)
            *values =
                isnan(record->output[k]) ? 0 : (*values - record->output[k]) / past->plant->noise;
    }
    const size_t inputs = past->plant->input_count;
    for (size_t j = 0; j < past->span_count * inputs; j++) {
        const double range = past->ranges[j % inputs];
        const double older =
            j + inputs < past->span_count * inputs ? levels[j + inputs] : levels[j];
        *values++ = (levels[j] - older) / (LIKELY_CHANGE * range);
        *values++ = (levels[j] - past->guess[j % inputs]) / (LIKELY_DEPARTURE * range);
    }
    return CF_OK;
}

static cf_status evaluate(const void *context, const double *levels, double *values,
                          double *jacobian, cf_error *error)
{
    const history *past = context;
    const size_t count = past->span_count * past->plant->input_count;
    const size_t rows = past->errors + 2 * count;
    CF_TRY(residuals_of(past, levels, values, error));
    for (size_t j = 0; jacobian && j < count; j++) {
        double nudged[MAX_LEVELS];
        double *column = jacobian + j * rows;
        const double nudge = NUDGE * past->ranges[j % past->plant->input_count];
        memcpy(nudged, levels, count * sizeof *levels);
        nudged[j] += nudge;
        CF_TRY(residuals_of(past, nudged, column, error));
        for (size_t row = 0; row < rows; row++)
            column[row] = (column[row] - values[row]) / nudge;
    }
    return CF_OK;
}

static cf_status fit_levels(history *past, const cf_variable *inputs, double *levels,
                            cf_error *error)
{
    const cf_plant *plant = past->plant;
    const size_t count = past->span_count * plant->input_count;
    double lower[MAX_LEVELS];
    double upper[MAX_LEVELS];
    for (size_t j = 0; j < count; j++) {
        const size_t i = j % plant->input_count;
        const double low = fmin(inputs[i].min, past->guess[i]);
        const double high = fmax(inputs[i].max, past->guess[i]);
        past->ranges[i] =
            high > low && isfinite(high - low) ? high - low : 1 + fabs(past->guess[i]);
        lower[j] = plant->is_linear ? -INFINITY : low - MARGIN * past->ranges[i];
        upper[j] = plant->is_linear ? INFINITY : high + MARGIN * past->ranges[i];
        levels[j] = past->guess[i];
    }
    for (size_t r = 0; r < past->record_count; r++)
        past->errors += used_of(past, &past->records[r]);
    const cf_nonlinear_problem problem = {.rows = past->errors + 2 * count,
                                          .parameters = count,
                                          .evaluate = evaluate,
                                          .context = past,
                                          .lower = lower,
                                          .upper = upper,
                                          .max_steps = 40,
                                          .tolerance = 1e-6};
    cf_nonlinear_fit fit;
    const cf_status status = cf_nonlinear_least_squares(&problem, levels, &fit, error);
    /* The best history that was reached is still better than the guess. */
    return status == CF_NO_SOLUTION ? CF_OK : status;
}

cf_status cf_plant_run_warmed(const cf_plant *plant, const cf_variable *inputs,
                              const double *before, const cf_record *record, size_t warmup,
                              double *output, cf_error *error)
{
    if (warmup == 0)
        return cf_plant_run_from(plant, before, record, output, error);
    history past = {.plant = plant, .records = record, .record_count = 1};
    past.used = warmup < 2 * plant->memory || plant->takes_any_step ? warmup : 2 * plant->memory;
    const double growth = fmax(1.5, pow((double)plant->memory, 1.0 / (MAX_SPANS - 2)));
    for (size_t end = 1; end < plant->memory && past.span_count + 1 < MAX_SPANS;
         end = (size_t)ceil((double)end * growth))
        past.ends[past.span_count++] = end;
    past.ends[past.span_count] = past.span_count > 0 ? past.ends[past.span_count - 1] + 1 : 1;
    past.span_count++;
    for (size_t i = 0; i < plant->input_count; i++)
        past.guess[i] = before ? before[i] : record->inputs[i][0];
    double levels[MAX_LEVELS];
    CF_TRY(fit_levels(&past, inputs, levels, error));
    return run_after(&past, levels, record, record->length, output, error);
}

cf_status cf_plant_fit_start(const cf_plant *plant, const cf_variable *inputs,
                             const cf_records *records, double *before, cf_error *error)
{
    history past = {.plant = plant,
                    .span_count = 1,
                    .ends = {1},
                    .records = records->items,
                    .record_count = records->count,
                    .used = plant->memory};
    memcpy(past.guess, before, plant->input_count * sizeof *before);
    return fit_levels(&past, inputs, before, error);
}
