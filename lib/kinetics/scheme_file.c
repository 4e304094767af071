/* A scheme in a model file, and as equations for people. */
#include "kinetics/scheme.h"

#include "core/number.h"

#include <math.h>
#include <string.h>

const char *const cf_scheme_names[3] = {"parallel", "series", "competing"};

json_t *cf_scheme_steps_json(const cf_scheme *scheme, const char *const *names)
{
    json_t *steps = json_array();
    for (size_t i = 0; i < scheme->count; i++) {
        const cf_reaction_step *step = &scheme->steps[i];
        const cf_reaction_traits *family = &cf_reaction_families[step->reaction.family];
        json_t *entry = json_object();
        if (names)
            cf_json_set(&entry, "product", cf_json_string(names[i]));
        cf_json_set(&entry, "reaction", cf_json_string(family->name));
        cf_json_set(&entry, "A", cf_json_number(exp(step->log_factor)));
        cf_json_set(&entry, "E", cf_json_number(step->energy));
        cf_json_set(&entry, "n", cf_json_number(family->exponents > 0 ? step->reaction.n : NAN));
        if (family->exponents > 1)
            cf_json_set(&entry, "m", cf_json_number(step->reaction.m));
        cf_json_set(&entry, "weight", cf_json_number(step->weight));
        cf_json_push(&steps, entry);
    }
    return steps;
}

static cf_status read_constant(const json_t *json, size_t step, const char *key, double lowest,
                               double highest, double *value, cf_error *error)
{
    char path[32];
    cf_format(path, sizeof path, "steps.%zu.%s", step, key);
    CF_TRY(cf_json_need_number(json, path, value, error));
    if (!(*value >= lowest && *value <= highest))
        return cf_fail(error, CF_BAD_INPUT, "'%s' is %s; it must lie between %s and %s", path,
                       cf_exact(*value).text, cf_exact(lowest).text, cf_exact(highest).text);
    return CF_OK;
}

/* The position of the word at `path` among `names`; the first where the key is absent. */
static cf_status read_word(const json_t *json, const char *path, const char *const *names,
                           size_t count, size_t *position, cf_error *error)
{
    const char *word = names[0];
    if (cf_json_at(json, path))
        CF_TRY(cf_json_need_string(json, path, &word, error));
    for (*position = 0; *position < count; ++*position)
        if (strcmp(word, names[*position]) == 0)
            return CF_OK;
    cf_error_set(error, CF_BAD_INPUT, "'%s' is '%s', which is not known", path, word);
    cf_error_suggest(error, word, names, count);
    return CF_BAD_INPUT;
}

static cf_status read_step(const json_t *json, size_t index, cf_reaction_step *step,
                           cf_error *error)
{
    const char *names[CF_REACTION_FAMILIES];
    for (size_t i = 0; i < CF_REACTION_FAMILIES; i++)
        names[i] = cf_reaction_families[i].name;
    char path[32];
    cf_format(path, sizeof path, "steps.%zu.reaction", index);
    size_t position = 0;
    CF_TRY(read_word(json, path, names, CF_REACTION_FAMILIES, &position, error));
    const cf_reaction_traits *family = &cf_reaction_families[position];
    step->reaction.family = (cf_reaction_family)position;

    double factor = 0;
    CF_TRY(read_constant(json, index, "A", 1e-300, 1e300, &factor, error));
    step->log_factor = log(factor);
    CF_TRY(read_constant(json, index, "E", 0, 1e7, &step->energy, error));
    CF_TRY(read_constant(json, index, "weight", -100, 1, &step->weight, error));
    if (family->exponents > 0)
        CF_TRY(read_constant(json, index, "n", family->lowest_n, family->highest_n,
                             &step->reaction.n, error));
    if (family->exponents > 1)
        CF_TRY(read_constant(json, index, "m", 0, CF_HIGHEST_M, &step->reaction.m, error));
    return CF_OK;
}

