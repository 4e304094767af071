/* Running an expansion. embed/expansion.c is the same arithmetic for generated code. */
#include "dynamics/expansion.h"

#include <math.h>
#include <string.h>

enum { MAX_SIGNALS = CF_MAX_INPUTS * (CF_MAX_BASIS + 1) + 1, BISECTIONS = 60 };

size_t cf_term_feedback(const cf_expansion *model, const cf_term *term)
{
    size_t count = 0;
    for (size_t f = 0; f < term->degree; f++)
        count += term->signals[f] == cf_feedback_signal(model);
    return count;
}

bool cf_expansion_has_feedback(const cf_expansion *model)
{
    for (size_t j = 0; j < model->term_count; j++)
        if (cf_term_feedback(model, &model->terms[j]) > 0)
            return true;
    return false;
}

size_t cf_expansion_memory(const cf_expansion *model)
{
    /* A section delays its slowest frequencies by twice its time constant. */
    double samples = 5 * cf_basis_time_constant(&model->basis) + (double)model->basis.size + 1;
    for (size_t s = 0; s < model->basis.section_count; s++)
        samples += 2 * cf_section_time_constant(&model->basis.sections[s]);
    size_t delay = 0;
    for (size_t i = 0; i < model->input_count; i++)
        delay = model->delays[i] > delay ? model->delays[i] : delay;
    return delay + (size_t)fmin(ceil(samples), CF_MAX_DELAY);
}

typedef struct runner {
    const cf_expansion *model;
    cf_chain chain;
    double signals[MAX_SIGNALS];
    /* The filters of all terms are one transposed chain, whose states these are. */
    double outer[CF_MAX_BASIS];
} runner;

static double term_value(const cf_term *term, const double *signals)
{
    double value = term->coefficient;
    for (size_t f = 0; f < term->degree; f++)
        value *= signals[term->signals[f]];
    return value;
}

static double unlimited_output(const runner *run)
{
    const cf_expansion *model = run->model;
    double sum = 0;
    for (size_t j = 0; j < model->term_count; j++)
        if (model->terms[j].filter == 0)
            sum += term_value(&model->terms[j], run->signals);
    for (size_t k = 0; k < run->chain.size; k++)
        sum += run->chain.b[k] * run->outer[k];
    return model->output.centre + model->output.scale * sum;
}

static void feed_back(runner *run, double output)
{
    const cf_expansion *model = run->model;
    run->signals[cf_feedback_signal(model)] =
        cf_scaled(model->output, cf_clamped(model->feedback, output));
}

static void filter_drives(const runner *run, double *drives)
{
    memset(drives, 0, run->chain.size * sizeof *drives);
    for (size_t j = 0; j < run->model->term_count; j++) {
        const cf_term *term = &run->model->terms[j];
        if (term->filter > 0)
            drives[term->filter - 1] += term_value(term, run->signals);
    }
}

/* Settles the output's filters for a given fed-back output, and returns the output that results. */
static double settle_outer(runner *run, double output)
{
    const size_t size = run->chain.size;
    double drives[CF_MAX_BASIS];
    feed_back(run, output);
    filter_drives(run, drives);
    for (size_t k = 0; k < size; k++) {
        run->outer[k] = 0;
        for (size_t j = 0; j < size; j++)
            run->outer[k] += run->chain.rest[j * size + k] * drives[j];
    }
    return unlimited_output(run);
}

static void settle(runner *run, const double *inputs)
{
    const cf_expansion *model = run->model;
    const size_t size = run->chain.size;
    for (size_t i = 0; i < model->input_count; i++) {
        double *signals = run->signals + cf_signal_of(model, i, 0);
        signals[0] = cf_scaled(model->inputs[i], inputs[i]);
        for (size_t k = 0; k < size; k++) {
            signals[k + 1] = 0;
            for (size_t j = 0; j < size; j++)
                signals[k + 1] += run->chain.rest[k * size + j] * run->chain.b[j] * signals[0];
        }
    }
    /* With feedback, the steady output is the one that reproduces itself. */
    cf_interval bracket = model->feedback;
    for (size_t n = 0; n < BISECTIONS && bracket.low < bracket.high; n++) {
        const double middle = (bracket.low + bracket.high) / 2;
        *(settle_outer(run, middle) > middle ? &bracket.low : &bracket.high) = middle;
    }
    settle_outer(run, bracket.low);
}

static void advance(runner *run)
{
    const cf_chain *chain = &run->chain;
    const size_t size = chain->size;
    double next[CF_MAX_BASIS];
    filter_drives(run, next);
    for (size_t j = 0; j < size; j++)
        for (size_t k = 0; k < size && k <= j + 1; k++)
            next[k] += chain->a[j * size + k] * run->outer[j];
    memcpy(run->outer, next, size * sizeof *next);
    for (size_t i = 0; i < run->model->input_count; i++) {
        double *signals = run->signals + cf_signal_of(run->model, i, 0);
        for (size_t k = 0; k < size; k++) {
            next[k] = chain->b[k] * signals[0];
            for (size_t j = 0; j < size && j <= k + 1; j++)
                next[k] += chain->a[k * size + j] * signals[j + 1];
        }
        memcpy(signals + 1, next, size * sizeof *next);
    }
}

static void feedback_slopes(const runner *run, double output, double *slopes, size_t count)
{
    const cf_expansion *model = run->model;
    memset(slopes, 0, count * sizeof *slopes);
    if (output != cf_clamped(model->feedback, output))
        return;
    for (size_t j = 0; j < model->term_count; j++) {
        cf_term lowered = model->terms[j];
        /* Factors are in rising order, so the output comes last. */
        if (lowered.degree == 0 || lowered.signals[lowered.degree - 1] != cf_feedback_signal(model))
            continue;
        lowered.coefficient *= (double)cf_term_feedback(model, &lowered);
        lowered.degree--;
        slopes[lowered.filter - 1] += term_value(&lowered, run->signals);
    }
}

void cf_expansion_run(const cf_expansion *model, const cf_record *record,
                      const cf_expansion_extras *extras, double *output)
{
    const cf_expansion_extras with = extras ? *extras : (cf_expansion_extras){0};
    runner run = {.model = model};
    double before[CF_MAX_INPUTS] = {0};
    for (size_t i = 0; i < model->input_count; i++)
        before[i] = with.before ? with.before[i] : record->inputs[i][0];
    cf_basis_chain(&model->basis, &run.chain);
    settle(&run, before);

    for (size_t t = 0; t < record->length; t++) {
        for (size_t k = 0; with.transient && t == with.from && k < run.chain.size; k++)
            run.outer[k] += with.transient[k];
        for (size_t i = 0; i < model->input_count; i++) {
            const size_t delay = model->delays[i];
            const double input = t < delay ? before[i] : record->inputs[i][t - delay];
            run.signals[cf_signal_of(model, i, 0)] = cf_scaled(model->inputs[i], input);
        }
        const double unlimited = unlimited_output(&run);
        output[t] = cf_clamped(model->limits, unlimited);
        feed_back(&run, unlimited);
        if (with.unlimited)
            with.unlimited[t] = unlimited;
        if (with.slopes)
            feedback_slopes(&run, unlimited, with.slopes + t * with.slope_count, with.slope_count);
        advance(&run);
    }
}
