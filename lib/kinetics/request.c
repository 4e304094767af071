/* The options that say what to fit. */
#include "kinetics/study.h"

#include "core/number.h"

#include <math.h>
#include <string.h>
#include <strings.h>

static cf_status refuse_reaction(const char *word, cf_arena *arena, cf_error *error)
{
    static const char *const groups[] = {"auto", "contracting", "diffusion"};
    size_t count = CF_COUNT(groups) + cf_reaction_model_count;
    const char **names = CF_NEW(arena, const char *, count);
    CF_TRY(cf_arena_check(arena, error));
    for (size_t i = 0; i < count; i++)
        names[i] = i < CF_COUNT(groups) ? groups[i] : cf_reaction_models[i - CF_COUNT(groups)].name;
    cf_error_set(error, CF_BAD_INPUT, "'%s' is no reaction model", word);
    cf_error_place(error, "--reaction");
    cf_error_suggest(error, word, names, count);
    return CF_BAD_INPUT;
}

/* The bits of the models that a word stands for. */
static unsigned reactions_named(const char *word)
{
    unsigned reactions = 0;
    for (size_t i = 0; *word && i < cf_reaction_model_count; i++) {
        const cf_reaction_model *model = &cf_reaction_models[i];
        if (model == cf_reaction_model_find(word) || strcasecmp(word, model->group) == 0 ||
            strcasecmp(word, "auto") == 0 || strcasecmp(word, "all") == 0)
            reactions |= 1U << i;
    }
    return reactions;
}

static cf_status read_reactions(cf_study *study, cf_error *error)
{
    cf_kinetic_request *request = &study->request;
    const char **words = NULL;
    size_t count = cf_args_list(study->args, "reaction", study->arena, &words);
    CF_TRY(cf_arena_check(study->arena, error));
    if (count > 1 && request->type == CF_COMPETING)
        return cf_refuse(error, "--reaction", "name one model",
                         "competing paths share one reactant, and so one reaction model");
    if (count > 1 && !cf_args_has(study->args, "steps") && count <= CF_MOST_STEPS)
        request->steps = count;
    if (count > 1 && count != request->steps)
        return cf_refuse(error, "--reaction",
                         "name one model for all steps, or one for each of --steps N",
                         "%zu models do not match the number of steps", count);
    request->reaction_given = count > 0;
    for (size_t step = 0; step < CF_MOST_STEPS; step++) {
        const char *word = count == 0 ? cf_reaction_models[0].name : words[step < count ? step : 0];
        request->reactions[step] = reactions_named(word);
        if (!request->reactions[step])
            return refuse_reaction(word, study->arena, error);
    }
    return CF_OK;
}

/* Whether a reaction model that the limit's steps may have fits that exponent. */
static bool has_exponent(const cf_kinetic_request *request, const cf_limit *limit)
{
    for (size_t step = 0; step < CF_MOST_STEPS; step++)
        for (size_t i = 0; i < cf_reaction_model_count; i++)
            if ((limit->step == 0 || limit->step == step + 1) &&
                (request->reactions[step] >> i & 1U) &&
                cf_reaction_models[i].fitted > (limit->slot == CF_M))
                return true;
    return false;
}

static cf_status read_limit_name(const cf_kinetic_request *request, const char *option,
                                 const char *name, cf_limit *limit, cf_error *error)
{
    const char *letter = *name ? strchr(CF_SLOT_LETTERS, *name) : NULL;
    const char *number = name + (strncmp(name, "weight", 6) == 0 ? 6 : *name != '\0');
    if (!letter || (*number && (*number < '1' || *number > '9' || number[1])))
        return cf_refuse(error, option,
                         "the constants are A, E, n, m and w; add a step's number, as in E2, to "
                         "mean that step alone",
                         "'%s' is no constant of a step", name);
    limit->slot = (cf_slot)(letter - CF_SLOT_LETTERS);
    limit->step = *number ? (size_t)(*number - '0') : 0;
    if (limit->step > request->steps)
        return cf_refuse(error, option,
                         "give --steps N, or leave the number out to mean every step",
                         "'%s' needs a scheme of at least %zu step%s", name, limit->step,
                         cf_plural(limit->step));
    bool is_exponent = limit->slot == CF_N || limit->slot == CF_M;
    if (is_exponent && !has_exponent(request, limit))
        return cf_refuse(error, option, "order, avrami and power fit n; sestak-berggren fits m too",
                         "the reaction model has no fitted '%s'", name);
    if (is_exponent && request->type == CF_COMPETING)
        limit->step = 0;
    return CF_OK;
}

static cf_status check_limit_values(const char *option, const char *name, cf_limit *limit,
                                    cf_error *error)
{
    static const cf_span possible[CF_SLOTS] = {
        {1e-60, 1e200}, {0, 2e6}, {0, 20}, {0, CF_HIGHEST_M}, {-100, 1}};
    cf_span span = possible[limit->slot];
    if (limit->slot == CF_RATE && limit->low == 0 && limit->high > 0)
        limit->low = -INFINITY;
    double ends[2] = {limit->low, limit->high};
    for (size_t i = 0; i < 2; i++) {
        if (isfinite(ends[i]) && (ends[i] < span.low || ends[i] > span.high))
            return cf_refuse(error, option, NULL, "'%s' can only lie between %s and %s", name,
                             cf_exact(span.low).text, cf_exact(span.high).text);
        if (limit->slot == CF_ENERGY && ends[i] > 0 && ends[i] < 1000)
            return cf_refuse(error, option, "E is in J/mol: write 150 kJ/mol as 150e3",
                             "%s J/mol is too little for an activation energy",
                             cf_exact(ends[i]).text);
    }
    if (limit->slot == CF_RATE) {
        limit->low = limit->low > 0 ? log(limit->low) : -INFINITY;
        limit->high = log(limit->high);
    }
    return CF_OK;
}

