#include "dynamics/terms.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Where a nonlinearity sits: at the input (a valve, a heater), at the output (a sensor), between
 * two lags (a flow that carries heat), or in a loop (an outflow that grows with the level). */
typedef enum family { POWER, PRODUCT, FILTERED, FEEDBACK, FAMILIES } family;

/* Terms of one family and degree at a breadth of 1. */
static const double ALLOWANCE[FAMILIES][CF_MAX_DEGREE + 1] = {[POWER] = {0, 0, 26, 26},
                                                              [PRODUCT] = {0, 0, 55, 56},
                                                              [FILTERED] = {0, 0, 30, 30},
                                                              [FEEDBACK] = {0, 6, 16, 20}};

/* No more than this many signals are combined into products. */
enum { MAX_FACTORS = 50, MAX_FEEDBACK_FILTER = 6 };

enum { LAG_PRODUCTS = 330 };

static size_t position_of(const cf_expansion *model, size_t signal)
{
    return signal % (model->basis.size + 1);
}

static size_t input_of(const cf_expansion *model, size_t signal)
{
    return signal / (model->basis.size + 1);
}

static size_t depth_of(const cf_expansion *model, const cf_term *term)
{
    size_t depth = 0;
    for (size_t f = 0; f < term->degree; f++)
        depth += position_of(model, term->signals[f]);
    return depth;
}

static family family_of(const cf_expansion *model, const cf_term *term)
{
    if (cf_term_feedback(model, term) > 0)
        return FEEDBACK;
    if (depth_of(model, term) == 0)
        return POWER;
    return term->filter == 0 ? PRODUCT : FILTERED;
}

/* Terms are ranked by this, which travels in `coefficient` until they are chosen. */
static double complexity_of(const cf_expansion *model, const cf_term *term)
{
    size_t deepest = 0;
    for (size_t f = 0; f < term->degree; f++)
        if (position_of(model, term->signals[f]) > deepest)
            deepest = position_of(model, term->signals[f]);
    return (double)deepest + 0.1 * (double)depth_of(model, term) + 0.45 * (double)term->filter;
}

int cf_term_compare(const void *left, const void *right)
{
    const cf_term *a = left;
    const cf_term *b = right;
    if (a->degree != b->degree)
        return a->degree < b->degree ? -1 : 1;
    for (size_t f = 0; f < a->degree; f++)
        if (a->signals[f] != b->signals[f])
            return a->signals[f] < b->signals[f] ? -1 : 1;
    return (a->filter > b->filter) - (a->filter < b->filter);
}

static int by_complexity(const void *left, const void *right)
{
    const cf_term *a = left;
    const cf_term *b = right;
    if (a->coefficient != b->coefficient)
        return a->coefficient < b->coefficient ? -1 : 1;
    return cf_term_compare(left, right);
}

/* Keeps the `allowed` simplest of the terms that it is offered. */
typedef struct shortlist {
    cf_term *terms; /* room for twice as many */
    size_t count;
    size_t allowed;
    double worst; /* nothing more complex can get in */
} shortlist;

static void shorten(shortlist *list)
{
    qsort(list->terms, list->count, sizeof *list->terms, by_complexity);
    if (list->count > list->allowed) {
        list->count = list->allowed;
        list->worst = list->terms[list->count - 1].coefficient;
    }
}

/* With only two levels an input's square is a straight line in it, and so on. */
static bool is_identifiable(const cf_expansion *model, const cf_term_plan *plan,
                            const cf_term *term)
{
    for (size_t i = 0; i < model->input_count; i++) {
        size_t power = 0;
        for (size_t f = 0; f < term->degree; f++)
            power += term->signals[f] == cf_signal_of(model, i, 0);
        if (power > plan->powers[i])
            return false;
    }
    return true;
}

/* Offers a product through each of the filters, to the list of the family that it then has. */
static void offer(const cf_expansion *model, const cf_term_plan *plan, cf_term term,
                  shortlist *lists)
{
    if (!is_identifiable(model, plan, &term))
        return;
    const bool feeds_back = cf_term_feedback(model, &term) > 0;
    for (term.filter = feeds_back; term.filter <= model->basis.size; term.filter++) {
        shortlist *list = &lists[family_of(model, &term)];
        term.coefficient = complexity_of(model, &term);
        const bool fits = list->allowed > 0 && term.coefficient <= list->worst;
        if (term.filter > 0 && (!fits || (feeds_back && term.filter > MAX_FEEDBACK_FILTER)))
            break;
        if (!fits)
            continue;
        list->terms[list->count++] = term;
        if (list->count == 2 * list->allowed)
            shorten(list);
    }
}

/* The signals that products are made of, in rising order. */
static size_t list_factors(const cf_expansion *model, const cf_term_plan *plan, size_t *factors)
{
    size_t count = 0;
    const size_t depth = (MAX_FACTORS - 1) / model->input_count;
    for (size_t i = 0; i < model->input_count; i++)
        for (size_t k = 0; k <= model->basis.size && k < depth && plan->powers[i] > 0; k++)
            factors[count++] = cf_signal_of(model, i, k);
    if (plan->feedback)
        factors[count++] = cf_feedback_signal(model);
    return count;
}

static void offer_products(const cf_expansion *model, const cf_term_plan *plan, size_t degree,
                           shortlist *lists)
{
    size_t factors[MAX_FACTORS];
    const size_t count = list_factors(model, plan, factors);
    for (size_t a = 0; a < count; a++)
        for (size_t b = a; b < (degree > 1 ? count : a + 1); b++)
            for (size_t c = b; c < (degree > 2 ? count : b + 1); c++) {
                const cf_term term = {degree, {factors[a], factors[b], factors[c]}, 0, 0};
                offer(model, plan, term, lists);
            }
}

