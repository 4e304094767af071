/* What a modeller should know before trusting a kinetic scheme. */
#include "kinetics/study.h"

#include "core/number.h"

#include <math.h>
#include <string.h>

/* Heating rates should span at least this ratio for a useful E. */
#define NARROW_PACE 3.5
/* E that varies by more than this share of its median points to several steps. */
#define ENERGY_VARIATION 0.2
/* No single run should move an E by more than this share. */
#define INFLUENCE 0.1
/* A difference of scores under 2 is no evidence; one over 6 is strong evidence. */
#define TIED_SCORE 2.0
#define CLEAR_SCORE 6.0

static cf_digits kilojoules(double energy)
{
    return cf_rounded(energy / 1000, 3);
}

static void list_add(cf_text *list, const char *item)
{
    cf_text_printf(list, "%s%s", list->length > 0 ? ", " : "", item);
}

/* The heating rate that a name such as "wood_10K_2" or "pine-2-5K" claims; NaN for none. */
static double rate_in_name(const char *name)
{
    const char *end = name + strlen(name);
    for (const char *at = name; at < end; at++) {
        if (*at < '0' || *at > '9' || (at > name && !strchr("_- ", at[-1])))
            continue;
        double rate = 0;
        const char *after = at + cf_number_scan(at, end, &rate);
        double tenths = 0;
        if ((*after == '-' || *after == 'p') && after[1] >= '0' && after[1] <= '9' &&
            after[2] == 'K') {
            tenths = after[1] - '0';
            after += 2;
        }
        if (*after == 'K' && rate < 200)
            return rate + tenths / 10;
    }
    return NAN;
}

static void warn_of_names(const cf_study *study)
{
    for (size_t i = 0; i < study->data.count; i++) {
        const cf_curve *curve = &study->data.curves[i];
        double named = rate_in_name(curve->run.label);
        double measured = 60 * curve->heating_rate;
        if (curve->programme == CF_RAMP && fabs(measured - named) > 0.2 * named)
            cf_warning_add(study->warnings, "mislabelled",
                           "%s ran at %s K/min, not the %s that its name suggests; the measured "
                           "temperatures are used",
                           curve->run.place, cf_rounded(measured, 4).text,
                           cf_rounded(named, 3).text);
    }
}

static void warn_of_stages(const cf_study *study)
{
    cf_text unfinished = {0};
    double dry_from = 0;
    double moisture = 0;
    double gain = 0;
    for (size_t i = 0; i < study->data.count; i++) {
        const cf_curve *curve = &study->data.curves[i];
        double temperature = 0;
        double loss = 0;
        if (cf_curve_drying(curve, &temperature, &loss)) {
            dry_from = fmax(dry_from, temperature);
            moisture = fmax(moisture, loss);
        }
        if (curve->unfinished)
            list_add(&unfinished, curve->run.label);
        gain = fmax(gain, curve->gain);
    }
    if (moisture > 0)
        cf_warning_add(
            study->warnings, "drying",
            "up to %s of the mass goes below %s K, which looks like drying and is fitted "
            "with the rest; --range auto or --range %s: leaves it out",
            cf_percent(moisture).text, cf_exact(dry_from).text, cf_exact(dry_from).text);
    if (study->request.allows_gain)
        cf_warning_add(study->warnings, "mass-gain",
                       "the mass rises by up to %s, so a step may have a negative weight, which is "
                       "a gain; if the rise is buoyancy, subtract it with --blank",
                       cf_percent(gain).text);
    else if (gain > fmax(0.003, 0.005 * study->guide.curve->swing))
        cf_warning_add(study->warnings, "mass-gain",
                       "the mass rises by up to %s in places, which the model does not follow; if "
                       "that is buoyancy or drift, subtract it with --blank",
                       cf_percent(gain).text);
    const char *names = cf_text_finish(&unfinished, study->arena);
    if (*names)
        cf_warning_add(study->warnings, "unfinished",
                       "the mass is still changing fast at the end of %s, so the final loss is "
                       "extrapolated and alpha is a share of the loss that was seen",
                       names);
}

