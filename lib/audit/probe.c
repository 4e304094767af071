/* The checks of a formula: running them, and putting what they find into words and figures. */
#include "audit/probe.h"

#include "doc/figure.h"

#include <math.h>
#include <string.h>

enum { LONGEST_EXPRESSION = 60, MOST_PROFILES = 4, MOST_INPUTS_NAMED = 8 };

static const struct finding_words {
    const char *code, *label, *none, *concern;
} words_for[CF_FINDING_TYPES] = {
    [CF_POLE] = {"pole", "poles", "none", "it has a pole"},
    [CF_UNDEFINED] = {"undefined-in-range", "undefined", "nowhere",
                      "it has no value in part of its range"},
    [CF_JUMP] = {"jump", "jumps", "none above 0.1%", "it jumps at a switch"},
    [CF_SWING] = {"swing", "swings", "none", "it swings far beyond the data"},
    [CF_SIGN_CHANGE] = {"sign-change", "sign changes", "none", "it changes sign within its range"}};

/* "x = 2 m, y = 3", without the input `except`. */
static const char *point_words(cf_probe *probe, const double *point, size_t except)
{
    cf_text text = {0};
    for (size_t k = 0; k < probe->input_count && k < MOST_INPUTS_NAMED; k++)
        if (k != except)
            cf_text_printf(&text, "%s%s = %s", text.length ? ", " : "", probe->formula->names[k],
                           cf_quantity_words(&probe->arena, point[k], 6,
                                             cf_input_unit(probe->audit, probe->score->model, k)));
    cf_text_add(&text, probe->input_count > MOST_INPUTS_NAMED ? ", ..." : "");
    return cf_text_finish(&text, &probe->arena);
}

static const char *cause_words(cf_probe *probe, const cf_finding *found, const char *otherwise)
{
    /* A tall expression is long, and may be far longer in print than in memory. */
    const char *text =
        found->cause->height <= 6 ? cf_expr_text(&probe->arena, found->cause, 6) : otherwise;
    return strlen(text) <= LONGEST_EXPRESSION ? text : otherwise;
}

static const char *value_words(cf_probe *probe, double value)
{
    return cf_quantity_words(&probe->arena, value, 4, probe->unit);
}

static double jump_share(const cf_finding *found)
{
    double share = (found->after - found->before) / fabs(found->before);
    return fabs(share) < 1e5 ? share : NAN;
}

static const char *finding_message(cf_probe *probe, const cf_finding *found, const double *point)
{
    cf_arena *arena = &probe->arena;
    const char *output = probe->score->model->output.name;
    const char *place = point_words(probe, point, probe->input_count);
    const char *why = NULL;
    switch (found->type) {
    case CF_POLE:
        return cf_arena_printf(arena, "%s grows without bound at %s, where %s is zero", output,
                               place, cause_words(probe, found, "a divisor"));
    case CF_UNDEFINED:
        why = cf_expr_explain(arena, probe->expr, probe->formula->names, point, probe->input_count);
        return cf_arena_printf(arena, "%s has no value at %s: %s", output, place,
                               why ? why : "it overflows");
    case CF_JUMP:
        why = isnan(jump_share(found))
                  ? ""
                  : cf_arena_printf(arena, " by %s", cf_percent(jump_share(found)).text);
        return cf_arena_printf(arena, "%s jumps%s, from %s to %s, at %s, where %s changes", output,
                               why, cf_rounded(found->before, 5).text,
                               cf_quantity_words(arena, found->after, 5, probe->unit), place,
                               cause_words(probe, found, "a condition"));
    case CF_SWING:
        why = cf_arena_printf(arena, ", while the data lie between %s and %s",
                              cf_rounded(probe->low, 4).text, value_words(probe, probe->high));
        return cf_arena_printf(
            arena, "%s swings between %s and %s along %s%s; the extreme is at %s", output,
            cf_rounded(found->before, 4).text, value_words(probe, found->after),
            probe->formula->names[found->path->input], why, place);
    default:
        return cf_arena_printf(
            arena, "%s is %s throughout the data, but the formula gives %s at %s", output,
            probe->sign > 0 ? "positive" : "negative", value_words(probe, found->before), place);
    }
}

