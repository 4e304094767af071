/* Kernels from a family of pulses, by Apartsyn's explicit formulas.
 *
 * Responses to pulses of amplitude a are split as y = a f1 + a^2 f2. Let C(p, q) be the sum of a
 * quadratic kernel over the lags up to p and up to q. At sample i, a pulse of width w covers the
 * lags above i - w, so
 *
 *     f2(i, w)  = C(i, i) - 2 C(i, i-w) + C(i-w, i-w)      for one input,
 *     f12(i, w) = C(i, i) - C(i-w, i)                      for a pulse with a step of another.
 *
 * These give C everywhere, and its mixed second differences are the kernel. */
#include "dynamics/family.h"
#include "dynamics/volterra.h"

#include "core/number.h"

#include <math.h>
#include <string.h>

/* A step response that still moves by this share of its height in its last fifth is cut short. */
static const double UNSETTLED = 0.02;

typedef struct solver {
    cf_study *study;
    cf_family family;
    size_t memory;
    size_t degree;
    bool steps_only; /* the family has no pulses, which is enough for degree 1 */
    bool smooths;
    double baseline;             /* the steady output */
    bool own_baseline;           /* records differ in it by more than their noise */
    double noise;                /* the largest that a series showed, in the output's unit */
    double *odd[CF_MAX_INPUTS];  /* f1 */
    double *even[CF_MAX_INPUTS]; /* f2 */
    cf_kernels *kernels;
} solver;

static double steady_output(const cf_pulse *pulse)
{
    const cf_summary before =
        cf_summary_of(pulse->record->output, pulse->onset > 0 ? pulse->onset : 1);
    return before.count > 0 ? before.mean : NAN;
}

/* The variance of the noise, from how the changes of the output differ between two runs of a series
 * while both pulses last. An offset between the runs does not enter. */
static double noise_variance(const cf_family *family)
{
    double squares = 0;
    double count = 0;
    for (size_t k = 0; k < family->count; k++) {
        const cf_pulse *pulse = &family->pulses[k];
        const cf_pulse *other = pulse;
        while (other > family->pulses && (other == pulse || other->series != pulse->series))
            other--;
        if (!pulse->used || other == pulse || other->series != pulse->series)
            continue;
        const double *first = pulse->record->output + pulse->onset;
        const double *second = other->record->output + other->onset;
        for (size_t i = 1; i < pulse->width && i < other->width; i++, count++)
            squares += pow(first[i] - first[i - 1] - (second[i] - second[i - 1]), 2) / 4;
    }
    return count > 0 ? squares / count : 0;
}

static cf_status find_baseline(solver *solve, cf_error *error)
{
    const cf_family *family = &solve->family;
    double *steady = CF_NEW(solve->study->arena, double, family->count);
    CF_TRY(cf_arena_check(solve->study->arena, error));
    for (size_t k = 0; k < family->count; k++)
        steady[k] = family->pulses[k].used ? steady_output(&family->pulses[k]) : NAN;
    const cf_summary summary = cf_summary_of(steady, family->count);
    if (summary.count == 0)
        return cf_refuse(error, NULL, "start each record with a row at the steady state",
                         "no record has a value of '%s' before its pulse",
                         solve->study->output.name);
    solve->baseline = summary.mean;
    solve->own_baseline = summary.deviation * summary.deviation > 3 * noise_variance(family);
    return CF_OK;
}

static double response(const solver *solve, const cf_pulse *pulse, size_t i)
{
    const double own = solve->own_baseline ? steady_output(pulse) : NAN;
    return pulse->record->output[pulse->onset + i] - (isnan(own) ? solve->baseline : own);
}

static bool belongs(const cf_pulse *pulse, size_t pulsed, size_t stepped, size_t width)
{
    return pulse->used && pulse->pulsed == pulsed && pulse->stepped == stepped &&
           pulse->width == width;
}

static double amplitude_of(const solver *solve, size_t input)
{
    const cf_variable *range = &solve->study->inputs[input];
    return fmax(range->max - solve->family.level[input], solve->family.level[input] - range->min);
}

/* `height` turns the table's unit into the output's. */
static cf_status smooth(solver *solve, double *table, double height, cf_error *error)
{
    double noise = 0;
    if (solve->smooths && !solve->steps_only)
        CF_TRY(cf_smooth_series(table, solve->memory, &noise, error));
    solve->noise = fmax(solve->noise, noise * height);
    return cf_progress_report(solve->study->job->args->progress, "smoothing responses", 0, error);
}