/* Alpha is a share of each run's own loss. Where a slow tail is cut off at one temperature, faster
 * runs have gone less far, and equal alphas are no longer equal states. */
static void warn_of_tails(const cf_study *study)
{
    cf_span losses = {INFINITY, 0};
    for (size_t i = 0; i < study->data.count; i++) {
        const cf_curve *curve = &study->data.curves[i];
        if (curve->programme != CF_RAMP || curve->unfinished)
            continue;
        double loss = fabs(1 - study->replays[i].predicted[curve->run.count - 1]);
        losses = (cf_span){fmin(losses.low, loss), fmax(losses.high, loss)};
    }
    if (losses.high > 1.01 * losses.low)
        cf_warning_add(
            study->warnings, "unequal-loss",
            "by the model, the runs end at losses from %s to %s, which biases the "
            "isoconversional E, most at high alpha; the fitted constants are not affected",
            cf_percent(losses.low).text, cf_percent(losses.high).text);
}

static void warn_of_late_start(const cf_study *study)
{
    cf_text late = {0};
    for (size_t i = 0; isfinite(study->range.low) && i < study->data.count; i++)
        if (study->data.curves[i].under_way && study->data.curves[i].programme == CF_RAMP)
            list_add(&late, study->data.curves[i].run.label);
    const char *names = cf_text_finish(&late, study->arena);
    if (*names)
        cf_warning_add(study->warnings, "under-way",
                       "the mass is already changing fast at the start of the range in %s, though "
                       "the sample counts as unreacted there; start --range in a lull",
                       names);
}

static void warn_of_pace(const cf_study *study)
{
    bool has_errors = study->request.reaction_given || study->request.limit_count > 0;
    if (study->one_temperature)
        cf_warning_add(study->warnings, "not-identifiable",
                       "the runs react at one temperature, %s K, which says nothing of E; E is set "
                       "to 0 and A is the rate constant there. Add runs at other temperatures, or "
                       "give E with --fix",
                       cf_rounded(1 / study->request.pivot, 4).text);
    if (study->pace_ratio <= CF_SAME_PACE)
        cf_warning_add(
            study->warnings, "single-heating-rate",
            "a single heating rate or temperature programme cannot fix A, E and f(alpha): "
            "very different sets fit one curve alike%s. Add runs at other rates",
            has_errors ? ", and the errors hold only if the chosen form is right"
                       : ", so no errors are given");
    else if (study->pace_ratio < NARROW_PACE)
        cf_warning_add(study->warnings, "narrow-heating-rates",
                       "the heating rates span only a factor of %s; so narrow a span lets a small "
                       "error in temperature move E far. Aim for a factor of 4 or more",
                       cf_rounded(study->pace_ratio, 3).text);
    if (study->data.count == 2 && study->pace_ratio > CF_SAME_PACE)
        cf_warning_add(
            study->warnings, "hangs-on-one-run",
            "with two runs the result hangs on each, and nothing shows how well a run repeats; the "
            "errors assume 1 K in temperature. Add a third run");
}

static void warn_of_energy(const cf_study *study)
{
    cf_energy_summary energy = cf_isoconversional_summary(&study->isoconversional);
    /* One step that fits to the noise settles the matter, whatever noise has done to E(alpha). */
    bool one_step_suffices =
        study->best.scheme.count == 1 &&
        study->statistics.rmse < 2 * study->guide.curve->noise + 1e-3 * study->guide.curve->swing;
    double variation = energy.high - energy.low;
    if (variation > ENERGY_VARIATION * fabs(energy.median) && !(variation < 5 * energy.error) &&
        !one_step_suffices)
        cf_warning_add(
            study->warnings, "E-varies",
            "E varies with conversion, from %s to %s kJ/mol between alpha 0.1 and 0.9, so "
            "no single step describes this material%s",
            kilojoules(energy.low).text, kilojoules(energy.high).text,
            study->best.scheme.count == 1 ? "; try more --steps" : "");
    if (energy.median <= 0)
        cf_warning_add(study->warnings, "runs-disagree",
                       "faster runs do not react at higher temperatures, so these runs are not of "
                       "one material, or their time or temperature is wrong");
}

