/* The options of `average`, and the order of its stages. */
#include "average/average.h"

#include "average/averaging.h"

#include <math.h>
#include <string.h>

static const cf_option options[] = {
    {"value", "COLUMNS", CF_OPTION_REPEAT,
     "the columns to average; by default d, or the only column"},
    {"mean", "MEANS", CF_OPTION_REPEAT,
     "any of arithmetic (the default), median, trimmed, geometric, harmonic, d20, d30, area "
     "(Sauter), volume and max; or all"},
    {"by", "COLUMNS", CF_OPTION_REPEAT, "average each group of rows that agree in these columns"},
    {"window", "COLUMN=WIDTH", 0,
     "average in windows of this column, which the output gives at their centres"},
    {"origin", "X", 0, "where a window starts; default 0"},
    {"weight", "COLUMN", 0, "weigh each row by this column, in every mean"},
    {"keep", "COLUMNS", CF_OPTION_REPEAT,
     "carry these columns along, as their arithmetic means, for a later fit"},
    {"trim", "SHARE", 0, "what the trimmed mean drops at each end; default 10%"},
    {"trend", "DEGREE", 0,
     "fit a polynomial to each group's windows, and print points from it in their place"},
    {"points", "N", 0, "evenly spaced points to take from each trend; default 10"},
    {"windows", "FILE", CF_OPTION_OUTPUT | CF_OPTION_TABLE,
     "with --trend, also write the windows' own means"},
    {"min-count", "N", 0, "leave out the groups and windows that have fewer values"},
    {"enough", "N", 0, "warn of means of fewer values; default 100"},
    {"cluster", "COLUMN", 0,
     "rows that agree in this column, such as the frames of one track, are resampled together"},
    {"confidence", "SHARE", 0, "of the intervals; default 95%"},
    {"resamples", "N", 0, "of the bootstrap; default 1000, and 0 for no intervals"},
    {"seed", "N", 0, "of the bootstrap; default 1"},
    {0},
};

static cf_status read_values(cf_averaging *work, cf_error *error)
{
    CF_TRY(cf_listed_columns(work->job, "value", true, &work->values, &work->value_count, error));
    if (work->value_count > 0)
        return CF_OK;
    const cf_table *table = work->table;
    const cf_column *usual =
        table->column_count == 1 ? table->columns[0] : cf_table_find(table, "d");
    if (!usual)
        return cf_refuse(error, NULL, "name one with --value; `corrfit table` lists the columns",
                         "there is no column d, and no other was chosen to average");
    work->value_count = 1;
    work->values = CF_NEW(work->arena, const cf_column *, 1);
    CF_TRY(cf_arena_check(work->arena, error));
    return cf_table_need_numbers(table, usual->name, work->values, error);
}

static cf_status unknown_mean(const cf_averaging *work, const char *word, cf_error *error)
{
    const char *names[CF_MEAN_COUNT];
    for (size_t i = 0; i < CF_MEAN_COUNT; i++)
        names[i] = cf_means[i].name;
    cf_status status = cf_refuse(error, "--mean", NULL, "there is no mean '%s'", word);
    if (cf_table_match(work->table, word))
        cf_error_advise(error, "to weigh by that column, use --weight %s", word);
    else
        cf_error_suggest(error, word, names, CF_MEAN_COUNT);
    return status;
}

static void add_measure(cf_averaging *work, size_t value, const cf_mean *mean, const char *word)
{
    const char *name = cf_arena_printf(work->arena, "%s_%s", work->values[value]->name, word);
    for (size_t i = 0; i < work->measure_count; i++)
        if (strcmp(work->measures[i].name, name) == 0)
            return;
    work->measures[work->measure_count++] = (cf_measure){name, value, mean};
}

static cf_status read_measures(cf_averaging *work, cf_error *error)
{
    const char **words;
    size_t count = cf_args_list(work->job->args, "mean", work->arena, &words);
    work->measures =
        CF_NEW(work->arena, cf_measure, work->value_count * (count + 1) * CF_MEAN_COUNT);
    CF_TRY(cf_arena_check(work->arena, error));
    for (size_t value = 0; value < work->value_count; value++) {
        if (count == 0)
            add_measure(work, value, &cf_means[0], cf_means[0].name);
        for (size_t i = 0; i < count; i++) {
            const cf_mean *mean = cf_mean_find(words[i]);
            if (!mean && strcmp(words[i], "all") != 0)
                return unknown_mean(work, words[i], error);
            if (mean)
                add_measure(work, value, mean, words[i]);
            for (size_t each = 0; !mean && each < CF_MEAN_COUNT; each++)
                add_measure(work, value, &cf_means[each], cf_means[each].name);
        }
    }
    return cf_arena_check(work->arena, error);
}

static cf_status read_window(cf_averaging *work, cf_error *error)
{
    const cf_args *args = work->job->args;
    const char *window = cf_args_text(args, "window");
    if (!window)
        return CF_OK;
    const char *name;
    const char *width;
    CF_TRY(cf_parse_pair("window", window, work->arena, &name, &width, error));
    CF_TRY(cf_table_need_numbers(work->table, name, &work->time, error));
    CF_TRY(cf_parse_number("window", width, &work->width, error));
    if (!(work->width > 0))
        return cf_refuse(error, "--window", "write it in the column's unit, as in --window t=0.25",
                         "the width must be positive, not %s", width);
    return cf_args_number(args, "origin", &work->origin, error);
}