static cf_status check_steps_together(const cf_scheme *scheme, cf_error *error)
{
    const cf_reaction *first = &scheme->steps[0].reaction;
    double removed = 0;
    for (size_t i = 0; i < scheme->count; i++) {
        const cf_reaction *own = &scheme->steps[i].reaction;
        bool same = own->family == first->family && own->n == first->n && own->m == first->m;
        if (scheme->type == CF_COMPETING && !same)
            return cf_refuse(error, NULL, "give every step the same 'reaction', 'n' and 'm'",
                             "competing paths share one reactant, but step %zu has a reaction "
                             "model of its own",
                             i + 1);
        removed += scheme->steps[i].weight;
    }
    if (scheme->type != CF_COMPETING && removed > 1 + 1e-6)
        return cf_refuse(error, NULL, "a weight is a step's share of the initial mass",
                         "the steps' weights add up to %s, more than the whole sample",
                         cf_rounded(removed, 7).text);
    return CF_OK;
}

cf_status cf_scheme_from_json(const json_t *json, cf_scheme *scheme, cf_error *error)
{
    *scheme = (cf_scheme){.count = json_array_size(cf_json_at(json, "steps"))};
    if (scheme->count < 1 || scheme->count > CF_MOST_STEPS)
        return cf_fail(error, CF_BAD_INPUT, "'steps' must be a list of 1 to %d steps",
                       CF_MOST_STEPS);
    size_t type = 0;
    CF_TRY(read_word(json, "scheme", cf_scheme_names, CF_COUNT(cf_scheme_names), &type, error));
    scheme->type = (cf_scheme_type)type;
    for (size_t i = 0; i < scheme->count; i++)
        CF_TRY(read_step(json, i, &scheme->steps[i], error));
    return check_steps_together(scheme, error);
}

static const char *step_law(const cf_scheme *scheme, size_t index, cf_arena *arena)
{
    const cf_reaction *reaction = &scheme->steps[index].reaction;
    size_t number = index + 1;
    if (scheme->type == CF_COMPETING)
        return cf_reaction_text(reaction, "a", arena);
    if (scheme->type == CF_PARALLEL || index == 0)
        return cf_reaction_text(reaction, cf_arena_printf(arena, "a%zu", number), arena);
    if (reaction->family == CF_ORDER)
        return cf_arena_printf(arena, "(a%zu - a%zu)^%s", index, number,
                               cf_rounded(reaction->n, 6).text);
    const char *share = cf_arena_printf(arena, "a%zu/a%zu", number, index);
    return cf_arena_printf(arena, "a%zu * %s", index, cf_reaction_text(reaction, share, arena));
}

const char *cf_scheme_text(const cf_scheme *scheme, cf_arena *arena)
{
    cf_text text = {0};
    cf_text_add(&text, "m/m0 = 1");
    for (size_t i = 0; i < scheme->count; i++) {
        double weight = scheme->steps[i].weight;
        if (weight != 0)
            cf_text_printf(&text, " %c %s*a%zu", weight < 0 ? '+' : '-',
                           cf_rounded(fabs(weight), 6).text, i + 1);
    }
    if (scheme->type == CF_COMPETING)
        for (size_t i = 0; i < scheme->count; i++)
            cf_text_printf(&text, "%sa%zu", i == 0 ? "\na = " : " + ", i + 1);
    for (size_t i = 0; i < scheme->count; i++) {
        const cf_reaction_step *step = &scheme->steps[i];
        cf_text_printf(&text, "\nda%zu/dt = %s * exp(-%s/(R*T)) * %s", i + 1,
                       cf_rounded(exp(step->log_factor), 6).text, cf_rounded(step->energy, 7).text,
                       step_law(scheme, i, arena));
    }
    return cf_text_finish(&text, arena);
}

void cf_scheme_describe(const cf_scheme *scheme, cf_doc *doc)
{
    static const char *const meanings[] = {
        [CF_PARALLEL] = "Each a runs from 0 to 1 and is the conversion of its own step. Codes that "
                        "apply the order to a step's share of the whole sample, w*(1 - a), need "
                        "A*w^(1-n) in place of A.",
        [CF_SERIES] = "Each a runs from 0 to 1 and is the share of the material that has passed "
                      "through that step.",
        [CF_COMPETING] =
            "Each of a1, a2, ... starts at 0 and is the share of the reactant that has "
            "taken that path."};
    cf_doc_verbatim(doc, "%s", cf_scheme_text(scheme, &doc->arena));
    cf_doc_paragraph(doc,
                     "t is in s, T in K, A in 1/s and E in J/mol; R = 8.314462618 J/(mol K). %s",
                     meanings[scheme->type]);
}
