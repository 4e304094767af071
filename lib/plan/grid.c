/* The options and the result of `plan grid`. */
#include "plan/grid.h"

#include "core/number.h"
#include "doc/figure.h"

#include <math.h>
#include <string.h>

enum { MOST_POINTS = 10000000, HIGHEST_DEGREE = 30, DEFAULT_LEVELS = 5, DEFAULT_POINTS = 64 };
static const char *const design_names[] = {"factorial", "chebyshev", "sobol", "latin"};

static const cf_option options[] = {
    {"input", "NAME=LOW:HIGH", CF_OPTION_REPEAT,
     "an input and its range, or its levels as NAME=A,B,C; NAME may carry a unit: 'T (K)=300:400'"},
    {"design", "factorial|chebyshev|sobol|latin", CF_OPTION_CHOICE,
     "even levels, levels that crowd towards the ends, or scattered points (default: factorial)"},
    {"levels", "N|NAME=N", CF_OPTION_REPEAT,
     "levels of every input, or of one, in a factorial or Chebyshev design (default: the degree "
     "plus 2, or 5)"},
    {"points", "N", 0,
     "points of a Sobol or Latin design (default: the power of two that is at least three times "
     "the polynomial's terms, and at least 64)"},
    {"degree", "S", 0, "check that the design can fix a full polynomial of this degree"},
    {"log", "NAMES", CF_OPTION_REPEAT, "inputs to space evenly in their logarithm"},
    {"seed", "N", 0, "of a Latin design (default: 1)"},
    {0}};

static bool is_product(const cf_grid *grid)
{
    return grid->design == CF_DESIGN_FACTORIAL || grid->design == CF_DESIGN_CHEBYSHEV;
}

static cf_status read_listed(const char *text, cf_arena *arena, cf_grid_axis *axis, cf_error *error)
{
    const char **items;
    axis->levels = cf_split(arena, text, ',', &items);
    double *listed = CF_NEW(arena, double, axis->levels);
    CF_TRY(cf_arena_check(arena, error));
    axis->listed = listed;
    axis->low = INFINITY;
    axis->high = -INFINITY;
    for (size_t i = 0; i < axis->levels; i++) {
        CF_TRY(cf_parse_number("input", items[i], &listed[i], error));
        axis->low = fmin(axis->low, listed[i]);
        axis->high = fmax(axis->high, listed[i]);
    }
    return CF_OK;
}

static cf_grid_axis *axis_named(const cf_grid *grid, const char *name)
{
    for (size_t k = 0; k < grid->axis_count; k++)
        if (strcmp(grid->axes[k].name, name) == 0)
            return &grid->axes[k];
    return NULL;
}

static cf_status need_axis(const cf_grid *grid, const char *option, const char *name,
                           cf_grid_axis **axis, cf_error *error)
{
    *axis = axis_named(grid, name);
    return *axis ? CF_OK
                 : cf_refuse(error, option, NULL, "'%s' is not the name of an --input", name);
}

static cf_status add_axis(cf_grid *grid, const char *text, cf_arena *arena, cf_error *error)
{
    cf_grid_axis axis = {0};
    const char *header;
    const char *range;
    CF_TRY(cf_parse_pair("input", text, arena, &header, &range, error));
    cf_header_split(arena, header, &axis.name, &axis.unit);
    if (axis_named(grid, axis.name))
        return cf_refuse(error, "--input", NULL, "'%s' is given twice", axis.name);
    if (strchr(range, ':')) {
        CF_TRY(cf_parse_range("input", range, &axis.low, &axis.high, error));
        if (!isfinite(axis.low) || !isfinite(axis.high) || axis.low == axis.high)
            return cf_refuse(error, "--input", NULL, "the range of '%s' needs two different ends",
                             axis.name);
    } else if (is_product(grid)) {
        CF_TRY(read_listed(range, arena, &axis, error));
    } else {
        return cf_refuse(error, "--input", "give LOW:HIGH, or use --design factorial",
                         "a %s design takes no list of levels for '%s'", design_names[grid->design],
                         axis.name);
    }
    grid->axes[grid->axis_count++] = axis;
    return CF_OK;
}

