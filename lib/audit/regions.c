/* Rows outside a model's range, and rows inside it but far from the data that it was fitted to. */
#include "audit/score.h"
#include "model/coverage.h"

#include <gsl/gsl_statistics_double.h>
#include <math.h>

/* In shares of the inputs' ranges. */
static const double least_gap = 0.15;

/* Where the fitted points were sparse, a row is far only when it is lonelier than they were. */
static double far_gap(const cf_coverage *coverage, cf_arena *arena)
{
    enum { FEWEST_POINTS = 8, MOST_POINTS = 256 };
    size_t count = coverage->point_count < MOST_POINTS ? coverage->point_count : MOST_POINTS;
    size_t dimensions = coverage->dimensions;
    double *nearest = CF_NEW(arena, double, count);
    if (!nearest || count < FEWEST_POINTS)
        return least_gap;
    for (size_t i = 0; i < count; i++) {
        nearest[i] = INFINITY;
        for (size_t other = 0; other < count; other++) {
            double distance = 0;
            for (size_t k = 0; k < dimensions; k++)
                distance = hypot(distance, coverage->points[i * dimensions + k] -
                                               coverage->points[other * dimensions + k]);
            nearest[i] = other == i ? nearest[i] : fmin(nearest[i], distance);
        }
    }
    return fmax(least_gap, 2 * gsl_stats_median(nearest, 1, count) - coverage->radius);
}

static void classify(const cf_review *audit, cf_score *score, const cf_coverage *coverage)
{
    const double *const *inputs = (const double *const *)score->prediction.inputs;
    double limit = coverage->dimensions > 0 ? far_gap(coverage, audit->arena) : INFINITY;
    double widest = 0;
    size_t loneliest = 0;
    size_t far = 0;
    for (size_t i = 0; i < score->count; i++) {
        size_t row = score->rows[i];
        if (score->prediction.outside && score->prediction.outside[row]) {
            score->regions[i] = CF_OUTSIDE;
            continue;
        }
        double gap = coverage->dimensions > 0 ? cf_coverage_gap(coverage, inputs, row) : 0;
        score->regions[i] = gap > limit ? CF_FAR : CF_INSIDE;
        far += gap > limit ? 1 : 0;
        loneliest = gap > widest ? row : loneliest;
        widest = fmax(widest, gap);
    }
    if (far > 0)
        cf_warning_add(
            &score->warnings, "far-from-data",
            "%zu row%s within the range of every input, but far from any data that the model was "
            "fitted to; the farthest is %s, at least %s of the ranges away",
            far, far == 1 ? " is" : "s are", cf_table_place(audit->table, loneliest).text,
            cf_percent(widest).text);
}

cf_status cf_audit_regions(const cf_review *audit, cf_score *score, cf_error *error)
{
    static const char *const keys[] = {"inside", "far", "outside"};
    static const char *const words[] = {"inside", "inside, far from the fitted data", "outside"};
    cf_coverage coverage;
    CF_TRY(cf_coverage_read(score->model, audit->arena, &coverage, error));
    classify(audit, score, &coverage);
    const cf_subset *regions =
        cf_score_subsets(score, score->regions, CF_REGION_COUNT, audit->arena);
    CF_TRY(cf_arena_check(audit->arena, error));
    size_t far = regions[CF_FAR].statistics.n;
    size_t outside = regions[CF_OUTSIDE].statistics.n;
    if (far + outside > 0) {
        cf_score_heading(audit, score, "inside and outside the range");
        cf_add_subset_table(score, "region", NULL);
    }
    json_t *json = json_object();
    for (size_t k = 0; k < CF_REGION_COUNT; k++) {
        cf_json_set(&json, keys[k], cf_statistics_json(&regions[k].statistics));
        if (far + outside > 0 && regions[k].statistics.n > 0) {
            cf_doc_cell(score->doc, "%s", words[k]);
            cf_add_subset_cells(score, &regions[k]);
        }
    }
    cf_json_set(&score->json, "regions", json);
    if (outside > 0)
        cf_score_concern(score, "%zu row%s outside its range", outside,
                         outside == 1 ? " lies" : "s lie");
    if (far > 0)
        cf_score_concern(score, "%zu row%s far from its fitted data", far,
                         far == 1 ? " lies" : "s lie");
    return CF_OK;
}
