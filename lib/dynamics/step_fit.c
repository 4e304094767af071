/* The fit of a step model from one start, and its intervals. */
#include "dynamics/step_fit.h"

#include "solve/nonlinear.h"

#include <gsl/gsl_cdf.h>
#include <math.h>
#include <string.h>

enum { MOST_NUISANCES = 3 };

/* The step of derivatives, in each parameter's natural size. */
static const double NUDGE = 1e-6;

/* product / sum^2 runs from a second lag too quick to see, to a damping of 0.2%. */
static const double LOWEST_SHAPE = 1e-6;
static const double HIGHEST_SHAPE = 62500;

/* An interval that spans more than this in a logarithm says nothing. */
static const double WIDEST_INTERVAL = 12;

double cf_lags_gain(const cf_lags *lags)
{
    return lags->gain;
}

static void to_parameters(const cf_lags *lags, double *parameters)
{
    parameters[CF_GAIN] = lags->gain;
    parameters[CF_LOG_SUM] = log(lags->sum);
    parameters[CF_DELAY] = lags->delay;
    parameters[CF_LOG_SHAPE] =
        lags->product > 0 ? log(lags->product / lags->sum / lags->sum) : -INFINITY;
}

/* The fit's model with its free parameters replaced. */
static cf_lags with_parameters(const cf_step_fit *fit, const double *values)
{
    double all[CF_LAG_PARAMETERS];
    to_parameters(&fit->lags, all);
    memcpy(all, values, fit->free * sizeof *values);
    const double sum = exp(all[CF_LOG_SUM]);
    return (cf_lags){all[CF_GAIN], sum, exp(all[CF_LOG_SHAPE]) * sum * sum, all[CF_DELAY],
                     fit->lags.early};
}

double cf_step_duration(const cf_step_data *data)
{
    double longest = 0;
    for (size_t r = 0; r < data->records->count; r++) {
        const cf_record *record = &data->records->items[r];
        longest = fmax(longest, record->time[record->length - 1] - record->time[0]);
    }
    return longest;
}

static double dot(const double *left, const double *right, size_t count)
{
    double sum = 0;
    for (size_t k = 0; k < count; k++)
        sum += left[k] * right[k];
    return sum;
}

/* What a record's start can add to its output: a constant, and the lags' free motions. */
typedef struct nuisance {
    size_t count;
    size_t length;
    double *columns[MOST_NUISANCES]; /* at right angles, and 0 where the output is missing */
    double squares[MOST_NUISANCES];
    double constants[MOST_NUISANCES]; /* the share of the constant in each column */
} nuisance;

/* Takes the first `count` columns out of `values`, and returns the constant that went with them. */
static double remove_nuisance(const nuisance *start, size_t count, double *values)
{
    double constant = 0;
    for (size_t c = 0; c < count; c++) {
        const double share = start->squares[c] > 0
                                 ? dot(start->columns[c], values, start->length) / start->squares[c]
                                 : 0;
        for (size_t k = 0; k < start->length; k++)
            values[k] -= share * start->columns[c][k];
        constant += share * start->constants[c];
    }
    return constant;
}

static nuisance nuisance_of(const cf_record *record, const cf_lags *lags, bool unsettled,
                            double *room)
{
    const size_t length = record->length;
    nuisance start = {.count = !unsettled          ? 1
                               : lags->product > 0 ? 3
                                                   : 2,
                      .length = length,
                      .columns = {room, room + length, room + 2 * length},
                      .constants = {1}};
    for (size_t k = 0; k < length; k++) {
        const bool measured = !isnan(record->output[k]);
        const double elapsed = record->time[k] - record->time[0];
        double transition[2][2] = {{0}};
        if (unsettled && measured)
            cf_lags_transition(lags, elapsed, transition);
        start.columns[0][k] = measured;
        for (size_t c = 1; c < start.count; c++)
            start.columns[c][k] = fabs(transition[0][c - 1]) < 1e-100 ? 0 : transition[0][c - 1];
    }
    for (size_t c = 0; c < start.count; c++) {
        const double whole = dot(start.columns[c], start.columns[c], length);
        start.constants[c] -= remove_nuisance(&start, c, start.columns[c]);
        start.squares[c] = dot(start.columns[c], start.columns[c], length);
        start.squares[c] = start.squares[c] > 1e-20 * whole ? start.squares[c] : 0;
    }
    return start;
}

/* The output and the response at a gain of 1, through all records, each less what the records'
 * starts can explain. */
typedef struct parts {
    size_t samples;
    double *output;
    double *response;
    double *room;
} parts;

static cf_status parts_for(const cf_step_data *data, cf_arena *arena, parts *work, cf_error *error)
{
    work->samples = cf_records_samples(data->records);
    work->output = CF_NEW(arena, double, work->samples);
    work->response = CF_NEW(arena, double, work->samples);
    work->room = CF_NEW(arena, double, MOST_NUISANCES *cf_records_longest(data->records));
    return cf_arena_check(arena, error);
}