static size_t allowance_of(const cf_term_plan *plan, family kind, size_t degree)
{
    if (plan->lags && degree > 1 && (kind == PRODUCT || kind == FILTERED))
        return kind == PRODUCT && plan->products ? LAG_PRODUCTS : 0;
    const bool wanted = kind == FEEDBACK ? plan->feedback : kind == POWER || plan->products;
    return wanted ? (size_t)(plan->breadth * ALLOWANCE[kind][degree]) : 0;
}

static cf_status add_degree(cf_expansion *model, const cf_term_plan *plan, size_t degree,
                            cf_arena *arena, cf_error *error)
{
    shortlist lists[FAMILIES];
    for (family kind = 0; kind < FAMILIES; kind++) {
        const size_t allowed = allowance_of(plan, kind, degree);
        lists[kind] = (shortlist){CF_NEW(arena, cf_term, 2 * allowed), 0, allowed, INFINITY};
    }
    CF_TRY(cf_arena_check(arena, error));
    offer_products(model, plan, degree, lists);
    for (family kind = 0; kind < FAMILIES; kind++) {
        shorten(&lists[kind]);
        for (size_t j = 0; j < lists[kind].count && model->term_count < CF_MAX_TERMS; j++) {
            model->terms[model->term_count] = lists[kind].terms[j];
            model->terms[model->term_count++].coefficient = 0;
        }
    }
    return CF_OK;
}

cf_status cf_terms_list(cf_expansion *model, const cf_term_plan *plan, cf_error *error)
{
    model->term_count = 0;
    model->terms[model->term_count++] = (cf_term){0};
    for (size_t signal = 0; signal < cf_feedback_signal(model); signal++)
        if (plan->powers[input_of(model, signal)] > 0)
            model->terms[model->term_count++] = (cf_term){.degree = 1, .signals = {signal}};
    cf_arena arena = {0};
    cf_status status = CF_OK;
    for (size_t degree = plan->feedback ? 1 : 2; degree <= plan->degree && status == CF_OK;
         degree++)
        status = add_degree(model, plan, degree, &arena, error);
    cf_arena_release(&arena);
    qsort(model->terms, model->term_count, sizeof *model->terms, cf_term_compare);
    return status;
}

enum {
    CONSTANT,
    LINEAR,
    LINEAR_FEEDBACK,
    NONLINEAR, /* two for each family: quadratic, then cubic */
    LINEAR_DEPTH = NONLINEAR + 2 * FAMILIES,
    PRODUCT_DEPTH,
    INNER_DEPTH,
    POWER_FILTER,
    OTHER_FILTER,
    LINEAR_REPEAT,
    NONLINEAR_REPEAT,
    FILTER_REPEAT,
    DIRECT,
    UNFILTERED_FACTORS,
    FEEDBACK_INPUTS,
    LINEAR_INPUT,
    NONLINEAR_INPUT = LINEAR_INPUT + CF_MAX_INPUTS
};
_Static_assert(NONLINEAR_INPUT + CF_MAX_INPUTS == CF_TRAITS, "every trait has a place");

static void linear_traits(const cf_expansion *model, size_t signal, size_t cycle, double *traits)
{
    const size_t position = position_of(model, signal);
    traits[LINEAR] = 1;
    traits[LINEAR_DEPTH] = (double)position;
    traits[LINEAR_REPEAT] = position > cycle;
    traits[DIRECT] = position == 0;
    traits[LINEAR_INPUT + input_of(model, signal)] = 1;
}

void cf_term_traits(const cf_expansion *model, const cf_term *term, size_t cycle, double *traits)
{
    memset(traits, 0, CF_TRAITS * sizeof *traits);
    const family kind = family_of(model, term);
    if (term->degree == 0) {
        traits[CONSTANT] = 1;
        return;
    }
    if (term->degree == 1 && kind != FEEDBACK) {
        linear_traits(model, term->signals[0], cycle, traits);
        return;
    }
    traits[term->degree == 1 ? LINEAR_FEEDBACK : NONLINEAR + 2 * kind + term->degree - 2] = 1;
    traits[kind == PRODUCT ? PRODUCT_DEPTH : INNER_DEPTH] = (double)depth_of(model, term);
    traits[kind == POWER ? POWER_FILTER : OTHER_FILTER] = (double)term->filter;
    traits[FILTER_REPEAT] = term->filter > cycle;
    traits[DIRECT] = kind == POWER && term->filter == 0;
    for (size_t f = 0; f < term->degree && term->signals[f] != cf_feedback_signal(model); f++) {
        const size_t position = position_of(model, term->signals[f]);
        traits[NONLINEAR_REPEAT] += position > cycle;
        traits[UNFILTERED_FACTORS] += position == 0 && kind == PRODUCT;
        traits[FEEDBACK_INPUTS] += kind == FEEDBACK;
        traits[NONLINEAR_INPUT + input_of(model, term->signals[f])] += 1;
    }
}

/* Signals and the output have a variance near 1. So a linear term is expected near 1, a nonlinear
 * one at a few percent, and each is expected to shrink down the chain. The data soon outweighs
 * these; they matter where it says nothing. */
void cf_trait_expectations(double *means, double *deviations)
{
    for (size_t trait = 0; trait < CF_TRAITS; trait++) {
        const bool is_depth = trait >= LINEAR_DEPTH && trait <= OTHER_FILTER;
        const bool is_family = trait >= LINEAR_FEEDBACK && trait < LINEAR_DEPTH;
        means[trait] = is_depth ? -0.5 : is_family ? -5 : 0;
        deviations[trait] = is_depth ? 0.5 : is_family ? 5 : 3;
    }
    means[CONSTANT] = 4;
    deviations[CONSTANT] = 1;
}
