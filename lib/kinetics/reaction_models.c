/* The names of the reaction models, and their rate laws as text. */
#include "kinetics/reaction.h"

#include "core/number.h"

#include <strings.h>

const cf_reaction_model cf_reaction_models[] = {
    {"order", "Fn", "", {CF_ORDER, 1, 0}, 1},
    {"first-order", "F1", "", {CF_ORDER, 1, 0}, 0},
    {"second-order", "F2", "", {CF_ORDER, 2, 0}, 0},
    {"third-order", "F3", "", {CF_ORDER, 3, 0}, 0},
    {"zero-order", "F0", "", {CF_ORDER, 0, 0}, 0},
    {"avrami", "An", "", {CF_AVRAMI, 1.5, 0}, 1},
    {"A2", "avrami-2", "", {CF_AVRAMI, 2, 0}, 0},
    {"A3", "avrami-3", "", {CF_AVRAMI, 3, 0}, 0},
    {"R2", "contracting-area", "contracting", {CF_CONTRACTING, 2, 0}, 0},
    {"R3", "contracting-volume", "contracting", {CF_CONTRACTING, 3, 0}, 0},
    {"power", "Pn", "", {CF_POWER, 2, 0}, 1},
    {"D1", "parabolic", "diffusion", {CF_DIFFUSION_PLANE, 0, 0}, 0},
    {"D2", "valensi", "diffusion", {CF_DIFFUSION_ROD, 0, 0}, 0},
    {"D3", "jander", "diffusion", {CF_DIFFUSION_JANDER, 0, 0}, 0},
    {"D4", "ginstling-brounshtein", "diffusion", {CF_DIFFUSION_SPHERE, 0, 0}, 0},
    {"sestak-berggren", "SB", "", {CF_SESTAK_BERGGREN, 1, 0.2}, 2},
};

const size_t cf_reaction_model_count = CF_COUNT(cf_reaction_models);

const cf_reaction_traits cf_reaction_families[CF_REACTION_FAMILIES] = {
    [CF_ORDER] = {"order", 1, 0, 20},
    [CF_AVRAMI] = {"avrami", 1, 0.2, 20},
    [CF_CONTRACTING] = {"contracting", 1, 1, 20},
    [CF_POWER] = {"power", 1, 0.2, 20},
    [CF_DIFFUSION_PLANE] = {"D1", 0, 0, 0},
    [CF_DIFFUSION_ROD] = {"D2", 0, 0, 0},
    [CF_DIFFUSION_JANDER] = {"D3", 0, 0, 0},
    [CF_DIFFUSION_SPHERE] = {"D4", 0, 0, 0},
    [CF_SESTAK_BERGGREN] = {"sestak-berggren", 2, 0, 20},
};

const cf_reaction_model *cf_reaction_model_find(const char *name)
{
    static const char *const spellings[][2] = {
        {"nth", "order"},           {"nth-order", "order"},       {"first", "first-order"},
        {"second", "second-order"}, {"third", "third-order"},     {"zero", "zero-order"},
        {"jmak", "avrami"},         {"avrami-erofeev", "avrami"}, {"sestak", "sestak-berggren"}};
    for (size_t i = 0; i < CF_COUNT(spellings); i++)
        if (strcasecmp(name, spellings[i][0]) == 0)
            name = spellings[i][1];
    for (size_t i = 0; i < cf_reaction_model_count; i++) {
        const cf_reaction_model *model = &cf_reaction_models[i];
        if (strcasecmp(name, model->name) == 0 || strcasecmp(name, model->alias) == 0)
            return model;
    }
    return NULL;
}

const char *cf_reaction_text(const cf_reaction *reaction, const char *alpha, cf_arena *arena)
{
    cf_digits n = cf_rounded(reaction->n, 6);
    const char *left = cf_arena_printf(arena, "(1 - %s)", alpha);
    switch (reaction->family) {
    case CF_ORDER:
        return reaction->n == 1 ? left : cf_arena_printf(arena, "%s^%s", left, n.text);
    case CF_AVRAMI:
        return cf_arena_printf(arena, "%s * %s * (-ln%s)^(1 - 1/%s)", n.text, left, left, n.text);
    case CF_CONTRACTING:
        return cf_arena_printf(arena, "%s * %s^(1 - 1/%s)", n.text, left, n.text);
    case CF_POWER:
        return cf_arena_printf(arena, "%s * (%s)^(1 - 1/%s)", n.text, alpha, n.text);
    case CF_DIFFUSION_PLANE:
        return cf_arena_printf(arena, "0.5 / (%s)", alpha);
    case CF_DIFFUSION_ROD:
        return cf_arena_printf(arena, "1 / (-ln%s)", left);
    case CF_DIFFUSION_JANDER:
        return cf_arena_printf(arena, "1.5 * %s^(2/3) / (1 - %s^(1/3))", left, left);
    case CF_DIFFUSION_SPHERE:
        return cf_arena_printf(arena, "1.5 / (%s^(-1/3) - 1)", left);
    default:
        return cf_arena_printf(arena, "(%s)^%s * %s^%s", alpha, cf_rounded(reaction->m, 6).text,
                               left, n.text);
    }
}
