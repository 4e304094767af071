/* A study as a document. */
#include "kinetics/study.h"

#include "core/number.h"

#include <math.h>

enum { RANKS_SHOWN = 10 };

static const char *scheme_in_words(const cf_scheme *scheme, cf_arena *arena)
{
    static const char *const numbers[] = {"One", "Two", "Three", "Four", "Five"};
    static const char *const kinds[] = {"parallel steps", "steps in series", "competing paths"};
    return cf_arena_printf(arena, "%s %s", numbers[scheme->count - 1],
                           scheme->count == 1 ? "step" : kinds[scheme->type]);
}

static void give_verdict(const cf_study *study, cf_doc *doc)
{
    const cf_scheme *scheme = &study->best.scheme;
    size_t runs = study->data.count;
    const char *check = "With two runs, neither can be held out as a check.";
    if (study->pace_ratio <= CF_SAME_PACE)
        check = "At one heating rate that is no evidence for the constants, so do not use them at "
                "another.";
    else if (study->validation.n > 0)
        check = cf_arena_printf(&doc->arena,
                                "Each run is predicted from the others with an rmse of %s.",
                                cf_rounded(study->validation.rmse, 3).text);
    else if (runs > 2)
        check = "";
    cf_doc_title(doc, "Kinetics from %zu TGA run%s", runs, cf_plural(runs));
    cf_doc_verdict(doc,
                   "%s fit%s the run%s with an rmse of %s in m/m0; the largest error is %s.%s%s",
                   scheme_in_words(scheme, &doc->arena), scheme->count == 1 ? "s" : "",
                   cf_plural(runs), cf_rounded(study->statistics.rmse, 3).text,
                   cf_rounded(study->statistics.max_abs, 3).text, *check ? " " : "", check);
}

static void describe_model(const cf_study *study, cf_doc *doc)
{
    cf_doc_heading(doc, "Model");
    cf_scheme_describe(&study->best.scheme, doc);
    cf_constant constants[CF_MOST_CONSTANTS];
    size_t count = cf_study_constants(study, constants);
    cf_constants_describe(constants, count, doc);
    bool has_errors = false;
    for (size_t i = 0; i < count; i++)
        has_errors = has_errors || !isnan(constants[i].error);
    if (has_errors)
        cf_doc_paragraph(
            doc,
            "The errors count the %zu samples as %s independent ones%s. A and E move "
            "together: use them only as a pair.",
            study->statistics.n, cf_rounded(round(study->errors.effective_points), 6).text,
            study->errors.refits ? ", and cover the change when any run is left out" : "");
    if (!isnan(study->minimax))
        cf_doc_field(doc, "minimax error", "%s", cf_rounded(study->minimax, 4).text);
    if (!isnan(study->cap))
        cf_doc_field(doc, "cap", "%s", cf_rounded(study->cap, 4).text);
    if (study->request.norm != CF_L2)
        cf_doc_field(doc, "mean error", "%s", cf_rounded(study->statistics.mae, 4).text);
}

static void describe_run(const cf_study *study, size_t index, cf_doc *doc)
{
    const cf_curve *curve = &study->data.curves[index];
    const cf_replay *replay = &study->replays[index];
    cf_doc_cell(doc, "%s", curve->run.label);
    if (curve->programme == CF_HOLD)
        cf_doc_cell(doc, "hold at %.1f K", curve->hold_temperature);
    else
        cf_doc_cell(doc, "%s K/min%s", cf_rounded(60 * curve->heating_rate, 4).text,
                    curve->programme == CF_MIXED ? ", in stages" : "");
    cf_doc_percent(doc, curve->loss);
    cf_text peaks = {0};
    for (size_t i = 0; i < curve->peak_count; i++)
        cf_text_printf(&peaks, "%s%.1f%s", i > 0 ? ", " : "", curve->peaks[i].temperature,
                       i == curve->main_peak && curve->peak_count > 1 ? "*" : "");
    cf_doc_cell(doc, "%s", curve->peak_count > 0 ? cf_text_finish(&peaks, &doc->arena) : "-");
    cf_doc_number(doc, replay->statistics.rmse, 3);
    cf_doc_number(doc, replay->statistics.max_abs, 3);
    cf_doc_number(doc, replay->held_out_rmse, 3);
}

static void describe_yields(const cf_study *study, cf_doc *doc)
{
    size_t paths = study->best.scheme.count;
    cf_doc_paragraph(doc,
                     "The model's yields at the end of each run, as shares of the initial mass:");
    cf_doc_table(doc, paths + 1);
    cf_doc_cell(doc, "run");
    for (size_t path = 0; path < paths; path++)
        cf_doc_cell(doc, "a%zu: %s", path + 1, study->products[path]);
    for (size_t run = 0; run < study->data.count; run++) {
        cf_doc_cell(doc, "%s", study->data.curves[run].run.label);
        for (size_t path = 0; path < paths; path++)
            cf_doc_percent(doc, study->replays[run].alpha[path]);
    }
}

