#include "kinetics/starts.h"

#include <math.h>

static double clamp(double value, double low, double high)
{
    return fmin(fmax(value, low), high);
}

/* The run that goes furthest; among those that finish, the one nearest to the pivot. */
static const cf_curve *typical_curve(const cf_kinetic_data *data, double pivot)
{
    const cf_curve *best = data->curves;
    double least = INFINITY;
    for (const cf_curve *curve = data->curves; curve < data->curves + data->count; curve++) {
        double distance = fabs(cf_curve_temperature_at(curve, 0.5) * pivot - 1) +
                          (curve->programme == CF_HOLD) + fabs(1 - curve->reach);
        if (distance < least) {
            least = distance;
            best = curve;
        }
    }
    return best;
}

/* On a ramp, a first-order step goes from a quarter to three quarters in 1.57 R T^2/E. */
static double energy_from_width(const cf_curve *curve)
{
    double middle = cf_curve_temperature_at(curve, 0.5);
    double width = cf_curve_temperature_at(curve, 0.75) - cf_curve_temperature_at(curve, 0.25);
    if (curve->programme != CF_RAMP || !(width > 0))
        return 30 * CF_GAS_CONSTANT * middle;
    return 1.57 * CF_GAS_CONSTANT * middle * middle / width;
}

void cf_guide_set(cf_guide *guide, const cf_kinetic_request *request, const cf_kinetic_data *data,
                  const cf_isoconversional *isoconversional)
{
    const cf_curve *curve = typical_curve(data, request->pivot);
    const cf_tga_run *run = &curve->run;
    *guide = (cf_guide){.request = request, .curve = curve, .loss = curve->loss / curve->reach};
    guide->count = cf_curve_landmarks(curve, CF_GUIDE_POINTS, guide->times);
    double before = run->temperature[0];
    for (size_t i = 1; i < guide->count; i++) {
        double reached = cf_interpolate(run->time, run->temperature, run->count, guide->times[i]);
        guide->intervals[i] =
            cf_interval_of(before, reached, guide->times[i] - guide->times[i - 1]);
        before = reached;
    }
    double thermal = CF_GAS_CONSTANT / request->pivot;
    for (size_t level = 0; level < CF_LEVELS; level++) {
        double energy = isoconversional->energy[CF_VYAZOVKIN][level].value;
        guide->energy[level] =
            clamp(energy > 0 ? energy : energy_from_width(curve), 8 * thermal, 80 * thermal);
    }
}

static double energy_at(const cf_guide *guide, double progress)
{
    return guide->energy[(size_t)clamp(round(progress * 20) - 1, 0, CF_LEVELS - 1)];
}

static double half_theta(const cf_reaction *reaction)
{
    return cf_reaction_integral(reaction, 0.5).value;
}

/* Sets ln A so that the step is half done at this time of the typical run. */
static void place_at(const cf_guide *guide, cf_reaction_step *step, double until)
{
    step->log_factor = step->energy * guide->request->pivot / CF_GAS_CONSTANT;
    double theta = 1e-200;
    for (size_t i = 1; i < guide->count && guide->times[i - 1] < until; i++) {
        double share = (until - guide->times[i - 1]) / guide->intervals[i].duration;
        theta += fmin(share, 1) * cf_step_exposure(step, &guide->intervals[i]).theta;
    }
    step->log_factor += log(half_theta(&step->reaction) / theta);
}

static void place(const cf_guide *guide, cf_reaction_step *step, double progress)
{
    place_at(guide, step, cf_curve_time_at(guide->curve, progress));
}

/* When a step on its own is half done in the typical run, in the guide's intervals. */
static double half_time(const cf_guide *guide, const cf_reaction_step *step)
{
    double left = half_theta(&step->reaction);
    double passed = 1e-300;
    for (size_t i = 1; i < guide->count; i++) {
        double theta = cf_step_exposure(step, &guide->intervals[i]).theta;
        if (theta >= left)
            return (double)i + left / theta;
        left -= theta;
        passed += theta;
    }
    return (double)guide->count + log1p(left / passed);
}

static void sort_steps(cf_candidate *candidate, double *keys, size_t count)
{
    for (size_t i = 1; i < count; i++) {
        double key = keys[i];
        cf_reaction_step step = candidate->scheme.steps[i];
        const cf_reaction_model *model = candidate->models[i];
        size_t j = i;
        for (; j > 0 && keys[j - 1] > key; j--) {
            keys[j] = keys[j - 1];
            candidate->scheme.steps[j] = candidate->scheme.steps[j - 1];
            candidate->models[j] = candidate->models[j - 1];
        }
        keys[j] = key;
        candidate->scheme.steps[j] = step;
        candidate->models[j] = model;
    }
}

static void sort_by_time(const cf_guide *guide, cf_candidate *candidate)
{
    double keys[CF_MOST_STEPS];
    for (size_t i = 0; i < candidate->scheme.count; i++)
        keys[i] = half_time(guide, &candidate->scheme.steps[i]);
    sort_steps(candidate, keys, candidate->scheme.count);
}

void cf_candidate_sort(const cf_guide *guide, cf_candidate *candidate)
{
    if (candidate->scheme.type == CF_PARALLEL)
        sort_by_time(guide, candidate);
    if (candidate->scheme.type != CF_COMPETING)
        return;
    double keys[CF_MOST_STEPS] = {0};
    for (size_t i = 0; i < candidate->scheme.count; i++)
        keys[i] = candidate->scheme.steps[i].energy;
    sort_steps(candidate, keys, candidate->scheme.count - 1);
}

