/* The regularised method: models of rising degree, then with a saturating output and with feedback,
 * each judged on stretches of the records that its coefficients have not seen. */
#include "dynamics/volterra.h"

#include "dynamics/excitation.h"
#include "dynamics/feedback.h"
#include "dynamics/search.h"

#include <math.h>
#include <string.h>

enum {
    FEWEST_SAMPLES = 16,
    SEARCH_SAMPLES = 16000,
    SEARCH_ROWS = 4000,
    ROUNDS = 10,
    CENSORING_PASSES = 3,
    ROOM_FOR_FEEDBACK = 6
};
enum { AUTO, ON, OFF }; /* the words of --feedback */

/* The share of the held-out error that a richer model must come under to be worth having. */
static const double WORTH_A_DEGREE = 0.98;
static const double WORTH_FEEDBACK = 0.9;

/* A limit that the output plainly sits on also guards new records, so it may cost this much. */
static const double WORTH_A_LIMIT = 1.25;

/* Errors under this share of the output's deviation are rounding, and count as equal. */
static const double ROUNDING = 1e-6;

typedef struct work {
    cf_study *study;
    cf_identification *found;
    cf_training training;
    cf_search search;
    cf_candidate *models[CF_MAX_TRIALS];
    double errors[CF_MAX_TRIALS]; /* held out */
    cf_interval ranges[CF_MAX_INPUTS];
    cf_interval limits;
    bool limits_given;
    int feedback;
    bool *ignored;
    double *unlimited;
    size_t stages; /* for the progress */
} work;

static cf_status scale_inputs(work *job, cf_error *error)
{
    const cf_study *study = job->study;
    cf_candidate *first = job->models[0];
    cf_summary inputs[CF_MAX_INPUTS];
    CF_TRY(cf_survey_inputs(study, job->found, inputs, first->plan.powers, error));
    first->model.input_count = study->plant.input_count;
    for (size_t i = 0; i < study->plant.input_count; i++) {
        const double range = study->inputs[i].max - study->inputs[i].min;
        const double scale = inputs[i].deviation > 0 ? inputs[i].deviation : range;
        first->model.inputs[i] = (cf_scaling){inputs[i].mean, scale > 0 ? scale : 1};
        job->ranges[i] = (cf_interval){study->inputs[i].min, study->inputs[i].max};
        job->training.level[i] =
            study->before_given ? study->plant.operating_inputs[i] : inputs[i].mean;
        job->training.lowest[i] = inputs[i].min;
    }
    return CF_OK;
}

static cf_status read_extras(work *job, cf_summary output, cf_error *error)
{
    const cf_args *args = job->study->job->args;
    const char *saturation = cf_args_text(args, "saturation");
    const bool is_linear = job->found->degree == 1;
    job->feedback = cf_args_choice(args, "feedback", AUTO);
    if (is_linear && job->feedback == ON)
        return cf_refuse(error, "--feedback", "use --degree 2 or 3",
                         "feedback adds nothing to a linear model");
    job->feedback = is_linear ? OFF : job->feedback;
    job->limits = (cf_interval){-INFINITY, INFINITY};
    if (!saturation || strcmp(saturation, "auto") == 0) {
        if (!is_linear)
            job->limits = cf_find_limits(job->found);
    } else if (strcmp(saturation, "off") != 0) {
        job->limits_given = true;
        CF_TRY(
            cf_parse_range("saturation", saturation, &job->limits.low, &job->limits.high, error));
        if (job->limits.low >= output.max || job->limits.high <= output.min)
            return cf_refuse(error, "--saturation", NULL, "all of the output lies beyond %s",
                             saturation);
    }
    return CF_OK;
}