/* Least squares for f1 and f2 over the amplitudes. With +a and -a they are (y+ - y-) / 2a and
 * (y+ + y-) / 2a^2; with a single amplitude, f2 is taken as 0. */
static void separate_orders(const solver *solve, size_t input, size_t width)
{
    const cf_family *family = &solve->family;
    const double unit = amplitude_of(solve, input);
    double *odd = solve->odd[input] + (width - 1) * solve->memory;
    double *even = solve->even[input] + (width - 1) * solve->memory;
    double powers[5] = {0};
    for (const cf_pulse *pulse = family->pulses; pulse < family->pulses + family->count; pulse++)
        for (int power = 2; power <= 4 && belongs(pulse, input, input, width); power++)
            powers[power] += pow(pulse->amplitude / unit, power);
    const double determinant = powers[2] * powers[4] - powers[3] * powers[3];
    const bool separable = determinant > 1e-5 * powers[2] * powers[4];
    for (const cf_pulse *pulse = family->pulses; pulse < family->pulses + family->count; pulse++) {
        if (!belongs(pulse, input, input, width))
            continue;
        const double a = pulse->amplitude / unit;
        const double to_odd =
            separable ? a * (powers[4] - a * powers[3]) / determinant : a / powers[2];
        const double to_even = separable ? a * (a * powers[2] - powers[3]) / determinant : 0;
        for (size_t i = 0; i < solve->memory; i++) {
            odd[i] += to_odd * response(solve, pulse, i) / unit;
            even[i] += to_even * response(solve, pulse, i) / (unit * unit);
        }
    }
}

/* Replaces sums over lags up to (p, q) by the kernel. */
static void difference(double *sums, size_t memory)
{
    for (size_t cell = memory * memory; cell-- > memory;)
        sums[cell] -= sums[cell - memory];
    for (size_t p = 0; p < memory; p++)
        for (size_t q = memory - 1; q > 0; q--)
            sums[p * memory + q] -= sums[p * memory + q - 1];
}

static void find_square(const double *even, size_t memory, double *kernel)
{
    const double *step = even + (memory - 1) * memory;
    for (size_t p = 0; p < memory; p++)
        for (size_t q = 0; q <= p; q++)
            kernel[p * memory + q] = kernel[q * memory + p] =
                q == p ? step[p] : (step[p] + step[q] - even[(p - q - 1) * memory + p]) / 2;
    difference(kernel, memory);
    for (size_t p = 0; p < memory; p++)
        for (size_t q = 0; q < p; q++)
            kernel[q * memory + p] = kernel[p * memory + q];
}

static cf_status find_own_kernels(solver *solve, size_t input, cf_error *error)
{
    cf_arena *arena = solve->study->arena;
    const size_t memory = solve->memory;
    const double unit = amplitude_of(solve, input);
    double *linear = solve->kernels->linear[input] = CF_NEW(arena, double, memory);
    solve->odd[input] = CF_NEW(arena, double, memory *memory);
    solve->even[input] = CF_NEW(arena, double, memory *memory);
    CF_TRY(cf_arena_check(arena, error));
    if (!solve->study->moves[input])
        return CF_OK;
    for (size_t width = solve->steps_only ? memory : 1; width <= memory; width++)
        separate_orders(solve, input, width);
    CF_TRY(smooth(solve, solve->odd[input], unit, error));
    CF_TRY(smooth(solve, solve->even[input], unit * unit, error));
    const double *step = solve->odd[input] + (memory - 1) * memory;
    for (size_t p = 0; p < memory; p++)
        linear[p] = step[p] - (p > 0 ? step[p - 1] : 0);
    if (solve->degree == 1)
        return CF_OK;
    double *square = solve->kernels->quadratic[input][input] =
        CF_NEW(arena, double, memory *memory);
    CF_TRY(cf_arena_check(arena, error));
    find_square(solve->even[input], memory, square);
    return CF_OK;
}

static double own_response(const solver *solve, size_t input, double amplitude, size_t width,
                           size_t i)
{
    const size_t cell = (width - 1) * solve->memory + i;
    return amplitude * (solve->odd[input][cell] + amplitude * solve->even[input][cell]);
}