/* A number between `low` and `high`: their middle when there is no generator. */
static double draw(gsl_rng *random, double low, double high)
{
    return low + (high - low) * (random ? gsl_rng_uniform(random) : 0.5);
}

/* Each path is placed at the middle of the reaction and then slowed to its share of the yield.
 * Without a generator, earlier paths get the higher E, since char is favoured in the cold. */
static void spread_paths(const cf_guide *guide, cf_scheme *scheme, gsl_rng *random)
{
    double lost = clamp(guide->loss, 1e-3, 0.995);
    double volatile_paths = (double)(scheme->count - 1);
    for (size_t i = 0; i < scheme->count; i++) {
        cf_reaction_step *step = &scheme->steps[i];
        bool is_char = i + 1 == scheme->count;
        double contrast = random ? draw(random, -0.5, 0.4) : 0.1 - 0.3 * (double)i / volatile_paths;
        step->energy = energy_at(guide, 0.5) * exp(contrast);
        step->weight = !is_char;
        place(guide, step, 0.5);
        step->log_factor += is_char ? log(1 - lost) : log(lost / volatile_paths);
    }
}

cf_candidate cf_start_spread(const cf_guide *guide, size_t steps, const cf_reaction_model *model,
                             gsl_rng *random)
{
    cf_candidate start = {.scheme = {.type = guide->request->type, .count = steps}};
    double shares[CF_MOST_STEPS];
    double total = 0;
    for (size_t i = 0; i < steps; i++) {
        start.models[i] = model;
        start.scheme.steps[i].reaction = model->reaction;
        shares[i] = exp(draw(random, -1.5, 1.5));
        total += shares[i];
    }
    if (start.scheme.type == CF_COMPETING && steps > 1) {
        spread_paths(guide, &start.scheme, random);
        return start;
    }
    double passed = 0;
    for (size_t i = 0; i < steps; i++) {
        cf_reaction_step *step = &start.scheme.steps[i];
        double share = shares[i] / total;
        double progress = passed + share * draw(random, 0.1, 0.9);
        step->energy = energy_at(guide, progress) * (random ? exp(draw(random, -0.7, 0.3)) : 1);
        step->weight = share * fmin(guide->loss, 0.999);
        if (model->fitted > 0 && random)
            step->reaction.n = exp(draw(random, -0.3, 1.3));
        place(guide, step, progress);
        passed += share;
    }
    return start;
}

static void duplicate_step(cf_candidate *candidate, size_t step)
{
    for (size_t i = candidate->scheme.count++; i > step; i--) {
        candidate->scheme.steps[i] = candidate->scheme.steps[i - 1];
        candidate->models[i] = candidate->models[i - 1];
    }
}

cf_candidate cf_start_split(const cf_candidate *parent, size_t step)
{
    cf_candidate start = *parent;
    duplicate_step(&start, step);
    cf_reaction_step *halves = &start.scheme.steps[step];
    for (size_t i = 0; i < 2; i++) {
        halves[i].weight /= 2;
        halves[i].log_factor += i == 0 ? 1 : -1;
        if (halves[i].reaction.family == CF_ORDER && start.models[step]->fitted > 0)
            halves[i].reaction.n = (halves[i].reaction.n + 1) / 2;
    }
    return start;
}

cf_candidate cf_start_added(const cf_guide *guide, const cf_candidate *parent, double progress)
{
    cf_candidate start = *parent;
    double share = clamp(2 * fmin(progress, 1 - progress), 0.03, 0.15);
    for (size_t i = 0; i < start.scheme.count; i++)
        start.scheme.steps[i].weight *= 0.999 - share;
    size_t last = start.scheme.count++;
    start.models[last] = start.models[0];
    cf_reaction_step *step = &start.scheme.steps[last];
    /* A broad step feels the errors over a wide range, and can narrow once it has found its place.
     */
    *step = (cf_reaction_step){.energy = 0.6 * energy_at(guide, progress),
                               .weight = share * guide->loss,
                               .reaction = start.models[0]->reaction};
    place(guide, step, progress);
    sort_by_time(guide, &start);
    return start;
}

cf_candidate cf_start_opposed(const cf_guide *guide, const cf_candidate *parent)
{
    const cf_curve *curve = guide->curve;
    double fastest = -INFINITY;
    double when = guide->times[0];
    for (size_t i = 1; i < guide->count; i++) {
        double rate =
            curve->loss * cf_curve_slope(curve, curve->run.mass, guide->times[i], curve->smoothing);
        when = rate > fastest ? guide->times[i] : when;
        fastest = fmax(fastest, rate);
    }
    double amount =
        copysign(fmax(curve->swing - fabs(curve->loss), 0.03 * curve->swing), curve->loss);
    cf_candidate start = *parent;
    duplicate_step(&start, 0);
    start.scheme.steps[0] = (cf_reaction_step){.energy = 0.6 * energy_at(guide, 0.5),
                                               .weight = -amount,
                                               .reaction = start.models[0]->reaction};
    start.scheme.steps[1].weight += amount;
    place_at(guide, &start.scheme.steps[0], when);
    sort_by_time(guide, &start);
    return start;
}

void cf_candidate_recast(cf_candidate *candidate, size_t index, const cf_reaction_model *model)
{
    cf_reaction_step *step = &candidate->scheme.steps[index];
    cf_reaction reaction = model->reaction;
    if (candidate->models[index] == model)
        return;
    if (reaction.family == CF_SESTAK_BERGGREN && step->reaction.family == CF_ORDER)
        reaction.n = step->reaction.n;
    step->log_factor += log(half_theta(&reaction) / half_theta(&step->reaction));
    step->reaction = reaction;
    candidate->models[index] = model;
}