static const char *finding_size(cf_probe *probe, const cf_finding *found)
{
    if (found->type == CF_JUMP && !isnan(jump_share(found)))
        return cf_arena_string(&probe->arena, cf_percent(jump_share(found)).text);
    if (found->type == CF_SWING)
        return cf_arena_printf(&probe->arena, "%s to %s, widest", cf_rounded(found->before, 4).text,
                               value_words(probe, found->after));
    return found->type == CF_SIGN_CHANGE ? value_words(probe, found->before) : "found";
}

static json_t *finding_json(const cf_probe *probe, const cf_finding *found, const double *point,
                            const char *message)
{
    json_t *at = json_object();
    for (size_t k = 0; k < probe->input_count; k++)
        cf_json_set(&at, probe->formula->names[k], cf_json_number(point[k]));
    json_t *json = json_pack("{ss so so}", "code", words_for[found->type].code, "message",
                             cf_json_string(message), "at", at);
    if (found->type == CF_JUMP || found->type == CF_SWING) {
        cf_json_set(&json, found->type == CF_JUMP ? "before" : "min",
                    cf_json_number(found->before));
        cf_json_set(&json, found->type == CF_JUMP ? "after" : "max", cf_json_number(found->after));
    }
    if (found->type == CF_JUMP)
        cf_json_set(&json, "size", cf_json_number(jump_share(found)));
    if (found->type == CF_SIGN_CHANGE)
        cf_json_set(&json, "value", cf_json_number(found->before));
    return json;
}

/* Bisection leaves noise in the last digits of a place such as 0 or 8e6. */
static void locate(const cf_probe *probe, const cf_finding *found, double *point)
{
    cf_path_point(probe, found->path, found->position, point);
    for (size_t k = 0; found->cause && k < probe->input_count; k++) {
        bool is_noise = found->path->ratio == 1 &&
                        fabs(point[k]) < 1e-11 * fabs(found->path->to[k] - found->path->from[k]);
        cf_number_parse(is_noise ? "0" : cf_rounded(point[k], 11).text, &point[k]);
    }
}

static void report_type(cf_probe *probe, cf_finding_type type, double *point, json_t **list)
{
    cf_score *score = probe->score;
    const struct finding_words *words = &words_for[type];
    size_t count = 0;
    for (size_t i = 0; i < probe->finding_count; i++) {
        const cf_finding *found = &probe->findings[i];
        if (found->type != type)
            continue;
        /* A jump may be a true change of phase, and an empty corner of the box may never be met. */
        score->is_unsound |= type == CF_POLE || type == CF_UNDEFINED ||
                             (type != CF_JUMP && found->path->type != CF_ACROSS_BOX);
        locate(probe, found, point);
        const char *message = finding_message(probe, found, point);
        cf_doc_field(score->doc, words->label, "%s at %s", finding_size(probe, found),
                     point_words(probe, point, probe->input_count));
        count++;
        cf_warning_add(&score->warnings, words->code, "%s", message);
        cf_json_push(list, finding_json(probe, found, point, message));
    }
    score->faults += count;
    if (count > 0)
        cf_score_concern(score, "%s", words->concern);
    else if (type == CF_SWING && probe->low > probe->high)
        cf_doc_field(score->doc, words->label, "not judged without data");
    else if (type != CF_SIGN_CHANGE || probe->sign != 0)
        cf_doc_field(score->doc, words->label, "%s", words->none);
}

static void report_spans(cf_probe *probe)
{
    json_t *json = json_array();
    cf_text text = {0};
    for (size_t k = 0; k < probe->input_count; k++) {
        const cf_span *span = &probe->spans[k];
        const char *high = cf_quantity_words(&probe->arena, span->high, 6,
                                             cf_input_unit(probe->audit, probe->score->model, k));
        cf_text_printf(&text, "%s%s ", k ? "; " : "", probe->formula->names[k]);
        if (span->low < span->high)
            cf_text_printf(&text, "from %s to %s", cf_rounded(span->low, 6).text, high);
        else
            cf_text_printf(&text, "at %s only (--range widens it)", high);
        cf_json_push(
            &json, json_pack("{so so so}", "name", cf_json_string(probe->formula->names[k]), "min",
                             cf_json_number(span->low), "max", cf_json_number(span->high)));
    }
    cf_doc_field(probe->score->doc, "checked over", "%s", cf_text_finish(&text, &probe->arena));
    cf_json_set(&probe->json, "range", json);
}