/* f12: what pulses with a step give beyond the sum of the two alone, over both amplitudes. */
static cf_status find_joint_response(solver *solve, size_t pulsed, size_t stepped, double **joint,
                                     cf_error *error)
{
    const cf_family *family = &solve->family;
    const size_t memory = solve->memory;
    const double unit = amplitude_of(solve, pulsed) * amplitude_of(solve, stepped);
    *joint = CF_NEW(solve->study->arena, double, memory *memory);
    CF_TRY(cf_arena_check(solve->study->arena, error));
    for (size_t width = 1; width <= memory; width++) {
        double *row = *joint + (width - 1) * memory;
        double squares = 0;
        for (const cf_pulse *pulse = family->pulses; pulse < family->pulses + family->count;
             pulse++) {
            if (!belongs(pulse, pulsed, stepped, width))
                continue;
            const double product = pulse->amplitude * pulse->step / unit;
            squares += product * product;
            for (size_t i = 0; i < memory; i++)
                row[i] += product * (response(solve, pulse, i) -
                                     own_response(solve, pulsed, pulse->amplitude, width, i) -
                                     own_response(solve, stepped, pulse->step, memory, i));
        }
        for (size_t i = 0; i < memory; i++)
            row[i] /= squares * unit;
    }
    return smooth(solve, *joint, unit, error);
}

static cf_status find_cross_kernel(solver *solve, size_t a, size_t b, cf_error *error)
{
    const size_t memory = solve->memory;
    double *a_pulsed = NULL;
    double *b_pulsed = NULL;
    double *kernel = solve->kernels->quadratic[a][b] =
        CF_NEW(solve->study->arena, double, memory *memory);
    CF_TRY(find_joint_response(solve, a, b, &a_pulsed, error));
    CF_TRY(find_joint_response(solve, b, a, &b_pulsed, error));
    for (size_t i = 0; i < memory; i++) {
        const size_t step = (memory - 1) * memory + i;
        const double whole = kernel[i * memory + i] = (a_pulsed[step] + b_pulsed[step]) / 2;
        for (size_t width = 1; width <= i; width++) {
            kernel[(i - width) * memory + i] = whole - a_pulsed[(width - 1) * memory + i];
            kernel[i * memory + i - width] = whole - b_pulsed[(width - 1) * memory + i];
        }
    }
    difference(kernel, memory);
    return CF_OK;
}

static void warn_if_unsettled(const solver *solve, size_t input)
{
    const size_t memory = solve->memory;
    const double *step = solve->odd[input] + (memory - 1) * memory;
    const cf_summary whole = cf_summary_of(step, memory);
    const double height = fmax(whole.max, -whole.min);
    const double late = fabs(step[memory - 1] - step[memory - 1 - (memory + 3) / 5]);
    double roughness = 0; /* the variance of noise that was not smoothed away */
    for (size_t i = memory / 2 + 1; i + 1 < memory; i++)
        roughness += pow(step[i - 1] - 2 * step[i] + step[i + 1], 2) / (3 * (double)memory);
    if (late > UNSETTLED * height && late > 4 * sqrt(roughness) &&
        late * amplitude_of(solve, input) > 2 * solve->noise)
        cf_warning_add(
            &solve->study->result->warnings, "not-settled",
            "the response to %s still moves by %s of its height in the last fifth of the "
            "%zu samples that the kernels cover. What an input does after that is lost; "
            "use a longer horizon",
            solve->study->inputs[input].name, cf_percent(late / height).text, memory);
}

static cf_status find_kernels(solver *solve, cf_error *error)
{
    const cf_study *study = solve->study;
    CF_TRY(find_baseline(solve, error));
    for (size_t b = 0; b < study->plant.input_count; b++) {
        CF_TRY(find_own_kernels(solve, b, error));
        warn_if_unsettled(solve, b);
        for (size_t a = 0; a < b && solve->degree > 1; a++)
            if (study->moves[a] && study->moves[b])
                CF_TRY(find_cross_kernel(solve, a, b, error));
    }
    return CF_OK;
}