static cf_status prepare(work *job, cf_error *error)
{
    cf_study *study = job->study;
    const cf_identification *found = job->found;
    const cf_summary output = cf_summary_of(found->measured, found->samples);
    if (output.count < FEWEST_SAMPLES || !(output.deviation > 0))
        return cf_refuse(error, NULL, "record for longer, or sample faster",
                         "kernels need at least %d samples of a changing output, and there are %zu",
                         FEWEST_SAMPLES, output.count);
    const double longest = (double)cf_records_longest(&found->records);
    job->training =
        (cf_training){.records = &found->records,
                      .samples = found->samples,
                      .measured = output.count,

                      .slowest = found->memory ? fmin((double)found->memory / 3, longest) : longest,
                      .progress = study->job->args->progress,
                      .task = "identifying kernels"};
    job->search = (cf_search){.training = &job->training,
                              .memory = found->memory,
                              .start_given = study->before_given,
                              .basis_size = output.count < 2000 ? 10 : 12,
                              .measured = found->measured};
    for (size_t k = 0; k < CF_MAX_TRIALS; k++)
        job->models[k] = cf_candidate_new(study->arena, found->records.count);
    job->ignored = CF_NEW(study->arena, bool, found->samples);
    job->unlimited = CF_NEW(study->arena, double, found->samples);
    CF_TRY(cf_search_prepare(&job->search, study->arena, error));

    cf_candidate *first = job->models[0];
    first->model.output = (cf_scaling){output.mean, output.deviation};
    first->model.limits = (cf_interval){-INFINITY, INFINITY};
    first->plan.degree = 1;
    first->plan.products = true;
    first->plan.breadth = fmin(fmax(sqrt((double)output.count / 1000), 0.7), 1.6) *
                          fmin(sqrt((double)study->plant.input_count), 1.8);
    CF_TRY(scale_inputs(job, error));
    return read_extras(job, output, error);
}

/* A search looks at a share of the rows of long records, and the last fit at all of them. */
static void begin_search(work *job)
{
    cf_training *training = &job->training;
    const size_t stretches = 1 + (training->measured - 1) / SEARCH_SAMPLES;
    const size_t rows = 1 + (training->measured / stretches - 1) / SEARCH_ROWS;
    cf_search_thin(&job->search, (cf_thinning){stretches, rows});
    training->share = (double)job->found->trial_count / (double)job->stages;
}

/* The next trial's model, as a copy of an earlier one. */
static cf_candidate *branch(const work *job, size_t from)
{
    cf_candidate *next = job->models[job->found->trial_count];
    cf_candidate_copy(next, job->models[from]);
    return next;
}

static cf_status add_trial(work *job, const char *label, double *held_out, cf_error *error)
{
    cf_identification *found = job->found;
    const cf_candidate *candidate = job->models[found->trial_count];
    double *fitted = CF_NEW(job->study->arena, double, found->samples);
    CF_TRY(cf_arena_check(job->study->arena, error));
    cf_candidate_run(&job->training, candidate, fitted, NULL, NULL, 0);
    /* Before the delay is over, an unknown start leaves nothing to predict from. */
    for (size_t k = 0; k < found->samples; k++)
        fitted[k] = isnan(held_out[k]) && !isnan(found->measured[k]) ? NAN : fitted[k];
    job->errors[found->trial_count] = fmax(cf_rms_error(held_out, found->measured, found->samples),
                                           ROUNDING * candidate->model.output.scale);
    found->trials[found->trial_count++] = (cf_trial){
        label, candidate->plan.degree, candidate->model.term_count, fitted, held_out, ""};
    return CF_OK;
}

/* Fits the next trial's model to every row, and validates it. */
static cf_status finish_trial(work *job, const char *label, cf_error *error)
{
    cf_candidate *candidate = job->models[job->found->trial_count];
    cf_training *training = &job->training;
    double *held_out = CF_NEW(job->study->arena, double, training->samples);
    CF_TRY(cf_arena_check(job->study->arena, error));
    cf_search_thin(&job->search, CF_EVERY_ROW);
    CF_TRY(cf_search_recalibrate(&job->search, candidate, error));
    CF_TRY(cf_candidate_prune(training, NULL, candidate, error));
    CF_TRY(cf_candidate_fit(training, NULL, candidate, 0, error));
    CF_TRY(cf_candidate_transients(training, NULL, candidate, error));
    CF_TRY(cf_candidate_validate(training, NULL, candidate, held_out, error));
    return add_trial(job, label, held_out, error);
}

static cf_status try_degrees(work *job, size_t highest, cf_error *error)
{
    static const char *const labels[] = {"", "linear", "quadratic", "cubic"};
    cf_identification *found = job->found;
    begin_search(job);
    CF_TRY(cf_search_linear(&job->search, job->models[0], error));
    CF_TRY(finish_trial(job, labels[1], error));
    for (size_t degree = 2; degree <= highest && degree <= CF_MAX_DEGREE; degree++) {
        cf_candidate *candidate = branch(job, degree - 2);
        candidate->plan.degree = degree;
        begin_search(job);
        CF_TRY(cf_search_nonlinear(&job->search, candidate, error));
        CF_TRY(finish_trial(job, labels[degree], error));
        if (found->degree || job->errors[degree - 1] < WORTH_A_DEGREE * job->errors[found->chosen])
            found->chosen = degree - 1;
    }
    return CF_OK;
}