/* Shows the data's own range with room around it, since a pole would flatten everything else. */
static void frame_pole(const cf_probe *probe, cf_figure *figure, const double *values)
{
    double low = fmin(probe->low, fmin(values[0], values[CF_PATH_POINTS - 1]));
    double high = fmax(probe->high, fmax(values[0], values[CF_PATH_POINTS - 1]));
    double room = high > low ? 2 * (high - low) : 5 * fabs(high);
    cf_figure_y_range(figure, low - room, high + room);
}

static void sample_path(const cf_probe *probe, const cf_path *path, double *point, double *x,
                        double *y)
{
    for (size_t i = 0; i < CF_PATH_POINTS; i++) {
        cf_path_point(probe, path, (double)i / (CF_PATH_POINTS - 1), point);
        x[i] = point[path->input];
        y[i] = probe->conversion.scale *
                   cf_expr_value(probe->expr, probe->formula->names, point, probe->input_count) +
               probe->conversion.offset;
    }
}

static void draw_profile(cf_probe *probe, const cf_path *path, double *point)
{
    const cf_score *score = probe->score;
    const char *input = probe->formula->names[path->input];
    double x[CF_PATH_POINTS];
    double y[CF_PATH_POINTS];
    sample_path(probe, path, point, x, y);
    bool has_pole = false;
    for (size_t i = 0; i < probe->finding_count; i++)
        has_pole |= probe->findings[i].path == path && probe->findings[i].type == CF_POLE;
    cf_figure *figure = cf_doc_figure(
        score->doc, cf_arena_printf(&probe->arena, "formula along %s", input),
        cf_doc_label(score->doc, input, cf_input_unit(probe->audit, score->model, path->input)),
        cf_doc_label(score->doc, score->model->output.name, probe->unit),
        (path->ratio != 1 ? CF_FIGURE_LOG_X : 0) |
            (!has_pole && !(probe->low <= 0) && cf_suits_log_axis(y, CF_PATH_POINTS)
                 ? CF_FIGURE_LOG_Y
                 : 0));
    if (has_pole)
        frame_pole(probe, figure, y);
    if (probe->input_count == 1 && score->count > 0)
        cf_figure_points(figure, "measured", 0, score->prediction.inputs[0],
                         score->prediction.measured, probe->audit->table->rows);
    else if (probe->low < probe->high)
        cf_figure_band(figure, "range of the data", 0, (double[]){x[0], x[CF_PATH_POINTS - 1]},
                       (double[]){probe->low, probe->low}, (double[]){probe->high, probe->high}, 2);
    for (size_t i = 0; i < probe->finding_count; i++) {
        const cf_finding *found = &probe->findings[i];
        if (found->path != path)
            continue;
        if (found->type == CF_POLE)
            y[lround(found->position * (CF_PATH_POINTS - 1))] = NAN;
        cf_path_point(probe, path, found->position, point);
        cf_figure_mark(figure, words_for[found->type].code, (1 + found->type) | CF_STYLE_DASHED,
                       point[path->input]);
    }
    cf_figure_line(figure, "formula", CF_STYLE_INK | CF_STYLE_BOLD, x, y, CF_PATH_POINTS);
    const char *start = point_words(probe, path->from, path->input);
    const char *end = point_words(probe, path->to, path->input);
    if (strcmp(start, end) == 0)
        cf_figure_caption(figure, "The formula along %s%s%s.", input, *start ? ", at " : "", start);
    else
        cf_figure_caption(figure, "The formula between two data points: from %s to %s.", start,
                          end);
}