static cf_status check_companions(const cf_args *args, cf_error *error)
{
    static const char *const pairs[][2] = {
        {"origin", "window"}, {"trend", "window"}, {"points", "trend"}, {"windows", "trend"}};
    for (size_t i = 0; i < CF_COUNT(pairs); i++)
        if (cf_args_has(args, pairs[i][0]) && !cf_args_has(args, pairs[i][1]))
            return cf_refuse(error, NULL, "for example: --window t=0.25 --trend 2 --points 10",
                             "--%s needs --%s", pairs[i][0], pairs[i][1]);
    return CF_OK;
}

static cf_status read_numbers(cf_averaging *work, cf_error *error)
{
    const cf_args *args = work->job->args;
    cf_bootstrap *bootstrap = &work->bootstrap;
    size_t seed = 1;
    work->trim = 0.1;
    work->enough = 100;
    work->points = 10;
    work->has_trend = cf_args_has(args, "trend");
    *bootstrap = (cf_bootstrap){.resamples = 1000, .confidence = 0.95};
    CF_TRY(cf_args_share(args, "trim", &work->trim, error));
    CF_TRY(cf_args_share(args, "confidence", &bootstrap->confidence, error));
    CF_TRY(cf_args_whole(args, "trend", 0, 10, &work->degree, error));
    CF_TRY(cf_args_whole(args, "points", 1, 1000000, &work->points, error));
    CF_TRY(cf_args_whole(args, "min-count", 0, UINT32_MAX, &work->min_count, error));
    CF_TRY(cf_args_whole(args, "enough", 0, UINT32_MAX, &work->enough, error));
    CF_TRY(cf_args_whole(args, "resamples", 0, 100000, &bootstrap->resamples, error));
    CF_TRY(cf_args_whole(args, "seed", 0, UINT32_MAX, &seed, error));
    bootstrap->seed = seed;
    if (work->trim >= 0.5)
        return cf_refuse(error, "--trim", "write a share such as 10%", "it must be below 50%%");
    if (bootstrap->confidence < 0.5 || bootstrap->confidence > 0.9999)
        return cf_refuse(error, "--confidence", "write a share such as 95%",
                         "it must be from 50%% to 99.99%%");
    double fewest = round(2 / (1 - bootstrap->confidence));
    if (bootstrap->resamples > 0 && (double)bootstrap->resamples < fewest)
        return cf_refuse(error, "--resamples", "0 turns the intervals off",
                         "this confidence needs at least %.0f resamples", fewest);
    return CF_OK;
}

static cf_status read_settings(cf_averaging *work, cf_error *error)
{
    const cf_job *job = work->job;
    CF_TRY(check_companions(job->args, error));
    CF_TRY(read_values(work, error));
    CF_TRY(read_measures(work, error));
    CF_TRY(cf_listed_columns(job, "by", false, &work->by, &work->by_count, error));
    CF_TRY(cf_listed_columns(job, "keep", true, &work->kept, &work->kept_count, error));
    CF_TRY(cf_named_column(job, "weight", true, &work->weight, error));
    CF_TRY(cf_named_column(job, "cluster", false, &work->cluster, error));
    CF_TRY(read_window(work, error));
    return read_numbers(work, error);
}

/* Estimate number `index`, counted over the measures of all cells. False when memory fails. */
static bool estimate(const cf_averaging *work, size_t index)
{
    const cf_cell *cell = &work->cells[index / work->measure_count];
    const cf_measure *measure = &work->measures[index % work->measure_count];
    const cf_sample *sample = &cell->samples[measure->value];
    cf_estimate *found = &cell->estimates[index % work->measure_count];
    found->value = cf_mean_of(measure->mean, sample);
    return cf_bootstrap_interval(&work->bootstrap, measure->mean, sample, &found->low,
                                 &found->high);
}

static cf_status estimate_all(cf_averaging *work, cf_error *error)
{
    enum { BATCH = 256, SHORTEST_SHARED_TABLE = 5000 };
    size_t largest = 0;
    for (size_t i = 0; i < work->cell_count; i++)
        largest = work->cells[i].row_count > largest ? work->cells[i].row_count : largest;
    cf_bootstrap_draw(&work->bootstrap, largest, work->arena);
    CF_TRY(cf_arena_check(work->arena, error));

    size_t total = work->cell_count * work->measure_count;
    for (size_t first = 0; first < total; first += BATCH) {
        CF_TRY(cf_progress_report(work->job->args->progress, "resampling",
                                  (double)first / (double)total, error));
        size_t end = first + BATCH < total ? first + BATCH : total;
        bool done = true;
#pragma omp parallel for schedule(dynamic) reduction(&& : done) \
    if (work->table->rows >= SHORTEST_SHARED_TABLE)
        for (size_t index = first; index < end; index++)
            done = estimate(work, index) && done;
        if (!done)
            return cf_no_memory(error);
    }
    return CF_OK;
}

static cf_status run_average(const cf_job *job, cf_result *result, cf_error *error)
{
    if (job->table_count != 1)
        return cf_refuse(error, NULL, NULL, "average takes one table");
    cf_averaging work = {
        .job = job, .table = job->tables[0], .arena = job->arena, .result = result};
    CF_TRY(read_settings(&work, error));
    CF_TRY(cf_average_gather(&work, error));
    CF_TRY(estimate_all(&work, error));
    cf_average_warn(&work);
    if (work.has_trend)
        CF_TRY(cf_average_fit_trends(&work, error));
    CF_TRY(cf_average_tabulate(&work, error));
    cf_average_describe(&work);
    return CF_OK;
}

const cf_method cf_average_method = {.name = "average", .options = options, .run = run_average};