static void warn_of_constants(const cf_study *study)
{
    cf_constant constants[CF_MOST_CONSTANTS];
    size_t count = cf_study_constants(study, constants);
    cf_text bounded = {0};
    cf_text loose = {0};
    for (const cf_constant *own = constants; own < constants + count; own++) {
        if (own->standing == CF_AT_BOUND)
            list_add(&bounded, cf_arena_printf(study->arena, "%s = %s", own->name,
                                               cf_rounded(own->value, 6).text));
        bool matters = own->name[0] == 'E' || own->name[0] == 'w';
        if (own->standing == CF_INSEPARABLE || (matters && own->error > 0.5 * fabs(own->value)))
            list_add(&loose, own->name);
    }
    const char *names = cf_text_finish(&bounded, study->arena);
    if (*names)
        cf_warning_add(study->warnings, "at-bound",
                       "at a bound, and so with no error: %s. The limit sets this and the runs do "
                       "not; --bound moves it",
                       names);
    names = cf_text_finish(&loose, study->arena);
    if (*names)
        cf_warning_add(
            study->warnings, "not-identifiable",
            "the runs hardly determine %s: other constants can make up for a change. The "
            "curves may still be right; use fewer steps, or --fix what is known",
            names);
    if (study->products && study->best.scheme.count > 2 && study->data.yield_count == 0)
        cf_warning_add(study->warnings, "not-identifiable",
                       "a mass curve cannot separate gas from tar: it shows only the sum of the "
                       "volatile paths. Give measured yields with --yield, or use --steps 2");
    cf_norm_warn(study->request.norm, study->warnings);
}

/* The largest share by which leaving out a run moves the E of a step that matters. */
static double influence(const cf_study *study, size_t run, size_t *moved)
{
    const cf_scheme *all = &study->least_squares.scheme;
    double largest = 0;
    for (size_t i = 0; i < all->count; i++) {
        const cf_reaction_step *step = &all->steps[i];
        double shift = fabs(study->errors.refits[run].scheme.steps[i].energy / step->energy - 1);
        bool matters =
            all->type == CF_COMPETING || fabs(step->weight) > 0.2 * fabs(study->guide.loss);
        if (matters && shift > largest) {
            largest = shift;
            *moved = i;
        }
    }
    return largest;
}

/* Whether the other runs agree with one another far better than they predict this one. */
static bool is_odd(const cf_study *study, size_t run)
{
    double missed = study->replays[run].held_out_rmse;
    for (size_t other = 0; other < study->data.count; other++)
        if (study->errors.refits[other].fit.sse < study->errors.refits[run].fit.sse)
            return false;
    return missed > 0.01 * study->guide.curve->swing &&
           missed > 5 * sqrt(study->errors.refits[run].fit.sse);
}

static void warn_of_influence(const cf_study *study)
{
    size_t count = 0;
    size_t strongest = 0;
    size_t moved = 0;
    double largest = 0;
    for (size_t run = 0; study->errors.refits && run < study->data.count; run++) {
        size_t step = 0;
        double shift = study->errors.needed[run] ? 0 : influence(study, run, &step);
        count += shift > INFLUENCE;
        if (shift > largest) {
            largest = shift;
            strongest = run;
            moved = step;
        }
    }
    if (count == 0)
        return;
    cf_warning_add(study->warnings, "hangs-on-one-run",
                   "the result hangs on one run: without %s, E%zu would be %s kJ/mol and not %s%s",
                   study->data.curves[strongest].run.place, moved + 1,
                   kilojoules(study->errors.refits[strongest].scheme.steps[moved].energy).text,
                   kilojoules(study->least_squares.scheme.steps[moved].energy).text,
                   count > 1 ? ", and it is not the only run that moves an E by over 10%" : "");
}