static void describe_runs(const cf_study *study, cf_doc *doc)
{
    const cf_tga_run *first = &study->data.curves[0].run;
    cf_doc_heading(doc, "Runs, simulated back");
    CF_DOC_TABLE(doc, "run", "measured heating", "loss", "peaks (K)", "rmse", "largest",
                 "held out");
    bool several_peaks = false;
    for (size_t i = 0; i < study->data.count; i++) {
        describe_run(study, i, doc);
        several_peaks = several_peaks || study->data.curves[i].peak_count > 1;
    }
    const char *start = "the first sample";
    if (isfinite(study->range.low))
        start = cf_arena_printf(&doc->arena, "the first sample from %s K",
                                cf_rounded(study->range.low, 6).text);
    cf_doc_paragraph(
        doc,
        "Errors are in m/m0, where m0 is the mass at %s%s. Held out is the rmse of a "
        "least-squares fit to the other runs.%s In %s, the temperature is '%s' and the "
        "mass is '%s'.",
        start, first->blank ? ", less the blank" : "",
        several_peaks ? " * marks the main peak." : "", first->label, first->temperature_column,
        first->mass_column);
    if (study->products && study->best.scheme.count > 1)
        describe_yields(study, doc);
    cf_study_draw_runs(study, doc);
}

static const char *energy_text(cf_energy energy, cf_arena *arena)
{
    if (isnan(energy.value))
        return "-";
    if (isnan(energy.error))
        return cf_arena_printf(arena, "%.1f", energy.value / 1000);
    return cf_arena_printf(arena, "%.1f ± %.1f", energy.value / 1000, energy.error / 1000);
}

static void describe_energies(const cf_study *study, cf_doc *doc)
{
    const cf_isoconversional *analysis = &study->isoconversional;
    if (isnan(cf_isoconversional_summary(analysis).median))
        return;
    cf_doc_heading(doc, "Activation energy without a model");
    CF_DOC_TABLE(doc, "alpha", "Friedman", "KAS", "Ozawa-Flynn-Wall", "Starink", "Vyazovkin");
    for (size_t level = 1; level < CF_LEVELS; level += 2) {
        cf_doc_number(doc, cf_level_conversion(level), 2);
        for (size_t method = 0; method < CF_ISOCONVERSIONAL_METHODS; method++)
            cf_doc_cell(doc, "%s", energy_text(analysis->energy[method][level], &doc->arena));
    }
    cf_doc_paragraph(doc,
                     "E is in kJ/mol, with its standard error. Where it varies, trust Friedman "
                     "and Vyazovkin: the other three average it over the earlier conversion.");
    if (!isnan(analysis->kissinger.value))
        cf_doc_field(doc, "Kissinger, main peak", "E = %s kJ/mol, A = %s 1/s",
                     energy_text(analysis->kissinger, &doc->arena),
                     cf_rounded(analysis->kissinger_factor, 3).text);
    cf_study_draw_energies(study, doc);
}

static void describe_rank(const cf_ranked *item, bool is_chosen, cf_doc *doc)
{
    const cf_candidate *candidate = &item->candidate;
    cf_text energies = {0};
    for (size_t i = 0; i < candidate->scheme.count; i++)
        cf_text_printf(&energies, "%s%.0f", i > 0 ? ", " : "",
                       candidate->scheme.steps[i].energy / 1000);
    cf_doc_cell(doc, "%zu", candidate->scheme.count);
    cf_doc_cell(doc, "%s%s", cf_candidate_reactions(candidate, &doc->arena),
                is_chosen          ? " (chosen)"
                : item->overfitted ? " (overfitted)"
                                   : "");
    cf_doc_cell(doc, "%zu", candidate->parameters);
    cf_doc_number(doc, sqrt(candidate->fit.sse), 3);
    cf_doc_cell(doc, "%.1f", item->score);
    cf_doc_cell(doc, "%s", cf_text_finish(&energies, &doc->arena));
}

/* The leaders, and the best of each size. */
static void describe_ranking(const cf_study *study, cf_doc *doc)
{
    const cf_ranking *ranking = &study->ranking;
    size_t forms = 0;
    for (size_t i = 0; i < ranking->count; i++)
        forms += !ranking->items[i].is_rival;
    if (forms < 2)
        return;
    cf_doc_heading(doc, "Models, ranked");
    CF_DOC_TABLE(doc, "steps", "reaction", "constants", "rmse", "score", "E (kJ/mol)");
    bool any_overfitted = false;
    bool size_shown[CF_MOST_STEPS + 1] = {false};
    for (size_t i = 0, shown = 0; i < ranking->count; i++) {
        const cf_ranked *item = &ranking->items[i];
        size_t size = item->candidate.scheme.count;
        bool is_due = !item->is_rival && (shown < RANKS_SHOWN || !size_shown[size]);
        if (!is_due && i != ranking->chosen)
            continue;
        describe_rank(item, i == ranking->chosen, doc);
        size_shown[size] = true;
        any_overfitted = any_overfitted || item->overfitted;
        shown++;
    }
    cf_doc_paragraph(
        doc,
        "%zu forms were fitted, to means over short stretches of each run. The score is "
        "the Bayesian information criterion for %s independent points, less that of the "
        "chosen form. Lower is better; under 2 is a tie.",
        forms, cf_rounded(round(ranking->effective_points), 6).text);
    if (any_overfitted)
        cf_doc_paragraph(doc,
                         "An overfitted form has a step whose E the runs leave open, and gains "
                         "too little for it; --steps N asks for it all the same.");
}

void cf_study_describe(const cf_study *study, cf_doc *doc)
{
    give_verdict(study, doc);
    describe_model(study, doc);
    describe_runs(study, doc);
    describe_energies(study, doc);
    describe_ranking(study, doc);
}