static void split(const cf_step_data *data, const cf_lags *lags, const parts *work, double *offsets)
{
    for (size_t r = 0, at = 0; r < data->records->count; at += data->records->items[r++].length) {
        const cf_record *record = &data->records->items[r];
        double *output = work->output + at;
        double *response = work->response + at;
        cf_lags_respond(lags, record->time, record->inputs[0], record->length,
                        data->before ? *data->before : record->inputs[0][0], response);
        for (size_t k = 0; k < record->length; k++) {
            output[k] = isnan(record->output[k]) ? 0 : record->output[k];
            response[k] = isnan(record->output[k]) ? 0 : response[k];
        }
        const nuisance start =
            nuisance_of(record, lags, data->unsettled && data->unsettled[r], work->room);
        const double offset = remove_nuisance(&start, start.count, output) -
                              lags->gain * remove_nuisance(&start, start.count, response);
        if (offsets)
            offsets[r] = start.squares[0] > 0 ? offset : NAN;
    }
}

static void errors_of(const parts *work, double gain, double *errors)
{
    for (size_t k = 0; k < work->samples; k++)
        errors[k] = gain * work->response[k] - work->output[k];
}

cf_status cf_step_profile(const cf_step_data *data, cf_step_fit *fit, cf_error *error)
{
    cf_arena arena = {0};
    parts work;
    const cf_status status = parts_for(data, &arena, &work, error);
    if (status == CF_OK) {
        split(data, &fit->lags, &work, NULL);
        const double squares = dot(work.response, work.response, work.samples);
        fit->lags.gain = squares > 0 ? dot(work.response, work.output, work.samples) / squares : 0;
        errors_of(&work, fit->lags.gain, work.output);
        fit->sse = dot(work.output, work.output, work.samples);
    }
    cf_arena_release(&arena);
    return status;
}

typedef struct objective {
    const cf_step_data *data;
    const cf_step_fit *fit;
    parts work;
    double lower[CF_LAG_PARAMETERS];
    double upper[CF_LAG_PARAMETERS];
} objective;

static cf_status evaluate(const void *context, const double *parameters, double *values,
                          double *jacobian, cf_error *error)
{
    const objective *goal = context;
    const size_t samples = goal->work.samples;
    const cf_lags lags = with_parameters(goal->fit, parameters);
    split(goal->data, &lags, &goal->work, NULL);
    errors_of(&goal->work, lags.gain, values);
    if (jacobian)
        memcpy(jacobian, goal->work.response, samples * sizeof *jacobian);
    for (size_t j = CF_LOG_SUM; jacobian && j < goal->fit->free; j++) {
        double nudged[CF_LAG_PARAMETERS];
        const double nudge = j == CF_DELAY ? NUDGE * fmax(lags.sum, sqrt(lags.product)) : NUDGE;
        memcpy(nudged, parameters, goal->fit->free * sizeof *nudged);
        nudged[j] += nudge;
        const cf_lags near = with_parameters(goal->fit, nudged);
        double *column = jacobian + j * samples;
        split(goal->data, &near, &goal->work, NULL);
        errors_of(&goal->work, near.gain, column);
        for (size_t k = 0; k < samples; k++)
            column[k] = (column[k] - values[k]) / nudge;
    }
    return cf_progress_report(goal->data->progress, "fitting steps", 0, error);
}

static cf_status pose(const cf_step_data *data, const cf_step_fit *fit, cf_arena *arena,
                      objective *goal, cf_nonlinear_problem *problem, cf_error *error)
{
    const double duration = cf_step_duration(data);
    *goal = (objective){.data = data,
                        .fit = fit,
                        .lower = {-INFINITY, log(data->step / 1000), 0, log(LOWEST_SHAPE)},
                        .upper = {INFINITY, log(1000 * duration), duration, log(HIGHEST_SHAPE)}};
    CF_TRY(parts_for(data, arena, &goal->work, error));
    *problem = (cf_nonlinear_problem){.rows = goal->work.samples,
                                      .parameters = fit->free,
                                      .evaluate = evaluate,
                                      .context = goal,
                                      .lower = goal->lower,
                                      .upper = goal->upper,
                                      .max_steps = 150,
                                      .tolerance = 1e-11};
    return CF_OK;
}

cf_status cf_step_descend(const cf_step_data *data, cf_step_fit *fit, cf_error *error)
{
    cf_arena arena = {0};
    objective goal;
    cf_nonlinear_problem problem;
    cf_nonlinear_fit reached = {.sse = INFINITY};
    double parameters[CF_LAG_PARAMETERS];
    to_parameters(&fit->lags, parameters);
    cf_status status = pose(data, fit, &arena, &goal, &problem, error);
    if (status == CF_OK)
        status = cf_nonlinear_least_squares(&problem, parameters, &reached, error);
    cf_arena_release(&arena);
    /* A delay makes kinks at which a descent stalls; the point that it reached is still the best.
     */
    if (status != CF_NO_SOLUTION)
        CF_TRY(status);
    fit->lags = with_parameters(fit, parameters);
    fit->sse = isfinite(reached.sse) ? reached.sse : INFINITY;
    return CF_OK;
}