static cf_status add_trial(const solver *solve, size_t degree, cf_identification *found,
                           cf_error *error)
{
    cf_kernels kernels = *solve->kernels;
    cf_plant plant = solve->study->plant;
    plant.equations = &kernels;
    if (degree == 1)
        memset(kernels.quadratic, 0, sizeof kernels.quadratic);
    cf_trial trial = {degree == 1 ? "linear" : "quadratic", degree, 0, NULL, NULL, ""};
    trial.fitted = CF_NEW(solve->study->arena, double, found->samples);
    CF_TRY(cf_arena_check(solve->study->arena, error));
    for (size_t r = 0, at = 0; r < found->records.count; at += found->records.items[r++].length)
        CF_TRY(cf_plant_run_from(&plant, plant.operating_inputs, &found->records.items[r],
                                 trial.fitted + at, error));
    const size_t lags = plant.input_count * plant.memory;
    trial.terms = degree == 1 ? lags : lags + lags * (lags + 1) / 2;
    found->chosen = found->trial_count;
    found->trials[found->trial_count++] = trial;
    return CF_OK;
}

static const char *remark_on(const solver *solve, const cf_identification *found)
{
    const cf_family *family = &solve->family;
    cf_arena *arena = solve->study->arena;
    size_t used = 0;
    const cf_record *last = NULL;
    for (size_t k = 0; k < family->count; k++)
        if (family->pulses[k].used && family->pulses[k].record != last) {
            last = family->pulses[k].record;
            used++;
        }
    cf_text remark = {0};
    cf_text_printf(&remark,
                   "The kernels come from %zu of the %zu records; the errors are over all.", used,
                   found->records.count);
    if (solve->noise > 0)
        cf_text_printf(
            &remark,
            " Repeats within the family show noise of about %s, so the "
            "responses were smoothed.",
            cf_quantity(arena, sqrt(noise_variance(family)), 2, solve->study->output.unit));
    if (solve->own_baseline)
        cf_text_add(&remark, " The records start from different outputs, so each response was "
                             "taken from its own.");
    cf_text_add(&remark, " Test signals flatter the model that they define; audit it on another "
                         "transient.");
    return cf_text_finish(&remark, arena);
}

static cf_status explain_family(cf_study *study, const cf_family *family, bool required,
                                cf_error *error)
{
    if (required && family->obstacle)
        return cf_refuse(error, "--method",
                         "corrfit plan pulses writes the test signals; for other records use "
                         "--method regularized",
                         "these records are no family of pulses: %s", family->obstacle);
    if (required)
        return cf_refuse(
            error, "--method",
            "add those runs, with an output in every row; or use a shorter --memory, or "
            "--method regularized",
            "the family of pulses is missing %s", family->missing);
    if (!family->obstacle && family->count > family->memory && family->count > family->others)
        cf_warning_add(&study->result->warnings, "missing-runs",
                       "the regularized method was used, since the family of pulses is missing %s",
                       family->missing);
    return CF_OK;
}

cf_status cf_identify_pulses(cf_study *study, bool required, cf_identification *found,
                             cf_error *error)
{
    solver solve = {.study = study, .degree = found->degree ? found->degree : 2};
    solve.smooths = cf_args_choice(study->job->args, "smooth", 0) == 0;
    CF_TRY(cf_family_find(study, &found->records, 2, found->memory, &solve.family, error));
    /* Steps alone give a linear kernel, but unless that is asked for they are better fitted. */
    solve.steps_only = required && solve.degree == 1 && *solve.family.missing;
    if (solve.steps_only)
        CF_TRY(cf_family_find(study, &found->records, 1, found->memory, &solve.family, error));
    if (solve.family.obstacle || *solve.family.missing)
        return explain_family(study, &solve.family, required, error);
    if (*solve.family.wanted)
        cf_warning_add(&study->result->warnings, "missing-runs",
                       "some series were left out, since they are missing %s", solve.family.wanted);
    cf_plant *plant = &study->plant;
    solve.memory = plant->memory = solve.family.memory;
    solve.kernels = CF_NEW(study->arena, cf_kernels, 1);
    CF_TRY(cf_arena_check(study->arena, error));
    solve.kernels->plant = plant;
    CF_TRY(find_kernels(&solve, error));

    memcpy(plant->operating_inputs, solve.family.level, sizeof plant->operating_inputs);
    plant->operating_output = solve.baseline;
    plant->run = cf_kernels_run;
    for (size_t degree = 1; degree <= solve.degree; degree++)
        CF_TRY(add_trial(&solve, degree, found, error));
    found->method = "pulses";
    found->form = "kernels";
    found->equations = cf_json_own(study->arena, cf_kernels_json(solve.kernels));
    found->remark = remark_on(&solve, found);
    return cf_study_set_noise(study, found->trials[found->chosen].fitted, found->measured,
                              found->samples, error);
}