static cf_status read_axes(const cf_job *job, cf_grid *grid, cf_error *error)
{
    const char **names;
    size_t name_count = cf_args_list(job->args, "log", job->arena, &names);
    size_t count = cf_args_count(job->args, "input");
    grid->axes = CF_NEW(job->arena, cf_grid_axis, count);
    CF_TRY(cf_arena_check(job->arena, error));
    if (count == 0)
        return cf_refuse(error, NULL, "for example --input 'T (K)=300:400' --input p=1:10",
                         "a plan needs at least one --input");
    for (size_t k = 0; k < count; k++)
        CF_TRY(add_axis(grid, cf_args_at(job->args, "input", k), job->arena, error));
    for (size_t i = 0; i < name_count; i++) {
        cf_grid_axis *axis;
        CF_TRY(need_axis(grid, "--log", names[i], &axis, error));
        if (axis->low <= 0)
            return cf_refuse(error, "--log", NULL, "the range of '%s' is not above zero",
                             axis->name);
        axis->logarithmic = true;
    }
    return CF_OK;
}

static cf_status read_levels(const cf_job *job, cf_grid *grid, size_t common, cf_error *error)
{
    const char **items;
    size_t count = cf_args_list(job->args, "levels", job->arena, &items);
    for (size_t i = 0; i < count; i++) {
        const char *name = NULL;
        const char *text = items[i];
        cf_grid_axis *axis = NULL;
        double levels;
        if (strchr(text, '=')) {
            CF_TRY(cf_parse_pair("levels", items[i], job->arena, &name, &text, error));
            CF_TRY(need_axis(grid, "--levels", name, &axis, error));
        }
        CF_TRY(cf_parse_number("levels", text, &levels, error));
        if (levels < 1 || levels > MOST_POINTS || levels != floor(levels))
            return cf_refuse(error, "--levels", NULL, "'%s' is not a whole number from 1 to %d",
                             text, MOST_POINTS);
        if (axis && axis->listed)
            return cf_refuse(error, "--levels", NULL, "the levels of '%s' are already listed",
                             name);
        *(axis ? &axis->levels : &common) = (size_t)levels;
    }
    double points = 1;
    for (size_t k = 0; k < grid->axis_count; k++) {
        grid->axes[k].levels = grid->axes[k].levels ? grid->axes[k].levels : common;
        points *= (double)grid->axes[k].levels;
    }
    if (points > MOST_POINTS)
        return cf_refuse(error, "--levels", "take fewer levels, or --design sobol",
                         "the design would have %s points, and the limit is %d",
                         cf_rounded(points, 3).text, MOST_POINTS);
    grid->points = (size_t)points;
    return CF_OK;
}

static cf_status read_size(const cf_job *job, cf_grid *grid, size_t degree, cf_error *error)
{
    if (cf_args_has(job->args, is_product(grid) ? "points" : "levels"))
        return cf_refuse(error, is_product(grid) ? "--points" : "--levels", NULL,
                         "the size of a %s design is set by --%s", design_names[grid->design],
                         is_product(grid) ? "levels" : "points");
    if (is_product(grid))
        return read_levels(job, grid, degree ? degree + 2 : DEFAULT_LEVELS, error);
    grid->points = DEFAULT_POINTS;
    while ((double)grid->points < 3 * cf_grid_terms(grid->axis_count, degree) &&
           2 * grid->points <= MOST_POINTS)
        grid->points *= 2;
    return cf_args_whole(job->args, "points", 1, MOST_POINTS, &grid->points, error);
}

/* The faults that need no arithmetic. False when there is none. */
static bool warn_too_small(const cf_grid *grid, size_t degree, double terms, json_t **warnings)
{
    for (size_t k = 0; is_product(grid) && k < grid->axis_count; k++) {
        const cf_grid_axis *axis = &grid->axes[k];
        if (axis->levels <= degree) {
            cf_warning_add(warnings, "degree-not-supported",
                           "%zu level%s of %s cannot fix degree %zu, which needs %zu: between the "
                           "levels the polynomial could take any value",
                           axis->levels, cf_plural(axis->levels), axis->name, degree, degree + 1);
            return true;
        }
    }
    if ((double)grid->points < terms)
        cf_warning_add(warnings, "degree-not-supported",
                       "%zu points cannot fix the %s terms of degree %zu", grid->points,
                       cf_rounded(terms, 6).text, degree);
    return (double)grid->points < terms;
}

static void warn_weak(const cf_grid *grid, size_t degree, double terms,
                      const cf_grid_support *support, json_t **warnings)
{
    const double poor_condition = 100;
    if ((double)support->rank < terms)
        cf_warning_add(warnings, "degree-not-supported",
                       "these points fix only %zu of the %s terms of degree %zu", support->rank,
                       cf_rounded(terms, 6).text, degree);
    else if (support->condition > poor_condition)
        cf_warning_add(
            warnings, "weak-design",
            "at degree %zu these points can magnify errors in the results about %s times; "
            "take more, or --design chebyshev",
            degree, cf_rounded(support->condition, 2).text);
    else if ((double)grid->points == terms)
        cf_warning_add(
            warnings, "weak-design",
            "a polynomial of degree %zu passes through all %zu points, so its fit will say "
            "nothing of its error; take more",
            degree, grid->points);
}