static const char *label_with(const work *job, size_t base, const char *extra)
{
    return cf_arena_printf(job->study->arena, "%s, %s", job->found->trials[base].label, extra);
}

/* A sample at a limit says only that the plant got there, so it counts until the model does. */
static cf_status try_saturation(work *job, size_t *base, cf_error *error)
{
    cf_identification *found = job->found;
    cf_training *training = &job->training;
    const size_t index = found->trial_count;
    cf_candidate *candidate = branch(job, *base);
    begin_search(job);
    candidate->model.limits = job->limits;
    training->ignored = job->ignored;
    CF_TRY(cf_terms_list(&candidate->model, &candidate->plan, error));
    cf_mark_saturated(&candidate->model, found->measured, NULL, found->samples, job->ignored);
    for (size_t pass = 0; pass < CENSORING_PASSES; pass++) {
        CF_TRY(cf_candidate_fit(training, NULL, candidate, ROUNDS, error));
        if (pass == 1)
            CF_TRY(cf_search_nonlinear(&job->search, candidate, error));
        CF_TRY(cf_candidate_transients(training, NULL, candidate, error));
        cf_candidate_run(training, candidate, job->search.errors, job->unlimited, NULL, 0);
        cf_mark_saturated(&candidate->model, found->measured, job->unlimited, found->samples,
                          job->ignored);
    }
    CF_TRY(finish_trial(job, label_with(job, *base, "saturating"), error));
    if (job->limits_given || job->errors[index] < WORTH_A_LIMIT * job->errors[found->chosen])
        *base = found->chosen = index;
    else
        training->ignored = NULL;
    return CF_OK;
}

/* A model with feedback, and how it fared. */
typedef struct loop {
    double *held_out;
    double rmse;
    bool is_stable;
} loop;

static cf_status fit_loop(work *job, cf_candidate *candidate, loop *fitted, cf_error *error)
{
    const cf_identification *found = job->found;
    fitted->held_out = CF_NEW(job->study->arena, double, found->samples);
    CF_TRY(cf_arena_check(job->study->arena, error));
    CF_TRY(cf_feedback_fit(&job->training, found->measured,
                           job->training.ignored ? job->ignored : NULL, candidate, fitted->held_out,
                           error));
    fitted->rmse = cf_rms_error(fitted->held_out, found->measured, found->samples);
    return cf_feedback_is_stable(&candidate->model, job->ranges, &fitted->is_stable, error);
}

/* Feedback is added to the model as it is, and to one stripped of the products that only imitate a
 * loop, with more filters if it has few. The one that does best on unseen stretches is kept. */
static cf_status find_loop(work *job, const cf_candidate *base, cf_candidate *kept, loop *best,
                           cf_error *error)
{
    cf_candidate *candidate = job->search.rival;
    const size_t size = base->model.basis.size;
    begin_search(job);
    cf_candidate_copy(kept, base);
    CF_TRY(fit_loop(job, kept, best, error));
    for (int grown = 0; grown <= (size < ROOM_FOR_FEEDBACK); grown++) {
        loop stripped;
        cf_candidate_copy(candidate, base);
        candidate->plan.products = false;
        CF_TRY(
            cf_candidate_shape(candidate, &base->cycle, grown ? ROOM_FOR_FEEDBACK : size, error));
        CF_TRY(cf_candidate_fit(&job->training, NULL, candidate, ROUNDS, error));
        CF_TRY(cf_candidate_transients(&job->training, NULL, candidate, error));
        CF_TRY(fit_loop(job, candidate, &stripped, error));
        if (stripped.is_stable != best->is_stable ? stripped.is_stable
                                                  : stripped.rmse < best->rmse) {
            cf_candidate_copy(kept, candidate);
            *best = stripped;
        }
    }
    const bool promises = best->is_stable && best->rmse < job->errors[job->found->chosen];
    if (cf_thinning_ratio(job->training.thinning) == 1 || !(promises || job->feedback == ON))
        return CF_OK;
    cf_search_thin(&job->search, CF_EVERY_ROW);
    return fit_loop(job, kept, best, error);
}