static void draw_profiles(cf_probe *probe, double *point)
{
    size_t drawn = 0;
    for (size_t k = 0; k < probe->path_count && drawn < MOST_PROFILES; k++) {
        bool is_wanted =
            probe->input_count == 1 && probe->finding_count == 0 && k + 1 == probe->path_count;
        for (size_t i = 0; i < probe->finding_count; i++)
            is_wanted |= probe->findings[i].path == &probe->paths[k];
        if (is_wanted)
            draw_profile(probe, &probe->paths[k], point);
        drawn += is_wanted ? 1 : 0;
    }
}

static cf_status check_values(cf_probe *probe, double *point, cf_error *error)
{
    cf_score *score = probe->score;
    const char *unbounded = NULL;
    CF_TRY(cf_probe_lay_paths(probe, &unbounded, error));
    if (unbounded) {
        cf_doc_field(score->doc, "checked over", "nothing: there is no range for %s", unbounded);
        cf_warning_add(&score->warnings, "unchecked",
                       "there is no range for %s, so the formula was not searched for poles, jumps "
                       "and swings; give data, or --range NAME=LOW:HIGH",
                       unbounded);
        cf_score_concern(score, "without a range for %s it was not searched for faults", unbounded);
        return CF_OK;
    }
    report_spans(probe);
    if (probe->path_count == 0)
        return CF_OK;
    CF_TRY(cf_probe_scan(probe, error));
    if (probe->least <= probe->greatest)
        cf_doc_field(score->doc, "values met", "%s to %s", cf_rounded(probe->least, 4).text,
                     value_words(probe, probe->greatest));
    cf_json_set(&probe->json, "min", cf_json_number(probe->least));
    cf_json_set(&probe->json, "max", cf_json_number(probe->greatest));
    json_t *list = json_array();
    for (int type = 0; type < CF_FINDING_TYPES; type++)
        report_type(probe, (cf_finding_type)type, point, &list);
    cf_json_set(&probe->json, "findings", list);
    return CF_OK;
}

static cf_status check(cf_probe *probe, cf_error *error)
{
    const cf_formula_model *formula = probe->formula;
    const cf_variable *output = &probe->score->model->output;
    double *point = CF_NEW(&probe->arena, double, probe->input_count);
    probe->pool = cf_pool_new(&probe->arena);
    probe->expr = cf_expr_simplify(
        probe->pool,
        cf_expr_substitute_numbers(probe->pool, formula->inlined, formula->parameter_names,
                                   formula->parameter_values, formula->parameter_count));
    CF_TRY(cf_arena_check(&probe->arena, error));
    if (*output->unit && *probe->unit)
        CF_TRY(cf_units_conversion(probe->audit->units, output->name, output->unit, probe->unit,
                                   &probe->conversion, error));
    cf_score_heading(probe->audit, probe->score, "checks of the formula");
    /* A column of ready predictions has no shape, but it may be in another unit. */
    if (formula->inlined->op == CF_OP_NAME)
        return cf_probe_dimensions(probe, error);
    CF_TRY(check_values(probe, point, error));
    CF_TRY(cf_probe_digits(probe, error));
    CF_TRY(cf_probe_dimensions(probe, error));
    if (probe->score->doc->wants_figures)
        draw_profiles(probe, point);
    return cf_arena_check(&probe->arena, error);
}

cf_status cf_audit_formula(const cf_review *audit, cf_score *score, cf_error *error)
{
    const cf_formula_model *formula = cf_formula_of(score->model);
    if (!formula && !audit->table)
        return cf_refuse(error, score->model->label,
                         "name the records to audit it on, before the model",
                         "a %s model cannot be audited without data", score->model->kind->name);
    if (!formula)
        return CF_OK;
    cf_probe probe = {.audit = audit,
                      .score = score,
                      .formula = formula,
                      .input_count = score->model->input_count,
                      .unit = audit->table ? score->prediction.unit : score->model->output.unit,
                      .conversion = {1, 0},
                      .least = INFINITY,
                      .greatest = -INFINITY,
                      .json = json_pack("{s[]}", "findings")};
    cf_status status = check(&probe, error);
    cf_json_set(&score->json, "checks", probe.json);
    cf_arena_release(&probe.arena);
    return status;
}