static cf_status check_degree(const cf_job *job, const cf_grid *grid, size_t degree,
                              cf_result *result, cf_error *error)
{
    const double largest_matrix = 2e7; /* doubles */
    double terms = cf_grid_terms(grid->axis_count, degree);
    cf_json_set(&result->json, "degree", json_integer((json_int_t)degree));
    cf_json_set(&result->json, "terms", cf_json_number(terms));
    cf_doc_field(&result->doc, "polynomial", "degree %zu, with %s terms", degree,
                 cf_rounded(terms, 6).text);
    if (warn_too_small(grid, degree, terms, &result->warnings))
        return CF_OK;
    if (terms * (double)grid->points > largest_matrix) {
        cf_doc_field(&result->doc, "rank", "not computed for a design of this size");
        return CF_OK;
    }
    cf_grid_support support;
    CF_TRY(cf_grid_check(grid, degree, job->arena, &support, error));
    cf_json_set(&result->json, "rank", json_integer((json_int_t)support.rank));
    cf_json_set(&result->json, "condition", cf_json_number(support.condition));
    cf_doc_field(&result->doc, "rank", "%zu, with condition number %s", support.rank,
                 cf_rounded(support.condition, 3).text);
    warn_weak(grid, degree, terms, &support, &result->warnings);
    return CF_OK;
}

static void draw(const cf_grid *grid, cf_doc *doc)
{
    for (size_t k = 1; k < grid->axis_count; k++) {
        const cf_grid_axis *x = &grid->axes[k - 1];
        const cf_grid_axis *y = &grid->axes[k];
        cf_figure *figure = cf_doc_figure(
            doc, "points", cf_doc_label(doc, x->name, x->unit), cf_doc_label(doc, y->name, y->unit),
            (x->logarithmic ? CF_FIGURE_LOG_X : 0U) | (y->logarithmic ? CF_FIGURE_LOG_Y : 0U));
        cf_figure_caption(figure, "The planned points, seen in %s and %s.", x->name, y->name);
        cf_figure_points(figure, NULL, 0, x->values, y->values, grid->points);
    }
}

static cf_status run(const cf_job *job, cf_result *result, cf_error *error)
{
    cf_grid grid = {.design = (cf_design)cf_args_choice(job->args, "design", CF_DESIGN_FACTORIAL),
                    .seed = 1};
    size_t degree = 0;
    CF_TRY(cf_args_whole(job->args, "degree", 1, HIGHEST_DEGREE, &degree, error));
    CF_TRY(cf_args_whole(job->args, "seed", 0, SIZE_MAX, &grid.seed, error));
    CF_TRY(read_axes(job, &grid, error));
    CF_TRY(read_size(job, &grid, degree, error));

    cf_table *table = cf_result_add_table(result, CF_MAIN_TABLE, cf_table_create(grid.points));
    CF_TRY(cf_arena_check(&result->arena, error));
    for (size_t k = 0; k < grid.axis_count; k++) {
        cf_column *column = cf_table_add_numbers(table, grid.axes[k].name, grid.axes[k].unit, NULL);
        CF_TRY(cf_arena_check(&table->arena, error));
        grid.axes[k].values = column->values;
    }
    CF_TRY(cf_grid_fill(&grid, job->arena, error));

    cf_json_set(&result->json, "design", json_string(design_names[grid.design]));
    cf_json_set(&result->json, "rows", json_integer((json_int_t)grid.points));
    cf_doc_title(&result->doc, "Plan: %s design", design_names[grid.design]);
    cf_doc_verdict(&result->doc, "%zu run%s over %zu input%s.", grid.points, cf_plural(grid.points),
                   grid.axis_count, cf_plural(grid.axis_count));
    if (degree > 0)
        CF_TRY(check_degree(job, &grid, degree, result, error));
    draw(&grid, &result->doc);
    if (cf_args_has(job->args, "json")) {
        json_t *points = json_object();
        for (size_t k = 0; k < grid.axis_count; k++)
            cf_json_set(&points, grid.axes[k].name,
                        cf_json_numbers(grid.axes[k].values, grid.points));
        cf_json_set(&result->json, "points", points);
    }
    return CF_OK;
}

const cf_method cf_plan_grid_method = {.name = "plan grid", .options = options, .run = run};