static cf_status try_feedback(work *job, size_t base, cf_error *error)
{
    cf_identification *found = job->found;
    const size_t index = found->trial_count;
    loop best;
    CF_TRY(find_loop(job, job->models[base], job->models[index], &best, error));
    CF_TRY(add_trial(job, label_with(job, base, "with feedback"), best.held_out, error));
    if (!best.is_stable)
        found->trials[index].note = "does not come to rest";
    else if (job->feedback == ON ||
             job->errors[index] < WORTH_FEEDBACK * job->errors[found->chosen])
        found->chosen = index;
    if (!best.is_stable && job->feedback == ON)
        cf_warning_add(&job->study->result->warnings, "unstable",
                       "with feedback the model does not come to rest after a step, so the model "
                       "without it is given");
    return CF_OK;
}

/* Whether an input's present value, or else its level, is the better guess at its recent past. */
static bool present_tells_past(const work *job, const cf_expansion *model, const double *level)
{
    const double keep = cf_section_lag(cf_basis_time_constant(&model->basis)).k[0];
    const cf_records *records = &job->found->records;
    double advantage = 0;
    for (size_t r = 0; r < records->count; r++)
        for (size_t i = 0; i < records->input_count; i++) {
            const double *input = records->items[r].inputs[i];
            double past = input[0];
            for (size_t k = 0; k < records->items[r].length; k++) {
                advantage += (pow(level[i] - past, 2) - pow(input[k] - past, 2)) /
                             pow(model->inputs[i].scale, 2);
                past = keep * past + (1 - keep) * input[k];
            }
        }
    return advantage >= 0;
}

static cf_status make_plant(const work *job, cf_error *error)
{
    cf_study *study = job->study;
    cf_identification *found = job->found;
    cf_plant *plant = &study->plant;
    const cf_candidate *chosen = job->models[found->chosen];
    const cf_trial *trial = &found->trials[found->chosen];
    const bool at_rest = !chosen->start.level && chosen->start.freedom < 1;
    const bool share_start =
        at_rest && cf_common_first_row(&found->records, plant->operating_inputs);
    const bool switched_on = chosen->start.level == job->training.lowest;
    if (!share_start)
        memcpy(plant->operating_inputs, switched_on ? job->training.lowest : job->training.level,
               sizeof plant->operating_inputs);
    plant->starts_at_first_row = !study->before_given && !switched_on &&
                                 ((at_rest && !share_start) ||
                                  present_tells_past(job, &chosen->model, plant->operating_inputs));
    /* A loop can be slower than the filters in it. */
    plant->memory = cf_expansion_memory(&chosen->model) * (chosen->plan.feedback ? 2 : 1);
    plant->is_linear = found->chosen == 0;
    plant->equations = &chosen->model;
    plant->run = cf_volterra_run_expansion;
    found->method = "regularized";
    found->form = "expansion";
    found->equations = cf_json_own(study->arena, cf_expansion_json(&chosen->model));
    found->remark = cf_arena_printf(
        study->arena,
        "Each held-out error comes from eight stretches of the records, each predicted with "
        "coefficients fitted to the other seven. Poles and priors were chosen on all the data, so "
        "new records will fare somewhat worse. %s",
        chosen->start.freedom > 0 ? "The initial state of each record was estimated."
                                  : "The records were found to start from a steady state.");
    CF_TRY(cf_study_set_noise(study, trial->held_out, found->measured, found->samples, error));
    return cf_study_settle_start(study, &found->records,
                                 cf_rms_error(trial->fitted, found->measured, found->samples),
                                 error);
}

cf_status cf_identify_regularized(cf_study *study, cf_identification *found, cf_error *error)
{
    work job = {.study = study, .found = found};
    CF_TRY(prepare(&job, error));
    const size_t highest = found->degree ? found->degree : CF_MAX_DEGREE;
    const bool saturates = isfinite(job.limits.low) || isfinite(job.limits.high);
    job.stages = highest + saturates + (job.feedback != OFF);
    CF_TRY(try_degrees(&job, highest, error));
    size_t base = highest - 1;
    if (saturates)
        CF_TRY(try_saturation(&job, &base, error));
    const bool is_exact = job.errors[found->chosen] <= ROUNDING * job.models[0]->model.output.scale;
    if (job.feedback == ON || (job.feedback == AUTO && !is_exact))
        CF_TRY(try_feedback(&job, base, error));
    CF_TRY(cf_progress_report(job.training.progress, job.training.task, 1, error));
    cf_warn_of_levels(study, job.models[0]->plan.powers, found->trials[found->chosen].degree);
    return make_plant(&job, error);
}
