/* The tables of `bubbles`. */
#include "average/video.h"

#include <math.h>

/* A table with a row for each of some marks. */
typedef struct listing {
    cf_table *table;
    size_t *rows; /* of the data */
} listing;

/* Starts the table with its column of runs. */
static cf_status start_listing(const cf_video *video, const char *name, const cf_nucleation *items,
                               size_t count, listing *list, cf_error *error)
{
    list->rows = CF_NEW(video->arena, size_t, count);
    CF_TRY(cf_arena_check(video->arena, error));
    CF_TRY(cf_new_result_table(video->result, name, count, &list->table, error));
    for (size_t i = 0; i < count; i++)
        list->rows[i] = items[i].mark->row;
    if (video->run) {
        cf_column run = *video->run;
        run.name = "run";
        return cf_add_column_from(list->table, &run, list->rows, error);
    }
    double *runs;
    CF_TRY(cf_add_column(list->table, "run", "", &runs, error));
    for (size_t i = 0; i < count; i++)
        runs[i] = 1;
    return CF_OK;
}

typedef enum quantity { SITE, TIME, DIAMETER, FREQUENCY, DENSITY, ACTIVE, FRAME, X, Y } quantity;

static const char *const headers[][2] = {
    [SITE] = {"site", ""},
    [TIME] = {"t", "ms"},
    [DIAMETER] = {"d", "mm"},
    [FREQUENCY] = {"f", "Hz"},
    [DENSITY] = {"N_a", "1/m^2"},
    [ACTIVE] = {"sites", ""},
    [FRAME] = {"frame", ""},
    [X] = {"x", "mm"},
    [Y] = {"y", "mm"},
};

static double value_of(const cf_video *video, const cf_nucleation *item, quantity wanted)
{
    switch (wanted) {
    case SITE:
        return (double)item->mark->site + 1;
    case TIME:
        return cf_mark_time(video, item->mark);
    case DIAMETER:
        return item->mark->diameter;
    case FREQUENCY:
        return cf_nucleation_frequency(video, item);
    case DENSITY:
        return cf_site_density(video, item->active_sites);
    case ACTIVE:
        return (double)item->active_sites;
    case FRAME:
        return item->mark->frame;
    default:
        return wanted == X ? item->mark->x : item->mark->y;
    }
}

typedef struct table_plan {
    const char *name;
    quantity columns[6];
    size_t column_count;
    bool has_track;
} table_plan;

static cf_status add_listing(const cf_video *video, const table_plan *plan,
                             const cf_nucleation *items, size_t count, cf_error *error)
{
    listing list;
    CF_TRY(start_listing(video, plan->name, items, count, &list, error));
    for (size_t c = 0; c < plan->column_count; c++) {
        quantity wanted = plan->columns[c];
        if (wanted == DENSITY && isnan(video->area))
            continue;
        double *values;
        CF_TRY(cf_add_column(list.table, headers[wanted][0], headers[wanted][1], &values, error));
        for (size_t i = 0; i < count; i++)
            values[i] = value_of(video, &items[i], wanted);
    }
    for (size_t i = 0; i < video->kept_count; i++)
        if (!(video->kept[i] == video->run && cf_table_find(list.table, video->run->name)))
            CF_TRY(cf_add_column_from(list.table, video->kept[i], list.rows, error));
    if (plan->has_track && video->track && !cf_table_find(list.table, video->track->name))
        return cf_add_column_from(list.table, video->track, list.rows, error);
    return CF_OK;
}

/* One row for each frame in which a run's count of active sites rises. */
static cf_status add_density(const cf_video *video, cf_error *error)
{
    static const table_plan plan = {"density", {TIME, ACTIVE, DENSITY}, 3, false};
    const cf_nucleation *all = video->nucleations;
    cf_nucleation *rises = CF_NEW(video->arena, cf_nucleation, video->nucleation_count);
    CF_TRY(cf_arena_check(video->arena, error));
    size_t count = 0;
    for (size_t i = 0; i < video->nucleation_count; i++)
        if (i == 0 || all[i].mark->run != all[i - 1].mark->run ||
            all[i].active_sites != all[i - 1].active_sites)
            rises[count++] = all[i];
    return add_listing(video, &plan, rises, count, error);
}

static cf_status add_diameters(const cf_video *video, cf_error *error)
{
    static const table_plan plan = {"diameters", {SITE, FRAME, TIME, DIAMETER, X, Y}, 6, true};
    cf_nucleation *marks = CF_NEW(video->arena, cf_nucleation, video->mark_count);
    CF_TRY(cf_arena_check(video->arena, error));
    for (size_t i = 0; i < video->mark_count; i++)
        marks[i].mark = &video->marks[i];
    return add_listing(video, &plan, marks, video->mark_count, error);
}

static cf_status add_sites(const cf_video *video, cf_error *error)
{
    static const char *const columns[][2] = {{"site", ""},      {"x", "mm"},   {"y", "mm"},
                                             {"scatter", "mm"}, {"marks", ""}, {"nucleations", ""},
                                             {"d", "mm"},       {"f", "Hz"}};
    size_t count = video->sites.count;
    cf_nucleation_sums *sums = CF_NEW(video->arena, cf_nucleation_sums, count);
    size_t *marks = CF_NEW(video->arena, size_t, count);
    CF_TRY(cf_arena_check(video->arena, error));
    for (size_t i = 0; i < video->nucleation_count; i++)
        cf_nucleation_add(&sums[video->nucleations[i].mark->site], &video->nucleations[i]);
    for (size_t i = 0; i < video->mark_count; i++)
        marks[video->marks[i].site]++;

    cf_table *table;
    double *values[CF_COUNT(columns)];
    CF_TRY(cf_new_result_table(video->result, "sites", count, &table, error));
    for (size_t c = 0; c < CF_COUNT(columns); c++)
        CF_TRY(cf_add_column(table, columns[c][0], columns[c][1], &values[c], error));
    for (size_t i = 0; i < count; i++) {
        const cf_site *site = &video->sites.items[i];
        double bubbles = (double)sums[i].count;
        double row[] = {(double)i + 1,
                        site->x,
                        site->y,
                        site->scatter,
                        (double)marks[i],
                        bubbles,
                        sums[i].diameters / bubbles,
                        cf_mean_frequency(video, &sums[i])};
        for (size_t c = 0; c < CF_COUNT(columns); c++)
            values[c][i] = row[c];
    }
    return CF_OK;
}

cf_status cf_video_tabulate(const cf_video *video, cf_error *error)
{
    static const table_plan plan = {
        CF_MAIN_TABLE, {SITE, TIME, DIAMETER, FREQUENCY, DENSITY}, 5, true};
    CF_TRY(add_listing(video, &plan, video->nucleations, video->nucleation_count, error));
    CF_TRY(add_sites(video, error));
    CF_TRY(add_density(video, error));
    return cf_args_has(video->job->args, "diameters") ? add_diameters(video, error) : CF_OK;
}