static cf_status read_limit(cf_study *study, const char *option, const char *text, cf_error *error)
{
    cf_kinetic_request *request = &study->request;
    const char *place = cf_arena_printf(study->arena, "--%s", option);
    const char *name = NULL;
    const char *value = NULL;
    cf_limit *limit = &request->limits[request->limit_count++];
    CF_TRY(cf_parse_pair(option, text, study->arena, &name, &value, error));
    CF_TRY(read_limit_name(request, place, name, limit, error));
    if (strcmp(option, "fix") == 0) {
        CF_TRY(cf_parse_number(option, value, &limit->low, error));
        limit->high = limit->low;
    } else {
        CF_TRY(cf_parse_range(option, value, &limit->low, &limit->high, error));
    }
    return check_limit_values(place, name, limit, error);
}

static cf_status read_limits(cf_study *study, cf_error *error)
{
    const char **bounds = NULL;
    const char **fixes = NULL;
    size_t bound_count = cf_args_list(study->args, "bound", study->arena, &bounds);
    size_t fix_count = cf_args_list(study->args, "fix", study->arena, &fixes);
    /* There is room for one more, which the study may add. */
    study->request.limits = CF_NEW(study->arena, cf_limit, bound_count + fix_count + 1);
    CF_TRY(cf_arena_check(study->arena, error));
    for (size_t i = 0; i < bound_count; i++)
        CF_TRY(read_limit(study, "bound", bounds[i], error));
    for (size_t i = 0; i < fix_count; i++)
        CF_TRY(read_limit(study, "fix", fixes[i], error));
    return CF_OK;
}

static cf_status read_norm(cf_study *study, cf_error *error)
{
    cf_kinetic_request *request = &study->request;
    bool has_slack = cf_args_has(study->args, "slack");
    bool has_cap = cf_args_has(study->args, "cap");
    request->norm = (cf_norm)cf_args_choice(study->args, "norm", CF_L2);
    if ((has_slack || has_cap) && (request->norm != CF_TWO_STEP || has_slack == has_cap))
        return cf_refuse(error, has_cap ? "--cap" : "--slack", NULL,
                         "give either --slack or --cap, and only with --norm two-step");
    request->slack = 0.05;
    request->cap = NAN;
    CF_TRY(cf_args_share(study->args, "slack", &request->slack, error));
    return cf_args_positive(study->args, "cap", &request->cap, error);
}

cf_status cf_study_read_request(cf_study *study, cf_error *error)
{
    cf_kinetic_request *request = &study->request;
    request->progress = study->args->progress;
    request->type = (cf_scheme_type)cf_args_choice(study->args, "scheme", CF_PARALLEL);
    const char *steps = cf_args_text(study->args, "steps");
    if (steps && strcmp(steps, "auto") != 0 &&
        cf_args_whole(study->args, "steps", 1, CF_MOST_STEPS, &request->steps, error) != CF_OK)
        return cf_refuse(error, "--steps", NULL, "'%s' is neither a number from 1 to %d nor auto",
                         steps, CF_MOST_STEPS);
    if (cf_args_has(study->args, "yield")) {
        request->steps = steps ? request->steps : 3;
        if (request->type != CF_COMPETING || request->steps != 3)
            return cf_refuse(error, "--yield", "use it with --scheme competing --steps 3",
                             "measured yields serve to part gas from tar");
    }
    CF_TRY(read_reactions(study, error));
    CF_TRY(read_limits(study, error));
    return read_norm(study, error);
}

static cf_status read_yield(cf_study *study, const char *text, cf_yield *yield, cf_error *error)
{
    const char *name = NULL;
    const char *list = NULL;
    CF_TRY(cf_parse_pair("yield", text, study->arena, &name, &list, error));
    yield->step = strcasecmp(name, "tar") == 0;
    if (yield->step == 0 && strcasecmp(name, "gas") != 0)
        return cf_refuse(error, "--yield", "the char is already in the mass curves",
                         "'%s' is neither gas nor tar", name);
    const char **items = NULL;
    size_t count = cf_split(study->arena, list, ',', &items);
    double *shares = CF_NEW(study->arena, double, study->data.count);
    CF_TRY(cf_arena_check(study->arena, error));
    if (count != study->data.count)
        return cf_refuse(error, "--yield", "give one share for each run, in their order",
                         "there are %zu yields of %s for %zu runs", count, name, study->data.count);
    for (size_t run = 0; run < count; run++) {
        const cf_curve *curve = &study->data.curves[run];
        CF_TRY(cf_parse_share("yield", items[run], &shares[run], error));
        if (shares[run] > curve->loss + 0.05)
            return cf_refuse(error, "--yield", "a yield is a share of the initial mass: 0.6 or 60%",
                             "%s lost %s of its mass, so it cannot have given %s of %s",
                             curve->run.place, cf_percent(curve->loss).text,
                             cf_percent(shares[run]).text, name);
    }
    yield->shares = shares;
    return CF_OK;
}

cf_status cf_study_read_yields(cf_study *study, cf_error *error)
{
    cf_kinetic_data *data = &study->data;
    data->yield_count = cf_args_count(study->args, "yield");
    for (size_t i = 0; i < data->yield_count && i < 2; i++)
        CF_TRY(read_yield(study, cf_args_at(study->args, "yield", i), &data->yields[i], error));
    if (data->yield_count > 2 ||
        (data->yield_count == 2 && data->yields[0].step == data->yields[1].step))
        return cf_refuse(error, "--yield", NULL, "give each of gas and tar at most once");
    return CF_OK;
}
