/* Horner forms. A sum of products is factored by the quantity that most terms hold, then each
 * coefficient likewise: one multiplication and one addition for each term of a full polynomial.
 * Brackets are never multiplied out, so (T - 575)^2 keeps its accuracy. */
#include "code/graph.h"

#include <math.h>

enum { HIGHEST_DEGREE = 64, MOST_VARIABLES = 64 };

typedef struct term {
    const cf_expr *coefficient; /* with the sign */
    unsigned char degrees[MOST_VARIABLES];
} term;

typedef struct polynomial {
    const cf_graph *graph;
    const cf_expr *variables[MOST_VARIABLES];
    size_t variable_count;
    term *terms;
    size_t term_count;
} polynomial;

static bool is_constant(const cf_graph *graph, const cf_expr *node)
{
    if (node->op != CF_OP_NAME)
        return node->op == CF_OP_NUMBER;
    size_t leaf = cf_name_index(graph->names, graph->name_count, node->name);
    return leaf >= graph->input_count && leaf < graph->name_count;
}

static bool raise_degree(polynomial *sum, term *product, const cf_expr *base, double degree)
{
    size_t index = 0;
    while (index < sum->variable_count && sum->variables[index] != base)
        index++;
    if (index == MOST_VARIABLES || product->degrees[index] + degree > HIGHEST_DEGREE)
        return false;
    sum->variables[index] = base;
    sum->variable_count += index == sum->variable_count;
    product->degrees[index] = (unsigned char)(product->degrees[index] + degree);
    return true;
}

static void collect_factors(polynomial *sum, term *product, const cf_expr *node)
{
    cf_pool *pool = sum->graph->pool;
    if (node->op == CF_OP_MULTIPLY) {
        collect_factors(sum, product, node->args[0]);
        collect_factors(sum, product, node->args[1]);
        return;
    }
    if (node->op == CF_OP_NEGATE) {
        product->coefficient = cf_expr_unary(pool, CF_OP_NEGATE, product->coefficient);
        collect_factors(sum, product, node->args[0]);
        return;
    }
    const cf_expr *exponent = node->op == CF_OP_POWER ? node->args[1] : NULL;
    bool is_whole_power = exponent && exponent->op == CF_OP_NUMBER && exponent->number >= 1 &&
                          exponent->number == floor(exponent->number);
    const cf_expr *base = cf_graph_horner(sum->graph, is_whole_power ? node->args[0] : node);
    double degree = is_whole_power ? exponent->number : 1;
    if (is_constant(sum->graph, base) || !raise_degree(sum, product, base, degree))
        product->coefficient = cf_expr_multiply(
            pool, product->coefficient, cf_expr_power(pool, base, cf_expr_number(pool, degree)));
}

static bool is_sum(const cf_expr *node)
{
    return node->op == CF_OP_ADD || node->op == CF_OP_SUBTRACT;
}

static bool collect_terms(polynomial *sum, const cf_expr *expr)
{
    size_t count = 1;
    for (const cf_expr *node = expr; is_sum(node); node = node->args[0])
        count++;
    const cf_expr **links = CF_NEW(sum->graph->arena, const cf_expr *, count);
    sum->terms = CF_NEW(sum->graph->arena, term, count);
    if (!links || !sum->terms)
        return false;
    links[count - 1] = expr;
    for (size_t i = count - 1; i > 0; i--)
        links[i - 1] = links[i]->args[0];
    for (size_t i = 0; i < count; i++) {
        double sign = i > 0 && links[i]->op == CF_OP_SUBTRACT ? -1 : 1;
        sum->terms[i].coefficient = cf_expr_number(sum->graph->pool, sign);
        collect_factors(sum, &sum->terms[i], i > 0 ? links[i]->args[1] : links[i]);
    }
    sum->term_count = count;
    return true;
}

static size_t terms_with(const term *terms, size_t count, size_t variable, unsigned degree)
{
    size_t found = 0;
    for (size_t i = 0; i < count; i++)
        found += terms[i].degrees[variable] >= degree;
    return found;
}

static const cf_expr *power_of(const polynomial *sum, size_t variable, unsigned degree)
{
    cf_pool *pool = sum->graph->pool;
    return cf_expr_power(pool, sum->variables[variable], cf_expr_number(pool, degree));
}

static const cf_expr *plain_sum(const polynomial *sum, const term *terms, size_t count)
{
    cf_pool *pool = sum->graph->pool;
    const cf_expr *total = cf_expr_number(pool, 0);
    for (size_t i = 0; i < count; i++) {
        const cf_expr *product = terms[i].coefficient;
        for (size_t v = 0; v < sum->variable_count; v++)
            if (terms[i].degrees[v] > 0)
                product = cf_expr_multiply(pool, product, power_of(sum, v, terms[i].degrees[v]));
        total = cf_expr_add(pool, total, product);
    }
    return total;
}

static const cf_expr *factored(const polynomial *sum, const term *terms, size_t count)
{
    size_t chosen = 0;
    for (size_t v = 1; v < sum->variable_count; v++)
        if (terms_with(terms, count, v, 1) > terms_with(terms, count, chosen, 1))
            chosen = v;
    term *group = CF_NEW(sum->graph->arena, term, count);
    if (!group || terms_with(terms, count, chosen, 1) < 2)
        return plain_sum(sum, terms, count);

    cf_pool *pool = sum->graph->pool;
    const cf_expr *result = cf_expr_number(pool, 0);
    unsigned last = HIGHEST_DEGREE;
    for (unsigned degree = HIGHEST_DEGREE + 1; degree-- > 0;) {
        size_t size = 0;
        for (size_t i = 0; i < count; i++) {
            if (terms[i].degrees[chosen] == degree) {
                group[size] = terms[i];
                group[size++].degrees[chosen] = 0;
            }
        }
        if (size == 0 && degree > 0)
            continue;
        if (!cf_expr_is(result, 0))
            result = cf_expr_multiply(pool, power_of(sum, chosen, last - degree), result);
        result = size > 0 ? cf_expr_add(pool, factored(sum, group, size), result) : result;
        last = degree;
    }
    return result;
}

/* Some quantity is in several terms, and in one of them to a higher power. */
static bool gains_by_factoring(const polynomial *sum)
{
    for (size_t v = 0; v < sum->variable_count; v++)
        if (terms_with(sum->terms, sum->term_count, v, 1) > 1 &&
            terms_with(sum->terms, sum->term_count, v, 2) > 0)
            return true;
    return false;
}

static const cf_expr *horner_sum(const cf_graph *graph, const cf_expr *expr)
{
    polynomial *sum = CF_NEW(graph->arena, polynomial, 1);
    if (!sum)
        return expr;
    sum->graph = graph;
    if (!collect_terms(sum, expr))
        return expr;
    if (gains_by_factoring(sum))
        return factored(sum, sum->terms, sum->term_count);
    return plain_sum(sum, sum->terms, sum->term_count);
}

const cf_expr *cf_graph_horner(const cf_graph *graph, const cf_expr *expr)
{
    if (is_sum(expr))
        return horner_sum(graph, expr);
    const cf_expr *args[3] = {NULL};
    for (size_t k = 0; k < expr->arg_count; k++)
        args[k] = cf_graph_horner(graph, expr->args[k]);
    return cf_expr_with(graph->pool, expr, args);
}