cf_status cf_step_assess(const cf_step_data *data, cf_arena *arena, cf_step_fit *fit,
                         cf_error *error)
{
    objective goal;
    cf_nonlinear_problem problem;
    cf_rank rank;
    double parameters[CF_LAG_PARAMETERS];
    fit->fitted = cf_records_series(data->records, CF_OUTPUT, arena);
    fit->offsets = CF_NEW(arena, double, data->records->count);
    CF_TRY(pose(data, fit, arena, &goal, &problem, error));
    to_parameters(&fit->lags, parameters);
    CF_TRY(cf_nonlinear_covariance(&problem, parameters, arena, &rank, fit->covariance, error));

    double *errors = goal.work.output;
    split(data, &fit->lags, &goal.work, fit->offsets);
    errors_of(&goal.work, fit->lags.gain, errors);
    for (size_t k = 0; k < problem.rows; k++) {
        fit->fitted[k] += errors[k];
        errors[k] = isnan(fit->fitted[k]) ? NAN : errors[k];
    }
    const double measured = (double)cf_summary_of(errors, problem.rows).count;
    const double correlation =
        fmax(cf_correlation_time(errors, problem.rows) * measured / (double)problem.rows, 1);
    const double spare = measured - (double)(fit->free + data->records->count);
    fit->independent = measured / correlation;
    /* The fit has bent towards slow errors, so each parameter takes a whole independent sample. */
    const double freedom = fmax(fmin(fit->independent - (double)fit->free, spare), 1);
    fit->quantile = gsl_cdf_tdist_Pinv(0.975, fmin(freedom, 1e6));
    for (size_t cell = 0; cell < fit->free * fit->free; cell++)
        fit->covariance[cell] *= spare > 0 ? fit->sse / freedom : NAN;
    return CF_OK;
}

/* The figure with the parameters shifted. */
static double figure_along(const cf_step_fit *fit, double (*figure)(const cf_lags *),
                           const double *shift)
{
    double parameters[CF_LAG_PARAMETERS];
    to_parameters(&fit->lags, parameters);
    for (size_t j = 0; j < fit->free; j++)
        parameters[j] += shift[j];
    parameters[CF_DELAY] = fmax(parameters[CF_DELAY], 0);
    const cf_lags lags = with_parameters(fit, parameters);
    return figure(&lags);
}

cf_estimate cf_step_estimate(const cf_step_fit *fit, double (*figure)(const cf_lags *))
{
    const size_t count = fit->free;
    cf_estimate estimate = {figure(&fit->lags), NAN, NAN, NAN};
    double slopes[CF_LAG_PARAMETERS] = {0};
    for (size_t j = 0; j < count; j++) {
        double shift[CF_LAG_PARAMETERS] = {0};
        const double deviation = sqrt(fit->covariance[j * count + j]);
        const double still = figure_along(fit, figure, shift);
        /* Slopes over a good part of the interval stay finite where two time constants meet. */
        shift[j] =
            deviation > 0 ? fmin(deviation, j == CF_GAIN || j == CF_DELAY ? INFINITY : 0.3) : 1;
        slopes[j] = (figure_along(fit, figure, shift) - still) / shift[j];
        slopes[j] = fabs(slopes[j] * shift[j]) > 1e-14 * fabs(still) ? slopes[j] : 0;
    }
    double direction[CF_LAG_PARAMETERS] = {0};
    double variance = 0;
    for (size_t i = 0; i < count; i++) {
        for (size_t j = 0; j < count; j++)
            if (slopes[j] != 0 && (slopes[i] != 0 || !isnan(fit->covariance[i * count + j])))
                direction[i] += fit->covariance[i * count + j] * slopes[j];
        variance += slopes[i] * direction[i];
    }
    if (!(variance >= 0))
        return estimate;
    estimate = (cf_estimate){estimate.value, sqrt(variance), estimate.value, estimate.value};
    for (int side = -1; side <= 1 && variance > 0; side += 2) {
        double shift[CF_LAG_PARAMETERS] = {0};
        for (size_t j = 0; j < count; j++)
            shift[j] = side * fit->quantile * direction[j] / estimate.deviation;
        if (fmax(fabs(shift[CF_LOG_SUM]), fabs(shift[CF_LOG_SHAPE])) > WIDEST_INTERVAL)
            return (cf_estimate){estimate.value, NAN, NAN, NAN};
        estimate.low = fmin(estimate.low, figure_along(fit, figure, shift));
        estimate.high = fmax(estimate.high, figure_along(fit, figure, shift));
    }
    return estimate;
}