static void warn_of_lone_runs(const cf_study *study)
{
    for (size_t run = 0; study->errors.refits && run < study->data.count; run++) {
        const char *place = study->data.curves[run].run.place;
        const cf_candidate *refit = &study->errors.refits[run];
        if (study->errors.needed[run])
            cf_warning_add(study->warnings, "hangs-on-one-run",
                           "E hangs on one run, %s: the others share one heating rate", place);
        if (study->data.count > 3 && !study->errors.needed[run] && is_odd(study, run))
            cf_warning_add(
                study->warnings, "odd-run",
                "%s disagrees with the other runs: they fit to an rmse of %s and miss it "
                "by %s. Check its sample, its temperature and thermal lag",
                place, cf_rounded(sqrt(refit->fit.sse), 2).text,
                cf_rounded(study->replays[run].held_out_rmse, 2).text);
    }
}

static const char *summary_of(const cf_candidate *candidate, cf_arena *arena)
{
    cf_text energies = {0};
    for (size_t i = 0; i < candidate->scheme.count; i++)
        list_add(&energies, kilojoules(candidate->scheme.steps[i].energy).text);
    return cf_arena_printf(arena, "%zu step%s of %s (E %s kJ/mol)", candidate->scheme.count,
                           cf_plural(candidate->scheme.count),
                           cf_candidate_reactions(candidate, arena),
                           cf_text_finish(&energies, arena));
}

static void warn_of_rivals(const cf_study *study)
{
    const cf_ranking *ranking = &study->ranking;
    const cf_candidate *chosen = &ranking->items[ranking->chosen].candidate;
    cf_text tied = {0};
    size_t count = 0;
    bool is_beaten = false;
    for (const cf_ranked *item = ranking->items; item < ranking->items + ranking->count; item++) {
        const cf_candidate *rival = &item->candidate;
        if (item->score > TIED_SCORE || item->overfitted ||
            cf_schemes_agree(&rival->scheme, &chosen->scheme))
            continue;
        if (item->score < -CLEAR_SCORE && !is_beaten && rival->fit.sse < 0.7 * chosen->fit.sse) {
            is_beaten = true;
            cf_warning_add(study->warnings, "better-reaction",
                           "%s fits clearly better, with an rmse of %s against %s; ask for it with "
                           "--reaction",
                           summary_of(rival, study->arena),
                           cf_rounded(sqrt(rival->fit.sse), 2).text,
                           cf_rounded(sqrt(chosen->fit.sse), 2).text);
        } else if (!is_beaten && count++ < 3) {
            cf_text_printf(&tied, "%s%s", count > 1 ? "; " : "", summary_of(rival, study->arena));
        }
    }
    const char *names = cf_text_finish(&tied, study->arena);
    if (count > 0)
        cf_warning_add(study->warnings, "tied-models",
                       "the runs cannot tell this model from %zu other%s, tied with it: %s%s",
                       count, cf_plural(count), names, count > 3 ? "; and more" : "");
}

static void warn_of_misfit(const cf_study *study)
{
    double noise = 0;
    double swing = 0;
    for (size_t i = 0; i < study->data.count; i++) {
        noise = fmax(noise, study->data.curves[i].noise);
        swing = fmax(swing, study->data.curves[i].swing);
    }
    if (study->statistics.rmse > 0.03 * swing + 2 * noise)
        cf_warning_add(
            study->warnings, "poor-fit",
            "the rmse is %s of the mass change, so the model does not reproduce the runs; "
            "try more --steps, --reaction auto, another --scheme or a narrower --range",
            cf_percent(study->statistics.rmse / swing).text);
}

void cf_study_warn(const cf_study *study)
{
    warn_of_names(study);
    warn_of_stages(study);
    warn_of_tails(study);
    warn_of_late_start(study);
    warn_of_pace(study);
    warn_of_energy(study);
    warn_of_misfit(study);
    warn_of_constants(study);
    warn_of_influence(study);
    warn_of_lone_runs(study);
    warn_of_rivals(study);
}
